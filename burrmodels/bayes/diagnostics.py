"""Effective sample size, R-hat, and the heaviness of a tail. Chains are (..., steps, chains).

The tests of convergence are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), which
ArviZ and Stan use too.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from burrmodels._types import Array

#: Below this effective sample size, in the bulk or a tail, or above this R-hat, chains have not
#: converged. Both are the paper's.
LEAST_ESS = 400.0
MOST_RHAT = 1.01

# The tails whose effective sample size is taken.
_TAILS = (0.05, 0.95)
# Even independent draws give an R-hat above `MOST_RHAT` too often with fewer steps than this.
_FEWEST_STEPS = 50
# The scatter of fewer chains' means is too rough an estimate to use.
_MANY_CHAINS = 10


class Mixing(NamedTuple):
    """The effective sample sizes of the bulk and of the worse tail, and R-hat."""

    ess: Array
    tail_ess: Array
    rhat: Array


def can_converge(steps: int, chains: int) -> bool:
    """Say whether so many draws could pass the tests, were they nearly independent."""
    return steps >= _FEWEST_STEPS and steps * chains >= 2 * LEAST_ESS


def _halves(x: Array) -> Array:
    """Split each chain in two, so that a drift shows as a disagreement."""
    half = x.shape[-2] // 2
    return np.concatenate([x[..., :half, :], x[..., half : 2 * half, :]], axis=-1)


@np.errstate(all="ignore")
def effective_size(x: Array) -> Array:
    """Return the effective sample size, by Geyer's initial monotone sequence over split chains."""
    if x.shape[-2] < 8:
        return np.full(x.shape[:-2], np.nan)
    x = np.ascontiguousarray(_halves(x).swapaxes(-1, -2))
    chains, steps = x.shape[-2:]
    means = x.mean(axis=-1, keepdims=True)
    length = fft.next_fast_len(2 * steps, real=True)
    spectrum = fft.rfft(x - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    autocovariance = fft.irfft(power, length)[..., :steps] / steps
    within = autocovariance[..., :1] * steps / (steps - 1)
    correlation = 1.0 - (within - autocovariance) / (
        autocovariance[..., :1] + means.var(axis=-2, ddof=1)
    )
    correlation[..., 0] = np.where(within[..., 0] > 0, 1.0, np.nan)
    pairs = correlation[..., : steps - 1 : 2] + correlation[..., 1::2]
    time = 2.0 * np.minimum.accumulate(np.maximum(pairs, 0.0), axis=-1).sum(axis=-1) - 1.0
    return chains * steps / np.maximum(time, 0.5)


def relative_error(x: Array) -> Array:
    """Return the Monte Carlo error of the mean of standardised chains.

    Geyer's sum is cut short, and can miss a slow drift. Where there are enough chains to show one,
    the scatter of their means is a floor.
    """
    error = effective_size(x) ** -0.5
    chains = x.shape[-1]
    if chains < _MANY_CHAINS:
        return error
    return np.maximum(error, x.mean(axis=-2).std(axis=-1, ddof=1) / np.sqrt(chains))


def _split_rhat(x: Array) -> Array:
    halves = _halves(x)
    within = halves.var(axis=-2, ddof=1).mean(axis=-1)
    steps = halves.shape[-2]
    return np.sqrt((steps - 1) / steps + halves.mean(axis=-2).var(axis=-1, ddof=1) / within)


@lru_cache(maxsize=2)
def _blom_scores(count: int) -> Array:
    """Return the normal scores of the ranks 1, 1.5, 2, ... `count`."""
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))


def _normal_scores(x: Array) -> tuple[Array, Array]:
    """Return the normal score of each draw's rank, and the draws in order."""
    order = np.argsort(x, axis=None)
    ordered = x.ravel()[order]
    # A rejected proposal repeats a draw, and ties share their mean rank.
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    ties = np.diff(firsts, append=x.size)
    scores = np.empty(x.size)
    scores[order] = _blom_scores(x.size)[2 * firsts + ties - 1].repeat(ties)
    return scores.reshape(x.shape), ordered


@np.errstate(all="ignore")
def mixing(x: Array) -> Mixing:
    """Return the rank-normalised diagnostics. R-hat is the worse of the bulk's and the folded."""
    found = np.full((3, *x.shape[:-2]), np.nan)
    if x.shape[-2] < 4:
        return Mixing(*found)
    for at in np.ndindex(x.shape[:-2]):
        # An odd number of steps loses the middle one when the chains are split.
        chains = x[at] if x.shape[-2] % 2 == 0 else np.delete(x[at], x.shape[-2] // 2, axis=0)
        bulk, ordered = _normal_scores(chains)
        median = ordered[chains.size // 2 - 1 : chains.size // 2 + 1].mean()
        folded = _normal_scores(np.abs(chains - median))[0]
        tails = [chains <= ordered[int(share * (chains.size - 1))] for share in _TAILS]
        sizes = effective_size(np.array([bulk, *tails]))
        found[:, *at] = sizes[0], sizes[1:].min(), _split_rhat(np.array([bulk, folded])).max()
    return Mixing(*found)


@np.errstate(all="ignore")
def tail_shape(log_terms: Array) -> Array:
    """Return Hill's estimate over the last axis. From 1 up, the terms have no finite mean."""
    count = log_terms.shape[-1]
    top = max(1, min(count // 5, int(3 * np.sqrt(count))))
    largest = np.partition(log_terms, max(count - top - 1, 0), axis=-1)[..., -top - 1 :]
    return largest[..., 1:].sum(axis=-1) / top - largest[..., 0]
