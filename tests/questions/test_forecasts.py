"""Forecasts, against closed forms and by simulation."""

import numpy as np
import pandas as pd
import pytest
from cases import TRUTH, model_of, quietly, regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import burrmodels as bm
from burrmodels.exceptions import silently
from burrmodels.questions.forecasts import path
from burrmodels.questions.forecasts import times as forecast_times

XII = {"c": 2.5, "k": 1.5, "scale": 3.0}
LEVELS = (np.arange(4000) + 0.5) / 4000
FAILURES = np.array([1.0, 2.0, 2.5, 4.0, 6.0])
EXPOSURE = FAILURES.sum() + 20 * 6


def exponential():
    return bm.Weibull(FAILURES, censoring=bm.TypeII(25, 5), fixed={"c": 1})


def warranty():
    plan = bm.RightCensored(observed=[1, 1, 1, 0, 0, 0])
    return bm.Weibull([1, 2, 3] * 2, censoring=plan, freq_weights=[9, 7, 5, 146, 134, 89])


def rates_by_signed_root():
    """The exponential's root has a closed form, whose inverse is Lambert's function."""
    z = special.ndtri(LEVELS) * np.sqrt(1 + 1 / 5)
    at = -np.exp(-1 - z**2 / 10)
    return -np.where(z < 0, special.lambertw(at), special.lambertw(at, -1)).real * 5 / EXPOSURE


@pytest.mark.parametrize("bayes", [False, True])
def test_forecasts_for_the_exponential_match_closed_forms(bayes):
    if bayes:
        res = exponential().fit_bayes({"scale": bm.Gamma(0, 0)}, "exact")
        rates = stats.gamma(5, scale=1 / EXPOSURE).ppf(LEVELS)
        expected = 20 * (1 - (1 + 14 / EXPOSURE) ** -5)
    else:
        res, rates = exponential().fit(), rates_by_signed_root()
        expected = -20 * np.expm1(-14 * 5 / EXPOSURE)
    waits = [
        optimize.brentq(lambda t, p=p: np.exp(-rates * t).mean() - 1 + p, 0, 1e4)
        for p in (0.5, 0.025, 0.975)
    ]
    table = res.predict_censored(replications=20_000)
    assert table.iloc[0, :2].tolist() == [6, 20]
    assert_allclose(table.iloc[0, 2:] - 6, waits, rtol=1e-3 if bayes else 6e-3)
    counts = stats.binom.cdf(np.arange(21)[:, None], 20, -np.expm1(-rates * 14)).mean(axis=1)
    forecast = res.forecast_failures([20, np.inf], replications=20_000)
    assert forecast["estimate"].tolist() == pytest.approx([expected, 20], rel=1e-3)
    assert forecast.iloc[0, 1:].tolist() == np.searchsorted(counts, [0.025, 0.975]).tolist()
    assert_allclose(res.forecast_failures(within=14, replications=20_000), forecast.iloc[:1])


def test_next_periods_warranty_returns():
    res = warranty().fit()
    table, law = res.forecast_failures(within=1), res.get_distribution()
    age = np.array([1, 2, 3])
    assert table.index.name == "within" and table["estimate"].round(1).item() == 28.6
    assert table["estimate"].item() == pytest.approx(
        (1 - law.sf(age + 1) / law.sf(age)) @ [146, 134, 89], rel=1e-10
    )
    assert res.forecast_failures(within=[0, np.inf]).to_numpy().tolist() == [[0] * 3, [369] * 3]
    assert res.forecast_failures(within=1, replications=99).equals(table)


def test_a_posteriors_forecast_takes_a_loss():
    post = exponential().fit_bayes({"scale": bm.Gamma(0, 0)}, "exact")
    median = -20 * np.expm1(-14 * stats.gamma(5, scale=1 / EXPOSURE).median())
    found = post.forecast_failures(within=14, loss=bm.AbsoluteError())
    assert found["estimate"].item() == pytest.approx(median, rel=2e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "one of until"),
        ({"within": -1}, "within"),
        ({"within": 1, "loss": bm.AbsoluteError()}, "loss is for a posterior"),
    ],
)
def test_bad_forecasts_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        warranty().fit().forecast_failures(**keywords)


def test_a_posteriors_count_is_the_mixture_of_unequal_chances():
    post = regression_model(bm.Weibull).fit_bayes(seed=1, draws=2000)
    left = regression_frame().query("~status")
    design = np.column_stack(
        [np.ones(len(left)), left["site"] == "b", left["site"] == "c", left["dose"]]
    )
    scale, c = np.exp(post.draws.to_numpy()[:, :4] @ design.T), post.draws[["c"]].to_numpy()
    age = left["time"].to_numpy()
    chances = -np.expm1((age / scale) ** c - ((age + 4) / scale) ** c)
    pmf = np.zeros((len(c), len(left) + 1))
    pmf[:, 0] = 1
    for p in chances.T[:, :, None]:
        pmf = pmf * (1 - p) + np.roll(pmf, 1, axis=1) * p
    for alpha in (0.01, 0.05, 0.3):
        estimate, *ends = post.forecast_failures(alpha=alpha, within=4, replications=2000).iloc[0]
        assert_allclose(estimate, chances.sum(axis=1).mean(), rtol=1e-9)
        # The ends are read from 20,000 futures, so a count whose chance is all but a tie may flip.
        levels, error = np.array([alpha / 2, 1 - alpha / 2]), 3 * np.sqrt(alpha / 2 / 20_000)
        low, high = np.searchsorted(pmf.mean(axis=0).cumsum(), [levels - error, levels + error])
        assert ((low <= ends) & (ends <= high)).all()
        if np.lib.NumpyVersion(np.__version__).major > 1:  # NumPy 1 draws other futures
            assert_allclose(ends, np.searchsorted(pmf.mean(axis=0).cumsum(), levels), rtol=1e-9)


@pytest.mark.parametrize("formula", ["time ~ 1", "time ~ dose + C(site)"])
def test_units_that_borrow_a_profile_get_nearly_their_own_answer(formula, monkeypatch):
    res = regression_model(bm.Weibull, formula).fit()
    borrowed = res.predict_censored()
    assert 3 * len(borrowed) > forecast_times._MOST_PATHS
    monkeypatch.setattr(forecast_times, "_MOST_PATHS", 1000)
    own = res.predict_censored()
    waits = [table.iloc[:, 2:].sub(table["time"], axis=0) for table in (borrowed, own)]
    assert_allclose(*waits, rtol=0.02)


def test_a_group_that_never_failed_may_yet_fail():
    frame = regression_frame()
    frame.loc[frame["site"] == "c", ["time", "status"]] = 3.0, False
    res = quietly(regression_model(bm.Weibull, "time ~ site", frame))
    table = res.predict_censored().loc[frame["site"] == "c"]
    assert np.isfinite(table["lower"]).all() and (table["upper"] > 1e3 * table["lower"]).all()
    others = res.predict_censored().loc[frame["site"] != "c"]
    assert (others["upper"] < 100).all()


def test_forecasts_use_each_units_covariates():
    res = regression_model(bm.Weibull).fit()
    table, frame = res.predict_censored(replications=199), res.model._frame
    survivors = frame[~frame["status"]]
    law = res.get_distribution(survivors)
    assert table.index.equals(survivors.index) and (table["time"] < table["lower"]).all()
    assert_allclose(table["median"], law.isf(law.sf(survivors["time"]) / 2), rtol=0.05)
    chances = np.maximum(1 - law.sf(12) / law.sf(survivors["time"]), 0)
    assert res.forecast_failures(12, replications=199)["estimate"].item() == pytest.approx(
        chances.sum(), rel=1e-9
    )


def test_nothing_to_forecast_without_survivors():
    res = model_of(bm.Weibull, "complete", 20).fit()
    assert res.predict_censored(replications=19).empty
    assert res.forecast_failures(5, replications=19).to_numpy().tolist() == [[0, 0, 0]]


def prediction_coverage(family, params, fit, plan, samples):
    """The mean chance, under the truth, that a survivor's failure time is in its interval."""
    law, chances = family.distribution(**params), []
    for seed in range(samples):
        table = fit(family.simulate(params, plan, seed=seed).endog).predict_censored(
            replications=199, seed=10**6 + seed
        )
        inside = (law.sf(table["lower"]) - law.sf(table["upper"])) / law.sf(table["time"])
        chances.append(np.average(inside, weights=table["count"]))
    return pd.Series(chances)


FORECAST = {
    "Weibull": (bm.Weibull, TRUTH[bm.Weibull], None),
    "Burr X": (bm.BurrX, TRUTH[bm.BurrX], None),
    "Burr XII, scale known": (bm.BurrXII, XII, {"scale": 3}),
    "Burr XII, k 0.4": (bm.BurrXII, XII | {"k": 0.4}, None),
    "Burr XII, k 1.5": (bm.BurrXII, XII, None),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("method", ["fit", "fit_bayes"])
@pytest.mark.parametrize("case", FORECAST)
@pytest.mark.sampled(5)
def test_prediction_intervals_cover(case, method, request):
    (family, params, fixed), plan = FORECAST[case], bm.TypeII(50, 20)
    if (case, method) == ("Burr XII, k 1.5", "fit_bayes"):
        reason = "the default prior's room for heavy tails makes it cover just over 97% here"
        request.applymarker(pytest.mark.xfail(reason=reason))

    def fit(endog):
        model = family(endog, censoring=plan, fixed=fixed)
        if method == "fit":
            return quietly(model)
        return model.fit_bayes(method="importance", draws=2000, seed=1)

    chances = prediction_coverage(family, params, fit, plan, 300)
    print(f"{case}, {method}: {chances.mean():.1%} ± {chances.sem():.1%}")
    assert 0.93 <= chances.mean() <= 0.97


def stopped(family, params, n, share, later):
    """Type-I censoring: `share` have failed by the stop, and `later` by the forecast's time."""
    stop, until = family.distribution(**params).ppf([share, later])
    return family, params, np.full(n, stop), until - stop


def fleet(family, params, n, share, within):
    """Ages spread evenly up to the time by which `share` fail; `within` is a part of that time."""
    oldest = family.distribution(**params).ppf(share)
    return family, params, np.ceil(np.arange(1, n + 1) / n * 24) / 24 * oldest, within * oldest


def burr(c, k):
    return {"c": c, "k": k, "scale": 1.0}


WEIBULL = {"c": 2.0, "scale": 1.0}
COUNTS = {
    "light tail": (stopped(bm.BurrXII, burr(2, 3), 80, 0.6, 0.9), 0.04),
    "heavy tail": (stopped(bm.BurrXII, burr(5, 0.3), 80, 0.6, 0.9), 0.04),
    "8% failed": (stopped(bm.BurrXII, burr(2, 1), 400, 0.08, 0.3), 0.065),
    "few failures": (stopped(bm.Weibull, WEIBULL, 1700, 0.005, 0.035), 0.04),
    "mixed ages": (fleet(bm.Weibull, WEIBULL, 1700, 0.03, 0.5), 0.04),
}


def count_misses(family, params, ages, within, samples):
    """The mean chance, under the truth, that the count is below and above its interval."""
    law, rng, misses = family.distribution(**params), np.random.default_rng(11), []
    while len(misses) < samples:
        life = law.rvs(len(ages), rng)
        failed = life <= ages
        age, count = np.unique(ages[~failed], return_counts=True)
        model = family(
            np.append(life[failed], age),
            censoring=bm.RightCensored(observed=np.arange(failed.sum() + len(age)) < failed.sum()),
            freq_weights=np.append(np.ones(failed.sum()), count),
        )
        try:
            _, lower, upper = quietly(model).forecast_failures(within=within).iloc[0]
        except bm.InsufficientDataError:
            continue
        chances = 1 - law.sf(age + within) / law.sf(age)
        actual = rng.binomial(count, chances, (4000, len(age))).sum(axis=1)
        misses.append([(actual < lower).mean(), (actual > upper).mean()])
    return pd.DataFrame(misses, columns=["below", "above"])


# These were chosen after the method was fixed.
FURTHER_COUNTS = {
    "log-logistic": stopped(bm.LogLogistic, {"c": 3.0, "scale": 1.0}, 150, 0.1, 0.4),
    "Burr X": stopped(bm.BurrX, {"k": 0.7, "rate": 1.0}, 60, 0.3, 0.7),
    "early failures": fleet(bm.Weibull, {"c": 0.6, "scale": 1.0}, 20_000, 0.002, 1.0),
    "Burr XII fleet": fleet(bm.BurrXII, burr(3, 0.7), 300, 0.4, 0.25),
}
COUNTS |= {case: (design, 0.05) for case, design in FURTHER_COUNTS.items()}


@pytest.mark.slow
@pytest.mark.parametrize("case", COUNTS)
@pytest.mark.sampled(3)
def test_forecast_counts_cover(case):
    design, most = COUNTS[case]
    misses = count_misses(*design, samples=1200 if case == "8% failed" else 600)
    print(case, (100 * misses.agg(["mean", "sem"])).round(1).to_dict("list"))
    assert (misses.mean() <= most).all()


@pytest.mark.parametrize(
    ("family", "end", "straight"), [(bm.Weibull, 0.5, True), (bm.BurrXII, 0.5, False)]
)
def test_a_straight_path_gives_the_profile_s_forecast_or_is_not_taken(
    family, end, straight, monkeypatch
):
    life = bm.BurrXII.distribution(c=2, k=1.5, scale=10).rvs(100_000, np.random.default_rng(2))
    failed = np.sort(life[life < end])
    res = quietly(family(failed, censoring=bm.TypeI(len(life), end)))
    calls, profiled = [], path._profiled
    monkeypatch.setattr(path, "_profiled", lambda *x: calls.append(1) or profiled(*x))
    found = res.forecast_failures(within=[0.25, 1.5]), res.predict_censored()
    assert bool(calls) != straight
    monkeypatch.setattr(path, "_MANY_FAILURES", np.inf)
    assert_allclose(found[0], res.forecast_failures(within=[0.25, 1.5]), rtol=3e-3)
    assert_allclose(found[1], res.predict_censored(), rtol=1e-3)


def test_a_group_without_failures_leaves_the_others_their_straight_paths(monkeypatch):
    rng = np.random.default_rng(3)
    level = np.arange(600) % 3
    life = rng.weibull(2, 600) * np.where(level == 0, 1e4, 1.0)
    flags = bm.RightCensored(observed=life < 1.5)
    exog = pd.get_dummies(level, dtype=float)
    res = quietly(bm.Weibull(np.minimum(life, 1.5), exog, censoring=flags))
    seen, profiled = [], path._profiled
    monkeypatch.setattr(path, "_profiled", lambda *x: seen.append(x[1].exog) or profiled(*x))
    with silently():
        found = res.predict_censored()
        assert len(seen) == 1 and (seen[0] == [1, 0, 0]).all()
        monkeypatch.setattr(path, "_MANY_FAILURES", np.inf)
        monkeypatch.setattr(path, "_ENTRIES", 1)
        assert_allclose(found, res.predict_censored(), rtol=1e-3)
    assert len(seen) == 10
