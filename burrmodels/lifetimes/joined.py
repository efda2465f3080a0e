"""A lifetime made of several laws, its components, and what a rule to join them must say."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.jet import Number
from burrmodels.lifetimes.base import Lifetime

Laws = Sequence[Lifetime]


class Joined(Lifetime):
    """Each subclass is a rule by which the components give one lifetime.

    Parameters
    ----------
    components
        The laws, in the order of their labels.
    without_jets
        If they give jets, this makes them again without, for searches that need only values.
    """

    #: The model's argument that asks for this rule, and what messages call one component.
    argument: str

    def __init__(self, components: Laws, without_jets: Callable[[], Laws] | None = None):
        self.components = components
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

    @abstractmethod
    def log_shares_between(self, lower: Array, upper: Array) -> list[Number]:
        """Return the same for a failure in (`lower`, `upper`], which may be 0 and inf."""

    def values(self) -> Self:
        """Return the same lifetime without derivatives."""
        return self if self._without_jets is None else type(self)(self._without_jets())

    def _mapped(self, change: Callable[[Laws], Laws]) -> Self:
        plain = self._without_jets
        without_jets = None if plain is None else lambda: change(plain())
        return type(self)(change(self.components), without_jets)

    def baseline(self) -> Lifetime:
        return self._mapped(lambda laws: [each.baseline() for each in laws])

    def only(self, chosen: Sequence[int]) -> Lifetime:
        if len(chosen) == 1:
            return self.components[chosen[0]]
        return self._mapped(lambda laws: [laws[j] for j in chosen])
