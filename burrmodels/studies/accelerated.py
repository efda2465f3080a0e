"""The stresses of an accelerated life test that estimate a quantile in use best.

log(scale) is a straight line in the stress. The highest level is always used, so the lowest and its
share of the units are what is chosen (Nelson and Meeker, 1978; Meeker and Escobar, 1998).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import read_column
from burrmodels.censoring.per_unit import Complete
from burrmodels.models.arguments import check_plan
from burrmodels.models.base import LifetimeModel
from burrmodels.progress import watched
from burrmodels.studies.allocation import is_additive, of_one_unit, warn_of_few_failures
from burrmodels.studies.design import read_law
from burrmodels.studies.planning import covariance_of, quantile_and_gradient

# The compromise plan puts this share of the units halfway between the other two levels.
_MIDDLE_SHARE = 0.2
# The lowest level is first tried at so many places, from the stress in use toward the highest.
_PLACES = 20
# At most so many numbers of units are tried at the lowest level.
_ALLOCATIONS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class StressLevels:
    """The accelerated test that `optimal_stress_levels` found.

    Attributes
    ----------
    levels, units, expected_failures : ndarray
        Each stress, from the mildest to the highest, with its units and their expected failures.
    std_err : float
        The large-sample standard error of the logarithm of the quantile in use.

    Examples
    --------
    >>> from burrmodels import TypeI, Weibull, optimal_stress_levels
    >>> guess = {"Intercept": 10, "stress": -0.1, "c": 2}
    >>> best = optimal_stress_levels(Weibull, guess, TypeI(100, 500), use=10, highest=60)
    >>> best.expected_failures.round().tolist(), round(best.std_err, 2)
    ([32.0, 25.0], 0.2)
    """

    levels: Array
    units: Array
    expected_failures: Array
    std_err: float

    def _frame(self) -> pd.DataFrame:
        columns = ("levels", "units", "expected_failures")
        return pd.DataFrame({name: getattr(self, name) for name in columns})

    def __repr__(self) -> str:
        table = self._frame().to_string(index=False, float_format="{:.4g}".format)
        return f"<StressLevels: std_err={self.std_err:.4g}>\n{table}"


def _read_stresses(use: Any, highest: Any) -> tuple[float, float]:
    for name, value in {"use": use, "highest": highest}.items():
        if np.ndim(value) or not np.isfinite(read_column(name, [value]).values[0]):
            raise ValueError(f"{name} is {value!r}. Give one stress, as a number.")
    return float(use), float(highest)


def _allocations(n: int, levels: int) -> Array:
    """Return the ways (m, levels) to share out n units, with at least one at each level."""
    middle = [max(round(_MIDDLE_SHARE * n), 1)] * (levels - 2)
    rest = n - sum(middle)
    if rest < 2:
        raise ValueError(f"plan has {n} units, which are too few for {levels} levels. Test more.")
    low = np.unique(np.linspace(1, rest - 1, _ALLOCATIONS).round().astype(int))
    return np.column_stack([low, *(np.full(len(low), x) for x in middle), rest - low])


@watched
def optimal_stress_levels(
    model: type[LifetimeModel],
    params: Mapping[str, float],
    plan: Censoring,
    use: float,
    highest: float,
    *,
    levels: int = 2,
    quantile: float = 0.1,
    fixed: Mapping[str, float] | None = None,
) -> StressLevels:
    """Find the stresses, and the units at each, that estimate a quantile in use best.

    Parameters
    ----------
    model : type
        A model's class, such as `Weibull`.
    params : mapping
        Planning values of the shapes, and of log(scale) = `Intercept` + `stress` × level.
    plan : Censoring
        A test of all the units that stops at a time: `TypeI` or `Inspection`; or `Complete`.
    use, highest : float
        The level in use, and the harshest that may be tested. For Arrhenius's law a level is
        11605 / kelvin, so that `highest` is the smaller number.
    levels : {2, 3}
        Two are the most precise. Three put a fifth of the units halfway, to check the line.
    quantile : float
        The share failed at the quantile of interest.
    fixed : mapping, optional
        Parameters that will be known.

    Returns
    -------
    StressLevels

    Warns
    -----
    UserWarning
        If a level expects fewer than five failures.

    Examples
    --------
    >>> from burrmodels import TypeI, Weibull, optimal_stress_levels
    >>> guess = {"Intercept": 10, "stress": -0.1, "c": 2}
    >>> best = optimal_stress_levels(Weibull, guess, TypeI(100, 500), use=10, highest=60)
    >>> best.levels.round().tolist(), best.units.tolist()
    ([35.0, 60.0], [75, 25])
    """
    use, highest = _read_stresses(use, highest)
    if isinstance(levels, bool) or levels not in (2, 3):
        raise ValueError(f"levels is {levels!r}. Give 2, or 3 for the compromise.")
    if not (is_additive(check_plan("plan", plan)) and plan.n):
        raise ValueError(
            f"plan is {plan!r}. Give one with a number of units that stops at a time, such as "
            "TypeI(n, time). plan_precision takes plans that stop at a failure."
        )
    no_acceleration = (
        f"Life at highest={highest:g} is no shorter than at use={use:g}. Check the sign of "
        "params['stress'], and that both levels are on its scale."
    )
    if use == highest:
        raise ValueError(no_acceleration)
    ends = {"exog": pd.DataFrame({"Intercept": 1.0, "stress": [use, highest]})}
    truth = read_law(model, params, fixed, Complete(2), ends)
    in_use, at_highest = np.asarray(truth.units.exog)
    life, gradient = quantile_and_gradient(truth, in_use[None], "quantile", quantile)
    if not quantile_and_gradient(truth, at_highest[None], "quantile", quantile)[0] < life:
        raise ValueError(no_acceleration)
    allocations = _allocations(plan.n, int(levels))
    harshest = of_one_unit(truth, plan, at_highest)

    def best_at(place: float) -> StressLevels:
        """Return the best plan whose lowest level is this share of the way to the highest."""
        stresses = np.linspace(use + place * (highest - use), highest, int(levels))
        each = [*(of_one_unit(truth, plan, np.array([1.0, x])) for x in stresses[:-1]), harshest]
        information = np.tensordot(allocations, np.array([x.information for x in each]), 1)
        variances = covariance_of(information) @ gradient @ gradient
        variances[np.isnan(variances)] = np.inf
        units = allocations[np.argmin(variances)]
        failures = units * np.array([x.failures for x in each])
        return StressLevels(stresses, units, failures, float(np.sqrt(variances.min()) / life))

    tried = [best_at(place) for place in np.arange(_PLACES) / _PLACES]
    nearest = int(np.argmin([each.std_err for each in tried]))
    if tried[nearest].std_err == np.inf:
        raise ValueError(
            "No levels can tell the parameters apart under this plan. Test for longer, or hold a "
            "shape with `fixed`."
        )
    around = np.clip([nearest - 1, nearest + 1], 0, _PLACES) / _PLACES
    place = optimize.minimize_scalar(lambda x: best_at(x).std_err, bounds=around).x
    best = min(tried[nearest], best_at(place), key=lambda each: each.std_err)
    warn_of_few_failures([f"stress = {x:.4g}" for x in best.levels], best.expected_failures)
    return best
