"""Whatever the data and the plan: a valid result, or one of our own errors."""

import warnings

import numpy as np
import pytest
from cases import FAMILIES
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm

times = st.one_of(st.integers(1, 6).map(float), st.floats(0.1, 10), st.floats(1e-12, 1e12))
anything = st.one_of(times, times, times, times, st.sampled_from([0.0, -1.0, np.nan, np.inf]))
counts = st.integers(0, 4)

# The shapes that no longer matter at a limit, and so have no value.
LOST = {
    (bm.GB2, "pareto"): ["p"],
    (bm.GB2, "power"): ["q"],
    (bm.ExtendedBurrXII, "log-logistic"): ["k"],
}


@st.composite
def per_unit(draw):
    n, values = draw(st.integers(1, 9)), draw(st.sampled_from([times, times, times, anything]))

    def column(elements):
        return np.array(draw(st.lists(elements, min_size=n, max_size=n)))

    endog, kind = (
        column(values),
        draw(
            st.sampled_from(
                [None, bm.RightCensored, bm.LeftCensored, bm.KoziolGreen, bm.IntervalCensored]
            )
        ),
    )
    given = {"endog": endog, "censoring": None}
    if kind is bm.IntervalCensored:
        given["censoring"] = kind(
            upper=endog * column(st.sampled_from([1, 1.001, 2, 50, 1e400]))
            if np.all(endog > 0)
            else endog
        )
    elif kind is not None:
        given["censoring"] = kind(observed=column(st.booleans()))
    extras = {
        "entry": lambda: endog * column(st.sampled_from([1e-3, 0.5, 1])),
        "freq_weights": lambda: column(st.sampled_from([0, 1, 1, 2, 1000])),
        "exog": lambda: np.column_stack([np.ones(n), column(counts)]),
    }
    return given | {
        key: extras[key]() for key in draw(st.sets(st.sampled_from(sorted(extras)), max_size=2))
    }


@st.composite
def life_test(draw):
    x, time = draw(st.lists(times, min_size=1, max_size=8)), draw(times)
    removals = draw(st.lists(counts, min_size=len(x), max_size=len(x)))
    n, least = len(x) + sum(removals), draw(st.integers(1, len(x)))
    plans = [
        bm.TypeI(n, time),
        bm.TypeII(n, least),
        bm.Progressive(removals),
        bm.ProgressiveHybrid(removals, time),
        bm.GeneralizedProgressiveHybrid(removals, time, least),
        bm.AdaptiveProgressive(removals, time),
        bm.HybridTypeI(n, least, time),
        bm.HybridTypeII(n, least, time),
        bm.ProgressiveTypeI(n, [time, 2 * time], removals[:1]),
        bm.Inspection(n, [2 * time, 3 * time, 9 * time], exact_until=time).tally(x),
    ]
    plan = draw(st.sampled_from(plans))
    return {"endog": plan.observe(x) if draw(st.integers(0, 5)) else x, "censoring": plan}


def check(family, arguments, hold):
    fixed = dict.fromkeys(family.family.parameters[hold : hold + 1], 1.0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "This answer rests on times that truncation hides")
        try:
            res = family(**arguments, fixed=fixed).fit()
        except ValueError as error:
            assert "raise " in str(
                pytest.ExceptionInfo.from_exception(error).traceback[-1].statement
            )
            assert "burrmodels" in str(
                pytest.ExceptionInfo.from_exception(error).traceback[-1].path
            )
            return
        table = res.reliability([0.5, 3.0], method="transformed")
        assert str(res.summary())
    expected = [] if res.converged else [bm.BoundaryWarning if res.boundary else ConvergenceWarning]
    assert [each.category for each in caught] == expected
    assert np.isfinite(res.llf) and table["estimate"].between(0, 1).all()
    lost = LOST.get((family, res.boundary), [])
    assert not res.params.drop(lost, errors="ignore").isna().any()
    if res.converged:
        assert (
            np.isfinite(res.params).all()
            and (res.bse > 0).all()
            and not table.isna().any(axis=None)
        )
        assert res.model.loglike(res.params) == pytest.approx(res.llf, rel=1e-7, abs=1e-6)


def property_test(examples):
    # `derandomize` would draw other examples whenever this function's text changed.
    @seed(26)
    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking a failure takes minutes
        suppress_health_check=list(HealthCheck),
    )
    @given(st.sampled_from(FAMILIES), st.one_of(per_unit(), life_test()), st.integers(0, 7))
    def test(family, arguments, hold):
        check(family, arguments, hold)

    return test


test_only_valid_results_or_our_own_errors = property_test(80)
test_many_more_examples = pytest.mark.slow(property_test(1000))


def test_an_estimate_beyond_floating_point_is_not_called_converged():
    with pytest.warns(ConvergenceWarning, match="k is beyond the range of floating point"):
        assert not bm.BurrX([5.7e11], fixed={"rate": 1}).fit().converged


def test_the_warning_explains_a_shape_that_no_longer_matters():
    time = [2.2089216626704586, 4.193316462498416, 4.193316462498416, 1.000000000001, 0.1]
    censoring = bm.RightCensored(observed=np.arange(5) == 3)
    model = bm.ExtendedBurrXII(time, censoring=censoring, freq_weights=[1, 1, 1, 1000, 1])
    with pytest.warns(bm.BoundaryWarning, match="k can then be anything, and so is NaN"):
        res = model.fit()
    assert res.boundary == "log-logistic" and np.isnan(res.params["k"])


@pytest.mark.parametrize("life", [1e8, 1e10])
def test_a_very_narrow_gamma_law_has_intervals_far_from_its_mean(life):
    res = bm.GammaLifetime([life], fixed={"scale": 1}).fit()
    assert res.reliability(3.0, method="transformed").iloc[0].tolist() == [1, 0, 1, 1]
    # Far beyond the mean, h = 1 - (k - 1) / t, whose slope in k is -1 / t.
    late = res.hazard(1e3 * life, method="wald").iloc[0]
    assert late["std_err"] == pytest.approx(res.bse["k"] / (1e3 * life), rel=1e-4)


def test_an_estimate_that_underflows_is_not_called_converged():
    with pytest.warns(ConvergenceWarning, match="rate is beyond the range of floating point"):
        assert not bm.BurrX([1e200, 2e200, 4e200]).fit().converged


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_standard_error_outlasts_its_square(unit):
    time = np.array([1.0, 2.0, 4.0, 5.0])
    res = bm.Weibull(unit * time, fixed={"c": 1}).fit()
    assert res.bse["scale"] / unit == pytest.approx(time.mean() / 2, rel=1e-6)


@pytest.mark.parametrize("failed", [True, False])
def test_a_unit_that_leaves_as_it_enters_adds_no_exposure(failed):
    time, observed = np.array([2.0, 3.0, 7.0, 1e18]), np.array([True, True, True, failed])
    entry, censoring = [1.0, 0.0, 0.0, 1e18], bm.RightCensored(observed=observed)
    res = bm.Weibull(time, censoring=censoring, fixed={"c": 1}, entry=entry).fit()
    count = observed.sum()
    assert res.params["scale"] == pytest.approx(11 / count, rel=1e-8)
    assert res.llf == pytest.approx(count * (np.log(count / 11) - 1), abs=1e-9)


@pytest.mark.parametrize("until", [np.inf, 4e18])
@pytest.mark.parametrize("upper", [1e18, 2e18])
def test_a_unit_that_fails_just_after_a_late_entry_does_not_swamp_the_rest(upper, until):
    """It adds a factor of the hazard if its time is exact, and in an interval it is certain."""
    model = bm.Exponential(
        [2.0, 3.0, 7.0, 1e18],
        censoring=bm.IntervalCensored(upper=[2.0, 3.0, 7.0, upper]),
        entry=[1.0, 0.0, 0.0, 1e18],
        right_truncation=[np.inf, np.inf, np.inf, until],
    )
    count = 4 if upper == 1e18 else 3
    assert model.loglike([2.5]) == pytest.approx(-count * np.log(2.5) - 11 / 2.5, abs=1e-12)
    assert model.fit().params["scale"] == pytest.approx(11 / count, rel=1e-7)
