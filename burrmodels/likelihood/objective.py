"""What the optimiser, the profile and the covariances ask of the function that is maximised."""

from __future__ import annotations

from abc import ABC, abstractmethod

from burrmodels._types import Array
from burrmodels.parameters.layout import Layout


class Objective(ABC):
    """A function of `theta` for each sample of a batch: a log-likelihood, or a log posterior.

    In each method `theta` is (B, p), and `samples` (B,) says which sample each of its rows belongs
    to. Without it, row i belongs to sample i, or all belong to the only one.
    """

    layout: Layout

    @abstractmethod
    def value(self, theta: Array, samples: Array | None = None) -> Array:
        """Return the values (B,), which are -inf where they cannot be computed."""

    @abstractmethod
    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        """Return the values, the gradients (B, p) and the Hessians (B, p, p)."""
