"""The interface that maximum-likelihood and Bayesian results share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import check_alpha, read_points, read_seed
from burrmodels.censoring.life_test import LifeTest
from burrmodels.exceptions import check_choice, warn
from burrmodels.families.distribution import freeze
from burrmodels.inference import prediction
from burrmodels.inference.hidden import hidden_hazard, rests_on_hidden
from burrmodels.inference.intervals import Table
from burrmodels.inference.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    OfTheLaw,
    Parameters,
    Quantile,
    Quantities,
    Reliability,
)
from burrmodels.results import plots, storage
from burrmodels.results.refits import read_replications
from burrmodels.results.summary import Block, LifetimeSummary

_COLUMNS = ("estimate", "std_err", "lower", "upper")


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


def name_index(names: tuple[str, ...]) -> pd.Index:
    """Return a fresh index of names. Building one anew costs a tenth of a small fit."""
    return _index(names).view()


class SharedResults(ABC):
    """Members with the same shapes and labels on `LifetimeResults` and `BayesResults`."""

    model: Any
    params: pd.Series
    nobs: float
    llf: float
    converged: bool

    #: The keywords that tables take beyond `exog`, `alpha` and `method`.
    _OPTIONS: tuple[str, ...]

    @abstractmethod
    def _table(self, quantities: Quantities, alpha: float, method: Any, **options: Any) -> Table:
        """Return estimates and intervals, as a batch of one."""

    @abstractmethod
    def _estimate(self, quantities: Quantities) -> Array:
        """Return the estimates alone."""

    @abstractmethod
    def _law(self) -> tuple[Any, Array]:
        """Return the layout and `theta` of the fitted law."""

    @abstractmethod
    def _ensemble(self, replications: int, rng: np.random.Generator) -> prediction.Ensemble:
        """Return laws that together carry the uncertainty in the parameters."""

    @abstractmethod
    def _describe(self, alpha: float) -> tuple[str, dict[str, Any], pd.DataFrame, list[str]]:
        """Return the summary's method, its facts, its table of parameters, and its notes."""

    def _interval_labels(self, alpha: float) -> list[str]:
        """Return the headings of an interval's two ends."""
        return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]

    def _frame(
        self, quantities: Quantities, index: pd.Index, alpha: float, method: Any, options: Mapping
    ) -> pd.DataFrame:
        for keyword in options:
            others = () if isinstance(quantities, Parameters) else ("exog",)
            check_choice(
                "Unexpected keyword", keyword, (*others, "alpha", "method", *self._OPTIONS)
            )
        if not len(index):
            return pd.DataFrame(index=index, columns=list(_COLUMNS), dtype=float)
        table = self._table(quantities, check_alpha(alpha), method, **options)
        frame = pd.DataFrame({name: getattr(table, name)[0] for name in _COLUMNS}, index=index)
        if table.failed is not None:
            frame.attrs.update(failed=table.failed, at_limit=table.at_limit)
        return frame

    def _of_law(
        self,
        kind: type[OfTheLaw],
        points: Array,
        exog: Any,
        alpha: float,
        method: Any,
        options: Mapping,
    ) -> pd.DataFrame:
        matrix, labels = self.model._covariates(exog)
        index = pd.Index(points, name=kind.label) if kind.label else pd.RangeIndex(1)
        if labels is not None and kind.label:
            rows = labels.to_flat_index().repeat(len(points))
            index = pd.MultiIndex.from_arrays(
                [rows, np.tile(points, len(labels))], names=["row", kind.label]
            )
        elif labels is not None:
            index = labels
        if matrix is not None:
            points, matrix = np.tile(points, len(matrix)), np.repeat(matrix, len(points), axis=0)
        quantities = kind(points, matrix)
        table = self._frame(quantities, index, alpha, method, options)
        self._warn_if_hidden(quantities)
        return table

    def _warn_if_hidden(self, quantities: OfTheLaw) -> None:
        rows, law = self.model._data.rows, self._law()
        hidden = hidden_hazard(*law, rows)
        if hidden and rests_on_hidden(*law, hidden, quantities):
            first = rows.entry[rows.count > 0].min()
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{-100 * np.expm1(-hidden):.3g}% of all units before the earliest entry, where "
                f"none could be seen. For the units that reach entry, pass given={first:g}."
            )

    def conf_int(
        self, alpha: float = 0.05, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Return intervals for the parameters, in the columns 0 and 1.

        The arguments are those of `reliability`. The default `method` is "wald" for maximum
        likelihood, and "hpd" for a posterior.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().conf_int(method="profile").round(2)
                  0     1
        c      3.57  7.09
        scale  0.81  0.97
        """
        frame = self._frame(
            Parameters.of(self.model._layout), self.params.index, alpha, method, options
        )
        return frame[["lower", "upper"]].set_axis([0, 1], axis=1)

    def reliability(
        self,
        t: Any,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the probability of surviving beyond each time.

        Parameters
        ----------
        t : float or array_like
            The times.
        exog : DataFrame, mapping or array_like, optional
            Covariates; for a formula, its variables. The default is the model's own rows.
        alpha : float
            One minus the level of the intervals.
        method : str, optional
            For maximum likelihood "transformed", "wald", "profile", "bootstrap" or "calibrated".
            The default is "transformed", but "profile" at a limit and wherever an end would
            otherwise rise with time. For a posterior "hpd" (the default) or "equal-tailed".
        **options
            `replications` and `seed` for "bootstrap" and "calibrated"; `loss` for a posterior.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.
            After refits, `attrs` counts those that `failed` and those `at_limit`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().reliability(0.6).round(3)
              estimate  std_err  lower  upper
        time
        0.6      0.878    0.055  0.723  0.952
        """
        return self._of_law(Reliability, read_points("t", t).values, exog, alpha, method, options)

    def hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the failure rate at each time. See `reliability` for the arguments."""
        times = read_points("t", t)
        times.refuse(np.isinf(times.values), "is infinite", "Give finite times.")
        return self._of_law(Hazard, times.values, exog, alpha, method, options)

    def cumulative_hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return -log(reliability) at each time. See `reliability` for the arguments."""
        return self._of_law(
            CumulativeHazard, read_points("t", t).values, exog, alpha, method, options
        )

    def quantile(
        self,
        p: Any,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the time by which each share `p` has failed. See `reliability` for the rest."""
        return self._of_law(Quantile, read_points("p", p, 1.0).values, exog, alpha, method, options)

    def mean_life(
        self, *, exog: Any = None, alpha: float = 0.05, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Return the mean, or inf if it does not exist. See `reliability` for the arguments."""
        return self._of_law(MeanLife, np.zeros(1), exog, alpha, method, options)

    def predict(self, exog: Any = None, which: str = "median") -> pd.Series:
        """Return the "median" or "mean" life for each row of `exog`, or else of the data."""
        lives, labels = self.model._lives(exog, which)
        self._warn_if_hidden(lives)
        return pd.Series(self._estimate(lives) + np.zeros(len(labels)), labels, name=which)

    def get_distribution(self, exog: Any = None) -> Any:
        """Return the fitted law as a frozen SciPy one, with a scale for each row of `exog`."""
        layout, theta = self._law()
        self._warn_if_hidden(MeanLife(np.zeros(1)))
        return freeze(layout.family, layout.lifetime(theta, self.model._covariates(exog)[0]))

    def _forecaster(self, replications: int, seed: Seed) -> prediction.Forecaster:
        rng = read_seed(seed)
        ensemble = self._ensemble(read_replications(replications, 19), rng)
        return prediction.Forecaster(ensemble, self.model._data.rows, rng)

    def predict_censored(
        self, alpha: float = 0.05, *, replications: int = 1999, seed: Seed = 0
    ) -> pd.DataFrame:
        """Predict when a unit of each right-censored row will fail.

        Parameters
        ----------
        alpha : float
            One minus the level of the prediction intervals.
        replications : int
            How many refits, or posterior draws, carry the uncertainty in the parameters.
        seed : int or Generator, optional
            The source of randomness. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            `time` and `count` of the row, and the `median, lower, upper` failure time.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull
        >>> res = Weibull([1.1, 1.9, 2.4, 3.0], censoring=TypeII(10, 4)).fit()
        >>> res.predict_censored()[["time", "count"]]
           time  count
        4   3.0      6
        """
        alpha, rows, labels = check_alpha(alpha), self.model._data.rows, self.model._data.labels
        forecaster = self._forecaster(replications, seed)
        at = forecaster.positions
        count = rows.count[0, at]
        table = {
            "time": rows.lower[0, at],
            "count": count if (count % 1).any() else count.astype(int),
        }
        for name, p in (("median", 0.5), ("lower", alpha / 2), ("upper", 1 - alpha / 2)):
            table[name] = forecaster.quantile(p)
        per_unit = labels is not None and not isinstance(self.model.censoring, LifeTest)
        return pd.DataFrame(table, index=labels[at] if per_unit else at)

    def forecast_failures(
        self, until: Any, alpha: float = 0.05, *, replications: int = 1999, seed: Seed = 0
    ) -> pd.DataFrame:
        """Forecast how many of the right-censored units fail by each time in `until`.

        Each unit counts from the time at which it was last seen. See `predict_censored` for the
        other arguments.

        Returns
        -------
        DataFrame
            The expected number `estimate`, and the whole numbers `lower` and `upper`.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull
        >>> res = Weibull([1.1, 1.9, 2.4, 3.0], censoring=TypeII(10, 4)).fit()
        >>> res.forecast_failures(until=3.0)
               estimate  lower  upper
        until
        3.0         0.0      0      0
        """
        times, alpha = read_points("until", until).values, check_alpha(alpha)
        forecaster = self._forecaster(replications, seed)
        found = [forecaster.count(time, alpha) for time in times]
        return pd.DataFrame(found, pd.Index(times, name="until"), ["estimate", "lower", "upper"])

    def summary(self, alpha: float = 0.05, times: Any = None) -> LifetimeSummary:
        """Return a statsmodels `Summary`, which prints as text, HTML or LaTeX.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.
        times : array_like, optional
            Times at which to show reliability and hazard too, at the covariates' means.
        """
        model, rows = self.model, self.model._data.rows
        method, facts, estimates, notes = self._describe(check_alpha(alpha))
        about = {"Dep. Variable": model.endog_names, "Family": model.family.name}
        about |= {"Censoring": type(model.censoring).__name__, "Method": method}
        about |= {"Units": f"{self.nobs:.12g}", "Failures": f"{rows.failures[0]:.12g}"}
        if model.n_dropped:
            about["Rows dropped"] = model.n_dropped
        title = f"{type(model).__name__} Results"
        blocks = [Block.of_facts(title, about, facts), Block.of_frame(estimates)]
        setup = [f"Plan: {model.censoring!r}"] if isinstance(model.censoring, LifeTest) else []
        if model.fixed:
            setup.append("Fixed: " + ", ".join(f"{k} = {v:g}" for k, v in model.fixed.items()))
        if rows.entry is not None:
            setup.append(f"Left-truncated: {(rows.count * (rows.entry > 0)).sum():.12g} units")
        if rows.exog is not None:
            setup.append("Coefficients act on log(scale): a positive one lengthens life.")
        if times is not None:
            typical = None if rows.exog is None else rows.count @ rows.exog / rows.units
            for name in ("reliability", "hazard"):
                frame = getattr(self, name)(times, exog=typical, alpha=alpha)
                frame.index = [f"{name}({t:g})" for t in frame.index.get_level_values("time")]
                frame.columns = ["estimate", "std err", *self._interval_labels(alpha)]
                blocks.append(Block.of_frame(frame))
            if typical is not None:
                setup.append("Reliability and hazard are at the means of the covariates.")
        return LifetimeSummary(blocks, [*setup, *notes])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.5g}" for name, value in self.params.items())
        state = getattr(self, "boundary", None)
        note = f", boundary={state!r}" if state else "" if self.converged else ", not converged"
        kind = f"{type(self).__name__} of {type(self.model).__name__}"
        return f"<{kind}: {values}, llf={self.llf:.6g}{note}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def plot_reliability(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw reliability with its band over the Kaplan-Meier or Turnbull steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        times : array_like, optional
            Where to evaluate. The default spans the data.
        exog : DataFrame, mapping or array_like, optional
            One curve is drawn for each row. The default is the covariates' means.
        alpha, **options
            As for `reliability`, `method` included.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().plot_reliability().get_ylabel()
        'Reliability'
        """
        return plots.curve(self, "reliability", ax, times, exog, alpha, options)

    def plot_hazard(
        self,
        ax: Any = None,
        *,
        times: Any = None,
        exog: Any = None,
        alpha: float = 0.05,
        **options: Any,
    ) -> Any:
        """Draw the hazard with its band. See `plot_reliability` for the arguments."""
        return plots.curve(self, "hazard", ax, times, exog, alpha, options)

    def plot_probability(self, ax: Any = None) -> Any:
        """Draw the data on the fitted law's probability paper, where a good fit is straight."""
        return plots.probability(self, ax)

    def save(self, path: Any) -> None:
        """Write the result, with its data, to a file that `burrmodels.load` reads.

        The file is replaced whole or not at all. It is a pickle: open only files that you trust.
        """
        storage.write(self, path)


def load(path: Any) -> Any:
    """Open a result written by `save`.

    Parameters
    ----------
    path : path-like or binary file
        The file. It is a pickle, which can run any code: open only files that you trust.

    Returns
    -------
    LifetimeResults or BayesResults

    Examples
    --------
    >>> import io
    >>> from burrmodels import Weibull, load
    >>> res, file = Weibull([1.2, 0.7, 2.5]).fit(), io.BytesIO()
    >>> res.save(file)
    >>> load(io.BytesIO(file.getvalue())).llf == res.llf
    True
    """
    found = storage.read(path)
    if not isinstance(found, SharedResults):
        raise ValueError(
            f"{str(path)!r} holds a {type(found).__name__}, not a result. "
            "Give a file written by a result's save method."
        )
    return found
