"""Safeguarded Newton ascent on a batch of problems.

Each step is taken in a chart that straightens the likelihood's ridges, and is limited separately
along each eigenvector of the Hessian, so that a flat direction cannot starve the rest. Lengths
are in that chart: logarithms of shapes, and w for the location.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.chart import Chart
from burrmodels.parameters.layout import Layout

MAXITER = 600

#: The length of a Newton step, in logarithms, that counts as arrival.
PRECISION = 1e-6

# The objective's rounding error, as a share of its size plus its largest curvature.
_ROUNDING = 1e-14

# A smaller ratio of curvatures than _PEAKED is a ridge, not a peak; one below _NARROW may be.
_PEAKED, _NARROW = 1e-10, 1e-3

# Within a step of this length the quadratic model is all but exact.
_NEAR = 1e-3

# Steps along a ridge stay near 1, so one this short is closing on a peak, however flat.
_CLOSING = 0.1

# A gain is not worth a step below these multiples of the rounding error, near a peak and far from
# one. A gain above _WORTHWHILE always is, since log-likelihoods are promised to 1e-6.
_NEAR_NOISE, _FAR_NOISE, _WORTHWHILE = 1e-3, 1e2, 1e-7

# A ridge is level if a step of length 1 gains less than both this many rounding errors and this.
_LEVEL_NOISE, _LEVEL = 1e8, 1e-2

# After this many iterations, or within this radius, an ascent that gains this little is crawling.
_LONG, _CRAMPED, _CRAWL = 100, 1e-2, 2e-7

# The trust radius: at first, still usable on a ridge, and too small to go on.
FIRST_RADIUS, _USABLE_RADIUS, _NO_RADIUS = 2.0, 1e-4, 1e-9

# The radius grows if a step keeps a good share of its promised gain, and shrinks if a poor one.
_GOOD, _POOR = 0.6, 0.1

#: Within this step of a peak, the promised gain is an estimate of what is left.
ESTIMABLE = 0.5

# A ridge's last stretch has Newton steps of about 1 and little left to gain. It ends at _SPENT.
_PACE, _LAST_STRETCH, _SPENT = (0.75, 1.5), 0.05, 1e-8
# A step along it may be this many trust radii long, unless log c is this share of it: any error
# in the chart's pivot grows as c does.
_STRIDE, _SHARPENING = 3.0, 0.1


class Status:
    """How an ascent ended. Plain integers, since NumPy is slow to convert an enumeration."""

    CONVERGED = 0
    #: Nothing more to gain, but no peak: the supremum is at an edge.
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
    #: Under a constraint, the likelihood's own derivatives. The chart must follow its ridges.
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


#: Takes points, and the number of the problem to which each belongs.
Objective = Callable[[Array, Array], Evaluation]

#: Takes the points, the steps from them, and their problems; says which to halt.
Halt = Callable[[Evaluation, "Step", Array], Array]


@dataclass
class Optimum:
    """Where each ascent ended. The derivatives are those before the last, small step."""

    theta: Array
    value: Array
    gradient: Array
    hessian: Array
    status: Array
    iterations: Array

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


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Return `numpy.linalg.eigh`, whose checks cost more than its work on one small matrix."""
    if len(matrices) > 1:
        return np.linalg.eigh(matrices)
    values, vectors, _ = lapack.dsyevd(matrices[0], lower=1)
    return values[None], vectors[None]


def _restrict(gradient: Array, hessian: Array, normal: Array) -> tuple[Array, Array]:
    """Remove one direction from a quadratic model, leaving a stiff one in its place."""
    unit = normal / np.abs(normal).max(axis=-1, keepdims=True)
    unit /= np.sqrt((unit**2).sum(axis=-1, keepdims=True))
    unit[np.isnan(unit)] = 0.0
    along = unit[..., :, None] * unit[..., None, :]
    across = np.eye(unit.shape[-1]) - along
    hessian = across @ hessian @ across
    stiffness = np.abs(hessian).max(axis=(1, 2), keepdims=True)
    stiffness[stiffness < 1e-30] = 1.0
    return (across @ gradient[..., None])[..., 0], hessian - stiffness * along


class Step:
    """The Newton step from each point, limited to `radius` along each axis of the Hessian.

    Where `hasten` holds, a step along the last stretch of a ridge is a long one.
    """

    def __init__(
        self,
        layout: Layout,
        point: Evaluation,
        radius: Array,
        held: tuple[int, ...] = (),
        hasten: Array | None = None,
        sliding: bool = False,
    ):
        guide: Any = point.gradient, point.hessian
        if point.normal is not None:
            guide = point.free_gradient, point.free_hessian
        self.chart = chart = Chart(layout, point.theta, guide[0], guide[1], sliding)
        gradient, hessian = self.model = chart.derivatives(point.gradient, point.hessian)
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
        self.noise = _ROUNDING * (np.abs(point.value) + size[:, -1])
        self.taken = taken
        #: What is left to gain along the axes that are hastened. `gain` counts half of it.
        self.left = np.zeros(1)
        if hasten is not None:
            self._hasten(layout, radius, hasten)
        #: How much of the radius the step uses.
        self.length = np.minimum(np.abs(self.taken).max(axis=1), radius)
        self.trial = chart.move((self.axes @ self.taken[..., None])[..., 0])

    def _hasten(self, layout: Layout, radius: Array, hasten: Array) -> None:
        """What is left to gain there falls by a factor e a unit, and each Newton step is a unit."""
        pace, left = np.abs(self.full) * np.abs(self.axes).max(axis=1), self.slope * self.full
        steady = (pace > _PACE[0]) & (pace < _PACE[1]) & (left < _LAST_STRETCH) & hasten[:, None]
        if not steady.any():
            return
        length = np.minimum(np.abs(self.full) * np.log(left / _SPENT), _STRIDE * radius[:, None])
        for block in layout.blocks:
            steady &= np.abs(block.mean @ self.axes) < _SHARPENING
        steady &= length > np.abs(self.full)
        self.taken = np.where(steady, np.copysign(length, self.full), self.taken)
        self.left = np.where(steady & (self.curvature > 0), left, 0.0).sum(axis=1)

    @property
    def peaked(self) -> Array:
        """Whether the objective curves down in every direction."""
        return self.curvature[:, 0] > _PEAKED * self.curvature[:, -1]

    @property
    def estimable(self) -> Array:
        """Whether a peak is near enough for its height to be foreseen."""
        return self.peaked & (self.reach < ESTIMABLE)

    @property
    def level(self) -> Array:
        """Whether even a long step would gain nothing."""
        gain = np.abs(self.slope * np.clip(self.full, -1, 1)).sum(axis=1)
        return gain < np.minimum(_LEVEL_NOISE * self.noise, _LEVEL)

    def exhausted(self, precision: float, negligible: float) -> Array:
        """Say whether the step is too short, or gains too little, to be taken."""
        near = self.reach < np.where(self.peaked, _CLOSING, _NEAR)
        least = np.where(near, _NEAR_NOISE, _FAR_NOISE) * self.noise + negligible
        return (self.reach < precision) | ~(self.gain > np.minimum(least, _WORTHWHILE))

    def crawling(self, radius: Array, long: bool) -> Array:
        """Say whether a ridge's bends, or rounding, have slowed all progress along it."""
        ridge = (self.reach > _NEAR) & (self.curvature[:, 0] < _NARROW * self.curvature[:, -1])
        return ridge & ((self.gain < _CRAWL) if long else (radius < _CRAMPED) & self.level)


def _verdict(step: Step, done: Array, halted: Array, radius: Array, long: bool) -> Array:
    """Return the status of each ascent, were it to end here."""
    arrived = done & step.peaked & (step.reach < _NEAR)
    if arrived.all():
        return np.full(len(done), Status.CONVERGED)
    flat = done & (step.level | long & (radius > _USABLE_RADIUS))
    others = np.where(flat, Status.FLAT, np.where(halted, Status.STOPPED, Status.FAILED))
    return np.where(arrived, Status.CONVERGED, others)


def resized(radius: Array, length: Array, kept: Array) -> Array:
    """Return the trust radius after a step of this length kept a share of its promised gain."""
    return np.where(kept > _POOR, np.maximum(radius, 2 * length * (kept > _GOOD)), length / 4)


def _try(
    objective: Objective, point: Evaluation, step: Step, keep: Array | slice, active: Array
) -> tuple[Evaluation, Array]:
    """Take the steps that do not lose height. Also return the share of each gain that was kept."""
    new = objective(step.trial[keep], active)
    kept = (new.value - point.value + 10.0 * step.noise[keep]) / step.gain[keep]
    if not math.isfinite(new.gradient.sum() + new.hessian.sum()):
        kept[~new.usable] = -1.0
    worse = ~(kept >= 0)
    for fresh, old in zip(new, point, strict=True) if worse.any() else ():
        if fresh is not None and old is not None:
            fresh[worse] = old[worse]
    return new, kept


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    layout: Layout,
    start: Array,
    *,
    held: tuple[int, ...] = (),
    maxiter: int = MAXITER,
    halt: Halt | None = None,
    precision: float = PRECISION,
    negligible: float = 0.0,
    hasten: bool = False,
    sliding: bool = False,
) -> Optimum:
    """Climb from each row of `start`. The objective never falls, beyond rounding.

    Parameters
    ----------
    held
        Positions of shapes that stay at their starting values.
    halt
        Says which problems to give up early.
    precision
        The size of a Newton step, in logarithms, that counts as arrival.
    negligible
        A gain that is not worth another step.
    hasten
        Whether to stride along ridges, for a caller who needs only the height that they reach.
    sliding
        Whether the chart may have a distant pivot.
    """
    count, size = start.shape
    active = np.arange(count)
    point = objective(start.copy(), active)
    usable = point.usable
    out = Optimum(
        point.theta.copy(),
        np.where(usable, point.value, -np.inf),
        point.gradient.copy(),
        point.hessian.copy(),
        np.where(usable & (size == 0), Status.CONVERGED, Status.FAILED),
        np.zeros(count, int),
    )
    if not usable.all():
        active, point = active[usable], point.take(usable)
    radius = np.full(len(active), FIRST_RADIUS)
    for iteration in range(maxiter + 1 if size and len(active) else 0):
        step = Step(layout, point, radius, held, np.ones(1, bool) if hasten else None, sliding)
        long = iteration > _LONG
        done = step.exhausted(precision, negligible)
        if long or radius.min() < _CRAMPED:
            done |= step.crawling(radius, long)
        halted = np.zeros(len(done), bool) if halt is None else halt(point, step, active)
        ended = done | halted | (radius < (_NO_RADIUS if iteration < maxiter else np.inf))
        keep: Array | slice = slice(None)
        if ended.any():
            status, lanes = _verdict(step, done, halted, radius, long), active[ended]
            arrived = status == Status.CONVERGED
            out.theta[lanes] = np.where(arrived[:, None], step.trial, point.theta)[ended]
            # One that is given up near its peak still gives an estimate of that peak's height.
            promised = arrived | halted & step.estimable if halted.any() else arrived
            out.value[lanes] = (point.value + np.where(promised, step.gain, 0.0))[ended]
            out.gradient[lanes], out.hessian[lanes] = point.gradient[ended], point.hessian[ended]
            out.iterations[lanes], out.status[lanes] = iteration, status[ended]
            if len(lanes) == len(active):
                break
            keep = ~ended
            active, point, radius = active[keep], point.take(keep), radius[keep]
        point, kept = _try(objective, point, step, keep, active)
        radius = resized(radius, step.length[keep], kept)
    return out
