"""Hazard ratios, marginal effects, the rows of tables, and statsmodels' habits."""

import numpy as np
import pandas as pd
import pytest
from cases import regression_frame, regression_model
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import burrmodels as bm

FRAME = regression_frame()
WALD = {"method": "wald"}


@pytest.fixture(scope="module")
def res():
    return regression_model(bm.Weibull).fit()


def test_weibulls_hazard_ratios(res):
    slopes = res.params.drop(["Intercept", "c"])
    table = res.hazard_ratios(method="transformed")
    logs = res.derive(lambda params: -params["c"] * params[slopes.index], **WALD)
    assert_allclose(table.drop(columns="std_err"), np.exp(logs.drop(columns="std_err")), 1e-6)
    assert list(table.index) == list(slopes.index)
    doses = {"exog": {"dose": 3, "site": "b"}, "reference": {"dose": 2, "site": "b"}}
    contrast = res.contrast("hazard", 7, **doses, scale="ratio", method="profile")
    assert_allclose(res.hazard_ratios(method="profile").loc[["dose"]], contrast, rtol=1e-5)


def test_hazard_ratios_of_a_power_a_frailty_steps_and_causes():
    power = regression_model(formula="time ~ 1", ancillary={"k": "~ dose"}).fit()
    ends = power.hazard_ratios(method="profile").loc["k_dose", ["lower", "upper"]]
    assert_allclose(ends, np.exp(power.conf_int(method="profile").loc["k_dose"]), rtol=1e-5)
    steps = bm.StepStress(5, levels=[1, 3])
    cases = [
        ({"frailty": np.arange(120)}, {"dose": "c"}),
        ({"stress": steps}, {"dose": "c", "stress": "c"}),
        ({"cause": "site"}, {f"{label}_dose": f"{label}_c" for label in "abc"}),
    ]
    for options, shapes in cases:
        found = regression_model(bm.Weibull, "time ~ dose", **options).fit()
        expected = {k: np.exp(-found.params[k] * found.params[c]) for k, c in shapes.items()}
        assert found.hazard_ratios(**WALD)["estimate"].to_dict() == pytest.approx(expected)


def test_hazards_that_are_not_proportional_point_to_contrast():
    for model in (
        regression_model(bm.LogNormal),
        regression_model(bm.Weibull, ancillary={"c": "~ dose"}),
        regression_model(bm.Weibull, cure=True, fixed={"cure": 0.01}),
    ):
        with pytest.raises(ValueError, match="not proportional.*contrast"):
            model.fit().hazard_ratios()


def test_marginal_effects_go_through_every_term_of_a_variable():
    formula = "time ~ dose + I(dose**2) + C(site, Treatment('b'))"
    found = regression_model(bm.Weibull, formula).fit()
    design = found.model.exog

    def effects(params):
        medians = np.exp(design @ params[:-1]) * np.log(2) ** (1 / params["c"])
        at_b = medians / np.exp(design[:, 1:3] @ params[1:3])
        slopes = params["dose"] + 2 * params["I(dose ** 2)"] * FRAME["dose"]
        return [*(at_b.mean() * np.expm1(params.iloc[1:3])), np.mean(medians * slopes)]

    margins = found.get_margeff(**WALD)
    table = margins.table.loc[["site[T.a]", "site[T.c]", "dose"]]
    assert_allclose(table, found.derive(effects, **WALD), rtol=1e-5)
    assert_allclose(margins.summary_frame()["dy/dx"], margins.margeff)
    assert_allclose(margins.summary_frame()["z"], margins.margeff / margins.margeff_se)
    assert "quantile(0.5)" in margins.summary().as_text()


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_the_profile_of_an_effect_and_of_a_dummy(unit):
    frame = FRAME.assign(dose=FRAME["dose"] * unit, b=(FRAME["site"] == "b") * 1.0)
    found = regression_model(bm.Weibull, "time ~ dose + b", frame).fit()
    table = found.get_margeff("reliability", 6, dummy=True, method="profile").table
    arms = {"exog": {"b": 1}, "reference": {"b": 0}, "average": True, "method": "profile"}
    assert_allclose(table.loc[["b"]], found.contrast("reliability", 6, **arms), rtol=1e-5)

    def slope(params):
        hazards = (6 / np.exp(found.model.exog @ params[:3])) ** params["c"]
        return np.mean(np.exp(-hazards) * hazards) * params["c"] * params["dose"]

    assert_allclose(table.loc[["dose"]], found.derive(slope, method="profile"), rtol=1e-4)


def test_a_posteriors_effects_lie_near_the_maximums(res):
    post = res.model.fit_bayes(draws=2000, seed=1)
    ratios = np.exp(-post.draws.iloc[:, 1:4].mul(post.draws["c"], axis=0))
    assert_allclose(post.hazard_ratios()["estimate"], ratios.mean())
    own, other = post.get_margeff("cdf", 6), res.get_margeff("cdf", 6, **WALD)
    assert (np.abs(own.margeff - other.margeff) < 0.3 * other.margeff_se).all()


def test_what_has_no_marginal_effect(res):
    with pytest.raises(ValueError, match="cannot move dose within"):
        regression_model(bm.Weibull, "time ~ I(dose > 2)").fit().get_margeff()
    with pytest.raises(ValueError, match="needs covariates"):
        regression_model(bm.Weibull, "time ~ 1").fit().get_margeff()
    for options in ({"at": "mean"}, {"method": "eyex"}, {"at": [0.1, 0.5]}):
        with pytest.raises(ValueError, match="averages dy/dx"):
            res.get_margeff(**options)


def test_paired_rows_take_their_own_times(res):
    new = FRAME.iloc[[9, 2, 5]]
    table = res.reliability(new["time"], exog=new, paired=True, given=0.1, method="profile")
    every = res.reliability(new["time"], exog=new, given=0.1, method="profile")
    pd.testing.assert_frame_equal(table, every.iloc[::4])
    own = res.cumulative_hazard(FRAME["time"], paired=True, **WALD)["estimate"]
    assert_allclose(own, res.resid_cox_snell)
    refused = {
        "one time or share for each of the 3 rows": {"t": [1, 2]},
        "index": {"t": new["time"].sort_index()},
        "paired cannot go with average": {"t": 1, "average": True},
    }
    for message, options in refused.items():
        with pytest.raises(ValueError, match=message):
            res.reliability(**options, exog=new, paired=True)


def test_rows_are_labelled_by_their_covariates_when_asked(res):
    new = {"dose": [1, 3], "site": "a", "unused": 0}
    table = res.quantile([0.1, 0.5], exog=new, show_exog=True, **WALD)
    assert table.index.names == ["dose", "site", "p"] and table.index[2] == (3, "a", 0.1)
    assert_allclose(table, res.quantile([0.1, 0.5], exog=new, **WALD))
    assert res.mean_life(show_exog=True, **WALD).index[7] == tuple(FRAME.loc[7, ["dose", "site"]])


@pytest.mark.parametrize("average", [False, True, "population"])
def test_many_rows_against_one_reference(res, average):
    base = {"reference": {"dose": 0, "site": "a"}, "average": average, "scale": "ratio", **WALD}
    many = res.contrast(
        "hazard", [2, 5], exog={"dose": [1, 3], "site": "b"}, **base, show_exog=True
    )
    each = [res.contrast("hazard", [2, 5], exog={"dose": x, "site": "b"}, **base) for x in (1, 3)]
    assert_allclose(many, pd.concat(each))
    assert many.index[3] == (3, "b", 5) and many.attrs["method"] == ["wald"] * 4


def test_summaries_as_in_statsmodels(res):
    names = {"title": "Trial", "yname": "Months", "xname": list("vwxyz")}
    for summary in (res.summary(**names), res.summary2(**names)):
        assert all(word in summary.as_text() for word in ("Trial", "Months", "\nz "))
    assert_allclose(res.summary2().tables[1]["Std.Err."], res.bse)
    other = regression_model(bm.BurrXII, "time ~ dose").fit()
    side_by_side = summary_col([res, other], info_dict={"N": lambda each: each.nobs}).tables[0]
    assert side_by_side.loc["dose"].tolist() == [f"{x.params['dose']:.4f}" for x in (res, other)]


def test_other_members_work_or_say_what_to_use(res):
    assert res.fittedvalues.equals(res.predict())
    robust, corrected = (res.model.fit(cov_type=kind).cov_params() for kind in ("HC0", "HC1"))
    assert_allclose(corrected, robust * 120 / 115)
    assert res.pseudo_rsquared() == pytest.approx(1 - np.exp(2 * (res.llnull - res.llf) / 120))
    assert res.info_criteria("bic") == res.bic and res.standard_errors.equals(res.bse)
    for member in ("deviance", "resid_pearson", "schoenfeld_residuals", "get_influence", "mu"):
        with pytest.raises(AttributeError, match=f"{member} is not defined for .* Use "):
            getattr(res, member)


def test_numbers_at_risk_and_overlaid_fits():
    ax = None
    for site in "ab":
        own = FRAME[FRAME["site"] == site]
        found = regression_model(
            bm.Weibull, "time ~ 1", own, entry=own["time"] * (own.index % 2) / 2
        )
        ax = found.fit().plot_reliability(ax, given=0, label=site, band=False, at_risk=True)
        ticks = ax.get_xticks()
        expected = [((found.entry < t + 1e-12) & (own["time"] >= t)).sum() for t in ticks]
        assert [int(text.get_text()) for text in ax.texts[-len(ticks) :]] == expected
    colours = [line.get_color() for line in ax.lines]
    assert colours[0] == colours[1] != colours[2] == colours[3] and not ax.collections


def test_captions_name_variables():
    found = regression_model(bm.Weibull, "time ~ I(1 / (dose + 9)) + C(site)").fit()
    (box,) = found.plot_probability(method="transformed").artists
    assert "dose term = " in box.txt.get_text() and "site (b) = " in box.txt.get_text()


def test_a_term_centred_by_hand_warns_on_new_rows():
    by_hand = regression_model(bm.Weibull, formula="time ~ I(dose - dose.mean())").fit()
    assert len(by_hand.reliability(5, **WALD)) == len(FRAME)
    with pytest.warns(UserWarning, match="depends on the other rows.*center"):
        by_hand.reliability(5, exog={"dose": [1, 2]}, **WALD)


@pytest.mark.parametrize("term", ["I(dose > dose.median())", "np.sqrt(dose - dose.min())"])
@pytest.mark.filterwarnings("ignore:A term of")
def test_a_marginal_effect_needs_a_slope(term):
    res = regression_model(bm.Weibull, formula=f"time ~ {term}").fit()
    with pytest.raises(ValueError, match="cannot move dose"):
        res.get_margeff("reliability", 5, **WALD)


def test_an_infinite_mean_has_no_marginal_effect():
    res = regression_model(bm.LogLogistic, formula="time ~ dose", fixed={"c": 0.9}).fit()
    with pytest.raises(ValueError, match="infinite, so it has no marginal effect"):
        res.get_margeff("mean_life", **WALD)


def test_hazard_ratios_need_a_reference():
    res = regression_model(bm.Weibull, formula="time ~ 0 + site").fit()
    with pytest.raises(ValueError, match="Fit with an intercept"):
        res.hazard_ratios()


def test_a_contrast_of_rows_in_another_order_warns(res):
    with pytest.warns(UserWarning, match="another order"):
        res.contrast("reliability", 5, exog=FRAME[:3], reference=FRAME[2::-1], **WALD)
