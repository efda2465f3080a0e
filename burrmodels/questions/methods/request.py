"""What an interval method is asked, with the estimates that all methods share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Quantities
from burrmodels.questions.refits import Replicator
from burrmodels.questions.table import Table


@dataclass(frozen=True, eq=False)
class Request:
    """Intervals of m quantities for each of the B samples of a fit.

    Attributes
    ----------
    alpha
        Each end has half of this beyond it.
    replicator
        It takes a sample's number, and gives what simulates samples like it.
    wanted
        It broadcasts to (2, B, m), lower ends first. Any other end may be left at any value.
    """

    fit: Fit
    quantities: Quantities
    alpha: float
    replicator: Callable[[int], Replicator]
    wanted: Array

    @property
    def z(self) -> float:
        """The normal cut-off."""
        return float(-ndtri(self.alpha / 2))

    @cached_property
    def delta(self) -> tuple[Array, Array]:
        """The estimates and their standard errors on the link scale, each (B, m)."""
        return self.fit.delta(self.quantities)

    def table(self, ends: Any, method: str) -> Table:
        """Return the estimates with these lower and upper ends, each (B, m)."""
        link, error = self.delta
        std_err = np.where(error == 0, 0.0, self.quantities.slope(link) * error)
        methods = np.full(link.shape, method, object)
        return Table(self.quantities.natural(link), std_err, ends[0], ends[1], methods)
