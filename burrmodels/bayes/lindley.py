"""Lindley's approximation: posterior expectations expanded about the maximum-likelihood estimate.

The expansion's 1 / n term is the same in any coordinates, so it is computed in `theta`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer, shortest, tail_probabilities
from burrmodels.bayes.losses import Expectation, Loss
from burrmodels.bayes.posterior import Posterior
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Parameters, Quantities


@dataclass(eq=False)
class Expansion(Answer):
    """The maximum `theta`, its covariance, and how far the posterior mean lies from it."""

    layout: Layout
    theta: Array
    cov: Array
    shift: Array

    name = "Lindley's expansion"

    def stored(self) -> dict[str, Array]:
        return {"theta": self.theta, "cov": self.cov, "shift": self.shift}

    def _link_moments(self, quantities: Quantities) -> Array:
        """Return the link at the maximum, its expected change and its variance, shape (3, B, m)."""
        batch = len(self.theta)
        count = len(quantities.points)
        sample_of, index = np.divmod(np.arange(batch * count), count)
        link, gradient, hessian = quantities.pair(index).derivatives(
            self.layout, self.theta[sample_of]
        )
        cov = self.cov[sample_of]
        shift = (gradient * self.shift[sample_of]).sum(axis=1) + (hessian * cov).sum(
            axis=(1, 2)
        ) / 2
        variance = np.einsum("bi,bij,bj->b", gradient, cov, gradient)
        moments = np.where(np.isinf(link), 0.0, [shift, variance])
        return np.reshape([link, *moments], (3, batch, count))

    def outline(self) -> tuple[Array, Array, Array]:
        return self.theta[0] + self.shift[0], self.cov[0], self.theta[:1]

    @np.errstate(all="ignore")
    def estimate(self, quantities: Quantities, loss: Loss) -> tuple[Array, Array, Array]:
        link, shift, variance = self._link_moments(quantities)
        value = quantities.natural(link)
        slope = np.where(variance == 0, 0.0, quantities.slope(link))
        median = quantities.natural(link + shift)
        shift = slope * (shift + np.where(variance == 0, 0.0, quantities.bend(link)) * variance / 2)
        estimate = median
        if isinstance(loss, Expectation):
            estimate = loss._from_expansion(value, shift, slope**2 * variance)
        lowest, highest = (
            quantities.natural(np.full(link.shape, end)) for end in (-np.inf, np.inf)
        )
        # An expansion that leaves the quantity's range has broken down.
        broken = ~((estimate >= lowest) & (estimate <= highest))
        return np.where(broken, np.nan, estimate), slope * np.sqrt(variance), broken

    @np.errstate(all="ignore")
    def interval(self, quantities: Quantities, alpha: float, kind: str) -> Array:
        """The link is taken as normal, with Lindley's mean and the delta method's variance."""
        link, shift, variance = self._link_moments(quantities)
        scores = ndtri(np.clip(tail_probabilities(alpha, kind), 1e-15, 1 - 1e-15))
        ends = quantities.natural(link + shift + np.sqrt(variance) * scores[..., None, None])
        return shortest(np.moveaxis(ends, 1, -1))

    @np.errstate(all="ignore")
    def troubles(self) -> list[tuple[Array, str]]:
        _, shift, variance = self._link_moments(Parameters.of(self.layout))
        advice = (
            "Lindley's correction exceeds a standard error, so the expansion cannot be trusted: "
            "the sample is small or the priors are strong. Use method='emcee'."
        )
        return [(~(shift**2 <= variance).all(axis=1), advice)]


@np.errstate(all="ignore")
def lindley_refusals(posterior: Posterior) -> list[tuple[Array, str]]:
    """Return the reasons why a sample may have no expansion, each with the samples that it fits."""
    maximum = posterior.maximum_likelihood
    regular = (maximum.status == Status.CONVERGED) & np.isfinite(maximum.cov).all(axis=(1, 2))
    allowed = posterior.prior.value(maximum.theta) > -np.inf
    needs = "method='lindley' expands about the maximum-likelihood estimate, "
    remedy = ". Use method='emcee', which needs none."
    return [
        (~regular, f"{needs}and these data have no interior maximum{remedy}"),
        (~allowed, f"{needs}which the priors rule out{remedy}"),
    ]


@np.errstate(all="ignore")
def lindley(posterior: Posterior, samples: Array) -> Expansion:
    """Expand about each sample's maximum. Third derivatives are differences of exact Hessians."""
    maximum = posterior.maximum_likelihood
    theta = maximum.theta[samples]
    cov = maximum.cov[samples]
    pull = posterior.prior.derivatives(theta, samples)[0]
    step = 1e-4
    for axis in np.linalg.cholesky(cov).transpose(2, 0, 1):
        above, below = (
            posterior.likelihood.derivatives(theta + way * step * axis, samples)[2]
            for way in (1, -1)
        )
        pull += ((above - below) @ axis[..., None])[..., 0] / (4 * step)
    return Expansion(posterior.layout, theta, cov, (cov @ pull[..., None])[..., 0])
