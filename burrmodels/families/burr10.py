"""Burr X: a power of the Rayleigh distribution function."""

from burrmodels._types import Array
from burrmodels.families.base import Family, Law
from burrmodels.families.jet import Number
from burrmodels.families.special import exp, log_failed, other_tail
from burrmodels.families.weibull import WEIBULL


class ExponentiatedExtremeValue(Law):
    """F = (1 - exp(-e^w))^k."""

    shapes = ("k",)
    power = -1
    holds_far_out = True

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        base = other_tail(w)
        log_reverse = base + shapes[0]
        log_survival = log_failed(log_reverse)
        # Each bracket vanishes in the right tail, where log f - log S would cancel.
        log_hazard = w - (exp(w) + base) + (log_reverse - log_survival)
        return log_hazard + exp(base) - exp(log_reverse), -log_survival

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return other_tail(other_tail(w) + shapes[0])

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return other_tail(other_tail(log_hazard) - shapes[0])


BURR_X = Family(
    "Burr X",
    ExponentiatedExtremeValue(),
    constants={"c": 2.0},
    scale_name="rate",
    scale_power=-2.0,
    special_cases={WEIBULL.law: {"k": 1.0}},
)
