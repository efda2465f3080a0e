"""The covariates and offsets at which a question is asked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import (
    Column,
    check_aligned,
    is_polars,
    read_column,
    read_exog,
    stack_exog,
    to_frame,
)
from burrmodels.exceptions import check_choice
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.covariates import is_one_number, read_per_row
from burrmodels.problem.data import Data
from burrmodels.problem.formula import Formula


class NewRows(NamedTuple):
    """Rows like those of `Data.matrix`. Without `labels`, there is one row or no covariate."""

    matrix: Array | None
    labels: pd.Index | None = None


def own_rows(data: Data) -> NewRows:
    """Return the model's own rows, or just one if they are all alike."""
    exog = data.rows.exog
    if exog is None or (exog == exog[0]).all():
        return NewRows(None if exog is None else exog[:1])
    return NewRows(data.matrix, pd.RangeIndex(len(exog)) if data.labels is None else data.labels)


def new_rows(data: Data, formulas: Mapping[str, Formula], exog: Any, offset: Any) -> NewRows:
    """Return the rows that the arguments `exog` and `offset` of a table stand for."""
    if offset is not None and data.columns.offset is None:
        raise ValueError("offset was given, but the model has none. Leave it out.")
    if isinstance(exog, NewRows):
        return exog
    if exog is None and offset is None:
        return own_rows(data)
    if data.matrix is None:
        raise ValueError("exog was given, but the model has no covariates. Leave it out.")
    frame = as_frame(exog, formulas)
    if exog is None:
        own = data.matrix[:, :-1]
        matrix, labels = (own[:1], None) if (own == own[0]).all() else (own, data.labels)
    elif frame is None:
        matrix, labels = _from_array(data, exog)
    else:
        matrix = _from_frame(data, formulas, frame)
        labels = frame.index
    if data.offset is not None:
        matrix, labels = _with_offset(data, matrix, labels, frame, offset)
    if not len(matrix):
        raise ValueError("exog has no rows. Give at least one row of covariates.")
    return NewRows(matrix, pd.RangeIndex(len(matrix)) if labels is None else labels)


def with_variable(
    data: Data, formulas: Mapping[str, Formula], exog: Any, offset: Any, name: str
) -> NewRows:
    """Return `new_rows`, with a last column for a part's variable if `exog` sets it."""
    if exog is None or isinstance(exog, NewRows):
        return new_rows(data, formulas, exog, offset)
    frame = as_frame(exog, formulas)
    if frame is None or name not in frame:
        if data.matrix is None:
            raise ValueError(f"exog must name the level, as in exog={{{name!r}: 293}}.")
        return new_rows(data, formulas, exog, offset)
    level = np.asarray(stack_exog([read_column(f"exog column {name!r}", frame[name])]))
    if data.matrix is None:
        new_rows(data, formulas, None, offset)  # refuses an offset
        return NewRows(level, frame.index)
    matrix, labels = new_rows(data, formulas, frame, offset)
    level = np.broadcast_to(level, (len(np.asarray(matrix)), 1))
    return NewRows(np.hstack([np.asarray(matrix), level]), labels)


def own_variables(data: Data, formulas: Mapping[str, Formula]) -> dict[Any, Any]:
    """Return the formulas' variables, and the columns of any matrices, in the model's rows."""
    variables: dict[Any, Any] = {}
    for role, places in data.columns.roles.items():
        if role in formulas:
            variables |= formulas[role].variables()
            continue
        for own, (full, position) in zip(data.names[role], places.items(), strict=True):
            column = np.asarray(data.matrix)[:, position]
            if not np.array_equal(variables.setdefault(own, column), column):
                variables[full] = column
    return variables


def set_in_own_rows(data: Data, formulas: Mapping[str, Formula], exog: Any, offset: Any) -> NewRows:
    """Return the model's own rows, with the variables that `exog` names set to its values."""
    if exog is None:
        return new_rows(data, formulas, None, offset)
    setting = as_frame(exog, formulas)
    if data.matrix is None or setting is None or len(setting) != 1:
        raise ValueError(
            "With average=True, exog sets some covariates to one value each for all units. "
            "Give a mapping such as {'treated': 1}, or leave it out."
        )
    variables = own_variables(data, formulas)
    if data.offset is not None and data.offset_name in setting and offset is None:
        offset = setting[data.offset_name].iloc[0]
    for name, column in setting.items():
        if name != data.offset_name:
            check_choice("exog", str(name), map(str, variables))
        variables[name] = column.repeat(len(data.matrix)).array
    labels = pd.RangeIndex(len(data.matrix)) if data.labels is None else data.labels
    frame = pd.DataFrame(variables, index=labels)
    return new_rows(data, formulas, frame, data.offset if offset is None else offset)


def as_frame(exog: Any, formulas: Mapping[str, Formula]) -> pd.DataFrame | None:
    """Return named covariates as a frame. A Series is one variable, or else one row."""
    if isinstance(exog, pd.Series):
        if any(exog.name in formula.frame for formula in formulas.values()):
            return exog.to_frame()
        if not formulas and not all(isinstance(label, str) for label in exog.index):
            return None
        return exog.to_frame().T.infer_objects() if not formulas else as_frame(dict(exog), formulas)
    if isinstance(exog, Mapping):
        if max(map(np.size, exog.values()), default=1) > 1:
            # One value stands for all rows.
            exog = {k: np.ravel(v)[0] if np.size(v) == 1 else v for k, v in exog.items()}
        elif not any(map(np.ndim, exog.values())):
            return pd.DataFrame(exog, index=pd.RangeIndex(1))
        return to_frame(exog)
    if isinstance(exog, pd.DataFrame) or (is_polars(exog) and hasattr(exog, "columns")):
        return to_frame(exog)
    return None if not formulas or exog is None or isinstance(exog, np.ndarray) else to_frame(exog)


def _implied(data: Data, position: int, known: list[Array], rows: int) -> Array | None:
    """Return a shape's column if it was constant, or a copy of an earlier one, when fitted."""
    fitted = np.asarray(data.matrix)
    if (fitted[:, position] == fitted[0, position]).all():
        return np.full(rows, fitted[0, position])
    twins = (j for j in range(len(known)) if (fitted[:, j] == fitted[:, position]).all())
    return next((known[j] for j in twins), None)


def _from_frame(data: Data, formulas: Mapping[str, Formula], frame: pd.DataFrame) -> Array:
    named = frame.rename(columns=str)
    found = list[Array]()
    taken: set[str] = set()
    for role, places in data.columns.roles.items():
        if role in formulas:
            found += list(formulas[role].covariates(frame).T)
            continue
        for own, (full, position) in zip(data.names[role], places.items(), strict=True):
            # A name that an earlier, different column has must carry its shape's prefix.
            name = next((n for n in (full, own) if n in named and n not in taken), None)
            taken.add(name or "")
            if name is not None:
                column = read_column(f"exog column {name!r}", named[name], booleans=True)
                found.append(np.asarray(stack_exog([column]))[:, 0])
            elif (
                role != SCALE and (same := _implied(data, position, found, len(frame))) is not None
            ):
                found.append(same)
            else:
                raise ValueError(
                    f"exog lacks the column {full!r}. Give {', '.join(_all_names(data))}, or an "
                    "array with the columns in that order."
                )
    return np.column_stack(found) if found else np.empty((len(frame), 0))


def _all_names(data: Data) -> list[str]:
    return [name for places in data.columns.roles.values() for name in places]


def _from_array(data: Data, exog: Any) -> tuple[Array, pd.Index | None]:
    names = _all_names(data)
    leading = len(data.names.get(SCALE, ()))
    if np.ndim(exog) < 2 and (len(names) > 1 or not np.ndim(exog)):
        exog = np.atleast_2d(exog)
    columns = read_exog(exog)[1]
    found = list(np.asarray(stack_exog(columns)).T)
    rows = len(columns[0].values)
    while len(columns) == leading and len(found) < len(names):
        if (same := _implied(data, len(found), found, rows)) is None:
            break
        found.append(same)
    if len(found) != len(names) or not rows:
        raise ValueError(
            f"exog has {rows} rows of {len(columns)} columns. "
            f"Give at least one row of {len(names)}: {', '.join(names) or 'leave it out'}."
        )
    return np.column_stack(found), columns[0].labels


def _with_offset(
    data: Data, matrix: Array, labels: pd.Index | None, frame: pd.DataFrame | None, offset: Any
) -> tuple[Array, pd.Index | None]:
    """Add the offset: the one given, its column in the frame, or the one that all units had."""
    name = offset if isinstance(offset, str) else data.offset_name if offset is None else None
    fitted = np.asarray(data.offset)
    if frame is not None and name in frame:
        offset = frame[name]
    elif offset is None and (fitted == fitted[0]).all():
        offset = fitted[0]
    elif offset is None or isinstance(offset, str):
        other = f", or give exog the column {name!r}" if name else ""
        raise ValueError(f"The model has an offset, so new rows need one. Pass offset=...{other}.")
    column = read_per_row("offset", offset, len(matrix))
    if len(matrix) == 1 and not is_one_number(offset) and len(column.values) != 1:
        matrix = matrix.repeat(len(column.values), axis=0)
        labels = None
    check_aligned(Column("exog", np.empty(len(matrix)), labels), column)
    whole = np.hstack([matrix, np.asarray(stack_exog([column]))])
    return whole, column.labels if labels is None else labels
