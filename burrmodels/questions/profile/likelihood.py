"""The profile at given values: the constrained maximum, sought on every branch.

Under a constraint the likelihood can have several peaks, one inside the family and one beside each
limit. As the target moves, each traces a branch, and the profile is the highest of them.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.limit_fit import (
    MARGIN,
    SMOOTH_START_DEPTH,
    THRESHOLD_START_DEPTH,
    resolvable_depth,
)
from burrmodels.maximum.boundary.threshold import next_start
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.irregular.search import irregular
from burrmodels.maximum.optimiser.newton import Halt, Status, highest_of_each, maximise
from burrmodels.maximum.optimiser.step import Evaluation, Step
from burrmodels.quantities.base import Quantities
from burrmodels.quantities.law import LogTimeHazard, Reliability
from burrmodels.questions.profile.constraint import Constraint, Directions, Problems

# A constrained climb needs its height, and not its place, so it may end sooner than a fit does.
_ITERATIONS = 80
_PRECISION = 1e-4
_NEGLIGIBLE_GAIN = 1e-8

# A start this much deeper than the data can resolve climbs on to a threshold, and not back.
_PAST_THE_DIP = 4.0

# A threshold with coefficients is sharpened in so many stages, each this much deeper.
_STAGES = 5
_STAGE_DEPTH = np.log(10.0)
# The way there may rise this far above the threshold's own maximum.
_SLACK = 1.0

# A climb has met a known peak once a whole Newton step, shorter than the first of these, lands
# within the second of it. A small gain does not end it: past a shoulder there can be much more.
_SHORT_STEP = 2.0
_SAME_PEAK = 0.1
# It has also met it if both are this much deeper toward a threshold than the data can resolve,
# and it predicts no more than the second above that peak.
_UNRESOLVED_DEPTH = 3.0
_SAME_HEIGHT = 1e-3

#: Pairs of the positions (b,) of some problems, and a point (b, p) for each to start from.
Starts = list[tuple[Array, Array]]


class Profile:
    """The profile log-likelihoods of some quantities, for the samples of a fit.

    In the methods, `problems` names b pairs of a sample and a quantity, and `target` (b,) holds
    the value of each on its link scale. `drop` (b,) is how far below the supremum the profile
    still matters: a limit that lies much lower is not searched.
    """

    def __init__(self, fit: Fit, quantities: Quantities):
        self.fit = fit
        self.quantities = quantities
        self.layout = fit.likelihood.layout
        objective = irregular(fit.likelihood) or fit.likelihood
        self.constraint = Constraint(objective, quantities, Directions(fit))
        self._units = fit.likelihood.rows.units
        self._thresholds = [limit.approach for limit in fit.edge.thresholds]
        # Where conditions change, the threshold moves with the speeds of the clock.
        changing = self.layout.baseline is not None
        self._threshold_has_coefficients = fit.likelihood.design is not None or changing
        #: Whether the quantities are quantiles that some laws never reach.
        self.may_be_unreached = self.layout.defective and quantities.inverts_a_curve

    def root(self, samples: Array, value: Array) -> Array:
        """Return the likelihood root of values of the profile."""
        return np.sqrt(2.0 * np.maximum(self.fit.llf[samples] - value, 0.0))

    @np.errstate(all="ignore")
    def maximum(
        self,
        problems: Problems,
        target: Array,
        drop: Array,
        warm: Array | None = None,
        enough: Array | float = np.inf,
    ) -> tuple[Array, Array, Array]:
        """Return the profile (b,), its slope (b,), and the point (b, p) that attains it.

        The value is -inf where the target was not met. `warm` (b, p) is a good start, if known.
        A value above `enough` (b,) may be somewhat too low.
        """
        if self.may_be_unreached:
            return self._through_reliability(problems, target, drop, warm, enough)
        interior = self.fit.interior[problems.sample]
        everyone = np.arange(len(target))
        beside_limits, has_rival = self._starts_beside_limits(problems.sample, drop)
        starts = [(everyone, interior if warm is None else warm), *beside_limits]
        if warm is not None:
            # The warm start may lie on a limit's branch, so the interior one is tried too.
            also = has_rival & (warm != interior).any(axis=1)
            starts.append((everyone[also], interior[also]))
        value, theta = self._climb(problems, target, starts)
        if self._threshold_has_coefficients:
            for limit in self.fit.edge.thresholds:
                # A climb toward a limit ends no higher than the limit's own maximum.
                worthwhile = value < np.minimum(limit.llf[problems.sample] + _SLACK, enough)
                near = worthwhile & (limit.approach.depth(theta) > SMOOTH_START_DEPTH)
                theta = self._along_threshold(limit.approach, problems, target, theta, near)
        point, slope, _ = self.constraint.at(problems, target, theta)
        return np.where(point.value > -np.inf, point.value, -np.inf), slope, point.theta

    def _along_threshold(
        self, way: Approach, problems: Problems, target: Array, theta: Array, wanted: Array
    ) -> Array:
        """Return `theta`, after further climbs from the `wanted` points, near a threshold.

        A threshold with coefficients can stall in one chart, and go on in the other. Deep down it
        stalls in both, jammed against the wrong rows, so it is also drawn back to a wider knee,
        which is then sharpened by stages as in the limit's own fit.
        """
        near = np.flatnonzero(wanted)
        first = resolvable_depth(self._units)
        staged = way.embed(way.project(theta[near]), first, gap=THRESHOLD_START_DEPTH)
        held = tuple(self.layout.index[role] for role in way.dropped)
        for depth in first + _STAGE_DEPTH * np.arange(1, _STAGES + 1) if len(near) else ():
            staged = self._climb(problems, target, [(near, staged)], sliding=True, held=held)[1][
                near
            ]
            staged = self._deeper(way, staged, problems.sample[near], depth)
        starts = [(near, theta[near]), (near, staged)]
        value, slid = self._climb(problems, target, starts, sliding=True)
        return np.where((value > -np.inf)[:, None], slid, theta)

    def _deeper(self, way: Approach, theta: Array, samples: Array, depth: float) -> Array:
        """Return the start of the next stage toward a threshold, which is at `depth`."""
        if way.limit.path is not None:
            return way.embed(way.project(theta), depth)
        likelihood = self.fit.likelihood
        _, gradient, hessian = likelihood.derivatives(theta, samples)
        chart = PivotChart(self.layout, theta, gradient, hessian, sliding=True)
        return next_start(way, likelihood, chart, samples, _STAGE_DEPTH)

    @np.errstate(all="ignore")
    def on_branch_of(self, problems: Problems, target: Array, start: Array) -> Array:
        """Return the height (b,) of the branch on which `start` (b, p) lies, or -inf."""
        return self._climb(problems, target, [(np.arange(len(target)), start)])[0]

    @np.errstate(all="ignore")
    def on_other_branches(self, problems: Problems, target: Array, drop: Array) -> Array:
        """Return the height (b,) of the best branch where a limit is within `drop`, or -inf."""
        starts, has_rival = self._starts_beside_limits(problems.sample, drop)
        starts.append((np.flatnonzero(has_rival), self.fit.interior[problems.sample[has_rival]]))
        return self._climb(problems, target, starts)[0]

    def beside_limits(
        self, problems: Problems, target: Array, drop: Array, known: Array, height: Array
    ) -> tuple[Array, Array]:
        """Return the best value and point on the limits' branches, or -inf.

        A climb is given up once it plainly finds nothing above the `known` peak of this `height`.
        """
        starts = self._starts_beside_limits(problems.sample, drop)[0]
        return self._climb(problems, target, starts, known=(known, height))

    def _starts_beside_limits(self, samples: Array, drop: Array) -> tuple[Starts, Array]:
        """Return starts beside each limit that is high enough, and which problems have such."""
        fit = self.fit
        everyone = np.arange(len(samples))
        lowest = fit.llf[samples] - drop
        has_rival = fit.at_edge[samples]
        starts = []
        for limit in fit.edge.limits:
            near = limit.llf[samples] > lowest - MARGIN / 2
            has_rival = has_rival | near
            for points in limit.starts_beside(samples[near], self._units) if near.any() else ():
                new = (points != fit.interior[samples[near]]).any(axis=1)
                starts.append((everyone[near][new], points[new]))
            # A threshold is a branch of its own, from which a dip can part those starts.
            high = limit.has_maximum[samples] & (limit.llf[samples] > lowest)
            if limit.approach.is_threshold and high.any():
                depth = resolvable_depth(self._units) + _PAST_THE_DIP
                points = limit.approach.embed(limit.theta[samples[high]], depth, gap=depth)
                starts.append((everyone[high], points))
        on_ridge = fit.edge.on_ridge[samples]
        starts.append((everyone[on_ridge], fit.theta[samples[on_ridge]]))
        for points, height in fit.starts_by_kind:
            near = height[samples] > lowest - MARGIN / 2
            starts.append((everyone[near], points[samples[near]]))
        return starts, has_rival

    def _climb(
        self,
        problems: Problems,
        target: Array,
        starts: Starts,
        known: tuple[Array, Array] | None = None,
        sliding: bool = False,
        held: tuple[int, ...] = (),
    ) -> tuple[Array, Array]:
        """Return each problem's highest value from its `starts`, or -inf, and the point."""
        owner = np.concatenate([positions for positions, _ in starts])
        value = np.full(len(target), -np.inf)
        theta = self.fit.interior[problems.sample]
        if not len(owner):
            return value, theta

        def lagrangian(points: Array, ascents: Array) -> Evaluation:
            own = owner[ascents]
            return self.constraint.at(problems.take(own), target[own], points).point

        found = maximise(
            lagrangian,
            partial(PivotChart.about, self.layout, sliding=sliding),
            np.concatenate([points for _, points in starts]),
            held=held,
            maxiter=_ITERATIONS,
            halt=None if known is None else self._meets(known[0][owner], known[1][owner]),
            precision=_PRECISION,
            negligible=_NEGLIGIBLE_GAIN,
            extrapolate=True,
        )
        found.value[found.status == Status.STOPPED] = -np.inf
        top = highest_of_each(owner, found.value)
        value[owner[top]] = found.value[top]
        theta[owner[top]] = found.theta[top]
        return value, theta

    def _meets(self, peaks: Array, heights: Array) -> Halt:
        """Return the test that halts an ascent once it is heading for its own known peak."""
        unresolved = resolvable_depth(self._units) + _UNRESOLVED_DEPTH

        def halt(point: Evaluation, step: Step, ascents: Array) -> Array:
            peak = peaks[ascents]
            whole_step = step.peaked & (step.length >= step.newton_length)
            distance = (np.abs(step.trial - peak) / self.layout.reach(peak)).max(axis=1)
            met = whole_step & (step.newton_length < _SHORT_STEP) & (distance < _SAME_PEAK)
            # Along a ridge, a step's gain is half of what is left.
            no_higher = point.value + 2.0 * step.gain < heights[ascents] + _SAME_HEIGHT
            for way in self._thresholds:
                depth = way.depth(point.theta)
                both_deep = np.minimum(depth, way.depth(peak)) > unresolved
                met |= both_deep & (way.depth(step.trial) > depth) & no_higher
            return met

        return halt

    def _through_reliability(
        self, problems: Problems, target: Array, drop: Array, warm: Array | None, enough: Any
    ) -> tuple[Array, Array, Array]:
        """Hold the p-quantile at a time by holding reliability there at 1 - p, which is finite."""
        quantiles: Any = self.quantities.part(problems.quantity)
        each = Problems(problems.sample, np.arange(len(target)))
        reliability = quantiles.as_kind(Reliability).at_log_times(target)
        level = -np.log(-np.log1p(-quantiles.points))
        value, slope, theta = Profile(self.fit, reliability).maximum(
            each, level, drop, warm, enough
        )
        # log H rises with log time at the rate t h / H.
        hazard = quantiles.as_kind(LogTimeHazard).at_log_times(target)
        log_hazard = hazard.pair(each.quantity).link(self.layout, theta)[:, 0]
        return value, slope * np.exp(log_hazard + level), theta
