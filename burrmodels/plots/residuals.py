"""The Cox-Snell residuals against the unit exponential: on their own scale, or as a P-P plot."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.censoring.nonparametric import on_hazard_scale, only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.families.weibull import WEIBULL
from burrmodels.lifetimes.plain import Plain
from burrmodels.plots import canvas, empirical
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import split
from burrmodels.simulation.samples import Window

# A failure at the very end of its window has a residual beyond this, which stands for infinity.
_ENDLESS = 1e200


def _as_probability(hazard: Any) -> Array:
    return -np.expm1(-np.asarray(hazard))


def _null_band(rows: Rows, top: float, alpha: float) -> tuple[Array, Array, Array]:
    """Return residuals, and the pointwise range of the estimate of H there if the law is right."""
    grid = np.linspace(0.0, top, 201)
    order = np.argsort(rows.lower[0])
    at_risk = np.append(np.cumsum(rows.count[0, order][::-1])[::-1], 0.0)
    at_risk = at_risk[np.searchsorted(rows.lower[0, order], grid[:-1])]
    error = np.sqrt(np.cumsum(np.diff(grid) / at_risk))
    # A count's square root has nearly one variance, however few it counts.
    root = np.sqrt(grid[1:])
    margin = -ndtri(alpha / 2) * error / (2 * np.sqrt(grid[1:]))
    return grid[1:], np.maximum(root - margin, 0.0) ** 2, (root + margin) ** 2


def _whole_lives(rows: Rows, sampling: Sampling) -> Rows:
    """Add the hazards of each unit's earlier stretches to its last one, which alone then counts."""
    earlier, count = np.zeros((2, *rows.count.shape))
    last = sampling.last
    earlier[:, last] = sampling.total(rows.lower) - rows.lower[:, last]
    count[:, last] = rows.count[:, last]
    return replace(rows, lower=rows.lower + earlier, upper=rows.upper + earlier, count=count)


@np.errstate(all="ignore")
def residuals(results: Fitted, ax: Any, by: Any, alpha: float, probabilities: bool) -> Any:
    """Draw the residuals' estimated cumulative hazard against them, or both as `probabilities`."""
    shown = _as_probability if probabilities else np.asarray
    results._problem.check_residuals()
    rows = results._problem.rows
    (layout, theta) = results._law()
    alpha = check_alpha(alpha)
    clock = Window(layout.lifetime(theta, rows.exog), rows.entry, rows.until)
    rows = on_hazard_scale(replace(rows, entry=None, until=None), clock.cumulative_hazard)
    sampling = results._problem.data.sampling
    if sampling.unit is not None:
        rows = _whole_lives(rows, sampling)
    groups = {empirical.estimator(rows): rows.without_padding()}
    if by is not None:
        parts = {name: rows.select(own) for name, own in split(results, by).items()}
        groups = {name: own.without_padding() for name, own in parts.items() if own.count.any()}
    ax = canvas.axes(ax)
    top = 0.0
    unit = Plain(WEIBULL.law, 0.0, 0.0, ())
    dots = []
    style = empirical.markers(rows) | ({"color": canvas.DARK} if by is None else {})
    for name, own in groups.items():
        residual, survival = empirical.plotting_positions(own, unit)
        finite = residual < _ENDLESS
        points = residual[finite], -np.log(survival[finite])
        dots += ax.plot(*shown(points), label=canvas.plain(name), **style)
        top = max(top, 1.05 * np.max(points, initial=0.0))
    top = top or 1.0
    end = 1.0 if probabilities else top
    colour = None if by is None else canvas.DARK
    (line,) = ax.plot([0, end], [0, end], color=colour, label="Expected", zorder=3)
    entries = []
    if only_right_censored(rows) and not sampling.weighted:
        for own, drawn in zip(groups.values(), dots, strict=True):
            band = _null_band(own, min(top, own.lower.max()), alpha)
            x, lower, upper = shown(band)
            canvas.band(ax, x, lower, upper, line if by is None else drawn)
        entries.append(canvas.band_entry(ax, alpha))
    ax.set(xlim=(0, end), ylim=(0, end))
    labels = "Cox-Snell residual", "Cumulative hazard of the residuals"
    if probabilities:
        labels = "Fitted probability", "Observed probability"
    return canvas.finish(ax, *labels, "upper left", entries)
