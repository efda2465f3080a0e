"""Frames as users hold them: sorted, filtered, with gaps, odd types and outside variables."""

import pickle
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import patsy
import pyarrow as pa
import pytest
from cases import FAMILIES, arguments, name, quietly, regression_frame
from numpy.testing import assert_allclose

import burrmodels as bm

FRAME = regression_frame().assign(z=np.cos(np.arange(120)) + 2, count=np.arange(120) % 5)
PLAIN = bm.Weibull.from_formula("time ~ dose", FRAME).fit()


def fit(formula, data=FRAME, **options):
    return bm.Weibull.from_formula(formula, data, eval_env=1, **options).fit()


OPEN = pd.DataFrame({"lo": [np.nan, np.nan, 2, 3, 5, 4], "hi": [1, 2, 4, 6, 9, np.inf]})


@pytest.mark.parametrize(
    "build",
    [
        lambda: fit("lo ~ 1", OPEN, censoring=bm.IntervalCensored(upper="hi")),
        lambda: fit("I(lo * 1) ~ 1", OPEN, censoring=bm.IntervalCensored(upper="hi")),
        lambda: bm.Weibull(OPEN["lo"], censoring=bm.IntervalCensored(OPEN["hi"]), missing="drop"),
        lambda: bm.Weibull(OPEN["lo"], censoring=bm.IntervalCensored(OPEN["hi"])),
    ],
)
def test_a_missing_lower_end_is_refused(build):
    with pytest.raises(ValueError, match="missing.* row 0 and in 1 more.* write 0"):
        build()


def test_a_row_without_either_end_is_dropped():
    frame = pd.concat([OPEN.fillna(0), pd.DataFrame({"lo": [np.nan], "hi": np.nan})])
    assert fit("lo ~ 1", frame, censoring=bm.IntervalCensored(upper="hi")).nobs == 6


@pytest.mark.parametrize(
    "term", ["I(z * w)", "I(z * other.dose)", "I(z * other['dose'])", "np.multiply(z, np.abs(w))"]
)
@pytest.mark.parametrize("rows", ["sorted", "filtered", "gaps"])
def test_outside_series_align_by_index(term, rows):
    frame = {
        "sorted": FRAME.sort_values("dose"),
        "filtered": FRAME[FRAME["z"] > 1.5].iloc[::-1],
        "gaps": FRAME.assign(time=FRAME["time"].mask(FRAME["z"] > 2.9)).iloc[::-1],
    }[rows]
    for other in (frame, FRAME):
        w = other["dose"]  # noqa: F841
        assert_allclose(
            fit(f"time ~ {term}", frame).params, fit("time ~ I(z * dose)", frame).params
        )


def test_outside_values_that_are_no_column_stay_as_they_are():
    part, factors = FRAME.iloc[:60], pd.Series({"a": 1.0, "b": 2.0, "c": 4.0})
    found = fit("time ~ I(dose - FRAME.dose.mean()) + site.map(factors)", part)
    known = part.assign(x=part["dose"] - FRAME["dose"].mean(), y=part["site"].map(factors))
    assert_allclose(found.params, fit("time ~ x + y", known).params)
    matrix = FRAME[["dose", "z"]].to_numpy()  # noqa: F841
    assert_allclose(fit("time ~ matrix").params, fit("time ~ dose + z").params)


def test_outside_values_that_cannot_be_aligned_are_refused():
    frame = FRAME.rename("unit {}".format)
    for w in (FRAME["dose"], FRAME["dose"].iloc[:50]):  # noqa: B007
        with pytest.raises(ValueError, match="index"):
            fit("time ~ I(z * w)", frame)
    groups = FRAME[["count"]].iloc[::-1]
    with pytest.raises(ValueError, match="indexes of groups"):
        PLAIN.model.fit(cov_type="cluster", cov_kwds={"groups": groups})


def test_an_outside_series_needs_only_the_rows_of_the_subset():
    chosen = FRAME["z"] > 2
    w = FRAME["dose"][chosen].sort_values()
    assert_allclose(fit("time ~ w", subset=chosen).params, fit("time ~ dose", FRAME[chosen]).params)
    w = w.reset_index(drop=True)
    with pytest.raises(ValueError, match="index of w"):
        fit("time ~ w", subset=chosen)


@pytest.mark.parametrize("term", ["product(other)", "product(other, z)"])
def test_a_function_is_given_an_outside_frame_in_the_order_of_the_data(term):
    def product(table, by=None):
        return table["dose"] * (table["z"] if by is None else by)

    other, frame = FRAME, FRAME.sort_values("dose")  # noqa: F841
    assert_allclose(fit(f"time ~ {term}", frame).params, fit("time ~ I(z * dose)").params)


def test_new_data_must_bring_an_outside_variable():
    w = FRAME["dose"]  # noqa: F841
    res = fit("time ~ np.log(w)")
    assert res.predict({"w": 2}).item() == pytest.approx(
        fit("time ~ np.log(dose)").predict({"dose": 2}).item()
    )
    with pytest.raises(ValueError, match="variables of"):
        res.predict(FRAME)


@pytest.mark.parametrize("subset", [[*range(40, 0, -1), 3, 3, 7], lambda d: d["dose"] > 1])
def test_subset_follows_loc(subset):
    options = {"cov_type": "cluster", "cov_kwds": {"groups": "count"}}
    a, b = (
        bm.Weibull.from_formula("time ~ dose", *given).fit(**options)
        for given in ((FRAME, subset), (FRAME.loc[subset],))
    )
    assert_allclose([a.params, a.bse], [b.params, b.bse])
    assert a.predict().index.equals(FRAME.loc[subset].index)


@pytest.mark.parametrize("gap", [False, True])
def test_the_limit_of_a_sorted_frame(gap):
    frame = bm.datasets.load_ball_bearings().assign(x=np.arange(23) % 2.0).iloc[::-1]
    frame = frame.assign(x=frame["x"].mask(gap & (frame.index == 5)))
    given = {
        "formula": "time ~ x",
        "data": frame,
        "censoring": bm.RightCensored(observed="observed"),
    }
    res, weibull = quietly(bm.BurrXII.from_formula(**given)), bm.Weibull.from_formula(**given).fit()
    for each in (res, pickle.loads(pickle.dumps(res))):
        assert_allclose(each.limit.params, weibull.params, rtol=1e-6)
        assert each.limit.predict().index.equals(weibull.predict().index)


def test_the_limit_keeps_a_local_function():
    def half(x):
        return x / 2

    frame = bm.datasets.load_ball_bearings().assign(x=np.arange(23) % 2.0).iloc[::-1]
    plan = bm.RightCensored(observed="observed")
    limit = quietly(bm.BurrXII.from_formula("time ~ half(x)", frame, censoring=plan)).limit
    assert_allclose(limit.predict(frame), limit.predict())


@pytest.mark.parametrize("term", ["site", "C(site)", "C(site, Sum)", "site:dose"])
@pytest.mark.parametrize("how", ["unused", "first unused", "dropped"])
def test_a_level_without_rows_is_dropped(term, how):
    levels = {"unused": "abcz", "first unused": "zabc", "dropped": "abcz"}[how]
    frame = FRAME.assign(site=pd.Categorical(FRAME["site"], list(levels)))
    if how == "dropped":
        frame = pd.concat([FRAME, FRAME.iloc[:2].assign(site="z", time=np.nan)])
    res, plain = fit(f"time ~ {term}", frame), fit(f"time ~ {term}")
    pd.testing.assert_series_equal(res.params, plain.params)
    new = pd.DataFrame({"site": pd.Categorical(["c"]), "dose": 1.0})
    for each in (res, pickle.loads(pickle.dumps(res))):
        assert_allclose(each.predict(new), plain.predict(new.astype({"site": object})))
    with pytest.raises(ValueError, match="no new category"):
        res.predict(new.assign(site=pd.Categorical(["z"])))


def test_an_empty_bin_is_dropped_and_a_held_level_is_kept():
    res = fit("time ~ pd.cut(dose, [-2, -1, 2, 9])")
    assert_allclose(res.params, fit("time ~ I(dose > 2)").params)
    frame = FRAME.assign(site=pd.Categorical(FRAME["site"], list("abcz")))
    assert_allclose(
        fit("time ~ site", frame, fixed={"site[T.z]": 0}).params, fit("time ~ site").params
    )


def test_a_reference_chosen_by_fixed_keeps_its_meaning():
    frame = FRAME.assign(site=pd.Categorical(FRAME["site"], list("zabc")))
    held = fit("time ~ site", frame, fixed={"site[T.c]": 0})
    assert_allclose(held.params, fit("time ~ C(site, Treatment('c'))").params, rtol=1e-6)


def test_an_unused_level_does_not_move_a_spline():
    gaps = FRAME.assign(time=FRAME["time"].mask(FRAME["z"] > 2.9))
    frame = gaps.assign(site=pd.Categorical(gaps["site"], list("abcz")))
    formula = "time ~ site + bs(z, df=4)"
    pd.testing.assert_series_equal(fit(formula, frame).params, fit(formula, gaps).params)


def test_a_condition_that_never_holds_is_still_refused():
    with pytest.raises(ValueError, match="collinear"):
        fit("time ~ I(dose > 100)")


DOSES = [Decimal(repr(x)) for x in FRAME["dose"]]


@pytest.mark.parametrize(
    "dose",
    [
        DOSES,
        FRAME["dose"].astype(object),
        pd.array([round(x, 18) for x in DOSES], pd.ArrowDtype(pa.decimal128(20, 18))),
        pd.arrays.SparseArray(FRAME["dose"]),
        FRAME["dose"].astype("Float64"),
    ],
    ids=["Decimal", "object", "Arrow", "sparse", "nullable"],
)
def test_numbers_of_any_type_are_numbers(dose):
    frame = FRAME.assign(dose=dose)
    res = fit("time ~ dose", frame)
    pd.testing.assert_series_equal(res.params, PLAIN.params)
    assert_allclose(res.predict(frame.iloc[:3]), PLAIN.predict()[:3])


@pytest.mark.parametrize(
    ("column", "dtype"), [("dose", object), ("site", object), ("flag", "boolean"), ("flag", object)]
)
def test_pd_na_is_missing(column, dtype):
    whole = FRAME.assign(flag=FRAME["z"] > 2)
    frame = whole.astype({column: dtype})
    frame.loc[4, column] = pd.NA
    res, plain = fit(f"time ~ {column}", frame), fit(f"time ~ {column}", whole.drop(4))
    pd.testing.assert_series_equal(res.params, plain.params)
    assert_allclose(res.predict(frame.iloc[:3]), plain.predict()[:3])


START = pd.Timestamp("2020-01-01", tz="Europe/Paris")
DATED = FRAME.assign(wait=pd.to_timedelta(FRAME["dose"], "D"), start=START)
DATED = DATED.assign(end=START + DATED["wait"], text=FRAME["dose"].round(1).astype(str))
DATED = DATED.assign(comma=DATED["text"].str.replace(".", ","), **{"ph.ecog": FRAME["dose"]})


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("comma", "text such as '.,.'.*decimal=','"),
        ("np.log(comma)", "text such as '.,.'.*decimal=','"),
        ("wait", "Pick a unit"),
        ("end", "Pick a unit"),
        ("I(end - start)", "Pick a unit"),
        ("ph.ecog", r"write Q\('ph.ecog'\)"),
    ],
)
def test_a_term_that_is_no_number_says_what_to_do(term, message):
    with pytest.raises(ValueError, match=message):
        fit(f"time ~ {term}", DATED)


def test_fractions_as_text_are_flagged():
    with pytest.warns(UserWarning, match="pd.to_numeric"):
        bm.Weibull.from_formula("time ~ text", DATED)


@pytest.mark.parametrize(
    "term",
    [
        "I((end - start) / pd.Timedelta(days=1))",
        "I(wait.dt.total_seconds() / 86400)",
        "Q('ph.ecog')",
        'Q("operator\'s load")',
    ],
)
def test_dates_with_a_unit_and_quoted_names_work(term):
    frame = DATED.assign(**{"operator's load": FRAME["dose"]})
    res = pickle.loads(pickle.dumps(fit(f"time ~ {term}", frame)))
    assert_allclose(res.params, PLAIN.params, rtol=1e-6)
    assert_allclose(res.predict(frame.iloc[:3]), PLAIN.predict()[:3], rtol=1e-6)


@pytest.mark.parametrize("weights", [[1, 1e19, 1], [1, 10**19, 1], [1e308] * 3])
def test_weights_too_large_to_count_are_refused(weights):
    with pytest.raises(ValueError, match="freq_weights is .* above the limit"):
        bm.Weibull([1, 2, 3], freq_weights=weights)


def test_masked_timedeltas_are_refused():
    with pytest.raises(ValueError, match="Pick a unit"):
        bm.Weibull(np.ma.array(DATED["wait"].to_numpy()))


def constant_warnings(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return sum("no constant" in str(each.message) for each in caught)


def test_a_shape_that_can_stand_in_for_the_intercept_is_flagged_once():
    time, z = FRAME["time"] * 1e-6, FRAME[["z"]]
    for call in (
        bm.BurrXII(time, z).fit,
        bm.BurrXII.from_formula("time ~ 0 + z", FRAME).fit,
        lambda: bm.BurrX(time, z).fit_bayes(method="importance", draws=200, seed=1),
        lambda: bm.compare_models(time, exog=z, families=[bm.BurrXII, bm.Lomax, bm.Weibull]),
    ):
        assert constant_warnings(call) == 1


def test_a_constant_that_is_spanned_held_or_not_replaceable_is_not_flagged():
    time, z = FRAME["time"], FRAME[["z"]]
    for model in (
        bm.BurrXII(time, pd.get_dummies(FRAME[["site"]])),
        bm.BurrXII.from_formula("time ~ I(z * 1e18)", FRAME, fixed={"Intercept": 0}),
        bm.BurrXII(time, z, fixed={"k": 2}),
        bm.Weibull(time, z),
    ):
        assert constant_warnings(model.fit) == 0


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("kind", ["right", "left", "interval", "truncated", "koziol-green"])
@pytest.mark.mostly_slow(4)
def test_shuffling_or_relabelling_the_rows_changes_no_answer(family, kind):
    given, rng = arguments(family, kind, 90, seed=2), np.random.default_rng(1)
    ((argument, values),) = given["censoring"]._arguments.items()
    frame = pd.DataFrame({"t": given["endog"], "own": values, "entry": given.get("entry", 0.0)})
    frame = frame.assign(
        x=rng.normal(size=90), g=rng.choice(list("ab"), 90), n=rng.integers(1, 4, 90)
    )
    frame = frame.assign(x=frame["x"].mask(rng.random(90) < 0.1), batch=np.arange(90) // 3)

    def answers(data):
        w = data["n"]  # noqa: F841
        model = family.from_formula(
            "t ~ I(x * w) + g",
            data,
            censoring=type(given["censoring"])(**{argument: "own"}),
            entry="entry",
            freq_weights="n",
            fixed={"tilt": 0.4} if family is bm.ExtendedBurrXII else None,
        )
        res = quietly(model, cov_type="cluster", cov_kwds={"groups": data[["batch"]]})
        new = {"x": 1.0, "w": 2, "g": "b"}
        table = res.quantile(0.3, exog=new, method="wald").to_numpy().ravel()
        return [res.llf, *res.params, *res.bse, *table, *np.sort(np.exp(-res.resid_cox_snell))]

    shuffled, expected = frame.iloc[rng.permutation(90)], answers(frame)
    for other in (shuffled, shuffled.set_axis(rng.choice(list("pqr"), 90))):
        # A threshold is approached until 1e-9 of log-likelihood is left, which fixes it to 1e-5.
        at_threshold = np.isinf(expected).any() and np.isnan(expected).sum() > 3
        assert_allclose(answers(other), expected, rtol=1e-5, atol=1e-5 if at_threshold else 1e-7)


@pytest.mark.parametrize("right", ["b + a", "0 + a + b", "a - 1 + b + 1", "a + a", "b + outer"])
def test_a_sum_of_numeric_columns_is_read_as_patsy_reads_it(right):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"time": rng.weibull(2, 12), "a": rng.permutation(12), "b": rng.random(12)}
    )
    frame.loc[3, "b"], outer = np.nan, rng.random(12)
    model = bm.Weibull.from_formula(f"time ~ {right}", frame)
    assert "design_info" not in vars(model._problem.formulas["scale"])
    expected = patsy.dmatrix(right, frame.assign(outer=outer), return_type="dataframe")
    assert model.exog_names[:-1] == list(expected) and (model.exog == expected).all(axis=None)
    res, before = model.fit(), frame.assign(outer=outer).loc[expected.index]
    frame.loc[:, "a"] = 0
    assert_allclose(res.predict(before), res.predict())
