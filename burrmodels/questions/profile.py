"""Profile likelihoods of any quantity, over the whole family and its limits.

A problem is a sample (`lanes`) with a quantity (`index`); many are solved at once.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.approach import DEEP, significant_signs
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.limits import MARGIN, NEAR, LimitFit, sharpest_depth
from burrmodels.maximum.newton import Evaluation, Status, Step, maximise
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.law import LogTimeHazard, MeanLife, Quantile, Reliability
from burrmodels.quantities.population import PopulationQuantile
from burrmodels.questions.bracket import Ends, bracket
from burrmodels.questions.held import Held, hold
from burrmodels.questions.pursuit import pursue

# Beyond this a logarithm stands for 0 or inf.
_SATURATED = 745.0

# Between these depths toward a threshold, a link that runs off moves by 2, and any other by 1e-8.
_SHARPER = (22.0, 24.0)
# Beyond a dip, the search begins this share of the usual first step from the limit.
_BESIDE = 0.05
# A large sample is followed from the first of these depths that is this near its supremum.
_ENTRIES, _NEARLY = (3.0, 4.0, 5.0, 6.0, 7.0, 8.0), 0.3
# This much deeper than the data can tell, a climb goes on to a threshold and not back.
_PAST_THE_DIP = 4.0

# Another branch of the profile counts as higher by more than this, which its search may leave.
_HIGHER = 2e-6
# The most branches that are pursued, each from where it was found to be higher than the last.
_BRANCHES = 3
# A climb on another branch has ended once a whole step, shorter than _IN_SIGHT, lands within _SAME
# of the known peak. A small gain does not end it: past a shoulder there can be much more.
_IN_SIGHT, _SAME = 2.0, 0.1
# It has also ended if both are this much deeper toward a threshold than the data can tell, and it
# foresees no more than _LEVEL above that peak.
_SHARP, _LEVEL = 3.0, 1e-3

# A value this far below the supremum, at more than _ONE_CLIMB from the estimate, may be a climb
# that stopped short. It is then reached in at most _WALK steps.
_DOUBTFUL = 5.0
_ONE_CLIMB = 2.0
_WALK = 20


class Profiler:
    """The likelihood maximised with one quantity held, for the samples of a fit."""

    def __init__(self, fit: Fit, quantities: Quantities):
        self.fit, self.quantities, self.layout = fit, quantities, fit.likelihood.layout
        self.units = fit.likelihood.rows.units
        self.inner = fit.inner
        self._thresholds = [x.approach for x in fit.limit_fits if x.approach.limit.threshold]
        self._indirect = self.layout.endless and isinstance(
            quantities, Quantile | PopulationQuantile
        )

    def _rivals(self, lanes: Array, depth: Array) -> tuple[list[tuple[Array, Array]], Array]:
        """Return problems with starts near each limit that is high enough, and which have any."""
        fit, everyone = self.fit, np.arange(len(lanes))
        starts, rivalled = [], fit.at_edge[lanes]
        for limit in fit.limit_fits:
            near = limit.value[lanes] > fit.llf[lanes] - depth - MARGIN / 2
            rivalled = rivalled | near
            for points in limit.probes(lanes[near], self.units) if near.any() else ():
                fresh = (points != self.inner[lanes[near]]).any(axis=1)
                starts.append((everyone[near][fresh], points[fresh]))
            # A threshold is a branch of its own, from which a dip can part the nearest probe.
            high = limit.sound[lanes] & (limit.value[lanes] > fit.llf[lanes] - depth)
            if limit.approach.limit.threshold and high.any():
                deep = sharpest_depth(self.units) + _PAST_THE_DIP
                points = limit.approach.embed(limit.theta[lanes[high]], deep, deep)
                starts.append((everyone[high], points))
        ridge = fit.on_ridge[lanes]
        starts.append((everyone[ridge], fit.theta[lanes[ridge]]))
        return starts + [(everyone, points[lanes]) for points in fit.partial_probes], rivalled

    def _climb(
        self,
        lanes: Array,
        index: Array,
        target: Array,
        starts: list[tuple[Array, Array]],
        floor: Array | None = None,
        known: Array | None = None,
        sliding: bool = False,
    ) -> tuple[Array, Array]:
        """Return each problem's highest value from its `starts`, or -inf, and the point.

        Given a `known` peak of height `floor`, a climb ends once it plainly finds no higher one.
        """
        problems, points = (np.concatenate(parts) for parts in zip(*starts, strict=True))
        value, theta = np.full(len(lanes), -np.inf), self.inner[lanes]
        if not len(problems):
            return value, theta

        def objective(theta: Array, which: Array) -> Evaluation:
            own = problems[which]
            return hold(self.fit, self.quantities, lanes[own], index[own], target[own], theta).point

        sharp = sharpest_depth(self.units) + _SHARP

        def given_up(point: Evaluation, step: Step, which: Array) -> Array:
            own = problems[which]
            in_sight = (step.reach < _IN_SIGHT) & (step.length >= step.reach) & step.peaked
            peak = np.asarray(known)[own]
            same = (np.abs(step.trial - peak) / self.layout.reach(peak)).max(axis=1) < _SAME
            halt = in_sight & same
            # Along a ridge, a step's gain is half of what is left.
            lower = point.value + 2.0 * step.gain < np.asarray(floor)[own] + _LEVEL
            for way in self._thresholds:
                depth = np.minimum(way.depth(point.theta), way.depth(peak))
                onward = way.depth(step.trial) > way.depth(point.theta)
                halt |= (depth > sharp) & onward & lower
            return halt

        found = maximise(
            objective,
            self.layout,
            points,
            maxiter=80,
            halt=None if floor is None else given_up,
            precision=1e-4,
            negligible=1e-8,
            hasten=True,
            sliding=sliding,
        )
        found.value[found.status == Status.STOPPED] = -np.inf
        order = np.lexsort((-found.value, problems))
        top = order[np.unique(problems[order], return_index=True)[1]]
        value[problems[top]], theta[problems[top]] = found.value[top], found.theta[top]
        return value, theta

    @np.errstate(all="ignore")
    def maximum(
        self, lanes: Array, index: Array, target: Array, depth: Array, warm: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Return the profile at `target`, its slope, and the point that attains it.

        The value is -inf where the target was not met. `depth` is how far below the supremum
        the profile still matters.
        """
        if self._indirect:
            return self._through_reliability(lanes, index, target, depth, warm)
        (rivals, rivalled), everyone = self._rivals(lanes, depth), np.arange(len(lanes))
        starts = [(everyone, self.inner[lanes] if warm is None else warm), *rivals]
        if warm is not None:
            rivalled &= (warm != self.inner[lanes]).any(axis=1)
            starts.append((everyone[rivalled], self.inner[lanes[rivalled]]))
        theta = self._climb(lanes, index, target, starts)[1]
        for way in self._thresholds if self.fit.likelihood.design is not None else ():
            # A threshold with coefficients can stall in one chart, and go on in the other.
            near = np.flatnonzero(way.depth(theta) > NEAR)
            value, slid = self._climb(lanes, index, target, [(near, theta[near])], sliding=True)
            theta[value > -np.inf] = slid[value > -np.inf]
        point, slope, _ = hold(self.fit, self.quantities, lanes, index, target, theta)
        return np.where(point.value > -np.inf, point.value, -np.inf), slope, point.theta

    @np.errstate(all="ignore")
    def nearby(self, lanes: Array, index: Array, target: Array, start: Array) -> Array:
        """Return the height of the profile's branch that `start` lies on, or -inf."""
        return self._climb(lanes, index, target, [(np.arange(len(lanes)), start)])[0]

    @np.errstate(all="ignore")
    def elsewhere(self, lanes: Array, index: Array, target: Array, depth: Array) -> Array:
        """Return the height of the best branch near a limit within `depth`, or -inf."""
        starts, rivalled = self._rivals(lanes, depth)
        starts.append((np.flatnonzero(rivalled), self.inner[lanes[rivalled]]))
        return self._climb(lanes, index, target, starts)[0]

    def _through_reliability(
        self, lanes: Array, index: Array, target: Array, depth: Array, warm: Array | None
    ) -> tuple[Array, Array, Array]:
        """Hold a quantile by holding reliability there, which a cure cannot make infinite."""
        some: Any = self.quantities.part(index)
        each = np.arange(len(index))
        curve = some.as_kind(Reliability).at_log_times(target)
        level = -np.log(-np.log1p(-some.points))
        value, slope, theta = Profiler(self.fit, curve).maximum(lanes, each, level, depth, warm)
        rate = some.as_kind(LogTimeHazard).at_log_times(target)
        log_hazard = rate.pair(each).link(self.layout, theta)
        return value, slope * np.exp(log_hazard[:, 0] + level), theta

    def root(self, lanes: Array, value: Array) -> Array:
        """Return the likelihood root of a profile value."""
        return np.sqrt(2.0 * np.maximum(self.fit.llf[lanes] - value, 0.0))

    def interval(self, cutoffs: Array, wanted: Array) -> Array:
        """Return the ends at which the likelihood root reaches `cutoffs`, on the link scale.

        `cutoffs`, and `wanted`, which says what to find, broadcast to (2, B, m): lower ends first.
        """
        return self.extremes(cutoffs, wanted)[0]

    @np.errstate(all="ignore")
    def extremes(self, cutoffs: Array, wanted: Array) -> tuple[Array, Array]:
        """Return `interval`, and the most likely `theta` at each end, shape (2, B, m, p)."""
        fit, quantities, layout = self.fit, self.quantities, self.layout
        centres = quantities.link(layout, fit.theta)
        _, errors = fit.delta(quantities)
        ends = np.stack([centres, centres])
        cutoffs = np.broadcast_to(cutoffs, ends.shape)
        # A quantity that no parameter moves, such as reliability at time 0, has no width.
        moves = np.isfinite(centres) & ((errors != 0) | fit.at_edge[:, None]) & (layout.size > 0)
        todo = np.broadcast_to(moves & wanted, ends.shape).copy()
        sides = np.array([-1.0, 1.0])[:, None, None]
        reached, at_limits = self._reached_at_limits(sides, cutoffs)
        points = np.where(todo[..., None], at_limits, fit.theta[:, None])
        unbounded = (sides * reached == np.inf) & todo
        ends[unbounded], todo = reached[unbounded], todo & ~unbounded
        side, lanes, index = np.nonzero(todo)
        sign, unit = 2.0 * side - 1.0, quantities.unit(layout)[index]
        centre, cutoff = centres[lanes, index], cutoffs[todo]
        # At an edge the estimate may be far from anything the data can tell apart from it.
        inner = sign * (quantities.link(layout, self.inner)[lanes, index] - centre)
        guess = np.nan_to_num(errors[lanes, index] * cutoff / unit)
        guess = np.where(guess > 0, np.minimum(guess, 2.0), 0.1)
        first = np.where(np.isfinite(inner), np.maximum(guess, inner / unit), guess)
        sought = Ends(lanes, index, centre, sign * unit, cutoff, first, guess)
        distance, found = self._pursue(sought)
        rest = np.isnan(distance)
        if rest.any():
            distance[rest], found[rest] = self._bracket(sought.take(rest))
        points[todo] = found
        ends[todo] = centre + sign * unit * distance
        # A limit within the cut-off belongs to the interval, even beyond a dip in the profile.
        beyond = todo & (sides * reached > sides * ends)
        ends[beyond], points[beyond] = reached[beyond], at_limits[beyond]
        if not beyond.any():
            return ends, points
        again = sought.take(beyond[todo])
        short = _BESIDE * again.stride
        distance, found = self._bracket(
            again._replace(centre=ends[beyond], first=short, stride=short)
        )
        ends[beyond] += again.unit * np.where(distance < np.inf, distance, 0.0)
        points[beyond] = np.where(distance[:, None] < np.inf, found, points[beyond])
        return ends, points

    def _reached_at_limits(self, sides: Array, cutoffs: Array) -> tuple[Array, Array]:
        """Return the furthest link on each side among the edges within the cut-off, and its point.

        The link is NaN where there is no such edge.
        """
        fit, quantities = self.fit, self.quantities
        furthest = np.full(cutoffs.shape, np.nan)
        points = np.zeros((*cutoffs.shape, self.layout.size))
        own = isinstance(quantities, Parameters)
        edges = [(fit.at_edge, fit.llf, fit.theta, fit.running(quantities))]
        for each in fit.settled_limits:
            runs = (
                each.approach.runs(each.stand_in)[:, quantities.points]
                if own
                else self._beyond(each)
            )
            edges.append((each.sound, each.value, each.stand_in, runs))
            if (
                own
                and (also := each.approach.limit.also)
                and also.keys() <= self.layout.index.keys()
            ):
                way = sum(sign * self.layout.along(role) for role, sign in also.items())
                runs = significant_signs(np.atleast_2d(way), self.layout)[:, quantities.points]
                edges.append((each.sound, each.value, each.stand_in, runs))
        for sound, value, theta, runs in edges:
            link = np.where(runs != 0, runs * np.inf, quantities.link(self.layout, theta))
            # A parameter that no longer matters at an edge may be anything.
            link = np.where(np.isnan(runs), sides * np.inf, link)
            if not own:
                link = np.where(
                    np.abs(link) > _SATURATED * quantities.unit(self.layout), link * np.inf, link
                )
            inside = sound[:, None] & (self.root(np.arange(len(value)), value)[:, None] < cutoffs)
            further = inside & ~np.isnan(link) & ~(sides * link <= furthest)
            furthest = np.where(further, sides * link, furthest)
            points = np.where(further[..., None], theta[:, None], points)
        return sides * furthest, points

    def _beyond(self, limit: LimitFit) -> Array:
        """Return +1 or -1 for each function that runs off toward a limit, which may not show it.

        One at a threshold can, as the cumulative hazard at the first failure goes to 0.
        """
        way = limit.approach
        if way.answers and not way.limit.threshold:
            return np.zeros(1)
        depths = _SHARPER if way.answers else (DEEP, 2 * DEEP)
        near, far = (
            self.quantities.link(self.layout, way.embed(limit.theta, depth, DEEP))
            for depth in depths
        )
        moved = np.abs(far - near) > way.answers * self.quantities.unit(self.layout)
        return np.where(moved, np.sign(far - near), 0.0)

    def span(self, cutoff: float, count: int) -> Array:
        """Return a grid over the first quantity's interval, cut off where that is open."""
        ends = self.interval(np.array(cutoff), np.array(True))[:, 0, 0]
        inner = self.quantities.link(self.layout, self.inner)[0, 0]
        reach = 4.0 * self.quantities.unit(self.layout)[0]
        low = ends[0] if np.isfinite(ends[0]) else min(inner, ends[1]) - reach
        high = ends[1] if np.isfinite(ends[1]) else max(inner, low) + reach
        return np.linspace(low, high, count)

    def curve(self, targets: Array) -> tuple[Array, Array]:
        """Return the first quantity's profile at `targets` for the first sample, and its points."""
        first, depth = np.zeros(len(targets), int), np.full(len(targets), np.inf)
        value, _, theta = self.maximum(first, first, targets, depth)
        # A second pass from the neighbours finds what a cold start may have missed.
        for shift in (1, -1):
            again, _, points = self.maximum(first, first, targets, depth, np.roll(theta, shift, 0))
            theta = np.where((again > value)[:, None], points, theta)
            value = np.maximum(again, value)
        centre = self.quantities.link(self.layout, self.inner)[0, 0]
        distance = (targets - centre) / self.quantities.unit(self.layout)[0]
        doubtful = (value < self.fit.llf[0] - _DOUBTFUL) & (np.abs(distance) > _ONE_CLIMB)
        for side in (doubtful & (distance < 0), doubtful & (distance > 0)):
            if side.any():
                warm = self._walk(centre, targets[side])
                again, _, points = self.maximum(
                    first[side], first[side], targets[side], depth[side], warm
                )
                theta[side] = np.where((again > value[side])[:, None], points, theta[side])
                value[side] = np.maximum(again, value[side])
        return value, theta

    def _walk(self, centre: float, targets: Array) -> Array:
        """Return a start for each target on one side, by following the profile out in steps."""
        furthest = targets[np.abs(targets - centre).argmax()]
        steps = min(np.ceil(abs(furthest - centre) / self.quantities.unit(self.layout)[0]), _WALK)
        grid, first = np.linspace(centre, furthest, int(steps) + 1), np.zeros(1, int)
        path = [self.inner[0]]
        for target in grid[1:]:
            ahead = 2 * path[-1] - path[-2] if len(path) > 2 else path[-1]
            path.append(self.maximum(first, first, target[None], np.zeros(1), ahead[None])[2][0])
        places = (targets - centre) / (grid[1] - centre)
        return np.column_stack([np.interp(places, range(len(path)), x) for x in np.transpose(path)])

    def _pursue(self, ends: Ends) -> tuple[Array, Array]:
        """Return `_bracket` by the quick way, or NaN. No other branch may be higher at an end."""
        starts, heights = self._entry()
        distance, points = np.full(len(ends.lanes), np.nan), starts[ends.lanes]
        floor = self.fit.llf[ends.lanes] - ends.cutoff**2 / 2
        own = self.quantities.link(self.layout, starts)[ends.lanes, ends.quantity]
        inside = (heights[ends.lanes] > floor) & np.isfinite(own)
        first = np.where(inside, (own - ends.centre) / ends.unit, ends.first)
        todo = np.arange(0 if self._indirect else len(floor))
        for _ in range(_BRANCHES):
            if not len(todo):
                break
            some = ends.take(todo)
            first[todo], points[todo] = pursue(
                partial(self._at, some),
                self.layout,
                points[todo],
                first[todo],
                some.stride,
                floor[todo],
            )
            todo = todo[np.isfinite(first[todo])]
            some, target = ends.take(todo), (ends.centre + ends.unit * first)[todo]
            rivals = self._rivals(some.lanes, some.cutoff**2 / 2)[0]
            value, theta = self._climb(
                some.lanes, some.quantity, target, rivals, floor[todo], points[todo]
            )
            beaten = value > floor[todo] + _HIGHER
            distance[todo[~beaten]] = first[todo[~beaten]]
            todo = todo[beaten]
            points[todo] = theta[beaten]
        return distance, points

    def _entry(self) -> tuple[Array, Array]:
        """Return `inner`, taken on toward a smooth limit until nearly as high; and its value."""
        fit = self.fit
        points, heights = self.inner.copy(), fit.likelihood.value(self.inner)
        for number, limit in enumerate(fit.limit_fits):
            for depth in () if limit.approach.limit.threshold else _ENTRIES:
                lanes = np.flatnonzero((fit.reached == number) & (heights < fit.llf - _NEARLY))
                if len(lanes):
                    points[lanes] = limit.approach.embed(limit.theta[lanes], depth)
                    heights[lanes] = fit.likelihood.value(points[lanes], lanes)
        return points, heights

    def _at(self, ends: Ends, theta: Array, distance: Array, which: Array) -> Held:
        """Hold some of the quantities at distances from their centres."""
        some = ends.take(which)
        target = some.centre + some.unit * distance
        point, slope, onward = hold(
            self.fit, self.quantities, some.lanes, some.quantity, target, theta
        )
        return Held(point, slope * some.unit, onward * some.unit[:, None])

    def _bracket(self, ends: Ends) -> tuple[Array, Array]:
        """Find the distance from `centre` at which the root is `cutoff`, and the point there."""

        def profile(some: Ends, distance: Array, warm: Array) -> tuple[Array, Array, Array]:
            target, depth = some.centre + some.unit * distance, some.cutoff**2 / 2
            value, slope, theta = self.maximum(some.lanes, some.quantity, target, depth, warm)
            return self.root(some.lanes, value), slope * some.unit, theta

        of_mean = isinstance(self.quantities.kind, MeanLife)
        return bracket(profile, ends, self.inner[ends.lanes], of_mean)
