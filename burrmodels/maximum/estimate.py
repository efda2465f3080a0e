"""Fit a batch of samples by maximum likelihood, with any method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum import em
from burrmodels.maximum.approach import significant_signs
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.groups import Group, independent_groups, join
from burrmodels.maximum.limits import MARGIN
from burrmodels.maximum.masked import split_by_time, told
from burrmodels.maximum.newton import MAXITER, Optimum, Status
from burrmodels.maximum.search import Hint, Search, Supremum
from burrmodels.maximum.separation import separation
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Parameters

#: Takes starts and their samples; gives end points, iterations, and whether each says it is done.
Climber = Callable[[Array, Array], tuple[Array, Array, Array]]

# Another method has reached the maximum if it ends within this of its log-likelihood.
_REACHED = 1e-6

# One that has not starts again this many standard errors from the maximum.
_BESIDE = 1e-3
# No refit reaches a threshold that lies this far below the maximum, ten standard errors, if the
# fitted law also puts about this many failures in the knee that the threshold would cut off.
_FAR, _BLUNT = 50.0, 200.0

# The scale of a sample or a cause without failures stands this far off, in w.
_IDLE = 40.0
# A parameter whose whole curvature is below this no longer matters.
_NO_CURVATURE = 1e-12


def hint_from(original: Fit, lane: int) -> Hint:
    """Return what one sample's fit says of the samples that are simulated or resampled from it."""
    if original.status[lane] != Status.CONVERGED or original.groups:
        return Hint()
    theta, failures = original.theta[lane, None], original.likelihood.rows.failures[lane]
    gaps = [(each, original.llf[lane] - each.value[lane]) for each in original.limit_fits]
    far = frozenset(
        each.approach.limit.name
        for each, gap in gaps
        if each.approach.limit.threshold
        and gap > _FAR
        and failures * np.exp(-each.approach.depth(theta)[0]) > _BLUNT
    )
    return Hint(theta if all(gap > MARGIN for _, gap in gaps) else None, far)


def check_served(layout: Layout, method: str | Climber, cov_type: str) -> None:
    """Refuse what completes each censored unit, which needs a plain and smooth law."""
    if layout.plain:
        return
    if method == "em":
        raise ValueError("method='em' cannot serve cure, cause or stress. Use method='newton'.")
    if cov_type == "missing-information":
        raise ValueError(
            f"cov_type={cov_type!r} cannot serve cure, cause or stress. Use cov_type='nonrobust'."
        )


def fit(
    likelihood: Likelihood,
    method: str | Climber = "newton",
    start: Array | None = None,
    maxiter: int | None = None,
    covariance: Covariance | None = None,
    hint: Hint | None = None,
    search: bool = True,
) -> Fit:
    """Fit every sample by "newton", by "em", or by another climber.

    Newton's search always decides whether a maximum exists, and which is the highest. Without
    `search`, it is the one that `start` leads to.
    """
    covariance = covariance or Covariance()
    check_served(likelihood.layout, method, covariance.kind)
    most = maxiter if method == "newton" and maxiter is not None else MAXITER
    if search:
        found, groups = _search(likelihood, start, most, covariance, hint)
    else:
        found, groups = Search(likelihood, start, most).run_locally(), []
    best = found.best
    details: dict[str, Any] = {"iterations": best.iterations}
    if not search:
        details["search"] = np.zeros(len(best.theta), bool)
    if method != "newton":
        climber = method if callable(method) else _em_climber(likelihood, maxiter, details)
        _redo(likelihood, found, climber, details)
    runs = np.zeros_like(best.theta)
    parts = best.theta, best.value, best.hessian, best.status, found.reached, runs, found.start
    result = Fit(likelihood, *parts, found.limits, covariance, details=details, groups=groups)
    if result.at_edge.any():
        _describe_edges(result)
    return result


def _search(
    likelihood: Likelihood,
    start: Array | None,
    maxiter: int,
    covariance: Covariance,
    hint: Hint | None,
) -> tuple[Supremum, list[tuple[Group, Fit]]]:
    """Return the supremum, and the fit of each group that shares no parameter with the others."""
    layout, found = likelihood.layout, None
    if layout.labels and not layout.family.limits:
        # Causes that cannot run to a limit are quicker climbed together.
        found = Search(likelihood, start, maxiter, _unmasked(likelihood), hint).run()
        if (found.best.status == Status.CONVERGED).all():
            return found, []
    groups = []
    for group in independent_groups(likelihood):
        own = covariance.of_rows(likelihood, group.columns)
        groups.append((group, fit(group.likelihood, maxiter=maxiter, covariance=own)))
        if layout.labels:
            send_scale_to_infinity(groups[-1][1], likelihood.rows.failures > 0)
    if groups:
        return _together(likelihood, groups), groups
    return found or Search(likelihood, start, maxiter, _unmasked(likelihood), hint).run(), []


def _unmasked(likelihood: Likelihood) -> list[Array]:
    """Return starts for the ways to share out the masked failures: each can have a peak."""
    starts = split_by_time(likelihood)
    if starts and likelihood.layout.family.limits:
        for cause in range(len(likelihood.layout.labels)):
            guess = fit(told(likelihood, cause).apart)
            starts += [np.nan_to_num(x) for x in (guess.inner, *guess.partial_probes)]
    return starts


def send_scale_to_infinity(own: Fit, wanted: Array) -> None:
    """Give the `wanted` samples that have no failures their supremum, at an infinite scale."""
    likelihood, layout = own.likelihood, own.likelihood.layout
    lanes = np.flatnonzero((likelihood.rows.failures == 0) & wanted)
    if len(lanes) and layout.constant is not None:
        start = own.start[lanes]
        own.theta[lanes] = start + _IDLE * layout.reach(start) * layout.along(SCALE)
        own.llf[lanes], _, own.hessian[lanes] = likelihood.derivatives(own.theta[lanes], lanes)
        own.status[lanes] = Status.FLAT
        for name in ("on_ridge", "ridge"):
            own.__dict__.pop(name, None)
        _describe_edges(own)


def _together(likelihood: Likelihood, groups: list[tuple[Group, Fit]]) -> Supremum:
    """Join the fits of groups that share no parameter."""
    members, fits = zip(*groups, strict=True)
    theta = join(likelihood, members, [np.nan_to_num(each.theta) for each in fits])
    _, gradient, hessian = likelihood.derivatives(theta)
    value = np.sum([each.llf for each in fits], axis=0)
    status = np.max([each.status for each in fits], axis=0)
    iterations = np.sum([each.details["iterations"] for each in fits], axis=0)
    start = join(likelihood, members, [each.start for each in fits])
    best = Optimum(theta, value, gradient, hessian, status, iterations)
    return Supremum(best, np.full(len(theta), -1), [], start)


def _describe_edges(result: Fit) -> None:
    """Fill in which parameters ran off."""
    likelihood, layout = result.likelihood, result.likelihood.layout
    if result.on_ridge.any():
        result.runs[result.on_ridge] = result.ridge.runs(Parameters.of(layout))
    if not layout.plain:
        inverse = np.linalg.inv(layout.transform) * np.linalg.norm(layout.transform, axis=1)
        curvature = np.abs(np.einsum("ji,bjk,ki->bi", inverse, result.hessian, inverse))
        lost = (curvature < _NO_CURVATURE) & (result.runs == 0) & result.on_ridge[:, None]
        result.runs[lost] = np.nan
    for number, own in enumerate(result.limit_fits):
        there = result.reached == number
        if not there.any():
            continue
        result.runs[there] = own.approach.runs(own.stand_in[there])
        if own.approach.limit.threshold:
            # A group that never fails is content with any threshold beyond its survivors.
            result.runs += significant_signs(separation(likelihood, there).onward, layout)
        if not own.approach.answers:
            lanes = np.flatnonzero(there)
            result.hessian[lanes] = likelihood.derivatives(result.theta[lanes], lanes)[2]


def _em_climber(likelihood: Likelihood, maxiter: int | None, details: dict[str, Any]) -> Climber:
    def climb(points: Array, lanes: Array) -> tuple[Array, Array, Array]:
        cycles = em.MAXITER if maxiter is None else maxiter
        theta, spent, history = em.expectation_maximisation(likelihood, points, lanes, cycles)
        details["llf_history"] = history
        return theta, spent, spent < cycles

    return climb


def _redo(likelihood: Likelihood, found: Supremum, climber: Climber, details: dict) -> None:
    """Let another method climb to each maximum, and report the point that it reaches."""
    best, layout = found.best, likelihood.layout
    lanes = np.flatnonzero((best.status == Status.CONVERGED) & (layout.size > 0))
    if not len(lanes):
        return
    theta, spent, finished = climber(found.start[lanes], lanes)

    def short(points: Array) -> Array:
        return ~(likelihood.value(points, lanes) > best.value[lanes] - _REACHED)

    # It may have stopped on a lower peak, or on a ridge: it goes again from beside the highest.
    again = short(theta) & finished
    if again.any():
        errors = np.abs(np.diagonal(best.hessian[lanes[again]], axis1=1, axis2=2)) ** -0.5
        theta[again], more, _ = climber(best.theta[lanes[again]] + _BESIDE * errors, lanes[again])
        spent[again] += more
    details["restarted"] = np.isin(np.arange(len(best.theta)), lanes[again])
    failed = short(theta)
    best.theta[lanes], best.iterations[lanes] = theta, spent
    best.value[lanes], _, best.hessian[lanes] = likelihood.derivatives(theta, lanes)
    best.status[lanes[failed]] = Status.FAILED
