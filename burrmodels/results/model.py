"""What a result is told of the model that made it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.problem.problem import Problem


class Model(Protocol):
    """The public members of a model that results and statsmodels use."""

    data: Any
    endog: Array
    exog: Array | None
    df_model: int
    df_resid: float
    k_constant: int

    def score_obs(self, params: Any) -> Array:
        """Return each row's score."""

    def hessian(self, params: Any) -> Array:
        """Return the Hessian of the log-likelihood."""


@dataclass(frozen=True, eq=False)
class Origin:
    """A model, the problem that it poses, and a way to make the model of another family's."""

    model: Model
    problem: Problem
    model_for: Callable[[Problem], Origin]
    #: The frame that a formula was given. It is not stored.
    frame: pd.DataFrame | None = None

    def stored(self) -> storage.Tagged:
        """Return the model as it is stored."""
        return storage.Tagged("model", (storage.class_name(type(self.model)), self.problem.state()))
