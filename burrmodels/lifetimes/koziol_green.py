"""Koziol-Green random censoring: a censoring time whose hazard is phi times the lifetime's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Clock, Sample
from burrmodels.censoring.inputs import Column, read_count
from burrmodels.censoring.per_unit import Complete, Flagged, unit_rows
from burrmodels.censoring.rows import Rows
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import LOG
from burrmodels.families.special import exp
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Censor, Informative, Part, Values

# Added to both counts, so that the start is finite when no unit is censored.
_SPARE_UNITS = 0.1


class Proportional(Lifetime):
    """A lifetime whose hazard is multiplied by a factor. It serves only to draw times from."""

    def __init__(self, inner: Lifetime, log_factor: Number):
        self.inner = inner
        self.log_factor = log_factor

    def hazards(self, log_time: Array) -> tuple[Number, Number]:
        log_hazard, cumulative = self.inner.hazards(log_time)
        return log_hazard + self.log_factor, cumulative * exp(self.log_factor)

    def log_cumhaz(self, log_time: Array) -> Number:
        return self.inner.log_cumhaz(log_time) + self.log_factor

    def log_time(self, log_cumhaz: Any) -> Number:
        return self.inner.log_time(log_cumhaz - self.log_factor)

    def log_mean(self) -> Number:
        raise NotImplementedError(
            "Nothing asks for the mean of a lifetime that is only drawn from."
        )

    @property
    def tail_index(self) -> Any:
        return self.inner.tail_index * np.exp(value_of(self.log_factor))

    @property
    def sigma(self) -> Any:
        return self.inner.sigma


class CensoringTime(Part):
    """The law of the censoring time, in the lifetime's place."""

    def wrap(self, lifetime: Lifetime, values: Values) -> Lifetime:
        return Proportional(lifetime, values["phi"])


class ProportionalCensoring(Censor):
    """Every row is an exit at the hazard (1 + phi) h, and phi is the odds that it is censored."""

    argument = "KoziolGreen"
    parameters = {"phi": LOG}
    multiplier = "phi"

    def counts(self, rows: Rows) -> tuple[Array, Array]:
        return rows.count, rows.count * rows.right

    def timed(
        self,
        lifetime: Lifetime,
        values: Values,
        log_time: Array,
        relief: Array,
        counts: tuple[Array, ...],
    ) -> Number:
        relief = self.speed(values) * relief
        if not counts:
            return lifetime.timed(log_time, None, relief)
        exits, censored = counts
        return lifetime.timed(log_time, exits, relief) + values["phi"] * censored

    def speed(self, values: Values) -> Any:
        return exp(values["phi"]) + 1.0

    def start(self, rows: Rows) -> dict[str, Array]:
        odds = (rows.units - rows.failures + _SPARE_UNITS) / (rows.failures + _SPARE_UNITS)
        return {"phi": np.log(odds)[:, None]}

    def latent(self, rows: Rows) -> tuple[Part, Rows]:
        later = np.full(rows.upper.shape, np.inf)
        return CensoringTime(), Rows(rows.lower, later, rows.count * rows.exact, exog=rows.exog)

    def censor(
        self, rows: Rows, lifetime: Lifetime, values: Values, rng: np.random.Generator
    ) -> Rows:
        begun = 0.0 if rows.entry is None else lifetime.cumulative_hazard(rows.entry)
        wait = rng.standard_exponential(rows.count.shape) / np.exp(values["phi"])
        time = np.maximum(lifetime.time(begun + wait), 0.0 if rows.entry is None else rows.entry)
        upper = np.where(rows.lower <= time, rows.upper, np.inf)
        return replace(rows, lower=np.minimum(rows.lower, time), upper=upper)


class KoziolGreen(Flagged, Informative):
    """Random right censoring whose survival function is S^phi. It adds the parameter `phi`.

    Parameters
    ----------
    observed, censored : array_like or str
        Give one of the two: booleans or 0/1, or a column's name in `from_formula`.
    n : int
        Given alone, the number of units of a plan to simulate from.

    Notes
    -----
    Each row adds log f(y) + phi log S(y), and each censored row log(phi). A unit with an
    entry time is conditioned on both its lifetime and its censoring time exceeding it.

    Examples
    --------
    >>> from burrmodels import KoziolGreen, Weibull
    >>> model = Weibull([1.2, 0.7, 2.5, 1.9], censoring=KoziolGreen(observed=[1, 0, 1, 1]))
    >>> round(float(model.fit().params["phi"]), 4)
    0.3333
    """

    koziol_green = True
    part = ProportionalCensoring()

    def __init__(
        self, *positional: Any, observed: Any = None, censored: Any = None, n: int | None = None
    ):
        if n is None or positional or observed is not None or censored is not None:
            super().__init__(*positional, observed=observed, censored=censored)
        else:
            self._set(n=read_count("n", n), observed=None, censored=None)
        if n is not None:
            self.__dict__["n"] = read_count("n", n)

    def _rows(self, endog: Column) -> Rows:
        if self._column is None:
            raise ValueError(
                f"censoring: {self!r} is a plan to simulate from. "
                "For data, use KoziolGreen(observed=flags)."
            )
        observed = self._observed(endog)
        endog.refuse(
            endog.values == 0,
            "has a time of 0",
            "Under KoziolGreen, failure and censoring times must both be positive. Drop the row.",
        )
        return unit_rows(endog.values, np.where(observed, endog.values, np.inf))

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        """Draw the lifetimes. The part censors them."""
        return Complete(self.n or len(self._column.values))._sample(clock, size, rng)

    def _unpack(self, rows: Rows) -> Sample:
        return Sample(rows.lower[0], KoziolGreen(observed=rows.exact[0]))
