"""The data on the fitted law's probability paper, where a good fit is a straight line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha, read_points
from burrmodels.lifetimes.base import Lifetime
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.paper import lay_paper, percent_failed
from burrmodels.plots.paper_lines import Line, lines_of
from burrmodels.plots.subjects import name_parameters, read_given, time_label
from burrmodels.quantities.law import Quantile

# The paper spans at least this much of log H, and this much more than the points on each side.
_LEAST_SPAN = 2.5
_MARGIN = 0.25
# With more parameters than this, the box leaves out the coefficients.
_MOST_ESTIMATES = 7
# A name with more letters than this has a line of its own.
_LONG = 16

# A line and its band have so many points on the paper. So many more on each side take them beyond
# it by this many of its widths, so that no end shows, even if another plot widens the axes.
_POINTS_ON_THE_PAPER = 24
_POINTS_BEYOND = 5
_WIDTHS_BEYOND = 1.5
# H at 99.99% failed, above any paper that another plot might ask for.
_TOP_OF_A_LINE = np.log(1e4)

# The share failed at the quantile that is marked in use, by default.
_B10 = 0.1


@dataclass(frozen=True)
class PaperRequest:
    """The arguments of `plot_probability`. `chosen` names the components that get a line."""

    given: Any
    by: Any
    use: Any
    quantile: Any
    chosen: Any
    band: bool
    label: str | None
    alpha: float
    options: Mapping[str, Any]


def _estimates(results: Fitted, label: str | None) -> list[str]:
    """Return the lines of the box."""
    problem = results._problem
    title, params = results._figures()
    title += f": {label}" if label else ""
    if len(params) > _MOST_ESTIMATES:
        params = params.drop(list(problem.layout.coefficients), errors="ignore")[:_MOST_ESTIMATES]
    failed, units = (canvas.short(x, 12) for x in (problem.failures, problem.nobs))
    lines = [title, f"n = {units}" if failed == units else f"{failed} of {units} units failed"]
    lines += ["Posterior means:"] * hasattr(results, "priors")
    for name, value in zip(name_parameters(problem, params.index), params, strict=True):
        figure = f"= {canvas.short(value, 4)}"
        lines += [f"{name} {figure}"] if len(name) <= _LONG else [name, f"    {figure}"]
    return lines


def _span(hazards: Array) -> Array:
    """Return two values of H that span the points."""
    low, high = np.log([hazards.min(), hazards.max()]) if len(hazards) else (-4.0, 0.5)
    extra = max(_LEAST_SPAN - (high - low), 0.0) / 2 + _MARGIN
    # Late in life a little more of log H is a long way on the paper.
    return np.exp([low - extra, high + extra / max(np.exp(high), 1.0)])


def _read_share(request: PaperRequest) -> float | None:
    """Return the share failed at the quantile to mark, if there is one."""
    if request.quantile is None:
        return None if request.use is None else _B10
    share = read_points("quantile", request.quantile, 1.0).values
    if len(share) != 1 or share[0] % 1 == 0:
        raise ValueError(f"quantile is {request.quantile!r}. Give one share: 0.1 for the B10 life.")
    return float(share[0])


class _Paper:
    """A law's paper on an Axes, spanning some lines, their points, and any share of interest.

    If some units never fail, it is that of the others, and the fitted line levels off.
    """

    def __init__(
        self, ax: Any, law: Lifetime, lines: list[Line], share: float | None, given: float | None
    ):
        self.ax = ax
        self.given = given
        marked = [] if share is None else [-np.log1p(-share)]
        self.hazards = _span(np.concatenate([marked, *(line.hazards for line in lines)]))
        laws = (line.law for line in lines if not line.levels_off)
        ends = [np.ravel(own.time(self.hazards)) for own in laws]
        if any(line.components for line in lines):
            # A rare component reaches the top of the paper only long after every unit has failed.
            ends = [own[:1] for own in ends] + [ends[-1]] if ends else []
        reach = np.concatenate([*(line.times for line in lines), *ends])
        reach = reach[(reach > 0) & (reach < np.inf)]
        margin = max(reach.max() / reach.min(), 2.0) ** 0.04
        self.left = max(reach.min() / margin, given or 0.0)
        self.right = reach.max() * margin
        times = np.array([self.left, self.right])
        lay_paper(ax, law.failing(), times, percent_failed(self.hazards))

    def _times(self, line: Line, crowded: bool) -> Array:
        """Return the times of a band. Among several, each has its points where it is in view."""
        ends = np.array([self.left, self.right])
        width = (self.right / self.left) ** _WIDTHS_BEYOND
        first = max(self.left / width, self.given or 0.0)
        if crowded and not line.levels_off:
            ends = np.clip(np.ravel(line.law.time(self.hazards)), self.left, self.right)
        # Beyond the paper, the steps lengthen.
        steps = np.linspace(0.0, 1.0, _POINTS_BEYOND + 1)[1:] ** 2
        before = ends[0] * (first / ends[0]) ** steps
        after = ends[1] * (self.right * width / ends[1]) ** steps
        in_view = np.geomspace(ends[0], ends[1], _POINTS_ON_THE_PAPER)
        return np.unique([*before, *in_view, *after])

    def draw(self, line: Line, request: PaperRequest, crowded: bool, **style: Any) -> Any:
        """Draw a line with its band, and return it."""
        results = line.subject.results
        times = self._times(line, crowded)
        if not line.levels_off:
            # The line has points of its own, since the paper does not go on beyond a threshold.
            bottom, top = self.hazards
            lowest = bottom * bottom / top
            hazards = np.geomspace(lowest, max(top, _TOP_OF_A_LINE), 2 * _POINTS_ON_THE_PAPER)
            x = np.ravel(line.law.time(hazards))
            y = percent_failed(hazards)
        else:
            x = times
            y = 100 * (1 - results._estimate(line.curve(times)))
        (drawn,) = self.ax.plot(x, y, zorder=3, **style)
        if request.band and line.banded:
            table = results._band(
                line.curve(times), pd.Index(times), request.alpha, request.options
            )
            failed = 100 * (1 - table)
            canvas.band(self.ax, times, failed["upper"], failed["lower"], drawn)
        return drawn

    def mark(self, line: Line, share: float, colour: Any) -> Any:
        """Mark the time at which a line reaches a share, and return the legend's entry."""
        given = None if self.given is None else np.array([self.given])
        asked = Quantile(np.array([share]), line.exog, given, components=line.components)
        time = line.subject.results._estimate(asked)[0]
        label = f"{canvas.short(100 * share)}% by {canvas.short(time, 4)}"
        self.ax.axvline(time, color=colour, ls=":", lw=1)
        return self.ax.plot(time, 100 * share, "s", color=colour, ms=5, zorder=4, label=label)


@np.errstate(all="ignore")
def probability(results: Fitted, ax: Any, request: PaperRequest) -> Any:
    """Plot each failure's time against the fitted quantile of its nonparametric probability."""
    problem = results._problem
    for keyword in () if request.band else request.options:
        raise ValueError(f"{keyword} is for the band. Leave it out, or leave out band=False.")
    request = replace(request, alpha=check_alpha(request.alpha))
    share = _read_share(request)
    given = read_given(problem, request.given)
    lines, paper_law, place = lines_of(results, given, request.by, request.use, request.chosen)
    ax = canvas.axes(ax)
    paper = _Paper(ax, paper_law, lines, share, given)
    style = empirical.markers(problem.rows)
    estimator = empirical.estimator(problem.rows)
    family = request.label or results._law_name
    crowded = sum(line.fitted for line in lines) > 1
    for line in lines:
        name = canvas.plain(", ".join(filter(None, (request.label, line.name))) or family)
        points = line.times, percent_failed(line.hazards)
        if line.name is None and len(line.times):
            (dots,) = ax.plot(*points, color=canvas.DARK, label=estimator, **style)
            colour = paper.draw(line, request, crowded, label=name).get_color()
            canvas.tie_to_fit(dots, colour)
        elif not line.fitted:
            ax.plot(*points, label=name, **style)
        elif line.name is None:
            whole = family + (", for all" if len(lines) > 1 else "")
            colour = canvas.DARK
            paper.draw(line, request, crowded, color=colour, label=canvas.plain(whole))
        else:
            colour = ax.plot(*points, **style)[0].get_color()
            paper.draw(line, request, crowded, color=colour, label=name)
        if share is not None and line.marked:
            paper.mark(line, share, colour)
    if any(line.fitted and line.name is not None and len(line.times) for line in lines):
        ax.plot([], [], color=canvas.DARK, label=estimator, **style)

    ax.grid(alpha=0.3)
    xlabel = time_label(problem) + (f", at {place}" if place else "")
    xlabel += f", at {problem.layout.baseline}" if problem.layout.baseline else ""
    ylabel = "Percent failed" + (f", given {canvas.short(given, 4)}" if given else "")
    entries = [canvas.band_entry(ax, request.alpha)] if request.band else []
    canvas.finish(ax, xlabel, ylabel, "upper left", entries)
    canvas.text_box(ax, _estimates(results, request.label))
    return ax
