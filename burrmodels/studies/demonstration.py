"""The test that shows a reliability: how many units, and for how long."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, stats

from burrmodels.censoring.conventional import TypeI
from burrmodels.censoring.inputs import MAX_UNITS, check_alpha, read_count, read_time
from burrmodels.lifetimes.base import Lifetime
from burrmodels.models.base import LifetimeModel
from burrmodels.models.truth import read_truth
from burrmodels.parameters.layout import Layout
from burrmodels.studies.design import check_model

# The one free parameter is looked for among these values on its link, which span all floats.
_GRID = np.sinh(np.linspace(-7.2, 7.2, 289))
# A chance of passing that exceeds alpha by this share does so by rounding alone.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class DemonstrationPlan:
    """The test that shows a reliability, from `demonstration_plan`.

    Attributes
    ----------
    n, duration : int, float
        The units to test, and for how long.
    failures : int
        The most failures with which the product passes.
    plan : TypeI
        The same test, to simulate or to fit its data with.

    Examples
    --------
    >>> from burrmodels import Weibull, demonstration_plan
    >>> test = demonstration_plan(Weibull, 0.9, 1000, fixed={"c": 2}, n=10)
    >>> test.n, round(test.duration), test.failures
    (10, 1686, 0)
    """

    n: int
    duration: float
    failures: int
    model: type[LifetimeModel] = field(repr=False)
    fixed: Mapping[str, float] = field(repr=False)

    @property
    def plan(self) -> TypeI:
        """The test, as a censoring object."""
        return TypeI(self.n, self.duration)

    def pass_probability(self, params: Mapping[str, float]) -> float:
        """Return the chance that a product with these parameters passes.

        Parameters
        ----------
        params : mapping
            The product's true parameters. Any that are left out take their `fixed` values, so a
            wrong shape can be tried too.

        Returns
        -------
        float
            The chance of at most `failures` failures. For a good product, one minus it is the
            producer's risk.

        Examples
        --------
        >>> from burrmodels import Weibull, demonstration_plan
        >>> test = demonstration_plan(Weibull, 0.9, 1000, fixed={"c": 2}, n=10)
        >>> [round(test.pass_probability({"scale": scale}), 2) for scale in (3000, 10_000, 30_000)]
        [0.04, 0.75, 0.97]
        """
        if not hasattr(params, "items"):
            raise ValueError(f"params is {params!r}. Give a mapping, such as {{'scale': 5000}}.")
        layout, theta, _ = read_truth(self.model.family, {**self.fixed, **dict(params)})
        failing = -np.expm1(-layout.lifetime(theta).cumulative_hazard(self.duration)).item()
        return float(stats.binom.cdf(self.failures, self.n, failing))


@np.errstate(all="ignore")
def _least_acceptable(layout: Layout, reliability: float, time: float) -> Lifetime:
    """Return the law that has exactly this reliability at this time."""
    if layout.size != 1:
        raise ValueError(
            f"A test that does not last `time` needs every parameter but one to be known, and "
            f"the free ones are {', '.join(layout.names) or 'none'}. Hold every shape with `fixed`."
        )

    def excess(values: Any) -> Any:
        life = layout.lifetime(np.reshape(values, (-1, 1)))
        return np.tanh(life.log_cumulative_hazard(time)[:, 0] - np.log(-np.log(reliability)))

    signs = np.sign(excess(_GRID))
    for place in np.flatnonzero(signs[:-1] * signs[1:] <= 0)[:1]:
        root = optimize.brentq(lambda x: excess(x).item(), *_GRID[place : place + 2], xtol=1e-14)
        return layout.lifetime(np.full((1, 1), root))
    raise ValueError(f"No value of {layout.names[0]} gives that reliability. Check `fixed`.")


def _fewest_units(failing: float, failures: int, alpha: float) -> int:
    """Return the least n at which `failures` or fewer of n fail with a chance of alpha at most."""

    def enough(n: int) -> bool:
        return bool(stats.binom.cdf(failures, n, failing) <= alpha * (1 + _ROUNDING))

    if not enough(int(MAX_UNITS)):
        raise ValueError("duration is so short that no number of units is enough. Test for longer.")
    too_few = failures
    n = int(MAX_UNITS)
    while n - too_few > 1:
        middle = (too_few + n) // 2
        if enough(middle):
            n = middle
        else:
            too_few = middle
    return n


def demonstration_plan(
    model: type[LifetimeModel],
    reliability: float,
    time: float,
    *,
    fixed: Mapping[str, float] | None = None,
    alpha: float = 0.05,
    failures: int = 0,
    n: int | None = None,
    duration: float | None = None,
) -> DemonstrationPlan:
    """Find the units, or the duration, that show a reliability with confidence 1 - `alpha`.

    A product whose reliability is exactly that passes with a chance of at most `alpha`. Failed
    units are not replaced.

    Parameters
    ----------
    model : type
        A model's class, such as `Weibull`.
    reliability, time : float
        What is to be shown: that this share survives to this time.
    fixed : mapping, optional
        Every shape. A test that lasts just `time` needs none, and holds for any law.
    alpha : float
        One minus the confidence.
    failures : int
        The most failures with which the product passes.
    n, duration : optional
        Give one, and the other is found. By default the duration is `time`.

    Returns
    -------
    DemonstrationPlan

    Examples
    --------
    >>> from burrmodels import Weibull, demonstration_plan
    >>> test = demonstration_plan(Weibull, 0.9, 1000, fixed={"c": 2})
    >>> test.n, round(test.pass_probability({"scale": 10_000}), 2)
    (29, 0.75)
    """
    check_model(model)
    if not (isinstance(reliability, numbers.Real) and 0 < float(reliability) < 1):
        raise ValueError(f"reliability is {reliability!r}. Give a share, such as 0.9 for 90%.")
    if n is not None and duration is not None:
        raise ValueError("n and duration were both given. Give one, and the other is found.")
    time = read_time("time", time)
    alpha = check_alpha(alpha)
    if alpha > 0.5:
        raise ValueError(f"alpha is {alpha:g}. Give one minus the confidence: 0.1 for 90%.")
    failures = read_count("failures", failures, 0)
    layout = Layout(model.family, fixed)
    if n is None:
        duration = time if duration is None else read_time("duration", duration)
        failing = 1.0 - reliability
        if duration != time:
            hazard = _least_acceptable(layout, reliability, time).cumulative_hazard(duration)
            failing = -np.expm1(-hazard).item()
        n = _fewest_units(failing, failures, alpha)
        return DemonstrationPlan(n, duration, failures, model, layout.fixed)
    n = read_count("n", n)
    if n <= failures:
        raise ValueError(f"n is {n}, so any product passes with failures={failures}. Test more.")
    # Clopper and Pearson's upper bound on the share that fails.
    failing = stats.beta.isf(alpha, failures + 1, n - failures)
    duration = _least_acceptable(layout, reliability, time).time(-np.log1p(-failing)).item()
    if duration == np.inf:
        raise ValueError(f"n is {n}, and so few show it in no finite time. Test more units.")
    return DemonstrationPlan(n, duration, failures, model, layout.fixed)
