"""A user's own estimators and quantities in a study, and a truth drawn from a prior."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

TRUTH = {"c": 2, "scale": 3}
SMALL = {"plans": {"A": bm.TypeII(30, 20)}, "replications": 20, "seed": 1}


def test_a_function_that_fits_gives_the_rows_of_mle():
    estimators = {"ML": bm.MLE(), "mine": lambda model: model.fit()}
    quantities = {"sigma": lambda params: 1 / params["c"]}
    study = bm.monte_carlo(
        bm.Weibull, TRUTH, estimators=estimators, times=[2], quantities=quantities, **SMALL
    )
    table = study.table.loc["A"]
    assert_allclose(table.loc["mine"], table.loc["ML"], rtol=1e-6, atol=1e-9)
    own = bm.Weibull(**study.sample("A", 3)._asdict()).fit().derive(quantities["sigma"])
    assert_allclose(
        study.estimates.loc["A", "ML", "sigma", 3][:3].astype(float), own.iloc[0, [0, 2, 3]], 1e-6
    )
    assert table.loc[("ML", "sigma"), "true"] == 0.5
    assert pickle.loads(pickle.dumps(study)).table.equals(study.table)


EXOG = pd.DataFrame({"one": 1.0, "x": np.arange(30) % 2})


@pytest.mark.parametrize(
    ("params", "plan", "model_kwds"),
    [
        ({"one": 1, "x": 0.5, "c": 2}, bm.Complete(30), {"exog": EXOG, "entry": 0.5}),
        ({"one": 1, "c": 2}, bm.TypeI(30, 4), {"exog": EXOG[["one"]][:1], "offset": 0.2}),
        (
            {"c": 2, "a_scale": 1, "b_scale": 2},
            bm.TypeII(30, 25),
            {"cause": ["a", "b"], "shared": ["c"]},
        ),
        ({**TRUTH, "phi": 0.5}, bm.KoziolGreen(n=30), None),
    ],
)
def test_the_function_gets_the_model_that_mle_fits(params, plan, model_kwds):
    estimators = {"ML": bm.MLE(), "mine": lambda model: model.fit()}
    given = SMALL | {"plans": {"A": plan}, "replications": 5, "model_kwds": model_kwds}
    table = bm.monte_carlo(bm.Weibull, params, estimators=estimators, times=[2], **given).table.loc[
        "A"
    ]
    assert_allclose(table.loc["mine"], table.loc["ML"], rtol=1e-5, atol=1e-9)


def test_a_mapping_is_plugged_in_and_none_is_counted():
    def by_mean(model):
        return None if model.endog.max() > 12 else {"scale": model.endog.mean()}

    study = bm.monte_carlo(
        bm.Weibull,
        {"scale": 3},
        {"c": 1},
        {"A": bm.Complete(20)},
        {"mean": by_mean},
        times=[2],
        replications=40,
        seed=1,
        quantities={"median": lambda params: bm.Weibull.distribution(**params).median()},
    )
    samples = [study.sample("A", i).endog for i in range(40)]
    means = np.array([x.mean() for x in samples if x.max() <= 12])
    table = study.table.loc["A", "mean"]
    expected = [
        means.mean(),
        np.exp(-2 / means).mean(),
        (1 / means).mean(),
        np.log(2) * means.mean(),
    ]
    assert_allclose(table["mean"], expected)
    assert (table["failed"] == 40 - len(means)).all() and 0 < len(means) < 40
    assert table["coverage"].isna().all()


def test_another_familys_result_answers_for_reliability_alone():
    estimators = {"wrong": lambda model: bm.LogNormal(model.endog, censoring=model.censoring).fit()}
    study = bm.monte_carlo(bm.Weibull, TRUTH, estimators=estimators, times=[2], **SMALL)
    own = bm.LogNormal(**study.sample("A", 0)._asdict()).fit().get_distribution().sf(2)
    assert study.estimates.loc[("A", "wrong", "reliability(2)", 0), "estimate"] == pytest.approx(
        own
    )
    assert study.table.loc[("A", "wrong", "c"), "failed"] == 20


def test_the_bayes_risk_of_a_conjugate_posterior_mean():
    # With k ~ Gamma(a, b) and n failures, the risk is a (a + 1) / (b² (a + n + 1)).
    prior, n = bm.Gamma(4, 2), 10
    estimators = {
        "Bayes": bm.Bayes({"k": prior}, "exact", interval="equal-tailed"),
        "by hand": lambda model: {"k": (4 + n) / (2 + np.log1p(model.endog**2).sum())},
    }
    study = bm.monte_carlo(
        bm.BurrXII,
        {"k": prior},
        {"c": 2, "scale": 1},
        {"A": bm.Complete(n)},
        estimators,
        [1],
        1500,
        seed=1,
    )
    truths, table = study.truths.loc["A"], study.table.loc["A"]
    assert stats.kstest(truths["k"], stats.gamma(4, scale=0.5).cdf).pvalue > 0.01
    assert_allclose(truths["reliability(1)"], 2 ** -truths["k"])
    row = table.loc[("Bayes", "k")]
    losses = (study.estimates.loc["A", "Bayes", "k"]["estimate"] - truths["k"]) ** 2
    assert row["mse"] == pytest.approx(losses.mean()) and abs(row["bias"]) < 0.04
    assert row["mse"] == pytest.approx(20 / (4 * 15), abs=3 * losses.sem())
    assert row["true"] == pytest.approx(truths["k"].mean()) and 0.935 < row["coverage"] < 0.965
    assert table.loc[("by hand", "k"), "mse"] == pytest.approx(row["mse"], rel=1e-6)
    assert pickle.loads(pickle.dumps(study)).truths.equals(study.truths)


def test_workers_change_nothing():
    given = SMALL | {"plans": {"A": bm.TypeII(30, 20), "B": bm.Complete(9)}}
    given["estimators"] = {"mine": lambda model: model.fit().params * 0.9}
    params = {"c": stats.uniform(1, 2), "scale": 3}
    one = bm.monte_carlo(bm.Weibull, params, **given)
    with pytest.importorskip("joblib").parallel_config(backend="threading"):
        assert bm.monte_carlo(bm.Weibull, params, n_jobs=2, **given).table.equals(one.table)


def test_a_checkpoint_knows_its_functions_and_priors(tmp_path):
    def run(shrink=0.9, prior=bm.Gamma(4, 2), **more):  # noqa: B008
        estimators = {"mine": lambda model: model.fit().params * shrink}
        params = {"c": prior, "scale": 3}
        return bm.monte_carlo(
            bm.Weibull,
            params,
            None,
            estimators=estimators,
            checkpoint=tmp_path / "s",
            **SMALL,
            **more,
        )

    assert run().table.equals(run().table)
    for change, what in [
        ({"shrink": 0.8}, "estimators"),
        ({"prior": bm.Gamma(8, 4)}, "priors in params"),
        ({"quantities": {"x": lambda params: 1.0}}, "quantities"),
    ]:
        with pytest.raises(ValueError, match=f"different study, with other .*{what}"):
            run(**change)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"estimators": {"x": lambda model: 3.0}}, "a mapping with the keys c, scale"),
        ({"estimators": {"x": bm.MLE}}, "is a class"),
        ({"quantities": {"c": lambda params: 1}}, "already has"),
        ({"quantities": {"x": lambda params: params}}, "must give a number"),
        ({"params": {"c": bm.Gamma(0, 0), "scale": 1}}, "improper"),
        ({"params": {"c": stats.norm(1, 2), "scale": 1}}, "A draw of params.*positive"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        bm.monte_carlo(bm.Weibull, **{"params": TRUTH, **SMALL, **given})


def test_an_error_in_the_function_says_which_sample():
    with pytest.raises(ZeroDivisionError) as caught:
        bm.monte_carlo(bm.Weibull, TRUTH, estimators={"x": lambda model: 1 / 0}, **SMALL)
    assert "replication 0 of TypeII" in caught.value.__notes__[0]
