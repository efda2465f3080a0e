"""The Weibull family, and the exponential within it."""

from burrmodels._types import Array
from burrmodels.families.base import Family, Law
from burrmodels.families.jet import Number
from burrmodels.families.special import exp


class ExtremeValue(Law):
    """S = exp(-e^w)."""

    multiplier = "scale"
    holds_far_out = True

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        return w, exp(w)

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return w

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return log_hazard


WEIBULL = Family("Weibull", ExtremeValue())
EXPONENTIAL = Family("Exponential", WEIBULL.law, constants={"c": 1.0})
