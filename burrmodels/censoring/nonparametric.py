"""Kaplan-Meier and Turnbull estimates for a batch of samples, with weights and truncation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows


class Steps(NamedTuple):
    """Sorted times and the estimated survival just after each, both (B, m). Times may repeat."""

    time: Array
    survival: Array


def only_right_censored(rows: Rows) -> bool:
    """Say whether Kaplan and Meier's estimate applies."""
    return bool((rows.exact | rows.right | (rows.count == 0)).all())


@np.errstate(all="ignore")
def kaplan_meier(rows: Rows) -> Steps:
    """Return the product-limit estimate. Padding is moved to time 0."""
    time = np.where(rows.count > 0, rows.lower, 0.0)
    failed = rows.count * rows.exact
    leaving = rows.count
    rank = np.where(rows.exact, 0, 1)
    present = rows.units[:, None]
    if rows.entry is not None:
        # At one time, failures come first, then withdrawals, then entries; but a unit that
        # leaves as it enters must enter first.
        entry = np.where(rows.count > 0, rows.entry, 0.0)
        rank = np.hstack([rank, np.where(entry < time, 2, -1)])
        time = np.hstack([time, entry])
        failed = np.hstack([failed, 0.0 * failed])
        leaving = np.hstack([leaving, -leaving])
        present = np.zeros(1)
    order = np.lexsort((rank, time), axis=1)
    time, failed, leaving = (np.take_along_axis(x, order, 1) for x in (time, failed, leaving))
    at_risk = present - (np.cumsum(leaving, axis=1) - leaving)
    share = np.where(failed > 0, np.where(failed < at_risk * (1 - 1e-12), failed / at_risk, 1), 0)
    return Steps(time, np.cumprod(1.0 - share, axis=1))


@np.errstate(all="ignore")
def turnbull(rows: Rows, iterations: int = 2000, tolerance: float = 1e-8) -> Steps:
    """Return the self-consistent estimate at every end of an interval, inf included."""
    live = rows.count > 0
    lower = np.where(live, rows.lower, 0.0)
    upper = np.where(live, rows.upper, 0.0)
    time = np.sort(np.hstack([lower, upper]), axis=1)
    batch = len(time)
    width = time.shape[1] + 1

    def rank(values: Array) -> Array:
        """Positions in the flattened cumulative masses, which begin each sample with a 0."""
        found = [np.searchsorted(t, v, "right") for t, v in zip(time, values, strict=True)]
        return np.array(found) + width * np.arange(batch)[:, None]

    def tally(positions: Array, weights: Array) -> Array:
        return np.bincount(positions.ravel(), weights.ravel(), batch * width).reshape(batch, width)

    last = rank(upper)
    first = np.where(rows.exact & live, last - 1, rank(lower))
    entered = None
    if rows.entry is not None:
        entered = np.minimum(rank(rows.entry), first)
    closed = None if rows.until is None else rank(rows.until)
    mass = tally(last, rows.count) / rows.units[:, None]
    total = np.cumsum(mass, axis=1)
    for _ in range(iterations):
        flat = total.ravel()
        share = np.where(live, rows.count / (flat[last] - flat[first]), 0.0)
        change = tally(first, share) - tally(last, share)
        if entered is not None or closed is not None:
            # Each truncated unit stands for others that failed outside its window, unseen.
            window = (1.0 if closed is None else flat[closed]) - (
                0.0 if entered is None else flat[entered]
            )
            ghosts = np.where(live, rows.count / np.maximum(window, 1e-12), 0.0)
            if entered is not None:
                change -= tally(entered, ghosts)
                change[:, 0] += ghosts.sum(axis=1)
            if closed is not None:
                change += tally(closed, ghosts)
        mass[:, 1:] *= np.maximum(np.cumsum(change, axis=1)[:, :-1], 0.0)
        mass /= mass.sum(axis=1, keepdims=True)
        before = total
        total = np.cumsum(mass, axis=1)
        if np.abs(total - before).max() < tolerance:
            break
    survival = 1.0 - total.ravel()[rank(time)]
    return Steps(time, np.clip(survival, 0.0, 1.0))


def survival_steps(rows: Rows) -> Steps:
    """Return Kaplan and Meier's estimate where it applies, else Turnbull's."""
    plain = only_right_censored(rows) and rows.until is None
    return kaplan_meier(rows) if plain else turnbull(rows)


def on_hazard_scale(rows: Rows, cumulative_hazard: Callable[[Array], Array]) -> Rows:
    """Map every time through H, after which a true model's lifetimes are unit exponentials."""
    lower = cumulative_hazard(rows.lower)
    upper = cumulative_hazard(rows.upper)
    # Rounding must not change a row's kind.
    lower = np.clip(lower, 1e-300 * rows.exact, 1e290)
    upper = np.clip(upper, np.nextafter(lower, np.inf), 1e300)
    upper = np.where(rows.exact, lower, np.where(rows.right, np.inf, upper))
    entry = None if rows.entry is None else np.minimum(cumulative_hazard(rows.entry), lower)
    return Rows(lower, upper, np.broadcast_to(rows.count, lower.shape), entry)


class ThinRisk:
    """The stretches of time in which so few units have entered that an estimate cannot be trusted.

    One failure among a handful of early entrants can take the product-limit estimate to 0 for
    good. A risk set is thin below the square root of the sample's size, or half its own peak if
    that is less, provided that it later fills: the dwindling at the end of any study is not thin.
    """

    def __init__(self, rows: Rows):
        assert rows.entry is not None
        exits = np.where(rows.right, rows.lower, rows.upper)
        time = np.hstack([rows.entry, exits])
        change = np.hstack([rows.count, -rows.count])
        order = np.argsort(time, axis=1, kind="stable")
        self.rows = rows
        self.edges = np.take_along_axis(time, order, 1)
        change = np.take_along_axis(change, order, 1)
        at_risk = np.cumsum(change, axis=1) - change
        lasting = np.diff(self.edges, prepend=0.0, axis=1) > 0
        peak = (at_risk * lasting).max(axis=1, keepdims=True)
        full = lasting & (at_risk >= np.minimum(np.sqrt(rows.units[:, None]), peak / 2))
        #: Whether the stretch that ends at each of `edges` is thin.
        self.thin = ~full & np.logical_or.accumulate(full[:, ::-1], axis=1)[:, ::-1]

    def _stretch(self, time: Array) -> Array:
        found = [np.searchsorted(edges, t) for edges, t in zip(self.edges, time, strict=True)]
        return np.minimum(found, self.edges.shape[1] - 1)

    def elapsed(self, time: Array) -> Array:
        """Return the time up to `time`, shape (B, m), that was not spent in thin stretches."""
        begins = np.pad(self.edges, ((0, 0), (1, 0)))[:, :-1]
        lengths = np.where(self.thin, 0.0, self.edges - begins)
        before = np.pad(np.cumsum(lengths, axis=1), ((0, 0), (1, 0)))
        at = self._stretch(time)
        begun, earlier, thin = (np.take_along_axis(x, at, 1) for x in (begins, before, self.thin))
        return earlier + np.where(thin, 0.0, time - begun)

    def censored(self) -> Rows:
        """Return the rows, with each failure that lies wholly in thin stretches censored."""
        rows = self.rows
        in_thin = np.take_along_axis(self.thin, self._stretch(rows.lower), 1)
        unseen = np.where(rows.exact, in_thin, self.elapsed(rows.upper) == self.elapsed(rows.lower))
        return replace(rows, upper=np.where(unseen, np.inf, rows.upper))

    def skipped(self) -> Rows:
        """Return `censored` on the clock `elapsed`."""
        rows = self.censored()
        assert rows.entry is not None
        lower, upper, entry = map(self.elapsed, (rows.lower, rows.upper, rows.entry))
        return Rows(lower, upper, rows.count, entry)
