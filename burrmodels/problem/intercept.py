"""The warning for covariates without a constant, whose place a shape can take."""

from __future__ import annotations

import numpy as np

from burrmodels.censoring.rows import Rows
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

NO_CONSTANT = (
    "exog has no constant, so a shape such as k can run to any size to stand in for the "
    "intercept, and the fit depends on the unit of time. Add a column of ones, or use a formula "
    "with an intercept. If you mean it, hold that column's coefficient at 0 with `fixed`."
)

#: Columns that come this near to all ones, as dummies or a spline basis do, span a constant.
_SPANS_CONSTANT = 1e-6


def shape_stands_in(layout: Layout, rows: Rows) -> bool:
    """Say whether a free shape can do the work of an intercept that the covariates lack."""
    if rows.exog is None or SCALE not in layout.columns.roles or layout.constant is not None:
        return False
    if not any(map(layout.free, layout.family.law.shapes)):
        return False
    # Columns with a fixed coefficient count too: whoever holds the intercept has chosen to.
    exog = rows.exog[rows.count[0] > 0][:, list(layout.columns.roles[SCALE].values())]
    exog = exog / np.maximum(np.abs(exog).max(axis=0), np.finfo(float).tiny)
    nearest = exog @ np.linalg.lstsq(exog, np.ones(len(exog)), rcond=None)[0]
    return bool(np.abs(nearest - 1).max() > _SPANS_CONSTANT)
