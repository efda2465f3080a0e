"""Which interval method "auto" uses: the cheapest that is sound for a fit and a kind of quantity.

The choice never depends on the rows asked for, so one method serves a whole curve.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.irregular.search import irregular
from burrmodels.quantities import law
from burrmodels.quantities.base import Quantities

# The delta method holds if, where 1% and 99% of typical units have failed, log H has standard
# errors below these. For a complete Weibull sample that is from about 400 units on.
_PRECISE_SHARES = np.array([0.01, 0.99])
_PRECISE_ERRORS = np.array([0.2, 0.07])

# A regression with more failures or rows than these is often asked about every unit, and a profile
# for each would take minutes.
_LARGE_FAILURES = 250
_LARGE_ROWS = 1000

# The likelihood root is off centre by about half of parameters / sqrt(failures). Below this ratio,
# that raises a 5% tail to no more than 6%.
_NORMAL_ROOT = 0.18

# A simulation of more rows times parameters than this would take seconds.
_MOST_SIMULATED = 2000


def _is_precise(fit: Fit) -> Array:
    """Say of each sample whether both tails of its law are well known."""
    rows = fit.likelihood.rows
    layout = fit.likelihood.layout
    exog = (
        None if rows.exog is None else np.asarray(rows.take(slice(1)).mean_exog).repeat(2, axis=0)
    )
    precise = ~fit.at_edge
    for components in layout.each_component:
        curve = law.CumulativeHazard(_PRECISE_SHARES, exog, components=components)
        life = curve.guide(layout, fit.theta).failing()
        tails = curve.at_log_times(life.log_time(np.log(-np.log1p(-_PRECISE_SHARES))))
        precise &= (fit.delta(tails)[1] < _PRECISE_ERRORS).all(axis=1)
    return precise


def _is_large_regression(fit: Fit) -> Array:
    rows = fit.likelihood.rows
    varied = rows.exog is not None and bool((rows.exog != rows.exog[0]).any())
    return varied & ((rows.failures > _LARGE_FAILURES) | (rows.count.shape[1] > _LARGE_ROWS))


def _delta_can_serve(fit: Fit, quantities: Quantities) -> bool:
    """The delta method's ends can turn on a plateau, and miss an infinite mean or a threshold."""
    kind = quantities.kind
    layout = fit.likelihood.layout
    heavy_tail = np.isfinite(layout.lifetime(fit.theta, fit.likelihood.rows.exog).tail_index).any()
    if kind.is_moment:
        return not heavy_tail
    return not kind.levels_off and layout.first_time is None


def _can_simulate(fit: Fit) -> Array:
    """Say of each sample whether refits are possible, and quick enough for a default."""
    rows = fit.rows
    layout = fit.likelihood.layout
    whole = (rows.count == np.floor(rows.count)).all(axis=1)
    width = np.maximum((rows.count > 0).sum(axis=1), rows.failures) * max(len(layout.labels), 1)
    # Each kind of unit could run to a limit of its own, and every refit would have to try them all.
    many_limits = bool(layout.family.limits) and layout.shapes_vary
    untimed_components = bool(layout.labels) and (
        rows.until is not None or not only_right_censored(rows)
    )
    # Where the likelihood can be infinite, each refit is a wide search, and many find no peak.
    spiked = irregular(fit.likelihood) is not None
    possible = not (fit.covariance.robust or many_limits or untimed_components or spiked)
    quick = width * layout.size * layout.family.law.cost <= _MOST_SIMULATED
    return possible & whole & ~fit.edge.on_ridge & quick


def choose(fit: Fit, quantities: Quantities) -> Array:
    """Return "delta", "profile" or "calibrated" for each sample of the fit."""
    failures = fit.likelihood.rows.failures
    size = fit.likelihood.layout.size
    if fit.threshold or not size:
        return np.full(len(failures), "delta")
    delta_holds = _is_precise(fit) & _delta_can_serve(fit, quantities)
    delta = delta_holds | _is_large_regression(fit) | ~fit.usable
    root_is_normal = size < _NORMAL_ROOT * np.sqrt(failures)
    calibrated = ~root_is_normal & _can_simulate(fit) & quantities.calibrates
    return np.select([delta, calibrated], ["delta", "calibrated"], "profile")
