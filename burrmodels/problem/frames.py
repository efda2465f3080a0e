"""A frame's columns in the few forms that Patsy reads rightly."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from burrmodels.censoring.inputs import COMMA_NUMBER, COMMA_REMEDY, dates_error
from burrmodels.exceptions import warn
from burrmodels.problem.suspicions import number_as_text

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")
_DATES = ("datetime64", "datetime", "date", "timedelta64", "timedelta")


def _from_objects(column: pd.Series) -> Any:
    """Patsy takes every object for a category, so numbers and booleans must become their own."""
    missing = column.isna().to_numpy()
    values = np.where(missing, np.nan, column.to_numpy(object))
    kind = pd.api.types.infer_dtype(values[~missing])
    if kind == "mixed" or kind == "mixed-integer":
        numeric = all(map(pd.api.types.is_number, values))
        kind = "floating" if numeric else kind
    if kind == "boolean" and not missing.any():
        return values.astype(bool)
    if kind == "integer" and not missing.any():
        return pd.to_numeric(values)
    return values.astype(float) if kind in _NUMBERS else values


def plain_column(column: pd.Series) -> Any:
    """Return a column's values as a NumPy array, a Categorical, or zoned dates."""
    dtype = column.dtype
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(column.sparse.to_dense())
    if isinstance(dtype, pd.CategoricalDtype):
        levels = dtype.categories
        if not isinstance(levels, pd.IntervalIndex):
            plain = plain_column(pd.Series(levels))
            levels = pd.Index(plain, dtype=plain.dtype)
        return pd.Categorical.from_codes(column.cat.codes, levels, dtype.ordered)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return column.to_numpy()
    if dtype.kind in "mM":
        dates = pd.Series(column.to_numpy(object, na_value=pd.NaT))
        dates = pd.to_timedelta(dates) if dtype.kind == "m" else pd.to_datetime(dates)
        return dates.to_numpy() if isinstance(dates.dtype, np.dtype) else dates.array
    if dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else _unmasked(column)
    return _from_objects(column)


def _unmasked(column: pd.Series) -> Any:
    return column.to_numpy(column.dtype.numpy_dtype)


def plain_frame(columns: Any, index: pd.Index) -> pd.DataFrame:
    """Return a frame, or a mapping of Series, with plain columns and these row labels."""
    values = {name: plain_column(column) for name, column in columns.items()}
    # pandas would look into an array of objects, and change its type.
    kept = {k: pd.Series(x, index, object) if x.dtype == object else x for k, x in values.items()}
    return pd.DataFrame(kept, index=index, copy=True)


def with_commas(values: Any) -> str | None:
    """Return an entry such as "2,5", if all the entries are numbers as text and one is so."""
    texts = [each for each in pd.unique(np.asarray(values, object)) if isinstance(each, str)]
    commas = [text for text in texts if COMMA_NUMBER.fullmatch(text)]
    others = pd.Series(sorted(set(texts) - set(commas)), dtype=object)
    numbers = pd.to_numeric(others, errors="coerce").notna().sum()
    return commas[0] if commas and 2 * (len(commas) + numbers) > len(texts) else None


def check_term(name: str, values: np.ndarray) -> None:
    """Refuse the values of a term that Patsy would silently misread."""
    if values.dtype.kind not in "OmM" or values.ndim > 1:
        return
    as_levels = f"If its values are categories, write C({name})."
    present = values[~pd.isna(values)]
    kind = pd.api.types.infer_dtype(present)
    if kind in _DATES:
        raise ValueError(f"{dates_error(f'formula: {name}')} {as_levels}")
    if example := with_commas(present):
        raise ValueError(f"formula: {name} is text such as {example!r}. {COMMA_REMEDY} {as_levels}")
    if kind.startswith(("string", "mixed")) and (example := number_as_text(pd.unique(present))):
        warn(
            f"formula: {name} holds text among values such as {example!r}, so each value is a "
            f"category. For numbers, strip any unit and convert it with pd.to_numeric. {as_levels}"
        )
