"""The progressive test whose removals are drawn at random."""

from __future__ import annotations

import numbers
from typing import Any, NoReturn

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Clock, Sample
from burrmodels.censoring.conventional import FailureCounted
from burrmodels.censoring.drawing import progressive_hazards
from burrmodels.censoring.inputs import Column, read_seed
from burrmodels.censoring.life_test import Stop, at_failure
from burrmodels.censoring.progressive import Progressive
from burrmodels.censoring.rows import Rows


class BinomialRemovals(FailureCounted):
    """A progressive test in which each unit that can be spared may leave at any failure.

    Of the n - failures spare units, each that is left goes with chance `p`, and the rest go at the
    last failure (Tse, Yang and Yuen, 2000). It is a plan to simulate from. A sample of it comes
    with the `Progressive` plan of the removals that were drawn, since their chances say nothing
    of the lifetimes. `observe` cannot know them, and refuses: use `censor`.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure at which the test stops.
    p : float
        The chance, from 0 to 1.
    group_size : int, default 1
        First-failure censoring, as in `Progressive`.

    Examples
    --------
    >>> from burrmodels import BinomialRemovals, Weibull
    >>> endog, plan = Weibull.simulate({"c": 2, "scale": 1}, BinomialRemovals(20, 8, 0.3), seed=1)
    >>> type(plan).__name__, len(endog), sum(plan.removals)
    ('Progressive', 8, 12)
    """

    p: float

    def __init__(self, n: int, failures: int, p: float, *, group_size: int = 1):
        if isinstance(p, bool) or not (isinstance(p, numbers.Real) and 0 <= float(p) <= 1):
            raise ValueError(f"p is {p!r}. Give a chance from 0 to 1.")
        self._set_counts(n, failures, p=float(p), **self._grouping(group_size))

    def _stop(self, x: Array) -> Stop:
        return at_failure(x, self.failures)

    def _stops(self) -> str:
        return f"at failure {self.failures}"

    def _schemes(self, size: int, rng: np.random.Generator) -> Array:
        """Draw removals (size, failures). The failure at which a spare unit goes is geometric."""
        staying = (1.0 - self.p) ** np.arange(self.failures)
        return rng.multinomial(self.n - self.failures, -np.diff(staying, append=0.0), size)

    def _sample(self, clock: Clock, size: int, rng: np.random.Generator) -> Rows:
        removed = self._schemes(size, rng)
        spacings = rng.standard_exponential((size, self.failures))
        x = self._group_clock(clock).time(progressive_hazards(self.n, removed, spacings))
        return self._rows_of(x, self._stop(x), removed, [])

    def _unpack(self, rows: Rows) -> Sample:
        failure = np.cumsum(rows.exact[0]) - 1
        leaving = np.bincount(failure, rows.count[0])
        plan = Progressive(leaving / self.group_size - 1, group_size=self.group_size)
        return Sample(super()._unpack(rows).endog, plan)

    def censor(self, lifetimes: Any, seed: Seed = None) -> Sample:
        """Draw the removals, and return what that `Progressive` plan would have seen.

        Parameters
        ----------
        lifetimes : array_like
            The failure times of all the units, in any order.
        seed : int or Generator, optional
            For the removals, the choice of the units that are withdrawn, and any groups.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, whose `censoring` is the `Progressive` plan that
            was drawn.

        Examples
        --------
        >>> from burrmodels import BinomialRemovals
        >>> endog, plan = BinomialRemovals(10, 4, p=0.3).censor(range(1, 11), seed=1)
        >>> len(endog), sum(plan.removals)
        (4, 6)
        """
        rng = read_seed(seed)
        plan = Progressive(self._schemes(1, rng)[0], group_size=self.group_size)
        return plan.censor(lifetimes, rng)

    def _refuse_data(self) -> NoReturn:
        raise ValueError(
            f"{self!r} does not say which removals were made, so it is a plan to simulate from. "
            "For data, pass Progressive(removals) with those that were."
        )

    def _rows(self, endog: Column) -> Rows:
        self._refuse_data()

    def observe(self, x: Any) -> Array:
        """Refuse, since the removals are not known. `censor` draws them."""
        self._refuse_data()
