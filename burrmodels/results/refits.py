"""What the bootstrap and the goodness-of-fit test return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.censoring.inputs import check_alpha
from burrmodels.inference.simulation import percentiles


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResults:
    """The estimates from bootstrap refits. It unpacks to statsmodels' ``mean, std, params``.

    Attributes
    ----------
    params : DataFrame
        One row for each refit that gave an estimate. At a limit some entries are 0 or inf.
    failed, at_limit : int
        How many refits gave no estimate, and how many were at a limit.
    """

    params: pd.DataFrame
    failed: int
    at_limit: int

    @property
    def bse(self) -> pd.Series:
        """The standard deviations; inf for a parameter that ran off in some refit."""
        finite = np.isfinite(self.params)
        return self.params.where(finite).std().where(finite.all(), np.inf)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return percentile intervals."""
        ends = percentiles(self.params.to_numpy(), check_alpha(alpha))
        return pd.DataFrame(ends.T, self.params.columns)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.params.mean(), self.bse, self.params))

    def __repr__(self) -> str:
        refits = len(self.params) + self.failed
        return (
            f"<BootstrapResults: {refits} refits, {self.failed} failed, {self.at_limit} at a limit>"
        )


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of the fitted law against the nonparametric estimate.

    Attributes
    ----------
    name : str
        "ks", "cvm" or "ad".
    statistic, pvalue : float
        The distance, and the share of simulated samples, refitted, that were as far.
    replications, failed, at_limit : int
        How many samples were simulated, gave no estimate, and were fitted at a limit.
    """

    name: str
    statistic: float
    pvalue: float
    replications: int
    failed: int
    at_limit: int
