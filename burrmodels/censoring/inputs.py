"""Turn the user's arrays into floats, or say what is wrong, where, and what to do."""

from __future__ import annotations

import datetime
import numbers
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array

#: Counts are held as floats, which are exact up to here.
MAX_UNITS = 2**53

COMMA_NUMBER = re.compile(r"\s*[-+]?[\d.]*,[\d,.]+\s*")
COMMA_REMEDY = (
    "It has a comma. For decimal commas read the file with pd.read_csv(..., decimal=','); "
    "for thousands separators, with thousands=','."
)


class Column(NamedTuple):
    """A private copy of one per-row argument. Missing values are NaN."""

    argument: str
    values: Array
    labels: pd.Index | None = None

    def refuse(self, bad: Array, problem: str, remedy: str) -> None:
        """Raise a ValueError that names the first row at which `bad` holds, if any."""
        if bad.any():
            row = int(np.argmax(bad))
            others = int(bad.sum()) - 1
            more = f" and in {others} more" if others else ""
            raise ValueError(
                f"{self.argument} {problem}: {self.values[row]:g} in "
                f"{describe_row(row, self.labels)}{more}. {remedy}"
            )

    def keep(self, rows: Array, labels: pd.Index | None) -> Column:
        """Return the rows that `rows` picks, labelled as before for the sake of messages."""
        labels = pd.RangeIndex(len(self.values)) if labels is None else labels
        return Column(self.argument, self.values[rows], labels[rows])


def describe_row(row: int, labels: pd.Index | None) -> str:
    """Name a row by its index label, or else by its position from 0."""
    return f"row {row if labels is None else labels[row]}"


def is_polars(data: Any) -> bool:
    """Tell a Polars object without importing Polars."""
    return type(data).__module__.partition(".")[0] == "polars"


def to_frame(data: Any) -> pd.DataFrame:
    """Return a pandas or Polars frame, or a mapping of columns, as a pandas DataFrame."""
    if is_polars(data):
        return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    if isinstance(data, str | os.PathLike) or data is None:
        raise ValueError(f"data is {data!r}. Give a DataFrame, such as pd.read_csv(path).")
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def read_column(argument: str, data: Any, *, booleans: bool = False) -> Column:
    """Read anything that holds one number a row. Booleans pass only if `booleans`."""
    if isinstance(data, Column):
        return data
    if isinstance(data, str):
        raise ValueError(
            f"{argument} is the text {data!r}. Column names work only in `from_formula`; "
            f"pass the values, such as data[{data!r}]."
        )
    labels = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
    if isinstance(data, np.ma.MaskedArray) and data.dtype.kind not in "mM":
        data = np.array(data.tolist(), object)
    try:
        raw = np.asarray(data.to_numpy() if is_polars(data) else data)
    except ValueError:
        raise ValueError(f"{argument} has rows of unequal length. Give one number a row.") from None
    if raw.ndim == 2 and raw.shape[1] == 1:
        raw = raw[:, 0]
    if raw.ndim != 1:
        found = f"shape {raw.shape}" if raw.ndim else f"a single {type(data).__name__}"
        raise ValueError(
            f"{argument} must hold one value a row, but is {found}. "
            "Pass a list, a 1-D array or one column."
        )
    if raw.dtype.kind in "mM":
        raise dates_error(argument)
    if raw.dtype.kind == "b" and not booleans and raw.size:
        raise ValueError(f"{argument} holds booleans, not numbers. Check which column you passed.")
    if raw.dtype.kind in "biuf":
        return Column(argument, raw.astype(float), labels)
    values = [_read_cell(argument, cell, row, labels) for row, cell in enumerate(raw)]
    return Column(argument, np.array(values, float), labels)


def read_exog(exog: Any, argument: str = "exog") -> tuple[tuple[str, ...], list[Column]]:
    """Read covariates. Unnamed ones are called as in statsmodels: const, x1, x2, ..."""
    if exog is None:
        return (), []
    if isinstance(exog, pd.Series) or (is_polars(exog) and not hasattr(exog, "columns")):
        name = "x1" if exog.name in (None, "") else str(exog.name)
        return (name,), [read_column(f"{argument} column {name!r}", exog, booleans=True)]
    if isinstance(exog, pd.DataFrame | Mapping) or is_polars(exog):
        pairs = [(str(name), column) for name, column in to_frame(exog).items()]
    else:
        matrix = np.asanyarray(exog, dtype=None if hasattr(exog, "dtype") else object)
        if matrix.ndim not in (1, 2):
            raise ValueError(f"{argument} has shape {matrix.shape}. Give one row a unit, in 2-D.")
        pairs = [("", column) for column in np.atleast_2d(matrix.T)]
    if not pairs:
        raise ValueError(f"{argument} has no columns. Without covariates, leave it out.")
    columns = [
        read_column(f"{argument} column {name or j!r}", column, booleans=True)
        for j, (name, column) in enumerate(pairs)
    ]
    names: list[str] = []
    for (name, _), column in zip(pairs, columns, strict=True):
        constant = "const" not in names and (column.values == 1).all()
        names.append(name or ("const" if constant else f"x{len(names) + ('const' not in names)}"))
    return tuple(names), columns


def stack_exog(columns: list[Column]) -> Array | None:
    """Return complete, finite covariates as a matrix."""
    for column in columns:
        remedy = "Fill it in, or leave the row out (missing='drop' does so for NaN)."
        column.refuse(~np.isfinite(column.values), "is missing or infinite", remedy)
    return np.column_stack([column.values for column in columns]) if columns else None


def dates_error(argument: str) -> ValueError:
    """Return the error for dates where numbers belong."""
    return ValueError(
        f"{argument} holds dates or timedeltas, which have no unit as numbers. Pick a unit: "
        "(end - start) / pd.Timedelta(days=1) gives days, and so does "
        "durations / pd.Timedelta(days=1)."
    )


def _read_cell(argument: str, cell: Any, row: int, labels: pd.Index | None) -> float:
    if isinstance(cell, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        raise dates_error(argument)
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if cell is None or cell is pd.NA or (isinstance(cell, str) and not cell.strip()):
        return np.nan
    try:
        if not isinstance(cell, complex | np.complexfloating) and "_" not in str(cell):
            return float(cell)
    except (TypeError, ValueError, OverflowError):
        pass
    text = str(cell)
    if COMMA_NUMBER.fullmatch(text):
        remedy = COMMA_REMEDY
    elif argument in ("observed", "censored"):
        remedy = (
            "Flags are booleans or 0/1. Compare the words: observed=data['status'] == 'failed'."
        )
    elif argument.startswith(("exog", "ancillary")):
        remedy = "For a categorical covariate use from_formula, or pd.get_dummies."
    else:
        remedy = "Correct it, or make it NaN and pass missing='drop'."
    raise ValueError(
        f"{argument} is not a number in {describe_row(row, labels)}: {text!r}. {remedy}"
    )


def check_aligned(first: Column, *others: Column) -> None:
    """Refuse columns whose lengths or indexes disagree, since rows are matched by position."""
    labelled = first
    for other in others:
        if len(other.values) != len(first.values):
            raise ValueError(
                f"{other.argument} has {len(other.values)} rows but {first.argument} has "
                f"{len(first.values)}. Give them the same length, one entry a row."
            )
        if labelled.labels is None:
            labelled = other
        elif other.labels is not None and not other.labels.equals(labelled.labels):
            raise ValueError(
                f"The indexes of {other.argument} and {labelled.argument} disagree, so their rows "
                "may not match. Take both from one DataFrame, align them with .reindex(), or pass "
                ".to_numpy() to match by position."
            )


def check_times(times: Column) -> None:
    """Refuse times that are missing, infinite or negative."""
    values = times.values
    times.refuse(np.isnan(values), "is missing (NaN)", "Fill it in, or pass missing='drop'.")
    times.refuse(
        np.isinf(values),
        "is infinite",
        "For a unit that never failed, give the last time it was seen and mark it as censored.",
    )
    times.refuse(values < 0, "is negative", "Times count from 0; check the origin and the sign.")


def check_failures(times: Column, failed: Array | bool = True) -> None:
    """Refuse a failure at time 0, where no lifetime law has a density."""
    times.refuse(
        (times.values == 0) & failed,
        "has a failure at time 0",
        "Failure times must be positive. If it failed before the first reading, give that "
        "reading's time with LeftCensored or IntervalCensored.",
    )


def read_flag(argument: str, value: Any) -> bool:
    """Read True or False, and nothing that only acts as one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{argument} is {value!r}. Give True or False.")
    return bool(value)


def read_count(argument: str, value: Any, minimum: int = 1) -> int:
    """Read a whole number of at least `minimum`."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and minimum <= value <= MAX_UNITS and value == int(value)):
        raise ValueError(
            f"{argument} is {value!r}. Give a whole number from {minimum} to {MAX_UNITS:.0e}."
        )
    return int(value)


def read_counts(argument: str, values: Any) -> tuple[int, ...]:
    """Read a sequence of whole, non-negative numbers."""
    column = read_column(argument, values)
    counts = column.values
    remedy = "Give whole numbers of units, 0 or more."
    column.refuse(counts < 0, "is negative", remedy)
    column.refuse(~(counts <= MAX_UNITS), "is missing or too large", remedy)
    column.refuse(counts != np.floor(counts), "is fractional", remedy)
    return tuple(counts.astype(np.int64).tolist())


def read_time(argument: str, value: Any, *, zero: bool = False) -> float:
    """Read one finite time: positive, or also 0 if `zero`."""
    if np.ndim(value) or isinstance(value, str) and not value.strip():
        raise ValueError(f"{argument} is {value!r}. Give a single time.")
    time = float(read_column(argument, [value]).values[0])
    if not (0 < time < np.inf or (zero and time == 0)):
        raise ValueError(f"{argument} is {value!r}. Give a positive, finite time.")
    return time


def read_window(earliest: Any, latest: Any) -> dict[str, float]:
    """Read the two times between which a test aims to stop."""
    window = {"earliest": read_time("earliest", earliest), "latest": read_time("latest", latest)}
    if window["earliest"] > window["latest"]:
        raise ValueError(f"earliest is {earliest!r}, after latest={latest!r}. Swap them.")
    return window


def read_schedule(argument: str, values: Any) -> tuple[float, ...]:
    """Read one or more positive times in increasing order."""
    column = read_column(argument, [values] if isinstance(values, numbers.Real) else values)
    times = column.values
    if not len(times):
        raise ValueError(f"{argument} is empty. Give at least one time.")
    column.refuse(
        ~((times > 0) & (times < np.inf)), "is not a positive, finite time", "Correct it."
    )
    column.refuse(np.diff(times, prepend=0) <= 0, "does not increase", "List each once, in order.")
    return tuple(times.tolist())


def check_alpha(alpha: Any) -> float:
    """Read the complement of a confidence level."""
    if not (isinstance(alpha, numbers.Real) and 0 < float(alpha) < 1):
        raise ValueError(f"alpha is {alpha!r}. Give a number between 0 and 1: 0.05 for 95%.")
    return float(alpha)


def read_seed(seed: Any) -> np.random.Generator:
    """Return a generator, without touching global random state."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed is {seed!r}. Give an integer from 0 up, a numpy.random.Generator or None."
        ) from None


def read_points(argument: str, values: Any, top: float = np.inf) -> Column:
    """Read one or more times, or probabilities, from 0 to `top`."""
    scalar = not isinstance(values, str) and not np.ndim(values)
    points = read_column(argument, np.array([values]) if scalar else values)
    remedy = "Give times from 0 up." if top > 1 else "Give probabilities: 0.1 for the B10 life."
    points.refuse(~((points.values >= 0) & (points.values <= top)), "is out of range", remedy)
    return points
