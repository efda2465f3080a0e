"""What every result says of the units that have not failed."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import (
    check_alpha,
    read_column,
    read_flag,
    read_points,
    read_seed,
)
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows, in_turn
from burrmodels.problem.truncation import check_forecastable
from burrmodels.progress import watched
from burrmodels.quantities.composite import Average
from burrmodels.quantities.law import Outlasting
from burrmodels.quantities.window import Sparing
from burrmodels.questions.forecasts.counts import Futures, count_interval
from burrmodels.questions.forecasts.times import Mixture, plug_in_wait, solve_wait
from burrmodels.results.refits import read_replications
from burrmodels.results.tables import Tables
from burrmodels.results.tabulator import two_sided_alpha
from burrmodels.simulation.replicate import whole_counts

# Fewer draws than this cannot place the ends of a 90% interval.
_FEWEST_DRAWS = 19


def _read_stretches(until: Any, within: Any, by_period: bool) -> tuple[Array, pd.Index]:
    """Return for each row of a forecast the two times from now, and the age, that bound it."""
    if until is None and within is None:
        raise ValueError(
            "Give one of until, an age that all units share, and within, a further span of "
            "each unit's own age; or both."
        )
    ages, spans = (
        read_points(name, np.inf if given is None else given).values
        for name, given in {"until": until, "within": within}.items()
    )
    by_age = within is None or len(ages) != 1
    if by_age and len(spans) != 1:
        raise ValueError("until and within both hold several times. Give one of them just one.")
    if by_period and (by_age or (np.diff(spans) <= 0).any()):
        raise ValueError("by_period needs the periods' ends as within, rising: range(1, 13).")
    since = np.append(0.0, spans[:-1]) if by_period else 0.0
    index = pd.Index(ages, name="until") if by_age else pd.Index(spans, name="within")
    return np.column_stack(np.broadcast_arrays(since, spans, ages)), index


def _read_sales(sales: Any) -> tuple[Array, Array]:
    """Return when each lot enters service, from now, and its units."""
    numbered = isinstance(sales, pd.Series) and pd.api.types.is_numeric_dtype(sales.index)
    if numbered and not sales.index.equals(pd.RangeIndex(len(sales))):
        raise ValueError(
            "sales has an index of numbers. Pass sales.to_dict() if they are times from now, or "
            "sales.tolist() for one lot each period."
        )
    keyed = isinstance(sales, Mapping)
    sizes = read_column("sales", list(sales.values()) if keyed else np.atleast_1d(sales))
    whole = (sizes.values >= 0) & (sizes.values < np.inf) & (np.floor(sizes.values) == sizes.values)
    sizes.refuse(~whole, "is no number of units", "Give whole numbers from 0 up.")
    delays = read_points("sales", list(sales)).values if keyed else np.arange(len(sizes.values))
    return delays.astype(float), sizes.values.astype(np.int64)


class Forecasts(Tables):
    """When the survivors will fail, and how many of them."""

    @abstractmethod
    def _check_forecast(self, loss: Any) -> None:
        """Refuse a forecast that this result cannot make."""

    @abstractmethod
    def _mixture(self, units: Outlasting, alpha: float, draws: int) -> Mixture:
        """Return the units' chances of failure, averaged over the uncertainty in the law."""

    @abstractmethod
    def _futures(
        self, spared: Average, units: float, alpha: float, draws: int, loss: Any
    ) -> Iterator[Futures]:
        """Yield the futures of so many units, at each horizon of their mean chance `spared`."""

    def _survivors(self, loss: Any = None) -> tuple[Array, Rows]:
        rows = self._problem.rows
        check_forecastable(rows)
        self._check_forecast(loss)
        self._problem.refuse_sampling_weights("A forecast", "Use reliability with given=.")
        self._problem.refuse_frailty("A forecast", "For a new unit, use reliability with given=.")
        self._problem.warn_of_stretches("A forecast")
        last = np.sort(self._problem.data.sampling.last)
        positions = last[rows.right[0, last] & (rows.count[0, last] > 0)]
        return positions, rows.select(positions)

    @watched
    def predict_censored(
        self, alpha: float = 0.05, *, replications: int = 1999, seed: Seed = 0
    ) -> pd.DataFrame:
        """Predict when a unit of each right-censored row will fail.

        Parameters
        ----------
        alpha : float
            One minus the level of the prediction intervals.
        replications : int
            How many draws of a posterior are used. Maximum likelihood needs none.
        seed : int or Generator, optional
            It has no effect here.

        Returns
        -------
        DataFrame
            `time` and `count` of the row, and the `median, lower, upper` failure time. With `id`
            there is a row for each survivor, which keeps the covariates that it last had.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull
        >>> res = Weibull([1.1, 1.9, 2.4, 3.0], censoring=TypeII(10, 4)).fit()
        >>> res.predict_censored()[["time", "count"]]
           time  count
        4   3.0      6
        """
        alpha = check_alpha(alpha)
        draws = read_replications(replications, _FEWEST_DRAWS)
        read_seed(seed)
        (at, rows) = self._survivors()
        data = self._problem.data
        age = rows.lower[0]
        count = rows.count[0]
        table = {"time": age, "count": count if (count % 1).any() else count.astype(int)}
        shares = np.array([0.5, alpha / 2, 1 - alpha / 2])
        waits = self._waits(rows, shares, alpha, draws) if len(at) else np.zeros((len(shares), 0))
        table["median"], table["lower"], table["upper"] = age + waits
        labels = None if isinstance(data.censoring, LifeTest) else data.labels
        labels = labels if data.ids is None else data.ids
        return pd.DataFrame(table, index=at if labels is None else labels[at])

    def _waits(self, rows: Rows, shares: Array, alpha: float, draws: int) -> Array:
        """Return the waits (shares, rows) within which units fail with each of these chances."""
        units, row = Outlasting(rows.lower[0], rows.exog, rows.lower[0], scheduled=True).curves()
        count = len(units.points)
        units = units.part(np.tile(np.arange(count), len(shares)))
        p = shares.repeat(count)
        units = replace(units, points=plug_in_wait(units, *self._law(), p))
        waits = solve_wait(self._mixture(units, alpha, draws), units.points, p)
        return waits.reshape(len(shares), count)[:, row]

    @watched
    def forecast_failures(
        self,
        until: Any = None,
        alpha: float = 0.05,
        *,
        within: Any = None,
        by_period: bool = False,
        side: str = "two-sided",
        cause: Any = None,
        sales: Any = None,
        loss: Any = None,
        replications: int = 1999,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Forecast how many of the right-censored units fail, from when each was last seen.

        Parameters
        ----------
        until : float or array_like, optional
            Count the failures up to each of these ages.
        alpha, replications
            As for `predict_censored`.
        within : float or array_like, optional
            Count those in each unit's next so much of age, such as next month's returns. With
            `until` too, which is then the age at which a warranty ends, both must hold.
        by_period : bool
            With True, each row counts only the failures since the previous one of `within`.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has the whole of `alpha`.
        cause : label or list of labels, optional
            With competing risks, count only these failures. The other causes still act.
        sales : array_like or mapping, optional
            Lots that are yet to ship. A list's first enters service now, and each other one unit
            of time after the last. A mapping's keys are the times from now.
        loss : optional
            For a posterior, the loss under which the expected count is estimated.
        seed : int or Generator, optional
            For the simulated counts. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            The expected number `estimate`, and the whole numbers `lower` and `upper`.

        Examples
        --------
        >>> from burrmodels import TypeII, Weibull
        >>> res = Weibull([1.1, 1.9, 2.4, 3.0], censoring=TypeII(10, 4)).fit()
        >>> res.forecast_failures(within=1).round(1)
                estimate  lower  upper
        within
        1.0          2.6      0      6
        """
        stretches, index = _read_stretches(until, within, read_flag("by_period", by_period))
        alpha = two_sided_alpha(alpha, side)
        draws = read_replications(replications, _FEWEST_DRAWS)
        rng = read_seed(seed)
        components = self._problem.data.structure.numbers(cause)
        age, count, exog = self._in_service(self._survivors(loss)[1], sales)
        units = Sparing(np.zeros(len(age)), exog, age, components=components, stretches=stretches)
        at_risk = np.zeros(len(index), np.int64)
        ever = np.zeros(len(age), bool)
        for i in range(len(index)):
            start, end = replace(units, points=np.array([i])).window()
            at_risk[i] = count @ (end > start)
            ever |= end > start
        estimate = np.zeros(len(index))
        interval = np.zeros((len(index), 2), np.int64)
        if len(asked := np.flatnonzero(at_risk)):
            spared = Average.of(units, count * ever, asked.astype(float))
            found = self._futures(spared, float(count @ ever), alpha, draws, loss)
            for i, futures in zip(asked.tolist(), found, strict=True):
                estimate[i] = futures.estimate
                interval[i] = count_interval(futures.sizes, futures.chances, alpha, rng)
        if side == "upper":
            interval[:, 0] = 0
        if side == "lower":
            interval[:, 1] = at_risk
        columns = {"estimate": estimate, "lower": interval[:, 0], "upper": interval[:, 1]}
        return pd.DataFrame(columns, index)

    def _in_service(self, survivors: Rows, sales: Any) -> tuple[Array, Array, Array | None]:
        """Return the ages, counts and covariates of the survivors, and of any lots yet to ship."""
        age = survivors.lower[0]
        count = whole_counts(survivors.count[0])
        if sales is None:
            return age, count, survivors.exog
        exog = self._problem.rows.exog
        if exog is not None and (exog != exog[0]).any():
            raise ValueError(
                "sales cannot go with covariates that vary, since a new lot's are not known. "
                "Forecast the survivors, and use cdf with exog= for the new lots."
            )
        delays, sizes = _read_sales(sales)
        age = np.append(age, -delays)
        return age, np.append(count, sizes), None if exog is None else in_turn(exog[:1], len(age))
