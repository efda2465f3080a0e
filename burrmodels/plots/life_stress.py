"""Life against a stress: the data and the fitted quantiles along one covariate."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha, read_column, read_points
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import check_choice
from burrmodels.lifetimes.beyond import beyond
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import name_settings, read_given, time_label
from burrmodels.problem.new_rows import as_frame, own_variables
from burrmodels.problem.problem import Problem
from burrmodels.quantities.law import Quantile

# A curve is drawn through this many values, and as many of the data's own.
_VALUES = 21
# From this many rows on the points are pale, so that the lines show.
_PALE = 300

# A curve that leaves a line by less than this share of its rise is straight.
_STRAIGHT = 1e-6
# The axis of life goes this factor beyond the band, but grows by at most the next to show it.
_BAND_MARGIN = 1.1
_BAND_ROOM = 3

# What is added to degrees, as formulas write it: Celsius, roughly or exactly; Fahrenheit; kelvin.
_ABOVE_ABSOLUTE_ZERO = (273.15, 273.0, 273.16, 273.2, 459.67, 460.0, 0.0)
# An axis of reciprocal temperature stops this far above absolute zero.
_COLDEST = 1e-9


def _levels(problem: Problem, column: str) -> Array | None:
    """Return the level of a step stress at each row's end, if that is what `column` names."""
    part = problem.layout.variables.get(column)
    rows = problem.rows
    return (
        None if part is None else part.variable_at(np.where(rows.right, rows.lower, rows.upper)[0])
    )


def _read_stress(problem: Problem, column: str) -> Array:
    known = own_variables(problem.data, problem.formulas)
    check_choice("column", column, map(str, known))
    values = pd.Series(known[column])
    if not pd.api.types.is_numeric_dtype(values) or values.nunique() < 2:
        raise ValueError(
            f"column {column!r} must be a number that varies. For categories, use "
            f"plot_probability(by={column!r})."
        )
    return values.to_numpy(float)


def _read_others(problem: Problem, exog: Any, column: str) -> dict[Any, Any]:
    """Return the values at which other variables are held."""
    frame = None if exog is None else as_frame(exog, problem.formulas)
    if exog is not None and (frame is None or len(frame) != 1):
        raise ValueError("exog must give one value to each variable, as in exog={'volts': 100}.")
    return {} if frame is None else {k: x.iloc[0] for k, x in frame.items() if k != column}


def _covariates_at(problem: Problem, column: str, grid: Array, held: dict, stepped: bool) -> Array:
    """Return the units' mean covariates, with `column` at each value of the grid."""
    shares = problem.unit_counts / problem.unit_counts.sum()

    def mean(setting: dict[Any, Any]) -> Any:
        if not setting:
            return problem.typical.matrix
        return shares[None] @ problem.with_setting(setting).matrix

    if not stepped:
        return np.vstack([mean(held | {column: x}) for x in grid])
    others = mean(held)
    return np.column_stack([*(() if others is None else [others.repeat(len(grid), axis=0)]), grid])


def _draw_units(ax: Any, x: Array, rows: Rows) -> None:
    """Mark failures, intervals and survivors, and count the survivors that stand together."""
    live = rows.count[0] > 0
    exact = rows.exact[0]
    right = rows.right[0]
    lower = rows.lower[0]
    upper = rows.upper[0]
    dots = empirical.markers(rows)
    # A survivor's mark is wide enough to show around the failure at which a test stopped.
    survivor = {"marker": "^", "mfc": "none", "mew": 0.8, "ms": 2 * dots["ms"] + 1}
    marks: dict[str, Any] = {
        "Failed": (live & exact, lower, {}),
        "Failed by then": (live & ~exact & ~right, upper, {"marker": "v", "ms": dots["ms"] + 2}),
        "Still working": (live & right & (lower > 0), lower, survivor),
    }
    for label, (own, time, style) in marks.items():
        if own.any():
            colour = canvas.DARK if live.sum() < _PALE else "0.65"
            ax.plot(x[own], time[own], color=colour, label=label, zorder=1.5, **(dots | style))
    between = live & ~exact & ~right & (lower > 0)
    if between.any():
        ax.vlines(x[between], lower[between], upper[between], color=canvas.DARK, lw=0.6)
    survivors = pd.DataFrame({"x": x, "time": lower, "count": rows.count[0]})[live & right]
    counts = survivors.groupby(["x", "time"])["count"].sum()
    # Several counts at one stress, or many stresses, would run into each other.
    if counts.index.get_level_values("x").is_unique and len(counts) <= _VALUES // 2:
        for place, count in counts[counts > 1].items():
            text = f"×{canvas.short(count)}"
            ax.annotate(text, place, (7, 2), textcoords="offset points", fontsize="small")


def _straight(x: Array, y: Array) -> bool:
    line = np.interp(x, x[[0, -1]], y[[0, -1]])
    return bool(np.abs(y - line).max() < _STRAIGHT * np.ptp(y))


def _reciprocal(shift: float, degrees: Array) -> Array:
    return -1.0 / np.maximum(degrees + shift, _COLDEST)


def _degrees(shift: float, reciprocal: Array) -> Array:
    return -1.0 / np.minimum(reciprocal, -np.finfo(float).eps) - shift


def _straighten(ax: Any, grid: Array, log_life: Array) -> None:
    """Give the stress the scale on which the lines are straight: a power law's, or Arrhenius's."""
    if grid[0] > 0 and _straight(np.log(grid), log_life):
        canvas.log_axis(ax, "x")
        return
    for shift in _ABOVE_ABSOLUTE_ZERO:
        if grid[0] + shift > _COLDEST and _straight(_reciprocal(shift, grid), log_life):
            limits = ax.get_xlim()
            there_and_back = partial(_reciprocal, shift), partial(_degrees, shift)
            ax.set_xscale("function", functions=there_and_back)
            ax.set_xlim(max(limits[0], (grid[0] - shift) / 2), limits[1])
            ax.set_title("Arrhenius scale", loc="right", size="small")
            return


@np.errstate(all="ignore")
def life_stress(
    results: Fitted,
    column: str,
    quantiles: Any,
    use: Any,
    others: Any,
    ax: Any,
    alpha: float,
    options: Mapping[str, Any],
) -> Any:
    """Draw the data and fitted quantiles against a covariate, with a band about the lowest."""
    problem = results._problem
    alpha = check_alpha(alpha)
    shares = read_points("quantiles", quantiles, 1.0)
    shares.refuse(shares.values % 1 == 0, "is out of range", "Give shares between 0 and 1.")
    if isinstance(use, Mapping):
        raise ValueError(f"use is a value of {column!r}. Give the other variables as exog=.")
    uses = read_column("use", np.ravel([] if use is None else use))
    uses.refuse(~np.isfinite(uses.values), "is missing or infinite", "Give a value of the column.")
    if not len(shares.values):
        raise ValueError("quantiles is empty. Give shares, such as (0.1, 0.5, 0.9).")
    levels = _levels(problem, column)
    x = _read_stress(problem, column) if levels is None else levels
    marks = np.union1d(x, uses.values)
    grid = np.union1d(np.linspace(marks[0], marks[-1], _VALUES), uses.values)
    grid = np.union1d(
        grid, marks if len(marks) <= _VALUES else np.quantile(x, np.linspace(0, 1, _VALUES))
    )
    held = _read_others(problem, others, column)
    given = read_given(problem, None)
    exog = _covariates_at(problem, column, grid, held, levels is not None)
    rows = problem.rows
    (layout, theta) = results._law()
    alike = np.column_stack([np.interp(x, grid, each) for each in exog.T])
    further = len(own_variables(problem.data, problem.formulas)) - (levels is None)
    adjusted = further > 0 and not np.allclose(alike[:, : layout.width], np.asarray(rows.exog))
    if adjusted or problem.layout.baseline is not None:
        own = layout.lifetime(theta, rows.exog)
        other = layout.lifetime(theta, alike).baseline()
        if given:
            own, other = (beyond(life, np.array([given])) for life in (own, other))
        rows = empirical.retimed(rows, own, other)

    ax = canvas.axes(ax)
    ax.set_yscale("log")
    since = None if given is None else np.full(len(grid), given)
    for number, share in enumerate(np.sort(shares.values)):
        asked = Quantile(np.full(len(grid), share), exog, since)
        table = results._band(asked, pd.Index(grid), alpha, options) if not number else None
        life = results._estimate(asked) if table is None else table["estimate"].to_numpy()
        style = {"marker": "s", "ms": 4, "markevery": list(np.searchsorted(grid, uses.values))}
        label = f"{100 * share:g}% failed"
        (line,) = ax.plot(grid, life, label=label, **(style if use is not None else {}))
        if table is not None:
            band = table[["lower", "upper"]].to_numpy().T
            lowest = line
            log_life = asked.link(layout, theta)[0]
    _draw_units(ax, x, rows)
    ax.margins(x=0.07)
    # An open band must not set the limits.
    ax.autoscale_view()
    low, high = ax.get_ylim()
    canvas.band(ax, grid, np.maximum(band[0], low / 10), band[1], lowest)
    bottom = max(min(low, band[0].min() / _BAND_MARGIN), low / _BAND_ROOM)
    top = min(max(high, band[1].max() * _BAND_MARGIN), high * _BAND_ROOM)
    ax.set_ylim(bottom, top)
    for value in uses.values:
        ax.axvline(value, color="0.4", ls=":", lw=1, label="Use")
    _straighten(ax, grid, log_life)
    canvas.log_axis(ax, "y")
    ax.grid(alpha=0.3)
    at = [name_settings(held, problem)] if held else []
    at += ["the other covariates' means"] if adjusted and further > len(held) else []
    ylabel = time_label(problem) + (", at " + "\nand ".join(at) if at else "")
    ylabel += ", had the stress been constant" * (problem.layout.baseline is not None)
    ylabel += f", given {canvas.short(given, 4)}" if given else ""
    return canvas.finish(ax, column, ylabel, entries=[canvas.band_entry(ax, alpha)])
