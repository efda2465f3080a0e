"""The regular peaks of a likelihood with a threshold.

Where a density is unbounded at its origin, the likelihood is infinite as the threshold reaches the
first failure, and the estimate is a local maximum (Smith, 1985). The threshold's profile is
scanned, in the log odds of its share of the first failure time.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import expit

from burrmodels._types import Array
from burrmodels.lifetimes.threshold import first_failure, since
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.limit_fit import resolvable_depth
from burrmodels.maximum.boundary.search import Search, Supremum
from burrmodels.maximum.irregular.base import Irregular
from burrmodels.maximum.optimiser.newton import MAXITER

_ROLE = "threshold"

# A peak leaves a gap before the first failure of about c - 1 spaces between early failures, and
# there is none with c this near 1. So a wall stands at this share of the mean of so many spaces.
_WALL = 1e-3
_SPACES = 4
# Beyond the wall, the log-likelihood loses this times the square of the log odds.
_STIFFNESS = 50.0
# At a peak or on a ridge, a Newton step in the log odds is shorter than this.
_AT_REST = 1e-3

# The scan has so many points from these log odds up to the wall.
_POINTS = 16
_LOWEST = -4.0
# From 0 to this share of the first failure, the profile shows which way it leaves 0.
_BESIDE_ZERO = 1e-4

# Above this many rows in all, the points are fitted one at a time, and so by the shortcuts.
_MOST_ROWS = 200_000
# A start near a limit with a threshold of its own lies this much beyond the dip before it.
_PAST_THE_DIP = 2.0


class ThresholdPeaks(Irregular):
    """The likelihood, less a penalty beyond a wall just short of the first failure."""

    no_peak = (
        "the likelihood rises without a peak as the threshold nears the first failure. Use "
        "fit_spacings, which is consistent there, or hold the threshold with `fixed`"
    )

    def __init__(self, likelihood: Likelihood):
        super().__init__(likelihood)
        rows = likelihood.rows
        self.position = self.layout.index[_ROLE]
        self.first = first_failure(rows)[:, 0]
        later = np.where((rows.count > 0) & (rows.upper > self.first[:, None]), rows.upper, np.inf)
        nearest = np.sort(later, axis=1)[:, :_SPACES] - self.first[:, None]
        spaces = np.isfinite(nearest).sum(axis=1)
        reach = np.where(nearest < np.inf, nearest, 0.0).max(axis=1)
        space = np.where(spaces > 0, reach / np.maximum(spaces, 1), self.first)
        #: The log odds of the wall.
        self.wall = np.log(self.first / (_WALL * np.minimum(space, self.first)))

    @np.errstate(all="ignore")
    def _beyond(self, theta: Array, samples: Array | None) -> tuple[Array, Array]:
        """Return how far the log odds are beyond the wall, and the odds."""
        own = slice(None) if samples is None or len(self.first) == 1 else samples
        odds = 1.0 / np.expm1(np.log(self.first[own]) - theta[:, self.position])
        return np.where(odds >= 0, np.maximum(np.log(odds) - self.wall[own], 0.0), np.inf), odds

    def value(self, theta: Array, samples: Array | None = None) -> Array:
        beyond = self._beyond(theta, samples)[0]
        return self.likelihood.value(theta, samples) - _STIFFNESS * beyond**2

    @np.errstate(all="ignore")
    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.likelihood.derivatives(theta, samples)
        beyond, odds = self._beyond(theta, samples)
        slope = 2.0 * _STIFFNESS * (1.0 + odds) * (beyond > 0)
        gradient[:, self.position] -= slope * beyond
        hessian[:, self.position, self.position] -= slope * (1.0 + odds + beyond * odds)
        return value - _STIFFNESS * beyond**2, gradient, hessian

    def damped(self) -> Objective:
        return _Damped(self)

    def is_lost(self, theta: Array, samples: Array) -> Array:
        return self._beyond(theta, samples)[0] > 0

    def is_regular(self, theta: Array, samples: Array) -> Array:
        """An ascent can stall against the first failure, with the threshold still rising."""
        _, gradient, hessian = self.likelihood.derivatives(theta, samples)
        beyond, odds = self._beyond(theta, samples)
        step = np.abs(gradient[:, self.position]) * (1.0 + odds)
        return (beyond == 0) & (step < -_AT_REST * hessian[:, self.position, self.position])

    @cached_property
    def _scan(self) -> tuple[Array, Array, Array]:
        """The thresholds (B, g), the profile at each, and points (B, g, p) to climb from."""
        rows = self.likelihood.rows
        shares = expit(np.linspace(_LOWEST, self.wall, _POINTS, endpoint=False, axis=1))
        beside = np.tile([0.0, _BESIDE_ZERO], (rows.batch, 1))
        thresholds = np.hstack([beside, shares]) * self.first[:, None]
        plain = self.layout.with_family(self.layout.family, [_ROLE])
        owner = np.arange(rows.batch).repeat(thresholds.shape[1])
        pieces = min(len(owner), -(-len(owner) * rows.count.shape[1] // _MOST_ROWS))
        heights = []
        points = []
        for some in np.array_split(np.arange(len(owner)), pieces):
            own = Likelihood(plain, since(rows.take(owner[some]), thresholds.reshape(-1, 1)[some]))
            found = Search(own, None, MAXITER).run()
            heights.append(found.best.value)
            points.append(_inside(found, rows.units))
        with np.errstate(divide="ignore"):
            theta = np.insert(np.vstack(points), self.position, np.log(thresholds.ravel()), axis=1)
        profile = np.concatenate(heights).reshape(thresholds.shape)
        return thresholds, profile, theta.reshape(*thresholds.shape, -1)

    @np.errstate(all="ignore")
    def starts(self, samples: Array) -> tuple[Array, Array]:
        """Start where the profile turns down, or rises least: a low peak may lie between points."""
        _, profile, theta = (each[samples, 1:] for each in self._scan)
        rise = np.diff(profile, axis=1)
        before = np.pad(rise[:, :-1], ((0, 0), (1, 0)), constant_values=np.inf)
        after = np.pad(rise[:, 1:], ((0, 0), (0, 1)), constant_values=-np.inf)
        turns = (before > 0) & (rise <= 0)
        turns[:, 0] &= self._scan[1][samples, 1] > self._scan[1][samples, 0]
        slackest = (np.abs(rise) < np.abs(before)) & (np.abs(rise) < np.abs(after))
        slackest[:, 0] = False
        chosen = np.pad(turns | slackest, ((0, 0), (0, 1)))
        chosen[:, 1:] |= turns | slackest
        return samples[np.nonzero(chosen)[0]], theta[chosen]

    def can_vanish(self) -> Array:
        profile = self._scan[1]
        return profile[:, 1] <= profile[:, 0]


class _Damped(Objective):
    """The likelihood times the gap before the first failure, which cancels any spike."""

    def __init__(self, peaks: ThresholdPeaks):
        self.peaks = peaks
        self.layout = peaks.layout

    def value(self, theta: Array, samples: Array | None = None) -> Array:
        return self.derivatives(theta, samples)[0]

    @np.errstate(all="ignore")
    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.peaks.likelihood.derivatives(theta, samples)
        odds = self.peaks._beyond(theta, samples)[1]
        position = self.peaks.position
        gradient[:, position] -= odds
        hessian[:, position, position] -= odds * (1.0 + odds)
        return np.where(odds >= 0, value - np.log1p(odds), -np.inf), gradient, hessian


def _inside(found: Supremum, units: Array) -> Array:
    """Return each maximum, or a point beside the limit that won, from which a climb can move."""
    points = found.best.theta.copy()
    for number, limit in enumerate(found.limits):
        samples = np.flatnonzero(found.reached == number)
        depth = resolvable_depth(units) + _PAST_THE_DIP * limit.approach.is_threshold
        points[samples] = limit.approach.embed(limit.theta[samples], depth, gap=depth)
    return points
