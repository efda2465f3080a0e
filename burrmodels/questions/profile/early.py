"""Ends for a quantity at a time before the fitted threshold, where its link is infinite.

Reliability there is 1, but a lower threshold may fit the data well enough. So the search begins at
the lower end of the threshold's own interval.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.questions.profile.bracket import bracket
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.profile.sought import Sought

#: The threshold's interval is this share of the cut-off, so that its end lies inside the region.
WITHIN = 0.999
# The first step from there, on the link scale.
_STRIDE = 0.5


def mend_early_ends(
    profile: Profile, lowest: Array, cutoffs: Array, wanted: Array, ends: Array, points: Array
) -> None:
    """Fill in `ends` and `points`, given the points (B, p) with the `lowest` threshold."""
    link = profile.quantities.link(profile.layout, lowest)
    signs = np.array([-1.0, 1.0])[:, None, None]
    todo = wanted & (signs * ends == -np.inf) & np.isfinite(link)
    side, sample, quantity = np.nonzero(todo)
    stride = np.full(len(side), _STRIDE)
    centre = link[sample, quantity]
    sought = Sought(sample, quantity, centre, 2.0 * side - 1.0, cutoffs[todo], 0.0 * stride, stride)
    distance, found = bracket(profile, sought, lowest[sample])
    ends[todo] = sought.target(distance)
    points[todo] = found
