"""Time the calls that follow a fit of a large model, in units of one SciPy fit of 100 rows.

Each case prepares a Burr XII model of simulated data, and returns the call to time.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import megabytes, options, scipy_unit, timed

import burrmodels as bm

LAW = bm.BurrXII.distribution(c=2, k=1.5, scale=10)


def censored(life, rng, **keywords):
    """Return a model in which about a quarter of the lives are cut short."""
    limit = rng.uniform(0, 5 * np.median(life), len(life))
    flags = bm.RightCensored(observed=life <= limit)
    return bm.BurrXII(np.minimum(life, limit), censoring=flags, **keywords)


def competing(causes, rows, rng):
    """Return each unit's life, and the cause that ends it."""
    lives = LAW.rvs((rows, causes), rng) * np.linspace(1, 1.3, causes)
    return lives.min(axis=1), lives.argmin(axis=1) + 1


def with_causes(causes, rows=2000):
    rng = np.random.default_rng(1)
    life, cause = competing(causes, rows, rng)
    return censored(life, rng, cause=cause).fit()


def regression(rows, covariates):
    rng = np.random.default_rng(2)
    exog = np.column_stack([np.ones(rows), rng.normal(size=(rows, covariates))])
    life = LAW.rvs(rows, rng) * np.exp(exog @ rng.normal(0, 0.1, covariates + 1))
    return censored(life, rng, exog=exog)


def summary(causes):
    return with_causes(causes).summary


def forecast_with_causes(rows):
    return partial(with_causes(2, rows).forecast_failures, within=5)


def predict_with_causes(rows):
    return with_causes(2, rows).predict_censored


def predict_with_levels(levels):
    rng = np.random.default_rng(3)
    level = np.arange(10_000) % levels
    life = LAW.rvs(10_000, rng) * rng.lognormal(0, 0.3, levels)[level]
    return censored(life, rng, exog=pd.get_dummies(level, dtype=float)).fit().predict_censored


def forecast(rows):
    rng = np.random.default_rng(4)
    return partial(censored(LAW.rvs(rows, rng), rng).fit().forecast_failures, within=5)


def derive(rows):
    rng = np.random.default_rng(5)
    post = censored(LAW.rvs(rows, rng), rng).fit_bayes(seed=1)
    return partial(post.derive, lambda params: bm.BurrXII.distribution(**params).mean())


def step_stress_profile(failures):
    steps = bm.StepStress([1, 2, 3, 4, 5])
    truth = {"c": 2, "k": 1.5, "scale": 12} | {f"acceleration_{j}": j for j in range(2, 7)}
    hours, plan = bm.BurrXII.simulate(
        truth, bm.TypeII(failures + 3, failures), stress=steps, seed=1
    )
    return partial(bm.BurrXII(hours, censoring=plan, stress=steps).fit().conf_int, method="profile")


def cure_quantile(rows):
    rng = np.random.default_rng(6)
    arm = np.arange(rows) % 3
    life = np.where(rng.random(rows) < 0.3, np.inf, LAW.rvs(rows, rng) * 1.3**arm)
    exog = np.column_stack([np.ones(rows), arm])
    return partial(censored(life, rng, exog=exog, cure=True).fit().quantile, 0.25)


def inspected_causes(rows):
    rng = np.random.default_rng(7)
    life, cause = competing(2, rows, rng)
    gap = rng.uniform(1, 3, rows)
    lower = np.floor(np.minimum(life, 12) / gap) * gap
    ends = bm.IntervalCensored(upper=np.where(life < 12, lower + gap, np.inf))
    return bm.BurrXII(lower, censoring=ends, cause=cause).fit


def gibbs(parameters):
    return partial(regression(500, parameters - 3).fit_bayes, method="gibbs", seed=1)


def goodness_of_fit(rows):
    return partial(regression(rows, 31).fit().goodness_of_fit, seed=1)


#: The sizes at which each case is timed. The first is a tenth of the last.
SIZES = {
    summary: (2, 5, 10, 20),
    forecast_with_causes: (200, 2000),
    predict_with_causes: (200, 2000),
    predict_with_levels: (30, 300),
    forecast: (100_000, 1_000_000),
    derive: (100, 1000),
    step_stress_profile: (11, 110),
    cure_quantile: (90, 900),
    inspected_causes: (25, 250),
    gibbs: (3, 30),
    goodness_of_fit: (700, 7000),
}


if __name__ == "__main__":
    chosen = options(__doc__, *(case.__name__ for case in SIZES))
    unit = scipy_unit()
    for case, sizes in ({forecast: (1000,)} if chosen.quick else SIZES).items():
        if chosen.only in (None, case.__name__):
            units = ", ".join(f"{timed(case(size))[0] / unit:.1f} at {size:,}" for size in sizes)
            print(f"{case.__name__}: {units}; {megabytes(case(sizes[-1])):.0f} MB", flush=True)
