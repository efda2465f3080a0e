"""One point that stands for a whole posterior.

The means of k and of the scale lie off the curved ridge between them, and together give a law
that no draw is near. The central point is instead the one whose reliability, at the mean
covariates and at their extremes, comes nearest to the posterior mean of reliability.
"""

from __future__ import annotations

import numpy as np
from scipy import optimize

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer
from burrmodels.bayes.losses import SquaredError
from burrmodels.likelihood.total import Likelihood
from burrmodels.quantities.law import Reliability

# The curves are matched where these shares survive.
_LEVELS = np.array([0.98, 0.9, 0.7, 0.5, 0.3, 0.1, 0.02])

# A step of one posterior standard deviation from the mean of `theta` counts as a miss of this
# many in reliability. It settles only the directions that leave the curve as it is.
_PULL = 0.03


def _curve(likelihood: Likelihood, mean: Array, starts: Array) -> Reliability:
    """Return the reliabilities to match: of a typical unit, and the shortest and longest lived."""
    layout, rows = likelihood.layout, likelihood.rows

    def times(exog: Array | None) -> Array:
        return np.median(layout.lifetime(starts, exog).time(-np.log(_LEVELS)), axis=0)

    if rows.exog is None:
        return Reliability(times(None))
    seen = rows.exog[rows.count[0] > 0]
    location = np.ravel(layout.lifetime(mean[None], seen).log_time(np.zeros(())))
    extremes = seen[[location.argmin(), location.argmax()]]
    units = np.vstack([np.asarray(rows.mean_exog), extremes])
    points = np.concatenate([times(unit[None]) for unit in units])
    return Reliability(points, units.repeat(len(_LEVELS), axis=0))


@np.errstate(all="ignore")
def central_point(answer: Answer, likelihood: Likelihood) -> Array:
    """Return `theta` at the centre of the first sample's posterior, shape (1, p)."""
    layout = likelihood.layout
    mean, cov, starts = answer.outline()
    curve = _curve(likelihood, mean, starts)
    wanted, spread, _ = (part[0] for part in answer.estimate(curve, SquaredError()))
    known = np.isfinite(wanted) & (spread > 0)
    variances, axes = np.linalg.eigh(cov)
    root = (axes * np.sqrt(np.maximum(variances, 0.0))).T

    def misses(steps: Array) -> Array:
        found = curve.natural(curve.link(layout, mean + steps @ root))
        return np.hstack([np.nan_to_num((found - wanted) / spread)[:, known], _PULL * steps])

    steps = np.vstack([0.0 * mean, (starts - mean) @ np.linalg.pinv(root)])
    best = steps[np.argmin((misses(steps) ** 2).sum(axis=1))]
    best = optimize.least_squares(lambda x: misses(x[None])[0], best).x
    return (mean + best @ root)[None]
