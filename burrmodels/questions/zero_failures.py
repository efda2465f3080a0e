"""The exact bound on reliability from a test in which nothing failed."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.start import Moments
from burrmodels.quantities.law import Reliability

# The scale is looked for within this many units of w of the times on test.
_REACH = 700.0


def zero_failure_bound(likelihood: Likelihood, times: Array, alpha: float) -> Array:
    """Return reliability under the shortest life that gives no failures with chance `alpha`."""
    layout, rows = likelihood.layout, likelihood.rows
    if rows.failures[0]:
        raise ValueError(
            f"zero_failure_bound needs data without failures, but {rows.failures[0]:g} units "
            "failed. Use fit().reliability(t, side='lower')."
        )
    if layout.size != 1 or layout.constant is None or layout.parts:
        raise ValueError(
            "zero_failure_bound needs the scale alone to be free, but the free parameters are "
            f"{', '.join(layout.names) or 'none'}. Hold every shape with `fixed`."
        )
    if rows.exog is not None and (rows.exog != rows.exog[0]).any():
        raise ValueError("zero_failure_bound needs units that share their covariates and offset.")
    start = Moments(likelihood).start(layout)
    step = layout.reach(start) * layout.constant

    def excess(shift: float) -> float:
        return float(np.exp(likelihood.value(start + shift * step)[0]) - alpha)

    if excess(-_REACH) > 0:
        # Even the shortest life explains these data, as when no unit has been on test.
        return np.where(times > 0, 0.0, 1.0)
    theta = start + optimize.brentq(excess, -_REACH, _REACH, xtol=1e-13, maxiter=500) * step
    curve = Reliability(times, None if rows.exog is None else rows.exog[:1])
    return curve.natural(curve.link(layout, theta))[0]
