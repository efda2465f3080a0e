"""Effective sample size, R-hat, and the heaviness of a tail. Chains are (..., steps, chains)."""

from __future__ import annotations

import numpy as np
from scipy import fft

from burrmodels._types import Array

#: Below this effective sample size, or above this R-hat, a run has not converged.
LEAST_ESS, MOST_RHAT = 200.0, 1.05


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


@np.errstate(all="ignore")
def rhat(x: Array, groups: int) -> Array:
    """Return split R-hat, after pooling the chains into at most `groups` long ones.

    emcee's walkers are many, short and not independent, so R-hat between them would mislead.
    """
    steps, chains = x.shape[-2:]
    if steps < 4:
        return np.full(x.shape[:-2], np.nan)
    groups = min(groups, chains)
    x = _halves(x[..., : chains // groups * groups].reshape(*x.shape[:-2], -1, groups))
    within, count = x.var(axis=-2, ddof=1).mean(axis=-1), x.shape[-2]
    return np.sqrt((count - 1) / count + x.mean(axis=-2).var(axis=-1, ddof=1) / within)


@np.errstate(all="ignore")
def tail_shape(log_terms: Array) -> Array:
    """Return Hill's estimate over the last axis. From 1 up, the terms have no finite mean."""
    count = log_terms.shape[-1]
    top = max(1, min(count // 5, int(3 * np.sqrt(count))))
    largest = np.partition(log_terms, max(count - top - 1, 0), axis=-1)[..., -top - 1 :]
    return largest[..., 1:].sum(axis=-1) / top - largest[..., 0]
