"""What every result says of the units that have not failed."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import check_alpha, read_points, read_seed
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows
from burrmodels.problem.truncation import check_forecastable
from burrmodels.progress import watched
from burrmodels.quantities.composite import Average
from burrmodels.quantities.law import Outlasting, Reliability
from burrmodels.questions.forecasts.counts import Horizon, count_interval
from burrmodels.questions.forecasts.times import Mixture, plug_in_wait, solve_wait
from burrmodels.results.refits import read_replications
from burrmodels.results.tables import Tables
from burrmodels.simulation.replicate import whole_counts

# Fewer draws than this cannot place the ends of a 90% interval.
_FEWEST_DRAWS = 19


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
        self, horizon: Horizon, alpha: float, draws: int, loss: Any
    ) -> tuple[float, Array, Array]:
        """Return the estimate of the expected count, and `Horizon.grouped` for likely laws."""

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
        for name, p in (("median", 0.5), ("lower", alpha / 2), ("upper", 1 - alpha / 2)):
            table[name] = age + self._waits(rows, p, alpha, draws) if len(at) else age
        labels = None if isinstance(data.censoring, LifeTest) else data.labels
        labels = labels if data.ids is None else data.ids
        return pd.DataFrame(table, index=at if labels is None else labels[at])

    def _waits(self, rows: Rows, p: float, alpha: float, draws: int) -> Array:
        units, row = Outlasting(rows.lower[0], rows.exog, rows.lower[0], scheduled=True).curves()
        units = replace(units, points=plug_in_wait(units, *self._law(), p))
        return solve_wait(self._mixture(units, alpha, draws), units.points, p)[row]

    @watched
    def forecast_failures(
        self,
        until: Any = None,
        alpha: float = 0.05,
        *,
        within: Any = None,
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
            Count instead those in each unit's next so much of age, such as next month's returns.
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
        if (until is None) == (within is None):
            raise ValueError(
                "Give one of until, an age that all units share, and within, a further span of "
                "each unit's own age."
            )
        name, kind = ("until", Reliability) if within is None else ("within", Outlasting)
        ends = read_points(name, until if within is None else within).values
        alpha = check_alpha(alpha)
        draws = read_replications(replications, _FEWEST_DRAWS)
        rng = read_seed(seed)
        rows = self._survivors(loss)[1]
        count = whole_counts(rows.count[0])
        age = rows.lower[0]
        estimate = np.zeros(len(ends))
        interval = np.zeros((len(ends), 2), np.int64)
        if len(count):
            outlast = Average.of(kind(age, rows.exog, age, scheduled=True), count, ends)
            for i in range(len(ends)):
                horizon = Horizon(outlast.part(slice(i, i + 1)), count.sum())
                estimate[i], sizes, chances = self._futures(horizon, alpha, draws, loss)
                interval[i] = count_interval(sizes, chances, alpha, rng)
        columns = {"estimate": estimate, "lower": interval[:, 0], "upper": interval[:, 1]}
        return pd.DataFrame(columns, pd.Index(ends, name=name))
