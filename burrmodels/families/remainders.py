"""What is left of two functions beyond their leading terms, which a subtraction would lose."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from burrmodels._types import Array
from burrmodels.families.jet import Jet, Number, value_of

HALF_LOG_2PI = np.log(2 * np.pi) / 2


def _with_two_derivatives(coefficients: Array) -> Array:
    """Return the coefficients of a power series and of its derivatives, in three columns."""
    columns = (np.append(polynomial.polyder(coefficients, m), np.zeros(m)) for m in range(3))
    return np.column_stack(list(columns))


def _sum(series: Array, x: Array, orders: int) -> Array:
    return (np.vander(x, len(series), increasing=True) @ series[:, :orders]).T


# Within these of 0, the series below are exact to rounding.
_SMALL_POWER = 0.1
_SMALL_RECIPROCAL = 0.1
_EXPONENTIAL = _with_two_derivatives(1.0 / special.factorial(np.arange(2, 13)))
_ORDERS = np.arange(2, 20)
_STIRLING = _with_two_derivatives(
    np.append(0.0, special.bernoulli(_ORDERS[-1])[2:] / (_ORDERS * (_ORDERS - 1)))
)


@np.errstate(all="ignore")
def exponential_remainder(x: Number) -> Number:
    """Return (e^x - 1 - x) / x², which is 1/2 at 0."""
    v = np.asarray(value_of(x))
    gain = np.expm1(v) / v
    found = [np.asarray((gain - 1.0) / v)]
    if isinstance(x, Jet):
        found.append(np.asarray((gain - 2.0 * found[0]) / v))
        found.append(np.asarray(((np.exp(v) - 2.0 * found[0]) / v - 4.0 * found[1]) / v))
    small = np.abs(v) < _SMALL_POWER
    if small.any():
        for each, series in zip(found, _sum(_EXPONENTIAL, v[small], len(found)), strict=True):
            each[small] = series
    return x.chain(*found) if isinstance(x, Jet) else found[0]


@np.errstate(all="ignore")
def stirling_remainder(reciprocal: Number) -> Number:
    """Return log Γ(x) - (x - 1/2) log x + x - log(2π) / 2, given 1 / x, which may be 0."""
    u = np.asarray(value_of(reciprocal))
    x = 1.0 / u
    log_x = np.log(x)
    found = [np.asarray(special.gammaln(x) - (x - 0.5) * log_x + x - HALF_LOG_2PI)]
    if isinstance(reciprocal, Jet):
        slope = special.digamma(x) - log_x + u / 2
        curvature = special.zeta(2, x) - u - u * u / 2
        found.append(np.asarray(-x * x * slope))
        found.append(np.asarray(x**3 * (x * curvature + 2.0 * slope)))
    small = u < _SMALL_RECIPROCAL
    if small.any():
        for each, series in zip(found, _sum(_STIRLING, u[small], len(found)), strict=True):
            each[small] = series
    return reciprocal.chain(*found) if isinstance(reciprocal, Jet) else found[0]
