"""The answers that every release must keep giving, over every family and censoring.

`python released_answers.py`, with release 50c15b9 on the path, wrote released_answers.json.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from cases import KINDS, LIFE_TESTS, arguments, truth_of

import burrmodels as bm

PATH = Path(__file__).with_suffix(".json")
RELEASED = [
    bm.BurrXII,
    bm.BurrIII,
    bm.BurrX,
    bm.ExtendedBurrXII,
    bm.Weibull,
    bm.LogLogistic,
    bm.Lomax,
]
CASES = [
    (family, kind, covariate)
    for family in RELEASED
    for kind in KINDS
    for covariate in ((False,) if kind in LIFE_TESTS else (False, True))
]


# One of these binomial chances is a half, so rounding decides which counts a seed gives.
COUNTS = {
    "BurrXII inspection": [8, 12, 13, 5],
    "BurrXII counts-only": [6, 8, 18, 6, 12, 8],
    "BurrIII inspection": [8, 12, 13, 5],
    "BurrIII counts-only": [6, 8, 18, 6, 12, 8],
    "BurrX inspection": [8, 12, 10, 7],
    "BurrX counts-only": [6, 8, 18, 6, 10, 10],
    "ExtendedBurrXII inspection": [8, 12, 10, 7],
    "ExtendedBurrXII counts-only": [6, 8, 18, 6, 10, 10],
    "Weibull inspection": [8, 12, 10, 7],
    "Weibull counts-only": [6, 8, 18, 6, 10, 10],
    "LogLogistic inspection": [8, 12, 10, 7],
    "LogLogistic counts-only": [6, 8, 18, 6, 10, 10],
    "Lomax inspection": [8, 12, 13, 5],
    "Lomax counts-only": [6, 8, 18, 6, 12, 8],
}


def label(case):
    return f"{case[0].__name__} {case[1]}" + " regression" * case[2]


def arguments_of(family, kind, covariate):
    exog = {"exog": np.column_stack([np.ones(60), np.sin(np.arange(60))])} if covariate else {}
    given = arguments(family, kind, 60, seed=4) | exog
    if counts := COUNTS.get(f"{family.__name__} {kind}"):
        plan = given["censoring"]
        given["censoring"] = bm.Inspection(plan.n, plan.times, counts, plan.exact_until)
    return given


def answers(family, kind, covariate):
    """Return estimates, errors, each interval method, the limit and an exact posterior."""
    given, asked = arguments_of(family, kind, covariate), {}
    *others, last = truth_of(family, kind).items()
    known = dict(others)
    if covariate:
        asked = {"exog": [1, 0.5]}
        known = {k: v for k, v in (*others, last) if k not in ("scale", "rate")} | {"const": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        res = family(**given).fit()
        found = {"boundary": res.boundary, "llf": res.llf, "params": res.params, "bse": res.bse}
        if res.limit is not None:
            found["limit"] = [res.limit.params, res.limit.bse]
        for cov_type in ("HC0", "missing-information") if res.converged else ():
            found[cov_type] = res.model.fit(cov_type=cov_type).bse
        # With four free parameters, a refit takes seconds.
        simulated = () if family is bm.ExtendedBurrXII else ("bootstrap",)
        for method in ("wald", "transformed", "profile", *simulated):
            options = {"replications": 39, "seed": 1} if method in simulated else {}
            found[f"conf_int {method}"] = res.conf_int(method=method, **options)
            members = {"reliability": [2], "quantile": [0.2]}
            if not options:
                members |= {"hazard": [2], "cumulative_hazard": [2], "mean_life": []}
            for member, at in members.items():
                ask = getattr(res, member)
                found[f"{member} {method}"] = ask(*at, method=method, **asked, **options)
        post = family(**given, fixed=known).fit_bayes(method="exact")
        found["exact"] = [post.params, post.bse, *post.conf_int().to_numpy().T]
        found["exact reliability"] = post.reliability(2, **asked)
    return {
        key: value if key == "boundary" else [float(f"{x:.10g}") for x in np.ravel(value)]
        for key, value in found.items()
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(label(case))}: {json.dumps(answers(*case))}" for case in CASES)
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")
