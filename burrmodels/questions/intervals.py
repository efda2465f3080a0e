"""Estimates with intervals by any method, for a batch of fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.groups import members
from burrmodels.parameters.causes import CauseLayout
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.composite import Average, Contrast
from burrmodels.quantities.law import (
    CumulativeHazard,
    Incidence,
    MeanLife,
    OfTheLaw,
    Quantile,
    Reliability,
    RestrictedMean,
    TailMean,
)
from burrmodels.quantities.population import Population
from burrmodels.questions.bands import monotone_band
from burrmodels.questions.calibration import calibrated_cutoffs
from burrmodels.questions.exact import exact_ends
from burrmodels.questions.infinite import from_sides, has_infinite_side, mend_means, mend_quantiles
from burrmodels.questions.profile import Profiler
from burrmodels.questions.refits import Replicator, percentiles
from burrmodels.questions.robust import widening
from burrmodels.questions.table import Table

METHODS = ("wald", "transformed", "profile", "bootstrap", "calibrated", "exact")
SIMULATED = ("bootstrap", "calibrated")
BOTH = np.array(True)

# A tail mean known no better than this, in its logarithm, has errors so skewed that a symmetric
# lower end can fall below that of its own quantile.
_SKEWED = 0.5


@np.errstate(all="ignore")
def intervals(
    fit: Fit,
    quantities: Quantities,
    alpha: float,
    method: str | None,
    replicator: Callable[[int], Replicator],
    wanted: Array = BOTH,
) -> Table:
    """Return the table by `method`. `replicator` serves the methods that simulate a sample.

    The default is "wald" for parameters, `monotone_band` for reliability, and "transformed" for
    other functions. At an edge functions get "profile": the limit's own intervals are too sure.
    An end that is not `wanted`, which broadcasts to (2, B, m), may be left at any value.
    """
    if fit.groups and isinstance(quantities, OfTheLaw) and method not in SIMULATED:
        if not fit.likelihood.layout.labels:
            return _by_group(fit, quantities, alpha, method, replicator)
        if len(quantities.causes or ()) == 1 and not isinstance(quantities, Incidence):
            return _by_group(*_of_one_cause(fit, quantities), alpha, method, replicator)
    if (
        isinstance(quantities, Contrast)
        and method != "bootstrap"
        and (infinite := has_infinite_side(fit, quantities)).any()
    ):
        return from_sides(
            quantities, infinite, alpha, lambda q, a: intervals(fit, q, a, method, replicator)
        )
    link, error = fit.delta(quantities)
    estimate = quantities.natural(link)
    std_err = np.where(error == 0, 0.0, quantities.slope(link) * error)
    z = -ndtri(alpha / 2)
    parameters, endless = isinstance(quantities, Parameters), fit.likelihood.layout.endless
    kind = quantities.units if isinstance(quantities, Average) else quantities
    if method is None and isinstance(kind, CumulativeHazard) and (curve := _curve(quantities)):
        ends = monotone_band(fit, curve, z)
        ends = -ends[::-1] if isinstance(kind, Reliability) else ends
        return Table(estimate, std_err, *kind.natural(ends))
    if method == "wald" or (method is None and parameters):
        table = Table(estimate, std_err, estimate - z * std_err, estimate + z * std_err)
    else:
        table = Table(estimate, std_err, *quantities.transformed(link, z * error))
    if not parameters:
        # The delta method says nothing of what ran off, so its interval is the whole range.
        running = fit.running(quantities) != 0
        table.lower, table.upper = np.where(
            running, quantities.ends()[:, None], [table.lower, table.upper]
        )
    if method == "exact":
        for lane in np.flatnonzero(fit.usable).tolist():
            own = Likelihood(fit.likelihood.layout, fit.likelihood.rows.take(slice(lane, lane + 1)))
            ends = quantities.natural(exact_ends(own, replicator(lane).plan, quantities, alpha))
            table.lower[lane] = np.fmin(ends[0], estimate[lane])
            table.upper[lane] = np.fmax(ends[1], estimate[lane])
    cutoffs = np.full((2, *link.shape), z)
    if method == "bootstrap":
        for lane in np.flatnonzero(fit.usable).tolist():
            refits = table.count(replicator(lane).bootstrap(quantities))
            ends = quantities.natural(percentiles(refits.values, alpha))
            table.lower[lane], table.upper[lane] = ends
    if method == "calibrated":
        asked = np.broadcast_to(fit.usable[:, None] & wanted, cutoffs.shape)
        cutoffs, spent = calibrated_cutoffs(fit, quantities, alpha, asked, replicator)
        table.failed = table.at_limit = 0
        for refits in spent:
            table.count(refits)
    profiled = np.full(link.shape, method in ("profile", "calibrated"))
    if method is None and not parameters:
        profiled |= _delta_is_unsound(fit, kind, z * error)
    profiled &= fit.usable[:, None]
    delta_lower = table.lower.copy()
    if profiled.any():
        if method is None or fit.covariance.weighted:
            cutoffs = cutoffs * widening(fit, quantities)
        ends = quantities.natural(Profiler(fit, quantities).interval(cutoffs, profiled & wanted))
        table.lower[profiled] = np.fmin(ends[0], estimate)[profiled]
        table.upper[profiled] = np.fmax(ends[1], estimate)[profiled]
    if isinstance(kind, MeanLife | RestrictedMean):
        mend_means(table, fit, quantities, delta_lower, method == "bootstrap")
    if endless and isinstance(kind, Quantile):
        mend_quantiles(table, fit, quantities, z, method == "bootstrap")
    if method != "wald" and not parameters:
        table.lower, table.upper = np.clip([table.lower, table.upper], *quantities.ends())
    return table


def _curve(quantities: Any) -> Any:
    """Return the reliabilities behind cumulative hazards. A mean of units' hazards has none."""
    if isinstance(quantities, OfTheLaw | Population):
        return quantities.as_kind(Reliability)
    return quantities if isinstance(quantities.units, Reliability) else None


def _delta_is_unsound(fit: Fit, kind: Quantities, margin: Array) -> Array:
    """Say which functions, with these margins on the link scale, are profiled by default."""
    if fit.likelihood.layout.endless and isinstance(kind, Quantile):
        # Near a plateau a quantile's errors are far from symmetric.
        return np.ones(1, bool)
    trusted = not fit.covariance.robust and not fit.threshold
    return fit.at_edge[:, None] | (margin > _SKEWED) & (isinstance(kind, TailMean) and trusted)


def _of_one_cause(fit: Fit, quantities: OfTheLaw) -> tuple[Fit, OfTheLaw]:
    """Return the same fit and question, with the cause as a covariate."""
    layout = fit.likelihood.layout
    assert isinstance(layout, CauseLayout) and quantities.causes is not None
    exog = layout.of_cause(quantities.exog, quantities.causes[0])
    exog = np.broadcast_to(exog, (len(quantities.points), exog.shape[1]))
    return replace(fit, likelihood=fit.likelihood.apart), replace(
        quantities, exog=exog, causes=None
    )


def _by_group(
    fit: Fit,
    quantities: OfTheLaw,
    alpha: float,
    method: str | None,
    replicator: Callable[[int], Replicator],
) -> Table:
    """Let each group's own fit answer for its units, and the whole for any that mix groups."""
    assert quantities.exog is not None
    found = np.empty((4, len(fit.theta), len(quantities.points)))
    left = np.ones(len(quantities.points), bool)
    for group, own in (*fit.groups, (None, replace(fit, groups=[]))):
        asked = left if group is None else left & members(fit.likelihood, group, quantities.exog)
        if asked.any():
            table = intervals(own, quantities.part(asked), alpha, method, replicator)
            found[..., asked] = table.estimate, table.std_err, table.lower, table.upper
        left = left & ~asked
    return Table(*found)
