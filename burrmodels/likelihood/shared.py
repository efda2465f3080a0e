"""The log-likelihood of groups whose units share a gamma frailty (Clayton, 1978; Klein, 1992).

A group has D failures. At a frailty of 1, its units gather a cumulative hazard A before they enter,
and E while they are watched. Given that all reached their entries, the group adds

    Σ log h + log Γ(1/θ + D) - log Γ(1/θ) + D log θ
            - D log(1 + θ A) - (1/θ + D) log(1 + θ E / (1 + θ A)).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.jet import Jet, Number, of_each_term, value_of, weigh
from burrmodels.families.remainders import stirling_remainder
from burrmodels.lifetimes.frailty import ROLE
from burrmodels.likelihood.objective import Objective
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.point import Designs

# Points times rows evaluated at once. A group's rows must all be in one block.
_BLOCK = 30_000

# The variables of a group's term: E, A and log θ.
_WATCHED, _BEFORE, _LOG_VARIANCE = range(3)


def _gamma_terms(failures: Array, log_variance: Number) -> Number:
    """Return log Γ(1/θ + D) - log Γ(1/θ) + D log θ, by Stirling's formula.

    Its large terms cancel, so it keeps its digits as θ goes to 0. Few values of D are distinct.
    """
    distinct, place = np.unique(failures, return_inverse=True)
    variance = special.exp(log_variance)
    shape = special.exp(-log_variance) + distinct[None]
    terms = (shape - 0.5) * np.log1p(variance * distinct) - distinct
    terms = terms + stirling_remainder(np.reciprocal(shape)) - stirling_remainder(variance)
    return of_each_term(lambda x: np.take_along_axis(x, place.reshape(failures.shape), 1), terms)


def group_term(failures: Array, watched: Number, before: Number, log_variance: Number) -> Number:
    """Return all that each group adds but Σ log h."""
    variance = special.exp(log_variance)
    selection = np.log1p(variance * before)
    exposure = np.log1p(watched * (variance * special.exp(-selection)))
    shape = special.exp(-log_variance) + failures
    return _gamma_terms(failures, log_variance) - selection * failures - shape * exposure


class _Sums(NamedTuple):
    """Each row's Σ log h, and its share of E and of A if there is any: jets or arrays, (B, n)."""

    log_hazards: Number
    hazards: dict[int, Number]


class _Block:
    """Some points `theta` (B, p), each with its own sample in `rows`, or all with the only one."""

    @np.errstate(all="ignore")
    def __init__(self, layout: Layout, rows: Rows, designs: Designs, theta: Array, jets: bool):
        assert rows.sharing is not None
        self.sharing = rows.sharing
        self.position = layout.index.get(ROLE)
        self.at = layout.at(theta, designs, jets)
        self.copies = np.ones((1, 1)) if self.sharing.copies is None else self.sharing.copies
        self.count = rows.count
        if self.sharing.copies is not None:
            self.count = rows.count / np.maximum(self.copies, 1.0)[:, self.sharing.group]
        self.of_rows = self._of_rows(rows)
        self.failures = self.sharing.total(self.count * rows.exact)
        self.totals = {i: self.sharing.total(value_of(x)) for i, x in self.of_rows.hazards.items()}
        self.log_variance = value_of(self.at.values[ROLE])
        arguments = {_BEFORE: 0.0, **self.totals}
        if self.position is not None:
            arguments[_LOG_VARIANCE] = self.log_variance
        if jets:
            varying = arguments.keys() & {*self.totals, _LOG_VARIANCE}
            arguments |= {i: Jet.variable(arguments[i], i) for i in varying}
        log_variance = arguments.get(_LOG_VARIANCE, self.log_variance)
        #: Each group's term (B, groups), counted once.
        self.terms = group_term(
            self.failures, arguments[_WATCHED], arguments[_BEFORE], log_variance
        )

    def _of_rows(self, rows: Rows) -> _Sums:
        life = self.at.lifetime.given_frailty()
        used = (self.count > 0) & (rows.lower > 0)
        # An unused row takes a time of its own sample, so that all stays finite.
        spare = np.where(used, rows.lower, 0.0).max(axis=1, keepdims=True)
        spare = np.where(spare > 0, spare, 1.0)
        log_time = np.log(np.where(used, rows.lower, spare))
        log_hazard, cumulative = life.hazards(log_time)
        log_hazards = weigh(log_hazard - log_time, self.count * rows.exact)
        hazards = {_WATCHED: weigh(cumulative, self.count * used)}
        if rows.entry is not None:
            late = used & (rows.entry > 0)
            at_entry = life.hazards(np.log(np.where(late, rows.entry, spare)))[1]
            hazards[_WATCHED] = hazards[_WATCHED] - weigh(at_entry, self.count * late)
            hazards[_BEFORE] = weigh(at_entry, self.count * (late & ~self.sharing.continues))
        return _Sums(log_hazards, hazards)

    def values(self) -> Array:
        """Return each group's log-likelihood (B, groups)."""
        log_hazards = self.sharing.total(value_of(self.of_rows.log_hazards))
        return (log_hazards + value_of(self.terms)) * self.copies

    def _slopes(self) -> dict[int, Array]:
        """Return the gradient in `theta` (B, groups, p) of each variable of the groups' terms."""
        slopes = {i: self.sharing.total(self.at.spread(x)) for i, x in self.of_rows.hazards.items()}
        if self.position is not None:
            slopes[_LOG_VARIANCE] = np.zeros(slopes[_WATCHED].shape)
            slopes[_LOG_VARIANCE][..., self.position] = 1.0
        return slopes

    def scores(self) -> Array:
        """Return the gradient of each group's log-likelihood (B, groups, p)."""
        scores = self.sharing.total(self.at.spread(self.of_rows.log_hazards))
        for i, slope in self._slopes().items():
            scores += self.terms.first[i][..., None] * slope
        return scores * self.copies[..., None]

    def derivatives(self, gradient: Array, hessian: Array) -> None:
        """Add the derivatives in `theta`, by the chain rule through the groups' sums."""
        terms = self.terms * self.copies
        linear = self.of_rows.log_hazards
        if self.sharing.copies is not None:
            linear = linear * self.copies[:, self.sharing.group]
        for i, of_rows in self.of_rows.hazards.items():
            linear = linear + of_rows * terms.first[i][:, self.sharing.group]
        self.at.collect(linear, gradient, hessian)
        if self.position is not None:
            gradient[:, self.position] += terms.first[_LOG_VARIANCE].sum(axis=1)
        slopes = self._slopes()
        for (i, j), curvature in terms.second.items():
            block = (slopes[i] * curvature[..., None]).swapaxes(1, 2) @ slopes[j]
            hessian += block if i == j else block + block.swapaxes(1, 2)

    def frailties(self) -> Array:
        """Return each group's mean frailty (B, groups), given its record."""
        variance = np.exp(self.log_variance)
        return (1.0 + variance * self.failures) / (1.0 + variance * sum(self.totals.values()))


class SharedLikelihood(Objective):
    """The log-likelihood of timed and right-censored `rows` that have a `sharing`."""

    def __init__(self, layout: Layout, rows: Rows, designs: Designs):
        self.layout = layout
        self.rows = rows
        self.designs = designs

    def _blocks(
        self, theta: Array, samples: Array | None, jets: bool
    ) -> Iterator[tuple[slice, _Block]]:
        height = max(1, _BLOCK // self.rows.count.shape[1])
        for top in range(0, len(theta), height):
            points = slice(top, top + height)
            own = points if samples is None else samples[points]
            rows = self.rows if self.rows.batch == 1 else self.rows.take(own)
            yield points, _Block(self.layout, rows, self.designs, theta[points], jets)

    @np.errstate(all="ignore")
    def value(self, theta: Array, samples: Array | None = None) -> Array:
        value = np.zeros(len(theta))
        for points, block in self._blocks(theta, samples, jets=False):
            value[points] = block.values().sum(axis=1)
        return np.where(value < np.inf, value, -np.inf)

    @np.errstate(all="ignore")
    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        value = np.zeros(len(theta))
        gradient = np.zeros(theta.shape)
        hessian = np.zeros((*theta.shape, self.layout.size))
        for points, block in self._blocks(theta, samples, jets=True):
            value[points] = block.values().sum(axis=1)
            block.derivatives(gradient[points], hessian[points])
        return np.where(value < np.inf, value, -np.inf), gradient, hessian

    def gradient(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array]:
        """Return the log-likelihood and its gradient."""
        return self.derivatives(theta, samples)[:2]

    @np.errstate(all="ignore")
    def pointwise(self, theta: Array, scores: bool = False) -> Array:
        """Divide each group's value or score among its rows, in proportion to their counts."""
        found = []
        for _, block in self._blocks(theta, None, scores):
            group = block.sharing.group
            share = np.nan_to_num(block.count / block.sharing.total(block.count)[:, group])
            own = block.scores() if scores else block.values()
            found.append(own[:, group] * (share[..., None] if scores else share))
        return np.concatenate(found)

    def frailties(self, theta: Array) -> Iterator[tuple[slice, Array]]:
        """Yield some of the points in turn, with the groups' mean frailties (b, groups)."""
        for points, block in self._blocks(theta, None, jets=False):
            yield points, block.frailties()
