"""Priors: the user's, the defaults, and their joint density over `theta`."""

from __future__ import annotations

import copyreg
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from burrmodels._types import Array
from burrmodels.exceptions import check_choice
from burrmodels.families.links import IDENTITY, LOG, LOGIT
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# Defaults are normal in logarithms: c about 2, other shapes about 1, the scale about the data.
_MEDIAN_C = 2.0
_SHAPE_SIGMA = 1.5
_SCALE_SIGMA = 2.0

# A peak that takes more iterations than this is too ill-defined to centre a prior on.
_ROUGH_ITERATIONS = 30

# Known by class, since a user's own distribution may bear any name.
_CLOSED_FORMS = {
    type(law): law.name for law in (stats.gamma, stats.expon, stats.lognorm, stats.norm)
}


@dataclass(frozen=True)
class Gamma:
    """A gamma prior, with density proportional to θ^(shape - 1) exp(-rate θ).

    Parameters
    ----------
    shape, rate : float
        Either may be 0, which makes the prior improper. ``Gamma(0, 0)`` is 1 / θ.

    Examples
    --------
    >>> from burrmodels import Gamma
    >>> Gamma(2, 0.5)
    Gamma(shape=2, rate=0.5)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (isinstance(value, numbers.Real) and 0 <= float(value) < np.inf):
                raise ValueError(f"Gamma: {name} is {value!r}. Give a finite number, 0 or more.")


def _is_frozen(prior: Any) -> bool:
    """Say whether this is a continuous law of SciPy's older kind, such as ``stats.norm(0, 1)``."""
    return isinstance(getattr(prior, "dist", None), stats.rv_continuous)


def _is_random_variable(prior: Any) -> bool:
    """Say whether it is one of the newer kind, such as ``stats.Normal()``, with no public base."""
    kinds = {cls.__name__ for cls in type(prior).__mro__ if cls.__module__.startswith("scipy.")}
    return bool(kinds & {"ContinuousDistribution", "Mixture"})


def _with_its_class(law: Any) -> tuple[Any, ...]:
    return copyreg._reconstructor, (type(law), object, None), vars(law)  # type: ignore[attr-defined]


def quantile_of(prior: Any, share: float) -> float:
    """Return a quantile of a SciPy law of either kind."""
    return float(prior.ppf(share) if _is_frozen(prior) else prior.icdf(share))


def is_prior(value: Any) -> bool:
    """Say whether this is a `Gamma`, or a SciPy law of either kind."""
    return isinstance(value, Gamma) or _is_frozen(value) or _is_random_variable(value)


def _as_scipy(prior: Any) -> Any:
    return stats.gamma(prior.shape, scale=1 / prior.rate) if isinstance(prior, Gamma) else prior


def median_of(argument: str, prior: Any) -> float:
    """Return the median of a prior from which values are to be drawn."""
    if isinstance(prior, Gamma) and not (prior.shape and prior.rate):
        raise ValueError(f"{argument} is improper, so nothing can be drawn. Give a proper prior.")
    if _is_random_variable(prior):
        copyreg.pickle(stats.Normal, _with_its_class)
    return quantile_of(_as_scipy(prior), 0.5)


def draw_from(prior: Any, size: int, rng: np.random.Generator) -> Array:
    """Return draws from a proper prior."""
    law = _as_scipy(prior)
    return law.rvs(size, random_state=rng) if _is_frozen(law) else law.sample(size, rng=rng)


def check_priors(priors: Any, layout: Layout) -> dict[str, Any]:
    """Return the user's priors as a dict, or say what is wrong with them."""
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise ValueError(
            f"priors is {priors!r}. Give a mapping from names, such as {{'k': Gamma(2, 1)}}."
        )
    for name, prior in priors.items():
        if name in layout.fixed:
            raise ValueError(f"priors: {name!r} is held by `fixed`. Remove it from one of the two.")
        check_choice("priors", name, layout.names)
        if _is_random_variable(prior):
            # pickle would turn any Normal into the standard one, in a file or in a worker.
            copyreg.pickle(stats.Normal, _with_its_class)
        share = layout.parameters[name] is LOGIT
        if isinstance(prior, Gamma):
            if share:
                raise ValueError(f"priors[{name!r}] is for a share. Use scipy.stats.beta(a, b).")
            if name in layout.coefficients and not (prior.shape and prior.rate):
                raise ValueError(
                    f"priors[{name!r}] is improper. For a coefficient use scipy.stats.norm."
                )
        elif not is_prior(prior):
            raise ValueError(
                f"priors[{name!r}] is {prior!r}. Give Gamma(shape, rate) or a frozen continuous "
                "SciPy distribution, such as scipy.stats.lognorm(1)."
            )
        elif np.ndim(top := prior.support()[1]) or np.isnan(top):
            raise ValueError(
                f"priors[{name!r}] has invalid arguments. Give one valid value for each."
            )
        elif share and prior.support()[0] >= 1:
            raise ValueError(f"priors[{name!r}] allows no value below 1, but {name} is a share.")
        elif name not in layout.coefficients and top <= 0:
            raise ValueError(f"priors[{name!r}] allows no positive value, but {name} is positive.")
    return dict(priors)


def describe(prior: Any) -> str:
    """Return a prior as a summary prints it."""
    if isinstance(prior, Gamma):
        return f"Gamma({prior.shape:g}, {prior.rate:g})"
    if not _is_frozen(prior):
        return " ".join(str(prior).split())
    arguments = [f"{x:.4g}" for x in prior.args] + [f"{k}={x:.4g}" for k, x in prior.kwds.items()]
    return f"{prior.dist.name}({', '.join(arguments)})"


def _rough_maximum(likelihood: Likelihood, moments: Moments) -> Array:
    """Return the peak (B, p) that the start leads to, or the start where it leads to none."""
    start = moments.start(likelihood.layout)
    found = climb(likelihood, start, maxiter=_ROUGH_ITERATIONS)
    return np.where((found.status == Status.CONVERGED)[:, None], found.theta, start)


class Prior:
    """Independent priors on the linear forms `theta @ forms.T`, one for each free parameter.

    A form is a coefficient or the logarithm of a positive parameter. Gamma and normal terms are
    in closed form; any other goes through SciPy. Densities include the Jacobian of the logarithm.
    """

    def __init__(self, likelihood: Likelihood, given: Mapping[str, Any], moments: Moments):
        self.layout = layout = likelihood.layout
        self._rows = likelihood.rows
        self.given = dict(given)
        self.forms = layout.transform.copy()
        self.shape = np.zeros(layout.size)
        self.rate = np.zeros(layout.size)
        self.centre = np.zeros((likelihood.rows.batch, layout.size))
        self.precision = np.zeros_like(self.centre)
        self.others: dict[int, Any] = {}
        #: The positions with gamma priors, by name.
        self.gammas: dict[str, int] = {}
        if not layout.family.has_scale:
            self._anchor = _rough_maximum(likelihood, moments)
        for i, name in enumerate(layout.names):
            if name in given:
                self._adopt(i, given[name])
            else:
                self._default(i, likelihood, moments)
        self._decaying = np.flatnonzero(self.rate).tolist()
        self._normal = bool(self.precision.any())
        self.improper = [k for k, i in self.gammas.items() if not (self.shape[i] and self.rate[i])]

    def _adopt(self, i: int, prior: Any) -> None:
        link = self.layout.links.each[i]
        positive = link is LOG
        if isinstance(prior, Gamma) and not positive:
            prior = _as_scipy(prior)
        if _is_random_variable(prior):
            self.others[i] = prior
        elif not isinstance(prior, Gamma):
            kind = _CLOSED_FORMS.get(type(prior.dist))
            shapes, loc, scale = prior.dist._parse_args(*prior.args, **prior.kwds)
            if kind in ("gamma", "expon") and positive and loc == 0:
                prior = Gamma(shapes[0] if shapes else 1.0, 1 / scale)
            elif kind == "lognorm" and positive and loc == 0:
                self.centre[:, i] = np.log(scale)
                self.precision[:, i] = shapes[0] ** -2.0
            elif kind == "norm" and link is IDENTITY:
                self.centre[:, i] = loc
                self.precision[:, i] = scale**-2.0
            else:
                self.others[i] = prior
        if isinstance(prior, Gamma):
            self.shape[i] = prior.shape
            self.rate[i] = prior.rate
            self.gammas[self.layout.names[i]] = i

    def _default(self, i: int, likelihood: Likelihood, moments: Moments) -> None:
        likelihood = likelihood.stacked
        layout = likelihood.layout
        rows = likelihood.rows
        name = self.layout.names[i]
        role = layout.role_of[name]
        where = layout.where[role]
        centre: Any = np.log(_MEDIAN_C) * (role == layout.exponent)
        sigma: Any = _SHAPE_SIGMA
        if not layout.family.has_scale and role in layout.family.law.shapes:
            # Any of them may carry the unit of time, so each is centred on the data as a scale is.
            centre = layout.typical(self._anchor, role)[:, 0]
            sigma = _SCALE_SIGMA * np.maximum(moments.spread[:, 0], 1.0)
        if role == SCALE:
            centre = moments.centre[:, 0]
            sigma = _SCALE_SIGMA * np.maximum(moments.spread[:, 0], 1.0)
        for part in layout.parts:
            if role in part.parameters:
                sigma = part.prior_sigma
                centre = np.ravel(part.origin(self._rows).get(role, 0.0))
        matrix, offset = likelihood.designs[role]
        self.forms[i] = layout.by_role[i]
        if rows.exog is None or matrix is None:
            power = layout.by_role[i, where.start]
            self.centre[:, i] = power * centre
            self.precision[:, i] = (power * sigma) ** -2
            return
        own = np.ones(len(matrix), bool)
        components = self.layout.components
        source = None if components is None else components.sources.get(name)
        unit = layout.predictors[role].unit
        if source is not None and source.component is not None:
            own = np.arange(len(own)) * len(self.layout.labels) // len(own) == source.component
        share = rows.count[0, own] / rows.count[0, own].sum()
        column = rows.exog[own, layout.columns.roles[role][name]]
        typical = share @ matrix[own]
        centre = centre + (
            (moments.slopes * typical).sum(axis=-1) if role == SCALE else -np.mean(offset)
        )
        if (column == column[0]).all():
            # An intercept's prior is on its role at the mean covariates, wherever their 0 is.
            power = unit if source is None else unit / source.constant
            self.forms[i, where] = power * typical
            self.centre[:, i] = power * centre
            sigma = abs(power) * sigma
        else:
            if (constant := layout.predictors[role].constant) is not None:
                self.centre[:, i] = centre * (layout.by_role[i, where] @ constant)
            sigma = unit * sigma / np.sqrt(share @ (column - share @ column) ** 2)
        self.precision[:, i] = sigma**-2

    def laws(self) -> dict[str, Any]:
        """Return every parameter's prior for the first sample, defaults included."""
        laws = {}
        for i, name in enumerate(self.layout.names):
            if name in self.given:
                laws[name] = self.given[name]
                continue
            centre = float(self.centre[0, i])
            sigma = float(self.precision[0, i] ** -0.5)
            if self.layout.parameters[name] is LOG:
                laws[name] = stats.lognorm(sigma, scale=float(np.exp(centre)))
            elif self.layout.parameters[name] is LOGIT:
                laws[name] = stats.johnsonsb(-centre / sigma + 0.0, 1 / sigma)  # the logit-normal
            else:
                laws[name] = stats.norm(centre if abs(centre) > 1e-9 * sigma else 0.0, sigma)
        return laws

    def support(self, i: int) -> Array:
        """Return the ends of the range of form `i`."""
        ends = np.array(self.others[i].support() if i in self.others else [-np.inf, np.inf], float)
        link = self.layout.links.each[i]
        with np.errstate(divide="ignore"):
            return link.linear(np.clip(ends, link.least, link.most))

    def _other(self, i: int, z: Array) -> Array:
        link = self.layout.links.each[i]
        log_slope = z if link is LOG else np.log(link.slope(z))
        return self.others[i].logpdf(link.natural(z)) + log_slope

    def _per_sample(self, sample_of: Array | None) -> tuple[Array, Array]:
        if sample_of is None or len(self.centre) == 1:
            return self.centre, self.precision
        return self.centre[sample_of], self.precision[sample_of]

    def value(self, theta: Array, sample_of: Array | None = None) -> Array:
        """Return the log density, up to a constant."""
        z = theta @ self.forms.T
        value = z @ self.shape
        for i in self._decaying:
            value -= self.rate[i] * np.exp(z[:, i])
        if self._normal:
            centre, precision = self._per_sample(sample_of)
            value -= ((z - centre) ** 2 * precision) @ np.full(z.shape[1], 0.5)
        for i in self.others:
            value += self._other(i, z[:, i])
        return value

    def slopes(self, theta: Array, sample_of: Array | None = None) -> tuple[Array, Array]:
        """Return the first and second derivatives of `value` in each form, both (B, p)."""
        z = theta @ self.forms.T
        (centre, precision) = self._per_sample(sample_of)
        decay = np.where(self.rate > 0, self.rate * np.exp(z), 0.0)
        first = self.shape - decay - precision * (z - centre)
        second = -decay - precision
        for i in self.others:
            step = 1e-5 * np.linalg.norm(self.forms[i])
            below, here, above = self._other(i, z[:, i] + step * np.array([[-1.0], [0.0], [1.0]]))
            smooth = np.isfinite(below + above)
            first[:, i] = np.where(smooth, (above - below) / (2 * step), 0.0)
            second[:, i] = np.where(smooth, (above - 2 * here + below) / step**2, 0.0)
        return first, second

    def derivatives(self, theta: Array, sample_of: Array | None = None) -> tuple[Array, Array]:
        """Return the gradient and Hessian of `value`."""
        first, second = self.slopes(theta, sample_of)
        return first @ self.forms, (self.forms.T * second[:, None, :]) @ self.forms
