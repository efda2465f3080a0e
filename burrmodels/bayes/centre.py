"""One point that stands for a whole posterior.

The means of k and of the scale lie off the curved ridge between them, and together give a law
that no draw is near. The central point is instead the one whose reliability, at the mean
covariates and at their extremes, comes nearest to the posterior mean of reliability.
"""

from __future__ import annotations

from dataclasses import replace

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
# The point must come out the same, to the digits that are printed, from a stored posterior.
_TIGHT = 1e-14


def _curves(likelihood: Likelihood, mean: Array, starts: Array) -> list[Reliability]:
    """Return the reliabilities to match: of a typical unit, and the shortest and longest lived.

    Each component has its own, and so does a schedule of changing conditions.
    """
    layout = likelihood.layout
    rows = likelihood.rows
    units = None
    if rows.exog is not None:
        seen = rows.exog[rows.count[0] > 0]
        location = np.ravel(layout.lifetime(mean[None], seen).log_time(np.zeros(())))
        units = np.vstack(
            [np.asarray(rows.mean_exog), seen[[location.argmin(), location.argmax()]]]
        )
    exog = None if units is None else units.repeat(len(_LEVELS), axis=0)
    hazards = np.tile(-np.log(_LEVELS), 1 if units is None else len(units))
    # Before the earliest entry the law is hidden, and matching it there would spoil the rest.
    first = 0.0 if rows.entry is None else rows.entry[rows.count > 0].min()
    given = np.full(len(hazards), first) if first else None
    curves = []
    for components in layout.each_component:
        for scheduled in (False, True) if layout.lifetime(starts, exog).changes else (False,):
            curve = Reliability(hazards, exog, given, components=components, scheduled=scheduled)
            times = np.median(curve.guide(layout, starts).time(hazards), axis=0)
            curves.append(replace(curve, points=times))
    return curves


@np.errstate(all="ignore")
def central_point(answer: Answer, likelihood: Likelihood) -> Array:
    """Return `theta` at the centre of the first sample's posterior, shape (1, p)."""
    layout = likelihood.layout
    mean, cov, starts = answer.outline()
    curves = _curves(likelihood, mean, starts)
    wanted, spread = np.dstack([answer.estimate(each, SquaredError())[:2] for each in curves])[:, 0]
    known = np.isfinite(wanted) & (spread > 0)
    variances, axes = np.linalg.eigh(cov)
    root = (axes * np.sqrt(np.maximum(variances, 0.0))).T

    usual = np.median(likelihood.value(starts)) if likelihood.rows.until is not None else None

    def misses(steps: Array) -> Array:
        found = np.hstack([each.natural(each.link(layout, mean + steps @ root)) for each in curves])
        parts = [np.nan_to_num((found - wanted) / spread)[:, known], _PULL * steps]
        if usual is not None:
            # Right truncation hides the curve itself, so the law must also explain the data.
            parts.append(np.clip(usual - likelihood.value(mean + steps @ root), 0, 1e6)[:, None])
        return np.hstack(parts)

    steps = np.vstack([0.0 * mean, (starts - mean) @ np.linalg.pinv(root)])
    best = steps[np.argmin((misses(steps) ** 2).sum(axis=1))]
    best = optimize.least_squares(
        lambda x: misses(x[None])[0], best, "3-point", ftol=_TIGHT, xtol=_TIGHT
    ).x
    return (mean + best @ root)[None]
