"""The percentile bootstrap."""

from __future__ import annotations

import numpy as np

from burrmodels.questions.methods.delta import transformed
from burrmodels.questions.methods.request import Request
from burrmodels.questions.refits import percentiles
from burrmodels.questions.table import Table


def bootstrap(request: Request) -> Table:
    """Return the percentiles of the estimates of refits."""
    table = transformed(request)
    quantities = request.quantities
    for sample in np.flatnonzero(request.fit.usable).tolist():
        refits = table.count(request.replicator(sample).bootstrap(quantities))
        ends = quantities.natural(percentiles(refits.values, request.alpha))
        table.lower[sample], table.upper[sample] = ends
        table.methods[sample] = "bootstrap"
    return table
