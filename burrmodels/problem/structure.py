"""The arguments that add to a model's family: `cure`, `stress`, `cause`, `shared` and `masked`.

This is the one place that turns them into parts and components. All other code asks those.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.rows import Rows
from burrmodels.families.base import Family
from burrmodels.lifetimes.competing import Competing
from burrmodels.lifetimes.cure import CURE
from burrmodels.lifetimes.parts import Part, parts_of
from burrmodels.lifetimes.step_stress import Steps, StepStress
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.stacking import component_layout
from burrmodels.problem.causes import Causes
from burrmodels.problem.labels import as_series

KEYWORDS = ("cure", "stress", "cause", "shared", "masked")
#: The names of the parameters that a model may add to any family.
RESERVED = ("cure", "stress", "phi", "Intercept")


def ancillary_roles(family: Family) -> tuple[str, ...]:
    """Return the roles, the scale aside, that can have covariates."""
    return (*family.shapes, *CURE.parameters)


def as_plain_data(keyword: str, given: Any) -> Any:
    """Return a private copy of one of `KEYWORDS`, which compares and stores plainly."""
    if keyword == "cause":
        return as_series(given, keyword).dropna().tolist()
    return list(given) if keyword == "shared" and not isinstance(given, str) else given


@dataclass(frozen=True)
class Structure:
    """The checked arguments."""

    cure: bool = False
    stress: StepStress | None = None
    causes: Causes = Causes()
    shared: tuple[str, ...] = ()

    @classmethod
    def read(cls, given: Mapping[str, Any], censoring: Censoring, columns: Columns) -> Structure:
        """Check the arguments against each other. The causes are left for the rows to tell."""
        cure = given.get("cure", False)
        stress = given.get("stress")
        shared = given.get("shared")
        has_causes = given.get("cause") is not None
        if not isinstance(cure, bool | np.bool_):
            raise ValueError(
                f"cure is {cure!r}. Give True; to hold the share, add fixed={{'cure': 0.3}}."
            )
        if not isinstance(stress, StepStress | None):
            raise ValueError(f"stress is {stress!r}. Give StepStress(times, levels=None).")
        if "cure" in columns.roles and not cure:
            raise ValueError("ancillary['cure'] needs a cure fraction. Pass cure=True.")
        for name in ("shared", "masked"):
            if given.get(name) is not None and not has_causes:
                raise ValueError(
                    f"{name} is for competing risks. Pass cause= too, or leave it out."
                )
        if cure and (has_causes or parts_of(censoring)):
            raise ValueError(
                f"cure cannot go with {'cause' if has_causes else type(censoring).__name__}, under "
                "which every unit leaves in the end. Leave one of them out."
            )
        if has_causes and censoring._counts_failures:
            raise ValueError(
                f"cause cannot go with {censoring!r}, whose counts have no causes. Give a row for "
                "each interval and cause, with IntervalCensored and freq_weights."
            )
        names = () if shared is None else (shared,) if isinstance(shared, str) else tuple(shared)
        return cls(bool(cure), stress, Causes(masked=given.get("masked")), names)

    @classmethod
    def to_simulate(cls, given: Mapping[str, Any], plan: Censoring, columns: Columns) -> Structure:
        """Return `read` for a model without data, whose `cause` lists the labels."""
        structure = cls.read(given, plan, columns)
        if given.get("cause") is None:
            return structure
        labels = as_series(given["cause"], "cause").dropna()
        return replace(structure, causes=Causes.of(labels, structure.causes.masked))

    def check_rows(self, rows: Rows) -> None:
        """Refuse data that say nothing of a part."""
        if self.cure and rows.until is not None and (rows.until < np.inf).all():
            raise ValueError(
                "cure cannot go with right_truncation of every unit, since only units that "
                "failed were seen. Add the survivors as censored rows, or leave cure out."
            )

    def numbers(self, labels: Any) -> tuple[int, ...] | None:
        """Return the numbers of the components that a question names, or None for all."""
        return self.causes.numbers(labels)

    def notes(self, rows: Rows, copies: Array) -> list[str]:
        """Return what a summary says of these arguments. Row i stands for `copies[i]` units."""
        notes = []
        if self.stress is not None:
            notes.append(f"Stress: {self.stress!r}. Tables are at a constant stress.")
        return notes + self.causes.notes(rows, copies)

    def shortages(self, rows: Rows, copies: Array) -> list[str]:
        """Say which components have no failures."""
        return self.causes.shortages(rows, copies)

    def within(self, layout: Layout) -> Structure:
        """Return what is left of this at a limit."""
        names = set(map(layout.plain_name, layout.parameters))
        shared = tuple(name for name in self.shared if name in names)
        return replace(self, cure=CURE in layout.parts, shared=shared)

    def arguments(self) -> dict[str, Any]:
        """Return the arguments that were given, `cause` aside."""
        given = {
            "cure": self.cure or None,
            "stress": self.stress,
            "masked": self.causes.masked,
            "shared": list(self.shared) or None,
        }
        return {name: value for name, value in given.items() if value is not None}

    def _intercepts(self, columns: Columns, fixed: Any) -> tuple[tuple[str, str], ...]:
        """Pair each intercept with its slope in the stress, if all can be centred."""
        labels = self.causes.labels

        def named(name: str) -> list[str]:
            common = name in self.shared or not labels
            return [name if common else f"{label}_{name}" for label in labels or [None]]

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
        units: Mapping[str, float],
    ) -> Layout:
        """Return the layout of a model with this structure. See `Layout` for the arguments."""
        parts: list[Part] = [CURE] if self.cure else []
        if self.stress is not None:
            centred = self._intercepts(columns, fixed if family.has_scale else None)
            parts.append(Steps(self.stress, centred))
        parts += censors
        given: dict[str, Any] = {"exog": exog, "columns": columns, "parts": parts, "units": units}
        if not self.causes.labels:
            return Layout(family, fixed, **given)
        return component_layout(
            family, fixed, **given, rule=Competing, labels=self.causes.labels, shared=self.shared
        )
