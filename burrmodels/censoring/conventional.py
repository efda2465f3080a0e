"""Life tests that withdraw nobody before they stop."""

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock, Rule
from burrmodels.censoring.inputs import read_count, read_time
from burrmodels.censoring.life_test import (
    LifeTest,
    Stop,
    at_failure,
    at_time,
    failures_between,
    progressive_hazards,
    share_failed,
)


class TypeI(LifeTest):
    """A test of `n` units that stops at `time`.

    Parameters
    ----------
    n : int
        The number of units.
    time : float
        When the test stops.

    Examples
    --------
    >>> from burrmodels import TypeI
    >>> TypeI(10, time=2).expand([0.5])
       lower  upper  count
    0    0.5    0.5      1
    1    2.0    inf      9
    """

    time: float

    def __init__(self, n: int, time: float):
        self._set(n=read_count("n", n), time=read_time("time", time))

    def _stop(self, x: Array) -> Stop:
        return at_time(x, self.time)

    def _rule(self) -> Rule:
        return Rule(None, np.inf, self.time)

    def _times_drawn(self, clock: Clock) -> float:
        return self.n * share_failed(clock, self.time)

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        return failures_between(clock, self.n, 0.0, self.time, size, rng)


class FailureCounted(LifeTest):
    """A test that waits for a given number of failures."""

    failures: int

    def _set_counts(self, n: int, failures: int, **others: float) -> None:
        self._set(n=read_count("n", n), failures=read_count("failures", failures), **others)
        if self.failures > self.n:
            raise ValueError(f"failures is {failures}, but only n={n} units can fail. Lower it.")

    def _times_drawn(self, clock: Clock) -> float:
        return self.failures

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        spacings = rng.standard_exponential((size, self.failures))
        return clock.time(progressive_hazards(self.n, np.zeros(self.failures), spacings))


class TypeII(FailureCounted):
    """A test of `n` units that stops at a given failure.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure at which the test stops.

    Examples
    --------
    >>> from burrmodels import TypeII
    >>> TypeII(4, failures=2).observe([3.0, 1.0, 4.0, 2.0])
    array([1., 2.])
    """

    def __init__(self, n: int, failures: int):
        self._set_counts(n, failures)

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, self.failures)

    def _rule(self) -> Rule:
        return Rule(None, self.failures)


class Hybrid(FailureCounted):
    """A test with both a number of failures and a time."""

    time: float

    def __init__(self, n: int, failures: int, time: float):
        self._set_counts(n, failures, time=read_time("time", time))


class HybridTypeI(Hybrid):
    """A test that stops at a given failure or at `time`, whichever is earlier.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The most failures that the test sees.
    time : float
        The latest that the test stops.

    Examples
    --------
    >>> from burrmodels import HybridTypeI
    >>> HybridTypeI(4, failures=3, time=2.5).observe([1.0, 2.0, 3.0, 4.0])
    array([1., 2.])
    """

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, self.failures).earlier(at_time(x, self.time))

    def _rule(self) -> Rule:
        return Rule(None, self.failures, self.time)


class HybridTypeII(Hybrid):
    """A test that stops at a given failure or at `time`, whichever is later.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The fewest failures that the test sees.
    time : float
        The earliest that the test stops, unless every unit has failed.

    Examples
    --------
    >>> from burrmodels import HybridTypeII
    >>> HybridTypeII(4, failures=3, time=2.5).observe([1.0, 2.0, 3.0, 4.0])
    array([1., 2., 3.])
    """

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, self.failures).later(at_time(x, self.time))

    def _rule(self) -> Rule:
        return Rule(None, np.inf, self.time, self.failures)

    def _times_drawn(self, clock: Clock) -> float:
        return max(self.failures, self.n * share_failed(clock, self.time))

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        first = super()._draw(clock, size, rng)
        more = failures_between(clock, self.n - self.failures, first[:, -1:], self.time, size, rng)
        return np.hstack([first, more])
