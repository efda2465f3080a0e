"""Find the highest point of the likelihood, inside the family or at an edge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import Approach, approaches
from burrmodels.maximum.concentrated import applies, ascend
from burrmodels.maximum.groups import blends, partial_probes
from burrmodels.maximum.limits import MARGIN, NEAR, LimitFit, fit_limit
from burrmodels.maximum.newton import (
    MAXITER,
    Evaluation,
    Halt,
    Optimum,
    Status,
    Step,
    maximise,
    objective_of,
)
from burrmodels.maximum.second_peak import Tries, find_leads, hump_shapes, off_the_hump
from burrmodels.maximum.sketch import Sketch, small_copy
from burrmodels.maximum.start import Moments
from burrmodels.maximum.thin import too_thin
from burrmodels.parameters.layout import Layout

# Past this depth an ascent is taken to be heading for a limit, which is cheaper to fit directly.
_HANDOVER = 8.0

# On the way to a smooth limit Newton's steps tend to length 1, so half that depth and a step
# this long are enough.
_STEADY = 0.8

# On a small copy, a start that has reached no peak in this many steps is crawling along a ridge.
_SCOUTING = 100

# A step this short leaves an error of about its square, which the climb on the whole then ends.
_ROUGHLY = 1e-3

# A limit within this of the best log-likelihood must be weighed against it with care.
_CLOSE = 1e-3

# Log-likelihoods are promised to this.
_PROMISED = 1e-6

# If log c has risen this far and is still rising, the density sharpens without end.
_SHARPENED = 15.0

# An ascent that failed starts again with log c lower by this.
_FLATTER = 2.0

# A shape whose logarithm is this far down is near 0.
_FADED = 4.0


@dataclass
class Supremum:
    """The best point for each sample. `reached` indexes `limits`, and is -1 if none wins."""

    best: Optimum
    reached: Array
    limits: list[LimitFit]
    start: Array


class Hint(NamedTuple):
    """What a like sample has shown: a start as good as the default, and limits out of reach."""

    start: Array | None = None
    far: frozenset[str] = frozenset()


def _tie(value: Array) -> Array:
    """The difference in log-likelihood that rounding and stopping early can explain."""
    return 1e-8 + 1e-13 * np.abs(np.where(np.isfinite(value), value, 0.0))


def _leaving(layout: Layout, ways: list[Approach]) -> Halt | None:
    """Return the test that hands over any ascent that is plainly heading for one of the limits."""
    shapes = [layout.index[role] for way in ways for role in way.dropped]

    def leaving(point: Evaluation, step: Step, _: Array) -> Array:
        halt = np.zeros(len(point.theta), bool)
        for way in ways if np.abs(point.theta.take(shapes, 1)).max() > _HANDOVER / 2 else ():
            depth = way.depth(point.theta)
            if depth.max() > _HANDOVER / 2:
                steady = (way.depth(step.trial) > depth + _STEADY) & (not way.limit.threshold)
                halt |= depth > np.where(steady, _HANDOVER / 2, _HANDOVER)
        return halt

    return leaving if shapes else None


def _climb(
    likelihood: Likelihood, start: Array, lanes: Array, halt: Halt | None, maxiter: int
) -> Optimum:
    objective, layout = objective_of(likelihood, lanes), likelihood.layout
    if likelihood.rows.batch > 1 and applies(likelihood):
        own = Likelihood(layout, likelihood.rows.take(lanes))
        return ascend(own, start, maxiter, halt=halt)
    return maximise(objective, layout, start, maxiter=maxiter, halt=halt)


def climb_within(likelihood: Likelihood, starts: Array) -> Optimum:
    """Climb one sample's likelihood from each start, until it peaks or heads for a limit."""
    leaving = _leaving(likelihood.layout, approaches(likelihood))
    return _climb(likelihood, starts, np.zeros(len(starts), int), leaving, _SCOUTING)


class Search:
    """The stages of the search, in order. `open` marks the samples that are still in it."""

    def __init__(
        self,
        likelihood: Likelihood,
        start: Array | None,
        maxiter: int,
        guesses: Sequence[Array] = (),
        hint: Hint | None = None,
    ):
        self.guesses, hint = guesses, hint or Hint()
        self.likelihood, self.layout, self.maxiter = likelihood, likelihood.layout, maxiter
        self.ways = [way for way in approaches(likelihood) if way.limit.name not in hint.far]
        self.copy = small_copy(likelihood) if hint.start is None else None
        self.moments = Moments(
            self.copy.likelihood if isinstance(self.copy, Sketch) else likelihood
        )
        self.default = self.moments.start(self.layout) if hint.start is None else hint.start
        self.start = self.default if start is None else start
        self.limits: list[LimitFit] = []
        self.reached = np.full(likelihood.rows.batch, -1)

    def run(self) -> Supremum:
        """Climb from the start, fit each limit, climb wherever a rival may lie, and choose."""
        self.climb_first()
        if self.open.any() and self.layout.size:
            if self.likelihood.rows.exog is not None and self.ways:
                slopes_known = self.best.status[0] != Status.FAILED
                self.copy = small_copy(self.likelihood, self.best.theta if slopes_known else None)
            self.limits = self.fit_limits()
            quick = self.open & (self.copy is None)
            leads = find_leads(self.likelihood, self.moments, self.best, self.limits, quick)
            starts = [*self.other_starts(), *self.rescues(), *self.beside_limits(leads.cleared)]
            self.climb_again([*starts, *leads.reached], self.on_a_hump(leads.on_a_hump))
            if self.layout.family.limits and self.layout.shapes_vary:
                self.climb_by_kind()
            if self.layout.endless and self.layout.shapes_vary:
                self.climb_with_some_uncured()
            close = any((fit.value > self.best.value - _CLOSE).any() for fit in self.limits)
            if close or (self.best.status != Status.CONVERGED).any():
                self.choose()
        return Supremum(self.best, self.reached, self.limits, self.start)

    def run_locally(self) -> Supremum:
        """Climb from the start alone, to its peak or to the limit for which it heads."""
        self.copy = None
        self.climb_first()
        if self.open.any() and (self.best.status != Status.CONVERGED).any():
            self.ways = [x for x in self.ways if x.depth(self.best.theta).max() > _HANDOVER / 2]
            self.limits = self.fit_limits()
            self.choose()
        return Supremum(self.best, self.reached, self.limits, self.start)

    def climb_first(self) -> None:
        """Set aside the samples that are too thin, and climb from the start in the others."""
        thin = np.zeros(len(self.reached), bool)
        for samples, _ in too_thin(self.likelihood):
            thin |= samples
        start = self.start if thin.any() or not self.layout.size else self.first_start()
        start = np.where(thin[:, None], np.nan, start)
        leaving = _leaving(self.layout, self.ways)
        self.best = best = ascend(self.likelihood, start, self.maxiter, halt=leaving)
        best.status[thin] = Status.THIN
        # A caller who cuts the iterations short gets the point reached, not a verdict on limits.
        cut_short = (
            (best.status == Status.FAILED) & (self.maxiter < MAXITER) & (best.value > -np.inf)
        )
        self.open = ~thin & ~cut_short

    def first_start(self) -> Array:
        """Return the start, or for one large sample the point that it leads to on a small copy."""
        if self.copy is None:
            return self.start
        leaving = _leaving(self.layout, self.ways)
        found = ascend(self.copy.likelihood, self.start, halt=leaving, precision=_ROUGHLY)
        if isinstance(self.copy, Sketch):
            return found.theta if found.status[0] != Status.FAILED else self.start
        # A rare covariate may be missing from the copy, and its peak then poor for the whole.
        better = np.diff(self.likelihood.value(np.vstack([self.start, found.theta])))[0] > 0
        return found.theta if better and found.status[0] == Status.CONVERGED else self.start

    def fit_limits(self) -> list[LimitFit]:
        """Fit each limit, unless a sketch shows it to be out of the running."""
        bar, sketch = np.where(self.open, self.best.value, np.inf), self.copy
        if not isinstance(sketch, Sketch):
            return [self.fit_one_limit(way, bar) for way in self.ways]
        small, fits = sketch.likelihood, []
        alike = small.layout is self.layout  # as it is without covariates
        moments = self.moments if alike else Moments(small)
        for way in self.ways:
            own = way if alike else Approach(way.limit, small.layout)
            doubt = sketch.doubt(bool(way.limit.threshold))
            rough = fit_limit(own, small, moments, bar - sketch.excess - doubt)
            theta = rough.theta if alike else sketch.lift(rough.theta, own.layout, way.layout)
            value = rough.value + sketch.excess
            # One that is not sound was hopeless, or its path turned toward another limit.
            doubt = doubt if rough.sound[0] or not way.limit.threshold else 0.0
            if value[0] + doubt + MARGIN < bar[0]:
                stand_in = rough.followed
                if not alike:
                    stand_in = sketch.lift(rough.stand_in, small.layout, self.layout)
                fits.append(LimitFit(way, theta, value, np.zeros(1, bool), stand_in))
            else:
                start = theta if rough.sound[0] else None
                fits.append(fit_limit(way, self.likelihood, self.moments, bar, start))
        return fits

    def fit_one_limit(self, way: Approach, bar: Array) -> LimitFit:
        """Fit a limit. One at which only a part vanishes can need a whole search of its own."""
        found, family = fit_limit(way, self.likelihood, self.moments, bar), self.layout.family
        if not (
            way.limit.family is family and family.limits and (found.value > bar - MARGIN).any()
        ):
            return found
        best = Search(way.likelihood(self.likelihood), None, self.maxiter).run().best
        higher = (best.status <= Status.FLAT) & (best.value > found.value + _PROMISED)
        found.theta[higher], found.value[higher] = best.theta[higher], best.value[higher]
        found.sound[higher] = best.status[higher] == Status.CONVERGED
        return found

    def shortlist(self, shapes: list[Mapping[str, float]]) -> list[Array]:
        """Return a start for each of `shapes`, or the distinct peaks they reach on a small copy."""
        if self.copy is None or not shapes:
            return [self.moments.start(self.layout, each) for each in shapes]
        small = self.copy.likelihood
        moments = Moments(small)
        starts = np.vstack([moments.start(small.layout, each) for each in shapes])
        found = climb_within(small, starts)
        high = found.value > found.value.max() - MARGIN
        peaks = np.flatnonzero(high | (found.status == Status.CONVERGED))
        distinct = peaks[np.unique(found.value[peaks].round(3), return_index=True)[1]]
        return list(self.copy.lift(found.theta[distinct], small.layout, self.layout)[:, None])

    def other_starts(self) -> Tries:
        """The default start if the caller gave another, the family's own, and any `guesses`."""
        layout, lanes = self.layout, self.open.nonzero()[0]
        starts = self.shortlist([k for k in layout.family.starts if all(map(layout.free, k))])
        starts = starts if self.start is self.default else [self.default, *starts]
        if self.likelihood.rows.until is not None:
            # Within a window a law outlasts a shape's going to 0, and can be highest there.
            shapes_left = filter(layout.free, layout.family.law.shapes)
            starts += [self.default - _FADED * layout.along(role) for role in shapes_left]
        return [(lanes, points[lanes]) for points in (*starts, *self.guesses)]

    def rescues(self) -> Tries:
        """Milder starts for the samples whose first ascent failed."""
        layout, lost = self.layout, (self.open & (self.best.status == Status.FAILED)).nonzero()[0]
        if not len(lost):
            return []
        plain = self.moments.start(layout, dict.fromkeys(layout.family.law.shapes, 1.0))
        return [(lost, plain[lost]), (lost, self.default[lost] - _FLATTER * layout.along("c"))]

    def beside_limits(self, cleared: Array) -> Tries:
        """Starts near each limit that rivals the best point, where a higher peak may hide."""
        best, tries = self.best, []
        unsettled = self.open & (best.status != Status.CONVERGED)
        for fit in self.limits:
            way = fit.approach
            rival = self.open & fit.rivals(best.value)
            in_doubt = unsettled & ~cleared if way.limit.threshold else unsettled
            lanes = (rival | (in_doubt & (fit.value > -np.inf))).nonzero()[0]
            if len(lanes) and not way.limit.threshold:
                # An ascent that came this way has searched all but the last stretch.
                deep = way.depth(best.theta) > _HANDOVER / 2
                came = ((best.status == Status.STOPPED) & deep)[lanes]
                near = way.embed(fit.theta[lanes], _HANDOVER - 0.5)
                peak = came & (self.likelihood.value(near, lanes) > fit.value[lanes])
                tries.append((lanes[peak], near[peak]))
                lanes = lanes[~came]
            if len(lanes):
                tries += [(lanes, point) for point in fit.probes(lanes, self.likelihood.rows.units)]
        return tries

    def on_a_hump(self, humped: Array) -> Tries:
        """Starts on a hump, for the samples whose failures may lie in several."""
        lanes = (self.open & humped).nonzero()[0]
        if not len(lanes):
            return []
        return [(lanes, points[lanes]) for points in self.shortlist(hump_shapes(self.likelihood))]

    def climb_again(self, tries: Tries, on_a_hump: Tries | None = None) -> None:
        """Replace each sample's best by its highest rival."""
        ordinary, tries = sum(len(lanes) for lanes, _ in tries), [*tries, *(on_a_hump or ())]
        if not (ordinary or on_a_hump):
            return
        lanes, points = (np.concatenate(parts) for parts in zip(*tries, strict=True))
        halt = _leaving(self.layout, self.ways)
        if on_a_hump:
            floor = self.best.value[lanes]
            floor[:ordinary] = -np.inf
            halt = off_the_hump(self.likelihood, floor, halt)
        others = _climb(self.likelihood, points, lanes, halt, self.maxiter)

        def height(optimum: Optimum) -> Array:
            """A peak wins a tie."""
            return optimum.value + 2.0 * _tie(optimum.value) * (optimum.status == Status.CONVERGED)

        order = np.lexsort((-height(others), lanes))
        top = order[np.unique(lanes[order], return_index=True)[1]]
        top = top[height(others)[top] > (height(self.best) + _tie(self.best.value))[lanes[top]]]
        self.best.put(lanes[top], others, top)

    def climb_by_kind(self) -> None:
        """Take each kind of unit near each limit: from the default start, then from the best."""
        lanes = np.flatnonzero(self.open)
        for origin in (self.default, self.best.theta):
            probes = partial_probes(self.likelihood, np.nan_to_num(origin), self.moments)
            self.climb_again([(lanes, points[lanes]) for points in probes])

    def climb_with_some_uncured(self) -> None:
        """One kind of unit may owe its survivors to long lives, while another owes them to cure."""
        lanes, cured = np.flatnonzero(self.open), np.nan_to_num(self.default)
        for fit in self.limits:
            if fit.approach.limit.family is self.layout.family:
                uncured = np.nan_to_num(fit.approach.embed(fit.theta, NEAR))
                starts = blends(self.likelihood, cured, uncured)
                self.climb_again([(lanes, points[lanes]) for points in starts])

    def choose(self) -> None:
        """Choose between the best inner point and the limits."""
        best = self.best
        choice, height = np.full(len(self.open), -1), np.full(len(self.open), -np.inf)
        for number, fit in enumerate(self.limits):
            # Limits come simplest first, and the simpler one wins a tie.
            higher = self.open & fit.sound & (fit.value > height + 100.0 * _tie(height))
            choice[higher], height[higher] = number, fit.value[higher]
        self.go_beyond(height)
        # A peak beats a limit by the least margin; a ridge may be the way to that very limit.
        lead = np.where(best.status == Status.CONVERGED, 0.1, 100.0) * _tie(height)
        self.reached[:] = np.where(best.value > height + lead, -1, choice)
        for number, fit in enumerate(self.limits):
            lanes = self.reached == number
            best.theta[lanes], best.value[lanes] = fit.stand_in[lanes], fit.value[lanes]
            best.status[lanes] = Status.FLAT
        failed = np.flatnonzero(best.status == Status.FAILED)
        if len(failed) and self.layout.free("c"):
            start, end = (
                self.layout.apart.at(theta[failed], self.likelihood.apart.designs).values["c"]
                for theta in (self.start, best.theta)
            )
            rise = (end - start + np.zeros((len(failed), 1))).max(axis=1)
            best.status[failed[rise > _SHARPENED]] = Status.THIN

    def go_beyond(self, height: Array) -> None:
        """Follow to its end each ridge that rises above `height`, that of the best sound limit."""
        best = self.best
        for fit in self.limits:
            # A limit without a maximum of its own leads on to an edge that has no name.
            beyond = (
                self.open & ~fit.sound & (fit.value > np.maximum(height, best.value) + _PROMISED)
            )
            best.theta[beyond], best.value[beyond] = fit.stand_in[beyond], fit.value[beyond]
            best.status[beyond] = Status.STOPPED
        resume = np.flatnonzero((best.status == Status.STOPPED) & (best.value > height))
        if len(resume):
            objective, spent = objective_of(self.likelihood, resume), best.iterations[resume]
            best.put(
                resume, maximise(objective, self.layout, best.theta[resume], maxiter=self.maxiter)
            )
            best.iterations[resume] += spent
