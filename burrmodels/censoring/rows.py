"""The weighted rows to which every kind of censoring reduces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.sharing import Sharing

# A left-censored failure is placed this far below its log time.
_BEFORE = 0.3


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of samples: `count` units failed in (`lower`, `upper`]. Arrays are (B, n).

    Equal ends are an exact failure, and an infinite `upper` is right censoring. Samples of
    different lengths are padded with zero counts. `exog`, shape (n, q), is shared by the batch.
    A unit is in the data only because it outlived `entry`, and failed by `until`.
    With several laws, `component` numbers the one behind each failure, and is -1 if not known.
    Under a frailty, `sharing` has the rows' groups.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array | None = None
    exog: Array | None = None
    until: Array | None = None
    component: Array | None = None
    sharing: Sharing | None = None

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

    @cached_property
    @np.errstate(all="ignore")
    def rough_log_times(self) -> Array:
        """One log time for each row: the middle of an interval, or about its only finite end."""
        y = np.log(self.lower)
        if (self.exact | self.right).all():
            return y
        top = np.log(self.upper)
        return np.where(self.right, y, np.where(self.lower > 0, (y + top) / 2, top - _BEFORE))

    @property
    def mean_exog(self) -> Array | None:
        """The units' mean covariates, for a batch of one sample."""
        return None if self.exog is None else self.count @ self.exog / self.units

    def take(self, samples: Array | slice) -> Rows:
        """Return some of the samples."""
        return self._index((samples, slice(None)), self.exog, self.sharing)

    def select(self, columns: Array) -> Rows:
        """Return some of the rows of every sample."""
        exog = None if self.exog is None else self.exog[columns]
        return self._index((slice(None), columns), exog, self.sharing)

    def arranged(self, order: Array) -> Rows:
        """Return the rows `order[i]` of each sample i. Covariates cannot follow, and are lost."""
        return self._index((np.arange(self.batch)[:, None], order), None, None)

    def _index(self, key: tuple[Any, Any], exog: Array | None, sharing: Sharing | None) -> Rows:
        entry, until, component = (
            None if x is None else x[key] for x in (self.entry, self.until, self.component)
        )
        sharing = sharing and sharing.index(*key)
        return Rows(
            self.lower[key],
            self.upper[key],
            self.count[key],
            entry,
            exog,
            until,
            component,
            sharing,
        )

    def without_padding(self) -> Rows:
        """Drop the columns that are empty in every sample."""
        used = (self.count != 0).sum(axis=0) > 0
        return self if used.all() else self.select(used)

    def to_frame(self) -> pd.DataFrame:
        """Return the first sample as a DataFrame `lower, upper, count`."""
        count = self.count[0].astype(np.int64)
        return pd.DataFrame({"lower": self.lower[0], "upper": self.upper[0], "count": count})


def in_turn(exog: Array, count: int) -> Array:
    """Return `count` rows of covariates, which take those of `exog` in turn."""
    return exog if len(exog) == count else exog[np.arange(count) % len(exog)]


def join(*parts: tuple[Array, Array, Array]) -> Rows:
    """Put blocks of (lower, upper, count) side by side. Each broadcasts to its own shape."""
    blocks = [np.broadcast_arrays(*part) for part in parts]
    lower, upper, count = (np.hstack(arrays, dtype=float) for arrays in zip(*blocks, strict=True))
    return Rows(lower, upper, count)


def side_by_side(parts: Sequence[Rows]) -> Rows:
    """Join the rows of batches of one size, which share no frailty."""
    fields: dict[str, Any] = {
        name: None
        if value is None
        else np.concatenate([vars(x)[name] for x in parts], int(name != "exog"))
        for name, value in vars(parts[0]).items()
        if name in Rows.__dataclass_fields__.keys() - {"sharing"}
    }
    return Rows(**fields)


def stack(batches: Sequence[Rows]) -> Rows:
    """Put batches of the same units one below another, padded to the widest."""
    widest = max(batches, key=lambda rows: rows.count.shape[1])

    def padded(name: str, filler: float) -> Any:
        if getattr(widest, name) is None:
            return None
        arrays = (getattr(rows, name) for rows in batches)
        width = widest.count.shape[1]
        return np.vstack(
            [np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=filler) for x in arrays]
        )

    fillers = {"lower": 1, "upper": 1, "count": 0, "entry": 0, "until": np.inf, "component": -1}
    arrays = {name: padded(name, x) for name, x in fillers.items()}
    return Rows(**arrays, exog=widest.exog, sharing=widest.sharing)
