"""Elementary functions that are accurate in both tails, for arrays and jets alike.

Branches that are not taken may overflow, so callers silence NumPy's floating-point warnings.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from scipy.special import expit

from burrmodels._types import Array
from burrmodels.families.jet import Jet, Number, value_of
from burrmodels.families.ufuncs import RULES

_EXP = RULES[np.exp]
_LOG = RULES[np.log]

# exp(-37) is below half a unit in the last place of 1.
_NEGLIGIBLE = 37.0


def _patch(rare: Array, replacement: Array | float, usual: Array) -> Array:
    """Return `numpy.where` for a condition that seldom holds anywhere."""
    return np.where(rare, replacement, usual) if rare.any() else usual


def exp(x: Number) -> Number:
    """Return e^x."""
    return x.through(_EXP) if isinstance(x, Jet) else np.exp(x)


def log(x: Number) -> Number:
    """Return the natural logarithm."""
    return x.through(_LOG) if isinstance(x, Jet) else np.log(x)


def logistic(x: Number) -> tuple[Number, Number]:
    """Return log(1 / (1 + e^-x)) and log(1 + e^x), which share most of their work."""
    v = value_of(x)
    zero = np.zeros(np.shape(v))  # against a scalar, maximum is four times as slow
    above = np.maximum(v, zero)
    below = np.minimum(v, zero)
    odds = np.exp(below - above)  # of the less likely side
    excess = np.log1p(odds)
    log_p = below - excess
    softplus = above + excess
    if not isinstance(x, Jet):
        return log_p, softplus
    # Each numerator is 1 on its own side and `odds` on the other, which spares two exponentials.
    side = np.sign(v)
    total = 1.0 + odds
    p = np.maximum(odds, side) / total
    q = np.maximum(odds, -side) / total
    spread = p * q
    return x.chain(log_p, q, -spread), x.chain(softplus, p, spread)


def log_softplus(x: Number) -> Number:
    """Return log(log(1 + e^x))."""
    v = value_of(x)
    log_p, softplus = logistic(v)
    left = np.less(v, -_NEGLIGIBLE)
    value = _patch(left, v, np.log(softplus))
    if not isinstance(x, Jet):
        return value
    slope = np.where(left, 1.0, np.exp(log_p) / softplus)
    return x.chain(value, slope, slope * (np.exp(-softplus) - slope))


def log1mexp(x: Number) -> Number:
    """Return log(1 - e^-x) for x >= 0."""
    v = value_of(x)
    falling = -v
    minus = np.expm1(falling)
    # The bracket is the rounding error of `minus`, which is all that is left once e^-x is tiny.
    value = np.log(-minus) + ((1.0 + minus) - np.exp(falling))
    if not isinstance(x, Jet):
        return value
    slope = 1.0 / np.expm1(v)
    return x.chain(value, slope, -slope * (1.0 + slope))


def log_failed(log_hazard: Number) -> Number:
    """Return log F from log H, where F = 1 - e^-H."""
    v = value_of(log_hazard)
    hazard = np.exp(v)
    left = np.less(v, -_NEGLIGIBLE)
    value = _patch(left, v, log1mexp(hazard))
    if not isinstance(log_hazard, Jet):
        return value
    hazard = np.minimum(hazard, 1e300)
    slope = np.where(left, 1.0, hazard / np.expm1(hazard))
    return log_hazard.chain(value, slope, slope * (1.0 - slope - hazard))


def log_hazard_of(log_cdf: Number) -> Number:
    """Return log H from log F: the inverse of `log_failed`."""
    usual = log(-log1mexp(-log_cdf))
    left = np.less(value_of(log_cdf), -_NEGLIGIBLE)
    return where(left, log_cdf, usual) if left.any() else usual


def other_tail(x: Number) -> Number:
    """Return log(-log F) from log(-log S), or the reverse: the map is its own inverse."""
    v = value_of(x)
    hazard = np.exp(v)
    log_cdf = log_failed(v)
    right = hazard > _NEGLIGIBLE
    value = _patch(right, -hazard, np.log(-log_cdf))
    if not isinstance(x, Jet):
        return value
    ratio = np.where(right, 0.0, np.where(v < -_NEGLIGIBLE, 1.0, hazard / np.expm1(hazard)))
    slope = np.where(right, -hazard, ratio / log_cdf)
    return x.chain(value, slope, slope * (1.0 - ratio - (hazard + slope)))


def log_odds(log_hazard: Array) -> Array:
    """Return log(F / S) from log H: the inverse of `log_softplus`."""
    return np.exp(log_hazard) + log_failed(log_hazard)


def where(condition: Array, x: Number, y: Number) -> Number:
    """Choose between two arrays or jets, element by element."""
    return np.where(condition, x, y)


def log_add(x: Number, y: Number) -> Number:
    """Return log(e^x + e^y)."""
    larger = value_of(x) > value_of(y)
    top = where(larger, x, y)
    other = where(larger, y, x)
    gap = other - top
    if not np.isfinite(value_of(gap)).all():
        gap = where(np.isinf(value_of(other)) | np.isinf(value_of(top)), -np.inf, gap)
    return top + logistic(gap)[1]


def log_total(terms: Sequence[Number]) -> Number:
    """Return log Σ e^x over a list. Jets in different variables meet only in the logarithm."""
    top = reduce(np.maximum, map(value_of, terms))
    shift = np.where(np.isfinite(top), top, 0.0)
    return log(reduce(add, (exp(term - shift) for term in terms))) + shift


def log_sum_exp(x: Number, axis: int = -1) -> Number:
    """Return log Σ e^x over an axis."""
    top = value_of(x).max(axis=axis, keepdims=True)
    terms = exp(x - top)
    total = value_of(terms).sum(axis=axis)
    if isinstance(terms, Jet):
        # A term that has underflowed adds nothing, whatever became of its derivatives.
        terms = where(terms.value > 0, terms, 0.0)
        first = {i: term.sum(axis=axis) for i, term in terms.first.items()}
        total = Jet(total, first, {key: term.sum(axis=axis) for key, term in terms.second.items()})
    return log(total) + top.squeeze(axis)


def tanh_sinh(grid: Array) -> tuple[Array, Array, Array]:
    """Return the tanh-sinh rule on (0, 1) for an even grid (Takahasi and Mori, 1974).

    That is its nodes, 1 less each, and weights that are still to be multiplied by π × the spacing.
    """
    log_odds = np.pi * np.sinh(grid)
    below = expit(log_odds)
    above = expit(-log_odds)
    return below, above, np.cosh(grid) * below * above
