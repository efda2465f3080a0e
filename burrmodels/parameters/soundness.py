"""Hand a user's law, at given coordinates, to its family's check."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.parameters.layout import Layout

# The law is looked at on this many times, from this share of the first to the last.
_TIMES = 200
_BEFORE = 1e-6


@np.errstate(all="ignore")
def check_law(layout: Layout, theta: Array, exog: Array | None, times: Array | None) -> None:
    """Raise if the family is no distribution at `theta` (1, p), for one row of covariates.

    It is looked at from well before `times` up to the last of them or, for None, everywhere.
    """
    family = layout.family
    if family.check is None or (times is not None and not len(times)):
        return
    grid = np.empty(0)
    if times is not None:
        grid = np.geomspace(_BEFORE * times.min(), times.max(), _TIMES)
    exogs = [exog]
    if layout.components is not None:
        exogs = [layout.components.exog_of(exog, j) for j in range(len(layout.labels))]
    for own in exogs:
        values = layout.stacked.at(theta, layout.stacked.designs(own)).values
        params = {
            name: float(family.law.link(name).natural(np.mean(values[name])))
            for name in family.parameters
        }
        family.check(grid, params)
