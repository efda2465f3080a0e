"""Pearson's chi-squared test of a fit to counts in bands."""

from __future__ import annotations

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.samples import Window

_OTHER_TESTS = "Use statistic='ad', 'cvm' or 'ks'."


def _cells_of(rows: Rows, layout: Layout, theta: Array) -> pd.DataFrame:
    """Return the bands of units that share one law and window, with any gaps as empty bands."""
    entry, until = (None if x is None else x[:, :1] for x in (rows.entry, rows.until))
    first = 0.0 if entry is None else entry.item()
    last = np.inf if until is None else until.item()
    lower, upper = np.clip([rows.lower[0], rows.upper[0]], first, last)
    edges = np.unique([first, *lower, *upper, last])
    cell = np.searchsorted(edges, lower)
    overlapping = np.searchsorted(edges, upper) > cell + 1
    if (overlapping & (rows.count[0] > 0)).any():
        row = np.argmax(overlapping & (rows.count[0] > 0))
        raise ValueError(
            f"statistic='chi2' needs bands that do not overlap, but another ends within "
            f"({lower[row]:g}, {upper[row]:g}]. {_OTHER_TESTS}"
        )
    life = layout.lifetime(theta, None if rows.exog is None else rows.exog[:1])
    hazards = Window(life, entry, until).cumulative_hazard(edges[None])[0]
    chances = np.exp(-hazards[:-1]) * -np.expm1(hazards[:-1] - np.append(hazards[1:-1], np.inf))
    return pd.DataFrame(
        {
            "lower": edges[:-1],
            "upper": edges[1:],
            "observed": np.bincount(cell, rows.count[0], len(edges) - 1),
            "expected": rows.units[0] * np.nan_to_num(chances),
        }
    )


@np.errstate(all="ignore")
def cells(rows: Rows, layout: Layout, theta: Array) -> pd.DataFrame:
    """Return `lower, upper, observed, expected`, by group of like units and by band."""
    if (rows.exact & (rows.count > 0)).any():
        raise ValueError(
            f"statistic='chi2' is for counts in bands, but some failures were timed. {_OTHER_TESTS}"
        )
    known = [x.T for x in (rows.entry, rows.until) if x is not None]
    known.append(np.zeros((rows.count.shape[1], 1)) if rows.exog is None else rows.exog)
    group = np.unique(np.hstack(known), axis=0, return_inverse=True)[1].ravel()
    members = (rows.select(np.flatnonzero(group == number)) for number in range(group.max() + 1))
    tables = [_cells_of(own, layout, theta) for own in members if own.units[0]]
    return pd.concat(tables, keys=range(len(tables)), names=["group", "band"])


def pearson(table: pd.DataFrame) -> float:
    """Return the statistic. A band that neither the law nor the data reach adds nothing."""
    return float(((table["observed"] - table["expected"]) ** 2 / table["expected"]).sum())
