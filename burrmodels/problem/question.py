"""Read the arguments of a table into quantities, and the index of their rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, check_aligned, check_times, read_flag, read_points
from burrmodels.exceptions import check_choice, warn
from burrmodels.problem.covariates import is_one_number, read_per_row
from burrmodels.problem.new_rows import NewRows, as_frame, own_variables
from burrmodels.problem.problem import Problem
from burrmodels.quantities import law
from burrmodels.quantities.composite import Average
from burrmodels.quantities.inequality import Gini, Lorenz
from burrmodels.quantities.law import OfTheLaw
from burrmodels.quantities.population import of_population

#: Each kind of quantity, under the name of its method.
KINDS: Mapping[str, type[OfTheLaw]] = {
    "reliability": law.Reliability,
    "survival": law.Reliability,
    "cdf": law.Failed,
    "hazard": law.Hazard,
    "cumulative_hazard": law.CumulativeHazard,
    "quantile": law.Quantile,
    "mean_life": law.MeanLife,
    "restricted_mean": law.RestrictedMean,
    "tail_mean": law.TailMean,
    "cumulative_incidence": law.Incidence,
    "gini": Gini,
    "lorenz": Lorenz,
}


class Question(NamedTuple):
    """Quantities, and the index of a table of them."""

    quantities: OfTheLaw | Average
    index: pd.Index


def _read_at(kind: type[OfTheLaw], at: Any) -> Array:
    if not kind.label:
        if at is not None:
            raise ValueError("at was given, but this quantity is taken at no time. Leave it out.")
        return np.zeros(1)
    if at is None:
        raise ValueError(f"at is needed: the {'times' if kind.label == 'time' else 'shares'}.")
    points = read_points("t", at) if kind.label == "time" else read_points("p", at, 1.0)
    if kind is law.Hazard:
        points.refuse(np.isinf(points.values), "is infinite", "Give finite times.")
    return points.values


def _read_given(given: Any, rows: NewRows) -> tuple[Array | None, NewRows]:
    """Return one time for each row. Several times for a single row make a row each."""
    if given is None:
        return None, rows
    matrix, labels = rows
    count = 1 if matrix is None else len(matrix)
    times = read_per_row("given", given, count)
    check_times(times)
    if count == 1 and not is_one_number(given) and len(times.values) > 1:
        matrix = None if matrix is None else matrix.repeat(len(times.values), axis=0)
        labels = pd.RangeIndex(len(times.values)) if times.labels is None else times.labels
    else:
        check_aligned(Column("exog", np.empty(count), labels), times)
    return times.values, NewRows(matrix, labels)


def pop_row_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take `paired` and `show_exog` out of a table's further keywords."""
    return {name: read_flag(name, options.pop(name, False)) for name in ("paired", "show_exog")}


def _check_pairs(at: Any, count: int, labels: pd.Index | None) -> None:
    """Refuse times that are not one for each row. A single row goes with all of them."""
    if labels is None or len(labels) == 1:
        return
    if count != len(labels):
        raise ValueError(
            f"paired=True needs one time or share for each of the {len(labels)} rows, but there "
            f"are {count}."
        )
    index = at.index if isinstance(at, pd.Series) else None
    check_aligned(Column("exog", np.empty(count), labels), Column("t", np.empty(count), index))


def row_labels(problem: Problem, frame: pd.DataFrame, show_exog: bool) -> pd.Index:
    """Return the labels of new rows: their own, or the values of the model's variables."""
    used = {*own_variables(problem.data, problem.formulas), *problem.layout.variables}
    shown = [name for name in frame if name in used]
    if not (show_exog and shown):
        return frame.index.to_flat_index().rename("row")
    return frame.set_index(shown).index


def _named_rows(problem: Problem, exog: Any, labels: pd.Index, show_exog: bool) -> pd.Index:
    """Return the rows' `labels` or, with `show_exog`, their covariates."""
    if not show_exog:
        return labels
    if exog is None:
        frame = pd.DataFrame(own_variables(problem.data, problem.formulas))
    elif (frame := as_frame(exog, problem.formulas)) is None:
        raise ValueError("show_exog needs exog with names. Give a DataFrame or a mapping.")
    if not len(frame):
        return labels
    return row_labels(problem, frame, True)[np.arange(len(labels)) % len(frame)]


def _with_level(rows: pd.Index, points: Array, name: str, show_exog: bool) -> pd.Index:
    """Return the index of a table that has these rows at these times or shares."""
    rows = rows if show_exog else rows.to_flat_index().rename("row")
    levels = [rows.get_level_values(number) for number in range(rows.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, points], names=[*rows.names, name])


def _shared_entry(problem: Problem, mean: Average) -> Array | None:
    """Return the time that all the rows had outlived, if a question is given survival to it.

    The rows are then the population as it was at that time, as claims above a deductible are.
    """
    given = mean.units.given
    if problem.rows.entry is None or given is None or len(mean.shares) == 1:
        return None
    first = problem.data.sampling.first
    entry = problem.rows.entry[0, first[problem.rows.count[0, first] > 0]]
    if np.ptp(entry) == 0 and entry[0] <= given[0]:
        return entry[:1]
    warn(
        "average='population' takes the units as the mix at time 0, but they entered late, and so "
        "are already the sturdier ones. For the outlook of these same units, use average=True."
    )
    return None


def ask(
    problem: Problem,
    name: str,
    at: Any,
    exog: Any = None,
    offset: Any = None,
    given: Any = None,
    average: bool | str = False,
    cause: Any = None,
    paired: bool = False,
    show_exog: bool = False,
) -> Question:
    """Return the quantities of the method `name`, at the times or shares `at`.

    The other arguments are those of a table.
    """
    check_choice("quantity", name, KINDS)
    kind = KINDS[name]
    points = _read_at(kind, at)
    causes = problem.data.structure.numbers(cause)
    if kind is law.Incidence and causes is None:
        raise ValueError("cumulative_incidence needs cause=, a label of a model with causes.")
    index = pd.Index(points, name=kind.label) if kind.label else pd.RangeIndex(1)
    population = isinstance(average, str) and average == "population"
    if not (population or isinstance(average, bool | np.bool_)):
        raise ValueError(f"average is {average!r}. Give True, False or 'population'.")
    if average and (paired or show_exog):
        option = "paired" if paired else "show_exog"
        raise ValueError(f"{option} cannot go with average, which leaves no rows. Leave one out.")
    if population and given is not None and np.size(given) > 1:
        raise ValueError(
            "average='population' needs one time as given, which all its survivors have outlived. "
            "For a time of each unit's own, use average=True."
        )
    if kind.scale_free and (average or given is not None):
        raise ValueError(
            f"{name} describes one whole law, and cannot go with average or given. For all units "
            "together, fit them without covariates."
        )
    if average:
        own = problem.with_setting(exog, offset)
        times, (matrix, labels) = _read_given(given, own)
        problem.warn_of_stretches("The average")
        counts = problem.unit_counts
        if labels is None:
            counts = np.ones(1)
        elif len(labels) != len(counts):
            raise ValueError(f"given has {len(labels)} values. Give one, or one for each row.")
        units = kind(np.zeros(len(counts)), matrix, times, components=causes)
        mean = Average.of(units, counts, points)
        if population:
            mean = of_population(mean, _shared_entry(problem, mean))
        return Question(mean, index)
    times, (matrix, labels) = _read_given(given, problem.at(exog, offset))
    count = 1 if labels is None else len(labels)
    if paired and kind.label:
        _check_pairs(at, len(points), labels)
        row = np.arange(len(points)) % count
    else:
        row = np.arange(count).repeat(len(points))
        points = np.tile(points, count)
    if labels is not None:
        rows = _named_rows(problem, exog, labels, show_exog)[row]
        index = _with_level(rows, points, kind.label, show_exog) if kind.label else rows
    matrix, times = (None if x is None else x[row] for x in (matrix, times))
    return Question(kind(points, matrix, times, components=causes), index)
