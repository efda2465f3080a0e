"""A curved way from a family to one of its limits.

Most limits lie along a straight line in the logarithms of the shapes, and need no `Path`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from burrmodels._types import Array


class Path(ABC):
    """Shapes arrive and leave on the scales of their links, in the order of their law."""

    @abstractmethod
    def shapes(self, depth: float, *of_limit: Array) -> tuple[Array | float, ...]:
        """Return the family's shapes at `depth`, on the way to the limit with these shapes."""

    @abstractmethod
    def depth(self, *shapes: Array) -> Array:
        """Return how far the family's shapes have gone."""

    @abstractmethod
    def frame(self, *shapes: Array) -> tuple[Array, Array]:
        """Return a and log b, such that the family's w tends to a + b × the limit's w."""

    def of_limit(self, *shapes: Array) -> tuple[Array, ...]:
        """Return the shapes of the limit to which the family's lead."""
        return ()

    def knee(self, *shapes: Array) -> Array | float:
        """Return the width in w over which the family still rounds off a threshold."""
        return 1.0
