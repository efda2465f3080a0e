"""Draw failure times in order, without a lifetime for each unit on test."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock
from burrmodels.sizes import check_failure_count


class FirstOfGroup(NamedTuple):
    """The clock of the first failure among `size` units, whose hazards add up."""

    unit: Clock
    size: int

    def cumulative_hazard(self, time: Any) -> Array:
        """Return H(time)."""
        return self.size * self.unit.cumulative_hazard(time)

    def time(self, hazard: Any) -> Array:
        """Return the time at which H has the given value."""
        return self.unit.time(hazard / self.size)


@np.errstate(divide="ignore")
def progressive_hazards(n: int, removals: Array, spacings: Array) -> Array:
    """Return H at successive failures, from unit exponentials and the removals at each.

    Among r units, H rises to the next failure by Exp(1) / r. It is inf once no unit is left.
    """
    leaving = removals + 1.0
    at_risk = n - (np.cumsum(leaving, axis=-1) - leaving)
    return np.cumsum(spacings / np.maximum(at_risk, 0.0), axis=-1)


def count_between(at_risk: Any, start: Any, end: Any, size: int, rng: np.random.Generator) -> Array:
    """Draw how many of the units alive at H = `start` fail by H = `end`, shape (size, 1)."""
    with np.errstate(invalid="ignore"):
        chance = np.where(end > start, -np.expm1(start - end), 0.0)
    return rng.binomial(np.asarray(at_risk, np.int64), chance, (size, 1))


def share_failed(clock: Clock, time: float) -> float:
    """Return the share that fails by `time`; of several laws, the largest."""
    return float(-np.expm1(-np.max(clock.cumulative_hazard(time))))


def failures_between(
    clock: Clock, at_risk: Any, start: Any, end: float, size: int, rng: np.random.Generator
) -> Array:
    """Draw the failures in (`start`, `end`] among `at_risk` units, with nobody withdrawn."""
    first = clock.cumulative_hazard(start)
    last = clock.cumulative_hazard(end)
    count = count_between(at_risk, first, last, size, rng)
    check_failure_count(int(count.max()))
    uniform = rng.random((size, count.max()))
    with np.errstate(invalid="ignore", over="ignore"):
        times = np.minimum(clock.time(first - np.log1p(uniform * np.expm1(first - last))), end)
    return np.sort(np.where(np.arange(count.max()) < count, times, np.inf), axis=1)
