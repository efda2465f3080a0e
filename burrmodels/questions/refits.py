"""Refits of simulated samples: the bootstrap, and the calibration of the likelihood root."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.questions.profile import Profiler
from burrmodels.simulation.replicate import rerun, resample

# Rows simulated at a time, over all samples.
_BLOCK = 500_000


@dataclass
class Refits:
    """A statistic of each refit that gave an estimate, and how many did not, or hit a limit."""

    values: Array
    failed: int
    at_limit: int


@dataclass(frozen=True, eq=False)
class Replicator:
    """Refits samples like number `lane` of `original`, which was observed under `plan`."""

    original: Fit
    plan: Censoring
    replications: int
    rng: np.random.Generator
    lane: int = 0

    def refit(self, statistic: Callable[[Fit], Array], parametric: bool = True) -> Refits:
        """Apply `statistic` to the refits. Unless `parametric`, per-unit data are resampled."""
        likelihood, pick = self.original.likelihood, slice(self.lane, self.lane + 1)
        layout, rows, theta = (
            likelihood.layout,
            likelihood.rows.take(pick),
            self.original.theta[pick],
        )
        simulated = parametric or isinstance(self.plan, LifeTest)
        by_unit = simulated and not isinstance(self.plan, LifeTest)
        width = rows.units[0] if by_unit else rows.count.shape[1]
        height = max(1, int(_BLOCK // max(width, 1)))
        values, failed, at_limit = [], 0, 0
        for done in range(0, self.replications, height):
            size = min(height, self.replications - done)
            if simulated:
                samples = rerun(layout, theta, rows, self.plan, size, self.rng)
            else:
                samples = resample(rows, size, self.rng, self.original.covariance.groups)
            refit = fit(Likelihood(layout, samples))
            values.append(statistic(refit)[refit.usable])
            failed, at_limit = failed + (~refit.usable).sum(), at_limit + refit.at_edge.sum()
        if failed == self.replications:
            raise ValueError(
                f"None of the {failed} simulated samples had an estimate: the data are too thin "
                "for a method that refits. Use method='profile', or fit_bayes."
            )
        return Refits(np.concatenate(values), int(failed), int(at_limit))

    def bootstrap(self, quantities: Quantities) -> Refits:
        """Return the refits' estimates, on the link scale."""
        return self.refit(lambda refit: refit.delta(quantities)[0], parametric=False)

    def signed_roots(self, quantities: Quantities) -> Refits:
        """Return each refit's signed likelihood root at the values that it was drawn from."""
        layout = self.original.likelihood.layout
        truth = self.original.theta[self.lane, None]
        targets = quantities.link(layout, truth)[0]
        # A value at an edge cannot be held, so its root is not calibrated.
        regular = np.isfinite(self.original.delta(quantities)[0][self.lane]) & (
            np.abs(targets) < 700 * quantities.unit(layout)
        )

        @np.errstate(invalid="ignore")
        def roots(refit: Fit) -> Array:
            out = np.full((len(refit.theta), len(targets)), np.nan)
            lanes, index = np.nonzero(refit.usable[:, None] & regular & (layout.size > 0))
            if len(lanes):
                profiler, warm = Profiler(refit, quantities), np.repeat(truth, len(lanes), axis=0)
                depth = np.full(len(lanes), 3.0)
                value, _, _ = profiler.maximum(lanes, index, targets[index], depth, warm)
                sign = np.sign(quantities.link(layout, refit.theta) - targets)[lanes, index]
                out[lanes, index] = np.where(
                    value > -np.inf, sign * profiler.root(lanes, value), np.nan
                )
            return out

        return self.refit(roots)


def percentiles(values: Array, alpha: float) -> Array:
    """Return the order statistics that leave about alpha / 2 in each tail, shape (2, m).

    Nothing is interpolated, so infinite values are safe. NaN is left out.
    """
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    rank = np.clip(np.floor((count + 1) * alpha / 2 + 1e-9).astype(int), 1, None)
    return np.take_along_axis(ordered, np.stack([rank - 1, np.maximum(count - rank, 0)]), axis=0)
