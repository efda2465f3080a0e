"""Time each default call on each kind of model, in units of one SciPy fit of 100 rows.

A call is abandoned after `LONGEST` units, and shown as inf. One that a model refuses is NaN.
"""

import signal
from contextlib import suppress

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import options, scipy_unit, timed
from scipy import stats

import burrmodels as bm

LAW = bm.BurrXII.distribution(c=2, k=1.5, scale=10)
TIMES = [2, 5, 10, 20]
LONGEST = 60


def censored(family, life, rng, **keywords):
    limit = rng.uniform(0, 40, len(life))
    flags = bm.RightCensored(observed=life <= limit)
    return family(np.minimum(life, limit), censoring=flags, **keywords)


def plain(family):
    return lambda n, rng: censored(family, LAW.rvs(n, rng), rng)


def regression(n, rng, **keywords):
    exog = np.column_stack([np.ones(n), rng.normal(size=(n, 2)), np.arange(n) % 2])
    life = LAW.rvs(n, rng) * np.exp(exog @ [0, 0.3, -0.2, 0.3])
    return censored(bm.BurrXII, life, rng, exog=exog, **keywords)


def varying_shape(n, rng):
    return regression(n, rng, ancillary={"c": np.column_stack([np.ones(n), np.arange(n) % 2])})


def frailty(n, rng):
    group = np.arange(n) // 5
    life = LAW.rvs(n, rng) * rng.gamma(2, 0.5, n)[group] ** -0.5
    return censored(bm.Weibull, life, rng, frailty=group)


def weighted(n, rng):
    return regression(n, rng, sampling_weights=rng.uniform(1, 5, n))


def late_entry(n, rng):
    return bm.BurrXII(LAW.isf(rng.uniform(0, LAW.sf(3), n)), entry=3)


def inspected(n, rng):
    gap = rng.uniform(1, 3, n)
    lower = np.floor(np.minimum(LAW.rvs(n, rng), 20) / gap) * gap
    upper = np.where(lower + gap < 20, lower + gap, np.inf)
    return bm.BurrXII(lower, censoring=bm.IntervalCensored(upper=upper))


def cure(n, rng):
    life = np.where(rng.random(n) < 0.3, np.inf, LAW.rvs(n, rng))
    return censored(bm.BurrXII, life, rng, cure=True)


def causes(n, rng):
    lives = LAW.rvs((n, 2), rng) * [1.2, 1.6]
    return censored(bm.BurrXII, lives.min(axis=1), rng, cause=lives.argmin(axis=1) + 1)


def step_stress(n, rng):
    life = LAW.rvs(n, rng)
    life = np.where(life > 6, 6 + (life - 6) / 2, life)
    return censored(bm.BurrXII, life, rng, stress=bm.StepStress([6]))


def threshold(n, rng):
    return censored(bm.Weibull, 3 + 8 * rng.weibull(2.5, n), rng, threshold=True)


def mixture(n, rng):
    life = rng.weibull(3, n) * np.where(rng.random(n) < 0.3, 2, 12)
    return censored(bm.Weibull, life, rng, mixture=2)


FAMILIES = [bm.Weibull, bm.LogNormal, bm.BurrXII, bm.BurrIII, bm.BurrX, bm.ExtendedBurrXII]
FAMILIES += [bm.GeneralizedGamma, bm.GB2, bm.ExponentiatedWeibull]
OTHERS = [regression, varying_shape, frailty, weighted, late_entry, inspected]
OTHERS += [cure, causes, step_stress, threshold, mixture]
MODELS = {family.__name__: plain(family) for family in FAMILIES}
MODELS["from_scipy"] = plain(bm.from_scipy(stats.invgauss))
MODELS |= {model.__name__: model for model in OTHERS}

#: Each takes a result that nothing has been asked of.
CALLS = {
    "summary": lambda res: res.summary(),
    "reliability": lambda res: res.reliability(TIMES),
    "hazard": lambda res: res.hazard(TIMES),
    "quantile": lambda res: res.quantile(0.1),
    "mean": lambda res: res.mean_life(),
    "restricted": lambda res: res.restricted_mean(15),
    "curve": lambda res: res.plot_reliability(),
    "paper": lambda res: res.plot_probability(),
    "residuals": lambda res: res.plot_residuals(),
    "predict": lambda res: res.predict_censored(),
    "forecast": lambda res: res.forecast_failures(within=5),
    "goodness": lambda res: res.goodness_of_fit(seed=1),
    "bootstrap": lambda res: res.bootstrap(seed=1),
    "bayes": lambda res: res.model.fit_bayes(seed=1).summary(),
}


def give_up(*_):
    raise TimeoutError


def units_of(unit, call, *arguments):
    """Return the time of a call, which is cut short where the system has timers."""
    timer = getattr(signal, "setitimer", lambda *_: None)
    with suppress(AttributeError):
        signal.signal(signal.SIGALRM, give_up)
    timer(0, LONGEST * unit)
    try:
        return timed(call, *arguments)[0] / unit
    except TimeoutError:
        return np.inf
    except ValueError:
        return np.nan
    finally:
        timer(0, 0)
        plt.close("all")


def row(make, rows, unit):
    model = make(rows, np.random.default_rng(1))
    found = {"fit": timed(model.fit)[0] / unit}
    return found | {name: units_of(unit, call, model.fit()) for name, call in CALLS.items()}


if __name__ == "__main__":
    chosen = options(__doc__, *MODELS)
    names = ["Weibull"] if chosen.quick else [chosen.only] if chosen.only else MODELS
    for rows in (50,) if chosen.quick else (100, 10_000):
        unit = scipy_unit()
        table = pd.DataFrame({name: row(MODELS[name], rows, unit) for name in names}).T
        print(f"{rows:,} rows, with a unit of {unit:.3f} s")
        print(table.round(1).to_string(), flush=True)
