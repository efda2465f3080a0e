"""Safeguarded Newton ascent on a batch of problems.

Each step is taken in local coordinates that straighten the likelihood's ridges, and is limited
separately along each eigenvector of the Hessian, so that a flat direction cannot starve the rest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood import Likelihood
from burrmodels.parameters import Layout

MAXITER = 200

# A smaller ratio of curvatures than this is a ridge, not a peak.
_PEAKED = 1e-10


class Status(IntEnum):
    """How an ascent ended."""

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
    """Where each ascent ended. `drift` is the direction in which it would go on."""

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
        self.moves = self.where.stop > self.where.start
        self.at = layout.index.get("c") if self.moves else None
        self.c = np.exp(layout.log(theta, "c"))
        if self.at is None:
            return
        block = hessian[:, self.where, self.where]
        pull = (gradient[:, self.where] - hessian[:, self.where, self.at]) * self.c
        if block.shape[1] == 1:
            pivot = pull / block[:, 0]
        else:
            ridge = (1e-13 * np.abs(block).max(axis=(1, 2)) + 1e-200)[:, None, None]
            pivot = np.linalg.solve(block - ridge * np.eye(block.shape[1]), pull[..., None])[..., 0]
        # Any pivot gives valid coordinates, so a wild one is simply dropped.
        self.pivot = np.where((np.abs(pivot) < 300).all(axis=1, keepdims=True), pivot, 0.0)

    def vector(self, gradient: Array) -> Array:
        """Return a gradient, or a stack of them along axis 1, in the chart's coordinates."""
        if not self.moves:
            return gradient
        stacked = gradient.ndim == 3
        local = gradient.copy()
        c = self.c[..., None] if stacked and self.c.ndim else self.c
        local[..., self.where] /= -c
        if self.at is not None:
            pivot = self.pivot[:, None] if stacked else self.pivot
            local[..., self.at] -= (local[..., self.where] * pivot).sum(axis=-1)
        return local

    def derivatives(self, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Return the gradient and Hessian in the chart's coordinates."""
        first = self.vector(gradient)
        second = self.vector(self.vector(hessian).swapaxes(1, 2))
        if self.at is not None:
            slope = first[:, self.where]
            second[:, self.where, self.at] -= slope
            second[:, self.at, self.where] -= slope
            second[:, self.at, self.at] += (slope * self.pivot).sum(axis=1)
        return first, second

    def move(self, step: Array) -> Array:
        """Return `theta` after a step in the chart's coordinates."""
        theta = self.theta + step
        if self.moves:
            shift = step[:, self.where]
            if self.at is not None:
                shift = shift + (self.pivot + shift) * np.expm1(-step[:, self.at, None])
            theta[:, self.where] = self.theta[:, self.where] - shift / self.c
        return theta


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


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    layout: Layout,
    start: Array,
    *,
    held: tuple[int, ...] = (),
    maxiter: int = MAXITER,
    stop: Callable[[Array], Array] | None = None,
    floor: Array | None = None,
    precision: float = 1e-7,
) -> Optimum:
    """Climb from each row of `start`. The objective never falls, beyond rounding.

    Parameters
    ----------
    held
        Positions of shapes that stay at their starting values.
    stop
        Takes `theta`, and says which problems to halt.
    floor
        Halt a problem, with its peak's height estimated, once that is clearly below this.
    precision
        The size of a Newton step, in logarithms, that counts as arrival.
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
    radius = np.full((len(active), 1), 2.0)
    for iteration in range(maxiter + 1 if size and len(active) else 0):
        chart = Chart(layout, point.theta, point.gradient, point.hessian)
        gradient, hessian = chart.derivatives(point.gradient, point.hessian)
        for position in held:
            gradient, hessian = _restrict(gradient, hessian, np.eye(size)[position])
        if point.normal is not None:
            gradient, hessian = _restrict(gradient, hessian, chart.vector(point.normal))
        curvature, axes = np.linalg.eigh(np.where(np.abs(hessian) < np.inf, -hessian, 0.0))
        slope = (gradient[:, None, :] @ axes)[:, 0]
        full = slope / (np.abs(curvature) + (1e-15 * np.abs(curvature[:, -1:]) + 1e-300))
        taken = np.minimum(np.maximum(full, -radius), radius)
        gain = ((slope - 0.5 * curvature * taken) * taken).sum(axis=1)
        step = (axes @ taken[..., None])[..., 0]
        if held:
            step[:, held] = 0.0
        trial = chart.move(step)
        reach = np.abs(full).max(axis=1)
        noise = 1e-14 * (np.abs(point.value) + np.abs(curvature[:, -1]))
        peaked = curvature[:, 0] > _PEAKED * curvature[:, -1]
        done = (reach < precision) | ~(gain > np.where(reach < 1e-3, 1e-3, 1e2) * noise)
        hopeless: Array | bool = False
        if floor is not None:
            hopeless = peaked & (reach < 0.5) & (point.value + 3.0 * gain + 0.1 < floor[active])
        halted = hopeless if stop is None else hopeless | stop(point.theta)
        ended = done | halted | (radius[:, 0] < 1e-9) | (iteration == maxiter)
        if ended.any():
            lanes = active[ended]
            arrived = done & peaked & (reach < 1e-3)
            level = done & (np.abs(slope * np.clip(full, -1, 1)).sum(axis=1) < 1e8 * noise)
            status = np.where(level, Status.FLAT, np.where(halted, Status.STOPPED, Status.FAILED))
            out.status[lanes] = np.where(arrived, Status.CONVERGED, status)[ended]
            out.theta[lanes] = np.where(arrived[:, None], trial, point.theta)[ended]
            out.value[lanes] = (point.value + np.where(arrived | hopeless, gain, 0.0))[ended]
            out.gradient[lanes], out.hessian[lanes] = point.gradient[ended], point.hessian[ended]
            out.iterations[lanes] = iteration
            if not arrived[ended].all():
                soft = np.abs(curvature) <= np.maximum(
                    1e-6 * curvature[:, -1:], 1e6 * noise[:, None]
                )
                onward = (axes @ (np.copysign(soft, slope))[..., None])[..., 0]
                out.drift[lanes] = (chart.move(1e-3 * onward) - point.theta)[ended]
            if ended.all():
                break
            keep = ~ended
            active, point, radius = active[keep], _rows(point, keep), radius[keep]
            trial, taken, gain, noise = trial[keep], taken[keep], gain[keep], noise[keep]
        new = objective(trial, active)
        rise = new.value - point.value + 10.0 * noise
        better = _usable(new) & (rise >= 0)
        length = np.abs(taken).max(axis=1)
        grown = np.maximum(radius[:, 0], np.where(rise > 0.6 * gain, 2.0 * length, 0.0))
        radius = np.where(better & (rise > 0.1 * gain), grown, length / 4.0)[:, None]
        if not better.all():
            for fresh, old in zip(new, point, strict=True):
                if fresh is not None and old is not None:
                    fresh[~better] = old[~better]
        point = new
    return out
