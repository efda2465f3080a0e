"""Maximise the likelihood at a limit whose density has a corner, as the double Pareto's has.

With the asymmetry held, this is a quantile regression, and its one maximum has a failure on the
corner. Each failure in turn can hold a peak of its own, so the share of the law below the corner is
scanned. The corner is rounded, and made sharper by stages (Chen, 2007).
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import Optimum, Status, highest_of_each

# The widths of the rounding in w. Each stage is solved from the two before.
_SHARPER = 10.0
_WIDTHS = _SHARPER ** -np.arange(1.0, 8.0)
# A stage ends within this share of its width, or is running off after so many steps.
_PRECISION = 0.01
_STEPS = 40

# The first look starts from a symmetric law or, if there may be two humps, from each of these
# asymmetries. It misses by less than this for each unit.
_FIRST_LOOK = (0.2, 1.0, 5.0)
_DOUBT_A_UNIT = 0.005

# A scan tries so many shares. The next one spans so many of its spaces about the best.
_SHARES = 48
_SPAN = 6
# The scans end once they have so many shares for each unit, and so reach every failure's peak.
_SHARES_A_UNIT = 1.5


class _Corner:
    """The limit's likelihood, at each sharpness."""

    def __init__(self, approach: Approach, likelihood: Likelihood):
        assert approach.limit.rounded is not None
        self.rounded = approach.limit.rounded
        self.exact = approach.likelihood(likelihood)
        (self.shape,) = approach.layout.family.law.shapes
        self.position = approach.layout.index[self.shape]

    def sharpen(self, start: Array, samples: Array, widths: Array, held: bool) -> Optimum:
        """Climb at each width in turn. The peak moves in proportion to the width."""
        previous = None
        for width in widths:
            layout = self.exact.layout.with_law(self.rounded(width))
            found = climb(
                self.exact.with_layout(layout),
                start,
                samples,
                held=(self.position,) if held else (),
                precision=_PRECISION * width,
                maxiter=_STEPS,
            )
            start = found.theta
            if previous is not None:
                start = found.theta + (found.theta - previous) / _SHARPER
            previous = found.theta
        found.value = self.exact.value(found.theta, samples)
        return found

    def scan(self, moments: Moments, samples: Array) -> Optimum:
        """Return the highest peak of each of these samples."""
        units = self.exact.rows.units.max()
        owner = samples.repeat(_SHARES)
        # From this width on, the corner is narrower than the spaces between failures.
        rough = min(int(np.log10(units)) + 2, len(_WIDTHS) - 1)
        span = 1.0
        first = np.zeros((len(samples), 1))
        while True:
            shares = first + span * (np.arange(_SHARES) + 0.5) / _SHARES
            start = self._starts(moments, owner, -logit(shares.ravel()))
            found = self.sharpen(start, owner, _WIDTHS[:rough], held=True)
            if _SHARES / span >= _SHARES_A_UNIT * units:
                break
            best = expit(-found.theta[highest_of_each(owner, found.value), self.position, None])
            span *= _SPAN / _SHARES
            first = np.clip(best - span / 2, 0.0, 1.0 - span)
        found = self.sharpen(found.theta, owner, _WIDTHS[rough - 1 : rough + 1], held=False)
        top = highest_of_each(owner, found.value)
        return self.sharpen(found.theta[top], samples, _WIDTHS[rough:], held=False)

    def _starts(self, moments: Moments, owner: Array, log_shapes: Array) -> Array:
        start = np.empty((len(owner), self.exact.layout.size))
        for value in np.unique(log_shapes):
            chosen = log_shapes == value
            whole = moments.start(self.exact.layout, {self.shape: np.exp(value)})
            start[chosen] = whole[owner[chosen]]
        return start

    def first_look(self, moments: Moments) -> Optimum:
        """Return each sample's best point with the corner well rounded."""
        batch = self.exact.rows.batch
        shapes = _FIRST_LOOK if moments.humped.any() else (1.0,)
        owner = np.arange(batch).repeat(len(shapes))
        start = self._starts(moments, owner, np.tile(np.log(shapes), batch))
        found = self.sharpen(start, owner, _WIDTHS[:1], held=False)
        return found.take(highest_of_each(owner, found.value))


@np.errstate(all="ignore")
def fit_corner(
    approach: Approach, likelihood: Likelihood, moments: Moments, best: Array
) -> LimitFit:
    """Return the fit at a corner, with -inf where it is far too low. See `fit_limit`."""
    corner = _Corner(approach, likelihood)
    found = corner.first_look(moments)
    in_the_running = found.value + _DOUBT_A_UNIT * likelihood.rows.units + MARGIN > best
    samples = np.flatnonzero(in_the_running)
    if len(samples):
        found.put(samples, corner.scan(moments, samples))
    has_maximum = in_the_running & (found.status == Status.CONVERGED)
    return LimitFit(
        approach, found.theta, np.where(in_the_running, found.value, -np.inf), has_maximum
    )
