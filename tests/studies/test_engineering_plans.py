"""Demonstration plans and accelerated tests, against closed forms, quadrature and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

# An adhesive bond's planning values, from Meeker and Escobar (1998, chapter 20). The standard
# errors below were found from them by a quadrature that shares no code with the package.
BOND = {"Intercept": -16.733, "stress": 0.7265, "c": 1 / 0.6}
SIX_MONTHS = bm.TypeI(300, 183)


def arrhenius(celsius):
    return 11605 / (np.asarray(celsius) + 273.15)


USE = {"Intercept": 1.0, "stress": arrhenius(50)}


def allocated(levels, units):
    return {"exog": pd.DataFrame({"Intercept": 1.0, "stress": np.repeat(levels, units)})}


def precision(levels, units, plan=SIX_MONTHS, family=bm.Weibull, params=BOND):
    return bm.plan_precision(family, params, plan, model_kwds=allocated(levels, units), exog=USE)


def log_error(found):
    return found.quantile_se / found.quantile


def test_the_units_of_a_test_without_failures():
    assert bm.demonstration_plan(bm.Weibull, 0.9, 1000, fixed={"c": 2}).n == 29
    assert bm.demonstration_plan(bm.BurrXII, 0.9, 1000).n == 29
    two_lives = {"fixed": {"c": 2}, "alpha": 0.1, "duration": 2000}
    assert bm.demonstration_plan(bm.Weibull, 0.99, 1000, **two_lives).n == 58


def test_the_bound_on_the_mean_after_a_test():
    plan = bm.TypeI(9, 1000)
    res = bm.Weibull([600, 850], censoring=plan, fixed={"c": 1}).fit()
    bound = res.mean_life(alpha=0.1, side="lower", method="exact")
    assert bound["lower"].item() == pytest.approx(1587.653, rel=1e-6)


def test_the_duration_for_a_weibull_has_a_closed_form():
    test = bm.demonstration_plan(bm.Weibull, 0.95, 500, fixed={"c": 1.7}, alpha=0.2, n=12)
    assert test.duration == pytest.approx(500 * (np.log(0.2) / 12 / np.log(0.95)) ** (1 / 1.7))
    assert (test.plan.n, test.plan.time) == (12, test.duration)


# Each law has a reliability of exactly 0.9 at 100.
LEAST_ACCEPTABLE = [
    (bm.Weibull, {"c": 2}, stats.weibull_min(2)),
    (bm.BurrXII, {"c": 3, "k": 0.5}, stats.burr12(3, 0.5)),
    (bm.LogNormal, {"c": 2}, stats.lognorm(0.5)),
]


@pytest.mark.parametrize("given", [{}, {"n": 15}, {"duration": 160}], ids=str)
@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize(("family", "shapes", "law"), LEAST_ACCEPTABLE)
def test_a_product_at_the_requirement_passes_at_most_alpha(family, shapes, law, failures, given):
    asked = {"fixed": shapes, "alpha": 0.1, "failures": failures}
    test = bm.demonstration_plan(family, 0.9, 100, **asked, **given)
    scale = 100 / law.isf(0.9)
    chance = test.pass_probability({"scale": scale})
    lives = scale * law.rvs((20_000, test.n), random_state=1)
    passed = (lives <= test.duration).sum(axis=1) <= failures
    assert chance <= 0.1 + 1e-9
    assert passed.mean() == pytest.approx(chance, abs=3.5 * stats.sem(passed))
    # It is also the smallest such test.
    assert stats.binom.cdf(failures, test.n - 1, law.cdf(test.duration / scale)) > 0.1


def test_the_chance_that_a_good_product_passes():
    test = bm.demonstration_plan(bm.Weibull, 0.9, 1000, fixed={"c": 2}, failures=1)
    for c in (2, 1.2):
        failing = stats.weibull_min.cdf(1000, c, scale=8000)
        expected = stats.binom.cdf(1, test.n, failing)
        assert test.pass_probability({"scale": 8000, "c": c}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reliability": 90}, "reliability is 90"),
        ({"n": 5, "duration": 3}, "both given"),
        ({"n": 2, "failures": 2}, "any product passes"),
        ({"fixed": None, "n": 5}, "Hold every shape"),
        ({"duration": 1e-200}, "no number of units"),
        ({"alpha": 0.9}, "one minus the confidence"),
        ({"failures": -1}, "failures"),
    ],
)
def test_a_wrong_demonstration_is_refused(keywords, message):
    asked = {"reliability": 0.9, "time": 10, "fixed": {"c": 2}} | keywords
    with pytest.raises(ValueError, match=message):
        bm.demonstration_plan(bm.Weibull, **asked)


@pytest.mark.filterwarnings("ignore:Too few failures")
@pytest.mark.parametrize(
    ("celsius", "units", "error"),
    [([78, 98, 120], [156, 60, 84], 0.438623), ([95, 120], [212, 88], 0.380371)],
)
def test_the_precision_of_an_allocation(celsius, units, error):
    found = precision(arrhenius(celsius), units)
    assert log_error(found) == pytest.approx(error, rel=1e-5)
    levels = found.levels.sort_values("stress", ascending=False)
    scales = np.exp(-16.733 + 0.7265 * arrhenius(celsius))
    failing = stats.weibull_min.cdf(183, 1 / 0.6, scale=scales)
    assert levels["units"].tolist() == units
    assert_allclose(levels["expected_failures"], units * failing, rtol=1e-7)


def test_a_level_with_few_failures_is_named():
    with pytest.warns(UserWarning, match=r"stress = 34\.83 expects 0\.92"):
        precision(arrhenius([60, 120]), [250, 50])
    with pytest.warns(UserWarning, match="Too few failures"):
        bm.optimal_stress_levels(bm.Weibull, BOND, bm.TypeI(12, 183), *arrhenius([50, 120]))


def test_the_best_two_levels_are_the_published_ones():
    best = bm.optimal_stress_levels(bm.Weibull, BOND, SIX_MONTHS, *arrhenius([50, 120]))
    assert_allclose(11605 / best.levels - 273.15, [95, 120], atol=0.5)
    assert_allclose(best.units, [212, 88], atol=1)
    assert 0.38 < best.std_err <= 0.380371
    assert best.std_err == pytest.approx(log_error(precision(best.levels, best.units)))


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("plan", [SIX_MONTHS, bm.Inspection(300, [30, 90, 183])], ids=repr)
def test_no_neighbouring_plan_is_better(plan, levels):
    family = bm.LogNormal
    best = bm.optimal_stress_levels(family, BOND, plan, *arrhenius([50, 120]), levels=levels)
    assert best.units.sum() == 300 and (levels == 2 or best.units[1] == 60)
    for shift, moved in [(0.1, 0), (-0.1, 0), (0, 4), (0, -4)]:
        stresses = np.linspace(best.levels[0] + shift, best.levels[-1], levels)
        units = best.units + np.linspace(moved, -moved, levels).astype(int)
        assert log_error(precision(stresses, units, plan, family)) > best.std_err


def test_a_test_that_stops_at_a_failure_is_like_one_that_stops_then():
    levels = arrhenius([95, 120])
    by_time = precision(levels, [212, 88])
    by_count = precision(levels, [212, 88], bm.TypeII(300, round(by_time.expected_failures)))
    assert by_count.method == "simulation"
    assert by_count.expected_duration == pytest.approx(183, rel=0.02)
    assert log_error(by_count) == pytest.approx(log_error(by_time), rel=0.02)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"use": 29.5, "highest": 36}, "no shorter than at use"),
        ({"use": [36, 35]}, "one stress"),
        ({"levels": 4}, "levels is 4"),
        ({"plan": bm.TypeII(30, 10)}, "stops at a time"),
        ({"plan": bm.TypeI(2, 183), "levels": 3}, "too few for 3"),
        ({"quantile": 10}, "quantile is 10"),
    ],
)
def test_a_wrong_search_for_levels_is_refused(keywords, message):
    asked = {"plan": SIX_MONTHS, "use": 36, "highest": 29.5} | keywords
    with pytest.raises(ValueError, match=message):
        bm.optimal_stress_levels(bm.Weibull, BOND, **asked)


def test_the_conditions_in_use_are_read_by_name_or_in_order():
    units = allocated(arrhenius([95, 120]), [212, 88])

    def at(exog, plan=SIX_MONTHS):
        return bm.plan_precision(bm.Weibull, BOND, plan, model_kwds=units, exog=exog).quantile

    life = np.exp(-16.733 + 0.7265 * 36) * (-np.log(0.9)) ** 0.6
    assert [at([1, 36]), at({"stress": 36})] == pytest.approx([life] * 2)
    for exog, message in [({"heat": 36}, "heat"), ([36], "1 values"), ({"Intercept": 1}, "lacks")]:
        with pytest.raises(ValueError, match=message):
            at(exog)
    with pytest.raises(ValueError, match="model_kwds"):
        bm.plan_precision(bm.Weibull, BOND, SIX_MONTHS, exog=units["exog"])
    with pytest.raises(ValueError, match="cannot go with Progressive"):
        at([1, 36], bm.Progressive("200, 0^99"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Too few failures")
@pytest.mark.parametrize(
    ("family", "celsius", "units"),
    [
        (bm.Weibull, [95, 120], [212, 88]),
        (bm.Weibull, [78, 98, 120], [156, 60, 84]),
        (bm.LogNormal, [100, 120], [200, 100]),
    ],
)
def test_the_predicted_error_is_that_of_simulated_tests(family, celsius, units):
    exog = allocated(arrhenius(celsius), units)["exog"]
    scales = np.exp(exog @ [-16.733, 0.7265]).to_numpy()
    law = stats.weibull_min(1 / 0.6) if family is bm.Weibull else stats.lognorm(0.6)
    logs = []
    for lives in scales * law.rvs((3000, 300), random_state=2):
        flags = bm.RightCensored(observed=lives <= 183)
        params = family(np.minimum(lives, 183), exog, censoring=flags).fit().params
        unit = family.distribution(c=params["c"], scale=1).ppf(0.1)
        logs.append(params["Intercept"] + params["stress"] * USE["stress"] + np.log(unit))
    predicted = log_error(precision(arrhenius(celsius), units, family=family))
    print(family.__name__, celsius, "predicted over seen:", predicted / np.std(logs))
    assert predicted == pytest.approx(np.std(logs), rel=0.05)
