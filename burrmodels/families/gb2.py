"""The generalized beta family of the second kind, which holds both Burr XII and Burr III."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc, expit, gammaln

from burrmodels._types import Array
from burrmodels.families.base import Family, Limit
from burrmodels.families.burr3 import BURR_III, POWER
from burrmodels.families.burr12 import BURR_XII, LOG_LOGISTIC
from burrmodels.families.double_pareto import DOUBLE_PARETO, AsymmetricLaplace
from burrmodels.families.gamma import GENERALIZED_GAMMA
from burrmodels.families.jet import Number, value_of
from burrmodels.families.log_concave import LogConcave
from burrmodels.families.lognormal import LOG_NORMAL
from burrmodels.families.pareto import PARETO
from burrmodels.families.path import Path
from burrmodels.families.remainders import HALF_LOG_2PI, stirling_remainder
from burrmodels.families.special import exp, log_add, logistic, where

# With both shapes within this factor of 1, the plain beta function keeps its digits.
_LOG_MODERATE = np.log(20.0)
# Once both shapes are above this, a plain difference from the mode loses digits.
_LOG_LARGE = np.log(100.0)
# SciPy's incomplete beta function loses digits outside these arguments, and beyond this shape.
_ARGUMENTS = (1e-300, 0.999)
_LARGEST_SHAPE = 1e4
# The log density is a straight line once the log of its bend, over its slope, is below this.
_STRAIGHT = -37.0


def _softplus_gain(w: Number, step: Number) -> Number:
    """Return log(1 + e^(w + step)) - log(1 + e^w), accurately for a short step too."""
    log_share, before = logistic(w)
    short = np.log1p(exp(log_share) * np.expm1(step))
    return where(np.abs(value_of(step)) < 1.0, short, logistic(w + step)[1] - before)


class LogitBeta(LogConcave):
    """1 / (1 + e^-w) is a beta variable with shapes p and q."""

    shapes = ("p", "q")
    cost = 30

    def mode(self, *shapes: Number) -> Number:
        return shapes[0] - shapes[1]

    def log_density(self, w: Number, *shapes: Number) -> Number:
        log_p, log_q = shapes
        p = exp(log_p)
        q = exp(log_q)
        log_share_at_w, softplus_at_w = logistic(w)
        kernel = log_share_at_w * p - softplus_at_w * q
        if np.all(np.maximum(np.abs(value_of(log_p)), np.abs(value_of(log_q))) < _LOG_MODERATE):
            return kernel + (gammaln(p + q) - gammaln(p) - gammaln(q))
        mode = log_p - log_q
        log_share, softplus = logistic(mode)
        log_sum = log_q + softplus
        # The beta function by Stirling's formula, whose large terms cancel those at the mode.
        of_p, of_q, of_sum = (stirling_remainder(exp(-each)) for each in (log_p, log_q, log_sum))
        height = 0.5 * (log_p - softplus) - HALF_LOG_2PI - of_p - of_q + of_sum
        if np.any(np.minimum(value_of(log_p), value_of(log_q)) > _LOG_LARGE):
            return height - self.fall(mode, w - mode, log_p, log_q)
        return kernel + (height - p * log_share + q * softplus)

    def fall(self, w: Number, step: Number, *shapes: Number) -> Number:
        log_p, log_q = shapes
        return exp(log_p) * _softplus_gain(-w, -step) + exp(log_q) * _softplus_gain(w, step)

    def ordinary_tail(self, w: Array, upper: Array, *shapes: Array) -> Array:
        p, q = (np.exp(each) for each in shapes)
        own = np.where(upper, q, p)
        other = np.where(upper, p, q)
        argument = expit(np.where(upper, -w, w))
        moderate = (np.maximum(p, q) < _LARGEST_SHAPE) & (argument < _ARGUMENTS[1])
        # A tail that falls slowly is too long beside its knee for quadrature to do better.
        ordinary = (argument > _ARGUMENTS[0]) & (moderate | (own < 1.0))
        return betainc(own, other, np.where(ordinary, argument, 0.0))

    def far_ratio(self, w: Array, upper: Array, *shapes: Array) -> Array:
        own = np.where(upper, shapes[1], shapes[0])
        bend = np.where(upper, -w, w) + np.maximum(np.logaddexp(*shapes) - own, 0.0)
        return np.where(bend < _STRAIGHT, -own, np.nan)

    def tail_index(self, *shapes: Array) -> Array:
        return np.exp(shapes[1])

    @np.errstate(all="ignore")
    def log_moment(self, order: Number, *shapes: Number) -> Number:
        """f exp(order w) is in proportion to the law with the shapes p + order and q - order."""
        log_p, log_q = shapes
        tilted = log_p + np.log1p(order * exp(-log_p)), log_q + np.log1p(-order * exp(-log_q))
        w = self.mode(*shapes)
        found = order * w + self.log_density(w, *shapes) - self.log_density(w, *tilted)
        return where(value_of(order) < np.exp(value_of(log_q)), found, np.inf)


class _ToGeneralizedGamma(Path):
    """Prentice's (1975) P = 2 / (p + q) falls as exp(-depth), and his Q stays as it is.

    With δ² = 1 / p + 1 / q = Q² + 2 P, Q is (1 / p - 1 / q) / δ.
    """

    def shapes(self, depth: float, *of_limit: Array) -> tuple[Array, Array]:
        shape = of_limit[0] if of_limit else 0.0
        delta = np.sqrt(shape * shape + 2.0 * np.exp(-depth))
        smaller = np.log(2.0 / (delta * (delta + np.abs(shape))))
        larger = depth + np.log1p(np.abs(shape) / delta)
        return np.where(shape > 0, smaller, larger), np.where(shape > 0, larger, smaller)

    def depth(self, *shapes: Array) -> Array:
        return np.logaddexp(*shapes) - np.log(2.0)

    def frame(self, *shapes: Array) -> tuple[Array, Array]:
        log_p, log_q = shapes
        return log_p - log_q, log_add(-log_p, -log_q) / 2

    def of_limit(self, *shapes: Array) -> tuple[Array, ...]:
        log_p, log_q = shapes
        return ((np.exp(-log_p) - np.exp(-log_q)) * np.exp(-self.frame(*shapes)[1]),)


class _ToLognormal(_ToGeneralizedGamma):
    """Q is 0, so that p and q grow together."""

    def depth(self, *shapes: Array) -> Array:
        return np.minimum(*shapes)

    def of_limit(self, *shapes: Array) -> tuple[Array, ...]:
        return ()


GENERALIZED_BETA = Family(
    "GB2",
    LogitBeta(),
    limits=(
        Limit("lognormal", LOG_NORMAL, step={"p": 1, "q": 1, "c": -1}, path=_ToLognormal()),
        Limit(
            "pareto",
            PARETO,
            step={"q": -1, "c": 1},
            threshold=1,
            barrier=BURR_XII,
            beyond="double-pareto",
        ),
        Limit(
            "power",
            POWER,
            step={"p": -1, "c": 1},
            threshold=-1,
            barrier=BURR_III,
            beyond="double-pareto",
        ),
        Limit("generalized-gamma", GENERALIZED_GAMMA, step={"q": 1}, path=_ToGeneralizedGamma()),
        Limit(
            "double-pareto",
            DOUBLE_PARETO,
            step={"p": -1, "q": -1, "c": 1},
            rounded=AsymmetricLaplace,
        ),
    ),
    special_cases={
        LOG_LOGISTIC.law: {"p": 1.0, "q": 1.0},
        BURR_XII.law: {"p": 1.0, "q": "k"},
        BURR_III.law: {"p": "k", "q": 1.0},
    },
)
