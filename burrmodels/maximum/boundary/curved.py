"""The approach to a limit that lies along a curved `Path`."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Limit
from burrmodels.families.path import Path
from burrmodels.maximum.boundary.approach import FAR_DEPTH, Approach, significant_signs
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# Over the last unit of depth, a predictor that runs off moves by more than this.
_RUNNING = 1e-3
# The step of the central differences by which the limit's shapes give the family's.
_NUDGE = 1e-6


class CurvedApproach(Approach):
    """The path sets the shapes, and c and the scale follow. A part still vanishes by `step`."""

    def __init__(self, limit: Limit, outer: Layout):
        super().__init__(limit, outer)
        assert limit.path is not None
        self.path: Path = limit.path
        self._shapes = outer.family.law.shapes
        self._of_parts = {k: v for k, v in limit.step.items() if k not in outer.family.shapes}
        self.dropped = [*self._shapes, *self._of_parts]
        self._own_shapes = [self.layout.index[role] for role in limit.family.law.shapes]

    def _shapes_of(self, theta: Array) -> list[Array]:
        return [self.outer.typical(theta, role) for role in self._shapes]

    def depth(self, theta: Array) -> Array:
        depth = self.path.depth(*self._shapes_of(theta))[:, 0]
        for role, speed in self._of_parts.items():
            depth = np.minimum(depth, (theta - self.origin)[:, self.outer.index[role]] / speed)
        return depth

    def shapes_at(self, depth: float) -> dict[str, float]:
        values = dict(zip(self._shapes, self.path.shapes(depth), strict=True))
        values |= {role: depth * speed for role, speed in self._of_parts.items()}
        return {role: float(self.outer.link_of(role).natural(x)) for role, x in values.items()}

    def _shift(self, theta: Array, gap: float = 0.0) -> Array:
        outer = self.outer
        shapes = self._shapes_of(theta)
        in_w = self.path.frame(*shapes)[0] + self.limit.threshold * gap * self.path.knee(*shapes)
        return -in_w * outer.reach(theta)[:, outer.location] * np.asarray(outer.constant)

    def _stretch(self, theta: Array) -> Array:
        """Return the family's coordinates of c less the limit's."""
        return self.path.frame(*self._shapes_of(theta))[1] * self.outer.along(self.outer.exponent)

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        outer = self.outer
        theta = np.tile(self.origin, (len(limit_theta), 1))
        for role in self._kept:
            theta[:, outer.where[role]] = limit_theta[:, self.layout.where[role]]
        shapes = self.path.shapes(depth, *limit_theta.T[self._own_shapes])
        for role, value in zip(self._shapes, shapes, strict=True):
            theta[:, outer.index[role]] = value
        for role, speed in self._of_parts.items():
            theta[:, outer.index[role]] += depth * speed
        theta += self._stretch(theta)
        theta[:, outer.location] += self._shift(theta, gap)
        return theta

    def project(self, theta: Array) -> Array:
        unframed = theta - self._stretch(theta)
        unframed[:, self.outer.location] -= self._shift(theta)
        limit_theta = np.empty((len(theta), self.layout.size))
        for role in self._kept:
            limit_theta[:, self.layout.where[role]] = unframed[:, self.outer.where[role]]
        own = self.path.of_limit(*self._shapes_of(theta))
        for position, value in zip(self._own_shapes, own, strict=True):
            limit_theta[:, position] = value[:, 0]
        return limit_theta

    def runs(self, far_point: Array) -> Array:
        outer = self.outer
        limit_theta = self.project(far_point)
        change = self.embed(limit_theta, FAR_DEPTH) - self.embed(limit_theta, FAR_DEPTH - 1.0)
        runs = np.zeros(change.shape)
        for role, span in outer.where.items():
            own = np.zeros(change.shape)
            own[:, span] = change[:, span]
            if role == SCALE:
                own[:, span] /= self.layout.reach(limit_theta)[:, self.layout.location].mean()
            running = np.abs(own).max(axis=1, keepdims=True) > _RUNNING
            runs += np.where(running, significant_signs(own, outer), 0.0)
        return runs

    def restate(self, linear: Array) -> tuple[Array, Array]:
        """Where the limit has shapes of its own, the family's and its c are functions of them."""
        ours, slopes = super().restate(linear)
        if not self._own_shapes:
            return ours, slopes
        outer = self.outer

        def at(point: Array) -> Array:
            return outer.to_linear(self.embed(self.layout.from_linear(point), FAR_DEPTH))

        changed = np.any([outer.of_role(role) for role in outer.family.shapes], axis=0)
        ours[:, changed] = at(linear)[:, changed]
        for j, nudge in enumerate(_NUDGE * np.eye(linear.shape[1])):
            difference = at(linear + nudge) - at(linear - nudge)
            slopes[:, changed, j] = difference[:, changed] / (2 * _NUDGE)
        return ours, slopes
