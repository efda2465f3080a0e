"""The ends of intervals that are to be found, as the two root-finders take them."""

from __future__ import annotations

from typing import NamedTuple

from burrmodels._types import Array
from burrmodels.questions.profile.constraint import Problems


class Sought(NamedTuple):
    """b ends, each at some distance from its estimate. Every field has shape (b,).

    Attributes
    ----------
    sample, quantity
        The problem that each belongs to.
    centre, unit
        The target at a distance x is `centre + unit * x`. A lower end has a negative unit.
    cutoff
        The likelihood root at the end.
    first, stride
        The distance at which to begin, and the length of the first step from there.
    """

    sample: Array
    quantity: Array
    centre: Array
    unit: Array
    cutoff: Array
    first: Array
    stride: Array

    @property
    def problems(self) -> Problems:
        """The samples and the quantities."""
        return Problems(self.sample, self.quantity)

    @property
    def drop(self) -> Array:
        """How far below the supremum the log-likelihood is at each end."""
        return self.cutoff**2 / 2

    def target(self, distance: Array) -> Array:
        """Return the values, on the link scale, at these distances."""
        return self.centre + self.unit * distance

    def take(self, keep: Array) -> Sought:
        """Return some of the ends."""
        return Sought._make(part[keep] for part in self)
