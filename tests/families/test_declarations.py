"""What a law and a family declare is what the search and the layout go by."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import burrmodels as bm
from burrmodels.families import special
from burrmodels.families.base import Family, Law
from burrmodels.families.burr12 import BURR_XII

RELIEF = bm.datasets.load_relief_times()["time"]


class Burr(Law):
    """Burr XII with a shape called k, written with NumPy and not as a `HazardPower`."""

    shapes = ("k",)
    power = 1

    def hazards(self, w, log_k):
        return log_k - np.log1p(np.exp(-w)), np.exp(log_k) * np.log1p(np.exp(w))

    def log_cumulative_hazard(self, w, log_k):
        return log_k + special.log_softplus(w)

    def inverse(self, log_hazard, log_k):
        return special.log_odds(log_hazard - log_k)


def model(family):
    return type("Mine", (bm.LifetimeModel,), {"family": family})


def test_a_law_with_a_power_called_k_fits():
    times = bm.datasets.load_insulating_fluid()["time"]
    assert_allclose(
        model(Family("Mine", Burr()))(times).fit().params, bm.BurrXII(times).fit().params, 1e-6
    )


def test_a_law_without_limits_says_when_it_runs_to_one():
    times = 1 + np.random.default_rng(6).pareto(1.3, 50)
    with pytest.warns(bm.BoundaryWarning):
        assert model(Family("Mine", Burr(), starts=({"k": 0.01},)))(times).fit().boundary == "edge"


def test_a_family_can_hold_its_scale():
    own = model(Family("Mine", BURR_XII.law, constants={"scale": 2.0}))
    assert_allclose(
        own(RELIEF).fit().params, bm.BurrXII(RELIEF, fixed={"scale": 2}).fit().params, 1e-6
    )
    assert own.distribution(c=2, k=3).sf(2) == pytest.approx(1 / 8)
