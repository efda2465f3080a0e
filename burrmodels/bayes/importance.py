"""Importance sampling, from a proposal that exists whatever the unit of time."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.proposal import Proposal
from burrmodels.bayes.target import Target, log_gamma


@np.errstate(all="ignore")
def importance(posterior: Posterior, samples: Array, draws: int, rng: np.random.Generator) -> Draws:
    """Draw from the tuned t, and a collapsed k from its gamma conditional."""
    target = Target(posterior, power=True)
    found = Proposal(target, samples, rng).draw(draws)
    sample_of = np.repeat(samples, draws)
    theta = target.to_theta(found.x.reshape(len(sample_of), -1), sample_of)
    if target.collapsed and (power := target.power):
        rate = target.rate(power, theta, found.exposure.ravel())
        variates = log_gamma(target.shape(power, sample_of), rate.shape, rng)
        theta[:, power.position] = variates - np.log(rate)
    loglikes = None
    if len(samples) == 1:
        loglikes = target.loglikes(theta, samples[0], found.rest[0], found.exposure[0])
    # A draw without weight may lie anywhere, and must not turn a sum into NaN.
    counts = found.weights[..., None] > 1e-100
    mode = posterior.mode.theta[samples, None]
    theta = np.where(counts, theta.reshape(found.x.shape), mode)
    return Draws(posterior.layout, theta, found.weights, loglikes=loglikes)
