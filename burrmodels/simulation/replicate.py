"""New samples like an observed one: rerun tests, mimicked censoring, and resampled units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.nonparametric import kaplan_meier, only_right_censored
from burrmodels.censoring.per_unit import Complete
from burrmodels.censoring.rows import Rows, side_by_side
from burrmodels.censoring.sampling import Sampling
from burrmodels.exceptions import NoSimulationError
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.samples import Units, draw, simulate
from burrmodels.simulation.weighted import Lives, deal, kinds_of, merged, packed
from burrmodels.sizes import MAX_SIMULATED

# So many censored units that are alike are cheaper to simulate together.
_TOGETHER = 20


def whole_counts(count: Array) -> Array:
    """Return counts as integers, for methods that need whole units."""
    if (count != np.floor(count)).any():
        raise ValueError(
            "freq_weights has fractions, but simulation needs whole units. "
            "Round the weights. (Intervals by method='profile' need no simulation.)"
        )
    return count.astype(np.int64)


def check_width(width: float) -> None:
    """Refuse to simulate so many times in each sample."""
    if width > MAX_SIMULATED:
        raise NoSimulationError(
            f"freq_weights leave about {width:,.0f} times to simulate one by one, and at "
            f"most {MAX_SIMULATED:,} are. With so many, method='profile' needs no calibration."
        )


def resample(
    rows: Rows, sampling: Sampling, size: int, rng: np.random.Generator, clusters: Array | None
) -> Rows:
    """Draw units, or whole clusters, with replacement. Each keeps its rows and their weights."""
    clusters = sampling.group if clusters is None else clusters
    if clusters is None:
        copies = whole_counts(sampling.copies[sampling.first])
        drawn = rng.multinomial(copies.sum(), copies / copies.sum(), size).astype(float)
        drawn = drawn if sampling.unit is None else drawn[:, sampling.unit]
        counts = drawn * (rows.count / np.where(sampling.copies > 0, sampling.copies, 1.0))
    else:
        count = clusters.max() + 1
        drawn = rng.multinomial(count, np.full(count, 1 / count), size)[:, clusters]
        counts = drawn * rows.count
        if rows.sharing is not None:
            first = np.unique(rows.sharing.group, return_index=True)[1]
            sharing = replace(rows.sharing, copies=drawn[:, first].astype(float))
            return replace(rows.take(np.zeros(size, int)), count=counts, sharing=sharing)
    return replace(rows.take(np.zeros(size, int)), count=counts)


class Rerun:
    """Simulates under the censoring and masking that gave the one sample in `rows`.

    With `one_by_one`, each unit has a row of its own, in the order of the data.

    Attributes
    ----------
    width
        About how many rows a simulated sample has.
    """

    def __init__(self, layout: Layout, rows: Rows, plan: Censoring, one_by_one: bool = False):
        self.layout = layout
        self.rows = rows
        self.plan = plan
        self.width = float(rows.count.shape[1])
        if isinstance(plan, LifeTest):
            return
        count = whole_counts(rows.count[0])
        live = rows.count[0] > 0
        self._right = only_right_censored(rows)
        self._left = not self._right and bool((rows.exact | (rows.lower == 0))[0, live].all())
        untimed = live & ~rows.exact[0]
        ends = rows.lower[0, untimed], rows.upper[0, untimed], [0.0, np.inf]
        self._grid = np.unique(np.concatenate(ends))
        # A component is drawn from a failure's time, so then only survivors can stay together.
        self._counted = not (self._right or self._left or layout.labelled)
        able = untimed & (layout.censor is None) & (rows.right[0] | (not layout.labelled))
        able = np.flatnonzero(able & (rows.sharing is None) & (not one_by_one))
        first, kind = kinds_of(rows.select(able))
        sizes = np.bincount(kind, count[able], len(first))
        many = sizes >= max(_TOGETHER, len(self._grid) if self._counted else 0)
        self._weighted = able[first[many]]
        self._sizes = sizes[many]
        count[able[many[kind]]] = 0
        if self._counted or not many.any():
            self.width = count.sum() + len(self._grid) * many.sum()
        else:
            self.width = count.sum() + many.sum() + rows.count[0] @ ~untimed
        check_width(self.width)
        self._singles = np.repeat(np.arange(len(count)), count)

    def draw(self, theta: Array, size: int, rng: np.random.Generator) -> Rows:
        """Return `size` samples from `theta`, which has one row or one for each."""
        rows = self.rows
        if isinstance(self.plan, LifeTest):
            shared = Units(None if rows.exog is None else rows.exog[: self.plan._samples])
            samples = simulate(self.layout, theta, self.plan, size, rng, shared)
        else:
            samples = self._censored_alike(theta, size, rng)
        if rows.component is None or samples.component is None:
            return samples
        share = (rows.count * (~rows.right & (rows.component < 0))).sum() / rows.failures[0]
        masked = rng.random(samples.component.shape) < share
        return replace(samples, component=np.where(masked, -1, samples.component))

    def _censored_alike(self, theta: Array, size: int, rng: np.random.Generator) -> Rows:
        rows = self.rows
        parts = []
        if len(self._singles):
            known = Units.of(rows.select(self._singles))
            drawn = draw(self.layout, theta, Complete(len(self._singles)), size, rng, known)
            if self.layout.censor is not None:
                return drawn
            lives = Lives(self._singles, drawn.lower, drawn.count, drawn.component)
            parts.append(self._observe(lives, rng))
        if not len(self._weighted):
            return parts[0]
        weighted = replace(rows.select(self._weighted), count=self._sizes[None])
        if self._counted:
            edges = np.tile(self._grid[1:-1], (len(self._weighted), 1))
            timed = None
        else:
            left = self._left and not self.layout.labelled
            edges, timed = (weighted.upper.T, 1) if left else (weighted.lower.T, 0)
        counted, own = (
            self._observe(lives._replace(source=self._weighted[lives.source]), rng)
            for lives in deal(self.layout, theta, weighted, edges, timed, size, rng)
        )
        samples = side_by_side([*parts, own, merged(counted)])
        return packed(samples) if rows.exog is None else samples

    def _observe(self, lives: Lives, rng: np.random.Generator) -> Rows:
        """Return what would have been recorded of the lives."""
        rows = self.rows
        source = lives.source
        life = lives.time
        if self._right:
            censoring = censoring_times(rows, source, len(life), rng)
            lower = np.minimum(life, censoring)
            upper = np.where(life <= censoring, life, np.inf)
        elif self._left:
            # Left censoring is right censoring of 1 / time.
            mirror = Rows(1 / rows.upper, np.where(rows.exact, 1 / rows.upper, np.inf), rows.count)
            limit = 1 / censoring_times(mirror, source, len(life), rng)
            limit = np.where(rows.exact[0, source], limit, rows.upper[0, source])
            lower = np.where(life > limit, life, 0.0)
            upper = np.maximum(life, limit)
        else:
            lower, upper = _inspect(rows, self._grid, source, life)
        if self.layout.defective:
            # A unit that would be watched for ever, and never fail, is last seen when any unit was.
            last = np.where(rows.right, rows.lower, rows.upper)[rows.count > 0].max()
            lower = np.where(lower == np.inf, last, lower)
            upper = np.where(life == np.inf, np.inf, upper)
        units = rows.select(source).take(np.zeros(len(life), int))
        lower = lower if units.entry is None else np.maximum(lower, units.entry)
        upper = upper if units.until is None else np.minimum(upper, units.until)
        return replace(
            units, lower=lower, upper=upper, count=lives.units, component=lives.component
        )


def censoring_times(rows: Rows, source: Array, size: int, rng: np.random.Generator) -> Array:
    """A censored unit keeps its time. One that failed gets a later one from their estimated law."""
    time = rows.lower[0]
    right = rows.right[0]
    # A failure tied with a withdrawal came first, so it was never at risk of that withdrawal.
    lower = np.where(right, time, np.nextafter(time, 0))
    steps = kaplan_meier(Rows(lower[None], np.where(right, time, np.inf)[None], rows.count))
    time = time[source]
    right = right[source]
    survival = np.concatenate([[1.0], steps.survival[0]])
    level = survival[np.searchsorted(steps.time[0], time)] * rng.random((size, len(time)))
    drawn = np.append(steps.time[0], np.inf)[np.searchsorted(-survival[1:], -level)]
    return np.where(right, time, drawn)


def _inspect(rows: Rows, grid: Array, source: Array, life: Array) -> tuple[Array, Array]:
    """Bracket new lifetimes by inspections like those that the intervals imply.

    A unit keeps its own two inspections. Outside them it is inspected at the sample's other
    interval ends, `grid`, as often as the typical interval suggests. A timed unit stays timed.
    """
    lower = rows.lower[0]
    upper = rows.upper[0]
    exact = rows.exact[0]
    count = rows.count[0]
    first = np.searchsorted(grid, lower)
    last = np.searchsorted(grid, upper)
    bounded = ~exact & (lower > 0) & (upper < np.inf) & (count > 0)
    stride = len(grid)
    if bounded.any():
        shorter = np.bincount((last - first)[bounded], count[bounded]).cumsum()
        stride = int(np.searchsorted(shorter, (shorter[-1] + np.array([0, 1])) / 2).mean())
    first = first[source]
    last = last[source]
    exact = exact[source]
    cell = np.clip(np.searchsorted(grid, life), 1, len(grid) - 1)
    below = first - (first - cell) // stride * stride
    above = last - (last - cell) // stride * stride
    top = np.where(cell <= first, below, np.where(cell > last, above, last))
    bottom = np.where((cell > first) & (cell <= last), first, top - stride)
    low = grid[np.maximum(bottom, 0)]
    high = grid[np.minimum(top, len(grid) - 1)]
    return np.where(exact, life, low), np.where(exact, life, high)
