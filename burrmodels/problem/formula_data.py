"""A formula applied to a frame: the constructor's arguments, and which rows they keep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, check_aligned, read_column, read_exog, to_frame
from burrmodels.censoring.per_unit import IntervalCensored, PerUnit
from burrmodels.exceptions import check_choice
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.covariates import is_one_number
from burrmodels.problem.data import NEVER_DROPPED, check_censoring, needed_column
from burrmodels.problem.formula import Design, Formula
from burrmodels.problem.labels import as_series, read_labels
from burrmodels.problem.sampling import read_ids
from burrmodels.problem.suspicions import warn_of_blanks


def _right_side(role: str, text: str) -> str:
    """Return a shape's formula. A column's name alone is one too."""
    left, tilde, right = text.partition("~")
    if tilde and left.strip() not in ("", role):
        raise ValueError(f"ancillary[{role!r}] is {text!r}. Give only a right side: '~{right}'.")
    return f"~{right}" if tilde else f"~ {text}"


def column_names(censoring: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the per-row arguments that can be read again from new data: names, and numbers."""
    own = {"censoring": censoring._column} if isinstance(censoring, PerUnit) else {}
    given = {**own, **arguments}.items()
    return {
        name: value if isinstance(value, str) else float(value)
        for name, value in given
        if isinstance(value, str) or (value is not None and is_one_number(value))
    }


class FormulaData:
    """The `arguments` of a constructor, which hold the rows of `frame` at `positions`.

    `per_row` holds the further arguments with a value a row, each of which may name a column,
    and `labelled` those with a label for each row's unit or group.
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
        labelled: Mapping[str, Any],
        ancillary: Mapping[str, Any],
        fixed: Any,
        missing: str,
    ):
        if not isinstance(text, str) or not text.partition("~")[0].strip() or "~" not in text:
            raise ValueError(f"formula is {text!r}. Give text such as 'time ~ dose' or 'time ~ 1'.")
        check_choice("missing", missing, ("raise", "drop", "none"))
        self.frame = to_frame(data)
        self._scope = {"np": np, **scope}
        unstated = censoring is None
        censoring = check_censoring(censoring)
        if isinstance(censoring, PerUnit):
            argument = censoring._argument
            censoring = censoring._replace(lambda given: self._column(argument, given))
        numbers = {name: given for name, given in per_row.items() if is_one_number(given)}
        extras = {
            name: self._column(name, given)
            for name, given in per_row.items()
            if given is not None and name not in numbers
        }
        texts = {
            role: _right_side(role, own) for role, own in ancillary.items() if isinstance(own, str)
        }
        matrices = {
            role: self._matrix(role, own) for role, own in ancillary.items() if role not in texts
        }

        labelled = {k: self._named(k, given) for k, given in labelled.items() if given is not None}
        codes = [self._column(k, read_ids(given, k)[0]) for k, given in labelled.items()]

        chosen = self.positions = self._choose(subset)
        if not len(chosen) and isinstance(censoring, PerUnit):
            empty = "data has no rows" if subset is None else "subset selects no row of data"
            raise ValueError(f"{empty}. Check the filter or the file that it came from.")
        if missing == "drop":
            shapes = [column for own in matrices.values() for column in own.values()]
            self._drop_blanks(text, [*extras.values(), *shapes, *codes, needed_column(censoring)])
        times = self._response(text)
        if isinstance(censoring, IntervalCensored):
            censoring._check_lower_ends(self._kept(times), self._kept(censoring._column))
        self.formulas = {
            role: Formula.read(own, self.frame, self.positions, self._scope)
            for role, own in {SCALE: text, **texts}.items()
        }
        self._check_some_values(times)
        self._settle(times, fixed if hasattr(fixed, "items") else {})
        self.dropped = len(chosen) - len(self.positions)
        self._check_dropped(chosen, isinstance(censoring, PerUnit), missing)

        if isinstance(censoring, PerUnit):
            censoring = censoring._replace(self._kept)
        labels = self.frame.index[self.positions]
        frames = {
            role: pd.DataFrame(formula.fitted, labels, pd.Index(formula.column_names, object))
            for role, formula in self.formulas.items()
        } | {
            role: pd.DataFrame(
                {k: column.values[self.positions] for k, column in own.items()}, labels
            )
            for role, own in matrices.items()
        }
        self.arguments = {
            "endog": pd.Series(times.values[self.positions], labels, name=times.argument),
            "exog": frames.pop(SCALE),
            "censoring": None if unstated else censoring,
            **({"ancillary": frames} if frames else {}),
            **{name: self._kept(column) for name, column in extras.items()},
            **numbers,
            **{name: self._kept_labels(name, given) for name, given in labelled.items()},
        }

    def drop_intercept(self) -> None:
        """For a family without a scale, take a right side of 1 as no covariates."""
        if list(self.arguments["exog"]) in ([], ["Intercept"]):
            self.arguments["exog"] = None
            del self.formulas[SCALE]

    def _drop_blanks(self, text: str, given: list[Column | None]) -> None:
        """Narrow `positions` to the rows that are complete in the per-row arguments."""
        columns = [self._kept(column) for column in given if column is not None]
        columns = [column for column in columns if column.argument != NEVER_DROPPED]
        complete = np.ones(len(self.positions), bool)
        for column in columns:
            blank = np.isnan(column.values)
            if len(blank) and blank.all():
                raise ValueError(f"{column.argument} is missing in every row. Check that column.")
            complete &= ~blank
        if not complete.all():
            times = self._response(text).values[self.positions]
            warn_of_blanks(columns, has_time=~np.isnan(times))
            self.positions = self.positions[complete]

    def _matrix(self, role: str, given: Any) -> dict[str, Column]:
        """Read a shape's covariates, given with a row for each row of the frame."""
        names, columns = read_exog(given, f"ancillary[{role!r}]")
        if len(set(names)) < len(names):
            raise ValueError(f"ancillary[{role!r}] has two columns of one name. Rename one.")
        return {k: self._column(own.argument, own) for k, own in zip(names, columns, strict=True)}

    def _named(self, argument: str, given: Any) -> Any:
        """Return the column that a per-row argument names, or else the argument itself."""
        if not isinstance(given, str):
            return given
        check_choice(f"{argument} (a column of data)", given, map(str, self.frame.columns))
        return self.frame[given]

    def _column(self, argument: str, given: Any) -> Column:
        """Read a per-row argument, which may be the name of a column."""
        given = self._named(argument, given)
        column = read_column(argument, given, booleans=argument in ("observed", "censored"))
        check_aligned(Column("data", np.empty(len(self.frame)), self.frame.index), column)
        return column._replace(labels=self.frame.index)

    def labels(self, argument: str, given: Any) -> pd.Series:
        """Return the rows in use of an argument of labels, which may be the name of a column."""
        given = self._named(argument, given)
        labels = read_labels(given, argument)
        self._column(argument, labels.codes)
        kept = self._kept_labels(argument, given)
        if isinstance(kept.dtype, pd.CategoricalDtype):
            # A level whose rows were all left out is no label of these data.
            return kept.cat.set_categories([*kept.dropna().unique(), *labels.unused])
        return kept

    def _kept_labels(self, argument: str, labels: Any) -> pd.Series:
        return as_series(labels, argument).set_axis(self.frame.index).iloc[self.positions]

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

    def _check_some_values(self, times: Column) -> None:
        """Refuse a variable that is blank throughout, for which every row would be dropped."""
        variables = {times.argument: times.values[self.positions]}
        for formula in self.formulas.values():
            # A variable within an expression may have its blanks filled in there.
            columns = formula.frame.items()
            variables |= {name: column.values for name, column in columns if name in formula.codes}
        for name, values in variables.items():
            if len(values) and pd.isna(values).all():
                raise ValueError(f"formula: {name} is missing in every row. Check that column.")

    def _settle(self, times: Column, fixed: Any) -> None:
        """Narrow `positions` to the rows that are complete in `times` and in every formula."""
        formulas = list(self.formulas.values())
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
        for (role, formula), design in zip(self.formulas.items(), designs, strict=True):
            prefix = "" if role == SCALE else f"{role}_"
            held = {
                str(name).removeprefix(prefix) for name in fixed if str(name).startswith(prefix)
            }
            formula.settle(design, complete, held)
        self.positions = self.positions[complete]

    def _evaluate(self, formulas: list[Formula], times: Column) -> tuple[list[Design], Array]:
        designs = [formula.design() for formula in formulas]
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
