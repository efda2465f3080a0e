"""A slow search for the Burr XII supremum that shares no code with the package."""

import numpy as np
from scipy import optimize, special


def burr12_loglike(log_c, log_k, location, y, observed):
    w = np.exp(log_c) * (y - location)
    log_hazard = log_c + log_k - np.logaddexp(0, -w) - y
    return log_hazard[observed].sum() - np.exp(log_k) * np.logaddexp(0, w).sum()


def weibull_supremum(y, observed):
    d = observed.sum()

    def negative(log_c):
        c = np.exp(log_c)
        total = special.logsumexp(c * (y - y.max()))
        return -(d * (log_c + np.log(d) - total - 1) + (c * (y - y.max()) - y)[observed].sum())

    return -optimize.minimize_scalar(negative, bounds=(-8, 12), options={"xatol": 1e-10}).fun


def pareto_supremum(y, observed):
    d = observed.sum()
    exposure = np.maximum(y - y[observed].min(), 0).sum()
    return d * np.log(d / exposure) - d - y[observed].sum()


def interior_supremum(y, observed):
    """With k profiled out, polish every local peak of a grid over c and the scale."""
    d, spread = observed.sum(), y.std()

    def profile(log_c, location):
        w = np.exp(log_c)[..., None] * (y - location[..., None])
        with np.errstate(all="ignore"):
            k = d / np.logaddexp(0, w).sum(axis=-1)
            value = d * (log_c + np.log(k) - 1) - (np.logaddexp(0, -w) + y)[..., observed].sum(-1)
        return np.where(k < 1e7, value, -np.inf)

    log_c = np.linspace(-1.5, 7, 35) - np.log(spread)
    first = y[observed].min()
    places = np.concatenate(
        [
            first - spread * np.geomspace(1e-3, 1, 12),
            np.sort(y[observed])[:12],
            np.quantile(y, np.linspace(0, 1, 25)),
            y.max() + spread * np.geomspace(0.1, 20, 12),
        ]
    )
    grid = profile(*np.meshgrid(log_c, places, indexing="ij"))
    ridge = np.pad(grid.max(axis=1), 1, constant_values=-np.inf)
    peaks = np.flatnonzero((ridge[1:-1] >= ridge[:-2]) & (ridge[1:-1] >= ridge[2:]))
    best = -np.inf
    for i in {*peaks, 4, 8, 12, 18}:
        found = optimize.minimize(
            lambda p: -float(profile(np.array(min(p[0], 14.0)), np.array(first + p[1] * spread))),
            [log_c[i], (places[grid[i].argmax()] - first) / spread],
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-10, "maxfev": 600},
        )
        best = max(best, -found.fun)
    return best


def burr12_suprema(time, observed):
    """Return the highest log-likelihood inside the family (key None) and at each limit."""
    y = np.log(time)
    return {
        None: interior_supremum(y, observed),
        "weibull": weibull_supremum(y, observed),
        "pareto": pareto_supremum(y, observed),
    }


def battery_sample(seed):
    """Draw n from 15 to 300, c 0.6 to 20, k 0.1 to 10, scale 1e-4 to 1e6, up to 60% censored."""
    rng = np.random.default_rng([2026, seed])
    n, c, k, scale = np.exp(rng.uniform(*np.log([[15, 0.6, 0.1, 1e-4], [300, 20, 10, 1e6]])))
    n, share = int(round(n)), rng.uniform(0, 0.6)

    def draw(speed):
        return scale * np.expm1(rng.standard_exponential(n) / (k * speed)) ** (1 / c)

    life = draw(1)
    if seed % 3 == 0:
        return life, np.ones(n, bool)
    with np.errstate(over="ignore"):
        limit = np.quantile(life, 1 - share) if seed % 3 == 1 else draw(share / (1 - share))
    return np.minimum(life, limit), life <= limit


def humped_sample(seed):
    """Draw early and late failures, 2 to 4 apart in log time, with up to 20% censored."""
    rng = np.random.default_rng([2027, seed])
    n = rng.integers(80, 300)
    late = rng.random(n) < rng.uniform(0.35, 0.75)
    spread = np.where(late, rng.uniform(0.3, 1), rng.uniform(0.2, 0.8))
    life = np.exp(spread * rng.standard_normal(n) + rng.uniform(2, 4) * late)
    limit = np.quantile(life, rng.uniform(0.8, 1))
    return np.minimum(life, limit), life <= limit


def strayed_sample(seed):
    """Draw two humps, and one failure up to three spreads before them."""
    time, observed = humped_sample(10_000 + seed)
    gap = np.random.default_rng([2028, seed]).uniform(0, 3) * np.log(time).std()
    return np.append(time, time.min() * np.exp(-gap)), np.append(observed, True)


def three_humps(seed):
    """Draw 300 failures in three humps, each 0.5 to 3 after the last in log time."""
    rng = np.random.default_rng([2029, seed])
    place, ends = rng.random(300), rng.uniform([0.1, 0.5], [0.5, 0.9])
    centres = (place[:, None] > ends) @ rng.uniform(0.5, 3, 2)
    return np.exp(centres + rng.uniform(0.1, 0.6) * rng.standard_normal(300)), np.ones(300, bool)


def evolved_supremum(model, seed=0):
    """Search a wide box by differential evolution, using only the likelihood's values."""
    likelihood, layout = model._likelihood, model._layout
    box = [(-12.0, 12.0) if name in ("k", "tilt") else (-6.0, 8.0) for name in layout.names]
    best = -np.inf
    for attempt in range(2):
        found = optimize.differential_evolution(
            lambda theta: np.minimum(-likelihood.value(theta.T), 1e9),
            box,
            popsize=40,
            maxiter=400,
            tol=1e-8,
            recombination=0.9,
            seed=seed + attempt,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        best = max(best, -found.fun)
    return best
