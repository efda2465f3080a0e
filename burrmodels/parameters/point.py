"""A model at given coordinates, and the chain rule from its predictors back to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Family
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.joined import Joined
from burrmodels.lifetimes.parts import Part
from burrmodels.lifetimes.plain import Plain
from burrmodels.parameters.columns import SCALE

#: For each role a matrix, (n, q) or (B, n, q) or None without covariates, and an offset.
Designs: TypeAlias = Mapping[Any, tuple[Array | None, Any]]

# The jet variable of the location. The other free roles are numbered from 1.
_SHIFT = 0


def select(designs: Designs, rows: Any) -> Designs:
    """Return the designs of some rows."""
    return {
        role: (
            None if matrix is None else matrix[rows],
            offset if isinstance(offset, float) else offset[rows],
        )
        for role, (matrix, offset) in designs.items()
    }


def _predict(own: Array, matrix: Array | None, offset: Any) -> Any:
    """Return a linear predictor: a number, a column, or (B, n)."""
    if not own.shape[1]:
        return offset
    if matrix is not None:
        own = own @ matrix.T if matrix.ndim == 2 else (matrix @ own[:, :, None])[..., 0]
    return own if isinstance(offset, float) and not offset else own + offset


def _filled(term: Any, shape: tuple[int, ...]) -> Array:
    return term if getattr(term, "shape", ()) == shape else np.broadcast_to(term, shape)


def _against(term: Array, matrix: Array) -> Array:
    """Sum a (B, n) term against each column of a matrix, (n, q) or (B, n, q)."""
    return term @ matrix if matrix.ndim == 2 else (term[:, None] @ matrix)[:, 0]


def _between(term: Array, left: Array | None, right: Array | None) -> Array:
    """Sum a (B, n) term against each pair of columns. At most one matrix is None, for ones."""
    if left is None or right is None:
        sums = _against(term, np.asarray(right if left is None else left))
        return sums[:, None] if left is None else sums[..., None]
    across = left.swapaxes(-1, -2)
    # Several points share the cost of laying the matrix out along the rows.
    across = np.ascontiguousarray(across) if len(term) > 1 and left.ndim == 2 else across
    return (term[:, None] * across) @ right


class Model(NamedTuple):
    """What a point needs of a layout. `where` holds each role's slice of `theta`."""

    family: Family
    parts: Sequence[Part]
    where: Mapping[str, slice]
    units: Mapping[str, float]


class Point:
    """The `values` of every role's predictor at `theta` (B, p), and the `lifetime` that they give.

    With `jets`, each free role is one jet variable, however many coefficients it has.
    """

    def __init__(
        self, model: Model, theta: Array, designs: Designs, jets: bool, shift: int = _SHIFT
    ):
        family, parts, where, units = model
        self.size = theta.shape
        self.values: dict[str, Number] = {}
        #: For each jet variable that is free: its coordinates, and its matrix.
        self._free: dict[int, tuple[slice, Array | None]] = {}
        for number, (role, span) in enumerate(where.items(), shift + 1):
            matrix, offset = designs[role]
            value = _predict(theta[:, span], matrix, offset)
            if role != SCALE and len(theta) == 1 and getattr(value, "size", 0) == 1:
                value = value.item()  # NumPy is quicker with floats
            if jets and span.stop > span.start:
                self._free[shift if role == SCALE else number] = span, matrix
                value = value if role == SCALE else Jet.variable(value, number)
            self.values[role] = value
        location = self.values[SCALE]
        log_c = self.values[family.exponent]
        if getattr(location, "ndim", 0) < 2 and np.ndim(value_of(log_c)) < 2:
            # Every result must have the batch's axis, which w gets from the location or from c.
            location = location + np.zeros((len(theta), 1))
        for role, unit in units.items():
            self.values[role] = self.values[role] * unit
        shapes = [self.values[name] for name in family.law.shapes]
        self.plain = Plain(family.law, location, log_c, shapes, shift if jets else None)
        #: The variables that are shifts of w, each with its c.
        self._shifts = {shift: self.plain.c}
        self.lifetime: Lifetime = self.plain
        if not parts:
            return
        self.values |= {name: designs[name][1] for name in designs.keys() - where.keys()}
        # Parts that change the clock lie within those that act on the survival.
        for part in sorted(parts, key=lambda part: part.defective):
            self.lifetime = part.wrap(self.lifetime, self.values)

    def _by_location(self, jet: Jet) -> Jet:
        """Return a jet by the location itself, rather than by the shift of w."""
        first = jet.first
        second = jet.second
        for shift, c in self._shifts.items():
            first = {i: term * -c if i == shift else term for i, term in first.items()}
            second = {
                key: term * (-c) ** key.count(shift) if shift in key else term
                for key, term in second.items()
            }
        return Jet(jet.value, first, second)

    def _matrices(self, rows: int) -> dict[int, tuple[slice, Array | None]]:
        """Return `_free`, where a matrix with one row for all has it so many times."""
        return {
            i: (span, matrix)
            if matrix is None or matrix.shape[-2] == rows
            else (span, matrix.repeat(rows, axis=-2))
            for i, (span, matrix) in self._free.items()
        }

    def collect(self, jet: Jet, gradient: Array, hessian: Array | None) -> Array:
        """Sum a (B, n) jet over n: add its derivatives in `theta` to the arrays, and return it."""
        shape = jet.value.shape
        c = self.plain.c
        if hessian is None:
            jet = Jet(jet.value, jet.first, {})
            hessian = np.zeros((len(gradient), 1, 1))
        free = self._matrices(shape[1])
        one_c = len(self._shifts) == 1 and (not c.ndim or c.shape[-1] == 1)
        if not one_c:
            jet = self._by_location(jet)
        ones = np.ones(shape[1])
        sums: dict[int, Array] = {}

        def total(term: Any) -> Array:
            if id(term) not in sums:
                sums[id(term)] = _filled(term, shape).dot(ones)
            return sums[id(term)]

        first = np.zeros(gradient.shape)
        second = np.zeros(hessian.shape)
        for i, term in jet.first.items():
            if i in free:
                span, matrix = free[i]
                if matrix is None:
                    first[:, span.start] += total(term)
                else:
                    first[:, span] += _against(_filled(term, shape), matrix)
        for (i, j), term in jet.second.items():
            if i not in free or j not in free:
                continue
            (a, left) = free[i]
            (b, right) = free[j]
            if left is None and right is None:
                second[:, a.start, b.start] += total(term)
                if i != j:
                    second[:, b.start, a.start] += total(term)
                continue
            block = _between(_filled(term, shape), left, right)
            second[:, a, b] += block
            if i != j:
                second[:, b, a] += block.swapaxes(1, 2)
        if one_c and _SHIFT in free:
            # With one c for all rows, the change from w to the location can wait until now.
            unit = np.ones(gradient.shape)
            unit[:, free[_SHIFT][0]] = -c
            first *= unit
            if jet.second:
                second *= unit[:, None] * unit[:, :, None]
        gradient += first
        hessian += second
        return total(jet.value)

    def spread(self, jet: Jet) -> Array:
        """Return a (B, n) jet's first derivatives in `theta`, shape (B, n, p)."""
        gradient = np.zeros((*jet.value.shape, self.size[1]))
        for i, term in self._by_location(Jet(jet.value, jet.first, {})).first.items():
            if i in self._free:
                span, matrix = self._free[i]
                term = _filled(term, jet.value.shape)[..., None]
                gradient[..., span] += term if matrix is None else term * matrix
        return gradient


class JointPoint(Point):
    """Components joined by `rule`: a point for each of `designs`, with its own jet variables."""

    def __init__(
        self, model: Model, theta: Array, designs: Sequence[Designs], jets: bool, rule: type[Joined]
    ):
        def points(jets: bool) -> list[Point]:
            stride = len(model.where) + 1
            return [Point(model, theta, own, jets, j * stride) for j, own in enumerate(designs)]

        each = points(jets)
        self.size = theta.shape
        self.values = each[0].values
        self.plain = each[0].plain
        self._free = {i: own for point in each for i, own in point._free.items()}
        self._shifts = {i: c for point in each for i, c in point._shifts.items()}

        def without_jets() -> Joined:
            plain = points(False)
            return rule([point.lifetime for point in plain], plain[0].values)

        laws = [point.lifetime for point in each]
        self.lifetime = rule(laws, self.values, without_jets if jets else None)
