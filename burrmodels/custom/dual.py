"""Dual numbers, which give a user's function its derivative in log time, and so its density.

The two halves of a dual number may be jets. The density then has derivatives in the parameters.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit

from burrmodels.families import special
from burrmodels.families.jet import ONE, Number
from burrmodels.families.ufuncs import RULES, Differentiable, Rule, plain

# log(1 + e^x) and log(1 - e^x). Only their slopes are asked for, as functions that take jets.
_SOFTPLUS = Rule(lambda x: special.logistic(x)[1], lambda x, y: expit(x), NotImplemented)
_LOG_COMPLEMENT = Rule(lambda x: special.log1mexp(-x), lambda x, y: -np.exp(x - y), NotImplemented)


def _is_one(x: Any) -> bool:
    return isinstance(x, int | float) and x == 1


def _sum(a: Number | None, b: Number | None) -> Number | None:
    return b if a is None else a if b is None else a + b


def _product(slope: Number | None, factor: Number) -> Number | None:
    return None if slope is None else factor if slope is ONE else slope * factor


class Dual(Differentiable):
    """A `value`, and its `slope` in log time, which is None if it does not depend on time.

    Formulas are mostly written with 1 - x, 1 + x and exp(x), which lose the digits of a very small
    or very large x. So such a number keeps x, as its `complement`, `excess` or `logarithm`. Its
    logarithm is then exact, and so is 1 - (1 - x).
    """

    __slots__ = ("complement", "excess", "logarithm", "slope", "value")

    def __init__(self, value: Number, slope: Number | None = None):
        self.value = value
        self.slope = slope
        self.complement: Dual | None = None
        self.excess: Dual | None = None
        self.logarithm: Dual | None = None

    @classmethod
    def of(cls, x: Any) -> Dual:
        """Return `x`, or a constant as a dual number."""
        return x if isinstance(x, Dual) else cls(x)

    def _exact_logarithm(self) -> Any:
        if self.complement is not None:
            inner = self.complement.logarithm
            return np.log1p(-self.complement) if inner is None else inner.through(_LOG_COMPLEMENT)
        if self.excess is not None:
            inner = self.excess.logarithm
            return np.log1p(self.excess) if inner is None else inner.through(_SOFTPLUS)
        return self.logarithm

    def through(self, rule: Rule) -> Dual:
        if rule.function is np.log and (exact := self._exact_logarithm()) is not None:
            return exact
        found = Dual(rule.function(self.value))
        if self.slope is not None:
            found.slope = _product(self.slope, rule.slope(self.value, found.value))
        found.logarithm = self if rule.function is np.exp else None
        return found

    def __pow__(self, other: Any) -> Dual:
        kept = (self.excess, self.complement, self.logarithm)
        if _is_one(other) or all(each is None for each in kept):
            return super().__pow__(other)
        return np.exp(self.through(RULES[np.log]) * other)

    @classmethod
    def choose(cls, condition: Any, x: Any, y: Any) -> Dual:
        x = cls.of(x)
        y = cls.of(y)
        value = np.where(condition, x.value, y.value)
        if x.slope is None and y.slope is None:
            return Dual(value)
        slopes = (0.0 if each.slope is None else each.slope for each in (x, y))
        return Dual(value, np.where(condition, *slopes))

    def __add__(self, other: Any) -> Dual:
        total = Dual(self.value + self.of(other).value, _sum(self.slope, self.of(other).slope))
        total.excess = self if _is_one(other) else None
        return total

    __radd__ = __add__

    def __neg__(self) -> Dual:
        return Dual(-self.value, None if self.slope is None else -self.slope)

    def __sub__(self, other: Any) -> Dual:
        return self + -other

    def __rsub__(self, other: Any) -> Dual:
        from_one = _is_one(other)
        if from_one and self.complement is not None:
            return self.complement
        difference = -self + other
        difference.complement = self if from_one else None
        return difference

    def __mul__(self, other: Any) -> Dual:
        other = self.of(other)
        slope = _sum(_product(self.slope, other.value), _product(other.slope, self.value))
        return Dual(self.value * other.value, slope)

    __rmul__ = __mul__

    def __eq__(self, other: Any) -> Any:
        return plain(self) == plain(other)

    def __ne__(self, other: Any) -> Any:
        return plain(self) != plain(other)
