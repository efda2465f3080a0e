"""Chi-squared bounds, for a law in which only the scale is unknown.

Under Type-II censoring with r failures, twice the sum of all the units' cumulative hazards is
chi-squared with 2r degrees of freedom (Epstein and Sobel, 1953). For a test that stops at a time,
2r + 2 gives a conservative bound on the side of short lives, also with no failures (Cox, 1953).
"""

from __future__ import annotations

import numpy as np
from scipy import optimize, stats

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.start import Moments
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.law import Reliability
from burrmodels.questions.methods.profile import with_ends
from burrmodels.questions.methods.request import Request
from burrmodels.questions.table import Table

# The scale is looked for within this many units of w of the times on test.
_REACH = 700.0

# A quantity is read at this many scales between the bounds, in case it is not monotone in them.
_SCALES = 33


def check_exact(likelihood: Likelihood, what: str) -> None:
    """Refuse a model for which the chi-squared law does not hold."""
    layout = likelihood.layout
    rows = likelihood.rows
    if layout.parts or layout.labels:
        raise ValueError(f"{what} cannot go with {layout.additions}. Use method='profile'.")
    if layout.size != 1 or layout.constant is None:
        raise ValueError(
            f"{what} needs the scale alone to be free, but the free parameters are "
            f"{', '.join(layout.names) or 'none'}. Hold every shape with `fixed`."
        )
    if rows.until is not None or not only_right_censored(rows):
        raise ValueError(
            f"{what} needs failures that were timed, and no right_truncation. Use method='profile'."
        )


def _stops_at_a_failure(rows: Rows, plan: Censoring) -> bool:
    """Say whether the number of failures ended the test. Per-unit survivors may have had a time."""
    if isinstance(plan, LifeTest):
        return plan._stops_at_a_failure(rows.lower[rows.exact & (rows.count > 0)])
    return bool(rows.failures[0] == rows.units[0])


def _where_hazards_sum_to(likelihood: Likelihood, total: float) -> Array:
    """Return `theta` (1, 1) at which the units' cumulative hazards add up to `total`."""
    layout = likelihood.layout
    start = Moments(likelihood).start(layout)
    step = layout.reach(start) * layout.constant

    def log_excess(shift: float) -> float:
        hazards = likelihood.hazard_sums(start + shift * step)[1][0]
        # A sum that overflows is inf, or with late entry NaN.
        return float(np.log(np.clip(np.nan_to_num(hazards, nan=np.inf) / total, 1e-300, 1e300)))

    if not total:
        return start + _REACH * step
    if log_excess(-_REACH) < 0:
        # Even the shortest life explains these data, as when no unit has been on test.
        return start - _REACH * step
    return start + optimize.brentq(log_excess, -_REACH, _REACH, xtol=1e-13, maxiter=500) * step


def exact(request: Request) -> Table:
    """Return the chi-squared bounds. The model must pass `check_exact`."""
    fit = request.fit
    quantities = request.quantities
    ends = np.array([request.delta[0]] * 2)
    for sample in np.flatnonzero(fit.usable).tolist():
        own = Likelihood(fit.likelihood.layout, fit.rows.take(slice(sample, sample + 1)))
        ends[:, sample] = _ends(own, request.replicator(sample).plan, quantities, request.alpha)
    return with_ends(request, ends, "exact")


def _ends(likelihood: Likelihood, plan: Censoring, quantities: Quantities, alpha: float) -> Array:
    """Return the ends (2, m) for one sample, on the link scale. Each has `alpha` / 2 beyond it."""
    failures = likelihood.rows.failures[0]
    extra = 0 if _stops_at_a_failure(likelihood.rows, plan) else 1
    most = stats.gamma.isf(alpha / 2, failures + extra)
    least = stats.gamma.ppf(alpha / 2, failures) if failures else 0.0
    shortest = _where_hazards_sum_to(likelihood, most)
    longest = _where_hazards_sum_to(likelihood, least)
    links = quantities.link(likelihood.layout, np.linspace(shortest[0], longest[0], _SCALES))
    return np.array([np.fmin.reduce(links), np.fmax.reduce(links)])


@np.errstate(all="ignore")
def zero_failure_bound(likelihood: Likelihood, times: Array, alpha: float) -> Array:
    """Return reliability under the shortest life that gives no failures with chance `alpha`."""
    rows = likelihood.rows
    if rows.failures[0]:
        raise ValueError(
            f"zero_failure_bound needs data without failures, but {rows.failures[0]:g} units "
            "failed. Use fit().reliability(t, side='lower', method='exact')."
        )
    check_exact(likelihood, "zero_failure_bound")
    if rows.exog is not None and (rows.exog != rows.exog[0]).any():
        raise ValueError("zero_failure_bound needs units that share their covariates and offset.")
    if not likelihood.hazard_sums(Moments(likelihood).start(likelihood.layout))[1][0]:
        return np.where(times > 0, 0.0, 1.0)  # No unit has been on test.
    theta = _where_hazards_sum_to(likelihood, -np.log(alpha))
    curve = Reliability(times, None if rows.exog is None else rows.exog[:1])
    return curve.natural(curve.link(likelihood.layout, theta))[0]
