"""Properties of the lifetime's law, perhaps given survival to some time."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from scipy.special import expit

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.families.links import LOGIT
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.beyond import beyond
from burrmodels.lifetimes.joined import Joined
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point
from burrmodels.quantities.base import Quantities

# At time 0, a hazard with a finite limit has long reached it by this log time.
_ORIGIN = -5000.0


@dataclass(frozen=True, eq=False)
class OfTheLaw(Quantities):
    """A property of the lifetime's law, for a unit that has outlived `given`."""

    #: Whether times in `points` are logarithms, which reach beyond any float time.
    logged: bool = False

    #: The components that act, if not all.
    components: tuple[int, ...] | None = None
    #: Whether conditions follow their schedule, rather than staying as at the start.
    scheduled: bool = False
    #: The name of the index of a table of these.
    label = "time"

    of_one_unit = True

    @property
    def only_component(self) -> int | None:
        return self.components[0] if self.components and len(self.components) == 1 else None

    @abstractmethod
    def _formula(self, life: Lifetime) -> Number:
        """Return the link value."""

    @property
    def log_times(self) -> Array:
        """The logarithms of the times in `points`."""
        return self.points if self.logged else np.log(self.points)

    def _given(self, life: Lifetime) -> Lifetime:
        life = life if self.scheduled else life.baseline()
        if self.components is not None:
            life = life.only(self.components)
        return life if self.given is None else beyond(life, self.given)

    def of_lifetime(self, life: Lifetime) -> Number:
        """Return the link for a unit with this lifetime."""
        return self._formula(self._given(life))

    def evaluate(self, layout: Layout, theta: Array, jets: bool) -> tuple[Number, Point]:
        """Return the link, as a jet if `jets`, and the point whose chain rule it needs."""
        at = layout.at(theta, layout.designs(self.exog), jets)
        link = self.of_lifetime(at.lifetime) + np.zeros((len(theta), self.points.shape[-1]))
        return Jet(link, {}, {}) if jets and not isinstance(link, Jet) else link, at

    def as_kind(self, kind: type[OfTheLaw]) -> OfTheLaw:
        """Return another quantity of the same units."""
        return kind(**vars(self))

    def link_of_log(self, log: Number) -> Number:
        """Undo `log_natural`."""
        return log

    def curves(self) -> tuple[Self, Array]:
        """Return a quantity for each distinct `exog` and `given`, and which is each one's."""
        keys = [x.reshape(len(x), -1) for x in (self.exog, self.given) if x is not None]
        if not keys:
            return self.part(slice(1)), np.zeros(len(self.points), int)
        _, first, row = np.unique(np.hstack(keys), axis=0, return_index=True, return_inverse=True)
        return self.part(first), row.ravel()

    def guide(self, layout: Layout, theta: Array) -> Lifetime:
        """Return the lifetime that each quantity is about."""
        return self._given(layout.lifetime(theta, self.exog))

    def at_log_times(self, log_time: Array) -> Self:
        """Return the same quantities at other times, given as logarithms."""
        return replace(self, points=log_time, logged=True)

    def _from_given(self) -> Array:
        """Return the range of a time that lies beyond `given`."""
        start = np.zeros(self.points.shape) + (0.0 if self.given is None else self.given)
        return np.array([start, start + np.inf])

    @np.errstate(all="ignore")
    def link(self, layout: Layout, theta: Array) -> Array:
        return self.evaluate(layout, theta, False)[0]

    @np.errstate(all="ignore")
    def gradient(self, layout: Layout, theta: Array) -> tuple[Array, Array]:
        jet, at = self.evaluate(layout, theta, True)
        return jet.value, at.spread(jet)

    @np.errstate(all="ignore")
    def derivatives(self, layout: Layout, theta: Array) -> tuple[Array, Array, Array]:
        jet, at = self.evaluate(layout, theta, True)
        gradient = np.zeros(theta.shape)
        hessian = np.zeros((*theta.shape, layout.size))
        return at.collect(jet, gradient, hessian), gradient, hessian


class CumulativeHazard(OfTheLaw):
    """H(t), through log H."""

    rises_with_life = False

    @property
    def is_survival_curve(self) -> bool:
        return True

    def _formula(self, life: Lifetime) -> Number:
        return life.log_cumhaz_anywhere(self.log_times)


@np.errstate(all="ignore")
def _logit_and_margin(log_cumhaz: Array, margin: Array) -> tuple[Array, Array]:
    """Return the log odds of having failed, and what a `margin` in log H makes of them."""
    logit = special.log_odds(log_cumhaz)
    slope = np.exp(log_cumhaz - special.log_failed(log_cumhaz))
    return logit, np.where(np.isinf(logit), 0.0, margin * slope)


class Reliability(CumulativeHazard):
    """S(t), through -log H."""

    rises_with_life = True

    def _formula(self, life: Lifetime) -> Number:
        return -super()._formula(life)

    def log_natural(self, link: Number) -> Number:
        return -special.exp(-link)

    @np.errstate(all="ignore")
    def natural(self, link: Array) -> Array:
        return np.exp(-np.exp(-link))

    @np.errstate(all="ignore")
    def slope(self, link: Array) -> Array:
        return np.where(np.isinf(link), 0.0, np.exp(-link - np.exp(-link)))

    def bend(self, link: Array) -> Array:
        return np.expm1(-link)

    def transformed(self, link: Array, margin: Array) -> tuple[Array, Array]:
        logit, width = _logit_and_margin(-link, margin)
        return expit(-logit - width), expit(-logit + width)


class Failed(CumulativeHazard):
    """F(t), through log H."""

    def log_natural(self, link: Number) -> Number:
        return special.log_failed(link)

    @np.errstate(all="ignore")
    def natural(self, link: Array) -> Array:
        return -np.expm1(-np.exp(link))

    def slope(self, link: Array) -> Array:
        return Reliability(self.points).slope(-link)

    def bend(self, link: Array) -> Array:
        return -np.expm1(link)

    def transformed(self, link: Array, margin: Array) -> tuple[Array, Array]:
        logit, width = _logit_and_margin(link, margin)
        return expit(logit - width), expit(logit + width)


class Outlasting(Reliability):
    """The chance of lasting each of `points` longer than `given`."""

    @property
    def log_times(self) -> Array:
        return np.log(self.points + self.given)


class Share:
    """A quantity between 0 and 1, whose link is its logit."""

    def log_natural(self, link: Number) -> Number:
        return special.logistic(link)[0]

    def link_of_log(self, log: Number) -> Number:
        return log - special.log1mexp(-log)

    def natural(self, link: Array) -> Array:
        return expit(link)

    def slope(self, link: Array) -> Array:
        return LOGIT.slope(link)

    def bend(self, link: Array) -> Array:
        return LOGIT.bend(link)


class Incidence(Share, OfTheLaw):
    """The chance of having failed of `components` by t, while all act, through its logit."""

    levels_off = True
    rises_with_life = False
    rests_on = (0.01, 0.5)

    @property
    def only_component(self) -> None:
        return None

    @property
    def cost(self) -> int:
        return means.COST

    def _given(self, life: Lifetime) -> Lifetime:
        return life.baseline()

    def _formula(self, life: Lifetime) -> Number:
        assert isinstance(life, Joined) and self.components is not None
        start = np.zeros(self.points.shape) + (0.0 if self.given is None else self.given)
        later = self.points > start
        end = np.where(later, self.points, start + 1.0)
        log_cumhaz = (life if self.given is None else beyond(life, self.given)).log_cumhaz_anywhere(
            np.log(end)
        )
        shares = life.log_shares_between(start, end)
        own, others = (
            reduce(
                special.log_add,
                (x for j, x in enumerate(shares) if (j in self.components) == inside),
                -np.inf,
            )
            for inside in (True, False)
        )
        log_failed = special.log_failed(log_cumhaz)
        survived = special.where(value_of(log_cumhaz) < np.inf, -special.exp(log_cumhaz), -np.inf)
        logit = own + log_failed - special.log_add(others + log_failed, survived)
        return special.where(later, logit, -np.inf)


class LogTimeHazard(OfTheLaw):
    """t h(t), the hazard of log time."""

    def _formula(self, life: Lifetime) -> Number:
        return life.hazards(self.log_times)[0]


class Hazard(OfTheLaw):
    """h(t), through log h."""

    is_rate = True

    def _formula(self, life: Lifetime) -> Number:
        origin = self.points == 0
        log_time = np.where(origin, _ORIGIN, np.log(self.points))
        link = life.hazards(log_time)[0] - log_time
        if origin.any():
            limit = life.log_hazard_at_zero()
            link = link + np.where(origin & np.isinf(limit), limit, 0.0)
        return link


class OwnHazard(LogTimeHazard):
    """The same at a frailty of 1, if there is a frailty."""

    def _formula(self, life: Lifetime) -> Number:
        return super()._formula(life.given_frailty())


class Survival(OfTheLaw):
    """S(t), through log S, as a weight among survivors needs it."""

    def _formula(self, life: Lifetime) -> Number:
        return -special.exp(life.log_cumhaz_anywhere(self.log_times))


class Quantile(OfTheLaw):
    """The time by which a share p has failed, through its logarithm."""

    is_quantile = True
    inverts_a_curve = True

    label = "p"
    heavy = True

    def _formula(self, life: Lifetime) -> Number:
        return life.log_time(np.log(-np.log1p(-self.points)))

    def ends(self) -> Array:
        return self._from_given()


class MeanLife(OfTheLaw):
    """The mean, through its logarithm. `points` only counts the rows."""

    is_mean = True
    is_moment = True
    rests_on = (0.5, 0.99)

    label = ""
    heavy = True

    @property
    def cost(self) -> int:
        return means.COST

    def _formula(self, life: Lifetime) -> Number:
        return life.log_mean()

    def ends(self) -> Array:
        return self._from_given()


class TailMean(MeanLife):
    """The mean of the lifetimes beyond the quantile p, through its logarithm."""

    skewed = True

    label = "p"

    def _formula(self, life: Lifetime) -> Number:
        spent = np.clip(np.log(-np.log1p(-self.points)), means.NO_HAZARD, -means.NO_HAZARD)
        inside = life.log_mean_beyond(np.where(self.points < 1, spent, 0.0))
        if (self.points < 1).all():
            return inside
        return special.where(self.points < 1, inside, value_of(life.log_time(np.array(np.inf))))


class RestrictedMean(OfTheLaw):
    """E[min(T, t)], through its logarithm."""

    is_mean = True
    levels_off = True
    rests_on = (0.1, 0.9)

    @property
    def cost(self) -> int:
        return means.COST

    def _formula(self, life: Lifetime) -> Number:
        log_time = self.log_times
        inside = np.isfinite(log_time)
        found = life.log_limited_mean(np.where(inside, log_time, 0.0))
        if (log_time == np.inf).any():
            found = special.where(inside, found, life.log_mean())
        start = -np.inf if self.given is None else np.log(self.given)
        return special.where(log_time > start, found, log_time)

    def ends(self) -> Array:
        start = self._from_given()[0]
        return np.array(np.broadcast_arrays(np.minimum(start, self.points), self.points))
