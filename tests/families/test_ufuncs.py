"""NumPy code on jets and on dual numbers, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from burrmodels.custom.differences import with_derivatives
from burrmodels.custom.dual import Dual
from burrmodels.families.jet import Jet
from burrmodels.families.ufuncs import RULES

X, Y, STEP = np.array([0.23, 0.61]), np.array([1.4, 0.8]), 1e-4
FUNCTIONS = {rule.__name__: lambda x, y, rule=rule: rule(x * y) for rule in RULES} | {
    "quotients": lambda x, y: (2 / x + y / 3) / (x - np.float64(4) * y),
    "powers": lambda x, y: x**y + 2**x * y**-1.5 + np.power(Y, x) + (1 + x) ** -2.0,
    "choices": lambda x, y: np.where(x < 0.5, x * y, 1.0) + np.maximum(x, y - 0.5) * abs(x - y),
    "tails": lambda x, y: np.log(1 - x) + np.log(1 + x * y) + np.log(np.exp(x * y)) - (1 - (1 - y)),
    "composed": lambda x, y: np.logaddexp(x, y) + special.beta(x, y) + special.log1p(x) * -y,
}


def derivatives(jet):
    second = [jet.second.get(key, 0.0) + 0 * X for key in [(0, 0), (0, 1), (1, 1)]]
    return np.array([jet.value, jet.first[0] + 0 * X, jet.first[1] + 0 * X, *second])


def by_differences(f):
    def at(i, j):
        return f(X + i * STEP, Y + j * STEP)

    first = [(at(1, 0) - at(-1, 0)) / (2 * STEP), (at(0, 1) - at(0, -1)) / (2 * STEP)]
    mixed = (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4
    second = [at(1, 0) - 2 * at(0, 0) + at(-1, 0), mixed, at(0, 1) - 2 * at(0, 0) + at(0, -1)]
    return np.array([at(0, 0), *first, *np.array(second) / STEP**2])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_jets_dual_numbers_and_differences_agree(name):
    function, x, y = FUNCTIONS[name], Jet.variable(X, 0), Jet.variable(Y, 1)
    exact = derivatives(function(x, y))
    assert_allclose(exact, by_differences(function), rtol=2e-5, atol=2e-6)
    (stencil,) = with_derivatives(lambda *both: [function(*both)], (x, y))
    assert_allclose(derivatives(stencil), exact, rtol=1e-6, atol=1e-8)
    slope = function(Dual(x, 1.0), Dual(y)).slope
    assert_allclose(derivatives(slope)[:3], exact[[1, 3, 4]], rtol=1e-11, atol=1e-13)
    third = by_differences(lambda a, b: function(Jet.variable(a, 0), b).first[0])[3:]
    assert_allclose(derivatives(slope)[3:], third, rtol=1e-4, atol=2e-5)


def test_a_function_without_a_rule_is_refused():
    with pytest.raises(TypeError):
        special.gammainc(Jet.variable(X, 0), Y)
