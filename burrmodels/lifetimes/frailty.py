"""A gamma frailty: a unit's hazard is multiplied by an unseen factor of mean 1 and variance theta.

Over all values of that factor, S = (1 + theta H₀)^(-1 / theta) (Vaupel, Manton and Stallard, 1979).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.base import Family, Limit
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import LOG
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Part, Values, vanishing

ROLE = "theta"

# H₀ nears overflow at this log H₀, so from here log time goes on in a straight line.
_FAR = 500.0
# The variance to start from: in real data it is seldom above 2.
_START = 0.5


class Marginal(Lifetime):
    """The lifetime of a unit whose frailty is not known. `inner` is that at a frailty of 1."""

    def __init__(self, inner: Lifetime, log_variance: Number):
        self.inner = inner
        self.log_variance = log_variance
        self.changes = inner.changes

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        log_hazard = self.inner.hazards(log_time)[0]
        thinning = special.logistic(self.inner.log_cumhaz(log_time) + self.log_variance)[1]
        return log_hazard - thinning, thinning * special.exp(-self.log_variance)

    def _from_inner(self, log_cumhaz: Number) -> Number:
        return special.log_softplus(log_cumhaz + self.log_variance) - self.log_variance

    def log_cumhaz(self, log_time: Number) -> Number:
        return self._from_inner(self.inner.log_cumhaz(log_time))

    def _far_slope(self) -> Number:
        """Return how fast log time grows with log H₀ in the far tail."""
        return self.inner.log_time(np.array(_FAR)) - self.inner.log_time(np.array(_FAR - 1.0))

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        scaled = log_cumhaz + self.log_variance
        own = special.exp(scaled) + special.log_failed(scaled) - self.log_variance
        far = (value_of(own) > _FAR) & (value_of(own) < np.inf)
        if not np.any(far):
            return self.inner.log_time(own)
        near = self.inner.log_time(special.where(far, _FAR, own))
        beyond = near + (own - _FAR) * self._far_slope()
        return special.where(far & (value_of(near) < np.inf), beyond, near)

    def log_mean(self) -> Number:
        return self.log_mean_beyond(means.NO_HAZARD)

    def baseline(self) -> Lifetime:
        return Marginal(self.inner.baseline(), self.log_variance)

    def given_frailty(self) -> Lifetime:
        return self.inner

    @property
    @np.errstate(all="ignore")
    def tail_index(self) -> Any:
        """Where H₀ grows as t^a, S falls as t^(-a / theta)."""
        slope = value_of(self._far_slope())
        return np.where(slope < np.inf, np.exp(-value_of(self.log_variance)) / np.abs(slope), 0.0)

    @property
    def sigma(self) -> Any:
        return self.inner.sigma


class Frailty(Part):
    """The parameter `theta`. It can go to 0, alone or on the way to any of the family's limits."""

    argument = "frailty"
    parameters = {ROLE: LOG}

    def wrap(self, lifetime: Lifetime, values: Values) -> Lifetime:
        return Marginal(lifetime, values[ROLE])

    def limits(self, family: Family) -> list[Limit]:
        return vanishing(family, ROLE, self.argument)

    def start(self, rows: Rows) -> dict[str, Array]:
        return {ROLE: np.full((rows.batch, 1), np.log(_START))}


FRAILTY = Frailty()
