"""The percentile bootstrap."""

from __future__ import annotations

import numpy as np

from burrmodels.questions.methods.delta import transformed
from burrmodels.questions.methods.request import Request
from burrmodels.questions.refits import percentiles
from burrmodels.questions.table import Table


def bootstrap(request: Request) -> Table:
    """Return the percentiles of the estimates of refits."""
    table, quantities = transformed(request), request.quantities
    for lane in np.flatnonzero(request.fit.usable).tolist():
        refits = table.count(request.replicator(lane).bootstrap(quantities))
        ends = quantities.natural(percentiles(refits.values, request.alpha))
        table.lower[lane], table.upper[lane] = ends
        table.methods[lane] = "bootstrap"
    return table
