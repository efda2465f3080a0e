"""What the likelihood, the quantities and simulation know of a model: a lifetime."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, value_of, weigh
from burrmodels.lifetimes import means

# Two log times at which every law has reached its left-hand asymptote, in units of sigma.
_FAR_LEFT = np.array([-2048.0, -4096.0])

# Below this width in w, a difference of cumulative hazards gives way to Gauss quadrature.
_NARROW = 1e-3
# It does not where log H gains more than this, as it can in a tail that falls doubly exponentially.
_STEEP = 0.01
_GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)

# An exponent of time this small is 0 but for rounding.
_LEVEL = 1e-12


def row_sums(terms: Array, weights: Array) -> Array:
    """Return the weighted sum of each row of `terms`."""
    return terms @ weights[0] if len(weights) == 1 else np.einsum("bn,bn->b", terms, weights)


class Lifetime(ABC):
    """A law of the time to failure, at a batch of parameters that broadcast against times.

    If the parameters are jets, so are the results of the methods that take or give log times.
    Log times may then be jets too. The methods in plain times are for arrays alone.
    """

    #: The times at which the hazard jumps.
    changes: tuple[float, ...] = ()
    #: The laws that it joins, if there are several.
    components: Sequence[Lifetime] = ()

    @abstractmethod
    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        """Return log(t h), the log hazard of log time, and the cumulative hazard H."""

    @abstractmethod
    def log_cumhaz(self, log_time: Number) -> Number:
        """Return log H at a finite log time, accurately even where H underflows."""

    @abstractmethod
    def log_time(self, log_cumhaz: Any) -> Number:
        """Return the log time at which log H has the given value."""

    @abstractmethod
    def log_mean(self) -> Number:
        """Return the logarithm of the mean, or inf."""

    @property
    @abstractmethod
    def tail_index(self) -> Any:
        """The order from which moments are infinite."""

    @property
    @abstractmethod
    def sigma(self) -> Any:
        """The spread of log time, 1 / c: the law changes little over a much shorter stretch."""

    def log_limited_mean(self, log_time: Array) -> Number:
        """Return log E[min(T, t)], for finite times t above 0."""
        return means.log_limited_mean(self, log_time)

    def log_mean_beyond(self, spent: Number, order: float = 1.0) -> Number:
        """Return log E[T^order], given that T lies beyond the time at which log H is `spent`."""
        return means.log_mean_beyond(self, spent, order)

    def log_total_before(self, spent: Number) -> Number:
        """Return log E[T; T lies before the time at which log H is `spent`]."""
        return means.log_total_before(self, spent)

    def log_mean_of_less(self) -> Number:
        """Return log E[the less of two independent values]."""
        return means.log_mean_of_less(self)

    def limited_mean_of_all(self, log_limited_mean: Number, log_time: Array) -> Number:
        """Return `log_limited_mean`, given that of the lifetime `failing`."""
        return log_limited_mean

    def beyond(self, given: Array) -> Lifetime | None:
        """Return the lifetime given survival to `given`, if it has a form of its own."""
        return None

    def baseline(self) -> Lifetime:
        """Return the lifetime under conditions that stay as they are at the start."""
        return self

    def failing(self) -> Lifetime:
        """Return the lifetime without any share that is set aside as never failing."""
        return self

    def given_frailty(self) -> Lifetime:
        """Return the lifetime of a unit whose frailty, if it has one, is 1."""
        return self

    def only(self, chosen: Sequence[int]) -> Lifetime:
        """Return the lifetime that some of the `components` give without the others."""
        return self

    def timed(self, log_time: Array, failed: Array | None, relief: Number) -> Number:
        """Return failed × log(t h) + relief × H, which is all that a row with one time adds."""
        log_hazard, cumulative = self.hazards(log_time)
        total = weigh(cumulative, relief)
        return total if failed is None else total + weigh(log_hazard, failed)

    def sums(self, log_time: Array, failed: Array | None, relief: Array) -> tuple[Any, Array]:
        """Return the two parts of `timed`, each summed over the rows. Only for arrays."""
        log_hazard, cumulative = self.hazards(log_time)
        return 0.0 if failed is None else row_sums(log_hazard, failed), row_sums(cumulative, relief)

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        """Return log H at a log time, and the logarithm of what H gains over the next `span`."""
        lower = self.log_cumhaz(log_time)
        upper = self.log_cumhaz(log_time + span)
        gain = upper + special.log1mexp(upper - lower)
        steep = value_of(upper) - value_of(lower) > _STEEP
        narrow = (value_of(span) < _NARROW * self.sigma) & ~steep
        if narrow.any():
            a, b = (self.hazards(log_time + node * span)[0] for node in _GAUSS)
            gain = special.where(
                narrow, a + special.logistic(b - a)[1] + special.log(span * 0.5), gain
            )
        return lower, gain

    def log_cumhaz_anywhere(self, log_time: Array) -> Number:
        """Return `log_cumhaz`, also at times of 0 and inf."""
        ends = np.isinf(log_time)
        if not ends.any():
            return self.log_cumhaz(log_time)
        inside = np.where(ends, value_of(self.log_time(np.zeros(()))), log_time)
        found = self.log_cumhaz(inside)
        if not isinstance(found, Jet):
            return np.where(ends, log_time, found)
        return found + np.where(ends, log_time, 0.0)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, time: Any) -> Array:
        """Return log H(time)."""
        return self.log_cumhaz_anywhere(np.log(time))

    @np.errstate(all="ignore")
    def cumulative_hazard(self, time: Any) -> Array:
        """Return H(time) = -log S(time)."""
        return np.exp(self.log_cumulative_hazard(time))

    @np.errstate(all="ignore")
    def time(self, hazard: Any) -> Array:
        """Return the time at which H has the given value."""
        return np.exp(self.log_time(np.log(hazard)))

    @np.errstate(all="ignore")
    def log_density(self, time: Any) -> Array:
        """Return log f(time)."""
        log_hazard, cumulative = self.hazards(np.log(time))
        inside = log_hazard - cumulative - np.log(time)
        inside = np.where(np.isposinf(cumulative) | np.isposinf(time), -np.inf, inside)
        return (
            np.where(time == 0, self.log_hazard_at_zero(), inside) if np.any(time == 0) else inside
        )

    @np.errstate(all="ignore")
    def log_hazard_at_zero(self) -> Array:
        """Near 0 the hazard is a power of time: it tends to 0, a constant or infinity."""
        centre = value_of(self.log_time(np.zeros(())))
        near, far = (centre + place * self.sigma for place in _FAR_LEFT)
        at_near, at_far = (value_of(self.hazards(y)[0]) for y in (near, far))
        exponent = (at_far - at_near) / (far - near) - 1.0
        limit = np.where(np.abs(exponent) < _LEVEL, at_near - near, -np.inf * exponent)
        return np.where(np.isfinite(at_near), limit, -np.inf)
