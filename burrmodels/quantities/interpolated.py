"""The quick way to a costly mean over many units, for the draws of a posterior.

Units that differ only in their scale lie on one smooth curve in it, so a few points of that serve
for all. The error is far below that of sampling; where it would not be, every unit is evaluated.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from burrmodels._types import Array
from burrmodels.families.jet import Number
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.composite import Average, Contrast
from burrmodels.quantities.law import RestrictedMean

_NODES = chebyshev.chebpts1(16)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
# The last two terms of the series bound its error on the link scale, and must be below this.
_SMALL = 5e-4
# It pays from this many kinds of unit on.
_MANY = 4 * len(_NODES)


def _lasting_roles(layout: Layout) -> set[str]:
    """Return the roles that set the share of the units that never fail."""
    return {role for part in layout.parts if part.defective for role in part.parameters}


@dataclass(frozen=True, eq=False)
class _Interpolated(Average):
    @property
    def cost(self) -> int:
        return int(self.units.cost * len(_NODES) + len(self.shares))

    def _links(self, layout: Layout, theta: Array, jets: bool) -> tuple[Number, Point]:
        if jets:
            return super()._links(layout, theta, jets)
        at = layout.at(theta, layout.designs(self.units.exog))
        location = at.values[SCALE]
        low = location.min(axis=1, keepdims=True)
        high = location.max(axis=1, keepdims=True)
        middle = (high + low) / 2
        half = np.maximum((high - low) / 2, np.finfo(float).tiny)
        one = replace(self.units.part(slice(1)), points=self.points)
        designs = dict(layout.designs(one.exog))
        designs[SCALE] = np.zeros((1, theta[:, layout.location].shape[1])), middle + half * _NODES
        life = layout.at(theta, designs).lifetime
        mixed = _lasting_roles(layout) & layout.columns.roles.keys()
        series = _TO_SERIES @ one.of_lifetime(life.failing() if mixed else life).T
        link = chebyshev.chebval((location - middle) / half, series[..., None], tensor=False)
        if mixed:
            link = at.lifetime.limited_mean_of_all(link, np.log(self.points))
        for row in np.flatnonzero(~(np.abs(series[-2:]).sum(axis=0) < _SMALL)):
            own = replace(self, points=self.points[row, None])
            link[row] = Average._links(own, layout, theta[row, None], False)[0]
        return link, at


def for_draws(quantities: Quantities, layout: Layout) -> Quantities:
    """Return the same quantities, in the form that is quickest for many points."""
    if isinstance(quantities, Contrast):
        one, other = (for_draws(side, layout) for side in (quantities.one, quantities.other))
        return replace(quantities, one=one, other=other)
    if type(quantities) is not Average or len(quantities.shares) < _MANY:
        return quantities
    units = quantities.units
    varying = set(layout.columns.roles)
    finite = ((quantities.points > 0) & (quantities.points < np.inf)).all()
    if isinstance(units, RestrictedMean) and units.given is None and finite:
        # Each unit's own chance of never failing can be mixed in afterwards.
        varying -= _lasting_roles(layout)
    one_age = units.given is None or not np.ptp(units.given)
    alike = varying == {SCALE} and one_age and not layout.labels
    return _Interpolated(**vars(quantities)) if alike and units.cost > 1 else quantities
