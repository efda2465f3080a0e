"""The tables and pictures that papers print."""

import numpy as np
import pytest
from cases import KINDS, model_of, regression_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

RELIEF = np.sort(bm.datasets.load_relief_times()["time"])


@pytest.fixture(scope="module")
def study():
    plans = {"small": bm.Complete(10), "random": bm.KoziolGreen(n=20)}
    estimators = {"ML": bm.MLE(), "EM": bm.MLE("em")}
    truth = {"c": 2, "scale": 1, "phi": 0.5}
    return bm.monte_carlo(bm.Weibull, truth, None, plans, estimators, replications=9, seed=1)


def test_a_paper_table_holds_the_studys_figures_in_its_order(study):
    table = study.paper_table()
    row = study.table.loc["random", "EM", "scale"]
    assert table.loc[("scale", "random"), "EM"] == f"{row['mean']:.4f} ({row['mse']:.4f})"
    assert list(table) == ["ML", "EM"] and list(table.loc["c"].index) == ["small", "random"]
    wide = study.paper_table("{arb:.2f} [{failed:d}]", "plan", ["quantity", "estimator"])
    assert list(wide)[:3] == [("c", "ML"), ("c", "EM"), ("scale", "ML")]
    assert wide.loc["random", ("scale", "EM")] == f"{row['arb']:.2f} [0]"
    assert wide.loc["small", ("phi", "ML")] == ""
    assert table.iat[0, 0] in table.to_latex()
    with pytest.raises(ValueError, match="cell: cannot use.*mean, bias"):
        study.paper_table("{men}")
    with pytest.raises(ValueError, match="columns: 'plan'"):
        study.paper_table(columns="plan")


def test_the_density_lies_over_the_ordinary_histogram():
    res = bm.Weibull(RELIEF).fit()
    edges = [0.5, 0.6543, 0.8765, 1.2]
    ax = res.plot_density(bins=edges)
    assert_allclose(ax.patches[0].get_data().values, np.histogram(RELIEF, edges, density=True)[0])
    x, y = ax.lines[0].get_data()
    assert_allclose(y, res.get_distribution().pdf(x))
    bm.LogNormal(RELIEF).fit().plot_density(ax, bins=edges, label="rival")
    assert len(ax.patches) == 1 and ax.lines[1].get_label() == "rival"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow(4)
def test_under_any_censoring_the_bars_and_points_follow_the_true_law(kind):
    res = model_of(bm.Weibull, kind, 1500).fit()
    heights, edges, _ = res.plot_density().patches[0].get_data()
    found = np.cumsum(heights * np.diff(edges))
    assert_allclose(found, stats.weibull_min(1.6, scale=3).cdf(edges[1:]), atol=0.06)
    fitted, observed = res.plot_pp().lines[0].get_data()
    assert_allclose(observed, fitted, atol=0.06)


def test_a_regressions_density_is_the_mean_of_its_units():
    res = regression_model(bm.Weibull, "time ~ C(site)").fit()
    ax = res.plot_density()
    x, y = ax.lines[0].get_data()
    assert_allclose(y, res.get_distribution().pdf(x[:, None]).mean(axis=1))
    assert len(res.plot_density(by="site").patches) == 3


def test_a_heavy_tail_is_drawn_by_its_logarithm():
    res = bm.LogLogistic(stats.fisk(1).ppf(np.arange(1, 200) / 200)).fit()
    ax = res.plot_density()
    x, y = ax.lines[0].get_data()
    assert ax.get_xscale() == "log"
    assert_allclose(y, x * res.get_distribution().pdf(x))


def test_the_pp_plot_of_complete_data_is_the_classical_one():
    times = np.unique(RELIEF)
    res = bm.Weibull(times).fit()
    fitted, observed = res.plot_pp().lines[0].get_data()
    assert_allclose(fitted, res.get_distribution().cdf(times))
    assert_allclose(observed, (np.arange(len(times)) + 0.5) / len(times))


def test_the_total_time_on_test_counts_withdrawn_and_late_units():
    ax = bm.Weibull([1.0, 2.0, 4.0], censoring=bm.Progressive([1, 0, 1])).plot_ttt()
    assert_allclose(ax.lines[0].get_xydata(), np.array([[0, 0], [4, 5], [8, 8], [12, 12]]) / 12)
    late = bm.Weibull([1.0, 2.0, 4.0], entry=[0, 1.5, 0], freq_weights=[1, 2, 1]).plot_ttt()
    assert_allclose(late.lines[0].get_data(), [[0, 1 / 4, 3 / 4, 1], [0, 2 / 6, 4 / 6, 1]])
    with pytest.raises(ValueError, match="failures that were timed"):
        bm.Weibull([], censoring=bm.Inspection(9, [1, 2], [3, 4])).plot_ttt()
