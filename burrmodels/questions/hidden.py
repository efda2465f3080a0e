"""How much of an answer rests on the times that truncation hides."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.composite import Average
from burrmodels.quantities.law import OfTheLaw

# An answer rests on the hidden range if this share of the cumulative hazard behind it lies there.
_SHARE = 0.25

# A time equal to the earliest entry is not before it, whatever rounding says.
_ROUNDING = 1e-9


@np.errstate(all="ignore")
def hidden_hazard(layout: Layout, theta: Array, rows: Rows) -> float:
    """Return the fitted H before the earliest entry, or 0 if it hides less than one unit."""
    if rows.entry is None:
        return 0.0
    hazards = layout.lifetime(theta, rows.exog).cumulative_hazard(rows.entry)
    hidden = float(hazards[rows.count > 0].min())
    return hidden if hidden * rows.units[0] > 1 else 0.0


@np.errstate(all="ignore")
def rests_on_hidden(layout: Layout, theta: Array, hidden: float, quantities: Quantities) -> bool:
    """Say whether any of the quantities is mostly a statement about lives that were never seen."""
    if quantities.sides:
        return any(rests_on_hidden(layout, theta, hidden, side) for side in quantities.sides)
    if isinstance(quantities, Average):
        quantities = replace(quantities.units, points=quantities.points[:, None])
    if not isinstance(quantities, OfTheLaw):
        return False
    life = layout.lifetime(theta, quantities.exog)
    points = quantities.points
    spent = 0.0 if quantities.given is None else life.cumulative_hazard(quantities.given)
    behind: Any = 1.0
    if quantities.is_quantile:
        behind = np.where((points > 0) & (points < 1), -np.log1p(-points), np.nan)
    elif quantities.label == "time":
        behind = np.where(points > 0, life.cumulative_hazard(points) - spent, np.nan)
    if quantities.is_rate:
        # A rate beyond the earliest entry owes nothing to what came before.
        return bool((behind + spent < hidden * (1 - _ROUNDING)).any())
    unseen = hidden * (1 - _ROUNDING) - spent
    return bool(np.any((unseen > _SHARE * np.minimum(behind, 1.0)) & (behind > 0)))


@np.errstate(all="ignore")
def hidden_tail(layout: Layout, theta: Array, rows: Rows) -> float:
    """Return the fitted share of units that outlive every window, if that is most of them."""
    if rows.until is None:
        return 0.0
    hazards = layout.lifetime(theta, rows.exog).cumulative_hazard(rows.until)
    share = float(np.exp(-np.where(rows.until < np.inf, hazards, np.inf)[rows.count > 0].max()))
    return share if share > 0.5 else 0.0
