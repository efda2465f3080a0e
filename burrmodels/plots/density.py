"""The fitted density, over a histogram that allows for censoring and truncation."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.inputs import read_count, read_points
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import Subject, read_given, subjects, time_label

_POINTS = 400
_FEWEST_BINS = 5
_MOST_BINS = 40
# Where the last failure is this many times the median, time is drawn on a log axis.
_HEAVY = 20.0
# The curve goes on until it leaves about this share of the units, within this multiple of the data.
_BEYOND = 0.005
_FURTHEST = 1.3
# A density that soars at 0 is cut off at this multiple of the tallest bar.
_SOARING = 1.5
_BARS = 0.25
_DATA = "Data"


def _even_edges(subject: Subject, count: int, logarithmic: bool) -> Array:
    """Return the edges of so many bins of one width, which hold every failure."""
    rows = subject.rows
    start = subject.given or 0.0
    ends = np.union1d(rows.lower[~rows.right], rows.upper[~rows.right])
    if logarithmic:
        return np.geomspace(start or ends[ends > 0][0] / 1.01, ends[-1], count + 1)
    first = max(ends[0] - (ends[-1] - ends[0] or ends[0]) / (2 * count), start)
    return np.linspace(first, ends[-1], count + 1)


def _edges(subject: Subject, bins: Any, logarithmic: bool) -> Array:
    """Return the edges of the bins. By default, none cuts one of a few intervals of failure."""
    if np.ndim(bins):
        edges = np.unique(read_points("bins", bins).values)
        if len(edges) < 2 or edges[-1] == np.inf:
            raise ValueError("bins needs at least two edges, all finite. Or give their number.")
        return edges
    if bins is not None:
        return _even_edges(subject, read_count("bins", bins), logarithmic)
    rows = subject.rows
    # Rice's rule.
    count = np.clip(np.ceil(2 * rows.failures[0] ** (1 / 3)), _FEWEST_BINS, _MOST_BINS)
    edges = _even_edges(subject, int(count), logarithmic)
    counted = ~rows.right & ~rows.exact
    lower, upper = np.unique([rows.lower[counted], rows.upper[counted]], axis=1)
    if len(lower) > _MOST_BINS:
        return edges
    cutting = ((edges[:, None] > lower) & (edges[:, None] < upper)).any(axis=1)
    edges = np.union1d(edges[~cutting], [lower, upper])
    return edges[edges > 0] if logarithmic else edges


def _shares(subject: Subject, edges: Array) -> Array:
    """Return the share of the units that the nonparametric estimate puts in each bin."""
    time, before, after = empirical.falls(subject.rows, subject.fitted)
    # A bin holds its upper edge, as an interval of failure does.
    return np.bincount(np.searchsorted(edges, time), before - after, len(edges) + 1)[1:-1]


def _curve(subject: Subject, span: Array, logarithmic: bool) -> tuple[Array, Array]:
    """Return times, and the mean of the units' densities of time or of its logarithm."""
    exog, counts = subject.kinds()
    law = subject.law(exog)
    tails = np.ravel(law.time(-np.log([[1 - _BEYOND], [_BEYOND]])))
    first = np.clip(tails.min(), span[0] / _FURTHEST if logarithmic else 0.0, span[0])
    last = np.clip(tails.max(), span[1], span[1] * _FURTHEST)
    times = (np.geomspace if logarithmic else np.linspace)(first, last, _POINTS)
    density = np.exp(law.log_density(times[:, None])) @ counts / counts.sum()
    return times, density * times if logarithmic else density


@np.errstate(all="ignore")
def density(results: Fitted, ax: Any, bins: Any, given: Any, by: Any, label: str | None) -> Any:
    """Draw each group's density over its histogram."""
    problem = results._problem
    given = read_given(problem, given)
    groups = [each for each in subjects(results, by, given) if each.rows.failures[0]]
    if not groups:
        raise ValueError("plot_density needs failures. Use plot_reliability.")
    failures = np.concatenate([each.rows.upper[~each.rows.right] for each in groups])
    logarithmic = not np.ndim(bins) and failures.max() > _HEAVY * np.median(failures)
    ax = canvas.axes(ax)
    # Another fit of the same data may have drawn them already.
    drawn = [patch.get_data().values for patch in ax.patches if patch.get_label() == _DATA]
    tallest = 0.0
    for group in groups:
        edges = _edges(group, bins, logarithmic)
        times, curve = _curve(group, edges[[0, -1]], logarithmic)
        name = ", ".join(filter(None, (label, group.name))) or results._law_name
        (line,) = ax.plot(times, curve, label=canvas.plain(name), zorder=3)
        bars = _shares(group, edges) / np.diff(np.log(edges) if logarithmic else edges)
        tallest = max(tallest, bars.max())
        if not any(len(each) == len(bars) and np.allclose(each, bars) for each in drawn):
            style = {"color": "0.4", "label": _DATA} if by is None else {"color": line.get_color()}
            ax.stairs(bars, edges, fill=True, alpha=_BARS, **style)
    tallest = max([tallest, *map(np.max, drawn)])
    peak = max(np.nanmax(line.get_ydata()) for line in ax.lines)
    ax.set_ylim(0, 1.05 * np.clip(peak, tallest, _SOARING * tallest))
    if logarithmic:
        canvas.log_axis(ax, "x")
    xlabel = time_label(problem)
    xlabel += f", at {problem.layout.baseline}" if problem.layout.baseline else ""
    ylabel = "Density of the logarithm" if logarithmic else "Density"
    return canvas.finish(
        ax, xlabel, ylabel + (f", given {canvas.short(given, 4)}" if given else "")
    )
