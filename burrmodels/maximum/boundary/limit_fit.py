"""The supremum of the likelihood at one limit, and the points of the family that lead to it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import FAR_DEPTH, Approach
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.maximum.shortcuts.concentrated import climb_quickly

#: A limit this far below the best log-likelihood has no maximum near it that is worth a search.
MARGIN = 6.0

#: The depth of a start beside a smooth limit.
SMOOTH_START_DEPTH = 2.0
#: The least depth of a start beside a threshold, and its gap from the data in w.
THRESHOLD_START_DEPTH = 1.5
#: The gap in w between a threshold's far point and the data. The knee is then past to rounding.
FAR_GAP = 30.0

# A Pareto far point goes no deeper, or rounding in log(scale) would use up its gap.
_PARETO_DEPTH = 25.0
# Samples smaller than this are searched as deep as one of this size.
_FEWEST_UNITS = 20.0


def resolvable_depth(units: Array) -> float:
    """Return the depth at which a threshold's knee holds one of so many units, and so is unseen."""
    return float(np.log(max(units.max(), _FEWEST_UNITS)).round())


@dataclass(frozen=True, eq=False)
class LimitFit:
    """One limit, fitted to each of B samples.

    Attributes
    ----------
    theta : (B, q)
        The limiting law's own parameters.
    llf : (B,)
        The supremum at the limit.
    has_maximum : (B,)
        False where the limiting law has no maximum of its own, or its fit was left early because
        it was far too low. `llf` is then an estimate.
    known_far_point : (B, p), optional
        `far_point`, where `theta` alone would not give it.
    """

    approach: Approach
    theta: Array
    llf: Array
    has_maximum: Array
    known_far_point: Array | None = None

    @cached_property
    @np.errstate(all="ignore")
    def far_point(self) -> Array:
        """The family's point (B, p) whose law is the limit's, to rounding."""
        if self.known_far_point is not None:
            return self.known_far_point
        if self.approach.is_threshold:
            return self.approach.embed(self.theta, _PARETO_DEPTH, gap=FAR_GAP)
        return self.approach.embed(self.theta, FAR_DEPTH)

    def rivals(self, best: Array) -> Array:
        """Say whether the limit is so high that a peak above `best` may hide beside it."""
        # Only a threshold is parted from the inside of the family by a dip.
        return self.llf > best - (MARGIN if self.approach.is_threshold else 0.0)

    def starts_beside(self, samples: Array, units: Array) -> list[Array]:
        """Return points of the family for some samples, from well clear of the limit to near."""
        theta = self.theta[samples]
        if not self.approach.is_threshold:
            return [self.approach.embed(theta, SMOOTH_START_DEPTH)]
        depths = (THRESHOLD_START_DEPTH, resolvable_depth(units))
        return [self.approach.embed(theta, depth, gap=THRESHOLD_START_DEPTH) for depth in depths]

    def finished(self, likelihood: Likelihood, floor: Array) -> LimitFit:
        """Return the fit, with each smooth one that was left early but lies above `floor` ended."""
        unfinished = ~self.has_maximum & (self.llf > floor)
        if self.approach.is_threshold or not unfinished.any():
            return self
        start = np.where(unfinished[:, None], self.theta, np.nan)
        found = climb_quickly(self.approach.likelihood(likelihood), start)
        done = found.status == Status.CONVERGED
        theta = np.where(done[:, None], found.theta, self.theta)
        llf = np.where(done, found.value, self.llf)
        return LimitFit(self.approach, theta, llf, self.has_maximum | done)
