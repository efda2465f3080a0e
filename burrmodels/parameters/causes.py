"""The parameters of competing causes.

Repeat each unit once for each cause, and the causes are a regression on which repeat it is. So the
coordinates, the starts, the limits and the priors are all those of that regression, `apart`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.lifetimes.links import IDENTITY
from burrmodels.lifetimes.parts import Censor, Part
from burrmodels.parameters.columns import Columns
from burrmodels.parameters.layout import Layout, slots_of
from burrmodels.parameters.point import Designs, JointPoint, Point
from burrmodels.progress import beat


@dataclass(frozen=True)
class Source:
    """A parameter's name without its label, its cause unless shared, and its column's values."""

    name: str
    cause: int | None
    #: A column of the unit's covariates, or else a constant.
    column: int | None
    constant: float = 1.0


class CauseLayout(Layout):
    """A law of the family for each of `labels`. It takes the unit's own covariates."""

    def __init__(self, apart: Layout, labels: Sequence[Any], columns: Columns, sources: Mapping):
        self.__dict__.update(vars(apart))
        self._apart, self.labels, self.columns, self.sources = apart, labels, columns, sources

    @classmethod
    def of(
        cls,
        family: Family,
        fixed: Any,
        exog: Array | None,
        columns: Columns,
        parts: Sequence[Part],
        labels: Sequence[Any],
        shared: Sequence[str],
    ) -> CauseLayout:
        """Name each cause's parameters, and lay them out."""
        always = [name for part in parts if isinstance(part, Censor) for name in part.parameters]
        single = {}
        for role, slot in slots_of(family, columns, parts).items():
            for name, column in columns.roles.get(role, {}).items():
                single[name] = role, IDENTITY, Source(name, None, column)
            if role not in columns.roles and slot.name is not None:
                single[slot.name] = role, slot.link, Source(slot.name, None, None, 1 / slot.power)
        for name in shared:
            check_choice("shared", name, single)
        own = [name for name in single if name not in (*shared, *always)]
        if not own:
            raise ValueError("shared holds every parameter, so no causes differ. Leave one out.")
        named: list[tuple[str, str, int | None]]
        named = [(f"{label}_{name}", name, j) for j, label in enumerate(labels) for name in own]
        named += [(name, name, None) for name in single if name not in own]
        if len({full for full, _, _ in named}) < len(named):
            raise ValueError("cause has labels that give two parameters one name. Rename them.")
        width = 0 if exog is None else exog.shape[1]
        roles: dict[str, dict[str, int]] = {}
        links, sources = {}, dict[str, Source]()
        for full, name, cause in named:
            role, link, source = single[name]
            if cause is not None or source.column is not None:
                roles.setdefault(role, {})[full] = width + len(sources)
                links[full], sources[full] = link, replace(source, cause=cause)
        stacked = Columns(roles, columns.offset, links, tuple(full for full, _, _ in named))
        matrix = np.vstack([_stack(exog, width, sources, j) for j in range(len(labels))])
        apart = Layout(family, fixed, exog=matrix, columns=stacked, parts=parts)
        return cls(apart, labels, columns, sources)

    @property
    def apart(self) -> Layout:
        return self._apart

    def plain_name(self, name: str) -> str:
        return self.sources[name].name if name in self.sources else name

    def of_cause(self, exog: Array | None, cause: int) -> Array:
        """Return the covariates that stand, in `apart`, for units exposed to one cause."""
        return _stack(exog, self.width - len(self.sources), self.sources, cause)

    def rows_apart(self, rows: Rows) -> Rows:
        """Repeat the rows for each cause, censored unless they failed of it.

        That is only a rough stand-in for a failure whose time or cause is not known exactly.
        """
        count, cause, n = len(self.labels), np.asarray(rows.cause), rows.count.shape[1]
        masked = (cause < 0) & ~rows.right
        uppers = [np.where((cause == j) | masked, rows.upper, np.inf) for j in range(count)]
        exog = np.vstack([self.of_cause(rows.exog, j) for j in range(count)])
        return Rows(
            np.hstack([rows.lower] * count),
            np.hstack(uppers),
            np.hstack([np.where(masked, rows.count / count, rows.count)] * count),
            None if rows.entry is None else np.hstack([rows.entry] * count),
            exog.repeat(n, axis=0) if rows.exog is None else exog,
        )

    def with_family(self, family: Family, without: Sequence[str] = ()) -> Layout:
        apart = self._apart.with_family(family, without)
        return CauseLayout(
            apart, self.labels, self.columns.of_roles(apart.predictors), self.sources
        )

    def designs(self, exog: Array | None) -> Designs:
        """Return each role's matrix and offset, under the key (role, cause)."""
        return {
            (role, j): design
            for j in range(len(self.labels))
            for role, design in self._apart.designs(self.of_cause(exog, j)).items()
        }

    def at(self, theta: Array, designs: Designs, jets: bool = False) -> Point:
        beat()
        own = [
            {role: design for (role, cause), design in designs.items() if cause == j}
            for j in range(len(self.labels))
        ]
        return JointPoint(self.family.law, self.parts, self.where, theta, own, jets)


def _stack(exog: Array | None, width: int, sources: Mapping[str, Source], cause: int) -> Array:
    """Put a column for each source after the unit's first `width`, and before any further one."""
    exog = np.empty((1, 0)) if exog is None else exog
    made = np.zeros((*exog.shape[:-1], len(sources)))
    for i, source in enumerate(sources.values()):
        if source.cause in (None, cause):
            made[..., i] = source.constant if source.column is None else exog[..., source.column]
    return np.concatenate([exog[..., :width], made, exog[..., width:]], axis=-1)
