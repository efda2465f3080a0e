"""The laws as the manual prints them, and derivatives by finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import burrmodels as bm


def differences(function, x):
    """Fourth-order central differences, one column for each entry of x."""
    columns = []
    for step in np.diag(1e-3 * np.maximum(np.abs(x), 0.1)):
        near, far = (np.asarray(function(x + k * step)) - function(x - k * step) for k in (1, 2))
        columns.append((8 * near - far) / (12 * step.sum()))
    return np.stack(columns, axis=-1)


def assert_derivatives(model, x):
    assert_allclose(model.score(x), differences(model.loglike, x), rtol=1e-7, atol=1e-7)
    assert_allclose(model.hessian(x), differences(model.score, x), rtol=1e-7, atol=1e-6)
    assert_allclose(model.score_obs(x), differences(model.loglikeobs, x), rtol=1e-6, atol=1e-7)
    assert model.loglikeobs(x).sum() == pytest.approx(model.loglike(x), rel=1e-12)


def density(family, x, p):
    c = p.get("c", 1)
    z = (x / p["scale"]) ** c
    if family is bm.GB2:
        return stats.betaprime.pdf(z, p["p"], p["q"]) * c * z / x
    if family is bm.GammaLifetime:
        return stats.gamma.pdf(x, p["k"], scale=p["scale"])
    u = z ** p["shape"] / p["shape"] ** 2
    return stats.gamma.pdf(u, p["shape"] ** -2) * np.abs(c * p["shape"]) * u / x


def survival(family, x, p):
    """The laws as the manual prints them."""
    z = (x / p.get("scale", 1)) ** p.get("c", 1)

    if np.iscomplexobj(x) and family in (bm.GB2, bm.GeneralizedGamma, bm.GammaLifetime):
        # SciPy's incomplete functions take no complex step, so its densities stand in.
        return survival(family, x.real, p) - 1j * x.imag * density(family, x.real, p)

    def lower_gamma():
        return special.gammainc(p["shape"] ** -2, z ** p["shape"] / p["shape"] ** 2)

    return {
        bm.BurrXII: lambda: (1 + z) ** -p["k"],
        bm.ExtendedBurrXII: lambda: p["tilt"] / ((1 + z) ** p["k"] - 1 + p["tilt"]),
        bm.BurrX: lambda: 1 - (1 - np.exp(-p["rate"] * x**2)) ** p["k"],
        bm.BurrIII: lambda: 1 - (1 + 1 / z) ** -p["k"],
        bm.Weibull: lambda: np.exp(-z),
        bm.LogLogistic: lambda: 1 / (1 + z),
        bm.Lomax: lambda: (1 + z) ** -p["k"],
        bm.LogNormal: lambda: special.ndtr(-np.log(z)),
        bm.Exponential: lambda: np.exp(-z),
        bm.GB2: lambda: special.betainc(p["q"], p["p"], 1 / (1 + z)),
        bm.GeneralizedGamma: lambda: np.where(p["shape"] > 0, 1 - lower_gamma(), lower_gamma()),
        bm.GammaLifetime: lambda: special.gammaincc(p["k"], z),
        bm.InverseWeibull: lambda: -np.expm1(-1 / z),
        bm.ExponentiatedWeibull: lambda: 1 - (1 - np.exp(-z)) ** p["k"],
    }[family]()
