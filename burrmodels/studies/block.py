"""A block of simulated samples, as an estimator of a study receives it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.base import LifetimeModel
from burrmodels.quantities.base import Quantities

#: What is kept of each replication and quantity. `flagged` marks a limit or poor mixing.
FIELDS = ("estimate", "lower", "upper", "flagged")


@dataclass(frozen=True, eq=False)
class Block:
    """Simulated samples, and what to estimate from them.

    Attributes
    ----------
    quantities
        The parameters, then any reliabilities and hazards, then any functions of the user's.
    model_of
        It takes a sample's number in the block, and gives its model as a user would build it.
    first
        The number of the block's first replication.
    """

    likelihood: Likelihood
    plan: Censoring
    quantities: Sequence[Quantities]
    alpha: float
    rng: np.random.Generator
    model_of: Callable[[int], LifetimeModel]
    first: int

    def columns(self) -> list[tuple[slice, Quantities]]:
        """Return each kind of quantity with its place among all."""
        ends = np.cumsum([len(each.points) for each in self.quantities])
        return [
            (slice(end - len(each.points), end), each)
            for end, each in zip(ends, self.quantities, strict=True)
        ]

    def empty(self, estimators: int) -> Array:
        """Return NaN for each estimator, field, replication and quantity."""
        shape = (estimators, len(FIELDS), self.likelihood.rows.batch, self.columns()[-1][0].stop)
        return np.full(shape, np.nan)
