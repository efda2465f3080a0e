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
from burrmodels.maximum.boundary.choice import tie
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
# asymmetries. It misses by less than this for each unit, which falls with the square of the width.
_FIRST_LOOK = (0.2, 1.0, 5.0)
_DOUBT_A_UNIT = 0.005

# With so many failures in one hump, the peaks of single failures are a ripple on one hill, and far
# below this in height. Any of them will do for a limit that lies further below the best point.
_MANY_FAILURES = 300
_RIPPLE = 1.0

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

    def on_the_last_failure(self, found: Optimum, samples: Array) -> Optimum:
        """Climb with the corner there. Where a test was stopped, rounding hides that peak."""
        rows = self.exact.rows.take(samples)
        layout = self.exact.layout
        last = np.where(rows.exact & (rows.count > 0), rows.lower, 0.0).max(axis=1, keepdims=True)
        start = found.theta[samples]
        # The exponent below the corner is c times the shape, and stays as it is.
        log_shape = -logit(rows.failures / (rows.units + 0.5))
        start += (start[:, self.position] - log_shape)[:, None] * layout.along(layout.exponent)
        start[:, self.position] = log_shape
        start[:, layout.location] = np.log(last)
        return self.sharpen(start, samples, _WIDTHS[-2:], held=False)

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


def _keep_higher(found: Optimum, samples: Array, other: Optimum) -> None:
    """Put the points of `other` in the place of those that they beat. A peak wins a tie."""
    bonus = tie(other.value) * (other.status == Status.CONVERGED)
    higher = other.value + bonus > found.value[samples]
    found.put(samples[higher], other, higher)


@np.errstate(all="ignore")
def fit_corner(
    approach: Approach, likelihood: Likelihood, moments: Moments, best: Array
) -> LimitFit:
    """Return the fit at a corner, with -inf where it is far too low. See `fit_limit`."""
    corner = _Corner(approach, likelihood)
    units = likelihood.rows.units
    found = corner.first_look(moments)
    in_the_running = found.value + _DOUBT_A_UNIT * units + MARGIN > best
    samples = np.flatnonzero(in_the_running)
    if len(samples):
        found.put(samples, corner.sharpen(found.theta[samples], samples, _WIDTHS[1:2], held=False))
        in_the_running &= found.value + _DOUBT_A_UNIT / _SHARPER**2 * units + MARGIN > best
    one_hill = (likelihood.rows.failures >= _MANY_FAILURES) & ~moments.humped
    cannot_win = one_hill & (found.value + _RIPPLE < best)
    samples = np.flatnonzero(in_the_running)
    if len(samples):
        found.put(samples, corner.sharpen(found.theta[samples], samples, _WIDTHS[2:], held=False))
    samples = np.flatnonzero(in_the_running & ~cannot_win)
    if len(samples):
        _keep_higher(found, samples, corner.scan(moments, samples))
        if likelihood.rows.exog is None and likelihood.rows.right.any():
            _keep_higher(found, samples, corner.on_the_last_failure(found, samples))
    has_maximum = in_the_running & (found.status == Status.CONVERGED)
    return LimitFit(
        approach, found.theta, np.where(in_the_running, found.value, -np.inf), has_maximum
    )
