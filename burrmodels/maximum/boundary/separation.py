"""Covariates that separate the failures from the survivors, as a group that never fails does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood

# The design's columns are orthonormal, so a mean square below this is rounding.
_NO_SPREAD = 1e-12

#: A separation moves a row's log(scale) by more than this, or not at all.
SEPARATED = 0.5


class Separation(NamedTuple):
    """For each sample, and all 0 where there is no separation.

    `onward` (B, p) is a change of `theta` along which the likelihood never falls: it moves no
    failure's scale, and takes one-sided rows away from their limits. `free` (B, p, p) projects
    onto all the changes that move those rows alone.
    """

    onward: Array
    free: Array


def _unmoved(rows: Array) -> Array:
    """Return an orthonormal basis of the changes that move none of these rows of a design."""
    spread, axes = np.linalg.eigh(rows.T @ rows)
    return axes[:, spread < _NO_SPREAD * max(len(rows), 1)]


def _widest(sided: Array) -> Array:
    """Return x with `sided @ x` at least 1 in as many rows as possible, and 0 in the others."""
    sided = np.unique(sided.round(9), axis=0)
    count, size = sided.shape
    best = optimize.linprog(
        np.concatenate([np.zeros(size), -np.ones(count)]),
        sparse.hstack([-sided, sparse.identity(count)]),
        np.zeros(count),
        bounds=[(None, None)] * size + [(0, 1)] * count,
    )
    return best.x[:size] if best.success else np.zeros(size)


def separation(likelihood: Likelihood, wanted: Array) -> Separation:
    """Look for separation in the samples where `wanted` holds."""
    rows = likelihood.stacked.rows
    design = likelihood.design
    layout = likelihood.layout
    onward = np.zeros((len(wanted), layout.size))
    free = np.zeros((len(wanted), *[layout.size] * 2))
    if design is None or not design.size or layout.censor is not None:
        return Separation(onward, free)
    for sample in np.flatnonzero(wanted):
        live = rows.count[sample] > 0
        right = rows.right[sample]
        left = rows.lower[sample] == 0
        basis = _unmoved(design[live & ~right & ~left])
        one_sided = live & (right != left)
        if not (basis.size and one_sided.any()):
            continue
        sided = (np.where(right, 1.0, -1.0)[:, None] * design @ basis)[one_sided]
        change = _widest(sided)
        loose = _unmoved(sided[sided @ change < SEPARATED])
        if loose.size:
            # Groups that run off at one speed would give their difference a finite estimate.
            uneven = loose @ np.sqrt(np.arange(2, 2 + loose.shape[1]))
            change = change + 0.4 * uneven / np.abs(sided @ uneven).max()
            onward[sample, layout.location] = basis @ change
            free[sample, layout.location, layout.location] = basis @ loose @ (basis @ loose).T
    return Separation(onward, free)
