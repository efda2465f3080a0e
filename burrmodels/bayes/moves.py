"""Moves for emcee's ensemble, under which each walker is a Markov chain of its own.

Each has the method that emcee calls: `propose` takes the walkers' state, and returns the next with
a flag for each walker that moved.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.proposal import Proposal

#: Takes points (walkers, p), and gives their log densities.
Density = Callable[[Array], Array]
#: The same, with the gradients.
DensityAndGradient = Callable[[Array], tuple[Array, Array]]

# Independent proposals are drawn, and their densities computed, about this many at a time.
_STOCK = 2000

# The share of trajectories to accept. The best for a normal law is 0.65; a higher one leaves room
# for regions that curve more sharply than the rest.
_ACCEPTANCE = 0.8
# A trajectory lasts a quarter of a turn about a standard normal law, on average.
_QUARTER_TURN = np.pi / 2
# A trajectory has no more leapfrog steps than this, however small they must be.
_MOST_LEAPS = 100
# Each walker's step is a random share of the tuned one, so that none stays where that is too long.
_STEP_SHARES = (0.4, 1.3)
# The last metric counts as so many draws beside those of a window.
_PRIOR_DRAWS = 20


def _accept(state: Any, trial: Array, density: Array, gain: Array, rng: Any) -> tuple[Any, Array]:
    """Move each walker to its trial point with the chance exp(`gain`): Metropolis and Hastings."""
    accepted = gain + rng.standard_exponential(len(gain)) > 0
    state.coords = np.where(accepted[:, None], trial, state.coords)
    state.log_prob = np.where(accepted, density, state.log_prob)
    return state, accepted


class IndependentMove:
    """Propose a fresh draw of the t that was tuned to the posterior (Tierney, 1994)."""

    def __init__(self, proposal: Proposal, density: Density, rng: np.random.Generator):
        self.proposal = proposal
        self.density = density
        self.rng = rng
        self.centre = proposal.centre[0]
        self.root = proposal.root[0]
        self.whiten = np.linalg.inv(self.root).T
        self._stock: list[tuple[Array, Array, Array]] = []

    def _restock(self, walkers: int) -> None:
        standard = self.proposal.standard((max(1, _STOCK // walkers), walkers))
        points = self.centre + standard @ self.root.T
        densities = self.density(points.reshape(-1, len(self.centre))).reshape(-1, walkers)
        log_weights = densities - self.proposal.log_density(standard)
        self._stock = list(zip(points, densities, log_weights, strict=True))

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        if not self._stock:
            self._restock(len(state.coords))
        trial, density, log_weight = self._stock.pop()
        standard = (state.coords - self.centre) @ self.whiten
        own_log_weight = state.log_prob - self.proposal.log_density(standard)
        return _accept(state, trial, density, log_weight - own_log_weight, self.rng)


class RandomWalkMove:
    """Propose a step of the same t from where each walker is. It frees one from a heavy tail."""

    def __init__(self, proposal: Proposal, density: Density, rng: np.random.Generator):
        self.proposal = proposal
        self.density = density
        self.rng = rng

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        steps = self.proposal.standard((len(state.coords),)) @ self.proposal.root[0].T
        trial = state.coords + steps
        density = self.density(trial)
        return _accept(state, trial, density, density - state.log_prob, self.rng)


class HamiltonianMove:
    """Hamiltonian Monte Carlo (Neal, 2011), in the coordinates that `root` whitens.

    Attributes
    ----------
    root : (p, p)
        The posterior's covariance is about `root @ root.T`.
    step, duration
        The length of a leapfrog step, and the mean length of a trajectory.
    """

    def __init__(self, evaluate: DensityAndGradient, root: Array, rng: np.random.Generator):
        self.evaluate = evaluate
        self.root = root
        self.rng = rng
        self.step = len(root) ** -0.25
        self.duration = _QUARTER_TURN
        #: The points that the last move left, with their gradients.
        self._last: tuple[Array, Array] | None = None
        #: While adapting, the same for each move so far.
        self._window: list[tuple[Array, Array]] | None = None

    def _gradient_at(self, points: Array) -> Array:
        if self._last is not None and np.array_equal(self._last[0], points):
            return self._last[1]
        return self.evaluate(points)[1]

    def propose(self, model: Any, state: Any) -> tuple[Any, Array]:
        rng = self.rng
        start = state.coords
        start_gradient = self._gradient_at(start)
        step = self.step * rng.uniform(*_STEP_SHARES, (len(start), 1))
        leaps = rng.uniform(0.5, 1.5) * self.duration / (self.step * np.mean(_STEP_SHARES))
        momentum = rng.standard_normal(start.shape)
        energy = (momentum**2).sum(axis=1) / 2 - state.log_prob

        position = start
        gradient = start_gradient
        for _ in range(int(min(np.ceil(leaps), _MOST_LEAPS))):
            momentum = momentum + step / 2 * (gradient @ self.root)
            position = position + step * (momentum @ self.root.T)
            density, gradient = self.evaluate(position)
            momentum = momentum + step / 2 * (gradient @ self.root)

        gain = energy - ((momentum**2).sum(axis=1) / 2 - density)
        gain = np.where(gain < np.inf, gain, -np.inf)
        state, accepted = _accept(state, position, density, gain, rng)
        self._last = state.coords, np.where(accepted[:, None], gradient, start_gradient)
        if self._window is not None:
            self._window.append(self._last)
            excess = np.exp(np.minimum(gain, 0.0)).mean() - _ACCEPTANCE
            self.step *= np.exp(2 * excess / np.sqrt(len(self._window)))
        return state, accepted

    def open_window(self) -> None:
        """Begin to tune the step (Robbins and Monro), and to gather draws for the metric."""
        self._window = []

    def close_window(self, fit_metric: bool) -> None:
        """Stop adapting, and perhaps whiten the posterior as the window's later half saw it.

        The metric is the geometric mean of the draws' covariance and of the inverse of their
        gradients'. For a normal law the sampling errors of the two cancel.
        """
        window = self._window
        self._window = None
        if not (window and fit_metric):
            return
        points, gradients = map(np.vstack, zip(*window[len(window) // 2 :], strict=True))
        whitened = np.linalg.solve(self.root, points.T).T
        spread = _covariance(whitened)
        steepness = _covariance(gradients @ self.root)
        if not np.isfinite(spread + steepness).all():
            return
        half = _power(steepness, 0.5)
        inverse_half = _power(steepness, -0.5)
        metric = inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half
        self.root = self.root @ np.linalg.cholesky(metric)
        # A direction with heavy tails is wider than the metric makes it, and takes longer to cross.
        widest = np.max(points.std(axis=0) / np.linalg.norm(self.root, axis=1))
        self.duration = _QUARTER_TURN * max(widest, 1.0)


def _covariance(rows: Array) -> Array:
    """Return the covariance of whitened rows, drawn a little toward the identity."""
    centred = rows - rows.mean(axis=0)
    return (centred.T @ centred + _PRIOR_DRAWS * np.eye(rows.shape[1])) / (len(rows) + _PRIOR_DRAWS)


def _power(matrix: Array, exponent: float) -> Array:
    """Return a power of a positive definite matrix."""
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(values, np.finfo(float).eps * values[-1]) ** exponent) @ axes.T
