"""The large-sample band of reliability, which must never turn."""

import numpy as np
import pandas as pd
import pytest
from cases import name, quietly, random_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

SIX = bm.Weibull([3, 4, 5, 6, 7, 8])


@pytest.mark.usefixtures("large_sample")
def test_the_default_band_is_the_logit_up_to_its_turn_and_then_falls_with_the_profile():
    res, near, far = SIX.fit(), [1, 3, 5, 7], [8, 10, 12, 15, 30]
    assert_allclose(res.reliability(near), res.reliability(near, method="transformed"), rtol=1e-12)
    upper = res.reliability(far)["upper"]
    assert (np.diff(upper) < 0).all() and upper[15] < 0.1 and upper[30] < 1e-3
    assert (upper > res.reliability(far, method="profile")["upper"]).all()
    assert_allclose([res.reliability(t)["upper"].item() for t in far], upper, rtol=1e-6)
    assert res.reliability(15, method="transformed")["upper"].item() > 0.999


@pytest.mark.usefixtures("large_sample")
def test_the_lower_end_does_not_fall_toward_time_zero():
    res, times = bm.Weibull([2.0, 7.0]).fit(), np.geomspace(1e-9, 1, 10)
    assert (np.diff(res.reliability(times, method="transformed")["lower"]) > 0).any()
    lower = res.reliability(times)["lower"]
    assert (np.diff(lower) < 0).all() and lower.iloc[0] > 0.9


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 9)) for s in range(210)]
)
@pytest.mark.usefixtures("large_sample")
@pytest.mark.sampled(4)
def test_default_bounds_never_rise_with_time_and_match_the_cumulative_hazard(seed):
    res = quietly(random_model(1000 + seed))
    exog = None if res.model.exog is None else [1, 3]
    times = np.geomspace(1e-3, 1e3, 200 if res.converged else 8)
    table = res.reliability(times, exog=exog)
    assert (table[["lower", "upper"]].diff().iloc[1:] <= 0).all(axis=None)
    assert table["estimate"].between(table["lower"] - 1e-12, table["upper"] + 1e-12).all()
    hazards = res.cumulative_hazard(times, exog=exog)
    assert_allclose(np.exp(-hazards[["upper", "lower"]]), table[["lower", "upper"]], rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "params", "plan"),
    [
        (bm.BurrX, {"k": 2, "rate": 3}, bm.Progressive([2, 1, 2, 3, 1, 3, 2, 2, 3, 1])),
        (bm.Weibull, {"c": 2, "scale": 1}, bm.TypeII(30, 15)),
    ],
    ids=name,
)
def test_the_default_band_covers(family, params, plan):
    truth = np.array([0.5, 0.1, 0.01])
    times = family.distribution(**params).isf(truth)
    study = bm.monte_carlo(
        family, params, plans={"": plan}, times=times, replications=4000, seed=11
    )
    for time, true in zip(times, truth, strict=True):
        found = study.estimates.loc["", "ML", f"reliability({time:.15g})"]
        above, below = (found["lower"] > true).mean(), (found["upper"] < true).mean()
        print(f"{family.__name__} at {true}: {above:.1%} above the truth, {below:.1%} below")
        # Too few misses would be a band that is too wide, which the whole range would pass for.
        assert 0.025 <= above + below <= 0.07 and min(above, below) >= 0.005


@pytest.mark.parametrize("n", [12, 60, 400])
def test_many_rows_get_the_bands_that_each_gets_alone(n):
    x, new = np.linspace(-1, 1, n), np.column_stack([np.ones(60), np.linspace(-9, 9, 60)])
    times = stats.weibull_min(2).rvs(n, random_state=1) * np.exp(0.3 * x)
    res = bm.Weibull(times, np.column_stack([np.ones(n), x])).fit()
    halves = [res.reliability([0.5, 3], exog=part) for part in (new[:30], new[30:])]
    assert_allclose(res.reliability([0.5, 3], exog=new), pd.concat(halves), rtol=1e-6)
