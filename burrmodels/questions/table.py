"""Estimates with their errors and intervals."""

from __future__ import annotations

from dataclasses import dataclass

from burrmodels._types import Array
from burrmodels.questions.refits import Refits


@dataclass
class Table:
    """Arrays of shape (B, m), and the refits that failed or hit a limit on the way."""

    estimate: Array
    std_err: Array
    lower: Array
    upper: Array
    failed: int | None = None
    at_limit: int | None = None
    refits: int = 0

    def count(self, refits: Refits) -> Refits:
        """Add some refits to the counts, and return them."""
        self.failed = (self.failed or 0) + refits.failed
        self.at_limit = (self.at_limit or 0) + refits.at_limit
        self.refits += len(refits.usable)
        return refits
