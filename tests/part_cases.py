"""Models with a cure fraction, causes or a step stress."""

import pytest
from cases import TRUTH

import burrmodels as bm

STEPS, LEVELS = bm.StepStress([1.5, 3]), bm.StepStress([1.5, 3], [20, 30, 50])
KINDS = {
    "cure": {"cure": True},
    "cause": {"cause": ["A", "B"]},
    "shared": {"cause": ["A", "B"], "shared": "first"},
    "steps": {"stress": STEPS},
    "levels": {"stress": LEVELS},
    "steps and cause": {"stress": STEPS, "cause": ["A", "B"], "shared": ["acceleration_3"]},
    "levels and cause": {"stress": LEVELS, "cause": ["A", "B"]},
    "steps and cure": {"stress": STEPS, "cure": True},
}


def setting(family, kind):
    """Return a model's keywords and its true parameters."""
    given, single = dict(KINDS[kind]), dict(TRUTH[family])
    if given.get("shared") == "first":
        given["shared"] = list(single)[:-1][:1]
    if given.get("stress") is LEVELS:
        single = dict(list(single.items())[:-1]) | {"Intercept": 1.7, "stress": -0.03}
    if given.get("stress") is STEPS:
        single |= {"acceleration_2": 2.0, "acceleration_3": 0.7}
    if "cause" not in given:
        return given, single | ({"cure": 0.2} if "cure" in given else {})
    shared = given.get("shared", [])
    own = {
        f"{label}_{key}": value * factor
        for label, factor in (("A", 1.0), ("B", 1.2))
        for key, value in single.items()
        if key not in shared
    }
    return given, own | {key: single[key] for key in shared}


def assert_figures(res, known):
    for key, value in known.items():
        if key in ("llf", *res.params.index):
            assert (res.llf if key == "llf" else res.params[key]) == pytest.approx(value, rel=5e-6)
