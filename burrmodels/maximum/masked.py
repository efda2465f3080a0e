"""Starts for competing causes when the causes of some failures are not known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.start import Moments

# The shares of the masked failures, earliest first, that a start puts down to an early cause.
_EARLY_SHARES = (0.15, 0.5, 0.85)


def masked_failures(likelihood: Likelihood) -> Array:
    """Say which rows (B, n) are failures of an unknown cause."""
    rows = likelihood.rows
    if rows.cause is None:
        return np.zeros(rows.count.shape, bool)
    return (rows.cause < 0) & ~rows.right & (rows.count > 0)


def told(likelihood: Likelihood, causes: Array | int) -> Likelihood:
    """Return the likelihood with each masked failure put down to its entry of `causes`."""
    rows = likelihood.rows
    cause = np.where(masked_failures(likelihood), causes, np.asarray(rows.cause))
    return Likelihood(likelihood.layout, replace(rows, cause=cause))


def split_by_time(likelihood: Likelihood) -> list[Array]:
    """Return starts with the early masked failures put down to one cause, and the late to others.

    The default start shares each among all causes. If few are labelled, that makes the causes
    alike, and no climb can part them.
    """
    masked, rows, layout = masked_failures(likelihood), likelihood.rows, likelihood.layout
    if not masked.any():
        return []
    order = np.argsort(rows.rough_log_times, axis=1, kind="stable")
    counts = np.take_along_axis(rows.count * masked, order, axis=1)
    total = np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    rank = np.empty(counts.shape)
    np.put_along_axis(rank, order, (counts.cumsum(axis=1) - counts / 2) / total, axis=1)
    causes, starts = len(layout.labels), []
    for share in _EARLY_SHARES:
        place = np.searchsorted(np.linspace(share, 1.0, causes)[:-1], rank)
        for early in range(causes):
            guess = told(likelihood, (early + place) % causes)
            starts.append(np.nan_to_num(Moments(guess).start(layout)))
    return starts
