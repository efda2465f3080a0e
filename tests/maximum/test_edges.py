"""Find the maximum, or say that there is none."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cases import (
    FAMILIES,
    arguments,
    name,
    quietly,
    random_model,
    regression_frame,
    regression_model,
)
from independent import (
    battery_sample,
    burr12_suprema,
    evolved_supremum,
    humped_sample,
    strayed_sample,
    three_humps,
)
from numpy.testing import assert_allclose
from scipy import optimize, stats

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit

WEIBULL_LIKE = stats.weibull_min(2).ppf(np.linspace(0.03, 0.9, 25))
PARETO_LIKE = 3 * stats.pareto(2).ppf(np.linspace(0.02, 0.97, 25))


def seeds(quick, total):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(total)]


def at_limit(model, **options):
    with pytest.warns(bm.BoundaryWarning, match="fit_bayes") as caught:
        res = model.fit(**options)
    assert len(caught) == 1 and caught[0].filename == __file__ and not res.converged
    return res


@pytest.mark.parametrize("seed", seeds(60, 1000))
@pytest.mark.sampled(2)
def test_burr12_battery(seed):
    time, observed = battery_sample(seed)
    suprema = burr12_suprema(time, observed)
    res = quietly(bm.BurrXII(time, censoring=bm.RightCensored(observed=observed)))
    limit = max(("weibull", "pareto"), key=suprema.get)
    assert res.llf == pytest.approx(max(suprema.values()), abs=1e-6)
    assert res.boundary == (None if suprema[None] > suprema[limit] + 1e-6 else limit)
    assert res.converged == (res.boundary is None)


@pytest.mark.parametrize("sample", [humped_sample, strayed_sample])
@pytest.mark.parametrize("seed", seeds(5, 1000))
@pytest.mark.sampled(5)
def test_battery_of_two_humps(sample, seed):
    time, observed = sample(seed)
    res = quietly(bm.BurrXII(time, censoring=bm.RightCensored(observed=observed)))
    assert res.llf == pytest.approx(max(burr12_suprema(time, observed).values()), abs=1e-6)


@pytest.mark.parametrize(
    ("sample", "seed"),
    [(humped_sample, seed) for seed in (75, 122, 615, 716)]
    + [(strayed_sample, seed) for seed in (2227, 3632, 4204)]
    + [(three_humps, seed) for seed in (589, 2125)],
)
@pytest.mark.mostly_slow(4)
def test_the_higher_of_two_peaks_is_found_in_every_form_of_the_data(sample, seed):
    # From the default start, these samples lead to the lower peak.
    time, observed = sample(seed)
    top, n = max(burr12_suprema(time, observed).values()), len(time)

    def llf(copies, shift=1.0, **more):
        censoring = bm.RightCensored(observed=np.tile(observed, copies))
        return quietly(bm.BurrXII(np.tile(time, copies) * shift, censoring=censoring, **more)).llf

    assert llf(1) == pytest.approx(top, abs=1e-6)
    assert llf(1, freq_weights=np.full(n, 3)) == pytest.approx(3 * top, abs=1e-6)
    assert llf(1, entry=time * 1e-30) == pytest.approx(top, abs=1e-6)
    assert llf(700) == pytest.approx(700 * top, abs=1e-4)
    group = np.repeat([0.0, 1.0], n)
    regression = llf(2, np.exp(group), exog=np.column_stack([np.ones(2 * n), group]))
    assert regression >= 2 * top - observed.sum() - 1e-6
    likelihood = bm.BurrXII(time, censoring=bm.RightCensored(observed=observed))._likelihood
    batch = Likelihood(likelihood.layout, likelihood.rows.take(np.zeros(2, int)))
    assert_allclose(fit(batch).llf, top, atol=1e-6, rtol=0)
    mirror = quietly(bm.BurrIII(1 / time, censoring=bm.LeftCensored(observed=observed)))
    assert mirror.llf == pytest.approx(top + 2 * np.log(time[observed]).sum(), abs=1e-6)
    wider = quietly(bm.ExtendedBurrXII(time, censoring=bm.RightCensored(observed=observed)))
    assert wider.llf >= top - 1e-6


@pytest.mark.parametrize("seed", [1031, 1585, 1592, 2108, 2201])
@pytest.mark.mostly_slow(3)
def test_a_flat_peak_just_above_a_limit_is_not_called_an_edge(seed):
    # Newton's last steps here gain less than the rounding of so large a log-likelihood.
    rng = np.random.default_rng([78, seed])
    n = rng.choice([500, 2000, 6000])
    life = rng.weibull(2, n)
    exog = np.column_stack([np.ones(n), rng.normal(size=n)]) if seed % 2 else None
    end = np.quantile(life, rng.choice([0.02, 0.05, 0.2]))
    time, censoring = np.minimum(life, end), bm.RightCensored(observed=life <= end)

    def llf(family, **fixed):
        return family(time, exog, censoring=censoring, fixed=fixed).fit().llf

    res = bm.BurrXII(time, exog, censoring=censoring).fit()
    assert res.converged and res.boundary is None and np.isfinite(res.bse).all()
    k = np.asarray(res.params)[-1 if seed % 2 else 1]
    assert res.llf > max(llf(bm.BurrXII, k=k / 2), llf(bm.BurrXII, k=2 * k), llf(bm.Weibull))
    if exog is None:
        assert res.llf == pytest.approx(burr12_suprema(time, life <= end)[None], abs=1e-10)


@pytest.mark.parametrize("seed", [6, 16, 23])
def test_a_limit_is_reached_from_behind_a_wall_of_survivors(seed):
    # The limit's first Newton steps are short, and foretell little of the climb that follows.
    rng, n = np.random.default_rng([81, seed]), 30
    exog = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    life = np.exp(exog @ [0, 0.5, -0.3]) * (1 + rng.pareto(2, n))
    end = np.quantile(life, 0.2) * np.exp(rng.uniform(0, 1, n))
    time, failed = np.minimum(life, end), life <= end
    weights = np.where(failed, 1, np.round(10 ** rng.uniform(0, 6, n)))
    censoring = bm.RightCensored(observed=failed)
    res = at_limit(bm.BurrIII(time, exog, censoring=censoring, freq_weights=weights))

    def loss(theta):
        law = stats.invweibull(np.exp(theta[0]), scale=np.exp(exog @ theta[1:]))
        return -weights @ np.where(failed, law.logpdf(time), law.logsf(time))

    top = optimize.minimize(
        loss, [0.0, 3.0, 0.0, 0.0], method="Nelder-Mead", tol=1e-9, options={"maxfev": 5000}
    )
    assert res.boundary == "inverse-weibull"
    assert res.llf == pytest.approx(-top.fun, abs=1e-6)


@pytest.mark.parametrize("seed", seeds(21, 560))
@pytest.mark.sampled(4)
def test_every_family_and_plan_battery(seed):
    model = random_model(seed)
    res = quietly(model)
    assert res.llf >= evolved_supremum(model) - 1e-5
    attained = res if res.converged else res.limit
    assert attained.model.loglike(attained.params) == pytest.approx(res.llf, abs=1e-5)
    if res.converged:
        assert np.linalg.eigvalsh(model.hessian(res.params)).max() < 0
        assert np.abs(model.score(res.params) * res.bse).max() < 1e-4


@pytest.mark.parametrize("method", ["newton", "em", "bfgs"])
def test_weibull_limit(method):
    res, weibull = at_limit(bm.BurrXII(WEIBULL_LIKE), method=method), bm.Weibull(WEIBULL_LIKE).fit()
    assert res.boundary == "weibull" and type(res.limit.model) is bm.Weibull and res.limit.converged
    assert_allclose([res.llf, *res.params], [weibull.llf, weibull.params["c"], np.inf, np.inf])
    assert_allclose(res.bse, [weibull.bse["c"], np.nan, np.nan], rtol=1e-5)
    ours, theirs = res.reliability([0.2, 2.0]), weibull.reliability([0.2, 2.0], method="profile")
    assert_allclose(ours["estimate"], theirs["estimate"])
    # The whole family allows a heavier tail than its limit does.
    assert (ours["lower"] <= theirs["lower"] + 1e-6).all() and (
        ours["upper"] >= theirs["upper"] - 1e-6
    ).all()
    assert res.get_distribution().median() == pytest.approx(res.predict().iloc[0])
    assert res.conf_int(method="profile").loc["k", 1] == np.inf
    assert "weibull limit" in " ".join(str(res.summary(times=[1])).split())
    assert res.t_test("c = 1").sd.item() == pytest.approx(res.bse["c"])
    with pytest.raises(ValueError, match="k has no standard error"):
        res.t_test("k = 1")


def test_pareto_limit():
    res = at_limit(bm.BurrXII(PARETO_LIKE))
    first, index = PARETO_LIKE[0], 1 / np.log(PARETO_LIKE / PARETO_LIKE[0]).mean()
    assert res.boundary == "pareto" and res.bse.isna().all()
    assert_allclose([*res.params, *res.limit.params], [np.inf, 0, first, index, first], rtol=1e-12)
    assert res.llf == pytest.approx(stats.pareto(index, scale=first).logpdf(PARETO_LIKE).sum())
    assert res.limit.bse["c"] == pytest.approx(index / 5)
    table = res.reliability([0.97 * first, 5])
    assert_allclose(table["estimate"], [1, (5 / first) ** -index])
    assert 0.8 < table["lower"].iloc[0] < 0.99 and table["upper"].iloc[0] == 1
    assert res.mean_life()["estimate"].item() == pytest.approx(first * index / (index - 1))
    assert res.hazard(1)["estimate"].item() == 0


def test_pareto_limit_with_a_covariate_solves_the_linear_programme():
    x = np.tile([0.0, 1.0, 2.0, 3.0, 5.0], 5)
    exog, y = np.column_stack([np.ones(25), x]), np.log(PARETO_LIKE) + 0.3 * x
    res = at_limit(bm.BurrXII(np.exp(y), exog))
    best = optimize.linprog(-exog.sum(axis=0), exog, y, bounds=(None, None))
    assert res.boundary == "pareto"
    assert_allclose(res.params[:2], best.x, atol=1e-8)
    assert res.llf == pytest.approx(25 * np.log(25 / (y.sum() + best.fun)) - 25 - y.sum(), abs=1e-6)


def test_weibull_limit_with_a_covariate_keeps_the_slope():
    x = np.tile([0.0, 1.0, 2.0, 3.0, 4.0], 5)
    given = WEIBULL_LIKE * np.exp(0.3 * x), np.column_stack([np.ones(25), x])
    res, weibull = at_limit(bm.BurrXII(*given)), bm.Weibull(*given).fit()
    assert res.params["const"] == np.inf
    assert_allclose(
        [res.params["x1"], res.bse["x1"]], [weibull.params["x1"], weibull.bse["x1"]], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("family", "times", "boundary"),
    [
        (bm.BurrIII, 1 / WEIBULL_LIKE, "inverse-weibull"),
        (bm.BurrIII, 1 / PARETO_LIKE, "power"),
        (bm.Lomax, WEIBULL_LIKE, "exponential"),
        (bm.ExtendedBurrXII, WEIBULL_LIKE, "extended-weibull"),
        (bm.ExtendedBurrXII, PARETO_LIKE, "extended-pareto"),
    ],
)
@pytest.mark.usefixtures("large_sample")
def test_other_families_name_their_limits(family, times, boundary):
    res = at_limit(family(times))
    assert res.boundary == boundary
    assert res.limit.get_distribution().logpdf(times).sum() == pytest.approx(res.llf, abs=1e-6)
    table = res.quantile([0.1, 0.9])
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    if family is bm.BurrIII:
        assert res.llf == pytest.approx(
            quietly(bm.BurrXII(1 / times)).llf - 2 * np.log(times).sum(), abs=1e-6
        )


def test_a_scale_fixed_below_every_failure_suggests_freeing_it():
    with pytest.warns(bm.BoundaryWarning, match="Freeing `scale`"):
        res = bm.BurrXII(np.linspace(3, 11, 12), fixed={"scale": 1}).fit()
    assert res.boundary == "pareto"
    assert res.limit.params["c"] == pytest.approx(1 / np.log(np.linspace(3, 11, 12)).mean())


@pytest.mark.parametrize("family", [bm.Lomax, bm.LogLogistic, bm.Weibull], ids=name)
def test_losses_above_a_deductible_can_be_pareto(family):
    losses = 100 * np.exp(stats.weibull_min(0.7).ppf(np.linspace(0.02, 0.97, 25)) / 2)
    res = at_limit(family(losses, entry=np.full(25, 100.0)))
    index = 1 / np.log(losses / 100).mean()
    assert res.boundary == "edge" and res.params["scale"] == 0
    assert res.llf == pytest.approx(stats.pareto(index, scale=100).logpdf(losses).sum(), abs=1e-4)
    assert res.resid_cox_snell.sum() == pytest.approx(25, rel=1e-3)
    assert "beyond entry" in " ".join(str(res.summary()).split())


def test_a_group_that_never_fails_is_an_edge():
    frame = regression_frame()
    frame.loc[frame["site"] == "c", "status"] = False
    res = at_limit(regression_model(bm.Weibull, frame=frame))
    others = regression_model(bm.Weibull, frame=frame[frame["site"] != "c"]).fit()
    assert (res.boundary, res.limit, res.params["C(site)[T.c]"]) == ("edge", None, np.inf)
    assert_allclose(res.params[others.params.index], others.params, rtol=1e-5)
    assert_allclose(res.bse[others.params.index], others.bse, rtol=1e-4)


def test_nothing_is_silently_certain_about_a_group_that_never_fails():
    exog = np.column_stack([np.ones(28), np.arange(28) >= 25])
    censoring = bm.RightCensored(censored=exog[:, 1])
    res = at_limit(bm.Weibull([*WEIBULL_LIKE, 0.3, 0.3, 0.3], exog, censoring=censoring))
    profile = res.reliability(0.5, exog=[1, 1])
    assert profile["lower"].item() < 0.5
    calibrated = res.reliability(0.5, exog=[1, 1], method="calibrated", replications=99, seed=1)
    assert calibrated["lower"].item() < 0.5 and calibrated["upper"].item() == 1
    assert res.forecast_failures(2).iloc[0].round(6).tolist() == [0, 0, 3]
    with pytest.warns(bm.BoundaryWarning, match="too sure"):
        res.conf_int(method="bootstrap", replications=99, seed=1)


def test_a_fixed_rate_that_is_absurd_for_the_data_still_has_its_maximum():
    times = np.array([0.2, 1.0, 2.0, 5e10])
    res = bm.BurrX(times, fixed={"rate": 1}).fit()
    assert res.params["k"] == pytest.approx(-4 / np.log(-np.expm1(-(times**2))).sum())


def test_koziol_green_without_censored_units_has_phi_at_zero():
    res = at_limit(bm.Weibull(WEIBULL_LIKE, censoring=bm.KoziolGreen(observed=np.ones(25))))
    assert_allclose(res.params, [*bm.Weibull(WEIBULL_LIKE).fit().params, 0], rtol=1e-6)


AWKWARD = {
    "the only failure is last": {
        "endog": [1, 2, 3, 4, 5],
        "censoring": bm.RightCensored(observed=[0, 0, 0, 0, 1]),
    },
    "200 censored just after": {"endog": [10, 10.5, 11, 12], "censoring": bm.TypeI(204, 12.01)},
    "three decades": {
        "endog": [1, 10, 100],
        "censoring": bm.IntervalCensored(upper=[10, 100, 1000]),
    },
    "scale far below": {"endog": np.linspace(3, 11, 12), "fixed": {"scale": 1}},
    "scale far above": {"endog": np.linspace(3, 11, 12) * 1e-9, "fixed": {"scale": 1}},
    "nearly tied": {"endog": 1e6 + np.array([0.1, 0.2, 0.4, 0.7, 0.8, 1.5])},
}


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.usefixtures("large_sample")
@pytest.mark.mostly_slow(5)
def test_awkward_data_end_in_a_sound_fit_or_a_statement(family, case):
    given = dict(AWKWARD[case])
    if family is bm.BurrX and "fixed" in given:
        given["fixed"] = {"rate": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            res = family(**given).fit()
        except bm.InsufficientDataError as error:
            assert "fixed" in str(error) and case in ("the only failure is last", "three decades")
            return
    assert len(caught) == (not res.converged) and np.isfinite(res.llf)
    # At its Pareto and power limits, one shape of the GB2 no longer matters.
    lost = family is bm.GB2 and res.boundary in ("pareto", "power")
    assert res.params.isna().sum() == lost
    assert not res.converged or np.isfinite(res.bse).all()
    if res.converged or res.boundary:
        table = res.reliability(np.median(given["endog"]))
        assert 0 <= table["lower"].item() <= table["estimate"].item() <= table["upper"].item() <= 1


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_time_changes_only_what_it_should(family, factor):
    given = arguments(family, "truncated", 600, seed=1)
    fixed = {"tilt": 0.4} if family is bm.ExtendedBurrXII else None
    a = family(**given, fixed=fixed).fit()
    b = family(
        **given | {key: factor * given[key] for key in ("endog", "entry")}, fixed=fixed
    ).fit()
    units = pd.Series({"scale": factor, "rate": factor**-2}).reindex(a.params.index, fill_value=1.0)
    assert_allclose([b.params, b.bse], [units * a.params, units * a.bse], rtol=1e-6)
    assert b.llf == pytest.approx(a.llf - given["censoring"].observed.sum() * np.log(factor))
    for method in ("wald", "transformed", "profile"):
        # The profiles of the GB2's shapes are all but level at their ends.
        rtol = 1e-3 if family is bm.GB2 and method == "profile" else 1e-5
        # A Wald end can lie at 0, so it is measured from the estimate.
        ends, scaled = (res.conf_int(method=method) for res in (a, b))
        origin = a.params * (method == "wald")
        assert_allclose(
            scaled.div(units, axis=0).sub(origin, axis=0), ends.sub(origin, axis=0), rtol=rtol
        )
        assert_allclose(
            b.reliability(2 * factor, method=method), a.reliability(2, method=method), rtol=1e-5
        )
        assert_allclose(
            b.hazard(2 * factor, method=method) * factor, a.hazard(2, method=method), rtol=1e-5
        )
        assert_allclose(
            b.quantile(0.1, method=method) / factor, a.quantile(0.1, method=method), rtol=1e-5
        )


@pytest.mark.parametrize("times", [WEIBULL_LIKE, PARETO_LIKE])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.mostly_slow(3)
def test_the_unit_of_time_at_a_limit(times, factor):
    a, b = quietly(bm.BurrXII(times)), quietly(bm.BurrXII(factor * times))
    assert a.boundary == b.boundary
    assert_allclose(b.quantile([0.1, 0.8]) / factor, a.quantile([0.1, 0.8]), rtol=1e-4)


@pytest.mark.parametrize(("factor", "origin"), [(1000, 0), (1e-6, 0), (1, 2000)])
@pytest.mark.mostly_slow(3)
def test_the_unit_of_a_covariate_changes_only_its_coefficient(factor, origin):
    frame = regression_frame()
    a, b = (
        regression_model(frame=each).fit()
        for each in (frame, frame.assign(dose=origin + factor * frame["dose"]))
    )
    units = np.where(a.params.index == "dose", factor, 1)[1:]
    assert_allclose([b.params[1:] * units, b.bse[1:] * units], [a.params[1:], a.bse[1:]], rtol=1e-6)
    assert_allclose(
        b.conf_int(method="profile")[1:] * units[:, None],
        a.conf_int(method="profile")[1:],
        rtol=1e-5,
    )
    assert_allclose(b.reliability(5), a.reliability(5), rtol=1e-6)
    assert b.wald_test("dose = 0, c = 3").statistic == pytest.approx(
        a.wald_test("dose = 0, c = 3").statistic, rel=1e-5
    )


@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrIII, bm.Weibull], ids=name)
@pytest.mark.parametrize("seed", range(3))
def test_times_that_a_regression_fits_exactly_have_no_estimate(family, seed):
    x = np.random.default_rng(seed).normal(size=8)
    with pytest.raises(bm.InsufficientDataError, match="grows without bound"):
        family(np.exp(x), np.column_stack([np.ones(8), x])).fit()
