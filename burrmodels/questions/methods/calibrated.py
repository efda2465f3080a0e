"""Cut-offs for the likelihood root, simulated at the values under test.

Near a limit the law of the root depends strongly on the truth, so the estimate is the wrong place
to simulate it. Each end of the profile interval is tested under the most likely law that has it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.columns import SCALE
from burrmodels.quantities.base import Quantities
from burrmodels.questions.methods.profile import ends_at, with_ends
from burrmodels.questions.methods.request import Request
from burrmodels.questions.profile.constraint import Problems
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile
from burrmodels.questions.refits import Refits, Replicator, percentiles
from burrmodels.questions.table import Table

# A refit's profile is searched near each limit that lies less than this below its supremum.
_DROP = 3.0
#: No cut-off is less than this share of the normal one, however few roots have the right sign.
NARROWEST = 0.5
# A cut-off this much above the normal one moves its end so far that it is tested again there.
_MOVED = 1.1
# Failures are very few where more than this share of alpha of the samples have none.
_BANDED = 0.05
# A link that changes by less than this with the scale does not depend on it.
_ROUNDING = 1e-9


def calibrated(request: Request) -> Table:
    """Return profile intervals, each end with a cut-off simulated under the law that has it."""
    fit = request.fit
    shape = (2, *request.delta[0].shape)
    wanted = np.broadcast_to(fit.usable[:, None] & request.wanted, shape)
    cutoffs, spent = _cutoffs(fit, request.quantities, request.alpha, wanted, request.replicator)
    table = with_ends(request, ends_at(request, cutoffs), "calibrated")
    table.failed = table.at_limit = 0
    for refits in spent:
        table.count(refits)
    return table


def _cutoffs(
    fit: Fit,
    quantities: Quantities,
    alpha: float,
    wanted: Array,
    replicator: Callable[[int], Replicator],
) -> tuple[Array, list[Refits]]:
    """Return the cut-off of each `wanted` end, shape (2, B, m), and the refits behind them."""
    z = -ndtri(alpha / 2)
    profile = Profile(fit, quantities)
    spent = []
    cutoffs = np.full(wanted.shape, z)
    least = np.full(wanted.shape, NARROWEST * z)
    for _ in range(2):
        ends, points = interval_ends(profile, cutoffs, wanted)
        # An open end stays open, and a quantity that no parameter moves has nothing to test.
        wanted = wanted & np.isfinite(ends) & (points != fit.theta[:, None]).any(axis=-1)
        for sample in np.flatnonzero(wanted.any(axis=(0, 2))).tolist():
            own = wanted[:, sample]
            roots, refits = _simulate(replicator(sample), quantities, own, points[:, sample])
            found = _next_cutoffs(roots, refits, cutoffs[:, sample][own], alpha)
            refits.usable = ~np.isnan(refits.all_values)
            cutoffs[:, sample][own] = np.maximum(np.nan_to_num(found, nan=z), least[:, sample][own])
            spent.append(refits)
        # The values that a test accepts need not be connected, so an end never comes back in.
        wanted = wanted & (cutoffs > _MOVED * z)
        least = cutoffs.copy()
        if not wanted.any():
            break
    return cutoffs, spent


def _next_cutoffs(roots: Array, refits: Refits, tested: Array, alpha: float) -> Array:
    """Return the upper quantile of each column of `roots`, or NaN where no sample gave one.

    With very few failures the roots fall into narrow bands, one for each number of failures, and
    their quantile moves with the value under test. The cut-off `tested` is then moved instead by
    what the normal score of its p-value lacks (Beran's prepivoting, 1987).
    """
    known = ~np.isnan(roots)
    without_failures = known & ~refits.usable.reshape(roots.shape[::-1]).T
    pvalue = ((roots >= tested).sum(axis=0) + 0.5) / (known.sum(axis=0) + 1)
    prepivoted = tested + ndtri(pvalue) - ndtri(alpha / 2)
    banded = without_failures.mean(axis=0) > _BANDED * alpha
    return np.where(banded, prepivoted, percentiles(roots, alpha)[1])


def _simulate(
    replicator: Replicator, quantities: Quantities, tested: Array, points: Array
) -> tuple[Array, Refits]:
    """Return roots (replications, ends) for the `tested` ends (2, m), under the laws `points`."""
    side, index = np.nonzero(tested)
    layout = replicator.original.likelihood.layout
    truths = points[tested]
    targets = quantities.pair(index).link(layout, truths)[:, 0]

    refits = replicator.refit(partial(_roots, quantities, side, index, targets, truths), truths)
    return refits.all_values.reshape(len(truths), -1).T, refits


@np.errstate(invalid="ignore")
def _roots(
    quantities: Quantities,
    side: Array,
    index: Array,
    targets: Array,
    truths: Array,
    refit: Fit,
    source: Array,
) -> Array:
    """Return each refit's root, positive if its estimate lies where the original one does."""
    own = quantities.pair(index[source]).link(refit.likelihood.layout, refit.theta)[:, 0]
    sign = np.sign(own - targets[source]) * np.where(side[source], -1.0, 1.0)
    found = np.where(refit.usable, np.where(sign > 0, np.nan, 0.0), np.nan)
    # Only the upper tail is read, so a root of the other sign need not be computed.
    samples = np.flatnonzero(refit.usable & (sign > 0))
    if len(samples):
        profile = Profile(refit, quantities)
        at = source[samples]
        drop = np.full(len(samples), _DROP)
        value = profile.maximum(Problems(samples, index[at]), targets[at], drop, truths[at])[0]
        found[samples] = np.where(value > -np.inf, profile.root(samples, value), np.nan)
    samples, signed = roots_without_failures(refit, quantities, index[source], truths[source])
    found[samples] = np.maximum(signed * np.where(side[source[samples]], -1.0, 1.0), 0.0)
    return found


def roots_without_failures(
    refit: Fit, quantities: Quantities, index: Array, truths: Array
) -> tuple[Array, Array]:
    """Return the refits without failures, and the signed root of each one's quantity `index`.

    Their supremum is 0, at an infinite scale. Each one's row of `truths` stands in for the best law
    with its value. With every shape fixed it is that law; otherwise the root is on the safe side.
    """
    layout = refit.likelihood.layout
    samples = np.flatnonzero((refit.likelihood.rows.failures == 0) & (layout.constant is not None))
    if not len(samples):
        return samples, np.empty(0)
    own = quantities.pair(index[samples])
    truths = truths[samples]
    longer = truths + layout.reach(truths) * layout.along(SCALE)
    change = (own.link(layout, longer) - own.link(layout, truths))[:, 0]
    root = np.sqrt(-2.0 * refit.likelihood.value(truths, samples))
    return samples, np.where(np.abs(change) > _ROUNDING, np.sign(change) * root, 0.0)
