"""Ends that the data leave open: a group that never fails, and a mean that may not exist."""

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, name, quietly
from scipy import optimize, stats

import burrmodels as bm

CUT = stats.chi2.ppf(0.95, 1) / 2


def with_a_group_that_never_fails(family):
    frame = pd.DataFrame({"t": [9, 9, 9, 2, 3, 5, 4], "g": list("aaabbbb")})
    censoring = bm.RightCensored(observed=frame["g"] == "b")
    return quietly(family.from_formula("t ~ g", frame, censoring=censoring))


@pytest.mark.parametrize(
    "family",
    [pytest.param(f, marks=[pytest.mark.slow] * (len(f.family.limits) > 1)) for f in FAMILIES],
    ids=name,
)
def test_a_group_that_never_fails_has_no_bound_from_where_the_search_stopped(family):
    res, never = with_a_group_that_never_fails(family), {"g": "a"}
    assert res.params["Intercept"] == np.inf and res.predict(never).item() == np.inf
    table = res.quantile(0.1, exog={"g": ["a", "b"]})
    assert table.iloc[0][["estimate", "upper"]].tolist() == [np.inf, np.inf]
    assert 0 < table["lower"].iloc[0] < 9 and table["upper"].iloc[1] < 5
    assert res.reliability(12, exog=never)[["estimate", "upper"]].iloc[0].tolist() == [1, 1]
    for method in ("wald", "transformed"):
        ends = res.quantile(0.1, exog=never, method=method)[["lower", "upper"]]
        assert ends.iloc[0].tolist() == [0, np.inf]


@pytest.mark.parametrize(
    ("never", "kind", "named"),
    [("a", object, "'a'"), ("c", "category", "'c'"), ("ac", "string", "'a' or 'c'")],
)
def test_the_warning_names_the_groups_that_never_fail(never, kind, named):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"t": rng.weibull(2, 24), "age": rng.normal(size=24), "units": 2})
    frame["lot"] = pd.Series(list("abcd") * 6, dtype=kind)
    frame["failed"] = ~frame["lot"].isin(list(never))
    # Neither a failure that is dropped nor one without weight counts.
    frame.loc[[0, 2], ["age", "failed"]] = np.nan, True
    frame.loc[[4, 6], ["units", "failed"]] = 0, True
    frame.index = frame.index[::-1]
    censoring = bm.RightCensored(observed=frame["failed"])
    model = bm.Weibull.from_formula(
        "t ~ age + lot", frame, censoring=censoring, freq_weights="units"
    )
    with pytest.warns(bm.BoundaryWarning, match=f"No unit fails where lot is {named}\\."):
        model.fit()


def test_a_group_that_fails_before_its_first_inspection_is_not_said_to_survive():
    frame = pd.DataFrame({"t": [0, 0, 0, 2, 3, 5, 4], "g": list("aaabbbb")})
    censoring = bm.IntervalCensored(upper=frame["t"] + 0.5)
    with pytest.warns(bm.BoundaryWarning) as caught:
        bm.Weibull.from_formula("t ~ g", frame, censoring=censoring).fit()
    assert "No unit fails" not in str(caught[0].message)


def test_the_finite_end_for_a_group_that_never_fails_is_the_profiles():
    lower = with_a_group_that_never_fails(bm.Weibull).quantile(0.1, exog={"g": "a"})["lower"].item()

    def negative(x, survivors=3):
        c, scale = np.exp(x)
        failed = stats.weibull_min.logpdf([2, 3, 5, 4], c, scale=scale).sum()
        return -failed - survivors * np.log(0.9) * (9 / lower) ** c

    best, held = (optimize.minimize(negative, [1, 1], args=(n,), tol=1e-10).fun for n in (0, 3))
    assert held - best == pytest.approx(CUT, abs=1e-5)


def test_a_mean_has_no_upper_bound_if_a_law_without_one_fits():
    res = with_a_group_that_never_fails(bm.Lomax)
    assert res.conf_int(method="profile").loc["k", 0] < 1
    assert res.mean_life(exog={"g": "b"})["upper"].item() == np.inf


@pytest.mark.parametrize("time", [0.1, 0.5, 1.0, 2.0])
def test_a_chance_far_in_a_doubly_exponential_tail_has_its_own_upper_end(time):
    values = np.array([10, 12, 15, 20, 25, 30, 40, 50.0])
    res = bm.InverseWeibull(values).fit()
    upper = res.cdf(time, method="profile")["upper"].item()

    def loglike(c):
        return stats.invweibull.logpdf(values, c, scale=time * (-np.log(upper)) ** (1 / c)).sum()

    best = optimize.minimize_scalar(lambda c: -loglike(c), bounds=(0.3, 4), method="bounded")
    assert 2 * (res.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)
    assert upper <= res.cdf(time)["upper"].item() * (1 + 1e-6) < 1e-3


def test_a_standard_error_that_underflows_far_in_a_tail_is_zero():
    res = bm.InverseWeibull([9.8, 9.9, 10.0, 10.1, 10.3]).fit()
    time = res.params["scale"] * np.exp(-400 / res.params["c"])
    assert res.cdf(time, method="transformed")["std_err"].item() == 0
