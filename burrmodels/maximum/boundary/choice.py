"""The last stage of the search: choose between the best point of the family and its limits."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import Optimum, Status

#: Log-likelihoods are promised to this.
PROMISED = 1e-6

# To win, a point must lead by so many of `tie`. A peak wins by the least margin. A ridge may be
# the way to the very limit that it is compared with, and of two limits the simpler wins a tie.
_LEAD_OF_A_PEAK = 0.1
_LEAD_OF_AN_EDGE = 100.0

# If log c has risen this far and is still rising, the density narrows to a spike without end.
_SPIKE_RISE = 15.0
# Beyond this log c, the spread of a law is that of rounding.
_ROUNDING_SPREAD = 30.0
# An ascent that has taken a shape's logarithm this far is on its way to an edge.
_RUNNING_OFF = 3.0


def tie(llf: Array) -> Array:
    """Return the difference in log-likelihood that rounding and stopping early can explain."""
    return 1e-8 + 1e-13 * np.abs(np.where(np.isfinite(llf), llf, 0.0))


def choose(
    likelihood: Likelihood,
    best: Optimum,
    limits: list[LimitFit],
    start: Array,
    searched: Array,
    maxiter: int,
) -> Array:
    """Move `best` to the far point of any limit that is at least as high.

    Parameters
    ----------
    best
        The highest point that any ascent reached. It is changed in place.
    limits
        The fit at each limit, simplest first.
    start : (B, p)
        Where the search began.
    searched : (B,)
        Whether each sample is to be judged.

    Returns
    -------
    (B,)
        The number of the limit that wins, or -1.
    """
    winner = np.full(len(searched), -1)
    height = np.full(len(searched), -np.inf)
    for number, limit in enumerate(limits):
        leads = limit.llf > height + _LEAD_OF_AN_EDGE * tie(height)
        higher = searched & limit.has_maximum & leads
        winner[higher] = number
        height[higher] = limit.llf[higher]
    _follow_higher_ridges(likelihood, best, limits, searched, height, maxiter)

    lead = np.where(best.status == Status.CONVERGED, _LEAD_OF_A_PEAK, _LEAD_OF_AN_EDGE)
    winner[best.value > height + lead * tie(height)] = -1
    for number, limit in enumerate(limits):
        won = winner == number
        best.theta[won] = limit.far_point[won]
        best.value[won] = limit.llf[won]
        best.status[won] = Status.FLAT
        if limit.approach.is_threshold and won.any():
            best.status[won & _is_spike(likelihood, limit)] = Status.UNBOUNDED
    _mark_spikes(likelihood, best, start)
    if not likelihood.layout.family.law.holds_far_out:
        _mark_cut_off_ridges(likelihood, best, start, searched)
    return winner


def _follow_higher_ridges(
    likelihood: Likelihood,
    best: Optimum,
    limits: list[LimitFit],
    searched: Array,
    height: Array,
    maxiter: int,
) -> None:
    """Resume each ascent that was halted above `height`, that of the best limit with a maximum."""
    for limit in limits:
        # A limit without a maximum of its own leads on to an edge that has no name.
        higher = limit.llf > np.maximum(height, best.value) + PROMISED
        beyond = searched & ~limit.has_maximum & higher
        best.theta[beyond] = limit.far_point[beyond]
        best.value[beyond] = limit.llf[beyond]
        best.status[beyond] = Status.STOPPED
    resumed = np.flatnonzero((best.status == Status.STOPPED) & (best.value > height))
    if len(resumed):
        spent = best.iterations[resumed]
        best.put(resumed, climb(likelihood, best.theta[resumed], resumed, maxiter=maxiter))
        best.iterations[resumed] += spent


def _is_spike(likelihood: Likelihood, limit: LimitFit) -> Array:
    """Say where every failure rests on the threshold, so that the limit's c grows without end."""
    own = limit.approach.likelihood(likelihood).stacked
    log_c = own.layout.at(limit.theta, own.designs).values[own.layout.exponent]
    return (log_c + np.zeros((len(limit.theta), 1))).max(axis=1) > _ROUNDING_SPREAD


def _mark_spikes(likelihood: Likelihood, best: Optimum, start: Array) -> None:
    """Mark as unbounded the ascents that failed because some unit's c grows without end."""
    stacked = likelihood.stacked
    role = stacked.layout.exponent
    failed = np.flatnonzero(best.status == Status.FAILED)
    if len(failed) and stacked.layout.free(role):
        first = stacked.layout.at(start[failed], stacked.designs).values[role]
        last = stacked.layout.at(best.theta[failed], stacked.designs).values[role]
        rise = (last - first + np.zeros((len(failed), 1))).max(axis=1)
        best.status[failed[rise > _SPIKE_RISE]] = Status.UNBOUNDED


def _mark_cut_off_ridges(
    likelihood: Likelihood, best: Optimum, start: Array, searched: Array
) -> None:
    """Mark as at an edge the ascents that were still rising, far out, where a formula gave out."""
    travelled = np.abs(np.delete(best.theta - start, likelihood.layout.location, axis=1))
    far = travelled.max(axis=1, initial=0.0) > _RUNNING_OFF
    failed = searched & (best.status == Status.FAILED) & np.isfinite(best.value)
    best.status[failed & far] = Status.FLAT
