"""Local coordinates that straighten the likelihood's ridges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.parameters.layout import Layout

# Any pivot gives valid coordinates, so one further out than this, in w, is simply dropped.
# Toward a smooth limit w is about -log k, which can reach 710.
_WILD = 1000.0
# Under a constraint, a threshold can rest on fewer rows than it has coefficients, and slide far.
_SLIDING = 1e9

# Added to the location's curvature, relatively and absolutely, so that it can be inverted.
_RELATIVE, _ABSOLUTE = 1e-13, 1e-200


class _Pivot(NamedTuple):
    """Coordinates of the location, their change for a unit of w, log c's position, and w."""

    where: slice
    reach: Array
    at: int | None
    w: Array


def _centre_of_curvature(curvature: Array, pull: Array, sliding: bool) -> Array:
    if curvature.shape[1] == 1:
        pivot = pull / curvature[:, 0]
        return np.where(np.abs(pivot) < _WILD, pivot, 0.0)
    extra = (_RELATIVE * np.abs(curvature).max(axis=(1, 2)) + _ABSOLUTE)[:, None, None]
    pivot = np.linalg.solve(curvature - extra * np.eye(curvature.shape[1]), pull[..., None])[..., 0]
    return np.where(
        (np.abs(pivot) < (_SLIDING if sliding else _WILD)).all(axis=1, keepdims=True), pivot, 0.0
    )


class Chart:
    """Coordinates about `theta` in which the location is replaced by w at a pivot time.

    The pivot is the centre of curvature: the middle of the data near a Weibull limit, and the
    first failure near a Pareto limit. Both ridges are then straight lines.
    """

    def __init__(
        self, layout: Layout, theta: Array, gradient: Array, hessian: Array, sliding: bool = False
    ):
        self.theta, size = theta, theta.shape[1]
        #: The derivatives of `theta` by the chart's coordinates.
        self.jacobian = np.zeros(hessian.shape)
        diagonal = self.jacobian.reshape(len(theta), size * size)[:, :: size + 1]
        diagonal[:] = 1.0
        self._pivots = []
        for block in layout.blocks:
            where, at = block.location, block.at
            w = reach = diagonal[:, where] = -np.exp(-block.log_c(theta))
            if at is not None:
                pull = (hessian[:, where, at] - gradient[:, where]) / reach
                w = _centre_of_curvature(hessian[:, where, where], pull, sliding)
                self.jacobian[:, where, at] = -reach * w
            self._pivots.append(_Pivot(where, reach, at, w))

    def pivots(self) -> Array:
        """Return `theta` with the location at the pivot."""
        moved = self.theta.copy()
        for where, reach, at, w in self._pivots:
            moved[:, where] -= 0.0 if at is None else reach * w
        return moved

    def vector(self, gradient: Array) -> Array:
        """Return a gradient in the chart's coordinates."""
        return (gradient[:, None, :] @ self.jacobian)[:, 0]

    def components(self, change: Array) -> Array:
        """Return a small change of `theta` in the chart's coordinates."""
        step = change.copy()
        for where, reach, at, w in self._pivots:
            step[:, where] /= reach
            if at is not None:
                step[:, where] += w * change[:, at, None]
        return step

    def derivatives(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Return the gradient and Hessian in the chart's coordinates."""
        first = self.vector(gradient)
        second = self.jacobian.swapaxes(1, 2) @ hessian @ self.jacobian
        for where, _, at, _ in self._pivots:
            if at is not None:
                second[:, at, where] = second[:, where, at] = second[:, where, at] - first[:, where]
                second[:, at, at] += gradient[:, at] - first[:, at]
        return first, second

    def move(self, step: Array) -> Array:
        """Return `theta` after a step in the chart's coordinates."""
        theta = self.theta + step
        for where, reach, at, w in self._pivots:
            shift = step[:, where]
            if at is not None:
                shift = shift + (w + shift) * np.expm1(-step[:, at, None])
            theta[:, where] = self.theta[:, where] + shift * reach
        return theta

    def step_to(self, theta: Array) -> Array:
        """Undo `move`."""
        step = theta - self.theta
        for where, reach, at, w in self._pivots:
            shift = step[:, where] / reach
            step[:, where] = shift if at is None else (shift + w) * np.exp(step[:, at, None]) - w
        return step
