"""Simulated data in the shapes that users hold, and the calls that they make after a fit.

Each case prepares its data and returns the call.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import burrmodels as bm

Call = Callable[..., Any]


def burr(rng: np.random.Generator, n: int, c: float, k: float) -> np.ndarray:
    """Draw from Burr XII with scale 1."""
    return np.expm1(rng.standard_exponential(n) / k) ** (1 / c)


def counted(model: Any, ends: np.ndarray, failed: np.ndarray, ages: Any, alive: Any) -> Any:
    """Fit failures counted between `ends`, and survivors counted by age."""
    lower, upper = np.append(ends[:-1], ages), np.append(ends[1:], np.full(len(ages), np.inf))
    censoring, weights = bm.IntervalCensored(upper=upper), np.append(failed, alive)
    return model(lower, censoring=censoring, freq_weights=weights).fit()


def inspected(model: Any, periods: int, units: int, scale: float, survivors: int = 1) -> Any:
    """Fit one cohort that was inspected at the end of each period."""
    ends = np.arange(periods + 1.0)
    alive = (1 + (ends / scale) ** 1.5) ** -1.5
    *failed, left = np.random.default_rng(1).multinomial(units, -np.diff(alive, append=0))
    return counted(model, ends, np.array(failed), ends[-1:], [left * survivors])


def fleet(model: Any, cohorts: int, units: int, survivors: int = 1) -> Any:
    """Fit monthly cohorts, of which about one unit in 200 has been returned."""
    rng, ends = np.random.default_rng(2), np.arange(cohorts + 1.0)
    alive = (1 + (ends / (25 * cohorts)) ** 1.5) ** -1.5
    counts = [
        rng.multinomial(units // cohorts, -np.diff(alive[: age + 1], append=0))
        for age in range(1, cohorts + 1)
    ]
    failed = np.sum([np.pad(each[:-1], (0, cohorts + 1 - len(each))) for each in counts], axis=0)
    return counted(model, ends, failed, ends[1:], [each[-1] * survivors for each in counts])


def followed(model: Any, n: int) -> Any:
    """Fit units with their own times, to the day, of which about a third have failed."""
    rng = np.random.default_rng(3)
    life, limit = 3000 * burr(rng, n, 1.5, 1.5), rng.uniform(0, 3650, n)
    censoring = bm.RightCensored(observed=life <= limit)
    return model(np.ceil(np.minimum(life, limit)), censoring=censoring).fit()


def regression(n: int, covariates: int, errors: Call, seed: int = 4) -> tuple[str, pd.DataFrame]:
    """Return a formula and a frame. Every other covariate is a flag."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, covariates))
    x[:, 1::2] = x[:, 1::2] > 0.5
    frame = pd.DataFrame(x).add_prefix("x")
    formula = "time ~ " + " + ".join(frame)
    life = 60 * np.exp(x @ rng.normal(0, 0.2, covariates)) * errors(rng, n)
    return formula, frame.assign(time=life)


def censored(frame: pd.DataFrame) -> pd.DataFrame:
    """Hide about a quarter of the times."""
    limit = np.random.default_rng(5).uniform(0, 4 * frame["time"].mean(), len(frame))
    return frame.assign(failed=frame["time"] <= limit, time=np.minimum(frame["time"], limit))


def flagged(model: Any, frame: pd.DataFrame) -> Any:
    return model(frame["time"], censoring=bm.RightCensored(observed=frame["failed"]))


def heavy(rng: np.random.Generator, n: int) -> np.ndarray:
    return burr(rng, n, 2.0, 1.5)


def forecast_rows(n: int = 31_705, model: Any = bm.Weibull) -> Call:
    res = followed(model, n)
    return lambda **options: res.forecast_failures(4000, **options)


def predict_rows(n: int = 31_705, model: Any = bm.Weibull) -> Call:
    return followed(model, n).predict_censored


def goodness_regression(n: int = 7000) -> Call:
    res = bm.BurrXII.from_formula(*regression(n, 31, heavy)).fit()
    return lambda **options: res.goodness_of_fit(seed=1, **options)


def plot_at_limit(n: int = 2167) -> Call:
    samples = (1 + np.random.default_rng(seed).pareto(1.3, n) for seed in range(6, 30))
    res = next(x for times in samples if (x := bm.BurrXII(times).fit()).boundary == "pareto")
    return lambda: plt.close(res.plot_reliability().figure)


def own_rows_at_limit(n: int = 1338, asked: int | None = None) -> Call:
    # About every other Weibull sample is at the limit.
    frames = (regression(n, 7, lambda rng, n: rng.weibull(2, n), seed) for seed in range(20))
    res = next(x for each in frames if (x := bm.BurrXII.from_formula(*each).fit()).boundary)
    assert res.boundary == "weibull"
    exog = None if asked is None else regression(asked, 7, heavy)[1]
    return lambda: res.reliability(60, exog=exog)


def profile_near_limit(n: int = 50) -> Call:
    # With k = 4, a limit lies within the cut-off of nearly every sample of this size.
    samples = [burr(np.random.default_rng(seed), n, 2.0, 4.0) for seed in range(10)]
    frames = [censored(pd.DataFrame({"time": times})) for times in samples]
    fits = [flagged(bm.BurrXII, frame).fit() for frame in frames]
    return lambda: [res.conf_int(method="profile") for res in fits]


def posterior_summary(n: int = 20_000) -> Call:
    rng = np.random.default_rng(8)
    frame = censored(pd.DataFrame({"time": heavy(rng, n)}))
    return flagged(bm.BurrXII, frame).fit_bayes(seed=1).summary


def comparison(n: int = 20_000) -> Call:
    frame = censored(regression(n, 20, heavy)[1])
    exog = frame.drop(columns=["time", "failed"]).assign(const=1.0)
    censoring = bm.RightCensored(observed=frame["failed"])
    return lambda: bm.compare_models(frame["time"], exog=exog, censoring=censoring)


def small_regression(n: int = 200) -> tuple[str, pd.DataFrame]:
    formula, frame = regression(n, 3, lambda rng, n: rng.weibull(1.5, n))
    return formula, censored(frame)


def formula_fit(n: int = 200) -> Call:
    (formula, frame), censoring = small_regression(n), bm.RightCensored(observed="failed")
    return lambda: bm.Weibull.from_formula(formula, frame, censoring=censoring).fit()


def timed_failures(survivors: int) -> Any:
    """Fit 60 timed failures, and survivors counted at three ages."""
    times = np.append(np.random.default_rng(9).weibull(1.5, 60).clip(max=2.9), [1.0, 2.0, 3.0])
    weights = np.append(np.ones(60), [2000 * survivors] * 3)
    censoring = bm.RightCensored(observed=np.arange(63) < 60)
    return bm.Weibull(times, censoring=censoring, freq_weights=weights).fit()


#: Fits whose survivors' weights are multiplied by the argument.
WEIGHTED = [
    lambda survivors: inspected(bm.Weibull, 21, 10_000, 50.0, survivors),
    lambda survivors: fleet(bm.Weibull, 40, 900_000, survivors),
    timed_failures,
]

#: Calls on such a fit, given the number of refits.
QUESTIONS = {
    "fit": lambda res, _: res.model.fit().summary(),
    "fit_bayes": lambda res, _: res.model.fit_bayes(seed=1).summary(),
    "profile": lambda res, _: res.conf_int(method="profile"),
    "forecast_failures": lambda res, _: res.forecast_failures(52),
    "predict_censored": lambda res, _: res.predict_censored(),
    "goodness_of_fit": lambda res, count: res.goodness_of_fit(replications=count, seed=1),
    "bootstrap": lambda res, count: res.bootstrap(count, seed=1),
    "calibrated": lambda res, count: res.conf_int(method="calibrated", replications=count, seed=1),
    "plot_probability": lambda res, _: plt.close(res.plot_probability().figure),
}

#: Cases that take a number of rows, and the number to start from.
GROWING = {
    "forecast_failures": (forecast_rows, 31_705),
    "predict_censored": (predict_rows, 31_705),
    "goodness_of_fit": (lambda n: partial(goodness_regression(n), replications=49), 7000),
    "plot at a limit": (plot_at_limit, 2167),
    "100 units at a limit": (partial(own_rows_at_limit, asked=100), 1338),
    "profile": (profile_near_limit, 2000),
    "posterior summary": (posterior_summary, 2000),
    "compare_models": (comparison, 20_000),
    "formula fit": (formula_fit, 20_000),
}
