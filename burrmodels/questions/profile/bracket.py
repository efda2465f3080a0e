"""The sure way to the end of a profile interval: step outward, then close in on it.

Every trial is a whole constrained maximisation on every branch. The root-finder is Newton's method
on the likelihood root, with bisection wherever a step would leave the bracket.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.profile.sought import Sought

_ITERATIONS = 80

# An end that lies further out than this, on the link scale, is open.
_FURTHEST = 100.0
# Laws whose mean is this much further out barely have one, and cannot be told from those without.
_FURTHEST_MEAN = 10.0
# An end is also open if the root is still below the first of these at the second's distance,
_NO_FALL = 0.01
_NO_FALL_DISTANCE = 40.0
# or if it has risen, and then changes by less than the first of these over the second's stretch.
_LEVEL = 1e-5
_LEVEL_STRETCH = 2.0

# A target may be missed only because the jump was long, so it gets this many more chances.
_CHANCES = 6

# A root this near the cut-off has reached it; is one Newton step from the end; and is the end.
_REACHED = 1e-3
_ONE_STEP = 1e-4
_EXACT = 1e-7
# A bracket this narrow, as a share of its distance, holds a jump of the profile.
_JUMP = 1e-7

# A profile that has fallen by less than this share of the drop is inside, and need not be exact.
_WELL_INSIDE = 0.9

# At a threshold the slope can mislead. Newton's method is trusted only while each step leaves less
# than this share of the last miss.
_PROGRESS = 0.5

# A climb from a poor start can stop short, and so put its target outside by mistake. If the profile
# still seems to go on once the search is this near, that target is tried again.
_RETRY_DISTANCE = 0.25
# After such a mistake no step is longer than this.
_WARY_STRIDE = 1.0


class _Brackets:
    """What is known of each of b ends. In the methods, `active` lists those that were just tried.

    Attributes
    ----------
    low, high
        The furthest distance known to be inside, and the nearest known to be outside.
    at_low, drift
        The best point at `low`, and how fast that moves with the distance.
    warm
        The last point that was not far below the cut-off.
    crossed
        Whether the profile has been seen to reach the cut-off.
    wary, confirmed
        Whether a target was once put outside by mistake; and whether `high` has been tried twice.
    mark, root_at_mark
        A distance inside, with its root, against which to see whether the profile is level.
    misses
        How often a target could not be met.
    last_miss
        How far the root was from the cut-off before the last step, if that was Newton's.
    """

    def __init__(self, sought: Sought, start: Array, furthest: Array):
        count = len(start)
        self.cutoff = sought.cutoff
        self.first = sought.first
        self.furthest = furthest
        self.stride = sought.stride.copy()
        self.low = np.zeros(count)
        self.high = np.full(count, np.inf)
        self.at_low = start.copy()
        self.drift = np.zeros(start.shape)
        self.warm = start.copy()
        self.crossed = np.zeros(count, bool)
        self.wary = np.zeros(count, bool)
        self.confirmed = np.zeros(count, bool)
        self.mark = np.zeros(count)
        self.root_at_mark = np.zeros(count)
        self.misses = np.zeros(count, int)
        self.last_miss = np.full(count, np.inf)

    def start_at(self, active: Array, distance: Array) -> Array:
        """Return the points to climb from: if wary, on the line through the last two inside."""
        ahead = self.at_low[active] + self.drift[active] * (distance - self.low[active])[:, None]
        return np.where(self.wary[active, None], ahead, self.warm[active])

    def forget_mistakes(self, active: Array, distance: Array, inside: Array) -> None:
        """Reopen each bracket whose outer end has turned out to be inside."""
        mistaken = active[inside & (distance >= self.high[active])]
        self.high[mistaken] = np.inf
        self.crossed[mistaken] = False
        self.wary[mistaken] = True

    def is_open(self, active: Array, distance: Array, root: Array, inside: Array) -> Array:
        """Say which profiles will never reach the cut-off."""
        stretched = inside & (distance - self.mark[active] > _LEVEL_STRETCH)
        levelled = stretched & (np.abs(root - self.root_at_mark[active]) < _LEVEL)
        never_fell = distance - self.first[active] > _NO_FALL_DISTANCE
        level = np.where(root > _NO_FALL, levelled, never_fell)
        self.mark[active[stretched]] = distance[stretched]
        self.root_at_mark[active[stretched]] = root[stretched]
        too_far = inside & (distance >= self.furthest[active])
        return (level | too_far) & np.isinf(self.high[active])

    def narrow(self, active: Array, distance: Array, root: Array, theta: Array) -> None:
        """Move `low` or `high` to the distances that were tried."""
        cutoff = self.cutoff[active]
        met = root < np.inf
        inside = root < cutoff
        self.misses[active] += ~met
        outside = ~inside & (met | (self.misses[active] > _CHANCES))
        self.confirmed[active] |= outside & (distance == self.high[active])
        advance = distance - self.low[active]
        further = inside & (advance > 0)
        self.drift[active[further]] = ((theta - self.at_low[active]) / advance[:, None])[further]
        self.at_low[active[inside]] = theta[inside]
        self.low[active[inside]] = distance[inside]
        self.high[active[outside]] = distance[outside]
        self.crossed[active] |= met & (root > cutoff - _REACHED)
        near = root < 2.0 * cutoff + 1.0
        self.warm[active[near]] = theta[near]

    def next_distance(
        self, active: Array, distance: Array, root: Array, slope: Array
    ) -> tuple[Array, Array]:
        """Return the distances to try next, and whether each is close enough to be the end."""
        cutoff = self.cutoff[active]
        low = self.low[active]
        high = self.high[active]
        inside = root < cutoff
        # The root r has the slope -slope / r, since r² / 2 is the fall of the profile.
        newton = distance - (cutoff - root) * root / slope
        within = (root < np.inf) & (newton > low) & (newton < high)
        miss = np.abs(root - cutoff)
        trusted = within & ((miss < _PROGRESS * self.last_miss[active]) | (miss < _ONE_STEP))
        self.last_miss[active] = np.where(trusted, miss, np.inf)
        halfway = (low + np.where(inside, high, distance)) / 2.0
        longest = np.where(self.wary[active], _WARY_STRIDE, np.inf)
        stride = self.stride[active] = np.minimum(2.0 * self.stride[active], longest)
        onward = np.clip(np.where(trusted, newton, halfway), distance - stride, distance + stride)
        retry = inside & ~within & ~self.confirmed[active] & (high - distance <= _RETRY_DISTANCE)
        onward = np.where(retry, high, np.minimum(onward, self.furthest[active]))

        jump = high - low < _JUMP * (1.0 + distance)
        exact = miss < _EXACT
        return np.where(exact, distance, onward), exact | jump | (within & (miss < _ONE_STEP))


def bracket(profile: Profile, sought: Sought, start: Array | None = None) -> tuple[Array, Array]:
    """Return the distances (b,) at which the roots reach the cut-offs, or inf, and the points.

    The climbs begin at `start` (b, p), or else well inside the family.
    """
    start = profile.fit.interior[sought.sample] if start is None else start
    upper_mean = profile.quantities.kind.is_moment & (sought.unit > 0)
    furthest = sought.first + np.where(upper_mean, _FURTHEST_MEAN, _FURTHEST)
    known = _Brackets(sought, start, furthest)
    distances = sought.first.copy()
    active = np.arange(len(distances))
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        some = sought.take(active)
        distance = distances[active]
        warm = known.start_at(active, distance)
        well_inside = profile.fit.llf[some.sample] - _WELL_INSIDE * some.drop
        value, slope, theta = profile.maximum(
            some.problems, some.target(distance), some.drop, warm, well_inside
        )
        root = profile.root(some.sample, value)
        inside = root < some.cutoff
        known.forget_mistakes(active, distance, inside)
        is_open = known.is_open(active, distance, root, inside)
        known.narrow(active, distance, root, theta)
        onward, found = known.next_distance(active, distance, root, slope * some.unit)
        distances[active] = np.where(is_open, np.inf, onward)
        active = active[~(is_open | found)]
    distances[active] = known.high[active]
    # Where the profile was never seen to reach the cut-off, nothing bounds the quantity.
    return np.where(known.crossed, distances, np.inf), known.warm
