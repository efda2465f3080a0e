"""The generalized gamma family in Prentice's (1974) form, and the gamma family within it."""

from __future__ import annotations

import numpy as np
from scipy.special import exprel, gammainc, gammaincc

from burrmodels._types import Array
from burrmodels.families.base import Family, Law, Limit
from burrmodels.families.burr3 import BURR_III, INVERSE_WEIBULL, POWER
from burrmodels.families.burr12 import BURR_XII
from burrmodels.families.jet import Number, value_of, weigh
from burrmodels.families.links import IDENTITY
from burrmodels.families.log_concave import LogConcave
from burrmodels.families.lognormal import LOG_NORMAL
from burrmodels.families.pareto import PARETO
from burrmodels.families.path import Path
from burrmodels.families.remainders import HALF_LOG_2PI, exponential_remainder, stirling_remainder
from burrmodels.families.special import exp, where
from burrmodels.families.weibull import WEIBULL

# Beyond this k, and below this argument, SciPy's incomplete gamma function loses digits.
_LARGEST_K = 2e4
_SMALLEST_ARGUMENT = 1e-300
# Below this Q w, the log density is a straight line.
_STRAIGHT = -37.0
# On the other side, so many terms of a series are exact once each is this share of the last.
_TERMS = 8
_STEEP = 0.015


class Prentice(LogConcave):
    """With Q = `shape` and k = 1 / Q², k exp(Q w) is a gamma variable of shape k."""

    shapes = ("shape",)
    links = {"shape": IDENTITY}

    def log_density(self, w: Number, *shapes: Number) -> Number:
        (shape,) = shapes
        height = -HALF_LOG_2PI - stirling_remainder(shape * shape)
        return height - w * w * exponential_remainder(w * shape)

    def fall(self, w: Array, step: Array, *shapes: Array) -> Array:
        (shape,) = shapes
        power = shape * w
        slope = w * exprel(power)
        return step * (slope + np.exp(power) * step * exponential_remainder(shape * step))

    def ordinary_tail(self, w: Array, upper: Array, *shapes: Array) -> Array:
        (shape,) = shapes
        k = np.reciprocal(shape * shape)
        argument = k * np.exp(shape * w)
        ordinary = (k < _LARGEST_K) & (argument > _SMALLEST_ARGUMENT)
        beyond = upper == (shape > 0)
        k = np.broadcast_to(k, w.shape)
        found = np.zeros(w.shape)
        for function, chosen in ((gammaincc, ordinary & beyond), (gammainc, ordinary & ~beyond)):
            found[chosen] = function(k[chosen], argument[chosen])
        return found

    def far_ratio(self, w: Array, upper: Array, *shapes: Array) -> Array:
        (shape,) = shapes
        k = np.reciprocal(shape * shape)
        power = shape * w
        reciprocal = np.exp(-power) / k
        series = np.zeros(())
        for order in range(_TERMS, 0, -1):
            series = (k - order) * reciprocal * (1.0 + series)
        steep = np.log(np.abs(shape)) - power + np.log1p(series)
        steep = np.where((k + _TERMS) * reciprocal < _STEEP, steep, np.nan)
        return np.where(power < _STRAIGHT, np.log(np.abs(shape)), steep)

    def runs_geometrically(self, first_shape: Array) -> Array:
        return np.abs(first_shape) > 1.0

    def tail_index(self, *shapes: Array) -> Array:
        with np.errstate(divide="ignore"):
            return 1.0 / np.abs(np.minimum(shapes[0], 0.0))

    @np.errstate(all="ignore")
    def log_moment(self, order: Number, *shapes: Number) -> Number:
        """f exp(order w) is in proportion to a law of the same kind, whose mode is `peak`."""
        (shape,) = shapes
        log_growth = np.log1p(order * shape)
        peak = order / (1.0 + log_growth * exponential_remainder(log_growth))
        tilted_height = self.log_density(0.0, shape * exp(-0.5 * log_growth)) + 0.5 * log_growth
        found = order * peak + self.log_density(peak, shape) - tilted_height
        return where(value_of(order) < self.tail_index(value_of(shape)), found, np.inf)


class LogGamma(Law):
    """e^w is a gamma variable of shape k. It is Prentice's law, shifted and stretched."""

    shapes = ("k",)
    left_tail_known = False
    cost = Prentice.cost
    standard = Prentice()

    @staticmethod
    def _standardised(w: Number, log_k: Number) -> tuple[Number, Number]:
        """Return Prentice's w and Q."""
        return (w - log_k) * exp(0.5 * log_k), exp(-0.5 * log_k)

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        log_hazard, cumulative = self.standard.hazards(*self._standardised(w, *shapes))
        return log_hazard + 0.5 * shapes[0], cumulative

    def timed(self, w: Number, failed: Array | None, relief: Number, *shapes: Number) -> Number:
        w, shape = self._standardised(w, *shapes)
        total = self.standard.timed(w, failed, relief, shape)
        return total if failed is None else total + weigh(0.5 * shapes[0], failed)

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return self.standard.log_cumulative_hazard(*self._standardised(w, *shapes))

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        shape = np.exp(-0.5 * shapes[0])
        return shapes[0] + shape * self.standard.inverse(log_hazard, shape)

    def log_moment(self, order: Number, *shapes: Number) -> Number:
        shape = exp(-0.5 * shapes[0])
        return order * shapes[0] + self.standard.log_moment(order * shape, shape)


class _ToThreshold(Path):
    """Q runs off with this `sign`, and the depth is log Q². The knee is at Q w = log Q²."""

    def __init__(self, sign: int):
        self.sign = sign

    def shapes(self, depth: float, *of_limit: Array) -> tuple[float]:
        return (self.sign * np.exp(depth / 2),)

    def depth(self, *shapes: Array) -> Array:
        return 2.0 * np.log(np.maximum(self.sign * shapes[0], 1.0))

    def frame(self, *shapes: Array) -> tuple[Array, Array]:
        depth = self.depth(*shapes)
        return self.sign * depth * self.knee(*shapes), depth / 2

    def knee(self, *shapes: Array) -> Array:
        return np.exp(-self.depth(*shapes) / 2)


GAMMA = Family("Gamma", LogGamma(), constants={"c": 1.0}, special_cases={WEIBULL.law: {"k": 1.0}})

GENERALIZED_GAMMA = Family(
    "Generalized gamma",
    LogGamma.standard,
    limits=(
        Limit(
            "power",
            POWER,
            step={"shape": 1, "c": 1},
            threshold=-1,
            path=_ToThreshold(1),
            barrier=BURR_III,
        ),
        Limit(
            "pareto",
            PARETO,
            step={"shape": -1, "c": 1},
            threshold=1,
            path=_ToThreshold(-1),
            barrier=BURR_XII,
        ),
    ),
    customary={"mu": ("scale", np.log), "sigma": ("c", np.reciprocal), "Q": ("shape", float)},
    special_cases={
        WEIBULL.law: {"shape": 1.0},
        LOG_NORMAL.law: {"shape": 0.0},
        INVERSE_WEIBULL.law: {"shape": -1.0},
    },
    restated=(GAMMA,),
)
