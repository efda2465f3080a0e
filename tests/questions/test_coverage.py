"""How often intervals miss, on each side, in simulation. These are long runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.models.truth import read_truth
from burrmodels.quantities.base import Parameters
from burrmodels.quantities.composite import Contrast
from burrmodels.quantities.law import Quantile, Reliability, RestrictedMean
from burrmodels.questions.intervals import intervals
from burrmodels.questions.methods.calibrated import NARROWEST
from burrmodels.questions.refits import Replicator
from burrmodels.simulation.samples import simulate

pytestmark = pytest.mark.slow


def fits(family, params, plan, samples, rng, model_kwds=None):
    layout, theta, units = read_truth(family.family, params, None, plan, model_kwds, True)
    found = fit(Likelihood(layout, simulate(layout, theta, plan, samples, rng, units)))
    assert found.usable.all()
    return found


def missed(table, truth, asked=True):
    """Whether each end that was asked for lies above the truth, and whether below."""
    assert not (np.isnan([table.lower, table.upper]) & asked).any()
    return np.array([table.lower > truth, table.upper < truth]) & asked


def report(misses, names):
    table = pd.DataFrame(100 * misses.mean(axis=1).T, names, ["above", "below"])
    print(table.round(1))
    return 100 - table.sum(axis=1)


NEAR_LIMITS = {
    "pareto": ({"c": 5, "k": 0.3, "scale": 1}, bm.Complete(30)),
    "weibull": ({"c": 3, "k": 1.5, "scale": 1}, bm.TypeII(60, 40)),
}


@pytest.mark.parametrize("asked", ["parameters", "quantiles"])
@pytest.mark.parametrize("design", NEAR_LIMITS)
@pytest.mark.sampled(4)
def test_calibrated_intervals_cover_near_the_limits(design, asked):
    (params, plan), rng = NEAR_LIMITS[design], np.random.default_rng(2024)
    found, shares = fits(bm.BurrXII, params, plan, 1000, rng), np.array([0.1, 0.99])
    quantities, truth, names = Parameters.of(found.likelihood.layout), [*params.values()], [*params]
    if asked == "quantiles":
        quantities, names = Quantile(shares), shares
        truth = bm.BurrXII.distribution(**params).ppf(shares)
    # An end cannot miss if even its narrowest cut-off covers, so it need not be simulated.
    narrowest = 2 * special.ndtr(NARROWEST * special.ndtri(0.025))
    doubtful = missed(intervals(found, quantities, narrowest, "profile", None), truth)

    def replicator(sample):
        return Replicator(found, plan, 199, rng, sample)

    table = intervals(found, quantities, 0.05, "calibrated", replicator, doubtful)
    assert report(missed(table, truth, doubtful), names).between(93, 98).all()


@pytest.mark.parametrize(
    ("family", "shapes"),
    [(bm.Weibull, {"c": 1.5}), (bm.LogLogistic, {"c": 2}), (bm.BurrXII, {"c": 2, "k": 1.5})],
)
def test_profile_intervals_of_the_further_questions_cover_at_fifty_failures(family, shapes):
    exog = pd.DataFrame({"one": 1.0, "treated": np.arange(50) % 2})
    params, rng = {"one": 0.0, "treated": 0.4, **shapes}, np.random.default_rng(2025)
    found = fits(family, params, bm.Complete(50), 2000, rng, {"exog": exog})
    control, treated = (family.distribution(**shapes, scale=np.exp(x)) for x in (0, 0.4))
    start, end = control.ppf([0.4, 0.8])
    rows = np.array([[1.0, 0.0]]), np.array([[1.0, 1.0]])
    means = [RestrictedMean(np.array([end]), row) for row in rows]
    areas = [integrate.quad(law.sf, 0, end)[0] for law in (control, treated)]
    gain = Contrast(means[0].points, one=means[1], other=means[0], size=np.ones(1))
    questions = {
        "given": (Reliability(np.array([end]), rows[0], np.array([start])), 0.2 / 0.6),
        "restricted_mean": (means[0], areas[0]),
        "contrast": (gain, areas[1] - areas[0]),
    }
    misses = [missed(intervals(found, q, 0.05, "profile", None), x) for q, x in questions.values()]
    assert report(np.concatenate(misses, axis=2), [*questions]).between(93, 97).all()
