"""Rows that stand for many units are simulated together, with the law of units drawn one by one."""

import numpy as np
import pytest
from scipy import stats

import burrmodels as bm
from burrmodels.simulation import replicate

TIMES = np.array([0.4, 0.7, 1.1, 1.6, 0.5, 1.0, 2.0])
WEIGHTS = np.array([2, 3, 1, 2, 30, 45, 60])
FAILED = bm.RightCensored(observed=np.arange(7) < 4)
INTERVALS = bm.IntervalCensored(upper=[0.5, 1.0, 2.0, 1.6, np.inf, np.inf, np.inf])
CASES = {
    "right": {"censoring": FAILED},
    "left": {"censoring": bm.LeftCensored(observed=np.arange(7) < 4)},
    "entry": {"censoring": FAILED, "entry": TIMES / 2},
    "covariate": {"censoring": FAILED, "exog": np.column_stack([np.ones(7), np.arange(7) % 2])},
    "cure": {"censoring": FAILED, "cure": True},
    "causes": {"censoring": FAILED, "cause": list("abab???"), "masked": "?"},
    "interval": {"censoring": INTERVALS, "freq_weights": WEIGHTS[::-1]},
    "window": {"censoring": INTERVALS, "freq_weights": WEIGHTS[::-1], "right_truncation": 4},
}


@pytest.mark.parametrize("case", CASES)
def test_a_weighted_row_has_the_law_of_its_units(case, monkeypatch):
    model = bm.Weibull(TIMES, **{"freq_weights": WEIGHTS, **CASES[case]})
    layout, rng, found = model._layout, np.random.default_rng(1), []
    theta = np.linspace(0.5, 0.1, layout.size)[None]
    for fewest in (replicate._TOGETHER, 10**9):
        monkeypatch.setattr(replicate, "_TOGETHER", fewest)
        rerun = replicate.Rerun(layout, model._problem.rows, model.censoring)
        assert bool(len(rerun._weighted)) == (fewest < 10**9)
        rows = rerun.draw(theta, 3000, rng)
        assert (rows.units == WEIGHTS.sum()).all()
        # The score of any law sums a function of everything that is recorded of a unit.
        likelihood = type(model._likelihood)(layout, rows)
        value, score, _ = likelihood.derivatives(theta.repeat(3000, axis=0) + 0.2)
        found.append(np.column_stack([rows.failures, value, score]).round(8))
    for together, apart in zip(found[0].T, found[1].T, strict=True):
        assert stats.ks_2samp(together, apart).pvalue > 1e-3


def test_survivors_cost_nothing():
    def width(survivors):
        weights = np.where(np.arange(7) < 4, 1, survivors)
        res = bm.Weibull(TIMES, censoring=FAILED, freq_weights=weights).fit()
        rerun = replicate.Rerun(res.model._layout, res._problem.rows, FAILED)
        return rerun.draw(res._fit.theta, 200, np.random.default_rng(1)).count.shape[1]

    assert width(10**12) < 2 * width(100) < 60
