"""What lets plain NumPy code run on numbers that carry derivatives."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

_ROOT_PI = np.sqrt(np.pi)
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Rule(NamedTuple):
    """A function y of x, with its `slope(x, y)` and its `curvature(x, y, slope)`.

    The slope is written with functions that have rules, so that it can be differentiated in turn.
    """

    function: Callable[[Any], Any]
    slope: Callable[[Any, Any], Any]
    curvature: Callable[[Any, Any, Any], Any]


def _polygamma(order: int) -> Rule:
    def function(x: Any) -> Any:
        if isinstance(x, Differentiable):
            return x.through(_polygamma(order))
        return special.polygamma(order, x)

    return Rule(
        function,
        lambda x, y: _polygamma(order + 1).function(x),
        lambda x, y, s: special.polygamma(order + 2, x),
    )


def _power(exponent: Any) -> Rule:
    return Rule(
        lambda x: x**exponent,
        lambda x, y: exponent * x ** (exponent - 1.0),
        lambda x, y, s: exponent * (exponent - 1.0) * x ** (exponent - 2.0),
    )


def _normal_density(x: Any) -> Any:
    return np.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)


_RULES = (
    Rule(np.exp, lambda x, y: y, lambda x, y, s: y),
    Rule(np.expm1, lambda x, y: np.exp(x), lambda x, y, s: s),
    Rule(np.log, lambda x, y: np.reciprocal(x), lambda x, y, s: -s * s),
    Rule(np.log1p, lambda x, y: 1.0 / (1.0 + x), lambda x, y, s: -s * s),
    Rule(np.log2, lambda x, y: np.log2(np.e) / x, lambda x, y, s: -s / x),
    Rule(np.log10, lambda x, y: np.log10(np.e) / x, lambda x, y, s: -s / x),
    Rule(np.reciprocal, lambda x, y: -y * y, lambda x, y, s: -2.0 * y * s),
    Rule(np.sqrt, lambda x, y: 0.5 / y, lambda x, y, s: -0.5 * s / x),
    Rule(np.square, lambda x, y: 2.0 * x, lambda x, y, s: 2.0),
    Rule(np.sin, lambda x, y: np.cos(x), lambda x, y, s: -y),
    Rule(np.cos, lambda x, y: -np.sin(x), lambda x, y, s: -y),
    Rule(np.tan, lambda x, y: 1.0 + y * y, lambda x, y, s: 2.0 * y * s),
    Rule(np.arctan, lambda x, y: 1.0 / (1.0 + x * x), lambda x, y, s: -2.0 * x * s * s),
    Rule(np.sinh, lambda x, y: np.cosh(x), lambda x, y, s: y),
    Rule(np.cosh, lambda x, y: np.sinh(x), lambda x, y, s: y),
    Rule(np.tanh, lambda x, y: np.cosh(x) ** -2.0, lambda x, y, s: -2.0 * y * s),
    Rule(np.arcsinh, lambda x, y: (1.0 + x * x) ** -0.5, lambda x, y, s: -x * s**3),
    Rule(special.expit, lambda x, y: y * special.expit(-x), lambda x, y, s: s * (1.0 - 2.0 * y)),
    Rule(special.logit, lambda x, y: 1.0 / (x * (1.0 - x)), lambda x, y, s: (2 * x - 1) * s * s),
    Rule(special.erf, lambda x, y: 2 / _ROOT_PI * np.exp(-x * x), lambda x, y, s: -2.0 * x * s),
    Rule(special.erfc, lambda x, y: -2 / _ROOT_PI * np.exp(-x * x), lambda x, y, s: -2.0 * x * s),
    Rule(special.ndtr, lambda x, y: _normal_density(x), lambda x, y, s: -x * s),
    Rule(special.ndtri, lambda x, y: 1.0 / _normal_density(y), lambda x, y, s: y * s * s),
    Rule(
        special.log_ndtr,
        lambda x, y: np.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI - y),
        lambda x, y, s: -s * (x + s),
    ),
    Rule(special.gammaln, lambda x, y: special.psi(x), lambda x, y, s: special.zeta(2, x)),
    Rule(
        special.gamma,
        lambda x, y: y * special.psi(x),
        lambda x, y, s: s * s / y + y * special.polygamma(1, x),
    ),
    _polygamma(0)._replace(function=special.psi),
)
RULES: Mapping[Any, Rule] = {rule.function: rule for rule in _RULES}


class Differentiable:
    """A number with derivatives.

    A subclass has a `value`, and defines `+`, `*`, negation, `through` and `choose`. It then has
    the other operators, the functions in `RULES`, and `numpy.where`. Any other raises TypeError.
    """

    __slots__ = ()
    value: Any

    def through(self, rule: Rule) -> Any:
        """Return the rule's function of this number."""
        raise NotImplementedError

    @classmethod
    def choose(cls, condition: Any, x: Any, y: Any) -> Any:
        """Return `numpy.where`, for at least one of this class."""
        raise NotImplementedError

    def __truediv__(self: Any, other: Any) -> Any:
        if isinstance(other, float) and other == 1.0:
            return self
        return self * np.reciprocal(other if isinstance(other, Differentiable) else 1.0 * other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.through(RULES[np.reciprocal]) * other

    def __pow__(self, other: Any) -> Any:
        if isinstance(other, Differentiable):
            return np.exp(other * self.through(RULES[np.log]))
        if isinstance(other, float) and other == 1.0:
            return self
        return self.through(_power(other))

    def __rpow__(self: Any, other: Any) -> Any:
        return np.exp(self * np.log(other))

    def __pos__(self) -> Any:
        return self

    def __abs__(self: Any) -> Any:
        return self * np.sign(plain(self))

    def __lt__(self, other: Any) -> Any:
        return plain(self) < plain(other)

    def __le__(self, other: Any) -> Any:
        return plain(self) <= plain(other)

    def __gt__(self, other: Any) -> Any:
        return plain(self) > plain(other)

    def __ge__(self, other: Any) -> Any:
        return plain(self) >= plain(other)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("A number with derivatives cannot become an array.")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        if ufunc in _ARITHMETIC:
            forward, reflected = _ARITHMETIC[ufunc]
            x, y = inputs
            return forward(x, y) if x is self else getattr(y, reflected)(x)
        if ufunc in RULES:
            return self.through(RULES[ufunc])
        if ufunc in _COMPARISONS:
            return ufunc(*map(plain, inputs))
        return _COMPOSED[ufunc](*inputs) if ufunc in _COMPOSED else NotImplemented

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function is np.where and len(arguments) == 3:
            return self.choose(*arguments)
        if function in (np.ndim, np.shape):
            return function(plain(self))
        return NotImplemented


def plain(x: Any) -> Any:
    """Return a number without any of its derivatives."""
    while isinstance(x, Differentiable):
        x = x.value
    return x


def _log_add_exp(x: Any, y: Any) -> Any:
    larger = np.maximum(x, y)
    return larger + np.log1p(np.exp(np.where(x >= y, y, x) - larger))


def _log_beta(a: Any, b: Any) -> Any:
    return special.gammaln(a) + special.gammaln(b) - special.gammaln(a + b)


_ARITHMETIC: Mapping[Any, tuple[Any, str]] = {
    np.add: (operator.add, "__radd__"),
    np.subtract: (operator.sub, "__rsub__"),
    np.multiply: (operator.mul, "__rmul__"),
    np.true_divide: (operator.truediv, "__rtruediv__"),
    np.power: (operator.pow, "__rpow__"),
}
_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}
_COMPOSED: Mapping[Any, Callable[..., Any]] = {
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.absolute: abs,
    np.maximum: lambda x, y: np.where(x >= y, x, y),
    np.minimum: lambda x, y: np.where(x <= y, x, y),
    np.logaddexp: _log_add_exp,
    special.log1p: np.log1p,
    special.expm1: np.expm1,
    special.betaln: _log_beta,
    special.beta: lambda a, b: np.exp(_log_beta(a, b)),
}
