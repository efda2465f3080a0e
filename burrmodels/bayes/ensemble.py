"""emcee's ensemble sampler on the batched posterior."""

from __future__ import annotations

from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.proposal import Proposal
from burrmodels.bayes.target import Target
from burrmodels.progress import Tick


def _run(
    target: Target,
    sample: int,
    steps: int,
    burn: int,
    walkers: int,
    rng: np.random.Generator,
    tick: Tick,
) -> tuple[Array, float, Array]:
    import emcee

    proposal = Proposal(target, np.array([sample]), rng)
    centre, root = proposal.centre[0], proposal.root[0]
    whiten = np.linalg.inv(root).T

    def density(x: Array) -> Array:
        return target.density(x, np.full(len(x), sample))[0]

    def independent(x: Array, _: Any) -> tuple[Array, Array]:
        standard = proposal.standard((len(x),))
        ratio = proposal.log_density((x - centre) @ whiten) - proposal.log_density(standard)
        return centre + standard @ root.T, ratio

    def nearby(x: Array, _: Any) -> tuple[Array, Array]:
        return x + proposal.standard((len(x),)) @ root.T, np.zeros(len(x))

    # Fresh draws from the t do most of the mixing, and the local move covers where it fits
    # badly. DESnookerMove would be the usual partner, but it is biased in emcee 3.1.
    many = walkers >= max(4, 2 * len(centre))
    local = emcee.moves.DEMove() if many else emcee.moves.MHMove(nearby)
    sampler = emcee.EnsembleSampler(
        walkers,
        len(centre),
        density,
        moves=[(emcee.moves.MHMove(independent), 0.8), (local, 0.2)],
        vectorize=True,
    )
    # emcee would unpack the densities one by one, looking for blobs, which takes a fifth of a step.
    sampler.compute_log_prob = lambda x: (density(x), None)
    # emcee silently ignores any other kind of seed.
    seed = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(proposal.starts(walkers)[0], random_state=seed)
    chain = np.empty((1 + burn + steps, walkers, len(centre)))
    chain[0], heights = state.coords, np.empty(chain.shape[:2])
    states = sampler.sample(
        state, iterations=burn + steps, store=False, skip_initial_state_check=True
    )
    for step, state in enumerate(states, 1):
        chain[step], heights[step] = state.coords, state.log_prob
        tick(1)
    moved = (np.diff(chain[burn:], axis=0) != 0).any(axis=2)
    kept = chain[1 + burn :].reshape(-1, len(centre))
    theta = target.to_theta(kept, np.full(len(kept), sample))
    loglikes = target.loglikes(theta, sample, heights[1 + burn :].ravel(), 0.0)
    return theta, float(moved.mean()), loglikes


@np.errstate(all="ignore")
def ensemble(
    posterior: Posterior,
    samples: Array,
    steps: int,
    burn: int,
    walkers: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Draws:
    """Run one ensemble for each sample. The walkers are the batch."""
    target = Target(posterior)
    runs = [_run(target, sample, steps, burn, walkers, rng, tick) for sample in samples]
    theta, acceptance, loglikes = map(np.array, zip(*runs, strict=True))
    kept = loglikes[0] if len(samples) == 1 else None
    return Draws(posterior.layout, theta, chains=walkers, acceptance=acceptance, loglikes=kept)
