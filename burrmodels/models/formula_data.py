"""A formula applied to a frame: the constructor's arguments, and which rows they keep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, check_aligned, read_column, to_frame
from burrmodels.censoring.per_unit import IntervalCensored, PerUnit
from burrmodels.exceptions import check_choice
from burrmodels.models.data import check_censoring, needed_column
from burrmodels.models.formula import Design, Formula


class FormulaData:
    """The `arguments` of a constructor, which hold the rows of `frame` at `positions`.

    `per_row` holds the further arguments with a value a row, each of which may name a column.
    """

    def __init__(
        self,
        text: str,
        data: Any,
        subset: Any,
        scope: Mapping[str, Any],
        *,
        censoring: Any,
        per_row: Mapping[str, Any],
        fixed: Any,
        missing: str,
    ):
        if not isinstance(text, str) or not text.partition("~")[0].strip() or "~" not in text:
            raise ValueError(f"formula is {text!r}. Give text such as 'time ~ dose' or 'time ~ 1'.")
        check_choice("missing", missing, ("raise", "drop", "none"))
        self.frame = to_frame(data)
        self._scope = {"np": np, **scope}
        censoring = check_censoring(censoring)
        if isinstance(censoring, PerUnit):
            argument = censoring._argument
            censoring = censoring._replace(lambda given: self._column(argument, given))
        extras = {k: self._column(k, given) for k, given in per_row.items() if given is not None}

        chosen = self.positions = self._choose(subset)
        if missing == "drop":
            for column in (*extras.values(), needed_column(censoring)):
                if column is not None:
                    self.positions = self.positions[~np.isnan(column.values[self.positions])]
        times = self._response(text)
        if isinstance(censoring, IntervalCensored):
            censoring._check_lower_ends(self._kept(times), self._kept(censoring._column))
        self.formula = Formula.read(text, self.frame, self.positions, self._scope)
        self._settle([self.formula], times, fixed if hasattr(fixed, "items") else {})
        self.dropped = len(chosen) - len(self.positions)
        self._check_dropped(chosen, isinstance(censoring, PerUnit), missing)

        if isinstance(censoring, PerUnit):
            censoring = censoring._replace(self._kept)
        labels, names = self.frame.index[self.positions], self.formula.design_info.column_names
        self.arguments = {
            "endog": pd.Series(times.values[self.positions], labels, name=times.argument),
            "exog": pd.DataFrame(self.formula.fitted, labels, names),
            "censoring": censoring,
            **{name: self._kept(column) for name, column in extras.items()},
        }

    def _column(self, argument: str, given: Any) -> Column:
        """Read a per-row argument, which may be the name of a column."""
        if isinstance(given, str):
            check_choice(f"{argument} (a column of data)", given, map(str, self.frame.columns))
            given = self.frame[given]
        column = read_column(argument, given, booleans=argument in ("observed", "censored"))
        check_aligned(Column("data", np.empty(len(self.frame)), self.frame.index), column)
        return column._replace(labels=self.frame.index)

    def _kept(self, column: Column) -> Column:
        return column.keep(self.positions, self.frame.index)

    def _choose(self, subset: Any) -> Array:
        """Return the positions of the rows of `data.loc[subset]`, in its order."""
        positions = np.arange(len(self.frame))
        if subset is None:
            return positions
        subset = subset(self.frame) if callable(subset) else subset
        return np.atleast_1d(pd.Series(positions, self.frame.index).loc[subset])

    def _response(self, text: str) -> Column:
        """Return the left side, with an entry for every row of the frame."""
        name = text.partition("~")[0].strip()
        if name in self.frame:
            return self._column(name, name)
        side = Formula.read(text, self.frame, self.positions, self._scope, response=True)
        design = side.evaluate()
        if design.matrix.shape[1] != 1 or not all(
            info.type == "numerical" for info in design.info.factor_infos.values()
        ):
            raise ValueError(f"formula: {name!r} is not one numeric column. Give the times.")
        times = np.full(len(self.frame), np.nan)
        times[self.positions] = design.matrix[:, 0]
        return Column(design.info.column_names[0], times)

    def _settle(self, formulas: list[Formula], times: Column, fixed: Any) -> None:
        """Narrow `positions` to the rows that are complete in `times` and in every formula."""
        designs, complete = self._evaluate(formulas, times)
        if not complete.any():
            # One NaN spreads to every row through a transform such as center(x).
            known = ~np.isnan(times.values[self.positions])
            for formula in formulas:
                known &= formula.frame.notna().all(axis=1).to_numpy()
            self.positions = self.positions[known]
            for formula in formulas:
                formula.keep(known)
            designs, complete = self._evaluate(formulas, times)
        for formula, design in zip(formulas, designs, strict=True):
            formula.settle(design, complete, fixed)
        self.positions = self.positions[complete]

    def _evaluate(self, formulas: list[Formula], times: Column) -> tuple[list[Design], Array]:
        designs = [formula.evaluate() for formula in formulas]
        complete = ~np.isnan(times.values[self.positions])
        for formula, design in zip(formulas, designs, strict=True):
            if len(design.matrix) != len(complete):
                raise ValueError(
                    f"formula: {formula.text!r} gives {len(design.matrix)} rows, but data has "
                    f"{len(complete)}. Make each variable a column of data, or give it that index."
                )
            complete &= design.complete
        return designs, complete

    def _check_dropped(self, chosen: Array, per_unit: bool, missing: str) -> None:
        if self.dropped and not per_unit:
            raise ValueError(
                f"data has {self.dropped} incomplete rows, and a life test would count each "
                "dropped failure as a survivor. Fill them in, or remove rows that are no failures."
            )
        if self.dropped and missing != "drop":
            row = self.frame.index[chosen[~np.isin(chosen, self.positions)][0]]
            raise ValueError(
                f"data is incomplete in row {row}. Fill it in, or pass missing='drop'."
            )
