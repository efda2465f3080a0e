"""Read the labels of a warranty chart's lots and columns as numbers of periods."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array

# The ways in which spreadsheets show a month, and then a day. Those without a year come last.
_WITH_YEAR = ("%b %y", "%b %Y", "%B %y", "%B %Y", "%Y %m", "%m %Y", "%Y %b", "%Y%m", "%Y %m %d")
_WITHOUT_YEAR = ("%b", "%B")
# The year that `strptime` gives to a month that has none.
_NO_YEAR = 1900


def _date(label: Any) -> pd.Timestamp | None:
    if isinstance(label, pd.Period):
        return label.start_time
    if isinstance(label, datetime.date | np.datetime64):
        return None if pd.isna(label) else pd.Timestamp(label)
    text = str(label).removesuffix(" 00:00:00")
    text = " ".join("".join(x if x.isalnum() else " " for x in text).split())
    # A short number is a lot's or a period's, and not a month of some year.
    if text.isdigit() and not (len(text) == 6 and text.startswith(("19", "20"))):
        return None
    if len(text) == 6 and text[4] in "Qq" and text[:4].isdigit() and text[5] in "1234":
        return pd.Period(text, "Q").start_time
    for pattern in (*_WITH_YEAR, *_WITHOUT_YEAR):
        with suppress(ValueError):
            return pd.Timestamp(datetime.datetime.strptime(text.replace("Sept ", "Sep "), pattern))
    return None


def is_total(label: Any) -> bool:
    """Say whether a label is that of a spreadsheet's row or column of sums."""
    return str(label).strip().lower() in ("total", "totals", "sum")


def _dates(what: str, labels: Sequence[Any]) -> list[pd.Timestamp] | None:
    """Return the labels as dates, or None if none is one."""
    dates = [_date(label) for label in labels]
    found = [date for date in dates if date is not None]
    for label, date in zip(labels, dates, strict=True):
        if (found and date is None) or is_total(label):
            raise ValueError(f"The {what} {label!r} is no period. Leave it out of the chart.")
    return found or None


def _months(dates: list[pd.Timestamp], since: int | None) -> Array:
    """Return months from year 0. Without years, each is the next after the last, or `since`."""
    months = np.array([12 * date.year + date.month for date in dates])
    if all(date.year == _NO_YEAR for date in dates):
        first = months[0] if since is None else since + (months[0] - since) % 12
        return first + np.append(0, np.cumsum((np.diff(months) - 1) % 12 + 1))
    return months


def _by_date(lots: list[pd.Timestamp], columns: list[pd.Timestamp]) -> tuple[Array, Array]:
    """Return months or, where columns are closer than that, days."""
    months = _months(lots, None)
    own = _months(columns, months.min())
    if lots[0].year == _NO_YEAR:
        months += (own.min() - months.min()) // 12 * 12
    if len(set(own)) == len(own):
        return months, own
    first, second = (np.array([date.toordinal() for date in dates]) for dates in (lots, columns))
    return first, second


def _numbers(labels: Sequence[Any]) -> Array | None:
    whole = all(str(label).strip().removesuffix(".0").isdigit() for label in labels)
    return np.array([int(float(label)) for label in labels]) if whole else None


def _among(lots: Sequence[Any], columns: Sequence[Any]) -> Array:
    """Return each lot's place among columns that are labelled alike. One may precede them all."""
    places = pd.Index(columns).get_indexer(pd.Index(lots))
    # Only the order of the lots shows that one which is no column is the earliest.
    steps = np.diff(places)
    in_order = (steps > 0).all() or (steps < 0).all()
    if (places < 0).any() and not in_order:
        raise ValueError(
            f"The lot {lots[np.flatnonzero(places < 0)[-1]]!r} cannot be placed among the columns. "
            "Convert the labels of both with pd.to_datetime."
        )
    return places


def read_periods(lots: Sequence[Any], columns: Sequence[Any]) -> tuple[Array, Array, bool]:
    """Return each lot's period and each column's, and whether they are on one calendar.

    If they are not, the first column is the first period in service of the earliest lot.
    """
    lot_dates = _dates("lot", lots)
    column_dates = _dates("column", columns)
    if lot_dates and not column_dates:
        return (
            _in_steps(*_by_date(lot_dates, lot_dates), lots, lots)[0],
            np.arange(len(columns)),
            False,
        )
    if lot_dates and column_dates:
        return *_in_steps(*_by_date(lot_dates, column_dates), lots, columns), True
    own = np.arange(len(columns))
    if not column_dates and _numbers(columns) is None and set(lots) & set(columns):
        return _among(lots, columns), own, True
    if column_dates:
        own = _in_steps(*_by_date(column_dates, column_dates), columns, columns)[1]
    elif (numbers := _numbers(columns)) is not None:
        own = numbers - numbers.min()
    shipped = _numbers(lots)
    return np.arange(len(lots)) if shipped is None else shipped - shipped.min(), own, False


def _in_steps(
    shipped: Array, returned: Array, lots: Sequence[Any], columns: Sequence[Any]
) -> tuple[Array, Array]:
    """Return both in periods since the earliest lot. A period is the least gap between columns."""
    gaps = np.diff(np.unique(returned if len(returned) > 1 else np.append(shipped, returned)))
    step = int(gaps.min()) if len(gaps) else 1
    for labels, values in ((lots, shipped), (columns, returned)):
        for place in np.flatnonzero((values - shipped.min()) % step)[:1]:
            raise ValueError(
                f"{labels[place]!r} is no whole number of periods after the first lot. Give lots "
                "and returns by the same periods, with a column for each."
            )
    return (shipped - shipped.min()) // step, (returned - shipped.min()) // step
