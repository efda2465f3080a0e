"""The first release's answers still hold, apart from its corrected bounds."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released_answers import CASES, PATH, answers, label

import burrmodels as bm

RECORDED = json.loads(PATH.read_text())

# That release gave bounds beyond this where its search stopped; they are inf.
STOPPED = 1e9

# With four free parameters, a lower bound on c below this stands for 0.
NO_C = 3e-3


def quick(case):
    regular = RECORDED[label(case)]["boundary"] is None and case[0] is not bm.ExtendedBurrXII
    return regular and CASES.index(case) % 8 == 0


@pytest.mark.parametrize(
    "case", [pytest.param(c, id=label(c), marks=[pytest.mark.slow] * (not quick(c))) for c in CASES]
)
def test_the_recorded_answers(case):
    # That release calibrated at the estimate, which missed near a limit.
    recorded = {key: x for key, x in RECORDED[label(case)].items() if "calibrated" not in key}
    found = answers(*case)
    assert found.pop("boundary") == recorded.pop("boundary") and found.keys() == recorded.keys()
    # A threshold with covariates and a further shape is placed by stages, to about 1e-4.
    staged = case[2] and RECORDED[label(case)]["boundary"] == "extended-pareto"
    for key, old in recorded.items():
        old, new = np.array(old), np.array(found[key])
        if key.endswith("profile"):
            new[(old > STOPPED) & (new == np.inf)] = old[(old > STOPPED) & (new == np.inf)]
        if key == "conf_int profile" and case[0] is bm.ExtendedBurrXII:
            at = 4 * case[2]
            old[at], new[at] = max(old[at], NO_C), max(new[at], NO_C)
        assert_allclose(new, old, rtol=2e-4 if staged else 1e-5, atol=1e-9, err_msg=key)
