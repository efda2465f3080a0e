"""A plan from its rule, against the package's own plans and a test run unit by unit."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm
from burrmodels.censoring.life_test import LifeTest, at_time, failures_between
from burrmodels.custom import CustomPlan

TRUTH = {"c": 2, "scale": 1}


class Hybrid(CustomPlan):
    """`GeneralizedProgressiveHybrid`."""

    n: int
    removals: list
    time: float
    least: int = 2

    def withdraw(self, times):
        return self.removals[len(times) - 1]

    def stop(self, times):
        if len(times) == len(self.removals):
            return times[-1]
        return self.time if len(times) >= self.least else math.inf


class Timed(CustomPlan):
    """`ProgressiveTypeI`."""

    def schedule(self):
        return {0.4: 3, 0.8: 2}

    def stop(self, times):
        return 1.1


class Thinning(CustomPlan):
    """No plan of the package: a quick failure costs two units, and a long lull ends the test."""

    n: int

    def withdraw(self, times):
        return 2 if len(times) > 1 and times[-1] - times[-2] < 0.05 else 0

    def stop(self, times):
        return times[-1] + 0.2 if times else math.inf


TWINS = {
    "hybrid": (
        Hybrid(12, [2, 0, 3, 1, 1], 0.55),
        bm.GeneralizedProgressiveHybrid([2, 0, 3, 1, 1], 0.55, 2),
    ),
    "timed": (Timed(12), bm.ProgressiveTypeI(12, [0.4, 0.8, 1.1], [3, 2])),
}


def draws(plan, count, seed):
    """Return the failures, the last failure and the total time on test of many tests."""
    rows = bm.monte_carlo(bm.Weibull, TRUTH, plans={0: plan}, replications=2, seed=seed)._design
    clock = rows.law(0).layout.lifetime(rows.law(0).theta)
    rows = plan._sample(clock, count, np.random.default_rng(seed))
    last = np.where(rows.exact & (rows.count > 0), rows.lower, 0).max(axis=1)
    assert (rows.units == plan.n).all()
    return np.array([rows.failures, last, (rows.count * rows.lower).sum(axis=1)])


def assert_same_law(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        assert stats.ks_2samp(one.round(9), other.round(9)).pvalue > 1e-3


@pytest.mark.parametrize("name", TWINS)
def test_a_rule_reads_and_simulates_as_its_built_in_twin(name):
    own, twin = TWINS[name]
    for seed in range(30):
        times, _ = bm.Weibull.simulate(TRUTH, (own, twin)[seed % 2], seed=seed)
        rows = [plan.expand(times).groupby(["lower", "upper"]).sum() for plan in (own, twin)]
        assert rows[0].equals(rows[1])
    assert_same_law(draws(own, 3000, 1), draws(twin, 3000, 2))


def test_a_new_rule_agrees_with_a_test_run_unit_by_unit():
    rng, found = np.random.default_rng(3), []
    for _ in range(3000):
        alive, times, total = sorted(rng.weibull(2, 15)), [], 0.0
        while alive and (not times or alive[0] <= times[-1] + 0.2):
            times.append(alive.pop(0))
            if len(times) > 1 and times[-1] - times[-2] < 0.05:
                for _ in range(min(2, len(alive))):
                    alive.pop(rng.integers(len(alive)))
                    total += times[-1]
        found.append([len(times), times[-1], total + sum(times) + len(alive) * (times[-1] + 0.2)])
    assert_same_law(draws(Thinning(15), 3000, 4), np.transpose(found))


def test_it_serves_studies_planning_censoring_and_files():
    own, twin = TWINS["hybrid"]
    assert_allclose(
        bm.plan_precision(bm.Weibull, TRUTH, own).bse,
        bm.plan_precision(bm.Weibull, TRUTH, twin).bse,
        0.03,
    )
    lifetimes = np.random.default_rng(5).weibull(2, 12)
    assert_allclose(own.censor(lifetimes, seed=1).endog, twin.censor(lifetimes, seed=1).endog)
    res = bm.Weibull(own.censor(lifetimes, seed=1).endog, censoring=own).fit()
    assert pickle.loads(pickle.dumps(res)).model.censoring == own
    assert "Hybrid(n=12, removals=[2, 0, 3, 1, 1], time=0.55, least=2)" in str(res.summary())
    assert res.quantile(0.1).attrs["method"] == ["calibrated"]
    study = bm.monte_carlo(
        bm.Weibull,
        TRUTH,
        plans={"A": Thinning(150)},
        estimators={"ML": bm.MLE(interval="profile")},
        replications=400,
        seed=1,
    )
    assert study.table["coverage"].between(0.92, 0.98).all()


def test_tied_failures_at_a_fixed_stop_are_seen():
    assert Timed(9).expand([0.2, 1.1, 1.1])["count"].tolist() == [1, 1, 1, 3, 2, 1]


def test_under_a_cure_a_test_that_waits_for_ever_is_run_again():
    own = TWINS["hybrid"][0]
    study = bm.monte_carlo(
        bm.Exponential,
        {"scale": 1, "cure": 0.7},
        plans={"A": own},
        replications=20,
        seed=1,
        model_kwds={"cure": True},
    )
    assert min(len(study.sample("A", i).endog) for i in range(20)) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TWINS["hybrid"][0].expand([0.1]), "cannot stop before failure number 2"),
        (
            lambda: TWINS["hybrid"][0].expand([0.1, 0.2, 0.9]),
            "too late, since .* stops at time 0.55",
        ),
        (lambda: Hybrid(12), "takes n, removals, time, least"),
        (lambda: Timed(2.5), "n is 2.5"),
        (
            lambda: Hybrid(12, [0.5, 0], 1).expand([0.1, 0.2]),
            "withdraw returned 0.5 after 1 failures",
        ),
        (
            lambda: Hybrid(12, [0] * 3, None).expand([0.1, 0.2]),
            "stop returned None after 2 failures",
        ),
    ],
)
def test_a_sample_or_a_rule_that_cannot_be_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


class Careless(LifeTest):
    """It withdraws a unit at each failure, and draws as if it did not."""

    def __init__(self, n):
        self._set(n=n)

    def _stop(self, x):
        return at_time(x, 0.6)

    def _removed(self, x):
        return np.ones(x.shape[1]) * (np.arange(x.shape[1]) < self.n // 2)

    def _draw(self, clock, size, rng):
        return failures_between(clock, self.n, 0.0, 0.6, size, rng)


def test_a_life_test_with_its_own_withdrawals_simulates_the_test_that_it_reads():
    assert_same_law(
        draws(Careless(40), 600, 1), draws(bm.ProgressiveHybrid([1] * 20, 0.6), 3000, 2)
    )


def test_no_more_units_are_withdrawn_than_are_left():
    assert Thinning(3).expand([0.1, 0.11])["count"].tolist() == [1, 1, 1]
