"""Profile intervals whose cut-offs come from one simulation that serves a whole curve.

Samples are drawn from a law well inside the family and near the fit, and refitted. The likelihood
root is taken at five points of the true curve, and its quantiles there are interpolated. No
cut-off is below the normal one. `calibrated` instead tests each end under its own law.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.maximum.boundary.limit_fit import MARGIN
from burrmodels.maximum.fit import Fit
from burrmodels.quantities import law
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.questions.methods.calibrated import roots_without_failures
from burrmodels.questions.methods.profile import ends_at, with_ends
from burrmodels.questions.methods.request import Request
from burrmodels.questions.profile.constraint import Problems
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.refits import Replicator, percentiles
from burrmodels.questions.table import Table

#: The number of refits, and the seed that makes every call give the same answer.
REFITS = 399
SEED = 0

# The values of log H at which the root is simulated: where 1, 10, 50, 90 and 99% have failed.
_SHARES_FAILED = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
_LEVELS = np.log(-np.log1p(-_SHARES_FAILED))

# So many refits can place no quantile further out than this. At any level, a cut-off exceeds the
# normal one by as much as it does here.
_TAIL = 0.05
_NORMAL = -ndtri(_TAIL)
# The seed is fixed, and so is its error. The tail less its standard error allows for that.
_SAFE_TAIL = _TAIL - np.sqrt(_TAIL * (1 - _TAIL) / REFITS)

# A refit's profile is searched near each limit that lies less than this below its supremum.
_DROP = 3.0
# At this depth toward a smooth limit, no sample that is simulated can tell the two laws apart.
_BESIDE_DEPTH = 5.0

# An end is placed between two others on a grid of so many shares, and then by so many halvings.
# Beyond _OPEN, log H stands for 0 or inf.
_SHARES = 64
_HALVINGS = 30
_OPEN = 30.0

_simulated: WeakKeyDictionary[Fit, dict[Any, Array]] = WeakKeyDictionary()


@np.errstate(all="ignore")
def _signed_roots(anchors: Quantities, truth: Array, refit: Fit, _: Array) -> Array:
    """Return each refit's root (B, anchors), positive if its estimate is above the truth.

    A root below the normal cut-off has no effect, and may be given as any other such.
    """
    layout = refit.likelihood.layout
    profile = Profile(refit, anchors)
    targets = anchors.link(layout, truth)[0]
    everyone = np.arange(len(refit.theta))
    truths = np.repeat(truth, len(everyone), axis=0)
    roots = np.zeros((len(everyone), len(targets)))

    # Each step lowers a bound on the root, and is taken only where that is still too high. The
    # truth itself has every target; then comes the best law near it, and then those near a limit.
    bound = profile.root(everyone, refit.likelihood.value(truths, everyone))
    samples, index = np.nonzero((refit.usable & (bound > _NORMAL))[:, None] & np.isfinite(targets))
    value = profile.on_branch_of(Problems(samples, index), targets[index], truths[samples])
    roots[samples, index] = profile.root(samples, value)
    samples, index = np.nonzero(roots > _NORMAL)
    if len(samples):
        value = profile.on_other_branches(
            Problems(samples, index), targets[index], np.full(len(samples), _DROP)
        )
        roots[samples, index] = np.fmin(roots[samples, index], profile.root(samples, value))

    signs = np.sign(anchors.link(layout, refit.theta) - targets)
    roots = np.where(roots < np.inf, signs * roots, np.nan)
    roots[~refit.usable] = np.nan
    for column in range(len(targets)):
        samples, found = roots_without_failures(
            refit, anchors, np.full(len(everyone), column), truths
        )
        roots[samples, column] = found
    return roots


def _law_to_simulate(fit: Fit, sample: int) -> Array:
    """Return `theta` (1, p): beside the family's smooth limit if the data allow, else near the fit.

    The root strays furthest under a law without a threshold whose sample seems to have one.
    """
    layout = fit.likelihood.layout
    for limit in fit.finished_limits:
        way = limit.approach
        smooth = way.is_lifetime_law and not way.is_threshold and way.layout.parts == layout.parts
        if smooth and limit.has_maximum[sample] and limit.llf[sample] > fit.llf[sample] - MARGIN:
            return way.embed(limit.theta[sample, None], _BESIDE_DEPTH)
    return fit.interior[sample, None]


def _anchors(fit: Fit, truth: Array, kind: type[law.OfTheLaw], components: Any) -> law.OfTheLaw:
    """Return a kind of quantity for a typical unit, at the times when it reaches `_LEVELS`."""
    rows = fit.likelihood.rows
    layout = fit.likelihood.layout
    exog = None if rows.exog is None else rows.take(slice(1)).mean_exog
    exog = None if exog is None else exog.repeat(len(_LEVELS), axis=0)
    anchors = kind(_LEVELS, exog, components=components)
    return replace(
        anchors, points=np.exp(anchors.guide(layout, truth).failing().log_time(_LEVELS))[0]
    )


class _Calibration:
    """The cut-offs of one sample, for the lower and the upper ends."""

    def __init__(self, request: Request, sample: int):
        self.request = request
        self.sample = sample
        self.truth = _law_to_simulate(request.fit, sample)
        self.components = getattr(request.quantities.kind, "components", None)

    def _cutoffs(self, key: Any, anchors: Quantities) -> Array:
        """Return the cut-offs (2, anchors). The roots are kept with the fit, under `key`."""
        kept = _simulated.setdefault(self.request.fit, {})
        if (self.sample, key) not in kept:
            replicator: Replicator = replace(
                self.request.replicator(self.sample),
                replications=REFITS,
                rng=np.random.default_rng(SEED),
            )
            statistic = partial(_signed_roots, anchors, self.truth)
            kept[self.sample, key] = replicator.refit(statistic, self.truth).all_values
        below, above = percentiles(kept[self.sample, key], 2 * _SAFE_TAIL)
        # A lower end misses when the estimate is far above the truth.
        return self.request.z + np.fmax(np.array([above, -below]) - _NORMAL, 0.0)

    def of(self, kind: type[law.OfTheLaw]) -> Array:
        """Return the cut-offs (2, levels) of reliability or of the hazard."""
        anchors = _anchors(self.request.fit, self.truth, kind, self.components)
        return self._cutoffs((kind, self.components), anchors)

    def of_rows(self) -> Array:
        """Return the cut-offs (2, m) of any quantities but survival curves."""
        quantities: Any = self.request.quantities
        kind = quantities.kind
        layout = self.request.fit.likelihood.layout
        if quantities.are_parameters:
            return self._cutoffs(Parameters, Parameters.of(layout))[:, quantities.points]
        if kind.is_rate:
            life = quantities.guide(layout, self.truth).failing()
            return _between(self.of(law.Hazard), life.log_cumulative_hazard(quantities.points)[0])
        lives = self.of(law.Reliability)
        if kind.is_quantile:
            return _between(lives, np.log(-np.log1p(-quantities.points)))
        # One pair for a whole curve keeps it monotone.
        first, last = kind.rests_on
        within = (first <= _SHARES_FAILED) & (last >= _SHARES_FAILED)
        cutoffs = lives[:, within].max(axis=1, keepdims=True)
        if kind.scale_free or not kind.of_one_unit:
            # A contrast, or a user's function, may rise or fall with life.
            return np.full((2, 1), cutoffs.max())
        return cutoffs if kind.rises_with_life else cutoffs[::-1]


def _between(cutoffs: Array, log_cumhaz: Array) -> Array:
    """Interpolate cut-offs (..., levels) by a smooth step between levels, and hold them beyond."""
    place = np.interp(log_cumhaz, _LEVELS, np.arange(len(_LEVELS)))
    left = np.clip(np.nan_to_num(place).astype(int), 0, len(_LEVELS) - 2)
    share = (place - left) ** 2 * (3 - 2 * (place - left))
    return cutoffs[..., left] * (1 - share) + cutoffs[..., left + 1] * share


def _furthest_share(needed: Array, near: Array, far: Array) -> Array:
    """Return the greatest share of the way from `near` to `far` that its own log H still needs."""

    def accepted(share: Array) -> Array:
        return share <= _between(needed, near + share * (far - near))

    shares = np.linspace(0.0, 1.0, _SHARES + 1)[:, None]
    low = np.where(accepted(shares), shares, 0.0).max(axis=0)
    high = np.minimum(low + 1 / _SHARES, 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = accepted(middle)
        low = np.where(inside, middle, low)
        high = np.where(inside, high, middle)
    return low


def _survival_ends(request: Request, samples: list[int]) -> Array:
    """Return the links (2, B, m) of a survival curve's ends, each with its own level's cut-off.

    The band is then that of the quantiles, and monotone. An end is taken as linear in its cut-off,
    between the least and the greatest.
    """
    sign = -1.0 if request.quantities.kind.rises_with_life else 1.0
    cutoffs = np.full((2, len(request.fit.theta), len(_LEVELS)), request.z)
    for sample in samples:
        cutoffs[:, sample] = _Calibration(request, sample).of(law.Reliability)[:: -int(sign)]
    least = cutoffs.min(axis=2, keepdims=True)
    most = cutoffs.max(axis=2, keepdims=True)
    ends = ends_at(request, least)
    further = ends_at(replace(request, wanted=request.wanted & (most > least)), most)
    for side, sample in zip(*np.nonzero(most[..., 0] > least[..., 0]), strict=True):
        near, far = (np.clip(x[side, sample], -_OPEN, _OPEN) for x in (ends, further))
        needed = (cutoffs[side, sample] - least[side, sample]) / (most - least)[side, sample]
        share = _furthest_share(needed, sign * near, sign * far)
        ends[side, sample] += np.where(np.isfinite(ends[side, sample]), share * (far - near), 0.0)
    return ends


def calibrated_curve(request: Request) -> Table:
    """Return the intervals of the samples that have any end wanted."""
    shape = (2, *request.delta[0].shape)
    samples = np.flatnonzero(np.broadcast_to(request.wanted, shape).any(axis=(0, 2))).tolist()
    if request.quantities.is_survival_curve:
        return with_ends(request, _survival_ends(request, samples), "calibrated")
    cutoffs = np.full(shape, request.z)
    for sample in samples:
        cutoffs[:, sample] = _Calibration(request, sample).of_rows()
    return with_ends(request, ends_at(request, cutoffs), "calibrated")
