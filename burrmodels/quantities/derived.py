"""A user's own function of the parameters, with derivatives by finite differences."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Quantities

# Central differences balance truncation against rounding near these steps in `theta`.
_FIRST_STEP = 1e-5
_SECOND_STEP = 1e-3

# At a limit, the function is read at these depths. It runs off if its changes do not die away.
# Any deeper, a plain formula such as (1 + z)^-k would lose z to rounding.
_DEPTHS = (10.0, 13.0, 16.0)
_DYING = 0.5
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Derived(Quantities):
    """The entries at `points` of `function`, which takes the Series `params`."""

    function: Any = None
    #: The change in each entry that counts as 1.
    size: Any = None
    #: At a limit, the way from the limit's parameters to the family's.
    approach: Any = None

    slow = True
    heavy = True
    error_if_infinite = np.nan

    def at_limit(self, approach: Any) -> Self:
        return replace(self, approach=approach)

    def _values(self, layout: Layout, theta: Array) -> Array:
        index = pd.Index(layout.names)
        params = layout.to_natural(theta)
        found = np.full((len(theta), len(self.size)), np.nan)
        # A search can stray to where a parameter, or the user's formula, is out of range.
        for row in np.flatnonzero(np.isfinite(layout.from_natural(params)).all(axis=1)):
            with suppress(ArithmeticError), np.errstate(over="raise"):
                found[row] = np.ravel(self.function(pd.Series(params[row], index, copy=False)))
        if self.points.ndim == 1:
            return found[:, self.points]
        return np.take_along_axis(found, self.points, axis=1)

    @np.errstate(all="ignore")
    def link(self, layout: Layout, theta: Array) -> Array:
        if self.approach is None:
            return self._values(layout, theta)
        way = self.approach
        first, middle, last = (
            self._values(way.outer, way.embed(theta, depth)) for depth in _DEPTHS
        )
        change = last - middle
        running = np.abs(change) > np.maximum(
            _DYING * np.abs(middle - first), _ROUNDING * np.abs(last)
        )
        return np.where(running, change * np.inf, last)

    @np.errstate(all="ignore")
    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        link = self.link(layout, theta)
        gradient = np.empty((*link.shape, layout.size))
        for i, step in enumerate(_FIRST_STEP * np.eye(layout.size)):
            change = self.link(layout, theta + step) - self.link(layout, theta - step)
            gradient[..., i] = change / (2 * _FIRST_STEP)
        return link, gradient

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        link, gradient = self.gradient(layout, theta)
        hessian = np.empty((*theta.shape, layout.size))
        for i, step in enumerate(_SECOND_STEP * np.eye(layout.size)):
            above, below = (self.gradient(layout, theta + way * step)[1] for way in (1, -1))
            hessian[:, i] = (above - below)[:, 0] / (2 * _SECOND_STEP)
        return link[:, 0], gradient[:, 0], (hessian + hessian.swapaxes(1, 2)) / 2

    def natural(self, link: Array) -> Array:
        return link

    def slope(self, link: Array) -> Array:
        return np.ones_like(link)

    def bend(self, link: Array) -> Array:
        return np.zeros_like(link)

    def unit(self, layout: Layout) -> Array:
        return self.size[self.points]
