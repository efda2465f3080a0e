"""Maximum-likelihood figures printed in the papers, or computed by separate code."""

import numpy as np
import pytest
from cases import REFERENCE, RELIEF_CASES, koziol_green, relief_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm


def as_printed(value, printed):
    """Agree to one unit in the last printed place, since the papers often truncate."""
    assert abs(value - printed) <= 10.0 ** -len(repr(printed).partition(".")[2])


def assert_estimates(res, figures):
    assert_allclose(
        [*res.params, res.llf], [figures[k] for k in (*res.params.index, "llf")], rtol=5e-6
    )


def test_relief_times_complete():
    figures = REFERENCE["relief_times_complete"]
    res = bm.BurrXII(bm.datasets.load_relief_times()["time"], fixed={"scale": 1}).fit()
    assert_estimates(res, figures["independent"])
    as_printed(
        res.goodness_of_fit(replications=9, seed=0).statistic, figures["published"]["ks_distance"]
    )


@pytest.mark.parametrize("method", ["newton", "em"])
@pytest.mark.parametrize("case", RELIEF_CASES)
def test_relief_times_generalized_hybrid(case, method):
    res, figures = relief_model(case).fit(method=method), case["independent"]
    assert (len(res.endog), res.nobs) == (case["failures"], 20)
    assert_estimates(res, figures["mle"] | {"llf": figures["llf"]})
    assert_allclose(res.bse, [figures["bse"]["c"], figures["bse"]["k"]], rtol=5e-6)
    ends = res.conf_int()
    found = {
        **res.params,
        "wald_c": ends.loc["c"],
        "wald_k": ends.loc["k"],
        "wald_k_lower": ends.loc["k", 0],
    }
    for key, printed in case.get("published", {}).items():
        assert_allclose(found[key], printed, atol=1.5e-4)


@pytest.mark.parametrize("data", ["ball_bearings", "wind_speeds"])
def test_koziol_green(data):
    figures, frame = REFERENCE[f"{data}_koziol_green"], getattr(bm.datasets, f"load_{data}")()
    res = koziol_green(frame).fit()
    assert_allclose(res.params, [figures["independent"][k] for k in res.params.index], rtol=1e-5)
    assert res.llf == pytest.approx(figures["independent"]["llf"], abs=1e-6)
    # The printed distance treats all times as one complete sample with k (1 + phi).
    c, k, scale, phi = res.params
    law = bm.BurrXII.distribution(c=c, k=k * (1 + phi), scale=scale)
    distance = stats.kstest(frame["time"], law.cdf).statistic
    assert distance == pytest.approx(figures["published"]["ks_distance"], abs=1e-5)


def test_ball_bearings_as_printed_with_ten_censored():
    figures = REFERENCE["ball_bearings_koziol_green"]["published_with_any_10_censored"]
    res = koziol_green(bm.datasets.load_ball_bearings().assign(observed=np.arange(23) >= 10)).fit()
    for name in res.params.index:
        as_printed(res.params[name], figures[name])
        assert_allclose(res.conf_int().loc[name], figures["wald"][name], rtol=2e-5)


def test_relief_times_under_progressive_type_i():
    plan = bm.ProgressiveTypeI(30, [0.25, 0.5, 0.75], [5, 1, 4])
    res = bm.BurrXII(
        bm.datasets.load_relief_times()["time"], censoring=plan, fixed={"scale": 1}
    ).fit()
    assert_allclose([*res.params, res.llf], [6.560387, 2.597196, 4.558688], atol=1e-6)
