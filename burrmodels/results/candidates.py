"""Several results for the same data: reading them, weighing them, and drawing them together."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.exceptions import InsufficientDataError, check_choice
from burrmodels.questions.nesting import same_observations
from burrmodels.results.lifetime import LifetimeResults
from burrmodels.results.pictures import Pictures

CRITERIA = ("aic", "aicc", "bic", "hqic")
_PLOTS = ("reliability", "cdf", "hazard", "density", "tail")
_LINES = ("-", "--", ":")
# So many colours come before the first is used again, with the next kind of line.
_COLOURS = 10


def criterion_of(res: LifetimeResults, criterion: str) -> float:
    """Return one of `CRITERIA`."""
    check_choice("criterion", criterion, CRITERIA)
    return float(getattr(res, criterion))


def weights_of(scores: pd.Series, criterion: str) -> pd.Series:
    """Return Akaike's weights, which add up to 1."""
    if scores.min() == np.inf:
        raise InsufficientDataError(
            f"There are too few units for the {criterion} of any model. Use criterion='aic'."
        )
    support = np.exp((scores.min() - scores) / 2)
    return support / support.sum()


def read_candidates(results: Any, kind: type = LifetimeResults) -> dict[str, Any]:
    """Return results of this `kind` by name. They must all be of the same data."""
    if isinstance(results, pd.DataFrame) and "result" in results:
        results = results["result"].dropna()
    if isinstance(results, Mapping | pd.Series):
        pairs = [(str(name), res) for name, res in results.items()]
    else:
        listed = results if isinstance(results, list | tuple) else []
        pairs = [(getattr(res, "_name", ""), res) for res in listed]
    if not pairs or not all(isinstance(res, kind) for _, res in pairs):
        raise ValueError(
            "results must be a list or a mapping of results of fit(), or the table from "
            "compare_models."
        )
    named: dict[str, Any] = {}
    for name, res in pairs:
        if not same_observations(res._problem.likelihood, pairs[0][1]._problem.likelihood):
            raise ValueError(
                f"results: {name} was fitted to other data, or under other censoring, than "
                f"{pairs[0][0]}. Fit all to the same rows."
            )
        repeats = sum(other.partition(" (")[0] == name for other in named)
        named[f"{name} ({repeats + 1})" if repeats else name] = res
    return named


def plot_models(results: Any, which: str = "reliability", ax: Any = None, **options: Any) -> Any:
    """Draw several fits over one set of data, without bands.

    Parameters
    ----------
    results : sequence, mapping or DataFrame
        Results for the same data, or the table from `compare_models`. A mapping's keys are the
        legend's texts.
    which : {"reliability", "cdf", "hazard", "density", "tail"}
        The plot of each.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    **options
        Those of that plot, such as `times`.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes drawn on.

    Examples
    --------
    >>> from burrmodels import LogNormal, Weibull, datasets, plot_models
    >>> times = datasets.load_relief_times()["time"]
    >>> ax = plot_models([Weibull(times).fit(), LogNormal(times).fit()], "cdf")
    >>> sorted(text.get_text() for text in ax.get_legend().get_texts())
    ['Kaplan-Meier', 'LogNormal', 'Weibull']
    """
    from matplotlib import rc_context

    check_choice("which", which, _PLOTS)
    if options.get("at_risk"):
        raise ValueError(
            "at_risk would repeat one row for each fit. Give it to one fit's own plot."
        )
    unbanded = {} if which == "density" else {"band": False}
    for number, (name, res) in enumerate(read_candidates(results, Pictures).items()):
        with rc_context({"lines.linestyle": _LINES[number // _COLOURS % len(_LINES)]}):
            ax = getattr(res, f"plot_{which}")(ax, label=name, **unbanded, **options)
    return ax
