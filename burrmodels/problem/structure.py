"""The arguments that add to a model's family: `cure`, `stress`, `cause`, `shared` and `masked`."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import Column, describe_row, is_polars
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.stress import StepStress
from burrmodels.families.base import Family
from burrmodels.lifetimes.cure import CURE
from burrmodels.lifetimes.parts import Part, parts_of
from burrmodels.lifetimes.step_stress import Steps
from burrmodels.parameters.causes import CauseLayout
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout

KEYWORDS = ("cure", "stress", "cause", "shared", "masked")
#: The codes of rows without a known cause.
MASKED, CENSORED = -1, -2


@dataclass(frozen=True)
class Structure:
    """The checked arguments. `labels` are the causes, sorted, and none without `cause`."""

    cure: bool = False
    stress: StepStress | None = None
    labels: tuple[Any, ...] = ()
    shared: tuple[str, ...] = ()
    masked: Any = None
    #: The labels as they are written, which tells True from 1.
    texts: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def read(cls, given: Mapping[str, Any], censoring: Censoring, columns: Columns) -> Structure:
        """Check the arguments against each other. The labels are left to `with_labels`."""
        cure, stress, shared = given.get("cure", False), given.get("stress"), given.get("shared")
        if not isinstance(cure, bool | np.bool_):
            raise ValueError(
                f"cure is {cure!r}. Give True; to hold the share, add fixed={{'cure': 0.3}}."
            )
        if not isinstance(stress, StepStress | None):
            raise ValueError(f"stress is {stress!r}. Give StepStress(times, levels=None).")
        if "cure" in columns.roles and not cure:
            raise ValueError("ancillary['cure'] needs a cure fraction. Pass cure=True.")
        causes = given.get("cause") is not None
        for name in ("shared", "masked"):
            if given.get(name) is not None and not causes:
                raise ValueError(
                    f"{name} is for competing risks. Pass cause= too, or leave it out."
                )
        if cure and (causes or parts_of(censoring)):
            raise ValueError(
                f"cure cannot go with {'cause' if causes else type(censoring).__name__}, under "
                "which every unit leaves in the end. Leave one of them out."
            )
        if causes and isinstance(censoring, Inspection):
            raise ValueError(
                "cause cannot go with Inspection, whose counts have no causes. Give a row for each "
                "interval and cause, with IntervalCensored and freq_weights."
            )
        names = () if shared is None else (shared,) if isinstance(shared, str) else tuple(shared)
        return cls(bool(cure), stress, (), names, given.get("masked"))

    def with_labels(self, labels: Any) -> Structure:
        """Return the same with these causes."""
        distinct = {_tidy(label) for label in labels} - {self.masked}
        if not distinct:
            raise ValueError("cause names no cause of any failure. Label them, or leave it out.")
        numeric = all(isinstance(label, numbers.Real) for label in distinct)
        ordered = tuple(sorted(distinct, key=None if numeric else str))
        return replace(self, labels=ordered, texts=tuple(map(repr, ordered)))

    def within(self, layout: Layout) -> Structure:
        """Return what is left of this at a limit."""
        names = set(map(layout.plain_name, layout.parameters))
        shared = tuple(name for name in self.shared if name in names)
        return replace(self, cure="cure" in layout.predictors, shared=shared)

    def arguments(self) -> dict[str, Any]:
        """Return the arguments that were given, `cause` aside."""
        given = {"cure": self.cure or None, "stress": self.stress, "masked": self.masked}
        given["shared"] = list(self.shared) or None
        return {name: value for name, value in given.items() if value is not None}

    def _intercepts(self, columns: Columns, fixed: Any) -> tuple[tuple[str, str], ...]:
        """Pair each intercept with its slope in the stress, if all can be centred."""

        def named(name: str) -> list[str]:
            common = name in self.shared or not self.labels
            return [name if common else f"{label}_{name}" for label in self.labels or [None]]

        pairs = dict(zip(named("Intercept"), named("stress"), strict=True))
        held = {*pairs, *named("stress")} & set(fixed if hasattr(fixed, "items") else ())
        one_each = len(set(pairs.values())) == len(set(named("stress")))
        present = "Intercept" in columns.roles.get(SCALE, ["Intercept"])
        return tuple(pairs.items()) if present and one_each and not held else ()

    def layout(
        self,
        family: Family,
        fixed: Any,
        exog: Array | None,
        columns: Columns,
        censors: Sequence[Part],
    ) -> Layout:
        """Return the layout of a model with this structure."""
        parts: list[Part] = [CURE] if self.cure else []
        if self.stress is not None:
            parts.append(Steps(self.stress, self._intercepts(columns, fixed)))
        parts += censors
        if self.labels:
            return CauseLayout.of(family, fixed, exog, columns, parts, self.labels, self.shared)
        return Layout(family, fixed, exog=exog, columns=columns, parts=parts)


def _tidy(label: Any) -> Any:
    """Return a plain label. A gap in a column turns its whole numbers into floats."""
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


class Labels(NamedTuple):
    """Each row's position among `values`, or -1 if it has no label. `unused` are on no row."""

    codes: Column
    values: list[Any]
    unused: list[Any]


def as_series(labels: Any, argument: str = "cause") -> pd.Series:
    """Return one label a row as a Series, which has an index of its own only if it was one."""
    if isinstance(labels, str):
        raise ValueError(
            f"{argument} is the text {labels!r}. Column names work only in `from_formula`; "
            f"pass the values, such as data[{labels!r}]."
        )
    labels = labels.to_list() if is_polars(labels) else labels
    if np.ndim(labels) != 1:
        raise ValueError(
            f"{argument} must hold one label a row. Pass a list, a 1-D array or one column."
        )
    plain = isinstance(labels, list | tuple)
    return pd.Series(labels, dtype=object if plain else None)


def read_labels(cause: Any) -> Labels:
    """Read one label a row. A Categorical's levels that are on no row are causes too."""
    index = cause.index if isinstance(cause, pd.Series) else None
    # Making a Series costs a tenth of a small fit.
    plain = cause if isinstance(cause, np.ndarray) and cause.ndim == 1 else as_series(cause).values
    codes, found = pd.factorize(plain)
    values = list(map(_tidy, found))
    if "" in values:
        codes[codes == values.index("")] = -1
    unused = [level for level in getattr(plain, "categories", ()) if level not in (*values, "")]
    return Labels(Column("cause", codes.astype(float), index), values, unused)


def code_causes(labels: Labels, failed: Array, given: Structure) -> tuple[Structure, Array]:
    """Return the structure with its causes, and each row's number, or MASKED, or CENSORED."""
    codes = labels.codes.values.astype(int)
    if (failed & (codes < 0)).any():
        row = describe_row(int(np.argmax(failed & (codes < 0))), labels.codes.labels)
        raise ValueError(
            f"cause is missing for the failure in {row}. If it is not known, give it a label "
            "such as '?', and pass masked='?'."
        )
    seen = [labels.values[code] for code in np.flatnonzero(np.bincount(codes[failed]))]
    structure = given.with_labels([*seen, *labels.unused])
    known = structure.labels
    numbers = np.array(
        [*(known.index(x) if x in known else MASKED for x in labels.values), CENSORED]
    )
    return structure, np.where(failed, numbers[codes], CENSORED)


def label_causes(structure: Structure, codes: Array) -> pd.Categorical:
    """Undo `code_causes`. Censored rows have no label."""
    masked = [structure.masked] * bool((codes == MASKED).any())
    levels = pd.Index([*structure.labels, *masked], dtype=object)
    codes = np.where(codes == MASKED, len(structure.labels), np.maximum(codes, -1))
    return pd.Categorical.from_codes(codes, levels)
