"""Metropolis-Hastings within Gibbs. Every chain of every sample advances in one call."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.proposal import Proposal
from burrmodels.bayes.target import Target, log_gamma
from burrmodels.maximum.boundary.separation import separation
from burrmodels.progress import Tick

# Random numbers are drawn, and step sizes adapted, this many steps at a time.
_ROUND = 50

# The acceptance rate that suits a one-dimensional random walk, and the step that gives it.
_AIM = 0.44
_FIRST_STEP = 2.4

# Coefficients of the scale move in blocks of this many, if their posterior is near enough to normal
# for that to mix well. It is from about so many failures for each.
_BLOCK = 5
_FAILURES_EACH = 5


class Walk:
    """A random walk along one `axis` (chains, p) of the posterior."""

    def __init__(self, axis: Array):
        self.step = _FIRST_STEP * axis

    def propose(self, x: Array, normal: Array) -> tuple[Array, Array | float]:
        """Return trials from standard `normal` draws (1, chains), and Hastings's log ratio."""
        return x + normal.T * self.step, 0.0

    def lengthen(self, factor: Array) -> None:
        """Multiply each chain's step."""
        self.step = self.step * factor[:, None]


class Block:
    """An autoregressive step along several axes, which keeps their normal law (Neal, 1998).

    That law has the mean `centre` (chains, p). The rows of `axes` (chains, d, p) are its standard
    deviations, and those of `measures` read a point in these units.
    """

    def __init__(self, centre: Array, axes: Array, measures: Array):
        self.centre = centre
        self.axes = axes
        self.measures = measures
        #: At 1 a trial is an independent draw, and near 0 a step of a random walk.
        self.share = np.ones(len(centre))

    def propose(self, x: Array, normal: Array) -> tuple[Array, Array | float]:
        """Return trials from standard `normal` draws (d, chains), and Hastings's log ratio."""
        old = np.einsum("cdp,cp->dc", self.measures, x - self.centre)
        new = np.sqrt(1.0 - self.share**2) * old + self.share * normal
        trial = x + np.einsum("dc,cdp->cp", new - old, self.axes)
        return trial, (new**2 - old**2).sum(axis=0) / 2

    def lengthen(self, factor: Array) -> None:
        """Multiply each chain's step."""
        self.share = np.minimum(self.share * factor, 1.0)


def _in_blocks(target: Target, samples: Array) -> list[int]:
    """Return the positions of the scale's coefficients, if they are many and well known."""
    likelihood = target.posterior.likelihood
    coefficients = list(range(target.layout.size)[target.layout.location])
    few_failures = likelihood.rows.failures[samples].min() < _FAILURES_EACH * len(coefficients)
    if len(coefficients) <= _BLOCK or few_failures:
        return []
    # A group that never fails has the prior's tail on one side.
    used = np.isin(np.arange(likelihood.rows.batch), samples)
    return [] if separation(likelihood, used).onward.any() else coefficients


def _moves(target: Target, proposal: Proposal, chains: int) -> list[tuple[slice, Walk | Block]]:
    """Return the Metropolis moves of one sweep, each with the numbers of its axes."""
    size = target.layout.size
    blocked = _in_blocks(target, proposal.samples)
    # With the blocks last, their axes move nothing else.
    alone = [i for i in target.walked if i not in blocked]
    order = alone + blocked
    inner = [proposal.target.walked.index(i) for i in order]
    cov = (proposal.root @ proposal.root.swapaxes(1, 2))[:, inner][:, :, inner]
    root = np.linalg.cholesky(cov).repeat(chains, axis=0)
    axes = np.zeros((len(root), len(order), size))
    axes[..., order] = root.swapaxes(1, 2)
    moves: list[tuple[slice, Walk | Block]]
    moves = [(slice(i, i + 1), Walk(axes[:, i])) for i in range(len(alone))]
    if blocked:
        centre = np.zeros((len(root), size))
        centre[:, order] = proposal.centre[:, inner].repeat(chains, axis=0)
        measures = np.zeros(axes.shape)
        measures[..., order] = np.linalg.inv(root)
        for first in range(len(alone), len(order), _BLOCK):
            own = slice(first, first + _BLOCK)
            moves.append((own, Block(centre, axes[:, own], measures[:, own])))
    return moves


class Chains:
    """The chains' state. Steps follow the posterior's axes, so correlation does not slow them."""

    def __init__(self, posterior: Posterior, samples: Array, chains: int, rng: np.random.Generator):
        self.target = target = Target(posterior, power=True, censor=True)
        self.rng = rng
        self.sample_of = np.repeat(samples, chains)
        proposal = Proposal(Target(posterior, power=True), samples, rng)
        self.x = proposal.starts(chains).reshape(len(self.sample_of), -1)
        self.moves = _moves(target, proposal, chains)
        self.rest, self.exposure = target.split(
            target.to_theta(self.x, self.sample_of), self.sample_of
        )

    def advance(self, out: Array, splits: Array | None = None) -> Array:
        """Fill `out`, shape (steps, chains, p), with `theta`; return each move's acceptances.

        Any `splits`, shape (2, steps, chains), are filled with `Target.split`.
        """
        target = self.target
        sample_of = self.sample_of
        rng = self.rng
        steps = len(out)
        normals = rng.standard_normal((steps, len(target.walked), len(sample_of)))
        slack = rng.standard_exponential((steps, len(self.moves), len(sample_of)))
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
            for number, (own, move) in enumerate(self.moves):
                trial, log_ratio = move.propose(x, normals[step, own])
                new_rest, new_exposure = target.split(target.to_theta(trial, sample_of), sample_of)
                new_height = target.height(trial, sample_of, new_rest, new_exposure)
                high_enough = new_height + log_ratio + slack[step, number] > height
                take = accepted[step, number] = high_enough & (new_height < np.inf)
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
        factors = np.exp(2.0 * (rate - _AIM) * len(part) / _ROUND / np.sqrt(number + 1))
        for (_, move), factor in zip(state.moves, factors, strict=True):
            move.lengthen(factor)
        tick(len(part))
    theta = np.empty((len(samples), steps, chains, posterior.layout.size))
    accepted = np.zeros((len(state.moves), len(state.x)))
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
