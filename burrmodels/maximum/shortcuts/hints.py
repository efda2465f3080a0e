"""What the fit of one sample tells the refits of samples that are drawn from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.boundary.limit_fit import MARGIN
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.newton import PRECISION, ROUGH_PRECISION, Status

# No refit reaches a limit that lies this far below the maximum, which is ten standard errors,
_FAR_BELOW = 50.0
# if that is not the doing of a few units: about this many failures lie where the two laws part.
_MANY_FAILURES = 200.0


class Hint(NamedTuple):
    """A `start` (B, p) as good as the default, and the names of limits too `far` to fit.

    `precision` is the length of a Newton step that counts as arrival.
    """

    start: Array | None = None
    far: frozenset[str] = frozenset()
    precision: float = PRECISION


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
        parted = failures * np.exp(-way.depth(theta)[0])
        if gap > _FAR_BELOW and parted > _MANY_FAILURES:
            far.add(way.limit.name)
    if not clear_of_limits:
        return Hint(far=frozenset(far))
    return Hint(theta, frozenset(far), ROUGH_PRECISION)
