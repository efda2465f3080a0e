"""Probability paper: a y axis in percent failed, on whose scale one law is a straight line."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.lifetimes.base import Lifetime
from burrmodels.plots.canvas import log_axis, short

# 0% and 100% lie infinitely far out, so they are drawn where these are.
_DRAWN = 1e-250, 100 - 1e-13


def percent_failed(hazard: Any) -> Array:
    """Return the percent that has failed by the time H has these values."""
    return -100 * np.expm1(-np.asarray(hazard))


class PaperScale:
    """The map between a percent failed and the log time at which `law` reaches it."""

    def __init__(self, law: Lifetime):
        self.law = law

    @np.errstate(all="ignore")
    def forward(self, percent: Array) -> Array:
        """Return the height on the paper."""
        hazard = -np.log1p(-np.clip(percent, *_DRAWN) / 100)
        return self.law.log_time(np.log(hazard).reshape(1, -1)).reshape(np.shape(percent))

    @np.errstate(all="ignore")
    def inverse(self, height: Array) -> Array:
        """Return the percent failed."""
        log_hazard = self.law.log_cumhaz_anywhere(np.reshape(height, (1, -1)))
        return percent_failed(np.exp(log_hazard)).reshape(np.shape(height))


def _tick_label(percent: float, _: Any) -> str:
    return short(percent)


def lay_paper(ax: Any, law: Lifetime, times: Array, percents: Array) -> None:
    """Make `ax` the paper of `law`, spanning two times and two percents.

    An Axes that is paper already, or shares its axis with one, keeps its scale and only widens.
    """
    from matplotlib import ticker

    from burrmodels.plots.ticks import Percents

    if ax.get_xscale() == "log" and not ax.get_autoscalex_on():
        times = np.append(times, ax.get_xlim())
    if isinstance(ax.yaxis.get_major_locator(), Percents):
        percents = np.append(percents, ax.get_ylim())
    else:
        scale = PaperScale(law)
        ax.set_yscale("function", functions=(scale.forward, scale.inverse))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(_tick_label))
        ax.yaxis.set_major_locator(Percents())
    log_axis(ax, "x")
    ax.set(xlim=(times.min(), times.max()), ylim=(percents.min(), percents.max()))
