"""How unequal the values of a law are: Gini's coefficient, and the Lorenz curve."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.quantities.law import OfTheLaw, Share


class Inequality(Share, OfTheLaw):
    """A share of the law's total. It has no meaning where the mean is infinite."""

    is_moment = True
    scale_free = True
    rests_on = (0.1, 0.99)

    @property
    def cost(self) -> int:
        return means.COST


class Gini(Inequality):
    """1 - E[the less of two values] / E[T], through its logit. `points` only counts the rows."""

    label = ""

    def _formula(self, life: Lifetime) -> Number:
        excess = life.log_mean() - life.log_mean_of_less()
        return special.where(value_of(excess) < np.inf, excess + special.log1mexp(excess), np.inf)


class Lorenz(Inequality):
    """The share of the total that lies below the quantile p, through its logit."""

    label = "p"

    def _formula(self, life: Lifetime) -> Number:
        inside = (self.points > 0) & (self.points < 1)
        hazard = -np.log1p(-np.where(inside, self.points, 0.5))
        above = life.log_mean_beyond(np.log(hazard)) - hazard
        logit = life.log_total_before(np.log(hazard)) - above
        return special.where(inside, logit, np.where(self.points > 0, np.inf, -np.inf))

    def ends(self) -> Array:
        return np.array([np.floor(self.points), self.points])
