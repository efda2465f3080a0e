"""Pictures of a posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from burrmodels.exceptions import check_choice
from burrmodels.results.plots import finish, log_ticks, panels

if TYPE_CHECKING:
    from burrmodels.results.bayes import BayesResults


def _names(results: BayesResults, name: Any) -> list[str]:
    names = list(results.params.index if name is None else np.atleast_1d(name))
    for each in names:
        check_choice("name", each, results.params.index)
    return names


def trace(results: BayesResults, name: Any, ax: Any) -> Any:
    """Draw up to four chains of each parameter."""
    points, names = results._points("plot_trace", chains=True), _names(results, name)
    drawn, returned = panels(ax, len(names))
    word = "Walker" if results.method == "emcee" else "Chain"
    for each, panel in zip(names, drawn, strict=True):
        chains = points.by_chain(results.draws[each].to_numpy())[:, :4]
        for number, chain in enumerate(chains.T, 1):
            panel.plot(chain, lw=0.6, alpha=0.8, label=f"{word} {number}")
        if chains.min() > 0 and chains.max() > 30 * chains.min():
            panel.set_yscale("log")
            log_ticks(panel.yaxis)
        panel.margins(x=0, y=0.25)
        finish(panel, "Step", each, ncols=4, loc="upper center")
    return returned


def densities(results: BayesResults, name: Any, ax: Any, alpha: float) -> Any:
    """Draw each parameter's density: a kernel estimate, made on the scale of its link."""
    points, names = results._points("plot_posterior"), _names(results, name)
    intervals, layout = results.conf_int(alpha), points.layout
    linear = layout.to_linear(results._evenly("plot_posterior", 2000))
    drawn, returned = panels(ax, len(names))
    for each, panel in zip(names, drawn, strict=True):
        position = layout.names.index(each)
        values = linear[:, position]
        if np.ptp(values) == 0:
            raise ValueError(
                f"Every draw of {each} is the same, so it has no density. Raise draws."
            )
        low, high = np.quantile(values, [0.001, 0.995])
        x = np.linspace(low - 0.1 * (high - low), high + 0.03 * (high - low), 300)
        density = stats.gaussian_kde(values)(x)
        link = layout.parameters[each]
        x, density = link.natural(x), density / link.slope(x)
        inside = (x >= intervals.loc[each, 0]) & (x <= intervals.loc[each, 1])
        panel.plot(x, density, label="Posterior")
        panel.fill_between(
            x, density, where=inside, alpha=0.2, lw=0, label=f"{100 * (1 - alpha):g}% HPD"
        )
        panel.axvline(results.params[each], color="0.2", ls="--", lw=1, label="Mean")
        panel.set_ylim(bottom=0)
        finish(panel, each, "Density")
    return returned
