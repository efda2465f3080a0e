"""How many of the survivors will fail."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.composite import Average
from burrmodels.questions.forecasts.path import Path, bounded, chance

# Units whose chances agree to 1 / _GROUPS share one binomial count. That keeps the mean, and adds
# at most that share to the variance.
_GROUPS = 64
# The laws that sort the units into those groups.
_SORTERS = 16
# Futures from which a count's ends are read: at least, and at most; and how many should lie beyond.
_FEWEST = 20_000
_MOST = 500_000
_OUTSIDE = 200
# Laws times rows evaluated at once.
_BLOCK = 200_000
# Horizons times rows profiled at once. Each takes about 16 laws, with their derivatives.
_PROFILED = 2_000


class Futures(NamedTuple):
    """The expected count at one horizon, and `Horizon.grouped` for equally likely laws."""

    estimate: float
    sizes: Array
    chances: Array


def futures(alpha: float) -> int:
    """Return how many futures to simulate."""
    return int(np.clip(_OUTSIDE / alpha, _FEWEST, _MOST))


class Horizon:
    """The survivors' chances of failing by one horizon. `outlast` is their mean of not doing so."""

    def __init__(self, outlast: Average, units: float):
        self.each = outlast.each()
        self.counts = np.rint(outlast.shares * units)

    def chances(self, layout: Layout, theta: Array) -> Array:
        """Return each row's chance of a counted failure, under each law."""
        link = self.each.link(layout, theta)
        return np.where(link == np.inf, 0.0, chance(bounded(-link)))

    def expected(self, layout: Layout, theta: Array) -> float:
        """Return the expected count under one law."""
        return float(self.chances(layout, theta)[0] @ self.counts)

    def grouped(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        """Return the sizes of groups of like units, and each law's mean chance in each."""
        typical = self.chances(layout, theta[:: max(1, len(theta) // _SORTERS)]).mean(axis=0)
        # Units that are certain under every law keep apart, and so stay certain.
        labels = np.where(typical < 1, np.ceil(typical * _GROUPS), _GROUPS + 1)
        group = np.unique(labels, return_inverse=True)[1]
        sizes = np.bincount(group, self.counts)
        height = max(1, _BLOCK // len(group))
        totals = [
            np.bincount(group, chances * self.counts)
            for top in range(0, len(theta), height)
            for chances in self.chances(layout, theta[top : top + height])
        ]
        return sizes, np.minimum(np.array(totals) / sizes, 1.0)


def _thinned(fit: Fit, spared: Average) -> Average:
    """Return one horizon's mean over a systematic sample of the rows, if they are many.

    Rows are drawn in proportion to their expected failures, and weighted to make up for that. The
    sample only aims the profile, so its error in the ends is of the second order.
    """
    if len(spared.shares) <= _PROFILED:
        return spared
    chances = Horizon(spared, 1.0).chances(fit.likelihood.layout, fit.theta)[0]
    total = np.cumsum(spared.shares * chances)
    if not total[-1] > 0:
        return spared
    drawn = np.searchsorted(total, (np.arange(_PROFILED) + 0.5) / _PROFILED * total[-1])
    return Average.of(spared.units.part(drawn), 1.0 / chances[drawn], spared.points)


def profiled(fit: Fit, spared: Average, units: float, alpha: float) -> Iterator[Futures]:
    """Yield each horizon's futures, under equally likely laws along its count's profile."""
    layout = fit.likelihood.layout
    count = futures(alpha)
    roots = ndtri((np.arange(count) + 0.5) / count)
    at_once = max(1, _PROFILED // spared.cost)
    for first in range(0, len(spared.points), at_once):
        some = spared.part(slice(first, first + at_once))
        path = Path(fit, _thinned(fit, some), alpha)
        between = path.between(roots)
        for i in range(len(some.points)):
            horizon = Horizon(some.part(slice(i, i + 1)), units)
            sizes, chances = horizon.grouped(layout, path.theta[:, i])
            with np.errstate(divide="ignore"):
                log_cumhaz = bounded(np.log(-np.log1p(-chances)))
            yield Futures(horizon.expected(layout, fit.theta), sizes, chance(between @ log_cumhaz))


def count_interval(sizes: Array, chances: Array, alpha: float, rng: np.random.Generator) -> Array:
    """Return the equal-tailed interval of the count, over laws that are equally likely."""
    repeats = -(-futures(alpha) // len(chances))
    totals = rng.binomial(sizes.astype(np.int64), chances, (repeats, *chances.shape)).sum(axis=-1)
    return np.quantile(totals, [alpha / 2, 1 - alpha / 2], method="inverted_cdf")
