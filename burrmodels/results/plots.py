"""Pictures of a fitted law against the data. matplotlib is imported when first needed."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import read_points, read_time
from burrmodels.censoring.nonparametric import (
    ThinRisk,
    only_right_censored,
    survival_steps,
)
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.beyond import beyond
from burrmodels.problem.problem import Problem

if TYPE_CHECKING:
    from burrmodels.results.shared import SharedResults

_PERCENTS = np.array([0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 30, 50, 70, 80, 90, 95, 99, 99.9])

# A space of no width. A legend leaves out every label that begins with an underscore.
_INVISIBLE = "\u200b"


def axes(ax: Any) -> Any:
    """Return `ax`, or the Axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def panels(ax: Any, count: int) -> tuple[list[Any], Any]:
    """Return `count` Axes, one above the other, and what a plotting method should return."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(count, figsize=(6.4, max(4.0, 2.2 * count)), layout="constrained")[1]
    given = list(np.ravel(ax))
    if len(given) == count:
        return given, ax
    if len(given) > 1:
        raise ValueError(f"ax has {len(given)} Axes for {count} panels. Give one, or {count}.")
    # The first panel is the given Axes itself, and the others share the room that it had.
    if ax.get_subplotspec() is None:
        raise ValueError(f"ax cannot be divided into {count} panels. Give {count} Axes.")
    cells = ax.get_subplotspec().subgridspec(
        count, 1, hspace=0.1 if ax.figure.get_layout_engine() else 0.6
    )
    ax.set_subplotspec(cells[0])
    return [ax, *(ax.figure.add_subplot(cells[i]) for i in range(1, count))], ax


def plain(text: Any) -> str:
    """Keep matplotlib from reading a user's name as mathematics, or as no label at all."""
    text = str(text).replace("$", r"\$")
    return _INVISIBLE + text if text.startswith("_") else text


def finish(ax: Any, xlabel: str, ylabel: str, **legend: Any) -> Any:
    """Label the axes, add the legend, and return the Axes."""
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    texts = ax.legend(edgecolor="none", fontsize="small", **legend).get_texts()
    for text in (*texts, ax.xaxis.label, ax.yaxis.label):
        text.set_text(text.get_text().removeprefix(_INVISIBLE))
    return ax


def _time_label(problem: Problem) -> str:
    name = problem.data.endog_name
    return "Time" if name in ("y", "time") else name


def _estimator(rows: Rows) -> str:
    return "Kaplan-Meier" if only_right_censored(rows) and rows.until is None else "Turnbull"


@np.errstate(all="ignore")
def _within_windows(rows: Rows, fitted: Lifetime) -> tuple[float, Array, Array]:
    """Return `_steps` under right truncation, which leaves only the shape between two times."""
    live = rows.count > 0
    start = 0.0 if rows.entry is None else float(rows.entry[live].min())
    ends = start, np.asarray(rows.until)[live].max()
    first, last = (np.exp(-fitted.cumulative_hazard(end)).mean() for end in ends)
    time, survival = (part[0] for part in survival_steps(rows))
    shown = np.append(time[1:] > time[:-1], True) & (time < np.inf) & (time >= start)
    return start, time[shown], last + (first - last) * survival[shown]


@np.errstate(all="ignore")
def _steps(rows: Rows, fitted: Lifetime) -> tuple[float, Array, Array]:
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
        start, hidden = float(edges[np.argmin(thin.thin[0])]), np.flatnonzero(thin.thin[0])
        hidden = hidden[edges[hidden + 1] > edges[hidden]]
        ends = np.array([edges[hidden], edges[hidden + 1]])
        # Only the ends of whole runs of thin stretches matter.
        begins, stops = np.setdiff1d(ends[0], ends[1]), np.setdiff1d(ends[1], ends[0])
        for begin, stop in zip(begins, stops, strict=True):
            before, after = (np.exp(-fitted.cumulative_hazard(t)).mean() for t in (begin, stop))
            survival = survival * np.where(time >= stop, np.nan_to_num(after / before), 1.0)
    last = np.append(time[1:] > time[:-1], True) & (time < np.inf) & (time >= start)
    return start, time[last], survival[last]


def curve(
    results: SharedResults,
    name: str,
    ax: Any,
    times: Any,
    at: tuple,
    given: Any,
    alpha: float,
    options: dict,
) -> Any:
    """Draw `name`, "reliability" or "hazard", with its band. `at` holds `exog` and `offset`."""
    problem, rows, own = results._problem, results._problem.rows, all(x is None for x in at)
    if times is None:
        if problem.data.structure.stress is not None:
            rows = _at_first_stress(results)[0]
        ends = np.concatenate([rows.lower[0], rows.upper[0, ~rows.right[0]]])
        # Even steps show the tail, and the data's own quantiles an early, steep part.
        early = np.quantile(ends[ends > 0], np.linspace(0, 1, 21)) if ends.any() else []
        times = np.union1d(np.linspace(0, 1.05 * (ends.max() or 1.0), 31)[1:], early)
    if given is not None:
        start = float(read_points("given", given).values.min())
        times = read_points("t", times).values
        # The default times may all lie before it.
        times = np.union1d(
            times[times > start], np.linspace(start, max(times.max(), 2 * start), 25)
        )
        options = options | ({"given": given} if name == "reliability" else {})
    new = problem.at(*at)
    varied = own and new.labels is not None
    new = problem.typical if varied else new
    names = [problem.layout.family.name + (" at mean covariates" if varied else "")]
    names = names if new.labels is None else [f"{names[0]}, row {label}" for label in new.labels]
    table = getattr(results, name)(times, exog=new, alpha=alpha, **options)
    if isinstance(table.index, pd.MultiIndex) and new.labels is None:
        names = [f"{names[0]}, given {time:g}" for time in np.ravel(given)]
    ax, size = axes(ax), len(table) // len(names)
    for number, label in enumerate(names):
        part = table.iloc[number * size : (number + 1) * size].sort_index(level=-1)
        x = part.index.get_level_values("time")
        (line,) = ax.plot(x, part["estimate"], label=plain(label))
        band = f"{100 * (1 - alpha):g}% pointwise band" if number == 0 else None
        ax.fill_between(
            x, part["lower"], part["upper"], color=line.get_color(), alpha=0.2, lw=0, label=band
        )
    if name == "hazard":
        # A band that soars near 0 or at a threshold must not flatten the curve.
        finite = table[np.isfinite(table)]
        top = min(1.05 * finite["upper"].max(), 3 * finite["estimate"].quantile(0.95))
        ax.set_ylim(0, top if top > 0 else None)
    else:
        if own and not np.ndim(given) and options.get("cause") is None:
            _draw_steps(ax, results, varied, given)
        ax.set_ylim(0, 1.02)
    ax.set_xlim(left=0 if given is None else start)
    one_start = name == "reliability" and given is not None and not np.ndim(given)
    known = f", given {start:g}" if one_start else ""
    return finish(ax, _time_label(problem), name.capitalize() + known)


@np.errstate(all="ignore")
def _draw_steps(ax: Any, results: SharedResults, pooled: bool, given: Any) -> None:
    rows, fitted = _beyond(*_at_first_stress(results), given)
    start, time, survival = _steps(rows, fitted)
    label = _estimator(rows) + (", all units" if pooled else "")
    label += ", moved to the first stress" if results._problem.data.structure.stress else ""
    label += ", joined to the curve" if start > (given or 0) or rows.until is not None else ""
    level = np.exp(-fitted.cumulative_hazard(np.array([[start]]))).mean()
    x, y = np.append(start, time), np.append(level, survival)
    ax.step(x, y, where="post", color="0.2", lw=1, label=label)


@np.errstate(all="ignore")
def probability(results: SharedResults, ax: Any, given: Any) -> Any:
    """Plot each failure's time against the fitted quantile of its nonparametric probability."""
    problem, rows, (layout, theta) = results._problem, results._problem.rows, results._law()
    clock, xlabel = layout.lifetime(theta, problem.typical.matrix), _time_label(problem)
    varied = rows.exog is not None and (rows.exog != rows.exog[0]).any()
    if varied or clock.changes:
        xlabel += ", at mean covariates" if varied else ", at the first stress"
        clock = clock.steady()
        rows = _retimed(rows, layout.lifetime(theta, rows.exog), clock)
    rows, clock = _beyond(rows, clock, given)
    start, time, after = _steps(rows, clock)
    before = np.append(np.exp(-clock.cumulative_hazard(start)), after[:-1])
    # Halfway down each step keeps the last failure on the paper; a count is known at its end.
    survival = (before + after) / 2 if only_right_censored(rows) else after
    shown = (after < before * (1 - 1e-6 / rows.units[0])) & (survival > 1e-9 * before)
    # The paper ends where a cure fraction levels the law off.
    shown &= survival > np.exp(-clock.cumulative_hazard(np.array([[np.inf]]))).item()
    time, hazard = time[shown], -np.log(survival[shown])

    def paper(cumulative: Array) -> Array:
        return clock.log_time(np.log(cumulative)).ravel()

    ax = axes(ax)
    ax.plot(time, paper(hazard), "o", ms=4, color="0.2", label=_estimator(rows))
    span = np.exp(
        np.concatenate([np.log(time), paper(hazard if len(time) else np.array([0.1, 2]))])
    )
    line = np.array([span.min() / 1.05, span.max() * 1.05])
    ax.plot(line, np.log(line), label=layout.family.name)
    ax.set_xscale("log")
    ticks, gap = paper(-np.log1p(-_PERCENTS / 100)), np.ptp(np.log(line)) / 25
    kept: list[int] = []
    for i in np.flatnonzero((ticks >= np.log(line[0])) & (ticks <= np.log(line[1]))).tolist():
        kept += [i] if not kept or ticks[i] - ticks[kept[-1]] > gap else []
    ax.set_yticks(ticks[kept], [f"{percent:g}" for percent in _PERCENTS[kept]])
    log_ticks(ax.xaxis)
    ax.grid(alpha=0.3)
    return finish(ax, xlabel, "Percent failed")


def _at_first_stress(results: SharedResults) -> tuple[Rows, Lifetime]:
    """Return the rows and their fitted law, with any schedule of stress undone."""
    rows, (layout, theta) = results._problem.rows, results._law()
    fitted = layout.lifetime(theta, rows.exog)
    steady = fitted.steady()
    return (_retimed(rows, fitted, steady), steady) if fitted.changes else (rows, fitted)


def _beyond(rows: Rows, life: Lifetime, given: Any) -> tuple[Rows, Lifetime]:
    """Return the rows known to exceed `given`, as if they entered then, and the law given that."""
    if given is None:
        return rows, life
    time = read_time("given", given, zero=True)
    entry = np.maximum(np.zeros(rows.lower.shape) if rows.entry is None else rows.entry, time)
    later = rows.lower >= time
    if not (rows.count * later).any():
        raise ValueError(f"given is {time:g}, beyond every unit. Give an earlier time.")
    rows = replace(rows, count=rows.count * later, entry=entry)
    return rows, beyond(life, np.array([time]))


def _retimed(rows: Rows, own: Lifetime, typical: Lifetime) -> Rows:
    """Move every unit to the times that it would have had under the typical law."""

    def move(time: Array) -> Array:
        moved = np.exp(typical.log_time(own.log_cumulative_hazard(time)))
        # Under a cure fraction, the typical law may never get so far.
        return np.where((time == 0) | (moved == np.inf) | (time == np.inf), time, moved)

    entry, until = (None if end is None else move(end) for end in (rows.entry, rows.until))
    return Rows(move(rows.lower), move(rows.upper), rows.count, entry, None, until)


def log_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, however short it is."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high / low < 30:
        locator = ticker.AutoLocator() if high / low < 6 else ticker.LogLocator(subs=(1, 2, 5))
        axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())
