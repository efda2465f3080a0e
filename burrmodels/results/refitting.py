"""What a maximum-likelihood result learns by refitting samples like its own."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import read_seed
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.exceptions import BoundaryWarning, check_choice, warn
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit, require_estimate
from burrmodels.maximum.fit import Fit
from burrmodels.parallel import read_jobs
from burrmodels.parameters.layout import Layout
from burrmodels.problem.truncation import check_clear_of_ends
from burrmodels.progress import watched
from burrmodels.quantities.base import Parameters
from burrmodels.questions import goodness, grouped
from burrmodels.questions.refits import Replicator, Workers
from burrmodels.results.refits import (
    BootstrapResults,
    ChiSquared,
    GoodnessOfFit,
    read_replications,
)
from burrmodels.results.rivals import Rivals

_REPLICATIONS = 999
# Each of these is a search from a hundred starts.
_MIXTURE_REPLICATIONS = 199

# Cochran's (1954) rule: no band expects fewer units than the first, and few than the second.
_FEWEST = 1
_FEW = 5
_SHARE_OF_FEW = 0.2

# With more than this share of refits left out, an answer is plainly conditional on the rest.
_MANY_FAILED = 0.05

# Ties can only lower a p-value, so they matter only once it is below this.
_DOUBTED = 0.1


class Refitting(Rivals):
    """The bootstrap, and the tests of fit."""

    def _replicator(
        self,
        replications: int = _REPLICATIONS,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Replicator:
        self._require_supremum("Refitting")
        count = read_replications(replications)
        plan = self._problem.data.censoring
        workers = Workers(read_jobs(n_jobs), progress)
        sampling = self._problem.data.sampling
        return Replicator(self._fit, plan, count, read_seed(seed), 0, workers, sampling)

    def _warn_of_bootstrap_at_edge(self) -> None:
        if self._fit.edge.on_ridge[0] or self._fit.separation.onward.any():
            warn(
                "The bootstrap takes the edge as the truth, and so is far too sure of whatever ran "
                "off to it. Use method='profile'.",
                BoundaryWarning,
            )

    def _warn_of_failures(self, failed: int, replications: int) -> None:
        if failed > _MANY_FAILED * replications:
            warn(
                f"{failed} of {replications} refits gave no estimate and were left out, so the "
                "answer is conditional on there being one. With so few failures, prefer fit_bayes.",
                ConvergenceWarning,
            )

    def bootstrap(
        self,
        replications: int = _REPLICATIONS,
        seed: Seed = None,
        *,
        nrep: int | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> BootstrapResults:
        """Refit bootstrap samples.

        A life test is rerun under its plan. Otherwise units, or the clusters of a clustered fit,
        are drawn with replacement, each with its censoring and covariates.

        Parameters
        ----------
        replications, nrep : int
            The number of refits; `nrep` is statsmodels' name for it.
        seed : int or Generator, optional
            The source of randomness.
        n_jobs : int, optional
            The number of workers: 1, or that of `joblib.parallel_config`. It changes no answer.
        progress : bool, optional
            Whether to show a bar. By default, long runs do on a terminal or in a notebook.

        Returns
        -------
        BootstrapResults
            Each refit's estimates, with their standard deviations and percentile intervals.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().bootstrap(199, seed=1)
        <BootstrapResults: 199 refits, 0 failed, 0 at a limit>
        """
        replicator = self._replicator(
            replications if nrep is None else nrep, seed, n_jobs, progress
        )
        self._problem.warn_of_stretches("The bootstrap")
        parameters = Parameters.of(self._problem.layout)
        refits = replicator.bootstrap(parameters)
        self._warn_of_failures(refits.failed, replicator.replications)
        params = pd.DataFrame(parameters.natural(refits.values), columns=self.params.index)
        return BootstrapResults(params, refits.failed, refits.at_limit)

    @watched
    def goodness_of_fit(
        self,
        statistic: str = "ks",
        replications: int = _REPLICATIONS,
        seed: Seed = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> GoodnessOfFit:
        """Test the fitted law against the Kaplan-Meier curve, or Turnbull's for interval data.

        The p-value comes from refitting samples simulated under the same censoring, so it allows
        for the estimation of the parameters.

        Parameters
        ----------
        statistic : {"ks", "cvm", "ad", "chi2"}
            Kolmogorov-Smirnov, Cramér-von Mises or Anderson-Darling. For counts in bands, "chi2"
            is Pearson's test, which simulates nothing. Its result also has `df` and a `table`.
        replications : int
            The number of simulated samples.
        seed : int or Generator, optional
            The source of randomness.
        n_jobs : int, optional
            The number of workers: 1, or that of `joblib.parallel_config`. It changes no answer.
        progress : bool, optional
            Whether to show a bar. By default, long runs do on a terminal or in a notebook.

        Returns
        -------
        GoodnessOfFit
            The `statistic` and its `pvalue`, which is small if the law does not fit. For "chi2" it
            is a `ChiSquared`.

        Examples
        --------
        >>> from burrmodels import BurrXII, datasets
        >>> res = BurrXII(datasets.load_relief_times()["time"], fixed={"scale": 1}).fit()
        >>> test = res.goodness_of_fit(seed=1)
        >>> round(test.statistic, 4), test.pvalue > 0.5
        (0.1019, True)
        """
        check_choice("statistic", statistic, (*goodness.STATISTICS, "chi2"))
        self._problem.refuse_sampling_weights("goodness_of_fit", "Use plot_probability.")
        self._problem.warn_of_stretches("goodness_of_fit")
        if statistic == "chi2":
            return self._chi_squared()
        if statistic == "ad":
            check_clear_of_ends(self._problem.rows, self._problem.data.labels)
        replicator = self._replicator(replications, seed, n_jobs, progress)
        data = self._problem.data
        counted = data.censoring._counts_failures or not only_right_censored(data.rows)
        observed = float(goodness.distance(self._fit, statistic, counted, self.nobs)[0])
        refits = replicator.refit(partial(goodness.of_refits, statistic, counted, self.nobs))
        self._warn_of_failures(refits.failed, replications)
        pvalue = (1 + np.sum(refits.values >= observed - 1e-9)) / (1 + len(refits.values))
        if pvalue < _DOUBTED and (tied := goodness.tied_failures(self._fit)):
            warn(
                f"{tied:g} failures share their time with another, and the simulated samples have "
                "no ties, so rounding alone may explain this p-value. Give each rounded time as "
                "the interval that it stands for, with IntervalCensored, and test that fit."
            )
        counts = replicator.replications, refits.failed, refits.at_limit
        return GoodnessOfFit(statistic, observed, float(pvalue), *counts)

    def _chi_squared(self) -> ChiSquared:
        self._require_supremum("goodness_of_fit")
        table = grouped.cells(self._problem.rows, *self._law())
        groups = table.index.get_level_values("group").nunique()
        df = len(table) - groups - len(self.params)
        if df < 1:
            raise ValueError(
                f"{len(table)} bands leave nothing to test {len(self.params)} parameters against. "
                "Use more bands, or a family with fewer parameters."
            )
        expected = table["expected"]
        if expected.min() < _FEWEST or (expected < _FEW).mean() > _SHARE_OF_FEW:
            warn(
                f"{(expected < _FEW).sum()} of the {len(table)} bands expect fewer than {_FEW} "
                "units, so the chi-squared law is rough. Join them, or use statistic='ad'."
            )
        statistic = grouped.pearson(table)
        table = table.droplevel("group") if groups == 1 else table
        return ChiSquared(
            "chi2", statistic, float(stats.chi2.sf(statistic, df)), 0, 0, 0, df, table
        )

    @watched
    def mixture_test(
        self,
        replications: int = _MIXTURE_REPLICATIONS,
        seed: Seed = None,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> GoodnessOfFit:
        """Test a mixture against one law fewer, by the simulated likelihood ratio.

        Samples are drawn from the smaller model's fit, under the same censoring, and both are
        refitted (McLachlan, 1987). A sample without a higher regular peak has a statistic of 0.

        Parameters
        ----------
        replications, seed, n_jobs, progress
            As for `goodness_of_fit`.

        Returns
        -------
        GoodnessOfFit
            Twice the gain in log-likelihood, and its `pvalue`, which is small if the further law is
            needed.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> res = Weibull([0.9, 1.0, 1.1, 1.2, 1.3, 8, 9, 10, 11, 12], mixture=2).fit()
        >>> res.mixture_test(19, seed=1).pvalue
        0.05
        """
        layout = self._problem.layout
        if not layout.labels or layout.labelled or self._fit.spaced is not None:
            raise ValueError("mixture_test needs the fit of a model with mixture=.")
        self._problem.refuse_sampling_weights("mixture_test", "Compare the fits' aic.")
        self._problem.warn_of_stretches("mixture_test")
        likelihood = self._problem.with_one_law_fewer().likelihood
        smaller = fit(likelihood)
        require_estimate(likelihood, smaller.status)
        replicator = replace(
            self._replicator(replications, seed, n_jobs, progress), original=smaller
        )
        observed = max(2 * float(self.llf - smaller.llf[0]), 0.0)
        refits = replicator.refit(partial(_gain, layout))
        self._warn_of_failures(refits.failed, replications)
        pvalue = (1 + np.sum(refits.values >= observed)) / (1 + len(refits.values))
        counts = replicator.replications, refits.failed, refits.at_limit
        return GoodnessOfFit("likelihood ratio", observed, float(pvalue), *counts)


def _gain(larger: Layout, refit: Fit, _: Array) -> Array:
    """Return twice what each sample's log-likelihood gains under the larger model, or 0."""
    found = fit(Likelihood(larger, refit.rows))
    with np.errstate(invalid="ignore"):
        return np.where(found.usable, np.fmax(2 * (found.llf - refit.llf), 0.0), 0.0)
