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
from burrmodels.censoring.sampling import Sampling
from burrmodels.families.weibull import WEIBULL
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.plain import Plain
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.paper import lay_paper, percent_failed
from burrmodels.plots.subjects import Subject, read_given, split, subjects, time_label
from burrmodels.quantities.law import Reliability
from burrmodels.simulation.samples import Window

# The paper spans at least this much of log H, and this much more than the points on each side.
_LEAST_SPAN = 2.5
_MARGIN = 0.25
_POINTS_ON_A_LINE = 24
# With more parameters than this, the box leaves out the coefficients.
_MOST_ESTIMATES = 7
# A name with more letters than this has a line of its own.
_LONG = 16
# A failure at the very end of its window has a residual beyond this, which stands for infinity.
_ENDLESS = 1e200

# A band is computed until its line is this many spans of the paper beyond it.
_BEYOND = np.array([-0.6, 0.6])


def _estimates(results: Fitted) -> list[str]:
    """Return the lines of the box."""
    problem = results._problem
    limit = getattr(results, "limit", None)
    title = problem.layout.family.name
    params = results.params
    if limit is not None and results._law()[0] is not problem.layout:
        title = f"The limit: {limit._problem.layout.family.name}"
        params = limit.params
    if len(params) > _MOST_ESTIMATES:
        params = params.drop(list(problem.layout.coefficients), errors="ignore")[:_MOST_ESTIMATES]
    failed, units = (canvas.short(x, 12) for x in (problem.failures, problem.nobs))
    lines = [title, f"n = {units}" if failed == units else f"{failed} of {units} units failed"]
    lines += ["Posterior means:"] * hasattr(results, "priors")
    for name, value in params.items():
        figure = f"= {canvas.short(value, 4)}"
        lines += [f"{name} {figure}"] if len(name) <= _LONG else [name, f"    {figure}"]
    return lines


def _positions(subject: Subject, own: Lifetime, moved: bool) -> tuple[Array, Array]:
    """Return the failures' times, if `moved` as if every unit had the law `own`, and H at each."""
    rows = empirical.retimed(subject.rows, subject.fitted, own) if moved else subject.rows
    time, survival = empirical.plotting_positions(rows, own)
    return time, -np.log(survival)


def _span(hazards: Array) -> Array:
    """Return two values of H that span the points."""
    low, high = np.log([hazards.min(), hazards.max()]) if len(hazards) else (-4.0, 0.5)
    extra = max(_LEAST_SPAN - (high - low), 0.0) / 2 + _MARGIN
    # Late in life a little more of log H is a long way on the paper.
    return np.exp([low - extra, high + extra / max(np.exp(high), 1.0)])


class _Paper:
    """The fitted law's paper on an Axes, spanning some points and laws.

    If some units never fail, it is that of the others, and the fitted line levels off.
    """

    def __init__(self, ax: Any, law: Lifetime, points: list, laws: list, given: float | None):
        self.ax = ax
        self.hazards = _span(np.concatenate([hazard for _, hazard in points]))
        ends = [np.ravel(own.time(self.hazards)) for own in laws if own is own.failing()]
        reach = np.concatenate([*(time for time, _ in points), *ends])
        reach = reach[(reach > 0) & (reach < np.inf)]
        margin = max(reach.max() / reach.min(), 2.0) ** 0.04
        self.left = max(reach.min() / margin, given or 0.0)
        self.right = reach.max() * margin
        times = np.array([self.left, self.right])
        lay_paper(ax, law.failing(), times, percent_failed(self.hazards))

    def fit(self, group: Subject, alpha: float, options: Mapping[str, Any], **style: Any) -> None:
        """Draw a group's line with its band."""
        own = group.law(group.rows.mean_exog)
        ends = np.array([self.left, self.right])
        levels_off = own is not own.failing()
        if group.name is not None and not levels_off:
            wider = self.hazards * (self.hazards[1] / self.hazards[0]) ** _BEYOND
            ends = np.clip(np.ravel(own.time(wider)), self.left, self.right)
        times = np.geomspace(ends[0], ends[1], _POINTS_ON_A_LINE)
        typical = replace(group, rows=replace(group.rows, exog=group.rows.mean_exog))
        curve = (group if levels_off else typical).curve(Reliability, times)
        table = group.results._band(curve, pd.Index(times), alpha, options)
        failed = 100 * (1 - table)
        # The line has points of its own, since the paper does not go on beyond a threshold.
        inside = np.geomspace(self.hazards[0], self.hazards[1], _POINTS_ON_A_LINE)
        x = np.ravel(own.time(inside))
        y = percent_failed(inside)
        if levels_off:
            x = times
            y = failed["estimate"].to_numpy()
        (line,) = self.ax.plot(x, y, zorder=3, **style)
        canvas.band(self.ax, times, failed["upper"], failed["lower"], line)


@np.errstate(all="ignore")
def probability(
    results: Fitted, ax: Any, given: Any, by: Any, alpha: float, options: Mapping[str, Any]
) -> Any:
    """Plot each failure's time against the fitted quantile of its nonparametric probability."""
    problem = results._problem
    alpha = check_alpha(alpha)
    given = read_given(problem, given)
    family = problem.layout.family.name
    groups = subjects(results, by, given)
    # Units that differ in their chance of ever failing cannot be moved onto one law.
    moved = any(each.varied for each in groups) and not problem.layout.defective
    laws = [each.law(each.rows.mean_exog) for each in groups]
    points = [_positions(x, own, moved and x.varied) for x, own in zip(groups, laws, strict=True)]
    ax = canvas.axes(ax)
    style = empirical.markers(problem.rows)
    paper = _Paper(ax, groups[0].law(problem.typical.matrix), points, laws, given)
    (whole,) = subjects(results, None, given)
    label = empirical.estimator(problem.rows)
    for group, (time, hazard) in zip(groups, points, strict=True):
        if by is None:
            ax.plot(time, percent_failed(hazard), color=canvas.DARK, label=label, **style)
            paper.fit(group, alpha, options, label=family)
            continue
        name = canvas.plain(group.name)
        (dots,) = ax.plot(
            time, percent_failed(hazard), label=None if whole.varied else name, **style
        )
        if whole.varied:
            paper.fit(group, alpha, options, color=dots.get_color(), label=name)
    if by is not None and not whole.varied:
        paper.fit(whole, alpha, options, color=canvas.DARK, label=f"{family}, for all")
    elif by is not None:
        ax.plot([], [], color=canvas.DARK, label=label, **style)

    ax.grid(alpha=0.3)
    xlabel = time_label(problem) + ", at mean covariates" * moved
    xlabel += f", at {problem.layout.baseline}" if problem.layout.baseline else ""
    ylabel = "Percent failed" + (f", given {canvas.short(given, 4)}" if given else "")
    canvas.finish(ax, xlabel, ylabel, "upper left", [canvas.band_entry(ax, alpha)])
    canvas.text_box(ax, _estimates(results))
    return ax


def _null_band(rows: Rows, top: float, alpha: float) -> tuple[Array, Array, Array]:
    """Return residuals, and the pointwise range of the estimate of H there if the law is right."""
    grid = np.linspace(0.0, top, 201)
    order = np.argsort(rows.lower[0])
    at_risk = np.append(np.cumsum(rows.count[0, order][::-1])[::-1], 0.0)
    at_risk = at_risk[np.searchsorted(rows.lower[0, order], grid[:-1])]
    error = np.sqrt(np.cumsum(np.diff(grid) / at_risk))
    # A count's square root has nearly one variance, however few it counts.
    root = np.sqrt(grid[1:])
    margin = -ndtri(alpha / 2) * error / (2 * np.sqrt(grid[1:]))
    return grid[1:], np.maximum(root - margin, 0.0) ** 2, (root + margin) ** 2


def _whole_lives(rows: Rows, sampling: Sampling) -> Rows:
    """Add the hazards of each unit's earlier stretches to its last one, which alone then counts."""
    earlier, count = np.zeros((2, *rows.count.shape))
    last = sampling.last
    earlier[:, last] = sampling.total(rows.lower) - rows.lower[:, last]
    count[:, last] = rows.count[:, last]
    return replace(rows, lower=rows.lower + earlier, upper=rows.upper + earlier, count=count)


@np.errstate(all="ignore")
def residuals(results: Fitted, ax: Any, by: Any, alpha: float) -> Any:
    """Draw the estimated cumulative hazard of the Cox-Snell residuals against themselves."""
    rows = results._problem.rows
    (layout, theta) = results._law()
    alpha = check_alpha(alpha)
    clock = Window(layout.lifetime(theta, rows.exog), rows.entry, rows.until)
    rows = on_hazard_scale(replace(rows, entry=None, until=None), clock.cumulative_hazard)
    sampling = results._problem.data.sampling
    if sampling.unit is not None:
        rows = _whole_lives(rows, sampling)
    groups = {empirical.estimator(rows): rows.without_padding()}
    if by is not None:
        parts = {name: rows.select(own) for name, own in split(results, by).items()}
        groups = {name: own.without_padding() for name, own in parts.items() if own.count.any()}
    ax = canvas.axes(ax)
    top = 0.0
    unit = Plain(WEIBULL.law, 0.0, 0.0, ())
    dots = []
    style = empirical.markers(rows) | ({"color": canvas.DARK} if by is None else {})
    for name, own in groups.items():
        residual, survival = empirical.plotting_positions(own, unit)
        finite = residual < _ENDLESS
        points = residual[finite], -np.log(survival[finite])
        dots += ax.plot(*points, label=canvas.plain(name), **style)
        top = max(top, 1.05 * np.max(points, initial=0.0))
    top = top or 1.0
    colour = None if by is None else canvas.DARK
    (line,) = ax.plot([0, top], [0, top], color=colour, label="Expected", zorder=3)
    entries = []
    if only_right_censored(rows) and not sampling.weighted:
        for own, drawn in zip(groups.values(), dots, strict=True):
            band = _null_band(own, min(top, own.lower.max()), alpha)
            canvas.band(ax, *band, line if by is None else drawn)
        entries.append(canvas.band_entry(ax, alpha))
    ax.set(xlim=(0, top), ylim=(0, top))
    labels = "Cox-Snell residual", "Cumulative hazard of the residuals"
    return canvas.finish(ax, *labels, "upper left", entries)
