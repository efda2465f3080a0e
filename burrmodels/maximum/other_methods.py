"""Let EM, or a general optimiser, climb to the maxima that the search has found."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum import em
from burrmodels.maximum.boundary.choice import PROMISED
from burrmodels.maximum.boundary.search import Supremum
from burrmodels.maximum.optimiser.newton import Status

#: Takes starts (b, p) and their samples (b,). Gives the end points, the iterations, and whether
#: each climb says that it is done.
Climber = Callable[[Array, Array], tuple[Array, Array, Array]]

# A method that falls short starts again this many standard errors from the maximum.
_BESIDE = 1e-3


def em_climber(likelihood: Likelihood, maxiter: int | None, details: dict[str, Any]) -> Climber:
    """Return EM as a climber, which writes its log-likelihoods into `details`."""
    cycles = em.MAXITER if maxiter is None else maxiter

    def climb(points: Array, samples: Array) -> tuple[Array, Array, Array]:
        theta, spent, history = em.expectation_maximisation(likelihood, points, samples, cycles)
        details["llf_history"] = history
        return theta, spent, spent < cycles

    return climb


def climb_again(
    likelihood: Likelihood, found: Supremum, climber: Climber, details: dict[str, Any]
) -> None:
    """Replace each maximum in `found.best` by the point that the climber reaches."""
    best = found.best
    samples = np.flatnonzero((best.status == Status.CONVERGED) & (likelihood.layout.size > 0))
    if not len(samples):
        return
    theta, spent, finished = climber(found.start[samples], samples)

    def falls_short(points: Array) -> Array:
        return ~(likelihood.value(points, samples) > best.value[samples] - PROMISED)

    # It may have stopped on a lower peak, or on a ridge: it goes again from beside the highest.
    again = falls_short(theta) & finished
    restarted = samples[again]
    if again.any():
        errors = np.abs(np.diagonal(best.hessian[restarted], axis1=1, axis2=2)) ** -0.5
        theta[again], more, _ = climber(best.theta[restarted] + _BESIDE * errors, restarted)
        spent[again] += more
    details["restarted"] = np.isin(np.arange(len(best.theta)), restarted)
    best.status[samples[falls_short(theta)]] = Status.FAILED
    best.theta[samples] = theta
    best.iterations[samples] = spent
    best.value[samples], _, best.hessian[samples] = likelihood.derivatives(theta, samples)
