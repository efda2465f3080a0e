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
    x, stride, warm = first.copy(), ends.stride.copy(), start.copy()
    low, high, root_low = np.zeros(count), np.full(count, np.inf), np.zeros(count)
    misses, crossed, active = np.zeros(count, int), np.zeros(count, bool), np.arange(count)
    far = first + np.where(of_mean & (ends.unit > 0), _FAR_MEAN, _FAR)
    for _ in range(_STEPS):
        if not len(active):
            break
        a, here = active, x[active]
        root, slope, theta = profile(ends.take(a), here, warm[a])
        met, inside = root < np.inf, root < cutoff[a]

        levelled = inside & (np.abs(root - root_low[a]) < _FLAT) & (here - low[a] > _STRETCH)
        level = np.where(root > _FALLEN, levelled, here - first[a] > _STILL_LEVEL)
        opened = (level | inside & (here >= far[a])) & np.isinf(high[a])

        misses[a] += ~met
        outside = ~inside & (met | (misses[a] > _CHANCES))
        low[a], high[a] = np.where(inside, here, low[a]), np.where(outside, here, high[a])
        crossed[a] |= met & (root > cutoff[a] - _REACHED)
        root_low[a] = np.where(inside, root, root_low[a])
        near = root < 2.0 * cutoff[a] + 1.0
        warm[a[near]] = theta[near]

        newton = here - (cutoff[a] - root) * root / slope
        sane = met & (newton > low[a]) & (newton < high[a])
        halfway = (low[a] + np.where(inside, high[a], here)) / 2.0
        stride[a] *= 2.0
        onward = np.clip(np.where(sane, newton, halfway), here - stride[a], here + stride[a])
        miss = np.abs(root - cutoff[a])
        settled = (sane & (miss < _ONE_STEP)) | (high[a] - low[a] < _JUMP * (1.0 + here))
        x[a] = np.select([opened, miss < _EXACT], [np.inf, here], np.minimum(onward, far[a]))
        active = a[~(opened | settled | (miss < _EXACT))]
    x[active] = high[active]
    # Where the profile was never seen to reach the cut-off, nothing bounds the quantity.
    return np.where(crossed, x, np.inf), warm
