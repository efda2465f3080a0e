"""The lifetime of a unit that is known to exceed a time. Times keep their origin."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.means import NO_HAZARD


def beyond(life: Lifetime, given: Array) -> Lifetime:
    """Return the lifetime given survival to the times `given`."""
    return life.beyond(given) or Beyond(life, given)


class Beyond(Lifetime):
    """`inner`, given survival to the times `given`, which may be 0."""

    def __init__(self, inner: Lifetime, given: Array):
        self.inner = inner
        self.conditional = given > 0
        self.log_given = np.log(np.where(self.conditional, given, 1.0))

    @cached_property
    def spent(self) -> Number:
        """log H at `given`."""
        spent = self.inner.log_cumhaz(self.log_given)
        return special.where(self.conditional & (value_of(spent) > -np.inf), spent, NO_HAZARD)

    def hazards(self, log_time: Array) -> tuple[Number, Number]:
        later = ~self.conditional | (log_time >= self.log_given)
        log_hazard = special.where(later, self.inner.hazards(log_time)[0], -np.inf)
        return log_hazard, special.exp(self.log_cumhaz(log_time))

    def log_cumhaz(self, log_time: Array) -> Number:
        span = log_time - self.log_given
        spent, gain = self.inner.log_gain(self.log_given, np.where(span > 0, span, 1.0))
        gain = special.where((span > 0) & (value_of(gain) > -np.inf), gain, -np.inf)
        # No unit outlives the end of a bounded law, so one said to have done so fails at once.
        gain = special.where((span > 0) & (value_of(spent) == np.inf), np.inf, gain)
        if self.conditional.all():
            return gain
        return special.where(self.conditional, gain, self.inner.log_cumhaz(log_time))

    def log_time(self, log_cumhaz: Any) -> Number:
        found = self.inner.log_time(special.log_add(self.spent, log_cumhaz))
        start = np.where(self.conditional, self.log_given, -np.inf)
        ends = np.isinf(value_of(log_cumhaz)) | (value_of(found) < start)
        return special.where(ends, np.where(value_of(log_cumhaz) == np.inf, np.inf, start), found)

    def log_mean(self) -> Number:
        return self.inner.log_mean_beyond(self.spent)

    def log_mean_beyond(self, spent: Number, order: float = 1.0) -> Number:
        return self.inner.log_mean_beyond(special.log_add(self.spent, spent), order)

    @property
    def tail_index(self) -> Any:
        return self.inner.tail_index

    @property
    def sigma(self) -> Any:
        return self.inner.sigma
