"""Take trust-region steps until each problem of a batch has reached a peak or a level ridge."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.optimiser.step import FIRST_RADIUS, Chart, Evaluation, Step, next_radius

MAXITER = 600

#: The length of a Newton step that counts as arrival.
PRECISION = 1e-6
#: That for a start or a refit. A last step this long leaves an error of about its square.
ROUGH_PRECISION = 1e-3

# Within a step of this length, the quadratic model is all but exact.
_QUADRATIC_STEP = 1e-3
# Steps along a ridge stay near 1, so one this short is closing on a peak, however flat.
_CLOSING_STEP = 0.1

# A gain is not worth a step below so many rounding errors: near a peak, and far from one.
_ROUNDINGS_NEAR = 1e-3
_ROUNDINGS_FAR = 1e2
# A gain above this always is, since maxima are promised to 1e-6.
_WORTHWHILE_GAIN = 1e-7

# A smaller ratio of the least curvature to the greatest may be a ridge.
_RIDGE_RATIO = 1e-3
# On a ridge, an ascent has stalled if it gains less than this after so many iterations, or if the
# ridge is level and the radius has shrunk to this.
_STALLED_GAIN = 2e-7
_MANY_ITERATIONS = 100
_STALLED_RADIUS = 1e-2

# A long ascent that stalls with a radius above this was on a ridge, and not against a wall.
_RIDGE_RADIUS = 1e-4
# No step is tried within a smaller radius.
_LEAST_RADIUS = 1e-9


class Status:
    """How an ascent ended. Plain integers, since NumPy is slow to convert an enumeration."""

    CONVERGED = 0
    #: Nothing more to gain, but no peak: the supremum is at an edge.
    FLAT = 1
    #: Halted by the caller's test.
    STOPPED = 2
    #: Out of iterations, or still rising where no step can be computed.
    FAILED = 3
    #: There is no finite supremum. Only the caller can tell.
    UNBOUNDED = 4


#: Takes points (b, p), and the number (b,) of the problem to which each belongs.
Function = Callable[[Array, Array], Evaluation]

#: Gives the coordinates in which to step from some points.
Charts = Callable[[Evaluation], Chart]

#: Takes points, the steps from them, and the numbers of their problems; says which to halt.
Halt = Callable[[Evaluation, Step, Array], Array]


@dataclass
class Optimum:
    """Where each of B ascents ended. The derivatives are those before the last, small step."""

    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    status: Array
    iterations: Array

    def take(self, problems: Array) -> Optimum:
        """Return some of the problems."""
        return Optimum(*(values[problems] for values in vars(self).values()))

    def put(self, problems: Array, other: Optimum, source: Array | slice = slice(None)) -> None:
        """Overwrite some problems with the entries `source` of another optimum."""
        for name, values in vars(other).items():
            getattr(self, name)[problems] = values[source]


def highest_of_each(problems: Array, heights: Array) -> Array:
    """Return the position of the greatest height among the ascents of each problem."""
    order = np.lexsort((-heights, problems))
    return order[np.unique(problems[order], return_index=True)[1]]


def _exhausted(step: Step, precision: float, negligible: float) -> Array:
    """Say whether each step is too short, or gains too little, to be taken."""
    near = step.newton_length < np.where(step.peaked, _CLOSING_STEP, _QUADRATIC_STEP)
    least = np.where(near, _ROUNDINGS_NEAR, _ROUNDINGS_FAR) * step.noise + negligible
    return (step.newton_length < precision) | ~(step.gain > np.minimum(least, _WORTHWHILE_GAIN))


def _stalled(step: Step, radius: Array, long: bool) -> Array:
    """Say whether a ridge's bends, or rounding, have stopped all progress along it."""
    narrow = step.curvature[:, 0] < _RIDGE_RATIO * step.curvature[:, -1]
    ridge = narrow & (step.newton_length > _QUADRATIC_STEP)
    if long:
        return ridge & (step.gain < _STALLED_GAIN)
    return ridge & (radius < _STALLED_RADIUS) & step.level


def _status(step: Step, done: Array, halted: Array, radius: Array, long: bool) -> Array:
    """Return the status of each ascent, were it to end here."""
    arrived = done & step.peaked & (step.newton_length < _QUADRATIC_STEP)
    if arrived.all():
        return np.full(len(done), Status.CONVERGED)
    flat = done & (step.level | (long & (radius > _RIDGE_RADIUS)))
    others = np.where(flat, Status.FLAT, np.where(halted, Status.STOPPED, Status.FAILED))
    return np.where(arrived, Status.CONVERGED, others)


def _ending(point: Evaluation, step: Step, status: Array, halted: Array, iteration: int) -> Optimum:
    """Return each ascent's optimum, were it to end here."""
    arrived = status == Status.CONVERGED
    # One that is halted near its peak still gives an estimate of that peak's height.
    predictable = arrived | (halted & step.estimable) if halted.any() else arrived
    return Optimum(
        theta=np.where(arrived[:, None], step.trial, point.theta),
        value=point.value + np.where(predictable, step.gain, 0.0),
        gradient=point.gradient,
        hessian=point.hessian,
        status=status,
        iterations=np.full(len(status), iteration),
    )


def _try(
    function: Function, point: Evaluation, step: Step, keep: Array | slice, active: Array
) -> tuple[Evaluation, Array]:
    """Take the steps that lose no height. Also return the share of each predicted gain kept."""
    new = function(step.trial[keep], active)
    share = (new.value - point.value + 10.0 * step.noise[keep]) / step.gain[keep]
    if not math.isfinite(new.gradient.sum() + new.hessian.sum()):
        share[~new.usable] = -1.0
    worse = ~(share >= 0)
    if worse.any():
        for fresh, old in zip(new, point, strict=True):
            if fresh is not None and old is not None:
                fresh[worse] = old[worse]
    return new, share


@np.errstate(all="ignore")
def maximise(
    function: Function,
    charts: Charts,
    start: Array,
    *,
    held: tuple[int, ...] = (),
    maxiter: int = MAXITER,
    halt: Halt | None = None,
    precision: float = PRECISION,
    negligible: float = 0.0,
    extrapolate: bool = False,
) -> Optimum:
    """Climb from each row of `start`. The function never falls, beyond rounding.

    Parameters
    ----------
    start : (B, p)
        Row i starts problem i.
    held
        Positions of coordinates that stay at their starting values.
    halt
        Says which problems to give up early.
    precision
        The length of a Newton step that counts as arrival.
    negligible
        A gain that is not worth another step.
    extrapolate
        Whether to leap along ridges, for a caller who needs only the height that they reach.
    """
    count, size = start.shape
    active = np.arange(count)
    point = function(start.copy(), active)
    usable = point.usable
    found = Optimum(
        theta=point.theta.copy(),
        value=np.where(usable, point.value, -np.inf),
        gradient=point.gradient.copy(),
        hessian=point.hessian.copy(),
        status=np.where(usable & (size == 0), Status.CONVERGED, Status.FAILED),
        iterations=np.zeros(count, int),
    )
    if not (size and usable.any()):
        return found
    if not usable.all():
        active = active[usable]
        point = point.take(usable)
    radius = np.full(len(active), FIRST_RADIUS)
    everywhere = np.ones(1, bool) if extrapolate else None

    for iteration in range(maxiter + 1):
        step = Step(charts(point), point, radius, held, everywhere)
        long = iteration > _MANY_ITERATIONS
        done = _exhausted(step, precision, negligible)
        if long or radius.min() < _STALLED_RADIUS:
            done |= _stalled(step, radius, long)
        halted = np.zeros(len(done), bool) if halt is None else halt(point, step, active)
        ended = done | halted | (radius < _LEAST_RADIUS) | (iteration == maxiter)
        keep: Array | slice = slice(None)
        if ended.any():
            status = _status(step, done, halted, radius, long)
            found.put(active[ended], _ending(point, step, status, halted, iteration), ended)
            if ended.all():
                break
            keep = ~ended
            active = active[keep]
            point = point.take(keep)
            radius = radius[keep]
        point, share = _try(function, point, step, keep, active)
        radius = next_radius(radius, step.length[keep], share)
    return found
