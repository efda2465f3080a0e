"""One side of a formula, with all that it needs to give covariates for old and new rows.

Patsy is used whatever engine statsmodels is set to, so that the names of a saved result's
parameters never depend on a setting.
"""

from __future__ import annotations

import keyword
import re
from collections.abc import Container, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from burrmodels._types import Array
from burrmodels.censoring.inputs import COMMA_REMEDY
from burrmodels.exceptions import warn
from burrmodels.problem.frames import plain_frame, with_commas
from burrmodels.problem.outside import Outside
from burrmodels.problem.references import find_again, import_path
from burrmodels.problem.suspicions import warn_of_near_duplicates
from burrmodels.problem.terms import Factor, NoteIncomplete

#: A stored formula, run by other versions of its functions, may differ by rounding but no more.
_SAME_COVARIATES = 1e-9


class Design(NamedTuple):
    """The covariates of every row, whether each row is complete, and the columns' names.

    `info` is Patsy's description, or None if the design was made without it.
    """

    matrix: Array
    complete: Array
    names: list[str]
    info: Any = None


@lru_cache(maxsize=64)
def _terms(text: str, response: bool) -> list[Any]:
    try:
        description = patsy.ModelDesc.from_formula(text)
    except patsy.PatsyError as error:
        raise ValueError(
            f"formula: cannot read {text!r}. Write 'time ~ x + C(group)'.\n{error}"
        ) from None
    return description.lhs_termlist if response else description.rhs_termlist


class Formula:
    """The right side of `text`, or its left if `response`.

    Attributes
    ----------
    frame, names
        The columns and the constants that it uses.
    codes
        The code that each factor runs in place of its own.
    rows, fitted
        Which rows of `frame` are in the model, and their covariates.
    levels
        The categories in use, for each factor that has unused ones too.
    """

    def __init__(
        self,
        text: str,
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        codes: Mapping[str, str],
        response: bool = False,
    ):
        self.text = text
        self.frame = frame
        self.names = dict(names)
        self.codes = dict(codes)
        self.response = response
        self.rows: Array | None = None
        self.fitted: Array = np.empty((0, 0))
        self.levels: dict[str, list[Any]] = {}
        self._offered: Sequence[Any] = ()

    @classmethod
    def read(
        cls,
        text: str,
        data: pd.DataFrame,
        positions: Array,
        scope: Mapping[str, Any],
        response: bool = False,
    ) -> Formula:
        """Take what one side of `text` uses, from the rows at `positions` and from `scope`."""
        outside = Outside(data, positions, scope)
        factors = dict.fromkeys(f.code for term in _terms(text, response) for f in term.factors)
        codes = {code: outside.rewrite(code) for code in factors}
        frame = plain_frame(outside.columns, data.index[positions])
        formula = cls(text, frame, outside.names, codes, response)
        formula._offered = data.columns
        return formula

    def keep(self, rows: Array) -> None:
        """Keep only the rows of `frame` at which `rows` holds."""
        self.frame = self.frame[rows]

    def _hints(self, frame: pd.DataFrame) -> str:
        """Return the likely reasons for a failure to evaluate."""
        hints = [
            f" The column {name!r} is no Python name: write Q({name!r})."
            for name in self._offered
            if isinstance(name, str) and name in self.text
            if not _is_python_name(name) and name not in frame
        ]
        for name, column in frame.items():
            if column.dtype == object and (example := with_commas(column)):
                hints.append(f" {name} is text such as {example!r}. {COMMA_REMEDY}")
        return "".join(hints)

    def _unknown_name(self, error: Exception) -> str:
        """Return a sentence on the name that Patsy could not find, if that was its trouble."""
        quoted = re.search(r"'(.+)'", str(error.__cause__))
        if not isinstance(error.__cause__, NameError) or quoted is None:
            return ""
        close = get_close_matches(quoted[1], list(map(str, self._offered)), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        return f" data has no column {quoted[1]!r}.{hint}"

    def _code(self, factor: str) -> str:
        """Return what a factor runs. A column may have a name that Python keeps for itself."""
        if keyword.iskeyword(factor) and factor in self.frame:
            return f"Q({factor!r})"
        return self.codes.get(factor, factor)

    def evaluate(self) -> Design:
        """Return the design of every row of `frame`."""
        terms = _terms(self.text, self.response)
        factors = {
            f: Factor(f.code, self._code(f.code), f.origin, self.levels.get(f.code))
            for term in terms
            for f in term.factors
        }
        description = patsy.ModelDesc([], [patsy.Term(map(factors.get, t.factors)) for t in terms])
        environment = patsy.EvalEnvironment([self.names])
        incomplete = NoteIncomplete()
        try:
            matrix = patsy.dmatrix(description, self.frame, environment, incomplete)
        except (patsy.PatsyError, SyntaxError) as error:
            reasons = self._unknown_name(error) + self._hints(self.frame)
            raise ValueError(
                f"formula: cannot evaluate {self.text!r}.{reasons} Write it as "
                "'time ~ x + C(group)', with names that are columns of data; a Series from "
                f"elsewhere needs the index of data. The status goes in censoring=.\n{error}"
            ) from None
        info = matrix.design_info
        for factor, own in info.factor_infos.items():
            factor.levels = own.categories
            factor.learning = False
        complete = np.broadcast_to(~incomplete.rows, len(matrix))
        return Design(np.asarray(matrix), complete, info.column_names, info)

    def design(self) -> Design:
        """Return `evaluate`. A sum of numeric columns needs no Patsy, which is slow."""
        terms = _terms(self.text, self.response)
        names = [term.name() for term in terms if term.factors]
        columns = [self.frame[k].values for k in names if k.isidentifier() and k in self.frame]
        numeric = sum(column.dtype.kind in "iuf" for column in columns)
        if not names or numeric < len(names) or "Intercept" in names:
            return self.evaluate()
        if len(names) < len(terms):
            names = ["Intercept", *names]
            columns = [np.ones(len(self.frame)), *columns]
        matrix = np.column_stack(columns).astype(float, copy=False)
        return Design(matrix, ~np.isnan(matrix).any(axis=1), names)

    def settle(self, design: Design, rows: Array, fixed: Container[str]) -> None:
        """Make `rows` of `design` the model's, and drop the levels that they lack, as R does.

        The levels stay if the coefficients named in `fixed` already make up for them.
        """
        unused = self._levels_in(design, rows) if rows.any() and design.info else {}
        free = [name not in fixed for name in design.names]
        if unused and _collinear(design.matrix[rows][:, free]):
            self.levels = unused
            design = self.evaluate()
        self.rows = rows
        self.fitted = design.matrix[rows]
        self.column_names = design.names
        if design.info is not None:
            self.design_info = design.info
            for factor, info in design.info.factor_infos.items():
                warn_of_near_duplicates(f"formula: {factor.name()}", info.categories or ())

    def _levels_in(self, design: Design, rows: Array) -> dict[str, list[Any]]:
        """Return the levels that occur in `rows`, for each factor that has others too."""
        found = {}
        for factor, info in design.info.factor_infos.items():
            # A condition that never changes is a mistake to report, not a term to drop.
            if info.type == "categorical" and not all(type(x) is bool for x in info.categories):
                levels = factor.levels_at(info, self.frame, rows)
                if len(levels) < len(info.categories):
                    found[factor.name()] = levels
        return found

    def variables(self) -> dict[Any, Any]:
        """Return the values of each variable in the model's rows."""
        return {name: column.array[self._rows_fitted()] for name, column in self.frame.items()}

    def _rows_fitted(self) -> Array:
        if self.rows is None:
            # Format 1 did not list the rows, but kept the columns of both sides.
            times = Formula(self.text, self.frame, self.names, {}, response=True).evaluate()
            self.rows = self.evaluate().complete & times.complete
        return self.rows

    @cached_property
    def design_info(self) -> Any:
        """Patsy's description of the covariates. If not at hand, it is built when first needed."""
        design = self.evaluate()
        again = design.matrix[self._rows_fitted()]
        if again.shape != self.fitted.shape or not np.allclose(
            again, self.fitted, rtol=_SAME_COVARIATES
        ):
            raise ValueError(
                f"formula: {self.text!r} no longer gives the covariates that were fitted. "
                "Define the functions that it calls as they were when the result was saved."
            )
        return design.info

    @cached_property
    def _rows_stand_alone(self) -> bool:
        """Whether a row's covariates are the same without other rows, as x - x.mean() is not."""
        fitted = np.flatnonzero(self._rows_fitted())
        if all(factor.name() in self.frame for factor in self.design_info.factor_infos):
            return True
        ends = [0, len(fitted) - 1]
        try:
            with np.errstate(all="ignore"):
                alone = [
                    patsy.dmatrix(self.design_info, self.frame.iloc[fitted[[i]]]) for i in ends
                ]
        except (patsy.PatsyError, ValueError):
            return False
        return all(
            x.shape == (1, self.fitted.shape[1])
            and np.allclose(x, self.fitted[i], _SAME_COVARIATES)
            for x, i in zip(alone, ends, strict=True)
        )

    def covariates(self, data: pd.DataFrame) -> Array:
        """Return the covariates for new data."""
        info = self.design_info
        frame = plain_frame({name: data[name] for name in self.frame if name in data}, data.index)
        try:
            matrix = patsy.dmatrix(info, frame, NA_action="raise")
        except patsy.PatsyError as error:
            lacking = ", ".join(str(name) for name in self.frame if name not in data)
            hint = f" It lacks {lacking}; a table with average=True keeps the data's own values."
            raise ValueError(
                f"exog must be a DataFrame or a mapping with the variables of {self.text!r}, "
                f"with no missing value and no new category.{hint if lacking else ''}"
                f"{self._hints(frame)}\n{error}"
            ) from None
        if not self._rows_stand_alone and not frame.equals(self.frame):
            warn(
                f"A term of {self.text!r} depends on the other rows, as x - x.mean() does, so it "
                "has another meaning in new data. Use center(x) or standardize(x), which remember "
                "the fitted rows, or make the term a column of data."
            )
        return np.asarray(matrix)

    def state(self) -> dict[str, Any]:
        """Return plain data. Modules and functions are kept by name."""
        paths = {name: import_path(name, value) for name, value in self.names.items()}
        return {
            "text": self.text,
            "frame": self.frame,
            "values": {name: self.names[name] for name, path in paths.items() if path is None},
            "imports": {name: path for name, path in paths.items() if path is not None},
            "codes": self.codes,
            "rows": self.rows,
            "levels": self.levels,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], fitted: Array) -> Formula:
        """Rebuild from `state`. A name that cannot be found matters only for new covariates."""
        found = {name: find_again(name, *path) for name, path in state["imports"].items()}
        names = state["values"] | {name: v for name, v in found.items() if v is not None}
        stored = state["frame"]
        frame = plain_frame(stored, stored.index)
        formula = cls(state["text"], frame, names, state["codes"])
        formula.rows = state["rows"]
        formula.levels = state["levels"]
        formula.fitted = fitted
        return formula


def _is_python_name(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name)


def _collinear(matrix: Array) -> bool:
    lengths = np.linalg.norm(matrix, axis=0)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return True
    return bool(matrix.size and np.linalg.matrix_rank(matrix / lengths) < matrix.shape[1])
