"""The engine behind every life test: a stopping rule, withdrawals, and a sampler.

Failure times travel as sorted (B, m) arrays padded with inf. Work grows with the number of
failures, never with the number of units withdrawn.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Censoring, Clock, Sample
from burrmodels.censoring.inputs import Column, check_failures, check_times, read_column, read_seed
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


def progressive_hazards(n: int, removals: Array, spacings: Array) -> Array:
    """Return H at successive failures, from unit exponentials and the removals at each."""
    leaving = removals + 1.0
    at_risk = n - (np.cumsum(leaving, axis=-1) - leaving)
    return np.cumsum(spacings / at_risk, axis=-1)


def count_between(at_risk: Any, start: Any, end: Any, size: int, rng: np.random.Generator) -> Array:
    """Draw how many of the units alive at H = `start` fail by H = `end`, shape (size, 1)."""
    with np.errstate(invalid="ignore"):
        chance = np.where(end > start, -np.expm1(start - end), 0.0)
    return rng.binomial(np.asarray(at_risk, np.int64), chance, (size, 1))


def share_failed(clock: Clock, time: float) -> float:
    """Return the share that fails by `time`; of several laws, the largest."""
    return float(-np.expm1(-np.max(clock.cumulative_hazard(time))))


def failures_between(
    clock: Clock, at_risk: Any, start: Any, end: float, size: int, rng: np.random.Generator
) -> Array:
    """Draw the failures in (`start`, `end`] among `at_risk` units, with nobody withdrawn."""
    first = clock.cumulative_hazard(start)
    last = clock.cumulative_hazard(end)
    count = count_between(at_risk, first, last, size, rng)
    check_failure_count(int(count.max()))
    uniform = rng.random((size, count.max()))
    with np.errstate(invalid="ignore", over="ignore"):
        times = np.minimum(clock.time(first - np.log1p(uniform * np.expm1(first - last))), end)
    return np.sort(np.where(np.arange(count.max()) < count, times, np.inf), axis=1)


class LifeTest(Censoring):
    """A test of `n` units, of which `endog` holds only the failures."""

    @abstractmethod
    def _stop(self, x: Array) -> Stop:
        """Apply the stopping rule."""

    @abstractmethod
    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        """Draw failure times, at least as far as the test would run."""

    def _removed(self, x: Array) -> Array | None:
        """Return the units withdrawn at each failure in `x`, if the plan withdraws any so."""
        return None

    def _scheduled(self, x: Array) -> list[tuple[Any, Any, Array]]:
        """Return blocks (lower, upper, count) of other units that leave before the end."""
        return []

    def _assemble(self, x: Array) -> Rows:
        stop = self._stop(x)
        x = x[:, : stop.failures.max(initial=0)]
        return self._rows_of(x, stop, self._removed(x), self._scheduled(x))

    def _rows_of(
        self, x: Array, stop: Stop, removed: Array | None, scheduled: list[tuple[Any, Any, Array]]
    ) -> Rows:
        """Return the rows of tests with the failures `x`, given all that their rule has said."""
        seen = np.arange(x.shape[1]) < stop.failures
        times = np.where(seen, x, stop.time)
        blocks: list[Any] = [(times, times, seen)]
        if removed is not None:
            # Each withdrawal stands beside its failure, where the likelihood joins the two.
            pairs = ((times, times), (times, np.full_like(times, np.inf)), (seen, removed * seen))
            blocks = [[np.stack(pair, axis=2).reshape(len(x), -1) for pair in pairs]]
        blocks += scheduled
        left = self.n - sum(block[2].sum(axis=1, keepdims=True) for block in blocks)
        return join(*blocks, (stop.time, np.array(np.inf), left)).without_padding()

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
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

    def _end(self, x: Array) -> tuple[float, int]:
        """Return the time and the failures at which one test ends, if `x` reaches that far."""
        stop = self._stop(x[None])
        time = stop.time.item()
        failures = int(stop.failures.item())
        if failures > len(x):
            raise ValueError(
                f"endog has {len(x)} failure times, but {self!r} cannot stop before failure "
                f"number {failures}. Give every observed failure, or correct the plan."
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
            "endog holds only the failures seen before the test stopped, and no censored units. "
            "plan.observe(x) cuts a full sample to those."
        )
        ending = f"{self!r} stops at time {time:g}, after {failures} failures"
        endog.refuse(endog.values > time, f"has a failure too late, since {ending}", remedy)
        if failures < len(x):
            raise ValueError(f"endog has {len(x)} failure times, but {ending}. {remedy}")
        return self._assemble(x[None])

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
        rows = self._assemble(ordered[None])
        withdrawn = rows.count[rows.right & (rows.lower < end)].sum()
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
            The failure times of all `n` units, in any order.
        seed : int or Generator, optional
            For the choice of the units that are withdrawn, at random among the survivors.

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
        failures = self._failures_of(ordered, read_seed(seed))
        return Sample(failures[: self._end(failures)[1]], self)
