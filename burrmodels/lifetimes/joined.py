"""A lifetime made of several laws, its components, and what a rule to join them must say."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Self

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.inversion import invert
from burrmodels.families.jet import Jet, Number, root_with_derivatives, value_of
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Values

Laws = Sequence[Lifetime]

# Within this of 0, log H can be read from H itself.
_ORDINARY = 200.0


class Joined(Lifetime):
    """Each subclass is a rule by which the components give one lifetime.

    Parameters
    ----------
    components
        The laws, in the order of their labels.
    known
        The predictors of the roles, among which are the rule's own.
    without_jets
        If they give jets, this makes the lifetime again without, for a search of values.
    """

    #: The model's argument that asks for this rule, and what messages call one component.
    argument: str
    #: Whether data can say which component was behind a failure.
    labelled = True

    def __init__(
        self, components: Laws, known: Values, without_jets: Callable[[], Self] | None = None
    ):
        self.components = components
        self.known = known
        self.changes = components[0].changes
        self._without_jets = without_jets

    @staticmethod
    @abstractmethod
    def rows_of(rows: Rows, number: int, count: int) -> tuple[Array, Array]:
        """Return the upper ends and counts (B, n) of the rows as one of `count` laws sees them."""

    @staticmethod
    @abstractmethod
    def factorises(rows: Rows) -> bool:
        """Say whether the likelihood is exactly the product of those of `rows_of`."""

    @abstractmethod
    def log_shares_at(self, log_time: Array) -> list[Number]:
        """Return the log chance that a failure at this time came from each component."""

    def log_shares_between(self, lower: Array, upper: Array) -> list[Number]:
        """Return the same for a failure in (`lower`, `upper`], if the rule is `labelled`."""
        raise NotImplementedError

    @staticmethod
    def _normalised(logs: list[Number]) -> list[Number]:
        total = reduce(special.log_add, logs)
        return [each - total for each in logs]

    @abstractmethod
    def _bracket(self, wanted: Array) -> tuple[Array, Array]:
        """Return log times on either side of that at which log H is `wanted`."""

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        wanted = value_of(log_cumhaz)
        plain = self.values()
        low, high = plain._bracket(wanted)
        ordinary = ((np.abs(wanted) < _ORDINARY) | np.isinf(wanted)).all()

        def curve(log_time: Array) -> tuple[Array, Array]:
            log_hazard, cumulative = plain.hazards(log_time)
            return np.log(cumulative) if ordinary else plain.log_cumhaz(log_time), log_hazard

        y, run = invert(curve, wanted, low, high)
        if plain is self and not isinstance(log_cumhaz, Jet):
            return y
        return special.where(
            np.isinf(high),
            y,
            root_with_derivatives(y, lambda x: self.log_cumhaz(x) - log_cumhaz, run),
        )

    @property
    def sigma(self) -> Any:
        return reduce(np.minimum, (each.sigma for each in self.components))

    def values(self) -> Self:
        """Return the same lifetime without derivatives."""
        return self if self._without_jets is None else self._without_jets()

    def _mapped(self, change: Callable[[Laws], Laws]) -> Self:
        plain = self._without_jets
        without_jets = None if plain is None else lambda: plain()._mapped(change)
        return type(self)(change(self.components), self.known, without_jets)

    def baseline(self) -> Lifetime:
        return self._mapped(lambda laws: [each.baseline() for each in laws])

    def only(self, chosen: Sequence[int]) -> Lifetime:
        if len(chosen) == 1:
            return self.components[chosen[0]]
        return self._mapped(lambda laws: [laws[j] for j in chosen])
