"""Competing risks: independent causes, of which the first to strike fails the unit."""

from __future__ import annotations

from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of
from burrmodels.lifetimes import means
from burrmodels.lifetimes.joined import Joined

# The values of log H, below a cause's whole gain, at which its incidence's mass is looked for.
_LOOKOUTS = np.arange(-60.0, 3.0, 2.0)[:, None, None]

# The tanh-sinh rule on (0, 1) allows for a power of time at 0.
_STEP = 0.18
_PLACES, _, _WEIGHTS = special.tanh_sinh(_STEP * np.arange(-17, 17)[:, None, None])
_WEIGHTS *= np.pi * _STEP
#: About how many evaluations of the law an incidence takes.
COST = len(_PLACES)

# That rule is trusted where it has this relative error, which is near that of the slower one.
_ACCURATE = 1e-11


def _nodes_in_time(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the log times and the log weights for an integral over log time."""
    width = upper - lower
    times = lower + width * _PLACES
    return np.log(times), np.log(width * _WEIGHTS / times)


def _agree(found: Array, known: Array) -> bool:
    return bool((np.abs(found - known) < _ACCURATE * known).all())


class Competing(Joined):
    """The lifetime whose hazard is the sum of those of its components, the causes."""

    argument = "cause"

    @staticmethod
    def rows_of(rows: Rows, number: int, count: int) -> tuple[Array, Array]:
        """A unit is censored unless it failed of this cause. A masked failure is shared by all."""
        cause = np.asarray(rows.component)
        masked = (cause < 0) & ~rows.right
        upper = np.where((cause == number) | masked, rows.upper, np.inf)
        return upper, np.where(masked, rows.count / count, rows.count)

    @staticmethod
    def factorises(rows: Rows) -> bool:
        """It does if the time and the cause of every failure are known."""
        known = rows.right | (rows.count == 0) | (rows.exact & (np.asarray(rows.component) >= 0))
        return rows.until is None and bool(known.all())

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        logs, cumulatives = zip(*(each.hazards(log_time) for each in self.components), strict=True)
        return reduce(special.log_add, logs), sum(cumulatives[1:], cumulatives[0])

    def log_cumhaz(self, log_time: Number) -> Number:
        return reduce(special.log_add, (each.log_cumhaz(log_time) for each in self.components))

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        lower, gain = zip(*(each.log_gain(log_time, span) for each in self.components), strict=True)
        return reduce(special.log_add, lower), reduce(special.log_add, gain)

    def _bracket(self, wanted: Array) -> tuple[Array, Array]:
        """The first cause alone gets there later; with an equal share of H, sooner."""
        low, high = (
            reduce(np.minimum, (each.log_time(wanted - shift) for each in self.components))
            for shift in (np.log(len(self.components)), 0.0)
        )
        return low, high

    def log_mean(self) -> Number:
        return means.log_mean_beyond(self, means.NO_HAZARD)

    def log_shares_at(self, log_time: Array) -> list[Number]:
        return self._normalised([each.hazards(log_time)[0] for each in self.components])

    def log_shares_between(self, lower: Array, upper: Array) -> list[Number]:
        if not self.changes and self.values()._is_smooth_between(lower, upper):
            return self._normalised(self._incidences_in_time(lower, upper))
        # The quadrature needs a smooth integrand, so it is cut wherever the hazard jumps.
        ends = [lower, *(np.clip(change, lower, upper) for change in self.changes), upper]
        pieces = []
        for start, end in pairwise(ends):
            spent = special.exp(self.log_cumhaz_anywhere(np.log(start))) if self.changes else 0.0
            own = (self._log_incidence(j, start, end) for j in range(len(self.components)))
            pieces.append([each - spent for each in own])
        return self._normalised([reduce(special.log_add, own) for own in zip(*pieces, strict=True)])

    def _incidences_in_time(self, lower: Array, upper: Array) -> list[Number]:
        """Return the log of each cause's ∫ h S dt. The causes share the nodes, which is quick."""
        log_time, log_weights = _nodes_in_time(lower, upper)
        logs, cumulatives = zip(*(each.hazards(log_time) for each in self.components), strict=True)
        rest = log_weights - sum(cumulatives[1:], cumulatives[0])
        return [special.log_sum_exp(each + rest, axis=0) for each in logs]

    def _is_smooth_between(self, lower: Array, upper: Array) -> bool:
        """Say whether the nodes in time give the integrals that are known: of each h, and of f."""
        if not ((lower < upper) & (upper < np.inf)).all():
            return False
        log_time, log_weights = _nodes_in_time(lower, upper)
        densities = hazard = spent = gained = np.zeros(())
        for each in self.components:
            log_hazard, cumulative = each.hazards(log_time)
            rates = np.exp(log_hazard + log_weights)
            before = each.cumulative_hazard(lower)
            gain = each.cumulative_hazard(upper) - before
            if not _agree(rates.sum(axis=0), gain):
                return False
            densities = densities + rates
            hazard = hazard + cumulative
            spent = spent + before
            gained = gained + gain
        return _agree((densities * np.exp(spent - hazard)).sum(axis=0), -np.expm1(-gained))

    def _log_incidence(self, cause: int, lower: Array, upper: Array) -> Number:
        """Integrate the others' survival over this cause's own hazard, from `lower` on."""

        def terms(life: Competing, nodes: Array) -> Number:
            own = life.components[cause]
            spent = [each.log_cumhaz_anywhere(np.log(lower)) for each in life.components]
            spent = [special.where(lower > 0, each, means.NO_HAZARD) for each in spent]
            last = own.log_cumhaz_anywhere(np.log(upper))
            reach = means.within_range(last + special.log1mexp(last - spent[cause]))
            log_e, log_slope = means.up_to(reach, nodes + np.minimum(value_of(reach), 0.0))
            log_time = own.log_time(special.log_add(spent[cause], log_e))
            total = log_slope - special.exp(log_e)
            for j, other in enumerate(life.components):
                if j != cause:
                    total = total - (
                        special.exp(other.log_cumhaz(log_time)) - special.exp(spent[j])
                    )
            return special.where(value_of(total) > means.NO_HAZARD, total, means.NO_HAZARD)

        peak = _LOOKOUTS.ravel()[terms(self.values(), _LOOKOUTS).argmax(axis=0)]
        return special.log_sum_exp(terms(self, peak + means.MIDDLE) + means.LOG_WIDTHS, axis=0)

    @property
    def tail_index(self) -> Any:
        return sum(each.tail_index for each in self.components)
