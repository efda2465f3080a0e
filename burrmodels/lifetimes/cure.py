"""A cure fraction: S = cure + (1 - cure) S₀."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.base import Family, Limit
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import LOGIT
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.beyond import beyond
from burrmodels.lifetimes.parts import Part, Values, vanishing

# Beyond this H₀ only cured units are left, and the derivatives of a larger one would overflow.
_SPENT = 1e100
# Added to both counts, so that the start is finite when no unit is censored.
_SPARE_UNITS = 0.5


class Cured(Lifetime):
    """`inner` for all but a share that never fails, whose logit is `log_odds`."""

    def __init__(self, inner: Lifetime, log_odds: Number):
        self.inner = inner
        self.log_odds = log_odds
        self.changes = inner.changes
        self.log_cured, rest = special.logistic(log_odds)
        self.log_uncured = -rest

    def _odds_after(self, cumulative: Number) -> Number:
        """Return the log odds that a unit is cured, once it has outlived this H₀."""
        if np.max(value_of(cumulative), initial=0.0) > _SPENT:
            cumulative = special.where(value_of(cumulative) > _SPENT, _SPENT, cumulative)
        return self.log_odds + cumulative

    def _from_inner(self, log_cumhaz: Number) -> Number:
        return special.log_hazard_of(special.log_failed(log_cumhaz) + self.log_uncured)

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        log_hazard, cumulative = self.inner.hazards(log_time)
        log_cured, rest = special.logistic(self._odds_after(cumulative))
        if np.max(value_of(log_hazard), initial=0.0) == np.inf:
            log_hazard = special.where(value_of(log_hazard) == np.inf, 0.0, log_hazard)
        return log_hazard - rest, log_cured - self.log_cured

    def log_cumhaz(self, log_time: Number) -> Number:
        return self._from_inner(self.inner.log_cumhaz(log_time))

    def log_cumhaz_anywhere(self, log_time: Array) -> Number:
        return self._from_inner(self.inner.log_cumhaz_anywhere(log_time))

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        """Work from the inner law, since H itself levels off and its differences are lost."""
        lower, gain = self.inner.log_gain(log_time, span)
        log_uncured = -special.logistic(self._odds_after(special.exp(lower)))[1]
        return self._from_inner(lower), special.log_hazard_of(
            special.log_failed(gain) + log_uncured
        )

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        log_failed = special.log_failed(log_cumhaz) - self.log_uncured
        reached = value_of(log_failed) < 0
        inner = self.inner.log_time(special.log_hazard_of(special.where(reached, log_failed, -1.0)))
        return special.where(reached, inner, np.inf)

    def log_mean(self) -> Number:
        return self.log_time(np.array(np.inf))

    def log_limited_mean(self, log_time: Array) -> Number:
        return self.limited_mean_of_all(self.inner.log_limited_mean(log_time), log_time)

    def limited_mean_of_all(self, log_limited_mean: Number, log_time: Array) -> Number:
        return special.log_add(self.log_uncured + log_limited_mean, self.log_cured + log_time)

    def beyond(self, given: Array) -> Lifetime:
        """Those who have survived are more often cured."""
        spent = special.exp(self.inner.log_cumhaz_anywhere(np.log(given)))
        return Cured(beyond(self.inner, given), self._odds_after(spent))

    def failing(self) -> Lifetime:
        return self.inner

    def baseline(self) -> Lifetime:
        return Cured(self.inner.baseline(), self.log_odds)

    @property
    def tail_index(self) -> Any:
        return 0.0

    @property
    def sigma(self) -> Any:
        return self.inner.sigma


@np.errstate(all="ignore")
def _chance_cured(rows: Rows) -> Array:
    """Guess each row's chance of being cured, from how many failures precede its censoring."""
    y = rows.rough_log_times
    failed = rows.count * ~rows.right * np.isfinite(y)
    y = np.nan_to_num(y, neginf=-1e3)
    weight = failed / failed.sum(axis=1, keepdims=True)
    y = y - (weight * y).sum(axis=1, keepdims=True)
    spread = np.sqrt((weight * y * y).sum(axis=1, keepdims=True))
    return np.nan_to_num(ndtr(y / spread) ** 2) * rows.right


class Cure(Part):
    """The parameter `cure`. It can go to 0, alone or on the way to any of the family's limits."""

    argument = "cure"
    parameters = {"cure": LOGIT}
    defective = True

    def wrap(self, lifetime: Lifetime, values: Values) -> Lifetime:
        return Cured(lifetime, values["cure"])

    def limits(self, family: Family) -> list[Limit]:
        return vanishing(family, "cure")

    def start(self, rows: Rows) -> dict[str, Array]:
        cured = (rows.count * _chance_cured(rows)).sum(axis=1)
        odds = (cured + _SPARE_UNITS) / (rows.units - cured + _SPARE_UNITS)
        return {"cure": np.log(odds)[:, None]}

    def undo(self, rows: Rows, y: Array, count: Array, values: Mapping) -> tuple[Array, Array]:
        chance = _chance_cured(rows)
        # A survivor that is all but surely cured says nothing of the others' spread.
        return y, count * np.where(chance > 0.9, 0.0, 1.0 - chance)


CURE = Cure()
