"""The average of several fitted models, weighted by an information criterion."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.parameters.averaged import AveragedLayout
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Quantities
from burrmodels.questions.table import Table
from burrmodels.results.candidates import criterion_of, read_candidates, weights_of
from burrmodels.results.elsewhere import Instead
from burrmodels.results.lifetime import LifetimeResults
from burrmodels.results.pictures import Pictures

# A model with less weight than this is left out, or its tail alone could make the mean infinite.
_NO_WEIGHT = 1e-6

_NO_PARAMETERS = "An average of models has no parameters. Ask one of its `results`."


class AveragedResults(Pictures):
    """The mixture of several fitted laws, with the tables and the plots of a single result.

    An estimate is that of the mixture, so a quantile is not the mean of the models' own. An
    interval spans each model's own, whose `alpha` is multiplied by the square root of the odds
    against it: the best model's weight over its own, or their likelihood ratio if that is less.
    `std_err` includes the spread between the models.

    `average_models` makes it. Its tables, from `reliability` to `contrast`, and its plots of the
    law and the residuals take the arguments of those of `LifetimeResults`. It has no parameters:
    ask one of its `results` for `params`, `conf_int`, `time_ratios`, `hazard_ratios`, `derive` or
    `summary`.

    Attributes
    ----------
    weights : Series
        Each model's weight, greatest first.
    results : dict
        Each model's result, under the same names.
    criterion : str
        What the weights come from.

    Examples
    --------
    >>> from burrmodels import LogNormal, Weibull, average_models, datasets
    >>> times = datasets.load_insulating_fluid()["time"]
    >>> average = average_models([Weibull(times).fit(), LogNormal(times).fit()])
    >>> average.quantile(0.5, method="profile").round(1)
         estimate  std_err  lower  upper
    p
    0.5       6.7      2.5    3.0   14.5
    """

    _OPTIONS = LifetimeResults._OPTIONS

    summary = Instead("`weights`, and the summary of each of `results`")
    evaluate = Instead("that of each of `results`")
    save = Instead("pickle, or save each of `results`")

    def __init__(self, results: dict[str, LifetimeResults], criterion: str):
        self.criterion = criterion
        scores = pd.Series({name: criterion_of(res, criterion) for name, res in results.items()})
        weights = weights_of(scores, criterion).sort_values(ascending=False, kind="stable")
        weights = weights.where(weights >= _NO_WEIGHT, 0.0)
        self.weights = (weights / weights.sum()).rename("weight").rename_axis("model")
        self.results = {name: results[name] for name in self.weights.index}
        self._members = [(self.results[k], weight) for k, weight in self.weights.items() if weight]
        best = self._members[0][0]
        self._adopt(best._origin)
        self.converged = True
        laws = [res._law() for res, _ in self._members]
        self._layout = AveragedLayout(laws, np.array([weight for _, weight in self._members]))

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.3f}" for name, weight in self.weights.items())
        return f"<AveragedResults by {self.criterion}: {weights}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return average_models, (self.results, self.criterion)

    @property
    def params(self) -> pd.Series:  # type: ignore[override]
        """Not defined, since each model has its own."""
        raise AttributeError(_NO_PARAMETERS)

    @property
    def _law_name(self) -> str:
        return self._layout.family.name

    _name = _law_name

    def _figures(self) -> tuple[str, pd.Series]:
        return f"Weights by {self.criterion}", self.weights[self.weights > 0]

    def _law(self) -> tuple[Layout, Array]:
        return self._layout, np.zeros((1, 0))

    def conf_int(self, *args: Any, **options: Any) -> NoReturn:
        """Not defined, nor is anything else that is asked of parameters."""
        raise ValueError(_NO_PARAMETERS)

    time_ratios = hazard_ratios = derive = plot_coefficients = conf_int

    def _estimate(self, quantities: Quantities) -> Array:
        return quantities.natural(quantities.link(*self._law()))[0]

    def _odds_against(self, res: Any, weight: float) -> float:
        """A further parameter costs a model weight, but is no evidence that it is false."""
        best: Any = self._members[0][0]
        likelihood_ratio = np.exp(max(best.llf - res.llf, 0.0))
        return min(self._members[0][1] / weight, likelihood_ratio)

    @np.errstate(all="ignore")
    def _table(
        self, quantities: Quantities, alpha: float, method: Any, wanted: Array, **options: Any
    ) -> Table:
        estimate = self._estimate(quantities)[None]
        ends = [estimate, estimate]
        variance = np.zeros(estimate.shape)
        for res, weight in self._members:
            own_alpha = alpha * np.sqrt(self._odds_against(res, weight))
            if own_alpha < 1:
                own = res._table(quantities, own_alpha, method, wanted, **options)
                ends = [np.fmin(ends[0], own.lower), np.fmax(ends[1], own.upper)]
            else:
                own = res._table(quantities, alpha, "wald", wanted)
            # Burnham and Anderson's (2004) unconditional variance.
            miss = np.where(own.estimate == estimate, 0.0, own.estimate - estimate)
            variance += weight * (own.std_err**2 + miss**2)
        methods = np.full(estimate.shape, "averaged", object)
        return Table(estimate, np.sqrt(variance), ends[0], ends[1], methods)


def average_models(results: Any, criterion: str = "aicc") -> AveragedResults:
    """Average fitted models, with weights in proportion to exp(-criterion / 2).

    Parameters
    ----------
    results : sequence, mapping or DataFrame
        Results of `fit` on the same data and covariates, or the table from `compare_models`.
    criterion : {"aicc", "aic", "bic", "hqic"}
        What the weights come from. A table's own `weight` column is not read.

    Returns
    -------
    AveragedResults

    Examples
    --------
    >>> from burrmodels import LogNormal, Weibull, average_models, datasets
    >>> times = datasets.load_insulating_fluid()["time"]
    >>> average = average_models([Weibull(times).fit(), LogNormal(times).fit()])
    >>> average.weights.round(2).to_dict()
    {'Weibull': 0.51, 'LogNormal': 0.49}
    """
    found = read_candidates(results)
    first = next(iter(found.values()))._problem
    if first.layout.labelled:
        word = first.layout.component_word
        raise ValueError(f"average_models cannot go with {word}. Choose a fit by its aic.")
    for name, res in found.items():
        if not res._fit.usable[0] or res._fit.spaced is not None:
            raise ValueError(
                f"results: {name} is no maximum of the likelihood. Refit it with fit()."
            )
        if not res._problem.asks_as(first):
            raise ValueError(
                f"results: {name} has other covariates, rows or conditions than the first. Give "
                "all the same ones, and hold an unwanted coefficient at 0 with `fixed`."
            )
    return AveragedResults(found, criterion)
