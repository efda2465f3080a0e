"""How rows stand for the units that were sampled: as copies, as stretches, or with a weight."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrmodels._types import Array


@dataclass(frozen=True, eq=False)
class Sampling:
    """What the likelihood does not need to know, but whatever counts units does.

    Attributes
    ----------
    copies : (n,)
        How many sampled units each row stands for.
    weighted
        Whether the rows' counts hold sampling weights too.
    unit : (n,), optional
        Where rows are stretches of a life, the number of each row's unit, from 0.
    entry : (n,), optional
        With `unit`, the time at which each stretch begins.
    group : (n,), optional
        Where units share a frailty, the number of each row's group, from 0.
    """

    copies: Array
    weighted: bool = False
    unit: Array | None = None
    entry: Array | None = None
    group: Array | None = None

    @cached_property
    def order(self) -> Array:
        """The rows' positions, by unit and then by time."""
        if self.unit is None:
            return np.arange(len(self.copies))
        return np.lexsort((np.asarray(self.entry), self.unit))

    @cached_property
    def starts(self) -> Array:
        """Where each unit's rows begin in `order`."""
        if self.unit is None:
            return self.order
        return np.flatnonzero(np.diff(self.unit[self.order], prepend=-1))

    @cached_property
    def first(self) -> Array:
        """The position of each unit's first row."""
        return self.order[self.starts]

    @cached_property
    def last(self) -> Array:
        """The position of each unit's last row."""
        return self.order[np.append(self.starts[1:], len(self.order)) - 1]

    @property
    def units(self) -> float:
        """The number of units."""
        return float((self.copies if self.unit is None else self.copies[self.first]).sum())

    @property
    def independent(self) -> Sampling:
        """The sampling of what is independent: these units, or each group as a single one."""
        if self.group is None:
            return self
        return Sampling(np.ones(len(self.group)), False, self.group, np.zeros(len(self.group)))

    def select(self, rows: Array) -> Sampling:
        """Return the sampling of some of the rows."""
        unit, group = (
            None if numbers is None else np.unique(numbers[rows], return_inverse=True)[1]
            for numbers in (self.unit, self.group)
        )
        entry = None if self.entry is None else self.entry[rows]
        return Sampling(self.copies[rows], self.weighted, unit, entry, group)

    def once(self, counts: Array) -> Array:
        """Return a count for each row (n,), with 0 for all but each unit's first row."""
        if self.unit is None:
            return counts
        kept = np.zeros(len(counts))
        kept[self.first] = counts[self.first]
        return kept

    def total(self, values: Array) -> Array:
        """Sum values (..., n) over each unit's rows."""
        if self.unit is None:
            return values
        return np.add.reduceat(values[..., self.order], self.starts, axis=-1)
