"""The likelihood and its maximisers, for every family under every censoring."""

import numpy as np
import pandas as pd
import pytest
from cases import (
    FAMILIES,
    KINDS,
    LIFE_TESTS,
    TRUTH,
    arguments,
    model_of,
    name,
    quietly,
    regression_model,
    truth_of,
)
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from textbook import assert_derivatives, survival

import burrmodels as bm

every_family = pytest.mark.parametrize("family", FAMILIES, ids=name)
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_family
@every_kind
def test_derivatives_match_finite_differences(family, kind):
    assert_derivatives(
        model_of(family, kind, 40), 1.1 * np.array(list(truth_of(family, kind).values()))
    )


@every_family
@pytest.mark.parametrize("kind", ["interval", "truncated", "koziol-green"])
def test_derivatives_with_covariates_weights_and_fixed(family, kind):
    rng = np.random.default_rng(1)
    exog = np.column_stack([np.ones(40), rng.normal(size=(40, 2))])
    model = model_of(
        family, kind, 40, exog=exog, freq_weights=rng.integers(0, 4, 40), fixed={"x2": 0.1}
    )
    assert_derivatives(
        model, np.array([truth_of(family, kind).get(k, 0.4) for k in model.exog_names])
    )


@every_family
@every_kind
@np.errstate(all="ignore")
def test_loglike_is_the_textbook_sum(family, kind):
    given, p = arguments(family, kind, 40), truth_of(family, kind)
    lower, upper, count = given["censoring"].expand(given["endog"]).to_numpy().T
    log_density = np.log(-survival(family, lower * (1 + 1e-30j), p).imag / (1e-30 * lower))
    terms = np.where(
        lower == upper, log_density, np.log(survival(family, lower, p) - survival(family, upper, p))
    )
    if kind == "koziol-green":
        terms = (
            log_density
            + p["phi"] * np.log(survival(family, lower, p))
            + (upper == np.inf) * np.log(p["phi"])
        )
    terms -= np.log(survival(family, given.get("entry", np.zeros(1)), p))
    assert family(**given).loglike(p) == pytest.approx(count @ terms, rel=1e-10)


@every_family
@every_kind
@pytest.mark.mostly_slow(4)
def test_a_large_sample_recovers_the_truth(family, kind):
    # With tilt free as well, even 20,000 units often leave the maximum at a limit.
    fixed = {"tilt": 0.4} if family is bm.ExtendedBurrXII else None
    res = model_of(family, kind, 20_000, fixed=fixed).fit()
    truth = pd.Series(truth_of(family, kind))[res.params.index]
    relative = res.bse / res.params
    assert (np.abs(np.log(res.params / truth)) < 4 * relative).all()
    assert relative.max() < 0.25


@pytest.mark.slow
def test_a_very_large_sample_recovers_a_free_tilt():
    res = model_of(bm.ExtendedBurrXII, "complete", 200_000).fit()
    assert (np.abs(res.params - pd.Series(TRUTH[bm.ExtendedBurrXII])) < 4 * res.bse).all()
    assert res.bse["tilt"] < 0.15


@every_family
@every_kind
@pytest.mark.mostly_slow(5)
def test_em_climbs_to_newtons_answer(family, kind):
    fixed = {bm.ExtendedBurrXII: {"tilt": 0.4}, bm.GB2: {"p": 0.7}}.get(family)
    fits = (quietly(model_of(family, kind, 200, seed, fixed=fixed)) for seed in range(9))
    newton = next(res for res in fits if res.boundary is None)
    em = newton.model.fit(method="em")
    assert em.converged and not em.mle_retvals["restarted"]
    assert_allclose(em.params, newton.params, rtol=1e-5)
    history = em.mle_retvals["llf_history"]
    assert len(history) > 1 and np.diff(history).min() > -1e-10


def test_em_with_covariates_and_cut_short():
    model = regression_model()
    assert_allclose(model.fit(method="em").params, model.fit().params, rtol=1e-5)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not model.fit(method="em", maxiter=1).converged


@pytest.mark.parametrize(
    "method", ["bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "minimize", "basinhopping"]
)
def test_statsmodels_optimisers(method, capsys):
    model = model_of(bm.BurrXII, "right", 100)
    res = model.fit(method=method)
    assert res.converged and capsys.readouterr().out == ""
    assert_allclose(res.params, model.fit().params, rtol=1e-4)


@pytest.mark.parametrize("method", ["newton", "bfgs", "nm"])
def test_a_fit_cut_short_says_so(method):
    with pytest.warns(ConvergenceWarning):
        res = model_of(bm.BurrXII, "right", 100).fit(method=method, maxiter=1)
    assert not res.converged and res.boundary is None


@pytest.mark.parametrize(
    "start", [[1e-3, 1e3, 1e-6], [300, 1e-4, 1e5], {"c": 1, "k": 1, "scale": 1}]
)
def test_a_bad_start_does_no_harm(start):
    model = model_of(bm.BurrXII, "right", 100)
    assert_allclose(model.fit(start).params, model.fit().params, rtol=1e-8)


def assert_same_fit(a, b):
    assert (a.nobs, a.df_resid) == (b.nobs, b.df_resid)
    assert_allclose([a.llf, a.bic, *a.params], [b.llf, b.bic, *b.params], rtol=1e-9)
    assert_allclose(a.bse, b.bse, rtol=1e-5)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC0", "cluster", "missing-information"])
def test_weights_are_repeated_rows(cov_type):
    given, rng = arguments(bm.BurrXII, "truncated", 80), np.random.default_rng(0)
    weights, groups, x = rng.integers(0, 4, 80), np.arange(80) // 4, rng.normal(size=80)

    def fit(rows, **options):
        censoring = bm.RightCensored(observed=given["censoring"].observed[rows])
        exog = np.column_stack([np.ones(80), x])[rows]
        model = bm.BurrXII(
            given["endog"][rows], exog, censoring=censoring, entry=given["entry"][rows], **options
        )
        return model.fit(
            cov_type=cov_type, cov_kwds={"groups": groups[rows]} if cov_type == "cluster" else None
        )

    weighted, repeated = (
        fit(np.arange(80), freq_weights=weights),
        fit(np.repeat(np.arange(80), weights)),
    )
    assert_same_fit(weighted, repeated)
    assert_allclose(weighted.bsejac, repeated.bsejac, rtol=1e-6)


@pytest.mark.parametrize("kind", LIFE_TESTS)
def test_a_life_test_is_its_expanded_rows(kind):
    model = model_of(bm.BurrXII, kind, 200)
    rows = model.censoring.expand(model.endog)
    censoring = bm.IntervalCensored(upper=rows["upper"])
    assert_same_fit(
        model.fit(),
        bm.BurrXII(rows["lower"], censoring=censoring, freq_weights=rows["count"]).fit(),
    )
    assert model.nobs == 200


@pytest.mark.parametrize(
    ("large", "fixed", "small"),
    [
        (bm.ExtendedBurrXII, {"tilt": 1}, bm.BurrXII),
        (bm.BurrXII, {"k": 1}, bm.LogLogistic),
        (bm.BurrIII, {"k": 1}, bm.LogLogistic),
        (bm.BurrXII, {"c": 1}, bm.Lomax),
    ],
)
@pytest.mark.parametrize("kind", ["interval", "truncated", "koziol-green"])
def test_nested_families_agree(large, fixed, small, kind):
    given = arguments(small, kind, 200)
    assert_same_fit(large(**given, fixed=fixed).fit(), small(**given).fit())


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        (bm.BurrXII, stats.burr12),
        (bm.BurrIII, stats.burr),
        (bm.Weibull, stats.weibull_min),
        (bm.LogLogistic, stats.fisk),
        (bm.Lomax, stats.lomax),
    ],
)
@pytest.mark.parametrize("kind", ["right", "interval"])
def test_scipy_finds_the_same_maximum(family, peer, kind):
    model = model_of(family, kind, 200)
    rows = model.censoring.expand(model.endog)
    data = stats.CensoredData.interval_censored(rows["lower"].replace(0, -np.inf), rows["upper"])
    *shapes, scale = TRUTH[family].values()
    with np.errstate(all="ignore"):
        *shapes, _, scale = peer.fit(data, *shapes, floc=0, scale=scale)
    res = model.fit()
    assert_allclose(res.params, [*shapes, scale], rtol=5e-4)
    assert res.llf >= model.loglike([*shapes, scale])


@pytest.mark.parametrize(
    "kind", ["type-ii", "interval", "truncated", "koziol-green", "counts-only"]
)
def test_missing_information_nears_the_observed(kind):
    model = model_of(bm.BurrXII, kind, 3000)
    missing, observed = model.fit(cov_type="missing-information").bse, model.fit().bse
    assert_allclose(missing, observed, rtol=0.1)
    assert not np.allclose(missing, observed, rtol=1e-5)


def test_missing_information_matches_quadrature():
    res = bm.Weibull([0.5, 0.9, 1.4], censoring=bm.TypeI(5, 2.0)).fit(
        cov_type="missing-information"
    )
    c, scale = res.params

    def information(start):
        def integrand(excess):
            h = start + excess
            score = np.array([(1 + np.log(h) * (1 - h)) / c, c * (h - 1) / scale])
            return np.exp(-excess) * np.append(np.outer(score, score), score)

        moments = integrate.quad_vec(integrand, 0, np.inf, epsrel=1e-11)[0]
        return moments[:4].reshape(2, 2) - np.outer(moments[4:], moments[4:])

    expected = np.linalg.inv(5 * information(0.0) - 2 * information((2 / scale) ** c))
    assert_allclose(res.cov_params(), expected, rtol=1e-7)


def test_the_cost_of_a_plan_ignores_the_units_withdrawn():
    plan = bm.Progressive([10**12] * 30)
    endog, _ = bm.Weibull.simulate({"c": 2, "scale": 1}, plan, seed=1)
    res = quietly(bm.Weibull(endog, censoring=plan))
    assert res.nobs == 30 * (10**12 + 1) and len(plan.expand(endog)) == 60
    assert abs(res.params["c"] - 2) < 3 * res.bse["c"]


def test_a_unit_that_leaves_as_it_enters_adds_nothing_however_late():
    times, flags = np.array([1.0, 2.0, 3.0, 1e7]), np.array([True, True, True, False])
    entry = np.array([0, 0, 0, 1e7])
    model = bm.Weibull(times, censoring=bm.RightCensored(observed=flags), entry=entry)
    assert model.loglike([3, 2]) == pytest.approx(bm.Weibull(times[:3]).loglike([3, 2]), rel=1e-13)
