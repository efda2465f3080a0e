"""emcee's ensemble sampler, with moves that suit the posterior, run until the walkers have mixed.

Where a Student t fits the posterior, nearly every move proposes a fresh draw of it. Otherwise, as
with many parameters, the moves are Hamiltonian.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes import diagnostics
from burrmodels.bayes.answers import Draws
from burrmodels.bayes.moves import HamiltonianMove, IndependentMove, RandomWalkMove
from burrmodels.bayes.posterior import Posterior
from burrmodels.bayes.proposal import Proposal, normal_approximation
from burrmodels.bayes.target import Target
from burrmodels.progress import Tick

# With more parameters than this, too few draws of a t are accepted for one to be worth tuning.
_FEW_PARAMETERS = 20
# The t alone will do if this share of its trial draws is effective.
_GOOD_FIT = 0.25
# Beside the t, the share of the moves that are local.
_RANDOM_WALKS = 0.05
_TRAJECTORIES = 0.3

# The Hamiltonian move adapts over windows of so many steps. The last tunes only its step.
_WINDOWS = (15, 15, 30, 20)

# A run that has not mixed goes on until it is at most this many times as long as asked.
_LONGEST = 8


class Run(NamedTuple):
    """Points (steps, walkers, p), their log densities, and the share of proposals accepted."""

    points: Array
    densities: Array
    acceptance: float


class Ensemble:
    """The walkers of one sample's posterior, and their moves."""

    def __init__(self, target: Target, sample: int, walkers: int, rng: np.random.Generator):
        import emcee

        self.target = target
        self.sample = sample
        self.rng = rng
        self.moves: list[tuple[Any, float]] = []
        self.hamiltonian: HamiltonianMove | None = None
        samples = np.array([sample])
        if target.layout.size <= _FEW_PARAMETERS:
            proposal = Proposal(target, samples, rng)
            self.root = proposal.root[0]
            starts = proposal.starts(walkers)[0]
            self.moves = [
                (IndependentMove(proposal, self.density, rng), 1 - _RANDOM_WALKS),
                (RandomWalkMove(proposal, self.density, rng), _RANDOM_WALKS),
            ]
            self.t_fits = proposal.trial.effective[0] > _GOOD_FIT * proposal.trial.weights.size
        else:
            (centre,), (self.root,) = normal_approximation(target, samples)
            starts = centre + rng.standard_normal((walkers, len(centre))) @ self.root.T
            starts = np.where((self.density(starts) > -np.inf)[:, None], starts, centre)
            self.t_fits = False
        # emcee silently ignores any other kind of seed.
        seed = np.random.RandomState(rng.integers(2**32)).get_state()
        self.state = emcee.State(starts, self.density(starts), random_state=seed)

    def density(self, x: Array) -> Array:
        """Return the log density at each row of `x`."""
        return self.target.density(x, np.full(len(x), self.sample))[0]

    def _density_and_gradient(self, x: Array) -> tuple[Array, Array]:
        return self.target.density_and_gradient(x, np.full(len(x), self.sample))

    def adapt(self) -> None:
        """Add the Hamiltonian move, and tune it. The steps that this takes are not kept."""
        move = self.hamiltonian = HamiltonianMove(self._density_and_gradient, self.root, self.rng)
        independent = [(each, 1 - _TRAJECTORIES) for each, _ in self.moves[:1]]
        self.moves = [(move, 1.0)]
        for number, steps in enumerate(_WINDOWS, 1):
            move.open_window()
            self.advance(steps)
            move.close_window(fit_metric=number < len(_WINDOWS))
        self.moves = [*independent, (move, _TRAJECTORIES)]

    def advance(self, steps: int, thin: int = 1, tick: Tick | None = None) -> Run:
        """Take `thin` × `steps` steps, and return every `thin`-th."""
        import emcee

        seed = emcee.EnsembleSampler.random_state

        class Sampler(emcee.EnsembleSampler):
            # Copying the generator's state at every step would take a fifth of the time.
            random_state = property(lambda _: None, seed.fset)

        walkers, size = self.state.coords.shape
        sampler = Sampler(walkers, size, self.density, moves=self.moves, vectorize=True)
        points = np.empty((steps, walkers, size))
        densities = np.empty((steps, walkers))
        previous = self.state.coords
        moved = 0
        states = sampler.sample(
            self.state, iterations=thin * steps, store=False, skip_initial_state_check=True
        )
        for step, state in enumerate(states):
            self.state = state
            points[step // thin] = self.state.coords
            densities[step // thin] = self.state.log_prob
            moved += int(np.count_nonzero(self.state.coords[:, 0] != previous[:, 0]))
            previous = self.state.coords
            if tick is not None:
                tick(1)
        self.state.random_state = seed.fget(sampler)
        return Run(points, densities, moved / max(thin * steps * walkers, 1))

    def draws(self, run: Run, count: int) -> Draws:
        """Return the first `count` draws of a run."""
        _, walkers, size = run.points.shape
        target = self.target
        points = run.points.reshape(-1, size)[:count]
        theta = target.to_theta(points, np.full(len(points), self.sample))
        loglikes = target.loglikes(theta, self.sample, run.densities.ravel()[:count], 0.0)
        acceptance = np.array([run.acceptance])
        return Draws(target.layout, theta[None], None, walkers, acceptance, loglikes=loglikes)


def _run(ensemble: Ensemble, count: int, steps: int, burn: int, tick: Tick) -> Draws:
    """Return `count` draws. While they have not mixed, run on and keep ever fewer of the steps."""
    if not ensemble.t_fits:
        ensemble.adapt()
    ensemble.advance(burn, tick=tick)
    run = ensemble.advance(steps, tick=tick)
    thin = 1
    draws = ensemble.draws(run, count)
    can_mix = diagnostics.can_converge(steps, draws.chains)
    while can_mix and thin < _LONGEST and not draws.mixed[0]:
        if ensemble.hamiltonian is None:
            ensemble.adapt()
            run = ensemble.advance(steps, tick=tick)
        else:
            # The first half of the longer run is the last run, of which every other step is kept.
            thin *= 2
            more = ensemble.advance(steps - steps // 2, thin, tick)
            run = more._replace(
                points=np.concatenate([run.points[1::2], more.points]),
                densities=np.concatenate([run.densities[1::2], more.densities]),
            )
        draws = ensemble.draws(run, count)
    return draws


@np.errstate(all="ignore")
def ensemble(
    posterior: Posterior,
    samples: Array,
    count: int,
    burn: int,
    walkers: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Draws:
    """Return `count` draws for each sample, from an ensemble of its own."""
    target = Target(posterior)
    steps = -(-count // walkers)
    runs = [
        _run(Ensemble(target, sample, walkers, rng), count, steps, burn, tick) for sample in samples
    ]
    if len(runs) == 1:
        return runs[0]
    theta = np.concatenate([run.theta for run in runs])
    acceptance = np.concatenate([np.asarray(run.acceptance) for run in runs])
    return Draws(posterior.layout, theta, chains=walkers, acceptance=acceptance)
