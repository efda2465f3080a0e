"""P(stress < strength), against closed forms, quadrature and simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, TRUTH, name, quietly
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import burrmodels as bm
from burrmodels.quantities.interference import Unit, Withstanding

RNG = np.random.default_rng(0)
STRENGTHS, STRESSES = stats.burr12(2, 0.7).rvs(40, RNG), stats.burr12(2, 2.5).rvs(30, RNG)
BOTH = pd.DataFrame({"x": [*STRENGTHS, *STRESSES], "of": ["strength"] * 40 + ["stress"] * 30})
GROUPS = {"exog": {"of": "strength"}, "reference": {"of": "stress"}}
KNOWN = {"c": 2, "scale": 1}


def known(family, params):
    return family([1.0], fixed=params).fit()


def two_shapes(frame):
    """Burr XII with a common c and scale 1, as in the papers."""
    options = {"ancillary": {"k": "~ 0 + of"}, "fixed": {"Intercept": 0}}
    return bm.BurrXII.from_formula("x ~ 1", frame, **options)


@pytest.mark.parametrize(("first", "second"), [(0.7, 2.5), (0.01, 50), (1e-3, 1e3), (300, 0.02)])
def test_a_common_c_gives_the_ratio_of_the_shapes(first, second):
    strength, stress = (known(bm.BurrXII, KNOWN | {"k": k}) for k in (first, second))
    chance = bm.stress_strength(strength, stress)["estimate"].item()
    assert special.logit(chance) == pytest.approx(np.log(second / first), abs=1e-7)


def test_far_apart_lognormals_keep_the_digits_of_the_small_chance():
    strength, stress = (known(bm.LogNormal, {"c": c, "scale": s}) for c, s in ((9, 1), (5, 4)))
    expected = stats.norm.cdf(-np.log(4) / np.hypot(1 / 9, 1 / 5))
    assert expected < 1e-9
    assert bm.stress_strength(strength, stress)["estimate"].item() == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_any_two_families_agree_with_quadrature(family):
    other = {"c": 6.0, "k": 0.3, "scale": 2.0}
    law, load = family.distribution(**TRUTH[family]), bm.BurrIII.distribution(**other)
    expected = integrate.quad(lambda u: law.sf(load.ppf(u)), 0, 1, epsabs=1e-11)[0]
    results = known(family, TRUTH[family]), known(bm.BurrIII, other)
    assert bm.stress_strength(*results)["estimate"].item() == pytest.approx(expected, abs=1e-9)
    assert bm.stress_strength(*results[::-1]).iat[0, 0] == pytest.approx(1 - expected, abs=1e-9)


def test_two_groups_of_one_fit_have_the_closed_form_with_its_errors_and_profile():
    res = two_shapes(BOTH).fit()
    first, second = (f"k_of[{level}]" for level in ("strength", "stress"))

    def closed(params):
        return special.expit(params[second] - params[first])

    for method in ("wald", "profile"):
        table = res.stress_strength(**GROUPS, method=method)
        assert_allclose(table, res.derive(closed, method=method), rtol=1e-5)
    assert_allclose(bm.stress_strength(res, res, **GROUPS), res.stress_strength(**GROUPS))
    rows = res.stress_strength(exog={"of": ["stress", "strength"]}, reference={"of": "stress"})
    assert rows.iloc[0].tolist() == [0.5, 0, 0.5, 0.5] and rows["lower"][1] > 0.5

    post = two_shapes(BOTH).fit_bayes(seed=1, draws=2000)
    table = post.stress_strength(**GROUPS, loss=bm.Linex(2))
    assert_allclose(table, post.derive(closed, loss=bm.Linex(2)), rtol=1e-7)
    approximate = two_shapes(BOTH).fit_bayes(method="tierney-kadane").stress_strength(**GROUPS)
    assert_allclose(approximate, post.stress_strength(**GROUPS), atol=0.01)


def test_two_fits_with_one_free_shape_have_the_law_of_an_f_ratio():
    models = [bm.BurrXII(times, fixed=KNOWN) for times in (STRENGTHS, STRESSES)]
    rates = [np.log1p(times**2).sum() for times in (STRENGTHS, STRESSES)]
    odds = 30 / rates[1] / (40 / rates[0])
    exact = special.expit(np.log(odds * stats.f(60, 80).ppf([0.025, 0.975])))
    fits = [model.fit() for model in models]
    for method, tolerance in {"profile": 2e-3, "transformed": 4e-3}.items():
        row = bm.stress_strength(*fits, method=method).iloc[0]
        assert row["estimate"] == pytest.approx(odds / (1 + odds), abs=1e-9)
        assert row["std_err"] == pytest.approx(
            odds / (1 + odds) ** 2 * np.hypot(40**-0.5, 30**-0.5)
        )
        assert_allclose(row[["lower", "upper"]], exact, atol=tolerance)
    wald = bm.stress_strength(*fits, method="wald").iloc[0]
    assert wald["upper"] == pytest.approx(wald["estimate"] + 1.959964 * wald["std_err"])
    bound = bm.stress_strength(*fits, side="lower", alpha=0.025, method="profile").iloc[0]
    assert bound["lower"] == pytest.approx(exact[0], abs=2e-3) and bound["upper"] == 1

    posteriors = [model.fit_bayes({"k": bm.Gamma(2, 1)}, "exact") for model in models]
    scale = 32 / (1 + rates[1]) / (42 / (1 + rates[0]))
    ends = special.expit(np.log(scale * stats.f(64, 84).ppf([0.025, 0.975])))
    table = bm.stress_strength(*posteriors, method="equal-tailed")
    assert_allclose(table[["lower", "upper"]].iloc[0], ends, atol=3e-3)


def test_derivatives_with_causes_and_shapes_that_differ():
    cause = np.where(np.arange(70) % 3, "a", "b")
    res = bm.Weibull.from_formula("x ~ of", BOTH, ancillary={"c": "~ of"}, cause=cause).fit()
    layout, theta = res._law()
    first, second = (Unit(res._problem.at(rows, None).matrix) for rows in GROUPS.values())
    chance = Withstanding(np.arange(1), strength=first, load=second).pair(np.zeros(1, int))
    _, gradient, hessian = chance.derivatives(layout, theta)
    for i, step in enumerate(1e-5 * np.eye(layout.size)):
        above, below = (chance.derivatives(layout, theta + way * step) for way in (1, -1))
        assert (above[0] - below[0]) / 2e-5 == pytest.approx(gradient[:, i], abs=1e-7)
        assert_allclose((above[1] - below[1]) / 2e-5, hessian[:, i], atol=1e-6)


@pytest.mark.parametrize("times", [stats.uniform.ppf(np.arange(1, 30) / 30), 9 / np.arange(1, 30)])
def test_a_fit_at_a_limit_answers_by_the_limiting_law(times):
    strength, stress = quietly(bm.BurrXII(times)), bm.Weibull(STRESSES).fit()
    assert strength.boundary
    law, load = strength.get_distribution(), stress.get_distribution()
    expected = integrate.quad(lambda u: load.cdf(law.ppf(u)), 0, 1, epsabs=1e-10)[0]
    for pair, chance in (((strength, stress), expected), ((stress, strength), 1 - expected)):
        row = bm.stress_strength(*pair, method="profile").iloc[0]
        assert row["estimate"] == pytest.approx(chance, abs=1e-7)
        assert chance - 0.2 < row["lower"] < chance - 0.08 < chance + 0.08 < row["upper"]


def test_what_has_no_answer_is_refused():
    res, grouped = bm.Weibull(STRESSES).fit(), bm.Weibull.from_formula("x ~ of", BOTH).fit()
    cured = bm.Weibull(STRESSES, censoring=bm.TypeI(50, 9), cure=True).fit()
    lindley = [bm.Weibull(x).fit_bayes(method="lindley") for x in (STRENGTHS, STRESSES)]
    refusals = {
        "stress is a Weibull": lambda: bm.stress_strength(res, res.model),
        "One of strength and stress is a posterior": lambda: bm.stress_strength(res, lindley[0]),
        "never fail": lambda: bm.stress_strength(cured, res),
        "reference is needed": lambda: bm.stress_strength(res, grouped),
        "method='lindley' cannot give": lambda: bm.stress_strength(*lindley),
        "one for each row": lambda: grouped.stress_strength(
            exog={"of": ["stress"] * 3}, reference={"of": ["stress"] * 2}
        ),
    }
    for message, call in refusals.items():
        with pytest.raises(ValueError, match=message):
            call()


def common_c(rng):
    sizes = {"strength": (0.7, 25), "stress": (2.5, 20)}
    x = [stats.burr12(2, k).rvs(n, rng) for k, n in sizes.values()]
    frame = pd.DataFrame({"x": np.concatenate(x), "of": np.repeat(list(sizes), [25, 20])})
    return two_shapes(frame).fit().stress_strength(**GROUPS)


def two_weibulls(rng):
    samples = (
        bm.Weibull.simulate({"c": 3, "scale": scale}, plan, seed=rng)
        for scale, plan in ((2, bm.Progressive("5, 0^18, 5")), (1, bm.TypeII(30, 24)))
    )
    return bm.stress_strength(*(bm.Weibull(x, censoring=plan).fit() for x, plan in samples))


def two_families(rng):
    strength, stress = np.exp(rng.normal(0.9, 0.25, 15)), stats.fisk(6).rvs(40, rng)
    return bm.stress_strength(bm.LogNormal(strength).fit(), bm.LogLogistic(stress).fit())


def two_gammas(rng):
    strength, stress = rng.gamma(6, 1.0, 30), rng.gamma(2, 1.0, 18)
    return bm.stress_strength(*(bm.GammaLifetime(x).fit() for x in (strength, stress)))


MIXED = stats.norm(0.9, 0.25).expect(stats.logistic(0, 1 / 6).cdf)
DESIGNS = {common_c: 2.5 / 3.2, two_weibulls: 8 / 9, two_families: MIXED, two_gammas: 15 / 16}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS, ids=name)
@pytest.mark.sampled(2)
def test_the_default_interval_covers(design, full):
    rng, count = np.random.default_rng(5), 1000 if full else 100
    with warnings.catch_warnings(action="ignore"):
        tables = pd.concat([design(rng) for _ in range(count)])
    misses = (tables["lower"] > DESIGNS[design]).mean(), (tables["upper"] < DESIGNS[design]).mean()
    print(design.__name__, misses)
    assert 0.03 <= sum(misses) <= 0.07 if full else 0 < sum(misses) < 0.12
