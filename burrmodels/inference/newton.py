"""Safeguarded Newton ascent on a batch of problems.

Each step is taken in local coordinates that straighten the likelihood's ridges, and is limited
separately along each eigenvector of the Hessian, so that a flat direction cannot starve the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from burrmodels._types import Array
from burrmodels.likelihood import Likelihood
from burrmodels.parameters import Layout

MAXITER = 600

# A smaller ratio of curvatures than this is a ridge, not a peak.
_PEAKED = 1e-10


class Status:
    """How an ascent ended. Plain integers, since NumPy is slow to convert an enumeration."""

    CONVERGED = 0
    #: Nothing more to gain, but no peak: a ridge, or the approach to a limit.
    FLAT = 1
    #: Halted by the caller's test.
    STOPPED = 2
    #: Out of iterations, or still rising where no step can be computed.
    FAILED = 3
    #: The data admit no finite supremum. Only a search gives this.
    THIN = 4


class Evaluation(NamedTuple):
    """An objective at `theta`, which it may have moved onto a constraint with this `normal`."""

    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    normal: Array | None = None


#: Takes points, and the number of the problem to which each belongs.
Objective = Callable[[Array, Array], Evaluation]


@dataclass
class Optimum:
    """Where each ascent ended. `drift` is the direction in which it would go on.

    The derivatives are those before the last, small step.
    """

    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    status: Array
    iterations: Array
    drift: Array

    def put(self, lanes: Array, other: Optimum, source: Array | slice = slice(None)) -> None:
        """Overwrite `lanes` with the entries `source` of another optimum."""
        for name, values in vars(other).items():
            getattr(self, name)[lanes] = values[source]


def objective_of(likelihood: Likelihood, lanes: Array | None = None) -> Objective:
    """Return the log-likelihood as an objective whose problem i is sample `lanes[i]`."""

    def evaluate(theta: Array, problems: Array) -> Evaluation:
        samples = problems if lanes is None else lanes[problems]
        return Evaluation(theta, *likelihood.derivatives(theta, samples))

    return evaluate


class Chart:
    """Local coordinates in which the location is replaced by w at a pivot time.

    The pivot is the centre of curvature: the middle of the data near a Weibull limit, and the
    first failure near a Pareto limit. Both ridges are then straight lines.
    """

    def __init__(self, layout: Layout, theta: Array, gradient: Array, hessian: Array):
        self.theta, self.where = theta, layout.location
        where, size = self.where, theta.shape[1]
        #: The derivatives of `theta` by the chart's coordinates.
        self.jacobian = np.zeros(hessian.shape)
        diagonal = self.jacobian.reshape(len(theta), size * size)[:, :: size + 1]
        diagonal[:] = 1.0
        self.reach = diagonal[:, where] = -np.exp(-layout.log(theta, "c"))
        self.at = layout.index.get("c") if where.stop > where.start else None
        if self.at is None:
            return
        block = hessian[:, where, where]
        pull = (hessian[:, where, self.at] - gradient[:, where]) / self.reach
        # Any pivot gives valid coordinates, so a wild one is simply dropped.
        if block.shape[1] == 1:
            pivot = pull / block[:, 0]
            tame = np.abs(pivot) < 300
        else:
            ridge = (1e-13 * np.abs(block).max(axis=(1, 2)) + 1e-200)[:, None, None]
            pivot = np.linalg.solve(block - ridge * np.eye(block.shape[1]), pull[..., None])[..., 0]
            tame = (np.abs(pivot) < 300).all(axis=1, keepdims=True)
        self.pivot = np.where(tame, pivot, 0.0)
        self.jacobian[:, where, self.at] = -self.reach * self.pivot

    def vector(self, gradient: Array) -> Array:
        """Return a gradient in the chart's coordinates."""
        return (gradient[:, None, :] @ self.jacobian)[:, 0]

    def derivatives(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Return the gradient and Hessian in the chart's coordinates."""
        first = self.vector(gradient)
        second = self.jacobian.swapaxes(1, 2) @ hessian @ self.jacobian
        if self.at is not None:
            slope = first[:, self.where]
            second[:, self.at, self.where] = second[:, self.where, self.at] = (
                second[:, self.where, self.at] - slope
            )
            second[:, self.at, self.at] += gradient[:, self.at] - first[:, self.at]
        return first, second

    def move(self, step: Array) -> Array:
        """Return `theta` after a step in the chart's coordinates."""
        theta, shift = self.theta + step, step[:, self.where]
        if self.at is not None:
            shift = shift + (self.pivot + shift) * np.expm1(-step[:, self.at, None])
        theta[:, self.where] = self.theta[:, self.where] + shift * self.reach
        return theta

    def step_to(self, theta: Array) -> Array:
        """Undo `move`."""
        step = theta - self.theta
        shift = step[:, self.where] / self.reach
        if self.at is not None:
            shift = (shift + self.pivot) * np.exp(step[:, self.at, None]) - self.pivot
        step[:, self.where] = shift
        return step


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Return `numpy.linalg.eigh`, whose checks cost more than its work on one small matrix."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors, _ = lapack.dsyevd(matrices[0], lower=1)
    return values[None], vectors[None]


def _restrict(gradient: Array, hessian: Array, normal: Array) -> tuple[Array, Array]:
    """Remove one direction from a quadratic model, leaving a stiff one in its place."""
    unit = normal / np.abs(normal).max(axis=-1, keepdims=True)
    unit = np.nan_to_num(unit / np.sqrt((unit**2).sum(axis=-1, keepdims=True)))
    along = unit[..., :, None] * unit[..., None, :]
    across = np.eye(unit.shape[-1]) - along
    hessian = across @ hessian @ across
    stiffness = np.abs(hessian).max(axis=(1, 2), keepdims=True)
    stiffness[stiffness < 1e-30] = 1.0
    return (across @ gradient[..., None])[..., 0], hessian - stiffness * along


def _usable(point: Evaluation) -> Array:
    total = point.value + point.gradient.sum(axis=1) + point.hessian.sum(axis=(1, 2))
    return np.abs(total) < 1e280


def _rows(point: Evaluation, keep: Array) -> Evaluation:
    return Evaluation(*(None if part is None else part[keep] for part in point))  # type: ignore


class Step:
    """The Newton step from each point, limited to `radius` along each axis of the Hessian."""

    def __init__(self, layout: Layout, point: Evaluation, radius: Array, held: tuple[int, ...]):
        self.chart = chart = Chart(layout, point.theta, point.gradient, point.hessian)
        gradient, hessian = chart.derivatives(point.gradient, point.hessian)
        if point.normal is not None:
            gradient, hessian = _restrict(gradient, hessian, chart.vector(point.normal))
        for position in held:
            gradient[:, position] = hessian[:, position] = hessian[:, :, position] = 0.0
            hessian[:, position, position] = -np.abs(hessian).max(axis=(1, 2))
        if not math.isfinite(hessian.sum()):
            hessian[~np.isfinite(hessian)] = 0.0
        self.curvature, self.axes = eigh(-hessian)
        size = np.abs(self.curvature)
        self.slope = (gradient[:, None, :] @ self.axes)[:, 0]
        self.full = self.slope / (size + (1e-15 * size[:, -1:] + 1e-300))
        taken = np.minimum(np.maximum(self.full, -radius[:, None]), radius[:, None])
        #: The length of the unlimited step, and the rise that the quadratic model promises.
        self.reach = np.abs(self.full).max(axis=1)
        self.gain = ((self.slope - 0.5 * self.curvature * taken) * taken).sum(axis=1)
        #: The rounding error of the objective.
        self.noise = 1e-14 * (np.abs(point.value) + size[:, -1])
        self.trial = chart.move((self.axes @ taken[..., None])[..., 0])

    @property
    def peaked(self) -> Array:
        """Whether the objective curves down in every direction."""
        return self.curvature[:, 0] > _PEAKED * self.curvature[:, -1]

    @property
    def level(self) -> Array:
        """Whether even a long step would gain nothing."""
        return np.abs(self.slope * np.clip(self.full, -1, 1)).sum(axis=1) < np.minimum(
            1e8 * self.noise, 1e-2
        )

    @property
    def drift(self) -> Array:
        """The uphill direction along the flat axes, in `theta`."""
        size = np.abs(self.curvature)
        flat = np.maximum.reduce([1e-6 * size[:, -1], 1e6 * self.noise, size.min(axis=1)])
        onward = np.copysign(size <= flat[:, None], self.slope)
        return (self.chart.jacobian @ self.axes @ onward[..., None])[..., 0]


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    layout: Layout,
    start: Array,
    *,
    held: tuple[int, ...] = (),
    maxiter: int = MAXITER,
    stop: Callable[[Array, Array], Array] | None = None,
    floor: Array | None = None,
    precision: float = 1e-6,
    negligible: float = 0.0,
) -> Optimum:
    """Climb from each row of `start`. The objective never falls, beyond rounding.

    Parameters
    ----------
    held
        Positions of shapes that stay at their starting values.
    stop
        Takes `theta` and the next trial, and says which problems to halt.
    floor
        Instead, halt a problem, with its peak's height estimated, once that is well below this.
    precision
        The size of a Newton step, in logarithms, that counts as arrival.
    negligible
        A gain that is not worth another step.
    """
    count, size = start.shape
    active = np.arange(count)
    point = objective(start.copy(), active)
    usable = _usable(point)
    out = Optimum(
        point.theta.copy(),
        np.where(usable, point.value, -np.inf),
        point.gradient.copy(),
        point.hessian.copy(),
        np.where(usable & (size == 0), Status.CONVERGED, Status.FAILED),
        np.zeros(count, int),
        np.zeros((count, size)),
    )
    if not usable.all():
        active, point = active[usable], _rows(point, usable)
    radius = np.full(len(active), 2.0)
    for iteration in range(maxiter + 1 if size and len(active) else 0):
        step = Step(layout, point, radius, held)
        trial, reach, gain, noise = step.trial, step.reach, step.gain, step.noise
        least = np.minimum(np.where(reach < 1e-3, 1e-3, 1e2) * noise + negligible, 1e-7)
        done = (reach < precision) | ~(gain > least)
        halted: Array | bool = False
        if floor is not None:
            halted = step.peaked & (reach < 0.5) & (point.value + 3.0 * gain + 0.1 < floor[active])
        elif stop is not None:
            halted = stop(point.theta, trial)
        ended = done | halted | (radius < (1e-9 if iteration < maxiter else np.inf))
        if iteration > 100 or radius.min() < 1e-2:
            # Far along a ridge, its bends or rounding can slow all progress to a crawl.
            ridge = (reach > 1e-3) & (step.curvature[:, 0] < 1e-3 * step.curvature[:, -1])
            slow = (gain < 2e-7) if iteration > 100 else (radius < 1e-2) & step.level
            done |= ridge & slow
            ended |= done
        if ended.any():
            lanes = active[ended]
            arrived = done & step.peaked & (reach < 1e-3)
            estimated = arrived if floor is None else arrived | halted
            out.theta[lanes] = np.where(arrived[:, None], trial, point.theta)[ended]
            out.value[lanes] = (point.value + np.where(estimated, gain, 0.0))[ended]
            out.gradient[lanes], out.hessian[lanes] = point.gradient[ended], point.hessian[ended]
            out.iterations[lanes], out.status[lanes] = iteration, Status.CONVERGED
            out.status[active[halted & ~arrived]] = Status.STOPPED
            if (ended & ~estimated).any():
                out.status[active[ended & ~(arrived | halted)]] = Status.FAILED
                out.status[
                    active[done & ~arrived & (step.level | (iteration > 100) & (radius > 1e-4))]
                ] = Status.FLAT
                out.drift[lanes] = step.drift[ended]
            if len(lanes) == len(active):
                break
            keep = ~ended
            active, point, radius = active[keep], _rows(point, keep), radius[keep]
            trial, reach, gain, noise = trial[keep], reach[keep], gain[keep], noise[keep]
        new = objective(trial, active)
        kept = (new.value - point.value + 10.0 * noise) / gain
        if not math.isfinite(new.gradient.sum() + new.hessian.sum()):
            kept[~_usable(new)] = -1.0
        length = np.minimum(reach, radius)
        radius = np.maximum(radius, 2.0 * length * (kept > 0.6))
        if not (kept > 0.1).all():
            radius, worse = np.where(kept > 0.1, radius, length / 4.0), ~(kept >= 0)
            for fresh, old in zip(new, point, strict=True):
                if fresh is not None and old is not None:
                    fresh[worse] = old[worse]
        point = new
    return out
