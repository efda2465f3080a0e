"""The result of a maximum-likelihood fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.censoring.inputs import read_column
from burrmodels.exceptions import BoundaryWarning, NotAvailableError, check_choice, warn
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.covariance import DESCRIPTIONS
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.maximum.spacings import gaps
from burrmodels.parameters.layout import Layout
from burrmodels.plots import likelihood as likelihood_plots
from burrmodels.progress import watched
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.composite import Average, Paired
from burrmodels.quantities.law import Outlasting
from burrmodels.questions.forecasts.counts import Futures, profiled
from burrmodels.questions.forecasts.times import Mixture, over_profiles
from burrmodels.questions.intervals import METHODS, SIMULATED, intervals
from burrmodels.questions.methods.exact import check_exact
from burrmodels.questions.profile.curve import curve, grid
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.robust import widening
from burrmodels.questions.table import Table
from burrmodels.results.fit_state import fit_from_state, fit_state
from burrmodels.results.inherited import StatsmodelsMembers
from burrmodels.results.maximum_summary import MaximumSummary
from burrmodels.results.model import Origin
from burrmodels.results.refits import (
    check_resolution,
)
from burrmodels.results.refitting import Refitting
from burrmodels.results.residuals import Residuals
from burrmodels.results.shared import SharedResults
from burrmodels.results.statements import no_maximum
from burrmodels.results.tables import name_index

#: The `method` of a fit by spacings.
SPACINGS = "spacings"

# A profile's default values: this many, out to the normal cut-off of a 99.9% interval.
_PROFILE_POINTS = 41
_PROFILE_CUTOFF = 3.29


class LifetimeResults(MaximumSummary, SharedResults, Refitting, Residuals, StatsmodelsMembers):
    """The result of `fit` or `fit_spacings`.

    Attributes
    ----------
    params, bse : Series
        The free parameters and their standard errors.
    tvalues, pvalues : Series
        The estimates over their standard errors, and the two-sided tests against 0. A positive
        parameter cannot be 0, so its p-value is NaN.
    llf : float
        The maximum of the log-likelihood, or its supremum at a limit. After `fit_spacings`, it is
        the log-likelihood at the estimate.
    nobs : int
        The number of units.
    converged : bool
        Whether `params` is a maximum. It is false at a limit.
    boundary : str or None
        The name of the limit at which the supremum lies, or "edge" for one without a name.
    limit : LifetimeResults or None
        The fit of the limiting law, where it has a name.
    mle_retvals : dict
        `converged`, `iterations`, `boundary`, and for EM `llf_history`.

    Examples
    --------
    >>> from burrmodels import Weibull, datasets
    >>> res = Weibull(datasets.load_insulating_fluid()["time"]).fit()
    >>> res.params.round(3).to_dict(), round(res.aic, 2)
    ({'c': 0.771, 'scale': 12.222}, 140.77)
    """

    _OPTIONS = ("replications", "seed", "n_jobs", "progress")
    llf = np.nan  # hides statsmodels' read-only attribute

    def __init__(self, origin: Origin, fit: Fit, method: str):
        self._adopt(origin)
        self._fit = fit
        self.method = method
        model = origin.model
        self.endog = model.endog
        self.exog = model.exog
        self.df_model = model.df_model
        self.df_resid = model.df_resid
        self.k_constant = model.k_constant
        self.normalized_cov_params = fit.cov_params[0]
        self.use_t = False
        self.llf = float(fit.llf[0])
        if fit.spaced is not None:
            self.llf = float(origin.problem.likelihood.value(fit.theta)[0])
        self.converged = bool(fit.status[0] == Status.CONVERGED)
        self.converged &= not fit.edge.runs.any()
        underflows = (fit.params[0] == 0) & fit.likelihood.layout.positive
        self._out_of_range = (np.isinf(fit.params[0]) | underflows) & self.converged
        self.converged &= not self._out_of_range.any()
        self.boundary = fit.edge.name(0)
        self.cov_type = fit.covariance.kind
        self.cov_kwds = {"description": DESCRIPTIONS[self.cov_type]}
        self.mle_settings = {"optimizer": method}
        self.mle_retvals: dict[str, Any] = {"converged": self.converged, "boundary": self.boundary}
        for name, values in fit.details.items():
            self.mle_retvals[name] = values[:, 0] if values.ndim > 1 else values[0].item()
        self._cache: dict[str, Any] = {}

    @cached_property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The free parameters."""
        return pd.Series(self._fit.params[0], name_index(self._problem.layout.names))

    @property
    def _penalised(self) -> float:
        """The number of parameters, times Kish's design effect of any sampling weights."""
        sampling = self._problem.data.sampling
        count = self._problem.rows.count[0]
        if not sampling.weighted:
            return len(self.params)
        live = count > 0
        return len(self.params) * float(
            (count[live] ** 2 / sampling.copies[live]).sum() / count.sum()
        )

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Sampling weights raise its penalty by their spread."""
        return 2 * self._penalised - 2 * self.llf

    @property
    def _bic(self) -> float:
        return float(np.log(self.nobs)) * self._penalised - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` units."""
        self._problem.warn_of_stretches("BIC")
        return self._bic

    @property
    def aicc(self) -> float:
        """AIC with Hurvich and Tsai's correction for few units, or inf if there are too few."""
        self._problem.warn_of_stretches("AICc")
        count = self._penalised
        spare = self.nobs - count - 1
        return self.aic + 2 * count * (count + 1) / spare if spare > 0 else np.inf

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion, or inf with fewer than three units."""
        self._problem.warn_of_stretches("HQIC")
        if self.nobs < 3:
            return np.inf
        return 2 * self._penalised * float(np.log(np.log(self.nobs))) - 2 * self.llf

    @cached_property
    def limit(self) -> LifetimeResults | None:
        """The fit of the limiting law, or None."""
        if self._fit.edge.reached[0] < 0:
            return None
        fit = self._fit.limit(self._fit.edge.reached[0])
        layout = fit.likelihood.layout
        observed = fit.likelihood if fit.spaced is None else Likelihood(layout, fit.spaced)
        problem = self._problem.at_limit(observed)
        if problem.likelihood is not observed:
            theta = problem.layout.from_linear(layout.to_linear(fit.theta))
            fit = Fit.at(problem.likelihood, theta, fit.covariance, fit.threshold)
        method = "newton" if fit.spaced is None else SPACINGS
        return LifetimeResults(self._origin.model_for(problem), fit, method)

    def _trouble(self) -> str | None:
        """Say why `params` is not a maximum, if it is not."""
        if self.converged:
            return None
        if self._out_of_range.any():
            names = ", ".join(self.params.index[self._out_of_range])
            return (
                f"The estimate of {names} is beyond the range of floating point. Change the unit "
                "of time, or free the parameters that are fixed."
            )
        if self.boundary is None:
            return (
                f"The fit did not converge in {self.mle_retvals['iterations']} iterations, so "
                "these values are not a maximum. Use the default method and maxiter, or hold a "
                "parameter with `fixed`."
            )
        return no_maximum(self._problem, self._fit, self.params, self.boundary)

    def _report(self, disp: bool) -> None:
        trouble = self._trouble()
        if trouble:
            warn(trouble, BoundaryWarning if self.boundary else ConvergenceWarning)
        elif np.isnan(self.normalized_cov_params).any() and not self._fit.threshold:
            warn(
                f"The {self.cov_type} information is not positive definite, so standard errors "
                "are NaN. Use the default cov_type, or method='profile' for intervals.",
                ConvergenceWarning,
            )
        if disp:
            print(f"{self!r} after {self.mle_retvals['iterations']} iterations of {self.method}")

    def _table(
        self, quantities: Quantities, alpha: float, method: Any, wanted: Array, **options: Any
    ) -> Table:
        if method is not None:
            check_choice("method", method, METHODS)
        if options and method not in SIMULATED:
            raise ValueError(
                f"{', '.join(options)}: only 'bootstrap' and 'calibrated' simulate. Set method."
            )
        if method in ("profile", *SIMULATED):
            self._require_supremum(f"method={method!r}")
        if method in (None, "auto") and not self._problem.failures:
            method = "exact"
        if method is None:
            # As in statsmodels, `conf_int` is Wald's.
            own = (
                isinstance(quantities, Parameters)
                and quantities.links is self._problem.layout.links
            )
            method = "wald" if own else "auto"
        if method in ("calibrated", "exact"):
            self._problem.refuse_sampling_weights(f"method={method!r}", "Use method='profile'.")
        if method == "exact":
            check_exact(self._problem.likelihood, "method='exact'")
        if method in SIMULATED:
            self._problem.warn_of_stretches(f"method={method!r}")
        covariance = self._fit.covariance
        trusting = method in ("profile", "calibrated", "exact")
        if trusting and covariance.robust and not covariance.weighted:
            warn(
                f"method={method!r} trusts the likelihood, and is not robust as {self.cov_type} is."
            )
        replicator = cache(lambda _: self._replicator(**options))
        if method in SIMULATED:
            check_resolution(replicator(0).replications, alpha)
        if method == "bootstrap":
            self._warn_of_bootstrap_at_edge()
        table = intervals(self._fit, quantities, alpha, method, replicator, wanted)
        self._warn_of_failures(table.failed or 0, table.refits)
        return table

    def _in_a_study(self, quantities: Quantities, alpha: float) -> Table:
        table = intervals(self._fit, quantities, alpha, None, lambda _: self._replicator())
        if quantities.are_parameters:
            table.estimate[self._fit.vanished] = np.nan
        if not self._fit.usable[0]:
            return Table.empty(*table.estimate.shape)
        return table

    def _by_default(self, method: str | None, delta: str) -> str | None:
        if method not in (None, "auto"):
            return method
        if self._fit.at_edge[0]:
            warn(
                "The delta method takes the limit as the truth, so this interval is too short. "
                "Use method='profile', which is slow, or fit_bayes.",
                BoundaryWarning,
            )
        return delta

    def _band(
        self, quantities: Quantities, index: pd.Index, alpha: float, options: Mapping
    ) -> pd.DataFrame:
        unnamed = self._fit.at_edge[0] and not self._fit.limit_laws
        if unnamed and isinstance(quantities, Paired) and options.get("method") in (None, "auto"):
            # There, profiling a mean over units at every time can take many minutes.
            options = {**options, "method": self._by_default(None, "transformed")}
        return super()._band(quantities, index, alpha, options)

    def _first_value(self, function: Callable[[pd.Series], Any]) -> Any:
        try:
            return super()._first_value(function)
        except (ArithmeticError, ValueError):
            if self.boundary is None:
                raise
        # It cannot take what ran off to 0 or inf, but need only take what is on the way.
        inner = self._problem.layout.to_natural(self._fit.interior)[0]
        return function(pd.Series(inner, self.params.index))

    def _estimate(self, quantities: Quantities) -> Array:
        runs = self._fit.runs_off(quantities)
        link = np.where(runs == 0, quantities.link(*self._law()), np.copysign(np.inf, runs))
        return quantities.natural(link)[0]

    def _law(self) -> tuple[Layout, Array]:
        fit = self._fit.limit_laws[0][1] if self._fit.limit_laws else self._fit
        return fit.likelihood.layout, fit.theta

    def _plausible(self) -> tuple[Array, Array]:
        return self._fit.theta, np.ones(1)

    def _draw_theta(self, size: int, rng: np.random.Generator) -> Array:
        if self._problem.layout.first_time is not None:
            raise NotAvailableError(
                "sample_params cannot go with a free threshold, whose normal draws would often "
                "lie after the first failure. Use fit_bayes."
            )
        if not (self.converged and np.isfinite(self.bse).all()):
            raise NotAvailableError(
                "sample_params needs a maximum with standard errors. Use fit_bayes, or ask `limit`."
            )
        fit = self._fit
        return rng.multivariate_normal(fit.theta[0], fit.cov[0], size, check_valid="ignore")

    def _figures(self) -> tuple[str, pd.Series]:
        if self.limit is None or not self._fit.limit_laws:
            return super()._figures()
        return f"The limit: {self.limit._law_name}", self.limit.params

    def _check_forecast(self, loss: Any) -> None:
        self._require_supremum("A forecast")
        if unknown := ", ".join(self.params.index[self.params.isna()]):
            warn(
                f"The data say nothing of {unknown}. If the forecast depends on it, only the "
                "interval has a meaning.",
                BoundaryWarning,
            )
        if loss is not None:
            raise ValueError("loss is for a posterior. Leave it out, or use fit_bayes.")

    def _mixture(self, units: Outlasting, alpha: float, draws: int) -> Mixture:
        return over_profiles(units, self._fit, alpha)

    def _futures(
        self, spared: Average, units: float, alpha: float, draws: int, loss: Any
    ) -> Iterator[Futures]:
        return profiled(self._fit, spared, units, alpha)

    @watched
    def profile(self, name: str, values: Any = None) -> pd.DataFrame:
        """Return the log-likelihood maximised over the other parameters, limits included.

        Parameters
        ----------
        name : str
            A free parameter.
        values : array_like, optional
            Where to hold it. The default spans its 99.9% interval.

        Returns
        -------
        DataFrame
            `value`, `llf`, and `deviance`: twice the drop from the supremum, over the design
            effect of any sampling weights. After `fit_spacings`, all are of the spacings.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_insulating_fluid()["time"]).fit().profile("c", [1.0]).round(3)
           value     llf  deviance
        0    1.0 -69.623     2.474
        """
        check_choice("name", name, self.params.index)
        self._require_supremum("profile")
        layout = self._problem.layout
        position = self.params.index.get_loc(name)
        parameter = Parameters.of(layout, [position])
        profile = Profile(self._fit, parameter)
        if values is None:
            targets = grid(
                profile, _PROFILE_CUTOFF * self._design_effect(name) ** 0.5, _PROFILE_POINTS
            )
            values = parameter.natural(targets)
        else:
            values = read_column("values", np.atleast_1d(values)).values
            for value in values:
                layout.check("values", {name: float(value)})
            targets = layout.parameters[name].linear(values)
        llf = curve(profile, targets)[0]
        deviance = 2 * np.maximum(self._fit.llf[0] - llf, 0) / self._design_effect(name)
        return pd.DataFrame({"value": values, "llf": llf, "deviance": deviance})

    def _design_effect(self, name: str) -> float:
        """Return the factor by which sampling weights inflate a parameter's deviance."""
        if not self._fit.covariance.weighted:
            return 1.0
        parameter = Parameters.of(self._problem.layout, [self.params.index.get_loc(name)])
        return widening(self._fit, parameter).item() ** 2

    def plot_profile(self, name: str | None = None, ax: Any = None, *, alpha: float = 0.05) -> Any:
        """Draw a parameter's profile log-likelihood, with the cut-off that bounds its interval.

        Parameters
        ----------
        name : str, optional
            A free parameter. The default is the first slope, or else the first parameter.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        alpha : float
            One minus the level of the cut-off.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.plot_profile().get_xlabel()
        'c'
        """
        return likelihood_plots.profile(self, name, ax, alpha)

    @watched
    def plot_likelihood(self, x: str | None = None, y: str | None = None, ax: Any = None) -> Any:
        """Draw the likelihood's contours in two parameters, with the curves of zero score.

        The contours are joint confidence regions: at each point, any other parameters are at their
        best. Their levels are 50%, 95% and 99.9%.

        Parameters
        ----------
        x, y : str, optional
            Two free parameters. The default is the first two, with slopes before shapes.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.plot_likelihood().get_ylabel()
        'scale'
        """
        return likelihood_plots.contours(self, x, y, ax)

    @classmethod
    def load(cls, path: Any) -> SharedResults:
        """Open a saved result, as `burrmodels.load` does.

        Parameters
        ----------
        path : path-like or binary file
            What `save` wrote. It is a pickle, which can run any code: open only files that you
            trust.

        Returns
        -------
        LifetimeResults or BayesResults
            Whichever was saved.

        Examples
        --------
        >>> import io
        >>> from burrmodels import LifetimeResults, Weibull
        >>> file = io.BytesIO()
        >>> Weibull([1.2, 0.7, 2.5]).fit().save(file)
        >>> LifetimeResults.load(io.BytesIO(file.getvalue())).nobs
        3
        """
        return cls._load(path)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"model": self._origin.stored(), "method": self.method, "fit": fit_state(self._fit)}
        return storage.reduce("maximum-likelihood result", state)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> LifetimeResults:
        origin = state["model"]
        likelihood = origin.problem.likelihood
        if state["method"] != SPACINGS:
            return cls(origin, fit_from_state(likelihood, state["fit"]), state["method"])
        fit = fit_from_state(Likelihood(likelihood.layout, gaps(likelihood.rows)), state["fit"])
        return cls(origin, replace(fit, spaced=likelihood.rows), SPACINGS)
