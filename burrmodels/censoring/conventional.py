"""Life tests that withdraw nobody before they stop."""

from typing import Any

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Clock, Rule, Sample
from burrmodels.censoring.drawing import failures_between, share_failed
from burrmodels.censoring.inputs import Column, check_failures, read_count, read_time, read_window
from burrmodels.censoring.life_test import LifeTest, Stop, at_failure, at_time
from burrmodels.censoring.rows import Rows, join, side_by_side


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

    def _stops(self) -> str:
        return f"at time {self.time:g}"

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


class TypeII(FailureCounted):
    """A test of `n` units that stops at a given failure.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure at which the test stops.
    skip : int, default 0
        Double censoring: the first `skip` failures were not timed, and are not in `endog`. They
        are known to precede the first that was.

    Examples
    --------
    >>> from burrmodels import TypeII
    >>> TypeII(4, failures=2).observe([3.0, 1.0, 4.0, 2.0])
    array([1., 2.])
    >>> TypeII(6, failures=4, skip=2).expand([3.0, 4.0])["count"].tolist()
    [2, 1, 1, 2]
    """

    skip = 0

    def __init__(self, n: int, failures: int, *, skip: int = 0):
        self._set_counts(n, failures, **self._options(skip=read_count("skip", skip, 0)))
        if self.skip >= self.failures:
            raise ValueError(
                f"skip is {skip}, but the test stops at failure {failures}, which must be timed. "
                "`failures` counts the skipped ones too."
            )

    @property
    def _counts_failures(self) -> bool:  # type: ignore[override]
        return self.skip > 0

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, self.failures)

    def _stops(self) -> str:
        return f"at failure {self.failures}"

    def _rule(self) -> Rule | None:
        return None if self.skip else Rule(None, self.failures)

    def _assemble(self, x: Array) -> Rows:
        rows = super()._assemble(x)
        if not self.skip:
            return rows
        skipped = join((np.array(0.0), x[:, self.skip, None], np.array(self.skip)))
        return side_by_side([skipped, rows.select(np.arange(self.skip, rows.count.shape[1]))])

    def _rows(self, endog: Column) -> Rows:
        if not self.skip:
            return super()._rows(endog)
        check_failures(endog)
        timed = np.sort(endog.values)
        if len(timed) != self.failures - self.skip:
            raise ValueError(
                f"endog has {len(timed)} failure times, but {self!r} times failures "
                f"{self.skip + 1} to {self.failures}, which are {self.failures - self.skip}. "
                "Give those alone; plan.observe(x) cuts a full sample to them."
            )
        return self._assemble(np.concatenate([np.zeros(self.skip), timed])[None])

    def observe(self, x: Any) -> Array:
        """Cut a full sample to the failures that this plan would have timed.

        Parameters
        ----------
        x : array_like
            The failure times, in any order. They must reach the failure at which the test stops.

        Returns
        -------
        ndarray
            The sorted failure times without the first `skip`, ready to be `endog`.

        Examples
        --------
        >>> from burrmodels import TypeII
        >>> TypeII(5, failures=3, skip=1).observe([3.0, 1.0, 5.0, 4.0, 2.0])
        array([2., 3.])
        """
        return super().observe(x)[self.skip :]

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return the failures of a complete sample that this plan would have timed, and itself.

        Parameters
        ----------
        lifetimes : array_like
            The failure times of all the units, in any order.
        seed : int or Generator, optional
            It changes nothing, since this plan withdraws no unit before it stops.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for a model's constructor.

        Examples
        --------
        >>> from burrmodels import TypeII
        >>> endog, plan = TypeII(5, failures=3).censor([3.0, 1.0, 5.0, 4.0, 2.0])
        >>> endog
        array([1., 2., 3.])
        """
        return Sample(super().censor(lifetimes, seed).endog[self.skip :], self)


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

    def _stops(self) -> str:
        return f"at the earlier of failure {self.failures} and time {self.time:g}"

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

    def _stops(self) -> str:
        return f"at the later of failure {self.failures} and time {self.time:g}"

    def _rule(self) -> Rule:
        return Rule(None, np.inf, self.time, self.failures)

    def _times_drawn(self, clock: Clock) -> float:
        return max(self.failures, self.n * share_failed(clock, self.time))

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        first = self._failures_from(rng.standard_exponential((size, self.failures)), clock)
        more = failures_between(clock, self.n - self.failures, first[:, -1:], self.time, size, rng)
        return np.hstack([first, more])


class UnifiedHybrid(FailureCounted):
    """A test that stops at a given failure, but within two times, and never with too few.

    It stops at max(X_min_failures, min(max(X_failures, earliest), latest)), as proposed by
    Balakrishnan, Rasouli and Sanjari Farsipour (2008).

    Parameters
    ----------
    n : int
        The number of units.
    min_failures : int
        The fewest failures that the test sees, however long that takes.
    failures : int
        The failure at which the test stops, if it comes between the two times.
    earliest, latest : float
        The test never stops before `earliest`, and after `latest` only to reach `min_failures`.

    Examples
    --------
    >>> from burrmodels import UnifiedHybrid
    >>> UnifiedHybrid(5, 1, 3, earliest=1.5, latest=2.5).observe([1.0, 2.0, 3.0, 4.0, 5.0])
    array([1., 2.])
    """

    min_failures: int
    earliest: float
    latest: float

    def __init__(self, n: int, min_failures: int, failures: int, earliest: float, latest: float):
        least = read_count("min_failures", min_failures)
        self._set_counts(n, failures, min_failures=least, **read_window(earliest, latest))
        if least > self.failures:
            raise ValueError(f"min_failures is {least}, above failures={failures}. Lower it.")

    def _stop(self, x: Array) -> Stop:
        aim = at_failure(x, self.failures).later(at_time(x, self.earliest))
        return aim.earlier(at_time(x, self.latest)).later(at_failure(x, self.min_failures))

    def _stops(self) -> str:
        return (
            f"at failure {self.failures}, but between times {self.earliest:g} and "
            f"{self.latest:g}, and never before failure {self.min_failures}"
        )

    def _times_drawn(self, clock: Clock) -> float:
        return max(self.failures, self.n * share_failed(clock, self.earliest))
