"""Metropolis-Hastings within Gibbs. Every chain of every sample advances in one call."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.proposal import Proposal
from burrmodels.bayes.target import Target, log_gamma
from burrmodels.progress import Tick

# Random numbers are drawn, and step sizes adapted, this many steps at a time.
_ROUND = 50

# The acceptance rate that suits a one-dimensional random walk.
_AIM = 0.44


class Chains:
    """The chains' state. Steps follow the posterior's axes, so correlation does not slow them."""

    def __init__(self, posterior: Posterior, samples: Array, chains: int, rng: np.random.Generator):
        self.target = target = Target(posterior, power=True, censor=True)
        self.rng = rng
        self.sample_of = np.repeat(samples, chains)
        proposal = Proposal(Target(posterior, power=True), samples, rng)
        self.x = proposal.starts(chains).reshape(len(self.sample_of), -1)
        # With the location last, its axes move no shape, and so leave the shear as it is.
        location = range(posterior.layout.size)[posterior.layout.location]
        walked = sorted(target.walked, key=lambda i: i in location)
        self._shape_axes = sum(i not in location for i in walked)
        inner = [proposal.target.walked.index(i) for i in walked]
        cov = (proposal.root @ proposal.root.swapaxes(1, 2))[:, inner][:, :, inner]
        #: One direction for each Metropolis step, shape (steps, chains, p).
        self.axes = np.zeros((len(inner), *self.x.shape))
        roots = np.repeat(np.linalg.cholesky(cov), chains, axis=0)
        self.axes[..., walked] = 2.4 * roots.transpose(2, 0, 1)
        self.rest, self.exposure = target.split(
            target.to_theta(self.x, self.sample_of), self.sample_of
        )

    def advance(self, out: Array, splits: Array | None = None) -> Array:
        """Fill `out`, shape (steps, chains, p), with `theta`; return each axis's acceptances.

        Any `splits`, shape (2, steps, chains), are filled with `Target.split`.
        """
        target = self.target
        sample_of = self.sample_of
        rng = self.rng
        steps = len(out)
        moves = rng.standard_normal((steps, *self.axes.shape[:2], 1)) * self.axes
        slack = rng.standard_exponential(moves.shape[:3])
        accepted = np.zeros(slack.shape, bool)
        conditionals = [
            (each, log_gamma(target.shape(each, sample_of), (steps, len(sample_of)), rng))
            for each in target.multipliers
        ]
        x = self.x
        rest = self.rest
        exposure = self.exposure
        height = target.height(x, sample_of, rest, exposure)
        for step in range(steps):
            for axis in range(len(self.axes)):
                trial = x + moves[step, axis]
                if axis <= self._shape_axes:
                    shear = target.shear(trial, sample_of)
                new_rest, new_exposure = target.split(trial - shear, sample_of)
                new_height = target.height(trial, sample_of, new_rest, new_exposure)
                take = accepted[step, axis] = (new_height + slack[step, axis] > height) & (
                    new_height < np.inf
                )
                x = np.where(take[:, None], trial, x)
                height = np.where(take, new_height, height)
                rest = np.where(take, new_rest, rest)
                exposure = np.where(take, new_exposure, exposure)
            theta = target.to_theta(x, sample_of)
            for each, variates in conditionals:
                theta[:, each.position] = variates[step] - np.log(
                    target.rate(each, theta, exposure)
                )
            if conditionals and (target.drawn or not target.collapsed):
                x = target.from_theta(theta, sample_of)
                height = target.height(x, sample_of, rest, exposure)
            out[step] = theta
            if splits is not None:
                splits[:, step] = rest, exposure
        self.x = x
        self.rest = rest
        self.exposure = exposure
        return accepted.sum(axis=0)


@np.errstate(all="ignore")
def gibbs(
    posterior: Posterior,
    samples: Array,
    steps: int,
    burn: int,
    chains: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Draws:
    """Run `burn` steps, during which alone the step sizes adapt, then keep `steps` more."""
    state = Chains(posterior, samples, chains, rng)
    scratch = np.empty((_ROUND, *state.x.shape))
    for number, done in enumerate(range(0, burn, _ROUND)):
        part = scratch[: burn - done]
        rate = state.advance(part) / len(part)
        state.axes *= np.exp(2.0 * (rate - _AIM) * len(part) / _ROUND / np.sqrt(number + 1))[
            ..., None
        ]
        tick(len(part))
    theta = np.empty((len(samples), steps, chains, posterior.layout.size))
    accepted = np.zeros(state.axes.shape[:2])
    splits = np.empty((2, steps, chains)) if len(samples) == 1 else None
    for done in range(0, steps, _ROUND):
        part = scratch[: steps - done]
        accepted += state.advance(part, None if splits is None else splits[:, done:])
        theta[:, done : done + _ROUND] = part.reshape(len(part), len(samples), chains, -1).swapaxes(
            0, 1
        )
        tick(len(part))
    acceptance = np.ones(len(samples))
    if len(accepted):
        acceptance = accepted.reshape(len(accepted), len(samples), chains).mean(axis=(0, 2)) / steps
    flat = theta.reshape(len(samples), steps * chains, -1)
    loglikes = None
    if splits is not None:
        loglikes = state.target.loglikes(flat[0], samples[0], *splits.reshape(2, -1))
    return Draws(posterior.layout, flat, chains=chains, acceptance=acceptance, loglikes=loglikes)
