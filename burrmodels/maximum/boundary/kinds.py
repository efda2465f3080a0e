"""Starts for a model with covariates on its shapes, in which some units can be at a limit alone.

A kind of unit is one setting of those covariates. Each kind in turn is put near each limit, and
Newton's method then follows the ridge.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.groups import (
    SAME_PREDICTOR,
    live_rows,
    nearest_theta,
    predictors_at,
)
from burrmodels.maximum.boundary.limit_fit import (
    SMOOTH_START_DEPTH,
    THRESHOLD_START_DEPTH,
    resolvable_depth,
)
from burrmodels.maximum.boundary.start import Moments
from burrmodels.parameters.columns import SCALE

# With more kinds of unit than this, a covariate is taken as continuous: no kind has its own limit.
_MOST_KINDS = 12


def _kinds(likelihood: Likelihood) -> list[Array]:
    """Return the rows of each kind of unit, by the covariates of its shapes."""
    live = live_rows(likelihood)
    matrices = [m for role, (m, _) in likelihood.designs.items() if role != SCALE and m is not None]
    _, labels = np.unique(np.hstack(matrices)[live].round(9), axis=0, return_inverse=True)
    count = labels.max() + 1
    return [live[labels.ravel() == i] for i in range(count if count <= _MOST_KINDS else 0)]


def blends(likelihood: Likelihood, one: Array, other: Array) -> list[Array]:
    """Return `theta` with each kind of unit in turn as at `other`, and the rest as at `one`."""
    ours = predictors_at(likelihood, one)
    theirs = predictors_at(likelihood, other)
    found = []
    for rows in _kinds(likelihood):
        chosen = np.isin(np.arange(likelihood.rows.count.shape[1]), rows)
        values = {role: np.where(chosen, theirs[role], ours[role]) for role in ours}
        found.append(nearest_theta(likelihood, values))
    return found


def _can_move(likelihood: Likelihood, role: str, rows: Array) -> bool:
    """Say whether a role's predictor can change for these rows alone."""
    matrix = likelihood.designs[role][0]
    live = live_rows(likelihood)
    if matrix is None or not likelihood.layout.free(role):
        return likelihood.layout.free(role) and len(rows) == len(live)
    wanted = np.isin(live, rows)
    found = matrix[live] @ np.linalg.lstsq(matrix[live], wanted, rcond=None)[0]
    return bool(np.abs(found - wanted).max() < SAME_PREDICTOR)


@np.errstate(all="ignore")
def starts_by_kind(likelihood: Likelihood, theta: Array, moments: Moments) -> list[Array]:
    """Return `theta` with all units, or one kind, taken near each limit that has no `Approach`.

    Those units keep a quantile among the failures, and their spread.
    """
    likelihood = likelihood.stacked
    layout = likelihood.layout
    law = likelihood.layout.family.law
    live = live_rows(likelihood)
    if not (layout.shapes_vary and layout.family.limits):
        return []
    values = predictors_at(likelihood, theta)
    starts = []

    def place(at: Mapping[str, Array]) -> tuple[Array, Array]:
        """Return w among the failures, and the width of the law in w."""
        here, early, late = (
            law.inverse(moments.log_hazard + shift, *(at[name] for name in law.shapes))
            for shift in (0.0, -1.0, 1.0)
        )
        return here, late - early

    w, width = place(values)
    c = layout.exponent
    threshold_depths = (THRESHOLD_START_DEPTH, resolvable_depth(likelihood.rows.units))
    for limit in layout.family.limits:
        depths = threshold_depths if limit.threshold else (SMOOTH_START_DEPTH,)
        wholes = [] if Approach.exists(limit, layout) else [live]
        for rows in (*wholes, *_kinds(likelihood)):
            if not all(_can_move(likelihood, role, rows) for role in limit.step):
                continue
            for depth in depths:
                moved = {role: value.copy() for role, value in values.items()}
                for role in set(limit.step) - {c}:
                    moved[role][:, rows] = depth * limit.step[role]
                new_w, new_width = place(moved)
                if _can_move(likelihood, c, rows):
                    moved[c] += np.log(new_width / width)
                moved[SCALE] += w * np.exp(-values[c]) - new_w * np.exp(-moved[c])
                starts.append(nearest_theta(likelihood, moved))
    return starts
