"""Censoring that is recorded unit by unit, with one row of `endog` each."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Censoring, Clock, Rule, Sample
from burrmodels.censoring.inputs import (
    Column,
    check_aligned,
    check_failures,
    read_column,
    read_count,
)
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import CallError


class PerUnit(Censoring):
    """Censoring with at most one per-row argument, given as values or as a column's name."""

    #: That argument, as a Column or a name.
    _column: Any = None
    _argument = ""

    def _take(self, argument: str, data: Any) -> None:
        """Keep the per-row argument."""
        column: Any = data if isinstance(data, str) else self._read(argument, data)
        self.__dict__.update(_column=column, _argument=argument)
        self._set(**{argument: data if isinstance(data, str) else self._public(column.values)})

    def _read(self, argument: str, data: Any) -> Column:
        return read_column(argument, data)

    def _public(self, values: Array) -> Array:
        values.setflags(write=False)
        return values

    def _replace(self, change: Callable[[Any], Any]) -> Self:
        """Return a copy whose per-row argument has gone through `change`."""
        if self._column is None:
            return self
        other = copy.copy(self)
        other._take(self._argument, change(self._column))
        return other

    def _values(self, endog: Column) -> Column:
        column = read_column(self._argument, self._column)
        check_aligned(endog, column)
        return column


def unit_rows(lower: Array, upper: Array) -> Rows:
    """Return rows of one unit each."""
    lower, upper = np.atleast_2d(lower, upper)
    return Rows(lower, upper, np.ones(lower.shape))


class Complete(PerUnit):
    """No censoring. `censoring=None` means the same; this is the plan to simulate from.

    Parameters
    ----------
    n : int, optional
        The number of units.

    Examples
    --------
    >>> from burrmodels import Complete, Weibull
    >>> Weibull.simulate({"c": 2, "scale": 1}, Complete(5), seed=1).endog.shape
    (5,)
    """

    def __init__(self, n: int | None = None):
        self._set(n=None if n is None else read_count("n", n))

    def _rows(self, endog: Column) -> Rows:
        check_failures(endog)
        return unit_rows(endog.values, endog.values)

    def _rule(self) -> Rule | None:
        return None if self.n is None else Rule(None, self.n)

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        if self.n is None:
            raise ValueError("plan: Complete() has no size to simulate. Use Complete(n).")
        times = clock.time(rng.standard_exponential((size, self.n)))
        return unit_rows(times, times)

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return the lifetimes as they are, with this plan.

        Parameters
        ----------
        lifetimes : array_like
            The failure times of all the units.
        seed : int or Generator, optional
            Not used. It is there so that a complete sample can stand in a list of plans.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for a model's constructor.

        Examples
        --------
        >>> from burrmodels import Complete
        >>> Complete(3).censor([2.0, 1.0, 3.0]).endog
        array([2., 1., 3.])
        """
        times = read_column("lifetimes", lifetimes)
        self._check_endog(times)
        self._check_complete(times.values)
        return Sample(times.values, self)


class Flagged(PerUnit):
    """Censoring told by one flag a row. `observed` and `censored` are both readable."""

    observed: Any
    censored: Any

    def __init__(self, *positional: Any, observed: Any = None, censored: Any = None):
        name = type(self).__name__
        if positional or (observed is None) == (censored is None):
            raise CallError(
                f"{name} needs exactly one flag, by keyword, since packages disagree on what 1 "
                f"means: {name}(observed=flags) if it marks a failure seen at that time, or "
                f"{name}(censored=flags) if it marks a censored row."
            )
        self._take(*(("observed", observed) if censored is None else ("censored", censored)))

    def _take(self, argument: str, data: Any) -> None:
        super()._take(argument, data)
        flags = getattr(self, argument)
        other = None
        if not isinstance(flags, str):
            other = self._public(1.0 - flags)
        self.__dict__["censored" if argument == "observed" else "observed"] = other

    def _read(self, argument: str, data: Any) -> Column:
        column = read_column(argument, data, booleans=True)
        values = column.values
        column.refuse(
            (values != 0) & (values != 1) & ~np.isnan(values),
            "must be boolean or 0/1",
            "For other codes, compare with the code for a failure: R's 1/2 coding (1 censored, "
            "2 failed) is observed=data['status'] == 2.",
        )
        return column

    def _public(self, values: Array) -> Array:
        return super()._public(values if np.isnan(values).any() else values == 1)

    def _show(self, name: str, value: Any) -> str:
        if isinstance(value, np.ndarray):
            return f"<{int(np.nansum(value))} of {len(value)}>"
        return super()._show(name, value)

    def _observed(self, endog: Column) -> Array:
        column = self._values(endog)
        column.refuse(
            np.isnan(column.values), "is missing (NaN)", "Fill it in, or pass missing='drop'."
        )
        return column.values == (self._argument == "observed")


class RightCensored(Flagged):
    """Rows that were not observed to fail outlived their time.

    Parameters
    ----------
    observed, censored : array_like or str
        Give one of the two: booleans or 0/1, or a column's name in `from_formula`.

    Examples
    --------
    >>> from burrmodels import RightCensored
    >>> RightCensored(observed=[1, 0, 1])
    RightCensored(observed=<2 of 3>)
    """

    def _rows(self, endog: Column) -> Rows:
        observed = self._observed(endog)
        check_failures(endog, observed)
        return unit_rows(endog.values, np.where(observed, endog.values, np.inf))


class LeftCensored(Flagged):
    """Rows that were not observed to fail had failed before their time.

    Parameters
    ----------
    observed, censored : array_like or str
        Give one of the two: booleans or 0/1, or a column's name in `from_formula`.

    Examples
    --------
    >>> from burrmodels import LeftCensored
    >>> LeftCensored(censored=[1, 0]).expand([0.5, 2.0])
       lower  upper  count
    0    0.0    0.5      1
    1    2.0    2.0      1
    """

    def _rows(self, endog: Column) -> Rows:
        observed = self._observed(endog)
        check_failures(endog)
        return unit_rows(np.where(observed, endog.values, 0.0), endog.values)


class IntervalCensored(PerUnit):
    """Each unit failed in (`endog`, `upper`].

    Parameters
    ----------
    upper : array_like or str
        The upper ends. Equal ends are an exact time, a lower end of 0 is left censoring, and
        an upper end of `inf` is right censoring.

    Examples
    --------
    >>> from burrmodels import IntervalCensored
    >>> IntervalCensored(upper=[2, 3, float("inf")]).expand([0, 3, 4])
       lower  upper  count
    0    0.0    2.0      1
    1    3.0    3.0      1
    2    4.0    inf      1
    """

    upper: Any

    def __init__(self, upper: Any):
        self._take("upper", upper)

    @staticmethod
    def _check_lower_ends(lower: Column, upper: Column) -> None:
        """Refuse a missing lower end of a failure, which must not be dropped as incomplete."""
        lower.refuse(
            np.isnan(lower.values) & np.isfinite(upper.values),
            "is missing (NaN)",
            "For a unit that had failed before its upper end, write 0, as in lower.fillna(0). "
            "If the end is unknown, drop the row yourself.",
        )

    def _rows(self, endog: Column) -> Rows:
        upper = self._values(endog)
        upper.refuse(
            np.isnan(upper.values),
            "is missing (NaN)",
            "For a unit that had not failed, use np.inf, as in upper.fillna(np.inf). "
            "If the end is unknown, drop the row yourself.",
        )
        upper.refuse(
            upper.values < endog.values,
            "is below its lower end in endog",
            "endog holds the lower ends and upper the upper ends; check their order.",
        )
        check_failures(upper)
        return unit_rows(endog.values, upper.values)
