"""Tierney and Kadane's (1986) approximation: an expectation as a ratio of two Laplace integrals.

For a positive u, E[u] is the integral of u times the posterior, over that of the posterior alone.
Each is approximated at its own peak. Their leading errors cancel, and leave one of order n⁻².
A quantity that can be negative takes its cumulants from E[exp(s g)] (Tierney, Kass and Kadane,
1989), and so does every median and interval.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import exprel, ndtri

from burrmodels._types import Array
from burrmodels.bayes.answers import Answer, shortest, tail_probabilities
from burrmodels.bayes.losses import Asymmetric, Expectation, GeneralEntropy, Loss
from burrmodels.bayes.posterior import Posterior
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.climb import climb
from burrmodels.maximum.covariance import invert
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.parameters.layout import Layout
from burrmodels.quantities.base import Parameters, Quantities

# log E[exp(s g)] is found where s times the standard deviation has these values. They are small
# enough for a quartic to fit, and large enough for rounding not to reach the third cumulant.
_TILTS = np.array([-0.2, -0.1, 0.1, 0.2])
_TO_CUMULANTS = np.linalg.inv(_TILTS[:, None] ** np.arange(1, 5) / [1, 2, 6, 24])[:3]

# An integrand whose peak is not reached in so many steps is taken to have none.
_MOST_STEPS = 50

# With more skewness than this, the terms that the approximation drops are no longer small.
_MOST_SKEWNESS = 1.0
# The end of a prior's range cuts off more than 0.1% of a normal law within so many deviations.
_CLEAR_OF_WALLS = 3.0

#: Takes a quantity's link (b,) and the numbers of its problems. Gives log u, with two derivatives.
LogFactor = Callable[[Quantities, Array, Array], tuple[Array, Array, Array]]


def _of_loss(loss: Asymmetric, quantities: Quantities, link: Array, _: Array) -> Any:
    """The `LogFactor` whose expectation gives the Bayes estimate."""
    column = link[:, None]
    g, slope, bend = (
        f(column)[:, 0] for f in (quantities.natural, quantities.slope, quantities.bend)
    )
    first, second = loss._bends(g)
    return loss._log_terms(g), first * slope, (second - first**2) * slope**2 + first * slope * bend


@dataclass(eq=False)
class _Integrand(Objective):
    """The log posterior plus log u. Problem i is about `samples[i]` and quantity `index[i]`."""

    posterior: Posterior
    quantities: Quantities
    samples: Array
    index: Array
    log_factor: LogFactor

    def __post_init__(self) -> None:
        self.layout = self.posterior.layout

    def value(self, theta: Array, samples: Array | None = None) -> Array:
        return self.derivatives(theta, samples)[0]

    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        problems = np.arange(len(theta)) if samples is None else samples
        value, gradient, hessian = self.posterior.derivatives(theta, self.samples[problems])
        own = self.quantities.pair(self.index[problems])
        link, link_gradient, link_hessian = own.derivatives(self.layout, theta)
        log_u, first, second = self.log_factor(own, link, problems)
        outer = link_gradient[:, :, None] * link_gradient[:, None, :]
        hessian = hessian + first[:, None, None] * link_hessian + second[:, None, None] * outer
        return value + log_u, gradient + first[:, None] * link_gradient, hessian


def _log_integral(objective: Objective, peak: Array, samples: Array) -> Array:
    """Return Laplace's approximation at a peak, but for a constant."""
    value, _, hessian = objective.derivatives(peak, samples)
    return value - np.linalg.slogdet(-hessian)[1] / 2


@dataclass(eq=False)
class Ratios(Answer):
    """The posterior's mode `theta` for each of `samples`, and its covariance there."""

    layout: Layout
    theta: Array
    cov: Array
    posterior: Posterior
    samples: Array
    #: The last quantities whose cumulants were found, with those: a table needs them twice.
    _last: Any = field(default=None, init=False, repr=False)

    name = "Tierney and Kadane's approximation"

    def stored(self) -> dict[str, Any]:
        return {"theta": self.theta, "cov": self.cov}

    @classmethod
    def restored(cls, likelihood: Likelihood, priors: Mapping[str, Any], **stored: Any) -> Ratios:
        posterior = Posterior(likelihood, priors)
        return cls(likelihood.layout, **stored, posterior=posterior, samples=np.arange(1))

    @cached_property
    def _denominator(self) -> Array:
        return _log_integral(self.posterior, self.theta, self.samples)

    def _log_means(self, quantities: Quantities, wanted: Array, log_factor: LogFactor) -> Array:
        """Return log E[u] of each `wanted` entry of (B, m), or NaN if there is no peak."""
        row, index = np.nonzero(wanted)
        if not len(row):
            return np.empty(0)
        integrand = _Integrand(self.posterior, quantities, self.samples[row], index, log_factor)
        found = climb(integrand, self.theta[row], maxiter=_MOST_STEPS)
        numerator = _log_integral(integrand, found.theta, np.arange(len(row)))
        return np.where(
            found.status == Status.CONVERGED, numerator - self._denominator[row], np.nan
        )

    def _at_mode(self, quantities: Quantities) -> tuple[Array, Array]:
        """Return each link (B, m) and its standard deviation to first order; 0 if it is certain."""
        link, gradient = quantities.gradient(self.layout, self.theta)
        variance = ((gradient @ self.cov) * gradient).sum(axis=2)
        return link, np.where(np.isinf(link), 0.0, np.sqrt(variance))

    def _under(self, quantities: Quantities, loss: Asymmetric, wanted: Array) -> Array:
        """Return the estimates (B, m) under a loss. Those not `wanted` stay as at the mode."""
        found = quantities.natural(self._at_mode(quantities)[0]).copy()
        found[wanted] = loss._invert(self._log_means(quantities, wanted, partial(_of_loss, loss)))
        return found

    def _cumulants(self, quantities: Quantities) -> tuple[Array, Array, Array]:
        """Return the mean, the standard deviation and the skewness of each link, each (B, m)."""
        if self._last is not None and self._last[0] is quantities:
            return self._last[1]
        link, spread = self._at_mode(quantities)
        uncertain = spread > 0
        centre = link[uncertain]
        generating = np.zeros((len(_TILTS), *link.shape))
        for found, tilt in zip(generating, _TILTS, strict=True):

            def tilted(_: Any, at: Array, problems: Array, tilt: float = tilt) -> Any:
                rate = tilt / spread[uncertain][problems]
                return rate * (at - centre[problems]), rate, 0.0 * rate

            found[uncertain] = self._log_means(quantities, uncertain, tilted)
        first, second, third = np.tensordot(_TO_CUMULANTS, generating, 1)
        skewness = np.where(uncertain, third / second**1.5, 0.0)
        self._last = quantities, (link + spread * first, spread * np.sqrt(second), skewness)
        return self._last[1]

    def _quantiles(self, quantities: Quantities, scores: Any) -> Array:
        """Return the values at normal scores, by Cornish and Fisher's expansion made monotone."""
        mean, spread, skewness = self._cumulants(quantities)
        shifted = scores - skewness / 6
        return quantities.natural(mean + spread * shifted * exprel(skewness / 3 * shifted))

    @np.errstate(all="ignore")
    def estimate(self, quantities: Quantities, loss: Loss) -> tuple[Array, Array, Array]:
        link, deviation = self._at_mode(quantities)
        lowest, highest = quantities.ends()
        uncertain = deviation > 0
        positive = uncertain & (lowest >= 0) & (quantities.natural(link) > 0)
        mean = self._under(quantities, GeneralEntropy(-1), positive)
        root_mean_square = self._under(quantities, GeneralEntropy(-2), positive)
        spread = np.sqrt(np.maximum((root_mean_square - mean) * (root_mean_square + mean), 0.0))
        if (lowest < 0).any():
            # Such a quantity is its own link.
            mean, spread = np.where(lowest < 0, self._cumulants(quantities)[:2], [mean, spread])
        if isinstance(loss, Asymmetric):
            estimate = self._under(quantities, loss, uncertain)
        else:
            estimate = mean if isinstance(loss, Expectation) else self._quantiles(quantities, 0.0)
        broken = ~((estimate >= lowest) & (estimate <= highest))
        return np.where(broken, np.nan, estimate), spread, broken

    @np.errstate(all="ignore")
    def interval(self, quantities: Quantities, alpha: float, kind: str) -> Array:
        scores = ndtri(np.clip(tail_probabilities(alpha, kind), 1e-15, 1 - 1e-15))
        return shortest(np.moveaxis(self._quantiles(quantities, scores[..., None, None]), 1, -1))

    @np.errstate(all="ignore")
    def outline(self) -> tuple[Array, Array, Array]:
        mean = self._cumulants(Parameters.of(self.layout))[0]
        return self.layout.from_linear(mean)[0], self.cov[0], self.theta[:1]

    @np.errstate(all="ignore")
    def troubles(self) -> list[tuple[Array, str]]:
        parameters = Parameters.of(self.layout)
        link, deviation = self._at_mode(parameters)
        mean, _, skewness = self._cumulants(parameters)
        near_normal = (np.abs(skewness) <= _MOST_SKEWNESS) & (np.abs(mean - link) <= deviation)
        walled = np.zeros(len(link), bool)
        for i in self.posterior.prior.others:
            room = np.abs(link[:, i, None] - self.posterior.prior.support(i)).min(axis=1)
            walled |= room < _CLEAR_OF_WALLS * deviation[:, i]
        verdict = f"so {self.name} cannot be trusted. Use method='emcee'."
        return [
            (~near_normal.all(axis=1), f"The posterior is far from normal, {verdict}"),
            (walled, f"The posterior reaches the end of a prior's range, {verdict}"),
        ]


@np.errstate(all="ignore")
def tierney_kadane_refusals(posterior: Posterior) -> list[tuple[Array, str]]:
    """Return the reason why a sample may have no approximation, with the samples that it fits."""
    reason = (
        "method='tierney-kadane' needs a posterior with a smooth peak, and this one is highest at "
        "the end of a prior's range or along a ridge. Use method='emcee'."
    )
    return [(posterior.mode.status != Status.CONVERGED, reason)]


def tierney_kadane(posterior: Posterior, samples: Array) -> Ratios:
    """Find each sample's mode to full precision, since the determinant there must match."""
    theta = climb(posterior, posterior.mode.theta[samples], samples).theta
    cov = invert(-posterior.derivatives(theta, samples)[2])
    return Ratios(posterior.layout, theta, cov, posterior, samples)
