"""List the limits that a likelihood can reach, and maximise it at each."""

from __future__ import annotations

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach, declared_approaches
from burrmodels.maximum.boundary.limit_fit import LimitFit
from burrmodels.maximum.boundary.power_law import PowerLaw
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.boundary.threshold import fit_threshold
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.maximum.shortcuts.concentrated import climb_quickly


def approaches(likelihood: Likelihood) -> list[Approach]:
    """Return the ways to every limit that is within reach, simplest first."""
    truncated = [PowerLaw(likelihood)] if PowerLaw.applies(likelihood) else []
    return [*truncated, *declared_approaches(likelihood.layout)]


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
    if approach.is_threshold:
        return fit_threshold(approach, likelihood, moments, best)
    own = approach.likelihood(likelihood)
    if start is None:
        same_rows = approach.is_lifetime_law and own.layout.parts == likelihood.layout.parts
        start = (moments if same_rows else Moments(own)).start(own.layout)
    found = climb_quickly(own, start, floor=best)
    return LimitFit(approach, found.theta, found.value, found.status == Status.CONVERGED)
