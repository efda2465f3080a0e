"""Step stress."""

import numpy as np
import pytest
from cases import FURTHER
from numpy.testing import assert_allclose
from part_cases import assert_figures

import burrmodels as bm

SOLAR = {"endog": FURTHER["solar_step_stress"]["failures"], "censoring": bm.TypeI(35, 6)}


def test_the_solar_devices():
    known = FURTHER["solar_step_stress"]
    res = bm.Weibull(**SOLAR, stress=bm.StepStress(5)).fit()
    assert_figures(res, known["weibull"])
    scale, speed = bm.Exponential(**SOLAR, stress=bm.StepStress(5)).fit().params
    assert_allclose([scale, scale / speed], known["exponential_means"], rtol=1e-6)
    kelvin = bm.Weibull(**SOLAR, stress=bm.StepStress(5, [293, 353])).fit()
    assert list(kelvin.params.index) == ["Intercept", "stress", "c"]
    assert_allclose(kelvin.quantile(0.1), res.quantile(0.1), rtol=1e-6)
    both = {"exog": {"stress": 293}, "reference": {"stress": 353}, "scale": "ratio"}
    factor = kelvin.contrast("mean_life", **both, method="profile").iloc[0]
    assert factor["estimate"] == pytest.approx(known["weibull"]["acceleration_2"], rel=1e-5)
    assert_allclose(factor.iloc[2:], res.conf_int(method="profile").iloc[2], rtol=1e-5)
    for held in ("Intercept", "stress"):
        fixed = {held: kelvin.params[held]}
        again = bm.Weibull(**SOLAR, stress=kelvin.model.stress, fixed=fixed).fit()
        at = {"exog": {"stress": [280, 320]}}
        assert_allclose(again.mean_life(**at)["estimate"], kelvin.mean_life(**at)["estimate"], 1e-6)


def test_a_forecast_follows_the_schedule():
    res = bm.Exponential(**SOLAR, stress=bm.StepStress(5)).fit()
    assert res.forecast_failures(within=0.5)["estimate"].item() == pytest.approx(
        -4 * np.expm1(-0.5 / 0.5464), rel=1e-6
    )


def test_a_step_without_failures_is_said_and_the_rest_stands():
    early = {"endog": SOLAR["endog"][:16], "censoring": bm.TypeI(35, 6)}
    with pytest.warns(bm.BoundaryWarning, match="No unit failed in step 2"):
        res = bm.Exponential(**early, stress=bm.StepStress(5)).fit()
    assert_allclose(res.params, [8.4676875, 0], rtol=1e-6)
    assert 0 < res.conf_int(method="profile").loc["acceleration_2", 1] < 2
    with pytest.warns(bm.BoundaryWarning, match="No unit failed in step 2"):
        never = bm.Exponential(**early, stress=bm.StepStress(7)).fit()
    assert np.isnan(never.params["acceleration_2"])
    with pytest.warns(bm.BoundaryWarning, match="say nothing of acceleration_2"):
        never.forecast_failures(6.5)
