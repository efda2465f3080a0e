"""Pictures of a posterior."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from burrmodels.exceptions import check_choice
from burrmodels.families.links import LOG
from burrmodels.plots.canvas import label, log_axis, panels, percent, shared_legend, visible
from burrmodels.plots.fitted import Sampled

# A parameter whose draws span more than this ratio is drawn on a log axis.
_WIDE = 30.0
# The most letters in a name that stands beside a panel.
_LONG = 16
# The most draws behind a density.
_DRAWS = 10_000


def _names(results: Sampled, name: Any) -> list[str]:
    names = list(results.params.index if name is None else np.atleast_1d(name))
    for each in names:
        check_choice("name", each, results.params.index)
    return names


def trace(results: Sampled, name: Any, ax: Any) -> Any:
    """Draw up to four chains of each parameter."""
    points = results._points("plot_trace", chains=True)
    names = _names(results, name)
    drawn, returned = panels(ax, len(names))
    word = "Walker" if results.method == "emcee" else "Chain"
    for each, panel in zip(names, drawn, strict=True):
        chains = points.by_chain(results.draws[each].to_numpy())[:, :4]
        for number, chain in enumerate(chains.T, 1):
            panel.plot(chain, lw=0.6, alpha=0.8, label=f"{word} {number}")
        panel.margins(x=0)
        if points.layout.parameters[each] is LOG and chains.max() > _WIDE * chains.min():
            log_axis(panel, "y")
        # A long name has no room beside a low panel.
        long = max(map(len, names)) > _LONG
        label(panel, "Step", "" if long else each)
        panel.set_title(visible(each) if long else "", fontsize="medium")
    shared_legend(drawn, ax is None)
    return returned


def densities(results: Sampled, name: Any, ax: Any, alpha: float) -> Any:
    """Draw each parameter's density: a kernel estimate, made on the scale of its link."""
    points = results._points("plot_posterior")
    names = _names(results, name)
    intervals = results.conf_int(alpha)
    layout = points.layout
    linear = layout.to_linear(results._evenly("plot_posterior", min(points.theta.shape[1], _DRAWS)))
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
        logged = link is LOG and high - low > np.log(_WIDE)
        x, density = link.natural(x), density if logged else density / link.slope(x)
        inside = (x >= intervals.loc[each, 0]) & (x <= intervals.loc[each, 1])
        panel.plot(x, density, label="Posterior")
        panel.fill_between(x, density, where=inside, alpha=0.2, lw=0, label=f"{percent(alpha)} HPD")
        panel.axvline(results.params[each], color="0.2", ls="--", lw=1, label="Mean")
        panel.set_ylim(bottom=0)
        if logged:
            log_axis(panel, "x")
        else:
            panel.locator_params("x", nbins=4)
        label(panel, each, "Density of the logarithm" if logged else "Density")
    shared_legend(drawn, ax is None)
    return returned
