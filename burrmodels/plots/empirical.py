"""What the data say without a model, in the form in which it is drawn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.nonparametric import ThinRisk, only_right_censored, survival_steps
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.base import Lifetime

# A step smaller than this share of one unit's is left over from Turnbull's iteration.
_NO_STEP = 1e-3
# A binned hazard has at most this many bins, each with at least this many failures, or with half
# the square root of them all.
_BINS = 16
_IN_A_BIN = 4.0

# Fewer bins than this would pass off any hazard as constant.
_FEWEST_BINS = 3
# From this many failures on, points are small.
_MANY_POINTS = 150

# The expected steps are summed over this many stretches of time, and about this many rows.
_STRETCHES = 80
_ROWS = 5000


def estimator(rows: Rows) -> str:
    """Name the estimate of survival that suits the rows."""
    return "Kaplan-Meier" if only_right_censored(rows) and rows.until is None else "Turnbull"


def markers(rows: Rows) -> dict[str, Any]:
    """Return the style of the points of a picture of all these rows."""
    few = np.count_nonzero(rows.count * ~rows.right) < _MANY_POINTS
    return {"ls": "none", "marker": "o", "ms": 4 if few else 2.5, "mew": 0}


def first_sound_time(rows: Rows) -> float:
    """Return the time from which enough units have entered for an estimate."""
    if rows.entry is None or rows.until is not None:
        return 0.0 if rows.entry is None else float(rows.entry[rows.count > 0].min())
    thin = ThinRisk(rows.without_padding())
    return float(np.append(0.0, thin.edges[0])[np.argmin(thin.thin[0])])


@np.errstate(all="ignore")
def _within_windows(rows: Rows, fitted: Lifetime) -> tuple[float, Array, Array]:
    """Return `steps` under right truncation, which leaves only the shape between two times."""
    live = rows.count > 0
    start = 0.0 if rows.entry is None else float(rows.entry[live].min())
    ends = start, np.asarray(rows.until)[live].max()
    first, last = (np.exp(-fitted.cumulative_hazard(end)).mean() for end in ends)
    time, survival = (part[0] for part in survival_steps(rows))
    shown = np.append(time[1:] > time[:-1], True) & (time < np.inf) & (time >= start)
    return start, time[shown], last + (first - last) * survival[shown]


@np.errstate(all="ignore")
def steps(rows: Rows, fitted: Lifetime) -> tuple[float, Array, Array]:
    """Return the time from which one sample's estimate starts, its later times, and its values.

    Late entry hides what came before, and a thin risk set says little: there it follows `fitted`.
    """
    if rows.until is not None:
        return _within_windows(rows, fitted)
    thin = None if rows.entry is None else ThinRisk(rows)
    time, survival = (part[0] for part in survival_steps(rows if thin is None else thin.censored()))
    start = 0.0
    if thin is not None:
        edges = np.append(0.0, thin.edges[0])
        start = float(edges[np.argmin(thin.thin[0])])
        hidden = np.flatnonzero(thin.thin[0])
        hidden = hidden[edges[hidden + 1] > edges[hidden]]
        ends = np.array([edges[hidden], edges[hidden + 1]])
        # Only the ends of whole runs of thin stretches matter.
        begins = np.setdiff1d(ends[0], ends[1])
        stops = np.setdiff1d(ends[1], ends[0])
        for begin, stop in zip(begins, stops, strict=True):
            before, after = (np.exp(-fitted.cumulative_hazard(t)).mean() for t in (begin, stop))
            survival = survival * np.where(time >= stop, np.nan_to_num(after / before), 1.0)
    last = np.append(time[1:] > time[:-1], True) & (time < np.inf) & (time >= start)
    return start, time[last], survival[last]


@np.errstate(all="ignore")
def falls(rows: Rows, fitted: Lifetime) -> tuple[Array, Array, Array]:
    """Return the times at which `steps` falls, and its values before and after."""
    start, time, after = steps(rows, fitted)
    before = np.append(np.exp(-fitted.cumulative_hazard(np.array([[start]]))).mean(), after[:-1])
    fell = after < before * (1 - _NO_STEP / rows.units[0])
    return time[fell], before[fell], after[fell]


def plotting_positions(rows: Rows, fitted: Lifetime) -> tuple[Array, Array]:
    """Return the times of failure, each with a survival between 0 and 1."""
    time, before, after = falls(rows, fitted)
    # Halfway down each step keeps the last failure on the paper; a count is known at its end.
    survival = (before + after) / 2 if only_right_censored(rows) else after
    shown = survival > _NO_STEP * before / rows.units[0]
    return time[shown], survival[shown]


@np.errstate(all="ignore")
def binned_hazard(
    rows: Rows, fitted: Lifetime, start: float, logarithmic: bool
) -> tuple[Array, Array]:
    """Return the edges of bins, and the mean hazard in each. Bins with few failures are joined."""
    time, before, after = falls(rows, fitted)
    # The last unit's failure takes survival to 0, and the hazard to infinity.
    kept = (after > _NO_STEP * before / rows.units[0]) & (time > start)
    time = time[kept]
    before = before[kept]
    after = after[kept]
    if logarithmic and not start and len(time):
        start = time[0]
        time = time[1:]
        before = before[1:]
        after = after[1:]
    if not len(time):
        return np.array([start]), np.empty(0)
    even = (
        np.geomspace(start, time[-1], _BINS)
        if logarithmic
        else np.linspace(start, time[-1], _BINS + 1)[1:]
    )
    least = max(_IN_A_BIN, np.sqrt(rows.failures[0]) / 2)
    ends = list[int]()
    counted = 0.0
    for end in np.minimum(np.searchsorted(time, even), len(time) - 1):
        so_far = rows.count[rows.upper <= time[end]].sum()
        if so_far - counted >= least:
            ends = [*ends, end]
            counted = so_far
    ends = [*ends[:-1], len(time) - 1]
    if len(ends) < _FEWEST_BINS:
        return np.array([start]), np.empty(0)
    edges = np.append(start, time[ends])
    if kept[-1] and only_right_censored(rows):
        # A bin that ended on its last failure would leave out the quiet time after it.
        edges[-1] = max(edges[-1], rows.lower.max())
    return edges, -np.diff(np.log(np.append(before[0], after[ends]))) / np.diff(edges)


@np.errstate(all="ignore")
def expected_steps(
    rows: Rows, law: Callable[[Array | None], Lifetime], start: float
) -> tuple[Array, Array]:
    """Return times, and the survival that the fitted hazards of the units then at risk give.

    That is what Kaplan and Meier's estimate should show, however the censoring depends on the
    covariates. `law` gives the lifetime of rows of covariates.
    """
    rows = rows.select(np.arange(0, rows.count.shape[1], 1 + rows.count.shape[1] // _ROWS))
    entry = np.zeros(rows.lower.shape) if rows.entry is None else rows.entry
    marks = np.quantile(rows.lower, np.linspace(0, 1, _STRETCHES)).clip(start)
    times = np.union1d(np.linspace(start, marks[-1], _STRETCHES), marks)
    watched = np.clip(times[:, None], entry, np.maximum(rows.lower, entry))
    hazards = law(rows.exog).cumulative_hazard(watched)
    rates = np.diff(hazards, axis=0) @ rows.count[0] / (np.diff(watched, axis=0) @ rows.count[0])
    return times, np.exp(-np.cumsum(np.append(0.0, np.nan_to_num(rates) * np.diff(times))))


def outliving(rows: Rows, time: float) -> Rows:
    """Return the rows known to exceed `time`, as if they entered then. The others count 0."""
    entry = np.maximum(np.zeros(rows.lower.shape) if rows.entry is None else rows.entry, time)
    return replace(rows, count=rows.count * (rows.lower >= time), entry=entry)


@np.errstate(all="ignore")
def retimed(rows: Rows, own: Lifetime, other: Lifetime) -> Rows:
    """Move every unit to the times that it would have had under another law, if it fails."""
    own = own.failing()
    other = other.failing()

    def move(time: Array) -> Array:
        moved = np.exp(other.log_time(own.log_cumulative_hazard(time)))
        return np.where((time == 0) | (moved == np.inf) | (time == np.inf), time, moved)

    entry, until = (None if end is None else move(end) for end in (rows.entry, rows.until))
    return replace(rows, lower=move(rows.lower), upper=move(rows.upper), entry=entry, until=until)
