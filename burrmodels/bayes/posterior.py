"""The posterior density over `theta`: its mode, and whether it is proper."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.priors import Prior, quantile_of
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.limits import approaches, fit_limit
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.climb import climb
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.fit import Fit
from burrmodels.maximum.irregular.search import irregular
from burrmodels.maximum.optimiser.newton import Optimum, Status


class Posterior(Objective):
    """The likelihood times the priors, for a batch of samples."""

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Any]):
        self.likelihood = likelihood
        self.layout = likelihood.layout
        self.batch = likelihood.rows.batch
        #: Climbs must not run up a spike, which has next to no mass.
        self._walled = irregular(likelihood)
        self._climbed: Objective = self._walled or likelihood
        self.moments = Moments(likelihood)
        self.prior = Prior(likelihood, priors, self.moments)

    @np.errstate(all="ignore")
    def value(self, theta: Array, samples: Array | None = None) -> Array:
        """Return the log density up to a constant; -inf where it cannot be computed."""
        value = self.likelihood.value(theta, samples) + self.prior.value(theta, samples)
        return np.where(value < np.inf, value, -np.inf)

    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self._climbed.derivatives(theta, samples)
        first, second = self.prior.derivatives(theta, samples)
        return value + self.prior.value(theta, samples), gradient + first, hessian + second

    @cached_property
    def maximum_likelihood(self) -> Fit:
        """The fit without the priors."""
        return fit(self.likelihood)

    def _within_priors(self, theta: Array, always: bool) -> Array:
        """Move forms to the middle of their priors: all, or those that their priors rule out."""
        prior = self.prior
        z = theta @ prior.forms.T
        for i, law in prior.others.items():
            link = self.layout.links.each[i]
            (low, high) = prior.support(i)
            median = quantile_of(law, law.cdf(link.natural(np.array([low, high]))).mean())
            stay = (z[:, i] > low) & (z[:, i] < high) & (not always)
            z[~stay, i] = link.linear(median)
        if always:
            z = np.where(prior.precision > 0, prior.centre, z)
            z = np.where(prior.shape * prior.rate > 0, np.log(prior.shape / prior.rate), z)
        return z @ np.linalg.inv(prior.forms).T

    @cached_property
    @np.errstate(all="ignore")
    def mode(self) -> Optimum:
        """The highest point found from the data's moments and from the priors' centres."""
        start = np.nan_to_num(self.moments.start(self.layout))
        if self._walled is not None:
            peak = self.maximum_likelihood
            start = np.where((peak.status == Status.CONVERGED)[:, None], peak.theta, start)
        starts = np.vstack([self._within_priors(start, always) for always in (False, True)])
        found = climb(self, starts, np.arange(len(starts)) % self.batch, precision=1e-4)
        second_wins = found.value[self.batch :] > found.value[: self.batch] + 1e-6
        best = np.arange(self.batch) + self.batch * second_wins
        found = found.take(best)
        everyone = np.arange(self.batch)
        if self._walled is not None and (lost := self._walled.is_lost(found.theta, everyone)).any():
            # There is no mode, so a point amid the mass stands in for one.
            other = copy.copy(self)
            other._climbed = self._walled.damped()
            amid = climb(other, starts[: self.batch], precision=1e-4)
            amid.status[:] = Status.FAILED
            found.put(lost, amid, lost)
        return found

    @np.errstate(all="ignore")
    def curvature(self) -> Array:
        """Return a positive definite precision at the mode, even against the wall of a prior."""
        precision = -np.nan_to_num(self.mode.hessian)
        for i in self.prior.others:
            precision += (
                np.outer(*[self.prior.forms[i]] * 2) * 12.0 / np.ptp(self.prior.support(i)) ** 2
            )
        values, axes = np.linalg.eigh(precision)
        return (axes * np.maximum(np.abs(values), 0.04)[:, None, :]) @ axes.swapaxes(1, 2)

    @cached_property
    @np.errstate(all="ignore")
    def flaws(self) -> list[tuple[Array, str]]:
        """The reasons why a sample may have no posterior, each with the samples that it fits."""
        mode = self.mode
        layout = self.layout
        flaws = []
        if self.prior.improper:
            names = ", ".join(self.prior.improper)
            given = f"With improper priors on {names}, the posterior is improper: "
            remedy = " Give these parameters proper priors, or leave them out for the defaults."

            def add(near: Array, far: Array, reason: str) -> None:
                height = self.value(far)
                level = (height > -np.inf) & (height > self.value(near) - 1e-2)
                flaws.append((level, f"{given}{reason}.{remedy}"))

            for way in approaches(self.likelihood):
                limit = fit_limit(way, self.likelihood, self.moments, np.full(self.batch, -np.inf))
                reason = f"the likelihood is flat along the ridge to the {way.limit.name} limit"
                near, far = (way.embed(limit.theta, depth, 20.0) for depth in (20.0, 24.0))
                add(near, far, reason)
            for name in self.prior.improper:
                for sign in (-1.0, 1.0):
                    step = np.linalg.inv(layout.transform)[:, layout.names.index(name)]
                    step = sign * step / np.abs(step).max()
                    reason = f"the data do not bound {name} on both sides"
                    add(mode.theta + 30.0 * step, mode.theta + 40.0 * step, reason)
            if not self.prior.others:
                flaws.append((mode.status != Status.CONVERGED, f"{given}it has no peak.{remedy}"))
        nowhere = (
            "The data are impossible wherever the priors have mass. Check their units and range."
        )
        return [*flaws, (mode.value == -np.inf, nowhere)]
