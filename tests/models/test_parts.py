"""What every part and every set of components must do."""

import functools
import io

import independent_parts as other
import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, LIFE_TESTS, TRUTH, name, quietly
from numpy.testing import assert_allclose
from part_cases import KINDS, LEVELS, STEPS, setting
from scipy import integrate, optimize, stats
from textbook import assert_derivatives, differences, survival

import burrmodels as bm


def simulated(family, kind, plan, seed=1, **more):
    given, params = setting(family, kind)
    endog, censoring, *cause = family.simulate(params, plan, seed=seed, **given, **more)
    return family(
        endog, censoring=censoring, **given | {"cause": cause[0]} if cause else given, **more
    )


def survivals(family, kind, params, t):
    """Each cause's S(t), as the manual prints it."""
    given, found = KINDS[kind], []
    for label in given.get("cause", [None]):
        p = {key.removeprefix(f"{label}_"): value for key, value in params.items()}
        spent = np.clip(np.asarray(t)[..., None] - [0, 1.5, 3], 0, [1.5, 1.5, np.inf])
        u = t
        if given.get("stress") is STEPS:
            u = spent @ [1, p["acceleration_2"], p["acceleration_3"]]
        if given.get("stress") is LEVELS:
            u = spent @ np.exp(-p["Intercept"] - p["stress"] * np.array([20, 30, 50]))
            p |= {"scale": 1.0, "rate": 1.0}
        found.append(p.get("cure", 0) + (1 - p.get("cure", 0)) * survival(family, u, p))
    return np.array(found)


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow(7)
def test_the_likelihood_of_every_kind_of_row(family, kind):
    given, params = setting(family, kind)
    lower, upper = np.array(
        [[0.7, 2.0, 3.4, 2.5, 0, 1.2, 1.8], [0.7, 2.0, 3.4, np.inf, 1, 2.2, 2.6]]
    )
    entry, until = np.array([[0, 1, 0.5, 2, 0, 0.3, 0], [np.inf, 4, *[np.inf] * 4, 3.5]])
    cause = ["A", "B", "?", None, "B", "A", "?"]
    if "cause" in given:
        given |= {"cause": cause, "masked": "?"}
    window = {"entry": entry, "right_truncation": until}
    model = family(lower, censoring=bm.IntervalCensored(upper=upper), **window, **given)

    def chance(t):
        return 1.0 if t == 0 else 0.0 if t == np.inf else each(t).prod()

    def each(t):
        return survivals(family, kind, params, t)

    def density(t, label):
        slopes = (each(t * (1 - 1e-5)) - each(t * (1 + 1e-5))) / (2e-5 * t)
        rates = slopes / each(t) * each(t).prod()
        return rates["AB".index(label)] if "cause" in given and label != "?" else rates.sum()

    expected = []
    for a, b, e, r, label in zip(lower, upper, entry, until, cause, strict=True):
        seen = density(a, label) if a == b else chance(a) - chance(b)
        if a < b < np.inf and "cause" in given and label != "?":
            seen = integrate.quad(
                density, a, b, (label,), points=[1.5][: int(a < 1.5 < b)], epsrel=1e-7
            )[0]
        expected.append(np.log(seen / (chance(e) - chance(r))))
    assert_allclose(model.loglikeobs(params), expected, rtol=2e-6)
    if family in (bm.BurrXII, bm.LogNormal):
        assert_derivatives(model, np.array([params[key] for key in model.exog_names]))


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.slow] * (" " in k)) for k in KINDS]
)
@pytest.mark.mostly_slow(4)
def test_the_truth_is_recovered(family, kind):
    model, params = simulated(family, kind, bm.TypeI(1500, 12)), setting(family, kind)[1]
    res = quietly(model)
    assert 0 < 2 * (res.llf - model.loglike(params)) < stats.chi2.isf(1e-4, len(params))


@pytest.mark.parametrize("kind", ["cure", "cause", "levels and cause"])
def test_tables_and_their_errors_match_the_written_out_law(kind):
    res = simulated(bm.LogLogistic, kind, bm.TypeI(300, 9)).fit()
    steady = {"exog": {"stress": 35}} if "levels" in kind else {}

    def curve(t, x):
        params = dict(zip(res.params.index, x, strict=True))
        for label in "AB" if steady else ():
            params[f"{label}_scale"] = np.exp(
                params[f"{label}_Intercept"] + 35 * params[f"{label}_stress"]
            )
        return survivals(bm.LogLogistic, kind.rpartition(" ")[2], params, t).prod(axis=0)

    def quantile(x):
        return optimize.brentq(lambda t: curve(t, x) / curve(1, x) - 0.6, 1, 99, xtol=1e-13)

    for table, function in (
        (res.reliability(3, given=1, **steady), lambda x: curve(3, x) / curve(1, x)),
        (res.quantile(0.4, given=1, **steady), quantile),
        (res.restricted_mean(6, **steady), lambda x: integrate.quad(curve, 0, 6, (x,))[0]),
    ):
        x = res.params.to_numpy()
        gradient = differences(function, x)
        expected = function(x), np.sqrt(gradient @ res.cov_params() @ gradient)
        assert_allclose(table.iloc[0, :2], expected, rtol=1e-5)
    law = res.get_distribution(steady.get("exog"))
    assert_allclose(law.sf([1, 3]), curve(np.array([1, 3]), x), rtol=1e-10)
    assert law.mean() == pytest.approx(res.mean_life(**steady)["estimate"].item())


@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_idle_parts_give_the_plain_model(family):
    endog, plan = family.simulate(TRUTH[family], bm.TypeII(300, 250), seed=2)
    plain = quietly(family(endog, censoring=plan))
    for given in (
        {"cure": True, "fixed": {"cure": 1e-12}},
        {"stress": bm.StepStress(2), "fixed": {"acceleration_2": 1}},
    ):
        res = quietly(family(endog, censoring=plan, **given))
        assert res.llf == pytest.approx(plain.llf, abs=1e-6)
        assert_allclose(res.params, plain.params, rtol=1e-4)
        assert_allclose(res.hazard(3, method="wald"), plain.hazard(3, method="wald"), rtol=1e-4)


@pytest.mark.parametrize("kind", ["cure", "cause", "stress"])
def test_the_samplers_agree_with_a_test_run_unit_by_unit(kind):
    scale, rng = np.log(2) ** -0.5, np.random.default_rng(1)
    given, params, strength = {
        "cure": ({"cure": True}, {"c": 2, "scale": scale, "cure": 0.3}, 0.3),
        "stress": (
            {"stress": bm.StepStress(0.8)},
            {"c": 2, "scale": scale, "acceleration_2": 3},
            3,
        ),
        "cause": (
            {"cause": list("AB"), "shared": ["c"]},
            {"A_scale": scale, "B_scale": 1.3 * scale, "c": 2},
            1.3,
        ),
    }[kind]
    plan, ours, theirs = bm.ProgressiveHybrid([2, 0, 3, 0, 1, 2], 1.2), [], []
    study = bm.monte_carlo(bm.Weibull, params, None, {"A": plan}, None, None, 1, model_kwds=given)
    assert len(study.sample("A", 0)) == 2 + (kind == "cause")
    for _ in range(600):
        endog, _, *cause = bm.Weibull.simulate(params, plan, seed=rng, **given)
        ours.append((len(endog), endog.max(initial=0), (cause[0] == "A").sum() if cause else 0))
        life, label = other.unit_by_unit(kind, 2, None, plan.n, rng, strength)
        left, seen = list(np.argsort(life)), []
        for removed in plan.removals:
            if life[left[0]] > 1.2:
                break
            seen.append(left.pop(0))
            left = sorted(rng.permutation(left)[removed:], key=life.__getitem__)
        theirs.append(
            (len(seen), life[seen].max(initial=0), (label[seen] == "A").sum() if cause else 0)
        )
    for a, b in zip(np.transpose(ours), np.transpose(theirs), strict=True):
        assert stats.ks_2samp(a, b, method="asymp").pvalue > 0.005
        assert abs(a.mean() - b.mean()) <= 3 * np.hypot(stats.sem(a), stats.sem(b))


@pytest.mark.parametrize(
    "plan", [key for key in LIFE_TESTS if key not in ("inspection", "counts-only")]
)
@pytest.mark.parametrize("kind", ["cure", "steps and cause"])
def test_every_plan_is_simulated_fitted_and_planned(plan, kind):
    given, params = setting(bm.Weibull, kind)
    params |= {"cure": 0.1} if kind == "cure" else {}
    design = LIFE_TESTS[plan](3000, lambda p: 6 * np.asarray(p))
    if (plan, kind) == ("progressive", "cure"):
        # The test can end only if its last removal leaves room for the cured.
        design = bm.Progressive([*design.removals, 600])
    model = (
        simulated(bm.Weibull, kind, design)
        if kind != "cure"
        else bm.Weibull(
            bm.Weibull.simulate(params, design, seed=1, cure=True).endog,
            censoring=design,
            cure=True,
        )
    )
    assert 0 < 2 * (quietly(model).llf - model.loglike(params)) < stats.chi2.isf(1e-4, len(params))
    if plan in ("type-i", "hybrid-i"):
        expected = bm.plan_precision(bm.Weibull, params, design, model_kwds=given)
        observed = np.diag(model.information(params))
        assert_allclose(np.diag(expected.information), observed, rtol=0.35)


@pytest.mark.parametrize(
    "kind", ["cure", pytest.param("steps and cause", marks=pytest.mark.slow), "levels"]
)
@pytest.mark.mostly_slow(2)
def test_planning_by_quadrature_agrees_with_simulation(kind):
    given, params = setting(bm.BurrXII, kind)
    exact, drawn = (
        bm.plan_precision(bm.BurrXII, params, plan, model_kwds=given)
        for plan in (bm.TypeI(200, 5), bm.ProgressiveTypeI(200, [5], []))
    )
    assert (exact.method, drawn.method) == ("quadrature", "simulation")
    assert_allclose(np.diag(exact.information), np.diag(drawn.information), rtol=0.01)
    assert exact.expected_failures == pytest.approx(drawn.expected_failures, rel=2e-3)
    best = bm.optimal_removals(bm.BurrXII, params, 12, 10, time=5, model_kwds=given)
    found = bm.plan_precision(bm.BurrXII, params, best.plan, model_kwds=given)
    assert best.value == pytest.approx(1 / np.linalg.det(found.information), rel=1e-4)


@functools.cache
def regression(kind):
    rng = np.random.default_rng(6)
    frame = pd.DataFrame({"x": np.arange(400) % 2}, index=np.arange(400)[::-1] * 2)
    life, cause = other.unit_by_unit(kind, 2, None, 400, rng, {"cure": 0.3}.get(kind, 1.3))
    life = life * np.exp(0.3 * frame["x"] * (kind != "stress"))
    limit = rng.uniform(0.5, 5, 400)
    frame = frame.assign(time=life.clip(upper=limit), failed=life <= limit)
    given = {
        "cure": {"cure": True, "ancillary": {"cure": "~ x"}},
        "cause": {"cause": "mode", "shared": ["x"], "masked": "?"},
        "stress": {"stress": bm.StepStress(0.8, [1, 2])},
    }[kind]
    if cause is not None:
        frame["mode"] = np.where(rng.random(400) < 0.1, "?", cause)
    formula = "time ~ 1" if kind == "stress" else "time ~ x"
    return bm.Weibull.from_formula(
        formula, frame, censoring=bm.RightCensored(observed="failed"), **given
    )


@pytest.mark.parametrize("kind", ["cure", "cause", "stress"])
@pytest.mark.parametrize(
    "method", ["profile", "bootstrap", "calibrated", "emcee", "gibbs", "importance", "lindley"]
)
@pytest.mark.mostly_slow(5)
def test_every_method_and_engine_serves(kind, method):
    model = regression(kind)
    ml = res = model.fit()
    options = {"method": method}
    if method in ("bootstrap", "calibrated"):
        options |= {"replications": 79, "seed": 1}
    elif method != "profile":
        res, options = (
            model.fit_bayes(method=method, draws=5000, burn=50, seed=1),
            {},
        )
        assert ((res.params - ml.params).abs() < 0.5 * ml.bse).all() and ml.llf - res.llf < 0.5
        assert_allclose(res.bse, ml.bse, rtol=0.2)
    at = {"exog": {"stress": 1.5} if kind == "stress" else {"x": 1}}
    questions = [lambda res, **k: res.reliability(1, **at, **k)]
    if kind == "cause":
        questions.append(lambda res, **k: res.cumulative_incidence(1, cause="B", **at, **k))
    for question in questions:
        near = question(ml).iloc[0]
        assert_allclose(question(res, **options).iloc[0], near, atol=near["std_err"])


@pytest.mark.parametrize("kind", ["cure", "cause", "stress"])
@pytest.mark.parametrize("bayes", [False, True])
@pytest.mark.mostly_slow(8)
def test_forecasts_checks_pictures_and_files(kind, bayes):
    model = regression(kind)
    res = model.fit_bayes(method="importance", draws=1000, seed=1) if bayes else model.fit()
    waits = res.predict_censored(replications=99)
    assert (waits["time"] < waits["lower"]).all() and (waits["lower"] <= waits["median"]).all()
    assert np.isinf(waits["upper"]).all() if kind == "cure" else np.isfinite(waits["upper"]).all()
    count = res.forecast_failures(within=0.3, replications=99).iloc[0]
    assert count["lower"] < count["estimate"] < count["upper"]
    for plot in (res.plot_reliability, res.plot_hazard, res.plot_probability):
        assert np.isfinite(plot().lines[0].get_ydata()).all()
    res.save(file := io.BytesIO())
    again = bm.load(io.BytesIO(file.getvalue()))
    assert str(again.summary(times=[1])) == str(res.summary(times=[1]))
    assert list(res.time_ratios().index) == ["stress" if kind == "stress" else "x"]
    if bayes:
        assert len(res.plot_posterior()) == len(res.params) and res.waic == pytest.approx(
            res.dic, abs=2
        )
        return
    assert res.goodness_of_fit("cvm", 39, seed=1).pvalue > 0.025
    assert abs(res.resid_martingale.mean()) < 0.01
    assert 0.05 > res.llr_pvalue == pytest.approx(stats.chi2.sf(res.llr, 1 + (kind == "cure")))
    assert_allclose(model.fit(cov_type="HC0").bse, res.bse, rtol=0.25)
    for keywords in ({"method": "em"}, {"cov_type": "missing-information"}):
        with pytest.raises(ValueError, match="cannot serve .* Use"):
            model.fit(**keywords)


@pytest.mark.parametrize("kind", ["cure", "cause", "levels and cause"])
@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrX], ids=name)
def test_default_priors_are_free_of_units(kind, family):
    model = simulated(family, kind, bm.TypeI(60, 6))
    given = {"cure": model.cure, "cause": model.cause}
    found = []
    for unit in (1.0, 3600.0):
        stress = model.stress and bm.StepStress(
            unit * np.array(LEVELS.times), np.array(LEVELS.levels) / unit + 7
        )
        scaled = family(
            unit * model.endog, censoring=bm.TypeI(60, 6 * unit), stress=stress, **given
        )
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("burrmodels.results.bayes.warn", lambda *_: None)
            post = scaled.fit_bayes(method="importance", draws=500, seed=1)
        found.append(post.reliability(2 * unit).to_numpy())
    assert_allclose(*found, rtol=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cause": ["a", None, "b"]}, "cause is missing for the failure in row 1"),
        ({"cause": ["a", "b"]}, "cause has 2 rows"),
        ({"cause": "mode"}, "from_formula"),
        ({"cause": list("aba"), "cure": True}, "cure cannot go with cause"),
        ({"cause": list("aba"), "shared": ["k"]}, "shared: 'k' is unknown"),
        ({"cause": list("aba"), "shared": ["c", "scale"]}, "shared holds every parameter"),
        ({"shared": ["c"]}, "shared is for competing risks"),
        ({"cure": 0.3}, "fixed="),
        ({"cure": True, "fixed": {"cure": 1.5}}, "less than 1"),
        ({"cure": True, "right_truncation": 9}, "right_truncation"),
        ({"cure": True, "censoring": bm.KoziolGreen(observed=[1, 0, 1])}, "KoziolGreen"),
        ({"ancillary": {"cure": np.ones(3)}}, "cure=True"),
        ({"stress": [2]}, "StepStress"),
    ],
)
def test_bad_arguments_are_refused_by_name(given, message):
    with pytest.raises(ValueError, match=message):
        bm.Weibull([1.0, 2.0, 3.0], **given)
