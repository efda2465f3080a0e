"""Refits of simulated samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import starmap

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.exceptions import NoSimulationError
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.shortcuts.hints import Hint, hint_from
from burrmodels.maximum.spacings import fit_spacings
from burrmodels.parallel import in_parallel
from burrmodels.parameters.layout import Layout
from burrmodels.progress import progress_bar
from burrmodels.quantities.base import Quantities
from burrmodels.simulation.replicate import Rerun, resample
from burrmodels.simulation.stretches import RerunStretches

# Rows simulated at a time, over all samples.
_BLOCK = 500_000

# A worker's task has about this many rows, and at most this many samples. It has at least a few,
# which share the cost of laying out the covariates.
_TASK_ROWS = 100_000
_TASK_SAMPLES = 500
_FEW = 8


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


@dataclass(frozen=True)
class Workers:
    """Where refits run, and whether a bar shows them."""

    n_jobs: int | None
    progress: bool | None


def _estimates(quantities: Quantities, refit: Fit, _: Array) -> Array:
    return refit.delta(quantities)[0]


def _refit(
    estimator: Callable[..., Fit],
    statistic: Statistic,
    layout: Layout,
    rows: Rows,
    source: Array,
    hint: Hint,
) -> tuple[Array, Array, Array]:
    refit = estimator(Likelihood(layout, rows), hint=hint)
    return statistic(refit, source), refit.usable, refit.at_edge


@dataclass(frozen=True, eq=False)
class Replicator:
    """Refits samples like number `sample` of `original`, which was observed under `plan`.

    Samples are drawn here, and cut into tasks by their size alone, so `workers` change no answer.
    """

    original: Fit
    plan: Censoring
    replications: int
    rng: np.random.Generator
    sample: int = 0
    workers: Workers | None = None
    #: How the rows stand for units, if that is not simply by their counts.
    sampling: Sampling | None = None

    @property
    def _rows(self) -> Rows:
        return self.original.rows.take(slice(self.sample, self.sample + 1))

    def refit(self, statistic: Statistic, truths: Array | None = None) -> Refits:
        """Apply `statistic` to refits of samples from each of `truths`, or from the estimate."""
        layout = self.original.likelihood.layout
        if self.sampling is not None and self.sampling.unit is not None:
            rerun: Rerun = RerunStretches(layout, self._rows, self.sampling)
        else:
            rerun = Rerun(layout, self._rows, self.plan)
        laws = self.original.theta[self.sample, None] if truths is None else truths

        def draw(source: Array) -> Rows:
            return rerun.draw(laws if len(laws) == 1 else laws[source], len(source), self.rng)

        return self._run(statistic, draw, laws, rerun.width)

    def bootstrap(self, quantities: Quantities) -> Refits:
        """Return the refits' estimates, on the link scale. Per-unit data are resampled."""
        estimates = partial(_estimates, quantities)
        rows = self._rows
        if isinstance(self.plan, LifeTest):
            return self.refit(estimates)

        sampling = self.sampling or Sampling(rows.count[0])

        def draw(source: Array) -> Rows:
            clusters = self.original.covariance.clusters
            return resample(rows, sampling, len(source), self.rng, clusters)

        return self._run(
            estimates, draw, self.original.theta[self.sample, None], rows.count.shape[1]
        )

    def _tasks(self, draw: Callable[[Array], Rows], laws: Array, width: float) -> Iterator[tuple]:
        total = len(laws) * self.replications
        hint = hint_from(self.original, self.sample)
        height = max(1, int(_BLOCK // max(width, 1)))
        for done in range(0, total, height):
            source = np.arange(done, min(done + height, total)) // self.replications
            drawn = draw(source)
            size = np.clip(_TASK_ROWS // drawn.count.shape[1], _FEW, _TASK_SAMPLES)
            for samples in np.array_split(np.arange(len(source)), -(-len(source) // size)):
                own = hint if hint.start is None else hint._replace(start=laws[source[samples]])
                yield self.original.likelihood.layout, drawn.take(samples), source[samples], own

    def _run(
        self, statistic: Statistic, draw: Callable[[Array], Rows], laws: Array, width: float
    ) -> Refits:
        total = len(laws) * self.replications
        tasks = self._tasks(draw, laws, width)
        work = partial(_refit, fit if self.original.spaced is None else fit_spacings, statistic)
        found = []
        if self.workers is None:
            found = list(starmap(work, tasks))
        else:
            with progress_bar(total, "refits", self.workers.progress) as tick:
                for part in in_parallel(work, tasks, self.workers.n_jobs):
                    found.append(part)
                    tick(len(part[1]))
        refits = Refits(*map(np.concatenate, zip(*found, strict=True)))
        if not refits.usable.any():
            raise NoSimulationError(
                f"None of the {total} simulated samples had an estimate: the data are too thin "
                "for a method that refits. Use method='profile', or fit_bayes."
            )
        return refits


def percentiles(values: Array, alpha: float) -> Array:
    """Return the order statistics that leave about alpha / 2 in each tail, shape (2, m).

    Nothing is interpolated, so infinite values are safe. NaN is left out.
    """
    ordered = np.sort(values, axis=0)
    count = (~np.isnan(values)).sum(axis=0)
    rank = np.clip(np.floor((count + 1) * alpha / 2 + 1e-9).astype(int), 1, None)
    return np.take_along_axis(ordered, np.stack([rank - 1, np.maximum(count - rank, 0)]), axis=0)
