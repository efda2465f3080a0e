"""Results in the hands of statsmodels, SciPy, Matplotlib and joblib."""

import pickle
import sys
import threading
import warnings

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats import sandwich_covariance

import burrmodels as bm

TIMES = bm.datasets.load_relief_times()["time"]
FRAME = regression_frame().assign(mode=np.resize(["a", "b", "b", "a", "a"], 120))


@pytest.mark.parametrize("shared", [True, False], ids=["shared axes", "one Axes"])
def test_two_fits_on_one_probability_paper_both_read_true(shared):
    fits = [bm.Weibull(TIMES).fit(), bm.LogNormal(1000 * TIMES**3).fit()]
    both = plt.subplots(1, 2, sharex=True, sharey=True)[1] if shared else [plt.subplots()[1]] * 2
    for res, ax in zip(fits, both, strict=True):
        res.plot_probability(ax)
    for res, ax, name in zip(fits, both, ["Weibull", "Lognormal"], strict=True):
        times, percents = next(x for x in ax.lines if x.get_label() == name).get_data()
        assert_allclose(percents, 100 * res.get_distribution().cdf(times))
        median = res.get_distribution().median()
        assert ax.get_xlim()[0] < median < ax.get_xlim()[1]
    ax.figure.draw_without_rendering()
    for tick in both[0].get_yticklabels():
        assert float(tick.get_text()) == pytest.approx(tick.get_position()[1])


def test_the_time_ratios_fill_their_cell_of_a_constrained_layout():
    figure, (left, _) = plt.subplots(1, 2, layout="constrained", figsize=(10, 4))
    regression_model().fit().plot_coefficients(ax=left)
    figure.draw_without_rendering()
    assert 0 <= min(label.get_window_extent().x0 for label in left.get_yticklabels()) < 10


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_edits_to_the_tables_of_a_summary_reach_every_format(form):
    summary = bm.Weibull(TIMES).fit().summary()
    summary.tables[1][1][0].data = "Slope"
    summary.tables.append(SimpleTable([[1.25]], ["Further"], ["row"]))
    del summary.tables[0]
    text = getattr(summary, form)()
    assert "Slope" in text and "Further" in text and "Log-Likelihood" not in text


def test_the_sandwich_functions_of_statsmodels():
    weights = np.arange(120) % 3
    for model in (
        regression_model(bm.Weibull),
        regression_model(bm.Weibull, freq_weights=weights),
        bm.Weibull(np.sort(TIMES)[:12], censoring=bm.TypeII(20, 12)),
    ):
        found = sandwich_covariance.cov_white_simple(model.fit(), use_correction=False)
        assert_allclose(found, model.fit(cov_type="HC0").cov_params(), rtol=1e-5)


def test_the_dispersion_is_not_taken_for_the_scale():
    with pytest.warns(UserWarning, match=r"params\['scale'\]"):
        assert bm.Weibull(TIMES).fit().scale == 1


def test_a_term_stays_whole_under_competing_causes():
    res = regression_model(bm.Weibull, frame=FRAME, cause="mode", shared=["dose"]).fit()
    table = res.wald_test_terms().table
    assert set(table.index) == {"a_Intercept", "a_C(site)", "b_Intercept", "b_C(site)", "dose"}
    alone = FRAME.assign(status=FRAME["status"] & (FRAME["mode"] == "b"))
    apart = regression_model(bm.Weibull, frame=FRAME, cause="mode").fit().wald_test_terms().table
    expected = regression_model(bm.Weibull, frame=alone).fit().wald_test_terms().table
    assert_allclose(apart.loc["b_C(site)"], expected.loc["C(site)"], rtol=1e-5)


def test_an_expectation_includes_the_cured():
    life = np.random.default_rng(0).weibull(2, 60) * 5
    flags = bm.RightCensored(observed=np.arange(60) < 40)
    law = bm.Weibull(np.append(life[:40], [30] * 20), censoring=flags, cure=True).fit()
    law = law.get_distribution()
    assert law.expect(lambda t: min(t, 10)) == pytest.approx(integrate.quad(law.sf, 0, 10)[0])
    assert law.expect(lambda t: 1, lb=4, conditional=True) == pytest.approx(1)
    assert law.expect(lambda t: 1, ub=4) == pytest.approx(law.cdf(4))
    assert law.expect() == np.inf


@pytest.mark.parametrize("sigma", [0.05, 1.0, 6.0])
def test_lognormal_moments(sigma):
    law, expected = bm.LogNormal.distribution(c=1 / sigma, scale=2), stats.lognorm(sigma, scale=2)
    assert_allclose(law.moment(3), 8 * np.exp(4.5 * sigma**2), rtol=1e-12)
    assert_allclose(law.stats("mv"), expected.stats("mv"), rtol=1e-10)


def test_the_workers_of_a_parallel_config_are_used(monkeypatch):
    used, call = [], joblib.Parallel.__call__
    monkeypatch.setattr(
        joblib.Parallel,
        "__call__",
        lambda self, tasks: used.append(self.n_jobs) or call(self, tasks),
    )
    res = bm.Weibull(TIMES).fit()
    with joblib.parallel_config("threading", n_jobs=3):
        res.bootstrap(20, seed=1)
        res.goodness_of_fit(replications=20, seed=1)
        plans = {"A": bm.Complete(10)}
        bm.monte_carlo(bm.Weibull, {"c": 2, "scale": 1}, plans=plans, replications=20)
    res.bootstrap(20, seed=1)
    assert used == [3, 3, 3, 1]


def test_a_bar_needs_no_error_stream(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert bm.Weibull(TIMES).fit().bootstrap(20, seed=1, progress=True).failed == 0


def test_a_comparison_hides_no_warning_of_another_thread():
    waiting, done = threading.Event(), threading.Event()

    class Slow(bm.Weibull):
        def fit(self):
            waiting.set()
            done.wait(10)
            return super().fit()

    filters = list(warnings.filters)
    thread = threading.Thread(target=bm.compare_models, args=[TIMES], kwargs={"families": [Slow]})
    thread.start()
    waiting.wait(10)
    during = list(warnings.filters)
    with pytest.warns(bm.BoundaryWarning):
        bm.Lomax(TIMES).fit()
    done.set()
    thread.join()
    assert during == filters


def test_a_scale_held_in_every_rival_brings_a_warning():
    with pytest.warns(UserWarning, match="holds the scale of BurrXII, Weibull"):
        bm.compare_models(TIMES, families=[bm.BurrXII, bm.Weibull], fixed={"scale": 1})


def test_a_date_in_a_formula_is_saved_without_naming_numpy():
    start = np.datetime64("2020-01-01")  # noqa: F841
    frame = FRAME.assign(day=np.datetime64("2020-01-01") + np.arange(120))
    res = bm.Weibull.from_formula("time ~ I((day - start).dt.days)", frame).fit()
    content = pickle.dumps(res)
    assert b"numpy" not in content
    assert_allclose(pickle.loads(content).predict(frame), res.predict())
