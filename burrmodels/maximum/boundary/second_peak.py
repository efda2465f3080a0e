"""Say which samples may have a higher peak between their best point and a threshold.

When the failures lie in two humps, one peak of the likelihood fits them all with a broad law, and
another fits the first hump with a steep law and the rest with its heavy tail.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.optimiser.newton import Halt, Optimum, Status
from burrmodels.maximum.optimiser.step import Evaluation, Step
from burrmodels.maximum.shortcuts import concentrated

# A peak that fits one hump is sought between these depths toward a threshold: k from 0.02 to 0.6.
# Beyond that lies the ground of the default start.
_HUMP_DEPTH = 4.0
_OFF_THE_HUMP_DEPTH = 0.5

# Dips deepen with the sample, so beyond 40 failures a threshold limit that is lower by more than
# `MARGIN` may still have a higher peak beside it. This is that margin for each failure.
_MARGIN_A_FAILURE = MARGIN / 40

#: Pairs of the numbers (b,) of some samples, and a point (b, p) for each to start from.
Starts = list[tuple[Array, Array]]


class Leads(NamedTuple):
    """Where a second peak is still to be sought."""

    #: Whether each sample is to be climbed from a hump.
    on_a_hump: Array
    #: Whether the concentrated likelihood showed no higher peak in each, beside a threshold.
    cleared: Array
    #: The points that it reached in the samples that it could not clear.
    reached: Starts


def find_leads(
    likelihood: Likelihood, moments: Moments, best: Optimum, limits: list[LimitFit], quick: Array
) -> Leads:
    """Say which samples may have a second peak.

    Those marked `quick` (B,) are first tried on the concentrated likelihood, which clears most.
    """
    on_a_hump = moments.humped
    in_doubt = best.status == Status.STOPPED
    for limit in limits:
        if limit.approach.is_threshold:
            rival = limit.rivals(best.value)
            near = limit.llf > best.value - _MARGIN_A_FAILURE * likelihood.rows.failures
            on_a_hump = on_a_hump | (near & ~rival & bool(limit.approach.limit.threshold))
            in_doubt = in_doubt | rival
    layout = likelihood.layout
    cleared = np.zeros(len(quick), bool)
    samples = (quick & (on_a_hump | in_doubt)).nonzero()[0]
    if not (len(samples) and concentrated.shifts(layout) and concentrated.applies(likelihood)):
        return Leads(on_a_hump, cleared, [])
    if likelihood.rows.batch > 1:
        likelihood = Likelihood(layout, likelihood.rows.take(samples))
    start = moments.steep_start(layout)[samples]
    points, lower = concentrated.from_steep(
        likelihood, start, best.value[samples], -_OFF_THE_HUMP_DEPTH
    )
    cleared[samples] = lower & (best.status[samples] != Status.FAILED)
    # Going on from those points is search enough, unless the failures look humped.
    return Leads(moments.humped & ~cleared, cleared, [(samples[~lower], points[~lower])])


def _thresholds(likelihood: Likelihood) -> list[Approach]:
    """Return the ways to the limits with a threshold, however far those lie."""
    return [way for way in approaches(likelihood) if way.limit.threshold]


def hump_shapes(likelihood: Likelihood) -> list[Mapping[str, float]]:
    """Return the shapes of laws that rise steeply at one hump of the failures.

    Their peak may lie far above the threshold limit, which one stray failure pulls down.
    """
    return [way.shapes_at(_HUMP_DEPTH) for way in _thresholds(likelihood)]


def off_the_hump(likelihood: Likelihood, floor: Array, halt: Halt | None) -> Halt:
    """Return `halt`, made to end an ascent also once it has left its hump below its `floor`."""
    ways = _thresholds(likelihood)

    def passed(point: Evaluation, step: Step, problems: Array) -> Array:
        depth = np.max([way.depth(point.theta) for way in ways], axis=0)
        left = (depth < _OFF_THE_HUMP_DEPTH) & (point.value + step.gain < floor[problems])
        return left if halt is None else left | halt(point, step, problems)

    return passed
