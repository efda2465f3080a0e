"""Forecasts of returns under a warranty, against sums over the lots and by simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import burrmodels as bm

AGES = np.array([1.0, 2.0, 3.0])
LEFT = np.array([146, 134, 89])


def fleet(**keywords):
    flags = bm.RightCensored(observed=[1, 1, 1, 0, 0, 0])
    return bm.Weibull([*AGES, *AGES], censoring=flags, freq_weights=[9, 7, 5, *LEFT], **keywords)


def returns(sf, span, warranty=np.inf, ages=AGES, left=LEFT):
    """Return the expected returns of lots of these ages. A negative age is a lot yet to ship."""
    start = np.maximum(ages, 0)
    end = np.maximum(np.minimum(ages + span, warranty), start)
    return (1 - sf(end) / sf(start)) @ left


def test_only_units_under_warranty_count():
    res = fleet().fit()
    sf = res.get_distribution().sf
    spans = [0.5, 1, 2, 10]
    table = res.forecast_failures(2.5, within=spans)
    assert table.index.name == "within"
    assert_allclose(table["estimate"], [returns(sf, span, 2.5) for span in spans], rtol=1e-10)
    assert_allclose(table.iloc[-1:], res.forecast_failures(2.5))
    by_age = res.forecast_failures([0.5, 2.5], within=1)
    assert by_age.index.name == "until" and by_age.iloc[0].tolist() == [0, 0, 0]
    assert_allclose(by_age.iloc[1], table.iloc[1])


@pytest.mark.parametrize("sales", [[200, 0, 300], {0: 200, 2: 300}], ids=["list", "mapping"])
def test_periods_with_lots_yet_to_ship(sales):
    res = fleet().fit()
    lots = np.append(AGES, [0, -2]), np.append(LEFT, [200, 300])
    so_far = [returns(res.get_distribution().sf, span, 3.5, *lots) for span in range(8)]
    table = res.forecast_failures(3.5, within=range(1, 8), by_period=True, sales=sales)
    assert_allclose(table["estimate"], np.diff(so_far), rtol=1e-9, atol=1e-12)
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()
    assert table.iloc[-1].tolist() == [0, 0, 0]


def test_with_a_law_all_but_known_a_periods_count_is_binomial():
    res = bm.Weibull([1.0, 50], freq_weights=[10**9] * 2, fixed={"c": 2}).fit()
    chance = np.diff(res.get_distribution().cdf([10, 20])).item()
    table = res.forecast_failures(within=[10, 20], by_period=True, sales=[400])
    assert_allclose(table.iloc[1, 1:], stats.binom.ppf([0.025, 0.975], 400, chance), atol=1)


@pytest.mark.parametrize("bayes", [False, True])
def test_a_bound_is_an_end_at_twice_alpha(bayes):
    res = fleet().fit_bayes(seed=1) if bayes else fleet().fit()
    asked = {"until": 3, "within": 1, "sales": [50]}
    _, lower, upper = res.forecast_failures(alpha=0.1, **asked).iloc[0]
    assert res.forecast_failures(side="upper", **asked).iloc[0, 1:].tolist() == [0, upper]
    assert res.forecast_failures(side="lower", **asked).iloc[0, 1:].tolist() == [lower, 330]


def test_a_posterior_averages_over_its_draws():
    post = fleet(fixed={"c": 1}).fit_bayes({"scale": bm.Gamma(0, 0)}, "exact")
    rate = stats.gamma(21, scale=1 / (AGES @ (LEFT + [9, 7, 5])))
    lots = np.append(AGES, -1), np.append(LEFT, 80)

    def second(r):
        return np.diff([returns(lambda t: np.exp(-r * t), s, 3.5, *lots) for s in (1, 2)]).item()

    table = post.forecast_failures(3.5, within=[1, 2], by_period=True, sales={1: 80})
    assert table["estimate"].iloc[1] == pytest.approx(rate.expect(second, ub=1), rel=2e-3)


def test_returns_by_cause():
    times = [2, 10, 13, 23, 28, 65, 80, 143, 147, 181, 212, 245, 266, 275, 200, 300]
    cause = ["surge"] * 8 + ["wear"] * 6 + [None] * 2
    flags = bm.RightCensored(observed=[x is not None for x in cause])
    res = bm.Weibull(times, censoring=flags, cause=cause, freq_weights=[1] * 14 + [30, 20]).fit()
    laws = {
        name: stats.weibull_min(res.params[f"{name}_c"], scale=res.params[f"{name}_scale"])
        for name in ("surge", "wear")
    }

    def wear(age, start, end):
        density = integrate.quad(lambda t: laws["wear"].pdf(t) * laws["surge"].sf(t), start, end)
        return density[0] / laws["wear"].sf(age) / laws["surge"].sf(age)

    asked = {"until": 380, "within": [50, 100], "by_period": True, "sales": {20: 100}}
    whole, *own = (res.forecast_failures(**asked, cause=x)["estimate"] for x in (None, *laws))
    expected = 30 * wear(200, 250, 300) + 20 * wear(300, 350, 380) + 100 * wear(0, 30, 80)
    assert own[1].iloc[1] == pytest.approx(expected, rel=1e-7)
    assert_allclose(sum(own), whole, rtol=1e-7)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"until": [3, 4], "within": [1, 2]}, "both hold several"),
        ({"until": 4, "by_period": True}, "by_period needs"),
        ({"within": [2, 1], "by_period": True}, "rising"),
        ({"within": 1, "sales": [10, 2.5]}, "sales.*no number of units"),
        ({"within": 1, "sales": {-1: 5}}, "sales"),
        ({"within": 1, "sales": pd.Series([5, 5], [1, 2])}, "to_dict"),
        ({"within": 1, "side": "both"}, "side"),
        ({"within": 1, "cause": "wear"}, "cause"),
    ],
)
def test_a_wrong_forecast_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        fleet().fit().forecast_failures(**keywords)


def test_new_lots_need_one_law():
    res = fleet(exog=np.column_stack([np.ones(6), [0, 1, 0, 1, 0, 1]])).fit()
    with pytest.raises(ValueError, match="sales cannot go with covariates"):
        res.forecast_failures(within=1, sales=[10])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "law"),
    [
        (bm.Weibull, stats.weibull_min(1.4, scale=400)),
        (bm.BurrXII, stats.burr12(2, 0.05, scale=40)),
        (bm.LogNormal, stats.lognorm(2, scale=20_000)),
    ],
)
def test_a_million_units_in_36_lots(family, law, full):
    rng = np.random.default_rng(3)
    shipped = np.full(36, 27_778)
    lot, month = np.ogrid[:36, :60]
    age = month + 1 - lot
    chances = law.cdf(age) - law.cdf(age - 1)
    misses = []
    for _ in range(1000 if full else 60):
        counts = rng.multinomial(shipped, np.column_stack([chances, law.sf(age[:, -1])]))[:, :-1]
        rows = bm.from_nevada(shipped, counts[:, :36], intervals=True)
        ends = bm.IntervalCensored(upper=rows["upper"])
        res = family(rows["lower"], censoring=ends, freq_weights=rows["count"]).fit()
        table = res.forecast_failures(48, within=[23, 24], by_period=True).iloc[1:]
        table = np.vstack([res.forecast_failures(48, within=24), table])
        covered = (counts * (age <= 48)).sum(axis=0)
        actual = np.array([covered[36:].sum(), covered[-1]])
        misses.append([actual < table[:, 1], actual > table[:, 2]])
    rates = np.mean(misses, axis=0)
    print(family.__name__, "below, above; in all and in the last month:", rates.T.round(3))
    assert rates.max() <= (0.05 if full else 0.1)


def test_a_sample_of_many_rows_aims_the_profile_as_all_do(monkeypatch):
    rng = np.random.default_rng(4)
    exog = np.column_stack([np.ones(1500), rng.normal(size=1500), np.arange(1500) < 30])
    life = np.exp(exog @ [3, 0.5, -2]) * rng.weibull(2, 1500)
    age = rng.uniform(0, 6, 1500)
    flags = bm.RightCensored(observed=life <= age)
    res = bm.Weibull(np.minimum(life, age), exog, censoring=flags).fit()
    whole = res.forecast_failures(within=[2, 10])
    monkeypatch.setattr("burrmodels.questions.forecasts.counts._PROFILED", 300)
    assert_allclose(res.forecast_failures(within=[2, 10]), whole, rtol=0.005, atol=1)
