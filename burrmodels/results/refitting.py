"""What a maximum-likelihood result learns by refitting samples like its own."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels._types import Seed
from burrmodels.censoring.inputs import read_seed
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.exceptions import BoundaryWarning, check_choice, warn
from burrmodels.parallel import read_jobs
from burrmodels.problem.truncation import check_clear_of_ends
from burrmodels.progress import watched
from burrmodels.quantities.base import Parameters
from burrmodels.questions import goodness
from burrmodels.questions.refits import Replicator, Workers
from burrmodels.results.refits import (
    BootstrapResults,
    GoodnessOfFit,
    read_replications,
)
from burrmodels.results.rivals import Rivals

_REPLICATIONS = 999

# With more than this share of refits left out, an answer is plainly conditional on the rest.
_MANY_FAILED = 0.05

# Ties can only lower a p-value, so they matter only once it is below this.
_DOUBTED = 0.1


class Refitting(Rivals):
    """The bootstrap, and the test of fit."""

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
        statistic : {"ks", "cvm", "ad"}
            Kolmogorov-Smirnov, Cramér-von Mises or Anderson-Darling.
        replications : int
            The number of simulated samples.
        seed : int or Generator, optional
            The source of randomness.
        n_jobs : int, optional
            The number of workers: 1, or that of `joblib.parallel_config`. It changes no answer.
        progress : bool, optional
            Whether to show a bar. By default, long runs do on a terminal or in a notebook.

        Examples
        --------
        >>> from burrmodels import BurrXII, datasets
        >>> res = BurrXII(datasets.load_relief_times()["time"], fixed={"scale": 1}).fit()
        >>> test = res.goodness_of_fit(seed=1)
        >>> round(test.statistic, 4), test.pvalue > 0.5
        (0.1019, True)
        """
        check_choice("statistic", statistic, goodness.STATISTICS)
        self._problem.refuse_sampling_weights("goodness_of_fit", "Use plot_probability.")
        self._problem.warn_of_stretches("goodness_of_fit")
        if statistic == "ad":
            check_clear_of_ends(self._problem.rows, self._problem.data.labels)
        replicator = self._replicator(replications, seed, n_jobs, progress)
        data = self._problem.data
        grouped = data.censoring._counts_failures or not only_right_censored(data.rows)
        observed = float(goodness.distance(self._fit, statistic, grouped, self.nobs)[0])
        refits = replicator.refit(partial(goodness.of_refits, statistic, grouped, self.nobs))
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
