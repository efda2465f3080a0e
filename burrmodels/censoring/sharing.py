"""Which rows share a frailty."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from burrmodels._types import Array


@dataclass(frozen=True, eq=False)
class Sharing:
    """The groups of n rows, which are the same in every sample of a batch.

    Attributes
    ----------
    group : (n,)
        The number of each row's group, from 0.
    continues : (n,)
        Whether a row is a later stretch of a life, so that its entry is no truncation.
    dependent
        Whether any group had more than one unit or stretch. If not, rows are independent.
    copies : (B, groups), optional
        How many times a bootstrap drew each group. Its rows' counts are multiplied by that.
    """

    group: Array
    continues: Array
    dependent: bool
    copies: Array | None = None

    @classmethod
    def of(cls, group: Array, count: Array, continues: Array | None = None) -> Sharing:
        """Return the sharing of rows that stand for `count` (n,) units each."""
        continues = np.zeros(len(group), bool) if continues is None else continues
        sizes = np.bincount(group, count)
        return cls(group, continues, not np.isin(sizes, (0, 1)).all())

    def index(self, samples: Any, columns: Any) -> Sharing:
        """Return the sharing of some of the samples and rows."""
        if self.copies is None and isinstance(columns, slice) and columns == slice(None):
            return self
        present, group = np.unique(self.group[columns], return_inverse=True)
        copies = None if self.copies is None else self.copies[samples][:, present]
        return Sharing(group, self.continues[columns], self.dependent, copies)

    def whole_groups(self, share: float) -> Array:
        """Return the rows of every so many groups, which are about this share of all."""
        return np.flatnonzero(self.group % round(1 / share) == 0)

    @cached_property
    def _members(self) -> Any:
        rows = np.arange(len(self.group))
        return sparse.csr_matrix((np.ones(len(rows)), (self.group, rows)))

    def total(self, values: Array) -> Array:
        """Sum values (B, n) or (B, n, p) over each group's rows."""
        by_row = values.swapaxes(0, 1)
        sums = self._members @ by_row.reshape(len(by_row), -1)
        return sums.reshape(len(sums), *by_row.shape[1:]).swapaxes(0, 1)
