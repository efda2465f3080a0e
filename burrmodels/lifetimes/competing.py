"""Competing risks: independent causes, of which the first to strike fails the unit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, root_with_derivatives, value_of
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.inversion import invert

# Within this of 0, log H can be read from H itself.
_ORDINARY = 200.0
# The values of log H, below a cause's whole gain, at which its incidence's mass is looked for.
_LOOKOUTS = np.arange(-60.0, 3.0, 2.0)[:, None, None]

Causes = Sequence[Lifetime]


class Competing(Lifetime):
    """The lifetime whose hazard is the sum of those of `causes`.

    If they give jets, `without_jets` makes them again without, for searches that need only values.
    """

    def __init__(self, causes: Causes, without_jets: Callable[[], Causes] | None = None):
        self.causes, self.changes, self._without_jets = causes, causes[0].changes, without_jets

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        logs, cumulatives = zip(*(each.hazards(log_time) for each in self.causes), strict=True)
        return reduce(special.log_add, logs), sum(cumulatives[1:], cumulatives[0])

    def log_h(self, log_time: Number) -> Number:
        return reduce(special.log_add, (each.log_h(log_time) for each in self.causes))

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        lower, gain = zip(*(each.log_gain(log_time, span) for each in self.causes), strict=True)
        return reduce(special.log_add, lower), reduce(special.log_add, gain)

    @np.errstate(all="ignore")
    def log_time(self, log_h: Any) -> Number:
        wanted, plain = value_of(log_h), self.values()
        # The first cause alone gets there later; with an equal share of H, it gets there sooner.
        low, high = (
            reduce(np.minimum, (each.log_time(wanted - shift) for each in plain.causes))
            for shift in (np.log(len(self.causes)), 0.0)
        )
        ordinary = ((np.abs(wanted) < _ORDINARY) | np.isinf(wanted)).all()

        def curve(log_time: Array) -> tuple[Array, Array]:
            log_hazard, cumulative = plain.hazards(log_time)
            return np.log(cumulative) if ordinary else plain.log_h(log_time), log_hazard

        y, run = invert(curve, wanted, low, high)
        if plain is self and not isinstance(log_h, Jet):
            return y
        return special.where(
            np.isinf(high), y, root_with_derivatives(y, lambda x: self.log_h(x) - log_h, run)
        )

    def log_mean(self) -> Number:
        return means.log_mean_beyond(self, means.NO_HAZARD)

    def values(self) -> Competing:
        """Return the same lifetime without derivatives."""
        return self if self._without_jets is None else Competing(self._without_jets())

    def _mapped(self, change: Callable[[Causes], Causes]) -> Competing:
        plain = self._without_jets
        return Competing(change(self.causes), None if plain is None else lambda: change(plain()))

    def steady(self) -> Lifetime:
        return self._mapped(lambda causes: [each.steady() for each in causes])

    def only(self, chosen: Sequence[int]) -> Lifetime:
        """Return the lifetime with the other causes designed out."""
        if len(chosen) == 1:
            return self.causes[chosen[0]]
        return self._mapped(lambda causes: [causes[j] for j in chosen])

    def log_shares_at(self, log_time: Array) -> list[Number]:
        """Return the log chance of each cause, for a failure at this time."""
        return _normalised([each.hazards(log_time)[0] for each in self.causes])

    def log_shares_between(self, lower: Array, upper: Array) -> list[Number]:
        """Return the same for a failure in (`lower`, `upper`], which may be 0 and inf."""
        # The quadrature needs a smooth integrand, so each step of a stress is taken apart.
        ends = [lower, *(np.clip(change, lower, upper) for change in self.changes), upper]
        pieces = []
        for start, end in pairwise(ends):
            spent = special.exp(self.log_h_anywhere(np.log(start))) if self.changes else 0.0
            own = (self._log_incidence(j, start, end) for j in range(len(self.causes)))
            pieces.append([each - spent for each in own])
        return _normalised([reduce(special.log_add, own) for own in zip(*pieces, strict=True)])

    def _log_incidence(self, cause: int, lower: Array, upper: Array) -> Number:
        """Integrate the others' survival over this cause's own hazard, from `lower` on."""

        def terms(life: Competing, nodes: Array) -> Number:
            own = life.causes[cause]
            spent = [each.log_h_anywhere(np.log(lower)) for each in life.causes]
            spent = [special.where(lower > 0, each, means.NO_HAZARD) for each in spent]
            last = own.log_h_anywhere(np.log(upper))
            reach = means.within_range(last + special.log1mexp(last - spent[cause]))
            log_e, log_slope = means.up_to(reach, nodes + np.minimum(value_of(reach), 0.0))
            log_time = own.log_time(special.log_add(spent[cause], log_e))
            total = log_slope - special.exp(log_e)
            for j, other in enumerate(life.causes):
                if j != cause:
                    total = total - (special.exp(other.log_h(log_time)) - special.exp(spent[j]))
            return special.where(value_of(total) > means.NO_HAZARD, total, means.NO_HAZARD)

        peak = _LOOKOUTS.ravel()[terms(self.values(), _LOOKOUTS).argmax(axis=0)]
        return special.log_sum_exp(terms(self, peak + means.MIDDLE) + means.LOG_WIDTHS, axis=0)

    @property
    def tail_index(self) -> Any:
        return sum(each.tail_index for each in self.causes)

    @property
    def sharpness(self) -> Any:
        return reduce(np.maximum, (each.sharpness for each in self.causes))


def _normalised(logs: list[Number]) -> list[Number]:
    total = reduce(special.log_add, logs)
    return [each - total for each in logs]
