"""How well predictions agree with timed and right-censored rows: concordance and Brier's score."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows

# The order of events at one time, going back from the last. A unit that enters then is not at risk
# of a failure then, one that is censored then is, and two that fail together make no pair.
_CENSORED, _ENTERS, _COMPARED, _FAILS = range(4)


def _earlier_in_run(weights: Array, keys: Array) -> Array:
    """Return, for each item, the weight of the earlier ones in its run of equal keys."""
    before = np.cumsum(weights) - weights
    begins = np.append(True, keys[1:] != keys[:-1])
    return before - before[np.maximum.accumulate(np.where(begins, np.arange(len(keys)), 0))]


def _pairs(rank: Array, joining: Array, asking: Array) -> tuple[float, float]:
    """Sum asking[j] × joining[i] over i before j: where i has the higher rank, and the same.

    As in a radix sort, the items are split by one bit of their rank at a time, so the work is
    n log n. A pair is counted at the highest bit in which its ranks differ.
    """
    higher = 0.0
    for bit in reversed(range(int(rank.max()).bit_length())):
        is_set = (rank >> bit) & 1 == 1
        higher += (asking * ~is_set) @ _earlier_in_run(joining * is_set, rank >> (bit + 1))
        order = np.concatenate([np.flatnonzero(~is_set), np.flatnonzero(is_set)])
        rank, joining, asking = (each[order] for each in (rank, joining, asking))
    return higher, float(asking @ _earlier_in_run(joining, rank))


def concordance(rows: Rows, life: Array) -> float:
    """Return Harrell's C, or NaN without a pair. `life` (n,) is greater for a longer prediction.

    Each failure is paired with every unit that is then at risk and outlasts it. C is the share of
    pairs in which that unit has the longer prediction, with a half for a tie.
    """
    count = rows.count[0]
    time = rows.lower[0]
    entry = np.zeros(len(time)) if rows.entry is None else rows.entry[0]
    failed = rows.exact[0] & (time > entry)
    # Each kind of event has its rows, their times, and their weights in joining and in asking.
    events = {
        _CENSORED: (rows.right[0] & (time > entry), time, 1, 0),
        _ENTERS: ((entry > 0) & (time > entry), entry, -1, 0),
        _COMPARED: (failed, time, 0, 1),
        _FAILS: (failed, time, 1, 0),
    }
    row = np.concatenate([np.flatnonzero(chosen) for chosen, *_ in events.values()])
    when = np.concatenate([times[chosen] for chosen, times, *_ in events.values()])
    signs = np.repeat([x[2:] for x in events.values()], [x[0].sum() for x in events.values()], 0)
    order = np.argsort(-when, kind="stable")
    joining, asking = (signs[order] * count[row[order], None]).T
    pairs = asking @ np.cumsum(joining)
    if not pairs > 0:
        return np.nan
    higher, tied = _pairs(np.unique(life, return_inverse=True)[1][row[order]], joining, asking)
    return float((higher + tied / 2) / pairs)


def _still_watched(rows: Rows, times: Array, side: str) -> Array:
    """Return Kaplan and Meier's chance of being uncensored just before, or just after, each time.

    A failure comes before a censoring at the same time.
    """
    distinct, place = np.unique(rows.lower[0], return_inverse=True)
    leaving = np.bincount(place, rows.count[0])
    censored = np.bincount(place, (rows.count * rows.right)[0])
    later = np.append(np.cumsum(leaving[::-1])[::-1][1:], 0.0)
    steps = np.cumprod(np.append(1.0, np.where(censored > 0, later / (later + censored), 1.0)))
    return steps[np.searchsorted(distinct, times, "left" if side == "before" else "right")]


@np.errstate(all="ignore")
def brier(rows: Rows, time: float, reliability: Array) -> float:
    """Return the mean squared error of each row's `reliability` at `time`.

    Units are weighted by the inverse of their chance of being uncensored (Graf and others, 1999).
    """
    failed = rows.exact[0] & (rows.lower[0] <= time)
    alive = rows.lower[0] > time
    if not alive.any() and rows.right[0, rows.lower[0] == rows.lower.max()].any():
        raise ValueError(
            f"times has {time:g}, but no unit was watched beyond {rows.lower.max():g}. Give "
            "earlier times."
        )
    errors = np.zeros(len(failed))
    errors[failed] = reliability[failed] ** 2 / _still_watched(
        rows, rows.lower[0, failed], "before"
    )
    errors[alive] = (1.0 - reliability[alive]) ** 2 / _still_watched(rows, np.array(time), "after")
    return float(errors @ rows.count[0] / rows.units[0])
