"""Where the supremum lies when it is no maximum, and which parameters ran off on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import significant_signs
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.boundary.ridge import Ridge
from burrmodels.maximum.boundary.separation import separation
from burrmodels.quantities.base import Parameters

# A parameter whose whole curvature is below this no longer matters.
_NO_CURVATURE = 1e-12


@dataclass(frozen=True, eq=False)
class Edge:
    """What a search found at the boundary, for each of B samples.

    Attributes
    ----------
    start, end : (B, p)
        Where the search began and ended.
    present : (B,)
        Whether the supremum is at an edge, named or not.
    limits
        The fit at every limit that is within reach, whether or not it won.
    reached : (B,)
        The number among `limits` of the one that holds the supremum, or -1.
    runs : (B, p)
        +1 or -1 for each parameter that ran off, NaN for one that no longer matters, else 0.
    """

    likelihood: Likelihood
    start: Array
    end: Array
    present: Array
    limits: list[LimitFit]
    reached: Array
    runs: Array

    def name(self, sample: int) -> str | None:
        """Return the name of a sample's limit, "edge" for one without a name, or None."""
        if self.reached[sample] >= 0:
            return self.limits[self.reached[sample]].approach.limit.name
        return "edge" if self.present[sample] or self.runs[sample].any() else None

    @cached_property
    def on_ridge(self) -> Array:
        """Whether each sample is at an edge at which no limiting law describes the lifetime."""
        has_law = np.array([*(limit.approach.is_lifetime_law for limit in self.limits), False])
        return self.present & ~has_law[self.reached]

    @cached_property
    def ridge(self) -> Ridge:
        """The ridge of the samples `on_ridge`."""
        samples = np.flatnonzero(self.on_ridge)
        return Ridge(self.likelihood, self.end[samples], self.start[samples], samples)

    @property
    def thresholds(self) -> list[LimitFit]:
        """The limits whose scale is an end of their support."""
        return [limit for limit in self.limits if limit.approach.is_threshold]

    def with_runs(self, hessian: Array) -> Edge:
        """Return the same edge with `runs` worked out, given the Hessians (B, p, p) at `end`."""
        layout = self.likelihood.layout
        runs = np.zeros(self.end.shape)
        if self.on_ridge.any():
            runs[self.on_ridge] = self.ridge.runs(Parameters.of(layout))
        if not layout.plain:
            # A part or a component can vanish, and its other parameters then do nothing.
            axes = np.linalg.inv(layout.transform) * np.linalg.norm(layout.transform, axis=1)
            curvature = np.abs(np.einsum("ji,bjk,ki->bi", axes, hessian, axes))
            runs[(curvature < _NO_CURVATURE) & (runs == 0) & self.on_ridge[:, None]] = np.nan
        for number, limit in enumerate(self.limits):
            there = self.reached == number
            if there.any():
                runs[there] = limit.approach.runs(limit.far_point[there])
            if there.any() and limit.approach.is_threshold:
                # A group that never fails is content with any threshold beyond its survivors.
                runs += significant_signs(separation(self.likelihood, there).onward, layout)
        return replace(self, runs=runs)
