"""A threshold before which no unit fails."""

import pickle

import numpy as np
import pytest
from cases import quietly
from numpy.testing import assert_allclose
from scipy import optimize, stats
from textbook import assert_derivatives

import burrmodels as bm

BEARINGS = bm.datasets.load_ball_bearings()["time"].to_numpy()
SHARES = (np.arange(40) + 0.5) / 40
CUT = stats.chi2.isf(0.05, 1) / 2


@pytest.mark.parametrize(("unit", "shift"), [(1, 0), (1e-6, 0), (1, 1e5)])
def test_the_ball_bearings(unit, shift):
    res = bm.Weibull(unit * BEARINGS + shift, threshold=True).fit()
    assert res.llf + 23 * np.log(unit) == pytest.approx(-112.821617, abs=1e-6)
    found = (res.params - [0, 0, shift]) / [1, unit, unit]
    assert_allclose(found, [1.59647528, 63.85625, 14.861678], rtol=1e-5)
    assert res.converged and list(res.params.index) == ["c", "scale", "threshold"]


def test_tables_are_those_of_the_shifted_law():
    res = bm.Weibull(BEARINGS, threshold=True).fit()
    c, scale, threshold = res.params
    law, times, wald = stats.weibull_min(c, threshold, scale), [5, 16, 60], {"method": "wald"}
    pairs = [
        (res.reliability(times, **wald), law.sf(times)),
        (res.reliability(60, given=5, **wald), law.sf(60)),
        (res.hazard(times, **wald), law.pdf(times) / law.sf(times)),
        (res.quantile([0, 0.1], **wald), law.ppf([0, 0.1])),
        (res.mean_life(**wald), law.mean()),
        (res.restricted_mean([5, 60], **wald), [5, law.expect(ub=60) + 60 * law.sf(60)]),
        (res.tail_mean(0.9, **wald), law.expect(lb=law.ppf(0.9), conditional=True)),
    ]
    for table, expected in pairs:
        assert_allclose(table["estimate"], expected, rtol=1e-8)
        assert np.isfinite(table).all(axis=None)
    assert res.get_distribution().std() == pytest.approx(law.std())


def test_the_likelihood_of_every_kind_of_row_on_either_side_of_the_threshold():
    lower = np.array([4.0, 5.0, 1.0, 1.0, 0.0, 3.0, 6.0, 2.5])
    upper = np.array([4.0, np.inf, np.inf, 3.0, 7.0, 3.0001, 9.0, 2.5])
    entry = np.array([1.0, 3.0, 0.0, 0.5, 0.0, 0.0, 2.2, 0.0])
    until = np.array([8.0, np.inf, np.inf, 9.0, 7.5, np.inf, np.inf, np.inf])
    plan = bm.IntervalCensored(upper=upper)
    model = bm.Weibull(lower, censoring=plan, entry=entry, right_truncation=until, threshold=True)
    law = stats.weibull_min(1.7, 2.0, 3.0)
    seen = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    expected = np.log(seen / (law.sf(entry) - law.sf(until))).sum()
    assert model.loglike([1.7, 3.0, 2.0]) == pytest.approx(expected, rel=1e-10)
    assert_derivatives(model, np.array([1.7, 3.0, 2.0]))
    assert model.loglike([1.7, 3.0, 2.6]) == -np.inf


def test_reliability_before_the_fitted_threshold_has_a_profile_bound():
    res = bm.Weibull(BEARINGS, threshold=True).fit()
    estimate, _, lower, upper = res.reliability(10).iloc[0]
    assert estimate == upper == 1 > lower

    def loss(x):
        scale = (10 - x[1]) / (-np.log(lower)) ** (1 / x[0])
        return -stats.weibull_min.logpdf(BEARINGS, x[0], x[1], scale).sum()

    held = optimize.minimize(loss, [2, 2], bounds=[(1, 5), (0, 9.9)], tol=1e-12)
    assert res.llf + held.fun == pytest.approx(CUT, abs=1e-4)
    # Where even the lowest likely threshold is later, no unit can have failed.
    late = bm.Weibull(BEARINGS + 1000, threshold=True).fit()
    assert late.reliability(500)["lower"].item() == 1


@pytest.mark.parametrize("family", [bm.Weibull, bm.GammaLifetime, bm.BurrIII, bm.Exponential])
def test_a_spike_is_never_an_estimate(family):
    model = family(5 + stats.weibull_min(0.7).ppf(SHARES), threshold=True)
    with pytest.raises(bm.InsufficientDataError, match="without a peak.*fit_spacings"):
        model.fit()
    with pytest.raises(bm.InsufficientDataError, match="without a peak"):
        model.fit(dict.fromkeys(model.exog_names, 0.7) | {"threshold": 5}, search=False)


def test_spacings_are_consistent_where_the_likelihood_has_no_peak():
    times = 5 + stats.weibull_min(0.7).rvs(2000, random_state=1)
    res = bm.Weibull(times, threshold=True).fit_spacings()
    assert_allclose(res.params, [0.7, 1, 5], atol=0.06)
    assert res.params["threshold"] == pytest.approx(5, abs=1e-3)

    def loss(x):
        law = stats.weibull_min(x[0], times.min() - np.exp(x[2]), x[1])
        return -np.log(np.diff(law.cdf(np.sort(times)), prepend=0, append=1)).sum()

    best = optimize.minimize(loss, [0.7, 1, -10], method="Nelder-Mead", tol=1e-9).x
    assert_allclose(res.params[:2], best[:2], rtol=1e-5)


def test_a_threshold_that_goes_to_zero_is_a_named_limit():
    with pytest.warns(bm.BoundaryWarning, match="no-threshold limit, as threshold -> 0"):
        res = bm.LogNormal(BEARINGS, threshold=True).fit()
    plain = bm.LogNormal(BEARINGS).fit()
    assert_allclose(res.limit.params, plain.params, rtol=1e-6)
    assert res.compare_lr_test(plain)[:2] == (0, 1)
    again = pickle.loads(pickle.dumps(res))
    assert again.boundary == "no-threshold" and again.model.threshold
    low, high = again.conf_int(method="profile").loc["threshold"]
    assert low == 0 and 5 < high < BEARINGS.min()


def test_a_familys_own_limit_keeps_the_threshold():
    res = quietly(bm.BurrXII(BEARINGS, threshold=True))
    assert res.boundary == "weibull"
    assert_allclose(res.limit.params, [1.59647528, 63.85625, 14.861678], rtol=1e-5)


def test_a_limit_from_which_the_likelihood_rises_to_the_spike_is_no_estimate():
    with pytest.raises(bm.InsufficientDataError, match="without a peak"):
        bm.BurrIII(BEARINGS, threshold=True).fit()


def test_an_ascent_that_stalls_at_the_first_failure_is_no_edge():
    for seed in range(12):
        times = 1 + stats.expon.rvs(size=200, random_state=seed)
        try:
            assert bm.Weibull(times, threshold=True).fit().converged
        except bm.InsufficientDataError:
            assert bm.Weibull(times - 0.9999 * times.min()).fit().params["c"] < 1.02


def test_a_known_threshold_is_a_shift_of_the_data():
    known = bm.BurrIII(BEARINGS, threshold=True, fixed={"threshold": 5}).fit()
    shifted = bm.BurrIII(BEARINGS - 5).fit()
    assert_allclose([known.params, known.bse], [shifted.params, shifted.bse], rtol=1e-6)


@pytest.mark.slow
def test_the_posterior_against_quadrature():
    model = bm.Weibull(BEARINGS, threshold=True, fixed={"c": 0.9, "scale": 60})
    grid = BEARINGS.min() * (1 - np.linspace(0, 1, 4001)[1:-1] ** 4)
    density = stats.weibull_min.pdf(BEARINGS[:, None], 0.9, grid, 60).prod(axis=0) * -np.gradient(
        grid
    )
    post = model.fit_bayes({"threshold": stats.uniform(0, 50)}, seed=1)
    miss = post.params.item() - density @ grid / density.sum()
    assert abs(miss) < 4 * post.diagnostics["mcse"].item() < 0.5


def test_a_study_recovers_the_truth():
    truth, plan = {"c": 2.5, "scale": 3, "threshold": 10}, bm.TypeII(300, 250)
    study = bm.monte_carlo(
        bm.Weibull, truth, None, {"A": plan}, {"ML": bm.MLE()}, None, 40, seed=1,
        model_kwds={"threshold": True},
    )  # fmt: skip
    assert_allclose(study.table["mean"], [2.5, 3, 10], atol=0.15)


def test_refusals():
    flags = np.arange(23) % 2
    refused = {
        "threshold is 5. Give True": {"threshold": 5},
        "a unit had failed by 17.88": {"fixed": {"threshold": 18}},
        "threshold cannot go with cause": {"cause": flags + 1},
        "threshold cannot go with mixture": {"mixture": 2},
        "threshold cannot go with stress": {"stress": bm.StepStress(50)},
        "threshold cannot go with KoziolGreen": {"censoring": bm.KoziolGreen(observed=flags)},
    }
    for message, options in refused.items():
        with pytest.raises(ValueError, match=message):
            bm.Weibull(BEARINGS, **{"threshold": True} | options)


def test_a_free_threshold_has_no_normal_draws():
    with pytest.raises(NotImplementedError, match="free threshold"):
        bm.Weibull(BEARINGS, threshold=True).fit().sample_params(10)
