"""Likelihoods with several peaks, and edges that are hard to read."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import quietly
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm
from burrmodels.maximum.boundary.limit_fit import LimitFit

GROUP = np.arange(40) % 2
SPECIES = [1, 2.6, 5.1, 8.4, 13.8, 15.2, 20.7, 31.8, 114, 125]
# Device G: Meeker and Escobar (1998), Statistical Methods for Reliability Data, table 15.1.
DEVICE_G = [2, 10, 13, 23, 23, 28, 30, 65, 80, 88, 106, 143, 173, 247, 261]
DEVICE_G += [147, 181, 212, 245, 266, 275, 293]


def text(res):
    return " ".join(str(res.summary()).split())


def cure_model(seed, **options):
    rng = np.random.default_rng(seed)
    life = np.exp(0.5 * GROUP) * rng.lognormal(0, 1, 40)
    life[rng.random(40) < 0.3] = np.inf
    end = rng.lognormal(1, 0.7, 40)
    data = {"t": np.minimum(life, end), "d": life <= end, "g": GROUP}
    flags = bm.RightCensored(observed="d")
    return bm.Weibull.from_formula(
        "t ~ g", data, censoring=flags, cure=True, ancillary={"c": "~ g"}, **options
    )


@pytest.mark.parametrize("seed", [1, 8])
@pytest.mark.mostly_slow(2)
def test_answers_far_along_a_smooth_ridge_are_those_of_its_law(seed):
    life, rng = 10 / np.random.default_rng(seed).weibull(2, 40), np.random.default_rng(seed)
    data = {"t": life, "mirrored": 100 / life, "g": GROUP, "d": rng.random(40) < 0.8}
    shapes, random = {"c": "~ g"}, bm.KoziolGreen(observed="d")
    for model in (
        bm.BurrIII.from_formula("t ~ 1", data, ancillary=shapes),
        bm.BurrXII.from_formula("mirrored ~ 1", data, ancillary=shapes, censoring=random),
    ):
        res = quietly(model)
        table = res.reliability([2, 5, 10, 40], exog={"g": 1})
        expected = res.get_distribution({"g": 1}).sf([2, 5, 10, 40])
        assert res.boundary == "edge" and table["lower"].iloc[0] > 0.85
        assert_allclose(table["estimate"], expected, atol=1e-12)


def test_one_group_owes_its_survivors_to_long_lives():
    assert cure_model(912).fit().llf == pytest.approx(-30.1322, abs=1e-4)


def test_a_test_against_a_higher_special_case_has_no_result():
    lower_peak = cure_model(912).fit([0, 0.2, 0.75, -0.1, 0.63], search=False)
    assert lower_peak.llf == pytest.approx(-30.9208, abs=1e-4)
    with pytest.warns(ConvergenceWarning, match="below the -30.1"):
        test = lower_peak.compare_lr_test(cure_model(912, fixed={"g": 2.5}).fit())
    assert np.isnan(test[1])


def test_two_causes_that_are_always_masked():
    flags = bm.RightCensored(observed=np.arange(30) < 22)
    cause = pd.Categorical(["?"] * 30, ["surge", "wear", "?"])
    res = bm.Weibull([*DEVICE_G, *[300] * 8], censoring=flags, cause=cause, masked="?").fit()
    assert res.llf == pytest.approx(-140.949518, abs=1e-6)
    assert_allclose(sorted(res.params), [0.7426, 6.795, 338.69, 346.72], rtol=1e-4)
    # Nothing says which cause is which.
    assert "A rival fits within the 95% cut-off" in text(res)


@pytest.mark.slow
def test_a_profile_that_levels_off_along_a_curved_ridge_is_open():
    times = [280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385]
    res = quietly(bm.Weibull(times, stress=bm.StepStress([250, 350, 370, 380, 390])))
    assert res.conf_int(0.025, "profile", side="upper").loc["c", 1] == np.inf
    assert_allclose(res.profile("c", [555, 1e4, 1e6])["llf"], -49.258, atol=3e-3)


def test_an_inner_peak_beside_a_higher_limit():
    model = bm.BurrIII(SPECIES)
    res = quietly(model)
    peaks = res.local_maxima
    assert list(peaks) == ["llf", "boundary", "c", "k", "scale"]
    assert list(peaks["boundary"]) == ["power", None, "inverse-weibull"]
    assert peaks["llf"].is_monotonic_decreasing and peaks["llf"].iloc[0] == res.llf
    assert "A rival fits within the 95% cut-off" in text(res)
    assert (
        pickle.loads(pickle.dumps(res)).local_maxima["llf"].round(6).equals(peaks["llf"].round(6))
    )

    inner = pickle.loads(pickle.dumps(model.fit(peaks.iloc[1, 2:], search=False)))
    assert inner.converged and inner.llf == pytest.approx(peaks["llf"].iloc[1])
    assert inner.quantile(0.05, method="wald")["estimate"].item() == pytest.approx(
        1.182418, rel=1e-4
    )
    assert "not the highest point of the likelihood: the power limit" in text(inner)
    assert_allclose(inner.local_maxima["llf"], peaks["llf"])


def test_each_listed_peak_is_one_by_scipy():
    found = quietly(bm.BurrIII(SPECIES)).local_maxima.iloc[1]
    start = np.log(found[["c", "k", "scale"]].to_numpy(float))

    def loss(x):
        return -stats.burr.logpdf(SPECIES, *np.exp(x[:2]), scale=np.exp(x[2])).sum()

    assert -optimize.minimize(loss, start + 0.01).fun == pytest.approx(found["llf"], abs=1e-6)


def test_without_a_search_a_start_can_still_lead_to_a_limit():
    data = bm.datasets.load_ball_bearings()
    model = bm.BurrXII(data["time"], censoring=bm.RightCensored(observed=data["observed"]))
    res = quietly(model, start_params=[2, 5, 150], search=False)
    assert res.boundary == "weibull" and res.llf == pytest.approx(quietly(model).llf)
    assert "not the highest" not in text(res)


def test_a_single_peak_has_no_rival():
    res = bm.Weibull(SPECIES).fit()
    assert len(res.local_maxima) == 1 and "local_maxima" not in text(res)
    with pytest.raises(ValueError, match="search is 'no'"):
        res.model.fit(search="no")


def test_the_search_looks_beside_a_threshold_that_is_nearly_as_high(monkeypatch):
    times = bm.BurrXII.distribution(c=4, k=0.5, scale=1).ppf((np.arange(20) + 0.5) / 20)
    asked, starts = [], LimitFit.starts_beside
    monkeypatch.setattr(
        LimitFit, "starts_beside", lambda self, *x: asked.append(self) or starts(self, *x)
    )
    res = bm.BurrXII(times).fit()
    (limit,) = asked
    assert res.converged and limit.approach.is_threshold and limit.llf[0] < res.llf - 1
