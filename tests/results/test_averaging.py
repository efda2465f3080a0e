"""Choosing among models, and averaging them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, name, quietly, regression_model
from numpy.testing import assert_allclose
from statsmodels.tools import eval_measures

import burrmodels as bm

TIMES = bm.datasets.load_insulating_fluid()["time"]
THREE = [bm.Weibull, bm.LogNormal, bm.GammaLifetime]


@pytest.fixture(scope="module")
def table():
    return bm.compare_models(TIMES, families=THREE, criterion="aicc")


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "hqic"])
def test_each_criterion_is_statsmodels_and_ranks_the_table(criterion):
    found = bm.compare_models(TIMES, families=[*THREE, bm.Exponential], criterion=criterion)
    formula = getattr(eval_measures, criterion)
    expected = np.array([formula(res.llf, 19, len(res.params)) for res in found["result"]])
    assert_allclose(found[criterion], np.sort(expected))
    assert_allclose(found["weight"], np.exp(-expected / 2) / np.exp(-expected / 2).sum())
    assert len(found.columns) == 6 + (criterion in ("aicc", "hqic"))
    assert_allclose(bm.average_models(found, criterion).weights, found["weight"])


def test_all_families_and_the_default_nine():
    assert set(bm.compare_models(TIMES, families="all").index) == set(map(name, FAMILIES))
    assert set(bm.compare_models(TIMES).index) == set(map(name, FAMILIES[:9]))


def test_the_average_is_the_mixture_of_the_fitted_laws(table):
    average, laws = bm.average_models(table), [res.get_distribution() for res in table["result"]]

    def mixed(member, *at):
        return table["weight"].to_numpy() @ np.array([getattr(x, member)(*at) for x in laws])

    wald = {"method": "wald"}
    quantiles = average.quantile([0.05, 0.9], **wald)["estimate"]
    assert_allclose(mixed("cdf", quantiles), [0.05, 0.9])
    assert abs(quantiles.iloc[0] / mixed("ppf", 0.05) - 1) > 0.01
    assert average.hazard(3, **wald)["estimate"].item() == pytest.approx(
        mixed("pdf", 3) / mixed("sf", 3)
    )
    assert average.mean_life(**wald)["estimate"].item() == pytest.approx(mixed("mean"))
    assert average.get_distribution().sf(3) == pytest.approx(mixed("sf", 3))
    assert pickle.loads(pickle.dumps(average)).weights.equals(average.weights)


def test_an_interval_spans_each_models_own_at_its_level(table):
    found = bm.average_models(table).quantile(0.05, side="lower", method="profile").iloc[0]
    alphas = 0.05 * np.sqrt(table["weight"].max() / table["weight"])
    own = pd.concat(
        res.quantile(0.05, side="lower", alpha=alpha, method="profile")
        for res, alpha in zip(table["result"], alphas, strict=True)
    )
    assert found["lower"] == pytest.approx(own["lower"].min()) and found["upper"] == np.inf
    spread = own["std_err"] ** 2 + (own["estimate"] - found["estimate"]) ** 2
    assert found["std_err"] == pytest.approx(np.sqrt(table["weight"].to_numpy() @ spread))


def test_a_model_is_not_discounted_for_its_size_alone():
    fits = [family(TIMES).fit() for family in (bm.Weibull, bm.ExponentiatedWeibull)]
    average = bm.average_models(fits)
    assert fits[1].llf > fits[0].llf and average.weights["ExponentiatedWeibull"] < 0.3
    asked = {"p": 0.05, "side": "lower", "method": "profile"}
    own = [res.quantile(**asked)["lower"].item() for res in fits]
    assert average.quantile(**asked)["lower"].item() == pytest.approx(min(own))


def test_an_average_of_one_is_that_model(table):
    best = table["result"].iloc[0]
    assert_allclose(bm.average_models([best]).cdf([1, 5]), best.cdf([1, 5]))


def test_regressions_a_limit_and_a_cure_fraction():
    models = [regression_model(family) for family in (bm.Lomax, bm.Exponential)]
    fits = [*map(quietly, models), quietly(regression_model(bm.Exponential, cure=True))]
    average = bm.average_models(fits, "aic")
    assert set(average.results) == {"Lomax", "Exponential", "Exponential (2)"}
    for asked in ({"exog": {"dose": [1, 2], "site": "a"}}, {"average": True}):
        own = [res.reliability([4, 9], method="wald", **asked) for res in average.results.values()]
        expected = average.weights.to_numpy() @ np.array([each["estimate"] for each in own])
        assert_allclose(average.reliability([4, 9], method="wald", **asked)["estimate"], expected)


def test_a_quantile_that_one_model_never_reaches():
    time = np.append(np.linspace(0.2, 3, 20), np.full(8, 5.0))
    plan = bm.RightCensored(observed=time < 5)
    fits = [bm.LogNormal(time, censoring=plan, cure=cure).fit() for cure in (False, True)]
    average = bm.average_models(fits)
    never = average.weights["LogNormal (2)"] * fits[1].params["cure"]
    assert average.reliability(np.inf, method="wald")["estimate"].item() == pytest.approx(never)
    share = 1 - (never + fits[1].params["cure"]) / 2
    law = average.get_distribution()
    assert law.cdf(law.ppf(share)) == pytest.approx(share) and law.ppf(1 - never / 2) == np.inf


def test_pictures(table):
    average = bm.average_models(table)
    for plot in ("cdf", "reliability", "hazard", "tail", "probability", "lorenz"):
        ax = getattr(average, f"plot_{plot}")(method="transformed")
        assert "Model average" in ax.get_legend_handles_labels()[1]
    for which, member in {"reliability": "sf", "cdf": "cdf", "density": "pdf"}.items():
        lines = {line.get_label(): line for line in bm.plot_models(table, which).lines}
        assert len({lines[family].get_color() for family in table.index}) == 3
        for family, res in table["result"].items():
            x, y = lines[family].get_data()
            assert_allclose(y, getattr(res.get_distribution(), member)(x), rtol=1e-8)
    assert not bm.plot_models({"mine": average}, "hazard").collections


def test_refusals(table):
    weibull, exog = bm.Weibull(TIMES).fit(), np.column_stack([np.ones(19), np.arange(19) % 2])
    refused = {
        "fitted to other data": [weibull, bm.LogNormal(TIMES[1:]).fit()],
        "other covariates": [weibull, bm.Weibull(TIMES, exog).fit()],
        "no maximum of the likelihood": [weibull, bm.LogNormal(TIMES).fit_spacings()],
        "cannot go with cause": [bm.Exponential(TIMES, cause=1 + exog[:, 1]).fit()],
        "must be a list": weibull,
        "too few units": [bm.Weibull([1.0, 2.0, 4.0]).fit()],
    }
    for message, results in refused.items():
        with pytest.raises(ValueError, match=message):
            bm.average_models(results)
    with pytest.raises(ValueError, match="has no parameters"):
        bm.average_models(table).conf_int()
    with pytest.raises(ValueError, match="criterion"):
        bm.compare_models(TIMES, criterion="dic")


TRUTHS = {
    bm.Weibull: {"c": 0.6, "scale": 1},
    bm.LogNormal: {"c": 0.5, "scale": 1},
    bm.LogLogistic: {"c": 2.5, "scale": 1},
    bm.GammaLifetime: {"k": 3, "scale": 1},
    bm.InverseWeibull: {"c": 2, "scale": 1},
    bm.BurrIII: {"c": 3, "k": 0.25, "scale": 1},
}


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS, ids=name)
@pytest.mark.sampled(6)
def test_the_default_bound_on_an_averaged_quantile_holds(truth, full):
    law, rng, count = (
        truth.distribution(**TRUTHS[truth]),
        np.random.default_rng(11),
        300 if full else 20,
    )
    rows = []
    for _ in range(count):
        with warnings.catch_warnings(action="ignore"):
            fits = bm.compare_models(law.rvs(20, rng), families=list(TRUTHS))["result"]
        pair = fits[[name(truth), "LogNormal" if truth is not bm.LogNormal else "InverseWeibull"]]
        averages = (bm.average_models(each) for each in (fits, pair, pair[:1]))
        rows.append([each.quantile(0.05, side="lower")["lower"].item() for each in averages])
    misses = (np.array(rows) > law.ppf(0.05)).mean(axis=0)
    shares = np.median(law.cdf(rows), axis=0)
    print(name(truth), "six, two, itself: misses", misses, "median share below", shares.round(4))
    assert (misses[:2] <= (0.08 if full else 0.15)).all()
    # Nor is it useless: on a log scale it lies a few times as far off as the true family's own.
    distances = np.median(np.log(law.ppf(0.05) / np.array(rows)), axis=0)
    assert distances[0] < 5 * distances[2]
