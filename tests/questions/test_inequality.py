"""The distribution function, Gini's coefficient, the Lorenz curve, and counts in bands."""

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, TRUTH, name, regression_model
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import burrmodels as bm

TIMES = bm.datasets.load_ball_bearings()["time"]
SHARES = np.array([1e-6, 0.1, 0.5, 0.99])


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.mostly_slow(2)
def test_gini_and_lorenz_match_quadrature(family):
    res, law = family([1.0], fixed=TRUTH[family]).fit(), family.distribution(**TRUTH[family])
    y = np.linspace(-40, 60, 4001)
    squares = integrate.trapezoid(law.sf(np.exp(y)) ** 2 * np.exp(y), y)
    assert res.gini()["estimate"].item() == pytest.approx(1 - squares / law.mean(), rel=1e-8)
    x = law.ppf(SHARES[:, None]) * np.exp(np.linspace(-30, 0, 12001))
    below = integrate.simpson(x * x * law.pdf(x), dx=30 / 12000)
    assert_allclose(res.lorenz(SHARES)["estimate"], below / law.mean(), rtol=1e-6)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_a_lognormals_intervals_are_those_of_its_shape(method):
    res, options = bm.LogNormal(TIMES).fit(), {"seed": 1} if method == "bootstrap" else {}
    sigma = 1 / res.conf_int(method=method, **options).loc["c"].to_numpy()
    gini = res.gini(method=method, **options)[["upper", "lower"]]
    assert_allclose(gini.iloc[0], special.erf(sigma / 2), rtol=1e-5)
    lorenz = res.lorenz([0, 0.4, 1], method=method, **options)[["lower", "upper"]]
    assert_allclose(lorenz, [[0, 0], special.ndtr(special.ndtri(0.4) - sigma), [1, 1]], rtol=1e-5)


def test_a_posterior_averages_its_draws():
    post = bm.LogLogistic(TIMES).fit_bayes(draws=1000, seed=1)
    assert post.gini()["estimate"].item() == pytest.approx((1 / post.draws["c"]).mean(), rel=1e-6)
    assert post.cdf(50)["estimate"].item() == pytest.approx(
        1 - post.survival(50)["estimate"].item()
    )


def test_inequality_is_refused_without_a_mean():
    heavy = bm.LogLogistic([0.01, 1.0, 5.0, 900.0]).fit()
    for ask in (heavy.gini, heavy.plot_lorenz, lambda: heavy.lorenz(0.5)):
        with pytest.raises(ValueError, match=r"no mean, since its tail falls as x\^-0\.4"):
            ask()
    with pytest.raises(ValueError, match="cannot go with average or given"):
        heavy.contrast("gini", exog=None, reference=None, given=1)
    with pytest.raises(ValueError, match="cannot go with average or given"):
        heavy.gini(given=1)


@pytest.mark.parametrize("method", ["auto", "wald", "transformed", "profile"])
@pytest.mark.parametrize("average", [False, True, "population"])
@pytest.mark.parametrize("given", [None, 2.0])
@pytest.mark.mostly_slow(5)
def test_cdf_is_the_complement_of_reliability(method, average, given):
    res = regression_model(bm.Weibull, "time ~ dose").fit()
    asked = {"exog": None if average else {"dose": 1}, "average": average, "given": given}
    below, above = (ask([0, 3, 9], method=method, **asked) for ask in (res.cdf, res.survival))
    assert_allclose(
        below[["estimate", "lower", "upper"]], 1 - above[["estimate", "upper", "lower"]], atol=1e-6
    )
    assert_allclose(below["std_err"], above["std_err"], atol=1e-12)


def test_cdf_keeps_its_digits():
    res = bm.Weibull(TIMES).fit()
    assert res.cdf(1e-8)["estimate"].item() == pytest.approx(
        res.get_distribution().cdf(1e-8), 1e-12, 0
    )


def test_the_pictures_show_the_tables():
    res = bm.Weibull(TIMES).fit()
    fitted, steps = res.plot_cdf(method="transformed").lines[:2]
    assert_allclose(fitted.get_ydata(), res.get_distribution().cdf(fitted.get_xdata()), atol=1e-12)
    assert_allclose(
        steps.get_ydata(), stats.ecdf(TIMES).cdf.evaluate(steps.get_xdata()), atol=1e-12
    )
    _, fitted, data = res.plot_lorenz(method="transformed").lines
    assert_allclose(fitted.get_ydata(), res.lorenz(fitted.get_xdata(), method="wald")["estimate"])
    lower_half = np.sort(TIMES)[:12] @ np.append(np.ones(11), 0.5)
    assert data.get_ydata()[9] == pytest.approx(lower_half / TIMES.sum())


EDGES = np.array([0, 1, 2, 3, 5, 8, np.inf])
COUNTS = np.array([21, 44, 40, 52, 31, 12])


def in_bands(counts=COUNTS, edges=EDGES, **options):
    plan = bm.IntervalCensored(upper=edges[1:])
    return bm.Weibull(edges[:-1], censoring=plan, freq_weights=counts, **options).fit()


def test_the_chi_squared_test_is_scipys():
    res = in_bands()
    test, expected = res.goodness_of_fit("chi2"), 200 * np.diff(res.get_distribution().cdf(EDGES))
    assert_allclose([test.statistic, test.pvalue], stats.chisquare(COUNTS, expected, ddof=2))
    assert test.df == 3
    assert_allclose(test.table, np.column_stack([EDGES[:-1], EDGES[1:], COUNTS, expected]))
    inspected = bm.Weibull([], censoring=bm.Inspection(200, EDGES[1:-1], COUNTS[:-1])).fit()
    assert inspected.goodness_of_fit("chi2").statistic == pytest.approx(test.statistic)


def test_bands_with_truncation_groups_and_a_gap():
    late = in_bands(COUNTS[1:], EDGES[1:], entry=1).goodness_of_fit("chi2")
    assert late.df == 2 and late.table["expected"].sum() == pytest.approx(179)
    assert in_bands(COUNTS[1:], EDGES[1:]).goodness_of_fit("chi2").table["observed"][0] == 0
    frame = pd.DataFrame({"lower": EDGES[:-1], "upper": EDGES[1:], "n": COUNTS})
    frame = pd.concat([frame.assign(g=0), frame.assign(g=1)], ignore_index=True)
    plan = bm.IntervalCensored(upper="upper")
    both = bm.Weibull.from_formula("lower ~ g", frame, censoring=plan, freq_weights="n").fit()
    test = both.goodness_of_fit("chi2")
    assert test.df == 7
    assert test.statistic == pytest.approx(2 * in_bands().goodness_of_fit("chi2").statistic)


def test_what_the_chi_squared_test_cannot_judge():
    overlapping = bm.Weibull([1, 2, 3, 5], censoring=bm.IntervalCensored(upper=[3, 4, 4, 6])).fit()
    refused = {
        "some failures were timed": bm.Weibull(TIMES).fit(),
        "do not overlap": overlapping,
        "leave nothing to test": in_bands([5, 9, 7], np.array([0, 1, 2, np.inf])),
    }
    for message, res in refused.items():
        with pytest.raises(ValueError, match=message):
            res.goodness_of_fit("chi2")
    with pytest.warns(UserWarning, match="expect fewer than 5"):
        in_bands(COUNTS // 10).goodness_of_fit("chi2")
