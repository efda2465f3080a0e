"""Reliability and hazard against time, over what the data say of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha, read_points
from burrmodels.plots import at_risk, canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import (
    Subject,
    name_rows,
    name_settings,
    read_given,
    subjects,
    time_label,
)
from burrmodels.problem.question import Question, ask
from burrmodels.quantities import law
from burrmodels.quantities.population import Population

# Default times: this many evenly spread, and this many at the data's own quantiles.
_TIMES = 26, 13

# At an edge there are fewer, since each needs a profile.
_TIMES_AT_AN_EDGE = 18, 7
_TIMES_WITHOUT_A_BAND = 150
# Where the last time is this many times the median failure, time is drawn on a log axis.
_HEAVY = 20.0
# New rows that live this many times as long as the data last get times of their own.
_FAR_OFF = 2.0

# A curve that stays above this is drawn from its own lowest point, and not from 0.
_HIGH = 0.5
# A band that soars near 0 or at a threshold is cut off at this multiple of the curve.
_SOARING = 3.0
# The censoring is uneven if it moves the steps by this share of the curve's whole fall.
_UNEVEN = 0.15
# Hazards that differ by more than this factor are drawn on a log axis.
_APART = 10.0

_OUTLIVED: dict[str, Any] = {"ls": "none", "marker": ">", "mfc": "none", "ms": 7}
_BINNED = "Data, in bins"
_EXPECTED: dict[str, Any] = {"ls": "--", "lw": 1.2}


@dataclass(frozen=True)
class Request:
    """The arguments that the plots of curves share."""

    times: Any
    exog: Any
    offset: Any
    given: Any
    by: Any
    alpha: float
    options: Mapping[str, Any]
    #: The labels of the components that act alone, or None for all.
    chosen: Any
    band: bool = True
    #: The legend's text, in place of the family's name.
    label: str | None = None
    at_risk: bool = False


class Curve(NamedTuple):
    """A fitted curve, and the units that it describes if they are the model's own."""

    name: str | None
    table: pd.DataFrame
    subject: Subject | None = None


class Picture:
    """The curves of one request, and the times at which they are drawn."""

    def __init__(self, results: Fitted, request: Request, logarithmic: bool = False):
        self.results = results
        self.request = request
        self.problem = results._problem
        self.options = dict(request.options)
        self.alpha = check_alpha(request.alpha)
        self.chosen = request.chosen
        self.average = self.options.pop("average", False)
        self.own = request.exog is None and request.offset is None and not np.ndim(request.given)
        if request.by is not None and not self.own:
            raise ValueError(
                "by draws groups of the data, so it cannot go with exog, offset or several given."
            )
        if request.at_risk and not self.own:
            raise ValueError(
                "at_risk counts the data's units, so it cannot go with exog or offset."
            )
        if request.at_risk and self.problem.layout.baseline:
            raise ValueError(f"at_risk cannot go with {self.problem.layout.additions}.")
        self.given = request.given
        if not np.ndim(self.given):
            self.given = read_given(self.problem, self.given)
        self.start = float(
            read_points("given", 0.0 if self.given is None else self.given).values.min()
        )
        self.subjects = subjects(results, request.by, self.given if self.own else None)
        #: Whether the groups all have one fitted curve.
        self.common = len(self.subjects) > 1 and not subjects(results, None, None)[0].varied
        failures, last = self._ends(self.subjects)
        self._horizon = 0.0 if self.own else self._far_off(last)
        heavy = max(failures.max(), self._horizon) > _HEAVY * np.median(failures)
        heavy = heavy and request.times is None
        self.logarithmic = logarithmic or heavy
        self._drawn: list[Array] = []
        #: The colour of each group's units.
        self._colours: dict[Subject, Any] = {}
        #: Whether any expected steps were drawn.
        self.uneven = False

    def _ends(self, some: list[Subject]) -> tuple[Array, float]:
        """Return the times of failure, or failing those any others; and the last time of all."""
        failures = np.concatenate([each.rows.upper[~each.rows.right] for each in some])
        ends = np.concatenate([failures, *(each.rows.lower[0] for each in some)])
        choices = failures, ends, np.array([2 * self.start or 1.0])
        chosen = next(x[x > self.start] for x in choices if (x > self.start).any())
        return chosen, max(ends.max(), chosen.max())

    def _far_off(self, last: float) -> float:
        """Return when new rows that live far beyond the data lose as many units as those did."""
        rows = self.problem.rows
        (layout, theta) = self.results._law()
        if self.average or self.request.exog is None:
            return 0.0
        life = layout.lifetime(
            theta, self.problem.at(self.request.exog, self.request.offset).matrix
        )
        share = min(rows.failures[0] / rows.units[0], 0.5)
        times = life.baseline().time(np.array(-np.log1p(-share)))
        return float(times[(times > _FAR_OFF * last) & (times < np.inf)].max(initial=0.0))

    def _times(self, some: list[Subject]) -> Array:
        """Return the times asked for, or else those that span these units' data."""
        if self.request.times is not None:
            times = np.unique(read_points("times", self.request.times).values)
            times = times[(times >= self.start) & ((times > 0) | (not self.logarithmic))]
            if not len(times):
                raise ValueError(f"times has none after {self.start:g}. Give later times.")
            return times
        failures, last = self._ends(some)
        last = max(last, self._horizon)
        # Even steps show the tail, and the data's own quantiles an early, steep part.
        steps, quantiles = _TIMES_AT_AN_EDGE if getattr(self.results, "boundary", None) else _TIMES
        steps = steps if self.request.band else _TIMES_WITHOUT_A_BAND
        marks = np.quantile(failures, np.linspace(0, 1, quantiles))
        if self.logarithmic:
            first = self.start or self._ends(self.subjects)[0].min() / 1.1
            return np.union1d(np.geomspace(min(first, last), 1.3 * last, steps), marks)
        even = np.linspace(self.start, last + 0.05 * (last - self.start), steps)
        early = even[0] + (even[1] - even[0]) * np.array([0.02, 0.3])
        return np.union1d(np.append(early, even[1:]), marks)

    def _table(self, question: Question) -> pd.DataFrame:
        if self.request.band:
            return self.results._band(*question, self.alpha, self.options)
        for keyword in self.options:
            raise ValueError(f"{keyword} is for the band. Leave it out, or leave out band=False.")
        estimate = self.results._estimate(question.quantities)
        return pd.DataFrame(dict.fromkeys(("estimate", "lower", "upper"), estimate), question.index)

    def _of_units(self, name: str, subject: Subject, chosen: Any) -> Question:
        """Return the curve of a population: the mean of its units', or the hazard of that."""
        times = self._times(self.subjects if self.common else [subject])
        components = self.problem.data.structure.numbers(chosen)
        asked: Any
        if name != "hazard":
            kind = law.Reliability if name == "reliability" else law.Incidence
            asked = subject.curve(kind, times, components)
        elif subject.varied:
            mean = subject.curve(law.Hazard, times, components)
            since = np.array([subject.given]) if subject.given else None
            asked = Population(**vars(mean), since=since)
        else:
            asked = replace(subject, given=None).curve(law.Hazard, times, components)
        return Question(asked, pd.Index(times, name="time"))

    def curves(self, name: str, chosen: Any) -> list[Curve]:
        """Return the curves of the method `name`."""
        if self.common:
            table = self._table(self._of_units(name, self.subjects[0], chosen))
            return [Curve(each.name, table, each) for each in self.subjects]
        if self.own:
            return [
                Curve(each.name, self._table(self._of_units(name, each, chosen)), each)
                for each in self.subjects
            ]
        exog = self.request.exog
        offset = self.request.offset
        times = self._times(self.subjects)
        given: Any = None if name == "hazard" else self.given
        names: list[Any] = [None]
        if exog is None and offset is None:
            exog = self.problem.typical
        elif self.average:
            names = [f"{name_settings(exog, self.problem)}, averaged over the units".lstrip(", ")]
        else:
            names = name_rows(self.problem, exog, offset, self.problem.at(exog, offset))
        table = self._table(
            ask(self.problem, name, times, exog, offset, given, self.average, chosen)
        )
        if np.ndim(given) and len(table) > len(times):
            since = [f"given {canvas.short(time)}" for time in np.ravel(given)]
            pairs = zip(np.resize(names, len(since)), since, strict=True)
            names = [", ".join(filter(None, pair)) for pair in pairs]
        size = len(times)
        return [Curve(k, table.iloc[i * size : (i + 1) * size]) for i, k in enumerate(names)]

    def draw(self, ax: Any, curve: Curve, **style: Any) -> Any:
        """Draw a fitted curve with its band, and return the colour of its units."""
        colour = self._draw(ax, curve, style)
        if curve.subject is not None:
            self._colours.setdefault(curve.subject, colour)
        return colour

    def _draw(self, ax: Any, curve: Curve, style: dict[str, Any]) -> Any:
        own = self.request.label
        family = own or self.results._law_name
        whole = curve.subject is not None and curve.subject.varied
        name = (
            ", ".join(filter(None, (own, curve.name)))
            or family + ", averaged over the units" * whole
        )
        table = curve.table
        times = curve.table.index.get_level_values("time").to_numpy()
        self._drawn.append(times)
        if not self.common:
            (line,) = ax.plot(times, table["estimate"], label=canvas.plain(name), **style)
            if self.request.band:
                canvas.band(ax, times, table["lower"], table["upper"], line)
            return line.get_color()
        if curve.subject is self.subjects[0]:
            label = f"{family}, for all"
            (line,) = ax.plot(times, table["estimate"], color=canvas.DARK, label=label, **style)
            if self.request.band:
                canvas.band(ax, times, table["lower"], table["upper"], line)
        return ax.plot([], [], label=canvas.plain(name))[0].get_color()

    def finish(self, ax: Any, ylabel: str, data: Mapping[str, Any] | None, first: str) -> Any:
        """Set the axis of time, and add the legend. `data` is the style of its entry for them."""
        if data is not None:
            ax.plot([], [], color=canvas.DARK, **data)
        if self.uneven:
            ax.plot([], [], **_EXPECTED, color=canvas.DARK, label="Steps that the model expects")
        entries = [canvas.band_entry(ax, self.alpha)] if self.request.band else []
        times = np.concatenate(self._drawn)
        # An earlier fit on these axes stays in view.
        last = max(times.max(), 1e-300 if ax.get_autoscalex_on() else ax.get_xlim()[1])
        ax.set_xlim(times.min() if self.logarithmic else self.start, last)
        if self.logarithmic:
            canvas.log_axis(ax, "x")
        for subject, colour in self._colours.items() if self.request.at_risk else ():
            name = ", ".join(filter(None, (self.request.label, subject.name))) or "All"
            at_risk.add_row(ax, name, subject.rows, subject.copies, colour)
        rate = ylabel == "Hazard"
        incidence = ylabel == "Cumulative incidence"
        if self.chosen is not None and not incidence:
            labels = (
                self.problem.layout.labels[j]
                for j in self.problem.data.structure.numbers(self.chosen) or ()
            )
            ylabel += f", of {' and '.join(map(str, labels))} alone"
        if self.given and not rate and not np.ndim(self.given):
            ylabel += f", given {canvas.short(self.start, 4)}"
        return canvas.finish(ax, time_label(self.problem), ylabel, first, entries)

    def data_label(self, subject: Subject, name: str | None = None) -> str:
        """Name the estimate from the data, with what was done to them."""
        rows = subject.rows
        label = name or empirical.estimator(subject.rows)
        if self.problem.layout.baseline:
            label += f", moved to {self.problem.layout.baseline}"
        joined = rows.until is not None or empirical.first_sound_time(rows) > self.start
        return label + ", joined to the curve" * (joined and name != _BINNED)

    def with_data(self, curves: list[Curve]) -> bool:
        """Say whether the data can stand beside the curves."""
        return self.chosen is None and curves[0].subject is not None


def draw_data(
    ax: Any, subject: Subject, x: Array, y: Array, colour: Any, label: str | None
) -> dict[str, Any]:
    """Draw an estimate as steps, or as points if it is known only there. Return the style.

    With a `label` it stands for all the data, and is dark.
    """
    points = empirical.markers(subject.results._problem.rows)
    style = points if subject.counted else {"drawstyle": "steps-post", "lw": 1, "ls": "-"}
    _plot_data(ax, x, y, colour, label, style)
    return style


def _plot_data(ax: Any, x: Array, y: Array, colour: Any, label: str | None, style: Mapping) -> None:
    (line,) = ax.plot(x, y, color=canvas.DARK if label else colour, label=label, **style)
    if label:
        canvas.tie_to_fit(line, colour)


def _draw_expected(
    ax: Any, picture: Picture, curve: Curve, colour: Any, shown: Callable = np.positive
) -> None:
    """If some kinds of unit were withdrawn sooner than others, show what that does to the steps."""
    subject = curve.subject
    fitted = curve.table["estimate"]
    if subject is None or not subject.varied or subject.counted or subject.rows.until is not None:
        return
    times, expected = empirical.expected_steps(subject.rows, subject.law, picture.start)
    gap = expected - np.interp(times, fitted.index, fitted)
    if np.abs(gap).max() > _UNEVEN * (1.0 - fitted.min()):
        ax.plot(times, shown(expected), color=colour, **_EXPECTED)
        picture.uneven = True


def _lowest(ax: Any, curves: list[Curve]) -> float:
    drawn = [line.get_ydata() for line in ax.lines] + [each.table["lower"] for each in curves]
    return float(np.nanmin(np.concatenate(drawn)))


def _with_steps(
    ax: Any, picture: Picture, curves: list[Curve], shown: Callable[[Any], Any]
) -> dict[str, Any] | None:
    """Draw what is `shown` of reliability and of the data's, and return the legend's entry."""
    entry = None
    for curve in curves:
        colour = picture.draw(ax, curve._replace(table=shown(curve.table)))
        if picture.with_data(curves) and (subject := curve.subject) is not None:
            start, x, y = empirical.steps(subject.rows, subject.fitted)
            if not subject.counted:
                level = np.exp(-subject.fitted.cumulative_hazard(np.array([[start]]))).mean()
                x = np.append(start, x)
                y = np.append(level, y)
            x, y = (x[x > start], y[x > start]) if subject.counted else (x, y)
            label = picture.data_label(subject)
            alone = curve.name is None
            style = draw_data(ax, subject, x, shown(y), colour, label if alone else None)
            entry = None if alone else {**style, "label": label}
            _draw_expected(ax, picture, curve, colour, shown)
    return entry


@np.errstate(all="ignore")
def cdf(results: Fitted, ax: Any, request: Request) -> Any:
    """Draw the distribution function over the nonparametric estimate."""
    picture = Picture(results, request)
    curves = picture.curves("reliability", picture.chosen)
    ax = canvas.axes(ax)
    entry = _with_steps(ax, picture, curves, lambda reliability: 1.0 - reliability)
    drawn = [line.get_ydata() for line in ax.lines] + [1.0 - x.table["lower"] for x in curves]
    highest = np.nanmax(np.concatenate(drawn))
    ax.set_ylim(0.0, 1.05 * highest if 0 < highest < 1.0 - _HIGH else 1.02)
    return picture.finish(ax, "Share at or below", entry, "lower right")


@np.errstate(all="ignore")
def reliability(results: Fitted, ax: Any, request: Request) -> Any:
    """Draw reliability over the nonparametric estimate."""
    picture = Picture(results, request)
    curves = picture.curves("reliability", picture.chosen)
    ax = canvas.axes(ax)
    entry = _with_steps(ax, picture, curves, np.positive)
    lowest = _lowest(ax, curves)
    span = 1.0 - lowest if _HIGH < lowest < 1 else 1.0
    ax.set_ylim(max(1.0 - 1.05 * span, 0.0), 1.0 + 0.02 * span)
    ax.ticklabel_format(axis="y", useOffset=False)
    return picture.finish(ax, "Reliability", entry, "upper right")


@np.errstate(all="ignore")
def tail(results: Fitted, ax: Any, request: Request) -> Any:
    """Draw reliability on log-log axes, with a point for each failure."""
    picture = Picture(results, request, logarithmic=True)
    curves = picture.curves("reliability", picture.chosen)
    ax = canvas.axes(ax)
    entry = None
    least = 1.0
    style = empirical.markers(picture.problem.rows)
    outlived = False
    for curve in curves:
        colour = picture.draw(ax, curve, zorder=3)
        shown = curve.table["estimate"].to_numpy()
        if picture.with_data(curves) and (subject := curve.subject) is not None:
            x, y = empirical.plotting_positions(subject.rows, subject.fitted)
            label = picture.data_label(subject)
            alone = curve.name is None
            own = canvas.DARK if alone else colour
            _plot_data(ax, x, y, colour, label if alone else None, style)
            entry = None if alone else {**style, "label": label}
            # Units beyond the last failure, such as losses at a policy limit, hold the tail up.
            _, times, levels = empirical.steps(subject.rows, subject.fitted)
            if len(times) and not subject.counted and levels[-1] > 0:
                ax.plot(times[-1], levels[-1], color=own, **_OUTLIVED)
                y = np.append(y, levels[-1])
                outlived = True
            shown = np.append(y, shown[0])
            _draw_expected(ax, picture, curve, colour)
        least = min(least, np.min(shown[shown > 0], initial=1.0))
    if outlived:
        ax.plot([], [], color=canvas.DARK, label="Censored last", **_OUTLIVED)
    # A light tail falls without end, and would leave no room for the rest.
    least = min(max(least, 0.01 / picture.problem.nobs), 1.0 - 1e-6)
    ax.set(yscale="log", ylim=(least**1.15, least**-0.04))
    canvas.log_axis(ax, "y")
    ax.grid(alpha=0.3)
    return picture.finish(ax, "Chance of exceeding", entry, "lower left")


@np.errstate(all="ignore")
def hazard(results: Fitted, ax: Any, request: Request) -> Any:
    """Draw the hazard over the data's own, in bins."""
    picture = Picture(results, request)
    curves = picture.curves("hazard", picture.chosen)
    ax = canvas.axes(ax)
    entry = None
    seen = [np.empty(0)]
    for curve in curves:
        colour = picture.draw(ax, curve)
        if picture.with_data(curves) and (subject := curve.subject) is not None:
            start = max(picture.start, empirical.first_sound_time(subject.rows))
            edges, rates = empirical.binned_hazard(
                subject.rows, subject.fitted, start, picture.logarithmic
            )
            if len(rates):
                colour = colour if curve.name else canvas.DARK
                ax.stairs(rates, edges, baseline=None, color=colour, lw=1)
                entry = {"lw": 1, "label": picture.data_label(subject, _BINNED)}
                seen.append(rates)
    table = pd.concat([curve.table for curve in curves])
    table = table[np.isfinite(table) & (table > 0)]
    rates = np.concatenate(seen)
    highs = [curve.table["estimate"].replace(np.inf, np.nan).quantile(0.95) for curve in curves]
    usual = max(*highs, np.median(rates) if len(rates) else 0.0)
    top = min(max(table["upper"].max(), rates.max(initial=0.0)), _SOARING * usual)
    if (picture.logarithmic or max(highs) > _APART * min(highs)) and top > 0:
        low = min(table["estimate"].quantile(0.1 * (not picture.start)), rates.min(initial=np.inf))
        low = max(low, 1e-6 * top)
        ax.set(yscale="log", ylim=(low / 2, 1.5 * top))
        canvas.log_axis(ax, "y")
    else:
        ax.set_ylim(0, 1.05 * top if top > 0 else None)
    return picture.finish(ax, "Hazard", entry, "upper right")
