"""Step stress."""

import numpy as np
import pytest
from cases import FURTHER, quietly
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


@pytest.mark.slow
def test_no_acceleration_is_bounded_above_when_the_first_step_has_no_failure():
    steps = bm.StepStress([1, 2, 3, 4, 5])
    truth = {"c": 2, "k": 1.5, "scale": 12} | {f"acceleration_{j}": j for j in range(2, 7)}
    hours, plan = bm.BurrXII.simulate(truth, bm.TypeII(14, 11), stress=steps, seed=1)
    model = bm.BurrXII(hours, censoring=plan, stress=steps)
    res = quietly(model)
    # With the scale and every acceleration a million times as large, the first step counts for
    # nothing, and the likelihood is hardly lower.
    near = dict(res.limit.params) | {"c": 1e4, "k": res.limit.params["c"] / 1e4}
    far = {name: x * (1 if name in ("c", "k") else 1e6) for name, x in near.items()}
    far["scale"] = 1e6 * 0.999 * (near["scale"] - 1)
    assert hours.min() > 1 and model.loglike(far) > res.llf - 1
    assert (res.conf_int(method="profile")[1].filter(like="acceleration") == np.inf).all()
