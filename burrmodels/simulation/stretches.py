"""New samples of units whose lives are recorded as several stretches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.per_unit import Complete
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.exceptions import NoSimulationError
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.replicate import Rerun, censoring_times, check_width, whole_counts
from burrmodels.simulation.samples import Units, draw


class RerunStretches(Rerun):
    """Each unit goes through its own stretches, with their covariates, until it fails in one.

    A unit that failed stays in its last stretch until a censoring time like those of the others.
    """

    def __init__(self, layout: Layout, rows: Rows, sampling: Sampling):
        if not only_right_censored(rows):
            raise NoSimulationError(
                "id cannot go with a method that simulates when failures are known only to lie "
                "in intervals. Use method='profile' or 'bootstrap', or give one row a unit."
            )
        self.layout = layout
        self.rows = rows
        self.plan = Complete()
        copies = whole_counts(sampling.copies)
        self.width = float(copies.sum())
        check_width(self.width)
        lengths = np.diff(sampling.starts, append=len(copies))
        unit = np.arange(len(lengths)).repeat(copies[sampling.first])
        #: Each simulated unit's stretches stand side by side, from `_starts` up to `_ends`.
        self._ends = lengths[unit].cumsum()
        self._starts = self._ends - lengths[unit]
        within = np.arange(self._ends[-1]) - self._starts.repeat(lengths[unit])
        source = sampling.order[sampling.starts[unit].repeat(lengths[unit]) + within]
        self._stretches = replace(rows.select(source), count=np.ones((1, len(source))))

    def _censored_alike(self, theta: Array, size: int, rng: np.random.Generator) -> Rows:
        stretches = self._stretches
        last = self._ends - 1
        known = Units.of(stretches)
        lives = draw(self.layout, theta, Complete(int(self.width)), size, rng, known)
        end = np.tile(stretches.lower, (size, 1))
        end[:, last] = censoring_times(stretches.select(last), np.arange(len(last)), size, rng)
        failed = (lives.lower <= end) & (lives.lower < np.inf)
        end = np.where(end < np.inf, end, stretches.lower.max())
        failed_before = failed.cumsum(axis=1) - failed
        earlier_units = failed_before[:, self._starts].repeat(self._ends - self._starts, axis=1)
        return replace(
            lives,
            lower=np.where(failed, lives.lower, end),
            upper=np.where(failed, lives.lower, np.inf),
            count=(failed_before == earlier_units).astype(float),
        )
