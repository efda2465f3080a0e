"""Draw samples from a model under a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring, Sample
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows, in_turn, stack
from burrmodels.censoring.sharing import Sharing
from burrmodels.exceptions import NoSimulationError
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.frailty import Marginal
from burrmodels.lifetimes.joined import Joined
from burrmodels.lifetimes.koziol_green import Proportional
from burrmodels.parameters.layout import Layout
from burrmodels.sizes import MAX_FAILURES, check_failure_count

# A test that ends one time in ten has then all but surely ended, in each of a million samples.
_MOST_RUNS = 200


class CauseSample(NamedTuple):
    """Simulated competing risks. `cause` is a Categorical, with no label on censored rows."""

    endog: Array
    censoring: Censoring
    cause: pd.Categorical


@dataclass(frozen=True, eq=False)
class Units:
    """What is known of the units beforehand: one row for each, or for each sample on test."""

    exog: Array | None = None
    entry: Array | None = None
    until: Array | None = None
    sharing: Sharing | None = None

    @classmethod
    def of(cls, rows: Rows) -> Units:
        """Return what was known of the units of one sample."""
        return cls(rows.exog, rows.entry, rows.until, rows.sharing)

    @property
    def alike(self) -> bool:
        """Whether all share one row of covariates, and none is truncated or in a group."""
        plain = self.entry is None and self.until is None and self.sharing is None
        return plain and (self.exog is None or len(self.exog) == 1)


class Window:
    """The clock of units that are known to fail between `entry` and `until`."""

    def __init__(self, lifetime: Lifetime, entry: Array | None, until: Array | None):
        self.lifetime = lifetime
        self.entry = entry
        self.until = until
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
    shape = rows.count.shape
    exog = units.exog
    entry, until = (
        None if x is None else np.broadcast_to(x, shape) for x in (units.entry, units.until)
    )
    exog = None if exog is None else in_turn(exog, shape[1])
    return replace(rows, entry=entry, until=until, exog=exog, sharing=units.sharing)


def with_components(rows: Rows, lifetime: Joined, rng: np.random.Generator) -> Rows:
    """Draw the component behind each failure, given its time."""
    with np.errstate(all="ignore"):
        shares = np.exp(np.broadcast_arrays(*lifetime.log_shares_at(np.log(rows.lower))))
    drawn = (np.cumsum(shares, axis=0)[:-1] < rng.random(rows.count.shape)).sum(axis=0)
    return replace(rows, component=np.where(rows.exact, drawn, -1))


@np.errstate(divide="ignore")
def _with_frailties(life: Lifetime, units: Units, size: int, rng: np.random.Generator) -> Lifetime:
    """Draw each group's frailty, given that its units all entered, and return their lifetimes."""
    sharing = units.sharing
    if not isinstance(life, Marginal) or sharing is None or not sharing.dependent:
        return life
    before = np.zeros((size, len(sharing.group)))
    if units.entry is not None:
        before += life.inner.cumulative_hazard(np.where(sharing.continues, 0.0, units.entry))
    shape = np.exp(-life.log_variance)
    rate = shape + sharing.total(before)
    # A gamma variable of a small shape underflows, and so is drawn through its logarithm.
    log_frailty = np.log(rng.gamma(shape + 1.0, 1.0 / rate))
    log_frailty -= rng.standard_exponential(rate.shape) / shape
    return Proportional(life.inner, log_frailty[:, sharing.group])


def draw(
    layout: Layout, theta: Array, plan: Censoring, size: int, rng: np.random.Generator, units: Units
) -> Rows:
    """Run `plan` `size` times. A unit that never fails may do so at an infinite time."""
    at = layout.at(theta, layout.designs(units.exog))
    if (plan.n or 0) > MAX_FAILURES:
        check_failure_count(plan._times_drawn(at.lifetime))
    truncated = units.entry is not None or units.until is not None
    life = _with_frailties(at.lifetime, units, size, rng)
    clock = Window(life, units.entry, units.until) if truncated else life
    rows = _placed(plan._sample(clock, size, rng), units)
    if layout.censor is not None:
        rows = layout.censor.censor(rows, at.lifetime, at.values, rng)
    if not layout.labelled:
        return rows
    joined = layout.lifetime(theta, rows.exog)
    assert isinstance(joined, Joined)
    return with_components(rows, joined, rng)


def simulate(
    layout: Layout,
    theta: Array,
    plan: Censoring,
    size: int,
    rng: np.random.Generator,
    units: Units | None = None,
) -> Rows:
    """Run `plan` `size` times. A test that would wait for ever for a failure is run again."""
    units = units or Units()
    todo = np.arange(size)
    done = []
    for _ in range(_MOST_RUNS):
        with np.errstate(invalid="ignore" if layout.defective else None):
            rows = draw(
                layout, theta if len(theta) == 1 else theta[todo], plan, len(todo), rng, units
            )
        if not layout.defective:
            return rows
        ended = ((rows.lower < np.inf) | (rows.count == 0)).all(axis=1)
        done.append((todo[ended], rows.take(ended)))
        todo = todo[~ended]
        if not len(todo):
            samples, parts = zip(*done, strict=True)
            return stack(parts).take(np.argsort(np.concatenate(samples)))
    raise NoSimulationError(
        f"plan: so many units never fail that {plan!r} seldom or never ends. Use a plan that "
        "stops at a fixed time, such as TypeI(n, time)."
    )


def unpack(layout: Layout, plan: Censoring, rows: Rows) -> Sample | CauseSample:
    """Return one simulated sample as a user would have recorded it."""
    sample = plan._unpack(rows)
    if rows.component is None:
        return sample
    listed = rows.exact & (rows.count > 0) if isinstance(plan, LifeTest) else rows.count > 0
    labels = pd.Index(layout.labels, dtype=object)
    return CauseSample(*sample, pd.Categorical.from_codes(rows.component[listed], labels))
