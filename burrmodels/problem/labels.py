"""Arguments that hold one label a row."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels.censoring.inputs import Column, is_polars


class Labels(NamedTuple):
    """Each row's position among `values`, or -1 if it has no label. `unused` are on no row."""

    codes: Column
    values: list[Any]
    unused: list[Any]


def tidy(label: Any) -> Any:
    """Return a plain label. A gap in a column turns its whole numbers into floats."""
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def as_series(labels: Any, argument: str) -> pd.Series:
    """Return one label a row as a Series, which has an index of its own only if it was one."""
    if isinstance(labels, str):
        raise ValueError(
            f"{argument} is the text {labels!r}. Column names work only in `from_formula`; "
            f"pass the values, such as data[{labels!r}]."
        )
    labels = labels.to_list() if is_polars(labels) else labels
    if np.ndim(labels) != 1:
        raise ValueError(
            f"{argument} must hold one label a row. Pass a list, a 1-D array or one column."
        )
    plain = isinstance(labels, list | tuple)
    return pd.Series(labels, dtype=object if plain else None)


def read_labels(given: Any, argument: str) -> Labels:
    """Read one label a row, and any levels of a Categorical that are on no row."""
    index = given.index if isinstance(given, pd.Series) else None
    # Making a Series costs a tenth of a small fit.
    is_array = isinstance(given, np.ndarray) and given.ndim == 1
    plain = given if is_array else as_series(given, argument).values
    codes, found = pd.factorize(plain)
    values = list(map(tidy, found))
    if "" in values:
        codes[codes == values.index("")] = -1
    unused = [level for level in getattr(plain, "categories", ()) if level not in (*values, "")]
    return Labels(Column(argument, codes.astype(float), index), values, unused)
