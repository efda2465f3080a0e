"""What each kind of row adds to the log-likelihood. Each formula takes a point and log times."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number
from burrmodels.lifetimes.base import weigh
from burrmodels.lifetimes.parts import Censor
from burrmodels.parameters.point import Point

# Below this width in w, a difference of cumulative hazards gives way to Gauss quadrature.
_NARROW = 1e-3
_GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)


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
    life = at.lifetime
    lower, upper = life.log_h(log_time), life.log_h(log_time + log_ratio)
    log_gain = upper + special.log1mexp(upper - lower)
    narrow = life.sharpness * log_ratio < _NARROW
    if narrow.any():
        a, b = (life.hazards(log_time + node * log_ratio)[0] for node in _GAUSS)
        quadrature = a + special.logistic(b - a)[1] + np.log(log_ratio / 2)
        log_gain = special.where(narrow, quadrature, log_gain)
    return weigh(special.log_failed(log_gain) - special.exp(lower), count)
