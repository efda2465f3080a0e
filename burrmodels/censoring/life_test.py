"""The engine behind every life test. A plan states when it stops and whom it withdraws.

Reading a sample, simulating one and censoring given lifetimes all follow from that statement.
Failure times travel as sorted (B, m) arrays padded with inf. Work grows with the number of
failures, never with the number of units withdrawn.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Censoring, Clock, Sample
from burrmodels.censoring.diagram import draw_plan
from burrmodels.censoring.drawing import FirstOfGroup, progressive_hazards
from burrmodels.censoring.drawing import failures_between as failures_between  # users' plans do
from burrmodels.censoring.inputs import (
    Column,
    check_failures,
    check_times,
    read_column,
    read_count,
    read_seed,
)
from burrmodels.censoring.rows import Rows, join
from burrmodels.censoring.withdrawing import Withdrawals, failures_despite
from burrmodels.exceptions import warn
from burrmodels.sizes import check_failure_count


class Stop(NamedTuple):
    """When each test ends, and how many failures it has seen by then. Both are (B, 1)."""

    time: Array
    failures: Array

    def earlier(self, other: Stop) -> Stop:
        """Return whichever stop comes first."""
        return Stop(np.minimum(self.time, other.time), np.minimum(self.failures, other.failures))

    def later(self, other: Stop) -> Stop:
        """Return whichever stop comes last."""
        return Stop(np.maximum(self.time, other.time), np.maximum(self.failures, other.failures))


def at_time(x: Array, time: float) -> Stop:
    """Stop at a fixed time."""
    return Stop(np.full((len(x), 1), time), (x <= time).sum(axis=1, keepdims=True))


def at_failure(x: Array, number: int) -> Stop:
    """Stop at a given failure, counted from 1. The time is inf if `x` lacks it."""
    time = x[:, number - 1 : number] if number <= x.shape[1] else np.full((len(x), 1), np.inf)
    return Stop(time, np.full((len(x), 1), number))


class LifeTest(Censoring):
    """A test of `n` units, of which `endog` holds only the failures."""

    #: Above 1, `n` and all withdrawals count groups, each of which leaves at its first failure.
    group_size = 1

    #: The samples on test, each with covariates of its own. Rows belong to them in turn.
    _samples = 1

    def _options(self, **options: Any) -> dict[str, Any]:
        """Return those that differ from the class's default. Only they are shown and stored."""
        return {k: value for k, value in options.items() if value != getattr(type(self), k)}

    def _grouping(self, group_size: Any) -> dict[str, Any]:
        return self._options(group_size=read_count("group_size", group_size))

    @property
    def _units(self) -> int:
        return self.n * self.group_size

    @abstractmethod
    def _stop(self, x: Array) -> Stop:
        """Apply the stopping rule."""

    def _stops(self) -> str:
        """Return the stopping rule in words, to follow "It stops"."""
        return "by its own rule"

    def _removed(self, x: Array) -> Array | None:
        """Return the units withdrawn at each failure in `x`, if the plan withdraws any so."""
        return None

    def _scheduled(self, x: Array) -> list[tuple[Any, Any, Array]]:
        """Return blocks (lower, upper, count) of other units that leave before the end."""
        return []

    def _sample_of_failures(self, count: int) -> Array:
        """Return the number of the sample in which each of `count` failures was seen."""
        return np.zeros(count, int)

    # From failures to rows.

    def _assemble(self, x: Array) -> Rows:
        stop = self._stop(x)
        x = x[:, : stop.failures.max(initial=0)]
        return self._rows_of(x, stop, self._removed(x), self._scheduled(x))

    def _rows_of(
        self, x: Array, stop: Stop, removed: Array | None, scheduled: list[tuple[Any, Any, Array]]
    ) -> Rows:
        """Return the rows of tests with the failures `x`, given all that their rule has said."""
        size = self.group_size
        if size > 1:
            # The rest of a failure's own group leaves with it.
            removed = size - 1 + size * (np.zeros(x.shape[1]) if removed is None else removed)
            scheduled = [(lower, upper, size * count) for lower, upper, count in scheduled]
        seen = np.arange(x.shape[1]) < stop.failures
        times = np.where(seen, x, stop.time)
        blocks: list[Any] = [(times, times, seen)]
        if removed is not None:
            # Each withdrawal stands beside its failure, where the likelihood joins the two.
            pairs = ((times, times), (times, np.full_like(times, np.inf)), (seen, removed * seen))
            blocks = [[np.stack(pair, axis=2).reshape(len(x), -1) for pair in pairs]]
        blocks += scheduled
        left = self._units - np.sum([block[2].sum(axis=1, keepdims=True) for block in blocks], 0)
        return join(*blocks, (stop.time, np.array(np.inf), left)).without_padding()

    # Simulation.

    def _group_clock(self, clock: Clock) -> Clock:
        return clock if self.group_size == 1 else FirstOfGroup(clock, self.group_size)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        """Draw failure times, twice as many at each try, until every test has ended."""
        spacings = rng.standard_exponential((size, max(math.ceil(self._times_drawn(clock)), 1)))
        while True:
            x = self._failures_from(spacings, clock)
            if not (self._stop(x).time > x[:, -1:]).any():
                return x
            check_failure_count(2 * spacings.shape[1])
            spacings = np.hstack([spacings, rng.standard_exponential(spacings.shape)])

    def _failures_from(self, spacings: Array, clock: Clock) -> Array:
        """Return the failure times that unit exponentials stand for, under the withdrawals."""
        removed = self._removed(np.zeros((1, spacings.shape[1])))
        if removed is None:
            return clock.time(progressive_hazards(self.n, np.zeros(spacings.shape[1]), spacings))
        # A withdrawal may depend on the failures before it, so each pass settles at least one more.
        for _ in range(spacings.shape[1]):
            x = clock.time(progressive_hazards(self.n, np.asarray(removed), spacings))
            assumed = removed
            removed = self._removed(x)
            if np.all(removed == assumed):
                break
        return x

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        clock = self._group_clock(clock)
        withdrawals = (type(self)._removed, type(self)._scheduled)
        if all(method.__module__.startswith("burrmodels.") for method in withdrawals):
            return self._assemble(self._draw(clock, size, rng))
        # A user's `_draw` may know nothing of the withdrawals that the user's rule makes.
        check_failure_count(self.n)
        lifetimes = np.sort(clock.time(rng.standard_exponential((size, self.n))), axis=1)
        x = np.full(lifetimes.shape, np.inf)
        for row, own in zip(x, lifetimes, strict=True):
            failures = self._failures_of(own, rng)
            row[: len(failures)] = failures
        return self._assemble(x)

    def _failures_of(self, lifetimes: Array, rng: np.random.Generator) -> Array:
        """Return those of `n` sorted lifetimes that end before a random withdrawal."""
        queue = rng.permutation(self.n)
        failures = lifetimes
        # A withdrawal may depend on the failures before it, so each pass settles at least one more.
        for _ in range(self.n + 1):
            previous = failures
            failures = failures_despite(lifetimes, queue, self._withdrawals_in(previous))
            if np.array_equal(failures, previous):
                break
        return failures

    def _times_drawn(self, clock: Clock) -> float:
        # Only failures are drawn, so `n` says nothing. A plan that can tell their number does.
        return 0

    def _bounded(self) -> bool:
        return bool(self._stop(np.full((1, min(self.n, 10**6)), 1e300)).time.item() < 1e300)

    def _stops_at_a_failure(self, x: Array) -> bool:
        """Say whether a test with these failures would have ended sooner had they come sooner."""
        ordered = np.sort(x)[None]
        return bool(self._stop(np.nextafter(ordered, 0)).time < self._stop(ordered).time)

    # Reading a sample.

    def _end(self, x: Array) -> tuple[float, int]:
        """Return the time and the failures at which one test ends, if `x` reaches that far."""
        stop = self._stop(x[None])
        time = stop.time.item()
        failures = int(stop.failures.item())
        if failures > len(x):
            raise ValueError(
                f"endog has {len(x)} failure times, but {self!r} cannot stop before failure "
                f"number {failures}: it stops {self._stops()}. Give every observed failure, or "
                "correct the plan."
            )
        return time, failures

    def _check_endog(self, endog: Column) -> None:
        endog.refuse(
            np.isnan(endog.values),
            "is missing (NaN)",
            "A life test would count a dropped failure as a survivor. If the row is only padding, "
            "remove it; if a failure's time was lost, give its interval through IntervalCensored.",
        )
        check_times(endog)

    def _rows(self, endog: Column) -> Rows:
        check_failures(endog)
        x = np.sort(endog.values)
        if len(x) > self.n:
            raise ValueError(
                f"endog has {len(x)} failure times, more than the {self.n} units of {self!r}. "
                "Correct the plan."
            )
        time, failures = self._end(x)
        remedy = (
            f"It stops {self._stops()}. endog holds only the failures seen before then, and no "
            "censored units. plan.observe(x) cuts a full sample to those."
        )
        ending = f"{self!r} stops at time {time:g}, after {failures} failures"
        endog.refuse(endog.values > time, f"has a failure too late, since {ending}", remedy)
        if failures < len(x):
            raise ValueError(f"endog has {len(x)} failure times, but {ending}. {remedy}")
        rows = self._assemble(x[None])
        if (rows.count < 0).any():
            raise ValueError(
                f"endog has {len(x)} failure times, but the removals of {self!r} leave fewer "
                "units to fail. Correct either."
            )
        return rows

    def observe(self, x: Any) -> Array:
        """Cut a full sample to the failures that this plan would have seen.

        Parameters
        ----------
        x : array_like
            The failure times had the test run to its last failure, in any order. For a plan
            with removals, that is the progressive sample; `censor` takes all `n` lifetimes.

        Returns
        -------
        ndarray
            The sorted failure times, ready to be `endog`.

        Examples
        --------
        >>> from burrmodels import ProgressiveHybrid
        >>> ProgressiveHybrid([1, 0, 2], time=1.0).observe([0.3, 0.8, 1.4])
        array([0.3, 0.8])
        """
        ordered = self._read_lifetimes("x", x)
        end, failures = self._end(ordered)
        withdrawn = self._withdrawals_in(ordered).before(end, ordered)
        if len(ordered) + withdrawn > self.n:
            warn(
                f"x has {len(ordered)} times, but {self!r} withdraws {withdrawn:g} of its units "
                "before it ends, and they are never seen to fail. The smallest times are then no "
                "sample of this plan. To withdraw units at random, use plan.censor(x, seed)."
            )
        return ordered[:failures]

    def _read_lifetimes(self, argument: str, given: Any) -> Array:
        """Return failure times in increasing order."""
        times = read_column(argument, given)
        self._check_endog(times)
        check_failures(times)
        return np.sort(times.values)

    def _withdrawals_in(self, x: Array) -> Withdrawals:
        """Return the withdrawals of one test with the failures `x`."""
        seen = x[None, : self._stop(x[None]).failures.item()]
        removed = self._removed(seen)
        at_failures = [] if removed is None else np.ravel(removed).astype(int).tolist()
        at_times = [(time, int(count.item())) for time, _, count in self._scheduled(seen)]
        return Withdrawals(at_failures, at_times)

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return what this plan would have seen of a complete sample.

        Parameters
        ----------
        lifetimes : array_like
            The failure times of all the units, in any order.
        seed : int or Generator, optional
            For the choice of the units that are withdrawn, at random among the survivors, and of
            any groups.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for a model's constructor.

        Examples
        --------
        >>> from burrmodels import Progressive
        >>> endog, plan = Progressive([2, 0, 0]).censor([5.0, 1.0, 4.0, 2.0, 3.0], seed=1)
        >>> len(endog), float(endog[0])
        (3, 1.0)
        """
        ordered = self._read_lifetimes("lifetimes", lifetimes)
        self._check_complete(ordered)
        rng = read_seed(seed)
        failures = self._failures_of(self._first_of_groups(ordered, rng), rng)
        return Sample(failures[: self._end(failures)[1]], self)

    def _first_of_groups(self, lifetimes: Array, rng: np.random.Generator) -> Array:
        """Deal sorted lifetimes into groups at random, and return each group's first, in order."""
        if self.group_size == 1:
            return lifetimes
        return np.sort(rng.permutation(lifetimes).reshape(-1, self.group_size).min(axis=1))

    def plot(self, endog: Any = None, ax: Any = None) -> Any:
        """Draw the plan as a time line, with its failures, its withdrawals and its stop.

        Parameters
        ----------
        endog : array_like, optional
            The failure times of a test. Without them, there is a line for each way in which the
            test can end.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from burrmodels import ProgressiveHybrid
        >>> ax = ProgressiveHybrid([1, 0, 2], time=1.0).plot()
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['stops at failure 3', 'stops at time 1']
        """
        return draw_plan(self, endog, ax)
