"""Laws that carry the uncertainty of a maximum: the most likely ones along a profile.

The signed likelihood root of a quantity is nearly a standard normal. Read so, it gives the quantity
a distribution that is as skewed as the likelihood, reaches the limits, and needs no refits.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile

# The roots at which laws are found: close where an interval's ends lie, then one apart, out to
# this far beyond the normal cut-off.
_CLOSE = np.arange(0.5, 3.0, 0.5)
_BEYOND = 2.0
# With more failures than this, a profile is tried as a straight line.
_MANY_FAILURES = 250
# It is taken as one if the root strays by less than this share for each standard error. A rate
# that rests on eight failures just passes.
_SKEW = 0.07
# Entries of Hessians that are profiled at once. Each is held some twenty times over.
_ENTRIES = 2_000_000
# A chance of failure whose log H is further out than this is 0 or 1, among any number of units.
_CERTAIN = 60.0


class Path:
    """For each quantity, the laws `theta` (nodes, m, p) at which its scaled root is `roots`."""

    def __init__(self, fit: Fit, quantities: Quantities, alpha: float):
        cutoffs = np.append(_CLOSE, np.arange(3.0, max(_BEYOND - ndtri(alpha / 2), 3.0) + 1.0))
        count = len(quantities.points)
        # As in a normal linear model, each parameter adds 1 / failures to the root's variance.
        spread = np.sqrt(1.0 + fit.theta.shape[1] / max(fit.likelihood.rows.failures[0], 1.0))
        self.roots = np.concatenate([-cutoffs[::-1], [0.0], cutoffs])
        self.theta = np.empty((len(self.roots), count, fit.theta.shape[1]))
        straight = np.zeros(count, bool)
        # A group that never fails leaves the others as regular as they would be without it.
        only_separated = fit.edge.on_ridge[0] and fit.separation.onward.any()
        regular = fit.theta.size and not fit.threshold and (only_separated or not fit.at_edge[0])
        if regular and fit.likelihood.rows.failures[0] > _MANY_FAILURES:
            self.theta, straight = _straight(fit, quantities, spread * self.roots)
        curved = np.flatnonzero(~straight)
        at_once = max(1, _ENTRIES // max(len(self.roots) * fit.hessian.size, 1))
        for first in range(0, len(curved), at_once):
            some = curved[first : first + at_once]
            self.theta[:, some] = _profiled(fit, quantities.part(some), spread * cutoffs)

    def between(self, roots: Array) -> Array:
        """Return the matrix that interpolates from the nodes to these roots."""
        return np.column_stack([np.interp(roots, self.roots, x) for x in np.eye(len(self.roots))])


def _profiled(fit: Fit, quantities: Quantities, cutoffs: Array) -> Array:
    """Return the laws at which each quantity's root is each of `-cutoffs`, 0 and `cutoffs`."""
    count = len(quantities.points)
    repeated = quantities.part(np.tile(np.arange(count), len(cutoffs)))
    points = interval_ends(Profile(fit, repeated), cutoffs.repeat(count), np.array(True))[1]
    lower, upper = points.reshape(2, len(cutoffs), count, -1)
    return np.concatenate([lower[::-1], np.tile(fit.theta, (1, count, 1)), upper])


@np.errstate(all="ignore")
def _straight(fit: Fit, quantities: Quantities, roots: Array) -> tuple[Array, Array]:
    """Return the laws at `roots` on each profile's tangent, and whether they can stand for it.

    They can if the log-likelihood there falls nearly as its quadratic does. Each is then moved
    along the tangent by what it misses, which leaves an error of the second order.
    """
    likelihood = fit.likelihood
    gradient = quantities.gradient(likelihood.layout, fit.theta)[1][0]
    pulled = gradient @ fit.nonrobust.cov[0]
    way = pulled / np.sqrt((pulled * gradient).sum(axis=1, keepdims=True))
    # The line is drawn in the coordinates that straighten the likelihood's ridges.
    chart = PivotChart(likelihood.layout, fit.theta, 0.0 * fit.theta, fit.hessian)
    steps = (roots[:, None, None] * chart.components(way)).reshape(-1, way.shape[1])
    falls = fit.llf - likelihood.value(chart.move(steps))
    sizes = np.abs(roots)[:, None]
    ratios = np.where(sizes > 0, np.sqrt(2.0 * falls).reshape(len(roots), -1) / sizes, 1.0)
    holds = np.asarray((np.abs(ratios - 1.0) <= _SKEW * sizes).all(axis=0))
    return chart.move(steps / ratios.reshape(-1, 1)).reshape(len(roots), *way.shape), holds


def bounded(log_cumhaz: Array) -> Array:
    """Make values of log H finite. NaN comes from a law that no unit outlives so long."""
    return np.clip(np.nan_to_num(log_cumhaz, nan=np.inf), -_CERTAIN, _CERTAIN)


def chance(log_cumhaz: Array) -> Array:
    """Return the chance of failure for values of log H."""
    return -np.expm1(-np.exp(log_cumhaz))
