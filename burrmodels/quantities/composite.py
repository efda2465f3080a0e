"""Quantities made of others: a mean over units, and a contrast between two settings."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.lifetimes.base import Lifetime
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.law import Failed, OfTheLaw, Reliability

# Evaluations of the law at a time.
_BLOCK = 100_000


class Expansion(NamedTuple):
    """A value (B,) with its gradient and Hessian in `theta`."""

    value: Array
    gradient: Array
    hessian: Array

    def chain(self, function: Any) -> Expansion:
        """Return a function of the value. It must take a jet."""
        jet = function(Jet.variable(self.value, 0))
        slope = (jet.first.get(0, 0.0) + np.zeros(len(self.value)))[:, None]
        bend = (jet.second.get((0, 0), 0.0) + np.zeros(len(self.value)))[:, None, None]
        outer = self.gradient[:, :, None] * self.gradient[:, None, :]
        return Expansion(
            jet.value, slope * self.gradient, slope[..., None] * self.hessian + bend * outer
        )

    def __add__(self, other: Any) -> Expansion:  # type: ignore[override]
        return Expansion(*(a + b for a, b in zip(self, other, strict=True)))

    def __sub__(self, other: Any) -> Expansion:
        return Expansion(*(a - b for a, b in zip(self, other, strict=True)))


def through(function: Any, x: Array | Expansion) -> Any:
    """Return a function of values, with derivatives if they have any. It must take a jet."""
    return x.chain(function) if isinstance(x, Expansion) else function(x)


@dataclass(frozen=True, eq=False)
class Paired(Quantities):
    """Quantities that are computed one to each parameter vector, in blocks."""

    @abstractmethod
    def _paired_link(self, layout: Layout, theta: Array) -> Array:
        """Return `link` (B,), for paired quantities."""

    def _paired(self, samples: Array, index: Array) -> Self:
        """Return quantity `index[i]` of parameter vector `samples[i]`, paired."""
        if self.points.ndim == 1:
            return self.pair(index)
        return replace(self, points=self.points[samples, index, None])

    def _blockwise(self, theta: Array, evaluate: Any) -> list[Any]:
        count = self.points.shape[-1]
        samples, index = np.divmod(np.arange(len(theta) * count), count)
        height = max(1, _BLOCK // self.cost)
        found = []
        for top in range(0, len(samples), height):
            part = slice(top, top + height)
            found.append(evaluate(self._paired(samples[part], index[part]), theta[samples[part]]))
        return found

    @np.errstate(all="ignore")
    def link(self, layout: Layout, theta: Array) -> Array:
        found = self._blockwise(theta, lambda some, points: some._paired_link(layout, points))
        return np.concatenate(found).reshape(len(theta), -1)

    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        found = self._blockwise(theta, lambda some, points: some.derivatives(layout, points)[:2])
        link, gradient = map(np.concatenate, zip(*found, strict=True))
        shape = len(theta), self.points.shape[-1]
        return link.reshape(shape), gradient.reshape(*shape, layout.size)


@dataclass(frozen=True, eq=False)
class Average(Paired):
    """At each of `points`, the mean of `units`' kind of quantity over their rows and `given`."""

    units: Any = None
    #: The share of each row. They add up to 1.
    shares: Any = None

    @classmethod
    def of(cls, units: OfTheLaw, counts: Array, points: Array) -> Self:
        """Return the means over the rows of `units`, which stand for `counts` units each."""
        used = np.flatnonzero(counts)
        distinct, row = units.part(used).curves()
        return cls(points, units=distinct, shares=np.bincount(row, counts[used]) / counts.sum())

    @property
    def cost(self) -> int:
        return int(self.units.cost * len(self.shares))

    @property
    def heavy(self) -> bool:  # type: ignore[override]
        return bool(self.units.heavy)

    @property
    def kind(self) -> Quantities:
        return self.units

    @property
    def is_survival_curve(self) -> bool:
        return isinstance(self.units, Reliability | Failed) and self.units.is_survival_curve

    def as_kind(self, kind: type[OfTheLaw]) -> Average:
        """Return the mean of another quantity of the same units."""
        return replace(self, units=self.units.as_kind(kind))

    def each(self) -> OfTheLaw:
        """Return the units' own quantities, at the first of `points`."""
        return replace(self.units, points=np.full(len(self.shares), self.points[0]))

    def _links(self, layout: Layout, theta: Array, jets: bool) -> tuple[Number, Point]:
        """Return each unit's link, and the point whose chain rule it needs."""
        return replace(self.units, points=self.points).evaluate(layout, theta, jets)

    def _log_mean(self, logs: Number, at: Point) -> Any:
        """Return the logarithm of the mean, from those of the units' values (B, units)."""
        top = np.nan_to_num(np.fmax.reduce(value_of(logs), axis=1), posinf=0.0, neginf=0.0)
        terms = special.exp(logs - top[:, None]) * self.shares
        terms = special.where(value_of(terms) > 0, terms, 0.0)
        if not isinstance(terms, Jet):
            # Summed as `collect` sums a jet, so that the mean rounds alike with and without one.
            return np.log(terms.dot(np.ones(terms.shape[1]))) + top
        gradient = np.zeros(at.size)
        hessian = np.zeros((*at.size, at.size[1]))
        total = Expansion(at.collect(terms, gradient, hessian), gradient, hessian)
        return total.chain(lambda x: special.log(x) + top)

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> Any:
        """Return the links (B,) of paired quantities, as an `Expansion` if `jets`."""
        if isinstance(self.units, Failed):
            surviving = self.as_kind(Reliability)._evaluate(layout, theta, jets)
            return through(lambda link: -link, surviving)
        link, at = self._links(layout, theta, jets)
        logs = self.units.log_natural(link)
        if not isinstance(self.units, Reliability):
            return through(self.units.link_of_log, self._log_mean(logs, at))
        # Of the shares failed and surviving, the smaller is the one that keeps its digits.
        few_failed = self._log_mean(value_of(logs), at) > np.log(0.5)
        logs = special.where(few_failed[:, None], special.log_failed(-link), logs)

        def to_link(log_share: Number) -> Number:
            return -special.log(-special.where(few_failed, special.log1mexp(-log_share), log_share))

        return through(to_link, self._log_mean(logs, at))

    def _paired_link(self, layout: Layout, theta: Array) -> Array:
        return self._evaluate(layout, theta, False)

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        return self._evaluate(layout, theta, True)

    def natural(self, link: Array) -> Array:
        return self.units.natural(link)

    def log_natural(self, link: Number) -> Number:
        return self.units.log_natural(link)

    def slope(self, link: Array) -> Array:
        return self.units.slope(link)

    def bend(self, link: Array) -> Array:
        return self.units.bend(link)

    def transformed(self, link: Array, margin: Array) -> tuple[Array, Array]:
        return self.units.transformed(link, margin)

    def ends(self) -> Array:
        each = replace(self.units, points=self.points[:, None]).ends()
        return each @ self.shares if each.shape[-1] > 1 else each[..., 0]

    def curves(self) -> tuple[Self, Array]:
        """Return the one curve that these lie on, as `OfTheLaw.curves` does."""
        return replace(self, points=np.zeros(1)), np.zeros(len(self.points), int)

    def guide(self, layout: Layout, theta: Array) -> Lifetime:
        """Return the lifetime of a typical unit."""
        exog, given = (
            None if x is None else np.tensordot(self.shares, x, 1)[None]
            for x in (self.units.exog, self.units.given)
        )
        return replace(self.units, exog=exog, given=given).guide(layout, theta)

    def at_log_times(self, log_time: Array) -> Self:
        """Return the same means at other times, given as logarithms."""
        return replace(self, points=log_time, units=replace(self.units, logged=True))


@dataclass(frozen=True, eq=False)
class Contrast(Paired):
    """The ratio of `one` to `other`, through its logarithm, or their difference.

    `size` is None for a ratio. For a difference it is the change in each that counts as 1.
    """

    one: Any = None
    other: Any = None
    size: Array | None = None

    heavy = True

    @property
    def cost(self) -> int:
        return int(self.one.cost + self.other.cost)

    @property
    def sides(self) -> tuple[Quantities, ...]:
        return self.one, self.other

    def _with(self, change: Any, index: Any) -> Self:
        size = None if self.size is None else self.size[index]
        one = change(self.one)
        other = change(self.other)
        return replace(self, points=one.points, one=one, other=other, size=size)

    def pair(self, index: Array) -> Self:
        return self._with(lambda side: side.pair(index), index)

    def part(self, span: Array | slice) -> Self:
        return self._with(lambda side: side.part(span), span)

    def _paired(self, samples: Array, index: Array) -> Self:
        return self.pair(index) if self.points.ndim == 1 else self.part(samples)

    def _scale(self, link: Number) -> Number:
        logs = self.one.log_natural(link)
        return logs if self.size is None else special.exp(logs)

    def _paired_link(self, layout: Layout, theta: Array) -> Array:
        one, other = (
            self._scale(side.link(layout, theta)[:, 0]) for side in (self.one, self.other)
        )
        return one - other

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        sides = []
        for side in (self.one, self.other):
            plain = Expansion(*side.derivatives(layout, theta))
            value, gradient, hessian = plain.chain(self._scale)
            # A side that is certain, as reliability at time 0 is, moves with nothing.
            gradient[np.isinf(plain.value)] = hessian[np.isinf(plain.value)] = 0.0
            sides.append((value, gradient, hessian))
        value, gradient, hessian = (a - b for a, b in zip(*sides, strict=True))
        return value, gradient, hessian

    def natural(self, link: Array) -> Array:
        return super().natural(link) if self.size is None else link

    def slope(self, link: Array) -> Array:
        return super().slope(link) if self.size is None else np.ones_like(link)

    def bend(self, link: Array) -> Array:
        return np.full(link.shape, float(self.size is None))

    def unit(self, layout: Layout) -> Array:
        return super().unit(layout) if self.size is None else self.size

    def ends(self) -> Array:
        return super().ends() if self.size is None else self.one.ends() - self.other.ends()[::-1]


@dataclass(frozen=True, eq=False)
class Slope(Contrast):
    """The difference of `one` and `other`, for each unit of the `step` between their settings."""

    step: float = 1.0

    def _scale(self, link: Number) -> Number:
        return super()._scale(link) * (1.0 / self.step)

    def ends(self) -> Array:
        return super().ends() / self.step
