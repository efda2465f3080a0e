"""The weighted rows to which every kind of censoring reduces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from burrmodels._types import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of samples: `count` units failed in (`lower`, `upper`]. Arrays are (B, n).

    Equal ends are an exact failure, and an infinite `upper` is right censoring. Samples of
    different lengths are padded with zero counts. `exog`, shape (n, q), is shared by the batch.
    A unit is in the data only because it outlived `entry`, and failed by `until`.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array | None = None
    exog: Array | None = None
    until: Array | None = None

    @property
    def batch(self) -> int:
        """The number of samples."""
        return len(self.count)

    @cached_property
    def exact(self) -> Array:
        """Whether each row is an exact failure time."""
        return self.lower == self.upper

    @cached_property
    def right(self) -> Array:
        """Whether each row is right-censored."""
        return self.upper == np.inf

    @cached_property
    def units(self) -> Array:
        """The number of units in each sample."""
        return self.count.sum(axis=1)

    @cached_property
    def failures(self) -> Array:
        """The number of units in each sample that are known to have failed."""
        return (self.count * ~self.right).sum(axis=1)

    @property
    def mean_exog(self) -> Array | None:
        """The units' mean covariates, for a batch of one sample."""
        return None if self.exog is None else self.count @ self.exog / self.units

    def take(self, samples: Array | slice) -> Rows:
        """Return some of the samples."""
        return self._index((samples, slice(None)), self.exog)

    def select(self, columns: Array) -> Rows:
        """Return some of the rows of every sample."""
        return self._index(
            (slice(None), columns), None if self.exog is None else self.exog[columns]
        )

    def _index(self, key: tuple[Array | slice, ...], exog: Array | None) -> Rows:
        entry, until = (None if x is None else x[key] for x in (self.entry, self.until))
        return Rows(self.lower[key], self.upper[key], self.count[key], entry, exog, until)

    def without_padding(self) -> Rows:
        """Drop the columns that are empty in every sample."""
        used = self.count.sum(axis=0) > 0
        return self if used.all() else self.select(used)

    def to_frame(self) -> pd.DataFrame:
        """Return the first sample as a DataFrame `lower, upper, count`."""
        count = self.count[0].astype(np.int64)
        return pd.DataFrame({"lower": self.lower[0], "upper": self.upper[0], "count": count})


def join(*parts: tuple[Array, Array, Array]) -> Rows:
    """Put blocks of (lower, upper, count) side by side. Each broadcasts to its own shape."""
    blocks = [np.broadcast_arrays(*part) for part in parts]
    lower, upper, count = (np.hstack(arrays, dtype=float) for arrays in zip(*blocks, strict=True))
    return Rows(lower, upper, count)
