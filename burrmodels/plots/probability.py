"""The data on the fitted law's probability paper, where a good fit is a straight line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.lifetimes.base import Lifetime
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.paper import lay_paper, percent_failed
from burrmodels.plots.subjects import Subject, name_parameters, read_given, subjects, time_label
from burrmodels.quantities.law import Reliability

# The paper spans at least this much of log H, and this much more than the points on each side.
_LEAST_SPAN = 2.5
_MARGIN = 0.25
_POINTS_ON_A_LINE = 24
# With more parameters than this, the box leaves out the coefficients.
_MOST_ESTIMATES = 7
# A name with more letters than this has a line of its own.
_LONG = 16

# A band is computed until its line is this many spans of the paper beyond it.
_BEYOND = np.array([-0.6, 0.6])


def _estimates(results: Fitted) -> list[str]:
    """Return the lines of the box."""
    problem = results._problem
    title, params = results._figures()
    if len(params) > _MOST_ESTIMATES:
        params = params.drop(list(problem.layout.coefficients), errors="ignore")[:_MOST_ESTIMATES]
    failed, units = (canvas.short(x, 12) for x in (problem.failures, problem.nobs))
    lines = [title, f"n = {units}" if failed == units else f"{failed} of {units} units failed"]
    lines += ["Posterior means:"] * hasattr(results, "priors")
    for name, value in zip(name_parameters(problem, params.index), params, strict=True):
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
    family = results._law_name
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
