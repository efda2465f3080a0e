"""Estimates with their errors and intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.questions.refits import Refits

_ARRAYS = ("estimate", "std_err", "lower", "upper", "methods")


@dataclass
class Table:
    """Arrays of shape (B, m), and the refits that failed or hit a limit on the way.

    `methods` holds the name of the method behind each interval.
    """

    estimate: Array
    std_err: Array
    lower: Array
    upper: Array
    methods: Array
    failed: int | None = None
    at_limit: int | None = None
    refits: int = 0

    @classmethod
    def empty(cls, samples: int, quantities: int) -> Table:
        """Return a table that is yet to be filled."""
        estimate, std_err, lower, upper = np.full((4, samples, quantities), np.nan)
        return cls(estimate, std_err, lower, upper, np.full(estimate.shape, None))

    def put(self, chosen: Array, other: Table) -> None:
        """Take the entries at which `chosen` holds from a table of the same shape."""
        for name in _ARRAYS:
            setattr(self, name, np.where(chosen, getattr(other, name), getattr(self, name)))

    def put_columns(self, columns: Array, other: Table) -> None:
        """Take some of the quantities from a table of them alone."""
        for name in _ARRAYS:
            getattr(self, name)[:, columns] = getattr(other, name)

    def count(self, refits: Refits) -> Refits:
        """Add some refits to the counts, and return them."""
        self.failed = (self.failed or 0) + refits.failed
        self.at_limit = (self.at_limit or 0) + refits.at_limit
        self.refits += len(refits.usable)
        return refits
