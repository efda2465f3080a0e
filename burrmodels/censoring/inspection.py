"""Life tests whose failures are counted at inspections."""

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Clock, Sample
from burrmodels.censoring.drawing import count_between, failures_between, share_failed
from burrmodels.censoring.inputs import (
    Column,
    check_failures,
    read_count,
    read_counts,
    read_schedule,
    read_seed,
    read_time,
)
from burrmodels.censoring.life_test import LifeTest, Stop, at_time
from burrmodels.censoring.removals import read_counts_or_shares
from burrmodels.censoring.rows import Rows, join

# A product such as 0.29 × 100 falls short of its whole number by less than this share.
_ROUNDING = 1e-15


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
    removals : sequence, optional
        Progressive interval censoring (Aggarwala, 2001): the survivors withdrawn at each
        inspection. Whole numbers are counts, or all that remain if they are fewer. With any
        fraction among them, all are shares of the survivors, rounded down. The entry for the last
        inspection may be left out, since every survivor then leaves.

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
    removals: tuple[float, ...] | None = None

    _counts_failures = True

    def __init__(
        self,
        n: int,
        times: Any,
        counts: Any = None,
        exact_until: float = 0,
        *,
        removals: Any = None,
    ):
        self._set(
            n=read_count("n", n),
            times=read_schedule("times", times),
            counts=None if counts is None else read_counts("counts", counts),
            exact_until=read_time("exact_until", exact_until, zero=True),
            **self._options(removals=None if removals is None else read_counts_or_shares(removals)),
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
        if self.removals is not None and len(self.times) - len(self.removals) not in (0, 1):
            raise ValueError(
                f"removals has {len(self.removals)} entries for {len(self.times)} times. Give one "
                "for each inspection, or leave out the last."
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

    def _stops(self) -> str:
        return f"at its last inspection, at time {self.times[-1]:g}"

    def _times_drawn(self, clock: Clock) -> float:
        return self.n * share_failed(clock, self.exact_until)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        return failures_between(clock, self.n, 0.0, self.exact_until, size, rng)

    def _withdrawn(self, inspection: int, survivors: Array) -> Array:
        """Return how many of the survivors leave at an inspection, counted from 0."""
        if inspection == len(self.times) - 1:
            return survivors
        return np.minimum(self._planned(inspection, survivors), survivors)

    def _planned(self, inspection: int, survivors: Array) -> Any:
        planned = self.removals[inspection] if self.removals else 0
        is_share = isinstance(planned, float)
        return np.floor(planned * survivors * (1 + _ROUNDING)) if is_share else planned

    def _run(self, x: Array, failing: Callable[[int, Array], Any]) -> Rows:
        """Return the rows of tests with the timed failures `x`.

        `failing` takes an inspection's number and the units at risk since the one before, and
        gives how many of them it finds failed.
        """
        seen = x < np.inf
        timed = np.where(seen, x, self.exact_until)
        at_risk = self.n - seen.sum(axis=1, keepdims=True)
        failed = np.empty((len(x), len(self.times)))
        withdrawn = np.empty(failed.shape)
        for number in range(len(self.times)):
            failed[:, number, None] = failing(number, at_risk)
            survivors = at_risk - failed[:, number, None]
            withdrawn[:, number, None] = self._withdrawn(number, survivors)
            at_risk = survivors - withdrawn[:, number, None]
        ends = np.array([self.exact_until, *self.times])
        blocks = (timed, timed, seen), (ends[:-1], ends[1:], failed)
        return join(*blocks, (ends[1:], np.array(np.inf), withdrawn)).without_padding()

    def _counted(self, inspection: int, at_risk: Array) -> int:
        """Return the failures that `counts` has for an inspection, if the removals allow them."""
        assert self.counts is not None
        count = self.counts[inspection]
        survivors = at_risk.item() - count
        if survivors < 0:
            raise ValueError(
                f"counts has {count} failures at time {self.times[inspection]:g}, but the earlier "
                f"failures and removals leave only {at_risk.item():g} of n={self.n} units on test. "
                "Correct counts, removals or n."
            )
        last_is_given = inspection + 1 == len(self.times) == len(self.removals or ())
        if last_is_given and self._planned(inspection, survivors) != survivors:
            raise ValueError(
                f"removals does not end with the {survivors:g} survivors of the last inspection, "
                "who all leave then. Correct counts, removals or n, or leave that entry out."
            )
        return count

    def _with_counts(self, rows: Rows) -> "Inspection":
        """Return this plan with the counts of one test."""
        counts = [(rows.count * (~rows.exact & (rows.upper == time))).sum() for time in self.times]
        removals = self.removals and self.removals[: len(self.times) - 1]
        return Inspection(self.n, self.times, counts, self.exact_until, removals=removals)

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
        return self._run(np.sort(endog.values)[None], self._counted)

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        hazards = [clock.cumulative_hazard(time) for time in (self.exact_until, *self.times)]

        def failing(number: int, at_risk: Array) -> Array:
            return count_between(at_risk, hazards[number], hazards[number + 1], size, rng)

        return self._run(self._draw(clock, size, rng), failing)

    def _unpack(self, rows: Rows) -> Sample:
        return Sample(super()._unpack(rows).endog, self._with_counts(rows))

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return the timed failures of a complete sample, and this plan with its counts.

        Parameters
        ----------
        lifetimes : array_like
            The failure times of all the units, in any order.
        seed : int or Generator, optional
            For the choice of any units that are withdrawn at the inspections.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for a model's constructor. `endog` is
            empty unless the plan has `exact_until`.

        Examples
        --------
        >>> from burrmodels import Inspection
        >>> endog, plan = Inspection(4, times=[2, 5], exact_until=0.8).censor([0.5, 1.0, 3.0, 9.0])
        >>> endog.tolist(), plan.counts
        ([0.5], (1, 1))
        """
        ordered = self._read_lifetimes("lifetimes", lifetimes)
        self._check_complete(ordered)
        # In a random order, the first of the survivors are a random choice among them.
        queue = read_seed(seed).permutation(ordered[ordered > self.exact_until])

        def failing(number: int, at_risk: Array) -> int:
            nonlocal queue
            on_test = queue[len(queue) - int(at_risk.item()) :]
            queue = on_test[on_test > self.times[number]]
            return len(on_test) - len(queue)

        return self._unpack(self._run(ordered[None, ordered <= self.exact_until], failing))

    def tally(self, x: Any) -> "Inspection":
        """Return this plan with the counts that it would have found in a full sample.

        Parameters
        ----------
        x : array_like
            The failure times of the units. `observe` gives the timed ones among them.

        Returns
        -------
        Inspection
            The same plan with its `counts`, ready to be a model's `censoring`.

        Examples
        --------
        >>> from burrmodels import Inspection
        >>> Inspection(4, times=[2, 5]).tally([0.5, 1.0, 3.0, 9.0]).counts
        (2, 1)
        """
        if any(self.removals or ()):
            raise ValueError(
                f"{self!r} withdraws units, so its counts depend on which. Use censor(x, seed)."
            )
        ends = [self.exact_until, *self.times]
        failed = np.searchsorted(self._read_lifetimes("x", x), ends, "right")
        return Inspection(self.n, self.times, np.diff(failed), self.exact_until)
