"""The supremum of each sample in a batch, and the delta method on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.links import LOG
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.approach import FAR_DEPTH, Approach, significant_signs
from burrmodels.maximum.boundary.groups import Group, join
from burrmodels.maximum.boundary.kinds import starts_by_kind
from burrmodels.maximum.boundary.limit_fit import MARGIN, LimitFit
from burrmodels.maximum.boundary.separation import Separation, separation
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.chart import PivotChart
from burrmodels.maximum.covariance import Covariance
from burrmodels.maximum.edge import Edge
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.parameters.columns import SCALE
from burrmodels.quantities.base import Parameters, Quantities

# A link that changes by less than this, far along a separation, has not moved.
_MOVED = 1e-4

# At an edge, this share of the largest curvature is added to every curvature. It leaves the
# variances across the ridge as they are, and makes those along it huge.
_RIDGE_CURVATURE = 1e-9

# A steeper gradient, as in a doubly exponential tail, is scaled down before its square overflows.
_STEEPEST = 1e100


@dataclass(frozen=True, eq=False)
class Fit:
    """The supremum of the likelihood for each of B samples.

    Attributes
    ----------
    theta : (B, p)
        The maximum or, at an edge, a point so far out that its law is the edge's.
    llf, hessian, status
        The log-likelihood (B,) and its Hessian (B, p, p) there, and how the search ended.
    edge
        Where and why a supremum is no maximum.
    groups
        The groups that share no parameter, if there are several, each with its own fit.
    details
        What `mle_retvals` reports.
    threshold
        Whether the family is itself a limit whose scale is an end of its support.
    approach
        For the fit of a limit, the way to it.
    spaced
        For a fit by spacings, the rows that were observed. `likelihood` is then that of their gaps.
    """

    likelihood: Likelihood
    theta: Array
    llf: Array
    hessian: Array
    status: Array
    edge: Edge
    covariance: Covariance
    groups: Sequence[tuple[Group, Fit]] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    threshold: bool = False
    approach: Approach | None = None
    spaced: Rows | None = None

    @classmethod
    def at(
        cls,
        likelihood: Likelihood,
        theta: Array,
        covariance: Covariance,
        threshold: bool,
        approach: Approach | None = None,
    ) -> Fit:
        """Return the fit whose maxima are known to be `theta`."""
        nowhere = np.zeros(len(theta), bool)
        runs = 0.0 * theta
        if threshold:
            runs = significant_signs(separation(likelihood, ~nowhere).onward, likelihood.layout)
        return cls(
            likelihood,
            theta,
            llf=likelihood.value(theta),
            hessian=likelihood.derivatives(theta)[2],
            status=np.full(len(theta), Status.CONVERGED),
            edge=Edge(likelihood, theta, theta, nowhere, [], np.full(len(theta), -1), runs),
            covariance=covariance,
            threshold=threshold,
            approach=approach,
        )

    @property
    def rows(self) -> Rows:
        """The rows that were observed."""
        return self.likelihood.rows if self.spaced is None else self.spaced

    @property
    def objective(self) -> str:
        """The name of what was maximised."""
        return "likelihood" if self.spaced is None else "product of spacings"

    @property
    def usable(self) -> Array:
        """Whether each sample has a maximum, or a supremum at an edge."""
        return self.status <= Status.FLAT

    @property
    def at_edge(self) -> Array:
        """Whether each sample's supremum is at an edge, named or not."""
        return self.edge.present

    def stacked(self) -> Fit:
        """Return the same fit as that of the stacked regression of its components."""
        likelihood = self.likelihood.stacked
        return replace(self, likelihood=likelihood, edge=replace(self.edge, likelihood=likelihood))

    # The limits.

    def limit(self, number: int) -> Fit:
        """Return a limiting law's fit to the samples that reached it."""
        limit = self.edge.limits[number]
        way = limit.approach
        samples = np.flatnonzero(self.edge.reached == number)
        likelihood = Likelihood(way.layout, self.likelihood.rows.take(samples))
        own = Fit.at(likelihood, limit.theta[samples], self.covariance, way.is_threshold, way)
        return own if self.spaced is None else replace(own, spaced=self.spaced.take(samples))

    @cached_property
    def limit_laws(self) -> list[tuple[Array, Fit]]:
        """For each limiting law that is the fitted one of some samples: those, and its fit."""
        reached = self.edge.reached
        return [
            (np.flatnonzero(reached == number), self.limit(number))
            for number, limit in enumerate(self.edge.limits)
            if limit.approach.is_lifetime_law and (reached == number).any()
        ]

    @cached_property
    def finished_limits(self) -> list[LimitFit]:
        """The limits' fits, carried to their maxima wherever an interval may reach them."""
        return [limit.finished(self.likelihood, self.llf - MARGIN) for limit in self.edge.limits]

    @cached_property
    def separation(self) -> Separation:
        """The groups that never fail, in the samples at an edge."""
        return separation(self.likelihood, self.at_edge | self.threshold)

    # Points from which profiles start.

    @cached_property
    def interior(self) -> Array:
        """For each sample a point (B, p) well inside the family.

        It is the maximum; or a start beside the limit that won; or, at an edge without a name,
        where the search began.
        """
        if self.groups:
            return self._joined([own.interior for _, own in self.groups])
        points = np.where(self.at_edge[:, None], self.edge.start, self.theta)
        for number, limit in enumerate(self.edge.limits):
            samples = np.flatnonzero(self.edge.reached == number)
            points[samples] = limit.starts_beside(samples, self.likelihood.rows.units)[0]
        return points

    @cached_property
    @np.errstate(all="ignore")
    def pivots(self) -> Array:
        """`interior`, with its location moved to the centre of curvature, about which c turns."""
        _, gradient, hessian = map(np.nan_to_num, self.likelihood.derivatives(self.interior))
        return PivotChart(self.likelihood.layout, self.interior, gradient, hessian).pivots()

    def _joined(self, points: list[Array]) -> Array:
        return join(self.likelihood, [group for group, _ in self.groups], points)

    @cached_property
    def starts_by_kind(self) -> list[tuple[Array, Array]]:
        """Points at which only some units are near a limit, or away from the one they reached.

        Each (B, p) comes with the highest log-likelihood (B,) at that limit, or inf if not known.
        """
        unknown = np.full(len(self.llf), np.inf)
        if not self.groups:
            if not self.likelihood.layout.shapes_vary:
                return []
            points = starts_by_kind(self.likelihood, self.interior, Moments(self.likelihood))
            return [(point, unknown) for point in points]
        best = [own.theta for _, own in self.groups]
        everyone = np.arange(len(self.llf))
        starts = []
        for number, (_, own) in enumerate(self.groups):
            units = own.likelihood.rows.units
            beside = [
                (point, np.where(own.at_edge, np.inf, self.llf - own.llf + limit.llf))
                for limit in own.edge.limits
                for point in limit.starts_beside(everyone, units)
            ]
            if own.at_edge.any() and not beside:
                beside = [(own.interior, unknown)]
            for point, height in beside:
                starts.append((self._joined([*best[:number], point, *best[number + 1 :]]), height))
        return starts

    # Estimates and their errors.

    @np.errstate(invalid="ignore")
    def runs_off(self, quantities: Quantities) -> Array:
        """Return +1 or -1 (B, m) for each quantity whose link runs off along an edge, else 0."""
        edge = self.edge
        if quantities.are_parameters:
            return edge.runs[:, quantities.points]
        runs = np.zeros((len(self.theta), quantities.points.shape[-1]))
        if edge.on_ridge.any():
            runs[edge.on_ridge] = edge.ridge.runs(quantities.of_samples(edge.on_ridge))
        for samples, limit in self.limit_laws:
            runs[samples] = limit.runs_off(quantities.of_samples(samples).at_limit(limit.approach))
        if self.threshold and self.separation.onward.any():
            layout = self.likelihood.layout
            here = quantities.link(layout, self.theta)
            ahead = quantities.link(layout, self.theta + FAR_DEPTH * self.separation.onward)
            runs = np.where(np.abs(ahead - here) > _MOVED, np.sign(ahead - here), 0.0)
        return runs

    @cached_property
    def cov(self) -> Array:
        """The covariance of `theta`. It has no meaning for the samples of `limit_laws`."""
        known = self.likelihood.layout.location if self.threshold else None
        added = _RIDGE_CURVATURE * self.at_edge
        return self.covariance.at(self.likelihood, self.theta, self.hessian, added, known)

    @cached_property
    def nonrobust(self) -> Fit:
        """The same fit, with the inverse of the observed information as its covariance."""
        return replace(self, covariance=Covariance())

    @cached_property
    def params(self) -> Array:
        """The public parameters, shape (B, p), with 0 or inf for those that ran off."""
        if not (self.at_edge.any() or self.edge.runs.any()):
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
        for samples, limit in self.limit_laws:
            link, linear_cov = limit._as_limit
            slope = self.likelihood.layout.links.apply("slope", link)
            cov[samples] = slope[:, :, None] * linear_cov * slope[:, None, :]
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

    @property
    def vanished(self) -> Array:
        """Whether each scale or shape ran off to 0, which is no more an estimate than inf is."""
        logged = np.array([link is LOG for link in self.likelihood.layout.links.each], bool)
        return (self.edge.runs != 0) & (self.params == 0) & logged

    @cached_property
    def _as_limit(self) -> tuple[Array, Array]:
        """For the fit of a limit: the family's parameters on their links, and their covariance."""
        assert self.approach is not None
        layout = self.likelihood.layout
        link, error = self.delta(Parameters.of(layout))
        ours, slopes = self.approach.restate(link)
        by_theta = slopes @ layout.transform
        cov = by_theta @ np.nan_to_num(self.cov) @ by_theta.swapaxes(1, 2)
        unknown = np.isnan(ours) | ((slopes != 0) & np.isnan(error)[:, None]).any(axis=2)
        return ours, np.where(unknown[:, :, None] | unknown[:, None, :], np.nan, cov)

    @cached_property
    def _irregular(self) -> Array:
        """Whether each parameter ran off, or is a threshold, and so has no standard error."""
        irregular = self.edge.runs != 0
        if self.threshold:
            irregular[:, self.likelihood.layout.of_role(SCALE)] = True
        if self.edge.on_ridge.any():
            irregular[self.edge.on_ridge] |= self.edge.ridge.thresholds()
        return irregular

    @np.errstate(all="ignore")
    def delta(self, quantities: Quantities) -> tuple[Array, Array]:
        """Return the estimates and their standard errors on the link scale, each (B, m).

        At a limit both are the limiting law's. What ran off is ±inf, with an error of NaN.
        """
        link, gradient = quantities.gradient(self.likelihood.layout, self.theta)
        size = np.fmax(np.abs(gradient).max(axis=2, initial=0.0) / _STEEPEST, 1.0)
        gradient = gradient / size[..., None]
        error = size * np.sqrt(np.maximum(((gradient @ self.cov) * gradient).sum(axis=2), 0.0))
        if quantities.are_parameters:
            for samples, limit in self.limit_laws:
                ours, cov = limit._as_limit
                link[samples] = ours[:, quantities.points]
                error[samples] = np.sqrt(cov.diagonal(axis1=1, axis2=2))[:, quantities.points]
            error[self._irregular[:, quantities.points]] = np.nan
        else:
            error = np.where(np.isinf(link), quantities.error_if_infinite, error)
            for samples, limit in self.limit_laws:
                asked = quantities.of_samples(samples).at_limit(limit.approach)
                link[samples], error[samples] = limit.delta(asked)
        runs = self.runs_off(quantities)
        return np.where(runs != 0, runs * np.inf, link), np.where(runs != 0, np.nan, error)
