"""A family at given parameter values, as a SciPy distribution."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import integrate, stats

from burrmodels._types import Array
from burrmodels.families.base import Family
from burrmodels.families.special import log_failed
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.plain import Plain


def _scipy_names(family: Family) -> list[str]:
    """Return the names of the shapes. SciPy keeps some letters for its methods' own arguments."""
    return [f"shape_{name}" if name in ("p", "q", "x") else name for name in family.shapes]


class _Continuous(stats.rv_continuous):
    """A family in SciPy's terms, with scale 1."""

    def __init__(self, family: Family, **options: Any):
        self._family = family
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # SciPy freezes a distribution by constructing it again from these.
        return {**super()._updated_ctor_param(), "family": self._family}

    def _shape_info(self) -> list[Any]:
        # scipy.stats.make_distribution and scipy.stats.fit ask for the shapes' ranges so.
        (positive,) = stats.weibull_min._shape_info()
        return [
            type(positive)(name, False, ends, (False, False))
            for name, ends in zip(_scipy_names(self._family), self._ranges(), strict=True)
        ]

    def _ranges(self) -> list[tuple[float, float]]:
        links = map(self._family.law.link, self._family.shapes)
        return [(link.least, link.most) for link in links]

    def _argcheck(self, *args: Array) -> Array:
        valid = np.array(True)
        for value, (least, most) in zip(args, self._ranges(), strict=False):
            valid = valid & (value > least) & (value < most)
        return valid

    def _lifetime(self, args: tuple[Array, ...], named: dict[str, Array]) -> Plain:
        """SciPy's old interface gives the shapes in order, and its new one by name."""
        family = self._family
        given = args or [named[name] for name in _scipy_names(family)]
        values: dict[str, Any] = {
            **family.constants,
            **dict(zip(family.shapes, given, strict=True)),
        }
        shapes = tuple(family.law.link(name).linear(values[name]) for name in family.law.shapes)
        return Plain(family.law, 0.0, np.log(values[family.exponent]), shapes)

    def _logpdf(self, x: Array, *args: Array, **named: Array) -> Array:
        return self._lifetime(args, named).log_density(x)

    def _pdf(self, x: Array, *args: Array, **named: Array) -> Array:
        return np.exp(self._logpdf(x, *args, **named))

    def _logsf(self, x: Array, *args: Array, **named: Array) -> Array:
        return -self._lifetime(args, named).cumulative_hazard(x)

    def _sf(self, x: Array, *args: Array, **named: Array) -> Array:
        return np.exp(self._logsf(x, *args, **named))

    @np.errstate(all="ignore")
    def _logcdf(self, x: Array, *args: Array, **named: Array) -> Array:
        return log_failed(self._lifetime(args, named).log_cumulative_hazard(x))

    def _cdf(self, x: Array, *args: Array, **named: Array) -> Array:
        return -np.expm1(self._logsf(x, *args, **named))

    def _ppf(self, q: Array, *args: Array, **named: Array) -> Array:
        return self._lifetime(args, named).time(-np.log1p(-q))

    def _isf(self, q: Array, *args: Array, **named: Array) -> Array:
        return self._lifetime(args, named).time(-np.log(q))

    @np.errstate(all="ignore")
    def _munp(self, n: float, *args: Array, **named: Array) -> Array:
        return np.exp(self._lifetime(args, named).log_moment(n))

    @np.errstate(all="ignore")
    def _stats(self, *args: Array, moments: str = "mvsk", **named: Array) -> tuple[Any, ...]:
        if moments == "m":
            return self._munp(1, *args, **named), None, None, None
        m1, m2, m3, m4 = raw = [self._munp(n, *args, **named) for n in (1, 2, 3, 4)]
        variance = m2 - m1**2
        skew = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
        pairs = zip(raw, (m1, variance, skew, kurtosis), strict=True)
        return tuple(np.where(np.isinf(moment), np.inf, value) for moment, value in pairs)

    def mean(self, *args: Any, **kwds: Any) -> Any:
        # SciPy's way, through `stats`, costs more than the integral does.
        shapes, loc, scale = self._parse_args(*args, **kwds)
        return (self._munp(1, *shapes) * np.asarray(scale, float) + loc)[()]

    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        # SciPy rebuilds raw moments from `_stats`, which turns an infinite one into NaN.
        shapes, loc, scale = self._parse_args(*args, **kwds)
        if np.any(loc != 0) or order < 1 or order != int(order):
            return super().moment(order, *args, **kwds)
        return (self._munp(order, *shapes) * np.asarray(scale, float) ** order)[()]


class _Composed(_Continuous):
    """One lifetime that is more than a family's law."""

    def __init__(self, life: Lifetime, **options: Any):
        self._life = life
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "life": self._life}

    def _construct_argparser(self, meths_to_inspect: Any, **options: Any) -> None:
        super()._construct_argparser([], **options)

    def _lifetime(self, args: tuple[Array, ...], named: dict[str, Array]) -> Any:
        return _Flat(self._life)

    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> float:
        """SciPy integrates the density, which leaves out the units that never fail."""
        lasting = np.exp(-self._life.cumulative_hazard(np.inf)).item()
        if not lasting:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **options)
        if self._life.failing() is self._life:
            # SciPy would place its pieces at quantiles, which may be infinite.
            first = 0.0 if lb is None else lb
            last = np.inf if ub is None else ub
            weighted = func or np.positive
            total = integrate.quad(lambda x: weighted(x) * self.pdf(x), first, last, **options)[0]
        else:
            failing = _Composed(self._life.failing(), family=self._family, a=0.0)
            total = (1 - lasting) * failing.expect(func, args, loc, scale, lb, ub, **options)
        if ub is None or ub == np.inf:
            total += lasting * (np.inf if func is None else func(np.inf))
        if conditional:
            ends = [0.0 if lb is None else lb, np.inf if ub is None else ub]
            total /= np.diff(self.cdf(ends, loc=loc, scale=scale)).item()
        return total


class _Flat:
    """A lifetime of one unit, whose answers have the shape of the question."""

    def __init__(self, life: Lifetime):
        self._life = life

    def __getattr__(self, name: str) -> Any:
        return lambda x: getattr(self._life, name)(np.reshape(x, (1, -1))).reshape(np.shape(x))

    def log_moment(self, order: float) -> float:
        return self._life.log_mean_beyond(means.NO_HAZARD, order).item()


@lru_cache(maxsize=64)
def _template(family: Family) -> Any:
    """Return a frozen law of the family, whose arguments are yet to be replaced."""
    names = _scipy_names(family)
    generic = _Continuous(family, a=0.0, name=family.name, shapes=", ".join(names) or None)
    return generic(*[1.0] * len(names))


def _shallow_copy(original: Any) -> Any:
    """`copy.copy` would have SciPy compile the law's methods again."""
    other = object.__new__(type(original))
    vars(other).update(vars(original))
    return other


def freeze(family: Family, life: Lifetime) -> Any:
    """Return the frozen SciPy distribution of one parameter vector, with a law for each unit."""
    # SciPy's laws have a scale.
    if not isinstance(life, Plain) or not family.has_scale:
        if np.size(life.cumulative_hazard(np.ones((1, 1)))) > 1:
            raise ValueError("exog must be a single row for this model. Ask for each in turn.")
        return _Composed(life, family=family, a=0.0, name=family.name)()
    logs = dict(zip((family.exponent, *family.law.shapes), (life.log_c, *life.shapes), strict=True))
    shapes = (family.law.link(name).natural(np.squeeze(logs[name])) for name in family.shapes)
    arguments = tuple(x if x.ndim else float(x) for x in shapes)
    return freeze_at(family, arguments, np.exp(np.squeeze(life.location)))


def freeze_at(family: Family, shapes: tuple[Any, ...], scale: Any) -> Any:
    """Return the frozen SciPy distribution of a family with a scale, at these values."""
    # SciPy takes a millisecond to build a law, and a posterior asks for one for every draw.
    frozen = _shallow_copy(_template(family))
    frozen.dist = _shallow_copy(frozen.dist)
    frozen.args = shapes
    frozen.kwds = {"scale": scale}
    return frozen
