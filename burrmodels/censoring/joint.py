"""Two samples on one progressive test."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Clock, Sample
from burrmodels.censoring.inputs import Column, read_column, read_counts, read_seed
from burrmodels.censoring.progressive import RemovalScheme
from burrmodels.censoring.removals import read_removals
from burrmodels.censoring.rows import Rows


class JointProgressive(RemovalScheme):
    """Two samples on one progressive test (Rasouli and Balakrishnan, 2010).

    At each failure, in either sample, units are withdrawn at random from the survivors of both.
    `endog` holds the failure times in increasing order. The samples differ by the model's
    covariates: a row for each failure, which is alike within a sample. To simulate or plan, give
    two rows, one for each sample.

    Parameters
    ----------
    sizes : pair of int
        The units of each sample.
    removals : sequence of int or str
        The units withdrawn at each failure, from both samples together.
    is_first : sequence of bool, optional
        Whether each failure was in the first sample.
    from_first : sequence of int or str, optional
        How many of each failure's removals were of the first sample. Without these two, this is
        the plan to simulate from.
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

    Examples
    --------
    >>> from burrmodels import Exponential, JointProgressive
    >>> plan = JointProgressive((3, 3), [2, 0, 1], is_first=[1, 0, 1], from_first=[1, 0, 0])
    >>> data = {"time": [1.0, 2.0, 4.0], "line": ["A", "B", "A"]}
    >>> res = Exponential.from_formula("time ~ line", data, censoring=plan).fit()
    >>> res.mean_life(exog={"line": ["A", "B"]})["estimate"].round(6).tolist()
    [3.0, 7.0]
    """

    sizes: tuple[int, ...]
    is_first: tuple[bool, ...] | None
    from_first: tuple[int, ...] | None

    _samples = 2

    def __init__(
        self,
        sizes: Any,
        removals: Any,
        *,
        is_first: Any = None,
        from_first: Any = None,
        group_size: int = 1,
    ):
        self._set(
            sizes=read_counts("sizes", sizes),
            removals=read_removals(removals),
            is_first=None if is_first is None else _read_flags(is_first),
            from_first=None if from_first is None else read_removals(from_first, "from_first"),
            **self._grouping(group_size),
        )
        if len(self.sizes) != 2 or not all(self.sizes):
            raise ValueError(f"sizes is {sizes!r}. Give the units of the two samples, as (20, 15).")
        if len(self.removals) + sum(self.removals) != self.n:
            raise ValueError(
                f"removals do not add up: {len(self.removals)} failures and {sum(self.removals)} "
                f"removals, but the two samples have {self.n} units. Correct removals or sizes."
            )
        if is_first is not None or from_first is not None:
            self._check_record()

    @property
    def n(self) -> int:
        """The units of both samples."""
        return sum(self.sizes)

    def _check_record(self) -> None:
        """Refuse a record of the samples that no run of the plan could have left."""
        for name in ("is_first", "from_first"):
            if len(getattr(self, name) or ()) != len(self.removals):
                raise ValueError(
                    f"{name} needs an entry for each of the {len(self.removals)} failures. Give "
                    "both is_first and from_first for data, and neither to simulate."
                )
        first = read_column("from_first", self.from_first)
        remedy = "It counts those of the units withdrawn that were of the first sample."
        first.refuse(first.values > self.removals, "is more than the removals", remedy)
        accounted = np.sum(self.is_first or ()) + first.values.sum()
        if accounted != self.sizes[0]:
            raise ValueError(
                f"is_first and from_first account for {accounted:g} units of the first sample, but "
                f"it has {self.sizes[0]}. Each of its units either fails or is withdrawn."
            )

    def _sample_of_failures(self, count: int) -> Array:
        return 1 - np.array(self.is_first, int)

    def _kept(self) -> Array:
        """Say of each failure (m, 2) whether it has rows for its failed and its withdrawn units."""
        withdraws = (np.array(self.removals) > 0) | (self.group_size > 1)
        return np.column_stack([np.ones(len(withdraws), bool), withdraws])

    def _rows_from(self, x: Array, is_first: Array, from_first: Array) -> Rows:
        """Return the rows of tests (B, m). They come in pairs, one for each sample."""
        failed = np.stack([is_first, 1 - is_first], axis=2)
        withdrawn = np.stack([from_first, np.array(self.removals) - from_first], axis=2)
        leaving = self.group_size * (failed + withdrawn) - failed
        count = np.stack([failed, leaving], axis=2)
        lower = np.broadcast_to(x[:, :, None, None], count.shape)
        upper = np.where([[True], [False]], lower, np.inf)
        kept = self._kept()
        flat = (each[:, kept].reshape(len(x), -1).astype(float) for each in (lower, upper, count))
        lower, upper, count = flat
        return Rows(lower, upper, count)

    def _rows(self, endog: Column) -> Rows:
        if self.is_first is None:
            raise ValueError(
                f"censoring: {self!r} does not say which sample each unit was of, so it is a plan "
                "to simulate from. For data, pass is_first=[...] and from_first=[...]."
            )
        super()._rows(endog)
        endog.refuse(
            np.diff(endog.values, prepend=0.0) < 0,
            "is before the row above it",
            "Sort the failures by time, with is_first and any covariates.",
        )
        record = (np.array([each], float) for each in (self.is_first, self.from_first))
        return self._rows_from(endog.values[None], *record)

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        clock = self._group_clock(clock)
        x, is_first, from_first = np.empty((3, size, len(self.removals)))
        on_test = np.tile(self.sizes, (size, 1))
        hazards = np.zeros((size, 2))
        for failure, removed in enumerate(self.removals):
            # Waits have no memory, so each sample's next failure is drawn anew from the last.
            with np.errstate(divide="ignore"):
                times = clock.time(hazards + rng.standard_exponential((size, 2)) / on_test)
            first = (on_test[:, 1] == 0) | (times[:, 0] < times[:, 1]) & (on_test[:, 0] > 0)
            x[:, failure] = np.where(first, times[:, 0], times[:, 1])
            is_first[:, failure] = first
            on_test -= np.column_stack([first, ~first])
            taken = rng.hypergeometric(on_test[:, 0], on_test[:, 1], removed)
            from_first[:, failure] = taken
            on_test -= np.column_stack([taken, removed - taken])
            hazards = clock.cumulative_hazard(x[:, failure, None])
        return self._rows_from(x, is_first, from_first)

    def _recorded(self, is_first: Any, from_first: Any) -> JointProgressive:
        record = {"is_first": is_first, "from_first": from_first}
        return JointProgressive(**(self._arguments | record))

    def _unpack(self, rows: Rows) -> Sample:
        first = np.zeros((len(self.removals), 2))
        first[self._kept()] = rows.count[0, ::2]
        groups = first.sum(axis=1) / self.group_size
        plan = self._recorded(first[:, 0], groups - first[:, 0])
        return Sample(super()._unpack(rows).endog, plan)

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Return what this plan would have seen of a pair of complete samples.

        Parameters
        ----------
        lifetimes : pair of array_like
            The failure times of all the units of the first sample, and those of the second.
        seed : int or Generator, optional
            For the choice of the units that are withdrawn, and of any groups.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, whose `censoring` has `is_first` and
            `from_first` filled in.

        Examples
        --------
        >>> from burrmodels import JointProgressive
        >>> samples = [1.0, 4.0, 6.0], [2.0, 3.0, 5.0]
        >>> endog, plan = JointProgressive((3, 3), [0, 0, 3]).censor(samples, seed=1)
        >>> endog.tolist(), plan.is_first, plan.from_first
        ([1.0, 2.0, 3.0], (True, False, False), (0, 0, 2))
        """
        wanted = [self.group_size * size for size in self.sizes]
        if not isinstance(lifetimes, tuple | list) or list(map(np.size, lifetimes)) != wanted:
            raise ValueError(
                f"lifetimes must be a pair: the {wanted[0]} times of the first sample, and the "
                f"{wanted[1]} of the second."
            )
        rng = read_seed(seed)
        samples = [self._read_lifetimes("lifetimes", each) for each in lifetimes]
        times = np.concatenate([self._first_of_groups(each, rng) for each in samples])
        # In a random order, the first of the survivors are a random choice among them.
        queue = rng.permutation(self.n)
        failed = []
        from_first = []
        for removed in self.removals:
            failed.append(queue[times[queue].argmin()])
            withdrawn, queue = np.split(queue[queue != failed[-1]], [removed])
            from_first.append((withdrawn < self.sizes[0]).sum())
        return Sample(times[failed], self._recorded(np.less(failed, self.sizes[0]), from_first))

    def expand(self, endog: Any) -> pd.DataFrame:
        """Return the rows that the likelihood sees, each with its sample.

        Parameters
        ----------
        endog : array_like
            The failure times, in increasing order.

        Returns
        -------
        DataFrame
            `lower`, `upper` and `count`, as from `TypeI.expand`, and `is_first`: whether the row's
            units are of the first sample.

        Examples
        --------
        >>> from burrmodels import JointProgressive
        >>> plan = JointProgressive((2, 2), [0, 2], is_first=[1, 0], from_first=[0, 1])
        >>> plan.expand([1.0, 2.0])
           lower  upper  count  is_first
        0    1.0    1.0      1      True
        1    2.0    2.0      1     False
        2    2.0    inf      1      True
        3    2.0    inf      1     False
        """
        frame = super().expand(endog)
        frame["is_first"] = frame.index % 2 == 0
        return frame[frame["count"] > 0].reset_index(drop=True)


def _read_flags(is_first: Any) -> tuple[bool, ...]:
    column = read_column("is_first", is_first, booleans=True)
    remedy = "Give True for a failure of the first sample, and False for one of the second."
    column.refuse(~np.isin(column.values, (0, 1)), "is neither true nor false", remedy)
    return tuple((column.values == 1).tolist())
