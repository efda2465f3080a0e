"""Samples that mimic the censoring and masking of the observed one."""

import numpy as np
import pytest

import burrmodels as bm
from burrmodels.simulation.replicate import Rerun, censoring_times


def test_a_failure_was_not_at_risk_of_a_withdrawal_at_its_own_time():
    flags = bm.RightCensored(observed=[True, True, False, False])
    rows = bm.Weibull([1.0, 2.0, 2.0, 3.0], censoring=flags)._likelihood.rows
    drawn = censoring_times(rows, np.array([0]), 20_000, np.random.default_rng(0))
    # Two units were at risk of the withdrawal at 2, not three.
    assert (drawn == 2).mean() == pytest.approx(1 / 2, abs=0.015)


def test_the_share_of_masked_causes_is_kept():
    rng = np.random.default_rng(1)
    res = bm.Weibull(rng.weibull(2, 40), cause=["seal", "wear", "wear", "?"] * 10, masked="?").fit()
    likelihood = res._fit.likelihood
    rerun = Rerun(likelihood.layout, likelihood.rows, bm.Complete(40))
    samples = rerun.draw(res._fit.theta, 500, rng)
    assert (samples.component < 0).mean() == pytest.approx(1 / 4, abs=0.015)
