"""Turn a Nevada chart of warranty returns into rows of ages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import is_polars, read_flag, to_frame
from burrmodels.exceptions import warn
from burrmodels.problem.periods import is_total, read_periods

_BLANKS = ("", "-", "–", "—")
# Returns in the period of shipment that are fewer than this share of the next period's look stray.
_STRAY = 0.1


def _count(cell: Any, where: str) -> float:
    """Read a number of units, or NaN for a blank."""
    if pd.isna(cell) or (isinstance(cell, str) and cell.strip() in _BLANKS):
        return np.nan
    try:
        value = float(cell)
    except (TypeError, ValueError):
        value = np.nan
    if isinstance(cell, bool | np.bool_) or not (0 <= value < np.inf and value.is_integer()):
        shown = cell if isinstance(cell, str) else np.asarray(cell).item()
        raise ValueError(f"{where} is {shown!r}. Give a whole number of units, in digits alone.")
    return value


def _as_chart(returns: Any) -> pd.DataFrame:
    """Return the returns as a frame. Rows of unequal length all end in the last period."""
    if isinstance(returns, pd.DataFrame):
        return returns
    if isinstance(returns, Mapping) or is_polars(returns):
        return to_frame(returns)
    if isinstance(returns, str) or not np.iterable(returns) or not all(map(np.ndim, returns)):
        raise ValueError("returns must be a table, with lots down and periods across.")
    width = max(map(len, returns), default=0)
    return pd.DataFrame([[None] * (width - len(row)) + list(row) for row in returns], dtype=object)


def _aligned(shipped: Any, chart: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """Return both with one row for each lot. A lot that the chart lacks has no returns."""
    if isinstance(shipped, pd.DataFrame) and shipped.shape[1] == 1:
        shipped = shipped.iloc[:, 0]
    labelled = isinstance(shipped, pd.Series | Mapping)
    if not labelled and (isinstance(shipped, str) or np.ndim(shipped) != 1):
        raise ValueError("shipped must hold one number for each lot. Give a list or one column.")
    lots = pd.Series(shipped if labelled else list(shipped), dtype=object)
    plain = [x.index.equals(pd.RangeIndex(len(x))) for x in (lots, chart)]
    if any(plain) and len(lots) == len(chart):
        labels = chart.index if plain[0] else lots.index
        lots = lots.set_axis(labels)
        chart = chart.set_axis(labels)
    elif any(plain) and not (labelled and all(plain)):
        raise ValueError(
            f"shipped has {len(lots)} lots, but returns has {len(chart)} rows. Give a row for "
            "each lot, blank if it had no returns."
        )
    for kind, labels in {"lot": lots.index, "row": chart.index, "column": chart.columns}.items():
        for label in labels[labels.duplicated()][:1]:
            raise ValueError(f"The chart has the {kind} {label!r} twice. Add the two together.")
    for label in chart.index.difference(lots.index, sort=False)[:1]:
        remedy = "Leave it out" if is_total(label) else "Add its size"
        raise ValueError(f"returns has the lot {label!r}, which shipped lacks. {remedy}.")
    if not (len(lots) and chart.shape[1]):
        raise ValueError("The chart is empty. Give at least one lot and one period of returns.")
    return lots, chart.astype(object).reindex(lots.index)


def _ages(lots: Sequence[Any], columns: Sequence[Any], counts: Array) -> Array:
    """Return the age (lots, columns) of each cell. The first period in service is 1."""
    shipped, returned, one_calendar = read_periods(lots, columns)
    if len(np.unique(returned)) <= np.ptp(returned) or returned.min() > one_calendar:
        raise ValueError(
            "returns lacks a period since the first lot was shipped, so its returns are not known. "
            "Give lots and returns by the same periods, with a column for each."
        )
    elapsed = returned - shipped[:, None]
    at_once = counts[elapsed == 0].sum()
    if one_calendar and 0 < at_once < _STRAY * counts[elapsed == 1].sum():
        warn(
            f"Only {at_once:g} returned in the period of shipment, which makes that period each "
            "lot's first, and adds one to every age. If those were dead on arrival, or service "
            "begins later, move them to the next column."
        )
    return elapsed + (not one_calendar or at_once > 0)


def from_nevada(shipped: Any, returns: Any, *, intervals: bool = False) -> pd.DataFrame:
    """Turn a warranty chart, with lots down and periods across, into rows to fit.

    Ages count periods in service, from 1. If lots and columns are labelled with dates, a lot's
    first is the period after it was shipped, or that same period if the chart has any return in
    it. Otherwise the first column is the first lot's first period, and each lot is one period
    younger than the one above.

    Parameters
    ----------
    shipped : Series, mapping or array_like
        The units in each lot.
    returns : DataFrame or array_like
        How many of each lot came back in each period. A blank is 0, and a lot may lack its row.
        The last period must have some entry, to show that it has passed.
    intervals : bool
        With True, a return at age 3 is taken to have failed between 2 and 3. That is what the
        chart says, and with many returns it gives the sounder fit.

    Returns
    -------
    DataFrame
        `time, observed, count`: the returns at each age, and the survivors of each lot. With
        `intervals`, it is `lower, upper, count`.

    Examples
    --------
    >>> from burrmodels import from_nevada
    >>> from_nevada([100, 120], [[1, 3], [None, 2]])
       time  observed  count
    0   1.0      True      3
    1   1.0     False    118
    2   2.0      True      3
    3   2.0     False     96
    """
    intervals = read_flag("intervals", intervals)
    lots, chart = _aligned(shipped, _as_chart(returns))
    names = list(lots.index)
    columns = list(chart.columns)

    def cell(row: int, column: int) -> str:
        return f"returns, in lot {str(names[row])!r} and column {str(columns[column])!r},"

    sizes = np.array([_count(size, f"shipped, in lot {str(lot)!r},") for lot, size in lots.items()])
    counts = np.zeros(chart.shape)
    for (row, column), value in np.ndenumerate(chart.to_numpy()):
        counts[row, column] = _count(value, cell(row, column))
    unfilled = np.isnan(counts).sum(axis=0) == len(counts)
    counts = np.nan_to_num(counts)
    ages = _ages(names, columns, counts)
    if unfilled[last := int(ages[0].argmax())]:
        raise ValueError(
            f"returns is blank throughout its last column, {str(columns[last])!r}. Leave out the "
            "periods that are yet to come, or write 0 if nothing came back."
        )
    for row in np.flatnonzero(np.isnan(sizes))[:1]:
        raise ValueError(f"shipped is blank for lot {str(names[row])!r}. Give its size, or 0.")
    for row, column in np.argwhere((ages < 1) & (counts > 0))[:1]:
        raise ValueError(
            f"{cell(row, column)} is {counts[row, column]:g}, before that lot was shipped. The "
            "columns must be calendar periods, and not ages."
        )
    order = np.argsort(ages[0])
    so_far = counts[:, order].cumsum(axis=1)
    for row, place in np.argwhere(so_far > sizes[:, None])[:1]:
        raise ValueError(
            f"{cell(row, order[place])} brings the lot's returns to {so_far[row, place]:g}, but "
            f"only {sizes[row]:g} were shipped. Each cell holds one period's returns, and no total."
        )
    if (ages.max(axis=1) < 0).any():
        late = names[int(np.argmin(ages.max(axis=1)))]
        raise ValueError(
            f"The lot {str(late)!r} ships after the last column. Forecast it as sales."
        )
    cells = pd.DataFrame({"time": ages.ravel(), "observed": True, "count": counts.ravel()})
    left = pd.DataFrame(
        {"time": ages.max(axis=1), "observed": False, "count": sizes - so_far[:, -1]}
    )
    rows = pd.concat([cells, left]).groupby(["time", "observed"], as_index=False)["count"].sum()
    rows = rows[rows["count"] > 0].sort_values(["time", "observed"], ascending=[True, False])
    rows = rows.astype({"time": float, "count": int}).reset_index(drop=True)
    if not intervals:
        return rows
    upper = rows["time"].where(rows["observed"], np.inf)
    return pd.DataFrame(
        {"lower": rows["time"] - rows["observed"], "upper": upper, "count": rows["count"]}
    )
