"""Fit a batch of samples by maximum likelihood. This is the way into the package `maximum`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.exceptions import InsufficientDataError
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.groups import Group, independent_groups, join
from burrmodels.maximum.boundary.search import Search, Supremum
from burrmodels.maximum.boundary.thin import too_thin, why_too_thin
from burrmodels.maximum.boundary.unlabelled import labelled_as, split_by_time
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.edge import Edge
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.irregular.search import irregular, regular_search
from burrmodels.maximum.optimiser.newton import MAXITER, Optimum, Status
from burrmodels.maximum.other_methods import Climber, climb_again, em_climber
from burrmodels.maximum.shortcuts.hints import Hint
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# The scale of a sample or a component without failures stands this far off, in w.
_IDLE_DISTANCE = 40.0

Groups = Sequence[tuple[Group, Fit]]


def check_served(layout: Layout, method: str | Climber, cov_type: str) -> None:
    """Refuse what completes each censored unit, which needs a smooth law that every unit ends."""
    if layout.plain and not layout.defective:
        return
    what = layout.additions or f"{layout.family.name}, under which some units may never fail"
    if method == "em":
        raise ValueError(f"method='em' cannot serve {what}. Use method='newton'.")
    if cov_type == "missing-information":
        raise ValueError(f"cov_type={cov_type!r} cannot serve {what}. Use cov_type='nonrobust'.")


def require_estimate(
    likelihood: Likelihood, status: Array, kind: str = "maximum-likelihood"
) -> None:
    """Raise, with the reason, if a single sample has no finite supremum or no regular peak."""
    if status[0] == Status.UNBOUNDED:
        walled = irregular(likelihood)
        if walled is None or any(applies[0] for applies, _ in too_thin(likelihood)):
            raise InsufficientDataError(f"No {kind} estimate exists: {why_too_thin(likelihood)}")
        raise InsufficientDataError(f"No {kind} estimate exists: {walled.no_peak}.")


def fit(
    likelihood: Likelihood,
    method: str | Climber = "newton",
    start: Array | None = None,
    maxiter: int | None = None,
    covariance: Covariance | None = None,
    hint: Hint | None = None,
    search: bool = True,
) -> Fit:
    """Fit every sample of a batch.

    Parameters
    ----------
    method : "newton", "em" or a climber
        Newton's search always decides whether a maximum exists, and which is the highest. Another
        method then climbs to that.
    start : (B, p), optional
        A further point to start from.
    maxiter
        The most iterations of `method`.
    hint
        What the fit of a like sample has shown.
    search
        With False, the maximum is the one that `start` leads to.
    """
    covariance = covariance or Covariance()
    check_served(likelihood.layout, method, covariance.kind)
    most = maxiter if method == "newton" and maxiter is not None else MAXITER
    groups: Groups = ()
    if (walled := irregular(likelihood)) is not None:
        found = regular_search(walled, start, most, everywhere=search)
    elif search:
        found, groups = _search(likelihood, start, most, covariance, hint)
    else:
        found = Search(likelihood, start, most).run_locally()
    details: dict[str, Any] = {"iterations": found.best.iterations}
    if not search:
        details["search"] = np.zeros(likelihood.rows.batch, bool)
    if method != "newton":
        climber = method if callable(method) else em_climber(likelihood, maxiter, details)
        climb_again(likelihood, found, climber, details)
    return _fit_of(likelihood, found, covariance, groups, details)


def _fit_of(
    likelihood: Likelihood, found: Supremum, covariance: Covariance, groups: Groups, details: Any
) -> Fit:
    best = found.best
    at_edge = best.status == Status.FLAT
    no_runs = np.zeros(best.theta.shape)
    edge = Edge(likelihood, found.start, best.theta, at_edge, found.limits, found.reached, no_runs)
    if at_edge.any():
        # A limit without a law of its own is described from the far point, as a ridge is.
        moved = np.flatnonzero(edge.on_ridge & (found.reached >= 0))
        if len(moved):
            best.hessian[moved] = likelihood.derivatives(best.theta[moved], moved)[2]
        edge = edge.with_runs(best.hessian)
    return Fit(
        likelihood,
        best.theta,
        best.value,
        best.hessian,
        best.status,
        edge,
        covariance,
        groups,
        details,
    )


def _search(
    likelihood: Likelihood,
    start: Array | None,
    maxiter: int,
    covariance: Covariance,
    hint: Hint | None,
) -> tuple[Supremum, Groups]:
    """Return the supremum, and the fit of each group that shares no parameter with the others."""
    layout = likelihood.layout

    def search_all() -> Supremum:
        return Search(likelihood, start, maxiter, _starts_for_unlabelled(likelihood), hint).run()

    found = None
    if layout.labels and not layout.family.limits:
        # Components that cannot run to a limit are quicker climbed together.
        found = search_all()
        if (found.best.status == Status.CONVERGED).all():
            return found, ()
    groups = []
    for group in independent_groups(likelihood):
        own_covariance = covariance.of_rows(likelihood, group.columns)
        own = fit(group.likelihood, maxiter=maxiter, covariance=own_covariance)
        if layout.labels:
            own = at_infinite_scale(own, likelihood.rows.failures > 0)
        groups.append((group, own))
    if groups:
        return _together(likelihood, groups), groups
    return found or search_all(), ()


def _starts_for_unlabelled(likelihood: Likelihood) -> list[Array]:
    """Return starts for the ways to share out the unlabelled failures: each can have a peak."""
    starts = split_by_time(likelihood)
    if starts and likelihood.layout.family.limits:
        for number in range(len(likelihood.layout.labels)):
            guess = fit(labelled_as(likelihood, number).stacked)
            points = [guess.interior, *(point for point, _ in guess.starts_by_kind)]
            starts += map(np.nan_to_num, points)
    return starts


def at_infinite_scale(old: Fit, wanted: Array) -> Fit:
    """Return the fit, with each `wanted` sample that has no failures at its supremum there."""
    likelihood = old.likelihood
    layout = likelihood.layout
    idle = np.flatnonzero((likelihood.rows.failures == 0) & wanted)
    if not len(idle) or layout.constant is None:
        return old
    start = old.edge.start[idle]
    theta = start + _IDLE_DISTANCE * layout.reach(start) * layout.along(SCALE)
    iterations = old.details["iterations"]
    arrays = (old.theta, old.llf, 0.0 * old.theta, old.hessian, old.status, iterations)
    best = Optimum(*(array.copy() for array in arrays))
    flat = np.full(len(idle), Status.FLAT)
    best.put(idle, Optimum(theta, *likelihood.derivatives(theta, idle), flat, iterations[idle]))
    found = Supremum(best, old.edge.reached, old.edge.limits, old.edge.start)
    return _fit_of(likelihood, found, old.covariance, old.groups, old.details)


def _together(likelihood: Likelihood, groups: Groups) -> Supremum:
    """Join the fits of groups that share no parameter."""
    members, fits = zip(*groups, strict=True)
    theta = join(likelihood, members, [np.nan_to_num(each.theta) for each in fits])
    _, gradient, hessian = likelihood.derivatives(theta)
    best = Optimum(
        theta=theta,
        value=np.sum([each.llf for each in fits], axis=0),
        gradient=gradient,
        hessian=hessian,
        status=np.max([each.status for each in fits], axis=0),
        iterations=np.sum([each.details["iterations"] for each in fits], axis=0),
    )
    start = join(likelihood, members, [each.edge.start for each in fits])
    return Supremum(best, np.full(len(theta), -1), [], start)
