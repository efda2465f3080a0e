"""Distances between a fitted law and the nonparametric estimate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock
from burrmodels.censoring.nonparametric import (
    ThinRisk,
    kaplan_meier,
    on_hazard_scale,
    only_right_censored,
    turnbull,
)
from burrmodels.maximum.fit import Fit
from burrmodels.simulation.samples import Window

STATISTICS = ("ks", "cvm", "ad")

# Ties among a smaller share of the failures than this hardly move a statistic.
_MANY_TIES = 0.05

# Stands for a chance that has underflowed.
_TINY = 1e-300

# Turnbull's iteration for each refit: far finer than the statistic's own scatter.
_ITERATIONS = 300
_TOLERANCE = 1e-6


@np.errstate(all="ignore")
def distance(fit: Fit, statistic: str, grouped: bool, units: float) -> Array:
    """Return the statistic of each sample of `units`. For complete data it is the classical one.

    Times go through the fitted H first, which puts units with different covariates on one scale.
    If `grouped`, the estimate is Turnbull's, and is compared at the ends of the intervals only.
    """
    rows = fit.rows
    theta = np.where(fit.usable[:, None], fit.theta, 0.0)
    lifetime = fit.likelihood.layout.lifetime(theta, rows.exog)
    clock: Clock = lifetime
    if rows.until is not None:
        # Given its own window each unit is a unit exponential, and no truncation is left.
        clock = Window(lifetime, rows.entry, rows.until)
        rows = replace(rows, entry=None, until=None)
    rows = on_hazard_scale(rows, clock.cumulative_hazard)
    grouped = grouped or not only_right_censored(rows)
    if rows.entry is not None:
        # A unit exponential has no memory, so it stays one when stretches are cut out.
        rows = ThinRisk(rows).skipped()
    hazard, survival = turnbull(rows, _ITERATIONS, _TOLERANCE) if grouped else kaplan_meier(rows)
    between = _at_ends if grouped else _along_steps
    return between(hazard, survival, statistic) * (1.0 if statistic == "ks" else units)


def _earlier(values: Array) -> Array:
    """Return each value's predecessor, or 0."""
    return np.pad(values, ((0, 0), (1, 0)))[:, :-1]


def _at_ends(hazard: Array, survival: Array, statistic: str) -> Array:
    """Compare a unit exponential with an estimate that is known only at `hazard`."""
    model = -np.expm1(-hazard)
    gap = np.where(hazard < np.inf, 1.0 - survival - model, 0.0)
    if statistic == "ks":
        return np.abs(gap).max(axis=1)
    weight = 1.0 if statistic == "cvm" else 1.0 / (model * np.exp(-hazard))
    return np.nansum(np.where(gap == 0, 0.0, gap**2 * weight * (model - _earlier(model))), 1)


def _along_steps(hazard: Array, survival: Array, statistic: str) -> Array:
    """Compare a unit exponential with an estimate that steps at `hazard`."""
    model = -np.expm1(-hazard)
    estimate = 1.0 - survival
    before = _earlier(model)
    level = _earlier(estimate)
    if statistic == "ks":
        return np.maximum(np.abs(level - model), np.abs(estimate - model)).max(axis=1)

    # The estimate is `level` from `before` to `model`; once it is 1, it stays so to the end.
    ended = survival[:, -1] == 0
    last = model[:, -1]
    if statistic == "cvm":
        area = ((model - level) ** 3 - (before - level) ** 3).sum(axis=1)
        return (area + ended * (1 - last) ** 3) / 3.0
    growth = np.log(np.maximum(model, _TINY) / np.maximum(before, _TINY))
    area = np.where(level > 0, level**2 * growth, 0.0)
    area += (1 - level) ** 2 * np.diff(hazard, prepend=0.0, axis=1) - (model - before)
    return area.sum(axis=1) + np.where(ended, -np.log(last) - (1 - last), 0.0)


def of_refits(statistic: str, grouped: bool, units: float, refit: Fit, source: Array) -> Array:
    """Return `distance`, as a statistic of refits."""
    return distance(refit, statistic, grouped, units)


def tied_failures(fit: Fit) -> float:
    """Return how many timed failures share their time with another, if that can sway a test.

    At a threshold a single tie can, since it may lie at the end of the support.
    """
    rows = fit.rows
    timed = rows.exact & (rows.count > 0)
    counts = np.bincount(np.unique(rows.lower[timed], return_inverse=True)[1], rows.count[timed])
    tied = float(counts[counts > 1].sum())
    return tied if tied > _MANY_TIES * counts.sum() or fit.at_edge[0] else 0.0
