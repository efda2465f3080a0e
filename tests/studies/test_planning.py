"""Planning a test, and comparing families."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from cases import (
    FAMILIES,
    PLANS,
    TRUTH,
    name,
    plan_of,
    truth_of,
)
from numpy.testing import assert_allclose
from scipy import special, stats

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.simulation.samples import simulate
from burrmodels.studies.design import read_law

XII = {"c": 2.5, "k": 1.5, "scale": 3.0}


def assert_matches_simulation(family, params, plan, tests):
    found = bm.plan_precision(family, params, plan)
    layout, theta, _ = read_law(family, params, None, plan)
    rows = simulate(layout, theta, plan, tests, np.random.default_rng(11))
    inverse = layout.inverse_jacobian(theta[0])
    observed = (
        -inverse.T
        @ Likelihood(layout, rows).derivatives(np.repeat(theta, tests, axis=0))[2]
        @ inverse
    )
    ends = np.where(rows.count > 0, np.where(rows.right, rows.lower, rows.upper), 0).max(axis=1)
    if isinstance(plan, bm.TypeI | bm.Inspection | bm.HybridTypeII):
        ends = np.maximum(ends, plan.times[-1] if isinstance(plan, bm.Inspection) else plan.time)
    for expected, seen in (
        (found.information, observed),
        (found.expected_failures, rows.failures),
        (found.expected_duration, ends),
    ):
        assert np.all(
            np.abs(expected - seen.mean(axis=0)) <= 4.5 * stats.sem(seen) + 1e-8 * np.abs(expected)
        )


@pytest.mark.parametrize("kind", PLANS)
@pytest.mark.parametrize("family", [bm.ExtendedBurrXII, bm.BurrX], ids=name)
@pytest.mark.mostly_slow(3)
def test_precision_matches_simulated_tests(family, kind):
    assert_matches_simulation(family, truth_of(family, kind), plan_of(family, kind, 20), 5000)


@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_precision_with_100_failures_among_200(family):
    time = family.distribution(**TRUTH[family]).ppf(0.85)
    assert_matches_simulation(
        family, TRUTH[family], bm.GeneralizedProgressiveHybrid("1^100", time, 97), 2000
    )


def exponential(plan):
    return bm.plan_precision(bm.Weibull, {"scale": 5}, plan, fixed={"c": 1}, quantile=0.2)


@pytest.mark.parametrize(
    "removals", [[0] * 99 + [100], [100] + [0] * 99, [1] * 100, [3, 0, 7], [0]]
)
def test_closed_forms_for_exponential_progressive_tests(removals):
    found, m = exponential(bm.Progressive(removals)), len(removals)
    at_risk = np.cumsum(np.add(removals, 1)[::-1])
    facts = (
        found.information.iloc[0, 0],
        found.bse["scale"],
        found.quantile_se,
        found.expected_failures,
        found.expected_duration,
    )
    assert_allclose(
        facts,
        [m / 25, 5 / m**0.5, -5 * np.log(0.8) / m**0.5, m, 5 * np.sum(1 / at_risk)],
        rtol=1e-9,
    )
    assert (
        found.method == "quadrature"
        and "expected_duration" in repr(found)
        and "<table" in found._repr_html_()
    )


def test_closed_forms_for_other_exponential_tests():
    found, failures = exponential(bm.TypeI(10**9, 2)), 10**9 * -np.expm1(-0.4)
    assert_allclose(
        [found.expected_failures, 25 * found.information.iloc[0, 0], found.expected_duration],
        [failures, failures, 2],
        rtol=1e-9,
    )
    for n, r in ((200, 100), (10**7, 5000), (50, 50)):
        found = exponential(bm.TypeII(n, r))
        assert_allclose(
            [found.expected_failures, found.expected_duration],
            [r, 5 * np.sum(1 / (n - np.arange(r)))],
            rtol=1e-8,
        )
    found = exponential(bm.Inspection(30, [2]))
    assert found.information.iloc[0, 0] == pytest.approx(30 * (2 / 25) ** 2 / np.expm1(0.4))
    found = exponential(bm.HybridTypeI(20, 8, 2.5))
    assert found.expected_failures == pytest.approx(
        stats.binom.sf(np.arange(8), 20, -np.expm1(-0.5)).sum()
    )


def test_heavy_tails_and_plans_that_cannot_identify():
    for plan in (bm.Complete(5), bm.Progressive([4, 0]), bm.AdaptiveProgressive([4, 0], 1.0)):
        assert bm.plan_precision(bm.Lomax, {"k": 0.9, "scale": 1}, plan).expected_duration == np.inf
    duration = bm.plan_precision(
        bm.Lomax, {"k": 0.6, "scale": 1}, bm.TypeII(5, 4)
    ).expected_duration
    assert duration == pytest.approx(
        special.beta(4, 2 - 1 / 0.6) / special.beta(4, 2) - 1, rel=1e-8
    )
    assert (bm.plan_precision(bm.BurrXII, XII, bm.Inspection(50, [1, 2])).bse == np.inf).all()


def test_a_simulated_plan_with_a_last_day_has_a_duration_under_any_tail():
    plan = bm.ProgressiveTypeI(6, [1, 50], [1])
    found = bm.plan_precision(bm.Lomax, {"k": 0.5, "scale": 1}, plan)
    assert found.method == "simulation" and 1 < found.expected_duration < 50


def measure(found, criterion):
    if criterion == "D":
        return 1 / np.linalg.det(found.information)
    return (found.bse**2).sum() if criterion == "A" else found.quantile_se**2


@pytest.mark.parametrize("time", [None, pytest.param(2.0, marks=pytest.mark.slow)])
def test_optimal_removals_equal_brute_force(time):
    schemes = [
        np.bincount(places, minlength=5) for places in combinations_with_replacement(range(5), 10)
    ]
    plans = [
        bm.Progressive(each) if time is None else bm.ProgressiveHybrid(each, time)
        for each in schemes
    ]
    found = {plan: bm.plan_precision(bm.BurrXII, XII, plan) for plan in plans}
    typical = np.quantile([each.expected_duration for each in found.values()], 0.3)
    for criterion in ("D", "A", ("quantile", 0.1)):
        for limit in (None, typical * 1.0001):
            allowed = [
                plan for plan in plans if limit is None or found[plan].expected_duration <= limit
            ]
            best = min(allowed, key=lambda plan: measure(found[plan], criterion))  # noqa: B023
            for method in (None, "local search"):
                options = {
                    "criterion": criterion,
                    "time": time,
                    "max_duration": limit,
                    "method": method,
                }
                chosen = bm.optimal_removals(bm.BurrXII, XII, 15, 5, seed=1, **options)
                assert (chosen.plan, chosen.method) == (best, method or "exhaustive")
                assert chosen.value == pytest.approx(measure(found[best], criterion), rel=1e-8)


@pytest.mark.parametrize("criterion", ["D", ("quantile", 0.1)])
def test_a_large_search_beats_the_usual_schemes(criterion):
    chosen = bm.optimal_removals(bm.BurrXII, XII, 60, 20, criterion=criterion, seed=1)
    assert chosen.method == "local search" and (chosen.plan.n, len(chosen.plan.removals)) == (
        60,
        20,
    )
    for usual in ("40, 0^19", "0^19, 40", "2^20"):
        assert chosen.value <= measure(
            bm.plan_precision(bm.BurrXII, XII, bm.Progressive(usual)), criterion
        ) * (1 + 1e-9)


def test_an_impossible_duration_is_named():
    with pytest.raises(ValueError, match="quickest scheme takes"):
        bm.optimal_removals(bm.BurrXII, XII, 15, 5, max_duration=0.1)


def test_compare_models():
    times = bm.datasets.load_relief_times()["time"]
    table = bm.compare_models(times)
    assert list(table) == ["llf", "aic", "bic", "weight", "boundary", "result"] and len(table) == 9
    assert table["aic"].is_monotonic_increasing and table["weight"].sum() == pytest.approx(1)
    assert (
        table.loc["Lomax", "boundary"] == "exponential" and table.loc["Weibull", "boundary"] is None
    )
    assert (
        table.loc["Weibull", "result"].aic
        == table.loc["Weibull", "aic"]
        == bm.Weibull(times).fit().aic
    )
    assert table["weight"].iloc[1] / table["weight"].iloc[0] == pytest.approx(
        np.exp(-table["aic"].diff().iloc[1] / 2)
    )
    held = bm.compare_models(
        times, families=[bm.BurrXII, bm.BurrX], fixed={"scale": 1}, freq_weights=[2] * 20
    )
    assert held.loc["BurrXII", "llf"] == pytest.approx(2 * 6.182088)
    with pytest.warns(UserWarning, match="BurrXII is left unranked"):
        thin = bm.compare_models([1.0, 2.0], families=[bm.BurrXII, bm.Weibull])
    assert thin["weight"].fillna(-1).to_dict() == {"Weibull": 1, "BurrXII": -1}
