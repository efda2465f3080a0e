"""The model class that every family shares."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from burrmodels._types import Array, Seed
from burrmodels.bayes.engines import Settings
from burrmodels.censoring.base import Censoring, Sample
from burrmodels.censoring.inputs import read_count, read_seed
from burrmodels.exceptions import check_choice, refuse_keywords, warn
from burrmodels.families.base import Family
from burrmodels.families.distribution import freeze
from burrmodels.inference.fit import fit
from burrmodels.inference.quantities import MeanLife, Quantile
from burrmodels.inference.replicate import simulate
from burrmodels.inference.search import require_estimate
from burrmodels.likelihood import Likelihood
from burrmodels.models.arguments import (
    check_plan,
    read_covariance,
    read_new_exog,
    read_params,
    read_truth,
)
from burrmodels.models.data import read_data
from burrmodels.models.formula import Formula
from burrmodels.models.formula_data import FormulaData
from burrmodels.models.intercept import NO_CONSTANT, shape_stands_in
from burrmodels.models.optimisers import OPTIMISERS, climber
from burrmodels.parameters import Layout
from burrmodels.results import storage
from burrmodels.results.bayes import BayesResults
from burrmodels.results.lifetime import LifetimeResults


class LifetimeModel(GenericLikelihoodModel):
    """A lifetime law under censoring. Subclasses set `family`.

    Parameters
    ----------
    endog : array_like
        One time for each unit or, under a life test, the observed failure times alone.
    exog : array_like, optional
        Covariates: log(scale) = exog @ coefficients. No constant is added.
    censoring : Censoring, optional
        How the times were observed. The default is complete data.
    entry : array_like, optional
        Left-truncation times: delayed entry, or a deductible.
    freq_weights : array_like, optional
        How many units each row stands for.
    fixed : mapping, optional
        Parameters held at known values, such as ``{"scale": 1}``.
    missing : {"raise", "drop"}
        What to do with incomplete rows.

    Examples
    --------
    >>> from burrmodels import LifetimeModel, Weibull
    >>> model = Weibull([1.2, 0.7, 2.5])
    >>> isinstance(model, LifetimeModel), model.exog_names
    (True, ['c', 'scale'])
    """

    family: ClassVar[Family]

    #: The kind of censoring to which a named combination is restricted.
    only: ClassVar[type] = Censoring

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("burrmodels."):
            storage.MODELS[cls.__name__] = cls

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        censoring: Censoring | None = None,
        entry: Any = None,
        freq_weights: Any = None,
        fixed: Mapping[str, float] | None = None,
        missing: str = "raise",
        **unknown: Any,
    ):
        refuse_keywords(type(self).__name__, unknown, LifetimeModel.__init__)
        self._data = data = read_data(endog, exog, censoring, entry, freq_weights, missing)
        self._check_plan("censoring", data.censoring)
        rows = data.rows
        self._layout = layout = Layout(
            self.family,
            fixed,
            exog=None if rows.exog is None else rows.exog[rows.count[0] > 0],
            coefficients=data.coefficients,
            koziol_green=rows.koziol_green,
        )
        self._likelihood = Likelihood(layout, rows)
        self._formula: Formula | None = None
        self._frame: pd.DataFrame | None = None
        self.censoring, self.entry, self.freq_weights = (
            data.censoring,
            data.entry,
            data.freq_weights,
        )
        self.fixed = dict(layout.fixed)
        self.n_dropped = data.passed - len(data.positions)
        units = float(rows.units[0])
        self.nobs = int(units) if units.is_integer() else units
        constant = data.exog is not None and layout.constant is not None
        super().__init__(data.endog, data.exog, hasconst=constant)
        self._init_keys = ["censoring", "entry", "freq_weights", "fixed"]
        self.data.xnames, self.data.ynames = list(layout.names), data.endog_name
        self.nparams, self.k_constant = layout.size, int(constant)
        self.k_extra = int(layout.positive.sum())
        self.df_model = layout.size - self.k_extra - self.k_constant
        self.df_resid = self.nobs - layout.size

    def initialize(self) -> None:
        """Do nothing: the constructor sets the degrees of freedom."""

    @classmethod
    def _check_plan(cls, argument: str, censoring: Censoring) -> None:
        if not isinstance(censoring, cls.only):
            raise ValueError(
                f"{argument}: {cls.__name__} takes only {cls.only.__name__}, not {censoring!r}. "
                f"For other censoring use {cls.__mro__[1].__name__}."
            )

    def __repr__(self) -> str:
        fixed = f", fixed={self.fixed}" if self.fixed else ""
        return f"<{type(self).__name__}: {self.nobs} units, censoring={self.censoring!r}{fixed}>"

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        censoring: Censoring | None = None,
        entry: Any = None,
        freq_weights: Any = None,
        fixed: Mapping[str, float] | None = None,
        missing: str = "drop",
        eval_env: int = 0,
        **unknown: Any,
    ) -> Self:
        """Create an accelerated-failure-time model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ dose + C(site)"``. The right side models log(scale).
        data : DataFrame
            A pandas or Polars frame, or a mapping of columns.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        censoring, entry, freq_weights, fixed
            As in the constructor. Wherever a per-row array goes, a column's name works too.
        missing : {"drop", "raise"}
            Incomplete rows are dropped by default, and the summary counts them.
        eval_env : int
            How many calls up to look for the formula's other names; -1 looks nowhere.

        Examples
        --------
        >>> from burrmodels import RightCensored, Weibull
        >>> data = {"time": [5, 8, 3, 4, 9], "failed": [1, 1, 1, 1, 0], "load": [1, 1, 2, 2, 1]}
        >>> plan = RightCensored(observed="failed")
        >>> Weibull.from_formula("time ~ load", data, censoring=plan).exog_names
        ['Intercept', 'load', 'c']
        """
        refuse_keywords("from_formula", unknown, cls.from_formula)
        caller = sys._getframe(1 + max(eval_env, 0))
        scope: Any = ChainMap(dict(caller.f_locals), caller.f_globals) if eval_env >= 0 else {}
        parsed = FormulaData(
            formula,
            data,
            subset,
            scope,
            censoring=censoring,
            per_row={"entry": entry, "freq_weights": freq_weights},
            fixed=fixed,
            missing=missing,
        )
        model = cls(**parsed.arguments, fixed=fixed)
        model._formula, model._frame, model.formula = parsed.formula, parsed.frame.copy(), formula
        model._data.positions, model._data.passed = parsed.positions, len(parsed.frame)
        model.n_dropped = parsed.dropped
        return model

    def _warn_without_constant(self) -> None:
        if shape_stands_in(self._layout, self._data.rows):
            warn(NO_CONSTANT)

    def _theta(self, params: Any) -> Array:
        return read_params("params", params, self._layout)[None]

    def loglike(self, params: Any) -> float:
        """Return the log-likelihood at the free parameters, without combinatorial constants."""
        return float(self._likelihood.value(self._theta(params))[0])

    def loglikeobs(self, params: Any) -> Array:
        """Return each row's part of `loglike`, weight included. A life test's are `expand`ed."""
        return self._likelihood.pointwise(self._theta(params))[0]

    def nloglikeobs(self, params: Any) -> Array:
        """Return the negative of `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Array:
        """Return the gradient of `loglike`."""
        theta = self._theta(params)
        return self._likelihood.derivatives(theta)[1][0] @ self._layout.inverse_jacobian(theta[0])

    def score_obs(self, params: Any) -> Array:
        """Return the gradient of each entry of `loglikeobs`."""
        theta = self._theta(params)
        return self._likelihood.pointwise(theta, True)[0] @ self._layout.inverse_jacobian(theta[0])

    def hessian(self, params: Any) -> Array:
        """Return the matrix of second derivatives of `loglike`."""
        layout, theta = self._layout, self._theta(params)
        _, gradient, hessian = self._likelihood.derivatives(theta)
        inverse = layout.inverse_jacobian(theta[0])
        scale = np.where(layout.positive, layout.to_natural(theta[0]), np.inf)
        return inverse.T @ hessian[0] @ inverse - np.diag(gradient[0] @ inverse / scale)

    def information(self, params: Any) -> Array:
        """Return the observed information, the negative of `hessian`."""
        return -self.hessian(params)

    def hessian_factor(self, params: Any, scale: Any = None, observed: bool = True) -> Any:
        """Not available: the Hessian of these models is no weighted product of `exog`."""
        raise NotImplementedError("hessian_factor is not defined here. Use hessian(params).")

    def expandparams(self, params: Any) -> Array:
        """Return all parameters, fixed ones included, from the free ones."""
        free = dict(zip(self._layout.names, np.asarray(params, float), strict=True))
        return np.array([(free | self.fixed)[name] for name in self._layout.parameters])

    def reduceparams(self, params: Any) -> Array:
        """Return the free parameters, from all of them."""
        return np.asarray(params, float)[[n not in self.fixed for n in self._layout.parameters]]

    def _covariates(self, exog: Any) -> tuple[Array | None, pd.Index | None]:
        """Return the matrix and row labels for new covariates, or else for the model's own."""
        data = self._data
        if exog is None and data.rows.exog is not None:
            if (data.rows.exog == data.rows.exog[0]).all():
                return data.rows.exog[:1], None
            return data.exog, pd.RangeIndex(len(data.endog)) if data.labels is None else data.labels
        if exog is not None and self._formula is not None and not isinstance(exog, np.ndarray):
            exog = self._formula.covariates(exog)
        return read_new_exog(exog, data.coefficients)

    def _lives(self, exog: Any, which: str) -> tuple[Quantile | MeanLife, pd.Index]:
        """Return the quantities that `predict` gives, and the rows to repeat them over."""
        check_choice("which", which, ("median", "mean"))
        matrix, labels = self._covariates(exog)
        points = np.full(1 if labels is None else len(labels), 0.5)
        if labels is None:
            labels = self._data.labels if len(self.endog) else None
            labels = pd.RangeIndex(max(len(self.endog), 1)) if labels is None else labels
        return (Quantile if which == "median" else MeanLife)(points, matrix), labels

    def predict(self, params: Any, exog: Any = None, which: str = "median") -> Array:
        """Return the "median" or "mean" life at `params` for each row of `exog`, or of the data."""
        lives, labels = self._lives(exog, which)
        return lives.natural(lives.link(self._layout, self._theta(params)))[0] + np.zeros(
            len(labels)
        )

    def fit(
        self,
        start_params: Any = None,
        method: str = "newton",
        maxiter: int | None = None,
        cov_type: str = "nonrobust",
        cov_kwds: Mapping[str, Any] | None = None,
        disp: bool = False,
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
        cov_type : {"nonrobust", "missing-information", "HC0", "cluster"}
            The covariance of the estimates.
        cov_kwds : mapping, optional
            For "cluster": ``groups`` (values or a column's name) and ``use_correction``.
        disp : bool
            Whether to print how the fit ended.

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
        refuse_keywords("fit", unknown, LifetimeModel.fit)
        check_choice("method", method, ("newton", "em", *OPTIMISERS))
        maxiter = None if maxiter is None else read_count("maxiter", maxiter, 0)
        covariance = read_covariance(cov_type, cov_kwds, self._data, self._frame)
        start = None
        if start_params is not None:
            start = read_params("start_params", start_params, self._layout)[None]
        self._warn_without_constant()
        how = climber(self._likelihood, method, maxiter) if method in OPTIMISERS else method
        found = fit(self._likelihood, how, start, maxiter, covariance)
        require_estimate(self._likelihood, found.status)
        results = LifetimeResults(self, found, method)
        results._report(disp)
        return results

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
            `Gamma` or a frozen SciPy distribution for each name. The rest get weak defaults.
        method : {"emcee", "gibbs", "importance", "lindley", "exact"}
            "exact" needs a model with one free parameter.
        draws : int
            The total kept, over all chains or walkers.
        burn : int, optional
            The steps dropped from each chain or walker. The default suits the method.
        chains : int, optional
            The number of chains (4 by default) or of emcee's walkers (100, or 20 in a short run).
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
        refuse_keywords("fit_bayes", unknown, LifetimeModel.fit_bayes)
        settings = Settings(method, draws, burn, chains)
        self._warn_without_constant()
        return BayesResults._compute(self, priors, settings, read_seed(seed), progress)

    @classmethod
    def distribution(cls, **params: float) -> Any:
        """Return the frozen SciPy distribution. A moment that does not exist is inf.

        Examples
        --------
        >>> from burrmodels import BurrXII
        >>> law = BurrXII.distribution(c=2, k=1, scale=10)
        >>> round(float(law.median()), 6), float(law.var())
        (10.0, inf)
        """
        layout, theta, _ = read_truth(cls.family, params, None, None)
        return freeze(cls.family, layout.lifetime(theta))

    @classmethod
    def simulate(
        cls, params: Mapping[str, float], plan: Censoring, *, exog: Any = None, seed: Seed = None
    ) -> Sample:
        """Simulate one sample under a plan.

        Parameters
        ----------
        params : mapping
            Every parameter, by name.
        plan : Censoring
            `Complete(n)`, `KoziolGreen(n=...)` or a life test.
        exog : array_like, optional
            Covariates, one row a unit; under a life test, one row for all.
        seed : int or Generator, optional
            The source of randomness.

        Returns
        -------
        Sample
            The named tuple ``(endog, censoring)``, ready for the constructor.

        Examples
        --------
        >>> from burrmodels import BurrX, TypeII
        >>> endog, censoring = BurrX.simulate({"k": 2, "rate": 3}, TypeII(50, 20), seed=1)
        >>> len(endog), BurrX(endog, censoring=censoring).nobs
        (20, 50)
        """
        cls._check_plan("plan", check_plan("plan", plan))
        layout, theta, matrix = read_truth(cls.family, params, None, plan, exog)
        rows = simulate(layout, theta, plan, 1, read_seed(seed), matrix)
        if not (np.isfinite(rows.lower) & (rows.upper > 0)).all():
            raise ValueError(
                "params give lifetimes beyond the range of floating point. "
                "Use a lighter tail, or a plan that stops at a fixed time."
            )
        return plan._unpack(rows)

    def _with_family(self, layout: Layout) -> LifetimeModel:
        """Return the model of one of this family's limits, on the same data."""
        state = {**self._state(), "fixed": layout.fixed, "formula": None}
        model = model_of(layout.family)._from_state(state)
        if self._formula is not None:
            # Shared, since a function local to the caller could not be found again by name.
            model._formula, model._frame, model.formula = self._formula, self._frame, self.formula
        return model

    def _state(self) -> dict[str, Any]:
        """Return what `_from_state` needs, for storage."""
        data, formula = self._data, self._formula
        kept = ("endog", "endog_name", "exog", "coefficients", "censoring", "labels")
        return {
            **{name: getattr(data, name) for name in (*kept, "entry", "freq_weights")},
            "positions": data.positions,
            "passed": data.passed,
            "fixed": self.fixed,
            "dropped": self.n_dropped,
            "formula": None if formula is None else formula.state(),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        exog = state["exog"]
        named = None if exog is None else pd.DataFrame(exog, state["labels"], state["coefficients"])
        options = {name: state[name] for name in ("censoring", "entry", "freq_weights", "fixed")}
        model = cls(state["endog"], named, **options)
        model._data.endog_name = model.data.ynames = state["endog_name"]
        if "kept" in state:  # format 1 held a mask
            state |= {"positions": np.flatnonzero(state["kept"]), "passed": len(state["kept"])}
        for name in ("labels", "positions", "passed"):
            setattr(model._data, name, state[name])
        model.n_dropped = state["dropped"]
        if state["formula"] is not None:
            model._formula = Formula.from_state(state["formula"], exog)
            model.formula = model._formula.text
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.reduce("model", {"model": self})


def model_of(family: Family) -> type[LifetimeModel]:
    """Return a family's model class. One that arises only as a limit gets a plain one."""
    for known in storage.MODELS.values():
        if known.family is family:
            return known
    name = "".join(filter(str.isalnum, family.name.title()))
    return type(name, (LifetimeModel,), {"family": family, "__module__": __name__})
