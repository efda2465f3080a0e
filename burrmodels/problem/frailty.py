"""Read `frailty` into the groups of the rows, and refuse data that cannot show a frailty."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import describe_row
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.censoring.sampling import Sampling
from burrmodels.censoring.sharing import Sharing
from burrmodels.exceptions import warn
from burrmodels.families.burr12 import BURR_XII
from burrmodels.lifetimes.frailty import ROLE
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# Times that differ by this share, and columns that miss by this much, are the same to rounding.
_ROUNDING = 1e-9


def _continues(rows: Rows, sampling: Sampling, group: Array, labels: pd.Index | None) -> Array:
    """Say which rows are later stretches of a life. Each must follow the last, in its group."""
    continues = np.ones(len(group), bool)
    continues[sampling.first] = False
    if sampling.unit is None:
        return continues
    previous = np.empty(len(group), int)
    previous[sampling.order] = np.roll(sampling.order, 1)
    gap = np.asarray(sampling.entry) > rows.lower[0, previous] * (1 + _ROUNDING)
    faults = {
        "frailty changes within one id, in {}. Give all the rows of a unit one label.": (
            group != group[previous]
        ),
        "frailty cannot go with a gap between the stretches of one id, as before {}, since "
        "surviving it would tell of the frailty. Add a row for the gap.": gap,
    }
    for message, found in faults.items():
        for position in np.flatnonzero(found & continues)[:1]:
            raise ValueError(message.format(describe_row(position, labels)))
    return continues


def _warn_of_stretches(rows: Rows, group: Array) -> None:
    """Warn if most rows that enter late do so just when another of their group leaves."""
    if rows.entry is None:
        return
    late = (rows.entry > 0)[0] & (rows.entry < rows.lower)[0]
    entries = pd.MultiIndex.from_arrays([group[late], rows.entry[0, late]])
    if 2 * entries.isin(pd.MultiIndex.from_arrays([group, rows.lower[0]])).sum() > late.sum():
        warn(
            "These rows begin where others of their frailty label end, but each is taken as a "
            "unit that was seen only because it reached its entry, which biases theta. For "
            "stretches of one life, pass id=. For repeated events, give each spell's own length "
            "as its time, without entry."
        )


def with_sharing(rows: Rows, sampling: Sampling, labels: pd.Index | None) -> Rows:
    """Return the rows with the groups of `sampling`."""
    group = np.asarray(sampling.group)
    if sampling.weighted:
        raise ValueError(
            "frailty cannot go with sampling_weights, since a group's likelihood is no sum over "
            "its units. Leave frailty out, and fit with cov_type='cluster'."
        )
    if sampling.unit is None:
        _warn_of_stretches(rows, group)
    sharing = Sharing.of(group, rows.count[0], _continues(rows, sampling, group, labels))
    if sharing.dependent and (rows.until is not None or not only_right_censored(rows)):
        other = "left or interval censoring" if rows.until is None else "right_truncation"
        raise ValueError(
            f"frailty cannot go with {other}, unless each label has one row of one unit. Leave "
            "frailty out, and fit with cov_type='cluster'."
        )
    return replace(rows, sharing=sharing)


def _one_scale_a_group(layout: Layout, rows: Rows, group: Array) -> bool:
    """Say whether the covariates can give every group a scale of its own."""
    live = rows.count[0] > 0
    present = np.unique(group[live])
    design = layout.designs(rows.exog)[SCALE][0]
    if design is None or len(present) > design.shape[1]:
        return len(present) == 1 and layout.free(SCALE)
    members = (group[live, None] == present).astype(float)
    fitted = design[live] @ np.linalg.lstsq(design[live], members, rcond=None)[0]
    return bool(np.abs(fitted - members).max() < _ROUNDING)


def check_identified(layout: Layout, rows: Rows) -> None:
    """Refuse a free variance that the data cannot tell from the rest of the model."""
    if rows.sharing is None or not layout.free(ROLE):
        return
    if _one_scale_a_group(layout, rows, rows.sharing.group):
        raise ValueError(
            "frailty is not identified: each label has a scale of its own, as with a single "
            "label, or a term for the same labels. Leave out that term, or the frailty."
        )
    family = layout.family
    holds_burr = BURR_XII.law is family.law or BURR_XII.law in family.special_cases
    if holds_burr and any(map(layout.free, family.law.shapes)):
        units = np.bincount(rows.sharing.group, rows.count[0] * ~rows.sharing.continues)
        if units.max() <= 1:
            raise ValueError(
                f"frailty is not identified: each label has one unit, and {family.name} already "
                "holds a law with a gamma frailty for each unit. Use Weibull with the frailty, "
                "or leave the frailty out."
            )
