"""The numbers at risk, in rows under an axis of time."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.plots import canvas

# In points: from the axis down to the first row, which clears its label; and between rows.
_FIRST_ROW = 52
_ROW = 13
# A name ends this far left of the axis, clear of a number at the first tick.
_NAME_GAP = 20
_ROW_MARK = "at risk"


def numbers_at_risk(rows: Rows, copies: Array, times: Array) -> Array:
    """Return how many units had entered, and were known to be working, just before each time.

    Row i stands for `copies[i]` units. Those that are there from the start count at time 0.
    """
    entry = np.zeros(rows.lower.shape) if rows.entry is None else rows.entry
    entered = (entry < times[:, None]) | (entry == entry.min()) & (entry == times[:, None])
    return (entered & (rows.lower >= times[:, None])) @ copies


def add_row(ax: Any, name: str, rows: Rows, copies: Array, colour: Any) -> None:
    """Write the numbers at the axis's ticks, below any rows that are there. The ticks then stay."""
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])
    ax.set_xticks(ticks)
    earlier = sum(text.get_gid() == _ROW_MARK for text in ax.texts)
    drop = -_FIRST_ROW - _ROW * earlier
    style = {"textcoords": "offset points", "size": "small", "annotation_clip": False}
    left = {"xy": (0, 0), "xycoords": "axes fraction", "ha": "right", **style}
    if not earlier:
        ax.annotate("At risk", xytext=(-_NAME_GAP, drop + _ROW), weight="bold", **left)
    ax.annotate(canvas.visible(name), xytext=(-_NAME_GAP, drop), c=colour, gid=_ROW_MARK, **left)
    for tick, count in zip(ticks, numbers_at_risk(rows, copies, ticks), strict=True):
        below = {"xycoords": ("data", "axes fraction"), "ha": "center", **style}
        ax.annotate(canvas.short(round(count), 12), (tick, 0), (0, drop), c=colour, **below)
