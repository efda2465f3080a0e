"""Covariates on shapes: some units can be at a limit while others are not.

Groups that share no parameter are fitted apart. Otherwise the search starts near each limit for
each kind of unit in turn, and Newton follows the ridge.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import Approach
from burrmodels.maximum.limits import NEAR, SHALLOW, sharpest_depth
from burrmodels.maximum.start import Moments
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.groups import find_groups, span
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.predictor import Regression

# With more kinds of unit than this, a covariate is taken as continuous: no kind has its own limit.
_MOST_KINDS = 12

# Predictors that agree to this are the same.
_SAME = 1e-7


@dataclass(frozen=True, eq=False)
class Group:
    """The rows at `columns`, as a problem of their own."""

    columns: Array
    likelihood: Likelihood


def _live(likelihood: Likelihood) -> Array:
    return np.flatnonzero((likelihood.rows.count > 0).any(axis=0))


def _own_layout(likelihood: Likelihood, rows: Array) -> Layout:
    """Return the layout of some rows, with only the coefficients that they can tell apart."""
    layout, exog = likelihood.layout, np.asarray(likelihood.rows.exog)[rows]
    roles, fixed = {}, dict(layout.fixed)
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
    )


def independent_groups(likelihood: Likelihood) -> list[Group]:
    """Return the groups of rows that share no free parameter, if there are several."""
    if not (likelihood.separable and (likelihood.layout.shapes_vary or likelihood.layout.labels)):
        return []
    likelihood = likelihood.apart
    layout = likelihood.layout
    live = _live(likelihood)
    free = [role for role in layout.predictors if layout.free(role)]
    if not (free and all(isinstance(layout.predictors[r], Regression) for r in free)):
        return []
    labels = find_groups([np.asarray(likelihood.designs[role][0])[live] for role in free])
    members = [live[labels == number] for number in range(labels.max() + 1)]
    return [
        Group(rows, Likelihood(_own_layout(likelihood, rows), likelihood.rows.select(rows)))
        for rows in (members if len(members) > 1 else ())
    ]


def _values(likelihood: Likelihood, theta: Array) -> dict[str, Array]:
    """Return each role's predictor for every row, shape (B, n)."""
    values = likelihood.layout.at(theta, likelihood.designs).values
    zero = np.zeros((len(theta), likelihood.rows.count.shape[1]))
    return {role: value + zero for role, value in values.items()}


def _nearest(likelihood: Likelihood, values: Mapping[str, Array]) -> Array:
    """Return the `theta` whose predictors come nearest to these, over the rows in use."""
    layout, live = likelihood.layout, _live(likelihood)
    theta = np.zeros((len(values[SCALE]), layout.size))
    for role, (matrix, offset) in likelihood.designs.items():
        if layout.free(role):
            columns = np.ones((len(live), 1)) if matrix is None else matrix[live]
            theta[:, layout.where[role]] = (values[role] - offset)[:, live] @ np.linalg.pinv(
                columns
            ).T
    return theta


def join(likelihood: Likelihood, groups: Sequence[Group], points: Sequence[Array]) -> Array:
    """Return the whole model's `theta`, given each group's."""
    likelihood = likelihood.apart
    values = _values(likelihood, np.zeros((len(points[0]), likelihood.layout.size)))
    for group, theta in zip(groups, points, strict=True):
        for role, value in _values(group.likelihood, theta).items():
            values[role][:, group.columns] = value
    return _nearest(likelihood, values)


def members(likelihood: Likelihood, group: Group, exog: Array) -> Array:
    """Say which rows of new covariates depend on this group's parameters alone."""
    likelihood = likelihood.apart
    own, belongs = group.likelihood, np.ones(len(exog), bool)
    for role, (matrix, _) in likelihood.layout.designs(exog).items():
        if matrix is not None and matrix.size:
            theirs = np.asarray(likelihood.designs[role][0])[group.columns]
            inside = span(theirs) if role in own.layout.columns.roles else None
            miss = matrix - (theirs[0] if inside is None else matrix @ inside @ inside.T)
            belongs &= np.abs(miss).max(axis=1) < _SAME * (1 + np.abs(matrix).max(axis=1))
    return belongs


def _kinds(likelihood: Likelihood) -> list[Array]:
    """Return the rows of each kind of unit, by the covariates of its shapes."""
    live = _live(likelihood)
    matrices = [m for role, (m, _) in likelihood.designs.items() if role != SCALE and m is not None]
    _, labels = np.unique(np.hstack(matrices)[live].round(9), axis=0, return_inverse=True)
    count = labels.max() + 1
    return [live[labels.ravel() == i] for i in range(count if count <= _MOST_KINDS else 0)]


def blends(likelihood: Likelihood, one: Array, other: Array) -> list[Array]:
    """Return `theta` with each kind of unit in turn as at `other`, and the rest as at `one`."""
    ours, theirs = _values(likelihood, one), _values(likelihood, other)
    found = []
    for rows in _kinds(likelihood):
        chosen = np.isin(np.arange(likelihood.rows.count.shape[1]), rows)
        values = {role: np.where(chosen, theirs[role], ours[role]) for role in ours}
        found.append(_nearest(likelihood, values))
    return found


def _can_move(likelihood: Likelihood, role: str, rows: Array) -> bool:
    """Say whether a role's predictor can change for these rows alone."""
    matrix, live = likelihood.designs[role][0], _live(likelihood)
    if matrix is None or not likelihood.layout.free(role):
        return likelihood.layout.free(role) and len(rows) == len(live)
    wanted = np.isin(live, rows)
    found = matrix[live] @ np.linalg.lstsq(matrix[live], wanted, rcond=None)[0]
    return bool(np.abs(found - wanted).max() < _SAME)


@np.errstate(all="ignore")
def partial_probes(likelihood: Likelihood, theta: Array, moments: Moments) -> list[Array]:
    """Return `theta` with all units, or one kind, taken near each limit that has no `Approach`.

    Those units keep a quantile among the failures, and their spread.
    """
    likelihood = likelihood.apart
    layout, law, live = likelihood.layout, likelihood.layout.family.law, _live(likelihood)
    if not (layout.shapes_vary and layout.family.limits):
        return []
    values, probes = _values(likelihood, theta), []

    def place(at: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return w among the failures, and the width of the law in w."""
        here, early, late = (
            law.inverse(moments.log_hazard + shift, *(at[name] for name in law.shapes))
            for shift in (0.0, -1.0, 1.0)
        )
        return here, late - early

    w, width = place(values)
    for limit in layout.family.limits:
        depths = (SHALLOW, sharpest_depth(likelihood.rows.units)) if limit.threshold else (NEAR,)
        wholes = [] if Approach.exists(limit, layout) else [live]
        for rows in (*wholes, *_kinds(likelihood)):
            if not all(_can_move(likelihood, role, rows) for role in limit.step):
                continue
            for depth in depths:
                moved = {role: value.copy() for role, value in values.items()}
                for role in set(limit.step) - {"c"}:
                    moved[role][:, rows] = depth * limit.step[role]
                new_w, new_width = place(moved)
                if _can_move(likelihood, "c", rows):
                    moved["c"] += np.log(new_width / width)
                moved[SCALE] += w * np.exp(-values["c"]) - new_w * np.exp(-moved["c"])
                probes.append(_nearest(likelihood, moved))
    return probes
