"""One role of a model (the scale, c, a shape, or a part's parameter) as a linear predictor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.families.links import IDENTITY, Link
from burrmodels.parameters.groups import span

# A column that adds less than this share of its length to those before it is collinear.
_COLLINEAR = 1e-10

# Columns that give 1 in every row to within this hold a constant.
_CONSTANT = 1e-7

_NONE = np.empty(0)
_ONE = np.ones(1)


class Predictor:
    """A role without covariates: one free parameter, or a known number.

    Attributes
    ----------
    parameters
        Its public parameters, free or fixed, with their links.
    names
        The free ones.
    basis
        `basis @ theta` of its coordinates gives their linear values.
    constant
        The change of its coordinates that adds 1 for every unit, if there is one.
    level
        The change that comes nearest to that.
    """

    #: A further factor from `basis @ theta` to the linear values.
    unit = 1.0

    #: Whether every unit has the same value.
    uniform = True

    #: Whether the fixed coefficients alone make units differ.
    offset_varies = False

    def __init__(
        self,
        name: str | None,
        link: Link,
        known: float | None,
        power: float = 1.0,
        offset: int | None = None,
    ):
        """The public parameter `name`, if there is one, is `link` of `power` × the predictor."""
        self.parameters = {} if name is None else {name: link}
        self.names = tuple(self.parameters) if known is None else ()
        self.basis = np.array([[power]]) if known is None else np.empty((0, 0))
        self.constant: Array | None = _ONE if known is None else None
        self.level = self.mean_row = _ONE if known is None else _NONE
        self.known = 0.0 if known is None else float(link.linear(known)) / power
        self.mean_offset = self.known
        self._offset = offset

    def design(self, exog: Array | None) -> tuple[Array | None, Any]:
        """Return `matrix` and `offset`, such that the predictor is offset + matrix @ coordinates.

        Without covariates the matrix is None. `exog` is (n, q) or (B, n, q).
        """
        if self._offset is None or exog is None:
            return None, self.known
        return None, self.known + exog[..., self._offset]


class Regression(Predictor):
    """A role with covariates. Its coordinates are those of an orthonormal basis of the columns."""

    def __init__(
        self,
        argument: str,
        columns: Mapping[str, int],
        fixed: Mapping[str, float],
        exog: Array,
        offset: int | None = None,
        unit: float = 1.0,
    ):
        """The covariates times the public coefficients are `unit` times the predictor."""
        self.unit = unit
        self.parameters = dict.fromkeys(columns, IDENTITY)
        self.names = tuple(name for name in columns if name not in fixed)
        self._free = [columns[name] for name in self.names]
        self._held = np.zeros(exog.shape[1])
        for name in set(columns) & set(fixed):
            self._held[columns[name]] = fixed[name] / unit
        if offset is not None:
            self._held[offset] = 1.0
        self.known = 0.0
        self.mean_offset = float(np.mean(exog @ self._held))
        self._adopt(self._orthonormal(argument, exog[:, self._free]), exog)
        #: Which of the groups given to `split` each coordinate belongs to.
        self.groups = np.zeros(len(self.names), int)

    def _orthonormal(self, argument: str, columns: Array) -> Array:
        if not self.names:
            return np.empty((0, 0))
        triangle = np.linalg.qr(columns, mode="r") / np.sqrt(len(columns))
        lengths = np.sqrt((triangle**2).sum(axis=0))
        for j, name in enumerate(self.names):
            if j >= len(triangle) or abs(triangle[j, j]) <= _COLLINEAR * lengths[j]:
                raise ValueError(
                    f"{argument} is collinear: column {name!r} is zero or a linear combination of "
                    "the columns before it. Drop it, or hold its coefficient with `fixed`."
                )
        return np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])

    def _adopt(self, basis: Array, exog: Array) -> None:
        self.basis = basis
        design = exog[:, self._free] @ basis
        self.mean_row = design.mean(axis=0)
        self.level = self.mean_row / (design**2).mean(axis=0)
        exact = np.abs(design @ self.level - 1).max() < _CONSTANT
        self.constant = self.level if exact else None
        self.offset_varies = bool(np.ptp(exog @ self._held))
        self.uniform = not self.offset_varies and len(basis) == int(exact)

    def split(self, labels: Array, exog: Array) -> None:
        """Give each group of rows its own coordinates, the first of them its mean if possible."""
        design = exog[:, self._free] @ self.basis
        parts = []
        for number in range(labels.max() + 1):
            rows = design[labels == number]
            own = span(rows) if (rows**2).sum() > 0.5 * len(design) else np.empty((len(rows.T), 0))
            mean = rows.mean(axis=0) @ own
            turn = np.linalg.qr(np.column_stack([mean, np.eye(len(mean))]))[0]
            turn = turn * np.where(mean @ turn < 0, -1.0, 1.0)
            parts.append(own @ turn * np.sqrt(len(rows) / len(design)))
        self.groups = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        self._adopt(self.basis @ np.hstack(parts), exog)

    def design(self, exog: Array | None) -> tuple[Array | None, Any]:
        assert exog is not None
        # A question may add a last column, which is no covariate.
        offset = exog[..., : len(self._held)] @ self._held if self._held.any() else 0.0
        return exog[..., self._free] @ self.basis, offset
