"""Life tests that withdraw units at their failures, by a scheme laid down beforehand."""

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock, Rule
from burrmodels.censoring.drawing import share_failed
from burrmodels.censoring.inputs import read_count, read_time, read_window
from burrmodels.censoring.life_test import LifeTest, Stop, at_failure, at_time
from burrmodels.censoring.removals import read_removals, write_removals


class RemovalScheme(LifeTest):
    """A test that withdraws `removals[i]` units at failure i."""

    removals: tuple[int, ...]

    def _set_scheme(self, removals: Any, n: int | None, group_size: int, **others: Any) -> None:
        scheme = read_removals(removals)
        if not scheme:
            raise ValueError("removals is empty. Give one count for each failure, such as [2, 0].")
        units = read_count("The number of units in removals", len(scheme) + sum(scheme))
        if n is not None and read_count("n", n) != units:
            raise ValueError(
                f"removals do not add up: {len(scheme)} failures and {sum(scheme)} removals make "
                f"{units} units, but n is {n}. Correct removals or n."
            )
        self._set(removals=scheme, **others, n=units, **self._grouping(group_size))

    def _show(self, name: str, value: Any) -> str:
        return repr(write_removals(value) if name == "removals" else value)

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, len(self.removals))

    def _stops(self) -> str:
        return f"at failure {len(self.removals)}"

    def _removed(self, x: Array) -> Array:
        return np.array(self.removals[: x.shape[1]], float)

    def _times_drawn(self, clock: Clock) -> float:
        return len(self.removals)

    def _rule_with(self, time: float = np.inf, after: int = 0) -> Rule:
        """Return the `Rule` of a test of the single units, whatever their groups."""
        removals = tuple(self.group_size * (count + 1) - 1 for count in self.removals)
        return Rule(removals, len(removals), time, after)


class Progressive(RemovalScheme):
    """Progressive Type-II censoring: the test stops at failure m = len(removals).

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each failure, or shorthand such as ``"0^8, 2, 0^6"``.
    n : int, optional
        A cross-check: it must equal m + sum(removals).
    group_size : int, default 1
        First-failure censoring (Wu and Kuş, 2009): `n` and the removals count groups of so many
        units, and a group leaves at its first failure. The law fitted is that of one unit.

    Examples
    --------
    >>> from burrmodels import Progressive
    >>> Progressive("(2, 0*4)")
    Progressive(removals='2, 0^4', n=7)
    >>> Progressive([1, 0], group_size=3).expand([0.4, 0.9])["count"].tolist()
    [1, 5, 1, 2]
    """

    def __init__(self, removals: Any, n: int | None = None, *, group_size: int = 1):
        self._set_scheme(removals, n, group_size)

    def _rule(self) -> Rule:
        return self._rule_with()


class ProgressiveHybrid(RemovalScheme):
    """A progressive test that stops at its last failure or at `time`, whichever is earlier.

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each failure, or shorthand such as ``"0^8, 2, 0^6"``.
    time : float
        The latest that the test stops.
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

    Examples
    --------
    >>> from burrmodels import ProgressiveHybrid
    >>> ProgressiveHybrid([1, 0, 2], time=1.0).expand([0.3])
       lower  upper  count
    0    0.3    0.3      1
    1    0.3    inf      1
    2    1.0    inf      4
    """

    time: float

    def __init__(self, removals: Any, time: float, n: int | None = None, *, group_size: int = 1):
        self._set_scheme(removals, n, group_size, time=read_time("time", time))

    def _stop(self, x: Array) -> Stop:
        return super()._stop(x).earlier(at_time(x, self.time))

    def _stops(self) -> str:
        return f"at the earlier of failure {len(self.removals)} and time {self.time:g}"

    def _rule(self) -> Rule:
        return self._rule_with(self.time)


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
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

    Examples
    --------
    >>> from burrmodels import GeneralizedProgressiveHybrid
    >>> plan = GeneralizedProgressiveHybrid([1, 0, 2], time=0.5, min_failures=2)
    >>> plan.observe([0.3, 0.8, 1.4])
    array([0.3, 0.8])
    """

    time: float
    min_failures: int

    def __init__(
        self,
        removals: Any,
        time: float,
        min_failures: int,
        n: int | None = None,
        *,
        group_size: int = 1,
    ):
        least = read_count("min_failures", min_failures)
        self._set_scheme(removals, n, group_size, time=read_time("time", time), min_failures=least)
        if least > len(self.removals):
            raise ValueError(
                f"min_failures is {least}, but removals allows only {len(self.removals)} "
                "failures. Lower min_failures."
            )

    def _stop(self, x: Array) -> Stop:
        hybrid = super()._stop(x).earlier(at_time(x, self.time))
        return hybrid.later(at_failure(x, self.min_failures))

    def _stops(self) -> str:
        return (
            f"at the earlier of failure {len(self.removals)} and time {self.time:g}, but never "
            f"before failure {self.min_failures}"
        )

    def _rule(self) -> Rule:
        return self._rule_with(self.time, self.min_failures)


class GeneralizedProgressiveHybridTypeII(RemovalScheme):
    """A progressive test that stops at its last failure, but within two times.

    It stops at max(earliest, min(X_m, latest)), as proposed by Lee, Sun and Cho (2016). If failure
    m comes before `earliest`, nobody is withdrawn at it, and further failures are seen until then.

    Parameters
    ----------
    removals : sequence of int or str
        The units withdrawn at each of the m failures, or shorthand such as ``"0^8, 2, 0^6"``.
    earliest, latest : float
        The times between which the test stops.
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

    Examples
    --------
    >>> from burrmodels import GeneralizedProgressiveHybridTypeII
    >>> plan = GeneralizedProgressiveHybridTypeII([1, 3], earliest=1.0, latest=2.0)
    >>> plan.expand([0.3, 0.5, 0.8])["count"].tolist()
    [1, 1, 1, 1, 2]
    """

    earliest: float
    latest: float

    def __init__(
        self,
        removals: Any,
        earliest: float,
        latest: float,
        n: int | None = None,
        *,
        group_size: int = 1,
    ):
        self._set_scheme(removals, n, group_size, **read_window(earliest, latest))

    def _stop(self, x: Array) -> Stop:
        hybrid = super()._stop(x).earlier(at_time(x, self.latest))
        return hybrid.later(at_time(x, self.earliest))

    def _stops(self) -> str:
        return f"{super()._stops()}, but between times {self.earliest:g} and {self.latest:g}"

    def _removed(self, x: Array) -> Array:
        early = super()._removed(x[:, : len(self.removals) - 1])
        return np.pad(early, (0, x.shape[1] - len(early)))

    def _times_drawn(self, clock: Clock) -> float:
        return len(self.removals) + self.removals[-1] * share_failed(clock, self.earliest)


class AdaptiveProgressive(RemovalScheme):
    """A progressive test that, after `time`, withdraws nobody until its last failure.

    Parameters
    ----------
    removals : sequence of int or str
        The units to withdraw at each failure up to `time`.
    time : float
        When withdrawals end. The test itself stops at failure len(removals).
    n : int, optional
        A cross-check: it must equal len(removals) + sum(removals).
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.
    latest : float, optional
        The improved adaptive plan of Yan, Li and Yu (2021): the test stops at this time, if its
        last failure has not yet come.

    Examples
    --------
    >>> from burrmodels import AdaptiveProgressive
    >>> AdaptiveProgressive([1, 1, 1], time=0.5).expand([0.3, 0.8, 1.4])["count"].tolist()
    [1, 1, 1, 1, 2]
    """

    time: float
    latest: float | None = None

    def __init__(
        self,
        removals: Any,
        time: float,
        n: int | None = None,
        *,
        group_size: int = 1,
        latest: float | None = None,
    ):
        limit = self._options(latest=None if latest is None else read_time("latest", latest))
        self._set_scheme(removals, n, group_size, time=read_time("time", time), **limit)
        if self.latest is not None and self.latest < self.time:
            raise ValueError(f"latest is {latest!r}, before time={time!r}. Swap them.")

    def _stop(self, x: Array) -> Stop:
        last = super()._stop(x)
        return last if self.latest is None else last.earlier(at_time(x, self.latest))

    def _stops(self) -> str:
        if self.latest is None:
            return super()._stops()
        return f"at the earlier of failure {len(self.removals)} and time {self.latest:g}"

    def _removed(self, x: Array) -> Array:
        return super()._removed(x) * (x <= self.time)
