"""Patsy's factors and missing-value rule, changed to read pandas' columns rightly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.builtins import C

from burrmodels._types import Array
from burrmodels.problem.frames import check_term, plain_column

#: What `C(...)` returns. Patsy gives the class no public name.
_Marked = type(C([]))


class Factor(patsy.EvalFactor):
    """A factor that keeps the name `label`, but runs `code`.

    Attributes
    ----------
    levels
        The categories to which it is held, if any.
    learning
        Whether it is reading the model's own rows, rather than new data.
    """

    def __init__(self, label: str, code: str, origin: Any, levels: Sequence[Any] | None):
        super().__init__(code, origin)
        self._label = label
        self.levels = levels
        self.learning = True

    def name(self) -> str:
        return self._label

    def eval(self, memorize_state: Any, data: Any) -> Any:
        value = super().eval(memorize_state, data)
        if _is_relabelled(value, data):
            # Its rows may be in the order of either set of labels. Under labels that no other
            # Series has, a function that ignores them gives the same, and any other gives an error.
            value = super().eval(memorize_state, data.set_axis(pd.RangeIndex(-len(data), 0)))
        if isinstance(value, _Marked):
            if self.levels is None:
                return value
            return C(self._held(value.data), value.contrast, self.levels)
        if self.levels is not None:
            return self._held(value)
        if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
            return pd.Categorical(value)
        if isinstance(value, pd.Series):
            value = np.asarray(plain_column(value))
        if isinstance(value, np.ndarray):
            check_term(self._label, value)
        return value

    def _held(self, values: Any) -> Any:
        """Return `values` coded by `levels`, whatever categories they came with."""
        found = _categorical(values)
        held = found.set_categories(pd.Index(list(self.levels or ()), dtype=object))
        # Among the model's own rows, only those that are dropped have another level.
        if self.learning or (held.isna() == found.isna()).all():
            return held
        return np.asarray(found, object)  # Patsy then names the new category

    def levels_at(self, info: Any, data: pd.DataFrame, rows: Array) -> list[Any]:
        """Return those of the categories in Patsy's `info` that occur in `rows` of `data`."""
        value = self.eval(info.state, data)
        values = _categorical(value.data if isinstance(value, _Marked) else value)
        seen = set(values[rows].unique())
        return [level for level in info.categories if level in seen]


def _is_relabelled(value: Any, data: pd.DataFrame) -> bool:
    """Say whether a factor's value has row labels other than those of its data."""
    value = value.data if isinstance(value, _Marked) else value
    return isinstance(value, pd.Series | pd.DataFrame) and not value.index.equals(data.index)


def _categorical(values: Any) -> pd.Categorical:
    """Return any one-column value as a Categorical whose categories are plain objects."""
    if isinstance(values, pd.DataFrame) or getattr(values, "ndim", 1) > 1:
        values = np.asarray(values).ravel()
    codes, levels = pd.factorize(pd.Series(values))
    return pd.Categorical.from_codes(codes, pd.Index(list(levels), dtype=object))


class NoteIncomplete(patsy.NAAction):
    """Leaves every row in place, and notes in `rows` which are incomplete."""

    rows: Any = np.False_

    def handle_NA(self, values: list[Array], is_NAs: list[Array], origins: list[Any]) -> Any:  # noqa: N802
        self.rows = np.any(is_NAs, axis=0)
        # A missing category is coded -1, which Patsy cannot look up.
        return [np.maximum(x, 0) if x.dtype.kind == "i" and x.ndim == 1 else x for x in values]
