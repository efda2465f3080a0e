"""The lognormal family."""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.base import Family, Law
from burrmodels.families.jet import Jet, Number, value_of

# Below this w, H is F to rounding.
_LEFT = -9.0
# Beyond this w, the hazard less w would cancel, and a continued fraction of this depth is exact.
_RIGHT = 20.0
_DEPTH = 12


def _log_hazard_slopes(w: Array, hazard: Array) -> tuple[Array, Array]:
    """Return the first two derivatives of the normal law's log hazard."""
    first = hazard - w
    second = hazard * first - 1.0
    if np.max(w) > _RIGHT:
        tail = 0.0 * w
        for depth in range(_DEPTH, 1, -1):
            tail = depth / (w + tail)
        first = np.where(w > _RIGHT, 1.0 / (w + tail), first)
        second = np.where(w > _RIGHT, first * (first - tail), second)
    return first, second


class Normal(Law):
    """F = Φ(w)."""

    holds_far_out = True

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        v = value_of(w)
        cumulative = -log_ndtr(-v)
        log_hazard = np.where(v > 0, -np.log(erfcx(v / np.sqrt(2)) / 2), cumulative - v * v / 2)
        log_hazard -= np.log(2 * np.pi) / 2
        if not isinstance(w, Jet):
            return log_hazard, cumulative
        hazard = np.exp(log_hazard)
        first, second = _log_hazard_slopes(v, hazard)
        return w.chain(log_hazard, first, second), w.chain(cumulative, hazard, hazard * first)

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        usual = special.log(self.hazards(w)[1])
        left = np.less(value_of(w), _LEFT)
        return special.where(left, -self.hazards(-w)[1], usual) if left.any() else usual

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        early = ndtri_exp(special.log_failed(log_hazard))
        return np.where(log_hazard < 0, early, -ndtri_exp(-np.exp(log_hazard)))

    def log_moment(self, order: Number, *shapes: Number) -> Number:
        return order * order * 0.5


LOG_NORMAL = Family(
    "Lognormal", Normal(), customary={"mu": ("scale", np.log), "sigma": ("c", np.reciprocal)}
)
