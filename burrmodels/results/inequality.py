"""The measures of inequality that every result gives."""

from __future__ import annotations

from typing import Any

import pandas as pd

from burrmodels.results.tables import Tables


def _refused(options: dict[str, Any]) -> tuple[Any, Any]:
    """Return the other tables' `given` and `average`, so that they are refused with the reason."""
    return options.pop("given", None), options.pop("average", False)


class Inequality(Tables):
    """Both raise a ValueError where the fitted law has no mean."""

    def gini(
        self,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return Gini's coefficient: half the mean difference of two values, over their mean.

        With covariates, it is that among units which share them.

        Parameters
        ----------
        exog, offset, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each row of `exog`.

        Raises
        ------
        ValueError
            If the fitted law has no mean.

        Examples
        --------
        >>> from burrmodels import LogLogistic
        >>> res = LogLogistic([1.0, 2.0, 3.0], fixed={"c": 4}).fit()
        >>> res.gini(method="wald")["estimate"].round(6).item()
        0.25
        """
        asked = self._ask(options, "gini", None, exog, offset, *_refused(options))
        return self._frame(*asked, alpha, method, side, options)

    def lorenz(
        self,
        p: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the share of the total that the least share `p` of the units holds.

        Parameters
        ----------
        p : float or array_like
            The shares of the units, from 0 to 1, such as 0.4 for the poorest 40%.
        exog, offset, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each share and row of `exog`.

        Raises
        ------
        ValueError
            If the fitted law has no mean.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> res = Exponential([1.0, 2.0, 3.0]).fit()
        >>> res.lorenz(0.5, method="wald")["estimate"].round(4).item()
        0.1534
        """
        asked = self._ask(options, "lorenz", p, exog, offset, *_refused(options))
        return self._frame(*asked, alpha, method, side, options)
