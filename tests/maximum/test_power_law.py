"""The limit and the edges that right truncation adds."""

import pickle

import numpy as np
import pytest
from ancillary_cases import RISING, transfusions, unseen
from cases import name, quietly
from numpy.testing import assert_allclose
from scipy import optimize, stats

import burrmodels as bm


@unseen
@pytest.mark.parametrize("family", [bm.Weibull, bm.LogLogistic, bm.BurrXII, bm.BurrX], ids=name)
def test_the_power_law_limit(family):
    with pytest.warns(bm.BoundaryWarning, match="power-law limit"):
        res = family(RISING, right_truncation=100).fit()
    power = -1 / np.log(RISING / 100).mean()
    assert res.boundary == "power-law" and res.params.iloc[-1] == (
        0 if family is bm.BurrX else np.inf
    )
    assert res.llf == pytest.approx(stats.powerlaw(power, scale=100).logpdf(RISING).sum(), abs=1e-8)
    assert res.params.iloc[0] * (1 + (family is bm.BurrX)) == pytest.approx(power)
    for limit in (
        res.limit,
        pickle.loads(pickle.dumps(res)).limit,
        pickle.loads(pickle.dumps(res.limit)),
    ):
        assert_allclose([*limit.params, *limit.bse], [power, power / np.sqrt(34)], rtol=1e-6)
    estimate, _, lower, upper = res.quantile(0.5).iloc[0]
    assert 70 < lower < 150 and estimate == upper == np.inf


def test_the_power_law_limit_with_entry_intervals_and_covariates():
    lower, upper, x = np.floor(RISING / 5) * 5 - 1, np.floor(RISING / 5) * 5 + 4, np.arange(34) % 2
    given = {"censoring": bm.IntervalCensored(upper=upper), "entry": 3, "right_truncation": 100}
    res = quietly(bm.Weibull(lower, **given))

    def negative(c):
        return -np.log((np.minimum(upper, 100) ** c - lower**c) / (100**c - 3**c)).sum()

    best = optimize.minimize_scalar(negative, (1, 3))
    assert (res.boundary, res.llf) == ("power-law", pytest.approx(-best.fun, abs=1e-7))
    res = quietly(
        bm.Weibull(
            np.tile(RISING, 2),
            np.column_stack([np.ones(68), np.repeat(x[:2], 34)]),
            right_truncation=100,
        )
    )
    assert (
        res.boundary == "power-law" and np.isnan(res.params["x1"]) and res.limit.model.exog is None
    )


@unseen
@pytest.mark.parametrize("family", [bm.BurrIII, bm.BurrXII, bm.Weibull, bm.LogLogistic])
def test_an_edge_lies_on_the_side_where_the_likelihood_stays_level(family):
    given = {"formula": "induct ~ adult", "data": transfusions(), "right_truncation": "end"}
    with pytest.warns(bm.BoundaryWarning, match=r"adult -> \+?inf"):
        res = family.from_formula(**given).fit()
    assert res.params["adult"] == np.inf
    assert res.reliability(1, exog={"adult": 1})["estimate"].item() == 1
    held = quietly(family.from_formula(**given, fixed={"adult": 20}))
    assert held.llf == pytest.approx(res.llf, abs=1e-5)
