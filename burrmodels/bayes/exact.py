"""The posterior of one free parameter, by quadrature.

The closed forms for inspection counts are alternating sums that cancel catastrophically. The
trapezoid rule on a smooth, decaying integrand is exact to rounding, conjugate case included.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior

# Fewer nodes would do for the means; these also place the ends of intervals to about 1e-5.
_NODES = 3000

# The range ends where the log density is this far down: a loss may tilt it a long way.
_DEPTH = 250.0


@np.errstate(all="ignore")
def exact(posterior: Posterior, samples: Array) -> Draws:
    """Return nodes and weights that integrate each sample's posterior."""
    mode = posterior.mode.theta[samples]
    peak = posterior.mode.value[samples, None]
    width = posterior.curvature()[samples, 0] ** -0.5

    def heights(s: Array) -> tuple[Array, Array]:
        theta = mode + width * np.sinh(s)
        values = posterior.value(theta.reshape(-1, 1), np.repeat(samples, s.shape[1]))
        return theta, values.reshape(theta.shape) - peak

    coarse = np.tile(np.linspace(-18.0, 18.0, 145), (len(samples), 1))
    high = np.where(heights(coarse)[1] > -_DEPTH, coarse, np.nan)
    walls = np.sort(posterior.prior.support(0) / posterior.prior.forms[0, 0])
    walls = np.arcsinh((walls - mode) / width)
    first = np.maximum(np.nanmin(high, axis=1, keepdims=True) - 0.25, walls[:, :1])
    last = np.minimum(np.nanmax(high, axis=1, keepdims=True) + 0.25, walls[:, 1:])
    # The map u -> s is flat at both ends, which keeps the rule accurate at the wall of a prior.
    u = (np.arange(_NODES) + 0.5) / _NODES
    s = first + (last - first) * u**3 * (10.0 - 15.0 * u + 6.0 * u**2)
    theta, height = heights(s)
    weights = np.exp(height - height.max(axis=1, keepdims=True)) * np.cosh(s) * (u * (1.0 - u)) ** 2
    theta = np.where(weights > 0, theta, mode)
    weights /= weights.sum(axis=1, keepdims=True)
    return Draws(posterior.layout, theta[..., None], weights, quadrature=True)
