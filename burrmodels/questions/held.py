"""The likelihood among the laws that give a quantity one value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.newton import Evaluation
from burrmodels.quantities.base import Parameters, Quantities

# A share of a squared gradient that is more than rounding.
_LOOSE = 1e-8
# A point is moved, in at most so many tries, until it misses by _ON. Within _MET, the slope of
# the likelihood makes up for the miss.
_TRIES, _ON, _MET = 60, 1e-9, 1e-5
# The longest change of a shape's logarithm in one try, and a change that is lost in rounding.
_LONGEST, _LOST = 2.0, 1e-15


class Held(NamedTuple):
    """The Lagrangian at points that meet their targets, with the value -inf at any that do not.

    A change of `theta` by `onward` raises the quantity by 1, and the log-likelihood by `slope`.
    """

    point: Evaluation
    slope: Array
    onward: Array

    def take(self, keep: Array | slice) -> Held:
        """Return some of the problems."""
        return Held(self.point.take(keep), self.slope[keep], self.onward[keep])

    def put(self, lanes: Array, other: Held) -> None:
        """Overwrite the problems `lanes` with the same ones of `other`."""
        for ours, theirs in zip((*self.point, *self[1:]), (*other.point, *other[1:]), strict=True):
            np.asarray(ours)[lanes] = np.asarray(theirs)[lanes]


class _Metric:
    """How much the likelihood minds a change of each coordinate, for the samples `lanes`."""

    def __init__(self, fit: Fit, lanes: Array):
        self.layout, self.pivots = fit.likelihood.layout, fit.pivots[lanes]
        self.thresholds = [x.approach for x in fit.limit_fits if x.approach.limit.threshold]
        self.free = fit.separation.free[lanes] if fit.separation.onward.any() else None

    def downhill(self, theta: Array, normal: Array, some: Array | slice = slice(None)) -> Array:
        """Return the cheapest step that raises a constraint by 1.

        The location counts in w, and c turns about the pivot. Near a threshold few units feel the
        knee, so the location is cheaper, and is itself the pivot. Where it can, the step keeps to
        the changes that move no failure.
        """
        layout, depth = self.layout, np.zeros((len(theta), 1))
        for way in self.thresholds:
            depth = np.maximum(depth, way.depth(theta)[:, None])
        direction = normal * layout.reach(theta) ** 2
        direction[:, layout.location] *= np.exp(depth)
        for where, at, *_ in layout.blocks:
            if at is not None:
                arm = (self.pivots[some, where] - theta[:, where]) * np.exp(-2.0 * depth)
                direction[:, at] += (arm * normal[:, where]).sum(axis=1)
                direction[:, where] += arm * direction[:, at, None]
        if self.free is not None:
            loose = (self.free[some] @ normal[..., None])[..., 0]
            matters = (loose * normal).sum(axis=1) > _LOOSE * (normal**2).sum(axis=1)
            direction = np.where(matters[:, None], loose, direction)
        return direction / (direction * normal).sum(axis=1, keepdims=True)


def _retract(
    metric: _Metric, quantities: Quantities, index: Array, target: Array, theta: Array
) -> tuple[Array, Array, Array, Array]:
    """Move `theta` onto quantity = target. Also return the quantity's miss and derivatives."""
    layout = metric.layout
    theta, step = theta.copy(), np.zeros_like(theta)
    miss, normal = np.full(len(theta), np.inf), np.zeros_like(theta)
    bend = np.zeros((*theta.shape, layout.size))
    unit, active = quantities.unit(layout)[index], np.arange(len(theta))
    for _ in range(_TRIES):
        trial = theta[active] + step[active]
        value, first, second = quantities.pair(index[active]).derivatives(layout, trial)
        closer = np.abs(target[active] - value) < np.abs(miss[active])
        moved = active[closer]
        theta[moved], miss[moved] = trial[closer], target[moved] - value[closer]
        normal[moved], bend[moved] = first[closer], second[closer]
        step[active] /= 2.0
        step[moved] = metric.downhill(theta[moved], normal[moved], moved) * miss[moved, None]
        longest = np.abs(np.delete(step[moved], layout.location, axis=1)).max(axis=1, initial=0)
        step[moved] /= np.maximum(1.0, longest / _LONGEST)[:, None]
        going = np.abs(miss[active]) > _ON * unit[active]
        active = active[going & (np.abs(step[active]).max(axis=1) > _LOST)]
        if not len(active):
            break
    return theta, miss, normal, bend


def hold(
    fit: Fit, quantities: Quantities, lanes: Array, index: Array, target: Array, theta: Array
) -> Held:
    """Move each row of `theta` until quantity `index` is `target`, and evaluate sample `lanes`."""
    layout, metric = fit.likelihood.layout, _Metric(fit, lanes)
    if isinstance(quantities, Parameters):
        # A parameter is linear in `theta`, so one step meets its target.
        normal, miss = layout.transform[quantities.points[index]], np.zeros(1)
        onward, bend = metric.downhill(theta, normal), np.zeros(1)
        theta = theta + onward * (target - (normal * theta).sum(axis=1))[:, None]
    else:
        theta, miss, normal, bend = _retract(metric, quantities, index, target, theta)
        onward = metric.downhill(theta, normal)
        miss = np.where(np.abs(miss) < _MET * quantities.unit(layout)[index], miss, np.nan)
    value, gradient, hessian = fit.likelihood.derivatives(theta, lanes)
    slope = (gradient * onward).sum(axis=1)
    value = np.fmax(value + slope * miss, -np.inf)
    lagrangian = gradient - slope[:, None] * normal, hessian - slope[:, None, None] * bend
    return Held(Evaluation(theta, value, *lagrangian, normal, gradient, hessian), slope, onward)
