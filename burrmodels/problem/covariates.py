"""Every covariate of a model, of the scale and of the shapes, and the offset, as one matrix."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, read_column, read_exog, stack_exog
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.problem.structure import ancillary_roles


def is_one_number(value: Any) -> bool:
    """Say whether an argument gives one number for all rows."""
    zero_dimensional = isinstance(value, np.ndarray) and not value.ndim
    return zero_dimensional or (isinstance(value, numbers.Number) and not isinstance(value, bool))


def read_per_row(argument: str, value: Any, rows: int) -> Column:
    """Read one value a row, or one number for all."""
    if not is_one_number(value):
        return read_column(argument, value)
    one = read_column(argument, [np.asarray(value).item()])
    one.refuse(np.isnan(one.values), "is missing (NaN)", "Give a number, or leave it out.")
    return Column(argument, np.full(rows, one.values[0]))


def no_scale(family: Family) -> str:
    """Return the message for covariates on a scale that the family lacks."""
    return (
        f"exog, or a formula's right side, acts on `scale`, and {family.name} has none. Give a "
        f"parameter its covariates instead: 'time ~ 1' with ancillary={{{family.parameters[-1]!r}: "
        "'~ dose'}."
    )


def check_ancillary(ancillary: Any, family: Family) -> dict[str, Any]:
    """Return the covariates of each shape, in the family's order."""
    if ancillary is None:
        return {}
    if not isinstance(ancillary, Mapping):
        raise ValueError(
            f"ancillary is a {type(ancillary).__name__}. Say which shape it is for: "
            f"ancillary={{{(*family.shapes, 'c')[0]!r}: covariates}}."
        )
    roles = ancillary_roles(family)
    for role in ancillary:
        check_choice(f"ancillary (a shape of {family.name})", role, roles)
    return {role: ancillary[role] for role in roles if ancillary.get(role) is not None}


@dataclass(frozen=True, eq=False)
class Covariates:
    """The `columns` of each role in turn, with their own `names`, and last any offset."""

    names: Mapping[str, tuple[str, ...]]
    columns: tuple[Column, ...]
    offset: bool

    @classmethod
    def read(cls, family: Family, exog: Any, ancillary: Any, offset: Any, rows: int) -> Covariates:
        """Read the three arguments. `rows` is the length of an offset that is one number."""
        if exog is not None and not family.has_scale:
            raise ValueError(no_scale(family))
        names = {}
        columns = []
        for role, given in {SCALE: exog, **check_ancillary(ancillary, family)}.items():
            argument = "exog" if role == SCALE else f"ancillary[{role!r}]"
            if isinstance(given, str):
                raise ValueError(
                    f"{argument} is the text {given!r}. Formulas and column names work only in "
                    "`from_formula`; pass a matrix or a DataFrame, with a column of ones."
                )
            names[role], own = read_exog(given, argument)
            columns += own
        if offset is not None:
            columns.append(read_per_row("offset", offset, rows))
        return cls({k: v for k, v in names.items() if v}, tuple(columns), offset is not None)

    def keep(self, rows: Array, labels: pd.Index | None) -> Covariates:
        """Return some of the rows."""
        kept = tuple(column.keep(rows, labels) for column in self.columns)
        return Covariates(self.names, kept, self.offset)

    @property
    def places(self) -> Columns:
        """Which column of `matrix` acts on which parameter."""
        shapes = {role: own for role, own in self.names.items() if role != SCALE}
        return Columns.side_by_side(self.names.get(SCALE, ()), shapes, self.offset)

    def matrix(self) -> Array | None:
        """Return all the columns, which must be finite, or None if there are none."""
        return stack_exog(list(self.columns))

    def varying(self) -> str | None:
        """Return the first argument that does not give all rows one value, if there is one."""
        for column in self.columns:
            if not len(column.values) or (column.values != column.values[0]).any():
                return column.argument.partition(" column")[0]
        return None
