"""The scaled total time on test (Barlow and Campo, 1975), which shows the shape of the hazard."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.plots import canvas, empirical


def _time_until(times: Array, ends: Array, count: Array) -> Array:
    """Return Σ count × min(end, time) for each of the times."""
    order = np.argsort(ends)
    ended = np.searchsorted(ends[order], times)
    spent, gone = (np.append(0.0, np.cumsum(x[order]))[ended] for x in (count * ends, count))
    return spent + times * (count.sum() - gone)


def time_on_test(rows: Rows, ax: Any, label: str | None) -> Any:
    """Draw the share of the time on test against the share of the failures, at each failure."""
    if rows.until is not None or not only_right_censored(rows) or not rows.failures[0]:
        raise ValueError(
            "plot_ttt needs failures that were timed, and no right_truncation. To see the shape of "
            "the hazard, fit the model and use plot_hazard."
        )
    failed = rows.exact & (rows.count > 0)
    times, which = np.unique(rows.lower[failed], return_inverse=True)
    failures = np.cumsum(np.bincount(which, rows.count[failed]))
    total = _time_until(times, rows.lower[0], rows.count[0])
    if rows.entry is not None:
        total -= _time_until(times, rows.entry[0], rows.count[0])
    ax = canvas.axes(ax)
    style = empirical.markers(rows) | {"ls": "-", "label": canvas.plain(label or "Data")}
    ax.plot(np.append(0, failures / failures[-1]), np.append(0, total / total[-1]), **style)
    ax.plot([0, 1], [0, 1], color=canvas.DARK, ls="--", lw=1, label="Constant hazard")
    ax.set(xlim=(0, 1), ylim=(0, 1.01))
    return canvas.finish(ax, "Share of the failures", "Scaled total time on test", "lower right")
