"""The limits of a user's law in which one shape only multiplies the hazard.

If H begins as e^w, a growing multiplier leads to the Weibull law. If H ends as w, a vanishing one
leads to Pareto's. Both are so for Burr XII, and the first for most laws of the literature. A shape
that is a power of the cdf is the same for 1 / t, and has the mirror images of those limits.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.base import HazardPower, Law, Limit
from burrmodels.families.burr3 import INVERSE_WEIBULL, POWER, Mirror
from burrmodels.families.jet import Number, value_of
from burrmodels.families.pareto import PARETO
from burrmodels.families.weibull import EXPONENTIAL, WEIBULL

# Beyond these w a tail is taken to have its limiting form, if it is within `_REACHED` of it there.
_LEFT = -30.0
_RIGHT = 40.0
_REACHED = 1e-9


class Tails(Law):
    """A law without shapes, with each tail that has a limiting form continued by that.

    A limit lies further out than any formula can be evaluated.
    """

    def __init__(self, inner: Law):
        self.inner = inner
        self.defective = inner.defective
        self.cost = inner.cost
        log_hazard, cumulative = inner.hazards(np.array([_LEFT, _RIGHT]))
        left = [log_hazard[0] - _LEFT, np.log(cumulative[0]) - _LEFT]
        right = [log_hazard[1], cumulative[1] - _RIGHT]
        self.left_tail_known = bool((np.abs(left) < _REACHED).all())
        self.right_tail_known = bool((np.abs(right) < _REACHED).all())
        self._first = _LEFT if self.left_tail_known else -np.inf
        self._last = _RIGHT if self.right_tail_known else np.inf

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        early = np.less(value_of(w), self._first)
        late = np.greater(value_of(w), self._last)
        if not (early.any() or late.any()):
            return self.inner.hazards(w)
        log_hazard, cumulative = self.inner.hazards(special.where(early | late, 0.0, w))
        log_hazard = special.where(early, w, special.where(late, 0.0, log_hazard))
        return log_hazard, special.where(early, special.exp(w), special.where(late, w, cumulative))

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        early = np.less(value_of(w), self._first)
        late = np.greater(value_of(w), self._last)
        if not (early.any() or late.any()):
            return self.inner.log_cumulative_hazard(w)
        found = self.inner.log_cumulative_hazard(special.where(early | late, 0.0, w))
        return special.where(early, w, special.where(late, special.log(w), found))

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        early = log_hazard < self._first
        late = np.exp(log_hazard) > self._last
        found = self.inner.inverse(np.where(early | late, np.inf, log_hazard))
        return np.where(early, log_hazard, np.where(late, np.exp(log_hazard), found))

    def tail_index(self, *shapes: Array) -> Array | float:
        return 1.0 if self.right_tail_known else self.inner.tail_index()


def power_of_survival(base: Law, name: str, has_exponent: bool) -> tuple[Law, tuple[Limit, ...]]:
    """Return the law S^k of a base law, with k under this name, and its limits."""
    tails = Tails(base)
    smooth = WEIBULL if has_exponent else EXPONENTIAL
    limits = []
    if tails.left_tail_known:
        limits.append(Limit(smooth.name.lower(), smooth, step={name: 1}, shift={name: 1}))
    if tails.left_tail_known and tails.right_tail_known and has_exponent:
        limits.append(Limit("pareto", PARETO, step={name: -1, "c": 1}, threshold=1))
    return HazardPower(tails, name), tuple(limits)


def power_of_cdf(base: Law, name: str) -> tuple[Law, tuple[Limit, ...]] | None:
    """Return the law F^k of a base law with an exponent, and its limits, if both are known."""
    tails = Tails(Mirror(base, tail=np.inf))
    if not (tails.left_tail_known and tails.right_tail_known):
        return None
    smooth = Limit("inverse-weibull", INVERSE_WEIBULL, step={name: 1}, shift={name: -1})
    threshold = Limit("power", POWER, step={name: -1, "c": 1}, threshold=-1)
    return Mirror(HazardPower(tails, name), tail=1.0), (smooth, threshold)
