"""A forest plot of time ratios."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from burrmodels.plots import canvas


def coefficients(table: pd.DataFrame, ax: Any, alpha: float, side: str, of_some: bool) -> Any:
    """Draw a table of time ratios, whose intervals leave out `alpha`. An open end is an arrow.

    With `of_some`, the ratios are among the units that ever fail.
    """
    if not len(table):
        raise ValueError(
            "plot_coefficients needs covariates on the scale. Add some to the formula."
        )
    values = table[["estimate", "lower", "upper"]].to_numpy()
    shown = np.append(values[np.isfinite(values) & (values > 0)], 1.0)
    margin = max(shown.max() / shown.min(), 1.1) ** 0.08
    left = shown.min() / margin
    right = shown.max() * margin
    ax = canvas.axes(ax, max(2.0, 1.0 + 0.3 * len(table)))
    y = np.arange(len(table))
    estimate, lower, upper = np.clip(values, left, right).T
    ax.hlines(y, lower, upper, lw=1.5)
    ax.plot(np.where(values[:, 0] == estimate, estimate, np.nan), y, "s", ms=5)
    for ends, edge, arrow in ((lower, left, "<"), (upper, right, ">")):
        # A layout engine would make room for an empty, unclipped line at the figure's corner.
        if (ends == edge).any():
            ax.plot(ends[ends == edge], y[ends == edge], arrow, color="C0", clip_on=False)
    ax.axvline(1.0, color="0.4", ls=":", lw=1)
    ax.set(xscale="log", xlim=(left, right), ylim=(len(table) - 0.5, -0.5))
    ax.set_yticks(y, [canvas.visible(name) for name in table.index])
    # Enough digits to show how far from 1 a ratio is.
    digits = np.clip(2 - np.floor(np.log10(np.abs(values - 1).max(axis=1) + 1e-300)), 3, 7)
    digits = np.nan_to_num(digits, nan=3).astype(int)
    texts = [
        "{} ({} to {})".format(*(canvas.short(x, n) for x in row))
        for row, n in zip(values, digits, strict=True)
    ]
    figures = ax.secondary_yaxis("right")
    figures.set_yticks(y, texts, fontsize="small")
    figures.tick_params(length=0)
    canvas.log_axis(ax, "x")
    ratio = "Time ratio of those that ever fail" if of_some else "Time ratio"
    ends = "interval" if side == "two-sided" else f"{side} bound"
    return canvas.label(ax, f"{ratio}, with its {canvas.percent(alpha)} {ends}", "")
