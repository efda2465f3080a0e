"""The large-sample interval for reliability and for the cumulative hazard.

The logit interval covers well with few failures, but away from the data an end can turn and move
the wrong way in time. Each end is the logit's up to its turn. From there on it is the profile's,
at the cut-off that joins the two, and never less than the normal cut-off.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.special import log_failed, log_odds, log_softplus
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.composite import Average
from burrmodels.quantities.law import Reliability
from burrmodels.questions.profile.constraint import Problems
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.robust import widening

# Values of the fitted log H at which a turn is looked for: close together where laws bend, and
# out to every H that a float can hold. So no answer depends on the other times asked for.
_NODES = np.concatenate(
    [-np.geomspace(700, 8, 16)[:-1], np.arange(-8, 4, 0.125), np.geomspace(4, 700, 24)]
)

# A first look at many rows, which spares most of them the nodes. The last serves for slopes alone.
# So few nodes can miss a bump, and so must stay a long way below the level of a turn.
_COARSE = np.array([-30.0, -6.0, -3.0, -1.0, 1.0, 3.0, 30.0])
_SAFE = 0.5
_MANY_ROWS = 50

# Log times that differ by less than this differ by rounding.
_RESOLVED = 1e-9

#: Reliabilities, each on the curve of one kind of unit or of a mean over units.
Curves = Reliability | Average

# Nodes evaluated at a time, over all samples and rows of covariates.
_BLOCK = 100_000


def logit_bound(log_hazard: Array, margin: Array) -> Array:
    """Return log H after the logit has moved by what a change of `margin` in log H implies."""
    width = margin * np.exp(log_hazard - log_failed(log_hazard))
    moved = log_softplus(log_odds(log_hazard) + width)
    return np.where(np.isinf(log_hazard) | (margin == 0), log_hazard, moved)


def _at_nodes(fit: Fit, curves: Curves, nodes: Array) -> tuple[Array, ...]:
    """Return the log time, log H and its standard error at each node, each (B, curves, nodes)."""
    count = len(curves.points)
    repeated = curves.part(np.arange(count).repeat(len(nodes)))
    # Where H levels off, its own values would leave the plateau without nodes.
    guide = repeated.guide(fit.likelihood.layout, fit.theta).failing()
    log_time = guide.log_time(np.tile(nodes, count))
    link, error = fit.delta(repeated.at_log_times(log_time))
    return tuple(x.reshape(len(fit.theta), count, -1) for x in (log_time, -link, error))


def _far_from_a_turn(fit: Fit, curves: Curves, z: float) -> Array:
    """Say which curves have errors so small that no end turns before the last coarse node but one.

    An end turns only where z (|s'| + s min(H, 1)) reaches 1, with s the error of log H.
    """
    _, link, error = _at_nodes(fit, curves, _COARSE)
    slope = np.abs(np.diff(error) / np.diff(link)).max(axis=-1)
    size = (error * np.minimum(np.exp(link), 1.0))[..., :-1].max(axis=-1)
    return (z * (slope + size) < _SAFE).all(axis=0)


def _turns(fit: Fit, curves: Curves, z: float) -> tuple[Array, Array]:
    """Return the log time at which each end turns, and its log H there, both (2, B, curves).

    The lower end of H is followed from early times on, and the upper end from late times back.
    """
    log_time, link, error = _at_nodes(fit, curves, _NODES)
    times = []
    bounds = []
    for way in (1, -1):
        bound = logit_bound(link, -way * z * error)[..., ::way]
        # Just beyond `given`, nodes can be too close for their order to mean anything.
        distinct = way * np.diff(log_time[..., ::way]) > _RESOLVED
        turned = (way * np.diff(bound) < 0) & distinct
        # The turn may lie on either side of the best node, so only the node before is safe.
        last = np.maximum(turned.argmax(axis=-1) - 1, 0)[..., None]
        time = np.take_along_axis(log_time[..., ::way], last, -1)[..., 0]
        times.append(np.where(turned.any(axis=-1), time, way * np.inf))
        bounds.append(np.take_along_axis(bound, last, -1)[..., 0])
    return np.array(times), np.array(bounds)


def _cutoffs(fit: Fit, curves: Curves, log_time: Array, bound: Array, needed: Array) -> Array:
    """Return the likelihood root of each `needed` bound at its turn."""
    _, samples, rows = np.nonzero(needed)
    profile = Profile(fit, curves.part(rows).at_log_times(log_time[needed]))
    problems = Problems(samples, np.arange(len(samples)))
    drop = np.full(len(samples), np.inf)
    value = profile.maximum(problems, -bound[needed], drop, fit.theta[samples])[0]
    cutoffs = np.zeros(needed.shape)
    cutoffs[needed] = np.where(value > -np.inf, profile.root(samples, value), 0.0)
    return cutoffs


@np.errstate(all="ignore")
def monotone_band(fit: Fit, reliability: Curves, z: float) -> tuple[Array, Array]:
    """Return the ends of log H (2, B, m), and which rows (B, m) have an end from the profile."""
    sides = np.array([-1.0, 1.0])[:, None, None]
    times = reliability.points
    link, error = fit.delta(reliability)
    link = -link
    ends = logit_bound(link, sides * z * error)
    curves, row = reliability.curves()
    log_time, bound = np.full((2, 2, len(link), row.max() + 1), -sides * np.inf)
    doubtful = np.full(row.max() + 1, not fit.at_edge.all())
    if doubtful.sum() > _MANY_ROWS:
        doubtful = ~_far_from_a_turn(fit, curves, z)
        doubtful[row[(link > _COARSE[-2]).any(axis=0)]] = True
    rows = np.flatnonzero(doubtful)
    height = max(1, _BLOCK // (len(link) * len(_NODES)))
    for top in range(0, len(rows), height):
        part = rows[top : top + height]
        log_time[..., part], bound[..., part] = _turns(fit, curves.part(part), z)
    past = sides * np.log(times) < sides * log_time[..., row]
    past &= np.isfinite(link) & ~fit.at_edge[:, None]
    ends[past] = bound[..., row][past]
    profiled = (past & (not fit.threshold) | fit.at_edge[:, None]) & fit.usable[:, None]
    if not profiled.any():
        return ends, profiled.any(axis=0)
    cutoffs = np.broadcast_to(z * widening(fit, reliability), ends.shape)
    needed = np.zeros(bound.shape, bool)
    side, sample, column = np.nonzero(profiled & past)
    needed[side, sample, row[column]] = True
    if needed.any():
        cutoffs = np.maximum(_cutoffs(fit, curves, log_time, bound, needed)[..., row], cutoffs)
    found = -interval_ends(Profile(fit, reliability), cutoffs[::-1], profiled[::-1])[0][::-1]
    found = _widened(sides * np.maximum(sides * found, sides * link), profiled, times, row)
    tighter = sides * np.fmin(sides * found, sides * ends)
    ends = np.where(past & profiled, tighter, np.where(profiled, found, ends))
    return ends, profiled.any(axis=0)


def _widened(ends: Array, profiled: Array, times: Array, row: Array) -> Array:
    """Make profile ends rise with time, as they do but for the tolerance of their search."""
    order = np.lexsort((times, row))
    order = order[profiled[..., order].any(axis=(0, 1))]
    for same in np.split(order, np.flatnonzero(np.diff(row[order])) + 1):
        lower = np.where(profiled[0][:, same], ends[0][:, same], np.inf)
        upper = np.where(profiled[1][:, same], ends[1][:, same], -np.inf)
        ends[0][:, same] = np.minimum.accumulate(lower[:, ::-1], axis=1)[:, ::-1]
        ends[1][:, same] = np.maximum.accumulate(upper, axis=1)
    return ends
