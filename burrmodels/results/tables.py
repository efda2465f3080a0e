"""The questions that every result answers with a table."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from burrmodels.lifetimes.distribution import freeze
from burrmodels.progress import watched
from burrmodels.quantities.base import Parameters
from burrmodels.quantities.law import MeanLife
from burrmodels.results.tabulator import Tabulator


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


def name_index(names: tuple[str, ...]) -> pd.Index:
    """Return a fresh index of names. Building one anew costs a tenth of a small fit."""
    return _index(names).view()


class Tables(Tabulator):
    """Estimates and intervals of the parameters, and of functions of the law."""

    _SETTINGS = ("exog", "offset", "given", "average", "cause", "paired", "show_exog")

    def conf_int(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        *,
        side: str = "two-sided",
        **options: Any,
    ) -> pd.DataFrame:
        """Return confidence intervals, or a posterior's credible intervals, for the parameters.

        Parameters
        ----------
        alpha, side, **options
            As for `reliability`.
        method : str, optional
            One of those of `reliability`. The default is "wald" for maximum likelihood, as in
            statsmodels, and "hpd" for a posterior. With few failures, use "auto".

        Returns
        -------
        DataFrame
            A row for each free parameter, with the lower end in column 0 and the upper in column 1.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().conf_int(method="profile").round(2)
                  0     1
        c      3.57  7.09
        scale  0.81  0.97
        """
        frame = self._frame(
            Parameters.of(self._problem.layout), self.params.index, alpha, method, side, options
        )
        ends = pd.DataFrame(frame.to_numpy()[:, 2:].copy(), frame.index, pd.Index([0, 1]))
        ends.attrs = frame.attrs
        return ends

    def reliability(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the probability of surviving beyond each time. `survival` is another name for it.

        Parameters
        ----------
        t : float or array_like
            The times.
        exog : DataFrame, mapping or array_like, optional
            Covariates; for a formula, its variables. The default is the model's own rows.
            Conditions that change during a test stay as at its start, unless `exog` sets them.
        offset : float or array_like, optional
            For a model with one. If `from_formula` was given its column's name, the default is
            that column of `exog`.
        given : float or array_like, optional
            Answer for a unit known to exceed this time: one, or one for each row of `exog`.
            Times keep their origin.
        average : bool or "population"
            Answer for the data's own units, with any variables in `exog` set to its values. True
            gives the mean of their own answers. "population" answers for their mean survival
            curve, on which the frail have left by later times.
        cause : label or list of labels, optional
            With competing risks, answer as if these causes alone acted. The default is all.
        alpha : float
            One minus the level of the intervals.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has the whole of `alpha`, and its other end is the end of the range.
        method : str, optional
            The default, "auto", takes the cheapest that is sound for this fit. For maximum
            likelihood the others are "transformed", "wald", "profile", "bootstrap", "calibrated"
            and, with every shape fixed, "exact". For a posterior they are "hpd", which "auto"
            takes, and "equal-tailed".
        paired : bool
            With True, each row of `exog` goes with its own time, and not with every time.
        show_exog : bool
            With True, the table's rows are labelled by their covariates.
        **options
            `replications`, `seed`, `n_jobs` and `progress` for "bootstrap" and "calibrated", as
            in `bootstrap`; `loss` for a posterior.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.
            ``attrs["method"]`` lists how each row's interval was made. After refits that were
            asked for by name, `attrs` also counts those that `failed` and those `at_limit`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> Weibull(datasets.load_relief_times()["time"]).fit().reliability(0.6).round(3)
              estimate  std_err  lower  upper
        time
        0.6      0.878    0.055  0.726  0.956
        """
        asked = self._ask(options, "reliability", t, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    survival = reliability

    def cdf(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the share at or below each value: of units failed, species harmed, people poor.

        Parameters
        ----------
        t : float or array_like
            The times.
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> Exponential([1.0, 2.0, 3.0]).fit().cdf(2)["estimate"].round(4).item()
        0.6321
        """
        asked = self._ask(options, "cdf", t, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the failure rate at each time, among the units that have survived to it.

        Parameters
        ----------
        t : float or array_like
            The times, which must be finite.
        exog, offset, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.hazard([0.6, 0.9], method="profile").round(2)
              estimate  std_err  lower  upper
        time
        0.6       1.13     0.38   0.52   2.02
        0.9       6.13     1.52   3.61   9.59
        """
        asked = self._ask(options, "hazard", t, exog, offset, None, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def cumulative_hazard(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the cumulative hazard, -log(reliability), at each time.

        Parameters
        ----------
        t : float or array_like
            The times.
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.cumulative_hazard(0.9, method="profile").round(2)
              estimate  std_err  lower  upper
        time
        0.9       1.07     0.25   0.65   1.63
        """
        asked = self._ask(options, "cumulative_hazard", t, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def quantile(
        self,
        p: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the time by which each share `p` has failed.

        Parameters
        ----------
        p : float or array_like
            The shares, from 0 to 1: 0.5 for the median, and 0.1 for the B10 life.
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each share and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.quantile([0.1, 0.5], method="profile").round(2)
             estimate  std_err  lower  upper
        p
        0.1      0.58     0.06   0.45   0.68
        0.5      0.83     0.04   0.74   0.91
        """
        asked = self._ask(options, "quantile", p, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def mean_life(
        self,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the mean life, or inf if the fitted law has no mean.

        With `given`, subtract that time for the mean residual life.

        Parameters
        ----------
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> res.mean_life(method="profile").round(2)
           estimate  std_err  lower  upper
        0      0.82     0.04   0.73    0.9
        """
        asked = self._ask(options, "mean_life", None, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def restricted_mean(
        self,
        t: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return E[min(T, t)]: the restricted mean survival time, or limited expected value.

        Parameters
        ----------
        t : float or array_like
            The times at which life is cut off: the horizons, or a policy's limits.
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> res = Weibull([1.0, 2.0, 3.0], fixed={"c": 1}).fit()
        >>> res.restricted_mean(2)["estimate"].round(4).item()
        1.2642
        """
        asked = self._ask(options, "restricted_mean", t, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def tail_mean(
        self,
        p: Any,
        *,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        cause: Any = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the mean beyond the quantile `p`, the tail value at risk; inf if there is none.

        Parameters
        ----------
        p : float or array_like
            The shares below the tail, such as 0.99 for the mean of the largest 1%.
        exog, offset, given, average, cause, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each share and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> res = Weibull([1.0, 2.0, 3.0], fixed={"c": 1}).fit()
        >>> res.tail_mean(0.5)["estimate"].round(4).item()
        3.3863
        """
        asked = self._ask(options, "tail_mean", p, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    def cumulative_incidence(
        self,
        t: Any,
        *,
        cause: Any,
        exog: Any = None,
        offset: Any = None,
        given: Any = None,
        average: bool | str = False,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return the chance of having failed of `cause` by each time, while every cause acts.

        Parameters
        ----------
        t : float or array_like
            The times.
        cause : label or list of labels
            The cause of failure, or several whose chances are added.
        exog, offset, given, average, alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with one row for each time and row of `exog`.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> res = Exponential([1.0, 2.0, 3.0, 4.0], cause=["wear", "wear", "shock", "wear"]).fit()
        >>> res.cumulative_incidence(float("inf"), cause="wear")["estimate"].round(6).item()
        0.75
        """
        asked = self._ask(options, "cumulative_incidence", t, exog, offset, given, average, cause)
        return self._frame(*asked, alpha, method, side, options)

    @watched
    def predict(self, exog: Any = None, which: str = "median", *, offset: Any = None) -> pd.Series:
        """Return the median or the mean life of each unit.

        For intervals too, use `quantile` or `mean_life`.

        Parameters
        ----------
        exog, offset
            As for `reliability`.
        which : {"median", "mean"}
            The life to predict.

        Returns
        -------
        Series
            A life for each row of `exog`, or else of the data.

        Examples
        --------
        >>> from burrmodels import Weibull
        >>> data = {"time": [5, 8, 9, 2, 3, 4], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Weibull.from_formula("time ~ load", data).fit()
        >>> res.predict({"load": [1, 1.5, 2]}).round(1).tolist()
        [7.3, 4.8, 3.1]
        """
        lives, labels = self._problem.lives(exog, offset, which)
        self._warn_if_hidden(lives)
        return pd.Series(self._estimate(lives) + np.zeros(len(labels)), labels, name=which)

    @property
    def fittedvalues(self) -> pd.Series:
        """The median life of each row of the data, as from `predict`."""
        return self.predict()

    def get_distribution(self, exog: Any = None, *, offset: Any = None, cause: Any = None) -> Any:
        """Return the fitted law as a frozen SciPy distribution.

        At a limit it is the limiting law. For a posterior it is one law at the posterior's centre,
        which leaves out the uncertainty of the parameters.

        Parameters
        ----------
        exog
            As for `reliability`. If the model adds to its family, as with a cure fraction or
            competing risks, it must be a single row.
        offset, cause
            As for `reliability`.

        Returns
        -------
        frozen distribution
            It has SciPy's `pdf`, `sf`, `ppf`, `rvs` and the rest, with a law for each row of
            `exog`.

        Examples
        --------
        >>> from burrmodels import Weibull, datasets
        >>> res = Weibull(datasets.load_relief_times()["time"]).fit()
        >>> law = res.get_distribution()
        >>> round(float(law.median()), 3), round(float(law.std()), 3)
        (0.828, 0.182)
        """
        layout, theta = self._law()
        self._warn_if_hidden(MeanLife(np.zeros(1)))
        matrix = self._problem.at(exog, offset).matrix
        causes = self._problem.data.structure.numbers(cause)
        return freeze(
            layout.family, MeanLife(np.zeros(1), matrix, components=causes).guide(layout, theta)
        )
