"""The Lorenz curve, over that of the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from burrmodels.censoring.inputs import check_alpha
from burrmodels.plots import canvas
from burrmodels.plots.fitted import Fitted
from burrmodels.plots.subjects import name_rows, subjects, time_label
from burrmodels.problem.question import ask

# The curve is steepest at the top, where the points lie closest.
_SHARES = np.sin(np.linspace(0.0, np.pi / 2, 26))
_DATA_SHARES = np.linspace(0.05, 0.95, 19)


def lorenz(
    results: Fitted, ax: Any, exog: Any, alpha: float, label: str | None, options: Mapping[str, Any]
) -> Any:
    """Draw the fitted curve with its band, for the data or for each row of `exog`."""
    problem = results._problem
    rows = problem.rows
    varied = subjects(results, None, None)[0].varied
    names = [label or results._law_name + ", at mean covariates" * varied]
    if exog is not None:
        names = name_rows(problem, exog, None, problem.at(exog))
    question = ask(problem, "lorenz", _SHARES, problem.typical if exog is None else exog)
    table = results._band(*question, check_alpha(alpha), options)
    ax = canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color="0.6", lw=1, ls=":", label="Equality")
    for number, name in enumerate(names):
        own = table.iloc[number * len(_SHARES) : (number + 1) * len(_SHARES)]
        (line,) = ax.plot(_SHARES, own["estimate"], label=canvas.plain(name))
        canvas.band(ax, _SHARES, own["lower"], own["upper"], line)
    complete = (rows.exact | (rows.count == 0)).all() and rows.entry is None and rows.until is None
    if complete and exog is None and not (varied or problem.layout.baseline):
        order = np.argsort(rows.lower[0])
        units, total = (
            np.append(0.0, x[0, order].cumsum()) for x in (rows.count, rows.count * rows.lower)
        )
        shares = np.interp(_DATA_SHARES, units / units[-1], total / total[-1])
        ax.plot(_DATA_SHARES, shares, "o", ms=3.5, color=canvas.DARK, label="Data")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ylabel = f"Share of total {time_label(problem)}"
    entries = [canvas.band_entry(ax, alpha)]
    return canvas.finish(ax, "Share of the units, least first", ylabel, "upper left", entries)
