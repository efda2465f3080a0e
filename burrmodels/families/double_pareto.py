"""The double Pareto law, which arises only as a limit.

Its density is a power of x on either side of a corner at `scale`. S falls as x^-c above it, and
F rises as x^(c p) below it. The log times have an asymmetric Laplace law.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law
from burrmodels.families.jet import Number, value_of
from burrmodels.families.special import (
    exp,
    log,
    log1mexp,
    log_failed,
    log_hazard_of,
    logistic,
    where,
)


class AsymmetricLaplace(Law):
    """F = e^(p w) / (1 + p) for w < 0, and S = p e^-w / (1 + p) from there on.

    With `rounding`, a hyperbola of about that width takes the place of the corner in log h, so
    that Newton's method can climb the likelihood. The tails stay as they are.
    """

    shapes = ("p",)
    holds_far_out = True

    def __init__(self, rounding: float = 0.0):
        self.rounding = rounding

    @staticmethod
    def _log_tails(w: Number, log_p: Number) -> tuple[Number, Number]:
        """Return log F as it is below the corner, and log S as it is above."""
        log_above, minus_log_below = logistic(log_p)
        return w * exp(log_p) - minus_log_below, log_above - w

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        (log_p,) = shapes
        upper = value_of(w) >= 0
        log_cdf, log_survival = self._log_tails(w, log_p)
        cumulative = -where(upper, log_survival, log1mexp(-log_cdf))
        log_hazard = where(upper, 0.0, log_p + log_cdf + cumulative)
        if self.rounding:
            hyperbola = np.sqrt(w * w + self.rounding**2 * exp(-log_p))
            excess = hyperbola - w * np.where(upper, 1.0, -1.0)
            log_hazard = log_hazard - excess * (0.5 + 0.5 * exp(log_p))
        return log_hazard, cumulative

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        log_cdf, log_survival = self._log_tails(w, *shapes)
        return where(value_of(w) >= 0, log(-log_survival), log_hazard_of(log_cdf))

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        log_below, log_above = self._log_tails(0.0, *shapes)
        late = np.exp(log_hazard) + log_above
        return np.where(late >= 0, late, (log_failed(log_hazard) - log_below) * np.exp(-shapes[0]))

    def tail_index(self, *shapes: Array) -> float:
        return 1.0

    def log_moment(self, order: Number, *shapes: Number) -> Number:
        found = -np.log1p(-order) - np.log1p(order * exp(-shapes[0]))
        return where(value_of(order) < 1.0, found, np.inf)


DOUBLE_PARETO = Family("Double Pareto", AsymmetricLaplace())
