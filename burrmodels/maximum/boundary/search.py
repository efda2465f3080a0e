"""Find the supremum of the likelihood, inside the family or at its boundary.

`Search.run` is the whole method, in four stages:

1. Climb from a start made from the moments. Halt an ascent that is heading for a limit.
2. Maximise the likelihood at each limit.
3. Climb again from wherever a higher peak may hide: beside a limit that is nearly as high, on a
   hump of the data, and from the family's own further starts.
4. Choose the highest. A limit wins unless some point of the family is plainly higher.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import Approach
from burrmodels.maximum.boundary.choice import PROMISED, choose, tie
from burrmodels.maximum.boundary.handover import (
    EARLY_DEPTH,
    HANDOVER_DEPTH,
    back_at_the_best,
    heading_for_a_limit,
    scout,
)
from burrmodels.maximum.boundary.kinds import blends, starts_by_kind
from burrmodels.maximum.boundary.limit_fit import (
    MARGIN,
    SMOOTH_START_DEPTH,
    THRESHOLD_START_DEPTH,
    LimitFit,
)
from burrmodels.maximum.boundary.limits import approaches, fit_limit
from burrmodels.maximum.boundary.second_peak import Starts, find_leads, hump_shapes, off_the_hump
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.boundary.thin import too_thin
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import MAXITER, Optimum, Status, highest_of_each
from burrmodels.maximum.shortcuts import concentrated
from burrmodels.maximum.shortcuts.hints import Hint
from burrmodels.maximum.shortcuts.sketch import Sketch, small_copy

# A limit within this of the best log-likelihood must be weighed against it with care.
_CLOSE_LIMIT = 1e-3

# No interval reaches a limit that lies this many standard errors from the peak.
_MANY_ERRORS = 10.0

# An ascent that failed starts again with log c lower by this.
_FLATTER = 2.0

# A shape whose logarithm is this much lower than at the start is near 0.
_NEAR_ZERO = 4.0

# The depth at which to look whether the likelihood comes down to a smooth limit from a peak.
_LOOK_DEPTH = HANDOVER_DEPTH - 0.5


@dataclass(frozen=True, eq=False)
class Supremum:
    """The outcome of a search of B samples.

    Attributes
    ----------
    best
        The highest point. Where a limit wins, it is that limit's far point.
    reached : (B,)
        The number among `limits` of the one that wins, or -1.
    start : (B, p)
        Where the search began.
    """

    best: Optimum
    reached: Array
    limits: list[LimitFit]
    start: Array


class Search:
    """The search of a batch of samples.

    Parameters
    ----------
    start : (B, p), optional
        The caller's own start. The default one is then tried too.
    guesses
        Further starts, each (B, p).
    hint
        What the fit of a like sample has shown.

    Attributes
    ----------
    best, limits
        The highest point so far, and the fit at each limit.
    searched : (B,)
        False for a sample that has no estimate, or whose iterations the caller cut short.
    copy
        For one large sample, a small copy that suggests where to climb.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        start: Array | None,
        maxiter: int,
        guesses: Sequence[Array] = (),
        hint: Hint | None = None,
    ):
        hint = hint or Hint()
        self.likelihood = likelihood
        self.layout = likelihood.layout
        self.maxiter = maxiter
        self.guesses = guesses
        self.precision = hint.precision
        self.ways = [way for way in approaches(likelihood) if way.limit.name not in hint.far]
        self.copy = small_copy(likelihood) if hint.start is None else None
        sketch = self.copy if isinstance(self.copy, Sketch) else None
        self.moments = Moments(likelihood if sketch is None else sketch.likelihood)
        self.default = self.moments.start(self.layout) if hint.start is None else hint.start
        self.start = self.default if start is None else start
        self.limits: list[LimitFit] = []

    def run(self) -> Supremum:
        """Return the supremum of each sample."""
        self._climb_first()
        if not (self.searched.any() and self.layout.size):
            return self._supremum(weigh_limits=False)
        self._fit_limits()
        self._climb_to_rival_peaks()
        close = any((limit.llf > self.best.value - _CLOSE_LIMIT).any() for limit in self.limits)
        return self._supremum(close or bool((self.best.status != Status.CONVERGED).any()))

    def run_locally(self) -> Supremum:
        """Climb from the start alone, to its peak or to the limit for which it heads."""
        self.copy = None
        self._climb_first()
        if not self.searched.any() or (self.best.status == Status.CONVERGED).all():
            return self._supremum(weigh_limits=False)
        ways = [way for way in self.ways if way.depth(self.best.theta).max() > EARLY_DEPTH]
        self.limits = [self._fit_limit(way) for way in ways]
        return self._supremum(weigh_limits=True)

    # Stage 1.

    def _climb_first(self) -> None:
        """Set aside the samples that are too thin, and climb from the start in the others."""
        thin = np.zeros(self.likelihood.rows.batch, bool)
        for samples, _ in too_thin(self.likelihood):
            thin |= samples
        halt = heading_for_a_limit(self.layout, self.ways)
        start = self.start
        if self.copy is not None and self.layout.size and not thin.any():
            start = self.copy.improved(start, halt)
        start = np.where(thin[:, None], np.nan, start)
        self.best = concentrated.climb_quickly(
            self.likelihood, start, self.maxiter, halt=halt, precision=self.precision
        )
        self.best.status[thin] = Status.UNBOUNDED
        # A caller who cuts the iterations short gets the point reached, not a verdict on limits.
        unfinished = (self.best.status == Status.FAILED) & (self.best.value > -np.inf)
        self.searched = ~thin & ~(unfinished & (self.maxiter < MAXITER))

    # Stage 2.

    @property
    def _to_beat(self) -> Array:
        return np.where(self.searched, self.best.value, np.inf)

    def _fit_limits(self) -> None:
        if self.likelihood.rows.exog is not None and self.ways:
            # With covariates, a sketch needs the slopes that the first climb found.
            slopes_known = self.best.status[0] != Status.FAILED
            self.copy = small_copy(self.likelihood, self.best.theta if slopes_known else None)
        if isinstance(self.copy, Sketch):
            self.limits = self.copy.fit_limits(self.ways, self.moments, self._to_beat)
        else:
            fits: dict[str | None, LimitFit] = {}
            for way in reversed(self.ways):
                if not self._is_out_of_reach(way, fits.get(way.limit.beyond)):
                    fits[way.limit.name] = self._fit_limit(way)
            self.limits = list(fits.values())[::-1]

    def _is_out_of_reach(self, way: Approach, before: LimitFit | None) -> bool:
        """Say whether a threshold that is slow to fit is plainly too low in every sample.

        It is if the limit `before` it is, or if the peak is many standard errors from its knee.
        """
        best = self.best
        slow = way.limit.barrier is not None or (way.is_threshold and self.likelihood.dependent)
        if not slow or self.moments.humped.any():
            return False
        if before is not None:
            return bool((before.llf == -np.inf).all())
        if (best.status != Status.CONVERGED).any():
            return False
        errors = np.sqrt(np.linalg.inv(-best.hessian).diagonal(axis1=1, axis2=2))
        nearest = best.theta + _MANY_ERRORS * errors * np.sign(way.step)
        return bool((way.depth(nearest) < THRESHOLD_START_DEPTH).all())

    def _fit_limit(self, way: Approach) -> LimitFit:
        """Fit a limit. One that has limits of its own can need a whole search."""
        to_beat = self._to_beat
        found = fit_limit(way, self.likelihood, self.moments, to_beat)
        has_own_limits = bool(way.layout.family.limits)
        if not (has_own_limits and (found.llf > to_beat - MARGIN).any()):
            return found
        hint = Hint(found.theta) if found.has_maximum.all() and not way.keeps_family else None
        best = Search(way.likelihood(self.likelihood), None, self.maxiter, hint=hint).run().best
        higher = (best.status <= Status.FLAT) & (best.value > found.llf + PROMISED)
        return replace(
            found,
            theta=np.where(higher[:, None], best.theta, found.theta),
            llf=np.where(higher, best.value, found.llf),
            has_maximum=np.where(higher, best.status == Status.CONVERGED, found.has_maximum),
        )

    # Stage 3.

    def _climb_to_rival_peaks(self) -> None:
        quick = self.searched & (self.copy is None)
        leads = find_leads(self.likelihood, self.moments, self.best, self.limits, quick)
        starts = self._further_starts() + self._milder_starts()
        starts += self._starts_beside_limits(leads.cleared) + leads.reached
        self._climb_again(starts, self._starts_on_a_hump(leads.on_a_hump))
        if self.layout.shapes_vary and self.layout.family.limits:
            self._climb_with_one_kind_near_a_limit()
        if self.layout.shapes_vary and self.layout.defective:
            self._climb_with_one_kind_lacking_a_part()

    def _starts_at(self, shapes: list[Mapping[str, float]]) -> list[Array]:
        """Return a start for each of `shapes`, or the distinct peaks they reach on a small copy."""
        if self.copy is None or not shapes:
            return [self.moments.start(self.layout, each) for each in shapes]
        small = self.copy.likelihood
        moments = Moments(small)
        found = scout(small, np.vstack([moments.start(small.layout, each) for each in shapes]))
        high = found.value > found.value.max() - MARGIN
        peaks = np.flatnonzero(high | (found.status == Status.CONVERGED))
        distinct = peaks[np.unique(found.value[peaks].round(3), return_index=True)[1]]
        return list(self.copy.lift(found.theta[distinct], small.layout, self.layout)[:, None])

    def _further_starts(self) -> Starts:
        """The default start if the caller gave another, the family's own, and any `guesses`."""
        layout = self.layout
        samples = self.searched.nonzero()[0]
        starts = [] if self.start is self.default else [self.default]
        starts += self._starts_at([x for x in layout.family.starts if all(map(layout.free, x))])
        starts += self.moments.further_starts(layout)
        if self.likelihood.rows.until is not None:
            # Within a window a law outlasts a shape's going to 0, and can be highest there.
            shapes = filter(layout.free, layout.family.law.shapes)
            starts += [self.default - _NEAR_ZERO * layout.along(role) for role in shapes]
        return [(samples, points[samples]) for points in (*starts, *self.guesses)]

    def _milder_starts(self) -> Starts:
        """Starts for the samples whose first ascent failed: every shape at 1, and a lower c."""
        layout = self.layout
        failed = (self.searched & (self.best.status == Status.FAILED)).nonzero()[0]
        if not len(failed):
            return []
        positive = [
            role for role in layout.family.law.shapes if role not in layout.family.law.links
        ]
        plain = self.moments.start(layout, dict.fromkeys(positive, 1.0))
        flatter = self.default - _FLATTER * layout.along(layout.exponent)
        return [(failed, plain[failed]), (failed, flatter[failed])]

    def _starts_beside_limits(self, cleared: Array) -> Starts:
        """Starts beside each limit that rivals the best point, or beside any if that is no peak.

        In the samples that are `cleared`, a quick climb has found no peak beside a threshold. They
        are searched there only if the threshold is a rival.
        """
        best = self.best
        no_peak = self.searched & (best.status != Status.CONVERGED)
        starts = []
        for limit in self.limits:
            way = limit.approach
            in_doubt = no_peak & ~cleared if way.is_threshold else no_peak
            rival = self.searched & limit.rivals(best.value)
            samples = (rival | (in_doubt & (limit.llf > -np.inf))).nonzero()[0]
            if len(samples) and not way.is_threshold:
                # An ascent that came this way has searched all but the last stretch. That holds a
                # peak only if the likelihood there is above the limit's.
                came = (best.status == Status.STOPPED) & (way.depth(best.theta) > EARLY_DEPTH)
                came = came[samples]
                near = way.embed(limit.theta[samples], _LOOK_DEPTH)
                peak = came & (self.likelihood.value(near, samples) > limit.llf[samples])
                starts.append((samples[peak], near[peak]))
                samples = samples[~came]
            if len(samples):
                points = limit.starts_beside(samples, self.likelihood.rows.units)
                starts += [(samples, each) for each in points]
        return starts

    def _starts_on_a_hump(self, humped: Array) -> Starts:
        """Starts on the first hump, for the samples whose failures may lie in several."""
        samples = (self.searched & humped).nonzero()[0]
        if not len(samples):
            return []
        starts = self._starts_at(hump_shapes(self.likelihood))
        return [(samples, points[samples]) for points in starts]

    def _climb_with_one_kind_near_a_limit(self) -> None:
        """Where shapes differ, some units can be at a limit while the others are not."""
        samples = np.flatnonzero(self.searched)
        for origin in (self.default, self.best.theta):
            starts = starts_by_kind(self.likelihood, np.nan_to_num(origin), self.moments)
            self._climb_again([(samples, points[samples]) for points in starts], [])

    def _climb_with_one_kind_lacking_a_part(self) -> None:
        """One kind of unit may owe its survivors to long lives, and another to never failing."""
        samples = np.flatnonzero(self.searched)
        with_part = np.nan_to_num(self.default)
        for limit in self.limits:
            if limit.approach.keeps_family:
                without = np.nan_to_num(limit.approach.embed(limit.theta, SMOOTH_START_DEPTH))
                starts = blends(self.likelihood, with_part, without)
                self._climb_again([(samples, points[samples]) for points in starts], [])

    def _climb_again(self, starts: Starts, on_a_hump: Starts) -> None:
        """Climb from all the starts at once, and keep each sample's highest point."""
        ordinary = sum(len(samples) for samples, _ in starts)
        if not (ordinary or on_a_hump):
            return
        samples = np.concatenate([samples for samples, _ in starts + on_a_hump])
        points = np.concatenate([points for _, points in starts + on_a_hump])
        halt = heading_for_a_limit(self.layout, self.ways)
        if self.layout.shapes_vary:
            # There is a start for each kind of unit and limit, and most lead to the same place.
            halt = back_at_the_best(self.likelihood, self.best, halt)
        if on_a_hump:
            floor = self.best.value[samples]
            floor[:ordinary] = -np.inf
            halt = off_the_hump(self.likelihood, floor, halt)
        if self.likelihood.rows.batch > 1 and concentrated.applies(self.likelihood):
            own = Likelihood(self.layout, self.likelihood.rows.take(samples))
            found = concentrated.climb_quickly(own, points, self.maxiter, halt=halt)
        else:
            found = climb(self.likelihood, points, samples, halt=halt, maxiter=self.maxiter)

        heights = _with_bonus_for_a_peak(found)
        to_beat = _with_bonus_for_a_peak(self.best) + tie(self.best.value)
        top = highest_of_each(samples, heights)
        top = top[heights[top] > to_beat[samples[top]]]
        self.best.put(samples[top], found, top)

    # Stage 4.

    def _supremum(self, weigh_limits: bool) -> Supremum:
        reached = np.full(self.likelihood.rows.batch, -1)
        if weigh_limits:
            reached = choose(
                self.likelihood, self.best, self.limits, self.start, self.searched, self.maxiter
            )
        return Supremum(self.best, reached, self.limits, self.start)


def _with_bonus_for_a_peak(found: Optimum) -> Array:
    """Return the heights, such that a peak wins a tie."""
    return found.value + 2.0 * tie(found.value) * (found.status == Status.CONVERGED)
