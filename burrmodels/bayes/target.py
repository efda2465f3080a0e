"""The density that samplers walk on: straightened, and with conjugate parameters split off."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.posterior import Posterior
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.point import Designs

# With more kinds of unit than this, the ridge is straightened at the mean covariates alone.
_MOST_KINDS = 50


def log_gamma(shape: Array, size: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Draw logarithms of unit-rate gamma variates, which cannot underflow at a small shape."""
    if (shape >= 1).all():
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1.0, size)) - rng.standard_exponential(size) / shape


class Multiplier(NamedTuple):
    """A parameter p that enters the likelihood only as events × log p - (base + p) × E."""

    position: int
    base: float
    events: Array


class Target:
    """A posterior in coordinates `x`: `theta`, with a quantile among the failures for the scale.

    That shear has Jacobian 1 and straightens the ridge between k and the scale.

    With a gamma prior, a multiplier has a gamma conditional. The likelihood is then
    R + Σ events × log p - E Π (base + p), where R and E depend on the other parameters. The
    `power` k can be one, and so can a censor's parameter, which is then never walked. Where there
    is no scale to straighten, k is `collapsed`: it is integrated out, and drawn afterwards.
    """

    def __init__(self, posterior: Posterior, power: bool = False, censor: bool = False):
        self.posterior = posterior
        self.layout = posterior.layout
        likelihood = posterior.likelihood
        layout = self.layout
        gammas = posterior.prior.gammas
        law = layout.family.law
        rows = likelihood.rows
        multiplied = law.multiplier in law.shapes
        self._forward = layout.plain and multiplied and likelihood.only_timed
        backward = law.power < 0 and layout.plain and not layout.parts and rows.until is None
        backward = backward and "entry" not in likelihood.terms
        backward = backward and bool((rows.exact | (rows.lower == 0) | (rows.count == 0)).all())
        self.power: Multiplier | None = None
        if power and (self._forward or backward) and law.shapes[0] in gammas:
            self.power = Multiplier(gammas[law.shapes[0]], 0.0, likelihood.counts[0])
        self.drawn: list[Multiplier] = []
        censor = censor and not layout.labels
        if censor and layout.censor is not None and layout.censor.multiplier in gammas:
            self.drawn.append(
                Multiplier(gammas[layout.censor.multiplier], 1.0, likelihood.counts[1])
            )
        self.multipliers = [*([self.power] if self.power else []), *self.drawn]
        self.collapsed = self.power is not None and layout.constant is None
        still = [each.position for each in (self.multipliers if self.collapsed else self.drawn)]
        #: The positions that proposals move.
        self.walked = [i for i in range(layout.size) if i not in still]
        self._sums = likelihood
        if self.power is not None and multiplied:
            # With k at 1 the base law is the same, and costs less.
            self._sums = likelihood.with_layout(layout.with_law(law.unmultiplied()))
        self._kinds, self._projection = _shear_rows(likelihood.stacked)

    def _shear(self, point: Array, sample_of: Array) -> Array | float:
        layout = self.layout
        if layout.constant is None:
            return 0.0
        life = layout.stacked.at(point, self._kinds).plain
        w = life.law.inverse(self.posterior.moments.log_hazard[sample_of], *life.shapes)
        shear = np.zeros_like(point)
        shear[:, layout.location] = (
            w / life.c + np.zeros(len(self._projection))
        ) @ self._projection
        return shear

    def to_theta(self, x: Array, sample_of: Array) -> Array:
        """Return `theta` at `x`."""
        return x - self._shear(x, sample_of)

    def from_theta(self, theta: Array, sample_of: Array) -> Array:
        """Return `x` at `theta`."""
        return theta + self._shear(theta, sample_of)

    def shape(self, multiplier: Multiplier, sample_of: Array) -> Array:
        """Return the shape of a multiplier's gamma conditional."""
        return self.posterior.prior.shape[multiplier.position] + multiplier.events[sample_of]

    def rate(self, multiplier: Multiplier, x: Array, exposure: Array) -> Array:
        """Return the rate of a multiplier's gamma conditional."""
        for other in self.multipliers:
            if other is not multiplier:
                exposure = exposure * (other.base + np.exp(x[:, other.position]))
        return self.posterior.prior.rate[multiplier.position] + exposure

    def split(self, theta: Array, sample_of: Array) -> tuple[Array, Array]:
        """Return R, with the other parameters' priors added, and E."""
        posterior = self.posterior
        layout = self.layout
        if not self.multipliers:
            return posterior.value(theta, sample_of), np.zeros(len(theta))
        bare = theta.copy()
        for each in self.multipliers:
            bare[:, each.position] = 0.0
        if self.power is not None and not self._forward:
            rest, exposure = self._split_backward(self.power, bare, sample_of)
        else:
            rest, exposure = self._sums.hazard_sums(bare, sample_of)
        if layout.censor is not None and not self.drawn:
            # The censor's parameter is walked, so it belongs to R and E.
            own = layout.typical(theta, str(layout.censor.multiplier))[:, 0]
            rest = rest + posterior.likelihood.counts[1][sample_of] * own
            exposure = exposure * (1.0 + np.exp(own))
        return rest + posterior.prior.value(bare, sample_of), exposure

    def _split_backward(
        self, power: Multiplier, bare: Array, sample_of: Array
    ) -> tuple[Array, Array]:
        """Where F is the power, two values of the likelihood settle R and E."""
        log_k = self.posterior.mode.theta[sample_of, power.position]
        values = []
        for step in (0.0, np.log(2.0)):
            point = bare.copy()
            point[:, power.position] = log_k + step
            value = self.posterior.likelihood.value(point, sample_of)
            values.append(value - power.events[sample_of] * (log_k + step))
        return 2.0 * values[0] - values[1], (values[0] - values[1]) * np.exp(-log_k)

    def height(self, x: Array, sample_of: Array, rest: Array, exposure: Array) -> Array:
        """Return the log density of the walked coordinates, given `split`."""
        if self.power is None:
            for each in self.drawn:
                exposure = exposure * (each.base + np.exp(x[:, each.position]))
            return rest - exposure
        shape = self.shape(self.power, sample_of)
        rate = self.rate(self.power, x, exposure)
        if self.collapsed:
            return rest - shape * np.log(rate)
        log_k = x[:, self.power.position]
        return rest + shape * log_k - rate * np.exp(log_k)

    @np.errstate(all="ignore")
    def density(self, x: Array, sample_of: Array) -> tuple[Array, Array, Array]:
        """Return the log density, -inf where it cannot be computed, and `split`."""
        rest, exposure = self.split(self.to_theta(x, sample_of), sample_of)
        height = self.height(x, sample_of, rest, exposure)
        return np.where(height < np.inf, height, -np.inf), rest, exposure

    @np.errstate(all="ignore")
    def density_and_gradient(self, x: Array, sample_of: Array) -> tuple[Array, Array]:
        """Return the log density and its gradient in `x`, if no parameter is split off."""
        posterior = self.posterior
        layout = self.layout
        theta = self.to_theta(x, sample_of)
        value, gradient = posterior.likelihood.gradient(theta, sample_of)
        value = value + posterior.prior.value(theta, sample_of)
        gradient += posterior.prior.slopes(theta, sample_of)[0] @ posterior.prior.forms
        if layout.constant is not None:
            # The shear is a quantile less the location, so it moves with the shapes as that does.
            at = layout.stacked.at(x, self._kinds, jets=True)
            quantile = at.plain.log_time(posterior.moments.log_hazard[sample_of])
            by_shapes = at.spread(quantile + np.zeros((len(x), len(self._projection))))
            by_shapes[..., layout.location] = 0.0
            pull = gradient[:, layout.location] @ self._projection.T
            gradient -= np.einsum("bk,bkp->bp", pull, by_shapes)
        return np.where(value < np.inf, value, -np.inf), gradient

    def loglikes(self, theta: Array, sample: int, rest: Array, exposure: Any) -> Array:
        """Return the log-likelihoods of one sample's draws from their `split`, without the rows."""
        bare = theta.copy()
        for each in self.multipliers:
            rest = rest + each.events[sample] * theta[:, each.position]
            exposure = exposure * (each.base + np.exp(theta[:, each.position]))
            bare[:, each.position] = 0.0
        return rest - exposure - self.posterior.prior.value(bare, np.full(len(theta), sample))


def _shear_rows(likelihood: Likelihood) -> tuple[Designs, Array]:
    """Return designs of a few kinds of unit, and the matrix that takes their shifts to `theta`."""
    layout = likelihood.layout
    exog = likelihood.rows.exog
    if exog is None or layout.constant is None:
        return likelihood.designs, np.ones((1, 1))
    if layout.shapes_vary and likelihood.design is not None:
        shapes = [j for k, own in layout.columns.roles.items() if k != SCALE for j in own.values()]
        _, first, kind = np.unique(exog[:, shapes], axis=0, return_index=True, return_inverse=True)
        if len(first) <= _MOST_KINDS:
            belongs = kind.reshape(1, -1) == np.arange(len(first))[:, None]
            return layout.designs(exog[first]), belongs @ np.linalg.pinv(likelihood.design).T
    return layout.designs(exog.mean(axis=0, keepdims=True)), layout.constant[None]
