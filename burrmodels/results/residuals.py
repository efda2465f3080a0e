"""Residuals of a maximum-likelihood fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.life_test import LifeTest
from burrmodels.questions import residuals
from burrmodels.results.tables import Tables
from burrmodels.simulation.samples import Window


class Residuals(Tables):
    """Each residual belongs to a row of `endog`, and is that of one of its units."""

    def _on_hazard_scale(self, times: Array) -> Array:
        data, (layout, theta) = self._problem.data, self._law()
        window = (data.per_row.get(name) for name in ("entry", "right_truncation"))
        clock = Window(layout.lifetime(theta, data.matrix), *window)
        return np.where(times == np.inf, np.inf, clock.cumulative_hazard(times[None])[0])

    def _intervals(self) -> tuple[Array, Array]:
        data = self._problem.data
        timed = isinstance(data.censoring, LifeTest)
        lower, upper = (
            (data.endog, data.endog) if timed else (data.rows.lower[0], data.rows.upper[0])
        )
        return self._on_hazard_scale(lower), self._on_hazard_scale(upper)

    @cached_property
    def resid_cox_snell(self) -> pd.Series:
        """H(endog), given any truncation: unit exponentials, censored as `endog` is."""
        data = self._problem.data
        return pd.Series(self._on_hazard_scale(data.endog), data.labels, name="cox_snell")

    @cached_property
    def resid_martingale(self) -> pd.Series:
        """1 for a failure, less H. For an interval, H is its expected value there."""
        values = residuals.martingale(*self._intervals())
        return pd.Series(values, self._problem.data.labels, name="martingale")

    @cached_property
    def resid_deviance(self) -> pd.Series:
        """The martingale residuals made more nearly normal. An early failure's is positive."""
        values = residuals.deviance(*self._intervals())
        return pd.Series(values, self._problem.data.labels, name="deviance")
