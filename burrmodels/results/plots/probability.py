"""Plots on which a good fit is a straight line: probability paper, and Cox-Snell residuals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.censoring.nonparametric import on_hazard_scale, only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.families.weibull import WEIBULL
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.plain import Plain
from burrmodels.quantities.law import Reliability
from burrmodels.results.plots import canvas, empirical
from burrmodels.results.plots.subjects import Subject, read_given, subjects, time_label
from burrmodels.results.tables import Tables
from burrmodels.simulation.samples import Window

# The paper spans at least this much of log H, and this much more than the points on each side.
_LEAST_SPAN, _MARGIN = 2.5, 0.25
_POINTS_ON_A_LINE = 24
# With more parameters than this, the box leaves out the coefficients.
_MOST_ESTIMATES = 7
# A name with more letters than this has a line of its own.
_LONG = 16
# A band is computed until its line is this many spans of the paper beyond it.
_BEYOND = 0.6


def _estimates(results: Tables) -> list[str]:
    """Return the lines of the box."""
    problem, limit = results._problem, getattr(results, "limit", None)
    title, params = problem.layout.family.name, results.params
    if limit is not None and results._law()[0] is not problem.layout:
        title, params = f"The limit: {limit._problem.layout.family.name}", limit.params
    if len(params) > _MOST_ESTIMATES:
        params = params.drop(list(problem.layout.coefficients), errors="ignore")[:_MOST_ESTIMATES]
    failed, units = (canvas.short(x, 12) for x in (problem.rows.failures[0], problem.nobs))
    lines = [title, f"n = {units}" if failed == units else f"{failed} of {units} units failed"]
    lines += ["Posterior means:"] * hasattr(results, "priors")
    for name, value in params.items():
        figure = f"= {canvas.short(value, 4)}"
        lines += [f"{name} {figure}"] if len(name) <= _LONG else [name, f"    {figure}"]
    return lines


def _positions(subject: Subject, own: Lifetime) -> tuple[Array, Array]:
    """Return the failures' times, as if every unit had the law `own`, and H at each."""
    rows = empirical.retimed(subject.rows, subject.fitted, own) if subject.varied else subject.rows
    time, survival = empirical.plotting_positions(rows, own)
    return time, -np.log(survival)


def _span(hazards: Array, last: float) -> Array:
    """Return two values of H that span the points, and stay below `last`, where the paper ends."""
    low, high = np.log([hazards.min(), hazards.max()]) if len(hazards) else (-4.0, 0.5)
    extra = max(_LEAST_SPAN - (high - low), 0.0) / 2 + _MARGIN
    # Late in life a little more of log H is a long way on the paper.
    top = min(
        high + extra / max(np.exp(high), 1.0),
        np.log((np.exp(high) + last) / 2),
        np.log(0.99 * last),
    )
    return np.exp([min(low, top - _MARGIN) - extra, top])


@np.errstate(all="ignore")
def probability(
    results: Tables, ax: Any, given: Any, by: Any, alpha: float, options: Mapping[str, Any]
) -> Any:
    """Plot each failure's time against the fitted quantile of its nonparametric probability."""
    problem, alpha = results._problem, check_alpha(alpha)
    given, family = read_given(problem, given), problem.layout.family.name
    groups = subjects(results, by, given)
    typical = groups[0].law(problem.typical.matrix)
    # The paper ends where a cure fraction levels the law off.
    last = typical.cumulative_hazard(np.array([[np.inf]])).item()

    def paper(hazard: Array) -> Array:
        return np.ravel(typical.log_time(np.log(hazard)))

    laws = [each.law(each.rows.mean_exog) for each in groups]
    points = [_positions(each, own) for each, own in zip(groups, laws, strict=True)]
    points = [(time[hazard < last], hazard[hazard < last]) for time, hazard in points]
    hazards = _span(np.concatenate([hazard for _, hazard in points]), last)
    ax, (low, high) = canvas.axes(ax), paper(hazards)
    reach = np.concatenate([x for x, _ in points] + [np.ravel(own.time(hazards)) for own in laws])
    reach = reach[(reach > 0) & (reach < np.inf)]
    margin = (reach.max() / reach.min()) ** 0.04
    left, right = max(reach.min() / margin, given or 0.0), reach.max() * margin
    wider = hazards * (hazards[1] / hazards[0]) ** np.array([-_BEYOND, _BEYOND])
    ax.set(xscale="log", xlim=(left, right), ylim=(low, high))
    for group, own, (time, hazard) in zip(groups, laws, points, strict=True):
        style, label = empirical.markers(len(time)), empirical.estimator(group.rows)
        alone = {"color": canvas.DARK, "label": label} if by is None else {}
        (dots,) = ax.plot(time, paper(hazard), **style, **alone)
        ends = (left, right) if by is None else np.clip(np.ravel(own.time(wider)), left, right)
        times = np.geomspace(ends[0], ends[1], _POINTS_ON_A_LINE)
        # The line has points of its own, since the paper does not go on beyond a threshold.
        inside = np.geomspace(hazards[0], hazards[1], _POINTS_ON_A_LINE)
        colour, name = None if by is None else dots.get_color(), group.name or family
        (line,) = ax.plot(
            np.ravel(own.time(inside)),
            paper(inside),
            color=colour,
            label=canvas.plain(name),
            zorder=3,
        )
        exog = None if (mean := group.rows.mean_exog) is None else mean.repeat(len(times), axis=0)
        curve = Reliability(times, exog, np.full(len(times), given) if given else None)
        table = results._band(curve, pd.Index(times), alpha, options)
        band = (paper(-np.log(table[end].to_numpy())) for end in ("upper", "lower"))
        lower, upper = (np.clip(end, 2 * low - high, 2 * high - low) for end in band)
        canvas.band(ax, times, lower, upper, line)
    if by is not None:
        ax.plot([], [], color=canvas.DARK, label=label, **empirical.markers(1))
    canvas.log_axis(ax, "x")
    canvas.percent_axis(ax, paper)
    ax.grid(alpha=0.3)
    xlabel = time_label(problem) + ", at mean covariates" * any(each.varied for each in groups)
    xlabel += ", at the first stress" * (problem.data.structure.stress is not None)
    ylabel = "Percent failed" + (f", given {canvas.short(given, 4)}" if given else "")
    canvas.finish(ax, xlabel, ylabel, "upper left", [canvas.band_entry(ax, alpha)])
    canvas.text_box(ax, _estimates(results))
    return ax


def _null_band(rows: Rows, top: float, alpha: float) -> tuple[Array, Array, Array]:
    """Return residuals, and the pointwise range of the estimate of H there if the law is right."""
    grid, order = np.linspace(0.0, top, 201), np.argsort(rows.lower[0])
    at_risk = np.append(np.cumsum(rows.count[0, order][::-1])[::-1], 0.0)
    at_risk = at_risk[np.searchsorted(rows.lower[0, order], grid[:-1])]
    error = np.sqrt(np.cumsum(np.diff(grid) / at_risk))
    # A count's square root has nearly one variance, however few it counts.
    root, margin = np.sqrt(grid[1:]), -ndtri(alpha / 2) * error / (2 * np.sqrt(grid[1:]))
    return grid[1:], np.maximum(root - margin, 0.0) ** 2, (root + margin) ** 2


@np.errstate(all="ignore")
def residuals(results: Tables, ax: Any, alpha: float) -> Any:
    """Draw the estimated cumulative hazard of the Cox-Snell residuals against themselves."""
    rows, (layout, theta) = results._problem.rows.without_padding(), results._law()
    clock = Window(layout.lifetime(theta, rows.exog), rows.entry, rows.until)
    rows = on_hazard_scale(replace(rows, entry=None, until=None), clock.cumulative_hazard)
    unit = Plain(WEIBULL.law, 0.0, 0.0, ())
    residual, survival = empirical.plotting_positions(rows, unit)
    # A failure at the very end of its window has no finite residual.
    residual, hazard = residual[residual < 1e200], -np.log(survival[residual < 1e200])
    ax, top = canvas.axes(ax), 1.05 * np.max([residual, hazard], initial=0.0) or 1.0
    style = empirical.markers(len(residual))
    ax.plot(residual, hazard, color=canvas.DARK, label=empirical.estimator(rows), **style)
    (line,) = ax.plot([0, top], [0, top], label="Expected", zorder=3)
    entries = []
    if only_right_censored(rows):
        band = _null_band(rows, min(top, rows.lower.max()), check_alpha(alpha))
        canvas.band(ax, *band, line)
        entries.append(canvas.band_entry(ax, alpha))
    ax.set(xlim=(0, top), ylim=(0, top))
    labels = "Cox-Snell residual", "Cumulative hazard of the residuals"
    return canvas.finish(ax, *labels, "upper left", entries)
