"""The lines of a probability plot, each with its points: of groups, of components, and in use."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows, side_by_side
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.joined import Joined
from burrmodels.plots import empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import MOST_GROUPS, Subject, name_settings, subjects
from burrmodels.problem.covariates import is_one_number
from burrmodels.problem.new_rows import as_frame, own_variables
from burrmodels.problem.problem import Problem
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.law import Reliability


@dataclass(frozen=True, eq=False)
class Line:
    """The law at one row of covariates, and the points that stand beside it.

    Attributes
    ----------
    name
        The legend's text. It is None for the line of all the units.
    times, hazards
        The points: failure times, and the data's own H at each.
    fitted, banded, marked
        Whether the line itself is drawn, whether its band, and whether its quantile of interest.
    averaged
        Whether the line is the mean of the subject's own curves, and not that at `exog`.
    """

    name: str | None
    subject: Subject
    exog: Array | None
    components: tuple[int, ...] | None = None
    times: Array = field(default_factory=lambda: np.empty(0))
    hazards: Array = field(default_factory=lambda: np.empty(0))
    fitted: bool = True
    banded: bool = True
    marked: bool = False
    averaged: bool = False

    @cached_property
    def law(self) -> Lifetime:
        """The lifetime that the line shows."""
        return self.subject.law(self.exog, self.components)

    @property
    def levels_off(self) -> bool:
        """Whether some units never fail, so that the line stops short of the paper's top."""
        return self.law is not self.law.failing()

    def curve(self, times: Array) -> Quantities:
        """Return the line's reliability at these times."""
        if self.averaged:
            return self.subject.curve(Reliability, times)
        exog = None if self.exog is None else self.exog.repeat(len(times), axis=0)
        given = np.full(len(times), self.subject.given) if self.subject.given else None
        return Reliability(times, exog, given, components=self.components)

    def with_points(self, rows: Rows, moved: bool) -> Line:
        """Return the line with the points of its subject's `rows`, perhaps `moved` to its law."""
        if moved:
            rows = empirical.retimed(rows, self.subject.law(rows.exog, self.components), self.law)
        times, survival = empirical.plotting_positions(rows, self.law)
        return replace(self, times=times, hazards=-np.log(survival))


def _read_use(problem: Problem, use: Any) -> tuple[Array | None, str, list[Any]]:
    """Return the row of covariates in use, its name, and the variables that it sets."""
    known = [*own_variables(problem.data, problem.formulas), *problem.layout.variables]
    known = [name for name in known if name not in ("const", "Intercept")]
    if is_one_number(use) and len(known) == 1:
        use = {known[0]: use}
    frame = None if is_one_number(use) else as_frame(use, problem.formulas)
    if frame is None or len(frame) != 1 or not known:
        raise ValueError(
            f"use is {use!r}. Give one value of each variable, as in use={{'volts': 100}}; the "
            f"model has {', '.join(map(str, known)) or 'none'}."
        )
    for name in own_variables(problem.data, problem.formulas):
        if name in known and name not in frame:
            raise ValueError(f"use lacks {name!r}. Give the value in use of each variable.")
    exog = problem.at(frame).matrix
    frame = frame[[name for name in frame if name in known]]
    return exog, name_settings(frame, problem), list(frame)


def _tested_levels(problem: Problem, names: list[Any]) -> Any:
    """Return a `by` that parts the units by these variables, if their levels are few enough."""
    variables = own_variables(problem.data, problem.formulas)
    own = [name for name in names if name in variables]
    levels = set(zip(*(variables[name] for name in own), strict=True))
    if not 1 < len(levels) <= MOST_GROUPS:
        return None
    return own[0] if len(own) == 1 else own


def _alone(subject: Subject, number: int) -> Rows:
    """Return the rows with other components' failures as censored.

    A failure without a label counts by the fitted chance that it was this component's.
    """
    rows = subject.rows
    layout, theta = subject.results._law()
    joined = layout.lifetime(theta, rows.exog).baseline()
    assert isinstance(joined, Joined) and rows.component is not None
    chance = np.nan_to_num(np.exp(joined.log_shares_at(rows.rough_log_times)[number]))
    share = np.where(rows.component < 0, chance, rows.component == number) * ~rows.right
    censored = replace(
        rows, upper=np.full(rows.upper.shape, np.inf), count=rows.count * (1 - share)
    )
    return side_by_side([replace(rows, count=rows.count * share), censored]).without_padding()


def _of_components(whole: Subject, exog: Array | None, chosen: Any) -> list[Line]:
    """Return a line for each chosen component as if it acted alone, and last the unit's own."""
    problem = whole.results._problem
    layout = problem.layout
    every = chosen is True and layout.labelled
    numbers = problem.data.structure.numbers(layout.labels if every else chosen) or ()
    if whole.rows.until is not None:
        raise ValueError(f"{layout.component_word} cannot go with right_truncation in this plot.")
    moved = exog is not None and not np.all(whole.rows.exog == exog)
    lines = []
    for j in numbers:
        name = f"{layout.component_word} = {layout.labels[j]}"
        line = Line(name, whole, exog, (j,), marked=not every)
        lines.append(line.with_points(_alone(whole, j), moved))
    return [*lines, Line(None, whole, exog, banded=False, marked=bool(every))]


def lines_of(
    results: Fitted, given: float | None, by: Any, use: Any, chosen: Any
) -> tuple[list[Line], Lifetime, str]:
    """Return the lines, the law whose paper they go on, and where the points were moved to."""
    problem = results._problem
    (whole,) = subjects(results, None, given)
    in_use, conditions, varied = (None, "", []) if use is None else _read_use(problem, use)
    if chosen is not None and chosen is not False:
        if by is not None:
            raise ValueError("by cannot go with a line for each mode. Draw one of them at a time.")
        lines = _of_components(whole, problem.typical.matrix if use is None else in_use, chosen)
        return lines, lines[0].law, conditions or "mean covariates" * whole.varied

    if by is None and use is not None:
        by = _tested_levels(problem, varied)
    groups = subjects(results, by, given)
    # Units that differ in their chance of ever failing cannot be moved onto one law.
    levels_off = problem.layout.defective
    lines = []
    for group in groups:
        line = Line(group.name, group, group.rows.mean_exog, marked=use is None)
        line = replace(line, fitted=by is None or whole.varied, averaged=levels_off)
        lines.append(line.with_points(group.rows, group.varied and not levels_off))
    if by is not None and not whole.varied:
        lines = [replace(line, marked=False) for line in lines]
        lines.append(Line(None, whole, whole.rows.mean_exog, marked=use is None))
    if use is not None:
        lines.append(Line(f"{conditions}, in use", whole, in_use, marked=True))
    moved = any(group.varied for group in groups) and not levels_off
    return lines, whole.law(problem.typical.matrix), "mean covariates" * moved
