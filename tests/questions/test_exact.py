"""Bounds from very few failures, when only the scale is unknown."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

BOUND = {"alpha": 0.1, "side": "lower"}
PLAN = bm.TypeI(20, 500)
TRUTH = {"c": 2, "scale": 500 / np.sqrt(-np.log(0.85))}


def test_the_textbook_bound_on_a_mean_life():
    res = bm.Exponential([150, 300], censoring=bm.TypeI(10, 1000)).fit()
    assert res.mean_life(method="exact", **BOUND)["lower"].item() == pytest.approx(
        1587.653, abs=1e-3
    )


@pytest.mark.parametrize(
    ("censoring", "degrees"),
    [
        (bm.TypeII(9, 3), 6),
        (bm.Progressive([2, 0, 4]), 6),
        (bm.HybridTypeI(9, 3, 8), 6),
        (None, 6),
        (bm.HybridTypeI(9, 4, 8), 8),
        (bm.TypeI(9, 5), 8),
    ],
)
def test_the_degrees_of_freedom_follow_how_the_test_stopped(censoring, degrees):
    res = bm.Weibull([1.0, 2, 5], censoring=censoring, fixed={"c": 2}).fit()
    total = 3 * res.params["scale"] ** 2
    expected = np.sqrt(
        2 * total / np.array([stats.chi2.isf(0.025, degrees), stats.chi2.ppf(0.025, 6)])
    )
    assert_allclose(res.conf_int(method="exact").loc["scale"], expected, rtol=1e-7)
    ends = res.hazard(3, method="exact")[["upper", "lower"]].iloc[0]
    assert_allclose(ends, 6 / expected**2, rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "fixed", "truth"),
    [(bm.BurrXII, {"c": 2, "k": 0.5}, {"scale": 3}), (bm.BurrX, {"k": 2}, {"rate": 3})],
)
def test_under_type_ii_the_level_is_exact_in_any_family(family, fixed, truth):
    estimators, plans = {"exact": bm.MLE(interval="exact")}, {"A": bm.TypeII(10, 2)}
    study = bm.monte_carlo(
        family, truth | fixed, fixed, plans, estimators, replications=300, alpha=0.3, seed=1
    )
    assert abs(study.table["coverage"].iloc[0] - 0.7) < 3 * np.sqrt(0.21 / 300)


def test_without_failures():
    model = bm.Weibull([], censoring=PLAN, fixed={"c": 2})
    with pytest.raises(bm.InsufficientDataError, match="require_failures=False"):
        model.fit()
    with pytest.warns(bm.BoundaryWarning, match="no failures"):
        res = pickle.loads(pickle.dumps(model.fit(require_failures=False)))
    scale = np.sqrt(20 * 500**2 / -np.log(0.1))
    assert_allclose(res.conf_int(**BOUND).loc["scale"], [scale, np.inf])
    for method in (None, "exact"):
        row = res.reliability(500, method=method, **BOUND).iloc[0]
        assert_allclose(row[["estimate", "lower", "upper"]], [1, 0.1 ** (1 / 20), 1])
    row = res.quantile(0.1, alpha=0.2).iloc[0]
    assert_allclose(row[["lower", "upper"]], [scale * np.sqrt(-np.log(0.9)), np.inf])
    assert "no failures" in str(res.summary())
    with pytest.raises(ValueError, match="scale alone"):
        bm.Weibull([], censoring=PLAN).fit(require_failures=False)


def test_a_calibration_counts_its_samples_without_failures():
    res = bm.Weibull([300.0], censoring=PLAN, fixed={"c": 2}).fit()
    table = res.reliability(500, method="calibrated", seed=1, **BOUND)
    assert table.attrs["failed"] == 0
    assert table["lower"].item() < res.reliability(500, method="profile", **BOUND)["lower"].item()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "most"), [("exact", 0.055), ("calibrated", 0.125)])
def test_how_often_a_bound_from_few_failures_misses(method, most):
    missed = 0
    for seed in range(1000):
        model = bm.Weibull(
            bm.Weibull.simulate(TRUTH, PLAN, seed=seed).endog, censoring=PLAN, fixed={"c": 2}
        )
        if len(model.endog):
            options = {"seed": seed} if method == "calibrated" else {}
            bound = model.fit().reliability(500, method=method, **BOUND, **options)["lower"]
        else:
            bound = model.zero_failure_bound(500, alpha=0.1)
        missed += bound.item() > 0.85
    print(method, missed / 1000)
    assert missed / 1000 < most


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": None}, "scale alone"),
        ({"censoring": bm.LeftCensored(observed=[0, 1, 1])}, "were timed"),
        ({"right_truncation": 99}, "right_truncation"),
        ({"cause": list("aba")}, "cause"),
    ],
)
def test_other_models_are_refused(options, message):
    fixed = {"a_c": 2, "b_c": 2} if "cause" in options else {"c": 2}
    with pytest.raises(ValueError, match=f"method='exact'.*{message}"):
        bm.Weibull([1.0, 2, 5], **{"fixed": fixed} | options).fit().conf_int(method="exact")
