"""The density that samplers walk on: straightened, and with conjugate parameters split off."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.bayes.posterior import Posterior
from burrmodels.families.base import HazardPower


def log_gamma(shape: Array, size: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Draw logarithms of unit-rate gamma variates, which cannot underflow at a small shape."""
    if (shape >= 1).all():
        return np.log(rng.standard_gamma(shape, size))
    return np.log(rng.standard_gamma(shape + 1.0, size)) - rng.standard_exponential(size) / shape


class Target:
    """A posterior in coordinates `x`: `theta`, with a quantile among the failures for the scale.

    That shear has Jacobian 1 and straightens the ridge between k and the scale.

    With a gamma prior, the power k or `phi` may enter the likelihood only as
    R + A log k + M log phi - k (1 + phi) E, where R and E depend on the other parameters.
    `power` and `phi` are then their positions, and else None. Where there is no scale to
    straighten, k is `collapsed`: it is integrated out, and drawn afterwards.
    """

    def __init__(self, posterior: Posterior, power: bool = False, phi: bool = False):
        self.posterior, self.layout = posterior, posterior.layout
        likelihood, law, gammas = (
            posterior.likelihood,
            self.layout.family.law,
            posterior.prior.gammas,
        )
        rows = likelihood.rows
        self._forward = isinstance(law, HazardPower) and set(likelihood.terms) <= {"timed", "entry"}
        backward = law.power < 0 and not (rows.koziol_green or "entry" in likelihood.terms)
        backward = backward and bool((rows.exact | (rows.lower == 0) | (rows.count == 0)).all())
        self.power = gammas.get(law.shapes[0]) if power and (self._forward or backward) else None
        self.phi = gammas.get("phi") if phi else None
        self._base = law.base if isinstance(law, HazardPower) and self.power is not None else law
        self.collapsed = self.power is not None and self.layout.constant is None
        drawn = (self.phi, self.power if self.collapsed else None)
        #: The positions that proposals move.
        self.walked = [i for i in range(self.layout.size) if i not in drawn]

    def _shear(self, point: Array, lanes: Array) -> Array | float:
        layout = self.layout
        if layout.constant is None:
            return 0.0
        log_c, *shapes = layout.unpack(point)[: 1 + len(layout.family.law.shapes)]
        w = layout.family.law.inverse(self.posterior.moments.log_hazard[lanes], *shapes)
        shear = np.zeros_like(point)
        shear[:, layout.location] = w * np.exp(-log_c) * layout.constant
        return shear

    def to_theta(self, x: Array, lanes: Array) -> Array:
        """Return `theta` at `x`."""
        return x - self._shear(x, lanes)

    def from_theta(self, theta: Array, lanes: Array) -> Array:
        """Return `x` at `theta`."""
        return theta + self._shear(theta, lanes)

    def power_shape(self, lanes: Array) -> Array:
        """Return the shape of the power's gamma conditional."""
        return self.posterior.prior.shape[self.power] + self.posterior.likelihood.densities[lanes]

    def phi_shape(self, lanes: Array) -> Array:
        """Return the shape of phi's gamma conditional."""
        return (
            self.posterior.prior.shape[self.phi]
            + np.asarray(self.posterior.likelihood.censored)[lanes]
        )

    def split(self, theta: Array, lanes: Array) -> tuple[Array, Array]:
        """Return R, with the other parameters' priors added, and E."""
        posterior, layout = self.posterior, self.layout
        if self.power is None and self.phi is None:
            return posterior.value(theta, lanes), np.zeros(len(theta))
        bare = theta.copy()
        for position in (self.power, self.phi):
            if position is not None:
                bare[:, position] = 0.0
        if self.power is not None and not self._forward:
            rest, exposure = self._split_backward(bare, lanes)
        else:
            rest, exposure = posterior.likelihood.hazard_sums(self._base, bare, lanes)
            if layout.koziol_green and self.phi is None:
                exposure = exposure * (1.0 + np.exp(np.ravel(layout.log(theta, "phi"))))
        return rest + posterior.prior.value(bare, lanes), exposure

    def _split_backward(self, bare: Array, lanes: Array) -> tuple[Array, Array]:
        """Where F is the power, two values of the likelihood settle R and E."""
        likelihood, count = self.posterior.likelihood, self.posterior.likelihood.densities[lanes]
        log_k = self.posterior.mode.theta[lanes, self.power]
        values = []
        for step in (0.0, np.log(2.0)):
            point = bare.copy()
            point[:, self.power] = log_k + step
            values.append(likelihood.value(point, lanes) - count * (log_k + step))
        return 2.0 * values[0] - values[1], (values[0] - values[1]) * np.exp(-log_k)

    def _speed(self, x: Array) -> Array | float:
        return 1.0 if self.phi is None else 1.0 + np.exp(x[:, self.phi])

    def power_rate(self, x: Array, exposure: Array) -> Array:
        """Return the rate of the power's gamma conditional."""
        return self.posterior.prior.rate[self.power] + self._speed(x) * exposure

    def phi_rate(self, x: Array, exposure: Array) -> Array:
        """Return the rate of phi's gamma conditional."""
        power = 1.0 if self.power is None else np.exp(x[:, self.power])
        return self.posterior.prior.rate[self.phi] + power * exposure

    def height(self, x: Array, lanes: Array, rest: Array, exposure: Array) -> Array:
        """Return the log density of the walked coordinates, given `split`."""
        if self.power is None:
            return rest - self._speed(x) * exposure
        shape, rate = self.power_shape(lanes), self.power_rate(x, exposure)
        if self.collapsed:
            return rest - shape * np.log(rate)
        return rest + shape * x[:, self.power] - rate * np.exp(x[:, self.power])

    @np.errstate(all="ignore")
    def density(self, x: Array, lanes: Array) -> tuple[Array, Array]:
        """Return the log density, -inf where it cannot be computed, and E."""
        rest, exposure = self.split(self.to_theta(x, lanes), lanes)
        height = self.height(x, lanes, rest, exposure)
        return np.where(height < np.inf, height, -np.inf), exposure
