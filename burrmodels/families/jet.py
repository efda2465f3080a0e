"""Exact first and second derivatives, carried through arithmetic.

A law is written once, with ordinary operators. Given arrays it returns values; given jets it
returns the analytic derivatives too. Derivatives that are zero are not stored.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

#: An array, a float or a Jet.
Number: TypeAlias = Any

#: The derivative of a variable by itself. Products test for this object and skip the work.
ONE = 1.0


def _times(a: Any, b: Any) -> Any:
    return b if a is ONE else a if b is ONE else a * b


def accumulate(terms: dict[Any, Any], key: Any, term: Any) -> None:
    """Add `term` to `terms[key]`, without writing into an array that may be shared."""
    terms[key] = terms[key] + term if key in terms else term


class Jet:
    """A value with its derivatives: `first[i]`, and `second[i, j]` for i <= j."""

    __slots__ = ("first", "second", "value")
    __array_ufunc__ = None  # makes `array * jet` call __rmul__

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
        second = {key: _times(slope, term) for key, term in self.second.items()}
        for i, a in self.first.items():
            scaled = _times(curvature, a)
            for j, b in self.first.items():
                if i <= j:
                    accumulate(second, (i, j), _times(scaled, b))
        return Jet(value, {i: _times(slope, a) for i, a in self.first.items()}, second)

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
        return self + -other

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


def root_with_derivatives(root: Any, miss: Callable[[Number], Jet], run: Any) -> Jet:
    """Give a known root of `miss` its derivatives. `run` is 1 over the slope of `miss` there."""
    # Each chord step on the defining equation makes one more derivative exact.
    for _ in range(2):
        found = miss(root)
        root = root - Jet(0.0, found.first, found.second) * run
    return root
