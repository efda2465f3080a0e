"""A mixture: each unit has one of several laws, and which is never known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.special import logit

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import LOGIT, Link
from burrmodels.lifetimes.joined import Joined
from burrmodels.lifetimes.means import log_mean_of_less, within_range
from burrmodels.lifetimes.parts import Part

# A term this far below 0, as a logarithm, adds nothing, and its derivatives may have overflowed.
_NOTHING = -1e100
# Below this, H is summed from the laws' chances of failure, since 1 - S would lose digits.
_EARLY = 0.01
# The last log time that a float can hold.
_LATEST = 709.0


def share_names(count: int) -> list[str]:
    """Return the names of the shares of all but the last of so many laws."""
    return [f"{number}_share" for number in range(1, count)]


class Mixed(Joined):
    """S is the sum of the components' own, each times its share.

    The shares are `known` as the logits of all but the last, or as a list of all `log_shares`.
    """

    argument = "mixture"
    labelled = False

    @cached_property
    def log_shares(self) -> list[Number]:
        """Each component's log share. The last has what is left, or NaN if nothing is."""
        if "log_shares" in self.known:
            return self.known["log_shares"]
        names = share_names(len(self.components))
        logs, minus_log_rests = zip(*(special.logistic(self.known[k]) for k in names), strict=True)
        if len(names) == 1:
            return [logs[0], -minus_log_rests[0]]
        return [*logs, special.log1mexp(-reduce(special.log_add, logs))]

    def _weighted(self, logs: Sequence[Number]) -> list[Number]:
        logs = [special.where(value_of(x) > _NOTHING, x, -np.inf) for x in logs]
        return [each + share for each, share in zip(logs, self.log_shares, strict=True)]

    def _mean(self, logs: Sequence[Number]) -> Number:
        """Return the logarithm of the mean over the components, given each one's logarithm."""
        return reduce(special.log_add, self._weighted(logs))

    @staticmethod
    def rows_of(rows: Rows, number: int, count: int) -> tuple[Array, Array]:
        """Each law has an equal part of every row, unless a start has dealt the rows out."""
        if rows.component is None:
            return rows.upper, rows.count / count
        return rows.upper, rows.count * (rows.component == number)

    @staticmethod
    def factorises(rows: Rows) -> bool:
        return False

    def _logs(self, log_time: Number) -> tuple[list[Number], list[Number]]:
        """Return each component's log density of log time, and its log S."""
        each = [law.hazards(log_time) for law in self.components]
        return [log_hazard - spent for log_hazard, spent in each], [-spent for _, spent in each]

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        log_density, log_survival = map(self._mean, self._logs(log_time))
        cumulative = -log_survival
        early = value_of(cumulative) < _EARLY
        if early.any():
            cumulative = special.where(early, special.exp(self._early(log_time)), cumulative)
        return log_density - log_survival, cumulative

    def timed(self, log_time: Array, failed: Array | None, relief: Number) -> Number:
        """A law may be slow to give its tail, so it is asked only for the rows that need it."""
        rest = relief if failed is None else relief + failed
        total = 0.0
        for weight, is_density in ((failed, 1.0), (-rest, 0.0)):
            used = np.not_equal(0.0 if weight is None else value_of(weight), 0.0)
            if used.any():
                own = [
                    law.timed(log_time, used * is_density, -1.0 * used) for law in self.components
                ]
                total = total + special.where(used, self._mean(own), 0.0) * weight
        return total if np.ndim(value_of(total)) else super().timed(log_time, failed, relief)

    def _early(self, log_time: Number) -> Number:
        """Return log H from F."""
        failed = [special.log_failed(law.log_cumhaz(log_time)) for law in self.components]
        return special.log_hazard_of(self._mean(failed))

    def log_cumhaz(self, log_time: Number) -> Number:
        cumulative = -self._mean(self._logs(log_time)[1])
        early = value_of(cumulative) < _EARLY
        late = special.log(cumulative)
        return special.where(early, self._early(log_time), late) if early.any() else late

    def _bracket(self, wanted: Array) -> tuple[Array, Array]:
        """A quantile lies between the least and the greatest of the components' own."""
        own = [law.log_time(wanted) for law in self.components]
        low = reduce(np.minimum, own)
        high = reduce(np.maximum, own)
        # One law may never get there, and the mixture still may.
        if (endless := (high == np.inf) & (low < np.inf)).any():
            reached = self.log_cumhaz(np.where(endless, _LATEST, low)) > wanted
            high = np.where(endless & reached, _LATEST, high)
        return low, high

    def log_mean(self) -> Number:
        return self._mean([law.log_mean() for law in self.components])

    def log_limited_mean(self, log_time: Array) -> Number:
        return self._mean([law.log_limited_mean(log_time) for law in self.components])

    def log_mean_beyond(self, spent: Number, order: float = 1.0) -> Number:
        """Each law is integrated alone: between two, the quantile is too steep for quadrature."""
        log_time = self.log_time(spent)
        parts = []
        for law in self.components:
            own = within_range(law.log_cumhaz(log_time))
            parts.append(law.log_mean_beyond(own, order) - special.exp(own))
        return self._mean(parts) + special.exp(spent)

    def log_total_before(self, spent: Number) -> Number:
        log_time = self.log_time(spent)
        each = (
            law.log_total_before(within_range(law.log_cumhaz(log_time))) for law in self.components
        )
        return self._mean(list(each))

    def log_mean_of_less(self) -> Number:
        return self._mean([log_mean_of_less(law, self) for law in self.components])

    def log_cumhaz_anywhere(self, log_time: Array) -> Number:
        """A law that levels off knows its own end."""
        if not np.isposinf(log_time).any():
            return super().log_cumhaz_anywhere(log_time)
        last = log_time == np.inf
        each = (law.log_cumhaz_anywhere(np.full(log_time.shape, np.inf)) for law in self.components)
        at_last = special.log(-self._mean([-special.exp(own) for own in each]))
        return special.where(last, at_last, super().log_cumhaz_anywhere(log_time))

    def log_shares_at(self, log_time: Array) -> list[Number]:
        return self._normalised(self._weighted(self._logs(log_time)[0]))

    @property
    def tail_index(self) -> Any:
        return reduce(np.minimum, (each.tail_index for each in self.components))


@dataclass(frozen=True)
class Shares(Part):
    """The shares of all but the last of `count` laws."""

    count: int
    argument = "mixture"
    common = True

    @property
    def parameters(self) -> Mapping[str, Link]:  # type: ignore[override]
        return dict.fromkeys(share_names(self.count), LOGIT)

    def start(self, rows: Rows) -> dict[str, Array]:
        return dict.fromkeys(self.parameters, np.full((rows.batch, 1), logit(1 / self.count)))

    origin = start
