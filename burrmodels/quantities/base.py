"""What a quantity is, and the simplest: the parameters themselves.

Each is computed on a link scale, on which it is unbounded and increasing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from burrmodels._types import Array
from burrmodels.families.jet import Number
from burrmodels.parameters.layout import Layout


@dataclass(frozen=True, eq=False)
class Quantities(ABC):
    """m quantities, one for each entry of `points`, and of `exog` and `given` if there are any.

    Against B parameter vectors they give (B, m) values. After `pair`, vector i meets only its
    own quantity, and the values are (B, 1).
    """

    points: Array
    exog: Array | None = None
    given: Array | None = None

    # What a quantity needs of an interval method. A mean over units is asked through `kind`.

    #: Whether these are the parameters themselves, which are linear in `theta`.
    are_parameters = False
    #: Whether a profile of it is too slow to be taken unasked.
    slow = False
    #: Whether the default may simulate its cut-offs.
    calibrates = True
    #: Whether each is about one unit, and so about one row of `exog`.
    of_one_unit = False
    #: Whether it is a mean, and whether one that a heavy tail can make infinite.
    is_mean = False
    is_moment = False
    #: Whether it is a quantile, and whether that of one survival curve, which it inverts.
    is_quantile = False
    inverts_a_curve = False
    #: Whether it is a rate at one time.
    is_rate = False
    #: Whether it rises with time to a plateau, on which the delta method's ends can turn.
    levels_off = False
    #: Whether it rises when every life is made longer.
    rises_with_life = True
    #: Whether it stays as it is then, as a measure of inequality does.
    scale_free = False
    #: Whether its errors are far from symmetric unless they are small.
    skewed = False
    #: The shares failed between which lies the part of the law that it mostly rests on.
    rests_on = (0.5, 0.5)
    #: Whether a posterior's tail can be too heavy for it to have a mean.
    heavy = False
    #: The standard error of an infinite link: 0 if that is certain, as reliability at time 0 is.
    error_if_infinite = 0.0

    @property
    def kind(self) -> Quantities:
        """The quantities that tell what these are: themselves, or for a mean its units' own."""
        return self

    @property
    def is_survival_curve(self) -> bool:
        """Whether the link is log H, or its negative, of one unit or of one population."""
        return False

    @property
    def sides(self) -> tuple[Quantities, ...]:
        """The two quantities that a contrast compares. Any other has none."""
        return ()

    @property
    def only_component(self) -> int | None:
        """The number of the one component that these depend on, if there is only one."""
        return None

    def pair(self, index: Array) -> Self:
        """Return quantity `index[i]` for parameter vector i."""
        return self._take((index, None))

    def part(self, span: Array | slice) -> Self:
        """Return some of the quantities."""
        return self._take(span)

    def _take(self, key: Any) -> Self:
        exog, given = (None if x is None else x[key] for x in (self.exog, self.given))
        return replace(self, points=self.points[key], exog=exog, given=given)

    def of_samples(self, samples: Array) -> Self:
        """Return the quantities of some samples, where each sample has its own `points`."""
        return self if self.points.ndim == 1 else replace(self, points=self.points[samples])

    def at_limit(self, approach: Any) -> Self:
        """Return the same quantities, as a limit's layout computes them."""
        return self

    @property
    def cost(self) -> int:
        """About how many evaluations of the law one value takes."""
        return 1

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

    def log_natural(self, link: Number) -> Number:
        """Return the logarithm of `natural`."""
        return link

    def ends(self) -> Array:
        """Return the ends of each quantity's range, shape (2, m)."""
        return np.array([self.natural(np.full(self.points.shape, x)) for x in (-np.inf, np.inf)])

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

    are_parameters = True
    heavy = True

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
