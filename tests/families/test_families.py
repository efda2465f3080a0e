"""The laws against mpmath, far into both tails, and as SciPy distributions."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from cases import FAMILIES, TRUTH, name
from numpy.testing import assert_allclose
from scipy import integrate, stats

import burrmodels as bm
from burrmodels.families.jet import Jet

EXTREME = [
    (family, TRUTH[family] | change)
    for family in FAMILIES
    for change in (
        {},
        {"c": 500.0},
        {"c": 500.0, "k": 0.02},
        {"c": 4.0, "k": 300.0},
        {"k": 40.0},
        {"tilt": 1e4},
        {"c": 500.0, "p": 0.003, "q": 0.01},
        {"p": 2.0, "q": 3e4},
        {"p": 300.0, "q": 200.0},
        {"shape": -0.8},
        {"shape": 0.005},
        {"c": 10.0, "shape": -8.0},
    )
    if set(change) <= set(TRUTH[family])
]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(420):
        yield


def survival(family, x, params):
    p = {key: mp.mpf(value) for key, value in params.items()}
    k, z = p.get("k", 1), (x / p.get("scale", 1)) ** p.get("c", 1)
    if family in (bm.Weibull, bm.Exponential):
        return mp.exp(-z)
    if family is bm.LogNormal:
        return mp.ncdf(-mp.log(z))
    if family is bm.GB2 and z < 1e-20:
        return 1 - mp.betainc(p["p"], p["q"], 0, z / (1 + z), regularized=True)
    if family is bm.GB2:
        return mp.betainc(p["q"], p["p"], 0, 1 / (1 + z), regularized=True)
    if family is bm.GeneralizedGamma:
        k, u = p["shape"] ** -2, z ** p["shape"] / p["shape"] ** 2
        return mp.gammainc(k, *((u, mp.inf) if p["shape"] > 0 else (0, u)), regularized=True)
    if family is bm.GammaLifetime:
        return mp.gammainc(k, z, mp.inf, regularized=True)
    if family is bm.InverseWeibull:
        return -mp.expm1(-1 / z)
    if family is bm.ExponentiatedWeibull:
        return 1 - (-mp.expm1(-z)) ** k
    if family is bm.BurrX:
        return 1 - (1 - mp.exp(-p["rate"] * x**2)) ** k
    if family is bm.BurrIII:
        return 1 - (1 + 1 / z) ** -k
    return p.get("tilt", 1) / ((1 + z) ** k - 1 + p.get("tilt", 1))


def density(family, x, params):
    step = x * mp.mpf(10) ** -40
    return (survival(family, x - step, params) - survival(family, x + step, params)) / (2 * step)


@pytest.mark.parametrize(("family", "params"), EXTREME, ids=name)
def test_both_tails_match_mpmath(family, params):
    law = family.distribution(**params)
    res = family([law.median()], fixed=params).fit()
    right, left = np.array([1e-300, 1e-100, 1e-17, 1e-3, 0.5]), np.array([1e-300, 1e-30, 1e-5, 0.3])
    times = np.concatenate([law.isf(right), law.ppf(left)])
    assert_allclose(res.quantile(left)["estimate"], times[5:], rtol=1e-12)
    usable = (times > 1e-300) & (times < 1e300)
    assert usable.sum() >= 7
    for i in np.flatnonzero(usable):
        x = mp.mpf(times[i])
        s, f = survival(family, x, params), density(family, x, params)
        miss = s - mp.mpf(right[i]) if i < 5 else 1 - s - mp.mpf(left[i - 5])
        assert abs(miss / (f * x)) < 1e-10  # the quantile's relative error
        found = (
            law.logpdf(times[i]),
            law.logsf(times[i]),
            law.logcdf(times[i]),
            res.hazard(times[i])["estimate"].item(),
        )
        assert_allclose(
            found, [float(v) for v in (mp.log(f), mp.log(s), mp.log(1 - s), f / s)], rtol=1e-10
        )
        assert family([times[i]]).loglike(params) == pytest.approx(float(mp.log(f)), rel=1e-10)


@pytest.mark.parametrize(("family", "params"), EXTREME, ids=name)
@pytest.mark.mostly_slow(4)
def test_narrow_intervals_far_in_a_tail(family, params):
    law = family.distribution(**params)
    for lower in (law.isf(1e-250), law.median(), law.ppf(1e-100)):
        for width in (1e-14, 1e-9, 1e-6, 1e-4, 1e-2) if 1e-300 < lower < 1e300 else ():
            upper = lower * (1 + width)
            if family is bm.Weibull or survival(family, mp.mpf(lower), params) > 1e-300:
                chance = survival(family, mp.mpf(lower), params) - survival(
                    family, mp.mpf(upper), params
                )
                model = family([lower], censoring=bm.IntervalCensored(upper=[upper]))
                assert model.loglike(params) == pytest.approx(float(mp.log(chance)), rel=1e-10)
                assert np.isfinite(model.score(params) * list(params.values())).all()


@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_the_ends_of_the_range(family):
    res = family([1.0, 2.0, 2.5, 4.0, 7.0], fixed=dict(list(TRUTH[family].items())[:-1])).fit()
    for method in (None, "wald", "profile"):
        assert res.reliability([0, np.inf], method=method).to_numpy().tolist() == [
            [1, 0, 1, 1],
            [0, 0, 0, 0],
        ]
    assert res.cumulative_hazard(0).to_numpy().tolist() == [[0, 0, 0, 0]]
    assert res.quantile([0, 1])["estimate"].tolist() == [0, np.inf]
    origin = {bm.Lomax: 1.5, bm.Exponential: 1}.get(family, 0) / res.params.iloc[-1]
    assert res.hazard(0)["estimate"].item() == pytest.approx(origin, rel=1e-10)
    assert res.get_distribution().pdf(0) == pytest.approx(origin, rel=1e-10)


def test_a_hazard_that_is_infinite_at_zero():
    assert (
        bm.Weibull([0.1, 1.0, 30.0], fixed={"c": 0.999}).fit().hazard(0)["estimate"].item()
        == np.inf
    )


@pytest.mark.parametrize(
    ("family", "params", "peer"),
    [
        (bm.BurrXII, {"c": 3, "k": 2, "scale": 5}, stats.burr12(3, 2, scale=5)),
        (bm.BurrXII, {"c": 20, "k": 0.3, "scale": 5}, stats.burr12(20, 0.3, scale=5)),
        (bm.BurrIII, {"c": 6, "k": 0.4, "scale": 5}, stats.burr(6, 0.4, scale=5)),
        (bm.Weibull, {"c": 0.4, "scale": 5}, stats.weibull_min(0.4, scale=5)),
        (bm.LogLogistic, {"c": 4.01, "scale": 5}, stats.fisk(4.01, scale=5)),
        (bm.Lomax, {"k": 5, "scale": 2}, stats.lomax(5, scale=2)),
        (bm.GB2, {"c": 1, "p": 2.5, "q": 6, "scale": 2}, stats.betaprime(2.5, 6, scale=2)),
        (bm.GeneralizedGamma, {"c": 2, "shape": 0.5, "scale": 4}, stats.gengamma(4, 1)),
        (bm.GeneralizedGamma, {"c": 3, "shape": -1 / 3, "scale": 1 / 9}, stats.invgamma(9)),
        (bm.GeneralizedGamma, {"c": 2, "shape": 0, "scale": 5}, stats.lognorm(0.5, scale=5)),
        (bm.GammaLifetime, {"k": 0.3, "scale": 5}, stats.gamma(0.3, scale=5)),
        (bm.InverseWeibull, {"c": 7, "scale": 5}, stats.invweibull(7, scale=5)),
        (bm.ExponentiatedWeibull, {"c": 1, "k": 1, "scale": 5}, stats.expon(scale=5)),
        (bm.BurrX, {"k": 1, "rate": 0.5}, stats.rayleigh()),
    ],
)
def test_distributions_match_scipy(family, params, peer):
    law, x = pickle.loads(pickle.dumps(family.distribution(**params))), peer.ppf([0.01, 0.5, 0.99])
    for member in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(law, member)(x), getattr(peer, member)(x), rtol=1e-11)
    assert_allclose(law.stats("mvsk"), peer.stats("mvsk"), rtol=1e-8)
    assert stats.kstest(law.rvs(2000, random_state=1), peer.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "family", [bm.BurrX, bm.ExtendedBurrXII, bm.ExponentiatedWeibull], ids=name
)
def test_means_without_a_closed_form(family):
    law = family.distribution(**TRUTH[family])
    assert law.mean() == pytest.approx(
        integrate.quad(law.sf, 0, np.inf, epsrel=1e-12)[0], rel=1e-10
    )


def test_moments_that_do_not_exist_are_infinite():
    law = bm.BurrXII.distribution(c=3, k=0.5, scale=1)
    assert (
        np.isfinite(law.mean())
        and law.var() == law.std() == law.moment(3) == law.moment(6) == np.inf
    )
    assert bm.Lomax.distribution(k=1, scale=1).mean() == np.inf
    assert bm.BurrIII.distribution(c=0.9, k=3, scale=1).stats("mvsk") == (np.inf,) * 4
    res = bm.LogLogistic([0.01, 1.0, 5.0, 900.0]).fit()
    assert res.mean_life().to_numpy().tolist() == [[np.inf, np.inf, 0, np.inf]]
    assert res.predict(which="mean").eq(np.inf).all()


def test_a_mean_exists_just_short_of_the_tail_index_and_not_at_it():
    for family, shapes in ((bm.LogLogistic, {}), (bm.BurrIII, {"k": 2})):
        means = [
            family([1.0, 2.0], fixed={"c": c, "scale": 1, **shapes})
            .fit()
            .mean_life(given=1.0)["estimate"]
            .item()
            for c in (1.0, 1.2)
        ]
        assert means[0] == np.inf > means[1]


def test_frozen_laws_share_nothing():
    one, other = (bm.Weibull.distribution(c=c, scale=2) for c in (1, 3))
    one.random_state = 1
    other.random_state = 1
    assert_allclose(one.rvs(3) / 2, (other.rvs(3) / 2) ** 3)
    assert (one.mean(), pickle.loads(pickle.dumps(other)).args) == (pytest.approx(2), other.args)


def test_a_condition_as_a_factor_gives_derivatives_that_add():
    x = Jet.variable(np.array([-1.0, 2.0]), 0)
    positive = x * (x.value > 0)
    assert (positive + positive).first[0].tolist() == [0, 2]
    assert (positive - positive).first[0].tolist() == [0, 0]
