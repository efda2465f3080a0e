"""An offset on the scale."""

import numpy as np
import pytest
from ancillary_cases import LUNG, every_family, lung
from cases import FURTHER, TRUTH, arguments, quietly
from numpy.testing import assert_allclose

import burrmodels as bm


def test_an_offset_matches_survreg():
    known, res = FURTHER["lung_weibull_offset"], lung("time ~ sex", offset="log_age").fit()
    assert_allclose(
        [*res.params, res.llf], [*known["coefficients"], known["c"], known["llf"]], rtol=1e-7
    )
    median = 60 * np.exp(sum(known["coefficients"])) * np.log(2) ** (1 / known["c"])
    for found in (
        res.predict({"sex": 1, "log_age": np.log(60)}),
        res.predict({"sex": 1}, offset=np.log(60)),
        res.quantile(0.5, exog=np.ones(2), offset=[np.log(60)])["estimate"],
        res.get_distribution({"sex": 1}, offset=np.log(60)).median(),
    ):
        assert_allclose(found, median, rtol=1e-6)
    with pytest.raises(ValueError, match="Pass offset=.*'log_age'"):
        res.reliability(100, exog={"sex": 1})


@every_family
def test_an_offset_rescales_time_and_one_entry_serves_all(family):
    times, offset = arguments(family, "complete", 80, seed=3)["endog"], np.sin(np.arange(80))
    res = quietly(family(times * np.exp(offset), offset=offset))
    plain = quietly(family(times))
    assert res.boundary == plain.boundary and res.llf == pytest.approx(plain.llf - offset.sum())
    assert_allclose(res.params, plain.params, rtol=1e-5)
    one, each = (
        family(times, entry=entry) for entry in (times.min() / 2, np.full(80, times.min() / 2))
    )
    assert one.loglike(TRUTH[family]) == each.loglike(TRUTH[family])


def test_an_offset_in_a_life_test_is_a_change_of_scale():
    plan, doubled = bm.TypeII(20, 8), {"model_kwds": {"offset": np.log(2)}}
    a = bm.plan_precision(bm.Weibull, {"c": 2, "scale": 1}, plan, **doubled)
    b = bm.plan_precision(bm.Weibull, {"c": 2, "scale": 2}, plan)
    assert_allclose([a.quantile_se, a.expected_duration], [b.quantile_se, b.expected_duration])
    a = bm.optimal_removals(bm.Weibull, {"c": 2, "scale": 1}, 12, 4, time=1.5, **doubled)
    b = bm.optimal_removals(bm.Weibull, {"c": 2, "scale": 2}, 12, 4, time=1.5)
    assert (a.plan, a.expected_duration) == (b.plan, pytest.approx(b.expected_duration))


def test_a_computed_offset_is_never_replaced_by_the_column_it_came_from():
    lung, offset = LUNG, np.log(LUNG["age"])
    formula = bm.Weibull.from_formula("time ~ sex", lung, offset=offset).fit()
    matrix = bm.Weibull(lung["time"], lung[["sex"]].assign(one=1.0), offset=offset).fit()
    for res in (formula, matrix):
        with pytest.raises(ValueError, match="new rows need one"):
            res.predict(lung.assign(one=1.0), which="median")
        again = res.predict(lung.assign(one=1.0), which="median", offset=offset)
        np.testing.assert_allclose(again, res.predict(which="median"), rtol=1e-12)
