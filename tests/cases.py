"""Families, plans and reference figures that many tests share."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import burrmodels as bm

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
FURTHER = json.loads(Path(__file__).with_name("reference_further.json").read_text())

TRUTH = {
    bm.BurrXII: {"c": 2.5, "k": 0.8, "scale": 3.0},
    bm.ExtendedBurrXII: {"c": 2.5, "k": 2.0, "tilt": 0.4, "scale": 3.0},
    bm.BurrX: {"k": 1.7, "rate": 0.3},
    bm.BurrIII: {"c": 3.0, "k": 0.6, "scale": 3.0},
    bm.Weibull: {"c": 1.6, "scale": 3.0},
    bm.LogLogistic: {"c": 2.2, "scale": 3.0},
    bm.Lomax: {"k": 1.5, "scale": 3.0},
    bm.LogNormal: {"c": 1.4, "scale": 3.0},
    bm.Exponential: {"scale": 3.0},
    bm.GB2: {"c": 2.5, "p": 0.7, "q": 1.4, "scale": 3.0},
    bm.GeneralizedGamma: {"c": 1.5, "shape": 0.4, "scale": 3.0},
    bm.GammaLifetime: {"k": 2.5, "scale": 1.2},
    bm.InverseWeibull: {"c": 1.3, "scale": 1.5},
    bm.ExponentiatedWeibull: {"c": 1.3, "k": 2.0, "scale": 3.0},
}
FAMILIES = list(TRUTH)
# The random batteries draw from these alone, so that a new family does not change their samples.
RELEASED = FAMILIES[:7]

LIFE_TESTS = {
    "type-i": lambda n, q: bm.TypeI(n, q(0.85)),
    "type-ii": lambda n, q: bm.TypeII(n, 4 * n // 5),
    "progressive": lambda n, q: bm.Progressive(scheme(n)),
    "progressive-hybrid": lambda n, q: bm.ProgressiveHybrid(scheme(n), q(0.85)),
    "generalized-hybrid": lambda n, q: bm.GeneralizedProgressiveHybrid(
        scheme(n), q(0.85), 7 * n // 10
    ),
    "inspection": lambda n, q: bm.Inspection(n, q([0.4, 0.6, 0.8, 0.95]), exact_until=q(0.2)),
    "counts-only": lambda n, q: bm.Inspection(n, q([0.05, 0.2, 0.4, 0.6, 0.8, 0.95])),
    "progressive-type-i": lambda n, q: bm.ProgressiveTypeI(n, q([0.2, 0.5, 0.9]), [n // 10] * 2),
    "adaptive": lambda n, q: bm.AdaptiveProgressive(scheme(n), q(0.3)),
    "hybrid-i": lambda n, q: bm.HybridTypeI(n, 4 * n // 5, q(0.8)),
    "hybrid-ii": lambda n, q: bm.HybridTypeII(n, 4 * n // 5, q(0.8)),
}
PLANS = {
    "complete": lambda n, q: bm.Complete(n),
    "koziol-green": lambda n, q: bm.KoziolGreen(n=n),
    **LIFE_TESTS,
}
KINDS = [*PLANS, "right", "left", "interval", "truncated"]


def scheme(n):
    return [0, 1, 0, 0] * (n // 5)


def truth_of(family, kind):
    return TRUTH[family] | ({"phi": 0.5} if kind == "koziol-green" else {})


def plan_of(family, kind, n):
    return PLANS[kind](n, family.distribution(**TRUTH[family]).ppf)


def arguments(family, kind, n, seed=0):
    """Return a constructor's keywords for data of one kind, drawn from TRUTH."""
    if kind in PLANS:
        endog, censoring = family.simulate(
            truth_of(family, kind), plan_of(family, kind, n), seed=seed
        )
        return {"endog": endog, "censoring": censoring}
    law, rng = family.distribution(**TRUTH[family]), np.random.default_rng(seed)
    life, look = law.rvs(n, rng), law.ppf(rng.random(n))
    if kind == "right":
        return {
            "endog": np.minimum(life, 2 * look),
            "censoring": bm.RightCensored(observed=life <= 2 * look),
        }
    if kind == "left":
        return {
            "endog": np.maximum(life, look / 2),
            "censoring": bm.LeftCensored(observed=life >= look / 2),
        }
    if kind == "truncated":
        entry = np.where(np.arange(n) % 2, look / 2, 0.0)
        life = law.isf(law.sf(entry) * rng.random(n))
        stop = entry + law.ppf(0.9)
        return {
            "endog": np.minimum(life, stop),
            "censoring": bm.RightCensored(observed=life <= stop),
            "entry": entry,
        }
    grid = look[:, None] * np.array([0, 0.3, 0.6, 1, 1.5, 2.5, np.inf])
    cell = (grid < life[:, None]).sum(axis=1)
    lower, upper = grid[np.arange(n), cell - 1], grid[np.arange(n), cell]
    exact = np.arange(n) % 4 == 0
    return {
        "endog": np.where(exact, life, lower),
        "censoring": bm.IntervalCensored(upper=np.where(exact, life, upper)),
    }


def model_of(family, kind, n, seed=0, **options):
    return family(**arguments(family, kind, n, seed), **options)


def quietly(model, **options):
    """Fit, whether or not a maximum exists."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bm.BoundaryWarning)
        return model.fit(**options)


def relief_model(case):
    study = REFERENCE["relief_times_generalized_hybrid"]
    plan = bm.GeneralizedProgressiveHybrid(study["removals"], case["time"], case["min_failures"])
    failures = plan.observe(study["progressive_sample"])
    return bm.BurrXIIGeneralizedHybrid(failures, censoring=plan, fixed={"scale": 1})


RELIEF_CASES = REFERENCE["relief_times_generalized_hybrid"]["cases"]


def koziol_green(data):
    return bm.BurrXIIKoziolGreen(data["time"], censoring=bm.KoziolGreen(observed=data["observed"]))


def regression_frame(n=120, seed=3):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"dose": rng.uniform(0, 4, n), "site": rng.choice(list("abc"), n)})
    scale = np.exp(1 + 0.3 * frame["dose"] + 0.5 * (frame["site"] == "b"))
    life = scale * bm.BurrXII.distribution(c=3, k=0.8, scale=1).rvs(n, rng)
    limit = rng.uniform(2, 40, n)
    return frame.assign(time=np.minimum(life, limit), status=life <= limit)


def regression_model(family=bm.BurrXII, formula="time ~ dose + C(site)", frame=None, **options):
    frame = regression_frame() if frame is None else frame
    return family.from_formula(
        formula, frame, censoring=bm.RightCensored(observed="status"), **options
    )


def name(value):
    return getattr(value, "__name__", None)


def random_model(seed):
    """Return a small model of any family and censoring, at times with a covariate or `fixed`."""
    rng = np.random.default_rng([7, seed])
    family, kind = RELEASED[seed % len(RELEASED)], rng.choice(KINDS[:2] + KINDS[-4:] * 2 + KINDS)
    n, source = 5 * int(rng.integers(3, 16)), RELEASED[rng.integers(len(RELEASED))]
    given = arguments(source if rng.random() < 0.5 else family, kind, n, seed)
    if kind not in LIFE_TESTS and rng.random() < 0.4:
        given["exog"] = np.column_stack([np.ones(n), rng.normal(size=n)])
    held = rng.choice(list(TRUTH[family])[: -1 if "exog" in given else None])
    return family(**given, fixed={held: TRUTH[family][held]} if rng.random() < 0.3 else None)
