"""The questions that every result answers with a table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha, read_points
from burrmodels.exceptions import check_choice, warn
from burrmodels.lifetimes.distribution import freeze
from burrmodels.parameters.layout import Layout
from burrmodels.problem.new_rows import NewRows
from burrmodels.problem.problem import Problem
from burrmodels.quantities import (
    CumulativeHazard,
    Hazard,
    MeanLife,
    OfTheLaw,
    Parameters,
    Quantile,
    Quantities,
    Reliability,
)
from burrmodels.questions.hidden import hidden_hazard, hidden_tail, rests_on_hidden
from burrmodels.questions.intervals import Table
from burrmodels.results.model import Model, Origin

_COLUMNS = ("estimate", "std_err", "lower", "upper")


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


def name_index(names: tuple[str, ...]) -> pd.Index:
    """Return a fresh index of names. Building one anew costs a tenth of a small fit."""
    return _index(names).view()


class Tables(ABC):
    """Estimates and intervals of the parameters, and of functions of the law."""

    model: Model
    _origin: Origin
    _problem: Problem
    params: pd.Series
    nobs: float
    llf: float
    converged: bool

    #: The keywords that tables take beyond `exog`, `alpha` and `method`.
    _OPTIONS: tuple[str, ...]

    @abstractmethod
    def _table(self, quantities: Quantities, alpha: float, method: Any, **options: Any) -> Table:
        """Return estimates and intervals, as a batch of one."""

    @abstractmethod
    def _estimate(self, quantities: Quantities) -> Array:
        """Return the estimates alone."""

    @abstractmethod
    def _law(self) -> tuple[Layout, Array]:
        """Return the layout and `theta` of the fitted law."""

    def _adopt(self, origin: Origin) -> None:
        self._origin, self._problem = origin, origin.problem
        self.model, self.nobs = origin.model, origin.problem.nobs

    def _frame(
        self, quantities: Quantities, index: pd.Index, alpha: float, method: Any, options: Mapping
    ) -> pd.DataFrame:
        for keyword in options:
            others = () if isinstance(quantities, Parameters) else ("exog", "offset")
            check_choice(
                "Unexpected keyword", keyword, (*others, "alpha", "method", *self._OPTIONS)
            )
        if not len(index):
            return pd.DataFrame(index=index, columns=list(_COLUMNS), dtype=float)
        table = self._table(quantities, check_alpha(alpha), method, **options)
        frame = pd.DataFrame({name: getattr(table, name)[0] for name in _COLUMNS}, index=index)
        if table.failed is not None:
            frame.attrs.update(failed=table.failed, at_limit=table.at_limit)
        return frame

    def _of_law(
        self,
        kind: type[OfTheLaw],
        points: Array,
        at: NewRows,
        alpha: float,
        method: Any,
        options: Mapping,
    ) -> pd.DataFrame:
        matrix, labels = at
        index = pd.Index(points, name=kind.label) if kind.label else pd.RangeIndex(1)
        if labels is not None and kind.label:
            rows = labels.to_flat_index().repeat(len(points))
            index = pd.MultiIndex.from_arrays(
                [rows, np.tile(points, len(labels))], names=["row", kind.label]
            )
        elif labels is not None:
            index = labels
        if matrix is not None:
            points, matrix = np.tile(points, len(matrix)), np.repeat(matrix, len(points), axis=0)
        quantities = kind(points, matrix)
        table = self._frame(quantities, index, alpha, method, options)
        self._warn_if_hidden(quantities)
        return table

    def _warn_if_hidden(self, quantities: OfTheLaw) -> None:
        rows = self._problem.rows
        if rows.entry is None and rows.until is None:
            return  # A posterior's law takes a search to find.
        law = self._law()
        hidden = hidden_hazard(*law, rows)
        if hidden and rows.entry is not None and rests_on_hidden(*law, hidden, quantities):
            first = rows.entry[rows.count > 0].min()
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{-100 * np.expm1(-hidden):.3g}% of all units before the earliest entry, where "
                f"none could be seen. For the units that reach entry, pass given={first:g}."
            )
        if tail := hidden_tail(*law, rows):
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{100 * tail:.3g}% of all units after the latest right_truncation, where none "
                "could be seen. The data tell only the shape of the law before that time."
            )

    def conf_int(
        self, alpha: float = 0.05, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Return intervals for the parameters, in the columns 0 and 1.

        The arguments are those of `reliability`. The default `method` is "wald" for maximum
        likelihood, and "hpd" for a posterior.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().conf_int(method="profile").round(2)
                  0     1
        c      3.57  7.09
        scale  0.81  0.97
        """
        frame = self._frame(
            Parameters.of(self._problem.layout), self.params.index, alpha, method, options
        )
        return frame[["lower", "upper"]].set_axis([0, 1], axis=1)

    def reliability(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the probability of surviving beyond each time.

        Parameters
        ----------
        t : float or array_like
            The times.
        exog : DataFrame, mapping or array_like, optional
            Covariates; for a formula, its variables. The default is the model's own rows.
        offset : float or array_like, optional
            For a model with one. If `from_formula` was given its column's name, the default is
            that column of `exog`.
        alpha : float
            One minus the level of the intervals.
        method : str, optional
            For maximum likelihood "transformed", "wald", "profile", "bootstrap" or "calibrated".
            The default is "transformed", but "profile" at a limit and wherever an end would
            otherwise rise with time. For a posterior "hpd" (the default) or "equal-tailed".
        **options
            `replications` and `seed` for "bootstrap" and "calibrated"; `loss` for a posterior.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.
            After refits, `attrs` counts those that `failed` and those `at_limit`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().reliability(0.6).round(3)
              estimate  std_err  lower  upper
        time
        0.6      0.878    0.055  0.723  0.952
        """
        return self._of_law(
            Reliability,
            read_points("t", t).values,
            self._problem.at(exog, offset),
            alpha,
            method,
            options,
        )

    def hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the failure rate at each time. See `reliability` for the arguments."""
        times = read_points("t", t)
        times.refuse(np.isinf(times.values), "is infinite", "Give finite times.")
        return self._of_law(
            Hazard, times.values, self._problem.at(exog, offset), alpha, method, options
        )

    def cumulative_hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return -log(reliability) at each time. See `reliability` for the arguments."""
        return self._of_law(
            CumulativeHazard,
            read_points("t", t).values,
            self._problem.at(exog, offset),
            alpha,
            method,
            options,
        )

    def quantile(
        self,
        p: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the time by which each share `p` has failed. See `reliability` for the rest."""
        return self._of_law(
            Quantile,
            read_points("p", p, 1.0).values,
            self._problem.at(exog, offset),
            alpha,
            method,
            options,
        )

    def mean_life(
        self,
        *,
        exog: Any = None,
        offset: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the mean, or inf if it does not exist. See `reliability` for the arguments."""
        return self._of_law(
            MeanLife, np.zeros(1), self._problem.at(exog, offset), alpha, method, options
        )

    def predict(self, exog: Any = None, which: str = "median", *, offset: Any = None) -> pd.Series:
        """Return the "median" or "mean" life for each row of `exog`, or else of the data."""
        lives, labels = self._problem.lives(exog, offset, which)
        self._warn_if_hidden(lives)
        return pd.Series(self._estimate(lives) + np.zeros(len(labels)), labels, name=which)

    def get_distribution(self, exog: Any = None, *, offset: Any = None) -> Any:
        """Return the fitted law as a frozen SciPy one, with a scale for each row of `exog`."""
        layout, theta = self._law()
        self._warn_if_hidden(MeanLife(np.zeros(1)))
        return freeze(
            layout.family,
            layout.at(theta, layout.designs(self._problem.at(exog, offset).matrix)).plain,
        )
