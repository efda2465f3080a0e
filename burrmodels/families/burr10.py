"""The exponentiated Weibull family, and Burr X, which has c = 2."""

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law, Limit
from burrmodels.families.burr3 import BURR_III, INVERSE_WEIBULL, POWER
from burrmodels.families.jet import Number, value_of
from burrmodels.families.path import Path
from burrmodels.families.special import exp, log_failed, other_tail, where
from burrmodels.families.weibull import WEIBULL

# Rounding grows with log k, and the distance from the limit falls with it. They meet where
# log(log k) is about 16, so beyond this depth the path slows to this pace, and ends there.
_SLOWER_FROM = 8.0
_SLOWER = 0.36
# Below this w, two terms of the log hazard cancel but for their rounding.
_FAR_LEFT = -37.0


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
        brackets = (log_reverse - log_survival) - (exp(w) + base)
        rise = w + exp(base)
        if np.min(value_of(w), initial=0.0) < _FAR_LEFT:
            rise = where(value_of(w) < _FAR_LEFT, 0.0, rise)
        return rise + brackets - exp(log_reverse), -log_survival

    def runs_geometrically(self, first_shape: Array) -> Array:
        return first_shape > 1.0

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return other_tail(other_tail(w) + shapes[0])

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return other_tail(other_tail(log_hazard) - shapes[0])


class _ToInverseWeibull(Path):
    """The largest of k Weibull lives has e^w within about 1 of log k. The depth is log(log k)."""

    def shapes(self, depth: float, *of_limit: Array) -> tuple[float]:
        return (np.exp(min(depth, _SLOWER_FROM + _SLOWER * (depth - _SLOWER_FROM))),)

    def depth(self, *shapes: Array) -> Array:
        centre = self.frame(*shapes)[0]
        return np.maximum(centre, _SLOWER_FROM + (centre - _SLOWER_FROM) / _SLOWER)

    def frame(self, *shapes: Array) -> tuple[Array, Array]:
        centre = np.log(np.maximum(shapes[0], 1.0))
        return centre, -centre


BURR_X = Family(
    "Burr X",
    ExponentiatedExtremeValue(),
    constants={"c": 2.0},
    scale_name="rate",
    scale_power=-2.0,
    special_cases={WEIBULL.law: {"k": 1.0}},
)

EXPONENTIATED_WEIBULL = Family(
    "Exponentiated Weibull",
    BURR_X.law,
    limits=(
        Limit("inverse-weibull", INVERSE_WEIBULL, step={"k": 1, "c": -1}, path=_ToInverseWeibull()),
        Limit("power", POWER, step={"k": -1, "c": 1}, threshold=-1, barrier=BURR_III),
    ),
    special_cases=BURR_X.special_cases,
)
