"""How much of an answer rests on the times that truncation hides."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.parameters.layout import Layout
from burrmodels.quantities import CumulativeHazard, Hazard, OfTheLaw, Quantile

# An answer rests on the hidden range if this share of the cumulative hazard behind it lies there.
_SHARE = 0.25


@np.errstate(all="ignore")
def hidden_hazard(layout: Layout, theta: Array, rows: Rows) -> float:
    """Return the fitted H before the earliest entry, or 0 if it hides less than one unit."""
    if rows.entry is None:
        return 0.0
    hazards = layout.lifetime(theta, rows.exog).cumulative_hazard(rows.entry)
    hidden = float(hazards[rows.count > 0].min())
    return hidden if hidden * rows.units[0] > 1 else 0.0


@np.errstate(all="ignore")
def rests_on_hidden(layout: Layout, theta: Array, hidden: float, quantities: OfTheLaw) -> bool:
    """Say whether any of the quantities is mostly a statement about lives that were never seen."""
    if isinstance(quantities, CumulativeHazard | Hazard):
        behind = np.exp(CumulativeHazard(quantities.points, quantities.exog).link(layout, theta))
        behind = behind[:, (quantities.points > 0) & (quantities.points < np.inf)]
    elif isinstance(quantities, Quantile):
        behind = -np.log1p(-quantities.points[(quantities.points > 0) & (quantities.points < 1)])
    else:
        behind = np.ones(1)
    if isinstance(quantities, Hazard):
        # A rate beyond the earliest entry owes nothing to what came before.
        return bool((behind < hidden * (1 - 1e-9)).any())
    return bool((hidden > _SHARE * np.minimum(behind, 1.0)).any())


@np.errstate(all="ignore")
def hidden_tail(layout: Layout, theta: Array, rows: Rows) -> float:
    """Return the fitted share of units that outlive every window, if that is most of them."""
    if rows.until is None:
        return 0.0
    hazards = layout.lifetime(theta, rows.exog).cumulative_hazard(rows.until)
    share = float(np.exp(-hazards[rows.count > 0].max()))
    return share if share > 0.5 else 0.0
