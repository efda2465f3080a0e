"""The objective among the laws that give a quantity one value: g(theta) = target.

A point is first moved onto the constraint, by Newton's method in one direction. The optimiser is
then given the Lagrangian, objective - λ g, whose derivatives along the constraint are those of the
objective there. The multiplier λ is the slope of the profile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.objective import Objective
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.step import Evaluation
from burrmodels.quantities.base import Quantities

# A point is moved, in at most so many tries, until it misses its target by less than this.
_TRIES = 60
_ON_TARGET = 1e-9
# Up to this miss, λ times the miss makes up for it. A point that misses by more has failed.
_NEARLY_ON_TARGET = 1e-5
# The longest change of a shape's logarithm in one try, and a change that is lost in rounding.
_LONGEST_STEP = 2.0
_LOST_STEP = 1e-15
# A share of a squared gradient that is more than rounding.
_SOME_SHARE = 1e-8


class Problems(NamedTuple):
    """b problems that are solved at once: each is a sample, with the number of a quantity."""

    sample: Array
    quantity: Array

    def take(self, keep: Array) -> Problems:
        """Return some of the problems."""
        return Problems(self.sample[keep], self.quantity[keep])


class Constrained(NamedTuple):
    """The Lagrangian at b points that meet their targets, and -inf at any that do not.

    A change of `theta` by `onward` (b, p) raises the quantity by 1, and the objective by `slope`.
    """

    point: Evaluation
    slope: Array
    onward: Array

    def take(self, keep: Array | slice) -> Constrained:
        """Return some of the problems."""
        return Constrained(self.point.take(keep), self.slope[keep], self.onward[keep])

    def put(self, problems: Array, other: Constrained) -> None:
        """Overwrite some problems with the same ones of `other`."""
        for ours, theirs in zip((*self.point, *self[1:]), (*other.point, *other[1:]), strict=True):
            np.asarray(ours)[problems] = np.asarray(theirs)[problems]


class Directions:
    """Chooses the way onto a constraint that costs the likelihood of a fit least."""

    def __init__(self, fit: Fit):
        self.layout = fit.likelihood.layout
        self._fit = fit
        self._thresholds = [limit.approach for limit in fit.edge.thresholds]

    def onward(self, samples: Array, theta: Array, normal: Array) -> Array:
        """Return the step (b, p) that raises by 1 a constraint whose gradient is `normal`."""
        layout = self.layout
        depth = np.zeros((len(theta), 1))
        for way in self._thresholds:
            depth = np.maximum(depth, way.depth(theta)[:, None])
        # The location counts in w. Near a threshold only the units in the knee feel it, which are
        # a share exp(-depth) of all, so it is that much cheaper.
        direction = normal * layout.reach(theta) ** 2
        direction[:, layout.location] *= np.exp(depth)
        # A change of c should keep the law's value at the pivot, so the location moves with it, by
        # `arm` for each unit of log c. Near a threshold the location must stay put instead, so
        # `arm` shrinks faster than the weight above grows.
        for location, log_c, *_ in layout.blocks:
            if log_c is not None:
                to_pivot = self._fit.pivots[samples, location] - theta[:, location]
                arm = to_pivot * np.exp(-2.0 * depth)
                direction[:, log_c] += (arm * normal[:, location]).sum(axis=1)
                direction[:, location] += arm * direction[:, log_c, None]
        # A group that never fails can move at no cost to any failure.
        separation = self._fit.separation
        if separation.onward.any():
            free = (separation.free[samples] @ normal[..., None])[..., 0]
            matters = (free * normal).sum(axis=1) > _SOME_SHARE * (normal**2).sum(axis=1)
            direction = np.where(matters[:, None], free, direction)
        return direction / (direction * normal).sum(axis=1, keepdims=True)


class Constraint:
    """Evaluates an objective with one of `quantities` held at a target, on its link scale."""

    def __init__(self, objective: Objective, quantities: Quantities, directions: Directions):
        self.objective = objective
        self.layout = objective.layout
        self.quantities = quantities
        self.directions = directions

    def at(self, problems: Problems, target: Array, theta: Array) -> Constrained:
        """Move each row of `theta` (b, p) onto its `target` (b,), and evaluate it there."""
        if self.quantities.are_parameters:
            # A parameter is linear in `theta`, so one step meets its target.
            normal = self.layout.transform[self.quantities.points[problems.quantity]]
            onward = self.directions.onward(problems.sample, theta, normal)
            theta = theta + onward * (target - (normal * theta).sum(axis=1))[:, None]
            miss = curvature = np.zeros(1)
        else:
            unit = self.quantities.unit(self.layout)[problems.quantity]
            theta, miss, normal, curvature = self._move_onto(problems, target, theta, unit)
            onward = self.directions.onward(problems.sample, theta, normal)
            miss = np.where(np.abs(miss) < _NEARLY_ON_TARGET * unit, miss, np.nan)
        value, gradient, hessian = self.objective.derivatives(theta, problems.sample)
        multiplier = (gradient * onward).sum(axis=1)
        lagrangian = Evaluation(
            theta=theta,
            value=np.fmax(value + multiplier * miss, -np.inf),
            gradient=gradient - multiplier[:, None] * normal,
            hessian=hessian - multiplier[:, None, None] * curvature,
            normal=normal,
            free_gradient=gradient,
            free_hessian=hessian,
        )
        return Constrained(lagrangian, multiplier, onward)

    def _move_onto(
        self, problems: Problems, target: Array, theta: Array, unit: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Return the moved points, their misses, and the quantity's gradient and Hessian there."""
        layout = self.layout
        theta = theta.copy()
        step = np.zeros_like(theta)
        miss = np.full(len(theta), np.inf)
        normal = np.zeros_like(theta)
        curvature = np.zeros((*theta.shape, layout.size))
        active = np.arange(len(theta))
        for _ in range(_TRIES):
            trial = theta[active] + step[active]
            paired = self.quantities.pair(problems.quantity[active])
            value, gradient, hessian = paired.derivatives(layout, trial)
            closer = np.abs(target[active] - value) < np.abs(miss[active])
            moved = active[closer]
            theta[moved] = trial[closer]
            miss[moved] = target[moved] - value[closer]
            normal[moved] = gradient[closer]
            curvature[moved] = hessian[closer]

            # A step that came no closer is halved. The others get a new Newton step.
            step[active] /= 2.0
            onward = self.directions.onward(problems.sample[moved], theta[moved], normal[moved])
            step[moved] = onward * miss[moved, None]
            of_shapes = np.delete(step[moved], layout.location, axis=1)
            longest = np.abs(of_shapes).max(axis=1, initial=0)
            step[moved] /= np.maximum(1.0, longest / _LONGEST_STEP)[:, None]
            missing = np.abs(miss[active]) > _ON_TARGET * unit[active]
            active = active[missing & (np.abs(step[active]).max(axis=1) > _LOST_STEP)]
            if not len(active):
                break
        return theta, miss, normal, curvature
