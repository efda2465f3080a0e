"""Jobs that would hang or exhaust memory are refused, and those that only look large run."""

import numpy as np
import pytest
from cases import PLANS, TRUTH, plan_of

import burrmodels as bm
from burrmodels.studies.design import read_law

MODEL = bm.Weibull([3, 4, 5, 6, 7, 8])
LAW = {"c": 2, "scale": 1}
# No stage has too many failures, but together they do.
STAGED = bm.ProgressiveTypeI(10**9, np.arange(1, 101) / 40, [0] * 99)


def study(**options):
    defaults = {"plans": {"": bm.Complete(9)}, "replications": 10**6}
    return bm.monte_carlo(bm.Weibull, LAW, **defaults | options)


TOO_LARGE = {
    "draws": lambda: MODEL.fit_bayes(draws=10**12),
    "burn": lambda: MODEL.fit_bayes(burn=10**12),
    "burn for Gibbs": lambda: bm.Bayes(method="gibbs", burn=10**12),
    "walkers": lambda: MODEL.fit_bayes(draws=100_000, chains=50_000),
    "replications": lambda: study(replications=10**12),
    "refits": lambda: bm.MLE(interval="bootstrap", replications=10**12),
    "schemes": lambda: bm.optimal_removals(bm.Weibull, LAW, 100, 50, method="exhaustive"),
    "most schemes": lambda: bm.optimal_removals(bm.Weibull, LAW, 2000, 1000, method="exhaustive"),
    "weights": lambda: bm.Weibull([1, 2, 3], freq_weights=[1, 1e19, 1]),
    "overflowing weights": lambda: bm.Weibull([1, 2, 3], freq_weights=[1e308] * 3),
    "complete": lambda: bm.Weibull.simulate(LAW, bm.Complete(10**12)),
    "random": lambda: bm.Weibull.simulate(LAW | {"phi": 1}, bm.KoziolGreen(n=10**12)),
    "type I": lambda: bm.Weibull.simulate(LAW, bm.TypeI(10**12, 1)),
    "stages": lambda: bm.Weibull.simulate(LAW, STAGED),
    "inspection": lambda: bm.Weibull.simulate(LAW, bm.Inspection(10**12, [2], exact_until=1)),
    "hybrid": lambda: bm.Weibull.simulate(LAW, bm.HybridTypeII(10**12, 9 * 10**7, 1)),
    "planning": lambda: bm.plan_precision(bm.Weibull, LAW | {"phi": 1}, bm.KoziolGreen(n=10**12)),
    "a later plan": lambda: study(plans={"A": bm.Complete(9), "B": bm.Complete(10**12)}),
    "all estimates": lambda: study(times=range(1, 1000)),
    "all failure times": lambda: study(plans={"": bm.Complete(10**7)}),
    "all refits": lambda: study(estimators={"": bm.MLE(interval="bootstrap", replications=10**7)}),
    "all draws": lambda: study(estimators={"": bm.Bayes(draws=10**7)}),
    "all burn": lambda: study(estimators={"": bm.Bayes(burn=10**5)}),
    "type II": lambda: study(plans={"": bm.TypeII(10**12, 10**11)}),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_size_that_would_hang_is_refused(case):
    with pytest.raises(ValueError, match="above the limit of"):
        TOO_LARGE[case]()


@pytest.mark.parametrize(
    "plan",
    [
        bm.TypeI(10**12, 1e-5),
        bm.TypeII(10**12, 100),
        bm.HybridTypeII(10**12, 10, 1e-5),
        bm.ProgressiveTypeI(10**12, [1e-5, 1], [10**12 - 200]),
        bm.Inspection(10**12, [1, 2], exact_until=1e-5),
    ],
    ids=repr,
)
def test_units_that_are_not_timed_cost_nothing(plan):
    assert 60 < len(bm.Weibull.simulate(LAW, plan, seed=1).endog) < 250


@pytest.mark.parametrize("kind", [kind for kind in PLANS if "hybrid" not in kind] + ["hybrid-ii"])
def test_a_plan_foresees_the_times_that_it_draws(kind):
    plan = plan_of(bm.Weibull, kind, 50_000)
    truth = TRUTH[bm.Weibull] | ({"phi": 1} if plan.koziol_green else {})
    layout, theta, _ = read_law(bm.Weibull, truth, None, plan)
    drawn = len(bm.Weibull.simulate(truth, plan, seed=1).endog)
    assert plan._times_drawn(layout.lifetime(theta)) == pytest.approx(drawn, abs=3 * drawn**0.5)
