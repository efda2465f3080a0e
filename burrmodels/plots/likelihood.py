"""Pictures of the likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from burrmodels.censoring.inputs import check_alpha
from burrmodels.exceptions import check_choice
from burrmodels.plots.canvas import axes, finish, log_axis, plain
from burrmodels.plots.fitted import Maximum
from burrmodels.problem.problem import slopes
from burrmodels.quantities.base import Parameters
from burrmodels.questions.profile import curve
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.profile.surface import surface

_LEVELS = np.array([0.999, 0.95, 0.5])
_WIDTHS = [0.7, 1.5, 0.7]
# The points along each axis: with two parameters, and where each point needs a search.
_FINE = 81
_COARSE = 31
# The picture spans the parameters' own intervals at this normal cut-off.
_SPAN = 3.9


def _telling(results: Maximum) -> list[str]:
    """Return the free parameters, with slopes first and intercepts last."""
    layout = results._problem.layout
    varying = slopes(results._problem)
    finite = np.isfinite(results.params) | (not varying)
    return sorted(
        layout.names,
        key=lambda name: (
            not finite[name],
            name not in varying,
            name in layout.coefficients and name not in varying,
        ),
    )


def profile(results: Maximum, name: str | None, ax: Any, alpha: float) -> Any:
    """Draw one parameter's profile, with the height that bounds its interval."""
    name = _telling(results)[0] if name is None else name
    drop = stats.chi2.isf(check_alpha(alpha), 1) / 2
    table = results.profile(name)
    ax = axes(ax)
    cut = results._fit.llf[0] - drop * results._design_effect(name)
    ax.plot(table["value"], table["llf"], label="Profile")
    ax.axhline(cut, color="0.4", ls="--", lw=1, label=f"{100 * (1 - alpha):g}% cut-off")
    if table["value"].min() <= results.params[name] <= table["value"].max():
        ax.plot(results.params[name], results._fit.llf[0], "ko", label="Estimate")
    else:
        ax.axhline(results._fit.llf[0], color="k", ls=":", lw=1, label="Supremum")
    if name not in results._problem.layout.coefficients:
        log_axis(ax, "x")
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, name, f"Profile log-{results._fit.objective}", "lower center")


def contours(results: Maximum, x: str | None, y: str | None, ax: Any) -> Any:
    """Draw contours in two parameters, and the curves on which each score is zero."""
    layout = results._problem.layout
    names = list(results.params.index)
    if len(names) < 2:
        raise ValueError("plot_likelihood needs two free parameters. For one, use plot_profile.")
    x = next(name for name in _telling(results) if name != y) if x is None else x
    y = next(name for name in _telling(results) if name != x) if y is None else y
    check_choice("x", x, names)
    check_choice("y", y, [name for name in names if name != x])
    results._require_supremum("plot_likelihood")
    results._problem.refuse_sampling_weights("plot_likelihood", "Use plot_profile.")
    fit = results._fit
    pair = [names.index(x), names.index(y)]
    size = _FINE if len(names) == 2 else _COARSE
    first, second = (Profile(fit, Parameters.of(layout, [i])) for i in pair)
    path = curve.curve(first, curve.grid(first, _SPAN, size))[1]
    targets, llf, scores = surface(fit, layout.transform[pair], path, curve.grid(second, _SPAN, 2))
    grid = Parameters.of(layout, pair).natural(targets).T.reshape(2, size, size)

    ax = axes(ax)
    heights = results._fit.llf[0] - stats.chi2.ppf(_LEVELS, 2) / 2
    logged = [axis for name, axis in ((x, "x"), (y, "y")) if name not in layout.coefficients]
    ax.set(**{f"{axis}scale": "log" for axis in logged})
    llf = np.ma.masked_invalid(llf).reshape(size, size)
    ax.contour(*grid, llf, heights, colors="0.5", linewidths=_WIDTHS, linestyles="solid")
    levels = ", ".join(f"{100 * level:g}%" for level in _LEVELS[::-1])
    ax.plot([], [], color="0.5", lw=0.8, label=f"Regions: {levels}")
    # Along a level ridge, a climb leaves more of a score than there is to draw.
    zeros = zip((x, y), scores.T, ("C0", "C1"), strict=True)
    for name, score, colour in zeros if results.converged or len(names) == 2 else ():
        # Beyond the regions the other parameters were not climbed to the end.
        score = np.ma.masked_invalid(score).reshape(size, size)
        far = (llf < heights[0]) & (len(names) > 2)
        ax.contour(*grid, np.ma.masked_where(far, score), [0.0], colors=colour)
        ax.plot([], [], color=colour, label=f"Zero score for {plain(name)}")
    if results.converged:
        ax.plot(*results.params[[x, y]], "ko", label="Estimate")
    for axis in logged:
        log_axis(ax, axis)
    return finish(ax, x, y)
