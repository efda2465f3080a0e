"""Stress-strength reliability, from two groups of one fit or from two results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from burrmodels.problem.problem import Problem
from burrmodels.quantities.interference import Unit, Withstanding
from burrmodels.results.tables import Tables

_ROLES = {"exog": "strength", "reference": "stress"}


class Asked(NamedTuple):
    """What a table is asked, beside its quantities."""

    alpha: float
    method: str | None
    side: str
    options: Mapping[str, Any]


def _question(
    strength: Problem, exog: Any, stress: Problem, reference: Any
) -> tuple[Withstanding, pd.Index]:
    """Return the chances that were asked for, and the index of a table of them."""
    units = []
    labels = []
    for problem, name, given in ((strength, "exog", exog), (stress, "reference", reference)):
        if problem.layout.defective:
            raise ValueError(
                "stress_strength cannot go with a law under which some units never fail, since "
                "their strength or stress has no value."
            )
        if given is None and problem.rows.exog is not None:
            raise ValueError(f"{name} is needed: the covariates of the {_ROLES[name]}.")
        rows = problem.at(given, None)
        units.append(Unit(rows.matrix))
        labels.append(pd.RangeIndex(1) if rows.labels is None else rows.labels)
    index = max(labels, key=len)
    if min(map(len, labels)) not in (1, len(index)):
        raise ValueError("reference must have one row, or one for each row of exog.")
    points = np.arange(len(index))
    first, second = (unit.take(points % len(own)) for unit, own in zip(units, labels, strict=True))
    return Withstanding(points, strength=first, load=second), index


class StressStrength(Tables):
    """The chance that one group's value exceeds another's."""

    def stress_strength(
        self,
        *,
        exog: Any,
        reference: Any,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return P(stress < strength), where both are groups of this fit.

        It is also the chance that a unit of the first group outlives one of the second.

        Parameters
        ----------
        exog, reference : DataFrame, mapping or array_like
            The covariates of the strength, and of the stress. Either may have one row for all.
        alpha, side, method, **options
            As for `reliability`.

        Returns
        -------
        DataFrame
            `estimate, std_err, lower, upper`, with a row for each pair of settings.

        Examples
        --------
        >>> from burrmodels import Exponential
        >>> data = {"size": [5, 8, 11, 1, 2, 3], "of": ["strength"] * 3 + ["stress"] * 3}
        >>> res = Exponential.from_formula("size ~ of", data).fit()
        >>> table = res.stress_strength(exog={"of": "strength"}, reference={"of": "stress"})
        >>> table["estimate"].round(6).item()
        0.8
        """
        asked = _question(self._problem, exog, self._problem, reference)
        return self._frame(*asked, alpha, method, side, options)

    def _against(
        self, stress: Any, chances: Withstanding, index: pd.Index, asked: Asked
    ) -> pd.DataFrame:
        """Return the table against the stress of another result."""
        sides = [
            (self, replace(chances, load=replace(chances.load, law=stress._law()))),
            (stress, replace(chances, strength=replace(chances.strength, law=self._law()))),
        ]
        return _combined(*(result._frame(own, index, *asked) for result, own in sides))


@np.errstate(all="ignore")
def _combined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Join two tables of one chance, each with the uncertainty of one sample alone.

    The distances to their ends add in squares, which is the method of variance estimates recovery
    (Zou and Donner, 2008). So each sample's interval keeps its own skewness.
    """
    methods = zip(first.attrs["method"], second.attrs["method"], strict=True)
    table = first.assign(std_err=np.hypot(first["std_err"], second["std_err"]))
    table.attrs["method"] = [" and ".join(dict.fromkeys(pair)) for pair in methods]
    for name in {"failed", "at_limit"} & first.attrs.keys():
        table.attrs[name] = first.attrs[name] + second.attrs[name]
    link, undo = (np.asarray, np.asarray) if "wald" in table.attrs["method"] else (logit, expit)
    centre = link(first["estimate"].to_numpy())
    for end, sign in (("lower", -1.0), ("upper", 1.0)):
        ends = np.array([first[end], second[end]])
        distances = np.abs(link(ends) - centre)
        joined = undo(centre + sign * np.hypot(*distances))
        # Where the estimate or an end is 0 or 1, the further of the two ends must serve.
        further = sign * (sign * ends).max(axis=0)
        table[end] = np.where(np.isfinite(distances).all(axis=0), joined, further)
    return table


def stress_strength(
    strength: StressStrength,
    stress: StressStrength,
    *,
    exog: Any = None,
    reference: Any = None,
    alpha: float = 0.05,
    side: str = "two-sided",
    method: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return P(stress < strength), from the results of two independent samples.

    Parameters
    ----------
    strength, stress : LifetimeResults or BayesResults
        Two fits, or two posteriors with draws. Their families and their censoring may differ. To
        let them share a parameter, fit them as two groups and use that result's `stress_strength`.
    exog, reference : DataFrame, mapping or array_like, optional
        The covariates of the strength, and of the stress, for a model that has any.
    alpha, side, method, **options
        As for a result's `reliability`. Each fit makes its own interval by `method`, and the two
        are combined.

    Returns
    -------
    DataFrame
        `estimate, std_err, lower, upper`.

    Examples
    --------
    >>> from burrmodels import Exponential, stress_strength
    >>> strength, stress = Exponential([5.0, 8.0, 11.0]).fit(), Exponential([1.0, 2.0, 3.0]).fit()
    >>> stress_strength(strength, stress)["estimate"].round(6).item()
    0.8
    """
    for name, given in {"strength": strength, "stress": stress}.items():
        if not isinstance(given, StressStrength):
            raise ValueError(f"{name} is a {type(given).__name__}. Give the result of a fit.")
    if type(strength) is not type(stress):
        raise ValueError(
            "One of strength and stress is a posterior, and the other is not. Use fit for both, or "
            "fit_bayes for both."
        )
    chances, index = _question(strength._problem, exog, stress._problem, reference)
    asked = Asked(alpha, method, side, options)
    if strength is stress:
        return strength._frame(chances, index, *asked)
    return strength._against(stress, chances, index, asked)
