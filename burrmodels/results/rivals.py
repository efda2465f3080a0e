"""A maximum-likelihood fit against its rivals: the models that are nested in it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels.exceptions import warn
from burrmodels.lifetimes.parts import parts_of
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit, require_estimate
from burrmodels.maximum.fit import Fit
from burrmodels.progress import watched
from burrmodels.questions.nesting import likelihood_ratio_pvalue
from burrmodels.results.tables import Tables

# Along an edge without a name, twice the log-likelihood can fall this far short of its supremum.
_SHORT = 1e-3


class Rivals(Tables):
    """Likelihood-ratio tests."""

    _fit: Fit

    def _require_supremum(self, what: str) -> None:
        if not self._fit.usable[0]:
            raise ValueError(
                f"{what} needs a finished fit. Refit with the default method and maxiter."
            )
        if self._fit.threshold:
            raise ValueError(
                f"{what} is not defined for a law that starts, ends or has a corner at its "
                "scale. "
                "Ask the result whose `limit` this is."
            )

    def compare_lr_test(self, restricted: Rivals) -> tuple[float, float, int]:
        """Test a special case of this model by the likelihood ratio.

        Weibull lies on the edge of Burr XII, so there the null law is a chi-squared mixture.

        Parameters
        ----------
        restricted : LifetimeResults
            A fit to the same data with fewer covariates, more fixed parameters or a nested family.

        Returns
        -------
        statistic : float
            Twice the gain in log-likelihood over `restricted`.
        pvalue : float
            The chance of so large a gain if `restricted` is true.
        df : int
            The number of parameters that `restricted` gives up.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> times = datasets.load_insulating_fluid()["time"]
        >>> test = Weibull(times).fit().compare_lr_test(Weibull(times, fixed={"c": 1}).fit())
        >>> round(test[1], 3)
        0.116
        """
        if not isinstance(restricted, Rivals):
            raise ValueError(
                f"restricted is a {type(restricted).__name__}. Give a result of fit()."
            )
        for each in (self, restricted):
            each._require_supremum("compare_lr_test")
            each._problem.refuse_sampling_weights("compare_lr_test", "Use wald_test.")
            if each._fit.spaced is not None:
                raise ValueError(
                    "compare_lr_test needs maxima of the likelihood, which fit_spacings does not "
                    "give. Use fit, or wald_test."
                )
        statistic = 2 * (self.llf - restricted.llf)
        rounding = 1e-8 + 1e-12 * abs(self.llf)
        missed = statistic < -_SHORT - rounding
        statistic = statistic if statistic > rounding else 0.0
        pvalue = likelihood_ratio_pvalue(
            restricted._problem.likelihood, self._problem.likelihood, statistic
        )
        if missed:
            warn(
                f"The larger model has a log-likelihood of {self.llf:.4f}, below the "
                f"{restricted.llf:.4f} of its special case, so it is not at its highest peak, and "
                "the test has no result. Refit it with start_params near the smaller fit.",
                ConvergenceWarning,
            )
            statistic = pvalue = np.nan
        return statistic, pvalue, len(self.params) - len(restricted.params)

    @cached_property
    @watched
    def _null(self) -> Fit:
        layout = self._problem.layout
        rows = self._problem.rows
        data = self._problem.data
        covariates = {name for own in layout.columns.roles.values() for name in own}
        fixed = {k: v for k, v in layout.fixed.items() if layout.plain_name(k) not in covariates}
        fixed |= {name: 0.0 for name in layout.names if layout.role_of[name] in layout.variables}
        shared = [name for name in data.structure.shared if name not in covariates]
        if "Intercept" in covariates & set(data.structure.shared):
            shared.append("Intercept" if layout.variables else layout.family.scale_name)
        columns = layout.columns.of_roles(())
        structure = replace(data.structure, shared=tuple(shared))
        plain = structure.layout(
            layout.family, fixed, rows.exog, columns, parts_of(data.censoring), layout.units
        )
        found = fit(Likelihood(plain, rows))
        require_estimate(found.likelihood, found.status)
        return found

    @property
    def _has_covariates(self) -> bool:
        layout = self._problem.layout
        return bool(layout.columns.roles) or any(map(layout.free, layout.variables))

    @property
    def llnull(self) -> float:
        """The log-likelihood without any covariate's effect. Offsets and fixed shapes stay."""
        return float(self._null.llf[0]) if self._has_covariates else self.llf

    @property
    def llr(self) -> float:
        """Twice the gain in log-likelihood from the covariates."""
        return 2 * (self.llf - self.llnull)

    @property
    def llr_pvalue(self) -> float:
        """The chi-squared p-value of `llr`. It is NaN where `compare_lr_test` would refuse."""
        if not self._has_covariates or self._problem.data.sampling.weighted:
            return np.nan
        if self.llr < -_SHORT or self._fit.spaced is not None:
            return np.nan
        try:
            return likelihood_ratio_pvalue(
                self._null.likelihood, self._problem.likelihood, self.llr
            )
        except ValueError:
            return np.nan
