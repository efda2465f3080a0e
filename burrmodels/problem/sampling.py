"""Read the arguments that say how rows stand for units: `id` and the two kinds of weight."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import MAX_UNITS, Column, describe_row
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.lifetimes.parts import parts_of
from burrmodels.problem.labels import as_series
from burrmodels.sizes import check_size

# A stretch may begin this share before the last one ended: the two times differ by rounding.
_ROUNDING = 1e-9

# Rows plainly continue one another if at least this many do, and chance cannot explain it. Either
# a good share of those that enter late stand just below a survivor who leaves at that time; or most
# of them enter just when survivors leave, and then nearly as many leave as enter.
_FEWEST_CONTINUING = 3
_GOOD_SHARE = 0.2
_MOST = 0.5
_NEARLY_ALL = 0.9


def read_counts_of_rows(given: Mapping[str, Column], length: int) -> Array:
    """Return each row's count in the likelihood. Sampling weights are scaled to a mean of 1."""
    copies = np.ones(length)
    if "freq_weights" in given:
        weights = given["freq_weights"]
        copies = weights.values
        remedy = "Each is the number of units that its row stands for, 0 or more."
        weights.refuse(~np.isfinite(copies), "is missing or infinite", remedy)
        weights.refuse(copies < 0, "is negative", remedy)
        remedy = "Each weight is a number of units, and larger counts are not exact. Check them."
        with np.errstate(over="ignore"):
            check_size("The sum of freq_weights", copies.sum(), MAX_UNITS, remedy)
    if "sampling_weights" not in given or not copies.any():
        return copies
    weights = given["sampling_weights"]
    remedy = "Give positive numbers, and leave out the rows that should not count."
    weights.refuse(~np.isfinite(weights.values), "is missing or infinite", remedy)
    weights.refuse(weights.values <= 0, "is not positive", remedy)
    relative = weights.values / weights.values.max()
    return copies * relative / np.average(relative, weights=copies)


def read_ids(given: Any, argument: str = "id") -> tuple[Column, pd.Index]:
    """Return each row's position among the distinct labels, NaN if it has none; and the labels."""
    codes, distinct = pd.factorize(as_series(given, argument))
    distinct = pd.Index(np.asarray(distinct), name=argument, tupleize_cols=False)
    blank = codes < 0
    if distinct.dtype.kind == "O":
        blank |= np.isin(codes, np.flatnonzero(distinct == ""))
    index = given.index if isinstance(given, pd.Series) else None
    return Column(argument, np.where(blank, np.nan, codes), index), distinct


def check_stretches(
    sampling: Sampling, rows: Rows, censoring: Censoring, ids: pd.Index, labels: pd.Index | None
) -> None:
    """Refuse rows of one `id` that cannot be stretches of one life."""
    if parts_of(censoring) or rows.until is not None:
        other = type(censoring).__name__ if parts_of(censoring) else "right_truncation"
        raise ValueError(
            f"id cannot go with {other}, under which a row is a unit's whole record. "
            "Leave one of them out."
        )
    unit = np.asarray(sampling.unit)
    entry = np.asarray(sampling.entry)
    earlier = sampling.order[:-1]
    later = sampling.order[1:]
    same_unit = unit[earlier] == unit[later]
    separate = (
        "If each row is a life of its own, leave id out, and fit with cov_type='cluster' and "
        "cov_kwds={'groups': ...}."
    )
    faults = {
        f"overlap. Give the start of each stretch as entry=. {separate}": (
            entry[later] < rows.lower[0, earlier] * (1 - _ROUNDING)
        ),
        f"go on after a failure, which ends a life. {separate}": ~rows.right[0, earlier],
        "differ in freq_weights. Give all the rows of a unit one weight.": (
            sampling.copies[earlier] != sampling.copies[later]
        ),
    }
    for fault, found in faults.items():
        for pair in np.flatnonzero(found & same_unit)[:1]:
            one, other = (describe_row(row, labels) for row in (earlier[pair], later[pair]))
            raise ValueError(f"id is {ids[earlier[pair]]} in {one} and {other}, but they {fault}")


def look_like_stretches(rows: Rows) -> bool:
    """Say whether rows plainly begin where others end, as start-stop rows do."""
    if rows.entry is None:
        return False
    entry = rows.entry[0]
    leaving = rows.lower[0]
    survived = rows.right[0]
    late = entry > 0
    adjacent = (late[1:] & survived[:-1] & (entry[1:] == leaving[:-1])).sum()
    if adjacent >= max(_FEWEST_CONTINUING, _GOOD_SHARE * late.sum()):
        return True
    # A unit that leaves as it enters would otherwise continue itself.
    entering = pd.Series(entry[late]).value_counts()
    surviving = pd.Series(leaving[survived & (leaving > entry)]).value_counts()
    entering, surviving = entering.align(surviving, join="inner")
    matched = np.minimum(entering, surviving).sum()
    needed = _MOST * late.sum(), _NEARLY_ALL * entering.sum(), _MOST * surviving.sum()
    return bool(matched >= max(_FEWEST_CONTINUING, *needed))
