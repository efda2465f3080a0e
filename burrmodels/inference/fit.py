"""Maximum-likelihood fits of a batch of samples, and the delta method on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.inference import em
from burrmodels.inference.covariance import Covariance
from burrmodels.inference.limits import DEEP, EdgeFit, significant_signs
from burrmodels.inference.newton import MAXITER, Status
from burrmodels.inference.quantities import Parameters, Quantities
from burrmodels.inference.ridge import Ridge
from burrmodels.inference.search import Supremum, search
from burrmodels.inference.separation import Separation, separation
from burrmodels.likelihood import Likelihood

#: Takes starts and their samples; gives end points, iterations, and whether each says it is done.
Climber = Callable[[Array, Array], tuple[Array, Array, Array]]

# A link that changes by less than this, far along a separation, has not moved.
_MOVED = 1e-4


@dataclass(eq=False)
class Fit:
    """The supremum of the likelihood for each sample.

    Attributes
    ----------
    theta
        The maximum, or a point so near the edge that it stands for the limit.
    status, edge
        `edge` indexes `edges` where a named limit wins, and is -1 elsewhere.
    runs
        +1 or -1 for each parameter that ran off, else 0.
    threshold
        Whether the family is a limit whose scale is an end of its support, and so not regular.
    """

    likelihood: Likelihood
    theta: Array
    llf: Array
    hessian: Array
    status: Array
    edge: Array
    runs: Array
    start: Array
    edges: list[EdgeFit] = field(default_factory=list)
    covariance: Covariance = field(default_factory=Covariance)
    threshold: bool = False
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def at(cls, likelihood: Likelihood, theta: Array, **options: Any) -> Fit:
        """Return the fit whose maxima are known to be `theta`."""
        status, edge = np.full(len(theta), Status.CONVERGED), np.full(len(theta), -1)
        runs = np.zeros_like(theta)
        llf, hessian = likelihood.value(theta), likelihood.derivatives(theta)[2]
        return cls(likelihood, theta, llf, hessian, status, edge, runs, theta, **options)

    @property
    def usable(self) -> Array:
        """Whether each sample has a maximum, or a supremum at an edge."""
        return self.status <= Status.FLAT

    @property
    def at_edge(self) -> Array:
        """Whether each sample's supremum is at an edge, named or not."""
        return self.status == Status.FLAT

    @cached_property
    def limits(self) -> list[tuple[Array, Fit]]:
        """For each limit that some sample reached: those samples, and the limiting law's fit."""
        found = []
        for number, fit in enumerate(self.edges):
            lanes = np.flatnonzero(self.edge == number)
            if len(lanes):
                likelihood = Likelihood(fit.edge.layout, self.likelihood.rows.take(lanes))
                options = {
                    "covariance": self.covariance,
                    "threshold": bool(fit.edge.limit.threshold),
                }
                limit = Fit.at(likelihood, fit.theta[lanes], **options)
                if limit.threshold:
                    onward = limit.separation.onward
                    limit.runs = significant_signs(onward, likelihood.layout, _MOVED)
                found.append((lanes, limit))
        return found

    @cached_property
    def _ridge(self) -> tuple[Array, Ridge]:
        lanes = np.flatnonzero(self.at_edge & (self.edge < 0))
        return lanes, Ridge(self.likelihood, self.theta[lanes], self.start[lanes], lanes)

    @cached_property
    def separation(self) -> Separation:
        """The groups that never fail, in the samples at an edge."""
        return separation(self.likelihood, self.at_edge | self.threshold)

    @np.errstate(invalid="ignore")
    def running(self, quantities: Quantities) -> Array:
        """Return +1 or -1 for each quantity whose link runs off along an edge, else 0."""
        if isinstance(quantities, Parameters):
            return self.runs[:, quantities.points]
        runs = np.zeros((len(self.theta), quantities.points.shape[-1]))
        if (self.at_edge & (self.edge < 0)).any():
            lanes, ridge = self._ridge
            runs[lanes] = ridge.runs(quantities.of_samples(lanes))
        for lanes, limit in self.limits:
            runs[lanes] = limit.running(quantities.of_samples(lanes))
        if self.threshold and self.separation.onward.any():
            here, ahead = (
                quantities.link(self.likelihood.layout, self.theta + way * self.separation.onward)
                for way in (0.0, DEEP)
            )
            runs = np.where(np.abs(ahead - here) > _MOVED, np.sign(ahead - here), 0.0)
        return runs

    @cached_property
    def cov(self) -> Array:
        """The covariance of `theta`. At a named limit it has no meaning; see `limits`."""
        known = self.likelihood.layout.location if self.threshold else None
        return self.covariance.at(
            self.likelihood, self.theta, self.hessian, 1e-9 * self.at_edge, known
        )

    @cached_property
    def params(self) -> Array:
        """The public parameters, shape (B, p), with 0 or inf for those that ran off."""
        if not (self.at_edge.any() or self.runs.any()):
            return self.likelihood.layout.to_natural(self.theta)
        parameters = Parameters.of(self.likelihood.layout)
        return parameters.natural(self.delta(parameters)[0])

    @cached_property
    @np.errstate(all="ignore")
    def cov_params(self) -> Array:
        """The covariance of `params`, with NaN for those that ran off or are not regular."""
        layout = self.likelihood.layout
        jacobian = layout.jacobian(self.theta)
        cov = jacobian @ self.cov @ jacobian.swapaxes(1, 2)
        for lanes, limit in self.limits:
            shared = self._positions(limit)
            cov[np.ix_(lanes, shared, shared)] = limit.cov_params
        if not (self.threshold or self.runs.any()):
            return cov
        unknown = self._unknown()
        cov[unknown[:, :, None] | unknown[:, None, :]] = np.nan
        return cov

    def _positions(self, limit: Fit) -> Array:
        """Return where a limit's parameters stand among ours."""
        ours = self.likelihood.layout.names
        return np.array([ours.index(name) for name in limit.likelihood.layout.names], int)

    def _unknown(self) -> Array:
        unknown = self.runs != 0
        if self.threshold:
            unknown[:, self.likelihood.layout.location] = True
        return unknown

    @np.errstate(all="ignore")
    def delta(self, quantities: Quantities) -> tuple[Array, Array]:
        """Return the estimates and standard errors on the link scale, each (B, m)."""
        link, gradient = quantities.gradient(self.likelihood.layout, self.theta)
        error = np.sqrt(np.maximum(((gradient @ self.cov) * gradient).sum(axis=2), 0.0))
        if not isinstance(quantities, Parameters):
            error = np.where(np.isinf(link), 0.0, error)
            for lanes, limit in self.limits:
                link[lanes], error[lanes] = limit.delta(quantities.of_samples(lanes))
        else:
            for lanes, limit in self.limits:
                whole = np.full((2, len(lanes), self.theta.shape[1]), np.nan)
                own = Parameters.of(limit.likelihood.layout)
                whole[..., self._positions(limit)] = limit.delta(own)
                link[lanes], error[lanes] = whole[..., quantities.points]
            error[self._unknown()[:, quantities.points]] = np.nan
        runs = self.running(quantities)
        return np.where(runs != 0, runs * np.inf, link), np.where(runs != 0, np.nan, error)


def fit(
    likelihood: Likelihood,
    method: str | Climber = "newton",
    start: Array | None = None,
    maxiter: int | None = None,
    covariance: Covariance | None = None,
) -> Fit:
    """Fit every sample by "newton", by "em", or by another climber.

    Newton's search always decides whether a maximum exists, and which is the highest.
    """
    limit = maxiter if method == "newton" and maxiter is not None else MAXITER
    found = search(likelihood, start, limit)
    best, layout = found.best, likelihood.layout
    details: dict[str, Any] = {"iterations": best.iterations}
    if method == "em":

        def climber(points: Array, lanes: Array) -> tuple[Array, Array, Array]:
            cycles = em.MAXITER if maxiter is None else maxiter
            theta, spent, history = em.expectation_maximisation(likelihood, points, lanes, cycles)
            details["llf_history"] = history
            return theta, spent, spent < cycles

        _redo(likelihood, found, climber, details)
    elif callable(method):
        _redo(likelihood, found, method, details)
    runs = np.zeros_like(best.theta)
    if (best.status == Status.FLAT).any():
        # On a level ridge the last step's sign is noise, so the way already come decides.
        travelled = ((best.theta - found.start) * best.drift).sum(axis=1, keepdims=True)
        onward = best.drift * np.where(travelled < 0, -1.0, 1.0)
        runs = significant_signs(onward, layout, 0.01) * (best.status == Status.FLAT)[:, None]
        for number, edge in enumerate(found.edges):
            lanes = np.flatnonzero(found.edge == number)
            runs[lanes] = edge.edge.runs()
            if edge.edge.limit.threshold:
                # A group that never fails is content with any threshold beyond its survivors.
                apart = separation(likelihood, found.edge == number)
                runs += significant_signs(apart.onward, layout, _MOVED)
    parts = best.theta, best.value, best.hessian, best.status, found.edge, runs, found.start
    return Fit(likelihood, *parts, found.edges, covariance or Covariance(), details=details)


def _redo(likelihood: Likelihood, found: Supremum, climber: Climber, details: dict) -> None:
    """Let another method climb to each maximum, and report the point that it reaches."""
    best, layout = found.best, likelihood.layout
    lanes = np.flatnonzero((best.status == Status.CONVERGED) & (layout.size > 0))
    if not len(lanes):
        return
    theta, spent, finished = climber(found.start[lanes], lanes)

    def short(points: Array) -> Array:
        return ~(likelihood.value(points, lanes) > best.value[lanes] - 1e-6)

    # It may have stopped on a lower peak, or on a ridge: it goes again from beside the highest.
    again = short(theta) & finished
    if again.any():
        beside = best.theta[lanes[again]] + 1e-3 * np.sqrt(
            1.0 / np.abs(np.diagonal(best.hessian[lanes[again]], axis1=1, axis2=2))
        )
        theta[again], more, _ = climber(beside, lanes[again])
        spent[again] += more
    details["restarted"] = np.isin(np.arange(len(best.theta)), lanes[again])
    failed = short(theta)
    best.theta[lanes], best.iterations[lanes] = theta, spent
    best.value[lanes], _, best.hessian[lanes] = likelihood.derivatives(theta, lanes)
    best.status[lanes[failed]] = Status.FAILED
