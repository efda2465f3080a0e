"""The chance that a unit in service fails within a coming stretch of time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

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
    """The chance of no counted failure in the stretches numbered `points`, through -log(-log).

    `given` is each unit's age now, which is negative for one that is yet to enter service. A
    failure counts only if it is of one of `components`.
    """

    #: For each stretch, its start and its end as times from now, and the last age that counts.
    stretches: Any = None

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
        since, span, last_age = np.moveaxis(self.stretches[self.points.astype(int)], -1, 0)
        return np.maximum(age + since, 0.0), np.minimum(age + span, last_age)

    def _formula(self, life: Lifetime) -> Number:
        start, end = self.window()
        at_risk = end > start
        end = np.where(at_risk, end, np.inf)
        log_gain = beyond(life, start).log_cumhaz_anywhere(np.log(end))
        if self.stretches[:, 0].any() or self.components is not None:
            log_gain = special.log_hazard_of(self._log_chance(life, start, end, log_gain))
        return special.where(at_risk, -log_gain, np.inf)

    def _log_chance(self, life: Lifetime, start: Array, end: Array, log_gain: Number) -> Number:
        """Return the log chance of reaching `start`, and failing by `end` of a counted cause."""
        log_chance = special.log_failed(log_gain)
        if self.stretches[:, 0].any():
            now = beyond(life, np.maximum(np.asarray(self.given), 0.0))
            log_chance = log_chance - special.exp(now.log_cumhaz_anywhere(np.log(start)))
        if self.components is not None:
            assert isinstance(life, Joined)
            shares = life.log_shares_between(start, end)
            log_chance = log_chance + reduce(special.log_add, (shares[j] for j in self.components))
        return log_chance
