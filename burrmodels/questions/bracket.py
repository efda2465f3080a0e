"""The sure way to the end of a profile interval: step outward, then close in by Newton."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array

_STEPS = 80

# An end that lies further out than this, on the link scale, is open.
_FAR = 100.0

# So is one whose root is still below _FALLEN this far out.
_STILL_LEVEL, _FALLEN = 40.0, 0.01

# And one whose root changes by less than _FLAT over a stretch this long.
_STRETCH, _FLAT = 2.0, 1e-5

# Laws whose mean is this much further out barely have one, and cannot be told from those without.
_FAR_MEAN = 10.0

# A target may be missed only because the jump was long, so it gets this many more chances.
_CHANCES = 6

# A root this near the cut-off has reached it; is one Newton step from the end; and is the end.
_REACHED, _ONE_STEP, _EXACT = 1e-3, 1e-4, 1e-7

# A bracket this narrow, as a share of its distance, holds a jump of the profile.
_JUMP = 1e-9

# A climb from a poor start can stop short, and so put its target outside by mistake. If the profile
# still seems to go on once the search is this near, that target is tried again. After a mistake no
# step is longer than _WARY, and each starts on the line through the last two points inside.
_RETRY = 0.25
_WARY = 1.0


class Ends(NamedTuple):
    """Ends to find, at `centre` + `unit` × distance. A search begins at the distance `first`."""

    lanes: Array
    quantity: Array
    centre: Array
    unit: Array
    cutoff: Array
    first: Array
    stride: Array

    def take(self, keep: Array) -> Ends:
        """Return some of the ends."""
        return Ends._make(part[keep] for part in self)


#: Takes ends, distances and points to start from. Gives the likelihood root, which is inf where
#: the target was not met, the profile's slope by distance, and the point.
Profile = Callable[[Ends, Array, Array], tuple[Array, Array, Array]]


def bracket(profile: Profile, ends: Ends, start: Array, of_mean: bool) -> tuple[Array, Array]:
    """Return the distances at which the roots reach the cut-offs, or inf, and the points there."""
    cutoff, first, count = ends.cutoff, ends.first, len(start)
    distance = first.copy()
    stride = ends.stride.copy()
    wary = np.zeros(count, bool)
    warm = start.copy()
    far = first + np.where(of_mean & (ends.unit > 0), _FAR_MEAN, _FAR)
    # The furthest distance known to be inside, and the nearest known to be outside.
    low = np.zeros(count)
    high = np.full(count, np.inf)
    # The best point at `low`, and how fast that moves with the distance.
    at_low = start.copy()
    drift = np.zeros(start.shape)
    # Whether a target outside has been tried again from close by, and stayed outside.
    confirmed = np.zeros(count, bool)
    # A distance inside, with its root, against which to see whether the profile has levelled off.
    mark = np.zeros(count)
    root_at_mark = np.zeros(count)
    misses = np.zeros(count, int)
    crossed = np.zeros(count, bool)
    active = np.arange(count)
    for _ in range(_STEPS):
        if not len(active):
            break
        a, here = active, distance[active]
        ahead = at_low[a] + drift[a] * (here - low[a])[:, None]
        root, slope, theta = profile(ends.take(a), here, np.where(wary[a, None], ahead, warm[a]))
        met = root < np.inf
        inside = root < cutoff[a]

        mistaken = a[inside & (here >= high[a])]
        high[mistaken], crossed[mistaken], wary[mistaken] = np.inf, False, True

        stretched = inside & (here - mark[a] > _STRETCH)
        levelled = stretched & (np.abs(root - root_at_mark[a]) < _FLAT)
        level = np.where(root > _FALLEN, levelled, here - first[a] > _STILL_LEVEL)
        opened = (level | inside & (here >= far[a])) & np.isinf(high[a])
        mark[a[stretched]], root_at_mark[a[stretched]] = here[stretched], root[stretched]

        misses[a] += ~met
        outside = ~inside & (met | (misses[a] > _CHANCES))
        confirmed[a] |= outside & (here == high[a])
        further = inside & (here > low[a])
        drift[a[further]] = ((theta - at_low[a]) / (here - low[a])[:, None])[further]
        at_low[a[inside]], low[a[inside]] = theta[inside], here[inside]
        high[a] = np.where(outside, here, high[a])
        crossed[a] |= met & (root > cutoff[a] - _REACHED)
        near = root < 2.0 * cutoff[a] + 1.0
        warm[a[near]] = theta[near]

        newton = here - (cutoff[a] - root) * root / slope
        sane = met & (newton > low[a]) & (newton < high[a])
        halfway = (low[a] + np.where(inside, high[a], here)) / 2.0
        stride[a] = np.minimum(2.0 * stride[a], np.where(wary[a], _WARY, np.inf))
        onward = np.clip(np.where(sane, newton, halfway), here - stride[a], here + stride[a])
        retry = inside & ~sane & ~confirmed[a] & (high[a] - here <= _RETRY)
        onward = np.where(retry, high[a], np.minimum(onward, far[a]))
        miss = np.abs(root - cutoff[a])
        settled = (sane & (miss < _ONE_STEP)) | (high[a] - low[a] < _JUMP * (1.0 + here))
        distance[a] = np.select([opened, miss < _EXACT], [np.inf, here], onward)
        active = a[~(opened | settled | (miss < _EXACT))]
    distance[active] = high[active]
    # Where the profile was never seen to reach the cut-off, nothing bounds the quantity.
    return np.where(crossed, distance, np.inf), warm
