"""Starts for a model with components, when some failures have no label."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.start import Moments

# The shares of the unlabelled failures, earliest first, that go to an early component.
_EARLY_SHARES = (0.15, 0.5, 0.85)


def _unlabelled(likelihood: Likelihood) -> Array:
    """Say which rows (B, n) are failures of an unknown component."""
    rows = likelihood.rows
    if rows.component is None:
        return np.zeros(rows.count.shape, bool)
    return (rows.component < 0) & ~rows.right & (rows.count > 0)


def labelled_as(likelihood: Likelihood, components: Array | int) -> Likelihood:
    """Return the likelihood with each unlabelled failure given its entry of `components`."""
    rows = likelihood.rows
    component = np.where(_unlabelled(likelihood), components, np.asarray(rows.component))
    return Likelihood(likelihood.layout, replace(rows, component=component))


def split_by_time(likelihood: Likelihood) -> list[Array]:
    """Return starts with the early unlabelled failures given to one component, the rest to others.

    The default start shares each among all. If few are labelled, that makes the components
    alike, and no climb can part them.
    """
    unlabelled = _unlabelled(likelihood)
    rows = likelihood.rows
    layout = likelihood.layout
    if not unlabelled.any():
        return []
    order = np.argsort(rows.rough_log_times, axis=1, kind="stable")
    counts = np.take_along_axis(rows.count * unlabelled, order, axis=1)
    total = np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    rank = np.empty(counts.shape)
    np.put_along_axis(rank, order, (counts.cumsum(axis=1) - counts / 2) / total, axis=1)
    components = len(layout.labels)
    starts = []
    for share in _EARLY_SHARES:
        place = np.searchsorted(np.linspace(share, 1.0, components)[:-1], rank)
        for early in range(components):
            guess = labelled_as(likelihood, (early + place) % components)
            starts.append(np.nan_to_num(Moments(guess).start(layout)))
    return starts
