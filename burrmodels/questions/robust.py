"""Carry a sandwich covariance over to the profile likelihood.

Twice the fall of the profile is then chi-squared times the design effect: the ratio of the
quantity's robust variance to its plain one (Rao and Scott, 1984; Lumley and Scott, 2014).
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.covariance import score_products
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities


def _mean_design_effect(fit: Fit) -> float:
    """Return the design effect, averaged over all directions in the parameters."""
    plain = score_products(fit.likelihood, fit.interior)[0]
    robust = fit.covariance.meat(fit.likelihood, fit.interior)[0]
    inverse = np.linalg.pinv(plain, hermitian=True)
    return float(np.trace(inverse @ robust) / np.trace(inverse @ plain))


@np.errstate(all="ignore")
def widening(fit: Fit, quantities: Quantities) -> Array:
    """Return the factor (B, m) on each cut-off of the likelihood root: 1 without a sandwich."""
    if not fit.covariance.robust or not fit.theta.size:
        return np.ones((len(fit.theta), quantities.points.shape[-1]))
    ratio = fit.delta(quantities)[1] / fit.nonrobust.delta(quantities)[1]
    known = np.isfinite(ratio) & (ratio > 0) & ~fit.edge.on_ridge[:, None]
    if known.all() and not fit.at_edge.any():
        return ratio
    mean = np.sqrt(_mean_design_effect(fit))
    # A limit's own variances say nothing of the way back into the family.
    return np.where(known, np.maximum(ratio, mean * fit.at_edge[:, None]), mean)
