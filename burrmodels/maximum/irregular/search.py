"""Find the highest regular peak of a likelihood that can be infinite, or a limit that is higher."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.lifetimes.mixture import Shares
from burrmodels.lifetimes.threshold import Threshold
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.choice import choose, tie
from burrmodels.maximum.boundary.handover import HANDOVER_DEPTH, heading_for_a_limit
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.maximum.boundary.search import Search, Supremum
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.boundary.thin import too_thin
from burrmodels.maximum.climb import climb
from burrmodels.maximum.irregular.base import Irregular
from burrmodels.maximum.irregular.mixture import MixturePeaks
from burrmodels.maximum.irregular.threshold import ThresholdPeaks
from burrmodels.maximum.optimiser.newton import Optimum, Status, highest_of_each
from burrmodels.maximum.optimiser.step import Evaluation, Step
from burrmodels.maximum.shortcuts.sketch import Copy

# Every start climbs for so many steps. Only those within `MARGIN` of the best go on.
_SCOUTING_STEPS = 40
# From this many rows on, a mixture's starts are tried on a thinned copy, and so many ends kept.
_MANY_ROWS = 10_000
_KEPT = 4


def irregular(likelihood: Likelihood) -> Irregular | None:
    """Return the likelihood with its spikes walled off, or None if it is an ordinary one."""
    layout = likelihood.layout
    for part in layout.parts:
        if isinstance(part, Shares) and layout.size:
            return MixturePeaks(likelihood)
        if isinstance(part, Threshold) and all(map(layout.free, part.parameters)):
            return ThresholdPeaks(likelihood)
    return None


def regular_ends(walled: Irregular, samples: Array, starts: Array, maxiter: int) -> Optimum:
    """Climb from each start. An ascent that finds no regular peak or level ridge has no height."""
    smooth = [way for way in approaches(walled.likelihood) if not way.is_threshold]
    to_a_limit = heading_for_a_limit(walled.layout, smooth if _has_named_limits(walled) else [])

    def ascend(points: Array, own: Array, steps: int) -> Optimum:
        def halt(point: Evaluation, step: Step, ascents: Array) -> Array:
            lost = walled.is_lost(point.theta, own[ascents])
            return lost if to_a_limit is None else lost | to_a_limit(point, step, ascents)

        return climb(walled.likelihood, points, own, halt=halt, maxiter=steps)

    found = ascend(starts, samples, min(maxiter, _SCOUTING_STEPS))
    regular = (found.status != Status.STOPPED) & walled.is_regular(found.theta, samples)
    best = np.full(samples.max(initial=0) + 1, -np.inf)
    np.maximum.at(
        best, samples, np.where(regular & (found.status <= Status.FLAT), found.value, -np.inf)
    )
    going = np.flatnonzero((found.status == Status.FAILED) & (found.value > best[samples] - MARGIN))
    if len(going) and maxiter > _SCOUTING_STEPS:
        found.put(going, ascend(found.theta[going], samples[going], maxiter - _SCOUTING_STEPS))
        found.iterations[going] += _SCOUTING_STEPS
        regular[going] = walled.is_regular(found.theta[going], samples[going])
    ended = (found.status <= Status.FLAT) | (found.iterations >= maxiter)
    found.value[~(regular & ended)] = -np.inf
    return found


def _has_named_limits(walled: Irregular) -> bool:
    """In a mixture each law can run to a limit alone, so its edges have no names."""
    return not walled.layout.labels


def every_start(walled: Irregular, samples: Array, maxiter: int) -> tuple[Array, Array]:
    """Return the starts, with the sample of each. A large mixture's are the peaks of a copy."""
    rows = walled.likelihood.rows
    if not (walled.layout.labels and rows.batch == 1 and rows.count.shape[1] >= _MANY_ROWS):
        return walled.starts(samples)
    small = type(walled)(Copy(walled.likelihood).likelihood)
    found = regular_ends(small, *small.starts(samples), maxiter)
    distinct = np.unique(-found.value.round(3), return_index=True)[1][:_KEPT]
    return np.zeros(len(distinct), int), found.theta[distinct]


def _fit_limits(walled: Irregular, maxiter: int) -> list[tuple[LimitFit, Array]]:
    """Return the fit at each limit, simplest first, and where it is a local maximum (B,).

    From any other the likelihood rises, perhaps on to a spike. While the irregular part stays, a
    limit with a threshold of its own is left to the climbs along its ridge.
    """
    likelihood = walled.likelihood
    ways = {way.limit.name: way for way in approaches(likelihood) if _has_named_limits(walled)}
    fits = []
    for name, way in ways.items():
        own = irregular(way.likelihood(likelihood))
        if own is None and way.keeps_family:
            found = Search(way.likelihood(likelihood), None, maxiter).run()
            stands = walled.can_vanish()
            fits.append((_as_limit(way, found), stands))
            for each in found.limits:
                if both := ways.get(f"{each.approach.limit.name}, {name}"):
                    fits.append((LimitFit(both, each.theta, each.llf, each.has_maximum), stands))
        elif own is not None and not way.is_threshold:
            found = regular_search(own, None, maxiter)
            limit = _as_limit(way, found)
            beside = likelihood.value(way.embed(limit.theta, HANDOVER_DEPTH))
            stands = (beside < limit.llf + tie(limit.llf)) & (
                (found.reached < 0) | walled.can_vanish()
            )
            fits.append((limit, stands))
    return sorted(fits, key=lambda each: each[0].approach.layout.size)


def _as_limit(way: Approach, found: Supremum) -> LimitFit:
    best = found.best
    llf = np.where(best.status <= Status.FLAT, best.value, -np.inf)
    return LimitFit(way, best.theta, llf, best.status == Status.CONVERGED)


@np.errstate(all="ignore")
def regular_search(
    walled: Irregular, start: Array | None, maxiter: int, everywhere: bool = True
) -> Supremum:
    """Return each sample's highest regular peak or limit, or else the status `UNBOUNDED`.

    `start` (B, p) is tried too. Without `everywhere`, it is the only start.
    """
    likelihood = walled.likelihood
    everyone = np.arange(likelihood.rows.batch)
    thin = np.any([everyone < 0, *(samples for samples, _ in too_thin(likelihood))], axis=0)
    origin = Moments(likelihood).start(walled.layout) if start is None else start
    samples, starts = everyone, np.where(thin[:, None], np.nan, origin)
    if everywhere and not thin.all():
        further, points = every_start(walled, everyone[~thin], maxiter)
        samples, starts = np.append(samples, further), np.vstack([starts, points])
    found = regular_ends(walled, samples, starts, maxiter)
    heights = found.value + 2.0 * tie(found.value) * (found.status == Status.CONVERGED)
    top = highest_of_each(samples, heights)
    best = found.take(top)
    best.status[best.value == -np.inf] = Status.UNBOUNDED

    limits: list[LimitFit] = []
    reached = np.full(len(everyone), -1)
    if not thin.all() and (everywhere or (best.value == -np.inf).any()):
        fits = _fit_limits(walled, maxiter)
        limits = [limit for limit, _ in fits]
        rivals = [replace(each, llf=np.where(stands, each.llf, -np.inf)) for each, stands in fits]
        reached = choose(likelihood, best, rivals, starts[top], ~thin, maxiter)
    if everywhere:
        ordered = walled.in_order(best.theta)
        moved = np.flatnonzero((best.value > -np.inf) & (ordered != best.theta).any(axis=1))
        best.theta[moved] = ordered[moved]
        best.hessian[moved] = likelihood.derivatives(ordered[moved], moved)[2]
    return Supremum(best, reached, limits, walled.in_order(starts[top]))
