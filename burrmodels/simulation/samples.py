"""Draw samples from a model under a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.base import Lifetime
from burrmodels.parameters.layout import Layout
from burrmodels.sizes import MAX_FAILURES, check_failure_count


@dataclass(frozen=True, eq=False)
class Units:
    """What is known of the units beforehand: one row for each, or one for all."""

    exog: Array | None = None
    entry: Array | None = None
    until: Array | None = None

    @property
    def alike(self) -> bool:
        """Whether all share one row of covariates, and none is truncated."""
        return (
            self.entry is None and self.until is None and (self.exog is None or len(self.exog) == 1)
        )


class Window:
    """The clock of units that are known to fail between `entry` and `until`."""

    def __init__(self, lifetime: Lifetime, entry: Array | None, until: Array | None):
        self.lifetime, self.entry, self.until = lifetime, entry, until
        self._begun = 0.0 if entry is None else lifetime.cumulative_hazard(entry)
        self._width = np.inf if until is None else lifetime.cumulative_hazard(until) - self._begun

    @np.errstate(all="ignore")
    def cumulative_hazard(self, time: Array) -> Array:
        """Return -log of the chance of outliving `time`, given the window."""
        gain = np.maximum(self.lifetime.cumulative_hazard(time) - self._begun, 0.0)
        if self.until is None:
            return gain
        failed = np.expm1(-gain) / np.expm1(-self._width)
        truncated = np.where(time < self.until, -np.log1p(-np.minimum(failed, 1.0)), np.inf)
        return np.where(self.until < np.inf, truncated, gain)

    @np.errstate(all="ignore")
    def time(self, hazard: Array) -> Array:
        """Undo `cumulative_hazard`."""
        if self.until is not None:
            truncated = -np.log1p(-np.expm1(-hazard) * np.expm1(-self._width))
            hazard = np.where(self.until < np.inf, truncated, hazard)
        time = self.lifetime.time(self._begun + hazard)
        time = time if self.entry is None else np.maximum(time, self.entry)
        return time if self.until is None else np.minimum(time, self.until)


def _placed(rows: Rows, units: Units) -> Rows:
    """Give simulated rows what was known of their units."""
    shape, exog = rows.count.shape, units.exog
    entry, until = (
        None if x is None else np.broadcast_to(x, shape) for x in (units.entry, units.until)
    )
    exog = None if exog is None else np.broadcast_to(exog, (shape[1], exog.shape[1]))
    return replace(rows, entry=entry, until=until, exog=exog)


def simulate(
    layout: Layout,
    theta: Array,
    plan: Censoring,
    size: int,
    rng: np.random.Generator,
    units: Units | None = None,
) -> Rows:
    """Run `plan` `size` times."""
    units = units or Units()
    at = layout.at(theta, layout.designs(units.exog))
    if (plan.n or 0) > MAX_FAILURES:
        check_failure_count(plan._times_drawn(at.lifetime))
    truncated = units.entry is not None or units.until is not None
    clock = Window(at.lifetime, units.entry, units.until) if truncated else at.lifetime
    rows = _placed(plan._sample(clock, size, rng), units)
    return (
        rows if layout.censor is None else layout.censor.censor(rows, at.lifetime, at.values, rng)
    )
