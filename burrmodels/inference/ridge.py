"""What runs off along an edge that has no name.

The search stops at an arbitrary point of such a ridge. A quantity that keeps changing beyond that
point has no finite estimate, and no bound on that side.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.inference.newton import Chart
from burrmodels.inference.quantities import Quantities
from burrmodels.likelihood import Likelihood

# A curvature below this share of the largest, or this small in itself, is that of a ridge.
_FLAT_SHARE, _FLAT = 1e-6, 1e-5

# How far to look ahead, twice over. What converges along a ridge does so by a factor e a unit.
_STRIDE = 3.0

# A quantity is moved by the ridge if this share of its gradient, or more, lies along it.
_ALONG = 0.01


class Ridge:
    """The flat directions at `theta`, and the way along them that leads on from `start`."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, theta: Array, start: Array, lanes: Array):
        self.layout, self.theta = likelihood.layout, theta
        _, gradient, hessian = likelihood.derivatives(theta, lanes)
        self.chart = Chart(self.layout, theta, gradient, hessian)
        curvature, axes = np.linalg.eigh(
            np.nan_to_num(self.chart.derivatives(gradient, hessian)[1])
        )
        size = np.abs(curvature)
        least = np.maximum(_FLAT_SHARE * size.max(axis=1), size.min(axis=1))
        self.flat = axes * (size <= np.maximum(least, _FLAT)[:, None])[:, None, :]
        come = -self.chart.step_to(start)
        onward = (self.flat @ (come[:, None, :] @ self.flat).swapaxes(1, 2))[..., 0]
        self.onward = np.nan_to_num(onward / np.abs(onward).max(axis=1, keepdims=True))

    def ahead(self, strides: float) -> Array:
        """Return the points further along."""
        return self.chart.move(strides * _STRIDE * self.onward)

    @np.errstate(all="ignore")
    def runs(self, quantities: Quantities) -> Array:
        """Return +1 or -1 for each quantity whose link runs off, else 0, shape (B, m)."""
        link, gradient = quantities.gradient(self.layout, self.theta)
        gradient = gradient @ self.chart.jacobian
        along = np.linalg.norm(gradient @ self.flat, axis=2)
        moved = along > _ALONG * np.linalg.norm(gradient, axis=2)
        near, far = (quantities.link(self.layout, self.ahead(strides)) for strides in (1, 2))
        steady = ~((far - near) / (near - link) < 0.5) & (near != link) & np.isfinite(link)
        return np.where(moved & steady, np.sign(near - link), 0.0)
