"""What every result says of rows that it was not fitted to, and its draws of the parameters."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.inputs import read_count, read_points, read_seed
from burrmodels.censoring.nonparametric import only_right_censored
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.problem.held_out import held_out_rows
from burrmodels.progress import watched
from burrmodels.quantities.law import Quantile, Reliability
from burrmodels.questions import scores
from burrmodels.results.tables import Tables
from burrmodels.sizes import MAX_REPLICATIONS, check_size


class Judging(Tables):
    """Scores on held-out rows, and draws for the user's own simulation."""

    @abstractmethod
    def _draw_theta(self, size: int, rng: np.random.Generator) -> Array:
        """Return draws (size, p) that carry the uncertainty of the estimates."""

    def sample_params(self, size: int, seed: Seed = None) -> pd.DataFrame:
        """Draw the parameters, as for a probabilistic sensitivity analysis.

        A posterior gives its own draws. A maximum gives normal ones, with its covariance, on the
        log or logit scale of a parameter that has a range.

        Parameters
        ----------
        size : int
            The number of draws.
        seed : int or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            A row for each draw, and a column for each free parameter.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().sample_params(500, seed=1).shape
        (500, 2)
        """
        size = read_count("size", size)
        check_size("size", size, MAX_REPLICATIONS, "Draw them in several calls.")
        theta = self._draw_theta(size, read_seed(seed))
        return pd.DataFrame(self._problem.layout.to_natural(theta), columns=self.params.index)

    def _predicted(self, rows: Rows, kind: type[Quantile | Reliability], at: float) -> Array:
        """Return a link for each row. Equal rows are computed once, so that they tie exactly."""
        asked = kind(np.full(rows.count.shape[1], at), rows.exog, scheduled=True)
        distinct, row = asked.curves()
        return distinct.link(*self._law())[0, row]

    @watched
    def evaluate(self, data: Any, times: Any = None) -> pd.Series:
        """Score the fitted law on new rows.

        Parameters
        ----------
        data : DataFrame or model
            A frame with the columns that `from_formula` was given by name, or a model of the new
            rows. Incomplete rows are left out, with a warning.
        times : float or array_like, optional
            Where to take Brier's score.

        Returns
        -------
        Series
            `llf`, the new rows' log-likelihood; `concordance`, Harrell's C of the predicted
            medians, which is NaN unless failures are timed; and `brier` for one time, or
            `brier(t)` for each of a list. For the first two, higher is better.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> res.evaluate({"time": [7, 3, 6], "load": [1, 2, 1]}, times=5).round(2).to_dict()
        {'llf': -4.01, 'concordance': 0.83, 'brier': 0.01}
        """
        if isinstance(data, Tables):
            raise ValueError("data is a result. Give its model, or a frame of new rows.")
        rows = held_out_rows(self._problem, getattr(data, "_problem", data))
        layout, theta = self._law()
        found = {"llf": Likelihood(layout, rows).value(theta)[0], "concordance": np.nan}
        rows = rows.without_padding()
        timed = only_right_censored(rows) and rows.until is None
        if timed and layout.defective:
            # A median may not exist, so the chance of outliving the data stands in for it.
            life = self._predicted(rows, Reliability, rows.lower.max())
            found["concordance"] = scores.concordance(rows, life)
        elif timed:
            found["concordance"] = scores.concordance(rows, self._predicted(rows, Quantile, 0.5))
        if times is not None and not (timed and rows.entry is None):
            raise ValueError(
                "times cannot go with entry, right_truncation, or left or interval censoring, "
                "under which Brier's score is not defined here. Leave times out, and compare llf."
            )
        for time in [] if times is None else read_points("times", times).values:
            reliability = np.exp(-np.exp(-self._predicted(rows, Reliability, time)))
            name = f"brier({time:.12g})" if np.ndim(times) else "brier"
            found[name] = scores.brier(rows, time, reliability)
        return pd.Series(found, dtype=float)
