"""Lifetimes for rows that stand for many units, at a cost that follows the failures.

Such a row's units are dealt among the stretches of time that the censoring can tell apart. Only
those whose time would be recorded get one; the others stay together, as a count.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.joined import Joined
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.samples import Window, with_components


class Lives(NamedTuple):
    """For each column, the row it came from; and (B, columns) times, counts and components."""

    source: Array
    time: Array
    units: Array
    component: Array | None


def kinds_of(rows: Rows) -> tuple[Array, Array]:
    """Number the distinct rows of the first sample: return the first of each, and each row's."""
    keys = [x[0] for x in (rows.lower, rows.upper, rows.entry, rows.until) if x is not None]
    table = np.column_stack([*keys, *([] if rows.exog is None else [rows.exog])])
    whole = np.ascontiguousarray(table).view(f"V{table.itemsize * table.shape[1]}").ravel()
    _, first, kind = np.unique(whole, return_index=True, return_inverse=True)
    return first, kind


@np.errstate(all="ignore")
def deal(
    layout: Layout,
    theta: Array,
    weighted: Rows,
    edges: Array,
    timed: int | None,
    size: int,
    rng: np.random.Generator,
) -> tuple[Lives, Lives]:
    """Deal each row's units among the stretches that its row of `edges` divides time into.

    Returns the units that are only counted, each at the end of its stretch, and those of the
    stretch `timed`.
    """

    def window(rows: Rows) -> Window:
        return Window(layout.lifetime(theta, rows.exog), rows.entry, rows.until)

    count = len(edges)
    stretches = edges.shape[1] + 1
    ends = window(weighted.select(np.arange(count).repeat(stretches - 1))).cumulative_hazard(
        edges.reshape(1, -1)
    )
    ends = np.pad(ends.reshape(len(ends), count, -1), ((0, 0), (0, 0), (1, 1)))
    ends[..., -1] = np.inf
    begun = ends[..., :-1]
    gains = np.maximum(np.nan_to_num(np.diff(ends), posinf=np.inf), 0.0)
    chances = np.exp(-begun) * -np.expm1(-gains)
    chances /= chances.sum(axis=-1, keepdims=True)
    dealt = rng.multinomial(weighted.count[0].astype(np.int64), chances, (size, count))

    most = np.zeros(count, int) if timed is None else dealt[..., timed].max(axis=0)
    source = np.arange(count).repeat(most)
    stretch = timed or 0
    present = np.arange(len(source)) - (most.cumsum() - most)[source] < dealt[:, source, stretch]
    lost = rng.random(present.shape) * np.expm1(-gains[:, source, stretch])
    clock = window(weighted.select(source))
    time = clock.time(begun[:, source, stretch] - np.log1p(lost))
    component = None
    if isinstance(clock.lifetime, Joined) and clock.lifetime.labelled:
        component = with_components(Rows(time, time, present), clock.lifetime, rng).component

    if timed is not None:
        dealt[..., timed] = 0
    row, place = np.nonzero(dealt.any(axis=0))
    last = np.column_stack([edges, np.full(count, np.inf)])[row, place]
    counts = dealt[:, row, place].astype(float)
    none = None if component is None else np.full(counts.shape, -1)
    counted = Lives(row, np.broadcast_to(last, counts.shape), counts, none)
    return counted, Lives(source, time, present.astype(float), component)


def merged(rows: Rows) -> Rows:
    """Join the equal columns of samples that differ only in their counts."""
    first, kind = kinds_of(rows)
    order = np.argsort(kind, kind="stable")
    starts = np.flatnonzero(np.diff(kind[order], prepend=-1))
    return replace(rows.select(first), count=np.add.reduceat(rows.count[:, order], starts, axis=1))


def packed(rows: Rows) -> Rows:
    """Move each sample's padding to its end, and drop what all then share. Needs no covariates."""
    order = np.argsort(rows.count == 0, axis=1, kind="stable")
    return rows.arranged(order[:, : (rows.count > 0).sum(axis=1).max()])
