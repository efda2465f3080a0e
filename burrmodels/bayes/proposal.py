"""A Student t that begins at the posterior mode, and is tuned to the posterior's moments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.target import Target

#: So few degrees of freedom keep the weights bounded under all but the heaviest tails.
DEGREES = 4.0

# Trial draws for one sample, and for each of a batch; and the most rounds of them.
_TRIALS = 2000
_TRIALS_IN_A_BATCH = 400
_ROUNDS = 5

# With this share of its draws effective, a proposal gains only noise from matching moments. Below
# the second share, it is tried again afterwards.
_FITS = 0.75
_ROUGH = 0.3

# The step of a finite difference, in coordinates of the order of 1.
_NUDGE = 1e-6


class Weighted(NamedTuple):
    """Draws `x` (B, N, p) with normalised importance weights and their `split`, each (B, N)."""

    x: Array
    weights: Array
    rest: Array
    exposure: Array

    @property
    def effective(self) -> Array:
        """Kish's effective number of draws."""
        return 1.0 / (self.weights**2).sum(axis=1)


def normal_approximation(target: Target, samples: Array) -> tuple[Array, Array]:
    """Return each sample's mode `x` (B, p), and a root of the walked coordinates' covariance."""
    posterior = target.posterior
    walked = target.walked
    mode = posterior.mode.theta[samples]
    size = posterior.layout.size
    centre = target.from_theta(mode, samples)
    slopes = [target.from_theta(mode + _NUDGE * axis, samples) - centre for axis in np.eye(size)]
    jacobian = np.stack(slopes, axis=2) / _NUDGE
    cov = jacobian @ np.linalg.inv(posterior.curvature()[samples]) @ jacobian.swapaxes(1, 2)
    return centre, np.linalg.cholesky(cov[:, walked][:, :, walked])


class Proposal:
    """For each of `samples`, a t law over the walked coordinates: `centre` + `root` @ t."""

    @np.errstate(all="ignore")
    def __init__(self, target: Target, samples: Array, rng: np.random.Generator):
        self.target = target
        self.samples = samples
        self.rng = rng
        self.base, self.root = normal_approximation(target, samples)
        self.centre = self.base[:, target.walked]
        #: The last trial draws of each sample, from which chains start.
        self.trial = self._tune(_TRIALS if len(samples) == 1 else _TRIALS_IN_A_BATCH)

    def log_density(self, standard: Array) -> Array:
        """Return the log density, up to a constant, of standardised draws."""
        squares = np.einsum("...i,...i->...", standard, standard)
        return -(DEGREES + standard.shape[-1]) / 2 * np.log1p(squares / DEGREES)

    def standard(self, shape: tuple[int, ...]) -> Array:
        """Draw from the standard t."""
        normal = self.rng.standard_normal((*shape, self.centre.shape[1]))
        return normal * np.sqrt(DEGREES / self.rng.chisquare(DEGREES, (*shape, 1)))

    @np.errstate(all="ignore")
    def draw(self, count: int, which: Array | slice = slice(None)) -> Weighted:
        """Draw `count` points for some of the samples, and weight them."""
        samples = self.samples[which]
        standard = self.standard((len(samples), count))
        x = np.repeat(self.base[which, None], count, axis=1)
        x[..., self.target.walked] = self.centre[which, None] + standard @ self.root[
            which
        ].swapaxes(1, 2)
        height, *split = self.target.density(x.reshape(-1, x.shape[2]), np.repeat(samples, count))
        log_weights = height.reshape(-1, count) - self.log_density(standard)
        weights = np.nan_to_num(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)))
        weights /= weights.sum(axis=1, keepdims=True)
        return Weighted(x, weights, *(part.reshape(-1, count) for part in split))

    def _tune(self, count: int) -> Weighted:
        trial = latest = self.draw(count)
        active = np.arange(len(self.samples))
        walked = self.target.walked
        for remaining in reversed(range(_ROUNDS)):
            poor = (latest.effective < _FITS * count) & (latest.effective >= 1)
            active = active[poor]
            weights = latest.weights[poor]
            x = latest.x[poor][..., walked]
            if not len(active):
                break
            effective = latest.effective[poor]
            trust = (effective / (effective + 3 * len(walked)))[:, None, None]
            self.centre[active] = np.einsum("bn,bni->bi", weights, x)
            x = x - self.centre[active, None]
            cov = (x * weights[..., None]).swapaxes(1, 2) @ x
            old = self.root[active]
            self.root[active] = np.linalg.cholesky(
                trust * cov + (1 - trust) * old @ old.swapaxes(1, 2)
            )
            active = active[effective < _ROUGH * count]
            if not (remaining and len(active)):
                break
            latest = self.draw(count, active)
            for whole, part in zip(trial, latest, strict=True):
                whole[active] = part
        return trial

    @np.errstate(all="ignore")
    def starts(self, chains: int) -> Array:
        """Return distinct starting points that are nearly posterior draws, shape (B, chains, p)."""
        keys = np.nan_to_num(np.log(self.trial.weights), nan=-np.inf, neginf=-np.inf)
        order = np.argsort(-(keys + self.rng.gumbel(size=keys.shape)), axis=1)
        order = order[:, np.arange(chains) % keys.shape[1]]
        x = np.take_along_axis(self.trial.x, order[..., None], axis=1)
        possible = np.take_along_axis(keys, order, axis=1) > -np.inf
        return np.where(possible[..., None], x, self.base[:, None])
