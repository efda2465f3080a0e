"""Every peak and limit of one sample's likelihood that a wide search meets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.groups import join
from burrmodels.maximum.boundary.handover import scout
from burrmodels.maximum.boundary.kinds import starts_by_kind
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.boundary.unlabelled import split_by_time
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.irregular.search import every_start, irregular, regular_ends
from burrmodels.maximum.optimiser.newton import MAXITER, Status

# Each free shape is started from these values too, which span those seen in practice.
_SHAPES = (0.05, 0.3, 3.0)
# Climbs that end closer than this, in log shapes and in w, have found one peak.
_SAME = 1e-2
# Log-likelihoods within this of each other are equal.
_TIE = 1e-6
# At this depth the likelihood shows whether it rises or falls on leaving a smooth limit.
_BESIDE = 8.0


class Peak(NamedTuple):
    """A local maximum, an edge or a limit, with its public parameters (p,).

    `is_local_maximum` is false for a limit from which the likelihood rises into the family.
    """

    llf: float
    boundary: str | None
    params: Array
    is_local_maximum: bool = True


def _of_fit(found: Fit) -> Peak:
    return Peak(float(found.llf[0]), found.edge.name(0), found.params[0])


def _of_limit(likelihood: Likelihood, limit: LimitFit) -> Peak:
    way = limit.approach
    layout = likelihood.layout
    runs = way.runs(limit.far_point)
    with np.errstate(invalid="ignore"):
        linear = np.where(runs == 0, layout.to_linear(limit.far_point), runs * np.inf)
    beside = likelihood.value(way.embed(limit.theta, _BESIDE))[0]
    stands_alone = bool(way.is_threshold or beside < limit.llf[0])
    params = layout.links.apply("natural", linear)[0]
    return Peak(float(limit.llf[0]), way.limit.name, params, stands_alone)


def _starts(found: Fit) -> list[Array]:
    likelihood = found.likelihood
    layout = found.likelihood.layout
    moments = Moments(likelihood)
    sample = np.zeros(1, int)
    shapes = [{role: x} for role in layout.family.law.shapes if layout.free(role) for x in _SHAPES]
    starts = [moments.start(layout, each) for each in ({}, *shapes)]
    starts += moments.further_starts(layout)
    for limit in found.edge.limits:
        starts += limit.starts_beside(sample, likelihood.rows.units)
    starts += starts_by_kind(likelihood, np.nan_to_num(starts[0]), moments)
    return starts + split_by_time(likelihood)


def _inner_peaks(found: Fit, known: list[Array]) -> list[tuple[float, Array]]:
    """Return the height and `theta` (1, p) of each peak inside the family that is not `known`."""
    layout = found.likelihood.layout
    if found.groups:
        # Each group's other peaks, with the rest at their best.
        groups = [group for group, _ in found.groups]
        best = [own.theta for _, own in found.groups]
        peaks = []
        for number, (_, own) in enumerate(found.groups):
            others = [each for _, each in found.groups if each is not own]
            if any(each.at_edge[0] for each in others):
                continue
            for llf, theta in _inner_peaks(own, [own.theta]):
                whole = join(found.likelihood, groups, [*best[:number], theta, *best[number + 1 :]])
                peaks.append((found.llf[0] - own.llf[0] + llf, whole))
    elif (walled := irregular(found.likelihood)) is not None:
        ends = regular_ends(walled, *every_start(walled, np.zeros(1, int), MAXITER), MAXITER)
        arrived = np.flatnonzero((ends.status == Status.CONVERGED) & (ends.value > -np.inf))
        peaks = [(ends.value[i], walled.in_order(ends.theta[i, None])) for i in arrived]
    else:
        ends = scout(found.likelihood, np.vstack(_starts(found)))
        arrived = np.flatnonzero(ends.status == Status.CONVERGED)
        peaks = [(ends.value[i], ends.theta[i, None]) for i in arrived]
    distinct = []
    known = list(known)
    for llf, theta in peaks:
        if all((np.abs(theta - other) / layout.reach(theta)).max() > _SAME for other in known):
            distinct.append((float(llf), theta))
            known.append(theta)
    return distinct


def other_peaks(own: Fit, searched: bool) -> list[Peak]:
    """Return the peaks and limits other than that of `own`, which may not have been `searched`."""
    likelihood = own.likelihood
    layout = own.likelihood.layout
    if not layout.size or not likelihood.rows.failures[0]:
        return []
    best = own if searched else fit(likelihood)
    peaks = []
    if best.usable[0] and best.llf[0] > own.llf[0] + _TIE:
        peaks.append(_of_fit(best))
    for llf, theta in _inner_peaks(best, [own.theta, best.theta]):
        peaks.append(Peak(llf, None, layout.to_natural(theta)[0]))
    listed = {own.edge.name(0), best.edge.name(0)}
    for limit in best.edge.limits:
        limit = limit.finished(likelihood, np.full(1, -np.inf))
        if (
            limit.has_maximum[0]
            and np.isfinite(limit.llf[0])
            and limit.approach.limit.name not in listed
        ):
            peaks.append(_of_limit(likelihood, limit))
    return peaks
