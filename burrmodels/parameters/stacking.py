"""Name the parameters of several components, and lay them out as one stacked regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from burrmodels._types import Array
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.families.links import IDENTITY, Link
from burrmodels.lifetimes.joined import Joined
from burrmodels.lifetimes.parts import Part
from burrmodels.parameters.columns import Columns
from burrmodels.parameters.components import Components, Source
from burrmodels.parameters.layout import Layout, slots_of


class _Parameter(NamedTuple):
    role: str
    link: Link
    source: Source


def _of_one_law(family: Family, columns: Columns, parts: Sequence[Part]) -> dict[str, _Parameter]:
    """Return the parameters that the model would have with a single law."""
    found = {}
    for role, slot in slots_of(family, columns, parts).items():
        for name, column in columns.roles.get(role, {}).items():
            found[name] = _Parameter(role, IDENTITY, Source(name, None, column))
        if role not in columns.roles and slot.name is not None:
            source = Source(slot.name, None, None, 1 / slot.power)
            found[slot.name] = _Parameter(role, slot.link, source)
    return found


def component_layout(
    family: Family,
    fixed: Any,
    *,
    exog: Array | None,
    columns: Columns,
    parts: Sequence[Part],
    units: Mapping[str, float],
    rule: type[Joined],
    labels: Sequence[Any],
    shared: Sequence[str],
) -> Layout:
    """Return the layout of a law for each of `labels`, joined by `rule`.

    The parameters in `shared` are common to all. The other arguments are those of `Layout`.
    """
    single = _of_one_law(family, columns, parts)
    for name in shared:
        check_choice("shared", name, single)
    common = [name for part in parts if part.common for name in part.parameters]
    own = [name for name in single if name not in (*shared, *common)]
    if not own:
        raise ValueError(
            f"shared holds every parameter, so no laws of {rule.argument} differ. Leave one out."
        )
    named: list[tuple[str, str, int | None]]
    named = [(f"{label}_{name}", name, j) for j, label in enumerate(labels) for name in own]
    named += [(name, name, None) for name in single if name not in own]
    order = tuple(full for full, _, _ in named)
    if len(set(order)) < len(order):
        raise ValueError(
            f"{rule.argument} has labels that give two parameters one name. Rename them."
        )

    width = 0 if exog is None else exog.shape[1]
    roles: dict[str, dict[str, int]] = {}
    links: dict[str, Link] = {}
    sources: dict[str, Source] = {}
    for full, name, number in named:
        role, link, source = single[name]
        if number is not None or source.column is not None:
            roles.setdefault(role, {})[full] = width + len(sources)
            links[full] = link
            sources[full] = replace(source, component=number)
    components = Components(rule, labels, sources, width)
    stacked = Layout(
        family,
        fixed,
        exog=components.stacked_exog(exog),
        columns=Columns(roles, columns.offset, links, order),
        parts=parts,
        units=units,
    )
    return stacked.with_components(components, columns)
