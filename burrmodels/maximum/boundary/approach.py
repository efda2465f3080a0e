"""The way from a family to one of its limits.

A limit's `step` says how fast the logarithm of each shape runs off. The depth of a point is how
many such steps it has gone: log k on the way to the Weibull limit, and -log k toward Pareto's.
A far point is one so deep that its law equals the limit to rounding. Simulation and profiling
use that point, and so need no second path for limits.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Limit
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

#: The depth of a far point.
FAR_DEPTH = 30.0

# A change below this share of the largest is rounding.
_ROUNDING = 1e-6


def significant_signs(direction: Array, layout: Layout) -> Array:
    """Return the sign of each public parameter's change along `direction` (B, p), or 0."""
    change = direction @ layout.transform.T / np.linalg.norm(layout.transform, axis=1)
    largest = np.abs(change).max(axis=1, keepdims=True, initial=0.0)
    return np.where(np.abs(change) > _ROUNDING * largest, np.sign(change), 0.0)


class Approach:
    """A `limit` that the layout `outer` can reach.

    Attributes
    ----------
    layout
        The limiting law's own parameters.
    dropped
        The roles that run off, and that the limit lacks.
    step : (p,)
        The change of `theta` for one unit of depth.
    """

    #: Whether the limit's law is the lifetime's, so that questions can be put to it.
    is_lifetime_law = True

    def __init__(self, limit: Limit, outer: Layout):
        self.limit = limit
        self.outer = outer
        self.layout = outer.with_family(limit.family, [*limit.step])
        self.dropped = [role for role in limit.step if not self.layout.free(role)]
        #: `theta` at a depth of 0, in the coordinates that run off.
        self.origin = np.zeros(outer.size)
        self.step = np.sum([speed * outer.along(k) for k, speed in limit.step.items()], axis=0)

    @staticmethod
    def exists(limit: Limit, layout: Layout) -> bool:
        """Say whether the fixed parameters and the covariates leave a limit within reach."""
        roles = layout.predictors
        shapes = layout.family.law.shapes
        if (limit.path or limit.rounded) and not layout.index.keys() >= {*shapes}:
            return False
        lost = [role for role in layout.family.law.shapes if role not in limit.family.parameters]
        lost += [role for role in limit.step if role not in layout.family.shapes]
        can_run_off = all(roles[role].constant is not None for role in limit.step)
        alike = all(roles[role].uniform for role in (*lost, *limit.shift))
        if not (can_run_off and alike):
            return False
        # Every unit's scale must follow at the pace of its own c.
        c = roles[layout.exponent]
        can_follow = c.uniform or (len(c.names) == len(layout.blocks) and not c.offset_varies)
        if limit.path and c.constant is None:
            return False
        return not (limit.shift or limit.path) or (layout.constant is not None and can_follow)

    def from_origin(self, values: Mapping[str, Array]) -> Approach:
        """Return the same way, with the depth of some roles counted from the least of `values`."""
        moved = {role: values[role].min() for role in self.dropped if role in values}
        if not moved:
            return self
        other = copy.copy(self)
        other.origin = np.sum([value * self.outer.along(role) for role, value in moved.items()], 0)
        return other

    @property
    def _kept(self) -> list[str]:
        """The free roles that the family and the limit share."""
        return [
            role for role in self.layout.where if self.layout.free(role) and self.outer.free(role)
        ]

    @cached_property
    def is_threshold(self) -> bool:
        """Whether the limit's scale is an end of its support, or a corner. Others are smooth."""
        return bool(self.limit.threshold or self.limit.rounded)

    @property
    def keeps_family(self) -> bool:
        """Whether only a part vanishes at the limit."""
        return self.limit.family is self.outer.family

    def likelihood(self, outer: Likelihood) -> Likelihood:
        """Return the limit's likelihood of the same rows."""
        return outer.with_layout(self.layout)

    def depth(self, theta: Array) -> Array:
        """Return how far (B,) each point of the family has gone toward this limit."""
        index = self.outer.index
        step = self.limit.step
        theta = theta - self.origin
        return reduce(np.minimum, [theta[:, index[role]] / step[role] for role in self.dropped])

    def shapes_at(self, depth: float) -> dict[str, float]:
        """Return the values, at this depth, of the shapes that the limit lacks."""
        return {role: float(np.exp(depth * self.limit.step[role])) for role in self.dropped}

    def _shift(self, theta: Array, gap: float = 0.0) -> Array | float:
        """Return the family's location less the limit's."""
        outer = self.outer
        if outer.constant is None:
            return 0.0
        in_w = sum(sign * outer.typical(theta, role) for role, sign in self.limit.shift.items())
        per_w = outer.reach(theta)[:, outer.location]
        return (in_w - self.limit.threshold * gap) * per_w * outer.constant

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        """Return the family's points (B, p) at `depth` on the way to the limit's `limit_theta`.

        A threshold is moved away from the data by `gap` in w, so that the first failure lies
        clear of the rounded knee that the family still has there.
        """
        theta = np.tile(self.origin + depth * self.step, (len(limit_theta), 1))
        for role in self._kept:
            theta[:, self.outer.where[role]] += limit_theta[:, self.layout.where[role]]
        theta[:, self.outer.location] += self._shift(theta, gap)
        return theta

    def project(self, theta: Array) -> Array:
        """Undo `embed`: return the limit's parameters for points of the family near it."""
        at_depth_0 = theta - self.depth(theta)[:, None] * self.step
        at_depth_0[:, self.outer.location] -= self._shift(theta)
        limit_theta = np.empty((len(theta), self.layout.size))
        for role in self._kept:
            limit_theta[:, self.layout.where[role]] = at_depth_0[:, self.outer.where[role]]
        return limit_theta

    def runs(self, far_point: Array) -> Array:
        """Return for each free parameter +1 or -1 if it runs off, NaN if it is lost, else 0."""
        outer = self.outer
        direction = np.tile(self.step, (len(far_point), 1))
        speed = self.limit.scale_speed
        if speed and outer.constant is not None:
            # Groups with a c of their own run off at different speeds, so their differences do too.
            per_w = outer.reach(far_point)[:, outer.location]
            direction += speed * outer.along(SCALE)
            direction[:, outer.location] *= per_w / per_w.max(axis=1, keepdims=True)
        runs = significant_signs(direction, outer)
        named = (*self.limit.step, *self.limit.shift, *self.layout.where)
        for role in outer.family.law.shapes:
            if role not in named:
                runs[:, outer.of_role(role)] = np.nan
        return runs

    def restate(self, linear: Array) -> tuple[Array, Array]:
        """Return the family's parameters that the limit's give, and their derivatives (B, p, q).

        Both sets are on the scales of their links. One that the limit lacks is NaN.
        """
        same = np.equal.outer(*(np.array(x.names, object) for x in (self.outer, self.layout)))
        ours = np.where(same.any(axis=1), linear[:, same.argmax(axis=1)], np.nan)
        return ours, np.tile(same.astype(float), (len(linear), 1, 1))
