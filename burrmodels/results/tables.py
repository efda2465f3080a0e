"""The questions that every result answers with a table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import check_alpha
from burrmodels.exceptions import check_choice, warn
from burrmodels.lifetimes.distribution import freeze
from burrmodels.parameters.layout import Layout
from burrmodels.problem.problem import Problem
from burrmodels.problem.question import Question, ask, pop_row_options
from burrmodels.progress import watched, working
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.derived import Derived
from burrmodels.quantities.law import MeanLife
from burrmodels.questions.hidden import hidden_hazard, hidden_tail, rests_on_hidden
from burrmodels.questions.table import Table
from burrmodels.results.model import Model, Origin

_COLUMNS = ("estimate", "std_err", "lower", "upper")
_SETTINGS = ("exog", "offset", "given", "average", "cause", "paired", "show_exog")
_SIDES = ("two-sided", "lower", "upper")


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


def name_index(names: tuple[str, ...]) -> pd.Index:
    """Return a fresh index of names. Building one anew costs a tenth of a small fit."""
    return _index(names).view()


def two_sided_alpha(alpha: Any, side: Any) -> float:
    """Return the alpha of the interval whose ends are the bounds that were asked for."""
    check_choice("side", side, _SIDES)
    alpha = check_alpha(alpha)
    if side != "two-sided" and alpha >= 0.5:
        raise ValueError(f"alpha is {alpha:g}. A one-sided bound needs one below 0.5.")
    return float(alpha if side == "two-sided" else 2 * alpha)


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
    def _table(
        self, quantities: Quantities, alpha: float, method: Any, wanted: Array, **options: Any
    ) -> Table:
        """Return estimates and intervals, as a batch of one, with at least the `wanted` ends."""

    @abstractmethod
    def _estimate(self, quantities: Quantities) -> Array:
        """Return the estimates alone."""

    @abstractmethod
    def _law(self) -> tuple[Layout, Array]:
        """Return the layout and `theta` of the fitted law."""

    def _adopt(self, origin: Origin) -> None:
        self._origin = origin
        self._problem = origin.problem
        self.model = origin.model
        self.nobs = origin.problem.nobs

    @property
    def _source_frame(self) -> pd.DataFrame | None:
        """The frame that `from_formula` was given, unless this result was stored."""
        return self._origin.frame

    @property
    def _name(self) -> str:
        """What a list of several results calls this one."""
        return type(self.model).__name__

    @property
    def _law_name(self) -> str:
        """What a legend calls the fitted law."""
        layout = self._problem.layout
        mixed = bool(layout.labels) and not layout.labelled
        return layout.family.name + " mixture" * mixed

    def _figures(self) -> tuple[str, pd.Series]:
        """Return a title, and the figures that describe the fitted law."""
        return self._law_name, self.params

    def _interval_labels(self, alpha: float, method: str | None) -> list[str]:
        """Return the headings of an interval's two ends."""
        return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]

    def _in_a_study(self, quantities: Quantities, alpha: float) -> Table:
        """Return the table that a study's own estimator of this kind would give."""
        if quantities.are_parameters:
            quantities = Parameters.of(self._problem.layout)
        return self._table(quantities, alpha, None, np.array(True))

    def _one_sided(self, method: str | None) -> str | None:
        """Return the method whose two-sided interval has the one-sided bounds of `method`."""
        return method

    def _by_default(self, method: str | None, delta: str) -> str | None:
        """Return `method`, or `delta` for a maximum's default, where a profile is too slow."""
        return method

    def _frame(
        self,
        quantities: Quantities,
        index: pd.Index,
        alpha: float,
        method: Any,
        side: str,
        options: Mapping,
    ) -> pd.DataFrame:
        own = isinstance(quantities, Parameters | Derived)
        # A method that has one of these never passes it on, so they only serve as hints.
        hints = [] if own else [name for name in _SETTINGS if name not in options]
        for keyword in options:
            known = (*hints, "alpha", "method", "side", *self._OPTIONS)
            check_choice("Unexpected keyword", keyword, known)
        alpha = two_sided_alpha(alpha, side)
        if side != "two-sided":
            method = self._one_sided(method)
        if not len(index):
            frame = pd.DataFrame(index=index, columns=list(_COLUMNS), dtype=float)
            frame.attrs["method"] = []
            return frame
        if quantities.kind.scale_free:
            self._require_mean(quantities)
        wanted = np.array([side != "upper", side != "lower"])[:, None, None]
        with working(options.get("progress")):
            table = self._table(quantities, alpha, method, wanted, **options)
        values = np.column_stack([getattr(table, name)[0] for name in _COLUMNS])
        frame = pd.DataFrame(values, index, list(_COLUMNS))
        if side != "two-sided":
            frame["upper" if side == "lower" else "lower"] = quantities.ends()[int(side == "lower")]
        frame.attrs["method"] = table.methods[0].tolist()
        if table.failed is not None:
            frame.attrs.update(failed=table.failed, at_limit=table.at_limit)
        self._warn_if_hidden(quantities)
        return frame

    def _ask(self, options: dict[str, Any], *arguments: Any) -> Question:
        """Read a table's arguments, and take those that lay out its rows from `options`."""
        return ask(self._problem, *arguments, **pop_row_options(options))

    def _band(
        self, quantities: Quantities, index: pd.Index, alpha: float, options: Mapping
    ) -> pd.DataFrame:
        """Return a table that is only to be drawn. `options` may hold `method`."""
        for keyword in options:
            check_choice("Unexpected keyword for this plot", keyword, ("method", *self._OPTIONS))
        rest = dict(options)
        return self._frame(quantities, index, alpha, rest.pop("method", None), "two-sided", rest)

    def _require_mean(self, quantities: Any) -> None:
        index = np.min(quantities.guide(*self._law()).tail_index)
        if not index > 1:
            reason = f"its tail falls as x^-{index:.3g}" if index else "some values are infinite"
            raise ValueError(
                f"The fitted law has no mean, since {reason}, and so no share of the total can be "
                "told. Compare quantiles, or fit a law with a lighter tail if the data allow one."
            )

    def _warn_if_hidden(self, quantities: Quantities) -> None:
        if isinstance(quantities, Parameters | Derived) or (
            self._problem.rows.entry is None and self._problem.rows.until is None
        ):
            return  # A posterior's law takes a search to find.
        rows = self._problem.rows
        law = self._law()
        hidden = hidden_hazard(*law, rows)
        if hidden and rows.entry is not None and rests_on_hidden(*law, hidden, quantities):
            first = rows.entry[rows.count > 0].min()
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{-100 * np.expm1(-hidden):.3g}% of all units before the earliest entry, where "
                f"none could be seen. For the units that reach entry, pass given={first:g} "
                "to a table."
            )
        if tail := hidden_tail(*law, rows):
            warn(
                f"This answer rests on times that truncation hides: the fitted law puts "
                f"{100 * tail:.3g}% of all units after the latest right_truncation, where none "
                "could be seen. The data tell only the shape of the law before that time."
            )

    def conf_int(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        *,
        side: str = "two-sided",
        **options: Any,
    ) -> pd.DataFrame:
        """Return intervals for the parameters, in the columns 0 and 1.

        The arguments are those of `reliability`. The default `method` is "wald" for maximum
        likelihood, as in statsmodels, and "hpd" for a posterior. With few failures, use "auto".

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
        """Return the probability of surviving beyond each time.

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

        See `reliability` for the arguments.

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
        """Return the failure rate at each time. See `reliability` for the arguments."""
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
        """Return -log(reliability) at each time. See `reliability` for the arguments."""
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
        """Return the time by which each share `p` has failed. See `reliability` for the rest."""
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
        """Return the mean, or inf if it does not exist. See `reliability` for the arguments."""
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

        See `reliability` for the arguments.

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

        See `reliability` for the other arguments.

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

        See `reliability` for the arguments.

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
        """Return the "median" or "mean" life for each row of `exog`, or else of the data."""
        lives, labels = self._problem.lives(exog, offset, which)
        self._warn_if_hidden(lives)
        return pd.Series(self._estimate(lives) + np.zeros(len(labels)), labels, name=which)

    @property
    def fittedvalues(self) -> pd.Series:
        """The median life of each row of the data, as from `predict`."""
        return self.predict()

    def get_distribution(self, exog: Any = None, *, offset: Any = None, cause: Any = None) -> Any:
        """Return the fitted law as a frozen SciPy one, with a scale for each row of `exog`.

        If the model adds to its family, as with a cure or causes, it is the law of a single row.
        """
        layout, theta = self._law()
        self._warn_if_hidden(MeanLife(np.zeros(1)))
        matrix = self._problem.at(exog, offset).matrix
        causes = self._problem.data.structure.numbers(cause)
        return freeze(
            layout.family, MeanLife(np.zeros(1), matrix, components=causes).guide(layout, theta)
        )
