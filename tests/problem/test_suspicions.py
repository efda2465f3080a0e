"""Input that is valid, but would be misread in silence."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import regression_frame, regression_model
from numpy.testing import assert_allclose

import burrmodels as bm

FRAME = regression_frame().assign(start=0.01, weight=2.0)
SURVIVORS = int((~FRAME["status"]).sum())


def test_flags_left_blank_for_the_survivors():
    frame = FRAME.assign(status=np.where(FRAME["status"], 1, np.nan))
    message = f"observed is missing in {SURVIVORS} of 120 rows.*marks a survivor"
    with pytest.warns(UserWarning, match=message):
        regression_model(frame=frame)
    with pytest.warns(UserWarning, match=message):
        flags = bm.RightCensored(observed=frame["status"])
        bm.Weibull(frame["time"], censoring=flags, missing="drop")


@pytest.mark.parametrize(("argument", "column"), [("entry", "start"), ("freq_weights", "weight")])
def test_a_blank_is_named_by_its_argument_and_row(argument, column):
    frame = FRAME.set_axis(FRAME.index + 1000)
    frame.loc[[1007, 1009], column] = np.nan
    with pytest.warns(UserWarning, match=f"{argument} is missing in 2 of 120.*row 1007"):
        assert regression_model(frame=frame, **{argument: column}).n_dropped == 2


def test_a_wholly_blank_row_is_dropped_without_a_warning():
    assert regression_model(frame=FRAME.reindex(range(121)).astype({"status": float})).nobs == 120


@pytest.mark.parametrize(
    "pair",
    [("seal", "Seal "), ("seal", "seal."), ("o ring", "oring"), ("caf\u00e9", "cafe\u0301")]
    + [("no. 1", "No 1")],
)
def test_two_spellings_of_one_label(pair):
    labels = np.resize(np.array([*pair, "other"], object), 120)
    with pytest.warns(UserWarning, match="cause has both"):
        res = bm.Weibull(FRAME["time"], cause=labels).fit()
    assert pickle.loads(pickle.dumps(res)).llf == res.llf  # and is not said again
    with pytest.warns(UserWarning, match=r"C\(site\) has both"):
        regression_model(frame=FRAME.assign(site=labels))
    with pytest.warns(UserWarning, match="groups has both"):
        regression_model(bm.Weibull).fit(cov_type="cluster", cov_kwds={"groups": labels})


@pytest.mark.parametrize(
    "levels",
    [("1.12", "11.2", "x", "y", "z"), ("1 12", "11 2"), ("1st", "2nd", "4th", "5th", "6th")]
    + [("T1", "T2"), ("1a", "1b", "2a", "2b"), ("18-30", "31-50")],
)
def test_labels_that_only_look_alike_or_numeric(levels):
    frame = FRAME.assign(site=np.resize(levels, 120))
    assert regression_model(bm.Weibull, "time ~ site", frame).nparams == len(levels) + 1


@pytest.mark.parametrize("levels", [("2.5%", "5%", "10%"), ("$10", "$20"), ("5 mg", "10 mg", "?")])
def test_numbers_with_a_unit(levels):
    frame = FRAME.assign(site=np.resize(levels, 120))
    with pytest.warns(UserWarning, match="each value is a category"):
        regression_model(bm.Weibull, "time ~ site", frame)
    assert regression_model(bm.Weibull, "time ~ C(site)", frame).nparams == len(levels) + 1


@pytest.mark.parametrize(
    ("formula", "frame", "options", "message"),
    [
        ("time ~ C(site)", FRAME[:0], {}, "data has no rows"),
        ("time ~ dose", FRAME, {"subset": FRAME["dose"] > 9}, "subset selects no row"),
        ("time ~ dosee", FRAME, {}, "no column 'dosee'. Did you mean 'dose'"),
        ("time ~ np.log(Q('Dose'))", FRAME, {}, "no column 'Dose'"),
        ("tim ~ dose", FRAME, {}, "no column 'tim'. Did you mean 'time'"),
        ("time ~ dose", FRAME.assign(dose=np.nan), {}, "dose is missing in every row"),
        ("time ~ dose", FRAME.assign(status=np.nan), {}, "observed is missing in every row"),
        ("time ~ C(class)", FRAME.assign(**{"class": 1}), {}, r"write Q\('class'\)"),
    ],
)
def test_the_cause_of_an_empty_model_is_named(formula, frame, options, message):
    with pytest.raises(ValueError, match=message):
        regression_model(bm.Weibull, formula, frame, **options)


@pytest.mark.parametrize("labels", [[0, 1, 2], ["Censored", "wear", "shock"]])
def test_a_status_passed_as_the_cause(labels):
    frame = FRAME.assign(status=np.resize(labels, 120))
    with pytest.warns(UserWarning, match="RightCensored"):
        bm.Weibull(frame["time"], cause=frame["status"])
    with pytest.warns(UserWarning, match="RightCensored"):
        bm.Weibull.from_formula("time ~ 1", frame, cause="status")
    assert bm.Weibull(frame["time"], cause=frame["status"], censoring=bm.Complete()).nparams == 6


def test_a_column_named_by_a_python_keyword():
    names = {"dose": "yield", "site": "class"}
    for formula in ("time ~ dose", "time ~ dose + site"):
        expected = regression_model(bm.Weibull, formula).fit().predict(FRAME)
        formula = formula.replace("dose", "yield").replace("site", "class")
        res = regression_model(bm.Weibull, formula, FRAME.rename(columns=names)).fit()
        assert_allclose(res.predict(FRAME.rename(columns=names)), expected)


def test_a_formula_sees_the_labels_of_its_frame():
    frame = FRAME.sort_values("dose").assign(label=lambda data: data.index)
    expected = regression_model(bm.Weibull, "time ~ label", frame).fit()
    res = regression_model(bm.Weibull, "time ~ I(dose.index.to_numpy())", frame).fit()
    assert_allclose(res.params, expected.params)
    assert_allclose(res.predict(frame[5:9]), expected.predict(frame[5:9]))


def test_a_function_that_relabels_its_rows_never_mixes_them():
    frame = FRAME.sort_values("time")

    def by_position(x):
        return pd.Series(x.to_numpy())

    def by_label(x):
        return x + FRAME["dose"]

    expected = bm.Weibull.from_formula("time ~ dose", frame).fit().params
    assert_allclose(
        bm.Weibull.from_formula("time ~ by_position(dose)", frame).fit().params, expected
    )
    with pytest.raises(ValueError, match="formula"):
        bm.Weibull.from_formula("time ~ by_label(dose)", frame)


def test_a_name_for_the_robust_covariance_points_to_it():
    with pytest.raises(ValueError, match="The robust covariance is 'HC0'"):
        regression_model().fit(cov_type="robust")
