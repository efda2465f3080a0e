"""Intervals, tests and goodness of fit, against separate computations and by simulation."""

import numpy as np
import pandas as pd
import pytest
from cases import (
    FAMILIES,
    KINDS,
    TRUTH,
    arguments,
    model_of,
    name,
    quietly,
    regression_frame,
    regression_model,
)
from independent import battery_sample, burr12_loglike
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm
from burrmodels.censoring.nonparametric import kaplan_meier, turnbull

CUT = stats.chi2.ppf(0.95, 1) / 2
FUNCTIONS = {
    "reliability": ((2.0,), lambda law: law.sf(2.0)),
    "hazard": ((2.0,), lambda law: law.pdf(2.0) / law.sf(2.0)),
    "cumulative_hazard": ((2.0,), lambda law: -law.logsf(2.0)),
    "quantile": ((0.1,), lambda law: law.ppf(0.1)),
    "mean_life": ((), lambda law: law.mean()),
}


def regular_fit(family):
    fixed = {"tilt": 0.4} if family is bm.ExtendedBurrXII else {}
    return model_of(family, "right", 600, seed=1, fixed=fixed).fit()


def function_of_logs(res, member):
    def value(logs):
        params = dict(zip(res.params.index, np.exp(logs), strict=True))
        return float(FUNCTIONS[member][1](res.model.distribution(**params, **res.model.fixed)))

    return value


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("member", FUNCTIONS)
@pytest.mark.usefixtures("large_sample")
def test_delta_method(family, member):
    res, points = regular_fit(family), FUNCTIONS[member][0]
    function, logs = function_of_logs(res, member), np.log(res.params.to_numpy())
    gradient = approx_fprime(logs, function, centered=True).ravel() / res.params
    value, error, z = (
        function(logs),
        np.sqrt(gradient @ res.cov_params() @ gradient),
        np.array([-1, 1]) * stats.norm.ppf(0.95),
    )
    wald = getattr(res, member)(*points, alpha=0.1, method="wald")
    assert_allclose(wald.iloc[0], [value, error, *(value + z * error)], rtol=1e-6)
    expected = value * np.exp(z * error / value)
    if member == "reliability":
        expected = special.expit(special.logit(value) + z * error / (value * (1 - value)))
    for method in ["transformed"] + [None] * (member != "cumulative_hazard"):
        table = getattr(res, member)(*points, alpha=0.1, method=method)
        assert_allclose(table.iloc[0, 2:], expected, rtol=1e-6)


@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrX, bm.BurrIII], ids=name)
@pytest.mark.parametrize("member", ["reliability", "hazard", "quantile", "mean_life"])
def test_profile_ends_are_the_extremes_of_the_likelihood_region(family, member):
    res = regular_fit(family)
    function, logs = function_of_logs(res, member), np.log(res.params.to_numpy())
    root = np.linalg.cholesky(res.cov_params() / np.outer(res.params, res.params))
    region = {
        "type": "ineq",
        "fun": lambda x: res.model.loglike(np.exp(logs + root @ x)) - res.llf + CUT,
    }
    table = getattr(res, member)(*FUNCTIONS[member][0], method="profile")
    for sign, end in ((1, "lower"), (-1, "upper")):
        found = optimize.minimize(
            lambda x, sign=sign: sign * function(logs + root @ x) / table["std_err"].item(),
            0 * logs,
            constraints=region,
            bounds=[(-3, 3)] * len(logs),
            tol=1e-9,
        )
        assert table[end].item() == pytest.approx(function(logs + root @ found.x), rel=1e-5)


@pytest.mark.parametrize(
    "model",
    [model_of(bm.BurrXII, "interval", 150), model_of(bm.BurrX, "koziol-green", 60)],
    ids=repr,
)
def test_profile_ends_of_parameters_match_fits_with_them_fixed(model):
    res = model.fit()
    for parameter, ends in res.conf_int(method="profile").iterrows():
        refits = [
            quietly(type(model)(model.endog, censoring=model.censoring, fixed={parameter: end}))
            for end in ends
        ]
        assert_allclose([each.llf for each in refits], res.llf - CUT, atol=1e-6)
        assert_allclose(res.profile(parameter, ends)["deviance"], 2 * CUT, atol=1e-6)
        assert res.profile(parameter)["deviance"].agg(["min", "max"]).round().tolist() == [0, 11]


def test_profile_of_a_coefficient():
    res = regression_model().fit()
    for end in res.conf_int(method="profile").loc["dose"]:
        assert regression_model(fixed={"dose": end}).fit().llf == pytest.approx(
            res.llf - CUT, abs=1e-6
        )


@pytest.mark.parametrize(
    # In the last three, the Pareto limit is a branch of its own, and the highest.
    "seed",
    [
        pytest.param(s, marks=[pytest.mark.slow] * (s not in (*range(12), 22, 55, 84)))
        for s in range(150)
    ],
)
@pytest.mark.sampled(3)
@pytest.mark.mostly_slow(3)
def test_profiles_span_the_whole_family_on_hard_data(seed):
    time, observed = battery_sample(seed)
    time, observed = time[:30], observed[:30]
    res, y = quietly(bm.BurrXII(time, censoring=bm.RightCensored(observed=observed))), np.log(time)

    def highest(p, log_time):
        """The best likelihood among the laws whose p-quantile is there."""

        def negative(x):
            log_k = np.clip(x[1], -22, 22)
            gain = -np.log1p(-p) / np.exp(log_k)
            log_c = x[0] + np.logaddexp(0, -log_k) - np.log(y.std())
            location = log_time - (gain + np.log(-np.expm1(-gain))) / np.exp(log_c)
            return -burr12_loglike(log_c, log_k, location, y, observed)

        options = {"xatol": 1e-6, "fatol": 1e-9}
        starts = [(x, log_k) for log_k in (-9, -4, -1, 1, 5) for x in (-0.5, 0.5)]
        inside = -min(
            optimize.minimize(negative, x, method="Nelder-Mead", options=options).fun
            for x in starts
        )
        # The simplex can miss the Pareto limit, whose best threshold is often the first failure.
        threshold = min(y[observed].min(), log_time - 1e-6) - np.geomspace(1e-9, 10, 4000)
        c = -np.log1p(-p) / (log_time - threshold)
        exposure = np.maximum(y[:, None] - threshold, 0).sum(axis=0)
        return max(inside, (observed.sum() * np.log(c) - c * exposure).max() - y[observed].sum())

    for end in res.quantile(0.2, method="profile").iloc[0, 2:]:
        assert highest(0.2, np.log(end)) == pytest.approx(res.llf - CUT, abs=2e-3)
    for end in res.reliability(np.median(time), method="profile").iloc[0, 2:]:
        assert highest(1 - end, np.log(np.median(time))) == pytest.approx(res.llf - CUT, abs=2e-3)


def test_simulated_intervals_match_the_exact_ones_for_the_exponential():
    plan = bm.TypeII(12, 5)
    res = bm.Weibull([1.0, 2.0, 2.5, 4.0, 6.0], censoring=plan, fixed={"c": 1}).fit()
    ratio, scale = stats.chi2.ppf([0.025, 0.975], 10) / 10, res.params["scale"]
    options = {"replications": 19_999, "seed": 1}
    assert_allclose(
        res.conf_int(method="calibrated", **options).iloc[0], scale / ratio[::-1], rtol=0.03
    )
    assert_allclose(res.conf_int(method="bootstrap", **options).iloc[0], scale * ratio, rtol=0.03)
    table = res.reliability(3, method="calibrated", **options)
    assert_allclose(table.iloc[0, 2:], np.exp(-3 * ratio[::-1] / scale), rtol=0.01)
    assert table.attrs == {"method": ["calibrated"] * len(table), "failed": 0, "at_limit": 0}


@pytest.mark.parametrize("kind", KINDS)
def test_every_censoring_can_be_resampled_and_mimicked(kind):
    res = model_of(bm.Weibull, kind, 150).fit()
    assert_allclose(res.bootstrap(299, seed=1).bse, res.bse, rtol=0.25)
    width = res.conf_int(method="profile").diff(axis=1)[1]
    calibrated = res.conf_int(method="calibrated", replications=299, seed=1)
    assert ((calibrated - res.conf_int(method="profile")).abs().max(axis=1) < 0.15 * width).all()
    assert res.goodness_of_fit("cvm", 49, seed=1).pvalue > 0.02
    assert (
        quietly(bm.Lomax(**arguments(bm.BurrX, kind, 150))).goodness_of_fit("ad", 49, seed=1).pvalue
        == 0.02
    )


def test_the_bootstrap_keeps_each_flag_with_its_time():
    res = regression_model(bm.Weibull).fit()
    mean, spread, draws = res.bootstrap(nrep=400, seed=2)
    assert draws.shape == (400, 5) and ((mean - res.params).abs() < 0.6 * res.bse).all()
    assert_allclose(spread, regression_model(bm.Weibull).fit(cov_type="HC0").bse, rtol=0.25)


def test_refits_that_fail_or_hit_a_limit_are_counted():
    res = bm.Weibull([0.5, 0.8], censoring=bm.TypeI(10, 1)).fit()
    with pytest.warns(ConvergenceWarning, match=r"\d+ of 999 refits gave no estimate"):
        found = res.bootstrap(seed=1)
    assert found.failed + len(found.params) == 999
    assert found.failed / 999 == pytest.approx(
        res.reliability(1)["estimate"].item() ** 10, abs=0.03
    )
    found = model_of(bm.BurrXII, "complete", 25).fit().bootstrap(199, seed=1)
    assert found.at_limit == np.isinf(found.params).any(axis=1).sum() > 0


@pytest.mark.parametrize("method", ["bootstrap", "calibrated"])
def test_too_few_replications_for_alpha_are_flagged(method):
    with pytest.warns(UserWarning, match="at least 2000"):
        model_of(bm.Weibull, "complete", 20).fit().conf_int(0.001, method, replications=99)


def test_likelihood_ratio_tests():
    given = arguments(bm.BurrXII, "right", 60)
    full, weibull, fisk = (
        family(**given).fit() for family in (bm.BurrXII, bm.Weibull, bm.LogLogistic)
    )
    statistic = 2 * (full.llf - fisk.llf)
    assert full.compare_lr_test(fisk) == pytest.approx((statistic, stats.chi2.sf(statistic, 1), 1))
    statistic = 2 * (full.llf - weibull.llf)
    assert full.compare_lr_test(weibull) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 1) / 2, 1)
    )
    assert (
        regression_model().fit().compare_lr_test(regression_model(formula="time ~ dose").fit())[2]
        == 2
    )
    for larger, smaller in ((fisk, full), (weibull, fisk), (full, bm.BurrX(**given).fit())):
        with pytest.raises(ValueError, match="not a special case"):
            larger.compare_lr_test(smaller)
    with pytest.raises(ValueError, match="not a special case"):
        regression_model(formula="time ~ site").fit().compare_lr_test(
            regression_model(formula="time ~ dose").fit()
        )
    with pytest.raises(ValueError, match="other data"):
        full.compare_lr_test(bm.Weibull(given["endog"]).fit())


@pytest.mark.slow
def test_the_likelihood_ratio_at_the_weibull_edge_has_its_size():
    rng = np.random.default_rng(1)
    samples = (rng.weibull(2, 1000) for _ in range(1500))
    pvalues = np.array(
        [quietly(bm.BurrXII(x)).compare_lr_test(bm.Weibull(x).fit())[1] for x in samples]
    )
    assert 0.03 < (pvalues < 0.05).mean() < 0.065 and 0.45 < (pvalues == 1).mean() < 0.6


def test_cox_snell_residuals_sum_to_the_failures():
    given = arguments(bm.Weibull, "truncated", 100)
    res = bm.Weibull(**given).fit()
    law = stats.weibull_min(res.params["c"], scale=res.params["scale"])
    assert_allclose(res.resid_cox_snell, law.logsf(given["entry"]) - law.logsf(given["endog"]))
    assert res.resid_cox_snell.sum() == pytest.approx(given["censoring"].observed.sum())


def test_statistics_for_complete_data_are_the_classical_ones():
    x = bm.datasets.load_insulating_fluid()["time"]
    res = bm.Weibull(x).fit()
    cdf = res.get_distribution().cdf
    u = np.sort(cdf(x))
    darling = -19 - np.mean((2 * np.arange(19) + 1) * np.log(u * (1 - u[::-1])))
    expected = {
        "ks": stats.kstest(x, cdf).statistic,
        "cvm": stats.cramervonmises(x, cdf).statistic,
        "ad": darling,
    }
    for statistic, value in expected.items():
        assert res.goodness_of_fit(statistic, 9).statistic == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("kind", ["right", "truncated"])
def test_nonparametric_estimates_match_statsmodels(kind):
    given = arguments(bm.Weibull, kind, 80)
    time, entry = np.ceil(5 * given["endog"]) / 5, given.get("entry")
    peer = SurvfuncRight(time, given["censoring"].observed.astype(int), entry=entry)
    rows = bm.Weibull(time, censoring=given["censoring"], entry=entry)._problem.rows
    for estimator in (kaplan_meier, turnbull):
        times, survival = (part[0] for part in estimator(rows))
        assert_allclose(
            survival[np.searchsorted(times, peer.surv_times, "right") - 1],
            peer.surv_prob,
            atol=1e-6,
        )


def test_turnbull_on_current_status_data_is_isotonic_regression():
    failed, look = np.array([0, 1, 0, 0, 1, 1, 0, 1]) == 1, np.arange(1.0, 9.0)
    censoring = bm.IntervalCensored(upper=np.where(failed, look, np.inf))
    times, survival = turnbull(
        bm.Weibull(np.where(failed, 0, look), censoring=censoring)._problem.rows
    )
    found = pd.Series(1 - survival[0], times[0]).groupby(level=0).last()
    assert_allclose(found[look], np.array([0, 1, 1, 1, 2, 2, 2, 3]) / 3, atol=1e-5)


def test_cluster_and_sandwich_covariances():
    frame = regression_frame().assign(batch=np.arange(120) // 6)
    model = regression_model(frame=frame)
    res = model.fit(cov_type="cluster", cov_kwds={"groups": "batch"})
    bread, scores = np.linalg.inv(model.hessian(res.params)), model.score_obs(res.params)
    totals = pd.DataFrame(scores).groupby(frame["batch"]).sum().to_numpy()
    assert_allclose(
        res.cov_params(), 20 / 19 * 119 / 114 * bread @ totals.T @ totals @ bread, rtol=1e-4
    )
    assert_allclose(
        model.fit(cov_type="HC0").cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-4
    )
    with pytest.warns(UserWarning, match="not robust"):
        res.conf_int(method="profile")


HARDEST = [
    (
        bm.BurrX,
        {"k": 2, "rate": 3},
        None,
        bm.ProgressiveHybrid([2, 1, 2, 3, 1, 3, 2, 2, 3, 1], 0.8),
        0.5,
    ),
    (
        bm.ExtendedBurrXII,
        {"c": 3, "k": 1.8},
        {"tilt": 0.5, "scale": 1},
        bm.ProgressiveHybrid([4, 2, 4, 3, 2, 4, 2, 4, 3, 2], 0.9),
        0.4,
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("family", "params", "fixed", "plan", "time"), HARDEST, ids=name)
@pytest.mark.sampled(2)
def test_calibrated_intervals_cover(family, params, fixed, plan, time):
    estimators = {"calibrated": bm.MLE(interval="calibrated", replications=199)}
    table = bm.monte_carlo(
        family, params, fixed, {"CS1": plan}, estimators, [time], 2000, seed=1
    ).table
    assert (
        table["coverage"].iloc[:3].between(0.935, 0.965).all()
    )  # both parameters, and reliability


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "statistic"), [("progressive-hybrid", "ks"), ("right", "cvm"), ("type-i", "ad")]
)
@pytest.mark.sampled(3)
def test_goodness_of_fit_has_its_size(kind, statistic):
    fits = (
        model_of(bm.BurrXII, kind, 40, seed, fixed={"scale": TRUTH[bm.BurrXII]["scale"]}).fit()
        for seed in range(2000)
    )
    pvalues = np.array(
        [res.goodness_of_fit(statistic, 99, seed=10**6 + i).pvalue for i, res in enumerate(fits)]
    )
    print(f"{kind}, {statistic}: rejected in {(pvalues <= 0.05).mean():.2%}")
    assert 0.035 <= (pvalues <= 0.05).mean() <= 0.065
