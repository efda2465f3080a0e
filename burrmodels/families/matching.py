"""Rough parameters of a law without a scale, from where the data lie.

Such a law's parameters carry the unit of time, in ways that only its formula knows. So many
candidates are built from powers of a typical time, and those are kept whose cumulative hazard comes
nearest to that of a Weibull law with the data's centre and spread.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family, Law
from burrmodels.families.links import IDENTITY, LOG

# The law is matched this many standard deviations of log time from the centre.
_PLACES = np.array([-1.0, 0.0, 1.0])
# A Weibull law's log H rises by this over one standard deviation.
_RISE = np.pi / np.sqrt(6)
# Candidates are these multiples of these powers of the typical time.
_MULTIPLES = np.array([0.03, 0.1, 0.3, 1.0, 3.0, 10.0])
_POWERS = np.array([0.0, -1.0, 1.0, -2.0, 2.0, -0.5, 0.5])
# So many combinations are tried, and the best few are then improved one parameter at a time.
_COMBINATIONS = 3000
_KEPT = 4
_SWEEPS = 2
# One whose squared misses in log H add up to this much more than the best's is dropped.
_RIVAL = 2.0
# The relative change of a parameter over which its effect on log H is measured.
_NUDGE = 1e-3


def _candidates(law: Law, name: str, centre: float, spread: float) -> Array:
    """Return values of one parameter, on the scale of its link."""
    # A rate may carry time to the power that the spread implies, as Weibull's does.
    powers = np.append(_POWERS, np.array([-_RISE, _RISE]) / spread)
    if law.link(name) is LOG:
        return (np.log(_MULTIPLES)[:, None] + powers * centre).ravel()
    if law.link(name) is IDENTITY:
        sizes = np.append(_MULTIPLES[:-1, None] * np.exp(_POWERS[:5] * centre), centre)
        return np.concatenate([sizes, -sizes])
    return np.array([-2.0, 0.0, 2.0])


@np.errstate(all="ignore")
def match(
    law: Law, centre: float, spread: float, log_cumhaz: float, held: Mapping[str, float]
) -> Array:
    """Return a few rows of the law's parameters, on the scales of their links, best first.

    Parameters
    ----------
    centre, spread
        The mean and the standard deviation of the log times.
    log_cumhaz
        log H at the centre.
    held
        Parameters whose values, on the scales of their links, are known.
    """
    choices = [
        np.array([held[name]]) if name in held else _candidates(law, name, centre, spread)
        for name in law.shapes
    ]
    log_times = centre + spread * _PLACES
    wanted = log_cumhaz + _RISE * _PLACES

    def misses(points: Array) -> Array:
        found = law.log_cumulative_hazard(log_times, *points.T[..., None])
        return np.nan_to_num(((found - wanted) ** 2).sum(axis=-1), nan=np.inf, posinf=np.inf)

    # The seed only spreads the combinations, and makes every call try the same ones.
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.choice(values, _COMBINATIONS) for values in choices])
    points = np.unique(points, axis=0)
    points = points[np.argsort(misses(points), kind="stable")[:_KEPT]]
    for column in list(range(len(choices))) * _SWEEPS:
        trials = np.repeat(points[:, None], len(choices[column]), axis=1)
        trials[..., column] = choices[column]
        best = misses(trials.reshape(-1, len(choices))).reshape(len(points), -1).argmin(axis=1)
        points = trials[np.arange(len(points)), best]
    points = np.unique(points, axis=0)
    found = misses(points)
    order = np.argsort(found, kind="stable")
    return points[order[found[order] <= found.min() + _RIVAL]]


def needs_units(family: Family) -> bool:
    """Say whether a parameter can have any sign and may carry the unit of time."""
    return not family.has_scale and IDENTITY in family.law.links.values()


@np.errstate(all="ignore")
def natural_units(family: Family, centre: float, spread: float) -> dict[str, float]:
    """Return, for each parameter of any sign, the change that moves log H by about 1.

    Estimators count such a parameter in this unit, so that the unit of time does not matter.
    """
    law = family.law
    point = match(law, centre, spread, 0.0, {})[0]
    log_times = centre + spread * _PLACES
    here = law.log_cumulative_hazard(log_times, *point)
    units = {}
    for name, step in zip(law.shapes, np.diag(_NUDGE * np.abs(point)), strict=True):
        if law.link(name) is IDENTITY:
            change = law.log_cumulative_hazard(log_times, *(point + step)) - here
            unit = step.sum() / np.abs(change).max()
            units[name] = float(unit) if 0 < unit < np.inf else 1.0
    return units
