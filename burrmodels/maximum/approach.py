"""The way from a family to one of its limits.

A limit is also held as a stand-in: a point of the family so far out that the two laws agree to
rounding. Simulation and profiling then need no second code path.
"""

from __future__ import annotations

from functools import lru_cache, reduce

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Limit
from burrmodels.families.burr3 import POWER
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout

#: The depth, in log units, at which a point of the family stands for its limit.
DEEP = 30.0

# A change below this share of the largest is rounding.
_ROUNDING = 1e-6

# The power law's support ends this share beyond the last window, which may hold a failure.
_ROOM = 1e-12

# Where c varies, a stand-in goes this many times as deep, for the units whose c is least.
_UNEVEN = 4.0


def significant_signs(direction: Array, layout: Layout, share: float = _ROUNDING) -> Array:
    """Return the sign of each public parameter's change, or 0 below `share` of the largest."""
    change = direction @ layout.transform.T / np.linalg.norm(layout.transform, axis=1)
    largest = np.abs(change).max(axis=1, keepdims=True, initial=0.0)
    return np.where(np.abs(change) > share * largest, np.sign(change), 0.0)


class Approach:
    """A limit that `outer` can reach, with the limit's own `layout`. Depth is along `step`."""

    #: Whether the limit's law is the lifetime's, so that questions can be put to it.
    answers = True

    def __init__(self, limit: Limit, outer: Layout):
        self.limit, self.outer = limit, outer
        self.layout = outer.with_family(limit.family, [*limit.step])
        self.dropped = [role for role in limit.step if not self.layout.free(role)]
        self.step = np.sum([speed * outer.along(k) for k, speed in limit.step.items()], axis=0)

    @staticmethod
    def exists(limit: Limit, layout: Layout) -> bool:
        """Say whether the fixed parameters and the covariates leave a limit within reach."""
        roles = layout.predictors
        lost = [role for role in layout.family.law.shapes if role not in limit.family.parameters]
        lost += [role for role in limit.step if role not in layout.family.shapes]
        reachable = all(roles[role].constant is not None for role in limit.step)
        if not (reachable and all(roles[role].uniform for role in (*lost, *limit.shift))):
            return False
        # Every unit's scale must follow at the pace of its own c.
        paced = roles["c"].uniform or (
            len(roles["c"].names) == len(layout.blocks) and not roles["c"].offset_varies
        )
        return not limit.shift or (layout.constant is not None and paced)

    def likelihood(self, outer: Likelihood) -> Likelihood:
        """Return the limit's likelihood of the same rows."""
        return outer.with_layout(self.layout)

    def depth(self, theta: Array) -> Array:
        """Return how far each point of the family has gone toward this limit."""
        index, step = self.outer.index, self.limit.step
        return reduce(np.minimum, [theta[:, index[role]] / step[role] for role in self.dropped])

    def shapes_at(self, depth: float) -> dict[str, float]:
        """Return the values, at this depth, of the shapes that the limit lacks."""
        return {role: float(np.exp(depth * self.limit.step[role])) for role in self.dropped}

    def _shift(self, theta: Array, gap: float = 0.0) -> Array | float:
        """Return the family's location less the limit's."""
        outer = self.outer
        if outer.constant is None:
            return 0.0
        total = sum(sign * outer.typical(theta, role) for role, sign in self.limit.shift.items())
        reach = outer.reach(theta)[:, outer.location]
        return (total - self.limit.threshold * gap) * reach * outer.constant

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        """Return the family's point at `depth`, with a threshold eased outward by `gap` in w."""
        theta = np.tile(depth * self.step, (len(limit_theta), 1))
        for role, own in self.layout.where.items():
            if own.stop > own.start:
                theta[:, self.outer.where[role]] += limit_theta[:, own]
        theta[:, self.outer.location] += self._shift(theta, gap)
        return theta

    def project(self, theta: Array) -> Array:
        """Return the limit's parameters for points of the family near it."""
        flat = theta - self.depth(theta)[:, None] * self.step
        flat[:, self.outer.location] -= self._shift(theta)
        limit_theta = np.empty((len(theta), self.layout.size))
        for role, own in self.layout.where.items():
            if own.stop > own.start:
                limit_theta[:, own] = flat[:, self.outer.where[role]]
        return limit_theta

    def runs(self, stand_in: Array) -> Array:
        """Return for each free parameter +1 or -1 if it runs off, NaN if it is lost, else 0."""
        outer, direction = self.outer, np.tile(self.step, (len(stand_in), 1))
        speed = sum(sign * self.limit.step.get(role, 0) for role, sign in self.limit.shift.items())
        if speed and outer.constant is not None:
            # Groups with a c of their own run off at different speeds, so their differences do too.
            reach = outer.reach(stand_in)[:, outer.location]
            direction += speed * outer.along(SCALE)
            direction[:, outer.location] *= reach / reach.max(axis=1, keepdims=True)
        return significant_signs(direction, outer)


class PowerLaw(Approach):
    """Under right truncation, the scale can run to infinity: F ∝ t^c remains within the windows.

    That law holds only among the units that fail in time, which are ever fewer.
    """

    answers = False

    def __init__(self, likelihood: Likelihood):
        outer, rows = likelihood.layout, likelihood.rows
        assert rows.until is not None
        self.limit, self.outer, self.dropped = Limit("power-law", POWER, step={}), outer, []
        law, live = outer.family.law, (rows.count > 0).any(axis=0)
        #: The roles whose product is the exponent, and the one that is fitted.
        self._factors = ["c", *(law.shapes[:1] if law.power < 0 else ())]
        self._carrier = next((role for role in self._factors if outer.free(role)), None)
        zero, top = np.zeros((1, outer.size)), float(rows.until[:, live].max())
        self._known = sum(outer.typical(zero, role).item() for role in self._factors)
        self._log_top = np.log(top) - np.min(likelihood.offset)
        fixed = {"scale": top * (1 + _ROOM)}
        if self._carrier is None:
            fixed["c"] = float(np.exp(self._known))
        own = {} if outer.predictors["c"].uniform else {"c": outer.columns.roles["c"]}
        exog = None if rows.exog is None else rows.exog[live]
        self.layout = Layout(POWER, fixed, exog=exog, columns=Columns(own))

    @staticmethod
    def applies(likelihood: Likelihood) -> bool:
        """Say whether every unit is truncated, and the exponent is a plain c."""
        rows, layout = likelihood.rows, likelihood.layout
        if rows.until is None or layout.constant is None or layout.parts or layout.labels:
            return False
        law, c = layout.family.law, layout.predictors["c"]
        plain_c = c.uniform or (law.power >= 0 and len(c.names) == len(c.parameters))
        plain_power = law.power >= 0 or layout.predictors[law.shapes[0]].uniform
        return bool(plain_c and plain_power and (rows.until[rows.count > 0] < np.inf).all())

    def likelihood(self, outer: Likelihood) -> Likelihood:
        return Likelihood(self.layout, outer.rows)

    def depth(self, theta: Array) -> Array:
        return np.zeros(len(theta))

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        outer, theta = self.outer, np.zeros((len(limit_theta), self.outer.size))
        if not outer.predictors["c"].uniform:
            own = outer.where["c"]
            linear = self.layout.to_linear(limit_theta)
            theta[:, own] = linear @ np.linalg.inv(outer.transform[own, own]).T
        elif self._carrier is not None:
            theta += (limit_theta - self._known) * outer.along(self._carrier)
        reach = outer.reach(theta)[:, outer.location]
        if not outer.predictors["c"].uniform:
            reach = reach * _UNEVEN
        theta[:, outer.location] = (self._log_top + depth * reach) * outer.constant
        return theta

    def runs(self, stand_in: Array) -> Array:
        outer = self.outer
        runs = significant_signs(outer.along(SCALE)[None], outer)[0]
        runs[runs == 0] = np.nan
        if self._carrier is not None and sum(map(outer.free, self._factors)) == 1:
            runs[outer.where[self._carrier]] = 0.0
        return np.tile(runs, (len(stand_in), 1))


@lru_cache(maxsize=32)
def _family_approaches(layout: Layout) -> tuple[Approach, ...]:
    of_parts = (limit for part in layout.parts for limit in part.limits(layout.family))
    limits = (*of_parts, *layout.family.limits)
    return tuple(Approach(each, layout) for each in limits if Approach.exists(each, layout))


def approaches(likelihood: Likelihood) -> list[Approach]:
    """Return the ways to every limit that is within reach, simplest first."""
    truncated = [PowerLaw(likelihood)] if PowerLaw.applies(likelihood) else []
    return [*truncated, *_family_approaches(likelihood.layout)]
