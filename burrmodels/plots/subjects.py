"""Whom a picture is about: all units, groups of them, or new rows; and what to call each."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, check_aligned, is_polars, read_time
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.per_unit import IntervalCensored, PerUnit
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import check_choice
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.beyond import beyond
from burrmodels.plots.canvas import short
from burrmodels.plots.empirical import first_sound_time, outliving, retimed
from burrmodels.plots.fitted import Fitted
from burrmodels.problem.new_rows import NewRows, as_frame, own_variables
from burrmodels.problem.problem import Problem
from burrmodels.problem.variables import variables_in
from burrmodels.quantities.composite import Average
from burrmodels.quantities.law import OfTheLaw

#: More groups than there are colours cannot be told apart.
MOST_GROUPS = 10
# Beyond this many kinds of unit, those whose log H agree to _ALIKE share their mean covariates.
# That moves their mean reliability by less than 0.001. Beyond _CERTAIN, all log H are alike.
_MOST_KINDS = 60
_ALIKE = 0.25
_CERTAIN = 15.0
# A legend has room for the values of this many variables.
_MOST_NAMED = 4
_LOWER_END = re.compile(r"(?i)(?:^|[\W_]+)(?:lower|left|low|lo|l|start|from|min)(?:$|[\W_]+)")


def time_label(problem: Problem) -> str:
    """Return the label of an axis of time. The name of an interval's lower end is none."""
    name = problem.data.endog_name
    if isinstance(problem.data.censoring, IntervalCensored):
        name = _LOWER_END.sub(" ", name).strip()
    return "Time" if name in ("", "y", "time", "time1") else name


def _setting(name: Any, value: Any) -> str:
    number = isinstance(value, float | np.floating)
    return f"{name} = {short(float(value), 4) if number else value}"


def name_settings(exog: Any, problem: Problem) -> str:
    """Name the values that one row of covariates sets."""
    frame = as_frame(exog, problem.formulas)
    return "" if frame is None else ", ".join(_setting(k, x.iloc[0]) for k, x in frame.items())


def name_parameters(problem: Problem, names: pd.Index) -> list[str]:
    """Name each coefficient of an expression by its variables, unless two would then be alike."""
    variables = own_variables(problem.data, problem.formulas)

    def named(name: str) -> str:
        expression = re.search(r"[A-Za-z][A-Za-z.\d]*\(.*\)", name)
        used = variables_in(expression[0], variables) if expression else []
        if not (expression and used):
            return name
        term = " and ".join(map(str, used))
        if level := re.fullmatch(r"\[(?:T\.)?(.*)\]", name[expression.end() :]):
            return f"{name[: expression.start()]}{term} ({level[1]})"
        return f"{name[: expression.start()]}{term} term{name[expression.end() :]}"

    plain = [named(name) for name in names]
    return [new if plain.count(new) == 1 else old for old, new in zip(names, plain, strict=True)]


def name_rows(problem: Problem, exog: Any, offset: Any, new: NewRows) -> list[str]:
    """Name each new row by the values that set it apart, or by a label of the user's own."""
    data = problem.data
    matrix = np.asarray(new.matrix)
    if new.labels is not None and all(isinstance(each, str) for each in new.labels):
        return list(new.labels)
    frame = as_frame(exog, problem.formulas)
    if frame is None:
        places = {k: j for own in data.columns.roles.values() for k, j in own.items()}
        shown = {} if exog is None else places
        frame = pd.DataFrame({k: matrix[:, j] for k, j in shown.items()}, range(len(matrix)))
    used = {*own_variables(data, problem.formulas), *problem.layout.variables, data.offset_name}
    columns = {k: np.resize(np.asarray(x), len(matrix)) for k, x in frame.items() if k in used}
    if offset is not None:
        columns["offset"] = matrix[:, data.columns.offset]
    varying = {k: x for k, x in columns.items() if len(set(x)) > 1} or columns
    if not 0 < len(varying) <= _MOST_NAMED:
        return [f"row {label}" for label in ([0] if new.labels is None else new.labels)]
    return [", ".join(_setting(k, x[i]) for k, x in varying.items()) for i in range(len(matrix))]


def column_of(results: Fitted, argument: str, name: str) -> Any:
    """Return a variable of the model, or another column of its frame, in the model's rows."""
    problem = results._problem
    frame = results._source_frame
    known = own_variables(problem.data, problem.formulas)
    if name in known:
        return known[name]
    if frame is None:
        raise ValueError(
            f"{argument} is {name!r}, which is no variable of the model. Other columns' names work "
            f"only on a fresh result of from_formula; pass the values, such as data[{name!r}]."
        )
    check_choice(argument, name, map(str, dict.fromkeys([*known, *frame])))
    return frame[name].array[problem.data.positions]


def _crossed(columns: pd.DataFrame) -> pd.Series:
    """Return each row's combination of values, as sorted categories that name themselves."""
    groups = columns.groupby(list(columns), observed=True, dropna=False).ngroup()
    firsts = columns.loc[groups.drop_duplicates().sort_values().index].to_dict("records")
    names = [", ".join(_setting(*pair) for pair in row.items()) for row in firsts]
    return pd.Series(pd.Categorical.from_codes(groups.rank(method="dense").astype(int) - 1, names))


def _read_by(results: Fitted, by: Any) -> pd.Series:
    data = results._problem.data
    if not isinstance(data.censoring, PerUnit):
        raise ValueError(
            "by cannot go with a life test, whose survivors have no rows. Leave it out."
        )
    if isinstance(by, str):
        return pd.Series(column_of(results, "by", by), name=by)
    names = isinstance(by, list) and 0 < len(by) <= _MOST_NAMED < len(data.endog)
    if names and all(isinstance(name, str) for name in by):
        return _crossed(pd.DataFrame({name: column_of(results, "by", name) for name in by}))
    if np.ndim(by := by.to_pandas() if is_polars(by) else by) != 1:
        raise ValueError(f"by is {by!r}. Give a column's name, or one label for each row.")
    values = pd.Series(by)
    index = by.index if isinstance(by, pd.Series) else None
    if len(values) == data.passed and not (index is not None and index.equals(data.labels)):
        values = values.iloc[data.positions]
    own = Column("by", np.empty(len(values)), None if index is None else values.index)
    check_aligned(Column("endog", data.endog, data.labels), own)
    return values


def split(results: Fitted, by: Any) -> dict[str, Array]:
    """Return the positions of each group's rows, under its name."""
    values = _read_by(results, by)
    live = results._problem.rows.count[0] > 0
    codes, levels = pd.factorize(values, sort=True)
    present = np.unique(codes[live])
    if len(present) > MOST_GROUPS:
        raise ValueError(
            f"by has {len(present)} values, and at most {MOST_GROUPS} can be told apart. "
            "Group them, as in by=pd.qcut(data['age'], 3)."
        )
    named = [(code, "missing" if code < 0 else levels[code]) for code in present]
    return {
        str(level) if values.name is None else _setting(values.name, level): np.flatnonzero(
            live & (codes == code)
        )
        for code, level in sorted(named, key=lambda pair: pair[0] < 0)
    }


@dataclass(frozen=True, eq=False)
class Subject:
    """Some of the units, under constant conditions and given survival to `given`, if any."""

    name: str | None
    results: Fitted
    rows: Rows
    given: float | None
    #: Each row's weight in a mean over these units, and how many units it stands for.
    unit_counts: Array
    copies: Array

    def law(self, exog: Array | None, components: Any = None) -> Lifetime:
        """Return the fitted law of these rows of covariates, or that of some components alone."""
        layout, theta = self.results._law()
        life = layout.lifetime(theta, exog).baseline()
        life = life if components is None else life.only(components)
        return beyond(life, np.array([self.given])) if self.given else life

    @property
    def fitted(self) -> Lifetime:
        """The law of each row."""
        return self.law(self.rows.exog)

    @property
    def varied(self) -> bool:
        """Whether the units differ in their covariates."""
        return self.rows.exog is not None and bool((self.rows.exog != self.rows.exog[0]).any())

    @property
    def counted(self) -> bool:
        """Whether some failures are known only to lie in intervals."""
        return not only_right_censored(self.rows)

    @np.errstate(all="ignore")
    def kinds(self) -> tuple[Array | None, Array]:
        """Return covariates and counts of a few kinds of unit, with the same mean curve."""
        exog = self.rows.exog
        counted = self.unit_counts > 0
        if exog is None or not self.varied:
            return None if exog is None else exog[:1], np.ones(1)
        exog = exog[counted]
        count = self.unit_counts[counted]
        kind = np.unique(exog, axis=0, return_inverse=True)[1].ravel()
        if kind.max() >= _MOST_KINDS:
            times = np.quantile(self.rows.rough_log_times, [0.05, 0.7])
            # Units with one hazard in all can still differ in its components, or in the end.
            layout, theta = self.results._law()
            life = layout.lifetime(theta, exog).baseline()
            lives = life.components or [life]
            times = np.append(times, [np.inf] * layout.defective)
            log_cumhaz = np.hstack(
                [each.log_cumhaz_anywhere(np.array([[y]])).T for each in lives for y in times]
            )
            keys = np.round(np.clip(np.nan_to_num(log_cumhaz), -_CERTAIN, _CERTAIN) / _ALIKE)
            kind = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        totals = np.zeros((kind.max() + 1, exog.shape[1]))
        np.add.at(totals, kind, exog * count[:, None])
        counts = np.bincount(kind, count)
        return totals / counts[:, None], counts

    def curve(
        self, kind: type[OfTheLaw], times: Array, components: Any = None
    ) -> OfTheLaw | Average:
        """Return the mean of the units' quantities at these times."""
        exog, counts = self.kinds()
        count = len(counts) if self.varied else len(times)
        rows = None if exog is None else np.resize(exog, (count, exog.shape[1]))
        given = np.full(count, self.given) if self.given else None
        if not self.varied:
            return kind(times, rows, given, components=components)
        return Average.of(kind(np.zeros(count), rows, given, components=components), counts, times)


def read_given(problem: Problem, given: Any) -> float | None:
    """Read one time. By default, units that all enter late are drawn from when enough have."""
    if given is not None:
        return read_time("given", given, zero=True)
    return first_sound_time(problem.rows) or None


def subjects(results: Fitted, by: Any, given: float | None) -> list[Subject]:
    """Return all the units, or each group of `by`. Any change of conditions is undone."""
    rows = results._problem.rows
    (layout, theta) = results._law()
    if (fitted := layout.lifetime(theta, rows.exog)).changes:
        rows = retimed(rows, fitted, fitted.baseline())
    rows = outliving(rows, given) if given else rows
    if not rows.count.any():
        raise ValueError(f"given is {given:g}, beyond every unit. Give an earlier time.")
    groups: dict[Any, Array] = {None: np.arange(rows.count.shape[1])}
    if by is not None:
        groups = split(results, by)
    found = []
    for name, positions in groups.items():
        live = positions[rows.count[0, positions] > 0]
        if len(live):
            sampling = results._problem.data.sampling.select(live)
            counts = sampling.once(rows.count[0, live])
            found.append(Subject(name, results, rows.select(live), given, counts, sampling.copies))
    return found
