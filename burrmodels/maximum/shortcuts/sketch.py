"""Small copies of one large sample, on which to search before the whole is climbed."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.limits import fit_limit
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.optimiser.newton import ROUGH_PRECISION, Halt, Status
from burrmodels.maximum.shortcuts.concentrated import climb_quickly
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# A sketch pays from this many rows on; sooner with several starts to try.
_MANY = 9000
_MANY_FOR_STARTS = 4000

# Thinning pays once it leaves a tenth of the rows.
_MANY_TO_THIN = 50_000

# A thinned copy has at least this many rows, and one in so many.
_THINNED = 5000
_ONE_IN = 50

# The cells that span the log times, and how many of them the failures' spread must hold.
_CELLS = 256
_FINE = 3.0
# Rows gathered at a time, so that the temporaries stay in the cache.
_AT_ONCE = 32_768

# Slopes that suit a smooth law blur a threshold, at a cost of about 3 sqrt(failures × slopes).
_BLUR = 8.0


class Copy:
    """The `likelihood` of every so many rows. It only suggests where to start."""

    def __init__(self, whole: Likelihood):
        self.whole = whole
        width = whole.rows.count.shape[1]
        kept = np.linspace(0, width - 1, max(_THINNED, width // _ONE_IN)).astype(int)
        if whole.rows.sharing is not None:
            kept = whole.rows.sharing.whole_groups(len(kept) / width)
        self.likelihood = Likelihood(whole.layout, whole.rows.select(kept))

    def improved(self, start: Array, halt: Halt | None) -> Array:
        """Return the point (1, p) that `start` leads to on the copy, if that is a better start."""
        found = climb_quickly(self.likelihood, start, halt=halt, precision=ROUGH_PRECISION)
        return found.theta if self._trusts(found.theta, found.status[0], start) else start

    def _trusts(self, theta: Array, status: int, start: Array) -> bool:
        # A rare covariate may be missing from the copy, and its peak then poor for the whole.
        before, after = self.whole.value(np.vstack([start, theta]))
        return status == Status.CONVERGED and after > before

    def lift(self, theta: Array, inner: Layout, outer: Layout) -> Array:
        """Return the points of `outer`, a layout of the whole, for those of the copy's `inner`."""
        return theta


class Sketch(Copy):
    """All the units, gathered by log time less what their covariates add to log(scale) at `theta`.

    Each cell becomes two rows, a standard deviation on either side of its mean. So for a law that
    is smooth across a cell, the log-likelihood is right but for terms of the third order.
    """

    @np.errstate(all="ignore")
    def __init__(self, whole: Likelihood, theta: Array | None):
        self.whole = whole
        layout = whole.layout
        term = whole.terms["timed"]
        y, relief, failed = (x[0] for x in (term.times, *term.data))
        self._slopes = np.zeros(1)
        own = layout
        if term.designs is not None and theta is not None:
            self._slopes = theta[0, layout.location]
            y = y - layout.at(theta, term.designs).values[SCALE][0]
            shapes = {k: v for k, v in layout.fixed.items() if k in layout.family.shapes}
            own = Layout(layout.family, shapes)
        low = y.min()
        high = y.max()
        width = (high - low) / _CELLS or 1.0
        sums = np.zeros((2, 3, _CELLS + 1))
        for top in range(0, len(y), _AT_ONCE):
            part = slice(top, top + _AT_ONCE)
            sums += _cell_sums((y[part] - low) / width, failed[part], relief[part])
        exact, failures = _two_in_each_cell(*sums[0])
        later, survivors = _two_in_each_cell(*sums[1])
        time = np.exp(low + width * np.concatenate([exact, later]))
        upper = np.where(np.arange(len(time)) < len(exact), time, np.inf)
        count = np.concatenate([failures, survivors])
        self.likelihood = Likelihood(own, Rows(time[None], upper[None], count[None]))
        #: What the whole's log-likelihood has beyond the sketch's.
        self.excess = whole.jacobian - self.likelihood.jacobian
        self._failures = total = failures.sum()
        # A few wild times would pass for spread in a standard deviation, but not in a mean one.
        self._cells = failures @ np.abs(exact - failures @ exact / total) / total
        #: Whether the cells are narrow enough. A few wild times can make them all wide.
        self.fine = bool(self._cells > _FINE)

    def _trusts(self, theta: Array, status: int, start: Array) -> bool:
        return status != Status.FAILED

    def fit_limits(self, ways: list[Approach], moments: Moments, best: Array) -> list[LimitFit]:
        """Fit each limit to the whole, unless the sketch shows it to lie far below `best` (1,)."""
        whole = self.whole
        small = self.likelihood
        alike = small.layout is whole.layout  # as it is without covariates
        own_moments = moments if alike else Moments(small)
        fits = []
        for way in ways:
            own = way if alike else type(way)(way.limit, small.layout)
            doubt = self._doubt(way)
            rough = fit_limit(own, small, own_moments, best - self.excess - doubt)
            theta = rough.theta if alike else self.lift(rough.theta, own.layout, way.layout)
            llf = rough.llf + self.excess
            if way.is_threshold and not rough.has_maximum[0]:
                doubt = 0.0  # It was far too low, or its path turned toward another limit.
            if llf[0] + doubt + MARGIN < best[0]:
                far_point = rough.known_far_point
                if not alike:
                    far_point = self.lift(rough.far_point, small.layout, whole.layout)
                fits.append(LimitFit(way, theta, llf, np.zeros(1, bool), far_point))
            else:
                start = theta if rough.has_maximum[0] else None
                fits.append(fit_limit(way, whole, moments, best, start))
        return fits

    def _doubt(self, way: Approach) -> float:
        """Return how much higher than here a limit's log-likelihood can be on the whole.

        A corner bends the log density within one cell, and so costs no more than a smooth law.
        """
        slopes = len(self._slopes) - 1
        if way.limit.threshold or (way.is_threshold and slopes):
            return self._failures / self._cells + _BLUR * np.sqrt(self._failures * slopes)
        return np.inf if slopes else self._failures / self._cells**2

    def lift(self, theta: Array, inner: Layout, outer: Layout) -> Array:
        lifted = np.empty((len(theta), outer.size))
        for role, own in inner.where.items():
            if role != SCALE:
                lifted[:, outer.where[role]] = theta[:, own]
        lifted[:, outer.location] = self._slopes + theta[:, inner.location] * outer.constant
        return lifted


def _cell_sums(place: Array, failed: Array, relief: Array) -> Array:
    """Return, for the failures and the survivors, each unit cell's sums of place^0, ^1 and ^2."""
    cell = place.astype(np.intp)
    sums = []
    for count in (failed, -relief - failed):
        weighted = count * place
        sums.append([np.bincount(cell, x, _CELLS + 1) for x in (count, weighted, weighted * place)])
    return np.array(sums)


def _two_in_each_cell(total: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Return two places with the mean and variance of each cell that is used, and their counts."""
    used = total > 0
    units = total[used]
    mean = first[used] / units
    spread = np.sqrt(np.maximum(second[used] / units - mean**2, 0.0))
    return np.concatenate([mean - spread, mean + spread]), np.tile(units / 2, 2)


def small_copy(whole: Likelihood, theta: Array | None = None) -> Copy | None:
    """Return a copy, if one pays. With covariates, a sketch needs the slopes of a good `theta`."""
    rows = whole.rows
    layout = whole.layout
    width = whole.rows.count.shape[1]
    if rows.batch > 1 or width < (_MANY_FOR_STARTS if layout.family.starts else _MANY):
        return None
    alike = not (layout.parts or layout.labels) and layout.columns.roles.keys() <= {SCALE}
    if alike and layout.constant is not None and whole.terms.keys() == {"timed"}:
        sketch = Sketch(whole, theta) if rows.exog is None or theta is not None else None
        if sketch is not None and sketch.fine:
            return sketch
    return Copy(whole) if width >= _MANY_TO_THIN else None
