"""Expectations over lifetimes that were not seen, by quadrature on the probability scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.special import tanh_sinh
from burrmodels.parameters.layout import Layout

# The tanh-sinh rule: log-likelihoods are singular at probability 0 and 1, which slows Gauss's.
_BELOW, _ABOVE, WEIGHTS = tanh_sinh(np.arange(-25, 26) / 8)
WEIGHTS /= WEIGHTS.sum()


@np.errstate(all="ignore")
def complete(layout: Layout, theta: Array, rows: Rows) -> Rows:
    """Replace each row by weighted exact failures that cover its interval under `theta`.

    Row i becomes columns i m to (i + 1) m - 1, with m = len(WEIGHTS).
    """
    m = len(WEIGHTS)
    exog = None if rows.exog is None else np.repeat(rows.exog, m, axis=0)
    bounds = layout.lifetime(theta, rows.exog)
    first = bounds.cumulative_hazard(rows.lower)
    gain = (bounds.cumulative_hazard(rows.upper) - first)[..., None]
    excess = np.where(
        _BELOW < 0.5, -np.log1p(_BELOW * np.expm1(-gain)), -np.log(_ABOVE + _BELOW * np.exp(-gain))
    )
    hazard = np.repeat(first, m, axis=1) + excess.reshape(len(theta), -1)
    log_time = layout.lifetime(theta, exog).log_time(np.log(hazard))
    time = np.exp(np.clip(np.nan_to_num(log_time), -700.0, 700.0))
    count = (rows.count[..., None] * WEIGHTS).reshape(rows.batch, -1)
    return Rows(time, time, np.broadcast_to(count, time.shape), exog=exog)


def unseen(rows: Rows) -> Rows:
    """Return the censored rows alone, as plain statements about the lifetime."""
    hidden = replace(rows, count=rows.count * ~rows.exact, entry=None, until=None)
    return hidden.without_padding()
