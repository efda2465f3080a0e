"""Intervals of what is infinite: a mean that does not exist, or a quantile beyond a cure."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.composite import Contrast
from burrmodels.quantities.law import Quantile
from burrmodels.quantities.population import PopulationQuantile
from burrmodels.questions.profile import Profiler
from burrmodels.questions.table import Table

# The bound is sought within this many units of log time of the last row, to 3 parts in 10 million.
_REACH, _HALVINGS = 32.0, 28


@np.errstate(all="ignore")
def _earliest(fit: Fit, quantities: Quantities, wanted: Array, z: float) -> Array:
    """Return the first times at which the profile interval of reliability holds 1 - p, or inf.

    A mean over units has no such curve, and gets 0.
    """
    lanes, index = np.nonzero(wanted)
    if not isinstance(quantities, Quantile | PopulationQuantile):
        return np.zeros(len(lanes))
    profiler, depth = Profiler(fit, quantities), np.full(len(lanes), z * z / 2)

    def accepted(log_time: Array) -> Array:
        return profiler.root(lanes, profiler.maximum(lanes, index, log_time, depth)[0]) < z

    last = np.log(fit.likelihood.rows.lower.max(axis=1)[lanes])
    low, high = last - _REACH, last + _REACH
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = accepted(middle)
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.where(high < last + _REACH, np.exp(low), np.inf)


def mend_means(
    table: Table, fit: Fit, means: Quantities, delta_lower: Array, resampled: bool
) -> None:
    """The delta method and the profile say nothing of a mean that does not exist."""
    absent = (table.estimate == np.inf) & (fit.running(means) == 0)
    table.std_err[absent] = np.inf
    if resampled:
        return
    table.lower[absent], table.upper[absent] = 0.0, np.inf
    if fit.likelihood.layout.endless:
        # At the no-cure limit the mean is finite, but with any cure at all it is not.
        lost = ~absent & (means.link(fit.likelihood.layout, fit.theta) == np.inf)
        table.lower[lost] = delta_lower[lost]


def mend_quantiles(
    table: Table, fit: Fit, quantiles: Quantities, z: float, resampled: bool
) -> None:
    """A quantile that the fitted law never reaches can still have a lower bound."""
    never = (table.estimate == np.inf) & (quantiles.points < 1) & fit.usable[:, None]
    table.std_err[never] = np.inf
    if never.any() and not resampled:
        table.lower[never] = _earliest(fit, quantiles, never, z)


def has_infinite_side(fit: Fit, contrast: Contrast) -> Array:
    """Say which contrasts have a side that is infinite, at the estimate or just beside it."""
    links = [
        link
        for side in (contrast.one, contrast.other)
        for link in (fit.delta(side)[0], side.link(fit.likelihood.layout, fit.theta))
    ]
    return (contrast.one.natural(np.array(links)) == np.inf).any(axis=(0, 1))


def from_sides(
    contrast: Contrast, infinite: Array, alpha: float, table: Callable[[Quantities, float], Table]
) -> Table:
    """Bound each `infinite` contrast by its sides' own intervals at alpha / 2."""
    some = contrast.part(infinite)
    one, other = table(some.one, alpha / 2), table(some.other, alpha / 2)
    compare = np.divide if contrast.size is None else np.subtract
    ends = np.array([compare(one.lower, other.upper), compare(one.upper, other.lower)])
    ends = np.where(np.isnan(ends), some.ends()[:, None], ends)
    estimate = compare(one.estimate, other.estimate)
    found = Table.empty(len(estimate), len(infinite))
    std_err = np.full(estimate.shape, np.inf)
    found.put_columns(infinite, Table(estimate, std_err, ends[0], ends[1], one.methods))
    if not infinite.all():
        found.put_columns(~infinite, table(contrast.part(~infinite), alpha))
    return found
