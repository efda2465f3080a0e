"""The chance that a unit in service fails within a coming stretch of time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Number
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.beyond import beyond
from burrmodels.lifetimes.joined import Joined
from burrmodels.quantities.law import Reliability


@dataclass(frozen=True, eq=False)
class Sparing(Reliability):
    """The chance of no counted failure from `since` to `points` after now, through -log(-log).

    `given` is each unit's age now, which is negative for one that is yet to enter service. A
    failure counts only up to the age `until`, and only if it is of one of `components`.
    """

    since: float = 0.0
    until: float = np.inf

    @property
    def is_survival_curve(self) -> bool:
        return False

    @property
    def only_component(self) -> None:
        return None

    @property
    def cost(self) -> int:
        return 1 if self.components is None else len(means.MIDDLE)

    def _given(self, life: Lifetime) -> Lifetime:
        return life

    def window(self) -> tuple[Array, Array]:
        """Return the ages between which a failure counts. They may leave no room."""
        age = np.asarray(self.given)
        start = np.maximum(age + self.since, 0.0)
        return start, np.minimum(age + self.points, self.until)

    def _formula(self, life: Lifetime) -> Number:
        start, end = np.broadcast_arrays(*self.window())
        log_chance = special.log_failed(beyond(life, start).log_cumhaz_anywhere(np.log(end)))
        if self.since:
            now = beyond(life, np.maximum(np.asarray(self.given), 0.0))
            log_chance = log_chance - special.exp(now.log_cumhaz_anywhere(np.log(start)))
        if self.components is not None:
            assert isinstance(life, Joined)
            shares = life.log_shares_between(start, end)
            log_chance = log_chance + reduce(special.log_add, (shares[j] for j in self.components))
        return -special.log_hazard_of(log_chance)
