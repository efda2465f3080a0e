"""Formulas: from a data frame to a model's arguments, and from new data to covariates.

Patsy is used whatever engine statsmodels is set to, so that the names of a saved result's
parameters never depend on a setting.
"""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Mapping
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, check_aligned, read_column, to_frame
from burrmodels.censoring.per_unit import PerUnit
from burrmodels.exceptions import check_choice
from burrmodels.models.data import check_censoring, needed_column


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with NumPy's dtypes, which are all that Patsy knows, and a fresh index."""

    def convert(column: pd.Series) -> Any:
        if isinstance(column.dtype, np.dtype | pd.CategoricalDtype):
            return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
        if pd.api.types.is_numeric_dtype(column.dtype):
            if column.hasnans:
                return column.to_numpy(float, na_value=np.nan)
            return column.to_numpy(column.dtype.numpy_dtype)
        return column.to_numpy(object, na_value=np.nan)

    series = {name: convert(column) for name, column in frame.items()}
    plain = {name: pd.Series(values, dtype=values.dtype) for name, values in series.items()}
    return pd.DataFrame(plain, index=pd.RangeIndex(len(frame)))


class Formula:
    """A formula with what it needs: the columns that it mentions, and the caller's names."""

    def __init__(self, text: str, frame: pd.DataFrame, names: Mapping[str, Any], exog: Any = None):
        self.text, self.frame, self.names, self._exog = text, frame, dict(names), exog

    def matrices(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Evaluate both sides, leaving out incomplete rows."""
        environment = patsy.EvalEnvironment([self.names])
        try:
            return patsy.dmatrices(self.text, self.frame, environment, return_type="dataframe")
        except patsy.PatsyError as error:
            raise ValueError(
                f"formula: cannot evaluate {self.text!r}. Write it as 'time ~ x + C(group)', with "
                f"names that are columns of data. The status goes in censoring=.\n{error}"
            ) from None

    @cached_property
    def design_info(self) -> Any:
        """Patsy's description of the covariates. After loading, it is rebuilt when first needed."""
        exog = self.matrices()[1]
        if exog.shape != self._exog.shape or not np.allclose(exog, self._exog, rtol=1e-9):
            raise ValueError(
                f"formula: {self.text!r} no longer gives the covariates that were fitted. "
                "Define the functions that it calls as they were when the result was saved."
            )
        return exog.design_info

    def covariates(self, data: Any) -> pd.DataFrame:
        """Return the covariates for new data: a frame, a mapping, or a Series for one row."""
        if isinstance(data, pd.Series):
            data = data.to_frame() if data.name in self.frame else data.to_dict()
        if isinstance(data, Mapping) and not any(np.ndim(value) for value in data.values()):
            data = {name: [value] for name, value in data.items()}
        frame, info = to_frame(data), self.design_info
        try:
            exog = patsy.dmatrix(info, _plain(frame), NA_action="raise", return_type="dataframe")
        except patsy.PatsyError as error:
            raise ValueError(
                f"exog must be a DataFrame or a mapping with the variables of {self.text!r}, "
                f"with no missing value and no new category.\n{error}"
            ) from None
        return exog.set_axis(frame.index)

    def state(self) -> dict[str, Any]:
        """Return plain data. Modules and functions are kept by name."""
        values, imports = {}, {}
        for name, value in self.names.items():
            if isinstance(value, ModuleType):
                imports[name] = [value.__name__, ""]
            elif callable(value):
                home = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", "")
                imports[name] = [home, getattr(value, "__name__", name)]
            else:
                values[name] = value
        return {"text": self.text, "frame": self.frame, "values": values, "imports": imports}

    @classmethod
    def from_state(cls, state: dict[str, Any], exog: Array) -> Formula:
        """Rebuild from `state`. A name that cannot be found matters only for new covariates."""
        names = dict(state["values"])
        for name, (module, attribute) in state["imports"].items():
            try:
                found = importlib.import_module(module)
                names[name] = getattr(found, attribute) if attribute else found
            except (ImportError, AttributeError, ValueError):
                if hasattr(sys.modules["__main__"], name):
                    names[name] = getattr(sys.modules["__main__"], name)
        return cls(state["text"], _plain(state["frame"]), names, exog)


class FormulaData:
    """A formula applied to a frame: the constructor's arguments, and which rows they keep."""

    def __init__(
        self, text: str, data: Any, subset: Any, scope: Mapping[str, Any], options: dict[str, Any]
    ):
        if not isinstance(text, str) or not text.partition("~")[0].strip() or "~" not in text:
            raise ValueError(f"formula is {text!r}. Give text such as 'time ~ dose' or 'time ~ 1'.")
        self.frame = frame = to_frame(data)
        self.kept = np.ones(len(frame), bool)
        censoring = check_censoring(options["censoring"])
        if isinstance(censoring, PerUnit):
            argument = censoring._argument
            censoring = censoring._replace(lambda given: self.column(argument, given))
        extras = {
            name: self.column(name, options[name])
            for name in ("entry", "freq_weights")
            if options[name] is not None
        }
        chosen = self._choose(subset)
        complete = chosen.copy()
        check_choice("missing", options["missing"], ("raise", "drop", "none"))
        if options["missing"] == "drop":
            for column in (*extras.values(), needed_column(censoring)):
                if column is not None:
                    complete &= ~np.isnan(column.values)
        words = set(re.findall(r"[^\W\d]\w*", text))
        used = frame[[c for c in frame.columns if c in words or repr(c) in text.replace('"', "'")]]
        response = text.partition("~")[0].strip()
        if response in used:
            used = used.assign(**{response: self.column(response, response).values})
        names = {"np": np} | {k: scope[k] for k in words - set(used.columns) if k in scope}
        self.formula = Formula(text, _plain(used[complete]), names)
        endog, exog = self.formula.matrices()
        if endog.empty:
            # One NaN spreads to every row through a transform such as center(x).
            complete &= used.notna().all(axis=1).to_numpy()
            self.formula = Formula(text, _plain(used[complete]), names)
            endog, exog = self.formula.matrices()
        self.formula.design_info = exog.design_info
        self.kept = np.isin(np.arange(len(frame)), np.flatnonzero(complete)[endog.index])
        self.dropped = int(chosen.sum() - self.kept.sum())
        if self.dropped and not isinstance(censoring, PerUnit):
            raise ValueError(
                f"data has {self.dropped} incomplete rows, and a life test would count each "
                "dropped failure as a survivor. Fill them in, or remove rows that are no failures."
            )
        if self.dropped and options["missing"] != "drop":
            row = frame.index[np.argmax(chosen & ~self.kept)]
            raise ValueError(
                f"data is incomplete in row {row}. Fill it in, or pass missing='drop'."
            )
        if endog.shape[1] != 1:
            raise ValueError(f"formula: {response!r} is not one numeric column. Give the times.")

        def keep(column: Column) -> Column:
            return column.keep(self.kept, frame.index)

        labels = frame.index[self.kept]
        self.arguments = {
            "endog": endog.set_axis(labels),
            "exog": exog.set_axis(labels),
            "censoring": censoring._replace(keep) if isinstance(censoring, PerUnit) else censoring,
            **{name: keep(column) for name, column in extras.items()},
        }

    def column(self, argument: str, given: Any) -> Column:
        """Read a per-row argument, which may be the name of a column."""
        if isinstance(given, str):
            check_choice(f"{argument} (a column of data)", given, map(str, self.frame.columns))
            given = self.frame[given]
        column = read_column(argument, given, booleans=argument in ("observed", "censored"))
        check_aligned(Column("data", self.kept, self.frame.index), column)
        return column._replace(labels=self.frame.index)

    def _choose(self, subset: Any) -> Array:
        """Return the rows that `subset` picks, as `data.loc[subset]` would."""
        positions = pd.Series(np.arange(len(self.frame)), self.frame.index)
        picked = positions if subset is None else positions.loc[subset]
        return np.isin(positions, picked)
