"""The supremum of each sample in a batch, and the delta method on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import DEEP, Approach, significant_signs
from burrmodels.maximum.chart import Chart
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.groups import Group, join, partial_probes
from burrmodels.maximum.limits import MARGIN, LimitFit
from burrmodels.maximum.newton import Status
from burrmodels.maximum.ridge import Ridge
from burrmodels.maximum.separation import Separation, separation
from burrmodels.maximum.start import Moments
from burrmodels.parameters.columns import SCALE
from burrmodels.quantities.base import Parameters, Quantities

# A link that changes by less than this, far along a separation, has not moved.
_MOVED = 1e-4

# At an edge, this share of the largest curvature is added to every curvature. It leaves the
# variances across the ridge as they are, and makes those along it huge.
_RIDGE = 1e-9


@dataclass(eq=False)
class Fit:
    """The supremum of the likelihood for each sample.

    Attributes
    ----------
    theta
        The maximum, or the stand-in for an edge.
    reached
        It indexes `limit_fits` where a limit wins, and is -1 elsewhere.
    runs
        +1 or -1 for each parameter that ran off, NaN for one that no longer matters, else 0.
    threshold
        Whether the family is a limit whose scale is an end of its support, and so not regular.
    groups
        The groups that share no parameter, if there are several, each with its own fit.
    """

    likelihood: Likelihood
    theta: Array
    llf: Array
    hessian: Array
    status: Array
    reached: Array
    runs: Array
    start: Array
    limit_fits: list[LimitFit] = field(default_factory=list)
    covariance: Covariance = field(default_factory=Covariance)
    threshold: bool = False
    details: dict[str, Any] = field(default_factory=dict)
    groups: list[tuple[Group, Fit]] = field(default_factory=list)
    #: For the fit of a limit, the way to it.
    approach: Approach | None = None

    @classmethod
    def at(cls, likelihood: Likelihood, theta: Array, **options: Any) -> Fit:
        """Return the fit whose maxima are known to be `theta`."""
        status, reached = np.full(len(theta), Status.CONVERGED), np.full(len(theta), -1)
        llf, hessian = likelihood.value(theta), likelihood.derivatives(theta)[2]
        fit = cls(likelihood, theta, llf, hessian, status, reached, 0.0 * theta, theta, **options)
        if fit.threshold:
            fit.runs = significant_signs(fit.separation.onward, likelihood.layout)
        return fit

    @property
    def usable(self) -> Array:
        """Whether each sample has a maximum, or a supremum at an edge."""
        return self.status <= Status.FLAT

    @property
    def at_edge(self) -> Array:
        """Whether each sample's supremum is at an edge, named or not."""
        return self.status == Status.FLAT

    def boundary(self, lane: int) -> str | None:
        """Return the name of a sample's limit, "edge" for one without a name, or None."""
        if self.reached[lane] >= 0:
            return self.limit_fits[self.reached[lane]].approach.limit.name
        return "edge" if self.at_edge[lane] or self.runs[lane].any() else None

    def limit(self, number: int) -> Fit:
        """Return a limiting law's fit to the samples that reached it."""
        own, lanes = self.limit_fits[number], np.flatnonzero(self.reached == number)
        likelihood = Likelihood(own.approach.layout, self.likelihood.rows.take(lanes))
        threshold = bool(own.approach.limit.threshold)
        return Fit.at(
            likelihood,
            own.theta[lanes],
            covariance=self.covariance,
            threshold=threshold,
            approach=own.approach,
        )

    @cached_property
    def limits(self) -> list[tuple[Array, Fit]]:
        """For each limit that answers for some samples: those samples, and its fit."""
        return [
            (np.flatnonzero(self.reached == number), self.limit(number))
            for number, own in enumerate(self.limit_fits)
            if own.approach.answers and (self.reached == number).any()
        ]

    @cached_property
    def settled_limits(self) -> list[LimitFit]:
        """`limit_fits`, carried to their maxima wherever an interval may reach them."""
        return [each.settled(self.likelihood, self.llf - MARGIN) for each in self.limit_fits]

    @cached_property
    def on_ridge(self) -> Array:
        """Whether each sample is at an edge for which no limiting law answers."""
        answered = np.array([*(own.approach.answers for own in self.limit_fits), False])
        return self.at_edge & ~answered[self.reached]

    @cached_property
    def ridge(self) -> Ridge:
        """The ridge of the samples `on_ridge`."""
        lanes = np.flatnonzero(self.on_ridge)
        return Ridge(self.likelihood, self.theta[lanes], self.start[lanes], lanes)

    @cached_property
    def separation(self) -> Separation:
        """The groups that never fail, in the samples at an edge."""
        return separation(self.likelihood, self.at_edge | self.threshold)

    @cached_property
    def inner(self) -> Array:
        """For each sample a point near the supremum, but well inside the family."""
        if self.groups:
            return self._joined([own.inner for _, own in self.groups])
        inner = np.where(self.at_edge[:, None], self.start, self.theta)
        for number, own in enumerate(self.limit_fits):
            lanes = np.flatnonzero(self.reached == number)
            inner[lanes] = own.probes(lanes, self.likelihood.rows.units)[0]
        return inner

    @cached_property
    @np.errstate(all="ignore")
    def pivots(self) -> Array:
        """`inner`, with its location moved to the centre of curvature, about which c can turn."""
        _, gradient, hessian = map(np.nan_to_num, self.likelihood.derivatives(self.inner))
        return Chart(self.likelihood.layout, self.inner, gradient, hessian).pivots()

    def _joined(self, points: list[Array]) -> Array:
        return join(self.likelihood, [group for group, _ in self.groups], points)

    @cached_property
    def partial_probes(self) -> list[Array]:
        """Points at which only some units are near a limit, or away from the one they reached."""
        if not self.groups:
            if not self.likelihood.layout.shapes_vary:
                return []
            return partial_probes(self.likelihood, self.inner, Moments(self.likelihood))
        best, probes, everyone = [own.theta for _, own in self.groups], [], np.arange(len(self.llf))
        for number, (_, own) in enumerate(self.groups):
            points = [
                p
                for each in own.limit_fits
                for p in each.probes(everyone, own.likelihood.rows.units)
            ]
            points += [own.inner] if own.at_edge.any() and not points else []
            probes += [
                self._joined([*best[:number], point, *best[number + 1 :]]) for point in points
            ]
        return probes

    @np.errstate(invalid="ignore")
    def running(self, quantities: Quantities) -> Array:
        """Return +1 or -1 for each quantity whose link runs off along an edge, else 0."""
        if isinstance(quantities, Parameters):
            return self.runs[:, quantities.points]
        runs = np.zeros((len(self.theta), quantities.points.shape[-1]))
        if self.on_ridge.any():
            runs[self.on_ridge] = self.ridge.runs(quantities.of_samples(self.on_ridge))
        for lanes, limit in self.limits:
            runs[lanes] = limit.running(quantities.of_samples(lanes).at_limit(limit.approach))
        if self.threshold and self.separation.onward.any():
            here, ahead = (
                quantities.link(self.likelihood.layout, self.theta + way * self.separation.onward)
                for way in (0.0, DEEP)
            )
            runs = np.where(np.abs(ahead - here) > _MOVED, np.sign(ahead - here), 0.0)
        return runs

    @cached_property
    def cov(self) -> Array:
        """The covariance of `theta`. It has no meaning where a limit answers; see `limits`."""
        known = self.likelihood.layout.location if self.threshold else None
        return self.covariance.at(
            self.likelihood, self.theta, self.hessian, _RIDGE * self.at_edge, known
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
        jacobian = self.likelihood.layout.jacobian(self.theta)
        cov = jacobian @ self.cov @ jacobian.swapaxes(1, 2)
        if not (self.threshold or self.at_edge.any()):
            return cov
        for lanes, limit in self.limits:
            shared = self._positions(limit)
            cov[np.ix_(lanes, shared, shared)] = limit.cov_params
        cov[self._irregular[:, :, None] | self._irregular[:, None, :]] = np.nan
        return cov

    @cached_property
    @np.errstate(all="ignore")
    def bse(self) -> Array:
        """The standard errors of `params`, even where their squares overflow or underflow."""
        variance = self.cov_params.diagonal(axis1=1, axis2=2)
        lost = (variance < np.finfo(float).tiny) | (variance == np.inf)
        if not lost.any():
            return np.sqrt(variance)
        parameters = Parameters.of(self.likelihood.layout)
        link, error = self.delta(parameters)
        return np.where(lost, parameters.slope(link) * error, np.sqrt(variance))

    def _positions(self, limit: Fit) -> Array:
        """Return where a limit's parameters stand among ours."""
        ours = self.likelihood.layout.names
        return np.array([ours.index(name) for name in limit.likelihood.layout.names], int)

    @cached_property
    def _irregular(self) -> Array:
        """Whether each parameter ran off, or is a threshold, and so has no standard error."""
        irregular = self.runs != 0
        if self.threshold:
            irregular[:, self.likelihood.layout.of_role(SCALE)] = True
        if self.on_ridge.any():
            irregular[self.on_ridge] |= self.ridge.thresholds()
        return irregular

    @np.errstate(all="ignore")
    def delta(self, quantities: Quantities) -> tuple[Array, Array]:
        """Return the estimates and standard errors on the link scale, each (B, m)."""
        link, gradient = quantities.gradient(self.likelihood.layout, self.theta)
        error = np.sqrt(np.maximum(((gradient @ self.cov) * gradient).sum(axis=2), 0.0))
        if isinstance(quantities, Parameters):
            for lanes, limit in self.limits:
                whole = np.full((2, len(lanes), self.theta.shape[1]), np.nan)
                own = Parameters.of(limit.likelihood.layout)
                whole[..., self._positions(limit)] = limit.delta(own)
                link[lanes], error[lanes] = whole[..., quantities.points]
            error[self._irregular[:, quantities.points]] = np.nan
        else:
            error = np.where(np.isinf(link), quantities.error_if_infinite, error)
            for lanes, limit in self.limits:
                link[lanes], error[lanes] = limit.delta(
                    quantities.of_samples(lanes).at_limit(limit.approach)
                )
        runs = self.running(quantities)
        return np.where(runs != 0, runs * np.inf, link), np.where(runs != 0, np.nan, error)
