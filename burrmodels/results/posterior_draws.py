"""A posterior's draws, and what is computed from them: diagnostics, criteria and the export."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer, Draws
from burrmodels.bayes.diagnostics import relative_error
from burrmodels.exceptions import NotAvailableError
from burrmodels.progress import watched
from burrmodels.results import exported
from burrmodels.results.tables import Tables

_SAMPLERS = "'emcee', 'gibbs' or 'importance'"


class PosteriorDraws(Tables):
    """A member that this engine cannot give says which engines can."""

    bse: pd.Series
    method: str
    _answer: Answer

    def _points(self, member: str, chains: bool = False) -> Draws:
        """Return the weighted points, or say which methods have what `member` needs."""
        answer = self._answer
        if not isinstance(answer, Draws) or (chains and not answer.chains):
            able = "'emcee' or 'gibbs'" if chains else _SAMPLERS
            raise NotAvailableError(f"method={self.method!r} cannot give {member}. Use {able}.")
        return answer

    def _evenly(self, member: str, count: int) -> Array:
        return self._points(member).evenly(count)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The draws, a column for each parameter. For "exact" they are the quadrature's nodes.

        Use them with `weights`. Of k chains or walkers, row i is from number i % k.
        """
        natural = self._problem.layout.to_natural(self._points("draws").theta[0])
        return pd.DataFrame(natural, columns=self.params.index)

    @cached_property
    def weights(self) -> Array:
        """The weight of each row of `draws`. They add up to 1, and are equal for a Markov chain."""
        return self._points("weights").weights_of()[0].copy()

    @property
    def acceptance_rate(self) -> float:
        """The share of Metropolis proposals that were accepted; 1 if every step is conjugate."""
        return float(np.asarray(self._points("acceptance_rate", chains=True).acceptance)[0])

    @np.errstate(all="ignore")
    def cov_params(self) -> pd.DataFrame:
        """Return the posterior covariance of the parameters.

        Returns
        -------
        DataFrame
            A row and a column for each free parameter.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
        >>> round(float(post.cov_params().loc["scale", "scale"]), 3)
        0.002
        """
        if isinstance(self._answer, Draws):
            centred = self._centred()
            cov = (centred * self.weights) @ centred.T
        else:
            # An approximation's correlations are those of its normal law.
            transform = self._problem.layout.transform
            linear = transform @ self._answer.outline()[1] @ transform.T
            factor = self.bse.to_numpy() / np.sqrt(np.diag(linear))
            cov = linear * np.outer(factor, factor)
        return pd.DataFrame(cov, self.params.index, self.params.index)

    def _centred(self) -> Array:
        points = self._points("draws")
        return (points.layout.to_natural(points.theta[0]) - self.params.to_numpy()).T

    @cached_property
    @np.errstate(all="ignore")
    def diagnostics(self) -> pd.DataFrame:
        """Each parameter's effective sample size, R-hat, and the Monte Carlo error of its mean.

        The first two are ArviZ's `ess_bulk` and `r_hat`. R-hat is NaN where there are no chains.
        """
        points = self._points("diagnostics")
        (ess, _, rhat) = points.mixing
        centred = self._centred()
        if points.chains:
            mcse = self.bse * relative_error(
                points.by_chain(centred / self.bse.to_numpy()[:, None])
            )
        else:
            mcse = np.linalg.norm(centred * self.weights, axis=1) * (not points.quadrature)
        return pd.DataFrame({"ess": ess[0], "rhat": rhat[0], "mcse": mcse}, self.params.index)

    @cached_property
    @watched
    @np.errstate(all="ignore")
    def dic(self) -> float:
        """The deviance information criterion, about the central law; lower is better."""
        points = self._points("dic")
        counted = points.weights_of()[0] > 0
        values = points.loglikes
        if values is None:
            values = self._problem.likelihood.value(points.theta[0])
        return float(2 * self.llf - 4 * self.weights[counted] @ values[: len(counted)][counted])

    @cached_property
    @watched
    @np.errstate(all="ignore")
    def waic(self) -> float:
        """The widely applicable information criterion over units, on the scale of `dic`."""
        theta = self._points("waic").theta[0]
        self._problem.warn_of_stretches("WAIC")
        total = 0.0
        for each, copies in exported.loglikes_by_unit(self._problem, theta):
            fit = logsumexp(each, b=self.weights[:, None], axis=0)
            penalty = self.weights @ (each - self.weights @ each) ** 2
            total += copies @ (fit - penalty)
        return float(-2 * total)

    @watched
    def to_arviz(self, *, log_likelihood: bool = False, predictive: bool = False) -> Any:
        """Return the draws as ArviZ's InferenceData, or its DataTree from ArviZ 1.0.

        Weighted draws are resampled to equal weights, as one chain. A coefficient named
        `chain` or `draw`, as ArviZ's dimensions are, gets a trailing underscore; and "/", which
        ArviZ keeps for paths, becomes "÷".

        Parameters
        ----------
        log_likelihood : bool
            Add that of each unit, or of each group that shares a frailty, for `loo` and `compare`.
        predictive : bool
            Add the time at which each unit failed or was last seen, and the same in a new sample
            from each draw under the same censoring, for `plot_ppc`.

        Returns
        -------
        InferenceData or DataTree
            It has the group `posterior`, and any that were asked for. The `arviz` extra is needed.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
        >>> exported = post.to_arviz()
        >>> list(exported.posterior.data_vars), exported.posterior["c"].dims
        (['c', 'scale'], ('chain', 'draw'))
        """
        points = self._points("to_arviz")
        arviz = exported.import_arviz()
        problem = self._problem
        theta = points.theta[0]
        if not points.chains:
            theta = np.random.default_rng(0).permutation(self._evenly("to_arviz", len(theta)))

        def by_chain(values: Array) -> Array:
            """Turn (m, draws) into (chain, draw, m)."""
            return points.by_chain(values).T if points.chains else values.T[None]

        groups: Any = {"posterior": {}}
        values = by_chain(points.layout.to_natural(theta).T)
        for number, name in enumerate(self.params.index):
            groups["posterior"][exported.arviz_name(name, groups["posterior"])] = values[
                ..., number
            ]
        time = exported.arviz_name(problem.data.endog_name, groups["posterior"])
        if log_likelihood:
            problem.warn_of_stretches("The pointwise log-likelihood")
            groups["log_likelihood"] = {time: by_chain(exported.log_likelihoods(problem, theta))}
        if predictive:
            groups["posterior_predictive"] = {time: by_chain(exported.predictions(problem, theta))}
            groups["observed_data"] = {time: exported.last_seen(problem, problem.rows)[:, 0]}
        old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if old else arviz.from_dict(groups)

    def loo(self, **options: Any) -> Any:
        """Return ArviZ's estimate of how well each unit is predicted from the others.

        It is leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman
        and Gabry, 2017). Under a frailty a whole group is left out. The `arviz` extra is needed.

        Parameters
        ----------
        **options
            Those of `arviz.loo`, such as `pointwise`.

        Returns
        -------
        ELPDData
            Of two models, prefer the one with the higher `elpd`, which is `elpd_loo` before ArviZ
            1.0. Where a unit's `pareto_k` is above 0.7, the estimate is not reliable.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
        >>> found = post.loo(pointwise=True)
        >>> int(found.n_data_points), bool(found.pareto_k.max() < 0.7)
        (20, True)
        """
        return exported.import_arviz().loo(self.to_arviz(log_likelihood=True), **options)
