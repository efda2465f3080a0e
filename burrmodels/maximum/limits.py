"""The supremum of the likelihood at each limit of a family."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrmodels._types import Array
from burrmodels.families.pareto import PARETO
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import DEEP, Approach
from burrmodels.maximum.chart import Chart
from burrmodels.maximum.concentrated import ascend
from burrmodels.maximum.newton import Status, maximise, objective_of
from burrmodels.maximum.start import Moments

#: A limit this far below the best log-likelihood has no maximum near it worth a search.
MARGIN = 6.0

#: The depth of a start near a smooth limit, and the depth and gap of one near a threshold.
NEAR, SHALLOW = 2.0, 1.5

# A threshold is approached through these depths, each solved from the one before.
_STAGES = np.log(10.0) * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12])

# Before the first of these stages further shapes wait; after the second, rounding can spoil one.
_ALL_FREE, _DELICATE = _STAGES[3], _STAGES[5]

# A loss of log-likelihood that no stage's tolerance explains, and the same for each unit.
_LOSS, _LOSS_A_UNIT = 1e-3, 1e-8

# A Pareto stand-in goes no deeper, or rounding in log(scale) would use up its gap.
_PARETO_DEPTH = 25.0


def sharpest_depth(units: Array) -> float:
    """Return the depth at which a threshold is as sharp as this many units can tell."""
    return float(np.log(max(units.max(), 20.0)).round())


@dataclass
class LimitFit:
    """Per sample: the limit's parameters and the supremum there.

    `sound` is false where the limit has no maximum of its own, or was left early as hopeless;
    `value` is then an estimate.
    """

    approach: Approach
    theta: Array
    value: Array
    sound: Array
    #: The stand-in, if `theta` does not give it: followed by stages, lifted, or read from a file.
    followed: Array | None = None

    @cached_property
    @np.errstate(all="ignore")
    def stand_in(self) -> Array:
        """The family's point that stands for the limit."""
        if self.followed is not None:
            return self.followed
        if self.approach.limit.threshold:
            return self.approach.embed(self.theta, _PARETO_DEPTH, DEEP)
        return self.approach.embed(self.theta, DEEP)

    def rivals(self, best: Array) -> Array:
        """Say whether the limit is so high that a peak above `best` may hide beside it."""
        return self.value > best - (MARGIN if self.approach.limit.threshold else 0.0)

    def probes(self, lanes: Array, units: Array) -> list[Array]:
        """Return starting points inside the family, from well clear of the limit to near it."""
        theta, embed = self.theta[lanes], self.approach.embed
        if not self.approach.limit.threshold:
            return [embed(theta, NEAR)]
        return [embed(theta, depth, SHALLOW) for depth in (SHALLOW, sharpest_depth(units))]

    def settled(self, likelihood: Likelihood, floor: Array) -> LimitFit:
        """Return the fit, with each smooth one that was left early but lies above `floor` ended."""
        todo = ~self.sound & (self.value > floor)
        if self.approach.limit.threshold or not todo.any():
            return self
        start = np.where(todo[:, None], self.theta, np.nan)
        found = ascend(self.approach.likelihood(likelihood), start)
        done = found.status == Status.CONVERGED
        theta = np.where(done[:, None], found.theta, self.theta)
        value = np.where(done, found.value, self.value)
        return LimitFit(self.approach, theta, value, self.sound | done)


def fit_limit(
    approach: Approach,
    likelihood: Likelihood,
    moments: Moments,
    best: Array,
    start: Array | None = None,
) -> LimitFit:
    """Maximise at one limit; at a smooth one, from any `start` in its own parameters.

    Samples that cannot come near `best` may be left early.
    """
    if not approach.limit.threshold:
        own = approach.likelihood(likelihood)
        if start is None:
            alike = approach.answers and own.layout.parts == likelihood.layout.parts
            start = (moments if alike else Moments(own)).start(own.layout)
        found = ascend(own, start, floor=best)
        return LimitFit(approach, found.theta, found.value, found.status == Status.CONVERGED)
    layout = likelihood.layout
    simple = likelihood.only_timed and likelihood.design is None and "c" in layout.index
    simple = simple and not layout.labels
    if approach.limit.family is PARETO and simple and not approach.layout.parts:
        return _pareto(approach, likelihood)
    return _follow(approach, likelihood, moments, best)


@np.errstate(all="ignore")
def _pareto(approach: Approach, likelihood: Likelihood) -> LimitFit:
    """With exact and right-censored rows, the threshold is the first failure."""
    layout, offset = approach.layout, likelihood.offset
    times = {
        kind: term.times - (offset[term.columns] if np.ndim(offset) else offset)
        for kind, term in likelihood.terms.items()
    }
    failed, failures = likelihood.terms["timed"].data[1], likelihood.counts[0]
    first = np.where(failed > 0, times["timed"], np.inf).min(axis=1, keepdims=True)
    theta = np.zeros((len(first), layout.size))
    threshold, ties = np.zeros_like(first), 0.0
    if layout.constant is not None:
        theta[:, layout.location] = threshold = first - 1e-15 * (1.0 + np.abs(first))
    else:
        # A failure exactly at a fixed scale keeps half its density all the way to the limit.
        ties = (failed * (times["timed"] == 0)).sum(axis=1)
    exposure = -sum(
        (term.data[0] * np.maximum(times[kind] - threshold, 0.0)).sum(axis=1)
        for kind, term in likelihood.terms.items()
    )
    log_c = np.log(failures / exposure)
    sound = np.isfinite(log_c)
    theta[:, layout.index["c"]] = np.where(sound, log_c, 0.0) - layout.predictors["c"].mean_offset
    # At the maximum the cumulative hazards add up to the number of failures.
    value = likelihood.jacobian + failures * (log_c - 1.0) - np.log(2.0) * ties
    value = np.where(sound & (first >= threshold)[:, 0], value, -np.inf)
    return LimitFit(approach, theta, value, sound)


def _deeper(approach: Approach, chart: Chart, by: float) -> tuple[Array, Array]:
    """Return two guesses at the next stage: a row rests on the threshold, or the scale stays."""
    layout, step = approach.outer, np.tile(by * approach.step, (len(chart.theta), 1))
    loose = chart.theta + step
    if layout.constant is not None:
        step[:, layout.location] = approach.limit.threshold * by * layout.constant
    return chart.move(step), loose


@np.errstate(all="ignore")
def _follow(approach: Approach, likelihood: Likelihood, moments: Moments, best: Array) -> LimitFit:
    """Approach a threshold by stages. The family is its own smooth barrier for the support."""
    layout, limit, units = likelihood.layout, approach.limit, likelihood.rows.units
    held = tuple(layout.index[role] for role in approach.dropped)
    # Left free from the start, a further shape would pull the threshold away from the data.
    further = [role for role in limit.family.law.shapes if approach.layout.free(role)]
    waiting = tuple(i for role in further for i in range(layout.size)[layout.where[role]])
    theta = moments.start(layout, approach.shapes_at(_STAGES[0]))
    value, lanes = np.full(len(theta), -np.inf), np.arange(len(theta))
    sound, start = np.zeros(len(theta), bool), theta.copy()
    for depth, following in zip(_STAGES, [*_STAGES[1:], None], strict=True):
        early = waiting if depth < _ALL_FREE else ()
        objective = objective_of(likelihood, lanes)
        found = maximise(objective, layout, start, held=held + early, precision=1e-4)
        spoilt = (depth > _DELICATE) & (found.value < value[lanes] - _LOSS)
        theta[lanes[~spoilt]], value[lanes[~spoilt]] = found.theta[~spoilt], found.value[~spoilt]
        # Sharpening the threshold from here can gain at most about this much.
        reserve = 2.0 * units[lanes] * np.exp(-depth) * (1.0 + depth)
        sound[lanes] = alive = (value[lanes] + reserve + MARGIN > best[lanes]) | bool(early)
        go_on = alive & ~spoilt
        if following is None or not go_on.any():
            break
        lanes = lanes[go_on]
        chart = Chart(layout, found.theta[go_on], found.gradient[go_on], found.hessian[go_on])
        resting, loose = _deeper(approach, chart, following - depth)
        higher = likelihood.value(resting, lanes) > likelihood.value(loose, lanes)
        start = np.where(higher[:, None], resting, loose)
    # The path may have turned toward another limit, on which c stays finite.
    projected = approach.project(theta)
    sound &= approach.likelihood(likelihood).value(projected) > value - _LOSS - _LOSS_A_UNIT * units
    return LimitFit(approach, projected, value, sound, theta)
