"""Simulated data in the shapes that users hold, and the calls that they make after a fit.

Everything here runs on the first release too. Each case prepares its data and returns the call.
"""

from collections.abc import Callable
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


def heavy(rng: np.random.Generator, n: int) -> np.ndarray:
    return burr(rng, n, 2.0, 1.5)


def forecast_six_rows(survivors: int = 1, model: Any = bm.Weibull) -> Call:
    res = inspected(model, 5, 39_000, 50.0, survivors)
    return lambda **options: res.forecast_failures(8, **options)


def forecast_fleet(survivors: int = 1, model: Any = bm.Weibull) -> Call:
    res = fleet(model, 40, 900_000, survivors)
    return lambda **options: res.forecast_failures(52, **options)


def forecast_rows(n: int = 31_705, model: Any = bm.Weibull) -> Call:
    res = followed(model, n)
    return lambda **options: res.forecast_failures(4000, **options)


def predict_rows(n: int = 31_705, model: Any = bm.Weibull) -> Call:
    return followed(model, n).predict_censored


def goodness_weighted(survivors: int = 1, model: Any = bm.Weibull) -> Call:
    res = inspected(model, 21, 10_000, 50.0, survivors)
    return lambda **options: res.goodness_of_fit(seed=1, **options)


def goodness_regression(n: int = 7000) -> Call:
    res = bm.BurrXII.from_formula(*regression(n, 31, heavy)).fit()
    return lambda **options: res.goodness_of_fit(seed=1, **options)


def plot_at_limit(n: int = 2167) -> Call:
    res = bm.BurrXII(1 + np.random.default_rng(6).pareto(1.3, n)).fit()
    assert res.boundary == "pareto"
    return lambda: plt.close(res.plot_reliability().figure)


def own_rows_at_limit(n: int = 1338) -> Call:
    # These errors have a lighter tail than any Burr XII law.
    formula, frame = regression(n, 7, lambda rng, n: rng.beta(2, 8, n) * 5)
    res = bm.BurrXII.from_formula(formula, frame).fit()
    assert res.boundary == "weibull"
    return lambda: res.reliability(60)


def profile_near_limit(n: int = 50) -> Call:
    res = bm.BurrXII(burr(np.random.default_rng(7), n, 2.0, 4.0)).fit()
    return lambda: res.conf_int(method="profile")


def posterior_summary(n: int = 20_000) -> Call:
    rng = np.random.default_rng(8)
    sample = censored(pd.DataFrame({"time": heavy(rng, n)}))
    model = bm.BurrXII(sample["time"], censoring=bm.RightCensored(observed=sample["failed"]))
    return model.fit_bayes(seed=1).summary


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
