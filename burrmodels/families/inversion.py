"""Find the time at which a cumulative hazard without a closed inverse reaches a value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from burrmodels._types import Array

# The search ends when its step in log time is below this; the next would be lost to rounding.
_CLOSE = 1e-10
_MOST_STEPS = 100


@np.errstate(all="ignore")
def invert(
    curve: Callable[[Array], tuple[Array, Array]],
    wanted: Array,
    low: Array,
    high: Array,
    start: Array | None = None,
) -> tuple[Array, Array]:
    """Solve log H = `wanted` by Newton's method, bisecting where a step leaves the bracket.

    Parameters
    ----------
    curve
        It takes log times, and gives log H and log(t h).
    low, high
        Log times on either side of the root.
    start
        By default `high`. An infinite one is returned as it is.

    Returns
    -------
    The log times, and the slope of log time in log H there.
    """
    log_time = high if start is None else start
    settled = np.isinf(log_time)
    for _ in range(_MOST_STEPS):
        here, log_hazard = curve(log_time)
        slope = np.exp(here - log_hazard)
        low = np.where(here < wanted, log_time, low)
        high = np.where(here < wanted, high, log_time)
        newton = log_time - (here - wanted) * slope
        inside = (newton >= low) & (newton <= high) & (slope > 0)
        previous = log_time
        log_time = np.where(settled, log_time, np.where(inside, newton, (low + high) / 2))
        settled = ~(np.abs(log_time - previous) > _CLOSE * (1.0 + np.abs(log_time)))
        if settled.all():
            break
    return log_time, slope
