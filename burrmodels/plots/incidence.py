"""Each cause's cumulative incidence, over the estimate from the data."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.base import Lifetime
from burrmodels.plots import canvas
from burrmodels.plots.curves import Picture, Request, draw_data
from burrmodels.plots.empirical import falls
from burrmodels.plots.fitted import Fitted


def aalen_johansen(rows: Rows, fitted: Lifetime, causes: int) -> tuple[Array, Array]:
    """Return the times of failure, and each cause's cumulative incidence, shape (causes, m).

    Masking is independent of the cause, so each labelled failure also stands for masked ones.
    """
    time, before, after = falls(rows, fitted)
    failed = np.flatnonzero(~rows.right[0] & (rows.count[0] > 0))
    count = rows.count[0, failed]
    cause = np.asarray(rows.component)[0, failed]
    counts = np.zeros((causes + 1, len(time) + 1))
    np.add.at(counts, (cause, np.searchsorted(time, rows.upper[0, failed])), count)
    labelled = count[cause >= 0].sum() / count.sum()
    shares = counts[:causes, :-1] / np.maximum(counts[:, :-1].sum(axis=0), np.finfo(float).tiny)
    return time, np.cumsum((before - after) * shares / labelled, axis=1)


@np.errstate(all="ignore")
def incidence(results: Fitted, ax: Any, request: Request) -> Any:
    """Draw each cause's cumulative incidence over Aalen and Johansen's estimate."""
    labels = list(results._problem.layout.labels)
    if not results._problem.layout.labelled:
        raise ValueError("plot_incidence needs a model with cause=. Use plot_reliability.")
    picture = Picture(results, request)
    ax = canvas.axes(ax)
    entry = None
    top = 0.0
    for number in picture.problem.data.structure.numbers(picture.chosen) or range(len(labels)):
        for curve in picture.curves("cumulative_incidence", labels[number]):
            name = ", ".join(filter(None, (f"cause = {labels[number]}", curve.name)))
            colour = picture.draw(ax, curve._replace(name=name))
            top = max(top, curve.table["upper"].max())
            if (subject := curve.subject) is not None:
                x, y = aalen_johansen(subject.rows, subject.fitted, len(labels))
                y = y[number]
                if not subject.counted:
                    x = np.concatenate([[picture.start], x, [subject.rows.lower.max()]])
                    y = np.concatenate([[0.0], y, y[-1:] if len(y) else [0.0]])
                entry = draw_data(ax, subject, x, y, colour, None)
                entry = {**entry, "label": picture.data_label(subject, "Aalen-Johansen")}
                top = y.max(initial=top)
    ax.set_ylim(0, min(1.05 * top, 1.02) or 1.0)
    return picture.finish(ax, "Cumulative incidence", entry, "upper left")
