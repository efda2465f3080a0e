"""Residuals of a maximum-likelihood fit, and its test against a model without covariates."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.life_test import LifeTest
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.thin import require_estimate
from burrmodels.parameters.layout import Layout
from burrmodels.questions import residuals
from burrmodels.questions.nesting import likelihood_ratio_pvalue
from burrmodels.results.tables import Tables
from burrmodels.simulation.samples import Window


class Diagnostics(Tables):
    """Each residual belongs to a row of `endog`, and is that of one of its units."""

    def _on_hazard_scale(self, times: Array) -> Array:
        data, (layout, theta) = self._problem.data, self._law()
        window = (data.per_row.get(name) for name in ("entry", "right_truncation"))
        return Window(layout.lifetime(theta, data.matrix), *window).cumulative_hazard(times[None])[
            0
        ]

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

    @cached_property
    def _null(self) -> Fit:
        layout, rows = self._problem.layout, self._problem.rows
        fixed = {k: v for k, v in layout.fixed.items() if k not in layout.coefficients}
        plain = Layout(
            layout.family, fixed, columns=replace(layout.columns, roles={}), parts=layout.parts
        )
        found = fit(Likelihood(plain, rows))
        require_estimate(found.likelihood, found.status)
        return found

    @property
    def llnull(self) -> float:
        """The log-likelihood without covariates. Any offset and fixed shapes stay."""
        return float(self._null.llf[0]) if self._problem.layout.columns.roles else self.llf

    @property
    def llr(self) -> float:
        """Twice the gain in log-likelihood from the covariates."""
        return 2 * (self.llf - self.llnull)

    @property
    def llr_pvalue(self) -> float:
        """The chi-squared p-value of `llr`. It is NaN unless the null model is a special case."""
        if not self._problem.layout.columns.roles:
            return np.nan
        try:
            return likelihood_ratio_pvalue(
                self._null.likelihood, self._problem.likelihood, self.llr
            )
        except ValueError:
            return np.nan
