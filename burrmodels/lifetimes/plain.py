"""The simplest lifetime: a family's law of w = c (log x - log scale)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.base import Law
from burrmodels.families.jet import ONE, Jet, Number, accumulate, value_of
from burrmodels.lifetimes.base import Lifetime, row_sums

_LAST_LOG_TIME = 700.0


class Plain(Lifetime):
    """A law with its location log(scale), log(c) and its shapes on the scales of their links.

    With derivatives, `shift` is the jet variable of the location. It is measured as a shift of w,
    in steps of -1 / c, which spares every row a product; the chain rule undoes that.
    """

    def __init__(
        self,
        law: Law,
        location: Any,
        log_c: Number,
        shapes: Sequence[Number],
        shift: int | None = None,
    ):
        self.law = law
        self.location = location
        self.log_c = log_c
        self.shapes = shapes
        self.shift = shift
        self.c = np.exp(value_of(log_c))
        self._batch = max(getattr(location, "shape", (1,))[:1] + self.c.shape[:1], default=1)

    @property
    def sigma(self) -> Any:
        return 1.0 / self.c

    @property
    def tail_index(self) -> Any:
        return self.c * self.law.tail_index(*map(value_of, self.shapes))

    def _w(self, log_time: Any) -> Array:
        # NumPy is quickest when its inner loop runs along the longer axis.
        shape: Any = getattr(log_time, "shape", ())
        tall = len(shape) == 2 and shape[0] == 1 and self._batch > shape[1]
        order: Any = "F" if tall else "K"
        unit_scale = isinstance(self.location, float) and not self.location
        w = log_time if unit_scale else np.subtract(log_time, self.location, order=order)
        return np.multiply(w, self.c, order=order)

    def _argument(self, w: Array) -> Number:
        return w if self.shift is None else Jet.variable(w, self.shift)

    def _through_w(self, jet: Number, w: Array, log_c_weight: Any = None) -> Number:
        """Add the derivatives by log c to a jet in w, and `log_c_weight` × log c to the whole."""
        if self.shift is None or not isinstance(self.log_c, Jet):
            return jet if log_c_weight is None else jet + self.log_c * log_c_weight
        shift = self.shift
        (own,) = self.log_c.first
        slope = jet.first[shift]
        mixed = slope + w * jet.second.get((shift, shift), 0.0)
        second = dict(jet.second)
        for (i, j), term in jet.second.items():
            if (i == shift) != (j == shift):
                other = i + j - shift
                accumulate(second, (min(own, other), max(own, other)), w * term)
        second[shift, own] = mixed
        second[own, own] = w * mixed
        value = jet.value
        by_log_c = w * slope
        if log_c_weight is not None:
            value = value + self.log_c.value * log_c_weight
            by_log_c = by_log_c + log_c_weight
        return Jet(value, {**jet.first, own: by_log_c}, second)

    def _log_scale(self) -> Number:
        if self.shift is None:
            return self.location
        return Jet(self.location, {self.shift: -1.0 / self.c}, {})

    def _moving_w(self, log_time: Jet) -> Number:
        return (log_time - self._log_scale()) * special.exp(self.log_c)

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        if isinstance(log_time, Jet):
            log_hazard, cumulative = self.law.hazards(self._moving_w(log_time), *self.shapes)
            return log_hazard + self.log_c, cumulative
        w = self._w(log_time)
        log_hazard, cumulative = self.law.hazards(self._argument(w), *self.shapes)
        return self._through_w(log_hazard, w, ONE), self._through_w(cumulative, w)

    def timed(self, log_time: Array, failed: Array | None, relief: Number) -> Number:
        """Sum the two parts first, so that the chain rule through w is applied only once."""
        w = self._w(log_time)
        total = self.law.timed(self._argument(w), failed, relief, *self.shapes)
        return self._through_w(total, w, failed)

    def sums(self, log_time: Array, failed: Array | None, relief: Array) -> tuple[Any, Array]:
        """With one c for all rows, add log c to the sum and not to each row."""
        if failed is None or np.shape(self.c)[-1:] not in ((), (1,)):
            return super().sums(log_time, failed, relief)
        log_hazard, cumulative = self.law.hazards(self._w(log_time), *self.shapes)
        log_hazards = row_sums(log_hazard, failed)
        log_hazards += np.ravel(self.log_c) * (failed @ np.ones(failed.shape[1]))
        return log_hazards, row_sums(cumulative, relief)

    def log_cumhaz(self, log_time: Number) -> Number:
        if isinstance(log_time, Jet):
            return self.law.log_cumulative_hazard(self._moving_w(log_time), *self.shapes)
        w = self._w(log_time)
        return self._through_w(self.law.log_cumulative_hazard(self._argument(w), *self.shapes), w)

    def log_cumhaz_anywhere(self, log_time: Array) -> Number:
        if self.law.defective:
            # H levels off, and has done so by the last time that a float can hold.
            log_time = np.minimum(log_time, _LAST_LOG_TIME)
        return super().log_cumhaz_anywhere(log_time)

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        return self._log_scale() + self.law.quantile(log_cumhaz, *self.shapes) * special.exp(
            -self.log_c
        )

    def log_moment(self, order: float) -> Number:
        """Return log E[T^order], or inf."""
        standard = self.law.log_moment(special.exp(-self.log_c) * order, *self.shapes)
        return self._log_scale() * order + standard

    def log_mean(self) -> Number:
        return self.log_moment(1.0)
