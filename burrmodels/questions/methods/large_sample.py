"""The delta method, with the profile only where that plainly fails.

These are the intervals of the literature's studies, and what "auto" gives in a large sample.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.quantities.law import Reliability
from burrmodels.questions.methods.band import monotone_band
from burrmodels.questions.methods.delta import transformed, wald
from burrmodels.questions.methods.profile import robust_profile
from burrmodels.questions.methods.request import Request
from burrmodels.questions.table import Table

# A tail mean known no better than this, in its logarithm, has errors so skewed that a symmetric
# lower end can fall below that of its own quantile.
_SKEWED = 0.5


def _needs_a_profile(request: Request) -> Array:
    """Say which functions (B, m) the delta method cannot serve at all."""
    fit = request.fit
    kind = request.quantities.kind
    margin = request.z * request.delta[1]
    of_quantiles = any(each.kind.is_quantile for each in (kind, *request.quantities.sides))
    if fit.likelihood.layout.defective and of_quantiles:
        # Near a plateau a quantile's errors are far from symmetric.
        return np.ones(margin.shape, bool)
    trusted = not fit.covariance.robust and not fit.threshold
    return fit.at_edge[:, None] | ((margin > _SKEWED) & (kind.skewed and trusted))


def functions(request: Request) -> Table:
    """Return the monotone band of a survival curve, or else "transformed" where that can serve."""
    quantities: Any = request.quantities
    if quantities.is_survival_curve:
        ends, profiled = monotone_band(request.fit, quantities.as_kind(Reliability), request.z)
        ends = -ends[::-1] if quantities.kind.rises_with_life else ends
        table = request.table(quantities.natural(ends), "transformed")
        table.methods[profiled] = "profile"
        return table
    profiled = _needs_a_profile(request)
    if not profiled.any():
        return transformed(request)
    return robust_profile(replace(request, wanted=request.wanted & profiled))


def large_sample(request: Request) -> Table:
    """Return Wald's intervals for parameters and a user's functions of them, else `functions`."""
    quantities = request.quantities
    return wald(request) if quantities.are_parameters or quantities.slow else functions(request)
