"""The one log-likelihood, with a leading batch axis.

Parameters `theta` of shape (B, p) meet rows of shape (1, n) or (B, n). With a batch of samples,
`lanes` says which sample each row of `theta` belongs to.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.base import Law
from burrmodels.families.jet import Jet, Number, accumulate, value_of
from burrmodels.parameters import LOCATION, LOG_C, Layout

# Elements per block: the temporaries of one block stay in the cache.
_BLOCK = 8192

# Below this width in w, a difference of cumulative hazards gives way to Gauss quadrature.
_NARROW = 1e-3
_GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)


class Point(NamedTuple):
    """What the row formulas need of the parameters. Each number is an array or a jet."""

    layout: Layout
    jets: bool
    log_c: Number
    shapes: list[Number]
    #: 1 + phi under Koziol-Green censoring, else None.
    speed: Number


def _weigh(term: Number, weight: Array) -> Number:
    """Return weight × term. Among values, a weight of 0 silences even an infinite term."""
    product = term * weight
    if not isinstance(product, Jet) and np.isnan(product.sum()):
        product[np.broadcast_to(weight == 0, product.shape)] = 0.0
    return product


def _through_w(jet: Jet, w: Array, layout: Layout) -> Jet:
    """Add the derivatives by log c to a jet in w. This one chain rule serves every family."""
    if "c" not in layout.index:
        return jet
    slope, curvature = jet.first[LOCATION], jet.second.get((LOCATION, LOCATION), 0.0)
    mixed = slope + w * curvature
    second = dict(jet.second)
    for (i, j), term in jet.second.items():
        if i == LOCATION and j != LOCATION:
            accumulate(second, (LOG_C, j), w * term)
    second[LOCATION, LOG_C], second[LOG_C, LOG_C] = mixed, w * mixed
    return Jet(jet.value, {**jet.first, LOG_C: w * slope}, second)


def _timed(at: Point, w: Array, failed: Array | None, relief: Array) -> Number:
    """failed × log h + relief × H. `relief` is -count for a unit's exit, +count for its entry."""
    argument = Jet.variable(w, LOCATION) if at.jets else w
    log_hazard, cumulative = at.layout.family.law.hazards(argument, *at.shapes)
    if at.speed is not None:
        cumulative = cumulative * at.speed
    total = _weigh(cumulative, relief)
    if failed is not None:
        total = total + _weigh(log_hazard, failed)
    return _through_w(total, w, at.layout) if at.jets else total


def _left(at: Point, w: Array, count: Array) -> Number:
    """log F."""
    argument = Jet.variable(w, LOCATION) if at.jets else w
    log_hazard = at.layout.family.law.log_cumulative_hazard(argument, *at.shapes)
    total = _weigh(special.log_failed(log_hazard), count)
    return _through_w(total, w, at.layout) if at.jets else total


def _interval(at: Point, w: Array, log_ratio: Array, count: Array) -> Number:
    """log(S(lower) - S(upper)) = -H(lower) + log(1 - exp(-ΔH)), all from log H."""
    law = at.layout.family.law
    width = np.exp(value_of(at.log_c)) * log_ratio

    def inside(fraction: float) -> Number:
        point = w + fraction * width
        return at.layout.standardised(point) if at.jets else point

    lower = law.log_cumulative_hazard(inside(0.0), *at.shapes)
    upper = law.log_cumulative_hazard(inside(1.0), *at.shapes)
    log_gain = upper + special.log1mexp(upper - lower)
    narrow = width < _NARROW
    if narrow.any():
        a, b = (law.hazards(inside(node), *at.shapes)[0] for node in _GAUSS)
        quadrature = a + special.logistic(b - a)[1] + at.log_c + np.log(log_ratio / 2)
        log_gain = special.where(narrow, quadrature, log_gain)
    return _weigh(special.log_failed(log_gain) - special.exp(lower), count)


@dataclass(frozen=True)
class Term:
    """Rows that share a formula. `times` are log times less the fixed part of log(scale)."""

    formula: Callable[..., Number]
    columns: Any
    times: Array
    data: tuple[Any, ...]
    design: Array | None


class Likelihood:
    """The log-likelihood of `rows` under `layout`, without combinatorial constants."""

    def __init__(self, layout: Layout, rows: Rows):
        self.layout, self.rows = layout, rows
        self.design, self.offset = layout.design(rows.exog)
        self._koziol_green = rows.koziol_green
        #: The terms by kind: "timed", "entry", "left" and "interval", each only if present.
        self.terms = self._compile(merge=rows.exog is None)
        #: Per sample: the number of density factors, and of units with the factor phi.
        self.densities = self._density_counts().sum(axis=1)
        self.censored = (rows.count * rows.right).sum(axis=1) if rows.koziol_green else 0.0
        self._jacobian = np.zeros(rows.batch)
        if "timed" in self.terms:
            term = self.terms["timed"]
            offset = self.offset[term.columns] if np.ndim(self.offset) else self.offset
            self._jacobian = -np.einsum("bn,bn->b", term.data[0], term.times + offset)

    def with_layout(self, layout: Layout) -> Likelihood:
        """Return the likelihood of the same rows under a layout from `Layout.with_family`."""
        other = copy.copy(self)
        other.layout = layout
        return other

    def _density_counts(self) -> Array:
        rows = self.rows
        return rows.count if rows.koziol_green else rows.count * rows.exact

    @np.errstate(all="ignore")
    def _compile(self, merge: bool) -> dict[str, Term]:
        rows, terms = self.rows, {}

        def add(kind: str, formula: Any, keep: Array, time: Array, *data: Any) -> None:
            used = keep.any(axis=0)
            if not used.any():
                return
            columns = slice(None) if used.all() else np.flatnonzero(used)
            keep, time = keep[:, columns], time[:, columns]
            data = tuple(None if part is None else part[:, columns] for part in data)
            if not keep.all():
                # Padding has weight 0, and a time of its own sample so that all stays finite.
                usable = (time > 0) & (time < np.inf)
                spare = np.where(keep, time, 0.0).max(axis=1, keepdims=True)
                time = np.where(usable, time, np.where(spare > 0, spare, 1.0))
                data = tuple(None if part is None else np.where(keep, part, 0.0) for part in data)
            if merge and kind == "timed":
                time, data = _merge_neighbours(time, data)
            offset = self.offset[columns] if np.ndim(self.offset) else self.offset
            design = None if self.design is None else self.design[columns]
            terms[kind] = Term(formula, columns, np.log(time) - offset, data, design)

        live = rows.count > 0
        begun = live & (rows.lower > 0)
        timed = rows.exact | rows.right
        add("timed", _timed, begun & timed, rows.lower, self._density_counts(), -rows.count)
        if rows.entry is not None:
            add("entry", _timed, live & (rows.entry > 0), rows.entry, None, rows.count)
        if not timed.all():
            add("left", _left, live & ~begun & ~timed, rows.upper, rows.count)
            bounded = begun & ~timed
            log_ratio = np.log1p((rows.upper - rows.lower) / rows.lower)
            add("interval", _interval, bounded, rows.lower, log_ratio, rows.count)
            if "interval" in terms:
                widths = terms["interval"].data[0]
                widths[widths == 0] = 1.0
        return terms

    def _point(self, theta: Array, jets: bool) -> Point:
        log_c, *shapes = self.layout.unpack(theta, jets, scalars=True)
        log_phi = shapes.pop() if self.layout.koziol_green else None
        speed = special.exp(log_phi) + 1.0 if self._koziol_green else None
        return Point(self.layout, jets, log_c, shapes, speed)

    def _place(self, term: Term, part: slice, lanes: Array | None) -> tuple[Any, list[Any]]:
        """Return the samples that a block of `theta` meets, and their columns in pieces."""
        width = 2 * _BLOCK
        spans = [slice(left, left + width) for left in range(0, term.times.shape[1], width)]
        if self.rows.batch == 1 or lanes is None:
            return slice(None) if self.rows.batch == 1 else part, spans
        pick = lanes[part]
        if len(pick) < 50:
            return pick, spans
        gaps = pick[1:] - pick[:-1]
        if gaps.any():
            return slice(pick[0], pick[-1] + 1) if (gaps == 1).all() else pick, spans
        # Many draws for one sample: its rows need no copies, and its padding no work.
        return slice(pick[0], pick[0] + 1), [np.flatnonzero(term.data[-1][pick[0]])]

    def _blocks(
        self,
        terms: dict[str, Term],
        theta: Array,
        lanes: Array | None,
        jets: bool,
        formula: Any = None,
    ) -> Iterator[tuple[slice, Term, Any, Array | None, Number]]:
        """Yield the row contributions, a cache-sized block at a time."""
        for term in terms.values():
            n = term.times.shape[1]
            height = max(1, (_BLOCK if jets else 2 * _BLOCK) // n)
            for top in range(0, len(theta), height):
                part = slice(top, top + height)
                pick, spans = self._place(term, part, lanes)
                at = self._point(theta[part], jets)
                c = np.exp(value_of(at.log_c))
                for span in spans:
                    design = None if term.design is None else term.design[span]
                    times, location = (
                        term.times[pick, span],
                        self.layout.locate(theta[part], design),
                    )
                    # NumPy is quickest when its inner loop runs along the longer axis.
                    tall = len(times) == 1 and len(location) > times.shape[1]
                    order: Any = "F" if tall else "C"
                    if self.layout.location.stop == self.layout.location.start and np.ndim(c):
                        w = np.multiply(times, c, order=order)
                    else:
                        w = np.subtract(times, location, order=order)
                        w *= c
                    data = [None if x is None else x[pick, span] for x in term.data]
                    yield part, term, span, design, (formula or term.formula)(at, w, *data)

    def _per_sample(self, values: Any, lanes: Array | None) -> Any:
        return values if lanes is None or self.rows.batch == 1 else values[lanes]

    def counting_part(self, theta: Array, lanes: Array | None) -> tuple[Array, dict[str, Any]]:
        """Return the part that needs no pass over the rows, and its slopes by name."""
        counts = {"c": self._per_sample(self.densities, lanes)}
        if self._koziol_green:
            counts["phi"] = self._per_sample(self.censored, lanes)
        value = self._per_sample(self._jacobian, lanes) + np.zeros(len(theta))
        for name, count in counts.items():
            value += count * self.layout.log(theta, name).ravel()
        return value, counts

    @np.errstate(all="ignore")
    def value(self, theta: Array, lanes: Array | None = None) -> Array:
        """Return the log-likelihood, shape (B,). It is -inf where it cannot be computed."""
        value, _ = self.counting_part(theta, lanes)
        for part, _, _, _, block in self._blocks(self.terms, theta, lanes, jets=False):
            value[part] += block @ np.ones(block.shape[1])
        return np.where(value < np.inf, value, -np.inf)

    @np.errstate(all="ignore")
    def derivatives(self, theta: Array, lanes: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the log-likelihood, its gradient (B, p) and its Hessian (B, p, p)."""
        layout = self.layout
        value, counts = self.counting_part(theta, lanes)
        gradient, hessian = np.zeros(theta.shape), np.zeros((*theta.shape, layout.size))
        for name, count in counts.items():
            if name in layout.index:
                gradient[:, layout.index[name]] = count
        for part, _, _, design, block in self._blocks(self.terms, theta, lanes, jets=True):
            value[part] += layout.collect(block, theta[part], design, gradient[part], hessian[part])
        return np.where(value < np.inf, value, -np.inf), gradient, hessian

    @np.errstate(all="ignore")
    def hazard_sums(
        self, law: Law, theta: Array, lanes: Array | None = None
    ) -> tuple[Array, Array]:
        """Return R and E, such that timed rows under `law` have the log-likelihood R - E.

        E sums the cumulative hazards, before the factor 1 + phi. It is the rate that a conjugate
        parameter's gamma conditional needs.
        """

        def sums(at: Point, w: Array, failed: Array | None, relief: Array) -> tuple[Any, Array]:
            log_hazard, cumulative = law.hazards(w, *at.shapes[: len(law.shapes)])
            return 0.0 if failed is None else _row_sums(log_hazard, failed), _row_sums(
                cumulative, relief
            )

        rest, exposure = self.counting_part(theta, lanes)[0], np.zeros(len(theta))
        for part, _, _, _, block in self._blocks(self.terms, theta, lanes, False, sums):
            rest[part] += block[0]
            exposure[part] -= block[1]
        return rest, exposure

    @cached_property
    def _row_terms(self) -> dict[str, Term]:
        return self._compile(merge=False)

    @np.errstate(all="ignore")
    def pointwise(self, theta: Array, scores: bool = False) -> Array:
        """Return each row's contribution, count included: values (B, n) or scores (B, n, p)."""
        layout, rows = self.layout, self.rows
        counts = {"c": self._density_counts()}
        if self._koziol_green:
            counts["phi"] = rows.count * rows.right
        out = np.zeros((len(theta), rows.count.shape[1], *([layout.size] if scores else [])))
        for name, count in counts.items():
            if not scores:
                out += count * layout.log(theta, name)
            elif name in layout.index:
                out[..., layout.index[name]] = count
        if not scores:
            out -= np.where(counts["c"] > 0, counts["c"] * np.log(rows.lower), 0.0)
        positions = np.arange(out.shape[1])
        for part, term, span, design, block in self._blocks(self._row_terms, theta, None, scores):
            found = layout.spread(block, theta[part], design) if scores else block
            out[part, positions[term.columns][span]] += found
        return out


def _row_sums(terms: Array, weights: Array) -> Array:
    return terms @ weights[0] if len(weights) == 1 else np.einsum("bn,bn->b", terms, weights)


def _merge_neighbours(time: Array, data: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
    """Join adjacent columns at one time, such as a failure and the units withdrawn with it."""
    fresh = (time[:, 1:] != time[:, :-1]).any(axis=0)
    if fresh.all():
        return time, data
    starts = np.flatnonzero(np.concatenate([[True], fresh]))
    return time[:, starts], tuple(np.add.reduceat(part, starts, axis=1) for part in data)
