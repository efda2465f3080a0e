"""Links: how a public parameter follows from its linear predictor, which is unbounded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from burrmodels._types import Array
from burrmodels.parallel import Constant


@dataclass(frozen=True)
class Link(Constant):
    """`natural` and its inverse `linear`; `natural`'s `slope`; and `bend`, its log's derivative."""

    name: str
    #: What a valid value is, for messages.
    range: str
    natural: Callable[[Any], Any]
    linear: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    bend: Callable[[Any], Any]

    @cached_property
    def least(self) -> float:
        """The lower end of the parameter's range, which is open."""
        return float(self.natural(-np.inf))

    @cached_property
    def most(self) -> float:
        """The upper end."""
        return float(self.natural(np.inf))


IDENTITY = Link("identity", "finite", np.positive, np.positive, np.ones_like, np.zeros_like)
LOG = Link("log", "positive, finite", np.exp, np.log, np.exp, np.ones_like)
LOGIT = Link(
    "logit",
    "positive, less than 1",
    expit,
    logit,
    lambda x: expit(x) * expit(-x),
    lambda x: -np.tanh(x / 2),
)


class Links:
    """One link for each parameter, applied along the last axis, or to the parameters `at`."""

    def __init__(self, links: Sequence[Link]):
        self.each = tuple(links)
        self._masks = {
            link: np.array([other is link for other in links]) for link in dict.fromkeys(links)
        }

    @np.errstate(all="ignore")
    def apply(self, function: str, x: Array, at: Any = slice(None)) -> Array:
        """Return each link's "natural", "linear", "slope" or "bend" of `x`."""
        found = x
        for link, mask in self._masks.items():
            found = np.where(mask[at], getattr(link, function)(x), found)
        return found
