"""What the plots ask of a result. They lie below the results, and know them only so."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd

from burrmodels._types import Array
from burrmodels.bayes.answers import Draws
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.layout import Layout
from burrmodels.problem.problem import Problem
from burrmodels.quantities.base import Quantities


class Fitted(Protocol):
    """Any result. `results/tables.py` describes these members."""

    params: pd.Series
    converged: bool
    _problem: Problem

    @property
    def _source_frame(self) -> pd.DataFrame | None: ...

    @property
    def _law_name(self) -> str: ...

    def _figures(self) -> tuple[str, pd.Series]: ...

    def _law(self) -> tuple[Layout, Array]: ...

    def _estimate(self, quantities: Quantities) -> Array: ...

    def _band(
        self, quantities: Quantities, index: pd.Index, alpha: float, options: Mapping
    ) -> pd.DataFrame: ...


class Maximum(Fitted, Protocol):
    """The result of maximum likelihood."""

    llf: float
    _fit: Fit

    def profile(self, name: str, values: Any = None) -> pd.DataFrame: ...

    def _design_effect(self, name: str) -> float: ...

    def _require_supremum(self, what: str) -> None: ...


class Sampled(Fitted, Protocol):
    """A posterior with draws."""

    method: str

    @property
    def draws(self) -> pd.DataFrame: ...

    def conf_int(self, alpha: float) -> pd.DataFrame: ...

    def _points(self, member: str, chains: bool = False) -> Draws: ...

    def _evenly(self, member: str, count: int) -> Array: ...
