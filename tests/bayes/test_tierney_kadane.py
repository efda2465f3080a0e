"""Tierney and Kadane's approximation, against closed forms and quadrature."""

import pickle

import numpy as np
import pytest
from cases import regression_model
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm

METHOD = "tierney-kadane"
PRIORS = {"c": bm.Gamma(2, 1), "k": bm.Gamma(3, 2)}
LOSSES = [bm.SquaredError(), bm.Linex(1.5), bm.Linex(-1), bm.GeneralEntropy(2)]


def model_of(copies):
    """One sample of ten, repeated, so that only n changes."""
    times = stats.burr12(2, 1.5).ppf((np.arange(10) + 0.5) / 10)
    flags = bm.RightCensored(observed=np.arange(10) % 5 != 3)
    return bm.BurrXII(times, censoring=flags, freq_weights=[copies] * 10, fixed={"scale": 1})


def on_a_grid(model):
    """Return c, k and the posterior's weight at the nodes of a trapezoid rule in their logs."""
    res = model.fit()
    axes = np.log(res.params.to_numpy()) + np.outer(np.linspace(-9, 9, 121), res.bse / res.params)
    c, k = (np.exp(each).ravel() for each in np.meshgrid(*axes.T))
    law, x = stats.burr12(c[:, None], k[:, None]), model.endog
    rows = np.where(model.censoring.observed, law.logpdf(x), law.logsf(x))
    log_prior = 2 * np.log(c) - c + 3 * np.log(k) - 2 * k
    return c, k, special.softmax(rows @ model.freq_weights + log_prior)


def under(loss, g, weights):
    if isinstance(loss, bm.Linex):
        return -np.log(weights @ np.exp(-loss.h * g)) / loss.h
    power = -getattr(loss, "a", -1)
    return (weights @ g**power) ** (1 / power)


def test_the_error_falls_as_the_square_of_the_sample_size_under_every_loss():
    errors = []
    for copies in (8, 16, 32):
        model = model_of(copies)
        post, (c, k, weights) = model.fit_bayes(PRIORS, METHOD), on_a_grid(model)
        found, exact = [], []
        for loss in LOSSES:
            found += [*post.estimate(loss), post.reliability(0.8, loss=loss)["estimate"].item()]
            exact += [under(loss, g, weights) for g in (c, k, (1 + 0.8**c) ** -k)]
        signed = post.derive(lambda params: np.log(params["c"] / params["k"]))
        errors.append(
            np.abs(np.subtract(found + [signed.iat[0, 0]], exact + [weights @ np.log(c / k)]))
        )
    orders = np.diff(np.log2(errors), axis=0)
    assert_allclose(orders, -2, atol=0.2)
    assert errors[0].max() < 2e-3


def test_a_gamma_posterior_has_stirlings_error_and_its_own_quantiles():
    times = np.expm1(np.arange(1.0, 21.0) / 10)
    post = bm.Lomax(times, fixed={"scale": 1}).fit_bayes({"k": bm.Gamma(2, 1)}, METHOD)
    shape, rate = 22, 22.0
    # Laplace's method in log k is Stirling's formula for each gamma function.
    expected = (shape + 1) ** (shape + 0.5) / shape ** (shape - 0.5) / np.e / rate
    assert post.params["k"] == pytest.approx(expected, rel=1e-10)
    law = stats.gamma(shape, scale=1 / rate)
    assert post.bse["k"] == pytest.approx(law.std(), rel=1e-3)
    assert post.estimate(bm.AbsoluteError())["k"] == pytest.approx(law.median(), rel=3e-4)
    assert_allclose(post.conf_int(method="equal-tailed").iloc[0], law.interval(0.95), rtol=3e-3)
    lower, upper = post.conf_int().iloc[0]
    assert law.pdf(lower) == pytest.approx(law.pdf(upper), rel=0.03)
    assert post.reliability([0, np.inf]).to_numpy().tolist() == [[1, 0, 1, 1], [0, 0, 0, 0]]


def test_a_regression_agrees_with_a_long_sample_and_opens_again():
    model = regression_model(bm.Weibull)
    post = model.fit_bayes({"c": bm.Gamma(2, 1)}, METHOD)
    long = model.fit_bayes({"c": bm.Gamma(2, 1)}, "importance", draws=60_000, seed=1)
    assert post.converged and (abs(post.params - long.params) < 0.02 * long.bse).all()
    assert_allclose(post.cov_params(), long.cov_params(), rtol=0.05, atol=2e-4)
    rows = {"dose": [1, 3], "site": ["a", "b"]}
    for ask in (
        lambda res: res.quantile(0.1, exog=rows, method="equal-tailed"),
        lambda res: res.contrast("reliability", 5, exog=rows, reference={"dose": 0, "site": "a"}),
        lambda res: res.time_ratios(),
    ):
        table = ask(post)
        assert (abs(table - ask(long)).max(axis=1) < 0.1 * table["std_err"]).all()
        assert_allclose(ask(pickle.loads(pickle.dumps(post))), table, rtol=1e-7)
    assert METHOD in str(post.summary())


def test_a_study_approximates_each_sample_as_a_user_would():
    estimators = {
        "batch": bm.Bayes(PRIORS, METHOD),
        "loop": lambda model: model.fit_bayes(PRIORS, METHOD),
    }
    plans = {"A": bm.TypeII(30, 20)}
    study = bm.monte_carlo(
        bm.BurrXII, {"c": 2, "k": 1.5}, {"scale": 1}, plans, estimators, 1, 5, seed=1
    )
    batch, loop = (study.estimates.xs(kind, level="estimator").astype(float) for kind in estimators)
    assert_allclose(batch, loop, rtol=1e-7)


def test_where_it_cannot_be_trusted_it_says_so():
    times = bm.datasets.load_relief_times()["time"]
    with pytest.warns(ConvergenceWarning, match="end of a prior's range"):
        assert not bm.Weibull(times).fit_bayes({"c": stats.uniform(0, 6)}, METHOD).converged
    with pytest.raises(ValueError, match="smooth peak"):
        bm.Weibull(times).fit_bayes({"c": stats.uniform(0, 3)}, METHOD)
    with pytest.warns(ConvergenceWarning, match="far from normal"):
        assert (
            not bm.Lomax([], censoring=bm.TypeI(5, 1), fixed={"scale": 1})
            .fit_bayes({"k": bm.Gamma(0.5, 1)}, METHOD)
            .converged
        )
    post = bm.Lomax([1.0, 3.0], fixed={"scale": 1}).fit_bayes({"k": bm.Gamma(2, 1)}, METHOD)
    with pytest.warns(ConvergenceWarning, match="is NaN: Tierney and Kadane's"):
        assert post.estimate(bm.Linex(-5)).isna().all()
    with pytest.raises(ValueError, match="cannot give draws"):
        post.draws  # noqa: B018
