"""Loss functions, each of which turns a posterior into an estimate."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array


class Loss(ABC):
    """A way to turn a posterior into an estimate."""

    @abstractmethod
    def _from_draws(self, g: Array, weights: Array) -> Array:
        """Reduce the last axis."""


class Expectation(Loss):
    """A loss whose Bayes estimate of g is u⁻¹(E[u(g)]), for some function u."""

    @abstractmethod
    def _log_terms(self, g: Array) -> Array:
        """Return log |u(g)|."""

    @abstractmethod
    def _from_expansion(self, g: Array, shift: Array, variance: Array) -> Array:
        """Use a second-order expansion about `g`, given E[g] - g and the variance."""


class Asymmetric(Expectation):
    """A loss with a positive u, which is averaged on the log scale so that it cannot overflow."""

    @abstractmethod
    def _invert(self, log_mean: Array) -> Array:
        """Return the estimate, given log E[u(g)]."""

    @abstractmethod
    def _bends(self, g: Array) -> tuple[Any, Any]:
        """Return u' / u and u'' / u."""

    def _from_draws(self, g: Array, weights: Array) -> Array:
        terms = self._log_terms(g) + np.log(weights)
        top = np.clip(terms.max(axis=-1), -1e300, 1e300)
        return self._invert(top + np.log(np.exp(terms - top[..., None]).sum(axis=-1)))

    def _from_expansion(self, g: Array, shift: Array, variance: Array) -> Array:
        first, second = self._bends(g)
        estimate = self._invert(
            self._log_terms(g) + np.log1p(first * shift + second * variance / 2)
        )
        return np.where(variance == 0, g, estimate)


def _check_nonzero(loss: Loss, name: str) -> None:
    value = getattr(loss, name)
    if not (isinstance(value, numbers.Real) and np.isfinite(float(value)) and value != 0):
        raise ValueError(
            f"{type(loss).__name__}: {name} is {value!r}. Give a finite number other than 0."
        )


@dataclass(frozen=True)
class SquaredError(Expectation):
    """Squared-error loss, whose estimate is the posterior mean.

    Examples
    --------
    >>> from burrmodels import Gamma, Lomax, SquaredError
    >>> post = Lomax([1.0, 3.0], fixed={"scale": 1}).fit_bayes({"k": Gamma(2, 1)}, method="exact")
    >>> post.estimate(SquaredError()).round(4).to_dict()
    {'k': 1.2989}
    """

    def _log_terms(self, g: Array) -> Array:
        return np.log(np.abs(g))

    def _from_draws(self, g: Array, weights: Array) -> Array:
        # Centring keeps a constant, such as reliability at time 0, exactly what it is.
        # The centre must be a likely value: one from a far tail would swamp the rest.
        likeliest = np.broadcast_to(np.argmax(weights, axis=-1)[..., None], (*g.shape[:-1], 1))
        centre = np.take_along_axis(g, likeliest, axis=-1)
        centre = np.where(np.isfinite(centre), centre, 0.0)
        return centre[..., 0] + ((g - centre) * weights).sum(axis=-1)

    def _from_expansion(self, g: Array, shift: Array, variance: Array) -> Array:
        return g + shift


@dataclass(frozen=True)
class AbsoluteError(Loss):
    """Absolute-error loss, whose estimate is the posterior median.

    Examples
    --------
    >>> from burrmodels import AbsoluteError, Gamma, Lomax
    >>> post = Lomax([1.0, 3.0], fixed={"scale": 1}).fit_bayes({"k": Gamma(2, 1)}, method="exact")
    >>> post.estimate(AbsoluteError()).round(4).to_dict()
    {'k': 1.1924}
    """

    def _from_draws(self, g: Array, weights: Array) -> Array:
        order = np.argsort(g)
        g, weights = (np.take_along_axis(x, order, -1) for x in np.broadcast_arrays(g, weights))
        levels = np.cumsum(weights, axis=-1) - weights / 2
        medians = [np.interp(0.5, levels[at], g[at]) for at in np.ndindex(g.shape[:-1])]
        return np.reshape(medians, g.shape[:-1])


@dataclass(frozen=True)
class Linex(Asymmetric):
    """LINEX loss, whose estimate is -log E[exp(-h g)] / h.

    Parameters
    ----------
    h : float
        Positive if overestimating costs more than underestimating. It has the units of 1 / g.

    Examples
    --------
    >>> from burrmodels import Gamma, Linex, Lomax
    >>> post = Lomax([1.0, 3.0], fixed={"scale": 1}).fit_bayes({"k": Gamma(2, 1)}, method="exact")
    >>> post.estimate(Linex(1)).round(4).to_dict()
    {'k': 1.1248}
    """

    h: float

    def __post_init__(self) -> None:
        _check_nonzero(self, "h")

    def _log_terms(self, g: Array) -> Array:
        return -self.h * g

    def _invert(self, log_mean: Array) -> Array:
        return -log_mean / self.h

    def _bends(self, g: Array) -> tuple[Any, Any]:
        return -self.h, self.h**2


@dataclass(frozen=True)
class GeneralEntropy(Asymmetric):
    """General-entropy loss for a positive quantity, whose estimate is E[g^-a]^(-1/a).

    Parameters
    ----------
    a : float
        Positive if overestimating costs more. At -1 the estimate is the posterior mean.

    Examples
    --------
    >>> from burrmodels import Gamma, GeneralEntropy, Lomax
    >>> post = Lomax([1.0, 3.0], fixed={"scale": 1}).fit_bayes({"k": Gamma(2, 1)}, method="exact")
    >>> post.estimate(GeneralEntropy(1)).round(4).to_dict()
    {'k': 0.9742}
    """

    a: float

    def __post_init__(self) -> None:
        _check_nonzero(self, "a")

    def _log_terms(self, g: Array) -> Array:
        return -self.a * np.log(g)

    def _invert(self, log_mean: Array) -> Array:
        return np.exp(-log_mean / self.a)

    def _bends(self, g: Array) -> tuple[Any, Any]:
        return -self.a / g, self.a * (self.a + 1) / g**2


def read_loss(loss: Any) -> Loss:
    """Return the loss that the argument stands for."""
    if loss is not None and not isinstance(loss, Loss):
        raise ValueError(
            f"loss is {loss!r}. Give SquaredError(), AbsoluteError(), Linex(h) or "
            "GeneralEntropy(a)."
        )
    return SquaredError() if loss is None else loss
