"""Residuals of a maximum-likelihood fit, and its test against a model without covariates."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.life_test import LifeTest
from burrmodels.lifetimes.parts import parts_of
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.thin import require_estimate
from burrmodels.progress import watched
from burrmodels.questions import residuals
from burrmodels.questions.nesting import likelihood_ratio_pvalue
from burrmodels.results.tables import Tables
from burrmodels.simulation.samples import Window


class Diagnostics(Tables):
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

    @cached_property
    @watched
    def _null(self) -> Fit:
        layout, rows, data = self._problem.layout, self._problem.rows, self._problem.data
        covariates = {name for own in layout.columns.roles.values() for name in own}
        fixed = {k: v for k, v in layout.fixed.items() if layout.plain_name(k) not in covariates}
        fixed |= {name: 0.0 for name in layout.names if layout.role_of[name] == "stress"}
        shared = [name for name in data.structure.shared if name not in covariates]
        if "Intercept" in covariates & set(data.structure.shared):
            shared.append(
                "Intercept" if "stress" in layout.predictors else layout.family.scale_name
            )
        columns = layout.columns.of_roles(())
        structure = replace(data.structure, shared=tuple(shared))
        plain = structure.layout(layout.family, fixed, rows.exog, columns, parts_of(data.censoring))
        found = fit(Likelihood(plain, rows))
        require_estimate(found.likelihood, found.status)
        return found

    @property
    def _has_covariates(self) -> bool:
        return bool(self._problem.layout.columns.roles) or self._problem.layout.free("stress")

    @property
    def llnull(self) -> float:
        """The log-likelihood without covariates or stress levels. Offsets and fixed shapes stay."""
        return float(self._null.llf[0]) if self._has_covariates else self.llf

    @property
    def llr(self) -> float:
        """Twice the gain in log-likelihood from the covariates."""
        return 2 * (self.llf - self.llnull)

    @property
    def llr_pvalue(self) -> float:
        """The chi-squared p-value of `llr`. It is NaN unless the null model is a special case."""
        if not self._has_covariates:
            return np.nan
        try:
            return likelihood_ratio_pvalue(
                self._null.likelihood, self._problem.likelihood, self.llr
            )
        except ValueError:
            return np.nan
