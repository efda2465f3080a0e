"""Residuals, from each row's interval on the scale on which lifetimes are unit exponentials."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array


@np.errstate(all="ignore")
def martingale(lower: Array, upper: Array) -> Array:
    """Return 1 less the expected value within (lower, upper]: failed - H for the usual rows."""
    width = upper - lower
    excess = np.where(width == np.inf, 1.0, np.where(width > 0, 1.0 - width / np.expm1(width), 0.0))
    return 1.0 - lower - excess


@np.errstate(all="ignore")
def deviance(lower: Array, upper: Array) -> Array:
    """Return the signed root of twice what a row would gain from a hazard multiplier of its own."""
    width = upper - lower
    best = np.log1p(width / lower) / width
    between = np.log(np.expm1(-best * width) / np.expm1(-width)) - (best - 1.0) * lower
    gain = np.select(
        [width == 0, upper == np.inf, lower == 0],
        [lower - 1.0 - np.log(lower), lower, -np.log(-np.expm1(-upper))],
        between,
    )
    sign = np.select(
        [width == 0, upper == np.inf, lower == 0], [1.0 - lower, -1.0, 1.0], best - 1.0
    )
    return np.sign(sign) * np.sqrt(2.0 * np.maximum(gain, 0.0))
