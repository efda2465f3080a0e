"""What runs off along an edge that has no name.

The search stops at an arbitrary point of such a ridge. A quantity that keeps changing beyond that
point has no finite estimate, and no bound on that side.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.chart import PivotChart
from burrmodels.parameters.columns import SCALE
from burrmodels.quantities.base import Quantities

# A curvature below this share of the largest, or this small in itself, is that of a ridge.
_FLAT_SHARE = 1e-6
_FLAT = 1e-5
# Whatever the share, this curvature bounds a direction, unless it is the largest one's rounding.
_BOUNDED = 0.1
_ROUNDING = 1e-12

# How far to look ahead, twice over. What converges along a ridge does so by a factor e a unit.
_STRIDE = 3.0

# A quantity is moved by the ridge if this share of its gradient, or more, lies along it.
# A gradient counts as no longer than _STEEP, since a distant pivot can make it any length.
_ALONG = 0.01
_STEEP = 10.0

# A predictor runs off if it moves by this share of a stride.
_RUNNING = 0.1

# The strides at which a ridge's two ends are compared, and a fall too large to be rounding.
_LOOKOUTS = (2, 4, 8, 16)
_FALL = 1e-3

# A law that has narrowed to this share of its first width is at a threshold.
_SHARP = 1e-5
# A link that moves by less than this in a stride has settled, whatever rounding makes of its pace.
_STILL = 1e-8


class Ridge:
    """The flat directions at the end of a search, and the way along them that leads on.

    Parameters
    ----------
    theta, start : (b, p)
        Where the search ended and began.
    samples : (b,)
        The sample of each.

    Attributes
    ----------
    flat : (b, p, p)
        The flat directions as columns, in the chart. The other columns are 0.
    onward : (b, p)
        The direction among them that leads away from the start.
    """

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, theta: Array, start: Array, samples: Array):
        self.likelihood = likelihood
        self.layout = likelihood.layout
        self.theta = theta
        height, gradient, hessian = likelihood.derivatives(theta, samples)
        self.chart = PivotChart(self.layout, theta, gradient, hessian)
        curvature, axes = np.linalg.eigh(
            np.nan_to_num(self.chart.derivatives(gradient, hessian)[1])
        )
        size = np.abs(curvature)
        largest = size.max(axis=1)
        least = np.maximum(np.minimum(_FLAT_SHARE * largest, _BOUNDED), _ROUNDING * largest)
        least = np.maximum(least, size.min(axis=1))
        self.flat = axes * (size <= np.maximum(least, _FLAT)[:, None])[:, None, :]
        come = -self.chart.step_to(start)
        onward = (self.flat @ (come[:, None, :] @ self.flat).swapaxes(1, 2))[..., 0]
        self.onward = np.nan_to_num(onward / np.abs(onward).max(axis=1, keepdims=True))
        # Beyond a threshold that is already sharp, the likelihood falls by rounding alone.
        sharp = self.layout.reach(theta) < _SHARP * self.layout.reach(start)
        self.onward[self._leads_back(height, samples) & ~sharp.any(axis=1)] *= -1.0

    def _leads_back(self, height: Array, samples: Array) -> Array:
        """Say where the likelihood falls ahead and stays level behind: a winding climb misleads."""
        back = np.zeros(len(height), bool)
        undecided = np.ones(len(height), bool)
        for strides in _LOOKOUTS:
            ahead, behind = (
                height - self.likelihood.value(self.ahead(way * strides), samples)
                for way in (1, -1)
            )
            back |= undecided & (ahead > _FALL) & (ahead < np.inf) & (np.abs(behind) < _FALL)
            undecided &= (ahead < _FALL) & (behind < _FALL)
            if not undecided.any():
                break
        return back

    def ahead(self, strides: float) -> Array:
        """Return the points further along."""
        return self.chart.move(strides * _STRIDE * self.onward)

    @np.errstate(all="ignore")
    def runs(self, quantities: Quantities) -> Array:
        """Return +1 or -1 for each quantity whose link runs off, else 0, shape (B, m)."""
        link, gradient = quantities.gradient(self.layout, self.theta)
        gradient = gradient @ self.chart.jacobian
        along = np.linalg.norm(gradient @ self.flat, axis=2)
        moved = along > _ALONG * np.minimum(np.linalg.norm(gradient, axis=2), _STEEP)
        near, far = (quantities.link(self.layout, self.ahead(strides)) for strides in (1, 2))
        changed = ~(np.abs(near - link) <= _STILL * quantities.unit(self.layout))
        steady = ~((far - near) / (near - link) < 0.5) & changed & np.isfinite(link)
        return np.where(moved & steady, np.sign(near - link), 0.0)

    def thresholds(self) -> Array:
        """Say which parameters set a scale whose c runs off: it becomes an end of the support."""
        onward = self.ahead(1)
        sharp = np.zeros(self.theta.shape)
        for block in self.layout.blocks:
            rise = block.log_c(onward) - block.log_c(self.theta)
            sharp[:, block.location] = rise > _RUNNING * _STRIDE
        weights = np.abs(self.layout.transform)
        return sharp @ weights.T > _ALONG * weights.sum(axis=1)

    def limits(self) -> dict[str, Array]:
        """Return the rows of the first sample that head for each of the family's limits."""
        here, ahead = (
            self.layout.stacked.at(theta[:1], self.likelihood.stacked.designs).values
            for theta in (self.theta, self.ahead(1))
        )
        found = {}
        left = self.likelihood.stacked.rows.count[0] > 0
        # A limit that needs more to run off is the more telling name.
        for limit in sorted(self.layout.family.limits, key=lambda each: -len(each.step)):
            rows = left.copy()
            for role, speed in limit.step.items():
                rows &= np.ravel((ahead[role] - here[role]) * speed) > _RUNNING * _STRIDE
            # Where the scale must follow and does not, the ridge leads to another law.
            if speed := limit.scale_speed:
                moved = (ahead[SCALE] - here[SCALE]) * np.exp(here[self.layout.exponent])
                rows &= np.ravel(moved * speed) > _RUNNING * _STRIDE
            if rows.any():
                found[limit.name] = rows
                left = left & ~rows
        return found
