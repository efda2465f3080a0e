"""The default interval: which method it takes, and what holds whichever that is."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import model_of, quietly, random_model, regression_frame, regression_model
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

ENDS = ["lower", "upper"]
FEW = model_of(bm.Weibull, "type-ii", 15)
# Device G: Meeker and Escobar (1998), Statistical Methods for Reliability Data, table 15.1.
SURGE = [2, 10, 13, 23, 23, 28, 30, 65, 80, 88, 106, 143, 173, 247, 261]
WEAR = [147, 181, 212, 245, 266, 275, 293]


@pytest.mark.parametrize(
    ("units", "method"), [(15, "calibrated"), (200, "profile"), (1000, "transformed")]
)
def test_the_method_follows_the_size_of_the_sample(units, method):
    res = model_of(bm.Weibull, "complete", units).fit()
    for name, at in (("reliability", [1, 3]), ("quantile", [0.1, 0.5]), ("hazard", [1, 3])):
        table = getattr(res, name)(at)
        assert table.attrs["method"] == [method] * 2
        assert table.equals(getattr(res, name)(at, method="auto"))
        if method != "calibrated":
            assert_allclose(table, getattr(res, name)(at, method=method), rtol=1e-9)


def test_every_table_names_its_method():
    res, post = FEW.fit(), FEW.fit_bayes(seed=1)
    assert res.conf_int().attrs["method"] == ["wald"] * 2
    assert res.conf_int(method="auto").attrs["method"] == ["calibrated"] * 2
    assert res.derive(lambda params: params["c"]).attrs["method"] == ["wald"]
    assert res.quantile(0.5, method="bootstrap", replications=99).attrs["method"] == ["bootstrap"]
    assert res.quantile([]).attrs["method"] == []
    assert post.quantile(0.5, method="auto").attrs["method"] == ["hpd"]
    assert post.quantile(0.5, side="lower").attrs["method"] == ["equal-tailed"]


def test_the_cutoffs_are_those_of_the_exact_law():
    """A complete lognormal sample has Student's t for its median, and a noncentral t for others."""
    logs = np.random.default_rng(0).normal(size=10)
    error = logs.std(ddof=1) / np.sqrt(10)
    table = bm.LogNormal(np.exp(logs)).fit().quantile([0.1, 0.5], side="lower")
    shifts = -stats.norm.ppf([0.1, 0.5]) * np.sqrt(10)
    margins = stats.nct.ppf(0.95, 9, shifts) - shifts * np.sqrt(0.9)
    found = (np.log(table["estimate"]) - np.log(table["lower"])) / error
    assert (0.97 * margins < found).all() and (found < 1.2 * margins).all()


def test_an_answer_depends_on_nothing_but_its_own_row():
    first, again = FEW.fit(), pickle.loads(pickle.dumps(FEW.fit()))
    again.hazard(2), again.quantile(0.3, alpha=0.2)
    for name, at in (("reliability", [0.5, 2, 6]), ("quantile", [0.01, 0.3, 0.9])):
        alone = pd.concat([getattr(again, name)(x) for x in at])
        assert_allclose(alone, getattr(first, name)(at), rtol=1e-6)


def test_the_band_is_that_of_the_quantiles_and_holds_the_profile():
    res = FEW.fit()
    lives = res.quantile(0.1).iloc[0]
    band = res.reliability(lives[ENDS])
    assert_allclose([band["lower"].iloc[0], band["upper"].iloc[1]], 0.9, atol=2e-3)
    assert_allclose(res.cumulative_hazard(lives[ENDS])[ENDS], -np.log(band[ENDS[::-1]]))
    profile = res.quantile(0.1, method="profile").iloc[0]
    assert lives["lower"] < profile["lower"] and lives["upper"] >= profile["upper"] * (1 - 1e-6)


def test_a_band_has_no_kink():
    times = np.geomspace(0.3, 8, 200)
    ends = np.log(FEW.fit().cumulative_hazard(times)[ENDS].to_numpy())
    slopes = np.diff(ends, axis=0)
    assert (slopes > 0).all() and np.abs(np.diff(np.log(slopes), axis=0)).max() < 0.03


@pytest.mark.filterwarnings("ignore:This answer rests")
@pytest.mark.parametrize(
    "seed", [pytest.param(i, marks=[pytest.mark.slow] * (i > 2)) for i in range(60) if i % 7 != 1]
)
@pytest.mark.sampled(4)
def test_monotone_curves_have_monotone_ends(seed):
    res = quietly(random_model(seed))
    new = {"exog": [1, 0.3]} if res.model.exog is not None else {}
    shares = np.r_[0.001, 0.01, 0.03, np.linspace(0.1, 0.9, 9), 0.97, 0.99]
    quantiles = res.quantile(shares, **new)
    times = np.geomspace(0.02, 60, 14)
    for table in (quantiles, res.cumulative_hazard(times, **new)):
        ends = table[ENDS].to_numpy()
        assert (ends[1:] >= ends[:-1] * (1 - 1e-4)).all()


@pytest.mark.slow
def test_the_incidence_of_wear_never_falls():
    flags = bm.RightCensored(observed=np.arange(30) < 22)
    cause = ["surge"] * 15 + ["wear"] * 15
    res = quietly(bm.BurrXII([*SURGE, *WEAR, *[300] * 8], censoring=flags, cause=cause))
    upper = res.cumulative_incidence([1, 10, 50, 150], cause="wear")["upper"]
    assert upper.is_monotonic_increasing and upper.iloc[0] < 1e-3


def test_a_mean_is_open_where_the_data_allow_none():
    losses = bm.BurrXII.distribution(c=2, k=0.56, scale=1).ppf((np.arange(400) + 0.5) / 400)
    row = bm.BurrXII(losses).fit().mean_life().iloc[0]
    assert row["estimate"] < np.inf and row["upper"] == np.inf


def test_the_mean_of_a_heavy_tail_is_profiled_in_a_sample_of_any_size():
    res = bm.LogLogistic(stats.fisk(1.5).ppf((np.arange(5000) + 0.5) / 5000)).fit()
    assert res.quantile(0.5).attrs["method"] == ["transformed"]
    assert res.mean_life().attrs["method"] == ["profile"]


@pytest.mark.parametrize("options", [{"cov_type": "HC0"}, {}])
def test_under_a_sandwich_the_default_is_as_wide_as_that(options):
    life = np.random.default_rng(0).lognormal(0, 2, 150)
    weights = None if options else np.random.default_rng(1).lognormal(0, 1, 150)
    res = bm.Exponential(life, sampling_weights=weights).fit(**options)
    table, sandwich = res.quantile(0.5), res.quantile(0.5, method="transformed")
    assert table.attrs["method"] == ["profile"]
    assert_allclose(*(np.diff(np.log(x[ENDS])) for x in (table, sandwich)), rtol=0.05)


def test_what_cannot_be_simulated_is_profiled():
    fractions = bm.Weibull([1.0, 2, 3, 5], freq_weights=[1.5, 2, 1, 1]).fit()
    stretches = bm.Weibull(
        [1.0, 2, 1, 3, 4],
        censoring=bm.IntervalCensored(upper=[np.inf, 3, 2, 3, 6]),
        entry=[0, 1, 0, 0, 0],
        id=[1, 1, 2, 3, 4],
    ).fit()
    for res in (fractions, stretches):
        assert res.quantile(0.5).attrs["method"] == ["profile"]


def test_a_large_regression_keeps_the_delta_method():
    res = regression_model(frame=regression_frame(600)).fit()
    assert set(res.quantile(0.5).attrs["method"]) == {"transformed"}


def test_a_study_takes_the_new_rule_only_by_name():
    estimators = {
        "papers": bm.MLE(),
        "wald": bm.MLE(interval="wald"),
        "auto": bm.MLE(interval="auto"),
    }
    study = bm.monte_carlo(
        bm.Weibull, {"c": 2, "scale": 1}, None, {"A": bm.Complete(8)}, estimators, None, 10, seed=1
    )
    lengths = study.table["length"].unstack("estimator")
    assert_allclose(lengths["papers"], lengths["wald"])
    assert (lengths["auto"] > 1.05 * lengths["wald"]).loc["A", "scale"]


def test_the_summary_names_a_wald_interval_that_leaves_its_range():
    text = " ".join(str(bm.Weibull([1.0, 30, 900]).fit().summary()).split())
    assert "The Wald interval of scale leaves its range. Use conf_int(method='auto')" in text
