"""The window within which a unit had to fail to be in the data at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import Column, check_times
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.parts import parts_of


def check_window(censoring: Censoring, entry: Column | None, until: Column | None) -> None:
    """Refuse times of entry and of right truncation that make no window."""
    if entry is not None:
        check_times(entry)
    if until is None:
        return
    if parts_of(censoring):
        raise ValueError(
            f"right_truncation cannot go with {type(censoring).__name__}, whose censored units "
            "were never seen to fail. Use RightCensored or IntervalCensored."
        )
    until.refuse(
        np.isnan(until.values), "is missing (NaN)", "For a unit that is not truncated, use np.inf."
    )
    until.refuse(
        until.values <= (0.0 if entry is None else entry.values),
        "is not positive" if entry is None else "is not after the unit's entry",
        "It is the latest time, from the origin of endog, at which a failure would have been seen.",
    )


def truncate(rows: Rows, entry: Column | None, until: Column | None) -> Rows:
    """Return the rows with their windows. A censored unit must have failed within its own."""
    lower = rows.lower[0]
    upper = rows.upper[0]
    exact = rows.exact[0]
    if entry is not None:
        entry.refuse(
            np.where(exact | rows.right[0], entry.values > lower, entry.values >= upper),
            "is after the unit's exit",
            "entry and endog count from the same origin, so a unit's time cannot precede its "
            "entry. If endog is the time since entry, add entry to it. If entry is a deductible, "
            "leave out the losses below it.",
        )
        rows = replace(rows, lower=np.maximum(rows.lower, entry.values), entry=entry.values[None])
    if until is None:
        return rows
    until.refuse(
        np.where(exact, lower > until.values, lower >= until.values),
        "is before the unit's failure, or not after the time when it was last seen working",
        "A right-truncated unit is in the data only because it failed by that time. If survivors "
        "were counted too, the data are right-censored: leave right_truncation out.",
    )
    if (until.values == np.inf).all():
        return rows
    return replace(rows, upper=np.minimum(rows.upper, until.values), until=until.values[None])


def check_forecastable(rows: Rows) -> None:
    """Refuse to forecast from right-truncated data, in which no unit is still at risk."""
    if rows.until is not None:
        raise ValueError(
            "Forecasts are not available with right_truncation, since a truncated unit is known "
            "to have failed. Use reliability or quantile for the law of a new unit."
        )


def check_clear_of_ends(rows: Rows, labels: pd.Index | None) -> None:
    """Refuse a failure at an end of its window, where Anderson-Darling's weight is infinite."""
    if rows.until is None:
        return
    ends = {"right_truncation": rows.until, "entry": rows.entry}
    for argument, end in ends.items():
        tied = np.flatnonzero(rows.exact & (rows.count > 0) & (rows.lower == end))
        if len(tied):
            row = tied[0] if labels is None else labels[tied[0]]
            raise ValueError(
                f"statistic='ad' is infinite, since {argument} equals the failure time in row "
                f"{row}. Use 'ks' or 'cvm', or give rounded times as intervals."
            )
