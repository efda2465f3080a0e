"""Covariates on shapes, alone and together with an offset and truncation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from ancillary_cases import LUNG, every_family, lung
from cases import FURTHER, TRUTH, arguments, quietly
from independent import evolved_supremum
from numpy.testing import assert_allclose
from scipy import stats
from textbook import assert_derivatives, survival

import burrmodels as bm


def test_a_shape_for_each_sex_matches_survreg():
    known, res = (
        FURTHER["lung_weibull_shape_by_sex"],
        lung("time ~ ecog + age", ancillary={"c": "~ C(sex)"}).fit(),
    )
    assert list(res.params.index) == ["Intercept", "ecog", "age", "c_Intercept", "c_C(sex)[T.2]"]
    assert_allclose(res.params[:3], known["coefficients"], rtol=1e-6)
    assert_allclose(np.exp(res.params[3:].cumsum()), known["c_by_sex"], rtol=1e-6)
    assert (res.llf, res.nobs) == (pytest.approx(known["llf"], abs=1e-5), 227)
    common = lung("time ~ ecog + age").fit()
    statistic = 2 * (res.llf - common.llf)
    assert res.compare_lr_test(common) == pytest.approx((statistic, stats.chi2.sf(statistic, 1), 1))
    assert res.wald_test_terms().table.loc["c_C(sex)", "pvalue"] == pytest.approx(
        res.pvalues.iloc[-1]
    )
    with pytest.raises(ValueError, match="not a special case"):
        lung("time ~ ecog + age", ancillary={"c": "~ age + ecog"}).fit().compare_lr_test(res)


def test_covariates_on_both_match_flexsurv():
    res = lung("time ~ age + sex + ecog", ancillary={"c": "~ age + sex + ecog"}).fit()
    assert res.llf == pytest.approx(FURTHER["lung_weibull_covariates_on_both"]["llf"], abs=1e-7)


def test_covariates_on_k_give_proportional_hazards():
    res = quietly(lung("time ~ 1", bm.BurrXII, ancillary={"k": "~ sex + age"}))
    weibull = lung("time ~ sex + age").fit()
    assert res.llf == pytest.approx(weibull.llf, abs=1e-6) and not res.converged
    assert res.params["k_sex"] == pytest.approx(
        -weibull.params["c"] * weibull.params["sex"], rel=1e-4
    )
    hazards = res.hazard([50, 500], exog={"sex": [1, 2], "age": 60}, method="wald")["estimate"]
    assert_allclose(hazards[1] / hazards[0], np.exp(res.params["k_sex"]), rtol=1e-6)
    assert "every unit tends to the weibull limit" in " ".join(str(res.summary()).split())


def further(family, n, seed=0):
    """Return true parameters, and a covariate on the scale and on every shape, with an offset."""
    rng = np.random.default_rng(seed)
    exog = pd.DataFrame({"const": 1.0, "x": rng.uniform(-1, 1, n)})
    params = {"const": 1.0, "x": 0.4}
    for shape in family.family.shapes:
        params |= {f"{shape}_const": np.log(TRUTH[family][shape]), f"{shape}_x": 0.25}
    given = {"exog": exog, "ancillary": dict.fromkeys(family.family.shapes, exog)}
    return params, given | {"offset": rng.normal(0, 0.3, n)}


def textbook_loglike(family, given, params):
    lower, upper, _ = given["censoring"].expand(given["endog"]).to_numpy().T
    entry, until, x = (
        given["entry"] + 0 * lower,
        given["right_truncation"],
        given["exog"]["x"].to_numpy(),
    )
    scale = np.exp(params["const"] + params["x"] * x + given["offset"])
    linear = {k: params[f"{k}_const"] + params[f"{k}_x"] * x for k in family.family.shapes}
    law = {k: value if k == "shape" else np.exp(value) for k, value in linear.items()}

    def alive(time):
        return survival(family, time, law | {"scale": scale, "rate": scale**-2})

    density = -alive(lower * (1 + 1e-30j)).imag / (1e-30 * lower)
    between = alive(np.maximum(lower, entry)) - alive(np.minimum(upper, until))
    return np.log(np.where(lower == upper, density, between) / (alive(entry) - alive(until))).sum()


@every_family
@pytest.mark.parametrize("kind", ["complete", "right", "left", "interval"])
@pytest.mark.parametrize("late", [False, True])
@np.errstate(all="ignore")
@pytest.mark.mostly_slow(5)
def test_the_likelihood_and_its_derivatives(family, kind, late):
    params, given = further(family, 40)
    given |= arguments(family, kind, 40)
    lower, upper, _ = given["censoring"].expand(given["endog"]).to_numpy().T
    last = np.where(upper < np.inf, upper, lower)
    given["right_truncation"] = np.where(np.arange(40) % 3, 1.5 * last, np.inf)
    given["entry"] = late * (np.arange(40) % 2) * np.where(lower > 0, lower, upper) / 2
    model = family(**given)
    assert model.exog_names == list(params)
    assert model.loglike(params) == pytest.approx(
        textbook_loglike(family, given, params), rel=1e-10
    )
    assert_derivatives(model, np.array(list(params.values())))


@every_family
def test_derivatives_under_koziol_green_with_a_fixed_coefficient(family):
    params, given = further(family, 40)
    held = {list(params)[-1]: params.popitem()[1]}
    model = family(**given, **arguments(family, "koziol-green", 40), fixed=held)
    assert_derivatives(model, np.array([*params.values(), 0.6]))


@every_family
@pytest.mark.mostly_slow(4)
def test_simulated_samples_recover_the_truth(family):
    params, given = further(family, 20_000)
    rng = np.random.default_rng(5)
    given |= {"entry": 0.2, "right_truncation": np.where(rng.random(20_000) < 0.5, 6.0, np.inf)}
    endog, censoring = family.simulate(params, bm.Complete(20_000), seed=1, **given)
    fixed = {k: v for k, v in params.items() if k.startswith(("tilt", "p_", "shape_"))}
    res = family(endog, censoring=censoring, fixed=fixed, **given).fit()
    assert ((res.params - pd.Series(params)).abs() / res.bse).max() < 3.5 and res.bse.max() < 0.25
    assert stats.kstest(res.resid_cox_snell, "expon").pvalue > 0.05


def hard_model(seed):
    rng = np.random.default_rng([11, seed])
    family = [bm.BurrXII, bm.Weibull, bm.BurrIII, bm.Lomax, bm.BurrX][seed % 5]
    n, x = 60, np.arange(60) % 2 if rng.random() < 0.6 else rng.uniform(-1, 1, 60)
    exog, given = np.column_stack([np.ones(n), x]), {}
    if seed % 2:
        given["right_truncation"] = family.distribution(**TRUTH[family]).ppf(rng.uniform(0.4, 0.95))
    endog, _ = family.simulate(TRUTH[family], bm.Complete(n), seed=rng, **given)
    if not seed % 2:
        given = {"exog": exog, "ancillary": {rng.choice(family.family.shapes): exog}}
    return family(endog, **given)


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 6)) for s in range(200)]
)
@pytest.mark.sampled(5)
def test_the_search_reaches_the_supremum(seed):
    model = hard_model(seed)
    res = quietly(model)
    assert res.llf >= evolved_supremum(model) - 1e-5 and (res.converged or res.boundary)
    if res.converged:
        assert np.abs(model.score(res.params) * res.bse).max() < 1e-4


def everything():
    params, given = further(bm.Weibull, 150)
    given |= {"entry": 0.1, "right_truncation": np.where(np.arange(150) % 2, 6.0, np.inf)}
    endog, _ = bm.Weibull.simulate(params, bm.Complete(150), seed=1, **given)
    return params, given, bm.Weibull(endog, **given)


NEW = {"exog": {"const": 1, "x": [-0.5, 0.5]}, "offset": 0.1}


@pytest.mark.parametrize("method", ["wald", "profile", "bootstrap", "calibrated"])
def test_every_interval_method(method):
    res = everything()[2].fit()
    options = {"replications": 199, "seed": 1} if method in ("bootstrap", "calibrated") else {}
    table, near = res.reliability(2, method=method, **NEW, **options), res.reliability(2, **NEW)
    assert (table - near).abs().lt(0.7 * near["std_err"], axis=0).all(axis=None)
    ends = res.conf_int(method=method, **options)
    assert (ends - res.conf_int()).abs().lt(0.9 * res.bse, axis=0).all(axis=None)
    if method == "profile":
        held = bm.Weibull(res.endog, **everything()[1], fixed={"c_x": ends.loc["c_x", 1]}).fit()
        assert 2 * (res.llf - held.llf) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


@pytest.mark.parametrize(
    "method", ["em", "missing-information", "emcee", "gibbs", "importance", "lindley"]
)
@pytest.mark.mostly_slow(4)
def test_every_estimator_with_plots_and_saving(method):
    model = everything()[2]
    newton = model.fit()
    if method == "em":
        res = model.fit(method=method)
    elif method == "missing-information":
        res = model.fit(cov_type=method)
    else:
        res = model.fit_bayes(method=method, draws=4000, seed=1)
    near = model.fit_bayes(method="lindley") if isinstance(res, bm.BayesResults) else newton
    assert res.converged and ((res.params - near.params).abs() < 0.15 * newton.bse).all()
    assert ((res.params - newton.params).abs() < 0.5 * newton.bse).all()
    assert_allclose(res.bse, newton.bse, rtol=0.2)
    again = pickle.loads(pickle.dumps(res))
    assert_allclose(again.reliability(2, **NEW), res.reliability(2, **NEW), rtol=1e-9)
    assert str(again.summary(times=[2])) == str(res.summary(times=[2]))
    curve, steps = res.plot_reliability().lines
    assert np.abs(np.interp(steps.get_xdata(), *curve.get_data()) - steps.get_ydata()).max() < 0.12
    assert len(res.plot_hazard(**NEW).lines) == 2
    points, _ = res.plot_probability().lines
    heights = points.axes.yaxis.get_transform().transform(points.get_ydata())
    assert np.median(np.abs(np.log(points.get_xdata()) - heights)) < 0.1


@pytest.mark.slow
def test_studies_and_planning(tmp_path):
    params, given, _ = everything()
    plans = {"all": bm.Complete(150)}
    options = {
        "plans": plans,
        "times": [2],
        "replications": 400,
        "seed": 1,
        "checkpoint": tmp_path / "file",
    }
    study = bm.monte_carlo(bm.Weibull, params, model_kwds=given, **options)
    table = pickle.loads(pickle.dumps(study)).table.loc["all", "ML"]
    assert table["coverage"].between(0.91, 0.985).all()
    alone = bm.Weibull(study.sample("all", 7).endog, **given).fit()
    assert study.estimates.loc[("all", "ML", "c_x", 7), "estimate"] == pytest.approx(
        alone.params["c_x"]
    )
    expected = bm.plan_precision(bm.Weibull, params, plans["all"], model_kwds=given)
    assert_allclose(np.sqrt(table["mse"][:4]), expected.bse, rtol=0.15)
    with pytest.raises(ValueError, match="different study, with other model_kwds"):
        bm.monte_carlo(bm.Weibull, params, model_kwds=given | {"entry": 0.2}, **options)
    samplers = {key: bm.Bayes(method=key, draws=1000) for key in ("emcee", "gibbs", "importance")}
    found = bm.monte_carlo(
        bm.Weibull,
        params,
        None,
        plans,
        samplers | {"ML": bm.MLE()},
        replications=3,
        seed=1,
        model_kwds=given,
    )
    means = found.table["mean"].unstack("estimator")
    assert_allclose(means, means[["ML"] * 4], atol=0.04)


def test_matrices_and_formulas_agree_and_share_their_dropped_rows():
    formula = lung("time ~ age", ancillary={"c": "~ ecog"}).fit()
    shape, scale = (LUNG[[key]].assign(one=1.0) for key in ("ecog", "age"))
    given = {"censoring": bm.RightCensored(observed=LUNG["died"]), "missing": "drop"}
    matrix = bm.Weibull(LUNG["time"], scale, ancillary={"c": shape}, **given).fit()
    mixed = lung("time ~ age", ancillary={"c": shape}).fit()
    expected = formula.predict({"age": 60, "ecog": 2}).item()
    for res, new in (
        (matrix, {"age": 60, "one": 1, "ecog": 2}),
        (matrix, {"age": 60, "one": 1, "c_ecog": 2}),
        (matrix, [60, 1, 2, 1]),
        (mixed, {"age": 60, "ecog": 2}),
    ):
        assert res.nobs == 227 and res.predict(new).item() == pytest.approx(expected)
    for new in ([60, 1], {"age": 60, "one": 1}):
        with pytest.raises(ValueError, match="c_ecog"):
            matrix.predict(new)
    given |= {"exog": scale, "ancillary": {"c": shape}}
    table = bm.compare_models(LUNG["time"], families=[bm.Weibull, bm.LogLogistic], **given)
    assert table.loc["Weibull", "llf"] == pytest.approx(formula.llf)
    with pytest.raises(ValueError, match="ranked on the same data"):
        bm.compare_models(LUNG["time"], families=[bm.Weibull, bm.Lomax], **given)


TIMES = [1.0, 2.0, 3.0, 4.0]
REFUSED = [
    ({"ancillary": {"k": np.ones(4)}}, "a shape of Weibull.*'k' is unknown"),
    ({"ancillary": np.ones(4)}, "Say which shape"),
    ({"ancillary": {"c": "~ x"}}, "only in `from_formula`"),
    ({"ancillary": {"c": np.ones((4, 2))}}, r"ancillary\['c'\] is collinear"),
    ({"ancillary": {"c": np.ones(3)}}, r"ancillary\['c'\].* has 3 rows"),
    ({"ancillary": {"c": [1, 1, np.nan, 1]}}, r"ancillary\['c'\].* row 2"),
    ({"ancillary": {"c": np.ones(4)}, "fixed": {"c": 1}}, "'c' is unknown.*c_const"),
    ({"ancillary": {"c": np.ones(4)}, "exog": pd.DataFrame({"c_const": TIMES})}, "Rename"),
    ({"offset": [0, 0, np.inf, 0]}, "offset is missing or infinite.* row 2"),
    ({"offset": np.nan, "missing": "drop"}, "offset is missing"),
    ({"entry": 1.5}, "entry is after the unit's exit.* row 0"),
    ({"right_truncation": 3.5}, "before the unit's failure.* row 3.*right-censored"),
    ({"right_truncation": 4, "censoring": bm.RightCensored(observed=[1, 1, 1, 0])}, "survivors"),
    ({"right_truncation": [5, np.nan, 5, 5], "missing": "drop"}, "row 1.*np.inf"),
    ({"right_truncation": [1, 5, 5, 5], "entry": 1}, "not after the unit's entry"),
    (
        {"right_truncation": 5, "censoring": bm.KoziolGreen(observed=[1, 1, 1, 0])},
        "cannot go with KoziolGreen",
    ),
    (
        {"right_truncation": 5, "censoring": bm.TypeII(9, 4)},
        "right_truncation cannot go with TypeII",
    ),
    ({"offset": TIMES, "censoring": bm.TypeII(9, 4)}, "offset cannot go with TypeII"),
    ({"ancillary": {"c": TIMES}, "censoring": bm.TypeII(9, 4)}, r"ancillary\['c'\] cannot go with"),
]


@pytest.mark.parametrize(("given", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_bad_arguments_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        bm.Weibull(TIMES, **given)
