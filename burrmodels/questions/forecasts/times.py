"""When a survivor will fail: quantiles of its wait, under a mixture of laws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.law import OfTheLaw, Outlasting, Quantile
from burrmodels.questions.forecasts.path import Path, bounded, chance

#: Takes some of the units and a wait for each; gives their chances of failing within it.
Mixture = Callable[[Array, Array], Array]

# Laws times units evaluated at once.
_BLOCK = 200_000
# The logarithm of a wait is sought within this of 0. Beyond, the wait is 0 or inf.
_REACH = 700.0
# A search ends when log H misses by less than this, or its bracket is narrower.
_CLOSE = 1e-9
_STEPS = 100
# At most this many waits get a profile of their own. Another is added while some wait's gradient
# makes a smaller squared cosine than this with all of theirs.
_MOST_PATHS = 36
_ALIGNED = 0.98
# The spacing of the roots over which a normal law is summed.
_SPACING = 0.125


def _log_cumhaz(units: OfTheLaw, layout: Layout, theta: Array, which: Array, wait: Array) -> Array:
    """Return the log H that some units gain in their waits, under each law."""
    return bounded(-replace(units.part(which), points=wait).link(layout, theta))


def over_draws(units: Outlasting, layout: Layout, theta: Array) -> Mixture:
    """Return the mixture of equally likely laws."""

    def mixture(which: Array, wait: Array) -> Array:
        blocks = np.array_split(np.arange(len(which)), 1 + len(which) * len(theta) // _BLOCK)
        found = (
            chance(_log_cumhaz(units, layout, theta, which[b], wait[b])) for b in blocks if len(b)
        )
        return np.concatenate([chances.mean(axis=0) for chances in found])

    return mixture


@np.errstate(all="ignore")
def plug_in_wait(units: Outlasting, layout: Layout, theta: Array, p: Array) -> Array:
    """Return each unit's wait under one law, kept positive and finite."""
    quantile = Quantile(p, units.exog, units.given, scheduled=True)
    age = np.asarray(units.given)
    wait = np.exp(quantile.link(layout, theta)[0]) - age
    spare = np.where(age > 0, age, 1.0)
    return np.where((wait > 0) & (wait < np.inf), wait, spare)


@np.errstate(all="ignore")
def _leaders(fit: Fit, units: Outlasting) -> tuple[Array, Array, Array]:
    """Return the units to profile, the one that each follows, and the variance left out by that."""
    count = len(units.points)
    if count <= _MOST_PATHS:
        return np.arange(count), np.arange(count), np.zeros(count)
    regular = fit.limit_laws[0][1] if fit.limit_laws else fit
    gradient = units.gradient(regular.likelihood.layout, regular.theta)[1][0]
    pulled = gradient @ regular.cov[0]
    variance = np.nan_to_num((pulled * gradient).sum(axis=1), posinf=0.0)
    leaders = [int(variance.argmax())]
    shared = np.empty((0, count))
    while True:
        last = leaders[-1]
        cosine = gradient @ pulled[last] / np.sqrt(variance * variance[last])
        shared = np.vstack([shared, np.nan_to_num(np.maximum(cosine, 0.0) ** 2, nan=1.0)])
        best = np.minimum(shared.max(axis=0), 1.0)
        if best.min() > _ALIGNED or len(leaders) == _MOST_PATHS:
            return np.array(leaders), shared.argmax(axis=0), variance * (1.0 - best)
        leaders.append(int(best.argmin()))


def over_profiles(units: Outlasting, fit: Fit, alpha: float) -> Mixture:
    """Return the mixture along each unit's profile of its chance to outlast its `points`.

    Of many units, each takes the laws of one like it, and a normal error for what they leave out.
    """
    leaders, follows, variance = _leaders(fit, units)
    layout = fit.likelihood.layout
    path = Path(fit, units.part(leaders), alpha)
    roots = np.arange(path.roots[0], path.roots[-1] + _SPACING / 2, _SPACING)
    weights = np.exp(-(roots**2) / 2)
    between = path.between(roots)
    weights /= weights.sum()

    def mixture(which: Array, wait: Array) -> Array:
        found = np.empty(len(which))
        for leader in np.unique(follows[which]):
            own = np.flatnonzero(follows[which] == leader)
            for block in np.array_split(own, 1 + len(own) * len(roots) // _BLOCK):
                log_cumhaz = _log_cumhaz(
                    units, layout, path.theta[:, leader], which[block], wait[block]
                )
                fitted = log_cumhaz[len(log_cumhaz) // 2]
                nodes = path.roots[:, None]
                shift = log_cumhaz - fitted
                widened = np.sqrt(shift**2 + nodes**2 * variance[which[block]])
                log_cumhaz = bounded(fitted + np.copysign(widened, np.where(shift, shift, -nodes)))
                found[block] = weights @ chance(between @ log_cumhaz)
        return found

    return mixture


@np.errstate(all="ignore")
def solve_wait(mixture: Mixture, guess: Array, p: Array) -> Array:
    """Return the waits within which the units fail with the chances `p`: secants in a bracket."""
    target = np.log(-np.log1p(-p))
    x = np.log(guess)
    low = np.full(len(x), -_REACH)
    high = np.full(len(x), _REACH)
    last_x = np.full(len(x), np.nan)
    last_miss = np.zeros(len(x))
    active = np.arange(len(x))
    for _ in range(_STEPS):
        if not len(active):
            break
        a = active
        here = x[active]
        miss = np.log(-np.log1p(-np.minimum(mixture(a, np.exp(here)), 1.0))) - target[a]
        low[a] = np.where(miss < 0, here, low[a])
        high[a] = np.where(miss < 0, high[a], here)
        run = np.where(np.isnan(last_x[a]), 1.0, (here - last_x[a]) / (miss - last_miss[a]))
        secant = here - miss * run
        inside = (secant > low[a]) & (secant < high[a])
        done = (np.abs(miss) < _CLOSE) | (high[a] - low[a] < _CLOSE)
        last_x[a] = here
        last_miss[a] = miss
        x[a] = np.where(done, here, np.where(inside, secant, (low[a] + high[a]) / 2))
        active = a[~done]
    return np.exp(np.where(np.abs(x) > _REACH - 1, x * np.inf, x))
