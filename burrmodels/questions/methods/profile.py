"""The profile likelihood: the values that a likelihood-ratio test does not reject."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.questions.methods.delta import transformed
from burrmodels.questions.methods.request import Request
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.robust import widening
from burrmodels.questions.table import Table


def with_ends(request: Request, links: Array, method: str) -> Table:
    """Return the table with these ends (2, B, m) on the link scale, where they were wanted."""
    table = transformed(request)
    ends = request.quantities.natural(links)
    found = np.broadcast_to(request.wanted, ends.shape).any(axis=0) & request.fit.usable[:, None]
    table.lower[found] = np.fmin(ends[0], table.estimate)[found]
    table.upper[found] = np.fmax(ends[1], table.estimate)[found]
    table.methods[found] = method
    return table


def ends_at(request: Request, cutoffs: Array) -> Array:
    """Return the links (2, B, m) at which the likelihood root reaches `cutoffs`."""
    wanted = request.wanted & request.fit.usable[:, None]
    return interval_ends(Profile(request.fit, request.quantities), cutoffs, wanted)[0]


def robust_profile(request: Request) -> Table:
    """Return profile intervals, widened to match any sandwich covariance."""
    cutoffs = request.z * widening(request.fit, request.quantities)
    return with_ends(request, ends_at(request, cutoffs), "profile")


def profile(request: Request) -> Table:
    """Return profile intervals. Only sampling weights make them distrust the likelihood."""
    if request.fit.covariance.weighted:
        return robust_profile(request)
    return with_ends(request, ends_at(request, np.array(request.z)), "profile")
