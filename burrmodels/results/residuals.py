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
    """Each residual belongs to a row of `endog`, or with `id` to a unit, under its label."""

    def _on_hazard_scale(self, times: Array) -> Array:
        """Return the H that each unit has gathered by its last row's entry of `times`."""
        self._problem.check_residuals()
        data = self._problem.data
        (layout, theta) = self._law()
        window = (data.per_row.get(name) for name in ("entry", "right_truncation"))
        clock = Window(layout.lifetime(theta, data.matrix), *window)
        if data.ids is not None:
            last = times[data.sampling.last]
            times = data.endog.copy()
            times[data.sampling.last] = last
        gains = np.where(times == np.inf, np.inf, clock.cumulative_hazard(times[None])[0])
        return data.sampling.total(gains)

    def _intervals(self) -> tuple[Array, Array]:
        data = self._problem.data
        timed = isinstance(data.censoring, LifeTest)
        lower, upper = (
            (data.endog, data.endog) if timed else (data.rows.lower[0], data.rows.upper[0])
        )
        return self._on_hazard_scale(lower), self._on_hazard_scale(upper)

    def _labelled(self, values: Array, name: str) -> pd.Series:
        data = self._problem.data
        self._problem.warn_of_stretches(f"resid_{name}")
        labels = data.labels if data.ids is None else data.ids[data.sampling.last]
        return pd.Series(values, labels, name=name)

    @cached_property
    def resid_cox_snell(self) -> pd.Series:
        """H(endog), given any truncation: unit exponentials, censored as `endog` is."""
        return self._labelled(self._on_hazard_scale(self._problem.data.endog), "cox_snell")

    @cached_property
    def resid_martingale(self) -> pd.Series:
        """1 for a failure, less H. For an interval, H is its expected value there."""
        return self._labelled(residuals.martingale(*self._intervals()), "martingale")

    @cached_property
    def resid_deviance(self) -> pd.Series:
        """The martingale residuals made more nearly normal. An early failure's is positive."""
        return self._labelled(residuals.deviance(*self._intervals()), "deviance")
