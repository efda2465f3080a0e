"""Right truncation: published fits, simulation, and what is refused under it."""

import numpy as np
import pytest
from ancillary_cases import RISING, transfusions, unseen
from cases import FURTHER, TRUTH, quietly
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm

CIRCUITS = np.array(FURTHER["circuits"]["failures"])


def test_truncated_circuits_match_the_published_fit():
    known = FURTHER["circuits"]["weibull_right_truncated_at_100"]
    res = bm.Weibull(CIRCUITS[CIRCUITS < 100], right_truncation=100).fit()
    assert_allclose([*res.params, res.llf], [known["c"], known["scale"], known["llf"]], rtol=2e-6)


def test_truncated_draws_match_rejection_sampling():
    law = stats.burr12(2.5, 0.8, scale=3)
    drawn, _ = bm.BurrXII.simulate(
        TRUTH[bm.BurrXII], bm.Complete(5000), entry=2, right_truncation=5, seed=1
    )
    others = law.rvs(20_000, np.random.default_rng(2))
    assert stats.ks_2samp(drawn, others[(others > 2) & (others <= 5)]).pvalue > 0.05


def test_an_answer_that_rests_on_the_hidden_tail_is_flagged():
    with pytest.warns(UserWarning, match="after the latest right_truncation"):
        quietly(bm.Weibull(RISING, right_truncation=100)).reliability(50)


@unseen
def test_goodness_of_fit_under_right_truncation():
    drawn, _ = bm.Weibull.simulate(
        {"c": 3, "scale": 2}, bm.Complete(200), right_truncation=3, seed=1
    )
    res = bm.Weibull(drawn, right_truncation=3).fit()
    law, test = res.get_distribution(), res.goodness_of_fit("ks", 99, seed=1)
    assert test.statistic == pytest.approx(
        stats.kstest(drawn, lambda t: law.cdf(t) / law.cdf(3)).statistic
    )
    wrong = quietly(bm.Weibull(drawn, right_truncation=3, fixed={"c": 1.2}))
    assert test.pvalue > 0.05 and wrong.goodness_of_fit("ks", 99, seed=1).pvalue == 0.01


def test_forecasts_are_refused_under_right_truncation():
    censoring = bm.RightCensored(observed=[1, 1, 0, 1, 0, 1])
    model = bm.Weibull([1, 2, 2.5, 3, 3.5, 4], censoring=censoring, right_truncation=1e6)
    for res in (model.fit(), model.fit_bayes(seed=1)):
        with pytest.raises(ValueError, match="not available with right_truncation"):
            res.forecast_failures(10)
        with pytest.raises(ValueError, match="not available with right_truncation"):
            res.predict_censored()


def test_anderson_darling_is_refused_at_a_failure_on_the_truncation_time():
    children = transfusions().query("adult == 0")
    res = bm.Weibull(children["induct"], right_truncation=children["end"]).fit()
    row = children.query("induct == end").index[0]
    with pytest.raises(ValueError, match=f"right_truncation equals the failure time in row {row}"):
        res.goodness_of_fit("ad")
    assert res.goodness_of_fit("ks", replications=99, seed=1).pvalue > 0.1
