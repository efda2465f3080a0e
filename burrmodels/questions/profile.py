"""Profile likelihoods of any quantity, over the whole family and its limits.

A problem is a sample (`lanes`) with a quantity (`index`); many are solved at once.
"""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.maximum.approach import DEEP
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.limits import MARGIN, LimitFit
from burrmodels.maximum.newton import Evaluation, maximise
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.law import MeanLife, Quantile, Reliability

# An end that lies further out than this, on the link scale, is open.
_FAR = 100.0

# So is one whose profile has not yet left the supremum this far out.
_STILL_LEVEL = 40.0

# Laws whose mean is this much further out barely have one, and cannot be told from those without.
_FAR_MEAN = 10.0

# Beyond this a logarithm stands for 0 or inf.
_SATURATED = 745.0

# A share of a squared gradient that is more than rounding.
_LOOSE = 1e-8


def _downhill(layout: Layout, theta: Array, normal: Array, free: Array | None) -> Array:
    """Return the shortest step that raises a constraint by 1, measuring the location in w.

    Where it can, it keeps to the changes that `free` projects onto, which move no failure.
    """
    direction = normal * layout.reach(theta) ** 2
    if free is not None:
        loose = (free @ normal[..., None])[..., 0]
        matters = (loose * normal).sum(axis=1) > _LOOSE * (normal**2).sum(axis=1)
        direction = np.where(matters[:, None], loose, direction)
    return direction / (direction * normal).sum(axis=1, keepdims=True)


def _retract(
    layout: Layout,
    quantities: Quantities,
    index: Array,
    target: Array,
    theta: Array,
    free: Array | None,
) -> tuple[Array, Array, Array, Array]:
    """Move `theta` onto quantity = target. Also return the quantity's miss and derivatives."""
    theta, step = theta.copy(), np.zeros_like(theta)
    miss, normal = np.full(len(theta), np.inf), np.zeros_like(theta)
    bend = np.zeros((*theta.shape, layout.size))
    unit, active = quantities.unit(layout)[index], np.arange(len(theta))
    for _ in range(60):
        trial = theta[active] + step[active]
        value, first, second = quantities.pair(index[active]).derivatives(layout, trial)
        closer = np.abs(target[active] - value) < np.abs(miss[active])
        moved = active[closer]
        theta[moved], miss[moved] = trial[closer], target[moved] - value[closer]
        normal[moved], bend[moved] = first[closer], second[closer]
        step[active] /= 2.0
        loose = None if free is None else free[moved]
        step[moved] = _downhill(layout, theta[moved], normal[moved], loose) * miss[moved, None]
        if not isinstance(quantities, Parameters):
            longest = np.abs(np.delete(step[moved], layout.location, axis=1)).max(axis=1, initial=0)
            step[moved] /= np.maximum(1.0, longest / 2.0)[:, None]
        going = np.abs(miss[active]) > 1e-9 * unit[active]
        active = active[going & (np.abs(step[active]).max(axis=1) > 1e-15)]
        if not len(active):
            break
    return theta, miss / unit, normal, bend


class Profiler:
    """The likelihood maximised with one quantity held, for the samples of a fit."""

    def __init__(self, fit: Fit, quantities: Quantities):
        self.fit, self.quantities, self.layout = fit, quantities, fit.likelihood.layout
        self.units = fit.likelihood.rows.units
        self.free = fit.separation.free if fit.separation.onward.any() else None
        self.inner = fit.inner

    def _starts(self, lanes: Array, warm: Array | None, depth: Array) -> tuple[Array, Array]:
        """Return starting points and their problems: near every limit that is high enough."""
        fit, everyone = self.fit, np.arange(len(lanes))
        starts = [(everyone, self.inner[lanes] if warm is None else warm)]
        rivalled = fit.at_edge[lanes]
        for limit in fit.limit_fits:
            near = limit.value[lanes] > fit.llf[lanes] - depth - MARGIN / 2
            rivalled = rivalled | near
            starts += [(everyone[near], point) for point in limit.probes(lanes[near], self.units)]
        ridge = fit.on_ridge[lanes]
        starts.append((everyone[ridge], fit.theta[lanes[ridge]]))
        starts += [(everyone, points[lanes]) for points in fit.partial_probes]
        if warm is not None:
            starts.append((everyone[rivalled], self.inner[lanes[rivalled]]))
        problems, points = (np.concatenate(parts) for parts in zip(*starts, strict=True))
        return problems, points

    @np.errstate(all="ignore")
    def maximum(
        self, lanes: Array, index: Array, target: Array, depth: Array, warm: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Return the profile at `target`, its slope, and the point that attains it.

        The value is -inf where the target was not met. `depth` is how far below the supremum
        the profile still matters.
        """
        layout, likelihood = self.layout, self.fit.likelihood
        if layout.endless and isinstance(self.quantities, Quantile):
            return self._through_reliability(lanes, index, target, depth, warm)
        problems, points = self._starts(lanes, warm, depth)

        def evaluate(theta: Array, which: Array) -> tuple[Evaluation, Array]:
            chosen = problems[which]
            free = None if self.free is None else self.free[lanes[chosen]]
            theta, miss, normal, bend = _retract(
                layout, self.quantities, index[chosen], target[chosen], theta, free
            )
            value, gradient, hessian = likelihood.derivatives(theta, lanes[chosen])
            slope = (gradient * _downhill(layout, theta, normal, free)).sum(axis=1)
            value = value + slope * miss * self.quantities.unit(layout)[index[chosen]]
            value = np.where(np.abs(miss) < 1e-5, value, -np.inf)
            gradient = gradient - slope[:, None] * normal
            hessian = hessian - slope[:, None, None] * bend
            return Evaluation(theta, value, gradient, hessian, normal), slope

        found = maximise(
            lambda *args: evaluate(*args)[0],
            layout,
            points,
            maxiter=80,
            precision=1e-4,
            negligible=1e-8,
        )
        order = np.lexsort((-found.value, problems))
        top = order[np.unique(problems[order], return_index=True)[1]]
        point, slope = evaluate(found.theta[top], top)
        return np.where(point.value > -np.inf, point.value, -np.inf), slope, point.theta

    def _through_reliability(
        self, lanes: Array, index: Array, target: Array, depth: Array, warm: Array | None
    ) -> tuple[Array, Array, Array]:
        """Hold a quantile by holding reliability there, which a cure cannot make infinite."""
        some, each = self.quantities.part(index), np.arange(len(index))
        curve, level = (
            Reliability(**vars(some)).at_log_times(target),
            -np.log(-np.log1p(-some.points)),
        )
        value, slope, theta = Profiler(self.fit, curve).maximum(lanes, each, level, depth, warm)
        log_hazard = curve.pair(each).guide(self.layout, theta).hazards(target[:, None])[0]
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
        distance, points[todo] = self._solve(
            lanes, index, centre, sign * unit, cutoff, first, guess
        )
        ends[todo] = centre + sign * unit * distance
        # A limit within the cut-off belongs to the interval, even beyond a dip in the profile.
        beyond = todo & (sides * reached > sides * ends)
        return np.where(beyond, reached, ends), np.where(beyond[..., None], at_limits, points)

    def _reached_at_limits(self, sides: Array, cutoffs: Array) -> tuple[Array, Array]:
        """Return the furthest link on each side among the edges within the cut-off, and its point.

        The link is NaN where there is no such edge.
        """
        fit, quantities = self.fit, self.quantities
        furthest = np.full(cutoffs.shape, np.nan)
        points = np.zeros((*cutoffs.shape, self.layout.size))
        own = isinstance(quantities, Parameters)
        edges = [(fit.at_edge, fit.llf, fit.theta, fit.running(quantities))]
        for each in fit.limit_fits:
            runs = (
                each.approach.runs(each.stand_in)[:, quantities.points]
                if own
                else self._beyond(each)
            )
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
        """Return +1 or -1 for each function that runs off toward a limit that cannot answer."""
        if limit.approach.answers:
            return np.zeros(1)
        near, far = (
            self.quantities.link(self.layout, limit.approach.embed(limit.theta, depth))
            for depth in (DEEP, 2 * DEEP)
        )
        return np.nan_to_num(np.sign(far - near))

    def span(self, cutoff: float, count: int) -> Array:
        """Return a grid over the first quantity's interval, cut off where that is open."""
        ends = self.interval(np.array(cutoff), np.array(True))[:, 0, 0]
        inner = self.quantities.link(self.layout, self.inner)[0, 0]
        reach = 4.0 * self.quantities.unit(self.layout)[0]
        low = ends[0] if np.isfinite(ends[0]) else min(inner, ends[1]) - reach
        high = ends[1] if np.isfinite(ends[1]) else max(inner, low) + reach
        return np.linspace(low, high, count)

    def curve(self, targets: Array) -> Array:
        """Return the first quantity's profile at `targets`, for the first sample."""
        first, depth = np.zeros(len(targets), int), np.full(len(targets), np.inf)
        value, _, theta = self.maximum(first, first, targets, depth)
        # A second pass from the neighbours finds what a cold start may have missed.
        for shift in (1, -1):
            again, _, points = self.maximum(first, first, targets, depth, np.roll(theta, shift, 0))
            theta, value = (
                np.where((again > value)[:, None], points, theta),
                np.maximum(again, value),
            )
        return value

    def _solve(
        self,
        lanes: Array,
        index: Array,
        centre: Array,
        unit: Array,
        cutoff: Array,
        first: Array,
        stride: Array,
    ) -> tuple[Array, Array]:
        """Find the distance from `centre` at which the root is `cutoff`, and the point there."""
        count = len(lanes)
        x, stride, warm = first.copy(), stride.copy(), self.inner[lanes]
        low, high, root_low = np.zeros(count), np.full(count, np.inf), np.zeros(count)
        misses, active = np.zeros(count, int), np.arange(count)
        crossed = np.zeros(count, bool)
        kind = getattr(self.quantities, "units", self.quantities)
        far = first + np.where(isinstance(kind, MeanLife) & (unit > 0), _FAR_MEAN, _FAR)
        for _ in range(80):
            if not len(active):
                break
            a, here = active, x[active]
            value, slope, theta = self.maximum(
                lanes[a], index[a], centre[a] + unit[a] * here, cutoff[a] ** 2 / 2, warm[a]
            )
            root, met = self.root(lanes[a], value), value > -np.inf
            inside = root < cutoff[a]
            level = inside & (root > 0.01) & (np.abs(root - root_low[a]) < 1e-5)
            level &= (here - low[a] > 2.0) & np.isinf(high[a])
            level |= (root <= 0.01) & (here - first[a] > _STILL_LEVEL) & np.isinf(high[a])
            opened = level | (inside & np.isinf(high[a]) & (here >= far[a]))
            # A target may be missed only because the jump was long, so it gets second chances.
            misses[a] += ~met
            outside = ~inside & (met | (misses[a] > 6))
            low[a], high[a] = np.where(inside, here, low[a]), np.where(outside, here, high[a])
            crossed[a] |= met & (root > cutoff[a] - 1e-3)
            root_low[a] = np.where(inside, root, root_low[a])
            keep = met & (root < 2.0 * cutoff[a] + 1.0)
            warm[a[keep]] = theta[keep]
            newton = here - (cutoff[a] - root) * root / (slope * unit[a])
            sane = met & (newton > low[a]) & (newton < high[a])
            halfway = (low[a] + np.where(inside, high[a], here)) / 2.0
            stride[a] *= 2.0
            x[a] = np.clip(np.where(sane, newton, halfway), here - stride[a], here + stride[a])
            x[a] = np.minimum(x[a], far[a])
            close = np.abs(root - cutoff[a])
            settled = (sane & (close < 1e-4)) | (high[a] - low[a] < 1e-9 * (1.0 + here))
            x[a] = np.where(opened, np.inf, np.where(close < 1e-7, here, x[a]))
            active = a[~(opened | settled | (close < 1e-7))]
        x[active] = high[active]
        # Where the profile was never seen to reach the cut-off, nothing bounds the quantity.
        return np.where(crossed, x, np.inf), warm
