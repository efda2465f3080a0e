"""Halt an ascent whose end is plain: a limit, which is cheaper to fit, or the best law so far."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import Halt, Optimum, Status
from burrmodels.maximum.optimiser.step import Evaluation, Step
from burrmodels.parameters.layout import Layout

#: Past this depth an ascent is handed over to the limit's own fit.
HANDOVER_DEPTH = 8.0
#: On the way to a smooth limit Newton's steps tend to length 1. So this depth is enough, if the
#: next step goes at least `_STEADY_STEP` deeper.
EARLY_DEPTH = HANDOVER_DEPTH / 2
_STEADY_STEP = 0.8

# A start that has reached no peak in this many steps is creeping along a ridge.
_SCOUTING_STEPS = 100

# Laws less than about a quarter of a standard error apart lie on one peak. This is that distance
# squared, which is also twice the fall of the log-likelihood.
_SAME_LAW = 0.05


def heading_for_a_limit(layout: Layout, ways: list[Approach]) -> Halt | None:
    """Return the test by which the optimiser halts ascents along any of these ways."""
    shapes = [layout.index[role] for way in ways for role in way.dropped]

    def halt(point: Evaluation, step: Step, _: Array) -> Array:
        heading = np.zeros(len(point.theta), bool)
        if not np.abs(point.theta.take(shapes, 1)).max() > EARLY_DEPTH:
            return heading
        for way in ways:
            depth = way.depth(point.theta)
            if depth.max() > EARLY_DEPTH:
                steady = (way.depth(step.trial) > depth + _STEADY_STEP) & (not way.is_threshold)
                heading |= depth > np.where(steady, EARLY_DEPTH, HANDOVER_DEPTH)
        return heading

    return halt if shapes else None


def back_at_the_best(likelihood: Likelihood, best: Optimum, halt: Halt | None) -> Halt | None:
    """Return `halt`, made to end an ascent of one sample also once it has all but reached `best`.

    Along a ridge the parameters cannot tell that. The squared changes of the rows' log-likelihoods
    can: their sum is the squared distance in standard errors.
    """
    if likelihood.rows.batch > 1 or best.status[0] > Status.FLAT:
        return halt
    counts = likelihood.rows.count
    at_best = likelihood.pointwise(best.theta)

    def is_back(point: Evaluation, step: Step, problems: Array) -> Array:
        # One that promises to rise above the best goes on.
        back = (point.value > best.value - _SAME_LAW / 2) & (point.value + step.gain < best.value)
        if back.any():
            squares = (likelihood.pointwise(point.theta[back]) - at_best) ** 2
            back[back] = np.where(counts > 0, squares / counts, 0.0).sum(axis=1) < _SAME_LAW
        return back if halt is None else back | halt(point, step, problems)

    return is_back


def scout(likelihood: Likelihood, starts: Array) -> Optimum:
    """Climb one sample's likelihood from each start, until it peaks or heads for a limit."""
    halt = heading_for_a_limit(likelihood.layout, approaches(likelihood))
    return climb(likelihood, starts, np.zeros(len(starts), int), halt=halt, maxiter=_SCOUTING_STEPS)
