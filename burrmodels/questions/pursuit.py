"""The quick way to the end of a profile interval: move the target while climbing.

Each Newton step also gives a parabola for the profile. The target goes to where that meets the
floor, and the other parameters go with it. This follows one branch of the profile, and gives up
where that is level or rough; `Profiler` checks the other branches, and `bracket` finds the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.newton import FIRST_RADIUS, Step, resized
from burrmodels.parameters.layout import Layout
from burrmodels.questions.held import Held

#: Takes points, their distances from the estimate, and their problems. Slopes are by distance.
Evaluate = Callable[[Array, Array, Array], Held]

_STEPS = 40
# The parabola places an end to about 1e-7 standard errors once it misses the floor by less than
# _CLOSE, and foresees a gain below _LEFT: at a peak within a step of _NEAR, or along a hastened
# ridge. Otherwise the gain must be below _SPENT, or a tenth of that if it may yet grow.
_CLOSE, _LEFT, _NEAR, _SPENT = 5e-3, 2e-5, 0.1, 1e-6
# Within this of the floor the target is all but right, and a ridge may be followed to its end.
_SETTLED = 0.3
# The target moves once the height is known to within its distance from the floor, or to this.
_KNOWN = 0.05
# A pursuit is given up this far beyond its start, or within this trust radius.
_ASTRAY, _CRAMPED = 20.0, 1e-4
# The share of the distance that may be taken back in one step.
_RETREAT = 0.75


class _Parabola:
    """The profile's `slope` and `bend` in the distance, as a step foresees them."""

    def __init__(self, step: Step, held: Held):
        self.step, self.onward = step, step.chart.components(held.onward)
        gradient, hessian = step.model
        pull = (hessian @ self.onward[..., None])[..., 0]
        self.slope = held.slope + (gradient * self.onward).sum(axis=1)
        self.bend = (pull * self.onward).sum(axis=1)
        normal = step.chart.vector(np.asarray(held.point.normal))
        pull -= normal * ((pull * normal).sum(axis=1) / (normal**2).sum(axis=1))[:, None]
        pull = (pull[:, None, :] @ step.axes)[:, 0]
        #: How the best point moves with the distance, along each axis that the step reaches.
        self.response = np.where(step.taken == step.full, pull / np.abs(step.curvature), 0.0)
        self.slope += (pull * np.where(step.taken == step.full, step.taken, 0.0)).sum(axis=1)
        self.bend += (pull * self.response).sum(axis=1)

    def shift(self, excess: Array) -> Array:
        """Return the change of distance that loses `excess`, or inf if there is none in sight."""
        square = self.slope**2 - 2.0 * self.bend * excess
        fall = np.where(square > 0, np.sqrt(square), np.abs(self.slope)) - self.slope
        return np.where(fall > 0, 2.0 * excess / fall, excess * np.inf)

    def trial(self, shift: Array) -> Array:
        """Return `theta` after the step and the shift."""
        step, shift = self.step, shift[:, None]
        along = step.axes @ (step.taken + self.response * shift)[..., None]
        return step.chart.move(along[..., 0] + self.onward * shift)


def _arrived(step: Step, slope: Array) -> Array:
    """Say whether the height is known well enough: the gentler the slope, the better it must be."""
    # A small radius must not pass for a small gain.
    most = np.maximum(step.gain, np.abs(step.slope * np.clip(step.full, -1, 1)).sum(axis=1) / 2)
    gain = (most - step.noise) / np.minimum(np.abs(slope), 1.0)
    peaked = step.curvature[:, 0] > 0
    near = (np.abs(step.full) < _NEAR) | (np.abs(step.taken) > np.abs(step.full))
    return gain < np.where(peaked, np.where(near.all(axis=1), _LEFT, _SPENT), _SPENT / 10)


@np.errstate(all="ignore")
def pursue(
    evaluate: Evaluate, layout: Layout, start: Array, distance: Array, stride: Array, floor: Array
) -> tuple[Array, Array]:
    """Return the distances at which the profiles fall to `floor`, or NaN, and the points there.

    The search begins at `distance`, which it changes by no more than `stride` at first.
    """
    ends, points = np.full(len(start), np.nan), start.copy()
    held = evaluate(start, distance, np.arange(len(start)))
    active = np.flatnonzero(held.point.usable)
    held, x, stride = held.take(active), distance[active], 2.0 * stride[active]
    radius = np.full(len(active), FIRST_RADIUS)
    for _ in range(_STEPS if len(active) else 0):
        value, wanted = held.point.value, floor[active]
        settled = np.abs(value - wanted) < _SETTLED
        step = Step(layout, held.point, radius, hasten=settled if settled.any() else None)
        parabola, excess = _Parabola(step, held), value + step.gain + step.left / 2 - wanted
        full = parabola.shift(excess)
        longest = np.minimum(stride, radius / np.abs(parabola.response).max(axis=1))
        shift = np.clip(full, -np.minimum(longest, _RETREAT * np.abs(x)), longest)
        shift = np.where(step.gain < np.maximum(np.abs(excess), _KNOWN), shift, 0.0)
        trial = parabola.trial(shift)

        found = (np.maximum(np.abs(excess), np.abs(shift)) < _CLOSE) & (shift == full)
        if found.any():
            found &= _arrived(step, parabola.slope) & (parabola.slope < 0)
            ends[active[found]], points[active[found]] = (x + shift)[found], trial[found]
        going = ~found & (x < distance[active] + _ASTRAY) & (radius > _CRAMPED) & np.isfinite(shift)
        if not going.any():
            break
        keep = slice(None) if going.all() else going

        # The fall that the shift foresees is no gain to keep, but says how far to trust the step.
        fall, bend = parabola.slope * shift, parabola.bend * shift**2 / 2
        promise, foreseen = step.gain + np.abs(fall) + np.abs(bend), value + step.gain + fall + bend
        length = np.maximum(step.length, np.abs(parabola.response * shift[:, None]).max(axis=1))
        active, held, noise = active[keep], held.take(keep), step.noise[keep]
        x, shift, stride, radius = x[keep], shift[keep], stride[keep], radius[keep]
        new = evaluate(trial[keep], x + shift, active)
        kept = 1.0 + (new.point.value - foreseen[keep] + 10.0 * noise) / promise[keep]
        kept = np.where(new.point.usable, kept, -1.0)
        if not (kept >= 0).all():
            new.put(~(kept >= 0), held)
        held, x = new, np.where(kept >= 0, x + shift, x)
        radius = np.where(length[keep] > 0, resized(radius, length[keep], kept), radius)
        # A small shift beside a long step is not to blame for a poor result.
        tested = ((promise > 2.0 * step.gain) & (step.left == 0))[keep]
        stride = np.where(tested, resized(stride, np.abs(shift), kept), stride)
    return ends, points
