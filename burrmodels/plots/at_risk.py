"""The numbers at risk, in rows under an axis of time."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.plots import canvas

# In points: from the axis down to the first row, which clears its label; and between rows.
_FIRST_ROW = 52
_ROW = 13
# A name ends this far left of the axis, clear of a number at the first tick.
_NAME_GAP = 20
_MARK = "at risk"

# For each Axes, its rows so far.
_TABLES: WeakKeyDictionary = WeakKeyDictionary()


def numbers_at_risk(rows: Rows, copies: Array, times: Array) -> Array:
    """Return how many units had entered, and were known to be working, just before each time.

    Row i stands for `copies[i]` units. Those that are there from the start count at time 0.
    """
    entry = np.zeros(rows.lower.shape) if rows.entry is None else rows.entry
    entered = (entry < times[:, None]) | (entry == entry.min()) & (entry == times[:, None])
    return (entered & (rows.lower >= times[:, None])) @ copies


def add_row(ax: Any, name: str, rows: Rows, copies: Array, colour: Any) -> None:
    """Add a row of numbers at the ticks, which then stay. Earlier rows follow any new span."""
    from matplotlib.ticker import AutoLocator

    table = _TABLES.setdefault(ax, [])
    table.append((name, rows, copies, colour))
    for text in [text for text in ax.texts if text.get_gid() == _MARK]:
        text.remove()
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(AutoLocator())
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if low <= tick <= high])
    ax.set_xticks(ticks)
    style = {"textcoords": "offset points", "size": "small", "annotation_clip": False, "gid": _MARK}
    left = {"xy": (0, 0), "xycoords": "axes fraction", "ha": "right", **style}
    below = {"xycoords": ("data", "axes fraction"), "ha": "center", **style}
    ax.annotate("At risk", xytext=(-_NAME_GAP, _ROW - _FIRST_ROW), weight="bold", **left)
    for number, (name, rows, copies, colour) in enumerate(table):
        drop = -_FIRST_ROW - _ROW * number
        ax.annotate(canvas.visible(name), xytext=(-_NAME_GAP, drop), c=colour, **left)
        for tick, count in zip(ticks, numbers_at_risk(rows, copies, ticks), strict=True):
            ax.annotate(canvas.short(round(count), 12), (tick, 0), (0, drop), c=colour, **below)
