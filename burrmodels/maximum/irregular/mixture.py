"""The regular peaks of a mixture's likelihood.

It is infinite where one law narrows onto a failure, and has a spurious peak on every few failures
that chance has put close together (Day, 1969). As in Hathaway (1985), the ratio of the laws' widths
is bounded. Here a law may be narrower than the widest by 2 + m² / 2, if it explains m failures.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import logit

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.mixture import Mixed, share_names
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.choice import PROMISED
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.climb import climb
from burrmodels.maximum.irregular.base import Irregular
from burrmodels.parameters.columns import SCALE

# log H at the 16%, 50% and 84% points.
_PLACES = np.log(-np.log([[0.84, 0.5, 0.16]]))
# An ascent is lost once a law is this many times too narrow even for all the units in its share.
_LOST = 3.0

# A start gives each law but one a window of the failures, in order of time. These are the shares
# of the failures in a window. Each must hold at least so many of them.
_WINDOWS = (0.04, 0.07, 0.12, 0.2, 0.3, 0.5, 0.7, 0.85)
_FEWEST = 1.0
_MOST_STARTS = 120
# So many steps fit each law to its own rows.
_FITTING_STEPS = 3
# With more failures than this, no chance cluster can win, and windows need not be so many.
_MANY_FAILURES = 1000
# Windows are also cut along lines that are tilted by so many standard deviations of log time for
# one of a covariate. To bound the cost, that is for the first few covariates alone.
_TILT = 1.5
_MOST_TILTED = 3
# Starts are made for about so many rows at a time.
_BLOCK = 500_000

# With this logit, a share is 1 or 0 to rounding.
_ALL = 40.0


def _windows(failures: float, count: int) -> Array:
    """Return, for each start, the ends (count - 1, 2) of the windows as shares of the failures."""
    many = failures > _MANY_FAILURES
    sizes = [size for size in _WINDOWS if size * failures >= _FEWEST] or [0.5]
    windows = [
        (begin, begin + size)
        for size in sizes
        for begin in np.linspace(0.0, 1.0 - size, 3 if many else round(2 / size))
    ]
    if count == 2:
        return np.array(windows)[:, None]
    cuts = [(0.0, *each) for each in combinations(np.linspace(0.1, 0.9, max(count, 7)), count - 1)]
    in_turn = np.stack([np.array(cuts)[:, :-1], np.array(cuts)[:, 1:]], axis=2)
    # The seed only spreads the choice, and makes every call try the same starts.
    chosen = np.random.default_rng(0).integers(len(windows), size=(_MOST_STARTS, count - 1))
    return np.vstack([in_turn, np.array(windows)[chosen]])


def _spread(values: Array, weights: Array) -> Array:
    """Return each sample's weighted standard deviation (B, 1)."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    centred = values - (shares * values).sum(axis=1, keepdims=True)
    return np.sqrt((shares * centred**2).sum(axis=1, keepdims=True))


@np.errstate(all="ignore")
def _ranks(values: Array, failed: Array) -> Array:
    """Return the share of the failures below each value. Ties count a half, as weights do."""
    ranks = np.empty(values.shape)
    for own, counts, out in zip(values, np.broadcast_to(failed, values.shape), ranks, strict=True):
        place = np.unique(own, return_inverse=True)[1]
        tied = np.bincount(place, counts)
        out[:] = (tied.cumsum() - tied / 2)[place] / tied.sum()
    return ranks


class MixturePeaks(Irregular):
    """The likelihood, but -inf where some law is far too narrow."""

    no_peak = (
        "no regular peak is higher than a single law's. Every climb merges the laws, or narrows "
        "one onto a few failures. Use fewer laws, or give them one shape with `shared`"
    )

    def __init__(self, likelihood: Likelihood):
        super().__init__(likelihood)
        self.count = len(self.layout.labels)
        rows = likelihood.rows
        self._typical = None if rows.exog is None else rows.take(slice(1)).mean_exog
        index = self.layout.index
        #: The position of each free share, by the number of its law.
        self._shares = {j: index[k] for j, k in enumerate(share_names(self.count)) if k in index}
        self._shares_free = len(self._shares) == self.count - 1
        labelled = [name for name in self.layout.fixed if name != self.layout.plain_name(name)]
        #: Whether the labels can be swapped, as they can unless `fixed` tells the laws apart.
        self._exchangeable = self._shares_free and not labelled

    def _mixed(self, theta: Array, exog: Array | None) -> Mixed:
        life = self.layout.lifetime(theta, exog)
        assert isinstance(life, Mixed)
        return life

    def _share_of_each(self, life: Mixed, count: int) -> Array:
        return np.exp(np.hstack([x + np.zeros((count, 1)) for x in life.log_shares]))

    @np.errstate(all="ignore")
    def _excess(self, theta: Array, failures: Array | None, samples: Array) -> Array:
        """Return how many times too narrow the worst law is, if each explains its `failures`."""
        life = self._mixed(theta, self._typical)
        if failures is None:
            failures = self._share_of_each(life, len(theta)) * self._rows_of(samples).units[:, None]
        laws = [law.baseline() for law in life.components]
        width = np.column_stack([np.ptp(law.log_time(_PLACES), axis=1) / 2 for law in laws])
        finest = width
        if self.layout.free(self.layout.exponent):
            # A law with a heavy tail is wide, and can still rise abruptly at one failure.
            sigma = np.hstack([law.sigma + np.zeros((len(theta), 1)) for law in laws])
            finest = np.minimum(width, sigma)
        allowed = 2.0 + failures**2 / 2
        return (width.max(axis=1, keepdims=True) / finest / allowed).max(axis=1)

    def _rows_of(self, samples: Array) -> Rows:
        rows = self.likelihood.rows
        return rows if rows.batch == 1 else rows.take(samples)

    def is_lost(self, theta: Array, samples: Array) -> Array:
        return self._excess(theta, None, samples) > _LOST

    def _walled(self, value: Array, theta: Array, samples: Array | None) -> Array:
        samples = np.arange(len(theta)) if samples is None else samples
        return np.where(self._excess(theta, None, samples) > _LOST**2, -np.inf, value)

    def value(self, theta: Array, samples: Array | None = None) -> Array:
        return self._walled(self.likelihood.value(theta, samples), theta, samples)

    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.likelihood.derivatives(theta, samples)
        return self._walled(value, theta, samples), gradient, hessian

    @np.errstate(all="ignore")
    def is_regular(self, theta: Array, samples: Array) -> Array:
        rows = self._rows_of(samples)
        chances = self._mixed(theta, rows.exog).log_shares_at(rows.rough_log_times)
        failed = rows.count * ~rows.right
        failures = np.column_stack([np.nansum(failed * np.exp(x), axis=1) for x in chances])
        return (self._excess(theta, failures, samples) <= 1.0) & self._beats_one_law(theta, samples)

    def _beats_one_law(self, theta: Array, samples: Array) -> Array:
        """Say where the mixture is higher than each of its own laws alone."""
        beats = np.ones(len(theta), bool)
        if not self._shares_free:
            return beats
        value = self.likelihood.value(theta, samples)
        for number in range(self.count):
            alone = theta.copy()
            for other, position in self._shares.items():
                alone[:, position] = _ALL if other == number else -2 * _ALL
            beats &= value > self.likelihood.value(alone, samples) + PROMISED
        return beats

    def starts(self, samples: Array) -> tuple[Array, Array]:
        rows = self.likelihood.rows
        windows = _windows(rows.failures[samples].max(), self.count)
        turns = np.arange(1 if self._exchangeable else self.count)
        owner, which, turn = (
            x.ravel() for x in np.meshgrid(samples, np.arange(len(windows)), turns, indexing="ij")
        )
        blocks = -(-len(owner) * rows.count.shape[1] // _BLOCK)
        orders = [_ranks(each, rows.count * ~rows.right) for each in self._residuals()]
        points = [
            self._fitted_apart(owner[x], ranks[owner[x]], windows[which[x]], turn[x])
            for ranks in orders
            for x in np.array_split(np.arange(len(owner)), blocks)
            if len(x)
        ]
        return np.tile(owner, len(orders)), np.vstack(points)

    @np.errstate(all="ignore")
    def _residuals(self) -> list[Array]:
        """Return the log times less the fitted line, and less lines that are tilted from it.

        A law whose slope is far from the common one has its failures together only in the latter.
        """
        likelihood = self.likelihood
        rows = likelihood.rows
        start = np.nan_to_num(Moments(likelihood).start(self.layout))
        plain = rows.rough_log_times - self.layout.at(start, likelihood.designs).values[SCALE]
        found = [plain]
        if rows.exog is None or rows.failures.max() > _MANY_FAILURES:
            return found
        failed = rows.count * ~rows.right
        width = _spread(np.where(failed > 0, plain, 0.0), failed)
        varying = [column for column in np.asarray(rows.exog).T if np.ptp(column)]
        for column in varying[:_MOST_TILTED]:
            scaled = np.nan_to_num(column / _spread(column, failed), posinf=0, neginf=0)
            tilt = _TILT * width * scaled
            found += [plain - tilt, plain + tilt]
        return found

    @np.errstate(all="ignore")
    def _fitted_apart(self, owner: Array, ranks: Array, windows: Array, turn: Array) -> Array:
        """Return starts with each law fitted to its window. The last has the other rows."""
        rows = self.likelihood.rows.take(owner)
        component = np.full(ranks.shape, self.count - 1)
        for number in range(self.count - 1):
            begin, end = windows[:, number].T[..., None]
            # A survivor belongs to a window only if that runs on to the last failure.
            inside = (ranks >= begin) & np.where(end < 1.0, (ranks < end) & ~rows.right, True)
            component[inside] = number
        component = (component + turn[:, None]) % self.count
        apart = Likelihood(self.layout, replace(rows, component=component))
        start = np.nan_to_num(Moments(apart).start(self.layout))
        held = tuple(self._shares.values())
        theta = climb(apart.stacked, start, held=held, maxiter=_FITTING_STEPS).theta
        for number, position in self._shares.items():
            units = (rows.count * (component == number)).sum(axis=1)
            theta[:, position] = logit((units + 0.5) / (rows.units + 0.5 * self.count))
        return theta

    @np.errstate(all="ignore")
    def in_order(self, theta: Array) -> Array:
        """Number the laws by rising median, at the mean covariates."""
        if not self._exchangeable:
            return theta
        layout = self.layout
        life = self._mixed(theta, self._typical)
        medians = [law.baseline().log_time(_PLACES)[:, 1] for law in life.components]
        order = np.argsort(np.column_stack(medians), axis=1, kind="stable")
        linear = layout.to_linear(theta)
        for name in {layout.plain_name(each) for each in layout.names} - {*layout.names}:
            columns = [layout.names.index(f"{label}_{name}") for label in layout.labels]
            linear[:, columns] = np.take_along_axis(linear[:, columns], order, axis=1)
        ordered = layout.from_linear(linear)
        shares = np.take_along_axis(self._share_of_each(life, len(theta)), order, axis=1)
        for number, position in self._shares.items():
            others = np.delete(shares, number, axis=1).sum(axis=1)
            ordered[:, position] = np.log(shares[:, number] / others)
        return ordered
