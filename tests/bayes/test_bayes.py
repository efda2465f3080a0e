"""Posteriors against reference values, quadrature, each other, and calibration by simulation."""

import warnings

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from cases import (
    FAMILIES,
    KINDS,
    REFERENCE,
    RELIEF_CASES,
    TRUTH,
    koziol_green,
    model_of,
    name,
    regression_frame,
    regression_model,
    relief_model,
)
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import burrmodels as bm
from burrmodels import Gamma
from burrmodels.bayes import diagnostics, gibbs

SAMPLERS = ["emcee", "gibbs", "importance"]
VAGUE = {"c": Gamma(0, 0), "k": Gamma(0, 0)}
RELIEF = bm.datasets.load_relief_times()["time"]
DATASETS = [getattr(bm.datasets, each) for each in bm.datasets.__all__]


def monte_carlo_error(post, values):
    """The error of the mean of a function of the draws, from their own autocorrelation."""
    centred = values - post.weights @ values
    if post.method == "importance":
        return np.linalg.norm(post.weights * centred)
    return centred.std() / np.sqrt(diagnostics.effective_size(post._answer.by_chain(centred)))


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("case", RELIEF_CASES)
def test_samplers_on_the_relief_times(case, method):
    post, figures = relief_model(case).fit_bayes(VAGUE, method, seed=1), case["independent"]
    mcse, linex = post.diagnostics["mcse"], post.estimate(bm.Linex(1))
    assert post.converged and (mcse < 0.03).all()
    for each in ("c", "k"):
        assert abs(post.params[each] - figures["posterior_mean"][each]) < 4 * mcse[each]
        terms = np.exp(linex[each] - post.draws[each].to_numpy())
        assert abs(linex[each] - figures["posterior_linex_1"][each]) < 4 * monte_carlo_error(
            post, terms
        )


@pytest.mark.parametrize("case", RELIEF_CASES)
def test_lindley_on_the_relief_times(case):
    post, figures = relief_model(case).fit_bayes(VAGUE, "lindley"), case["independent"]
    assert post.params.to_dict() == pytest.approx(figures["lindley_mean"], abs=2e-6)
    assert post.estimate(bm.Linex(1)).to_dict() == pytest.approx(
        figures["lindley_linex_1"], abs=2e-6
    )


@pytest.mark.parametrize("loss", [bm.SquaredError(), bm.Linex(2), bm.GeneralEntropy(2)], ids=repr)
def test_lindley_is_right_to_second_order_for_any_function(loss):
    model = model_of(bm.Weibull, "right", 400, fixed={"scale": 3})
    lindley, exact = (
        model.fit_bayes({"c": Gamma(3, 1)}, method) for method in ("lindley", "exact")
    )
    for member, point in (("reliability", 1.0), ("hazard", 6.0), ("quantile", 0.1)):
        near, right = (getattr(post, member)(point, loss=loss).iloc[0] for post in (lindley, exact))
        plug_in = getattr(model.fit(), member)(point)["estimate"].item()
        assert abs(near["estimate"] - right["estimate"]) < 0.03 * abs(plug_in - right["estimate"])
        assert_allclose(near[2:], right[2:], atol=0.1 * right["std_err"])


FIVE = REFERENCE["five_plans_exact"]
FIVE_PLANS = [
    None,
    bm.TypeI(10, 2),
    bm.TypeII(10, 6),
    bm.Inspection(10, [5], [2], 2),
    bm.Inspection(20, [2, 5], [13, 5]),
]


@pytest.mark.parametrize("number", range(5))
def test_exact_posteriors(number):
    model = bm.BurrXII(
        FIVE["failures"] * (number < 4), censoring=FIVE_PLANS[number], fixed=FIVE["fixed"]
    )
    post, figures = (
        model.fit_bayes({"k": Gamma(**FIVE["prior_k"])}, "exact"),
        FIVE["independent"][number],
    )
    found = post.params["k"], post.reliability(FIVE["t"])["estimate"].item()
    assert found == pytest.approx((figures["k"], figures["reliability"]), abs=1e-10)


def test_exact_with_ten_thousand_units_in_counts():
    plan = bm.Inspection(10_000, [2, 5], [6500, 2300])
    post = bm.BurrXII([], censoring=plan, fixed=FIVE["fixed"]).fit_bayes(
        {"k": Gamma(2, 3)}, "exact"
    )

    def moment(power):
        def density(k):
            return (
                k ** (1 + power)
                * mp.exp(-3 * k)
                * (1 - 5**-k) ** 6500
                * (5**-k - 26**-k) ** 2300
                * 26 ** (-1200 * k)
                * mp.e**8700
            )

        return mp.quad(density, mp.linspace(0.5, 0.8, 31))

    with mp.workdps(30):
        assert post.params["k"] == pytest.approx(float(moment(1) / moment(0)), rel=1e-10)


def test_exact_matches_the_gamma_posterior():
    post = bm.Lomax([1.0, 3.0, 7.0], fixed={"scale": 1}).fit_bayes({"k": Gamma(2, 1)}, "exact")
    rate = 1 + np.log(64)
    law = stats.gamma(5, scale=1 / rate)
    assert_allclose([post.params["k"], post.bse["k"]], [law.mean(), law.std()], rtol=1e-10)
    assert post.estimate(bm.Linex(-3))["k"] == pytest.approx(5 * np.log1p(-3 / rate) / -3, rel=1e-9)
    assert post.estimate(bm.GeneralEntropy(2))["k"] == pytest.approx(np.sqrt(12) / rate, rel=1e-9)
    assert_allclose(post.conf_int(method="equal-tailed").iloc[0], law.interval(0.95), rtol=1e-4)
    below = optimize.brentq(lambda p: law.pdf(law.ppf(p)) - law.pdf(law.ppf(p + 0.95)), 1e-9, 0.049)
    assert_allclose(post.conf_int().iloc[0], law.ppf([below, below + 0.95]), atol=3e-3)
    for loss in (bm.Linex(-6), bm.GeneralEntropy(5.5)):
        with pytest.warns(ConvergenceWarning, match="not finite"):
            post.estimate(loss)


@pytest.mark.parametrize("method", [*SAMPLERS, "exact"])
@pytest.mark.parametrize(
    "prior", [stats.uniform(0.5, 0.3), stats.uniform(4, 0.01), stats.halfcauchy(), stats.norm(1, 1)]
)
def test_any_scipy_prior(prior, method):
    model = bm.Lomax([1.0, 3.0, 7.0], fixed={"scale": 1})
    post = model.fit_bayes({"k": prior}, method, draws=6000, seed=1)
    ends = np.clip(prior.support(), 0, 40)
    moments = [
        integrate.quad(lambda k, i=i: k ** (3 + i) * 64.0**-k * prior.pdf(k), *ends, epsabs=0)[0]
        for i in (0, 1)
    ]
    assert (
        abs(post.params["k"] - moments[1] / moments[0]) < 4 * post.diagnostics["mcse"].item() + 1e-8
    )


def quadrature(model, priors, nodes=71):
    """Posterior means by the trapezoid rule on a grid of logarithms, with SciPy's gamma priors."""
    laws = [
        stats.gamma(priors[each].shape, scale=1 / priors[each].rate) for each in model.exog_names
    ]
    axes = [np.linspace(*np.log(law.ppf([1e-7, 1 - 1e-10])), nodes) for law in laws]
    for _ in range(3):
        logs = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(laws))
        height = model._likelihood.value(model._layout.from_natural(np.exp(logs))) + logs.sum(
            axis=1
        )
        height += sum(law.logpdf(np.exp(column)) for law, column in zip(laws, logs.T, strict=True))
        kept, steps = logs[height > height.max() - 16], [axis[1] - axis[0] for axis in axes]
        axes = [
            np.linspace(x.min() - h, x.max() + h, nodes) for x, h in zip(kept.T, steps, strict=True)
        ]
    weights = np.exp(height - height.max())
    return pd.Series(weights @ np.exp(logs) / weights.sum(), model.exog_names)


def hybrid(family, params, fixed=None):
    plan = bm.ProgressiveHybrid([2, 1, 2, 3, 1, 3, 2, 2, 3, 1], 0.8)
    return family(
        family.simulate(params | (fixed or {}), plan, seed=1).endog, censoring=plan, fixed=fixed
    )


POSTERIORS = {
    "burr-x": (hybrid(bm.BurrX, {"k": 2, "rate": 3}), {"k": Gamma(2, 1), "rate": Gamma(3, 1)}),
    "extended": (
        hybrid(bm.ExtendedBurrXII, {"c": 3, "k": 1.8}, {"tilt": 0.5, "scale": 1}),
        {"c": Gamma(0.5, 1), "k": Gamma(0.8, 1)},
    ),
    "large times": (
        bm.BurrXII(1e4 * RELIEF),
        {"c": Gamma(2, 0.3), "k": Gamma(2, 1), "scale": Gamma(2, 2e-4)},
    ),
    "large times, scale 1": (
        bm.BurrXII(np.linspace(30, 110, 12), fixed={"scale": 1}),
        {"c": Gamma(2, 1), "k": Gamma(2, 1)},
    ),
    "power of F": (
        model_of(bm.BurrIII, "left", 30, fixed={"scale": 3}),
        {"c": Gamma(2, 1), "k": Gamma(2, 1)},
    ),
    "power of F, free scale": (
        model_of(bm.BurrX, "complete", 20),
        {"k": Gamma(2, 1), "rate": Gamma(1, 1)},
    ),
    "truncated": (model_of(bm.Lomax, "truncated", 30), {"k": Gamma(2, 1), "scale": Gamma(2, 1)}),
    "k and phi": (
        model_of(bm.BurrXII, "koziol-green", 30, fixed={"scale": 3}),
        dict.fromkeys(["c", "k", "phi"], Gamma(2, 1)),
    ),
    "phi alone": (
        model_of(bm.Weibull, "koziol-green", 30),
        dict.fromkeys(["c", "scale", "phi"], Gamma(2, 1)),
    ),
    "no failures": (
        bm.BurrXII([], censoring=bm.TypeI(20, 0.5), fixed={"scale": 1}),
        {"c": Gamma(4, 2), "k": Gamma(0.7, 1)},
    ),
}


@pytest.mark.parametrize("case", POSTERIORS)
@pytest.mark.mostly_slow(8)
def test_samplers_agree_with_quadrature(case):
    model, priors = POSTERIORS[case]
    expected = quadrature(model, priors)
    for method in SAMPLERS:
        post = model.fit_bayes(priors, method, draws=8000, seed=2)
        assert ((post.params - expected).abs() < 4 * post.diagnostics["mcse"]).all(), method
        assert (post.diagnostics["mcse"] < 0.05 * post.bse).all()


def assert_agree(posts):
    for a, b in zip(posts, posts[1:] + posts[:1], strict=True):
        assert (
            (a.params - b.params).abs() < 4 * np.hypot(a.diagnostics["mcse"], b.diagnostics["mcse"])
        ).all()


def test_samplers_agree_on_the_ball_bearings():
    priors = {"c": Gamma(2, 0.5), "k": Gamma(1, 0.5), "scale": Gamma(2, 0.02), "phi": Gamma(1, 1)}
    posts = [
        koziol_green(bm.datasets.load_ball_bearings()).fit_bayes(priors, method, seed=1)
        for method in SAMPLERS
    ]
    assert_agree(posts)
    assert all(50 < np.ptp(post.conf_int().loc["scale"].to_numpy()) < 250 for post in posts)


def test_samplers_agree_with_covariates():
    model, priors = regression_model(), {"dose": stats.norm(0.2, 0.05), "k": Gamma(2, 2)}
    posts = [model.fit_bayes(priors, method, draws=4000, seed=1) for method in SAMPLERS]
    assert_agree(posts)
    res = model.fit()
    pooled = np.average([res.params["dose"], 0.2], weights=[res.bse["dose"] ** -2, 0.05**-2])
    assert posts[0].params["dose"] == pytest.approx(pooled, abs=0.01)


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.mostly_slow(4)
def test_every_family_and_censoring_has_a_posterior(family, kind):
    model = model_of(family, kind, 60)
    post = model.fit_bayes(method="importance", draws=2000, seed=1)
    ends, truth = (
        post.quantile(0.3, alpha=0.002).iloc[0],
        family.distribution(**TRUTH[family]).ppf(0.3),
    )
    assert ends["lower"] < truth < ends["upper"] < 8 * ends["lower"]


@pytest.mark.parametrize("family", FAMILIES, ids=name)
@pytest.mark.parametrize("load", DATASETS, ids=name)
@pytest.mark.mostly_slow(14)
def test_defaults_converge_on_the_shipped_data_in_any_unit(family, load):
    data = load()
    a, b = (
        family(
            unit * data["time"], censoring=bm.RightCensored(observed=data["observed"])
        ).fit_bayes(seed=1)
        for unit in (1, 1e6)
    )
    assert a.converged and b.converged
    units = pd.Series({"scale": 1e6, "rate": 1e-12}).reindex(a.params.index, fill_value=1.0)
    if family in (bm.ExtendedBurrXII, bm.GB2):
        # Each needs Hamiltonian moves, which magnify rounding until the two runs are independent.
        errors = np.hypot(a.diagnostics["mcse"], b.diagnostics["mcse"] / units)
        assert ((b.params / units - a.params).abs() < 4 * errors).all()
    else:
        assert_allclose(b.params, units * a.params, rtol=1e-4)


def test_default_priors_ignore_the_unit_and_origin_of_a_covariate():
    frame = regression_frame()
    a, b = (
        regression_model(frame=each).fit_bayes(method="importance", seed=1)
        for each in (frame, frame.assign(dose=1000 * frame["dose"] + 5e4))
    )
    assert_allclose(
        b.params[1:], a.params[1:] / np.where(a.params.index == "dose", 1000, 1)[1:], rtol=1e-4
    )


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_same_seed_gives_the_same_draws(method):
    a, b, c = (
        bm.Weibull(RELIEF).fit_bayes(method=method, draws=4001, seed=seed) for seed in (1, 1, 2)
    )
    assert a.draws.equals(b.draws) and not a.draws.equals(c.draws)
    assert a.draws.shape == (4001, 2) and a.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("chains", [1, 3, 8])
def test_emcee_with_few_walkers(chains):
    post, exact = (
        bm.Weibull(RELIEF, fixed={"c": 5}).fit_bayes(method=m, draws=1500, chains=chains, seed=1)
        for m in ("emcee", "exact")
    )
    assert abs(post.params - exact.params).item() < 4 * post.diagnostics["mcse"].item()


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_short_run_says_so(method):
    with pytest.warns(ConvergenceWarning, match="Raise draws"):
        post = bm.BurrXII(RELIEF).fit_bayes(method=method, draws=60, seed=1)
    assert not post.converged and "effective sample size" in " ".join(str(post.summary()).split())


def test_diagnostics_on_known_chains():
    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((50_000, 4)), axis=0)
    assert diagnostics.effective_size(chains) == pytest.approx(200_000 * 0.2 / 1.8, rel=0.07)
    assert diagnostics.mixing(chains).rhat < 1.002
    chains[:, 0] = 3.0
    assert diagnostics.effective_size(chains) < 20 and diagnostics.mixing(chains).rhat > 1.3


@pytest.mark.parametrize(
    ("model", "priors", "reason"),
    [
        (bm.BurrXII(RELIEF), VAGUE | {"scale": Gamma(0, 0)}, "ridge to the weibull"),
        (bm.BurrXII(RELIEF), VAGUE, "ridge to the pareto"),
        (bm.BurrXII(10 * RELIEF, fixed={"scale": 1}), VAGUE, "ridge to the pareto"),
        (bm.Lomax(RELIEF), dict.fromkeys(["k", "scale"], Gamma(0, 0)), "exponential"),
        (bm.BurrIII(RELIEF), dict.fromkeys(["k", "scale"], Gamma(0, 0)), "inverse-weibull"),
        (
            bm.Lomax([], censoring=bm.TypeI(9, 1), fixed={"scale": 1}),
            {"k": Gamma(0, 1)},
            "do not bound k",
        ),
        (bm.Weibull([2.0]), dict.fromkeys(["c", "scale"], Gamma(0, 0)), "improper"),
    ],
)
def test_an_improper_posterior_is_refused(model, priors, reason):
    with pytest.raises(ValueError, match=f"{reason}.*proper priors"):
        model.fit_bayes(priors)


def test_an_expectation_that_is_not_finite_is_flagged():
    post = koziol_green(bm.datasets.load_ball_bearings()).fit_bayes(seed=1)
    with pytest.warns(ConvergenceWarning, match=r"Linex\(h=-1\) estimate of .*scale.* not finite"):
        post.estimate(bm.Linex(-1))
    with pytest.warns(ConvergenceWarning, match="not finite"):
        table = post.mean_life(method="equal-tailed")
    assert table["std_err"].item() == np.inf
    assert 60 < table["lower"].item() < table["estimate"].item() < 130


def test_a_mean_that_rests_on_one_draw_is_flagged():
    values, weights = np.zeros((1, 1, 10_000)), np.full((1, 1, 10_000), 1e-4)
    answer = bm.Weibull(RELIEF).fit_bayes(method="importance", seed=1)._answer
    assert not answer._heavy(values, weights)
    values[..., 0] = 30.0
    assert answer._heavy(values, weights)


def test_data_that_strain_a_default_prior_are_flagged():
    with pytest.warns(ConvergenceWarning, match="default prior of k"):
        bm.BurrXII(RELIEF / 1000, fixed={"scale": 1}).fit_bayes(method="importance", seed=1)


def test_methods_say_what_they_cannot_do():
    post = bm.Weibull(RELIEF).fit_bayes(method="lindley")
    for member in (
        "draws",
        "weights",
        "diagnostics",
        "acceptance_rate",
        "dic",
        "waic",
        "to_arviz",
        "plot_trace",
        "predict_censored",
    ):
        with pytest.raises(ValueError, match="Use 'emcee'"):
            getattr(post, member)()
    with pytest.raises(ValueError, match="one free parameter"):
        bm.Weibull(RELIEF).fit_bayes(method="exact")
    with pytest.raises(ValueError, match="no interior maximum"):
        bm.Lomax(RELIEF).fit_bayes(method="lindley")
    with pytest.warns(ConvergenceWarning, match="cannot be trusted"):
        assert not bm.Weibull(RELIEF).fit_bayes({"c": Gamma(40, 10)}, "lindley").converged


def test_information_criteria():
    model = model_of(bm.Weibull, "type-ii", 200)
    post = model.fit_bayes(seed=1)
    assert post.dic == pytest.approx(model.fit().aic, abs=0.3)
    law = stats.weibull_min(post.draws[["c"]].to_numpy(), scale=post.draws[["scale"]].to_numpy())
    units = np.hstack([law.logpdf(model.endog), law.logsf(np.full(40, model.endog.max()))])
    assert post.waic == pytest.approx(
        -2 * (np.log(np.exp(units).mean(axis=0)) - units.var(axis=0)).sum()
    )
    assert_allclose(post.cov_params(), post.draws.cov(ddof=0))
    assert post.estimate(bm.GeneralEntropy(-1)).to_dict() == pytest.approx(post.params.to_dict())


@pytest.mark.parametrize(
    ("method", "shape"), [("emcee", (20, 500)), ("gibbs", (4, 2500)), ("importance", (1, 10_000))]
)
def test_to_arviz(method, shape):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arviz = pytest.importorskip("arviz")
    post = bm.Weibull(RELIEF).fit_bayes(method=method, seed=1)
    data = post.to_arviz()
    assert data.posterior["c"].shape == shape
    assert float(data.posterior["c"].mean()) == pytest.approx(post.params["c"], rel=2e-3)
    if method == "gibbs":
        assert float(arviz.ess(data)["c"]) == pytest.approx(
            post.diagnostics.loc["c", "ess"], rel=0.1
        )


@pytest.mark.parametrize("method", ["emcee", "gibbs", "importance"])
@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrIII, bm.Weibull], ids=name)
@pytest.mark.parametrize("censoring", [None, bm.KoziolGreen(observed=np.arange(20) % 3 > 0)])
@pytest.mark.parametrize("fixed", [None, {"scale": 1}])
def test_dic_comes_from_the_log_likelihoods_kept_in_sampling(method, family, censoring, fixed):
    model = family(RELIEF, censoring=censoring, fixed=fixed)
    priors = {each: bm.Gamma(2, 1) for each in ("k", "phi") if each in model.exog_names}
    with warnings.catch_warnings(action="ignore"):
        post = model.fit_bayes(priors, method, draws=60, burn=5, seed=1)
    assert post._answer.loglikes is not None
    values = [model.loglike(draw) for draw in post.draws.to_numpy()]
    assert post.dic == pytest.approx(2 * post.llf - 4 * post.weights @ values, abs=1e-8)


CALIBRATED = {
    "extended": (
        bm.ExtendedBurrXII,
        {"c": (6, 2), "k": (4, 2)},
        {"tilt": 0.5, "scale": 1},
        bm.ProgressiveHybrid([4, 2, 4, 3, 2, 4, 2, 4, 3, 2], 0.9),
    ),
    "burr-x": (
        bm.BurrX,
        {"k": (2, 1), "rate": (3, 1)},
        {},
        bm.ProgressiveHybrid([2, 1, 2, 3, 1, 3, 2, 2, 3, 1], 0.8),
    ),
    "random": (
        bm.BurrXII,
        {"c": (6, 2), "k": (4, 4), "scale": (4, 0.5), "phi": (4, 5)},
        {},
        bm.KoziolGreen(n=30),
    ),
    "five-plans": (
        bm.BurrXII,
        {"k": (2, 3)},
        {"c": 2, "scale": 1},
        bm.Inspection(20, [5], exact_until=2),
    ),
    "generalized": (
        bm.BurrXII,
        {"c": (15, 10), "k": (12, 10)},
        {"scale": 1},
        bm.GeneralizedProgressiveHybrid("3, 0^22, 3", 0.9, 12),
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("method", ["emcee", "gibbs"])
@pytest.mark.parametrize("paper", CALIBRATED)
def test_simulation_based_calibration(paper, method):
    family, priors, fixed, plan = CALIBRATED[paper]
    rng, ranks = np.random.default_rng(5), []
    options = (
        {"draws": 380, "burn": 100, "chains": 19}
        if method == "emcee"
        else {"draws": 19, "burn": 100, "chains": 19}
    )
    for _ in range(200):
        truth = {each: rng.gamma(shape, 1 / rate) for each, (shape, rate) in priors.items()}
        endog, censoring = family.simulate(truth | fixed, plan, seed=rng)
        gammas = {each: Gamma(*prior) for each, prior in priors.items()}
        post = family(endog, censoring=censoring, fixed=fixed).fit_bayes(
            gammas, method, seed=rng, **options
        )
        ranks.append((post.draws.iloc[-19:] < pd.Series(truth)).sum())
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 2, minlength=10)).pvalue > 0.001


@pytest.mark.parametrize("method", ["emcee", "gibbs", "importance"])
@pytest.mark.parametrize("case", ["weibull", "pareto", "fixed scale", "burr3"])
@pytest.mark.mostly_slow(15)
def test_the_posteriors_law_is_central(case, method):
    x, levels = np.sin(np.arange(80)), np.linspace(0.01, 0.99, 80)
    base = stats.pareto(2) if case == "pareto" else stats.weibull_min(0.7)
    times, exog, new = base.ppf(levels) * np.exp(0.5 * x), np.column_stack([x**0, x]), [1, 0.3]
    model = (bm.BurrIII if case == "burr3" else bm.BurrXII)(times, exog)
    priors = None
    if case == "fixed scale":
        model, new = bm.BurrXII(times[::8] / 1e4, fixed={"scale": 1}), None
        priors = {"k": stats.lognorm(9)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        post = model.fit_bayes(priors, method, seed=1)
    law = post.get_distribution(new)
    at = law.ppf([0.1, 0.5, 0.9])
    table = post.reliability(at, exog=new)
    assert (np.abs(law.sf(at) - table["estimate"]) < table["std_err"] / 3).all()
    assert post.llf == pytest.approx(post.get_distribution().logpdf(model.endog).sum())
    # This stride meets every walker and chain.
    deviance = -2 * post.weights[::7] @ [model.loglike(row) for row in post.draws.to_numpy()[::7]]
    deviance /= post.weights[::7].sum()
    assert post.dic == pytest.approx(2 * deviance + 2 * post.llf, abs=1)
    assert 0.5 < post.dic / 2 + post.llf < len(post.params) + 0.5


def test_a_default_prior_that_alone_bounds_the_scale_is_flagged():
    model = bm.Weibull([], censoring=bm.TypeI(20, 500), fixed={"c": 2})
    with pytest.warns(ConvergenceWarning) as caught:
        model.fit_bayes(method="exact")
    assert any("no failures, so the default prior of scale" in str(w.message) for w in caught)
    assert model.fit_bayes({"scale": bm.Gamma(3, 0.001)}, "exact").converged
    frame = pd.DataFrame({"t": [9, 9, 9, 2, 3, 5, 4], "g": list("bbbaaaa")})
    censoring = bm.RightCensored(observed=frame["g"] == "a")
    with pytest.warns(ConvergenceWarning, match=r"group has no failures.* of g\[T.b\],"):
        bm.Weibull.from_formula("t ~ g", frame, censoring=censoring).fit_bayes(seed=1)


def test_a_custom_prior_is_not_known_by_its_name():
    model = bm.Weibull([3, 4, 5, 6, 7, 8], fixed={"c": 2})
    flat = stats.rv_histogram(([1], [4, 9]), density=False, name="expon")()
    found, wanted = (model.fit_bayes({"scale": p}, "exact") for p in (flat, stats.uniform(4, 5)))
    assert_allclose(found.params, wanted.params, rtol=1e-9)


def distance_from_centre(post, exog=None):
    """The central law's largest miss of the table of reliability, in standard deviations."""
    law = post.get_distribution(exog)
    at = law.ppf([0.1, 0.5, 0.9])
    table = post.reliability(at, exog=exog)
    return (np.abs(law.sf(at) - table["estimate"]) / table["std_err"]).max()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("family", FAMILIES, ids=name)
def test_the_law_is_central_without_sampling(family):
    truth = TRUTH[family]
    quantile = family.distribution(**truth).ppf
    held = {key: truth[key] for key in ("tilt", "p") if key in truth}
    post = family(quantile((np.arange(40) + 0.5) / 40), fixed=held).fit_bayes(method="lindley")
    assert distance_from_centre(post) < 0.1
    assert post.llf == pytest.approx(post.get_distribution().logpdf(post.model.endog).sum())
    for free in truth:
        held = {key: value for key, value in truth.items() if key != free}
        post = family(quantile((np.arange(6) + 0.5) / 6), fixed=held).fit_bayes(method="exact")
        assert distance_from_centre(post) < 1 / 3


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("base", [stats.weibull_min(2), stats.pareto(2)], ids=["weibull", "pareto"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.mostly_slow(3)
def test_the_law_is_central_over_the_range_of_a_covariate(base, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=30)
    times = base.rvs(30, random_state=rng) * np.exp(0.5 * x)
    post = bm.BurrXII(times, np.column_stack([x**0, x])).fit_bayes(draws=4000, seed=1)
    for value in (x.min(), x.mean(), x.max()):
        assert distance_from_centre(post, [1, value]) < 1 / 3


@pytest.mark.parametrize("shape", [1.5, 40.0])
@pytest.mark.parametrize("options", [{}, {"cure": True}])
def test_a_costly_mean_over_many_units_is_that_of_their_own_values(shape, options):
    rng = np.random.default_rng(1)
    exog = np.column_stack([np.ones(80), rng.normal(size=80)])
    life = np.exp(exog[:, 1]) * rng.weibull(shape, 80)
    censoring = bm.RightCensored(observed=life < 4)
    with warnings.catch_warnings(action="ignore"):
        model = bm.Weibull(life.clip(max=4), exog, censoring=censoring, **options)
        post = model.fit_bayes(method="importance", draws=50, seed=1)
    for given in (None, 0.2):
        each = post.restricted_mean(2, given=given)["estimate"].mean()
        mean = post.restricted_mean(2, given=given, average=True)["estimate"].item()
        assert mean == pytest.approx(each, rel=2e-5)


@pytest.mark.parametrize(("each", "blocks"), [(6, 2), (3, 0)])
def test_gibbs_draws_many_coefficients_rightly_in_blocks_or_alone(each, blocks, monkeypatch):
    level = np.arange(7 * each) % 7
    times = np.random.default_rng(1).exponential(1 + level)
    exog = pd.get_dummies(level, prefix="level", dtype=float)
    made, block = [], gibbs.Block
    monkeypatch.setattr(gibbs, "Block", lambda *given: made.append(1) or block(*given))
    priors = dict.fromkeys(exog, stats.norm(0, 3))
    post = bm.Exponential(times, exog).fit_bayes(priors, method="gibbs", draws=20_000, seed=1)
    assert len(made) == blocks
    # The levels are independent, so each posterior is an integral in one dimension.
    grid = np.linspace(-6, 12, 4001)[:, None]
    log_density = -each * grid - np.bincount(level, times) * np.exp(-grid) - grid**2 / 18
    weights = special.softmax(log_density, axis=0)
    mean = (weights * grid).sum(axis=0)
    spread = np.sqrt((weights * (grid - mean) ** 2).sum(axis=0))
    assert_allclose(post.params, mean, atol=0.06 * spread.min())
    assert_allclose(post.bse, spread, rtol=0.05)
