"""Maximise the likelihood at a limit whose scale is an end of its support, as Pareto's is.

That maximum is no peak: it lies where a failure touches the threshold. For a plain Pareto law and
timed failures it has a closed form. Otherwise the family itself serves as a smooth barrier for the
support, made sharper by stages, as in an interior-point method (Fiacco and McCormick, 1968).
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.families.pareto import PARETO
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.climb import climb
from burrmodels.parameters.columns import SCALE

# The depths of the stages. Each is solved from the one before.
_STAGES = np.log(10.0) * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12])
# Until this depth any further shape is held, or it would pull the threshold away from the data.
_ALL_FREE_DEPTH = _STAGES[3]
# Beyond this depth, rounding can spoil a stage.
_DELICATE_DEPTH = _STAGES[5]
# A stage need only start the next one well.
_STAGE_PRECISION = 1e-4

# A loss of log-likelihood that no stage's tolerance explains, and the same for each unit.
_LOSS = 1e-3
_LOSS_A_UNIT = 1e-8


def fit_threshold(
    approach: Approach, likelihood: Likelihood, moments: Moments, best: Array
) -> LimitFit:
    """Return the fit at a threshold. The arguments are those of `fit_limit`."""
    layout = likelihood.layout
    one_law = likelihood.design is None and not layout.labels and not approach.layout.parts
    plain = one_law and likelihood.only_timed and layout.exponent in layout.index
    if approach.limit.family is PARETO and plain:
        return _pareto(approach, likelihood)
    if one_law and _ruled_out(approach, likelihood).all():
        theta = approach.project(moments.start(layout, approach.shapes_at(_STAGES[0])))
        return LimitFit(approach, theta, np.full(len(theta), -np.inf), np.zeros(len(theta), bool))
    return _by_stages(approach, likelihood, moments, best)


@np.errstate(all="ignore")
def _ruled_out(approach: Approach, likelihood: Likelihood) -> Array:
    """Say in which samples some unit lies outside the support that a known scale gives."""
    rows = likelihood.rows
    if likelihood.layout.free(SCALE):
        return np.zeros(rows.batch, bool)
    side = approach.limit.threshold
    nearest = np.log(rows.upper if side > 0 else rows.lower) - likelihood.offset
    return ((side * nearest < 0) & (rows.count > 0)).any(axis=1)


@np.errstate(all="ignore")
def _pareto(approach: Approach, likelihood: Likelihood) -> LimitFit:
    """The threshold is the first failure, and c is the failures over the log time beyond it."""
    layout = approach.layout
    offset = likelihood.offset
    log_times = {
        kind: term.times - (offset[term.columns] if np.ndim(offset) else offset)
        for kind, term in likelihood.terms.items()
    }
    failed = likelihood.terms["timed"].data[1]
    failures = likelihood.counts[0]
    first = np.where(failed > 0, log_times["timed"], np.inf).min(axis=1, keepdims=True)
    theta = np.zeros((len(first), layout.size))
    threshold = np.zeros_like(first)
    ties = 0.0
    if layout.constant is not None:
        threshold = first - 1e-15 * (1.0 + np.abs(first))
        theta[:, layout.location] = threshold
    else:
        # A failure exactly at a fixed scale keeps half its density all the way to the limit.
        ties = (failed * (log_times["timed"] == 0)).sum(axis=1)
    exposure = -sum(
        (term.data[0] * np.maximum(log_times[kind] - threshold, 0.0)).sum(axis=1)
        for kind, term in likelihood.terms.items()
    )
    log_c = np.log(failures / exposure)
    has_maximum = np.isfinite(log_c)
    known_part = layout.predictors["c"].mean_offset
    theta[:, layout.index["c"]] = np.where(has_maximum, log_c, 0.0) - known_part
    # At the maximum the cumulative hazards add up to the number of failures.
    llf = likelihood.jacobian + failures * (log_c - 1.0) - np.log(2.0) * ties
    llf = np.where(has_maximum & (first >= threshold)[:, 0], llf, -np.inf)
    return LimitFit(approach, theta, llf, has_maximum)


def next_start(
    approach: Approach, likelihood: Likelihood, chart: PivotChart, samples: Array, deeper: float
) -> Array:
    """Return the better of two starts that are `deeper` than the chart's points.

    In one a failure goes on resting on the threshold, and in the other the scale stays as it is.
    """
    layout = approach.outer
    step = np.tile(deeper * approach.step, (len(samples), 1))
    same_scale = chart.theta + step
    if layout.constant is not None:
        step[:, layout.location] = approach.limit.threshold * deeper * layout.constant
    resting = chart.move(step)
    higher = likelihood.value(resting, samples) > likelihood.value(same_scale, samples)
    return np.where(higher[:, None], resting, same_scale)


@np.errstate(all="ignore")
def _by_stages(
    approach: Approach, likelihood: Likelihood, moments: Moments, best: Array
) -> LimitFit:
    """Hold the shape that runs off at each depth in turn, and maximise over the rest."""
    layout = likelihood.layout
    units = likelihood.rows.units
    running = tuple(layout.index[role] for role in approach.dropped)
    further = [role for role in approach.limit.family.law.shapes if approach.layout.free(role)]
    waiting = tuple(i for role in further for i in range(layout.size)[layout.where[role]])

    theta = moments.start(layout, approach.shapes_at(_STAGES[0]))
    start = theta.copy()
    llf = np.full(len(theta), -np.inf)
    has_maximum = np.zeros(len(theta), bool)
    samples = np.arange(len(theta))
    for depth, next_depth in zip(_STAGES, [*_STAGES[1:], None], strict=True):
        also_held = waiting if depth < _ALL_FREE_DEPTH else ()
        found = climb(
            likelihood, start, samples, held=running + also_held, precision=_STAGE_PRECISION
        )
        spoilt = (depth > _DELICATE_DEPTH) & (found.value < llf[samples] - _LOSS)
        theta[samples[~spoilt]] = found.theta[~spoilt]
        llf[samples[~spoilt]] = found.value[~spoilt]
        # A share exp(-depth) of the units lie in the knee, which bounds what is left to gain.
        most_to_gain = 2.0 * units[samples] * np.exp(-depth) * (1.0 + depth)
        in_the_running = (llf[samples] + most_to_gain + MARGIN > best[samples]) | bool(also_held)
        has_maximum[samples] = in_the_running
        go_on = in_the_running & ~spoilt
        if next_depth is None or not go_on.any():
            break
        samples = samples[go_on]
        chart = PivotChart(layout, found.theta[go_on], found.gradient[go_on], found.hessian[go_on])
        start = next_start(approach, likelihood, chart, samples, next_depth - depth)

    # The path may have turned toward another limit. This one's own likelihood is then lower.
    projected = approach.project(theta)
    own_llf = approach.likelihood(likelihood).value(projected)
    has_maximum &= own_llf > llf - _LOSS - _LOSS_A_UNIT * units
    return LimitFit(approach, projected, llf, has_maximum, known_far_point=theta)
