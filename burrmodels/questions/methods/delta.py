"""The delta method: so many standard errors on either side of the estimate."""

from __future__ import annotations

import numpy as np

from burrmodels.questions.methods.request import Request
from burrmodels.questions.table import Table


def _opened(request: Request, table: Table) -> Table:
    """The delta method says nothing of a function that ran off, so give it the whole range."""
    quantities = request.quantities
    if not quantities.are_parameters:
        running = request.fit.runs_off(quantities) != 0
        ends = np.where(running, quantities.ends()[:, None], [table.lower, table.upper])
        table.lower, table.upper = ends
    return table


def wald(request: Request) -> Table:
    """Return intervals that are symmetric about the estimate."""
    table = request.table((None, None), "wald")
    table.lower = table.estimate - request.z * table.std_err
    table.upper = table.estimate + request.z * table.std_err
    return _opened(request, table)


def transformed(request: Request) -> Table:
    """Return intervals that are symmetric on the log or logit scale."""
    link, error = request.delta
    ends = request.quantities.transformed(link, request.z * error)
    return _opened(request, request.table(ends, "transformed"))
