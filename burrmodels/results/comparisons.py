"""Tables that set one thing against another, or that the user defines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.exceptions import check_choice, warn
from burrmodels.families.links import LOG, Links
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.new_rows import as_frame
from burrmodels.problem.problem import slopes
from burrmodels.problem.question import ask, pop_row_options, row_labels
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.composite import Contrast
from burrmodels.quantities.derived import Derived
from burrmodels.results.tables import Tables


def _size(*values: Any) -> Any:
    """Return the largest finite magnitude among the values, or 1 where there is none."""
    largest = np.max([np.where(np.isfinite(x), np.abs(x), 0.0) for x in values], axis=0)
    return np.where(largest > 0, largest, 1.0)


def _warn_if_reordered(exog: Any, reference: Any) -> None:
    if isinstance(exog, pd.DataFrame) and isinstance(reference, pd.DataFrame):
        same_rows = len(exog) == len(reference) and exog.index.isin(reference.index).all()
        if same_rows and not exog.index.equals(reference.index):
            warn(
                "exog and reference have the same index in another order, but their rows are "
                "matched by position. Pass reference.loc[exog.index]."
            )


def stacked(tables: list[pd.DataFrame], **options: Any) -> pd.DataFrame:
    """Put tables one below another, with the methods of all. `options` are those of `concat`."""
    whole = pd.concat(tables, **options)
    whole.attrs = {"method": [name for table in tables for name in table.attrs["method"]]}
    return whole


class Comparisons(Tables):
    """Contrasts, time ratios and functions of the parameters."""

    def _size_of_difference(self, *sides: Quantities) -> Array:
        """Return the change in a difference that counts as 1."""
        return _size(*(each.natural(each.link(*self._law()))[0] for each in sides))

    def contrast(
        self,
        quantity: str,
        at: Any = None,
        *,
        exog: Any,
        reference: Any,
        scale: str = "difference",
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Compare a quantity between two settings of the covariates.

        Parameters
        ----------
        quantity : str
            The name of a table's method, such as "restricted_mean".
        at : float or array_like, optional
            That method's times or shares.
        exog, reference : DataFrame, mapping or array_like
            The two settings. `reference` has one row, or without `average` one for each of `exog`.
        scale : {"difference", "ratio"}
            A ratio of quantiles is an acceleration factor, and one of hazards a hazard ratio.
        offset, given, average, cause, alpha, side, method, **options
            As for `reliability`. The first four apply to both settings.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, of the quantity at `exog` less, or over, that at
            `reference`. There is one row for each time or share and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> loads = {"exog": {"load": 1}, "reference": {"load": 2}}
        >>> table = res.contrast("quantile", 0.1, **loads, scale="ratio")
        >>> table["estimate"].round(1).item()
        2.4
        """
        check_choice("scale", scale, ("difference", "ratio"))
        if quantity == "hazard" and given is not None:
            raise ValueError("given has no effect on a hazard. Leave it out.")
        paired, show_exog = pop_row_options(options).values()

        def table(setting: Any, base: Any) -> pd.DataFrame:
            asked = offset, given, average, cause
            one, index = ask(self._problem, quantity, at, setting, *asked, paired, show_exog)
            other = ask(self._problem, quantity, at, base, *asked, paired).quantities
            if len(other.points) == np.size(at if at is not None else 0):
                other = other.part(np.arange(len(index)) % max(len(other.points), 1))
            if len(other.points) != len(index):
                raise ValueError("reference must have one row, or one for each row of exog.")
            ratio = scale == "ratio" or not len(index)
            size = None if ratio else self._size_of_difference(one, other)
            contrast = Contrast(one.points, one=one, other=other, size=size)
            return self._frame(contrast, index, alpha, method, side, options)

        _warn_if_reordered(exog, reference)
        settings = as_frame(exog, self._problem.formulas) if average else None
        if settings is None or len(settings) == 1:
            return table(exog, reference)
        # Each setting is made in all the units, and so is a question of its own.
        keys = row_labels(self._problem, settings, show_exog)
        show_exog = False
        tables = [table(settings.iloc[[i]], reference) for i in range(len(settings))]
        whole = stacked(tables, keys=keys, names=keys.names)
        return whole if tables[0].index.name else whole.droplevel(-1)

    def time_ratios(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        *,
        side: str = "two-sided",
        **options: Any,
    ) -> pd.DataFrame:
        """Return exp(coefficient): the factor by which one more of a covariate stretches life.

        The intercept, and the coefficients of shapes, are left out. Under a cure fraction it is the
        life of the uncured, and under a threshold the life beyond it. A posterior's interval is
        that of the coefficient, exponentiated.

        Parameters
        ----------
        alpha, method, side, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with a row for each coefficient. Above 1, life is
            longer.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> res.time_ratios()["estimate"].round(1).item()
        0.4
        """
        layout = self._problem.layout
        names = slopes(self._problem, SCALE)
        if SCALE not in layout.columns.roles and not names:
            raise ValueError("time_ratios needs covariates on the scale. Use from_formula.")
        coefficients = Parameters.of(layout, self.params.index.get_indexer(names))
        ratios = replace(coefficients, links=Links([LOG] * layout.size))
        return self._frame(ratios, pd.Index(names), alpha, method, side, options)

    def derive(
        self,
        function: Callable[[pd.Series], Any],
        alpha: float = 0.05,
        method: str | None = None,
        *,
        side: str = "two-sided",
        **options: Any,
    ) -> pd.DataFrame:
        """Return a table for your own function of the parameters.

        Parameters
        ----------
        function : callable
            It takes a Series like `params`, and gives a number, a 1-D array or a Series. Near
            a limit the values are extreme, so take powers through logarithms, or let the family's
            `distribution` do so.
        alpha, method, side, **options
            As for `reliability`. For maximum likelihood the default `method` is always "wald",
            which at a limit takes the limit as the truth, and warns.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with a row for each value of the function, under its
            label if it has one.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_insulating_fluid()["time"]).fit()
        >>> res.derive(lambda params: 1 / params["c"])["estimate"].round(3).item()
        1.297
        """
        if not callable(function):
            raise ValueError(f"function is {function!r}. Give one that takes the Series params.")
        with np.errstate(all="ignore"):
            first = self._first_value(function)
        if np.ndim(first) > 1 or np.asarray(first).dtype.kind not in "biuf":
            raise ValueError("function must return a number, a 1-D array or a Series of numbers.")
        index = first.index if isinstance(first, pd.Series) else pd.RangeIndex(np.size(first))
        size = _size(np.ravel(np.asarray(first, float)))
        derived = Derived(np.arange(len(index)), function=function, size=size)
        # A profile calls the function so often that it is no default.
        method = self._by_default(method, "wald")
        table = self._frame(derived, index, alpha, method, side, options)
        if table["estimate"].isna().any():
            warn(
                "function gave NaN or overflowed, as powers do near a limit. Take them through "
                "logarithms, or use the family's distribution(**params)."
            )
        return table

    def _first_value(self, function: Callable[[pd.Series], Any]) -> Any:
        """Return a function of `params`, which tells the shape and the size of its values."""
        return function(self.params.copy())
