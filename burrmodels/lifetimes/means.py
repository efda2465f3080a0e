"""Means over part of a lifetime's range, by quadrature in the cumulative hazard.

Beyond any time, the further hazard e is a unit exponential, and the time is a smooth function of
log e however heavy the tail or sharp the law. Nodes lie along a new first axis.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of


class Lifetime(Protocol):
    """As much of a lifetime as its means need."""

    @property
    def tail_index(self) -> Any: ...

    def log_cumhaz(self, log_time: Number) -> Number: ...

    def log_time(self, log_cumhaz: Any) -> Number: ...


# Up to inf, evenly spaced nodes in log e reach the far mass of a mean that barely exists.
_STEP = 0.2
_NODES = np.arange(-36.0, 26.0, _STEP)[:, None, None]
# The less of two values has a mean wherever one has, and no mass beyond this log e.
_LAST_OF_TWO = 5.0
# So many times as many nodes resolve a rival law that is fifty times as narrow.
_CLOSER = 20

# Up to a finite time the mass lies near the middle, so the nodes can spread out on both sides.
_SPREAD = np.arange(-56, 57)[:, None, None] / 20
MIDDLE = 4.0 * np.sinh(_SPREAD)
LOG_WIDTHS = np.log(4.0 * np.cosh(_SPREAD) / 20)

# Outside this range of log H, no unit or every unit has failed, to rounding.
_NONE = -700.0
_ALL = 30.0

#: A log H that adds nothing to any other, and yet keeps derivatives finite.
NO_HAZARD = -2000.0
#: About how many evaluations of the law one mean takes.
COST = len(_NODES)


def log_mean_beyond(life: Lifetime, spent: Number, order: float = 1.0) -> Number:
    """Return log E[T^order], given that T lies beyond the time at which log H is `spent`."""
    terms = life.log_time(special.log_add(spent, _NODES)) * order + (_NODES - np.exp(_NODES))
    total = special.log_sum_exp(terms, axis=0) + np.log(_STEP)
    return special.where((life.tail_index > order) & (value_of(total) < np.inf), total, np.inf)


def within_range(log_cumhaz: Number) -> Number:
    """Clip log H to the range in which it matters."""
    size = np.nan_to_num(value_of(log_cumhaz), nan=_NONE)
    return special.where((size > _NONE) & (size < _ALL), log_cumhaz, np.clip(size, _NONE, _ALL))


def up_to(reach: Number, v: Array) -> tuple[Number, Number]:
    """Return log e and log(de / dv), where e runs from 0 to exp(`reach`) as v runs up the line."""
    log_share, rest = special.logistic(v - reach)
    log_e = reach + log_share
    return log_e, log_e - rest


def log_total_before(life: Lifetime, spent: Number, latest: Array | float = np.inf) -> Number:
    """Return log E[T; T lies before the time at which log H is `spent`], which is `latest`."""
    log_e, log_slope = up_to(spent, np.minimum(value_of(spent), 0.0) + 1.0 + MIDDLE)
    times = life.log_time(log_e)
    times = special.where(value_of(times) < latest, times, latest)
    return special.log_sum_exp(times + log_slope - special.exp(log_e) + LOG_WIDTHS, axis=0)


def log_limited_mean(life: Lifetime, log_time: Array) -> Number:
    """Return log E[min(T, t)], for finite times t above 0."""
    reach = within_range(life.log_cumhaz(log_time))
    return special.log_add(log_total_before(life, reach, log_time), log_time - special.exp(reach))


def log_mean_of_less(life: Lifetime, rival: Lifetime | None = None) -> Number:
    """Return log 2 E[T S(T)]. With the law's own S, that is the mean of the less of two values.

    A `rival` law's S can fall between two of the usual nodes, and gets closer ones.
    """
    step = _STEP if rival is None else _STEP / _CLOSER
    nodes = np.arange(_NODES.min(), _LAST_OF_TWO, step)[:, None, None]
    times = life.log_time(nodes)
    hazard = np.exp(nodes) if rival is None else special.exp(rival.log_cumhaz(times))
    return special.log_sum_exp(times - hazard + (nodes - np.exp(nodes)), axis=0) + np.log(2 * step)
