"""The changes of each variable whose effects `get_margeff` averages over the units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.problem.new_rows import NewRows, new_rows, own_variables
from burrmodels.problem.problem import Problem

# A derivative is a difference over this share of the variable's range. Truncation and rounding then
# each leave it about six digits, or more.
_STEP = 1e-6
# A term is smooth if a step of this share gives it the same mean slope, to within the next.
_COARSE_STEP = 4e-6
_SAME_SLOPE = 0.05


class Change(NamedTuple):
    """The model's own rows, with one variable moved by `step` from `before` to `after`.

    `span` is the whole range of that variable.
    """

    name: str
    after: NewRows
    before: NewRows
    step: float = 1.0
    span: float = 1.0


def variables_in(code: str, names: Any) -> list[Any]:
    """Return those of the variables' `names` that a formula's expression uses."""
    return [
        name for name in names if re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w.(])", code)
    ]


def _levels(problem: Problem, name: Any) -> list[Any] | None:
    """Return a category's levels with its reference first, or None for a number."""
    for formula in problem.formulas.values():
        for factor, info in formula.design_info.factor_infos.items():
            code = factor.name()
            if info.type != "categorical" or not variables_in(code, [name]):
                continue
            if not re.match(rf"(C\()?(Q\(.)?{re.escape(str(name))}(.\))?($|[,)])", code):
                raise ValueError(
                    f"get_margeff cannot move {name} within {code}. Make that term a column of "
                    "data, or use contrast with average=True."
                )
            columns = " ".join(formula.column_names)
            return sorted(info.categories, key=lambda level: f"{code}[T.{level}]" in columns)
    return None


def _check_smooth(fine: Change, coarse: Change) -> None:
    """Refuse a variable whose terms jump, rise vertically, or do not move at all."""
    one, other = (
        np.abs(np.asarray(x.after.matrix) - np.asarray(x.before.matrix)).mean(axis=0) / x.step
        for x in (fine, coarse)
    )
    rounding = _STEP * np.abs(np.asarray(fine.after.matrix)).mean(axis=0) / fine.span
    if (one <= rounding).all() or (np.abs(one - other) > _SAME_SLOPE * one + rounding).any():
        raise ValueError(
            f"get_margeff cannot move {fine.name} smoothly: some term has a step or a vertical "
            "slope, or is centred by hand. Use contrast with average=True, or another term."
        )


def changes(problem: Problem, dummy: bool) -> Iterator[Change]:
    """Yield a change for each number that varies, and each level but a category's reference.

    With `dummy`, a number that is only ever 0 or 1 goes from the one to the other.
    """
    data = problem.data
    variables = own_variables(data, problem.formulas)

    def rows_with(name: Any, values: Any) -> NewRows:
        frame = pd.DataFrame(variables, pd.RangeIndex(len(data.endog)))
        frame[name] = values
        return new_rows(data, problem.formulas, frame, data.offset)

    def about(name: Any, values: Array, share: float) -> Change:
        """A spline or a logarithm may not be defined beyond the data, so steps stay within."""
        least = np.nanmin(values)
        most = np.nanmax(values)
        step = share * (most - least)
        before = np.clip(values - step / 2, least, most - step)
        after = np.minimum(before + step, most)
        return Change(
            str(name), rows_with(name, after), rows_with(name, before), step, most - least
        )

    for name, column in variables.items():
        if (levels := _levels(problem, name)) is not None:
            reference = rows_with(name, levels[0])
            for level in levels[1:]:
                yield Change(f"{name}[T.{level}]", rows_with(name, level), reference)
            continue
        if not pd.api.types.is_numeric_dtype(column):
            raise ValueError(f"get_margeff cannot move {name}. Make it a column of numbers.")
        values = np.asarray(column, float)
        varies = np.nanmin(values) < np.nanmax(values)
        if dummy and varies and np.isin(values, (0, 1)).all():
            yield Change(str(name), rows_with(name, 1.0), rows_with(name, 0.0))
        elif varies:
            fine, coarse = (about(name, values, share) for share in (_STEP, _COARSE_STEP))
            _check_smooth(fine, coarse)
            yield fine
