"""Each short cut to the maximum, against the general way or a separate search."""

import numpy as np
import pytest
from cases import name, quietly
from independent import burr12_suprema
from numpy.testing import assert_allclose

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary import search
from burrmodels.maximum.boundary.start import Moments
from burrmodels.maximum.climb import climb
from burrmodels.maximum.estimate import fit
from burrmodels.maximum.optimiser.newton import Status
from burrmodels.maximum.shortcuts import concentrated, sketch
from burrmodels.maximum.shortcuts.hints import hint_from
from burrmodels.quantities import interpolated
from burrmodels.simulation.samples import simulate

LAWS = {
    "burr": lambda rng, n: np.expm1(rng.standard_exponential(n) / 1.5) ** 0.5,
    "beyond-weibull": lambda rng, n: rng.beta(2, 8, n),
    "pareto": lambda rng, n: 1 + rng.pareto(1.3, n),
    "wild": lambda rng, n: np.append(rng.lognormal(size=n - 2), [1e-60, 1e60]),
}


@pytest.mark.parametrize("batch", [1, 30])
@pytest.mark.parametrize(
    ("family", "fixed"), [(bm.BurrXII, None), (bm.BurrXII, {"scale": 2}), (bm.Weibull, None)]
)
def test_solving_for_the_multiplier_gives_the_same_peak(family, fixed, batch):
    model = family([1.0, 2.0, 3.0], fixed=fixed)
    layout, rng = model._layout, np.random.default_rng(1)
    rows = simulate(layout, np.full((1, layout.size), 0.2), bm.TypeI(400, 4), batch, rng)
    likelihood = Likelihood(layout, rows)
    start = Moments(likelihood).start(layout)
    assert concentrated.applies(likelihood)
    quick = concentrated._climb(likelihood, start, np.full(batch, -np.inf))
    general = climb(likelihood, start)
    assert (quick.status == Status.CONVERGED).all()
    assert_allclose(quick.theta, general.theta, atol=1e-8)
    assert_allclose(quick.value, likelihood.value(quick.theta), rtol=1e-13)
    assert_allclose(quick.hessian, likelihood.derivatives(quick.theta)[2], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("law", LAWS)
def test_a_sketched_sample_reaches_the_supremum(law, monkeypatch):
    monkeypatch.setattr(sketch, "_MANY", 1000)
    monkeypatch.setattr(sketch, "_MANY_TO_THIN", 1000)
    monkeypatch.setattr(sketch, "_THINNED", 300)
    rng = np.random.default_rng(2)
    time, observed = LAWS[law](rng, 1500), rng.random(1500) < 0.9
    model = bm.BurrXII(time, censoring=bm.RightCensored(observed=observed))
    assert type(sketch.small_copy(model._likelihood)) is (
        sketch.Copy if law == "wild" else sketch.Sketch
    )
    with np.errstate(all="ignore"):
        supremum = max(burr12_suprema(time, observed).values())
    assert quietly(model).llf == pytest.approx(supremum, abs=1e-6)


@pytest.mark.parametrize("law", ["burr", "beyond-weibull", "pareto"])
@pytest.mark.parametrize("family", [bm.BurrXII, bm.BurrIII, bm.ExtendedBurrXII], ids=name)
def test_a_sketched_regression_agrees_with_the_whole_search(family, law, monkeypatch):
    rng = np.random.default_rng(3)
    exog = np.column_stack([np.ones(800), rng.normal(size=800), rng.random(800) < 0.02])
    model = family(LAWS[law](rng, 800) * np.exp(exog @ [1, 0.5, -1]), exog)
    whole = quietly(model)
    for constant in ("_MANY", "_MANY_FOR_STARTS", "_MANY_TO_THIN"):
        monkeypatch.setattr(sketch, constant, 500)
    monkeypatch.setattr(sketch, "_THINNED", 300)
    sketched = quietly(model)
    assert sketched.llf == pytest.approx(whole.llf, abs=1e-6)
    assert sketched.boundary == whole.boundary


@pytest.mark.parametrize(("n", "k"), [(40, 1.0), (2000, 1.0), (2000, 0.05), (2000, 20.0)])
def test_refits_that_start_from_the_estimate_reach_the_same_suprema(n, k):
    endog, _ = bm.BurrXII.simulate({"c": 2, "k": k, "scale": 1}, bm.Complete(n), seed=4)
    original = quietly(bm.BurrXII(endog))._fit
    layout, hint = original.likelihood.layout, hint_from(original, 0)
    rows = simulate(layout, original.theta, bm.Complete(n), 20, np.random.default_rng(5))
    hint = hint if hint.start is None else hint._replace(start=hint.start.repeat(20, axis=0))
    warm, cold = fit(Likelihood(layout, rows), hint=hint), fit(Likelihood(layout, rows))
    assert_allclose(warm.llf, cold.llf, atol=1e-6)
    assert ((n, k) != (2000, 1.0)) or (hint.far and hint.start is not None)


@pytest.fixture
def passes(monkeypatch):
    """The number of rows in each evaluation of the general likelihood's derivatives."""
    seen, derivatives = [], Likelihood.derivatives

    def counted(self, *arguments):
        seen.append(self.rows.count.shape[1])
        return derivatives(self, *arguments)

    monkeypatch.setattr(Likelihood, "derivatives", counted)
    return seen


@pytest.mark.parametrize("family", [bm.BurrXII, bm.Weibull], ids=name)
def test_an_ordinary_fit_takes_the_concentrated_likelihood(family, passes):
    assert family(LAWS["burr"](np.random.default_rng(6), 300)).fit().converged
    assert not passes


def test_a_large_regression_fits_its_threshold_on_the_sketch_alone(passes):
    rng = np.random.default_rng(7)
    exog = np.column_stack([np.ones(10_000), rng.normal(size=10_000)])
    assert bm.BurrXII(LAWS["burr"](rng, 10_000), exog).fit().converged
    # Its stages would take a dozen more passes over all the rows.
    assert passes.count(10_000) < 12


def test_a_large_sample_is_climbed_on_the_sketch_first(monkeypatch):
    widths, own = [], concentrated._climb

    def counted(likelihood, *arguments, **options):
        found = own(likelihood, *arguments, **options)
        widths.extend([likelihood.rows.count.shape[1]] * (found.iterations[0] + 1))
        return found

    monkeypatch.setattr(concentrated, "_climb", counted)
    assert bm.BurrXII(LAWS["burr"](np.random.default_rng(8), 20_000)).fit().converged
    assert widths[0] < 1100 and 0 < widths.count(20_000) <= 3


def test_refits_start_at_the_estimate_and_skip_the_far_limits(monkeypatch):
    res = bm.BurrXII(LAWS["burr"](np.random.default_rng(9), 2000)).fit()
    searches, run = [], search.Search.run
    monkeypatch.setattr(search.Search, "run", lambda self: searches.append(self) or run(self))
    res.bootstrap(5, seed=1)
    assert len(res._fit.edge.limits) == 2 and not searches[0].ways
    assert (searches[0].start == res._fit.theta).all()


def test_a_posterior_averages_a_costly_mean_by_interpolation(monkeypatch):
    rng = np.random.default_rng(10)
    exog = np.column_stack([np.ones(80), rng.normal(size=80)])
    post = bm.Weibull(rng.weibull(2, 80), exog).fit_bayes(method="importance", draws=400, seed=1)
    calls, links = [], interpolated._Interpolated._links
    monkeypatch.setattr(
        interpolated._Interpolated, "_links", lambda *given: calls.append(1) or links(*given)
    )
    quick = post.restricted_mean(1.0, average=True)
    assert calls
    monkeypatch.setattr(interpolated, "_MANY", np.inf)
    assert_allclose(quick, post.restricted_mean(1.0, average=True), rtol=1e-6)
