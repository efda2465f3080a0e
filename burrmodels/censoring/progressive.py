"""Life tests that withdraw units along the way."""

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock, Rule
from burrmodels.censoring.inputs import Column, read_count, read_schedule, read_time
from burrmodels.censoring.life_test import (
    LifeTest,
    Stop,
    at_failure,
    at_time,
    failures_between,
    progressive_hazards,
    share_failed,
)
from burrmodels.censoring.removals import read_removals, write_removals
from burrmodels.censoring.rows import Rows


class RemovalScheme(LifeTest):
    """A test that withdraws `removals[i]` units at failure i."""

    removals: tuple[int, ...]

    def _set_scheme(self, removals: Any, n: int | None, **others: Any) -> None:
        scheme = read_removals(removals)
        if not scheme:
            raise ValueError("removals is empty. Give one count for each failure, such as [2, 0].")
        units = read_count("The number of units in removals", len(scheme) + sum(scheme))
        if n is not None and read_count("n", n) != units:
            raise ValueError(
                f"removals do not add up: {len(scheme)} failures and {sum(scheme)} removals make "
                f"{units} units, but n is {n}. Correct removals or n."
            )
        self._set(removals=scheme, **others, n=units)

    def _show(self, name: str, value: Any) -> str:
        return repr(write_removals(value) if name == "removals" else value)

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, len(self.removals))

    def _removed(self, x: Array) -> Array:
        return np.array(self.removals[: x.shape[1]], float)

    def _times_drawn(self, clock: Clock) -> float:
        return len(self.removals)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        spacings = rng.standard_exponential((size, len(self.removals)))
        return clock.time(progressive_hazards(self.n, np.array(self.removals), spacings))


class Progressive(RemovalScheme):
    """Progressive Type-II censoring: the test stops at failure m = len(removals).

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each failure, or shorthand such as ``"0^8, 2, 0^6"``.
    n : int, optional
        A cross-check: it must equal m + sum(removals).

    Examples
    --------
    >>> from burrmodels import Progressive
    >>> Progressive("(2, 0*4)")
    Progressive(removals='2, 0^4', n=7)
    """

    def __init__(self, removals: Any, n: int | None = None):
        self._set_scheme(removals, n)

    def _rule(self) -> Rule:
        return Rule(self.removals, len(self.removals))


class TimedScheme(RemovalScheme):
    """A removal scheme with a time."""

    time: float

    def __init__(self, removals: Any, time: float, n: int | None = None):
        self._set_scheme(removals, n, time=read_time("time", time))


class ProgressiveHybrid(TimedScheme):
    """A progressive test that stops at its last failure or at `time`, whichever is earlier.

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each failure, or shorthand such as ``"0^8, 2, 0^6"``.
    time : float
        The latest that the test stops.
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).

    Examples
    --------
    >>> from burrmodels import ProgressiveHybrid
    >>> ProgressiveHybrid([1, 0, 2], time=1.0).expand([0.3])
       lower  upper  count
    0    0.3    0.3      1
    1    0.3    inf      1
    2    1.0    inf      4
    """

    def _stop(self, x: Array) -> Stop:
        return super()._stop(x).earlier(at_time(x, self.time))

    def _rule(self) -> Rule:
        return Rule(self.removals, len(self.removals), self.time)


class GeneralizedProgressiveHybrid(RemovalScheme):
    """A progressive hybrid test that runs past `time` until it has `min_failures` failures.

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each failure, or shorthand such as ``"0^8, 2, 0^6"``.
    time : float
        When the test stops, if it has `min_failures` failures and not yet all.
    min_failures : int
        The fewest failures that the test sees.
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).

    Examples
    --------
    >>> from burrmodels import GeneralizedProgressiveHybrid
    >>> plan = GeneralizedProgressiveHybrid([1, 0, 2], time=0.5, min_failures=2)
    >>> plan.observe([0.3, 0.8, 1.4])
    array([0.3, 0.8])
    """

    time: float
    min_failures: int

    def __init__(self, removals: Any, time: float, min_failures: int, n: int | None = None):
        least = read_count("min_failures", min_failures)
        self._set_scheme(removals, n, time=read_time("time", time), min_failures=least)
        if least > len(self.removals):
            raise ValueError(
                f"min_failures is {least}, but removals allows only {len(self.removals)} "
                "failures. Lower min_failures."
            )

    def _stop(self, x: Array) -> Stop:
        hybrid = super()._stop(x).earlier(at_time(x, self.time))
        return hybrid.later(at_failure(x, self.min_failures))

    def _rule(self) -> Rule:
        return Rule(self.removals, len(self.removals), self.time, self.min_failures)


class AdaptiveProgressive(TimedScheme):
    """A progressive test that, after `time`, withdraws nobody until its last failure.

    Parameters
    ----------
    removals : sequence of int or str
        The units to withdraw at each failure up to `time`.
    time : float
        When withdrawals end. The test itself stops at failure len(removals).
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).

    Examples
    --------
    >>> from burrmodels import AdaptiveProgressive
    >>> AdaptiveProgressive([1, 1, 1], time=0.5).expand([0.3, 0.8, 1.4])["count"].tolist()
    [1, 1, 1, 1, 2]
    """

    def _removed(self, x: Array) -> Array:
        return super()._removed(x) * (x <= self.time)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        spacings = rng.standard_exponential((size, len(self.removals)))
        # The planned scheme is right up to the first failure after `time`, which settles the rest.
        planned = clock.time(progressive_hazards(self.n, np.array(self.removals), spacings))
        return clock.time(progressive_hazards(self.n, self._removed(planned), spacings))


class ProgressiveTypeI(LifeTest):
    """A test that withdraws units at fixed times, and runs until no unit is left.

    Parameters
    ----------
    n : int
        The number of units.
    times : sequence of float
        When units are withdrawn.
    removals : sequence of int or str
        How many leave at each time, or all that remain if they are fewer. Leave out the last
        count to stop the test at the last time.

    Examples
    --------
    >>> from burrmodels import ProgressiveTypeI
    >>> ProgressiveTypeI(6, times=[1, 2], removals=[2]).expand([0.5])
       lower  upper  count
    0    0.5    0.5      1
    1    1.0    inf      2
    2    2.0    inf      3
    """

    times: tuple[float, ...]
    removals: tuple[int, ...]

    def __init__(self, n: int, times: Any, removals: Any):
        schedule = read_schedule("times", times)
        scheme = read_removals(removals)
        self._set(n=read_count("n", n), times=schedule, removals=scheme)
        if len(schedule) - len(scheme) not in (0, 1):
            raise ValueError(
                f"removals has {len(scheme)} counts for {len(schedule)} times. Give one for each "
                "time, or leave out the last to stop the test then."
            )
        if sum(scheme) > self.n:
            raise ValueError(f"removals add up to {sum(scheme)}, more than n={n}. Correct either.")

    def _withdrawals(self) -> list[tuple[float, int]]:
        return list(zip(self.times, (*self.removals, self.n), strict=False))

    def _scheduled(self, x: Array) -> list[tuple[Any, Any, Array]]:
        blocks: list[tuple[Any, Any, Array]] = []
        for time, planned in self._withdrawals():
            gone = at_time(x, time).failures + sum(block[2] for block in blocks)
            blocks.append((time, np.inf, np.clip(self.n - gone, 0, planned)))
        return blocks

    def _stop(self, x: Array) -> Stop:
        blocks = self._scheduled(x)
        ends = [np.where(count > 0, time, 0.0) for time, _, count in blocks]
        failures = self.n - sum(count for _, _, count in blocks)
        failed = np.where((np.arange(x.shape[1]) < failures) & (x < np.inf), x, 0.0)
        return Stop(np.hstack([failed, *ends]).max(axis=1, keepdims=True), np.asarray(failures))

    def _rows(self, endog: Column) -> Rows:
        failures = self._stop(np.sort(endog.values)[None]).failures.item()
        if failures > len(endog.values):
            raise ValueError(
                f"endog has {len(endog.values)} failure times, but the removals of {self!r} leave "
                f"{failures} units to fail. If the test stopped at time {self.times[-1]:g}, leave "
                "out the last removal, so that every unit still on test is censored then."
            )
        return super()._rows(endog)

    def _times_drawn(self, clock: Clock) -> float:
        failures = 0.0
        at_risk = float(self.n)
        before = 0.0
        for time, planned in (*self._withdrawals(), (np.inf, 0)):
            share = share_failed(clock, time)
            failing = at_risk * (share - before) / (1 - before) if before < 1 else 0.0
            failures = failures + failing
            before = share
            at_risk = max(at_risk - failing - planned, 0.0)
        return failures

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        parts = []
        at_risk = np.full((size, 1), self.n)
        start = 0.0
        for time, planned in (*self._withdrawals(), (np.inf, 0)):
            parts.append(failures_between(clock, at_risk, start, time, size, rng))
            failed = (parts[-1] < np.inf).sum(axis=1, keepdims=True)
            at_risk = np.maximum(at_risk - failed - planned, 0)
            start = time
        return np.sort(np.hstack(parts), axis=1)
