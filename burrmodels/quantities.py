"""Functions of the parameters that users ask about, with their derivatives.

Each is computed on a link scale, on which it is unbounded and increasing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number
from burrmodels.lifetimes.base import Lifetime
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point

# At time 0, a hazard with a finite limit has long reached it by this log time.
_ORIGIN = -5000.0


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

    def part(self, span: Array | slice) -> Self:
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

    links: Any = None

    @classmethod
    def of(cls, layout: Layout, positions: Any = None) -> Self:
        """Return the parameters at `positions`, or all of them."""
        points = np.arange(layout.size) if positions is None else np.asarray(positions)
        return cls(points, links=layout.links)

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
        return self.links.apply("natural", link, self.points)

    def slope(self, link: Array) -> Array:
        return self.links.apply("slope", link, self.points)

    def bend(self, link: Array) -> Array:
        return self.links.apply("bend", link, self.points)

    def unit(self, layout: Layout) -> Array:
        return np.linalg.norm(layout.transform, axis=1)[self.points]


class OfTheLaw(Quantities):
    """A property of the lifetime's law."""

    #: The name of the index of a table of these.
    label = "time"

    @abstractmethod
    def _formula(self, life: Lifetime) -> Number:
        """Return the link value."""

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> tuple[Number, Point]:
        at = layout.at(theta, layout.designs(self.exog), jets)
        return self._formula(at.lifetime) + np.zeros((len(theta), self.points.shape[-1])), at

    @np.errstate(all="ignore")
    def link(self, layout: Layout, theta: Array) -> Array:
        return self._evaluate(layout, theta, False)[0]

    @np.errstate(all="ignore")
    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        jet, at = self._evaluate(layout, theta, True)
        return jet.value, at.spread(jet)

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        jet, at = self._evaluate(layout, theta, True)
        gradient, hessian = np.zeros(theta.shape), np.zeros((*theta.shape, layout.size))
        return at.collect(jet, gradient, hessian), gradient, hessian


class CumulativeHazard(OfTheLaw):
    """H(t), through log H."""

    def _formula(self, life: Lifetime) -> Number:
        return life.log_h_anywhere(np.log(self.points))


class LogTimeCumulativeHazard(OfTheLaw):
    """H at the log times `points`, which reach beyond any float time."""

    def _formula(self, life: Lifetime) -> Number:
        return life.log_h_anywhere(self.points)


class Reliability(CumulativeHazard):
    """S(t), through -log H."""

    def _formula(self, life: Lifetime) -> Number:
        return -super()._formula(life)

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


class LogTimeHazard(OfTheLaw):
    """t h(t), the hazard of log time, at the log times `points`."""

    def _formula(self, life: Lifetime) -> Number:
        return life.hazards(self.points)[0]


class Hazard(OfTheLaw):
    """h(t), through log h."""

    def _formula(self, life: Lifetime) -> Number:
        origin = self.points == 0
        log_time = np.where(origin, _ORIGIN, np.log(self.points))
        link = life.hazards(log_time)[0] - log_time
        if origin.any():
            limit = life.log_hazard_at_zero()
            link = link + np.where(origin & np.isinf(limit), limit, 0.0)
        return link


class Quantile(OfTheLaw):
    """The time by which a share p has failed, through its logarithm."""

    label = "p"

    def _formula(self, life: Lifetime) -> Number:
        return life.log_time(np.log(-np.log1p(-self.points)))


class MeanLife(OfTheLaw):
    """The mean, through its logarithm. `points` only counts the rows."""

    label = ""

    def _formula(self, life: Lifetime) -> Number:
        return life.log_mean()
