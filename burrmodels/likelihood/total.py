"""The log-likelihood, its derivatives, and each row's share.

Parameters `theta` of shape (B, p) meet rows of shape (1, n) or (B, n). With a batch of samples,
`samples` says which sample each row of `theta` belongs to.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.frailty import FRAILTY
from burrmodels.likelihood.blocks import Piece, pieces
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.shared import SharedLikelihood
from burrmodels.likelihood.terms import Term, hazard_counts, sort_rows
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Designs, Point, select


class Likelihood(Objective):
    """The log-likelihood of `rows` under `layout`, without combinatorial constants."""

    def __init__(self, layout: Layout, rows: Rows):
        self.layout = layout
        self.rows = rows
        self._stacked = None
        if layout.components is not None:
            self._stacked = Likelihood(layout.stacked, layout.components.stack(rows))
        #: The matrix and the fixed part of log(scale), in the rows of `stacked`.
        self.design, self.offset = self.stacked.designs[SCALE]

    @cached_property
    def designs(self) -> Designs:
        """Each role's matrix and offset."""
        return self.layout.designs(self.rows.exog)

    @cached_property
    def terms(self) -> dict[str, Term]:
        """The rows, by their formula."""
        return self._sort(merge=self.rows.exog is None)

    @cached_property
    def counts(self) -> list[Array]:
        """Per sample: the number of factors of the hazard, and a censor's further counts."""
        if "timed" not in self.terms:
            return [np.zeros(self.rows.batch)]
        return [count.sum(axis=1) for count in self.terms["timed"].data[1:]]

    @cached_property
    def jacobian(self) -> Array:
        """The formulas give densities of log time, and this makes them densities of time."""
        if "timed" not in self.terms:
            return np.zeros(self.rows.batch)
        term = self.terms["timed"]
        return -np.einsum("bn,bn->b", term.data[1], term.times)

    def _sort(self, merge: bool) -> dict[str, Term]:
        designs = None if self.rows.exog is None else self.designs
        return sort_rows(self.rows, designs, self.layout.censor, merge)

    @property
    def stacked(self) -> Likelihood:
        """That with a row for each unit and component, or else this one. See `separable`."""
        return self if self._stacked is None else self._stacked

    @cached_property
    def separable(self) -> bool:
        """Whether `stacked` is exact. Otherwise it only starts and describes a search."""
        components = self.layout.components
        if components is None:
            return not self.dependent
        return self.layout.censor is None and components.rule.factorises(self.rows)

    @property
    def dependent(self) -> bool:
        """Whether rows share a frailty, so that the log-likelihood is no sum over them."""
        sharing = self.rows.sharing
        return sharing is not None and sharing.dependent and FRAILTY in self.layout.parts

    @cached_property
    def _instead(self) -> Likelihood | SharedLikelihood | None:
        """What gives the values and the derivatives, if `terms` do not."""
        if self.dependent:
            return SharedLikelihood(self.layout, self.rows, self.designs)
        return self._stacked if self.separable else None

    @property
    def only_timed(self) -> bool:
        """Whether every row adds only multiples of log h and of H."""
        return set(self.terms) <= {"timed", "entry"}

    def with_layout(self, layout: Layout) -> Likelihood:
        """Return the likelihood of the same rows under a layout from `Layout.with_family`."""
        new_constants = layout.family.constants != self.layout.family.constants
        new_roles = not layout.predictors.keys() <= self.layout.predictors.keys()
        if layout.labels or (self.rows.exog is not None and (new_constants or new_roles)):
            return Likelihood(layout, self.rows)
        other = copy.copy(self)
        other.layout = layout
        for name in ("separable", "_instead"):
            vars(other).pop(name, None)
        other.terms = self.terms
        other.jacobian = self.jacobian
        if self.rows.exog is None:
            other.designs = layout.designs(None)
        return other

    def _pieces(
        self,
        terms: dict[str, Term],
        theta: Array,
        samples: Array | None,
        jets: bool,
        hessian: bool = True,
    ) -> Iterator[tuple[Term, Piece, Point]]:
        for term in terms.values():
            for piece in pieces(term, len(theta), samples, jets and hessian):
                own = self.designs if term.designs is None else select(term.designs, piece.columns)
                yield term, piece, self.layout.at(theta[piece.points], own, jets)

    def _constant(self, count: int, samples: Array | None) -> Array:
        same = samples is None or self.rows.batch == 1
        return (self.jacobian if same else self.jacobian[samples]) + np.zeros(count)

    @np.errstate(all="ignore")
    def value(self, theta: Array, samples: Array | None = None) -> Array:
        """Return the log-likelihood, shape (B,). It is -inf where it cannot be computed."""
        if self._instead is not None:
            return self._instead.value(theta, samples)
        value = self._constant(len(theta), samples)
        for term, piece, at in self._pieces(self.terms, theta, samples, jets=False):
            block = term.formula(at, *piece.of(term))
            value[piece.points] += block @ np.ones(block.shape[1])
        return np.where(value < np.inf, value, -np.inf)

    @np.errstate(all="ignore")
    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the log-likelihood, its gradient (B, p) and its Hessian (B, p, p)."""
        if self._instead is not None:
            return self._instead.derivatives(theta, samples)
        value = self._constant(len(theta), samples)
        gradient = np.zeros(theta.shape)
        hessian = np.zeros((*theta.shape, self.layout.size))
        for term, piece, at in self._pieces(self.terms, theta, samples, jets=True):
            block = term.formula(at, *piece.of(term))
            points = piece.points
            value[points] += at.collect(block, gradient[points], hessian[points])
        return np.where(value < np.inf, value, -np.inf), gradient, hessian

    @np.errstate(all="ignore")
    def gradient(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array]:
        """Return the log-likelihood and its gradient, without the cost of the Hessian's sums."""
        if self._instead is not None:
            return self._instead.gradient(theta, samples)
        value = self._constant(len(theta), samples)
        gradient = np.zeros(theta.shape)
        for term, piece, at in self._pieces(self.terms, theta, samples, jets=True, hessian=False):
            block = term.formula(at, *piece.of(term))
            points = piece.points
            value[points] += at.collect(block, gradient[points], None)
        return np.where(value < np.inf, value, -np.inf), gradient

    @np.errstate(all="ignore")
    def hazard_sums(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array]:
        """Return R and E, such that timed rows have the log-likelihood R - E, a censor aside.

        E sums the cumulative hazards. It is the rate that a gamma conditional needs.
        """
        rest = self._constant(len(theta), samples)
        exposure = np.zeros(len(theta))
        for term, piece, at in self._pieces(self.terms, theta, samples, jets=False):
            log_time, relief, *counts = piece.of(term)
            log_hazards, hazards = at.lifetime.sums(log_time, counts[0] if counts else None, relief)
            rest[piece.points] += log_hazards
            exposure[piece.points] -= hazards
        return rest, exposure

    @cached_property
    def _row_terms(self) -> dict[str, Term]:
        return self._sort(merge=False)

    @np.errstate(all="ignore")
    def pointwise(self, theta: Array, scores: bool = False) -> Array:
        """Return each row's contribution, count included: values (B, n) or scores (B, n, p)."""
        if isinstance(self._instead, SharedLikelihood):
            return self._instead.pointwise(theta, scores)
        rows = self.rows
        out = np.zeros((len(theta), rows.count.shape[1], *([self.layout.size] if scores else [])))
        if not scores:
            densities = hazard_counts(rows, self.layout.censor)[0]
            out -= np.where(densities > 0, densities * np.log(rows.lower), 0.0)
        positions = np.arange(out.shape[1])
        for term, piece, at in self._pieces(self._row_terms, theta, None, scores):
            block = term.formula(at, *piece.of(term))
            columns = positions[term.columns][piece.columns]
            out[piece.points, columns] += at.spread(block) if scores else block
        return out
