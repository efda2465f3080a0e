"""Groups with a law of their own, each perhaps at its own limit."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import quietly
from numpy.testing import assert_allclose
from scipy import optimize, stats

import burrmodels as bm

SAMPLES = {
    "inside": stats.burr12(3, 1).ppf(np.linspace(0.02, 0.98, 30)),
    "other": 5 * stats.burr12(2, 0.6).ppf(np.linspace(0.02, 0.98, 20)),
    "weibull": stats.weibull_min(2).ppf(np.linspace(0.03, 0.9, 25)),
    "pareto": 3 * stats.pareto(2).ppf(np.linspace(0.02, 0.97, 25)),
}


def by_group(*groups, family=bm.BurrXII, shapes=("c", "k")):
    frame = pd.concat(pd.DataFrame({"t": SAMPLES[key], "g": key}) for key in groups)
    return family.from_formula("t ~ g", frame, ancillary=dict.fromkeys(shapes, "~ g"))


@pytest.mark.parametrize(
    "groups",
    [
        ("inside", "other"),
        ("inside", "weibull"),
        ("inside", "pareto"),
        ("other", "pareto", "weibull"),
    ],
    ids="+".join,
)
@pytest.mark.usefixtures("large_sample")
@pytest.mark.mostly_slow(3)
def test_a_law_for_each_group_equals_separate_fits(groups):
    separate = {key: quietly(bm.BurrXII(SAMPLES[key])) for key in groups}
    limits = [each.boundary for each in separate.values() if each.boundary]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = by_group(*groups).fit()
    assert len(caught) == bool(limits) and res.converged == (not limits)
    assert all(
        f"25 of the {res.nobs} units tends to the {k} limit" in str(caught[0].message)
        for k in limits
    )
    assert res.llf == pytest.approx(sum(each.llf for each in separate.values()), abs=1e-9)
    first = separate[groups[0]]
    own = ["c_Intercept", "k_Intercept", "Intercept"]
    assert_allclose(np.exp(res.params[own]), first.params, rtol=1e-8)
    assert_allclose(res.bse[own], first.bse / first.params, rtol=1e-4)
    assert_allclose(
        np.exp(res.conf_int(method="profile").loc["c_Intercept"]),
        first.conf_int(method="profile").loc["c"],
        rtol=1e-3,
    )
    for key, alone in separate.items():
        assert np.isinf(res.params.get(f"k_g[T.{key}]", 0)) == (alone.boundary is not None)
        for each in (res, pickle.loads(pickle.dumps(res))):
            assert_allclose(each.reliability(4, exog={"g": key}), alone.reliability(4), rtol=1e-5)
            assert_allclose(
                each.quantile(0.3, exog={"g": key}, method="wald"),
                alone.quantile(0.3, method="wald"),
            )


def test_one_group_at_a_limit_under_a_shared_c():
    with pytest.warns(bm.BoundaryWarning, match="25 of the 55 units tends to the weibull limit"):
        res = by_group("inside", "weibull", shapes=["k"]).fit()

    def negative(x):
        c, k, a, b = np.exp(x)
        one = stats.burr12.logpdf(SAMPLES["inside"], c, k, scale=a).sum()
        return -one - stats.weibull_min.logpdf(SAMPLES["weibull"], c, scale=b).sum()

    best = optimize.minimize(negative, np.zeros(4), tol=1e-10)
    assert res.llf == pytest.approx(-best.fun, abs=1e-6) and res.params["k_g[T.weibull]"] == np.inf
    assert res.params["c"] == pytest.approx(np.exp(best.x[0]), rel=1e-4)


def test_a_limit_keeps_a_shape_for_each_group():
    frame = pd.DataFrame(
        {"t": [*SAMPLES["weibull"], *SAMPLES["weibull"] ** 2], "g": [0] * 25 + [1] * 25}
    )
    res, weibull = (
        quietly(f.from_formula("t ~ g", frame, ancillary={"c": "g"}))
        for f in (bm.BurrXII, bm.Weibull)
    )
    assert res.boundary == "weibull" and res.params["c_g"] == pytest.approx(np.log(0.5))
    assert_allclose(res.limit.params, weibull.params, rtol=1e-6)
    assert res.compare_lr_test(weibull)[1] == 1


def test_a_group_too_thin_for_its_own_shape_is_named():
    frame = pd.DataFrame({"t": [*SAMPLES["inside"], 2.0], "g": [0] * 30 + [1]})
    with pytest.raises(bm.InsufficientDataError, match="a shape of their own"):
        bm.Weibull.from_formula("t ~ g", frame, ancillary={"c": "~ g"}).fit()


@pytest.mark.parametrize(
    "method", ["emcee", pytest.param("gibbs", marks=pytest.mark.slow), "importance"]
)
def test_a_posterior_by_group_equals_separate_posteriors(method):
    frame = pd.concat(pd.DataFrame({"t": SAMPLES[key], "g": key}) for key in ("inside", "weibull"))
    model = bm.BurrXII.from_formula("t ~ 0 + g", frame, ancillary={"c": "~ 0 + g", "k": "~ 0 + g"})
    post = model.fit_bayes(dict.fromkeys(model.exog_names, stats.norm()), method, 20_000, seed=1)
    for key in ("inside", "weibull"):
        alone = bm.BurrXII(SAMPLES[key]).fit_bayes(
            dict.fromkeys(["c", "k", "scale"], stats.lognorm(1)), seed=2
        )
        table, near = post.quantile(0.3, exog={"g": key}), alone.quantile(0.3)
        assert_allclose(table.iloc[0, :2], near.iloc[0, :2], atol=0.12 * near["std_err"].item())
