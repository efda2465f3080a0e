"""Groups of rows that share no parameter. Each is fitted alone, and may be at its own limit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.groups import find_groups, span
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.predictor import Regression

#: Predictors that agree to this are the same.
SAME_PREDICTOR = 1e-7


@dataclass(frozen=True, eq=False)
class Group:
    """The rows at `columns`, as a problem of their own."""

    columns: Array
    likelihood: Likelihood


def live_rows(likelihood: Likelihood) -> Array:
    """Return the positions of the rows that some sample uses."""
    return np.flatnonzero((likelihood.rows.count > 0).any(axis=0))


def _own_layout(likelihood: Likelihood, rows: Array) -> Layout:
    """Return the layout of some rows, with only the coefficients that they can identify."""
    layout = likelihood.layout
    exog = np.asarray(likelihood.rows.exog)[rows]
    roles = {}
    fixed = dict(layout.fixed)
    for role, columns in layout.columns.roles.items():
        held = {name: j for name, j in columns.items() if name in fixed}
        free = [name for name in columns if name not in held]
        matrix = exog[:, [columns[name] for name in free]]
        rank = span(np.asarray(likelihood.designs[role][0])[rows]).shape[1]
        if rank == 1 and not held and (matrix == matrix[0]).all():
            continue
        lengths = np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
        order = linalg.qr(matrix / lengths, mode="r", pivoting=True)[1] if free else []
        roles[role] = held | {free[j]: columns[free[j]] for j in sorted(order[:rank])}
        if not roles[role]:
            roles[role] = {free[0]: columns[free[0]]}
            fixed[free[0]] = layout.parameters[free[0]].natural(0.0)
    return Layout(
        layout.family,
        fixed,
        exog=exog,
        columns=Columns(roles, layout.columns.offset, layout.columns.links),
        parts=layout.parts,
        units=layout.units,
    )


def independent_groups(likelihood: Likelihood) -> list[Group]:
    """Return the groups of rows that share no free parameter, if there are several."""
    if not (likelihood.separable and (likelihood.layout.shapes_vary or likelihood.layout.labels)):
        return []
    likelihood = likelihood.stacked
    layout = likelihood.layout
    live = live_rows(likelihood)
    free = [role for role in layout.predictors if layout.free(role)]
    if not (free and all(isinstance(layout.predictors[r], Regression) for r in free)):
        return []
    labels = find_groups([np.asarray(likelihood.designs[role][0])[live] for role in free])
    members = [live[labels == number] for number in range(labels.max() + 1)]
    return [
        Group(rows, Likelihood(_own_layout(likelihood, rows), likelihood.rows.select(rows)))
        for rows in (members if len(members) > 1 else ())
    ]


def predictors_at(likelihood: Likelihood, theta: Array) -> dict[str, Array]:
    """Return each role's predictor for every row, shape (B, n)."""
    values = likelihood.layout.at(theta, likelihood.designs).values
    zero = np.zeros((len(theta), likelihood.rows.count.shape[1]))
    return {role: value + zero for role, value in values.items()}


def nearest_theta(likelihood: Likelihood, values: Mapping[str, Array]) -> Array:
    """Return the `theta` whose predictors come nearest to these, over the rows in use."""
    layout = likelihood.layout
    live = live_rows(likelihood)
    theta = np.zeros((len(values[SCALE]), layout.size))
    for role, (matrix, offset) in likelihood.designs.items():
        if layout.free(role):
            columns = np.ones((len(live), 1)) if matrix is None else matrix[live]
            wanted = (values[role] / layout.units.get(role, 1.0) - offset)[:, live]
            theta[:, layout.where[role]] = wanted @ np.linalg.pinv(columns).T
    return theta


def join(likelihood: Likelihood, groups: Sequence[Group], points: Sequence[Array]) -> Array:
    """Return the whole model's `theta`, given each group's."""
    likelihood = likelihood.stacked
    values = predictors_at(likelihood, np.zeros((len(points[0]), likelihood.layout.size)))
    for group, theta in zip(groups, points, strict=True):
        for role, value in predictors_at(group.likelihood, theta).items():
            values[role][:, group.columns] = value
    return nearest_theta(likelihood, values)


def members(likelihood: Likelihood, group: Group, exog: Array) -> Array:
    """Say which rows of new covariates depend on this group's parameters alone."""
    likelihood = likelihood.stacked
    own = group.likelihood
    belongs = np.ones(len(exog), bool)
    for role, (matrix, _) in likelihood.layout.designs(exog).items():
        if matrix is not None and matrix.size:
            theirs = np.asarray(likelihood.designs[role][0])[group.columns]
            inside = span(theirs) if role in own.layout.columns.roles else None
            miss = matrix - (theirs[0] if inside is None else matrix @ inside @ inside.T)
            belongs &= np.abs(miss).max(axis=1) < SAME_PREDICTOR * (1 + np.abs(matrix).max(axis=1))
    return belongs


def own_parameters(likelihood: Likelihood, groups: Sequence[Group]) -> list[dict[int, int]]:
    """For each group, map the positions of the whole's parameters that are its own to its own."""
    layouts = [group.likelihood.layout for group in groups]
    ends = np.cumsum([layout.size for layout in layouts])
    # The whole's parameters, with all the groups' at 0 on their links, and then each in turn at 1.
    trials = np.split(np.eye(ends[-1] + 1, ends[-1], -1), ends[:-1], axis=1)
    points = [layout.from_linear(own) for layout, own in zip(layouts, trials, strict=True)]
    linear = likelihood.layout.to_linear(join(likelihood, groups, points))
    is_one = np.abs(linear - 1.0) < SAME_PREDICTOR
    is_zero = np.abs(linear) < SAME_PREDICTOR
    same = is_one[1:] & (is_zero.sum(axis=0) == ends[-1])
    return [
        {int(whole): int(own) for own, whole in np.argwhere(block)}
        for block in np.split(same, ends[:-1])
    ]
