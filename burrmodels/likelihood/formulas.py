"""What each kind of row adds to the log-likelihood. Each formula takes a point and log times."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of, weigh
from burrmodels.lifetimes.joined import Joined
from burrmodels.lifetimes.parts import Censor
from burrmodels.parameters.point import Point

# A difference of two cumulative hazards keeps nine digits down to this share of them. Below the
# second size, the square of its reciprocal nears overflow.
_LEAST_SHARE = 1e-7
_LEAST_GAIN = 1e-100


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
    return weigh(special.log_failed(at.lifetime.log_cumhaz(log_time)), count)


def interval(at: Point, log_time: Array, count: Array, relief: Array, log_ratio: Array) -> Number:
    """log(S(lower) - S(upper)), as count × log(1 - exp(-ΔH)) + relief × H(lower)."""
    if at.size[0] > 1:
        # In a batch the arithmetic outweighs the calls, and a plain difference halves it.
        before, after = (at.lifetime.hazards(y)[1] for y in (log_time, log_time + log_ratio))
        gain = after - before
        if (value_of(gain) > np.maximum(_LEAST_SHARE * value_of(after), _LEAST_GAIN)).all():
            return weigh(special.log1mexp(gain), count) + weigh(before, relief)
    lower, log_gain = at.lifetime.log_gain(log_time, log_ratio)
    return weigh(special.log_failed(log_gain), count) + weigh(special.exp(lower), relief)


def _chosen(shares: list[Number], component: Array) -> Number:
    found = shares[0]
    for number, share in enumerate(shares[1:], 1):
        found = special.where(component == number, share, found)
    return found


def component_at(at: Point, log_time: Array, count: Array, component: Array) -> Number:
    """The log chance of a failure's component, given its time. A masked failure lacks only this."""
    assert isinstance(at.lifetime, Joined)
    return _counted(_chosen(at.lifetime.log_shares_at(log_time), component), count)


def component_between(
    at: Point, log_time: Array, count: Array, component: Array, lower: Array
) -> Number:
    """The same, given that the time lies between `lower` and this one."""
    assert isinstance(at.lifetime, Joined)
    shares = at.lifetime.log_shares_between(lower, np.exp(log_time))
    return _counted(_chosen(shares, component), count)


def _counted(log_share: Number, count: Array) -> Number:
    return special.where(count > 0, log_share, 0.0) * count
