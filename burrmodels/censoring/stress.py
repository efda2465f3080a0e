"""The schedule of a step-stress test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.inputs import read_column, read_schedule
from burrmodels.censoring.rows import Rows


@dataclass(frozen=True)
class StepStress:
    """Every unit's stress changes at `times`. Damage accumulates across the steps.

    Parameters
    ----------
    times : float or sequence of float
        When the stress changes. A failure at such a time belongs to the step that it ends.
    levels : sequence of float, optional
        The stress in each step, one more than `times`: log(scale) = `Intercept` + `stress` × level.
        Without them, `scale` is that of step 1, and step 2, 3, ... age a unit `acceleration_2`,
        `acceleration_3`, ... times as fast.

    Examples
    --------
    >>> from burrmodels import Exponential, StepStress
    >>> res = Exponential([2.0, 5.5, 6.5], stress=StepStress(5)).fit()
    >>> res.params.round(6).to_dict()
    {'scale': 12.0, 'acceleration_2': 12.0}
    """

    times: Any
    levels: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", read_schedule("StepStress: times", self.times))
        if self.levels is None:
            return
        levels = read_column("StepStress: levels", self.levels)
        levels.refuse(~np.isfinite(levels.values), "is missing or infinite", "Give each a number.")
        if len(levels.values) != len(self.times) + 1:
            raise ValueError(
                f"StepStress: levels has {len(levels.values)} values for {len(self.times) + 1} "
                "steps. Give one for each step; times holds only the changes between them."
            )
        if not np.ptp(levels.values):
            raise ValueError("StepStress: levels are all equal. Leave out stress, or correct them.")
        object.__setattr__(self, "levels", tuple(levels.values.tolist()))

    def _failures(self, rows: Rows) -> Array:
        """Count each sample's failures that may lie in each step, shape (B, steps)."""
        ends, failed = np.array([0.0, *self.times, np.inf]), rows.count * ~rows.right
        lower, upper = rows.lower[..., None], rows.upper[..., None]
        inside = (upper > ends[:-1]) & ((lower < ends[1:]) | (upper == ends[1:]))
        return np.einsum("bn,bns->bs", failed / np.maximum(inside.sum(axis=2), 1), inside)
