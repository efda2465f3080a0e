"""Life tests whose failures are counted at inspections."""

from typing import Any

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Clock, Sample
from burrmodels.censoring.inputs import (
    Column,
    check_failures,
    read_count,
    read_counts,
    read_schedule,
    read_time,
)
from burrmodels.censoring.life_test import (
    LifeTest,
    Stop,
    at_time,
    count_between,
    failures_between,
    share_failed,
)
from burrmodels.censoring.rows import Rows, join


class Inspection(LifeTest):
    """A test that times failures up to `exact_until`, and afterwards only counts them.

    Parameters
    ----------
    n : int
        The number of units.
    times : sequence of float
        The inspections, all after `exact_until`. The test stops at the last.
    counts : sequence of int, optional
        The failures between the previous time and each of `times`. Without them, this is the
        plan to simulate from.
    exact_until : float, default 0
        Failures up to this time are timed, and are `endog`.

    Examples
    --------
    >>> from burrmodels import Inspection
    >>> Inspection(20, times=[2, 5], counts=[13, 5]).expand([])
       lower  upper  count
    0    0.0    2.0     13
    1    2.0    5.0      5
    2    5.0    inf      2
    """

    times: tuple[float, ...]
    counts: tuple[int, ...] | None
    exact_until: float

    def __init__(self, n: int, times: Any, counts: Any = None, exact_until: float = 0):
        self._set(
            n=read_count("n", n),
            times=read_schedule("times", times),
            counts=None if counts is None else read_counts("counts", counts),
            exact_until=read_time("exact_until", exact_until, zero=True),
        )
        if self.times[0] <= self.exact_until:
            raise ValueError(
                f"times begins at {self.times[0]:g}, not after exact_until={self.exact_until:g}. "
                "List only the inspections that follow the timed part of the test."
            )
        if self.counts is not None and len(self.counts) != len(self.times):
            raise ValueError(
                f"counts has {len(self.counts)} entries for {len(self.times)} times. Give one for "
                "each inspection; the survivors follow from n."
            )
        self._check_total(0)

    def _check_total(self, timed: int) -> None:
        failures = timed + sum(self.counts or ())
        if failures > self.n:
            raise ValueError(
                f"counts and the timed failures add up to {failures}, more than n={self.n}. "
                "Each count is the number of new failures, not a running total."
            )

    def _stop(self, x: Array) -> Stop:
        return at_time(x, self.exact_until)

    def _times_drawn(self, clock: Clock) -> float:
        return self.n * share_failed(clock, self.exact_until)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        return failures_between(clock, self.n, 0.0, self.exact_until, size, rng)

    def _tabulate(self, x: Array, counts: Array) -> Rows:
        seen = x < np.inf
        ends = np.array([self.exact_until, *self.times])
        timed = np.where(seen, x, self.exact_until)
        left = self.n - (seen.sum(axis=1) + counts.sum(axis=1))[:, None]
        blocks = (timed, timed, seen), (ends[:-1], ends[1:], counts)
        return join(*blocks, (ends[-1], np.array(np.inf), left)).without_padding()

    def _rows(self, endog: Column) -> Rows:
        if self.counts is None:
            raise ValueError(
                f"censoring: {self!r} has no counts, so it is a plan to simulate from. "
                "For data, pass counts=[...], one for each of times."
            )
        check_failures(endog)
        endog.refuse(
            endog.values > self.exact_until,
            f"has a failure after exact_until={self.exact_until:g}",
            "endog holds only the timed failures (pass [] if none); later ones go in counts.",
        )
        self._check_total(len(endog.values))
        return self._tabulate(np.sort(endog.values)[None], np.array([self.counts]))

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        x = self._draw(clock, size, rng)
        at_risk = self.n - (x < np.inf).sum(axis=1, keepdims=True)
        hazards = [clock.cumulative_hazard(time) for time in (self.exact_until, *self.times)]
        counts = []
        for start, end in zip(hazards, hazards[1:], strict=False):
            counts.append(count_between(at_risk, start, end, size, rng))
            at_risk = at_risk - counts[-1]
        return self._tabulate(x, np.hstack(counts))

    def _unpack(self, rows: Rows) -> Sample:
        counts = [(rows.count * (~rows.exact & (rows.upper == time))).sum() for time in self.times]
        plan = Inspection(self.n, self.times, counts, self.exact_until)
        return Sample(super()._unpack(rows).endog, plan)

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return the timed failures of a complete sample, and this plan with its counts."""
        return Sample(super().censor(lifetimes, seed).endog, self.tally(lifetimes))

    def tally(self, x: Any) -> "Inspection":
        """Return this plan with the counts that it would have found in a full sample.

        Parameters
        ----------
        x : array_like
            The failure times of the units. `observe` gives the timed ones among them.

        Examples
        --------
        >>> from burrmodels import Inspection
        >>> Inspection(4, times=[2, 5]).tally([0.5, 1.0, 3.0, 9.0]).counts
        (2, 1)
        """
        ends = [self.exact_until, *self.times]
        failed = np.searchsorted(self._read_lifetimes("x", x), ends, "right")
        return Inspection(self.n, self.times, np.diff(failed), self.exact_until)
