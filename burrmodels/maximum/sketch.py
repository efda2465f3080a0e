"""Small copies of one large sample, on which to search before the whole is climbed."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# A sketch pays from this many rows on; from the fewer if the family has several starts to try.
_MANY, _MANY_FOR_STARTS = 9000, 4000

# Thinning pays once it leaves a tenth of the rows.
_MANY_TO_THIN = 50_000

# A thinned copy has at least this many rows, and one in so many.
_THINNED, _ONE_IN = 5000, 50

# The cells that span the log times, and how many of them the failures' spread must hold.
_CELLS, _FINE = 256, 3.0

# Slopes that suit a smooth law blur a threshold, at a cost of about 3 sqrt(failures × slopes).
_BLUR = 8.0


class Copy:
    """The `likelihood` of every so many rows. It only suggests where to start."""

    def __init__(self, whole: Likelihood):
        width = whole.rows.count.shape[1]
        kept = np.linspace(0, width - 1, max(_THINNED, width // _ONE_IN)).astype(int)
        self.likelihood = Likelihood(whole.layout, whole.rows.select(kept))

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
        layout, term = whole.layout, whole.terms["timed"]
        y, relief, failed = (x[0] for x in (term.times, *term.data))
        self._slopes, own = np.zeros(1), layout
        if term.designs is not None and theta is not None:
            self._slopes = theta[0, layout.location]
            y = y - layout.at(theta, term.designs).values[SCALE][0]
            shapes = {k: v for k, v in layout.fixed.items() if k in layout.family.shapes}
            own = Layout(layout.family, shapes)
        low, high = y.min(), y.max()
        width = (high - low) / _CELLS or 1.0
        place = (y - low) / width
        (exact, failures), (later, survivors) = _gather(place, failed, -relief - failed)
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

    def doubt(self, threshold: bool) -> float:
        """Return how much higher than here a limit's log-likelihood can be on the whole."""
        slopes = len(self._slopes) - 1
        if threshold:
            return self._failures / self._cells + _BLUR * np.sqrt(self._failures * slopes)
        return np.inf if slopes else self._failures / self._cells**2

    def lift(self, theta: Array, inner: Layout, outer: Layout) -> Array:
        lifted = np.empty((len(theta), outer.size))
        for role, own in inner.where.items():
            if role != SCALE:
                lifted[:, outer.where[role]] = theta[:, own]
        lifted[:, outer.location] = self._slopes + theta[:, inner.location] * outer.constant
        return lifted


def _gather(place: Array, *counts: Array) -> list[tuple[Array, Array]]:
    """Return, for each of `counts`, two places in each unit cell that has any, and their counts."""
    cell, found = place.astype(np.intp), []
    for count in counts:
        weighted = count * place
        total, first, second = (np.bincount(cell, x) for x in (count, weighted, weighted * place))
        used = total > 0
        units = total[used]
        mean, half = first[used] / units, units / 2
        spread = np.sqrt(np.maximum(second[used] / units - mean**2, 0.0))
        found.append((np.concatenate([mean - spread, mean + spread]), np.concatenate([half, half])))
    return found


def small_copy(whole: Likelihood, theta: Array | None = None) -> Copy | None:
    """Return a copy, if one pays. With covariates, a sketch needs the slopes of a good `theta`."""
    rows, layout, width = whole.rows, whole.layout, whole.rows.count.shape[1]
    if rows.batch > 1 or width < (_MANY_FOR_STARTS if layout.family.starts else _MANY):
        return None
    alike = not (layout.parts or layout.labels) and layout.columns.roles.keys() <= {SCALE}
    if alike and layout.constant is not None and whole.terms.keys() == {"timed"}:
        sketch = Sketch(whole, theta) if rows.exog is None or theta is not None else None
        if sketch is not None and sketch.fine:
            return sketch
    return Copy(whole) if width >= _MANY_TO_THIN else None
