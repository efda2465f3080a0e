"""Exact first and second derivatives, carried through arithmetic.

A law is written once, with ordinary operators and NumPy's functions. Given arrays it returns
values; given jets it returns the analytic derivatives too. Those that are zero are not stored.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from burrmodels.families.ufuncs import Differentiable, Rule

#: An array, a float or a Jet.
Number: TypeAlias = Any

#: The derivative of a variable by itself. Products test for this object and skip the work.
ONE = 1.0


def _times(a: Any, b: Any) -> Any:
    return b if a is ONE else a if b is ONE else a * b


def accumulate(terms: dict[Any, Any], key: Any, term: Any) -> None:
    """Add `term` to `terms[key]`, without writing into an array that may be shared."""
    terms[key] = terms[key] + term if key in terms else term


def _differences(a: dict[Any, Any], b: dict[Any, Any]) -> dict[Any, Any]:
    return a | {key: a[key] - term if key in a else -term for key, term in b.items()}


class Jet(Differentiable):
    """A value with its derivatives: `first[i]`, and `second[i, j]` for i <= j."""

    __slots__ = ("first", "second", "value")

    def __init__(self, value: Any, first: dict[int, Any], second: dict[tuple[int, int], Any]):
        self.value = value
        self.first = first
        self.second = second

    @classmethod
    def variable(cls, value: Any, index: int) -> Jet:
        """Return the independent variable number `index`."""
        return cls(value, {index: ONE}, {})

    def chain(self, value: Any, slope: Any, curvature: Any) -> Jet:
        """Return f(self), given f, f' and f'' at `self.value`."""
        if not self.second and len(self.first) == 1:
            ((i, a),) = self.first.items()
            if a is ONE:  # an independent variable, the usual case
                return Jet(value, {i: slope}, {(i, i): curvature})
        first = {}
        second = {key: _times(slope, term) for key, term in self.second.items()}
        for i, a in self.first.items():
            first[i] = _times(slope, a)
            scaled = _times(curvature, a)
            for j, b in self.first.items():
                if i <= j:
                    accumulate(second, (i, j), _times(scaled, b))
        return Jet(value, first, second)

    def through(self, rule: Rule) -> Jet:
        value = rule.function(self.value)
        slope = rule.slope(self.value, value)
        return self.chain(value, slope, rule.curvature(self.value, value, slope))

    @classmethod
    def choose(cls, condition: Any, x: Number, y: Number) -> Jet:
        x = x if isinstance(x, Jet) else Jet(x, {}, {})
        y = y if isinstance(y, Jet) else Jet(y, {}, {})

        def terms(a: dict, b: dict) -> dict:
            return {key: np.where(condition, a.get(key, 0.0), b.get(key, 0.0)) for key in a | b}

        value = np.where(condition, x.value, y.value)
        return Jet(value, terms(x.first, y.first), terms(x.second, y.second))

    def __add__(self, other: Number) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        first = dict(self.first)
        second = dict(self.second)
        for i, term in other.first.items():
            accumulate(first, i, term)
        for key, term in other.second.items():
            accumulate(second, key, term)
        return Jet(self.value + other.value, first, second)

    __radd__ = __add__

    def __neg__(self) -> Jet:
        return self * -1.0

    def __sub__(self, other: Number) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.first, self.second)
        first = _differences(self.first, other.first)
        return Jet(self.value - other.value, first, _differences(self.second, other.second))

    def __rsub__(self, other: Number) -> Jet:
        return -self + other

    def __mul__(self, other: Number) -> Jet:
        # An exponential is its own derivative, so the same product often stands in several places.
        done: dict[tuple[int, int], Any] = {}

        def times(a: Any, b: Any) -> Any:
            key = id(a), id(b)
            if key not in done:
                done[key] = b if a is ONE else a if b is ONE else a * b
            return done[key]

        factor = other.value if isinstance(other, Jet) else other
        if getattr(factor, "dtype", None) == bool:  # noqa: E721
            factor = 1.0 * factor  # It can become a derivative, and booleans do not add.
        first = {i: times(term, factor) for i, term in self.first.items()}
        second = {key: times(term, factor) for key, term in self.second.items()}
        if isinstance(other, Jet):
            for key, b in other.second.items():
                accumulate(second, key, times(self.value, b))
            for j, b in other.first.items():
                accumulate(first, j, times(self.value, b))
                for i, a in self.first.items():
                    cross = times(a, b)
                    accumulate(
                        second, (i, j) if i < j else (j, i), 2.0 * cross if i == j else cross
                    )
        return Jet(times(self.value, factor), first, second)

    __rmul__ = __mul__


def value_of(x: Number) -> Any:
    """Return the value of a jet, or `x` itself."""
    return x.value if isinstance(x, Jet) else x


def weigh(term: Number, weight: Number) -> Number:
    """Return weight × term. Among values, a weight of 0 silences even an infinite term."""
    product = term * weight
    if not isinstance(product, Jet) and np.isnan(product.sum()):
        product[np.broadcast_to(weight == 0, product.shape)] = 0.0
    return product


def of_each_term(function: Callable[[Any], Any], x: Number) -> Number:
    """Apply a linear function, such as a choice of rows, to a value and to each derivative."""
    if not isinstance(x, Jet):
        return function(x)
    first = {key: function(term) for key, term in x.first.items()}
    return Jet(function(x.value), first, {key: function(term) for key, term in x.second.items()})


def compose(outer: Number, arguments: Sequence[Number]) -> Number:
    """Return a function of jets, given its own jet, whose variable i is `arguments[i]`."""
    if not isinstance(outer, Jet):
        return outer
    jets = {i: each for i, each in enumerate(arguments) if isinstance(each, Jet)}
    first: dict[int, Any] = {}
    second: dict[tuple[int, int], Any] = {}
    for i, inner in jets.items():
        for k, term in inner.first.items():
            accumulate(first, k, _times(outer.first[i], term))
        for key, term in inner.second.items():
            accumulate(second, key, _times(outer.first[i], term))
    for (i, one), (j, other) in product(jets.items(), repeat=2):
        curvature = outer.second[min(i, j), max(i, j)]
        for (k, a), (m, b) in product(one.first.items(), other.first.items()):
            if k <= m:
                accumulate(second, (k, m), _times(curvature, _times(a, b)))
    return Jet(outer.value, first, second)


def without_gaps(x: Number) -> Number:
    """Return `x` with 0 for each derivative that could not be computed."""
    if not isinstance(x, Jet):
        return x
    first = {key: np.where(np.isfinite(term), term, 0.0) for key, term in x.first.items()}
    second = {key: np.where(np.isfinite(term), term, 0.0) for key, term in x.second.items()}
    return Jet(x.value, first, second)


def root_with_derivatives(root: Any, miss: Callable[[Number], Jet], run: Any) -> Jet:
    """Give a known root of `miss` its derivatives. `run` is 1 over the slope of `miss` there."""
    # Each chord step on the defining equation makes one more derivative exact.
    for _ in range(2):
        found = miss(root)
        step = Jet(0.0, found.first, found.second) * -run
        root = root + Jet(0.0, step.first, step.second)
    return root
