"""Censoring a complete sample under a plan."""

import numpy as np
import pytest
from cases import LIFE_TESTS, plan_of
from numpy.testing import assert_array_equal
from scipy import stats

import burrmodels as bm

LIFETIMES = np.random.default_rng(0).weibull(1.5, 15)


@pytest.mark.parametrize("kind", LIFE_TESTS)
@pytest.mark.mostly_slow(6)
def test_censored_lifetimes_have_the_law_of_the_plan(kind):
    plan, truth = plan_of(bm.Weibull, kind, 20), {"c": 1.6, "scale": 3.0}
    rng = np.random.default_rng(1)

    def time_on_test(endog, censoring):
        rows = censoring.expand(endog)
        return rows["count"] @ rows["lower"]

    censored = [time_on_test(*plan.censor(3 * rng.weibull(1.6, 20), rng)) for _ in range(300)]
    simulated = [time_on_test(*bm.Weibull.simulate(truth, plan, seed=rng)) for _ in range(300)]
    assert stats.ks_2samp(censored, simulated, method="asymp").pvalue > 0.005


def test_the_withdrawn_units_are_any_of_the_survivors():
    plan, rng = bm.Progressive([2, 0, 0]), np.random.default_rng(2)
    pairs = [tuple(plan.censor([5, 4, 3, 2, 1], rng).endog[1:]) for _ in range(600)]
    counts = np.unique(pairs, axis=0, return_counts=True)[1]
    assert len(counts) == 6 and stats.chisquare(counts).pvalue > 0.01


def test_a_seed_repeats_and_the_order_does_not_matter():
    plan = bm.Progressive([10, 0, 0, 0, 0])
    endog, same = plan.censor(LIFETIMES, seed=3)
    assert same is plan and set(endog) < set(LIFETIMES)
    assert_array_equal(plan.censor(LIFETIMES[::-1], seed=3).endog, endog)


@pytest.mark.parametrize(
    "plan",
    [
        bm.Progressive([10, 0, 0, 0, 0]),
        bm.AdaptiveProgressive([2] * 5, 0.5),
        bm.ProgressiveTypeI(15, [0.3, 1.0], [4]),
    ],
)
def test_observe_warns_of_lifetimes_that_would_have_been_withdrawn(plan):
    with pytest.warns(UserWarning, match=r"plan\.censor"):
        plan.observe(LIFETIMES)


@pytest.mark.parametrize("plan", [bm.Progressive([0, 0, 0, 0, 10]), bm.TypeII(15, 5)])
def test_without_early_withdrawals_the_two_agree(plan):
    assert_array_equal(plan.censor(LIFETIMES).endog, plan.observe(LIFETIMES))


def test_what_cannot_be_censored_is_refused():
    assert_array_equal(bm.Complete(15).censor(LIFETIMES).endog, LIFETIMES)
    with pytest.raises(ValueError, match="lifetimes has 15 times.*20 units"):
        bm.TypeII(20, 5).censor(LIFETIMES)
    with pytest.raises(ValueError, match="no rule"):
        bm.KoziolGreen(n=15).censor(LIFETIMES)
