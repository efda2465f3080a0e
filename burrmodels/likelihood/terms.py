"""Sort a batch of rows into terms: the rows that share a formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.jet import Number
from burrmodels.lifetimes import competing
from burrmodels.lifetimes.parts import Censor
from burrmodels.likelihood import formulas
from burrmodels.parameters.point import Designs, select


@dataclass(frozen=True)
class Term:
    """The rows at `columns`, with their log times and the rest of the formula's arguments.

    The counts in `data` are 0 in padding. `designs` is None without covariates.
    """

    formula: Callable[..., Number]
    columns: Any
    times: Array
    data: tuple[Array, ...]
    designs: Designs | None

    @property
    def width(self) -> int:
        """The most covariates that any role has."""
        matrices = (matrix for matrix, _ in (self.designs or {}).values() if matrix is not None)
        return max((matrix.shape[-1] for matrix in matrices), default=0)

    @property
    def cost(self) -> int:
        """About how many evaluations of the law a row takes."""
        return competing.COST if self.formula is formulas.component_between else 1


def hazard_counts(rows: Rows, censor: Censor | None) -> tuple[Array, ...]:
    """Return each row's number of factors of the hazard, and any further counts of a censor."""
    return (rows.count * rows.exact,) if censor is None else censor.counts(rows)


@np.errstate(all="ignore")
def sort_rows(
    rows: Rows, designs: Designs | None, censor: Censor | None, merge: bool
) -> dict[str, Term]:
    """Return the terms that are present, by kind. With `merge`, rows at one time become one."""
    terms = {}

    def add(kind: str, formula: Any, keep: Array, time: Array, *data: Array) -> None:
        used = keep.any(axis=0)
        if not used.any():
            return
        columns = slice(None) if used.all() else np.flatnonzero(used)
        keep = keep[:, columns]
        time = time[:, columns]
        data = tuple(part[:, columns] for part in data)
        if not keep.all():
            # Padding has weight 0, and a time of its own sample so that all stays finite.
            usable = (time > 0) & (time < np.inf)
            spare = np.where(keep, time, 0.0).max(axis=1, keepdims=True)
            time = np.where(usable, time, np.where(spare > 0, spare, 1.0))
            data = tuple(np.where(keep, part, 0.0) for part in data)
        if merge and kind == "timed":
            time, data = _merge_neighbours(time, data)
        if formula is formulas.interval:
            data = *data[:-1], np.where(keep, data[-1], 1.0)
        own = None if designs is None else select(designs, columns)
        terms[kind] = Term(formula, columns, np.log(time), data, own)

    def add_between(kind: str, keep: Array, lower: Array, upper: Array, sign: float) -> None:
        """Add sign × count × the log of the chance of failing between two times."""
        count = sign * rows.count
        add(f"{kind} from 0", formulas.left, keep & (lower == 0), upper, count)
        log_ratio = np.log1p((upper - lower) / lower)
        add(kind, formulas.interval, keep & (lower > 0), lower, count, -sign * exposed, log_ratio)

    timed = formulas.timed if censor is None else partial(formulas.timed_under, censor)
    live = rows.count > 0
    one_time = rows.exact | rows.right
    counts = hazard_counts(rows, censor)
    exposed = _exposed(rows)
    add("timed", timed, live & one_time & (rows.lower > 0), rows.lower, -exposed, *counts)
    if not one_time.all():
        add_between("interval", live & ~one_time, rows.lower, rows.upper, 1.0)
    if rows.component is not None:
        told = live & ~rows.right & (rows.component >= 0)
        add(
            "component",
            formulas.component_at,
            told & rows.exact,
            rows.lower,
            rows.count,
            rows.component,
        )
        data = rows.count, rows.component, rows.lower
        add("component between", formulas.component_between, told & ~rows.exact, rows.upper, *data)
    if rows.until is not None:
        entry = np.zeros(rows.until.shape) if rows.entry is None else rows.entry
        add_between("window", live & (rows.until < np.inf), entry, rows.until, -1.0)
        live = live & (rows.until == np.inf)
    if rows.entry is not None:
        add("entry", timed, live & (rows.entry > 0), rows.entry, exposed)
    return terms


def _exposed(rows: Rows) -> Array:
    """Return the counts, but 0 where units are last known to work at their entry.

    Their two cumulative hazards cancel, and far in the tail would swamp the rest of the sum.
    """
    return rows.count if rows.entry is None else rows.count * (rows.entry != rows.lower)


def _merge_neighbours(time: Array, data: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
    """Join adjacent columns at one time, such as a failure and the units withdrawn with it."""
    fresh = (time[:, 1:] != time[:, :-1]).any(axis=0)
    if fresh.all():
        return time, data
    starts = np.flatnonzero(np.concatenate([[True], fresh]))
    return time[:, starts], tuple(np.add.reduceat(part, starts, axis=1) for part in data)
