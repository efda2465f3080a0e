"""The default sampler with many parameters, and the diagnostics that judge it."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import model_of, regression_model
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm
from burrmodels import storage
from burrmodels.bayes import diagnostics
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.target import Target

with warnings.catch_warnings(action="ignore"):
    import arviz

RELIEF = bm.datasets.load_relief_times()["time"]
STUCK = np.loadtxt(Path(__file__).with_name("stuck_walkers.csv"), delimiter=",")
SHAPE, INTERCEPT, EFFECT = stats.lognorm(0.5, scale=1.5), stats.norm(0, 0.5), stats.norm(0, 1)


def grouped(life, size):
    """Return a model with `size` parameters, of about six units a group, and its priors."""
    data = {"t": life.clip(max=1.5), "d": life < 1.5, "g": np.arange(len(life)) % (size - 1)}
    model = bm.Weibull.from_formula("t ~ C(g)", data, censoring=bm.RightCensored(observed="d"))
    return model, dict.fromkeys(model.exog_names, EFFECT) | {"Intercept": INTERCEPT, "c": SHAPE}


def groups(size):
    return grouped(np.random.default_rng(0).weibull(1.5, 6 * size), size)


def quadrature(model):
    """Return the posterior means. Given c and the intercept, each group's integral is its own."""
    c, place = np.geomspace(0.5, 3.5, 161), np.linspace(-6, 7, 1301)
    time, failed = model.endog, model.censoring.observed
    group = np.arange(len(time)) % (model.nparams - 1)
    kernel = EFFECT.pdf(place[:, None] - place[300:900:2])
    height = (SHAPE.logpdf(c) + np.log(c))[:, None] + INTERCEPT.logpdf(place[300:900:2])
    effects = []
    for number in range(model.nparams - 1):
        own = group == number
        w = c[:, None, None] * (np.log(time[own]) - place[:, None])
        loglike = (failed[own] * (w + np.log(c)[:, None, None]) - np.exp(w)).sum(axis=2)
        if number == 0:
            height = height + loglike[:, 300:900:2]
            continue
        mass = np.exp(loglike) @ kernel
        effects.append((np.exp(loglike) * place) @ kernel / mass - place[300:900:2])
        height = height + np.log(mass)
    weights = np.exp(height - height.max())
    values = [place[300:900:2], *effects, c[:, None]]
    return pd.Series([(weights * x).sum() / weights.sum() for x in values], model.exog_names)


def errors(size, seeds):
    """Return each run's misses of quadrature, in reported Monte Carlo errors."""
    model, priors = groups(size)
    expected, found = quadrature(model), []
    for seed in seeds:
        post = model.fit_bayes(priors, seed=seed)
        assert post.converged
        found.append((post.params - expected) / post.diagnostics["mcse"])
    return np.array(found)


@pytest.mark.parametrize("size", [10, 30])
def test_posterior_means_against_quadrature(size):
    assert np.abs(errors(size, [0])).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 50, 100, 200])
@pytest.mark.sampled(4)
def test_posterior_means_against_quadrature_for_ten_seeds(size):
    found = errors(size, range(10))
    print(
        f"{size} parameters: worst {np.abs(found).max():.2f}, rms {np.sqrt(np.mean(found**2)):.2f}"
    )
    assert np.abs(found).max() < 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_simulation_based_calibration_with_fifty_parameters(full):
    rng, ranks = np.random.default_rng(3), []
    for _ in range(200 if full else 50):
        truth = np.r_[INTERCEPT.rvs(1, rng), EFFECT.rvs(48, rng), SHAPE.rvs(1, rng)]
        scales = np.exp(truth[0] + np.append(0, truth[1:-1]))[np.arange(300) % 49]
        model, priors = grouped(scales * rng.weibull(truth[-1], 300), 50)
        last = model.fit_bayes(priors, draws=190, chains=19, seed=rng).draws.to_numpy()[-19:]
        higher = sum(model.loglike(draw) < model.loglike(truth) for draw in last)
        ranks.append([*(last < truth).sum(axis=0), higher])
    ranks = np.array(ranks) // 2
    pvalues = [stats.chisquare(np.bincount(x, minlength=10)).pvalue for x in ranks.T]
    print(f"c: p = {pvalues[-2]:.3f}; log-likelihood: {pvalues[-1]:.3f}; least: {min(pvalues):.4f}")
    assert min(pvalues[-2:]) > 0.01 and min(pvalues) > 0.01 / len(pvalues)


@pytest.mark.parametrize(
    "model",
    [
        regression_model(ancillary={"c": "~ site", "k": "~ dose"}),
        regression_model(bm.BurrIII, "time ~ dose", cause="site", masked="c"),
        model_of(bm.BurrX, "interval", 40, cure=True, stress=bm.StepStress(2)),
        model_of(bm.ExtendedBurrXII, "koziol-green", 40, fixed={"scale": 3}),
    ],
)
def test_the_gradient_that_trajectories_follow(model):
    priors = {"k": stats.halfcauchy()} if "k" in model.exog_names else {}
    target = Target(Posterior(model._likelihood, priors))
    size, first = model.nparams, np.zeros(1, int)
    x = target.from_theta(target.posterior.mode.theta, first) + 0.1 * np.cos(np.arange(size))
    value, gradient = target.density_and_gradient(x, first)
    above, below = (
        target.density(x + way * 1e-6 * np.eye(size), first.repeat(size))[0] for way in (1, -1)
    )
    assert_allclose(value, target.density(x, first)[0])
    assert_allclose(gradient[0], (above - below) / 2e-6, rtol=1e-5, atol=1e-5)


def chains_of(kind):
    rng = np.random.default_rng(1)
    chains = rng.standard_normal((401, 8))
    changed = {
        "sound": chains,
        "ties": chains.round(1),
        "one stuck": np.where(np.arange(8) == 0, 0.3, chains),
        "drifting": chains + np.linspace(0, 1.5, 401)[:, None],
        "unequal spread": chains * (1 + np.arange(8) % 2),
        "slow": chains[::20].repeat(20, axis=0),
        "the stuck walkers": STUCK,
    }
    return changed[kind]


@pytest.mark.parametrize(
    "kind",
    ["sound", "ties", "one stuck", "drifting", "unequal spread", "slow", "the stuck walkers"],
)
def test_the_verdict_is_that_of_arviz(kind):
    chains, layout = chains_of(kind), bm.Exponential([1.0], [1.0])._layout
    draws = Draws(layout, chains.reshape(1, -1, 1), chains=chains.shape[1])
    with warnings.catch_warnings(action="ignore"):
        data = arviz.convert_to_dataset(chains.T)
    rhat = float(arviz.rhat(data)["x"])
    # The tails are named, since ArviZ 1 takes others by default.
    bulk, tail = arviz.ess(data, method="bulk"), arviz.ess(data, method="tail", prob=(0.05, 0.95))
    sizes = [float(bulk["x"]), float(tail["x"])]
    assert draws.mixing.rhat.item() == pytest.approx(rhat, rel=1e-4)
    if kind in ("sound", "ties", "slow"):
        assert_allclose(np.ravel(draws.mixing[:2]), sizes, rtol=0.1)
    assert draws.mixed[0] == (rhat <= 1.01 and min(sizes) >= 400) == (kind in ("sound", "ties"))


@pytest.mark.parametrize("method", ["emcee", "gibbs"])
@pytest.mark.parametrize("draws", [300, 10_000])
@pytest.mark.mostly_slow(2)
def test_converged_agrees_with_arviz(method, draws):
    with warnings.catch_warnings(action="ignore"):
        post = bm.BurrXII(RELIEF).fit_bayes(method=method, draws=draws, seed=1)
        table = arviz.summary(post.to_arviz(), round_to="none")
    passes = table["r_hat"].max() <= 1.01 and table[["ess_bulk", "ess_tail"]].min(axis=None) >= 400
    assert post.converged == passes == (draws > 300)
    assert_allclose(post.diagnostics["rhat"], table["r_hat"], rtol=1e-3)


def test_stuck_walkers_from_an_earlier_release_open_as_not_converged(monkeypatch):
    post = bm.Weibull(RELIEF, fixed={"scale": 1}).fit_bayes(seed=1)
    monkeypatch.setattr(storage, "FORMAT", 3)
    sound = pickle.dumps(post)
    post._answer = Draws(post._answer.layout, np.log(STUCK).reshape(1, -1, 1), None, 400, [0.07])
    stuck = pickle.dumps(post)
    monkeypatch.undo()
    assert pickle.loads(sound).converged and not pickle.loads(stuck).converged
    assert diagnostics.mixing(STUCK).rhat > 2


def test_a_run_goes_on_until_it_has_mixed():
    model = model_of(bm.ExtendedBurrXII, "right", 30)
    post = model.fit_bayes(draws=2000, chains=20, seed=1)
    assert post.converged and post.draws.shape == (2000, 4)


def test_a_name_with_a_slash_reaches_arviz():
    post = regression_model(bm.Weibull, "time ~ I(1 / (1 + dose))").fit_bayes(seed=1)
    assert "I(1 ÷ (1 + dose))" in post.to_arviz().posterior


def test_the_median_stands_in_where_there_is_no_mean():
    plan, known = bm.Inspection(50, [2, 5], [30, 12]), {"c": 2, "scale": 1}
    model = bm.BurrXIIInspection([], censoring=plan, fixed=known)
    post = model.fit_bayes({"k": bm.Gamma(2, 3)}, method="exact")
    law = bm.BurrXII.distribution(k=post.estimate(bm.AbsoluteError())["k"], **known)
    with pytest.warns(ConvergenceWarning, match="the estimate is the posterior median"):
        row, predicted = post.quantile(0.1).iloc[0], post.predict()
    assert_allclose([row["estimate"], predicted.item()], law.ppf([0.1, 0.5]), rtol=1e-5)
    assert row["std_err"] == np.inf and row["lower"] < row["estimate"] < row["upper"]


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_the_newer_kind_of_scipy_law_as_a_prior():
    model = bm.Weibull(RELIEF, fixed={"scale": 1})
    pairs = [
        (stats.Normal(mu=4, sigma=1), stats.norm(4, 1)),
        (stats.Uniform(a=5, b=6), stats.uniform(5, 1)),
        (2 * stats.make_distribution(stats.gamma)(a=3), stats.gamma(3, scale=2)),
    ]
    for new, old in pairs:
        found, expected = (model.fit_bayes({"c": prior}, "exact") for prior in (new, old))
        assert_allclose(found.params, expected.params, rtol=1e-7)
    post = model.fit_bayes({"c": pairs[0][0]}, seed=1)
    assert "Prior of c: Normal(mu=4.0, sigma=1.0)" in str(
        pickle.loads(pickle.dumps(post)).summary()
    )
