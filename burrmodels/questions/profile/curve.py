"""The whole profile of one quantity in one sample, for a table or a picture."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.questions.profile.constraint import Problems
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile

# Where an interval is open, its grid goes this far on the link scale.
_OPEN_REACH = 4.0

# A value this far below the supremum, and this far from the estimate, may be a climb that stopped
# short. It is then reached by following the profile out, in at most so many steps.
_DOUBTFUL_DROP = 5.0
_DOUBTFUL_DISTANCE = 2.0
_MOST_STEPS = 20


def _centre_and_unit(profile: Profile) -> tuple[float, float]:
    centre = profile.quantities.link(profile.layout, profile.fit.interior)[0, 0]
    return centre, profile.quantities.unit(profile.layout)[0]


def grid(profile: Profile, cutoff: float, count: int) -> Array:
    """Return `count` values, on the link scale, that span the interval with this cut-off."""
    lower, upper = interval_ends(profile, np.array(cutoff), np.array(True))[0][:, 0, 0]
    centre, unit = _centre_and_unit(profile)
    if not np.isfinite(lower):
        lower = min(centre, upper) - _OPEN_REACH * unit
    if not np.isfinite(upper):
        upper = max(centre, lower) + _OPEN_REACH * unit
    return np.linspace(lower, upper, count)


def _maximum(profile: Profile, targets: Array, warm: Array | None, drop: float = np.inf) -> tuple:
    first = np.zeros(len(targets), int)
    drops = np.full(len(targets), drop)
    value, _, theta = profile.maximum(Problems(first, first), targets, drops, warm)
    return value, theta


def curve(profile: Profile, targets: Array) -> tuple[Array, Array]:
    """Return the profile (m,) at `targets` on the link scale, and the points (m, p)."""
    value, theta = _maximum(profile, targets, None)

    def try_again(some: Array, warm: Array) -> None:
        again, points = _maximum(profile, targets[some], warm)
        theta[some] = np.where((again > value[some])[:, None], points, theta[some])
        value[some] = np.maximum(again, value[some])

    # A second pass from the neighbours finds what a cold start may have missed.
    for shift in (1, -1):
        try_again(np.arange(len(targets)), np.roll(theta, shift, axis=0))
    centre, unit = _centre_and_unit(profile)
    distance = (targets - centre) / unit
    low = value < profile.fit.llf[0] - _DOUBTFUL_DROP
    for side in (low & (distance < -_DOUBTFUL_DISTANCE), low & (distance > _DOUBTFUL_DISTANCE)):
        if side.any():
            try_again(side, _starts_along(profile, targets[side]))
    return value, theta


def _starts_along(profile: Profile, targets: Array) -> Array:
    """Return a start for each target on one side, by following the profile out in steps."""
    centre, unit = _centre_and_unit(profile)
    furthest = targets[np.abs(targets - centre).argmax()]
    steps = int(min(np.ceil(abs(furthest - centre) / unit), _MOST_STEPS))
    stages = np.linspace(centre, furthest, steps + 1)
    path = [profile.fit.interior[0]]
    for target in stages[1:]:
        ahead = 2 * path[-1] - path[-2] if len(path) > 2 else path[-1]
        path.append(_maximum(profile, target[None], ahead[None], drop=0.0)[1][0])
    places = (targets - centre) / (stages[1] - centre)
    return np.column_stack([np.interp(places, range(len(path)), x) for x in np.transpose(path)])
