"""Pictures of the likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from burrmodels.censoring.inputs import check_alpha
from burrmodels.exceptions import check_choice
from burrmodels.quantities.base import Parameters
from burrmodels.questions.profile import Profiler
from burrmodels.results.plots import axes, finish, log_ticks, plain

if TYPE_CHECKING:
    from burrmodels.results.lifetime import LifetimeResults

_LEVELS = np.array([0.999, 0.99, 0.95, 0.8, 0.5])
_GRID = 81


def profile(results: LifetimeResults, name: str | None, ax: Any, alpha: float) -> Any:
    """Draw one parameter's profile, with the height that bounds its interval."""
    name = results.params.index[0] if name is None else name
    cut = results.llf - stats.chi2.isf(check_alpha(alpha), 1) / 2
    table, ax = results.profile(name), axes(ax)
    ax.plot(table["value"], table["llf"], label="Profile")
    ax.axhline(cut, color="0.4", ls="--", lw=1, label=f"{100 * (1 - alpha):g}% cut-off")
    if table["value"].min() <= results.params[name] <= table["value"].max():
        ax.plot(results.params[name], results.llf, "ko", label="Estimate")
    else:
        ax.axhline(results.llf, color="k", ls=":", lw=1, label="Supremum")
    if name not in results._problem.layout.coefficients:
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    return finish(ax, name, "Profile log-likelihood")


def contours(results: LifetimeResults, x: str | None, y: str | None, ax: Any) -> Any:
    """Draw contours in two parameters, and the curves on which each score is zero."""
    layout, names = results._problem.layout, list(results.params.index)
    if len(names) < 2:
        raise ValueError("plot_likelihood needs two free parameters. For one, use plot_profile.")
    x = next(name for name in names if name != y) if x is None else x
    y = next(name for name in names if name != x) if y is None else y
    check_choice("x", x, names)
    check_choice("y", y, [name for name in names if name != x])
    results._require_supremum("plot_likelihood")
    fit, pair = results._fit, [names.index(x), names.index(y)]
    parameters = Parameters.of(layout, pair)
    centre = layout.to_linear(Profiler(fit, parameters).inner)
    if len(names) == 2 or not results.converged:
        spans = [Profiler(fit, Parameters.of(layout, [i])).span(3.9, _GRID) for i in pair]
    else:
        # With the others held, the region is far smaller than the profile intervals.
        inverse = np.linalg.inv(layout.transform)
        information = -(inverse.T @ fit.hessian[0] @ inverse)[np.ix_(pair, pair)]
        errors = np.sqrt(np.diag(np.linalg.inv(information)))
        spans = list(centre[0, pair, None] + errors[:, None] * np.linspace(-4.5, 4.5, _GRID))
    linear = np.repeat(centre, _GRID**2, axis=0)
    linear[:, pair] = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2)
    llf, gradient, _ = fit.likelihood.derivatives(layout.from_linear(linear))
    scores = (gradient @ np.linalg.inv(layout.transform))[:, pair]
    grid = parameters.natural(linear[:, pair]).T.reshape(2, _GRID, _GRID)
    ax, heights = axes(ax), results.llf - stats.chi2.ppf(_LEVELS, 2) / 2
    surface = np.ma.masked_invalid(llf).reshape(_GRID, _GRID)
    for name, axis in ((x, "x"), (y, "y")):
        if name not in layout.coefficients:
            ax.set(**{f"{axis}scale": "log"})
    lines = ax.contour(*grid, surface, heights, colors="0.5", linewidths=0.8, linestyles="solid")
    # With further parameters held, a contour is narrower than a region, and has no level.
    held = [plain(name) for name in names if name not in (x, y)]
    marks = (
        [f"{results.llf - h:.1f}" for h in heights] if held else [f"{100 * p:g}%" for p in _LEVELS]
    )
    ax.clabel(lines, fmt=dict(zip(heights, marks, strict=True)), fontsize=7)
    others = held[0] if len(held) == 1 else "the others"
    label = f"Drop in log-likelihood, slice with {others} held" if held else "Likelihood regions"
    ax.plot([], [], color="0.5", lw=0.8, label=label)
    for name, score, colour in zip((x, y), scores.T, ("C0", "C1"), strict=True):
        ax.contour(*grid, np.ma.masked_invalid(score).reshape(_GRID, _GRID), [0.0], colors=colour)
        ax.plot([], [], color=colour, label=f"Zero score for {plain(name)}")
    if results.converged:
        ax.plot(*results.params[[x, y]], "ko", label="Estimate")
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            log_ticks(axis)
    return finish(ax, x, y)
