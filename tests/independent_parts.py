"""Cure, competing risks and step stress, written out with no code of the package's."""

import numpy as np
from scipy import optimize

#: The range of each coordinate: the spread, log k, a log time among the failures, and the parts'.
BOXES = {"a": (-3, 5), "k": (-12, 12), "m": (-6, 8), "cure": (-16, 6), "speed": (-10, 10)}


def law(y, a, log_k, m):
    """log(t h) and H of Burr XII, or of Weibull if log_k is None. H is 0.3 at y = m."""
    if log_k is None:
        w = np.exp(a) * (y - m) + np.log(0.3)
        return a + w, np.exp(np.minimum(w, 600))
    log_c, gain = a + np.logaddexp(0, -log_k), 0.3 * np.exp(-log_k)
    w = np.exp(log_c) * (y - m) + gain + np.log(-np.expm1(-gain))
    return log_c + log_k - np.logaddexp(0, -w), np.exp(log_k) * np.logaddexp(0, w)


def cure_loglike(x, time, observed):
    y = np.log(time)
    log_hazard, cumulative = law(y, x["a"], x.get("k"), x["m"])
    cured, not_cured = -np.logaddexp(0, -x["cure"]), -np.logaddexp(0, x["cure"])
    failed = not_cured + log_hazard - cumulative - y
    return np.where(observed, failed, np.logaddexp(cured, not_cured - cumulative)).sum(axis=1)


def step_loglike(x, time, observed, change):
    exposure = np.minimum(time, change) + np.exp(x["speed"]) * np.maximum(time - change, 0)
    log_hazard, cumulative = law(np.log(exposure), x["a"], x.get("k"), x["m"])
    log_hazard = log_hazard - np.log(exposure) + x["speed"] * (time > change)
    return (np.where(observed, log_hazard, 0) - cumulative).sum(axis=1)


def causes_loglike(x, time, observed, cause):
    y, laws = np.log(time), []
    for j in "12":
        log_k, a = x.get("k" + j), x.get("a" + j)
        if a is None:  # c is shared, and so is log c itself
            a = x["c"] - (0 if log_k is None else np.logaddexp(0, -log_k))
        laws.append(law(y, a, log_k, x["m" + j]))
    (one, first), (two, second) = laws
    log_hazard = np.where(cause == "A", one, np.where(cause == "B", two, np.logaddexp(one, two)))
    return (np.where(observed, log_hazard - y, 0) - first - second).sum(axis=1)


def supremum(loglike, names, *data):
    """Evolve populations in three ranges of k, and polish each winner."""

    def loss(x):
        with np.errstate(all="ignore"):
            found = loglike(
                dict(zip(names, np.reshape(x, (len(names), -1, 1)), strict=True)), *data
            )
        return np.fmin(-found, 1e9)

    whole, best = [BOXES.get(name.rstrip("12"), (-3, 14)) for name in names], -np.inf
    shaped = any(name.startswith("k") for name in names)
    for seed, part in enumerate([(-12, 12), (-12, -2), (-3, 4)][: 3 if shaped else 1]):
        box = [part if name[0] == "k" else own for name, own in zip(names, whole, strict=True)]
        options = {"popsize": 15, "maxiter": 250, "tol": 1e-5, "recombination": 0.9, "seed": seed}
        found = optimize.differential_evolution(
            loss, box, **options, polish=False, vectorized=True, updating="deferred"
        )
        found = optimize.minimize(
            lambda x: loss(x).item(),
            found.x,
            method="Nelder-Mead",
            bounds=whole,
            options={"fatol": 1e-9, "xatol": 1e-5},
        )
        best = max(best, -found.fun)
    return best


def unit_by_unit(kind, c, k, n, rng, strength):
    """Draw lifetimes, and causes, from Burr XII with median 1, or Weibull if k is None."""

    def draw(c=c):
        e = rng.standard_exponential(n)
        return (e / np.log(2) if k is None else np.expm1(e / k) / np.expm1(np.log(2) / k)) ** (
            1 / c
        )

    life = draw()
    if kind == "cure":
        return np.where(rng.random(n) < strength, np.inf, life), None
    if kind == "stress":
        return np.where(life > 0.8, 0.8 + (life - 0.8) / strength, life), None
    other = strength * draw()
    return np.minimum(life, other), np.where(life < other, "A", "B")
