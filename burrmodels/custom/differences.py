"""Derivatives by central differences, for a function on which jets cannot run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.jet import Jet, Number, value_of

#: With five points, this step leaves a first derivative a relative error of about 1e-12.
STEP = 1e-3
#: The points, in steps from the centre, and their weights for the first and second derivatives.
OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
FIRST = np.array([1.0, -8.0, 8.0, -1.0]) / 12
_SECOND = np.array([-1.0, 16.0, 16.0, -1.0]) / 12


@lru_cache
def _stencil(count: int) -> Array:
    """Return the centre, then `OFFSETS` along each axis, then along each pair's diagonal."""
    axes = list(np.eye(count))
    directions = axes + [a + b for a, b in combinations(axes, 2)]
    return np.vstack([np.zeros(count), *(np.outer(OFFSETS, each) for each in directions)])


def _size(jet: Jet) -> float:
    """Return the change of an argument that counts as 1, which a parameter's own jet tells."""
    slopes = list(jet.first.values())
    return abs(slopes[0]) if len(slopes) == 1 and isinstance(slopes[0], float) else 1.0


def with_derivatives(
    function: Callable[..., Sequence[Array]], arguments: Sequence[Number]
) -> list[Number]:
    """Return the results of an elementwise function of arrays, as jets if any argument is one."""
    moving = [i for i, each in enumerate(arguments) if isinstance(each, Jet)]
    values = [value_of(each) for each in arguments]
    if not moving:
        return list(function(*values))
    stencil = _stencil(len(moving))
    trailing = (1,) * max(np.ndim(value) for value in values)
    changes = []
    for column, i in enumerate(moving):
        step = STEP * _size(arguments[i])
        values[i] = values[i] + step * stencil[:, column].reshape(-1, *trailing)
        changes.append(Jet(0.0, arguments[i].first, arguments[i].second) * (1.0 / step))
    return [_taylor(table, changes) for table in function(*values)]


def _taylor(table: Array, changes: list[Jet]) -> Jet:
    """Return the second-order expansion of the values on the stencil, in changes of one step."""
    centre = table[0]
    rises = (table[1:] - centre).reshape(-1, len(OFFSETS), *centre.shape)
    first = np.tensordot(FIRST, rises, (0, 1))
    second = np.tensordot(_SECOND, rises, (0, 1))
    total: Number = 0.0
    for i, change in enumerate(changes):
        total = total + change.chain(0.0, first[i], second[i])
    pairs = combinations(range(len(changes)), 2)
    for diagonal, (i, j) in enumerate(pairs, len(changes)):
        mixed = (second[diagonal] - second[i] - second[j]) / 2
        total = total + changes[i] * changes[j] * mixed
    return Jet(centre, total.first, total.second)
