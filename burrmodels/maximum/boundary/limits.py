"""List the limits that a likelihood can reach, and maximise it at each."""

from __future__ import annotations

from functools import lru_cache

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.corner import fit_corner
from burrmodels.maximum.boundary.curved import CurvedApproach
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.boundary.power_law import PowerLaw
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.boundary.threshold import fit_threshold
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.maximum.shortcuts.concentrated import climb_quickly
from burrmodels.parameters.layout import Layout


@lru_cache(maxsize=32)
def declared_approaches(layout: Layout) -> tuple[Approach, ...]:
    """Return the ways to the limits that the parts and the family declare, simplest first."""
    of_parts = (limit for part in layout.parts for limit in part.limits(layout.family))
    limits = (each for each in (*of_parts, *layout.family.limits) if Approach.exists(each, layout))
    return tuple((CurvedApproach if each.path else Approach)(each, layout) for each in limits)


def approaches(likelihood: Likelihood) -> list[Approach]:
    """Return the ways to every limit that is within reach, simplest first."""
    truncated = [PowerLaw(likelihood)] if PowerLaw.applies(likelihood) else []
    layout = likelihood.layout
    origins = {k: v for part in layout.parts for k, v in part.origin(likelihood.rows).items()}
    return [*truncated, *(way.from_origin(origins) for way in declared_approaches(layout))]


def fit_limit(
    approach: Approach,
    likelihood: Likelihood,
    moments: Moments,
    best: Array,
    start: Array | None = None,
) -> LimitFit:
    """Maximise the likelihood at one limit. A smooth limit is simply another family.

    Parameters
    ----------
    moments
        Those of the likelihood's rows.
    best : (B,)
        The highest log-likelihood so far. A sample that cannot come near it may be left early.
    start : (B, q), optional
        For a smooth limit, a start in its own parameters.
    """
    if approach.limit.barrier is not None:
        return _fit_through_barrier(approach, likelihood, moments, best)
    if approach.limit.rounded is not None:
        same_rows = approach.layout.parts == likelihood.layout.parts
        moments = moments if same_rows else Moments(approach.likelihood(likelihood))
        return fit_corner(approach, likelihood, moments, best)
    if approach.is_threshold:
        return fit_threshold(approach, likelihood, moments, best)
    own = approach.likelihood(likelihood)
    if start is None:
        same_rows = approach.is_lifetime_law and own.layout.parts == likelihood.layout.parts
        start = (moments if same_rows else Moments(own)).start(own.layout)
    found = climb_quickly(own, start, floor=best)
    return LimitFit(approach, found.theta, found.value, found.status == Status.CONVERGED)


@lru_cache(maxsize=32)
def _barrier(approach: Approach) -> Approach:
    """Return the way to the same threshold from the limit's `barrier`."""
    assert approach.limit.barrier is not None
    ways = declared_approaches(approach.outer.with_family(approach.limit.barrier))
    return next(way for way in ways if way.limit.name == approach.limit.name)


def _fit_through_barrier(
    approach: Approach, likelihood: Likelihood, moments: Moments, best: Array
) -> LimitFit:
    way = _barrier(approach)
    found = fit_threshold(way, likelihood.with_layout(way.outer), moments, best)
    return LimitFit(approach, found.theta, found.llf, found.has_maximum)
