"""How often the default intervals miss, on each side. These are long runs.

The rule was fixed on the designs of `DEVELOPED`, and only then run on those of `FRESH`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.estimate import fit
from burrmodels.models.truth import read_truth
from burrmodels.quantities import law
from burrmodels.questions.intervals import intervals
from burrmodels.questions.refits import Replicator
from burrmodels.simulation.samples import simulate

pytestmark = pytest.mark.slow

SAMPLES = 400


class Design(NamedTuple):
    """`family` is fitted to samples that `source` gives under `plan`."""

    family: type
    params: dict
    plan: object
    also: tuple = ()
    options: dict = {}
    source: type = None
    shares: tuple = (0.01, 0.1, 0.5, 0.99)
    fixed: dict = None


STRESSES = pd.DataFrame({"one": 1.0, "load": np.arange(40) % 4})
DEVELOPED = {
    "Burr XII on Weibull, 10 of 20": Design(
        bm.BurrXII, {"c": 2, "scale": 1000}, bm.TypeII(20, 10), source=bm.Weibull
    ),
    "Burr III, 21": Design(
        bm.BurrIII, {"c": 0.971, "k": 0.415, "scale": 1}, bm.Complete(21), shares=(0.05, 0.5)
    ),
    "Burr XII, heavy tail, 100": Design(
        bm.BurrXII, {"c": 2, "k": 0.7, "scale": 1}, bm.Complete(100), ("mean",)
    ),
    "Weibull, progressive, 12 of 36": Design(
        bm.Weibull, {"c": 0.8, "scale": 5}, bm.Progressive([2] * 12), ("hazard", "mean")
    ),
    "lognormal, Type I, 25 of 100": Design(
        bm.LogNormal, {"c": 1, "scale": 2}, bm.TypeI(100, 1), ("hazard", "mean")
    ),
    "log-logistic, 150": Design(
        bm.LogLogistic, {"c": 2.5, "scale": 1}, bm.Complete(150), ("hazard", "mean")
    ),
}
FRESH = {
    "log-logistic, progressive, 10 of 40": Design(
        bm.LogLogistic, {"c": 3, "scale": 5}, bm.Progressive([3] * 10), ("hazard", "mean")
    ),
    "lognormal, Type I, 20 of 50": Design(
        bm.LogNormal, {"c": 0.7, "scale": 2}, bm.TypeI(50, 1.4), ("hazard", "mean")
    ),
    "Weibull, 140 of 200": Design(
        bm.Weibull, {"c": 3, "scale": 1}, bm.TypeII(200, 140), ("hazard", "mean")
    ),
    "Burr X, 15 of 30": Design(
        bm.BurrX, {"k": 0.7, "rate": 2}, bm.TypeII(30, 15), ("hazard", "mean")
    ),
    "Burr XII near Pareto, 40": Design(
        bm.BurrXII, {"c": 8, "k": 0.25, "scale": 1}, bm.Complete(40), ("mean",)
    ),
    "Burr XII near Weibull, 60 of 80": Design(
        bm.BurrXII, {"c": 1.5, "k": 8, "scale": 1}, bm.TypeII(80, 60), ("hazard", "mean")
    ),
    "Burr III, 200": Design(
        bm.BurrIII, {"c": 3, "k": 1.5, "scale": 1}, bm.Complete(200), ("mean",)
    ),
    "Lomax, 30 of 40": Design(bm.Lomax, {"k": 2.5, "scale": 1}, bm.TypeII(40, 30), ("hazard",)),
    "extended Burr XII, progressive, 15 of 30": Design(
        bm.ExtendedBurrXII,
        {"c": 1.5, "k": 2},
        bm.Progressive([1] * 15),
        ("hazard",),
        fixed={"tilt": 3, "scale": 1},
    ),
    "Weibull regression, 40": Design(
        bm.Weibull,
        {"one": 3, "load": -0.5, "c": 2},
        bm.Complete(40),
        ("hazard", "mean"),
        {"exog": STRESSES},
    ),
    "Weibull with a cure, 45 of 80": Design(
        bm.Weibull,
        {"c": 1.5, "scale": 1, "cure": 0.4},
        bm.TypeI(80, 2),
        ("hazard",),
        {"cure": True},
        shares=(0.01, 0.1, 0.4),
    ),
    "two Weibull causes, 40 of 50": Design(
        bm.Weibull,
        {"a_c": 0.9, "a_scale": 2, "b_c": 3, "b_scale": 1},
        bm.TypeII(50, 40),
        ("incidence",),
        {"cause": ["a", "b"]},
    ),
}


def questions(design, layout, theta):
    """Return the quantities by name. A regression is asked beyond its lowest load."""

    def of(kind, points, **options):
        exog = np.tile([1.0, -1.0], (len(points), 1)) if "exog" in design.options else None
        return kind(np.asarray(points, float), exog, **options)

    quantiles = of(law.Quantile, design.shares)
    times = np.exp(quantiles.link(layout, theta)[0])
    asked = {f"quantile {p}": quantiles.part([i]) for i, p in enumerate(design.shares)}
    asked[f"reliability at {design.shares[1]}"] = of(law.Reliability, times[1:2])
    further = {
        "hazard": of(law.Hazard, times[1:2]),
        "mean": of(law.MeanLife, [0]),
        "incidence": of(law.Incidence, times[2:3], components=(1,)),
    }
    return asked | {name: further[name] for name in design.also}


def measure(design, samples, seed):
    """Return, for each quantity, the percent of misses and of open ends, and the width."""
    source = (design.source or design.family).family
    true, theta, units = read_truth(
        source, design.params, design.fixed, design.plan, design.options, True
    )
    layout = true if design.source is None else design.family([1.0])._layout
    rng = np.random.default_rng(seed)
    found = fit(Likelihood(layout, simulate(true, theta, design.plan, samples, rng, units)))
    assert found.usable.all()

    def replicator(sample):
        return Replicator(found, design.plan, 1, rng, sample)

    rows = {}
    for name, asked in questions(design, true, theta).items():
        truth = asked.natural(asked.link(true, theta)).item()
        bounds, both = (intervals(found, asked, x, "auto", replicator) for x in (0.1, 0.05))
        profile = intervals(found, asked, 0.05, "profile", replicator)
        assert not np.isnan([bounds.lower, bounds.upper, both.lower, both.upper]).any()
        with np.errstate(all="ignore"):
            widths = (both.upper - both.lower) / (profile.upper - profile.lower)
        rows[name] = {
            "lower bound": 100 * np.mean(bounds.lower > truth),
            "upper bound": 100 * np.mean(bounds.upper < truth),
            "lower end": 100 * np.mean(both.lower > truth),
            "upper end": 100 * np.mean(both.upper < truth),
            "width": np.nanmedian(widths),
            "open": 100 * np.mean(np.isinf(both.upper)),
            "profile open": 100 * np.mean(np.isinf(profile.upper)),
            "calibrated": 100 * np.mean(both.methods == "calibrated"),
        }
    return pd.DataFrame(rows).T


@pytest.mark.parametrize("name", FRESH | DEVELOPED)
@pytest.mark.sampled(10)
def test_the_default_holds_its_level(name):
    table = measure((DEVELOPED | FRESH)[name], SAMPLES, 25)
    print(f"\n{name}\n{table.round(2).to_string()}")
    assert table[["lower bound", "upper bound"]].max(axis=None) <= 8
    assert table[["lower end", "upper end"]].max(axis=None) <= 5
