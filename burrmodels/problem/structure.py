"""The arguments that add to a model's family, which `KEYWORDS` lists.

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
from burrmodels.lifetimes.frailty import FRAILTY
from burrmodels.lifetimes.mixture import Mixed, Shares, share_names
from burrmodels.lifetimes.parts import Part, parts_of
from burrmodels.lifetimes.step_stress import Steps, StepStress
from burrmodels.lifetimes.threshold import THRESHOLD, first_failure
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.stacking import component_layout
from burrmodels.problem.causes import Causes
from burrmodels.problem.labels import as_series

KEYWORDS = ("cure", "stress", "cause", "shared", "masked", "threshold", "mixture", "frailty")
#: The names of the parameters that a model may add to any family.
RESERVED = ("cure", "stress", "phi", "Intercept")

# With more laws than this, no search of the peaks could be trusted.
_MOST_LAWS = 5

# The pairs of arguments that are refused, and why. "censor" is censoring with a law of its own.
_REFUSED = {
    ("cure", "cause"): "under which every unit leaves in the end",
    ("cure", "censor"): "under which every unit leaves in the end",
    ("mixture", "cause"): "which gives a unit all of its laws at once",
    ("mixture", "cure"): "whose share could not be told from that of a long-lived law",
    ("threshold", "cause"): "since each law would have a spike of its own",
    ("threshold", "mixture"): "since each law would have a spike of its own",
    ("threshold", "stress"): "under which no one time is free of failures",
    ("threshold", "censor"): "under which no unit could be censored before it either",
    ("frailty", "cause"): "since it could act on each cause alone or on all",
    ("frailty", "cure"): "whose share could not be told from that of the least frail",
    ("frailty", "mixture"): "which is another account of the same differences between units",
    ("frailty", "threshold"): "whose spike no search could then keep clear of",
    ("frailty", "censor"): "whose censoring times would have to share it",
}


def ancillary_roles(family: Family) -> tuple[str, ...]:
    """Return the roles, the scale aside, that can have covariates."""
    return (*family.shapes, *CURE.parameters)


def as_plain_data(keyword: str, given: Any) -> Any:
    """Return a private copy of one of `KEYWORDS`, which compares and stores plainly."""
    if keyword in ("cause", "frailty"):
        return as_series(given, keyword).dropna().tolist()
    return list(given) if keyword == "shared" and not isinstance(given, str) else given


def _read_flag(given: Mapping[str, Any], name: str, example: float) -> bool:
    flag = given.get(name, False)
    if not isinstance(flag, bool | np.bool_):
        raise ValueError(
            f"{name} is {flag!r}. Give True; to hold its value, add fixed={{{name!r}: {example}}}."
        )
    return bool(flag)


def _read_mixture(count: Any) -> int:
    if count is None:
        return 1
    if isinstance(count, bool | np.bool_) or count not in range(1, _MOST_LAWS + 1):
        raise ValueError(f"mixture is {count!r}. Give the number of laws, from 2 to {_MOST_LAWS}.")
    return int(count)


def _refuse_pairs(present: Mapping[str, bool], censoring: Censoring) -> None:
    """Refuse the arguments that cannot go together."""
    for (one, other), reason in _REFUSED.items():
        if present[one] and present[other]:
            other = type(censoring).__name__ if other == "censor" else other
            raise ValueError(f"{one} cannot go with {other}, {reason}. Leave one of them out.")


@dataclass(frozen=True)
class Structure:
    """The checked arguments."""

    cure: bool = False
    stress: StepStress | None = None
    causes: Causes = Causes()
    shared: tuple[str, ...] = ()
    threshold: bool = False
    mixture: int = 1
    frailty: bool = False

    @classmethod
    def read(cls, given: Mapping[str, Any], censoring: Censoring, columns: Columns) -> Structure:
        """Check the arguments against each other. The causes are left for the rows to tell."""
        cure = _read_flag(given, "cure", 0.3)
        threshold = _read_flag(given, "threshold", 10)
        mixture = _read_mixture(given.get("mixture"))
        stress = given.get("stress")
        shared = given.get("shared")
        has_causes = given.get("cause") is not None
        if not isinstance(stress, StepStress | None):
            raise ValueError(f"stress is {stress!r}. Give StepStress(times, levels=None).")
        if "cure" in columns.roles and not cure:
            raise ValueError("ancillary['cure'] needs a cure fraction. Pass cure=True.")
        if shared is not None and not (has_causes or mixture > 1):
            raise ValueError(
                "shared is for competing risks and mixtures. Pass cause= or mixture= too, or "
                "leave it out."
            )
        if given.get("masked") is not None and not has_causes:
            raise ValueError("masked is for competing risks. Pass cause= too, or leave it out.")
        present = {"cure": cure, "cause": has_causes, "threshold": threshold}
        present |= {"mixture": mixture > 1, "stress": stress is not None}
        present["frailty"] = frailty = given.get("frailty") is not None
        _refuse_pairs(present | {"censor": bool(parts_of(censoring))}, censoring)
        if has_causes and censoring._counts_failures:
            raise ValueError(
                f"cause cannot go with {censoring!r}, whose counts have no causes. Give a row for "
                "each interval and cause, with IntervalCensored and freq_weights."
            )
        names = () if shared is None else (shared,) if isinstance(shared, str) else tuple(shared)
        causes = Causes(masked=given.get("masked"))
        return cls(cure, stress, causes, names, threshold, mixture, frailty)

    @classmethod
    def to_simulate(cls, given: Mapping[str, Any], plan: Censoring, columns: Columns) -> Structure:
        """Return `read` for a model without data, whose `cause` lists the labels."""
        structure = cls.read(given, plan, columns)
        if given.get("cause") is None:
            return structure
        labels = as_series(given["cause"], "cause").dropna()
        return replace(structure, causes=Causes.of(labels, structure.causes.masked))

    @property
    def labels(self) -> tuple[Any, ...]:
        """The labels of the model's laws, if it has several."""
        return tuple(range(1, self.mixture + 1)) if self.mixture > 1 else self.causes.labels

    def check_fixed(self, fixed: Mapping[str, float], rows: Rows | None) -> None:
        """Refuse known values that no sample, or not this one, could have."""
        if (total := sum(fixed.get(name, 0.0) for name in share_names(self.mixture))) >= 1:
            raise ValueError(f"The shares add up to {total:g}. Leave some for the last law.")
        if self.threshold and rows is not None and rows.failures[0] and "threshold" in fixed:
            first = first_failure(rows).item()
            if fixed["threshold"] >= first:
                raise ValueError(
                    f"fixed['threshold'] is {fixed['threshold']:g}, but a unit had failed by "
                    f"{first:g}. Give a smaller one."
                )

    def check_rows(self, rows: Rows) -> None:
        """Refuse data that say nothing of a part."""
        if self.cure and rows.until is not None and (rows.until < np.inf).all():
            raise ValueError(
                "cure cannot go with right_truncation of every unit, since only units that "
                "failed were seen. Add the survivors as censored rows, or leave cure out."
            )

    def same_conditions(self, other: Structure) -> bool:
        """Say whether the units of both are under the same stress."""
        return self.stress == other.stress

    def numbers(self, labels: Any) -> tuple[int, ...] | None:
        """Return the numbers of the components that a question names, or None for all."""
        return self.causes.numbers(labels)

    def notes(self, rows: Rows, copies: Array) -> list[str]:
        """Return what a summary says of these arguments. Row i stands for `copies[i]` units."""
        notes = []
        if self.stress is not None:
            notes.append(f"Stress: {self.stress!r}. Tables are at a constant stress.")
        if self.mixture > 1:
            notes.append(f"A mixture of {self.mixture} laws. The last has the share that is left.")
        if self.threshold:
            notes.append("The scale and the shapes are those of the time since the threshold.")
        if self.frailty and rows.sharing is not None:
            groups = len(np.unique(rows.sharing.group[copies > 0]))
            notes.append(
                f"theta is the variance of a gamma frailty, shared within each of {groups} groups. "
                "The other parameters are those at a frailty of 1. Tables are marginal over it."
            )
        return notes + self.causes.notes(rows, copies)

    def shortages(self, rows: Rows, copies: Array) -> list[str]:
        """Say which components have no failures."""
        return self.causes.shortages(rows, copies)

    def within(self, layout: Layout) -> Structure:
        """Return what is left of this at a limit."""
        names = set(map(layout.plain_name, layout.parameters))
        shared = tuple(name for name in self.shared if name in names)
        parts = layout.parts
        kept = replace(self, cure=CURE in parts, threshold=THRESHOLD in parts)
        return replace(kept, frailty=FRAILTY in parts, shared=shared)

    def arguments(self) -> dict[str, Any]:
        """Return the arguments that were given, but for those with a label for each row."""
        given = {
            "cure": self.cure or None,
            "stress": self.stress,
            "masked": self.causes.masked,
            "shared": list(self.shared) or None,
            "threshold": self.threshold or None,
            "mixture": self.mixture if self.mixture > 1 else None,
        }
        return {name: value for name, value in given.items() if value is not None}

    def _intercepts(self, columns: Columns, fixed: Any) -> tuple[tuple[str, str], ...]:
        """Pair each intercept with its slope in the stress, if all can be centred."""
        labels = self.labels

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
        parts += [THRESHOLD] * self.threshold + [Shares(self.mixture)] * (self.mixture > 1)
        if self.frailty and FRAILTY.parameters.keys() & {*family.parameters}:
            raise ValueError(f"frailty adds the parameter theta. Rename that of {family.name}.")
        parts += [FRAILTY] * self.frailty
        parts += censors
        given: dict[str, Any] = {"exog": exog, "columns": columns, "parts": parts, "units": units}
        if not self.labels:
            return Layout(family, fixed, **given)
        rule = Mixed if self.mixture > 1 else Competing
        return component_layout(
            family, fixed, **given, rule=rule, labels=self.labels, shared=self.shared
        )
