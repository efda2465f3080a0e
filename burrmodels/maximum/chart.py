"""Local coordinates that straighten the ridges of a likelihood in w = c (log x - log scale).

In `theta`, the way to a limit is curved: as c or k runs off, log(scale) must follow so that the law
stays on the data. So log(scale) is replaced by w at one pivot time, which stays put along the way.
The pivot is the centre of curvature: the middle of the data near a Weibull limit, and the first
failure near a Pareto limit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.optimiser.step import Evaluation
from burrmodels.parameters.layout import Layout

# Any pivot gives valid coordinates, so one further out than this, in w, is simply dropped.
# Toward a smooth limit w is about -log k, which can reach 710.
_FURTHEST_PIVOT = 1000.0
# Under a constraint, a threshold can rest on fewer rows than it has coefficients, and slide far.
_FURTHEST_SLIDING_PIVOT = 1e9

# Added to the location's curvature, relatively and absolutely, so that it can be inverted.
_RELATIVE_JITTER = 1e-13
_ABSOLUTE_JITTER = 1e-200

# An error in the pivot grows as c does, so a long step may hold only this share of log c.
_SAFE_SHARE_OF_C = 0.1


class _Pivot(NamedTuple):
    """The location's coordinates, their change for a unit of w, log c's position, and w there."""

    location: slice
    per_w: Array
    log_c: int | None
    w: Array


def _centre_of_curvature(curvature: Array, mixed: Array, sliding: bool) -> Array:
    """Return the w (B, q) about which a change of log c leaves the location's score as it is."""
    if curvature.shape[1] == 1:
        pivot = mixed / curvature[:, 0]
        return np.where(np.abs(pivot) < _FURTHEST_PIVOT, pivot, 0.0)
    jitter = _RELATIVE_JITTER * np.abs(curvature).max(axis=(1, 2)) + _ABSOLUTE_JITTER
    curvature = curvature - jitter[:, None, None] * np.eye(curvature.shape[1])
    pivot = np.linalg.solve(curvature, mixed[..., None])[..., 0]
    furthest = _FURTHEST_SLIDING_PIVOT if sliding else _FURTHEST_PIVOT
    return np.where((np.abs(pivot) < furthest).all(axis=1, keepdims=True), pivot, 0.0)


class PivotChart:
    """Coordinates about `theta` (B, p), given the likelihood's derivatives there.

    With `sliding`, the pivot may be very far away. The methods are those of the optimiser's
    `Chart`.

    Attributes
    ----------
    jacobian : (B, p, p)
        The derivatives of `theta` by these coordinates.
    """

    def __init__(
        self, layout: Layout, theta: Array, gradient: Array, hessian: Array, sliding: bool = False
    ):
        self.layout = layout
        self.theta = theta
        size = theta.shape[1]
        self.jacobian = np.zeros(hessian.shape)
        diagonal = self.jacobian.reshape(len(theta), size * size)[:, :: size + 1]
        diagonal[:] = 1.0
        self._pivots = []
        for block in layout.blocks:
            location = block.location
            per_w = -np.exp(-block.log_c(theta))
            diagonal[:, location] = per_w
            w = per_w  # not used unless c is free
            if block.at is not None:
                mixed = (hessian[:, location, block.at] - gradient[:, location]) / per_w
                w = _centre_of_curvature(hessian[:, location, location], mixed, sliding)
                self.jacobian[:, location, block.at] = -per_w * w
            self._pivots.append(_Pivot(location, per_w, block.at, w))
        if (steep := layout.first_time) is not None and size > 1:
            # Near the first failure a threshold matters over ever less of its range, so it is
            # scaled to the others' curvature (Marquardt, 1963).
            curvature = np.abs(hessian.diagonal(axis1=1, axis2=2)) * diagonal**2
            ratio = np.delete(curvature, steep, axis=1).max(axis=1) / curvature[:, steep]
            diagonal[:, steep] = np.where(ratio > 0, np.sqrt(np.minimum(ratio, 1.0)), 1.0)
        #: Which coordinates are multiplied by a step, and not shifted, if any is.
        self._multiplied = None
        law = layout.family.law
        if law.shapes and layout.index.keys() >= {law.shapes[0], layout.exponent}:
            shape = layout.index[law.shapes[0]]
            if (geometric := law.runs_geometrically(theta[:, shape])) is not None:
                self._multiplied = geometric[:, None] & (np.arange(size) == shape)
                diagonal[self._multiplied] = np.abs(theta[self._multiplied])
        #: Each coordinate's change in a short step of 1.
        self._unit = diagonal

    @classmethod
    def about(cls, layout: Layout, point: Evaluation, sliding: bool = False) -> PivotChart:
        """Return the chart at a point. Under a constraint it still follows the likelihood."""
        if point.free_gradient is None or point.free_hessian is None:
            return cls(layout, point.theta, point.gradient, point.hessian, sliding)
        return cls(layout, point.theta, point.free_gradient, point.free_hessian, sliding)

    def pivots(self) -> Array:
        """Return `theta` with the location at the pivot."""
        moved = self.theta.copy()
        for location, per_w, log_c, w in self._pivots:
            if log_c is not None:
                moved[:, location] -= per_w * w
        return moved

    def vector(self, gradient: Array) -> Array:
        return (gradient[:, None, :] @ self.jacobian)[:, 0]

    def components(self, change: Array) -> Array:
        step = change / self._unit
        for location, _, log_c, w in self._pivots:
            if log_c is not None:
                step[:, location] += w * change[:, log_c, None]
        return step

    def derivatives(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        first = self.vector(gradient)
        second = self.jacobian.swapaxes(1, 2) @ hessian @ self.jacobian
        # The map is curved in log c, which adds terms in the gradient.
        for location, _, log_c, _ in self._pivots:
            if log_c is not None:
                mixed = second[:, location, log_c] - first[:, location]
                second[:, log_c, location] = second[:, location, log_c] = mixed
                second[:, log_c, log_c] += gradient[:, log_c] - first[:, log_c]
        if self._multiplied is not None:
            bend = gradient * self.theta * self._multiplied
            second = second + bend[..., None] * np.eye(bend.shape[1])
        return first, second

    def move(self, step: Array) -> Array:
        theta = self.theta + step * self._unit
        if self._multiplied is not None:
            multiplied = self.theta * np.exp(step * np.sign(self.theta))
            theta = np.where(self._multiplied, multiplied, theta)
        for location, per_w, log_c, w in self._pivots:
            shift = step[:, location]
            if log_c is not None:
                shift = shift + (w + shift) * np.expm1(-step[:, log_c, None])
            theta[:, location] = self.theta[:, location] + shift * per_w
        return theta

    @np.errstate(all="ignore")
    def step_to(self, theta: Array) -> Array:
        """Undo `move`."""
        step = (theta - self.theta) / self._unit
        if self._multiplied is not None:
            ratio = theta / self.theta
            step = np.where(self._multiplied & (ratio > 0), np.log(ratio) * np.sign(theta), step)
        for location, _, log_c, w in self._pivots:
            shift = step[:, location]
            if log_c is not None:
                shift = (shift + w) * np.exp(step[:, log_c, None]) - w
            step[:, location] = shift
        return step

    def holds_far_along(self, axes: Array) -> Array:
        safe = np.ones(axes.shape[:2], bool)
        for block in self.layout.blocks:
            safe &= np.abs(block.mean @ axes) < _SAFE_SHARE_OF_C
        return safe
