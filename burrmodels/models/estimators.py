"""A model's estimators: `fit`, `fit_spacings` and `fit_bayes`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Seed
from burrmodels.bayes.engines import Settings
from burrmodels.censoring.inputs import read_count, read_flag, read_seed
from burrmodels.exceptions import check_choice, refuse_keywords, warn
from burrmodels.maximum.estimate import at_infinite_scale, fit, require_estimate
from burrmodels.maximum.spacings import check_spacings, fit_spacings
from burrmodels.models.arguments import (
    read_covariance,
    read_params,
)
from burrmodels.models.members import LikelihoodMembers
from burrmodels.models.optimisers import OPTIMISERS, climber
from burrmodels.problem.intercept import NO_CONSTANT, shape_stands_in
from burrmodels.progress import watched
from burrmodels.questions.methods.exact import check_exact
from burrmodels.results.bayes import BayesResults
from burrmodels.results.lifetime import SPACINGS, LifetimeResults
from burrmodels.results.model import Origin


class Estimators(LikelihoodMembers):
    """Each reads its arguments, and returns a result."""

    _frame: pd.DataFrame | None

    @abstractmethod
    def _origin(self) -> Origin:
        """Return what a result is told of this model."""

    def _warn_without_constant(self) -> None:
        if shape_stands_in(self._layout, self._problem.rows):
            warn(NO_CONSTANT)

    @watched
    def fit(
        self,
        start_params: Any = None,
        method: str = "newton",
        maxiter: int | None = None,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        disp: bool = False,
        *,
        search: bool = True,
        require_failures: bool = True,
        **unknown: Any,
    ) -> LifetimeResults:
        """Fit by maximum likelihood.

        Parameters
        ----------
        start_params : array_like or mapping, optional
            A further point to start from. None is needed.
        method : str
            "newton", "em", or one of statsmodels' optimisers, such as "bfgs" or "nm".
        maxiter : int, optional
            The most iterations. The default suits the method.
        cov_type : {"nonrobust", "missing-information", "HC0", "HC1", "cluster"}, optional
            The covariance of the estimates: "nonrobust", or under `sampling_weights` "HC0".
        cov_kwds : mapping, optional
            For "cluster": ``groups`` (values or a column's name) and ``use_correction``.
        disp : bool
            Whether to print how the fit ended.
        search : bool
            With False, the result is the peak that `start_params` leads to, even if another is
            higher. The result's `local_maxima` lists them.
        require_failures : bool
            With False, and every shape fixed, data without failures give a result and no error.
            Its scale is inf, and its tables hold the exact bounds.

        Returns
        -------
        LifetimeResults

        Raises
        ------
        InsufficientDataError
            If there are no failures, or too few distinct times.

        Warns
        -----
        BoundaryWarning
            If no maximum exists. The result then describes the limit.

        Examples
        --------
        >>> from burrmodels import BurrXII, datasets
        >>> times = datasets.load_relief_times()["time"]
        >>> BurrXII(times, fixed={"scale": 1}).fit().params.round(3).to_dict()
        {'c': 6.168, 'k': 2.76}
        """
        refuse_keywords("fit", unknown, Estimators.fit)
        check_choice("method", method, ("newton", "em", *OPTIMISERS))
        search = read_flag("search", search)
        require_failures = read_flag("require_failures", require_failures)
        maxiter = None if maxiter is None else read_count("maxiter", maxiter, 0)
        covariance = read_covariance(cov_type, cov_kwds, self._problem.data, self._frame)
        start = None
        if start_params is not None:
            start = read_params("start_params", start_params, self._layout)[None]
        self._warn_without_constant()
        how = climber(self._likelihood, method, maxiter) if method in OPTIMISERS else method
        found = fit(self._likelihood, how, start, maxiter, covariance, search=search)
        if not (require_failures or self._problem.failures):
            self._problem.refuse_sampling_weights("A fit without failures", "Leave them out.")
            check_exact(self._likelihood, "A fit without failures")
            found = at_infinite_scale(found, np.ones(1, bool))
        require_estimate(self._likelihood, found.status)
        self._problem.check_law(found.theta if found.llf[0] > -np.inf else found.edge.start)
        if covariance.robust and covariance.clusters is None:
            self._problem.warn_of_stretches("The robust covariance")
        results = LifetimeResults(self._origin(), found, method)
        results._report(disp)
        return results

    @watched
    def fit_spacings(self) -> LifetimeResults:
        """Fit by maximum product of spacings.

        The estimate makes the chances of the gaps between successive failures as even as it can.
        In large samples it is as precise as `fit`, and it exists where the likelihood is infinite.
        Censored rows keep their terms of the likelihood, and tied failures take the density. All
        units must share one law, so covariates and truncation may not vary.

        Returns
        -------
        LifetimeResults
            Its standard errors, profiles and refits are those of the spacings. Its `llf` is the
            log-likelihood at the estimate.

        Examples
        --------
        >>> from burrmodels import BurrXII, datasets
        >>> times = datasets.load_relief_times()["time"]
        >>> BurrXII(times, fixed={"scale": 1}).fit_spacings().params.round(3).to_dict()
        {'c': 5.531, 'k': 2.497}
        """
        problem = self._problem
        rows = problem.rows
        problem.refuse_sampling_weights("fit_spacings", "Use fit.")
        if problem.data.ids is not None:
            raise ValueError("fit_spacings cannot go with id. Give each unit one row, or use fit.")
        if (rows.count % 1).any():
            raise ValueError("fit_spacings needs whole units, but freq_weights has fractions.")
        check_spacings(self._layout, rows.exog, rows.entry, rows.until)
        found = fit_spacings(self._likelihood)
        require_estimate(found.likelihood, found.status, "maximum-spacing")
        problem.check_law(found.theta if found.llf[0] > -np.inf else found.edge.start)
        results = LifetimeResults(self._origin(), found, SPACINGS)
        results._report(disp=False)
        return results

    @watched
    def fit_bayes(
        self,
        priors: Mapping[str, Any] | None = None,
        method: str = "emcee",
        draws: int = 10_000,
        burn: int | None = None,
        chains: int | None = None,
        seed: Seed = None,
        progress: bool | None = None,
        **unknown: Any,
    ) -> BayesResults:
        """Compute the posterior.

        Parameters
        ----------
        priors : mapping, optional
            `Gamma` or a SciPy distribution for each name. The rest get weak defaults.
        method : {"emcee", "gibbs", "importance", "lindley", "tierney-kadane", "exact"}
            "exact" needs a model with one free parameter.
        draws : int
            The total kept, over all chains or walkers. emcee runs on, and thins its steps to this
            many draws, until they have mixed.
        burn : int, optional
            The steps dropped from each chain or walker. The default suits the method.
        chains : int, optional
            The number of chains (4 by default) or of emcee's walkers (20, or fewer in a short run).
        seed : int or Generator, optional
            The same seed gives the same draws.
        progress : bool, optional
            Whether to show a bar. By default, long runs do on a terminal or in a notebook.

        Returns
        -------
        BayesResults

        Examples
        --------
        >>> from burrmodels import BurrXII, Gamma, datasets
        >>> model = BurrXII(datasets.load_relief_times()["time"], fixed={"scale": 1})
        >>> post = model.fit_bayes({"c": Gamma(2, 0.5), "k": Gamma(2, 1)}, seed=1)
        >>> post.params.round().to_dict(), post.converged
        ({'c': 6.0, 'k': 3.0}, True)
        """
        refuse_keywords("fit_bayes", unknown, Estimators.fit_bayes)
        self._problem.refuse_sampling_weights("fit_bayes", "Use fit.")
        settings = Settings(method, draws, burn, chains)
        self._warn_without_constant()
        return BayesResults._compute(self._origin(), priors, settings, read_seed(seed), progress)
