"""What the search asks of a likelihood that can be infinite."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.total import Likelihood


class Irregular(Objective):
    """The `likelihood` with its spikes walled off. At every regular peak the two are the same."""

    #: What an error says where there is no regular peak, with the remedy.
    no_peak: str

    def __init__(self, likelihood: Likelihood):
        self.likelihood = likelihood
        self.layout = likelihood.layout

    @abstractmethod
    def starts(self, samples: Array) -> tuple[Array, Array]:
        """Return the sample (b,) of each start for these samples, and the starts (b, p)."""

    @abstractmethod
    def is_lost(self, theta: Array, samples: Array) -> Array:
        """Say which ascents are so far up a spike that they will not come back."""

    @abstractmethod
    def is_regular(self, theta: Array, samples: Array) -> Array:
        """Say which of the points at which ascents ended may be estimates."""

    def can_vanish(self) -> Array:
        """Say where the limit without the irregular part is itself a local maximum."""
        return np.zeros(self.likelihood.rows.batch, bool)

    def damped(self) -> Objective:
        """Return the likelihood with its spikes flattened, so that a sampler can find its mass."""
        return self

    def in_order(self, theta: Array) -> Array:
        """Return the same laws, under the labels that users see."""
        return theta
