"""One step of Newton's method within a trust region (Nocedal and Wright, 2006, chapter 4).

With the gradient g and the eigenvalues λ of minus the Hessian, the step along eigenvector i is
g_i / |λ_i|, cut off at the trust radius. Each axis is cut off alone, so that a flat direction
cannot starve the rest. All lengths are in the coordinates of a `Chart`.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from burrmodels._types import Array

FIRST_RADIUS = 2.0
# The radius doubles if a step keeps this share of its predicted gain.
_GOOD_SHARE = 0.6
# It shrinks to a quarter of the step if that keeps less than this.
_POOR_SHARE = 0.1

# The objective's rounding error, as a share of its size plus its largest curvature.
_ROUNDING = 1e-14
# A smaller ratio of the least curvature to the greatest is a ridge, and no peak.
_PEAKED_RATIO = 1e-10
#: Within a step of this length of a peak, the predicted gain is an estimate of what is left.
ESTIMABLE_STEP = 0.5

# A ridge is level if a step of length 1 gains less than both this many rounding errors, and this.
_LEVEL_ROUNDINGS = 1e8
_LEVEL_GAIN = 1e-2

# Toward a supremum at infinity, what is left to gain falls like exp(-x), and so every Newton step
# has length 1. A step within this range, with less than this left, is taken to be on such a tail.
_TAIL_STEPS = (0.75, 1.5)
_TAIL_GAIN = 0.05
# An extrapolated step goes to where this much is left, but no further than so many trust radii.
_TAIL_END = 1e-8
_TAIL_RADII = 3.0


class Evaluation(NamedTuple):
    """An objective at the points `theta` (B, p): values (B,), gradients and Hessians.

    Under a constraint these are the Lagrangian's, at points that were moved onto it. `normal`
    (B, p) is then the constraint's gradient, and the last two are the objective's own derivatives.
    """

    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    normal: Array | None = None
    free_gradient: Array | None = None
    free_hessian: Array | None = None

    def take(self, keep: Array | slice) -> Evaluation:
        """Return some of the problems."""
        return Evaluation(*(None if part is None else part[keep] for part in self))  # type: ignore

    @property
    def usable(self) -> Array:
        """Whether a step can be computed from each point without overflow."""
        total = self.value + self.gradient.sum(axis=1) + self.hessian.sum(axis=(1, 2))
        return np.abs(total) < 1e280


class Chart(Protocol):
    """Local coordinates about each of B points, in which a length of 1 is a large step."""

    def vector(self, gradient: Array) -> Array:
        """Return gradients (B, p) in these coordinates."""

    def components(self, change: Array) -> Array:
        """Return small changes of `theta` (B, p) in these coordinates."""

    def derivatives(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Return the gradients and the Hessians in these coordinates."""

    def move(self, step: Array) -> Array:
        """Return `theta` after steps (B, p) in these coordinates."""

    def holds_far_along(self, axes: Array) -> Array:
        """Say along which columns of `axes` (B, p, p) a long step is safe, shape (B, p)."""


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Return `numpy.linalg.eigh`, whose checks cost more than its work on one small matrix."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors, _ = lapack.dsyevd(matrices[0], lower=1)
    return values[None], vectors[None]


def _project(gradient: Array, hessian: Array, normal: Array) -> tuple[Array, Array]:
    """Project a quadratic model onto a constraint, and make it stiff across that."""
    unit = normal / np.abs(normal).max(axis=-1, keepdims=True)
    unit /= np.sqrt((unit**2).sum(axis=-1, keepdims=True))
    unit[np.isnan(unit)] = 0.0
    onto_normal = unit[..., :, None] * unit[..., None, :]
    onto_tangent = np.eye(unit.shape[-1]) - onto_normal
    hessian = onto_tangent @ hessian @ onto_tangent
    stiffness = np.abs(hessian).max(axis=(1, 2), keepdims=True)
    stiffness[stiffness < 1e-30] = 1.0
    return (onto_tangent @ gradient[..., None])[..., 0], hessian - stiffness * onto_normal


class Step:
    """The step from each point.

    Parameters
    ----------
    chart, point
        The coordinates, and the objective at their origin.
    radius : (B,)
        The trust radius.
    held
        Positions of coordinates that do not move.
    extrapolate : (B,) or (1,), optional
        Where it holds, a step toward a supremum at infinity goes nearly all the way.

    Attributes
    ----------
    model
        The gradient and the Hessian in the chart, before any constraint.
    curvature, axes, slope
        λ (B, p) in rising order, the eigenvectors in columns, and g along them.
    newton, taken : (B, p)
        The step along each axis: unlimited, and as taken.
    newton_length, length : (B,)
        The longest of the unlimited steps, and how much of the radius is used.
    gain, noise : (B,)
        The rise that the quadratic model predicts, and the objective's rounding error.
    tail_gain
        All that is left to gain along extrapolated axes. `gain` counts half of it.
    trial : (B, p)
        `theta` after the step.
    """

    def __init__(
        self,
        chart: Chart,
        point: Evaluation,
        radius: Array,
        held: tuple[int, ...] = (),
        extrapolate: Array | None = None,
    ):
        self.chart = chart
        self.model = chart.derivatives(point.gradient, point.hessian)
        gradient, hessian = self.model
        if point.normal is not None:
            gradient, hessian = _project(gradient, hessian, chart.vector(point.normal))
        for position in held:
            gradient[:, position] = hessian[:, position] = hessian[:, :, position] = 0.0
            hessian[:, position, position] = -np.abs(hessian).max(axis=(1, 2))
        if not math.isfinite(hessian.sum()):
            hessian[~np.isfinite(hessian)] = 0.0

        self.curvature, self.axes = eigh(-hessian)
        size = np.abs(self.curvature)
        self.slope = (gradient[:, None, :] @ self.axes)[:, 0]
        self.newton = self.slope / (size + (1e-15 * size[:, -1:] + 1e-300))
        self.taken = np.minimum(np.maximum(self.newton, -radius[:, None]), radius[:, None])
        self.newton_length = np.abs(self.newton).max(axis=1)
        self.gain = ((self.slope - 0.5 * self.curvature * self.taken) * self.taken).sum(axis=1)
        self.noise = _ROUNDING * (np.abs(point.value) + size[:, -1])
        self.tail_gain = np.zeros(1)
        if extrapolate is not None:
            self._extrapolate(radius, extrapolate)
        self.length = np.minimum(np.abs(self.taken).max(axis=1), radius)
        self.trial = chart.move((self.axes @ self.taken[..., None])[..., 0])

    def _extrapolate(self, radius: Array, wanted: Array) -> None:
        steps = np.abs(self.newton) * np.abs(self.axes).max(axis=1)
        left = self.slope * self.newton
        on_tail = (steps > _TAIL_STEPS[0]) & (steps < _TAIL_STEPS[1]) & (left < _TAIL_GAIN)
        on_tail &= wanted[:, None]
        if not on_tail.any():
            return
        length = np.abs(self.newton) * np.log(left / _TAIL_END)
        length = np.minimum(length, _TAIL_RADII * radius[:, None])
        on_tail &= self.chart.holds_far_along(self.axes) & (length > np.abs(self.newton))
        self.taken = np.where(on_tail, np.copysign(length, self.newton), self.taken)
        self.tail_gain = np.where(on_tail & (self.curvature > 0), left, 0.0).sum(axis=1)

    @property
    def peaked(self) -> Array:
        """Whether the objective curves down in every direction."""
        return self.curvature[:, 0] > _PEAKED_RATIO * self.curvature[:, -1]

    @property
    def estimable(self) -> Array:
        """Whether a peak is near enough for its height to be predicted."""
        return self.peaked & (self.newton_length < ESTIMABLE_STEP)

    @property
    def unit_gain(self) -> Array:
        """What the slopes alone promise of a step no longer than 1, whatever the radius."""
        return np.abs(self.slope * np.clip(self.newton, -1, 1)).sum(axis=1)

    @property
    def level(self) -> Array:
        """Whether even a long step would gain nothing."""
        return self.unit_gain < np.minimum(_LEVEL_ROUNDINGS * self.noise, _LEVEL_GAIN)


def next_radius(radius: Array, length: Array, share: Array) -> Array:
    """Return the trust radius after a step of this length kept a `share` of its predicted gain."""
    grown = np.maximum(radius, 2 * length * (share > _GOOD_SHARE))
    return np.where(share > _POOR_SHARE, grown, length / 4)
