"""The changes of each variable whose effects `get_margeff` averages over the units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels.problem.new_rows import NewRows, new_rows, own_variables
from burrmodels.problem.problem import Problem

# A derivative is a difference over this share of the variable's range. Truncation and rounding then
# each leave it about six digits, or more.
_STEP = 1e-6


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

    for name, column in variables.items():
        if (levels := _levels(problem, name)) is not None:
            reference = rows_with(name, levels[0])
            for level in levels[1:]:
                yield Change(f"{name}[T.{level}]", rows_with(name, level), reference)
            continue
        if not pd.api.types.is_numeric_dtype(column):
            raise ValueError(f"get_margeff cannot move {name}. Make it a column of numbers.")
        values = np.asarray(column, float)
        least = np.nanmin(values)
        most = np.nanmax(values)
        if dummy and least < most and np.isin(values, (0, 1)).all():
            yield Change(str(name), rows_with(name, 1.0), rows_with(name, 0.0))
        elif least < most:
            step = _STEP * (most - least)
            # A spline or a logarithm may not be defined beyond the data.
            before = np.clip(values - step / 2, least, most - step)
            after = np.minimum(before + step, most)
            high, low = (rows_with(name, each) for each in (after, before))
            yield Change(str(name), high, low, step, most - least)
