"""Look for a higher peak between the best point and a limit with a threshold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.families.burr12 import BURR_XII
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import Approach, approaches
from burrmodels.maximum.concentrated import applies, from_sharp
from burrmodels.maximum.limits import MARGIN, LimitFit
from burrmodels.maximum.newton import Evaluation, Halt, Optimum, Status, Step
from burrmodels.maximum.start import Moments

# A peak that fits one hump is sought between these depths toward a threshold: k from 0.02 to 0.6.
# Beyond that lies the ground of the default start.
_ON_A_HUMP, _OFF_THE_HUMP = 4.0, 0.5

# Dips deepen with the sample, so beyond 40 failures a threshold limit that is lower by more than
# `MARGIN` may still have a higher peak beside it. This is that margin for each failure.
_MARGIN_A_FAILURE = MARGIN / 40

#: Samples, and a point for each to start from.
Tries = list[tuple[Array, Array]]


class Leads(NamedTuple):
    """Where a second peak is still to be sought."""

    #: Whether each sample is to be climbed from a hump.
    on_a_hump: Array
    #: Whether the quick way found no higher peak in each, on the way from a threshold.
    cleared: Array
    #: The points that the quick way reached in the samples that it could not clear.
    reached: Tries


def find_leads(
    likelihood: Likelihood, moments: Moments, best: Optimum, limits: list[LimitFit], quick: Array
) -> Leads:
    """Say which samples may have a second peak. Those marked `quick` are tried the quick way.

    That clears most of them.
    """
    on_a_hump, in_doubt = moments.humped, best.status == Status.STOPPED
    for fit in limits:
        if fit.approach.limit.threshold:
            rival = fit.rivals(best.value)
            near = fit.value > best.value - _MARGIN_A_FAILURE * likelihood.rows.failures
            on_a_hump, in_doubt = on_a_hump | (near & ~rival), in_doubt | rival
    layout, cleared = likelihood.layout, np.zeros(len(quick), bool)
    lanes = (quick & (on_a_hump | in_doubt)).nonzero()[0]
    if not (len(lanes) and layout.size == len(BURR_XII.parameters) and applies(likelihood)):
        return Leads(on_a_hump, cleared, [])
    if likelihood.rows.batch > 1:
        likelihood = Likelihood(layout, likelihood.rows.take(lanes))
    start = moments.sharp_start(layout)[lanes]
    points, lower = from_sharp(likelihood, start, best.value[lanes], -_OFF_THE_HUMP)
    cleared[lanes] = lower & (best.status[lanes] != Status.FAILED)
    # Going on from those points is search enough, unless the failures look humped.
    return Leads(moments.humped & ~cleared, cleared, [(lanes[~lower], points[~lower])])


def _thresholds(likelihood: Likelihood) -> list[Approach]:
    """Return the ways to the limits with a threshold, however far those lie."""
    return [way for way in approaches(likelihood) if way.limit.threshold]


def hump_shapes(likelihood: Likelihood) -> list[Mapping[str, float]]:
    """Return the shapes of laws that rise sharply at one hump of the failures.

    Their peak may lie far above the threshold limit, which one stray failure pulls down.
    """
    return [way.shapes_at(_ON_A_HUMP) for way in _thresholds(likelihood)]


def off_the_hump(likelihood: Likelihood, floor: Array, leaving: Halt | None) -> Halt:
    """Return `leaving`, made to end an ascent also once it has left its hump below its `floor`."""
    ways = _thresholds(likelihood)

    def passed(point: Evaluation, step: Step, problems: Array) -> Array:
        off = np.max([way.depth(point.theta) for way in ways], axis=0) < _OFF_THE_HUMP
        halt = off & (point.value + step.gain < floor[problems])
        return halt if leaving is None else halt | leaving(point, step, problems)

    return passed
