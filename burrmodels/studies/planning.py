"""What a plan will deliver before it is run, and the best scheme of removals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.conventional import TypeII
from burrmodels.censoring.inputs import read_seed, read_time
from burrmodels.censoring.per_unit import Complete
from burrmodels.censoring.progressive import Progressive, ProgressiveHybrid
from burrmodels.exceptions import check_choice
from burrmodels.maximum.covariance import invert
from burrmodels.models.base import LifetimeModel
from burrmodels.models.truth import Truth
from burrmodels.progress import beat, watched
from burrmodels.quantities.law import Quantile
from burrmodels.sizes import MAX_SCHEMES, check_size
from burrmodels.studies.allocation import expected_by_level, read_use, units_differ
from burrmodels.studies.design import check_model, read_law
from burrmodels.studies.expectations import MAX_SCHEME_UNITS, Quadrature, expected, for_schemes

# Up to this many schemes are all tried; they are evaluated this many at a time.
_FEW = 100_000
_BATCH = 2000

# A variance inflated by this factor is the rounding error of a singular information.
_SINGULAR = 1e11


@dataclass(frozen=True, eq=False, repr=False)
class PlanPrecision:
    """The precision, failures and duration to expect of a plan, from `plan_precision`.

    Attributes
    ----------
    information : DataFrame
        The expected Fisher information of the free parameters.
    bse : Series
        The large-sample standard errors that it implies.
    quantile_se : float
        The same for the chosen quantile of the lifetime.
    expected_failures, expected_duration : float
        The means over repeated tests. The duration is inf if it has no mean.
    method : {"quadrature", "simulation"}
        How the expectations were found.
    quantile : float
        The chosen quantile itself. `quantile_se` over it is the standard error of its logarithm.
    levels : DataFrame or None
        Where the units of a life test differ, each level's `units` and `expected_failures`.

    Examples
    --------
    >>> from burrmodels import TypeI, Weibull, plan_precision
    >>> found = plan_precision(Weibull, {"c": 2, "scale": 100}, TypeI(50, time=80))
    >>> round(found.expected_failures, 1), found.bse.round(2).to_dict()
    (23.6, {'c': 0.38, 'scale': 11.83})
    >>> round(found.quantile, 1), round(found.quantile_se, 1)  # the B10 life
    (32.5, 6.1)
    """

    information: pd.DataFrame
    bse: pd.Series
    quantile_se: float
    expected_failures: float
    expected_duration: float
    method: str
    quantile: float = np.nan
    levels: pd.DataFrame | None = None

    def _series(self) -> pd.Series:
        facts = {
            name: getattr(self, name)
            for name in ("quantile_se", "expected_failures", "expected_duration")
        }
        return pd.concat([self.bse.rename("bse[{}]".format), pd.Series(facts)])

    def __repr__(self) -> str:
        table = self._series().to_string(float_format="{:.5g}".format)
        if self.levels is not None:
            table += "\n" + self.levels.to_string(index=False, float_format="{:.5g}".format)
        return f"<PlanPrecision by {self.method}>\n{table}"

    def _repr_html_(self) -> str:
        levels = "" if self.levels is None else self.levels.to_html(index=False)
        return self._series().to_frame(self.method).to_html() + levels


@dataclass(frozen=True)
class OptimalRemovals:
    """The best progressive plan that `optimal_removals` found.

    Attributes
    ----------
    plan : Progressive or ProgressiveHybrid
        The best plan found.
    value : float
        Its criterion; lower is better.
    expected_duration : float
        Its mean length.
    method : {"exhaustive", "local search"}
        Only an exhaustive search proves that no scheme is better.

    Examples
    --------
    >>> from burrmodels import Weibull, optimal_removals
    >>> best = optimal_removals(Weibull, {"c": 2, "scale": 1}, n=10, failures=4)
    >>> best.plan.removals, round(best.expected_duration, 2)
    ((6, 0, 0, 0), 1.33)
    """

    plan: Censoring
    value: float
    expected_duration: float
    method: str

    def _repr_html_(self) -> str:
        return (
            pd.Series({name: str(value) for name, value in vars(self).items()})
            .to_frame("")
            .to_html()
        )


def quantile_and_gradient(
    truth: Truth, exog: Array | None, argument: str, p: Any
) -> tuple[float, Array]:
    """Return the quantile `p` at one row of covariates, and its gradient in `theta`."""
    if not (isinstance(p, int | float | np.floating) and 0 < p < 1):
        raise ValueError(
            f"{argument} is {p!r}. Give a probability between 0 and 1: 0.1 for the B10 life."
        )
    link, gradient = Quantile(np.array([p]), exog).gradient(truth.layout, truth.theta)
    life = float(np.exp(link[0, 0]))
    return life, life * gradient[0, 0]


def covariance_of(information: Array) -> Array:
    """Invert, with inf where the plan cannot tell the parameters apart."""
    cov = invert(information)
    inflation = np.einsum("bii,bii->bi", cov, information).max(axis=1)
    return np.where((inflation < _SINGULAR)[:, None, None], cov, np.nan)


@watched
def plan_precision(
    model: type[LifetimeModel],
    params: Mapping[str, float],
    plan: Censoring,
    *,
    fixed: Mapping[str, float] | None = None,
    quantile: float = 0.1,
    seed: Seed = 0,
    model_kwds: Mapping[str, Any] | None = None,
    exog: Any = None,
) -> PlanPrecision:
    """Return the precision, failures and duration to expect of a plan.

    Parameters
    ----------
    model : type
        A model's class, such as `BurrXII`.
    params : mapping
        Planning values of the free parameters.
    plan : Censoring
        Any plan that `simulate` takes.
    fixed : mapping, optional
        Parameters that will be known.
    quantile : float
        The share failed at the quantile whose standard error is wanted.
    seed : int or Generator, optional
        For the plans that are simulated. By default every call gives the same answer.
    model_kwds : mapping, optional
        As in `monte_carlo`. For an accelerated test, its `exog` has a row for each unit.
    exog : mapping or array_like, optional
        The covariates at which the quantile is wanted, such as those in use. The default is the
        units' means.

    Returns
    -------
    PlanPrecision
        Standard errors are inf if the plan cannot tell the parameters apart.

    Examples
    --------
    >>> from burrmodels import TypeII, Weibull, plan_precision
    >>> found = plan_precision(Weibull, {"scale": 100}, TypeII(40, 25), fixed={"c": 1})
    >>> found.bse.round(6).to_dict(), round(found.expected_duration, 2)
    ({'scale': 20.0}, 96.03)
    """
    check_model(model)
    if exog is not None and not model_kwds:
        raise ValueError(
            "exog is the conditions in use. Give the tested units' own too, with a column for each "
            "coefficient, as model_kwds={'exog': ...}."
        )
    by_level = units_differ(model.family, plan, model_kwds)
    truth = read_law(model, params, fixed, Complete(plan.n) if by_level else plan, model_kwds)
    layout, theta, units = truth
    life, gradient = quantile_and_gradient(truth, read_use(truth, exog), "quantile", quantile)
    levels = None
    if not by_level:
        found, method = expected(truth, plan, read_seed(seed))
    elif units.entry is None and units.until is None and units.sharing is None:
        found, method, levels = expected_by_level(truth, plan, read_seed(seed))
    else:
        raise ValueError(
            f"Truncation and frailty cannot go with {type(plan).__name__}. Use Complete(n)."
        )
    cov = covariance_of(found.information[None])[0]
    names = list(layout.names)
    jacobian = layout.jacobian(theta)[0]
    inverse = layout.inverse_jacobian(theta[0])
    errors = np.sqrt([*np.diag(jacobian @ cov @ jacobian.T), gradient @ cov @ gradient])
    errors[np.isnan(errors)] = np.inf
    information = pd.DataFrame(inverse.T @ found.information @ inverse, names, names)
    facts = float(errors[-1]), float(found.failures), float(found.duration)
    return PlanPrecision(information, pd.Series(errors[:-1], names), *facts, method, life, levels)


def _criterion(criterion: Any, truth: Truth) -> Callable[[Array], Array]:
    """Return the function to minimise, of covariances in `theta`."""
    jacobian = truth.layout.jacobian(truth.theta)[0]
    if isinstance(criterion, tuple | list) and len(criterion) == 2 and criterion[0] == "quantile":
        gradient = quantile_and_gradient(truth, truth.typical, "The criterion's p", criterion[1])[1]
        return lambda cov: cov @ gradient @ gradient
    if criterion == "D":
        return lambda cov: np.linalg.det(cov) * np.linalg.det(jacobian) ** 2
    if criterion == "A":
        return lambda cov: np.einsum("ij,bjk,ik->b", jacobian, cov, jacobian)
    raise ValueError(f"criterion: {criterion!r} is unknown. Use 'D', 'A' or ('quantile', p).")


def _all_schemes(spare: int, m: int) -> Iterator[Array]:
    """Yield every way to share `spare` removals among m failures, as stars and bars."""
    bars = combinations(range(spare + m - 1), m - 1)
    while batch := list(islice(bars, _BATCH)):
        yield np.diff(np.array(batch, int), prepend=-1, append=spare + m - 1, axis=1) - 1


def _neighbours(scheme: Array, rng: np.random.Generator) -> Array:
    """Return the schemes that move one, half or all of a failure's removals to another."""
    moves = np.array(
        [(i, size) for i, r in enumerate(scheme) for size in {1, (r + 1) // 2, r} if r]
    )
    picks = np.arange(len(moves) * len(scheme))
    picks = rng.choice(picks, 5 * _BATCH, replace=False) if len(picks) > 5 * _BATCH else picks
    (source, size) = moves[picks // len(scheme)].T
    target = picks % len(scheme)
    found = np.tile(scheme, (len(picks), 1))
    found[np.arange(len(picks)), source] -= size
    found[np.arange(len(picks)), target] += size
    return found


def _local_search(
    best_of: Callable[[Array], tuple], spare: int, m: int, rng: np.random.Generator, paired: bool
) -> tuple:
    """Descend from the usual schemes, the best single withdrawal, and a few random schemes.

    Along a limit on the duration, one move spends the time that another saves. So if `paired`,
    a scheme that no single move improves is also tried with two.
    """

    def improve(here: tuple) -> tuple:
        near = _neighbours(np.array(here[-1]), rng)
        found = best_of(near)
        if found[:2] < here[:2] or not paired:
            return found
        some = rng.permutation(near)[: max(1, 5 * _BATCH // len(near))]
        return best_of(np.vstack([_neighbours(scheme, rng) for scheme in some]))

    ends = spare * np.eye(m, dtype=int)
    even = np.diff(np.arange(m + 1) * spare // m)
    starts = [ends[0], ends[-1], even, np.array(best_of(ends)[-1])]
    starts += [rng.multinomial(spare, rng.dirichlet(np.full(m, 0.5))) for _ in range(8)]
    optima = []
    for start in starts:
        here = best_of(start[None])
        while spare and (step := improve(here))[:2] < here[:2]:
            here = step
        optima.append(here)
    return min(optima)


@watched
def optimal_removals(
    model: type[LifetimeModel],
    params: Mapping[str, float],
    n: int,
    failures: int,
    *,
    criterion: str | tuple[str, float] = "D",
    time: float | None = None,
    fixed: Mapping[str, float] | None = None,
    max_duration: float | None = None,
    seed: Seed = None,
    method: str | None = None,
    model_kwds: Mapping[str, Any] | None = None,
) -> OptimalRemovals:
    """Find the removals that make a progressive test most precise.

    Parameters
    ----------
    model, params, fixed, model_kwds
        As in `plan_precision`.
    n, failures : int
        The units on test, and the failures to wait for.
    criterion : {"D", "A", ("quantile", p)}
        Minimise the determinant or the trace of the parameters' covariance, or the variance of
        the p-quantile.
    time : float, optional
        Search among `ProgressiveHybrid` plans that stop by this time.
    max_duration : float, optional
        The longest expected duration to allow.
    seed : int or Generator, optional
        For the local search.
    method : {"exhaustive", "local search"}, optional
        The default is exhaustive up to 100,000 schemes.

    Returns
    -------
    OptimalRemovals

    Examples
    --------
    >>> from burrmodels import Weibull, optimal_removals
    >>> best = optimal_removals(Weibull, {"c": 2, "scale": 1}, n=15, failures=5)
    >>> best.plan, best.method
    (Progressive(removals='0, 10, 0^3', n=15), 'exhaustive')
    """
    size = TypeII(n, failures)
    n = size.n
    m = size.failures
    spare = size.n - size.failures
    if n > MAX_SCHEME_UNITS:
        raise ValueError(
            f"n is {n}, but the search takes at most {MAX_SCHEME_UNITS}. Plan a share of them."
        )
    count = math.comb(n - 1, m - 1)
    if method is None:
        method = "exhaustive" if count <= _FEW else "local search"
    check_choice("method", method, ("exhaustive", "local search"))
    if method == "exhaustive":
        check_size("The number of schemes", count, MAX_SCHEMES, "Use method='local search'.")

    def plan_of(scheme: Any) -> Censoring:
        return Progressive(scheme) if time is None else ProgressiveHybrid(scheme, time)

    truth = read_law(model, params, fixed, plan_of([0] * (m - 1) + [spare]), model_kwds)
    if truth.layout.defective and time is None:
        raise ValueError("Some units never fail, so a test may never end. Give time.")
    measure = _criterion(criterion, truth)
    rng = read_seed(seed)
    longest = np.inf if max_duration is None else read_time("max_duration", max_duration)
    integrals = Quadrature(
        truth, n, m, np.inf if time is None else read_time("time", time)
    ).by_lifetimes()

    @np.errstate(all="ignore")
    def best_of(schemes: Array) -> tuple:
        """Return the best scheme's excess duration, criterion, duration and removals."""
        beat()
        found = for_schemes(schemes, integrals, 0)
        value = np.nan_to_num(measure(covariance_of(found.information)), nan=np.inf, posinf=np.inf)
        excess = np.where(found.duration > longest, found.duration - longest, 0.0)
        i = np.lexsort((value, excess))[0]
        return excess[i], float(value[i]), float(found.duration[i]), tuple(schemes[i].tolist())

    if method == "exhaustive":
        excess, value, duration, scheme = min(map(best_of, _all_schemes(spare, m)))
    else:
        excess, value, duration, scheme = _local_search(best_of, spare, m, rng, longest < np.inf)
    if excess > 0:
        raise ValueError(
            f"max_duration is {longest:g}, but the quickest scheme takes {duration:g} on average. "
            "Allow more time, wait for fewer failures, or test more units."
        )
    if value == np.inf:
        raise ValueError(
            "No scheme can tell the parameters apart at these values. Hold one with `fixed`."
        )
    return OptimalRemovals(plan_of(scheme), value, duration, method)
