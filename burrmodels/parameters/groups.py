"""Groups of rows that share no coefficient, as when each has a scale and a shape of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from burrmodels._types import Array

# A squared length below this share of the largest is rounding.
_NOTHING = 1e-12


def span(matrix: Array) -> Array:
    """Return an orthonormal basis, in columns, of the space that the matrix's rows span."""
    spread, axes = np.linalg.eigh(matrix.T @ matrix)
    return axes[:, spread > _NOTHING * spread.max(initial=0.0)]


def find_groups(designs: Sequence[Array]) -> Array:
    """Return each row's group, numbered from 0. The designs must be well scaled.

    In an orthonormal design, the rows of different groups are orthogonal.
    """
    orthonormal = []
    for design in designs:
        columns = design @ span(design)
        orthonormal.append(np.linalg.qr(columns)[0] if columns.size else columns)
    sizes = [(each**2).sum(axis=1) for each in orthonormal]
    labels = np.where(np.sum(sizes, axis=0) > _NOTHING / len(designs[0]), -1, 0)
    number = 0
    while (labels < 0).any():
        members = np.arange(len(labels)) == np.argmax(labels < 0)
        while True:
            linked = members.copy()
            for design, size in zip(orthonormal, sizes, strict=True):
                shared = ((design @ span(design[members])) ** 2).sum(axis=1)
                linked |= shared > _NOTHING * size.max()
            if linked.sum() == members.sum():
                break
            members = linked
        labels[members] = number
        number = number + 1
    return labels
