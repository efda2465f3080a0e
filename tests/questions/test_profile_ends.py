"""The quick way to a profile's ends, against the bracketing search and closed forms."""

import warnings
from functools import partial

import numpy as np
import pytest
from cases import name, quietly
from numpy.testing import assert_allclose
from scipy import optimize, stats

import burrmodels as bm
from burrmodels.quantities.base import Parameters
from burrmodels.quantities.law import Hazard, Quantile, Reliability
from burrmodels.questions.profile import ends as profile_ends
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile

Z = stats.norm.isf(0.025)


def sample(k, seed, n=50):
    return np.expm1(np.random.default_rng(seed).standard_exponential(n) / k) ** (0.5 * min(k, 1))


def check_against_brackets(family, k, seed, monkeypatch):
    x = sample(k, seed)
    limit = np.quantile(x, 0.7) if seed % 2 else np.inf
    model = family(np.minimum(x, limit), censoring=bm.RightCensored(observed=x <= limit))
    fit, times = quietly(model)._fit, np.quantile(x, [0.1, 0.6])
    layout = model._layout
    for asked in (Parameters.of(layout), Reliability(times), Hazard(times), Quantile(np.r_[0.05])):
        ends, points = interval_ends(Profile(fit, asked), np.array(Z), np.array(True))
        with monkeypatch.context() as patch:
            patch.setattr(profile_ends, "_BRANCHES", 0)
            bracketed = interval_ends(Profile(fit, asked), np.array(Z), np.array(True))[0]
        # A further end is no fault, if a law within the cut-off has it.
        assert (ends[0] <= bracketed[0] + 2e-5).all() and (ends[1] >= bracketed[1] - 2e-5).all()
        further = ~np.isclose(ends, bracketed, rtol=0, atol=2e-5)
        if further.any():
            assert (fit.likelihood.value(points[further]) > fit.llf - Z**2 / 2 - 1e-4).all()
            held = asked.pair(np.nonzero(further)[2]).link(layout, points[further])
            assert_allclose(held[:, 0], ends[further], atol=1e-3)


@pytest.mark.parametrize("seed", [20, 21])
@pytest.mark.parametrize("k", [0.15, 1.0, 8.0])
def test_following_a_branch_finds_the_ends_that_brackets_do(k, seed, monkeypatch):
    check_against_brackets(bm.BurrXII, k, seed, monkeypatch)


def test_a_regular_profile_needs_no_bracket(monkeypatch):
    monkeypatch.setattr(profile_ends, "bracket", lambda *_: pytest.fail("an end was given up"))
    res = bm.BurrXII(sample(1.0, 20, 300)).fit()
    assert np.isfinite(res.conf_int(method="profile")).all(axis=None)
    assert np.isfinite(res.quantile([0.05, 0.9], method="profile")).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30, 50))
@pytest.mark.parametrize("k", [0.15, 0.5, 2.0, 8.0])
@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrIII, bm.Lomax], ids=name)
@pytest.mark.sampled(5)
def test_following_on_many_samples(family, k, seed, monkeypatch):
    check_against_brackets(family, k, seed, monkeypatch)


@pytest.mark.parametrize("seed", [101, 110, 121])
def test_the_scales_interval_goes_on_beyond_a_dip_to_the_pareto_limit(seed):
    x = sample(0.2, seed)
    res = bm.BurrXII(x).fit()

    def excess(threshold):
        index = 1 / np.log(x / threshold).mean()
        return stats.pareto.logpdf(x, index, scale=threshold).sum() - res.llf + Z**2 / 2

    end = optimize.brentq(excess, x.min() / 2, x.min(), xtol=1e-12)
    assert res.conf_int(method="profile").loc["scale", 0] == pytest.approx(end, rel=1e-6)


def test_reliability_at_the_first_failure_of_a_pareto_sample():
    x = 1 + np.random.default_rng(6).pareto(1.3, 2167)
    res = quietly(bm.BurrXII(x))
    lower, upper = res.reliability(x.min()).iloc[0][["lower", "upper"]]
    # With the threshold moved below it, the likelihood is this reliability to the power n.
    assert res.boundary == "pareto" and upper == 1
    assert -len(x) * np.log(lower) == pytest.approx(Z**2 / 2, rel=2e-3)


@pytest.mark.parametrize("unit", [1, 1 + 1e-13, 24, 365])
@pytest.mark.mostly_slow(4)
def test_a_higher_branch_is_found_past_a_shoulder(unit):
    rng = np.random.default_rng([80, 13])
    n = rng.integers(20, 150)
    life = 1 / rng.weibull(2, n)
    exog = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    life *= np.exp(exog @ [0, 0.5, -0.3])
    end = np.quantile(life, rng.uniform(0.3, 0.7)) * np.exp(rng.uniform(0, 1, n))
    time, failed = unit * np.minimum(life, end), life <= end
    data = {
        "censoring": bm.RightCensored(observed=failed),
        "freq_weights": np.where(failed, 1, np.round(10 ** rng.uniform(0, 5, n))),
    }
    res = bm.BurrIII(time, exog, **data).fit()

    def beyond(slope):
        held = quietly(bm.BurrIII(time, exog, fixed={"x2": slope}, **data))
        return res.llf - held.llf - Z**2 / 2

    # The higher branch is the power limit, where a climb can jam against the wrong rows.
    upper = optimize.brentq(beyond, -2.1, -2.0, xtol=1e-5)
    assert np.asarray(res.conf_int(method="profile"))[2, 1] == pytest.approx(upper, rel=2e-4)


def test_a_causes_parameters_have_the_profiles_of_its_own_fit():
    lives = bm.BurrXII.distribution(c=2, k=1.5, scale=10).rvs((150, 3), random_state=1)
    time, cause = lives.min(axis=1), lives.argmin(axis=1)
    with warnings.catch_warnings(action="ignore"):
        res = bm.BurrXII(time, cause=cause).fit()
        ends = res.conf_int(method="profile")
        for label in range(3):
            alone = bm.BurrXII(time, censoring=bm.RightCensored(observed=cause == label)).fit()
            assert_allclose(ends.filter(like=f"{label}_", axis=0), alone.conf_int(method="profile"))


def test_a_difference_between_groups_is_profiled_in_the_whole():
    rng = np.random.default_rng(1)
    data = {"time": rng.weibull(2, 60), "arm": np.arange(60) % 2}
    model = partial(bm.Weibull.from_formula, "time ~ arm", data, ancillary={"c": "~ arm"})
    res = model().fit()
    for parameter, ends in res.conf_int(method="profile").iterrows():
        falls = [res.llf - model(fixed={parameter: end}).fit().llf for end in ends]
        assert_allclose(falls, stats.chi2.isf(0.05, 1) / 2, rtol=1e-5)


def test_repeated_rows_have_the_ends_of_the_distinct_ones():
    rng = np.random.default_rng(2)
    res = bm.Weibull.from_formula(
        "time ~ x", {"time": rng.weibull(2, 30), "x": [2, 0, 1] * 10}
    ).fit()
    each = [res.quantile(0.1, exog={"x": x}, method="profile").iloc[0] for x in (2, 0, 1)]
    assert_allclose(res.quantile(0.1, method="profile"), each * 10, rtol=1e-6)
