"""The chance that a load stays below a strength, when the two are independent.

It is the integral of f_load × S_strength. The chance of the reverse has F_strength instead. Both
are found, so that the smaller keeps its digits, and the link is the logarithm of their ratio.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, logsumexp

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.families.links import LOGIT
from burrmodels.lifetimes.base import Lifetime
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point
from burrmodels.quantities.composite import Expansion, Paired

# Gauss panels end wherever either law has one of these values of log H, so that both are smooth on
# each. They reach the quantiles 1e-16 from each end.
_LEVELS = np.array([-36, -28, -21, -15, -11, -8, -6, -4.5, -3, -2, -1, 0])
_LEVELS = np.append(_LEVELS, [0.6, 1.2, 1.7, 2.1, 2.5, 2.9, 3.25, 3.6])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)

# About how many evaluations of a law one chance takes.
_COST = 4 * len(_LEVELS) * len(_NODES)


def _nodes(strength: Lifetime, load: Lifetime) -> tuple[Array, Array]:
    """Return log times (B, nodes), and the logarithms of their weights."""
    ends = (value_of(life.log_time(_LEVELS[None])) for life in (strength, load))
    edges = np.sort(np.hstack(np.broadcast_arrays(*ends)), axis=1)
    half = np.diff(edges)[..., None] / 2
    log_times = edges[:, :-1, None] + half * (1.0 + _NODES)
    return log_times.reshape(len(edges), -1), np.log(half * _WEIGHTS).reshape(len(edges), -1)


def _log_factors(strength: Lifetime, load: Lifetime) -> tuple[Number, list[Number]]:
    """Return the load's weighted log density at the nodes, and the strength's log S and log F."""
    log_times, log_weights = _nodes(strength, load)
    log_hazard, cumulative = load.hazards(log_times)
    log_cumhaz = strength.log_cumhaz(log_times)
    sides = [-special.exp(log_cumhaz), special.log_failed(log_cumhaz)]
    return log_hazard - cumulative + log_weights, sides


def _log_terms(density: Number, side: Number) -> Array:
    # Beyond the end of a law's support, its formulas need not give a number.
    return np.nan_to_num(value_of(density) + value_of(side), nan=-np.inf, neginf=-np.inf)


@np.errstate(all="ignore")
def _log_odds(strength: Lifetime, load: Lifetime) -> Array:
    """Return the log odds (B,) that the load is the smaller."""
    density, sides = _log_factors(strength, load)
    holds, breaks = (logsumexp(_log_terms(density, side), axis=1) for side in sides)
    return holds - breaks


def _log_integral(size: int, *factors: tuple[Number, Point | None]) -> Expansion:
    """Return log Σ exp(a + b) with its derivatives. Each of a and b has a point, if it moves."""
    terms = _log_terms(*(factor for factor, _ in factors))
    total = logsumexp(terms, axis=1)
    shares = np.nan_to_num(np.exp(terms - total[:, None]))
    gradient = np.zeros((len(terms), size))
    hessian = np.zeros((len(terms), size, size))
    scores = np.zeros((*terms.shape, size))
    for factor, at in factors:
        if at is not None and isinstance(factor, Jet):
            counted = special.where(shares > 0, factor, 0.0)
            at.collect(counted * shares, gradient, hessian)
            scores += at.spread(counted)
    scores -= gradient[:, None]
    return Expansion(
        total, gradient, hessian + (scores * shares[..., None]).swapaxes(1, 2) @ scores
    )


@dataclass(frozen=True, eq=False)
class Unit:
    """A strength or a load: rows of covariates, and its law if another fit has settled that."""

    exog: Array | None
    law: tuple[Layout, Array] | None = None

    def take(self, key: Any) -> Unit:
        """Return some of the rows."""
        return self if self.exog is None else replace(self, exog=self.exog[key])

    def at(self, layout: Layout, theta: Array, jets: bool) -> tuple[Lifetime, Point | None]:
        """Return the lifetime, and the point whose chain rule it needs if it moves with `theta`."""
        if self.law is not None:
            layout, known = self.law
            return layout.lifetime(known.repeat(len(theta), axis=0), self.exog).baseline(), None
        at = layout.at(theta, layout.designs(self.exog), jets)
        return at.lifetime.baseline(), at


@dataclass(frozen=True, eq=False)
class Withstanding(Paired):
    """The chance that `load` is below `strength`, through its logit. `points` counts the rows."""

    strength: Unit = Unit(None)
    load: Unit = Unit(None)

    @property
    def cost(self) -> int:
        return _COST

    @property
    def calibrates(self) -> bool:  # type: ignore[override]
        """Against another fit it does not: two intervals that are each widened cover too often."""
        return self.strength.law is None and self.load.law is None

    def _take(self, key: Any) -> Self:
        strength = self.strength.take(key)
        return replace(self, points=self.points[key], strength=strength, load=self.load.take(key))

    def _paired(self, samples: Array, index: Array) -> Self:
        return self.pair(index) if self.points.ndim == 1 else self.part(samples)

    def _alike(self) -> Array:
        """Say where both have one law. The chance is then 1/2, and no rounding may hide that."""
        if self.strength.law is not None or self.load.law is not None:
            return np.zeros(len(self.points), bool)
        if self.strength.exog is None:
            return np.ones(len(self.points), bool)
        return (self.strength.exog == self.load.exog).all(axis=(1, 2))

    def _paired_link(self, layout: Layout, theta: Array) -> Array:
        lives = (unit.at(layout, theta, False)[0] for unit in (self.strength, self.load))
        return np.where(self._alike(), 0.0, _log_odds(*lives))

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        strength, at_strength = self.strength.at(layout, theta, True)
        load, at_load = self.load.at(layout, theta, True)
        density, sides = _log_factors(strength, load)
        holds, breaks = (
            _log_integral(layout.size, (density, at_load), (side, at_strength)) for side in sides
        )
        odds = holds - breaks
        for part in odds:
            part[self._alike()] = 0.0
        return odds

    def natural(self, link: Array) -> Array:
        return expit(link)

    def slope(self, link: Array) -> Array:
        return LOGIT.slope(link)

    def bend(self, link: Array) -> Array:
        return LOGIT.bend(link)


@dataclass(frozen=True, eq=False)
class OfTwoModels(Withstanding):
    """The same, where `theta` holds the strength's parameters and then those of `load_layout`."""

    load_layout: Any = None

    def _paired_link(self, layout: Layout, theta: Array) -> Array:
        strength = self.strength.at(layout, theta[:, : layout.size], False)[0]
        load = self.load.at(self.load_layout, theta[:, layout.size :], False)[0]
        return _log_odds(strength, load)
