"""The result of a Bayesian fit."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.bayes.answers import INTERVALS, Answer, Draws
from burrmodels.bayes.centre import central_point
from burrmodels.bayes.engines import METHODS, Settings, compute
from burrmodels.bayes.losses import AbsoluteError, GeneralEntropy, Loss, SquaredError, read_loss
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.priors import check_priors
from burrmodels.exceptions import check_choice, warn
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import significant_signs
from burrmodels.maximum.boundary.separation import separation
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout
from burrmodels.plots import posterior as posterior_plots
from burrmodels.progress import watched
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.composite import Average
from burrmodels.quantities.interference import OfTwoModels, Withstanding
from burrmodels.quantities.law import Outlasting
from burrmodels.questions.forecasts.counts import Futures, Horizon
from burrmodels.questions.forecasts.times import Mixture, over_draws
from burrmodels.questions.table import Table
from burrmodels.results.elsewhere import Instead
from burrmodels.results.model import Origin
from burrmodels.results.posterior_draws import PosteriorDraws
from burrmodels.results.posterior_summary import PosteriorSummary
from burrmodels.results.shared import SharedResults
from burrmodels.results.tables import name_index

# A picture takes about this many evaluations of the law for a curve, and at least this many draws.
_BAND_WORK = 4_000_000
_BAND_DRAWS = 500
# The draws of two posteriors that are paired.
_PAIRS = 10_000
# A mode this many standard deviations out in a default prior is pulled on by it.
_STRAINED = 3.5


class BayesResults(PosteriorDraws, PosteriorSummary, SharedResults):
    """The result of `fit_bayes`.

    Attributes
    ----------
    params, bse : Series
        The posterior means and standard deviations of the free parameters. Where there is no
        mean, they are the median and inf, with a warning.
    nobs : int
        The number of units.
    converged : bool
        False if the chains are stuck or too short, the weights collapse, or an approximation
        cannot be trusted.
    priors : dict
        Every free parameter's prior, defaults included.
    method : str
        The engine.

    Examples
    --------
    >>> from burrmodels import Weibull, datasets
    >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
    >>> post.draws.shape, post.reliability(0.6)["estimate"].round(1).item()
    ((10000, 2), 0.9)
    """

    _OPTIONS = ("loss",)

    tvalues = Instead("conf_int; summary_col needs results of fit()")
    pvalues = Instead("conf_int, or the share of `draws` above 0")
    summary2 = Instead("summary")

    def __init__(
        self,
        origin: Origin,
        answer: Answer,
        method: str,
        priors: dict[str, Any],
        defaults: list[str],
        notes: list[str],
        converged: bool,
    ):
        self._adopt(origin)
        self._answer = answer
        self.method = method
        layout = origin.problem.layout
        self.priors = priors
        self._defaults = defaults
        self._notes = notes
        self.converged = converged
        self._parameters = Parameters.of(layout)
        names = name_index(layout.names)
        mean, spread, self._doubtful = self._mean_or_median(self._parameters)
        self.params = pd.Series(mean[0], names)
        self.bse = pd.Series(spread[0], names)

    @classmethod
    def _compute(
        cls,
        origin: Origin,
        priors: Any,
        settings: Settings,
        rng: np.random.Generator,
        progress: bool | None,
    ) -> BayesResults:
        layout = origin.problem.layout
        settings.check(layout)
        posterior = Posterior(origin.problem.likelihood, check_priors(priors, layout))
        origin.problem.check_law(posterior.mode.theta)
        outcome = compute(posterior, settings, rng, progress)
        prior = posterior.prior
        if outcome.answer is None:
            raise ValueError(next(reason for refused, reason in outcome.refusals if refused[0]))
        notes = [trouble for shown, trouble in outcome.answer.troubles() if shown[0]]
        defaults = [name for name in layout.names if name not in prior.given]
        results = cls(
            origin, outcome.answer, settings.method, prior.laws(), defaults, notes, not notes
        )
        if results._doubtful.any() and results.converged:
            results.converged = not results.params.isna().any()
            notes.append(results._doubt(results.params.index[results._doubtful[0]], SquaredError()))
        distance = (
            np.abs(posterior.mode.theta @ prior.forms.T - prior.centre) * prior.precision**0.5
        )
        strained = [name for name in defaults if distance[0, layout.names.index(name)] > _STRAINED]
        if strained:
            notes.append(
                f"The data lie far out in the default prior of {', '.join(strained)}, which "
                "therefore pulls on the answer. Give a prior that suits, or free the scale."
            )
        notes += _unbounded(posterior.likelihood, defaults)
        for note in notes:
            warn(note, ConvergenceWarning)
        return results

    def _mean_or_median(self, quantities: Quantities) -> tuple[Array, Array, Array]:
        """Return `Answer.estimate` under squared error, with the median where no mean exists."""
        estimate, spread, doubtful = self._answer.estimate(quantities, SquaredError())
        if doubtful.any() and isinstance(self._answer, Draws):
            replaced = doubtful & ~np.isnan(estimate)
            median = self._answer.estimate(quantities, AbsoluteError())[0]
            estimate, spread = np.where(
                replaced, [median, np.full(spread.shape, np.inf)], [estimate, spread]
            )
        return estimate, spread, doubtful

    def _doubt(self, names: Any, loss: Loss) -> str:
        what = f"The {loss!r} estimate of {', '.join(map(str, names))}"
        if isinstance(loss, GeneralEntropy) and set(names) & set(self._problem.layout.coefficients):
            return f"{what} is not defined: the loss needs a positive quantity. Use Linex."
        if not isinstance(self._answer, Draws):
            return f"{what} is NaN: {self._answer.name} breaks down there. Use method='emcee'."
        if isinstance(loss, SquaredError):
            return (
                f"The posterior mean of {', '.join(map(str, names))} rests on the far tail, and is "
                "probably not finite, so the estimate is the posterior median. "
                "loss=AbsoluteError() asks for that throughout."
            )
        return (
            f"{what} is not reliable: its posterior expectation rests on the far tail, and is "
            "probably not finite. Use the interval, a milder loss, or priors with lighter tails."
        )

    def _estimates(self, quantities: Quantities, loss: Any) -> tuple[Array, Array]:
        loss = read_loss(loss)
        if isinstance(loss, SquaredError):
            estimate, spread, doubtful = self._mean_or_median(quantities)
        else:
            estimate, spread, doubtful = self._answer.estimate(quantities, loss)
        if doubtful.any():
            own = quantities is self._parameters
            names = self.params.index[doubtful[0]] if own else [f"{doubtful.sum()} of the rows"]
            warn(self._doubt(names, loss), ConvergenceWarning)
        return estimate, spread

    def _table(
        self, quantities: Quantities, alpha: float, method: Any, wanted: Array, **options: Any
    ) -> Table:
        method = "hpd" if method in (None, "auto") else method
        check_choice("method", method, INTERVALS)
        methods = np.full((1, len(quantities.points)), method, object)
        if not isinstance(quantities, Parameters):
            lower, upper = self._answer.interval(quantities, alpha, method)
        elif quantities.links is self._parameters.links:
            lower, upper = self._answer.interval(quantities, alpha, method)
            estimate = self.params.to_numpy()[None]
            spread = self.bse.to_numpy()[None]
            return Table(estimate, spread, lower, upper, methods)
        else:
            # The shortest interval depends on the scale, and a ratio's must hold 1 just when its
            # coefficient's holds 0.
            own = replace(quantities, links=self._parameters.links)
            lower, upper = quantities.natural(self._answer.interval(own, alpha, method))
        return Table(*self._estimates(quantities, options.get("loss")), lower, upper, methods)

    def _band(
        self, quantities: Quantities, index: pd.Index, alpha: float, options: Mapping
    ) -> pd.DataFrame:
        answer = self._answer
        work = quantities.cost * max(len(index), 1)
        count = max(_BAND_WORK // work, _BAND_DRAWS)
        if not isinstance(answer, Draws) or answer.theta.shape[1] <= count:
            return super()._band(quantities, index, alpha, options)
        return self._with_draws(answer.evenly(count))._band(quantities, index, alpha, options)

    def _with_draws(self, theta: Array) -> BayesResults:
        """Return a copy whose tables come from other draws, of equal weight."""
        other = copy.copy(self)
        other._answer = Draws(self._problem.layout, theta[None])
        other._law = self._law  # type: ignore[method-assign]
        return other

    def _against(
        self, load: BayesResults, chances: Withstanding, index: pd.Index, asked: Any
    ) -> pd.DataFrame:
        """The two posteriors are independent, so their draws are paired at random."""
        wanted = "an answer from two results"
        own, other = (each._evenly(wanted, _PAIRS) for each in (self, load))
        # The order is fixed, so that the same call gives the same answer.
        pairs = np.hstack([own, np.random.default_rng(0).permutation(other)])
        both = OfTwoModels(**vars(chances), load_layout=load._problem.layout)
        return self._with_draws(pairs)._frame(both, index, *asked)

    def _one_sided(self, method: str | None) -> str | None:
        # There is only one one-sided bound, and it is a quantile.
        return "equal-tailed" if method in (None, "auto", "hpd") else method

    def _estimate(self, quantities: Quantities) -> Array:
        return self._estimates(quantities, None)[0][0]

    @cached_property
    @watched
    def _centre(self) -> Array:
        return central_point(self._answer, self._problem.likelihood)

    def _law(self) -> tuple[Layout, Array]:
        return self._problem.layout, self._centre

    @cached_property
    def llf(self) -> float:  # type: ignore[override]
        """The log-likelihood of the central law, which `get_distribution` gives."""
        return float(self._problem.likelihood.value(self._centre)[0])

    def estimate(self, loss: Loss | None = None) -> pd.Series:
        """Return the Bayes estimates of the parameters.

        Parameters
        ----------
        loss : SquaredError, AbsoluteError, Linex or GeneralEntropy, optional
            The default is squared error.

        Returns
        -------
        Series
            For each free parameter, the value with the least posterior expected loss.

        Warns
        -----
        ConvergenceWarning
            If the posterior expectation behind an estimate is plainly not finite.

        Examples
        --------
        >>> from burrmodels import AbsoluteError, Exponential
        >>> post = Exponential([1.0, 2.0, 3.0, 6.0]).fit_bayes(method="exact")
        >>> post.estimate().round(1).to_dict()  # the posterior mean
        {'scale': 3.8}
        >>> post.estimate(AbsoluteError()).round(1).to_dict()  # the posterior median
        {'scale': 3.2}
        """
        return pd.Series(self._estimates(self._parameters, loss)[0][0], self.params.index)

    def _check_forecast(self, loss: Any) -> None:
        read_loss(loss)
        self._points("forecasts")

    def _mixture(self, units: Outlasting, alpha: float, draws: int) -> Mixture:
        return over_draws(units, self._problem.layout, self._evenly("forecasts", draws))

    @np.errstate(all="ignore")
    def _futures(
        self, spared: Average, units: float, alpha: float, draws: int, loss: Any
    ) -> Iterator[Futures]:
        theta = self._evenly("forecasts", draws)
        for i in range(len(spared.points)):
            horizon = Horizon(spared.part(slice(i, i + 1)), units)
            sizes, chances = horizon.grouped(self._problem.layout, theta)
            estimate = read_loss(loss)._from_draws(chances @ sizes, np.full(draws, 1 / draws))
            yield Futures(float(estimate), sizes, chances)

    def _plausible(self) -> tuple[Array, Array]:
        return self._points("frailties").theta[0], self.weights

    def _draw_theta(self, size: int, rng: np.random.Generator) -> Array:
        points = self._points("sample_params")
        theta = points.theta[0]
        if points.chains and size <= len(theta):
            return rng.choice(theta, size, replace=False)
        return rng.choice(theta, size, p=self.weights)

    def _interval_labels(self, alpha: float, method: str | None) -> list[str]:
        if method == "equal-tailed":
            return super()._interval_labels(alpha, method)
        return [f"[{100 * (1 - alpha):g}% HPD", f"{100 * (1 - alpha):g}% HPD]"]

    def plot_trace(self, name: Any = None, ax: Any = None) -> Any:
        """Draw the chains against the step, with a panel for each parameter.

        Parameters
        ----------
        name : str or list of str, optional
            The parameters. The default is all.
        ax : Axes or sequence of Axes, optional
            Where to draw. Several parameters on a single Axes divide it between them.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on; an array of them if several were given or made.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
        >>> post.plot_trace("c").get_xlabel()
        'Step'
        """
        return posterior_plots.trace(self, name, ax)

    def plot_posterior(self, name: Any = None, ax: Any = None, *, alpha: float = 0.05) -> Any:
        """Draw the marginal densities with their means and HPD intervals.

        Parameters
        ----------
        name, ax
            As for `plot_trace`.
        alpha : float
            One minus the probability of the shaded intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The Axes drawn on; an array of them if several were given or made.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> post = Weibull(datasets.load_relief_times()["time"]).fit_bayes(seed=1)
        >>> post.plot_posterior("c").get_xlabel()
        'c'
        """
        return posterior_plots.densities(self, name, ax, alpha)

    def __reduce__(self) -> tuple[Any, ...]:
        layout = self._problem.layout
        answer = _transform(self._answer.stored(), layout.transform)
        state = {"model": self._origin.stored(), "answer": answer}
        state |= {"method": self.method, "priors": self.priors, "defaults": self._defaults}
        return storage.reduce(
            "Bayesian result", state | {"notes": self._notes, "converged": self.converged}
        )

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> BayesResults:
        origin = state.pop("model")
        likelihood = origin.problem.likelihood
        given = {k: prior for k, prior in state["priors"].items() if k not in state["defaults"]}
        stored = _transform(state["answer"], np.linalg.inv(likelihood.layout.transform))
        state["answer"] = METHODS[state["method"]].answer.restored(likelihood, given, **stored)
        return cls(origin, **state)


def _unbounded(likelihood: Likelihood, defaults: list[str]) -> list[str]:
    """Return a note if a default prior, and not the data, is all that bounds the scale."""
    layout = likelihood.layout
    rows = likelihood.rows
    loose = np.zeros(layout.size, bool)
    live = rows.count[0] > 0
    word = layout.component_word
    if rows.right[0, live].all() or not rows.lower[0, live].any():
        loose[layout.of_role(SCALE)] = True
        units = "The data bound the life on one side only"
    else:
        onward = separation(likelihood, np.ones(1, bool)).onward
        loose = significant_signs(onward, layout)[0] != 0
        units = "Some group has no failures"
        units = units.replace("group", f"{word} or group") if word else units
    names = [
        name for name, free in zip(layout.names, loose, strict=True) if free and name in defaults
    ]
    if not names:
        return []
    units = "There are no failures" if not rows.failures[0] else units
    return [
        f"{units}, so the default prior of {', '.join(names)}, which is centred on the observed "
        "times, is all that bounds the answer: it claims more than the data can. Give your own."
    ]


def _transform(answer: dict[str, Any], matrix: Array) -> dict[str, Any]:
    """Change coordinates. Stored points are coefficients and logarithms, whatever `theta` is."""
    changed = answer | {
        name: answer[name] @ matrix.T for name in ("theta", "shift") if name in answer
    }
    return changed | {"cov": matrix @ answer["cov"] @ matrix.T} if "cov" in answer else changed
