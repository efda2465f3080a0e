"""Maximum product of spacings, against its formula written out and maximised by SciPy."""

import pickle

import numpy as np
import pytest
from cases import FAMILIES, LIFE_TESTS, arguments, name
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

import burrmodels as bm

RELIEF = bm.datasets.load_relief_times()["time"]


def log_spacings(law, rows, entry=0.0, until=np.inf):
    """The formula of Ng, Luo, Hu and Duan (2012), with the density at a tie."""
    timed = rows["lower"] == rows["upper"]
    x = np.sort(np.repeat(rows["lower"][timed], rows["count"][timed]))
    others = rows[~timed]
    gaps = -np.diff(law.sf([entry, *x, until]))
    gaps[1:-1] = np.where(np.diff(x) == 0, law.pdf(x[1:]), gaps[1:-1])
    censored = others["count"] @ np.log(law.sf(others["lower"]) - law.sf(others["upper"]))
    seen = np.log(law.sf(entry) - law.sf(until))
    return np.log(gaps).sum() + censored - (rows["count"].sum() + 1) * seen


def by_scipy(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-12}
    found = optimize.minimize(
        lambda z: -function(np.exp(z)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(found.x)


def weibull(params):
    return stats.weibull_min(params[0], scale=params[1])


def test_the_figures_of_fitdistrplus():
    model = bm.BurrXII(RELIEF, fixed={"scale": 1})
    res = model.fit_spacings()
    assert_allclose(res.params, [5.530688, 2.497322], atol=1e-6, rtol=0)
    assert res.llf == pytest.approx(model.loglike(res.params), abs=1e-12) and res.converged
    assert res.llf < model.fit().llf and "Spacings" in str(res.summary())


@pytest.mark.parametrize("kind", ["complete", "right", "left", *LIFE_TESTS])
@pytest.mark.mostly_slow(4)
def test_every_censoring_gives_the_formulas_maximum_and_curvature(kind):
    given = arguments(bm.Weibull, kind, 30)
    rows = given["censoring"].expand(given["endog"])
    res = bm.Weibull(**given).fit_spacings()
    if kind == "counts-only":
        assert_allclose(res.params, bm.Weibull(**given).fit().params, rtol=1e-7)
        return

    def formula(params):
        return log_spacings(weibull(params), rows)

    assert_allclose(res.params, by_scipy(formula, [1.5, 3]), rtol=1e-6)
    hessian = approx_hess3(res.params.to_numpy(), formula)
    assert_allclose(res.cov_params(), np.linalg.inv(-hessian), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("window", [{}, {"entry": 0.4}, {"entry": 0.4, "right_truncation": 1.2}])
def test_ties_weights_and_a_common_window(window):
    rounded = RELIEF.round(1)
    times, counts = np.unique(rounded, return_counts=True)
    rows = bm.Complete().expand(rounded)
    expected = by_scipy(lambda x: log_spacings(weibull(x), rows, *window.values()), [5, 1])
    assert counts.max() > 1
    for model in (bm.Weibull(rounded, **window), bm.Weibull(times, freq_weights=counts, **window)):
        assert_allclose(model.fit_spacings().params, expected, rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.mostly_slow(3)
def test_every_family_is_at_a_maximum_in_any_unit(family):
    given = arguments(family, "progressive", 200, seed=2)
    fixed = {"tilt": 0.4} if family is bm.ExtendedBurrXII else {}
    res = family(**given, fixed=fixed).fit_spacings()
    rows = given["censoring"].expand(given["endog"])

    def formula(params):
        named = dict(zip(res.params.index, params, strict=True))
        return log_spacings(family.distribution(**named, **fixed), rows)

    top = formula(res.params)
    for step in np.vstack([np.diag(res.bse), -np.diag(res.bse)]):
        assert formula(res.params + 1e-3 * step) < top
    other = family(1e6 * given["endog"], censoring=given["censoring"], fixed=fixed).fit_spacings()
    assert other.predict().iloc[0] == pytest.approx(1e6 * res.predict().iloc[0], rel=1e-7)


def test_a_cure_and_a_step_stress_keep_one_law():
    plan = bm.TypeI(80, 3.0)
    additions = {
        "cure": ({"cure": 0.3}, {"cure": True}),
        "stress": ({"acceleration_2": 3.0}, {"stress": bm.StepStress([0.6])}),
    }
    for extra, options in additions.values():
        x, _ = bm.Weibull.simulate({"c": 2, "scale": 1} | extra, plan, seed=1, **options)
        model = bm.Weibull(x, censoring=plan, **options)
        ends = np.append(0.0, x)
        rows = bm.IntervalCensored(upper=[*x, np.inf, np.inf])
        weights = [*np.ones(len(ends)), 80 - len(x)]
        by_hand = bm.Weibull([*ends, 3.0], censoring=rows, freq_weights=weights, **options)
        assert_allclose(model.fit_spacings().params, by_hand.fit().params, rtol=1e-7)


def test_profiles_refits_and_files_are_those_of_the_spacings():
    res = bm.Weibull(RELIEF).fit_spacings()
    rows = bm.Complete().expand(RELIEF)
    top = log_spacings(weibull(res.params.to_numpy()), rows)
    for c in res.conf_int(method="profile").loc["c"]:
        best = by_scipy(lambda x, c=c: log_spacings(weibull([c, x[0]]), rows), [0.9])
        deviance = 2 * (top - log_spacings(weibull([c, best[0]]), rows))
        assert deviance == pytest.approx(stats.chi2.isf(0.05, 1), abs=1e-4)
        assert res.profile("c", [c])["deviance"].item() == pytest.approx(deviance, abs=1e-6)

    plan = bm.TypeII(20, 12)
    censored = bm.Weibull(plan.observe(RELIEF), censoring=plan).fit_spacings()
    by_spacings = censored.bootstrap(400, seed=1).params["c"].mean() / censored.params["c"]
    # The likelihood's estimate of c would be a fifth too high on average.
    assert by_spacings == pytest.approx(1.0, abs=0.06)

    loaded = pickle.loads(pickle.dumps(res))
    assert loaded.llf == pytest.approx(res.llf) and loaded.method == "spacings"
    assert_allclose(loaded.quantile(0.1), res.quantile(0.1), rtol=1e-9)
    law = weibull(res.params.to_numpy())
    test = res.goodness_of_fit(replications=19, seed=1)
    assert test.statistic == pytest.approx(stats.kstest(RELIEF, law.cdf).statistic)
    assert res.local_maxima["llf"].item() == pytest.approx(top)
    assert "spacings" in res.plot_profile().get_ylabel()


@pytest.mark.parametrize(
    ("times", "boundary"),
    [(stats.uniform.ppf(np.arange(1, 30) / 30), "weibull"), (30 / np.arange(1, 30), "pareto")],
)
def test_a_limit_is_named_and_fitted_by_spacings(times, boundary):
    with pytest.warns(bm.BoundaryWarning, match="product of spacings has no maximum"):
        res = bm.BurrXII(times).fit_spacings()
    assert res.boundary == boundary and res.limit.method == "spacings"
    # The second sample is at the quantiles i / (n + 1) of this Pareto law, so its gaps are even.
    expected = bm.Weibull(times).fit_spacings().params if boundary == "weibull" else [1, 1]
    assert_allclose(res.limit.params, expected, rtol=1e-5)
    assert res.limit.llf == pytest.approx(res.llf, abs=1e-6)
    assert res.limit.nobs == 29 and "Spacings" in str(res.summary())


def test_a_study_fits_each_sample_as_a_user_would():
    estimators = {"batch": bm.Spacings(), "loop": lambda model: model.fit_spacings()}
    plans = {"A": bm.ProgressiveHybrid("3, 0^10, 3", 0.8), "B": bm.TypeI(6, 0.5)}
    study = bm.monte_carlo(bm.Weibull, {"c": 2, "scale": 1}, None, plans, estimators, 1, 12, seed=1)
    each = study.estimates[["estimate", "lower", "upper"]]
    batch, loop = (each.xs(kind, level="estimator") for kind in estimators)
    assert 0 < batch["estimate"].isna().sum() < 40
    assert_allclose(batch, loop, rtol=1e-5, atol=1e-7)


FOUR = [1.0, 2.0, 3.0, 5.0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": [[1, 0], [1, 0], [1, 1], [1, 1]]}, "exog, ancillary or offset varies"),
        ({"entry": [0, 0, 1, 1]}, "entry varies"),
        ({"right_truncation": [6, 6, 7, 7]}, "right_truncation varies"),
        ({"cause": list("abab")}, "cannot go with cause"),
        ({"censoring": bm.KoziolGreen(observed=[1, 1, 0, 1])}, "cannot go with KoziolGreen"),
        ({"sampling_weights": [1, 2, 1, 1]}, "cannot go with sampling_weights"),
        ({"freq_weights": [1, 2, 1, 1.5]}, "freq_weights has fractions"),
        ({"id": list("abcd")}, "cannot go with id"),
        ({"censoring": bm.RightCensored(observed=[0, 0, 0, 0])}, "No maximum-spacing estimate"),
    ],
)
def test_what_spacings_cannot_serve_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        bm.Weibull(FOUR, **options).fit_spacings()


def test_no_likelihood_ratio_is_made_of_them_and_no_study_of_two_laws():
    with pytest.raises(ValueError, match="fit_spacings does not"):
        bm.Weibull(FOUR).fit().compare_lr_test(bm.Exponential(FOUR).fit_spacings())
    with pytest.raises(ValueError, match="cannot go with KoziolGreen"):
        plans = {"A": bm.KoziolGreen(n=9)}
        bm.monte_carlo(bm.Exponential, {"scale": 1, "phi": 1}, None, plans, {0: bm.Spacings()})
