"""Refits of simulated samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.simulation.replicate import rerun, resample

# Rows simulated at a time, over all samples.
_BLOCK = 500_000


@dataclass
class Refits:
    """A statistic of each refit, and whether each gave an estimate, and whether at an edge."""

    all_values: Array
    usable: Array
    at_edge: Array

    @property
    def values(self) -> Array:
        """The statistic of the refits that gave an estimate."""
        return self.all_values[self.usable]

    @property
    def failed(self) -> int:
        """How many gave none."""
        return int((~self.usable).sum())

    @property
    def at_limit(self) -> int:
        """How many were at an edge."""
        return int(self.at_edge.sum())


#: Takes refits, and the number of the truth that each was drawn from.
Statistic = Callable[[Fit, Array], Array]


@dataclass(frozen=True, eq=False)
class Replicator:
    """Refits samples like number `lane` of `original`, which was observed under `plan`."""

    original: Fit
    plan: Censoring
    replications: int
    rng: np.random.Generator
    lane: int = 0

    def refit(self, statistic: Statistic, truths: Array | None = None) -> Refits:
        """Apply `statistic` to refits of samples from each of `truths`, or from the estimate."""
        likelihood = self.original.likelihood
        rows = likelihood.rows.take(slice(self.lane, self.lane + 1))
        laws = self.original.theta[self.lane, None] if truths is None else truths

        def draw(source: Array) -> Rows:
            theta = laws if len(laws) == 1 else laws[source]
            return rerun(likelihood.layout, theta, rows, self.plan, len(source), self.rng)

        width = rows.count.shape[1] if isinstance(self.plan, LifeTest) else rows.units[0]
        return self._run(statistic, draw, len(laws), width)

    def bootstrap(self, quantities: Quantities) -> Refits:
        """Return the refits' estimates, on the link scale. Per-unit data are resampled."""

        def estimates(refit: Fit, _: Array) -> Array:
            return refit.delta(quantities)[0]

        if isinstance(self.plan, LifeTest):
            return self.refit(estimates)
        rows = self.original.likelihood.rows.take(slice(self.lane, self.lane + 1))

        def draw(source: Array) -> Rows:
            return resample(rows, len(source), self.rng, self.original.covariance.groups)

        return self._run(estimates, draw, 1, rows.count.shape[1])

    def _run(
        self, statistic: Statistic, draw: Callable[[Array], Rows], sources: int, width: float
    ) -> Refits:
        layout, total = self.original.likelihood.layout, sources * self.replications
        height, found = max(1, int(_BLOCK // max(width, 1))), []
        for done in range(0, total, height):
            source = np.arange(done, min(done + height, total)) // self.replications
            refit = fit(Likelihood(layout, draw(source)))
            found.append((statistic(refit, source), refit.usable, refit.at_edge))
        refits = Refits(*map(np.concatenate, zip(*found, strict=True)))
        if not refits.usable.any():
            raise ValueError(
                f"None of the {total} simulated samples had an estimate: the data are too thin "
                "for a method that refits. Use method='profile', or fit_bayes."
            )
        return refits


def percentiles(values: Array, alpha: float) -> Array:
    """Return the order statistics that leave about alpha / 2 in each tail, shape (2, m).

    Nothing is interpolated, so infinite values are safe. NaN is left out.
    """
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    rank = np.clip(np.floor((count + 1) * alpha / 2 + 1e-9).astype(int), 1, None)
    return np.take_along_axis(ordered, np.stack([rank - 1, np.maximum(count - rank, 0)]), axis=0)
