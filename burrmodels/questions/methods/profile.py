"""The profile likelihood: the values that a likelihood-ratio test does not reject."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.boundary.groups import own_parameters
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Parameters, Quantities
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


def _once_each(fit: Fit, asked: Quantities, cutoffs: Array, wanted: Array) -> Array:
    """Return the ends, of which each is sought once however many rows ask for it."""
    columns = [x for x in (asked.points, asked.exog, asked.given) if x is not None]
    keys = np.column_stack([*columns, cutoffs[:, 0].T, wanted[:, 0].T])
    _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    profile = Profile(fit, asked.part(first))
    return interval_ends(profile, cutoffs[..., first], wanted[..., first])[0][..., row.ravel()]


def _by_group(fit: Fit, asked: Quantities, cutoffs: Array, wanted: Array) -> Array:
    """Return the ends of parameters. One group's are those of its own, far smaller, fit."""
    links = np.empty(wanted.shape)
    left = np.ones(len(asked.points), bool)
    groups = [group for group, _ in fit.groups]
    for (_, own), places in zip(fit.groups, own_parameters(fit.likelihood, groups), strict=True):
        its = np.isin(asked.points, [*places])
        if its.any() and own.usable.all() and own.likelihood.rows.failures.all():
            some = Parameters.of(own.likelihood.layout, [places[i] for i in asked.points[its]])
            profile = Profile(own, some)
            links[..., its] = interval_ends(profile, cutoffs[..., its], wanted[..., its])[0]
            left[its] = False
    if left.any():
        profile = Profile(fit, asked.part(left))
        links[..., left] = interval_ends(profile, cutoffs[..., left], wanted[..., left])[0]
    return links


def ends_at(request: Request, cutoffs: Array) -> Array:
    """Return the links (2, B, m) at which the likelihood root reaches `cutoffs`."""
    fit = request.fit
    asked = request.quantities
    shape = 2, len(fit.theta), asked.points.shape[-1]
    wanted = np.broadcast_to(request.wanted & fit.usable[:, None], shape)
    cutoffs = np.broadcast_to(cutoffs, shape)
    if asked.points.ndim == 1 and asked.are_parameters and fit.groups:
        return _by_group(fit, asked, cutoffs, wanted)
    if asked.points.ndim == 1 and asked.of_one_unit and len(fit.theta) == 1:
        return _once_each(fit, asked, cutoffs, wanted)
    return interval_ends(Profile(fit, asked), cutoffs, wanted)[0]


def robust_profile(request: Request) -> Table:
    """Return profile intervals, widened to match any sandwich covariance."""
    cutoffs = request.z * widening(request.fit, request.quantities)
    return with_ends(request, ends_at(request, cutoffs), "profile")


def profile(request: Request) -> Table:
    """Return profile intervals. Only sampling weights make them distrust the likelihood."""
    if request.fit.covariance.weighted:
        return robust_profile(request)
    return with_ends(request, ends_at(request, np.array(request.z)), "profile")
