"""The life test that withdraws units at fixed times."""

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock
from burrmodels.censoring.drawing import failures_between, share_failed
from burrmodels.censoring.inputs import Column, read_count, read_schedule
from burrmodels.censoring.life_test import LifeTest, Stop, at_time
from burrmodels.censoring.removals import read_removals
from burrmodels.censoring.rows import Rows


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
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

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

    def __init__(self, n: int, times: Any, removals: Any, *, group_size: int = 1):
        schedule = read_schedule("times", times)
        scheme = read_removals(removals)
        self._set(
            n=read_count("n", n), times=schedule, removals=scheme, **self._grouping(group_size)
        )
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

    def _stops(self) -> str:
        last = len(self.removals) < len(self.times)
        return "when no unit is left" + f", or at time {self.times[-1]:g}" * last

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
