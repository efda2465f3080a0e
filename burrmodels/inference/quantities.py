"""Functions of the parameters that users ask about, with their derivatives.

Each is computed on a link scale, on which it is unbounded and increasing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.distribution import Lifetime
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.parameters import LOCATION, Layout


@dataclass(frozen=True, eq=False)
class Quantities(ABC):
    """m quantities, one for each of `points` and each row of `exog`, taken in pairs.

    Against B parameter vectors they give (B, m) values. After `pair`, vector i meets only its
    own quantity, and the values are (B, 1).
    """

    points: Array
    exog: Array | None = None

    def pair(self, index: Array) -> Self:
        """Return quantity `index[i]` for parameter vector i."""
        exog = None if self.exog is None else self.exog[index, None]
        return replace(self, points=self.points[index, None], exog=exog)

    def part(self, span: slice) -> Self:
        """Return some of the quantities."""
        exog = None if self.exog is None else self.exog[span]
        return replace(self, points=self.points[span], exog=exog)

    def of_samples(self, lanes: Array) -> Self:
        """Return the quantities of some samples, where each sample has its own `points`."""
        return self if self.points.ndim == 1 else replace(self, points=self.points[lanes])

    def distinct_rows(self) -> tuple[Array | None, Array]:
        """Return the distinct rows of `exog`, and the number of each quantity's."""
        if self.exog is None:
            return None, np.zeros(len(self.points), int)
        exog, row = np.unique(self.exog, axis=0, return_inverse=True)
        return exog, row.ravel()

    @abstractmethod
    def link(self, layout: Layout, theta: Array) -> Array:
        """Return the values on the link scale."""

    @abstractmethod
    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        """Return `link` and its gradient, shape (B, m, p)."""

    @abstractmethod
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        """Return `link` (B,), its gradient and its Hessian, for paired quantities."""

    @np.errstate(all="ignore")
    def natural(self, link: Array) -> Array:
        """Return the values that users see."""
        return np.exp(link)

    def slope(self, link: Array) -> Array:
        """Return the derivative of `natural`."""
        return self.natural(link)

    def bend(self, link: Array) -> Array:
        """Return the second derivative of `natural` over the first."""
        return np.ones_like(link)

    def transformed(self, link: Array, margin: Array) -> tuple[Array, Array]:
        """Return the interval that is symmetric on the log or logit scale."""
        return self.natural(link - margin), self.natural(link + margin)

    def unit(self, layout: Layout) -> Array:
        """Return what counts as a change of 1 on each link scale."""
        return np.ones(self.points.shape)


@dataclass(frozen=True, eq=False)
class Parameters(Quantities):
    """Free parameters. `points` holds their positions."""

    positive: Any = None

    @classmethod
    def of(cls, layout: Layout, positions: Any = None) -> Self:
        """Return the parameters at `positions`, or all of them."""
        points = np.arange(layout.size) if positions is None else np.asarray(positions)
        return cls(points, positive=layout.positive)

    def link(self, layout: Layout, theta: Array) -> Array:
        linear = layout.to_linear(theta)
        if self.points.ndim == 1:
            return linear[:, self.points]
        return np.take_along_axis(linear, self.points, axis=1)

    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        link = self.link(layout, theta)
        return link, np.broadcast_to(layout.transform[self.points], (*link.shape, layout.size))

    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        link, gradient = self.gradient(layout, theta)
        return link[:, 0], gradient[:, 0].copy(), np.zeros((*theta.shape, layout.size))

    def natural(self, link: Array) -> Array:
        return np.where(self.positive[self.points], super().natural(link), link)

    def slope(self, link: Array) -> Array:
        return np.where(self.positive[self.points], super().natural(link), 1.0)

    def bend(self, link: Array) -> Array:
        return np.ones_like(link) * self.positive[self.points]

    def unit(self, layout: Layout) -> Array:
        return np.linalg.norm(layout.transform, axis=1)[self.points]


class _Law(NamedTuple):
    """The law at a batch of parameters: arrays, or jets if `jets`."""

    layout: Layout
    jets: bool
    location: Array
    log_c: Number
    shapes: list[Number]

    def standardise(self, log_time: Array) -> Number:
        w = np.exp(value_of(self.log_c)) * (log_time - self.location)
        return self.layout.standardised(w) if self.jets else w

    def log_scale(self) -> Number:
        if not self.jets:
            return self.location
        return Jet(self.location, {LOCATION: -np.exp(-value_of(self.log_c))}, {})


class OfTheLaw(Quantities):
    """A property of the lifetime's law."""

    #: The name of the index of a table of these.
    label = "time"

    @abstractmethod
    def _formula(self, at: _Law) -> Number:
        """Return the link value."""

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> tuple[Number, Array | None]:
        design, offset = layout.design(self.exog)
        log_c, *shapes = layout.unpack(theta, jets)[: 1 + len(layout.family.law.shapes)]
        location = layout.locate(theta, design) + offset + np.zeros(self.points.shape)
        return self._formula(_Law(layout, jets, location, log_c, shapes)), design

    @np.errstate(all="ignore")
    def link(self, layout: Layout, theta: Array) -> Array:
        return self._evaluate(layout, theta, False)[0]

    @np.errstate(all="ignore")
    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        jet, design = self._evaluate(layout, theta, True)
        return jet.value, layout.spread(jet, theta, design)

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        jet, design = self._evaluate(layout, theta, True)
        gradient, hessian = np.zeros(theta.shape), np.zeros((*theta.shape, layout.size))
        return layout.collect(jet, theta, design, gradient, hessian), gradient, hessian


def _log_cumulative_hazard(at: _Law, y: Array) -> Number:
    ends = np.isinf(y)
    w = at.standardise(np.where(ends, at.location, y))
    return at.layout.family.law.log_cumulative_hazard(w, *at.shapes) + np.where(ends, y, 0.0)


class CumulativeHazard(OfTheLaw):
    """H(t), through log H."""

    def _formula(self, at: _Law) -> Number:
        return _log_cumulative_hazard(at, np.log(self.points))


class LogTimeCumulativeHazard(OfTheLaw):
    """H at the log times `points`, which reach beyond any float time."""

    def _formula(self, at: _Law) -> Number:
        return _log_cumulative_hazard(at, self.points)


class Reliability(CumulativeHazard):
    """S(t), through -log H."""

    def _formula(self, at: _Law) -> Number:
        return -super()._formula(at)

    @np.errstate(all="ignore")
    def natural(self, link: Array) -> Array:
        return np.exp(-np.exp(-link))

    @np.errstate(all="ignore")
    def slope(self, link: Array) -> Array:
        return np.where(np.isinf(link), 0.0, np.exp(-link - np.exp(-link)))

    def bend(self, link: Array) -> Array:
        return np.expm1(-link)

    @np.errstate(all="ignore")
    def transformed(self, link: Array, margin: Array) -> tuple[Array, Array]:
        logit = -special.log_odds(-link)
        width = np.where(np.isinf(logit), 0.0, margin * np.exp(-link - special.log_failed(-link)))
        return expit(logit - width), expit(logit + width)


def _log_time_hazard(at: _Law, log_time: Array) -> Number:
    return at.layout.family.law.hazards(at.standardise(log_time), *at.shapes)[0] + at.log_c


class LogTimeHazard(OfTheLaw):
    """t h(t), the hazard of log time, at log times `points`: it reaches beyond any float time."""

    def _formula(self, at: _Law) -> Number:
        return _log_time_hazard(at, self.points)


class Hazard(OfTheLaw):
    """h(t), through log h."""

    def _formula(self, at: _Law) -> Number:
        law, origin = at.layout.family.law, self.points == 0
        # At time 0 a finite limit has long been reached by this log time.
        y = np.where(origin, -5000.0, np.log(self.points))
        link = _log_time_hazard(at, y) - y
        if origin.any():
            plain = tuple(map(value_of, at.shapes))
            limit = Lifetime(law, at.location, value_of(at.log_c), plain).log_density(0.0)
            link = link + np.where(origin & np.isinf(limit), limit, 0.0)
        return link


class Quantile(OfTheLaw):
    """The time by which a share p has failed, through its logarithm."""

    label = "p"

    def _formula(self, at: _Law) -> Number:
        w = at.layout.family.law.quantile(np.log(-np.log1p(-self.points)), *at.shapes)
        return at.log_scale() + w * special.exp(-at.log_c)


class MeanLife(OfTheLaw):
    """The mean, through its logarithm. `points` only counts the rows."""

    label = ""

    def _formula(self, at: _Law) -> Number:
        return at.log_scale() + at.layout.family.law.log_moment(special.exp(-at.log_c), *at.shapes)
