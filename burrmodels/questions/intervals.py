"""Estimates with intervals by any method, for a batch of fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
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
)
from burrmodels.questions.bands import monotone_band
from burrmodels.questions.calibration import calibrated_cutoffs
from burrmodels.questions.plateau import earliest_quantile
from burrmodels.questions.profile import Profiler
from burrmodels.questions.refits import Refits, Replicator, percentiles

METHODS = ("wald", "transformed", "profile", "bootstrap", "calibrated")
SIMULATED = ("bootstrap", "calibrated")
BOTH = np.array(True)


@dataclass
class Table:
    """Arrays of shape (B, m), and the refits that failed or hit a limit on the way."""

    estimate: Array
    std_err: Array
    lower: Array
    upper: Array
    failed: int | None = None
    at_limit: int | None = None
    refits: int = 0

    def count(self, refits: Refits) -> Refits:
        """Add some refits to the counts, and return them."""
        self.failed = (self.failed or 0) + refits.failed
        self.at_limit = (self.at_limit or 0) + refits.at_limit
        self.refits += len(refits.usable)
        return refits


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
    if isinstance(quantities, Contrast) and method != "bootstrap":
        endless_side = np.any(
            [fit.delta(q)[0] == np.inf for q in (quantities.one, quantities.other)]
        )
        if endless_side and quantities.one.heavy:
            return _from_sides(fit, quantities, alpha, method, replicator)
    link, error = fit.delta(quantities)
    estimate = quantities.natural(link)
    std_err = np.where(error == 0, 0.0, quantities.slope(link) * error)
    z = -ndtri(alpha / 2)
    parameters, endless = isinstance(quantities, Parameters), fit.likelihood.layout.endless
    kind = quantities.units if isinstance(quantities, Average) else quantities
    if method is None and isinstance(quantities, CumulativeHazard):
        ends = monotone_band(fit, Reliability(**vars(quantities)), z)
        ends = -ends[::-1] if isinstance(quantities, Reliability) else ends
        return Table(estimate, std_err, *quantities.natural(ends))
    if method is None and isinstance(quantities, Average) and isinstance(kind, Reliability):
        return Table(estimate, std_err, *kind.natural(-monotone_band(fit, quantities, z)[::-1]))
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
    profiled = fit.usable & (method in ("profile", "calibrated"))
    if method is None and not parameters:
        # Near a plateau a quantile's errors are far from symmetric.
        profiled = fit.usable if endless and isinstance(kind, Quantile) else fit.at_edge
    delta_lower = table.lower.copy()
    if profiled.any():
        ends = quantities.natural(
            Profiler(fit, quantities).interval(cutoffs, profiled[:, None] & wanted)
        )
        table.lower[profiled] = np.fmin(ends[0], estimate)[profiled]
        table.upper[profiled] = np.fmax(ends[1], estimate)[profiled]
    if isinstance(kind, MeanLife | RestrictedMean):
        # The delta method and the profile say nothing of a mean that does not exist.
        absent = (link == np.inf) & (fit.running(quantities) == 0)
        table.std_err[absent] = np.inf
        if method != "bootstrap":
            table.lower[absent], table.upper[absent] = 0.0, np.inf
    if endless and isinstance(kind, MeanLife | RestrictedMean) and profiled.any():
        # At the no-cure limit the mean is finite, but with any cure at all it is not.
        lost = np.isfinite(link) & (quantities.link(fit.likelihood.layout, fit.theta) == np.inf)
        table.lower[lost] = delta_lower[lost]
    if endless and isinstance(kind, Quantile):
        never = (link == np.inf) & (quantities.points < 1) & fit.usable[:, None]
        table.std_err[never] = np.inf
        if method != "bootstrap" and never.any():
            table.lower[never] = earliest_quantile(fit, quantities, never, z)
    if method != "wald" and not parameters:
        table.lower, table.upper = np.clip([table.lower, table.upper], *quantities.ends())
    return table


def _from_sides(
    fit: Fit,
    contrast: Contrast,
    alpha: float,
    method: str | None,
    replicator: Callable[[int], Replicator],
) -> Table:
    """Bound each contrast that has an infinite side by its sides' own intervals at alpha / 2."""
    sides = contrast.one, contrast.other
    infinite = np.any([fit.delta(side)[0] == np.inf for side in sides], axis=(0, 1))
    found = np.empty((4, len(fit.theta), len(infinite)))
    if not infinite.all():
        rest = intervals(fit, contrast.part(~infinite), alpha, method, replicator)
        found[..., ~infinite] = rest.estimate, rest.std_err, rest.lower, rest.upper
    one, other = (intervals(fit, q.part(infinite), alpha / 2, method, replicator) for q in sides)
    compare = np.divide if contrast.size is None else np.subtract
    ends = np.array([compare(one.lower, other.upper), compare(one.upper, other.lower)])
    ends = np.where(np.isnan(ends), contrast.part(infinite).ends()[:, None], ends)
    estimate = compare(one.estimate, other.estimate)
    found[..., infinite] = estimate, np.full(estimate.shape, np.inf), *ends
    return Table(*found)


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
