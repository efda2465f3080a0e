"""Halt an ascent that is plainly heading for a limit, which is cheaper to fit directly."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import Halt, Optimum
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


def scout(likelihood: Likelihood, starts: Array) -> Optimum:
    """Climb one sample's likelihood from each start, until it peaks or heads for a limit."""
    halt = heading_for_a_limit(likelihood.layout, approaches(likelihood))
    return climb(likelihood, starts, np.zeros(len(starts), int), halt=halt, maxiter=_SCOUTING_STEPS)
