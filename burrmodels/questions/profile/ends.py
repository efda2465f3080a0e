"""The ends of profile intervals, in three stages.

1. A limit whose likelihood root is below the cut-off belongs to the interval. If the quantity
   runs off on the way to it, that end is open.
2. Each other end is found by `follow`, which is quick but keeps to one branch, so the other
   branches are then checked. What it gives up goes to `bracket`, which is slow and sure.
3. A limit of stage 1 may lie further out still, beyond a dip in the profile. The search then goes
   on from there. So it does from the point at another parameter's end, if that lies further out.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.boundary.approach import FAR_DEPTH, significant_signs
from burrmodels.maximum.boundary.limit_fit import FAR_GAP, LimitFit
from burrmodels.maximum.fit import Fit
from burrmodels.quantities.base import Parameters
from burrmodels.questions.profile.bracket import bracket
from burrmodels.questions.profile.early import WITHIN, mend_early_ends
from burrmodels.questions.profile.follow import follow
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.profile.sought import Sought

# The sign of the lower ends and of the upper ones.
_SIDES = np.array([-1.0, 1.0])[:, None, None]

# A search begins at Wald's end, but no further out than the first of these; without a standard
# error, at the second.
_LONGEST_GUESS = 2.0
_BLIND_GUESS = 0.1

# Where a tail falls doubly exponentially, a link can be in the millions, and its end as far off.
# Beyond this size, the search's unit grows with the link.
_FAR_TAIL = 20.0

# Beyond this a logarithm stands for 0 or inf.
_SATURATED = 745.0
# Between these depths toward a threshold, a link that runs off moves by 2, and any other by 1e-8.
_THRESHOLD_DEPTHS = (22.0, 24.0)
# Beyond a dip, the search begins this share of the usual first step from the limit.
_BESIDE_LIMIT = 0.05
# An end's point may miss its cut-off by the first of these, and so pass another end by the second.
_AT_THE_CUTOFF = 1e-4
_PLAINLY_BEYOND = 1e-2

# At a smooth limit, a branch is entered at the first of these depths that is this near the top.
_ENTRY_DEPTHS = (3.0, 4.0, 5.0, 6.0, 7.0, 8.0)
_NEAR_SUPREMUM = 0.3

# The most branches that are followed, each from where it was found to be higher than the last.
_BRANCHES = 3
# Another branch counts as higher by more than this, which its search may leave.
_HIGHER = 2e-6


@np.errstate(all="ignore")
def interval_ends(profile: Profile, cutoffs: Array, wanted: Array) -> tuple[Array, Array]:
    """Find where the likelihood root of each of m quantities, in B samples, reaches a cut-off.

    Parameters
    ----------
    cutoffs, wanted
        The root at each end, and whether to find that end. Both broadcast to (2, B, m), with the
        lower ends first.

    Returns
    -------
    ends : (2, B, m)
        On the link scale, and ±inf if open. One that was not wanted is the estimate.
    points : (2, B, m, p)
        The most likely `theta` at each end.
    """
    fit = profile.fit
    estimates = profile.quantities.link(profile.layout, fit.theta)
    errors = fit.delta(profile.quantities)[1]
    ends = np.stack([estimates, estimates])
    cutoffs = np.broadcast_to(cutoffs, ends.shape)
    # A quantity that no parameter moves, such as reliability at time 0, has no width.
    moves = np.isfinite(estimates) & ((errors != 0) | fit.at_edge[:, None]) & (fit.theta.size > 0)
    todo = np.broadcast_to(moves & wanted, ends.shape)

    at_limit, limit_points = _furthest_limits(profile, cutoffs)
    points = np.where(todo[..., None], limit_points, fit.theta[:, None])
    is_open = todo & (_SIDES * at_limit == np.inf)
    ends[is_open] = at_limit[is_open]
    todo = todo & ~is_open

    sought = _sought(profile, todo, cutoffs, estimates, errors)
    distance, found = _follow_branches(profile, sought)
    given_up = np.isnan(distance)
    if given_up.any():
        distance[given_up], found[given_up] = bracket(profile, sought.take(given_up))
    ends[todo] = sought.target(distance)
    points[todo] = found

    beyond = todo & (_SIDES * at_limit > _SIDES * ends)
    if beyond.any():
        again = _going_on(sought.take(beyond[todo]), at_limit[beyond])
        distance, found = bracket(profile, again)
        # No edge lies further, so a profile that is never seen to fall ends at the limit.
        closed = distance < np.inf
        ends[beyond] = again.target(np.where(closed, distance, 0.0))
        points[beyond] = np.where(closed[:, None], found, limit_points[beyond])
    if given_up.any() and profile.quantities.are_parameters:
        at_others, other_points = _furthest_ends(profile, cutoffs, points)
        beyond = todo & (_SIDES * (at_others - ends) > _PLAINLY_BEYOND)
        if beyond.any():
            again = _going_on(sought.take(beyond[todo]), at_others[beyond])
            distance, points[beyond] = bracket(profile, again, other_points[beyond])
            ends[beyond] = again.target(distance)
    if profile.layout.first_time is not None and not profile.quantities.are_parameters:
        early = wanted & np.isinf(estimates)
        if early.any():
            mend_early_ends(profile, _lowest_first_time(fit, cutoffs), cutoffs, early, ends, points)
    return ends, points


def _going_on(sought: Sought, centre: Array) -> Sought:
    """Return the same ends, to be sought from values that are known to lie inside."""
    short = _BESIDE_LIMIT * sought.stride
    return sought._replace(centre=centre, first=short, stride=short)


def _furthest_ends(profile: Profile, cutoffs: Array, points: Array) -> tuple[Array, Array]:
    """Return each parameter's furthest link among the `points` of all the ends, and that point.

    A point within the cut-off belongs to every interval, whichever search came upon it.
    """
    layout = profile.layout
    samples = np.arange(points.shape[1])
    pool = np.concatenate(list(points), axis=1)
    flat = pool.reshape(-1, layout.size)
    owners = samples.repeat(pool.shape[1])
    roots = profile.root(owners, profile.fit.likelihood.value(flat, owners)).reshape(pool.shape[:2])
    links = profile.quantities.link(layout, flat).reshape(*pool.shape[:2], -1)
    inside = roots[..., None] < cutoffs[:, :, None] + _AT_THE_CUTOFF
    signed = np.where(inside, _SIDES[..., None] * links, -np.inf)
    return _SIDES * signed.max(axis=2), pool[samples[:, None], signed.argmax(axis=2)]


def _lowest_first_time(fit: Fit, cutoffs: Array) -> Array:
    """Return the most likely points (B, p) just inside the lower end of a threshold's interval."""
    layout = fit.likelihood.layout
    position = layout.transform[:, layout.first_time].argmax()
    profile = Profile(fit, Parameters.of(layout, [position]))
    cutoff = WITHIN * cutoffs.min(axis=(0, 2))[:, None]
    return interval_ends(profile, cutoff, _SIDES < 0)[1][0, :, 0]


# Stage 1.


def _furthest_limits(profile: Profile, cutoffs: Array) -> tuple[Array, Array]:
    """Return the furthest link on each side among the edges within the cut-off, and its point.

    The link (2, B, m) is NaN where there is no such edge.
    """
    fit = profile.fit
    quantities = profile.quantities
    layout = profile.layout
    edges = [(fit.at_edge, fit.llf, fit.theta, fit.runs_off(quantities))]
    for limit in fit.finished_limits:
        for runs in _runs_toward(profile, limit):
            edges.append((limit.has_maximum, limit.llf, limit.far_point, runs))

    furthest = np.full(cutoffs.shape, np.nan)
    points = np.zeros((*cutoffs.shape, layout.size))
    for exists, llf, theta, runs in edges:
        link = np.where(runs != 0, runs * np.inf, quantities.link(layout, theta))
        # A parameter that no longer matters at an edge may be anything.
        link = np.where(np.isnan(runs), _SIDES * np.inf, link)
        if not quantities.are_parameters:
            saturated = np.abs(link) > _SATURATED * quantities.unit(layout)
            link = np.where(saturated, link * np.inf, link)
        root = profile.root(np.arange(len(llf)), llf)
        inside = exists[:, None] & (root[:, None] < cutoffs)
        further = inside & ~np.isnan(link) & ~(_SIDES * link <= furthest)
        furthest = np.where(further, _SIDES * link, furthest)
        points = np.where(further[..., None], theta[:, None], points)
    return _SIDES * furthest, points


def _runs_toward(profile: Profile, limit: LimitFit) -> list[Array]:
    """Return, for each way to a limit, +1 or -1 for each quantity that runs off along it."""
    quantities = profile.quantities
    layout = profile.layout
    way = limit.approach
    if quantities.are_parameters:
        runs = [way.runs(limit.far_point)]
        other_way = way.limit.also
        if other_way and other_way.keys() <= layout.index.keys():
            direction = sum(sign * layout.along(role) for role, sign in other_way.items())
            runs.append(significant_signs(np.atleast_2d(direction), layout))
        return [each[:, quantities.points] for each in runs]
    if way.is_lifetime_law and not way.is_threshold:
        return [np.zeros(1)]
    # A function can run off unseen at the far point, as H at the first failure goes to 0 when a
    # threshold closes in on it. So it is read at two depths.
    depths = _THRESHOLD_DEPTHS if way.is_lifetime_law else (FAR_DEPTH, 2 * FAR_DEPTH)
    near, far = (quantities.link(layout, way.embed(limit.theta, x, gap=FAR_GAP)) for x in depths)
    least = quantities.unit(layout) if way.is_lifetime_law else 0.0
    return [np.where(np.abs(far - near) > least, np.sign(far - near), 0.0)]


# Stage 2.


def _sought(
    profile: Profile, todo: Array, cutoffs: Array, estimates: Array, errors: Array
) -> Sought:
    """List the ends that are to be found, each with a first guess from the delta method."""
    side, sample, quantity = np.nonzero(todo)
    unit = (2.0 * side - 1.0) * profile.quantities.unit(profile.layout)[quantity]
    interior = profile.quantities.link(profile.layout, profile.fit.interior)[sample, quantity]
    if not profile.quantities.are_parameters:
        unit = unit * np.fmax(np.nan_to_num(np.abs(interior / unit), posinf=0.0) / _FAR_TAIL, 1.0)
    centre = estimates[sample, quantity]
    wald = np.nan_to_num(errors[sample, quantity] * cutoffs[todo] / np.abs(unit))
    guess = np.where(wald > 0, np.minimum(wald, _LONGEST_GUESS), _BLIND_GUESS)
    # At an edge the estimate lies far out, and the search need not begin until the interior point.
    to_interior = (interior - centre) / unit
    first = np.where(np.isfinite(to_interior), np.maximum(guess, to_interior), guess)
    return Sought(sample, quantity, centre, unit, cutoffs[todo], first, guess)


def _entry_points(fit: Fit) -> tuple[Array, Array]:
    """Return the interior points, taken on toward a smooth limit that won; and their heights."""
    points = fit.interior.copy()
    heights = fit.likelihood.value(points)
    for number, limit in enumerate(fit.edge.limits):
        for depth in () if limit.approach.is_threshold else _ENTRY_DEPTHS:
            too_low = heights < fit.llf - _NEAR_SUPREMUM
            samples = np.flatnonzero((fit.edge.reached == number) & too_low)
            if len(samples):
                points[samples] = limit.approach.embed(limit.theta[samples], depth)
                heights[samples] = fit.likelihood.value(points[samples], samples)
    return points, heights


def _follow_branches(profile: Profile, sought: Sought) -> tuple[Array, Array]:
    """Return each end's distance (b,), or NaN if it was given up, and its point (b, p).

    Where another branch is higher at the end of one, that branch is followed on.
    """
    entry, heights = _entry_points(profile.fit)
    points = entry[sought.sample]
    floor = profile.fit.llf[sought.sample] - sought.drop
    at_entry = profile.quantities.link(profile.layout, entry)[sought.sample, sought.quantity]
    inside = (heights[sought.sample] > floor) & np.isfinite(at_entry)
    distance = np.where(inside, (at_entry - sought.centre) / sought.unit, sought.first)
    final = np.full(len(floor), np.nan)
    todo = np.arange(0 if profile.may_be_unreached else len(floor))
    for _ in range(_BRANCHES):
        if not len(todo):
            break
        some = sought.take(todo)._replace(first=distance[todo])
        distance[todo], points[todo] = follow(profile.constraint, some, points[todo], floor[todo])
        todo = todo[np.isfinite(distance[todo])]
        some = sought.take(todo)
        value, theta = profile.beside_limits(
            some.problems, some.target(distance[todo]), some.drop, points[todo], floor[todo]
        )
        beaten = value > floor[todo] + _HIGHER
        final[todo[~beaten]] = distance[todo[~beaten]]
        todo = todo[beaten]
        points[todo] = theta[beaten]
    return final, points
