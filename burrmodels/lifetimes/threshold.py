"""A threshold: no unit fails before it, and the law is that of the time since."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.base import Family, Limit
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import LOG
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Part, Values, vanishing


class Shifted(Lifetime):
    """`inner`, begun at the time whose logarithm is `log_threshold`."""

    def __init__(self, inner: Lifetime, log_threshold: Number):
        self.inner = inner
        self.log_threshold = log_threshold

    def _since(self, log_time: Number) -> tuple[Number, Array]:
        """Return the log time since the threshold, and whether there is any."""
        span = log_time - self.log_threshold
        later = value_of(span) > 0
        span = special.where(later, span, 1.0)
        return self.log_threshold + span + special.log1mexp(span), later

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        since, later = self._since(log_time)
        log_hazard, cumulative = self.inner.hazards(since)
        log_hazard = special.where(later, log_hazard + (log_time - since), -np.inf)
        return log_hazard, special.where(later, cumulative, 0.0)

    def timed(self, log_time: Array, failed: Array | None, relief: Number) -> Number:
        """Before the threshold a survivor adds nothing, and a failure is impossible."""
        since, later = self._since(log_time)
        log_hazard, cumulative = self.inner.hazards(since)
        total = special.where(later, cumulative, 0.0) * relief
        if failed is None:
            return total
        log_hazard = special.where(later, log_hazard + (log_time - since), -np.inf)
        return total + special.where(failed > 0, log_hazard, 0.0) * failed

    def log_cumhaz(self, log_time: Number) -> Number:
        since, later = self._since(log_time)
        return special.where(later, self.inner.log_cumhaz(since), -np.inf)

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        first, begun = self._since(log_time)
        inner_span = np.log1p(special.exp(log_time - first) * np.expm1(span))
        lower, gain = self.inner.log_gain(first, inner_span)
        if begun.all():
            return lower, gain
        whole = self.log_cumhaz(log_time + span)
        return special.where(begun, lower, -np.inf), special.where(begun, gain, whole)

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        return special.log_add(self.inner.log_time(log_cumhaz), self.log_threshold)

    def log_mean(self) -> Number:
        return special.log_add(self.inner.log_mean(), self.log_threshold)

    def log_limited_mean(self, log_time: Array) -> Number:
        since, later = self._since(log_time)
        whole = special.log_add(self.inner.log_limited_mean(since), self.log_threshold)
        return special.where(later, whole, log_time)

    @property
    def tail_index(self) -> Any:
        return self.inner.tail_index

    @property
    def sigma(self) -> Any:
        return self.inner.sigma


def first_failure(rows: Rows) -> Array:
    """Return the time (B, 1) by which some unit of each sample is known to have failed, or 1."""
    first = np.where(rows.count > 0, rows.upper, np.inf).min(axis=1, keepdims=True)
    return np.where(first < np.inf, first, 1.0)


def since(rows: Rows, threshold: Array) -> Rows:
    """Return the rows with times counted from each sample's `threshold` (B, 1)."""
    ends = {name: getattr(rows, name) for name in ("lower", "upper", "entry", "until")}
    later = {name: np.maximum(x - threshold, 0.0) for name, x in ends.items() if x is not None}
    return replace(rows, **later)


class Threshold(Part):
    """The parameter `threshold`. It can go to 0, alone or on the way to a limit of the family."""

    argument = "threshold"
    parameters = {"threshold": LOG}
    first_time = "threshold"

    def wrap(self, lifetime: Lifetime, values: Values) -> Lifetime:
        return Shifted(lifetime, values["threshold"])

    def limits(self, family: Family) -> list[Limit]:
        return vanishing(family, "threshold")

    def origin(self, rows: Rows) -> dict[str, Array]:
        return {"threshold": np.log(first_failure(rows))}

    def start(self, rows: Rows) -> dict[str, Array]:
        return {"threshold": np.log(first_failure(rows) / 2)}

    def undo(self, rows: Rows, y: Array, count: Array, values: Mapping) -> tuple[Array, Array]:
        span = y - values["threshold"]
        return np.where(span > 0, y + special.log1mexp(span), y), count * (span > 0)


THRESHOLD = Threshold()
