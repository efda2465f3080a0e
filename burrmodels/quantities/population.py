"""Properties of a population's curve: the mean of its units' survival curves.

As time passes the frail units leave, so what is asked of the survivors weighs each unit by its
chance of being among them. This is regression standardisation (Sjölander, 2016).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.inversion import invert
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Point
from burrmodels.quantities import law
from burrmodels.quantities.composite import Average, Expansion, through

# A quantile beyond the range of floating point is infinite.
_LATEST = 709.0
# About how many evaluations of the curve a quantile takes.
_STEPS = 16
# The step in log time, in widths of the law, over which the hazard's slope is taken.
_NUDGE = 1e-5


def of_population(mean: Average, since: Array | None = None) -> Average:
    """Return the same kind of quantity, but of the mean curve of the same units.

    Their shares are those at the time `since`, or else at 0.
    """
    kind = type(mean.units)
    given = mean.units.given
    linear = kind in (law.Reliability, law.Failed, law.MeanLife, law.RestrictedMean, law.Incidence)
    if linear and given is None:
        return mean
    special_cases = {
        law.CumulativeHazard: PopulationCumulativeHazard,
        law.Quantile: PopulationQuantile,
        law.TailMean: PopulationTailMean,
    }
    return special_cases.get(kind, Population)(**vars(mean), since=since)


@dataclass(frozen=True, eq=False)
class Population(Average):
    """The mean over the units that are alive at `given` or, for a hazard, at its own time."""

    #: The time (1,) at which the units have their `shares`, if not 0. It is at most `given`.
    since: Array | None = None

    def as_kind(self, kind: type[law.OfTheLaw], **changes: Any) -> Average:
        """Return another quantity of the same population, with `changes` to its units."""
        units = replace(self.units.as_kind(kind), **changes)
        return of_population(Average(self.points, units=units, shares=self.shares), self.since)

    def _log_alive(self, at: Point) -> Number:
        units = self.units
        components = None if isinstance(units, law.Incidence) else units.components
        if isinstance(units, law.Hazard | law.LogTimeHazard):
            alive = law.Survival(
                self.points, given=self.since, logged=units.logged, components=components
            )
        elif units.given is not None:
            alive = law.Survival(units.given, given=self.since, components=components)
        else:
            return None
        return alive.of_lifetime(at.lifetime)

    def _log_mean(self, logs: Number, at: Point) -> Any:
        alive = self._log_alive(at)
        if alive is None:
            return super()._log_mean(logs, at)
        alive = alive + np.zeros(np.shape(value_of(logs)))
        if not isinstance(logs, Jet):
            alive = value_of(alive)
        elif not isinstance(alive, Jet):
            alive = Jet(alive, {}, {})
        return super()._log_mean(logs + alive, at) - super()._log_mean(alive, at)


@dataclass(frozen=True, eq=False)
class PopulationCumulativeHazard(Population):
    """-log of the population's reliability."""

    @property
    def is_survival_curve(self) -> bool:
        return True

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> Any:
        reliability = self.as_kind(law.Reliability)
        return through(lambda link: -link, reliability._evaluate(layout, theta, jets))


@dataclass(frozen=True, eq=False)
class PopulationQuantile(Population):
    """The log time y at which the population's log H reaches that of the share p."""

    inverts_a_curve = True

    @property
    def cost(self) -> int:
        return _STEPS * len(self.shares)

    def _curve(self, layout: Layout, theta: Array, log_time: Array, jets: bool) -> list[Any]:
        """Return the population's log H and log(t h), at a log time for each row of `theta`."""
        return [
            self.as_kind(kind).at_log_times(log_time[:, None])._evaluate(layout, theta, jets)
            for kind in (law.CumulativeHazard, law.LogTimeHazard)
        ]

    def _log_time(self, layout: Layout, theta: Array) -> Array:
        wanted = np.log(-np.log1p(-self.points[:, 0]))
        own = self._links(layout, theta, False)[0]
        # The population's quantile lies among its units' own, which may be infinite.
        low = own.min(axis=1)
        high = own.max(axis=1)
        if layout.defective:
            at_last = self._curve(layout, theta, np.full(len(theta), _LATEST), False)[0]
            high = np.where(at_last > wanted, np.minimum(high, _LATEST), np.inf)
        found = invert(lambda y: tuple(self._curve(layout, theta, y, False)), wanted, low, high)[0]
        return np.where(np.isinf(wanted), high, found)

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> Any:
        log_time = self._log_time(layout, theta)
        if not jets:
            return log_time
        # Differentiate L(theta, y) = constant twice, where L is log H and dL/dy = t h / H.
        log_cumhaz, log_hazard = self._curve(layout, theta, log_time, True)
        log_slope = log_hazard - log_cumhaz
        slope = np.exp(log_slope.value)[:, None]
        step = _NUDGE / np.maximum(slope[:, 0], 1.0)
        earlier, later = (
            self._curve(layout, theta, log_time + way * step, False) for way in (-1, 1)
        )
        log_slope_by_time = ((later[1] - later[0]) - (earlier[1] - earlier[0])) / (2 * step)
        gradient = -log_cumhaz.gradient / slope
        mixed = _outer(log_slope.gradient, gradient)
        hessian = -(
            log_cumhaz.hessian / slope[..., None]
            + mixed
            + mixed.swapaxes(1, 2)
            + log_slope_by_time[:, None, None] * _outer(gradient, gradient)
        )
        certain = np.isinf(log_time) | (self.points[:, 0] % 1 == 0)
        gradient[certain] = hessian[certain] = 0.0
        return Expansion(log_time, gradient, hessian)


@dataclass(frozen=True, eq=False)
class PopulationTailMean(Population):
    """The mean m(q) of the lives beyond the population's quantile q.

    It is the least value of q + S(q) (m(q) - q) / (1 - p) over q (Rockafellar and Uryasev, 2000),
    so its gradient is that of this expression at a fixed q.
    """

    def _evaluate(self, layout: Layout, theta: Array, jets: bool) -> Any:
        quantile: Any = self.as_kind(law.Quantile)._evaluate(layout, theta, jets)
        log_time = (quantile.value if jets else quantile)[:, None]
        q = np.exp(log_time)
        endless = log_time[:, 0] == np.inf
        beyond = self.as_kind(law.MeanLife, given=np.where(q < np.inf, q, 0.0))
        log_mean: Any = beyond._evaluate(layout, theta, jets)
        if not jets:
            return np.where(endless, np.inf, log_mean)
        curve = self.as_kind(law.Reliability).at_log_times(log_time)
        log_survival = through(curve.log_natural, curve._evaluate(layout, theta, True))
        log_excess = log_mean.chain(lambda x: special.log(special.exp(x) - q[:, 0]))
        log_tail = np.log1p(-self.points[:, 0])
        mean = (log_excess + log_survival).chain(lambda x: special.exp(x - log_tail) + q[:, 0])
        # The expression bends in q by the hazard there.
        rate = (
            self.as_kind(law.LogTimeHazard).at_log_times(log_time)._evaluate(layout, theta, False)
        )
        bend = np.nan_to_num(np.exp(rate) * q[:, 0])[:, None, None]
        hessian = mean.hessian - bend * _outer(quantile.gradient, quantile.gradient)
        found = mean._replace(hessian=hessian).chain(special.log)
        return found._replace(value=np.where(endless, np.inf, log_mean.value))


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None, :]
