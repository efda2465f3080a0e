"""The likelihood of two parameters, maximised over the others."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.step import Evaluation

_STEPS = 30
# A contour cannot show a smaller gain than this; nor a point this far below the supremum.
_UNSEEN = 1e-3
_DEEP = 50.0
# The longest step along an axis of the Hessian, and the least curvature that counts as one.
_LONGEST = 1.0
_FLAT = 1e-8

# A ridge as broad as this share of the picture needs no steps of its own, which would shear it.
_BROAD = 0.1

# For a start, a ridge counts as curved by this, or any slight lean would throw it far along.
_GENTLE = 0.1


def _inverse(information: Array, least: float = _FLAT) -> Array:
    """Invert symmetric matrices as if they were positive definite."""
    curvature, axes = np.linalg.eigh(information)
    return (axes / np.maximum(np.abs(curvature), least)[..., None, :]) @ axes.swapaxes(-1, -2)


@np.errstate(all="ignore")
def surface(fit: Fit, forms: Array, path: Array, span: Array) -> tuple[Array, Array, Array]:
    """Return a grid of the two values `forms @ theta`, the highest log-likelihood, and its slopes.

    `path` holds the points of the first one's profile. From each, the second runs across `span` in
    steps that are shortest on the ridge, which an even grid would straddle.
    """
    likelihood = fit.likelihood
    supremum = fit.llf[0]
    across = np.linalg.pinv(forms)
    others = linalg.null_space(forms)
    free = linalg.null_space(forms[:1])
    heights, _, hessians = map(np.nan_to_num, likelihood.derivatives(path))
    onward = free @ _inverse(-free.T @ hessians @ free, _GENTLE) @ free.T @ forms[1]
    variance = onward @ forms[1]
    middle = path @ forms[1]
    width = min(np.sqrt(np.median(variance)), np.ptp(span))
    # A ridge that leaves the picture, as toward a limit, is followed along its border.
    centre = np.clip(middle, *span)
    if np.sqrt(variance[heights.argmax()]) > _BROAD * np.ptp(span):
        centre = np.full(len(path), span.mean())
        width = np.ptp(span)
    first, last = np.arcsinh((span[:, None] - centre) / width)
    shifts = centre - middle + width * np.sinh(np.linspace(first, last, len(path)))
    theta = (path + shifts[..., None] * onward / variance[:, None]).reshape(-1, path.shape[1])
    point = Evaluation(theta, *likelihood.derivatives(theta))
    active = np.flatnonzero(point.usable & bool(others.size))
    damping = np.ones(len(theta))
    for _ in range(_STEPS):
        slope = point.gradient[active] @ others
        step = (_inverse(-others.T @ point.hessian[active] @ others) @ slope[..., None])[..., 0]
        gain = (step * slope).sum(axis=1) / 2
        going = (gain * damping[active] > _UNSEEN) & (
            point.value[active] + 5 * gain > supremum - _DEEP
        )
        active = active[going]
        step = step[going]
        if not len(active):
            break
        step *= (damping[active] / np.maximum(np.abs(step).max(axis=1) / _LONGEST, 1.0))[:, None]
        trial = point.theta[active] + step @ others.T
        new = Evaluation(trial, *likelihood.derivatives(trial))
        better = new.usable & (new.value > point.value[active])
        for ours, theirs in zip(point[:4], new[:4], strict=True):
            ours[active[better]] = theirs[better]
        damping[active] = np.where(better, 1.0, damping[active] / 4)
    return point.theta @ forms.T, point.value, point.gradient @ across
