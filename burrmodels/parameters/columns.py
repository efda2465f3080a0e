"""Which columns of the one matrix of covariates act on which parameter."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from burrmodels.families.links import Link

#: The role of log(scale), whatever the family calls its last parameter.
SCALE = "scale"


@dataclass(frozen=True)
class Columns:
    """For each role that has covariates, the column of each of its coefficients.

    `offset` is the column that is added to log(scale). A coefficient with one of `links` is public
    on that scale, and `order` is that of the public parameters, if it is not that of the roles.
    """

    roles: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    offset: int | None = None
    links: Mapping[str, Link] = field(default_factory=dict)
    order: tuple[str, ...] = ()

    def of_roles(self, roles: Collection[str]) -> Columns:
        """Return the columns of some roles alone."""
        return replace(self, roles={k: own for k, own in self.roles.items() if k in roles})

    @classmethod
    def side_by_side(
        cls, names: Sequence[str], ancillary: Mapping[str, Sequence[str]], offset: bool
    ) -> Columns:
        """Describe the scale's columns, followed by each shape's, and last the offset."""
        roles = {}
        width = 0
        labels = {role: [f"{role}_{name}" for name in own] for role, own in ancillary.items()}
        for role, own in {SCALE: list(names), **labels}.items():
            for position, name in enumerate(own):
                if name in own[:position]:
                    raise ValueError(clash(name, "another column"))
            if own:
                roles[role] = {name: width + j for j, name in enumerate(own)}
            width += len(own)
        return cls(roles, width if offset else None)


def clash(name: str, other: str) -> str:
    """Return the message for a coefficient whose name is taken."""
    return f"exog has a column named {name!r}, as is {other}. Rename the column."
