"""What each kind of row adds to the log-likelihood. Each formula takes a point and log times."""

from __future__ import annotations

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number
from burrmodels.lifetimes.base import weigh
from burrmodels.lifetimes.parts import Censor
from burrmodels.parameters.point import Point


def timed(at: Point, log_time: Array, relief: Array, failed: Array | None = None) -> Number:
    """failed × log h + relief × H. `relief` is -count for a unit's exit, +count for its entry."""
    return at.lifetime.timed(log_time, failed, relief)


def timed_under(
    censor: Censor, at: Point, log_time: Array, relief: Array, *counts: Array
) -> Number:
    """The same where the censoring has a law of its own."""
    return censor.timed(at.lifetime, at.values, log_time, relief, counts)


def left(at: Point, log_time: Array, count: Array) -> Number:
    """log F."""
    return weigh(special.log_failed(at.lifetime.log_h(log_time)), count)


def interval(at: Point, log_time: Array, count: Array, log_ratio: Array) -> Number:
    """log(S(lower) - S(upper)) = -H(lower) + log(1 - exp(-ΔH)), all from log H."""
    lower, log_gain = at.lifetime.log_gain(log_time, log_ratio)
    return weigh(special.log_failed(log_gain) - special.exp(lower), count)
