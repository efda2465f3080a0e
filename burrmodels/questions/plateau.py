"""The lower bound of a quantile that the fitted law never reaches."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.law import Quantile
from burrmodels.questions.profile import Profiler

# The bound is sought within this many units of log time of the last row, and then to rounding.
_REACH, _HALVINGS = 32.0, 28


@np.errstate(all="ignore")
def earliest_quantile(fit: Fit, quantities: Quantities, wanted: Array, z: float) -> Array:
    """Return the first times at which the profile interval of reliability holds 1 - p, or inf.

    A mean over units has no such curve, and gets 0.
    """
    lanes, index = np.nonzero(wanted)
    if not isinstance(quantities, Quantile):
        return np.zeros(len(lanes))
    profiler, depth = Profiler(fit, quantities), np.full(len(lanes), z * z / 2)

    def accepted(log_time: Array) -> Array:
        return profiler.root(lanes, profiler.maximum(lanes, index, log_time, depth)[0]) < z

    last = np.log(fit.likelihood.rows.lower.max(axis=1)[lanes])
    low, high = last - _REACH, last + _REACH
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = accepted(middle)
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.where(high < last + _REACH, np.exp(low), np.inf)
