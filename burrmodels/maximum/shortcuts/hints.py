"""What the fit of one sample tells the refits of samples that are drawn from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.boundary.limit_fit import MARGIN
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.newton import Status

# No refit reaches a threshold that lies this far below the maximum, which is ten standard errors,
_FAR_BELOW = 50.0
# if the fitted law also puts about this many failures in the knee that the threshold would cut off.
_IN_THE_KNEE = 200.0


class Hint(NamedTuple):
    """A `start` (B, p) as good as the default, and the names of limits too `far` to fit."""

    start: Array | None = None
    far: frozenset[str] = frozenset()


def hint_from(original: Fit, sample: int) -> Hint:
    """Return the hint of one sample of a fit."""
    if original.status[sample] != Status.CONVERGED or original.groups:
        return Hint()
    theta = original.theta[sample, None]
    failures = original.likelihood.rows.failures[sample]
    far = set()
    clear_of_limits = True
    for limit in original.edge.limits:
        way = limit.approach
        gap = original.llf[sample] - limit.llf[sample]
        clear_of_limits &= bool(gap > MARGIN)
        in_the_knee = failures * np.exp(-way.depth(theta)[0])
        if way.is_threshold and gap > _FAR_BELOW and in_the_knee > _IN_THE_KNEE:
            far.add(way.limit.name)
    return Hint(theta if clear_of_limits else None, frozenset(far))
