"""The Pareto law, S = (x / scale)^-c from `scale` on. It arises only as a limit."""

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law
from burrmodels.families.jet import Jet, Number, value_of


class Exponential(Law):
    """S = e^-w for w >= 0."""

    holds_far_out = True

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        inside = value_of(w) >= 0
        return w * 0.0 + np.where(inside, 0.0, -np.inf), w * inside

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        v = value_of(w)
        # exp(-1000) is 0, yet laws built on this one can subtract it from itself.
        value = np.where(v > 0, np.log(v), -1000.0)
        if not isinstance(w, Jet):
            return value
        slope = np.where(v > 0, 1.0 / v, 0.0)
        return w.chain(value, slope, -slope * slope)

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return np.exp(log_hazard)

    def tail_index(self, *shapes: Array) -> float:
        return 1.0


PARETO = Family("Pareto", Exponential())
