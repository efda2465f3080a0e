"""A life test whose rule is stated once. Reading a sample and simulating one both replay it."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock
from burrmodels.censoring.inputs import read_count, read_time
from burrmodels.censoring.life_test import LifeTest, Stop
from burrmodels.censoring.rows import Rows
from burrmodels.sizes import check_failure_count


class _Run:
    """One test in progress.

    Attributes
    ----------
    times, removed
        The failures so far, and the units withdrawn at each.
    withdrawn
        The units withdrawn at each time of the schedule that has passed.
    now, on_test, stop
        The time of the last event, the units left, and when the test ends unless one fails first.
    """

    def __init__(self, plan: CustomPlan, schedule: list[tuple[float, int]]):
        self.plan = plan
        self.schedule = schedule
        self.times: list[float] = []
        self.removed: list[int] = []
        self.withdrawn: list[int] = []
        self.now = 0.0
        self.on_test = plan.n
        self._set_stop()

    def _refuse(self, method: str, value: Any, wanted: str) -> None:
        raise ValueError(
            f"{type(self.plan).__name__}.{method} returned {value!r} after {len(self.times)} "
            f"failures. It must return {wanted}."
        )

    def _set_stop(self) -> None:
        stop = self.plan.stop(self.times) if self.on_test else self.now
        if not (isinstance(stop, int | float | np.number) and stop >= 0):
            self._refuse("stop", stop, "a time, or inf to wait for the next failure")
        self.stop = max(float(stop), self.now)

    @property
    def ended(self) -> bool:
        """Whether the test is over."""
        return self.stop <= self.now

    @property
    def deadline(self) -> float:
        """When the plan next acts, unless a unit fails first."""
        waiting = self.schedule[len(self.withdrawn) :]
        return min(self.stop, waiting[0][0]) if waiting else self.stop

    def fail(self, time: float) -> None:
        """Record a failure."""
        self.times.append(time)
        self.now = time
        self.on_test -= 1
        count = self.plan.withdraw(self.times)
        if not (isinstance(count, int | float | np.number) and count >= 0 and count % 1 == 0):
            self._refuse("withdraw", count, "a whole number of units")
        self.removed.append(min(int(count), self.on_test))
        self.on_test -= self.removed[-1]
        self._set_stop()

    def wait(self) -> None:
        """Go on to the deadline, with no failure before it."""
        self.now = self.deadline
        if self.now < self.stop:
            self.withdrawn.append(min(self.schedule[len(self.withdrawn)][1], self.on_test))
            self.on_test -= self.withdrawn[-1]
            self.stop = self.stop if self.on_test else self.now

    def replay(self, failures: list[float]) -> _Run:
        """Run the test to its end, on failures in rising order. Any later ones are left out."""
        for time in failures:
            while not self.ended and self.deadline < time:
                self.wait()
            # A failure at the very time of a fixed stop is seen, even if it is tied with another.
            tied = time == self.stop and self.on_test and self._stop_was_fixed()
            if time == math.inf or (self.ended and not tied):
                break
            self.fail(time)
        while not self.ended:
            self.wait()
        return self

    def _stop_was_fixed(self) -> bool:
        earlier = [math.nextafter(time, 0) for time in self.times]
        return self.plan.stop(earlier) == self.stop

    @property
    def failures(self) -> int:
        """The failures that the test needs: one more than it has, if it is still waiting."""
        return len(self.times) + (self.stop == math.inf)


def _padded(lists: list[list[Any]], width: int, filler: float) -> Array:
    table = np.full((len(lists), width), filler)
    for row, values in zip(table, lists, strict=True):
        row[: len(values)] = values
    return table


class CustomPlan(LifeTest):
    """Subclass this to state your own life test.

    Annotate the plan's settings, as for a dataclass; `n` is the number of units. Then define
    `stop`, and `withdraw` or `schedule` if units leave early. Each sees only the failures so far,
    as whoever runs the test does. Data are read and tests are simulated by the same replay of
    these, so the two cannot disagree. A setting `group_size` means what it does in `Progressive`.

    Parameters
    ----------
    *values, **named
        The settings that your class annotates, in their order or by name. If `n` is not among them,
        it comes first. One with a value in the class may be left out.

    Examples
    --------
    >>> from burrmodels.custom import CustomPlan
    >>> class Windowed(CustomPlan):
    ...     n: int
    ...     failures: int
    ...     earliest: float
    ...     latest: float
    ...
    ...     def stop(self, times):
    ...         return self.latest if len(times) < self.failures else self.earliest
    >>> Windowed(5, 2, earliest=1.0, latest=3.0).observe([0.4, 0.7, 0.9, 1.6, 2.0])
    array([0.4, 0.7, 0.9])
    """

    n: int
    # Its rule runs in Python, a failure at a time.
    _planning_tests = 10_000

    def __init__(self, *values: Any, **named: Any):
        names: dict[str, None] = {}
        for cls in reversed(type(self).__mro__[: type(self).__mro__.index(CustomPlan)]):
            names |= dict.fromkeys(inspect.get_annotations(cls))
        order = list(names if "n" in names else {"n": None} | names)
        if type(self).__init__ is not CustomPlan.__init__:
            order += [name for name in named if name not in order]
        given = dict(zip(order, values, strict=False))
        defaults = {k: getattr(self, k) for k in order if k != "n" and hasattr(type(self), k)}
        settings = defaults | given | named
        if len(values) > len(order) or given.keys() & named.keys() or settings.keys() != set(order):
            raise ValueError(
                f"{type(self).__name__} takes {', '.join(order)}, each once; it was given "
                f"{len(values)} values and the names {list(named)}. Annotate each setting in "
                "the class."
            )
        for name in settings.keys() & {"n", "group_size"}:
            settings[name] = read_count(name, settings[name])
        frozen = {k: tuple(x) if isinstance(x, list) else x for k, x in settings.items()}
        self._set(**{name: frozen[name] for name in order})

    def stop(self, times: list[float]) -> float:
        """Return when the test ends if no further unit fails.

        Parameters
        ----------
        times : list of float
            The failure times so far, in order; none at first. Do not change the list.

        Returns
        -------
        float
            A time, or inf to wait for the next failure. One that has passed ends the test now.
            The default waits until no unit is left.

        Examples
        --------
        >>> from math import inf
        >>> from burrmodels.custom import CustomPlan
        >>> class UntilQuiet(CustomPlan):
        ...     gap: float
        ...
        ...     def stop(self, times):
        ...         return times[-1] + self.gap if times else inf
        >>> UntilQuiet(5, gap=1.0).observe([0.4, 0.7, 1.5, 2.9, 3.0])
        array([0.4, 0.7, 1.5])
        """
        return math.inf

    def withdraw(self, times: list[float]) -> int:
        """Return how many survivors leave the test at a failure.

        Parameters
        ----------
        times : list of float
            The failure times so far, in order, with the one that has just happened last.

        Returns
        -------
        int
            The units to withdraw; by default none. If fewer are left, they all go.

        Examples
        --------
        >>> from burrmodels.custom import CustomPlan
        >>> class ThinnedEarly(CustomPlan):
        ...     def withdraw(self, times):
        ...         return 2 if times[-1] < 0.5 else 0
        >>> ThinnedEarly(5).expand([0.4, 0.7, 1.5])
           lower  upper  count
        0    0.4    0.4      1
        1    0.4    inf      2
        2    0.7    0.7      1
        3    1.5    1.5      1
        """
        return 0

    def schedule(self) -> Mapping[float, int]:
        """Return how many survivors leave the test at fixed times.

        Returns
        -------
        mapping
            From each time to the units withdrawn then; by default it is empty. If fewer are left,
            they all go.

        Examples
        --------
        >>> from burrmodels.custom import CustomPlan
        >>> class Audited(CustomPlan):
        ...     def schedule(self):
        ...         return {1.0: 2}
        >>> Audited(4).expand([0.4, 1.5])
           lower  upper  count
        0    0.4    0.4      1
        1    1.5    1.5      1
        2    1.0    inf      2
        """
        return {}

    def _runs(self, count: int) -> list[_Run]:
        what = f"{type(self).__name__}.schedule"
        schedule = sorted(
            (read_time(f"A time of {what}", time), read_count(f"A count of {what}", units, 0))
            for time, units in self.schedule().items()
        )
        return [_Run(self, schedule) for _ in range(count)]

    def _replayed(self, x: Array) -> list[_Run]:
        return [run.replay(row) for run, row in zip(self._runs(len(x)), x.tolist(), strict=True)]

    @staticmethod
    def _stop_of(runs: list[_Run]) -> Stop:
        return Stop(
            np.array([[run.stop] for run in runs]), np.array([[run.failures] for run in runs])
        )

    @staticmethod
    def _scheduled_of(runs: list[_Run]) -> list[tuple[Any, Any, Array]]:
        schedule = runs[0].schedule
        counts = _padded([run.withdrawn for run in runs], len(schedule), 0.0)
        return [(time, np.inf, counts[:, i, None]) for i, (time, _) in enumerate(schedule)]

    def _stop(self, x: Array) -> Stop:
        return self._stop_of(self._replayed(x))

    def _removed(self, x: Array) -> Array:
        return _padded([run.removed for run in self._replayed(x)], x.shape[1], 0.0)

    def _scheduled(self, x: Array) -> list[tuple[Any, Any, Array]]:
        return self._scheduled_of(self._replayed(x))

    def _simulated(self, clock: Clock, size: int, rng: np.random.Generator) -> list[_Run]:
        """Run the tests side by side. Among r units, H rises to the next failure by Exp(1) / r."""
        runs = self._runs(size)
        hazard = np.zeros((size, 1))
        events = 0
        while not all(run.ended for run in runs):
            events += 1
            check_failure_count(events)
            on_test = np.array([[max(run.on_test, 1)] for run in runs])
            deadlines = np.array([[run.deadline] for run in runs])
            hazard = hazard + rng.standard_exponential((size, 1)) / on_test
            times = clock.time(hazard)
            failed = (times <= deadlines) & (times < np.inf)
            for run, time, fails in zip(runs, times[:, 0].tolist(), failed[:, 0], strict=True):
                if not run.ended:
                    run.fail(max(time, run.now)) if fails else run.wait()
            # The wait has no memory, so after a deadline it is drawn anew from there.
            if not failed.all():
                hazard = np.where(failed, hazard, clock.cumulative_hazard(deadlines))
        return runs

    def _draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Array:
        runs = self._simulated(clock, size, rng)
        return _padded([run.times for run in runs], max(run.failures for run in runs), np.inf)

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        runs = self._simulated(self._group_clock(clock), size, rng)
        width = max(run.failures for run in runs)
        x = _padded([run.times for run in runs], width, np.inf)
        removed = _padded([run.removed for run in runs], width, 0.0)
        return self._rows_of(x, self._stop_of(runs), removed, self._scheduled_of(runs))
