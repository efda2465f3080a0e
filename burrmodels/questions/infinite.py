"""Intervals of what is infinite: a mean that does not exist, or a quantile never reached."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.questions.profile.constraint import Problems
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.table import Table

# The bound is sought within this many units of log time of the last row, to 3 parts in 10 million.
_REACH = 32.0
_HALVINGS = 28


@np.errstate(all="ignore")
def _earliest(fit: Fit, quantities: Quantities, wanted: Array, z: float) -> Array:
    """Return the first times at which the profile interval of reliability holds 1 - p, or inf.

    A mean over units has no such curve, and gets 0.
    """
    samples, index = np.nonzero(wanted)
    if not quantities.inverts_a_curve:
        return np.zeros(len(samples))
    profile = Profile(fit, quantities)
    drop = np.full(len(samples), z * z / 2)

    def accepted(log_time: Array) -> Array:
        return (
            profile.root(samples, profile.maximum(Problems(samples, index), log_time, drop)[0]) < z
        )

    last = np.log(fit.likelihood.rows.lower.max(axis=1)[samples])
    low = last - _REACH
    high = last + _REACH
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = accepted(middle)
        low = np.where(inside, low, middle)
        high = np.where(inside, middle, high)
    return np.where(high < last + _REACH, np.exp(low), np.inf)


def mend_means(
    table: Table, fit: Fit, means: Quantities, delta_lower: Array, resampled: bool
) -> None:
    """The delta method and the profile say nothing of a mean that does not exist."""
    absent = (table.estimate == np.inf) & (fit.runs_off(means) == 0)
    table.std_err[absent] = np.inf
    if resampled:
        return
    table.lower[absent] = 0.0
    table.upper[absent] = np.inf
    if fit.likelihood.layout.defective:
        # At the limit where every unit fails the mean is finite, but just beside it, it is not.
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


def has_infinite_side(fit: Fit, contrast: Any) -> Array:
    """Say which contrasts have a side that is infinite, at the estimate or just beside it."""
    links = [
        link
        for side in contrast.sides
        for link in (fit.delta(side)[0], side.link(fit.likelihood.layout, fit.theta))
    ]
    return (contrast.one.natural(np.array(links)) == np.inf).any(axis=(0, 1))


def from_sides(
    contrast: Any, infinite: Array, alpha: float, table: Callable[[Quantities, float], Table]
) -> Table:
    """Bound each `infinite` contrast by its sides' own intervals at alpha / 2."""
    some = contrast.part(infinite)
    one = table(some.one, alpha / 2)
    other = table(some.other, alpha / 2)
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
