"""Input as people have it: the same answer, or an error that names the cause and the remedy."""

import copy
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import quietly, regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm
from burrmodels import RightCensored, Weibull

T = np.array([12.0, 3.0, 7.0, 7.0, 25.0, 9.0, 16.0, 5.0])
O = np.array([1, 1, 0, 1, 0, 1, 1, 1]) == 1  # noqa: E741
X = np.column_stack([np.ones(8), [1, 3, 2, 2, 0, 1, 1, 4]])
CLEAN = Weibull(T, censoring=RightCensored(observed=O)).fit()
SHUFFLED, REPEATED = [5, 2, 7, 0, 3, 1, 6, 4], list("aabbccdd")


def read_only(values):
    values = np.array(values)
    values.setflags(write=False)
    return values


FORMS = {
    "list": lambda x: x.tolist(),
    "tuple": lambda x: tuple(x.tolist()),
    "integers": lambda x: x.astype(np.int8),
    "floats": lambda x: x.astype(float),
    "float32": lambda x: x.astype(np.float32),
    "read-only": read_only,
    "column": lambda x: x[:, None],
    "frame": lambda x: pd.DataFrame({"v": x}),
    "shuffled index": lambda x: pd.Series(x, SHUFFLED),
    "repeated index": lambda x: pd.Series(x, REPEATED),
    "nullable": lambda x: pd.Series(x).convert_dtypes(),
    "arrow": lambda x: pd.Series(x).convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda x: pd.Series(x, dtype="category"),
    "polars": lambda x: pl.Series("v", x),
    "polars frame": lambda x: pl.DataFrame({"v": x}),
    "text": lambda x: [f" {v:g}" for v in x.astype(float)],
    "text series": lambda x: pd.Series([f"{v:g}" for v in x.astype(float)], dtype="string"),
    "decimals": lambda x: [Decimal(int(v)) for v in x],
    "masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(form):
    given = [FORMS[form](values) for values in (T, O, np.zeros(8), np.ones(8))]
    before = copy.deepcopy(given)
    res = Weibull(
        given[0], censoring=RightCensored(observed=given[1]), entry=given[2], freq_weights=given[3]
    ).fit()
    assert res.params.equals(CLEAN.params) and res.bse.equals(CLEAN.bse)
    assert all(
        np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(given, before, strict=True)
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f.set_axis(np.arange(len(f))[::-1]),
        lambda f: f.set_axis(np.arange(len(f)) // 3),
        lambda f: f.convert_dtypes(),
        lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
        lambda f: f.assign(time=f["time"].map(repr), site=f["site"].astype("category")),
        lambda f: pl.DataFrame(f.to_dict("list")),
        lambda f: f.to_dict("list"),
    ],
)
def test_every_form_of_frame_gives_the_same_fit(form):
    frame, clean = form(regression_frame()), regression_model().fit()
    res = regression_model(frame=frame).fit()
    pd.testing.assert_series_equal(res.params, clean.params)
    assert_allclose(res.predict(frame), clean.predict())


def test_rows_that_say_nothing_change_nothing():
    res = Weibull([*T, 0], censoring=RightCensored(censored=[*~O, True])).fit()
    assert_allclose([*res.params, res.nobs], [*CLEAN.params, 9])
    left = Weibull(T, censoring=bm.LeftCensored(observed=O)).fit()
    assert_allclose(
        Weibull(np.where(O, T, 0), censoring=bm.IntervalCensored(upper=T)).fit().params, left.params
    )
    plan = bm.Progressive([3, 0, 0, 1, 0, 0, 0, 2])
    assert (
        Weibull(T, censoring=plan)
        .fit()
        .params.equals(Weibull(np.sort(T), censoring=plan).fit().params)
    )


def test_later_changes_to_the_callers_data_do_not_reach_the_model():
    times, exog = T.copy(), X.copy()
    model = Weibull(times, exog)
    times[:], exog[:] = 1, 2
    assert model.fit().params.equals(Weibull(T, X).fit().params)


def test_incomplete_rows_are_dropped_together_and_counted():
    frame = (
        regression_frame().assign(weight=1.0, batch=np.arange(120) // 4).astype({"status": float})
    )
    for row, column in enumerate(["time", "dose", "site", "status", "weight"]):
        frame.loc[2 * row, column] = np.nan
    options = {"cov_type": "cluster", "cov_kwds": {"groups": frame["batch"]}}
    with pytest.warns(UserWarning, match="(observed|freq_weights) is missing in 1 of"):
        model = regression_model(frame=frame, freq_weights="weight", subset=frame["batch"] != 20)
    res = model.fit(**options)
    clean = frame.dropna().query("batch != 20")
    expected = regression_model(frame=clean).fit(cov_type="cluster", cov_kwds={"groups": "batch"})
    assert_allclose([res.params, res.bse], [expected.params, expected.bse])
    assert res.nobs == 111 and "Rows dropped: 5" in " ".join(str(res.summary()).split())
    assert res.predict().index.equals(clean.index)
    flags = RightCensored(observed=[*O, 1, None])
    with pytest.warns(UserWarning, match="observed is missing in 1 of"):
        dropped = Weibull([*T, np.nan, 4], censoring=flags, missing="drop").fit()
    assert dropped.params.equals(CLEAN.params)


def changed(values, row, value):
    return [value if i == row else each for i, each in enumerate(values)]


def right(observed=O, endog=T, **options):
    return Weibull(endog, censoring=RightCensored(observed=observed), **options)


ERRORS = [
    (lambda: right(O + 1), r"observed must be boolean or 0/1: 2 in row 0.*== 2"),
    (
        lambda: right(np.where(O, "dead", "alive")),
        r"observed is not a number in row 0: 'dead'.*Compare",
    ),
    (lambda: right(changed(O, 2, None)), r"observed is missing.*row 2.*missing='drop'"),
    (lambda: right("status"), r"only in `from_formula`"),
    (lambda: RightCensored(O), r"observed=flags.*censored=flags"),
    (lambda: RightCensored(observed=O, censored=O), r"exactly one"),
    (lambda: Weibull(T, censoring=O), r"RightCensored\(observed=.*RightCensored\(censored="),
    (lambda: Weibull(changed(T, 3, np.nan)), r"endog is missing.*row 3.*missing='drop'"),
    (
        lambda: Weibull(pd.Series(changed(T, 3, None), SHUFFLED, "Float64")),
        r"endog is missing.*row 0",
    ),
    (lambda: Weibull(np.ma.masked_equal(T, 25)), r"endog is missing.*row 4"),
    (lambda: Weibull(changed(T, 3, np.inf)), r"endog is infinite.*row 3.*censored"),
    (lambda: Weibull(changed(T, 1, 0)), r"failure at time 0.*row 1.*LeftCensored"),
    (lambda: Weibull(changed(T, 1, -2)), r"endog is negative: -2 in row 1"),
    (lambda: Weibull(changed(T, 1, "3,5")), r"row 1: '3,5'.*decimal=','"),
    (lambda: Weibull(changed(T, 1, 1j)), r"endog is not a number"),
    (lambda: Weibull(O), r"booleans"),
    (
        lambda: Weibull([1, np.nan], censoring=bm.TypeI(9, 3), missing="drop"),
        r"row 1.*as a survivor",
    ),
    (
        lambda: Weibull.from_formula("t ~ 1", {"t": [1, np.nan]}, censoring=bm.TypeI(9, 3)),
        r"as a survivor",
    ),
    (lambda: Weibull.from_formula("t ~ 1", "data.csv"), r"pd.read_csv"),
    (lambda: Weibull(pd.to_timedelta(T, "D")), r"timedeltas.*Timedelta\(days=1\)"),
    (lambda: Weibull(pd.Series(pd.date_range("2020", periods=4, tz="UTC"))), r"dates.*Pick a unit"),
    (lambda: Weibull([datetime.timedelta(3)] * 3), r"Pick a unit"),
    (lambda: Weibull(pl.Series([datetime.date(2020, 1, 1)])), r"Pick a unit"),
    (lambda: Weibull(X), r"one value a row.*\(8, 2\)"),
    (lambda: Weibull([]), r"no units.*TypeI"),
    (lambda: right(O[:5]), r"observed has 5 rows but endog has 8"),
    (
        lambda: right(pd.Series(O), pd.Series(T, SHUFFLED)),
        r"indexes of observed and endog disagree.*to_numpy",
    ),
    (lambda: right(pd.Series(O), entry=pd.Series(0 * T, SHUFFLED)), r"indexes .* disagree"),
    (
        lambda: Weibull(T, censoring=bm.IntervalCensored(upper=changed(T, 4, 1))),
        r"upper is below.*row 4",
    ),
    (
        lambda: Weibull(
            T, censoring=bm.IntervalCensored(upper=changed(T, 4, np.nan)), missing="drop"
        ),
        r"row 4.*np.inf",
    ),
    (lambda: Weibull(T, entry=changed(0 * T, 1, 4)), r"entry is after the unit's exit: 4 in row 1"),
    (lambda: Weibull(T, freq_weights=changed(T, 6, -1)), r"freq_weights is negative: -1 in row 6"),
    (lambda: Weibull(T, censoring=bm.Complete(9)), r"n is 9, but endog has 8"),
    (lambda: Weibull(T, censoring=bm.KoziolGreen(n=8)), r"plan to simulate from"),
    (lambda: bm.Progressive([1, -1]), r"removals is negative: -1 in row 1"),
    (lambda: bm.Progressive("1, 0.5"), r"removals is fractional"),
    (lambda: bm.Progressive([1, 2], n=9), r"do not add up.*make 5 units, but n is 9"),
    (lambda: bm.Progressive("1; 2"), r"cannot read '1; 2'"),
    (lambda: bm.Progressive([]), r"empty"),
    (lambda: bm.TypeI(2.5, 1), r"n is 2.5.*whole number"),
    (lambda: bm.TypeI(5, 0), r"time is 0.*positive"),
    (lambda: bm.TypeI(5, pd.Timedelta(days=1)), r"Pick a unit"),
    (lambda: bm.TypeII(5, 6), r"only n=5"),
    (lambda: bm.GeneralizedProgressiveHybrid([1, 1], 1, 3), r"min_failures is 3"),
    (lambda: bm.Inspection(5, [2, 1]), r"times does not increase: 1 in row 1"),
    (lambda: bm.Inspection(5, [1, 2], [3, 4]), r"running total"),
    (lambda: Weibull([], censoring=bm.Inspection(5, [1, 2])), r"no counts"),
    (lambda: Weibull([0.5], censoring=bm.Inspection(5, [1], [2])), r"after exact_until"),
    (
        lambda: Weibull(T, censoring=bm.TypeI(20, 20)),
        r"too late.*stops at time 20.*25 in row 4.*observe",
    ),
    (lambda: Weibull(T, censoring=bm.TypeI(5, 30)), r"more than the 5 units"),
    (lambda: Weibull(T, censoring=bm.TypeII(20, 9)), r"cannot stop before failure number 9"),
    (lambda: Weibull([1, 2, 2], censoring=bm.TypeII(20, 2)), r"has 3 failure times, but"),
    (
        lambda: Weibull([1.0], censoring=bm.GeneralizedProgressiveHybrid("0^4", 5, 2)),
        r"failure number 2",
    ),
    (
        lambda: Weibull(T, censoring=bm.ProgressiveTypeI(30, [5, 30], [1, 1])),
        r"leave out the last removal",
    ),
    (lambda: Weibull(T, X, censoring=bm.TypeII(20, 8)), r"exog cannot go with TypeII.*expand"),
    (lambda: bm.BurrXIIKoziolGreen(T), r"takes only KoziolGreen.*use BurrXII"),
    (lambda: Weibull(T, fixed={"sclae": 1}), r"fixed: 'sclae' is unknown.*Did you mean 'scale'"),
    (lambda: Weibull(T, fixed={"c": 0}), r"fixed\['c'\] is 0.*positive"),
    (lambda: Weibull(T, X, fixed={"scale": 1}), r"'scale' is unknown"),
    (lambda: Weibull(T).fit_bayes({"k": bm.Gamma(1, 1)}), r"priors: 'k' is unknown"),
    (lambda: Weibull(T, fixed={"c": 1}).fit_bayes({"c": bm.Gamma(1, 1)}), r"held by `fixed`"),
    (lambda: Weibull(T).fit_bayes({"c": stats.gamma}), r"frozen"),
    (lambda: bm.Gamma(-1, 1), r"shape is -1"),
    (lambda: bm.Linex(0), r"other than 0"),
    (lambda: Weibull(T, censorring=None), r"Did you mean 'censoring'"),
    (lambda: Weibull(T).fit(cov_typ="HC0"), r"Did you mean 'cov_type'"),
    (lambda: Weibull(T).fit_bayes(sead=1), r"Did you mean 'seed'"),
    (lambda: Weibull(T).fit(cov_type="HC3"), r"'HC3' is unknown"),
    (lambda: Weibull(T).fit(cov_type="cluster"), r"groups"),
    (lambda: Weibull(T).fit(method="newtn"), r"Did you mean 'newton'"),
    (lambda: Weibull(T).loglike([1, 2, 3]), r"in the order c, scale"),
    (lambda: Weibull(T, np.column_stack([X, 2 * X[:, 1] + 1])), r"collinear: column 'x2'.*Drop"),
    (lambda: Weibull(T, pd.DataFrame(X, columns=["const", "c"])), r"named 'c'.*Rename"),
    (lambda: Weibull(T, pd.DataFrame({"site": REPEATED})), r"exog column 'site'.*from_formula"),
    (
        lambda: regression_model(freq_weights="weights"),
        r"freq_weights \(a column of data\): 'weights' is unknown",
    ),
    (lambda: regression_model(formula="time ~ does"), r"formula: cannot evaluate"),
    (
        lambda: regression_model().fit().reliability(1, exog={"dose": 1, "site": "z"}),
        r"no new category",
    ),
    (lambda: Weibull(T, X).fit().predict([[1, 2, 3]]), r"one row of 2"),
    (lambda: CLEAN.reliability(-1), r"t is out of range"),
    (lambda: CLEAN.quantile(10), r"0.1 for the B10"),
    (lambda: CLEAN.reliability(1, alpha=95), r"alpha is 95"),
    (lambda: CLEAN.reliability(1, exog=[1]), r"no covariates"),
    (lambda: CLEAN.reliability(1, methd="wald"), r"Did you mean 'method'"),
    (lambda: CLEAN.conf_int(method="hpd"), r"'hpd' is unknown"),
    (lambda: Weibull.simulate({"c": 1}, bm.Complete(5)), r"params lacks scale"),
    (
        lambda: Weibull.simulate({"c": 1, "scale": 1}, RightCensored(observed=O)),
        r"data already seen",
    ),
    (lambda: Weibull.simulate({"c": 1, "scale": 1}, bm.Complete(5), seed=1.5), r"seed is 1.5"),
]


@pytest.mark.parametrize(("call", "message"), ERRORS, ids=[message[:30] for _, message in ERRORS])
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (right(0 * O), "no failures"),
        (Weibull([], censoring=bm.TypeI(5, 1)), "no failures"),
        (bm.BurrXII([2, 2, 2]), "too few distinct times for 3"),
        (bm.BurrX([2, 2, 2]), "too few distinct times for 2"),
        (bm.BurrXII([], censoring=bm.Inspection(20, [2, 5], [13, 5])), "too few distinct times"),
        (Weibull([1, 2], censoring=bm.IntervalCensored(upper=[3, 4])), "no spread"),
        (Weibull(np.exp(X[:, 1]), X), "without bound"),
    ],
)
def test_thin_data_raise_from_fit_alone(model, reason):
    with pytest.raises(bm.InsufficientDataError, match=f"{reason}.*fit_bayes"):
        quietly(model)


@pytest.mark.parametrize("status", [O, O + 1])
def test_a_status_in_the_place_of_exog_is_flagged(status):
    with pytest.warns(UserWarning, match="If it is the status"):
        Weibull(T, status)


def test_huge_shorthand_is_refused_by_its_limit():
    with pytest.raises(ValueError, match="limit of 1,000,000"):
        bm.Progressive("0^999999999999")
