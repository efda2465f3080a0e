"""What the bootstrap and the goodness-of-fit test return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.censoring.inputs import check_alpha, read_count
from burrmodels.exceptions import warn
from burrmodels.questions.refits import percentiles
from burrmodels.sizes import MAX_REPLICATIONS, check_size


def read_replications(replications: Any, minimum: int = 1) -> int:
    """Read a number of refits or of draws."""
    count = read_count("replications", replications, minimum)
    check_size("replications", count, MAX_REPLICATIONS, "A few thousand are enough.")
    return count


def check_resolution(replications: int, alpha: float) -> None:
    """Warn if not even the most extreme refit is as far out as an interval's end should be."""
    if (replications + 1) * alpha < 2 - 1e-9:
        warn(
            f"{replications} replications cannot place the ends for alpha={alpha:g}, so the "
            f"interval is too short. Raise replications to at least {np.ceil(2 / alpha):.0f}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResults:
    """The estimates from bootstrap refits. It unpacks to statsmodels' ``mean, std, params``.

    Attributes
    ----------
    params : DataFrame
        One row for each refit that gave an estimate. At a limit some entries are 0 or inf.
    failed, at_limit : int
        How many refits gave no estimate, and how many were at a limit.

    Examples
    --------
    >>> from burrmodels import Weibull, datasets
    >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
    >>> refits = res.bootstrap(199, seed=1)
    >>> refits.params.shape, round(float(refits.bse["scale"]), 2)
    ((199, 2), 0.04)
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
        """Return percentile intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One minus their level. It warns if there are too few refits to place the ends.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower end in column 0 and the upper in column 1.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.bootstrap(999, seed=1).conf_int().loc["scale"].round(1).tolist()
        [0.8, 1.0]
        """
        check_resolution(len(self.params), check_alpha(alpha))
        ends = percentiles(self.params.to_numpy(), alpha)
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
    """A test of the fitted law against the nonparametric estimate, or against one law fewer.

    Attributes
    ----------
    name : str
        "ks", "cvm", "ad", "chi2" or "likelihood ratio".
    statistic, pvalue : float
        The distance, and the share of simulated samples, refitted, that were as far.
    replications, failed, at_limit : int
        How many samples were simulated, gave no estimate, and were fitted at a limit.

    Examples
    --------
    >>> from burrmodels import Weibull, datasets
    >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
    >>> test = res.goodness_of_fit("ks", replications=199, seed=1)
    >>> test.name, round(test.statistic, 3), test.pvalue > 0.05
    ('ks', 0.109, True)
    """

    name: str
    statistic: float
    pvalue: float
    replications: int
    failed: int
    at_limit: int


@dataclass(frozen=True)
class ChiSquared(GoodnessOfFit):
    """Pearson's test of a fit to counts in bands, from ``goodness_of_fit("chi2")``.

    It has the attributes of `GoodnessOfFit` too. Nothing is simulated, so `replications` is 0.

    Attributes
    ----------
    df : int
        The bands, less one for each group of like units and one for each free parameter.
    table : DataFrame
        Each band's `lower` and `upper` end, and its `observed` and `expected` count.

    Examples
    --------
    >>> from burrmodels import Inspection, Weibull
    >>> plan = Inspection(100, times=[1, 2, 3, 4], counts=[12, 30, 26, 20])
    >>> test = Weibull([], censoring=plan).fit().goodness_of_fit("chi2")
    >>> round(test.statistic, 2), test.df, round(test.pvalue, 2)
    (0.43, 2, 0.81)
    >>> test.table["expected"].round(1).tolist()
    [12.3, 28.5, 28.5, 18.5, 12.3]
    """

    df: int
    table: pd.DataFrame = field(repr=False, compare=False)
