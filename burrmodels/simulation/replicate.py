"""New samples like an observed one: rerun tests, mimicked censoring, and resampled units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.nonparametric import kaplan_meier, only_right_censored
from burrmodels.censoring.per_unit import Complete
from burrmodels.censoring.rows import Rows
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.samples import Units, draw, simulate

#: The most units that are simulated one by one.
MAX_UNITS = 10_000_000


def whole_counts(rows: Rows) -> Array:
    """Return one sample's counts as integers, for methods that need whole units."""
    count = rows.count[0]
    if (count != np.floor(count)).any():
        raise ValueError(
            "freq_weights has fractions, but simulation needs whole units. "
            "Round the weights. (Intervals by method='profile' need no simulation.)"
        )
    return count.astype(np.int64)


def resample(rows: Rows, size: int, rng: np.random.Generator, groups: Array | None = None) -> Rows:
    """Draw units, or whole clusters, with replacement. Each keeps its censoring and covariates."""
    if groups is None:
        count = whole_counts(rows)
        counts = rng.multinomial(count.sum(), count / count.sum(), size).astype(float)
    else:
        clusters = groups.max() + 1
        counts = (
            rng.multinomial(clusters, np.full(clusters, 1 / clusters), size)[:, groups] * rows.count
        )
    return replace(rows.take(np.zeros(size, int)), count=counts)


def rerun(
    layout: Layout, theta: Array, rows: Rows, plan: Censoring, size: int, rng: np.random.Generator
) -> Rows:
    """Simulate from `theta` under the censoring and masking that gave the one sample in `rows`."""
    samples = _censored_alike(layout, theta, rows, plan, size, rng)
    if rows.cause is None or samples.cause is None:
        return samples
    share = (rows.count * (~rows.right & (rows.cause < 0))).sum() / rows.failures[0]
    return replace(
        samples, cause=np.where(rng.random(samples.cause.shape) < share, -1, samples.cause)
    )


def _censored_alike(
    layout: Layout, theta: Array, rows: Rows, plan: Censoring, size: int, rng: np.random.Generator
) -> Rows:
    if isinstance(plan, LifeTest):
        shared = Units(None if rows.exog is None else rows.exog[:1])
        return simulate(layout, theta, plan, size, rng, shared)
    count = whole_counts(rows)
    if count.sum() > MAX_UNITS:
        raise ValueError(
            f"freq_weights add up to {count.sum():,} units, and at most {MAX_UNITS:,} are "
            "simulated one by one. With so many, method='profile' needs no calibration."
        )
    units = rows.select(np.repeat(np.arange(len(count)), count))
    known = Units(units.exog, units.entry, units.until)
    lives = draw(layout, theta, Complete(len(units.count[0])), size, rng, known)
    if layout.censor is not None:
        return lives
    life = lives.lower
    if only_right_censored(rows):
        lower, upper = _right(life, _censoring_times(units, size, rng))
    elif (rows.exact | (rows.lower == 0)).all():
        # Left censoring is right censoring of 1 / time.
        mirror = Rows(1 / units.upper, np.where(units.exact, 1 / units.upper, np.inf), units.count)
        limit = 1 / _censoring_times(mirror, size, rng)
        lower, upper = np.where(life >= limit, life, 0.0), np.maximum(life, limit)
    else:
        lower, upper = _inspect(units, life)
    if layout.endless:
        # A unit that would be watched for ever, and never fail, is last seen when any unit was.
        never, last = life == np.inf, np.where(units.right, units.lower, units.upper).max()
        lower, upper = np.where(lower == np.inf, last, lower), np.where(never, np.inf, upper)
    lower = lower if lives.entry is None else np.maximum(lower, lives.entry)
    upper = upper if lives.until is None else np.minimum(upper, lives.until)
    return replace(lives, lower=lower, upper=upper)


def _right(life: Array, censoring: Array) -> tuple[Array, Array]:
    return np.minimum(life, censoring), np.where(life <= censoring, life, np.inf)


def _censoring_times(units: Rows, size: int, rng: np.random.Generator) -> Array:
    """A censored unit keeps its time. One that failed gets a later one from their estimated law."""
    time = units.lower[0]
    flipped = Rows(units.lower, np.where(units.right, time, np.inf), np.ones_like(units.lower))
    # A failure tied with a withdrawal came first, so it was never at risk of that withdrawal.
    flipped = replace(flipped, lower=np.where(units.right, time, np.nextafter(time, 0)))
    steps = kaplan_meier(flipped)
    survival = np.concatenate([[1.0], steps.survival[0]])
    level = survival[np.searchsorted(steps.time[0], time)] * rng.random((size, len(time)))
    drawn = np.append(steps.time[0], np.inf)[np.searchsorted(-survival[1:], -level)]
    return np.where(units.right, time, drawn)


def _inspect(units: Rows, life: Array) -> tuple[Array, Array]:
    """Bracket new lifetimes by inspections like those that the intervals imply.

    A unit keeps its own two inspections. Outside them it is inspected at the sample's other
    interval ends, as often as the typical interval suggests. A timed unit stays timed.
    """
    lower, upper, exact = units.lower[0], units.upper[0], units.exact[0]
    ends = np.concatenate([lower[~exact], upper[~exact], [0.0, np.inf]])
    grid = np.unique(ends)
    first, last = np.searchsorted(grid, lower), np.searchsorted(grid, upper)
    bounded = ~exact & (lower > 0) & (upper < np.inf)
    stride = int(np.median((last - first)[bounded])) if bounded.any() else len(grid)
    cell = np.clip(np.searchsorted(grid, life), 1, len(grid) - 1)
    below = first - (first - cell) // stride * stride
    above = last - (last - cell) // stride * stride
    top = np.where(cell <= first, below, np.where(cell > last, above, last))
    bottom = np.where((cell > first) & (cell <= last), first, top - stride)
    low, high = grid[np.maximum(bottom, 0)], grid[np.minimum(top, len(grid) - 1)]
    return np.where(exact, life, low), np.where(exact, life, high)
