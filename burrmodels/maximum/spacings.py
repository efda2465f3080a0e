"""Maximum product of spacings (Cheng and Amin, 1983; Ranneby, 1984).

The m failures cut the time axis into m + 1 gaps. The product of their chances is the likelihood of
one unit failing in each, so the search and every interval serve it as they are. Censored rows keep
their terms (Ng, Luo, Hu and Duan, 2012), and an empty gap between ties becomes a density.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows, in_turn, join
from burrmodels.lifetimes.frailty import FRAILTY
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.shortcuts.hints import Hint
from burrmodels.parameters.layout import Layout


def check_spacings(
    layout: Layout, exog: Array | None, entry: Array | None, until: Array | None
) -> None:
    """Refuse a model whose failures do not all come from one law, seen through one window."""
    needs = "Spacings need failures that share one law"
    if layout.labels or layout.censor is not None or FRAILTY in layout.parts:
        raise ValueError(f"{needs}, and cannot go with {layout.additions}. Use maximum likelihood.")
    known = {"exog, ancillary or offset": (exog, 0), "entry": (entry, 1)}
    for argument, (values, axis) in (known | {"right_truncation": (until, 1)}).items():
        if values is not None and (values.min(axis) != values.max(axis)).any():
            raise ValueError(
                f"{needs}, but {argument} varies between the units. Fit each group alone, or use "
                "maximum likelihood."
            )


def gaps(rows: Rows) -> Rows:
    """Return the rows whose likelihood is the product of spacings."""
    timed = rows.exact & (rows.count > 0)
    failures = timed.sum(axis=1, keepdims=True)
    order = np.argsort(np.where(timed, rows.lower, np.inf), axis=1)[:, : max(failures.max(), 1)]
    real = np.arange(order.shape[1]) < failures
    times = np.take_along_axis(rows.lower, order, axis=1)
    repeats = real * (np.take_along_axis(rows.count, order, axis=1) - 1.0)
    first = np.zeros(failures.shape) if rows.entry is None else rows.entry[:, :1]
    last = np.full(failures.shape, np.inf) if rows.until is None else rows.until[:, :1]
    latest = np.take_along_axis(times, np.maximum(failures - 1, 0), axis=1)
    found = join(
        (np.hstack([first, times[:, :-1]]), times, real),
        (latest, last, failures > 0),
        (times, times, repeats),
        (rows.lower, rows.upper, rows.count * ~rows.exact),
    ).without_padding()
    width = found.count.shape[1]
    return replace(
        found,
        entry=None if rows.entry is None else first.repeat(width, axis=1),
        until=None if rows.until is None else last.repeat(width, axis=1),
        exog=None if rows.exog is None else in_turn(rows.exog[:1], width),
    )


def fit_spacings(likelihood: Likelihood, hint: Hint | None = None) -> Fit:
    """Maximise the product of spacings of each sample. The model must pass `check_spacings`."""
    found = fit(Likelihood(likelihood.layout, gaps(likelihood.rows)), hint=hint)
    return replace(found, spaced=likelihood.rows)
