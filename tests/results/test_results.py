"""The result interface: shared members, statsmodels' members, pictures and storage."""

import functools
import os
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import patsy
import pytest
from cases import model_of, quietly, regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.iolib.smpickle import load_pickle
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

import burrmodels as bm
from burrmodels import storage

NEW = pd.DataFrame({"dose": [1.0, 3.0], "site": ["a", "b"]}, index=["low", "high"])
COLUMNS = ["estimate", "std_err", "lower", "upper"]
STORED = Path(__file__).parents[1] / "stored"
unseen = pytest.mark.filterwarnings("ignore:This answer rests on times that truncation hides")


@functools.cache
def result(data, method):
    model = regression_model(bm.Weibull) if data == "formula" else model_of(bm.Weibull, data, 200)
    return model.fit() if method == "fit" else model.fit_bayes(method=method, draws=3000, seed=1)


@pytest.mark.parametrize("method", ["fit", "emcee", "gibbs", "importance", "lindley"])
@pytest.mark.parametrize("data", ["progressive-hybrid", "interval", "formula"])
@pytest.mark.mostly_slow(8)
def test_shared_members(data, method, tmp_path):
    res, ml, exog = result(data, method), result(data, "fit"), NEW if data == "formula" else None
    names, rows = ml.model.exog_names, 1 if exog is None else 2
    assert isinstance(res, bm.LifetimeResults if method == "fit" else bm.BayesResults)
    assert list(res.params.index) == list(res.bse.index) == list(res.cov_params().columns) == names
    assert ((res.params - ml.params).abs() < 0.4 * ml.bse).all()
    assert_allclose(res.bse, ml.bse, rtol=0.15)
    assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert list(res.conf_int(0.1).columns) == [0, 1] and list(res.conf_int().index) == names
    assert (res.nobs, res.converged, res.llf) == (ml.nobs, True, pytest.approx(ml.llf, abs=0.3))
    for member, points in {
        "reliability": [[2, 4]],
        "hazard": [[2, 4]],
        "cumulative_hazard": [3],
        "quantile": [[0.1, 0.5]],
        "mean_life": [],
    }.items():
        table, near = (getattr(each, member)(*points, exog=exog, alpha=0.1) for each in (res, ml))
        assert list(table.columns) == COLUMNS and table.index.equals(near.index)
        assert len(table) == rows * np.size(points or 1)
        assert (table - near).abs().lt(near["std_err"], axis=0).all(axis=None)
    law = res.get_distribution(exog)
    assert_allclose(res.predict(exog)[:rows], law.median(), rtol=0.02)
    assert_allclose(res.predict(exog, which="mean")[:rows], law.mean(), rtol=0.02)
    assert len(res.predict()) == len(res.model.endog)
    summary = res.summary(times=[2])
    assert isinstance(summary, Summary) and "<table" in res._repr_html_() and "Weibull" in repr(res)
    for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
        assert all(
            word in text for word in ("Weibull", "Units", "Failures", "reliability(2)", "hazard(2)")
        )
    for member in ("plot_reliability", "plot_hazard", "plot_probability"):
        assert_labelled(getattr(res, member)(ax := plt.subplots()[1]), ax)
    if method != "lindley":
        assert list(res.predict_censored(replications=99)) == [
            "time",
            "count",
            "median",
            "lower",
            "upper",
        ]
        assert list(res.forecast_failures(9, replications=99)) == ["estimate", "lower", "upper"]
    res.save(tmp_path / "saved")
    assert str(bm.load(tmp_path / "saved").summary(times=[2])) == str(summary)


def assert_labelled(drawn, given):
    assert drawn is given
    assert drawn.get_legend().get_texts()
    for ax in drawn.figure.axes:
        assert ax.get_xlabel() and ax.get_ylabel() and ax.lines


def test_as_a_statsmodels_user_expects(capsys):
    res = regression_model().fit()
    assert isinstance(res.model, GenericLikelihoodModel) and isinstance(
        res, GenericLikelihoodModelResults
    )
    assert (res.df_model, res.df_resid, res.df_modelwc) == (3, 114, 6)
    assert (res.aic, res.bic) == pytest.approx((12 - 2 * res.llf, 6 * np.log(120) - 2 * res.llf))
    z = (res.params["c"] - 1) / res.bse["c"]
    assert res.t_test("c = 1").tvalue.item() == pytest.approx(z)
    assert res.wald_test("c = 1").pvalue == pytest.approx(2 * stats.norm.sf(z))
    assert res.f_test(np.eye(6)[3:4]).fvalue == pytest.approx(res.tvalues["dose"] ** 2)
    sites = res.wald_test("C(site)[T.b] = 0, C(site)[T.c] = 0").statistic
    assert res.wald_test_terms().table.loc["C(site)", "statistic"] == pytest.approx(sites)
    assert res.t_test_pairwise("C(site)").result_frame.loc["b-a", "coef"] == pytest.approx(
        res.params.iloc[1]
    )
    assert_allclose(res.conf_int(0.1)[1], res.params + stats.norm.ppf(0.95) * res.bse)
    table = summary_col([res, regression_model(bm.Weibull).fit()], stars=True).tables[0]
    assert table.loc["dose"].str.endswith("***").all() and "*" not in table.loc["c"].iloc[0]
    assert capsys.readouterr() == ("", "")
    res.model.fit(disp=True)
    assert "iterations" in capsys.readouterr().out


@pytest.mark.parametrize("data", ["formula", "type-ii"])
def test_every_inherited_member_is_right_or_says_what_to_use(data):
    res = result(data, "fit")
    for each in (res, res.model):
        for member in set(dir(each)) - {"scale"}:  # which warns that it is not the law's
            getattr(each, member)
    assert_allclose(res.bsejhj, res.model.fit(cov_type="HC0").bse, rtol=1e-5)
    assert_allclose(res.bsejac, res.bse, rtol=0.3)
    assert_allclose(res.cov_params(column=0), res.bse.iloc[0] ** 2)
    assert_allclose(res.model.predict(res.params), res.predict())
    assert res.model.nloglike(res.params) == pytest.approx(-res.llf) and res.df_modelwc == len(
        res.params
    )
    for call in (res.get_prediction, res.remove_data):
        with pytest.raises(NotImplementedError, match="Use|export"):
            call()


def test_the_summary_shows_the_plan_and_tests_only_coefficients():
    res = bm.BurrXII([0.4, 0.6, 0.9], censoring=bm.Progressive("2, 0, 1"), fixed={"scale": 1}).fit()
    text = " ".join(str(res.summary()).split())
    assert all(
        part in text
        for part in (
            "Progressive(removals='2, 0, 1', n=6)",
            "Units: 6",
            "Failures: 3",
            "Fixed: scale = 1",
        )
    )
    assert "P>|z|" not in text
    lines = {
        line.split()[0]: line.split()
        for line in str(result("formula", "fit").summary()).splitlines()
    }
    assert (len(lines["dose"]), len(lines["c"])) == (7, 5)


def test_column_names_stay_text():
    frame = regression_frame()
    exog = pd.DataFrame({"const": 1.0, "<script>x</script> & 5% $a_{1}^2$ ~ \\b": frame["dose"]})
    res = bm.Weibull(frame["time"].rename("<b>t</b>"), exog).fit()
    html, latex = res.summary().as_html(), res.summary().as_latex()
    assert (
        "<script>" not in html
        and "<b>" not in html
        and "&lt;script&gt;x&lt;/script&gt; &amp; 5%" in html
    )
    assert r"\& 5\% \$a\_\{1\}\textasciicircum{}2\$ \textasciitilde{} \textbackslash{}b" in latex
    res.plot_profile(res.params.index[1]).figure.canvas.draw()


def test_new_covariates_in_every_form():
    frame = regression_frame()
    res = bm.Weibull(frame["time"], frame[["dose"]].assign(const=1.0)).fit()
    expected = np.exp(2 * res.params["dose"] + res.params["const"]) * np.log(2) ** (
        1 / res.params["c"]
    )
    named = {"const": 1, "dose": 2}
    for exog in ([2, 1], [[2, 1]], named, pd.Series(named), pd.DataFrame([named | {"other": "x"}])):
        assert res.predict(exog).item() == pytest.approx(expected)
    formula = result("formula", "fit")
    for exog in ({"dose": 3, "site": "b"}, NEW.loc["high"], NEW.iloc[1:]):
        assert formula.predict(exog).item() == pytest.approx(formula.predict(NEW)["high"])
    assert formula.reliability([1, 2], exog=NEW).index.tolist() == [
        ("low", 1),
        ("low", 2),
        ("high", 1),
        ("high", 2),
    ]


def test_formulas_see_the_callers_names_and_life_tests_take_an_intercept():
    def halve(x):
        return x / 2

    frame, res = regression_frame(), result("type-ii", "fit")
    scaled = bm.Weibull.from_formula("time ~ halve(dose)", frame).fit().params.iloc[1]
    assert scaled == pytest.approx(
        2 * bm.Weibull.from_formula("time ~ dose", frame).fit().params["dose"]
    )
    same = bm.Weibull.from_formula(
        "time ~ 1", {"time": res.endog}, censoring=res.model.censoring
    ).fit()
    assert_allclose(same.reliability(2), res.reliability(2), rtol=1e-6)


@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrX])
def test_regression_recovers_simulated_coefficients(family):
    exog = pd.DataFrame({"const": 1.0, "load": np.linspace(-1, 1, 5000)})
    truth = {"const": 2.0, "load": -0.7, "c": 3.0, "k": 0.8, "phi": 0.4}
    truth = pd.Series({k: v for k, v in truth.items() if k != "c" or family is bm.BurrXII})
    endog, censoring = family.simulate(truth, bm.KoziolGreen(n=5000), exog=exog, seed=1)
    res = family(endog, exog, censoring=censoring).fit()
    assert (
        res.params.index.equals(truth.index) and ((res.params - truth).abs() < 3.5 * res.bse).all()
    )


def test_pictures_draw_on_the_given_axes_and_show_the_right_curves(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    res, post = result("right", "fit"), result("right", "emcee")
    edge = quietly(bm.BurrXII(np.linspace(3, 11, 12)))
    calls = [res.plot_profile, res.plot_likelihood, post.plot_trace, post.plot_posterior]
    for call in [
        *calls,
        edge.plot_profile,
        edge.plot_likelihood,
        edge.plot_reliability,
        edge.plot_probability,
    ]:
        assert_labelled(call(ax=(ax := plt.subplots()[1])), ax)
    fitted, steps = res.plot_reliability().lines
    assert_allclose(fitted.get_ydata(), res.get_distribution().sf(fitted.get_xdata()))
    assert steps.get_label() == "Kaplan-Meier"
    assert np.abs(steps.get_ydata() - res.get_distribution().sf(steps.get_xdata())).max() < 0.1
    assert result("interval", "fit").plot_reliability().lines[1].get_label() == "Turnbull"
    x, density = post.plot_posterior("c").lines[0].get_data()
    assert np.sum(density * np.gradient(x)) == pytest.approx(1, abs=0.02)
    assert len(post.plot_trace()) == 2


def describe(res):
    """Everything that must survive storage, as text."""
    exog = NEW if res.model.exog is not None else None
    # A profile needs all that is stored of the limits. Along an unnamed edge it takes long.
    profiled = isinstance(res, bm.LifetimeResults) and res.boundary != "edge"
    profiled = profiled and res.cov_type == "nonrobust" and not res._fit.threshold
    method = "profile" if profiled else "transformed" if hasattr(res, "boundary") else None
    tables = (
        res.conf_int(),
        res.reliability([2, 5], exog=exog, method=method),
        res.predict(exog).to_frame(),
    )
    return "\n".join([str(res.summary()), *(table.to_csv(float_format="%.6g") for table in tables)])


def figures(res):
    table = res.reliability([2, 5], exog=NEW if res.model.exog is not None else None)
    return np.vstack([np.column_stack([res.params, res.bse, res.conf_int()]), table])


def results_to_store():
    frame = regression_frame().astype({"site": "category"}).rename("unit {}".format)
    frame.iloc[3, 0] = np.nan
    formula = regression_model(formula="time ~ np.log1p(dose) + center(dose) + site", frame=frame)
    counts = model_of(bm.BurrXII, "inspection", 80, fixed={"c": 2.5, "scale": 3})
    limit = quietly(bm.BurrXII(3 * stats.pareto(2).ppf(np.linspace(0.02, 0.97, 25))))
    by_site = {"c": "~ site", "k": "~ site"}
    coding = patsy.ContrastMatrix([[1, 0], [0, 1], [-1, -1]], ["[a]", "[b]"])  # noqa: F841
    return {
        "formula": formula.fit(cov_type="cluster", cov_kwds={"groups": np.arange(120) // 4}),
        "life-test": model_of(bm.BurrX, "generalized-hybrid", 40).fit(method="em"),
        "boundary": limit,
        "limit": limit.limit,
        "posterior": formula.fit_bayes({"c": stats.uniform(0, 9)}, draws=2000, seed=1),
        "importance": model_of(bm.Weibull, "koziol-green", 30).fit_bayes(
            None, "importance", 600, seed=1
        ),
        "lindley": counts.fit_bayes({"k": bm.Gamma(2, 3)}, "lindley"),
        "exact": counts.fit_bayes({"k": bm.Gamma(2, 3)}, "exact"),
        "shapes": regression_model(
            bm.Weibull, frame=frame, ancillary={"c": "~ site"}, offset=0.5, entry=0.01
        ).fit(),
        "groups": quietly(regression_model(formula="time ~ site", ancillary=by_site)),
        "power-law": quietly(bm.Weibull(np.sqrt(np.arange(20.0, 37.0)), right_truncation=6)),
        "stretches": bm.Weibull(
            [2.0, 5, 3, 4, 9, 7],
            censoring=bm.RightCensored(observed=[0, 1, 1, 0, 0, 1]),
            entry=[0, 2, 0, 0, 4, 0],
            id=list("aabccd"),
            sampling_weights=[1, 1, 2, 3, 3, 1],
        ).fit(),
        "contrast": bm.Weibull.from_formula("time ~ C(site, coding)", frame).fit(),
        "no-cure": quietly(model_of(bm.Weibull, "complete", 30, cure=True)),
        "cure": regression_model(bm.Weibull, "time ~ dose", cure=True, fixed={"cure": 0.1}).fit(),
        "causes": quietly(
            regression_model(formula="time ~ dose", cause="site", masked="c", shared=["c", "k"])
        ),
        "stress": model_of(
            bm.Weibull, "type-ii", 60, stress=bm.StepStress(2, [293, 353])
        ).fit_bayes(None, "importance", 1500, seed=1),
    }


@unseen
@pytest.mark.filterwarnings("ignore:The posterior mean of")
@pytest.mark.slow
def test_a_saved_result_is_the_same_in_another_process(tmp_path):
    results = results_to_store()
    for key, res in results.items():
        res.save(tmp_path / f"{key}.pickle")
        assert describe(load_pickle(tmp_path / f"{key}.pickle")) == describe(
            pickle.loads(pickle.dumps(res))
        )
    script = (
        "import sys, pathlib, burrmodels, test_results\n"
        "for path in pathlib.Path(sys.argv[1]).glob('*.pickle'):\n"
        "    path.with_suffix('.txt').write_text(test_results.describe(burrmodels.load(path)))"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parent, check=True)
    for key, res in results.items():
        assert (tmp_path / f"{key}.txt").read_text() == describe(res)


@unseen
@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/result-*.pickle")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_files_of_every_format_still_open(path, large_sample):
    res = bm.load(path)
    assert_allclose(figures(res), pd.read_csv(path.with_suffix(".csv"), index_col=0), rtol=1e-5)
    assert str(res.summary())


@pytest.mark.parametrize("method", ["fit", "emcee"])
def test_a_file_names_only_the_one_stable_function(method):
    content = pickle.dumps(result("formula", method), protocol=3)
    assert {arg for op, arg, _ in pickletools.genops(content) if op.name == "GLOBAL"} == {
        "burrmodels _restore"
    }


def test_damaged_foreign_and_newer_files_are_named(tmp_path, monkeypatch):
    res, path = result("right", "fit"), tmp_path / "saved"
    whole = pickle.dumps(res)
    for content, message in [
        (whole[:500], "truncated"),
        (b"", "truncated"),
        (b"time,status\n", "not a burrmodels"),
        (pickle.dumps([1]), "holds a list"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            bm.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT", storage.FORMAT + 1)
        res.save(path)
    with pytest.raises(ValueError, match="Upgrade burrmodels"):
        bm.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space")

    path = tmp_path / "saved"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        result("right", "fit").save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"
