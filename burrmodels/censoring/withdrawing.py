"""Run a life test on units whose lifetimes are known, one unit at a time."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array


class Withdrawals(NamedTuple):
    """How many units leave at each failure, and the pairs (time, how many) at fixed times."""

    at_failures: list[int]
    at_times: list[tuple[float, int]]

    def before(self, end: float, failures: Array) -> int:
        """Return how many leave before the time `end`, in a test with these failures."""
        pairs = [*zip(failures, self.at_failures, strict=False), *self.at_times]
        return sum(count for time, count in pairs if time < end)


def failures_despite(lifetimes: Array, queue: Array, withdrawals: Withdrawals) -> Array:
    """Return the lifetimes of the units that fail before they are withdrawn.

    Parameters
    ----------
    lifetimes : (n,)
        In increasing order.
    queue : (n,)
        The order in which units are withdrawn, if they are still on test. A random order makes
        each withdrawal a random choice among the survivors.
    withdrawals
        When units leave.
    """
    on_test = np.ones(len(lifetimes), bool)
    candidates = (unit for unit in queue if on_test[unit])
    schedule = sorted(withdrawals.at_times)
    at_failures = iter(withdrawals.at_failures)

    def withdraw(count: int) -> None:
        on_test[list(islice(candidates, count))] = False

    failures = []
    for unit, lifetime in enumerate(lifetimes):
        while schedule and schedule[0][0] < lifetime:
            withdraw(schedule.pop(0)[1])
        if on_test[unit]:
            on_test[unit] = False
            failures.append(lifetime)
            withdraw(next(at_failures, 0))
    return np.array(failures)
