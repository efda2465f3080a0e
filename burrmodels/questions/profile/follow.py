"""Follow one branch of the profile to its floor, moving the target while climbing.

This is near to the method of Venzon and Moolgavkar (1988), which solves two conditions at once: the
log-likelihood is at the floor, and it is at its maximum for the target. From the quadratic model
of one Newton step, the profile at a further distance d is the parabola

    loglike + gain + slope d + curvature d² / 2.

The target moves to where that meets the floor, and the other parameters move with it. A trust
region guards both. Where the branch is level or rough, the search gives up.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.optimiser.step import FIRST_RADIUS, Step, next_radius
from burrmodels.questions.profile.constraint import Constrained, Constraint
from burrmodels.questions.profile.sought import Sought

_ITERATIONS = 40

# An end is found when the log-likelihood and the distance are both this close to it, and little
# gain is left. The parabola then places it to about 1e-7 standard errors.
_TOLERANCE = 5e-3
# Little means the first of these within a short step of a peak, or on an extrapolated ridge; the
# second further from a peak; and the third where the gain may yet grow.
_GAIN_NEAR_A_PEAK = 2e-5
_GAIN_TOWARD_A_PEAK = 1e-6
_GAIN_ELSEWHERE = 1e-7
_SHORT_STEP = 0.1

# Within this of the floor the target is all but right, and a ridge may be followed to its end.
_NEAR_FLOOR = 0.3
# The target moves once the height is known to within its excess over the floor, or to this.
_HEIGHT_KNOWN = 0.05
# The share of the distance that may be taken back in one step.
_RETREAT = 0.75

# The search is given up this far beyond its start, or within this trust radius.
_FURTHEST = 20.0
_LEAST_RADIUS = 1e-4


class _Parabola:
    """The profile as a function of a further distance, as one step predicts it.

    Attributes
    ----------
    slope, curvature : (b,)
        Its first two derivatives.
    response : (b, p)
        How the best point moves with the distance, along each of the step's axes.
    """

    def __init__(self, step: Step, constrained: Constrained):
        self.step = step
        self.onward = step.chart.components(constrained.onward)
        gradient, hessian = step.model
        # Moving the target alone changes the score of the other parameters by `mixed`.
        mixed = (hessian @ self.onward[..., None])[..., 0]
        self.slope = constrained.slope + (gradient * self.onward).sum(axis=1)
        self.curvature = (mixed * self.onward).sum(axis=1)
        normal = step.chart.vector(np.asarray(constrained.point.normal))
        mixed -= normal * ((mixed * normal).sum(axis=1) / (normal**2).sum(axis=1))[:, None]
        mixed = (mixed[:, None, :] @ step.axes)[:, 0]
        # They respond by Newton's method, along the axes on which the step was not cut off.
        whole = step.taken == step.newton
        self.response = np.where(whole, mixed / np.abs(step.curvature), 0.0)
        self.slope += (mixed * np.where(whole, step.taken, 0.0)).sum(axis=1)
        self.curvature += (mixed * self.response).sum(axis=1)

    def distance_to_lose(self, excess: Array) -> Array:
        """Return the further distance at which it has fallen by `excess`, or inf if nowhere."""
        square = self.slope**2 - 2.0 * self.curvature * excess
        fall = np.where(square > 0, np.sqrt(square), np.abs(self.slope)) - self.slope
        return np.where(fall > 0, 2.0 * excess / fall, excess * np.inf)

    def trial(self, shift: Array) -> Array:
        """Return `theta` after the step, with the target moved by the distance `shift`."""
        step = self.step
        along_axes = step.taken + self.response * shift[:, None]
        change = (step.axes @ along_axes[..., None])[..., 0] + self.onward * shift[:, None]
        return step.chart.move(change)


def _little_gain_left(step: Step, slope: Array) -> Array:
    """Say whether the height is known well enough: the gentler the slope, the better it must be."""
    # A small radius must not pass for a small gain.
    gain = np.maximum(step.gain, step.unit_gain / 2) - step.noise
    extrapolated = np.abs(step.taken) > np.abs(step.newton)
    near = ((np.abs(step.newton) < _SHORT_STEP) | extrapolated).all(axis=1)
    toward_a_peak = np.where(near, _GAIN_NEAR_A_PEAK, _GAIN_TOWARD_A_PEAK)
    little = np.where(step.curvature[:, 0] > 0, toward_a_peak, _GAIN_ELSEWHERE)
    return gain / np.minimum(np.abs(slope), 1.0) < little


@np.errstate(all="ignore")
def follow(
    constraint: Constraint, sought: Sought, start: Array, floor: Array
) -> tuple[Array, Array]:
    """Follow the branches through `start` (b, p) until the log-likelihood is `floor` (b,).

    Returns
    -------
    distances : (b,)
        Those of the ends, or NaN where the search gave up.
    points : (b, p)
        The most likely `theta` at each.
    """

    def evaluate(theta: Array, distance: Array, active: Array) -> Constrained:
        """Return the Lagrangian, with its slope and direction for one unit of distance."""
        some = sought.take(active)
        point, slope, onward = constraint.at(some.problems, some.target(distance), theta)
        return Constrained(point, slope * some.unit, onward * some.unit[:, None])

    ends = np.full(len(start), np.nan)
    points = start.copy()
    here = evaluate(start, sought.first, np.arange(len(start)))
    active = np.flatnonzero(here.point.usable)
    here = here.take(active)
    distance = sought.first[active]
    # The trust radii: of the target's shift, and of the other parameters' step.
    stride = 2.0 * sought.stride[active]
    radius = np.full(len(active), FIRST_RADIUS)

    for _ in range(_ITERATIONS if len(active) else 0):
        # Predict the profile, and shift the target as far toward the floor as can be trusted.
        loglike = here.point.value
        near_floor = np.abs(loglike - floor[active]) < _NEAR_FLOOR
        chart = PivotChart.about(constraint.layout, here.point)
        step = Step(chart, here.point, radius, (), near_floor if near_floor.any() else None)
        parabola = _Parabola(step, here)
        excess = loglike + step.gain + step.tail_gain / 2 - floor[active]
        whole_shift = parabola.distance_to_lose(excess)
        longest = np.minimum(stride, radius / np.abs(parabola.response).max(axis=1))
        shift = np.clip(whole_shift, -np.minimum(longest, _RETREAT * np.abs(distance)), longest)
        shift = np.where(step.gain < np.maximum(np.abs(excess), _HEIGHT_KNOWN), shift, 0.0)
        trial = parabola.trial(shift)

        # Record the ends that are found, and drop those and the hopeless.
        found = (np.maximum(np.abs(excess), np.abs(shift)) < _TOLERANCE) & (shift == whole_shift)
        if found.any():
            found &= _little_gain_left(step, parabola.slope) & (parabola.slope < 0)
            ends[active[found]] = (distance + shift)[found]
            points[active[found]] = trial[found]
        hopeful = (distance < sought.first[active] + _FURTHEST) & (radius > _LEAST_RADIUS)
        going = ~found & hopeful & np.isfinite(shift)
        if not going.any():
            break
        keep = slice(None) if going.all() else going

        # The fall that the shift predicts is no gain to keep, but says how far to trust the step.
        linear = parabola.slope * shift
        quadratic = parabola.curvature * shift**2 / 2
        predicted = (loglike + step.gain + linear + quadratic)[keep]
        at_stake = step.gain + np.abs(linear) + np.abs(quadratic)
        response = np.abs(parabola.response * shift[:, None]).max(axis=1)
        length = np.maximum(step.length, response)[keep]
        # A small shift beside a long step is not to blame for a poor result.
        shift_tested = ((at_stake > 2.0 * step.gain) & (step.tail_gain == 0))[keep]
        active = active[keep]
        here = here.take(keep)
        distance = distance[keep]
        shift = shift[keep]
        stride = stride[keep]
        radius = radius[keep]

        # Try the move, keep it unless it lost all that was at stake, and adjust the radii.
        new = evaluate(trial[keep], distance + shift, active)
        share = 1.0 + (new.point.value - predicted + 10.0 * step.noise[keep]) / at_stake[keep]
        share = np.where(new.point.usable, share, -1.0)
        accepted = share >= 0
        if not accepted.all():
            new.put(~accepted, here)
        here = new
        distance = np.where(accepted, distance + shift, distance)
        radius = np.where(length > 0, next_radius(radius, length, share), radius)
        stride = np.where(shift_tested, next_radius(stride, np.abs(shift), share), stride)
    return ends, points
