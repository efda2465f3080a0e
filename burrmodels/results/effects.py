"""The effects of covariates: on the hazard, and on any quantity averaged over the units."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from burrmodels._types import Array
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.problem import Problem, slopes
from burrmodels.problem.question import ask
from burrmodels.problem.variables import changes
from burrmodels.quantities.composite import Contrast, Slope
from burrmodels.quantities.law import OwnHazard
from burrmodels.results.comparisons import Comparisons, stacked
from burrmodels.results.summary import Block, LifetimeSummary

_BY_CONTRAST = "For their ratio at given times, use contrast('hazard', t, ..., scale='ratio')."


class MarginalEffects:
    """The average effects of the variables, which `get_margeff` returns.

    Attributes
    ----------
    margeff, margeff_se, tvalues, pvalues : ndarray
        Each effect, its standard error, and the test that it is 0.
    table : DataFrame
        The usual `estimate, std_err, lower, upper`, with a row for each effect.

    Examples
    --------
    >>> from burrmodels import Exponential
    >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": list("aaabbb")}
    >>> res = Exponential.from_formula("time ~ load", data).fit()
    >>> effects = res.get_margeff("mean_life", method="wald")
    >>> effects.table.round(2)
               estimate  std_err  lower  upper
    load[T.b]      -6.0     4.76 -15.33   3.33
    """

    def __init__(self, table: pd.DataFrame, of: str, alpha: float):
        self.table = table
        self._of = of
        self._alpha = alpha
        self.margeff = table["estimate"].to_numpy()
        self.margeff_se = table["std_err"].to_numpy()
        self.tvalues = (table["estimate"] / table["std_err"]).to_numpy()
        self.pvalues = 2 * stats.norm.sf(np.abs(self.tvalues))

    def conf_int(self, alpha: float | None = None) -> Array:
        """Return the intervals of the effects.

        Parameters
        ----------
        alpha : float, optional
            Accepted as in statsmodels, but it must be the one that `get_margeff` was given.

        Returns
        -------
        ndarray
            A row for each effect, with its lower and its upper end.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": list("aaabbb")}
        >>> res = Exponential.from_formula("time ~ load", data).fit()
        >>> effects = res.get_margeff("mean_life", method="wald")
        >>> effects.conf_int().round(2).tolist()
        [[-15.33, 3.33]]
        """
        if alpha not in (None, self._alpha):
            raise ValueError(
                f"alpha is {alpha!r}. Give it to get_margeff, which makes the intervals."
            )
        return self.table[["lower", "upper"]].to_numpy()

    def summary_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return the effects under statsmodels' headings.

        Parameters
        ----------
        alpha : float, optional
            Accepted as in statsmodels, but it must be the one that `get_margeff` was given.

        Returns
        -------
        DataFrame
            A row for each effect: its estimate, standard error, z, p-value and interval.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": list("aaabbb")}
        >>> res = Exponential.from_formula("time ~ load", data).fit()
        >>> effects = res.get_margeff("mean_life", method="wald")
        >>> effects.summary_frame()[["dy/dx", "Std. Err.", "Pr(>|z|)"]].round(2)
                   dy/dx  Std. Err.  Pr(>|z|)
        load[T.b]   -6.0       4.76      0.21
        """
        values = [self.margeff, self.margeff_se, self.tvalues, self.pvalues, self.conf_int(alpha)]
        # The last is spelt as statsmodels spells it.
        columns = ["dy/dx", "Std. Err.", "z", "Pr(>|z|)", "Conf. Int. Low", "Cont. Int. Hi."]
        return pd.DataFrame(np.column_stack(values), self.table.index, columns)

    def summary(self, alpha: float | None = None) -> LifetimeSummary:
        """Return the effects as a table to print.

        Parameters
        ----------
        alpha : float, optional
            Accepted as in statsmodels, but it must be the one that `get_margeff` was given.

        Returns
        -------
        Summary
            statsmodels' kind, which prints as text, HTML or LaTeX.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": list("aaabbb")}
        >>> res = Exponential.from_formula("time ~ load", data).fit()
        >>> effects = res.get_margeff("mean_life", method="wald")
        >>> effects.summary().tables[0].title
        'Average effects on mean_life()'
        """
        ends = [f"[{self._alpha / 2:g}", f"{1 - self._alpha / 2:g}]"]
        frame = self.summary_frame(alpha).set_axis(
            ["dy/dx", "std err", "z", "P>|z|", *ends], axis=1
        )
        frame[["z", "P>|z|"]] = frame[["z", "P>|z|"]].map("{:.3f}".format)
        notes = ["The covariates are taken as fixed. A level is set against its reference."]
        return LifetimeSummary([Block.of_frame(frame, f"Average effects on {self._of}")], notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


def _proportional_columns(problem: Problem) -> dict[str, int]:
    """Return the column of each slope, under its plain name, if all act in proportion on h."""
    layout = problem.layout
    names = dict.fromkeys(map(layout.plain_name, slopes(problem)))
    if not names:
        raise ValueError("hazard_ratios needs covariates. Use from_formula.")
    role = layout.family.law.multiplier or ""
    # A part's variable follows the covariates, and acts on the scale.
    able = dict(layout.columns.roles.get(role, {}))
    if role == SCALE:
        able |= dict.fromkeys(layout.variables, -1)
    if layout.defective or (layout.labels and not layout.labelled):
        raise ValueError(f"Hazards are not proportional with {layout.additions}. {_BY_CONTRAST}")
    for name in names:
        if name not in able:
            raise ValueError(
                f"Hazards are not proportional in {name} under {layout.family.name}. They are for "
                f"the scale of Weibull or Exponential, and for Burr XII's k. {_BY_CONTRAST}"
            )
    exog = problem.data.of(role)
    spans_constant = layout.predictors[role].constant is not None
    if exog is not None and spans_constant and np.ptp(exog, axis=0).all():
        raise ValueError("hazard_ratios needs a reference to compare with. Fit with an intercept.")
    return {name: able[name] for name in names}


class Effects(Comparisons):
    """Hazard ratios and marginal effects."""

    def hazard_ratios(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        *,
        side: str = "two-sided",
        **options: Any,
    ) -> pd.DataFrame:
        """Return the factor by which one more of each covariate multiplies the hazard.

        Under a frailty it compares units of equal frailty, and with competing risks each hazard has
        its own.

        Parameters
        ----------
        alpha, method, side, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with a row for each coefficient. Above 1, units fail
            sooner.

        Raises
        ------
        ValueError
            If hazards are not proportional. `contrast` then gives their ratio at any time.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": [1, 1, 1, 2, 2, 2]}
        >>> res = Exponential.from_formula("time ~ load", data).fit()
        >>> res.hazard_ratios()["estimate"].round(3).item()
        4.0
        """
        problem = self._problem
        layout = problem.layout
        columns = _proportional_columns(problem)
        typical = problem.typical.matrix
        own = [] if typical is None else typical[0]
        base = np.tile(np.append(own, np.zeros(len(layout.variables))), (len(columns), 1))
        raised = base.copy()
        raised[np.arange(len(base)), list(columns.values())] += 1.0
        rows = problem.rows
        # Any time gives the same ratio, and one amid the data keeps the most digits.
        times = np.full(len(base), np.median(rows.lower[rows.lower > 0]))
        tables = []
        for components in layout.each_component:
            one, other = (OwnHazard(times, x, components=components) for x in (raised, base))
            prefix = "" if components is None else f"{layout.labels[components[0]]}_"
            index = pd.Index([prefix + name for name in columns])
            ratios = Contrast(times, one=one, other=other)
            tables.append(self._frame(ratios, index, alpha, method, side, options))
        return stacked(tables)

    def get_margeff(
        self,
        quantity: str = "quantile",
        at: Any = None,
        *,
        dummy: bool = False,
        given: Any = None,
        alpha: float = 0.05,
        method: str | None = None,
        **options: Any,
    ) -> MarginalEffects:
        """Return each variable's effect on a quantity, averaged over the units.

        For a number it is the derivative, through every term that holds it, those of shapes too.
        For a category it is the change from the reference level to each other.

        Parameters
        ----------
        quantity : str
            The name of a table's method, such as "reliability" or "mean_life".
        at : float, optional
            That method's time or share. The default quantile is the median.
        dummy : bool
            Whether a number that is 0 or 1 is taken as a category, as in statsmodels.
        given, alpha, method, **options
            As for `reliability`.

        Returns
        -------
        MarginalEffects

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"time": [5, 8, 11, 1, 2, 3], "load": list("aaabbb")}
        >>> res = Exponential.from_formula("time ~ load", data).fit()
        >>> res.get_margeff("mean_life").table["estimate"].round(3).to_dict()
        {'load[T.b]': -6.0}
        """
        # These two are statsmodels' names for what is done here anyway.
        at = None if isinstance(at, str) and at == "overall" else at
        method = None if method == "dydx" else method
        if isinstance(at, str) or np.size(at) != 1 or method in ("eyex", "eydx", "dyex"):
            raise ValueError(
                "get_margeff averages dy/dx over the units, at one time or share `at`. For other "
                "settings use contrast, and for relative effects time_ratios."
            )
        at = 0.5 if at is None and quantity == "quantile" else at
        chosen = options.pop("cause", None)
        tables = []
        for change in changes(self._problem, dummy):
            one, other = (
                ask(self._problem, quantity, at, rows, None, given, True, chosen).quantities
                for rows in (change.after, change.before)
            )
            if np.isinf(one.natural(one.link(*self._law()))).any():
                raise ValueError(
                    f"The {quantity} of some units is infinite, so it has no marginal effect. Ask "
                    "for that on 'reliability' or 'restricted_mean', at a time."
                )
            size = self._size_of_difference(one, other) / change.span
            slope = Slope(one.points, one=one, other=other, size=size, step=change.step)
            index = pd.Index([change.name])
            tables.append(self._frame(slope, index, alpha, method, "two-sided", options))
        if not tables:
            raise ValueError("get_margeff needs covariates that vary. Use from_formula.")
        of = f"{quantity}({'' if at is None else format(np.ravel(at)[0], 'g')})"
        return MarginalEffects(stacked(tables), of, alpha)
