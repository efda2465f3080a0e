"""The first release's answers still hold, apart from its corrected bounds."""

import json

import numpy as np
import pytest
from cases import quietly
from numpy.testing import assert_allclose
from released_answers import CASES, PATH, answers, arguments_of, label
from scipy import stats

import burrmodels as bm
from burrmodels.problem.question import ask
from burrmodels.questions.profile.ends import interval_ends
from burrmodels.questions.profile.likelihood import Profile

RECORDED = json.loads(PATH.read_text())

# That release gave bounds beyond this where its search stopped; they are inf.
STOPPED = 1e9


def is_within_the_cut_off(case, position, value):
    """That release stopped short of some ends. A fit that holds the parameter there must agree."""
    family, given = case[0], arguments_of(*case)
    res = quietly(family(**given))
    name = res.params.index[position]
    if family is bm.ExtendedBurrXII and (name, value) in (("c", 0), ("tilt", np.inf)):
        other = bm.LogLogistic(**given)  # the law toward which these ends lie
    else:
        other = family(**given, fixed={name: value})
    return quietly(other).llf > res.llf - stats.chi2.isf(0.05, 1) / 2 - 1e-6


def some_law_has_it(case, member, side, value):
    """The same for a function: the law at that end must have this value, and be likely enough."""
    res = quietly(case[0](**arguments_of(*case)))
    at = {"quantile": 0.2, "mean_life": None}.get(member, 2)
    asked = ask(res._problem, member, at, [1, 0.5] if case[2] else None).quantities
    theta = interval_ends(Profile(res._fit, asked), stats.norm.isf(0.025), np.array(True))[1][
        side, 0
    ]
    own = asked.natural(asked.link(res.model._layout, theta)).item()
    llf = res.model.loglike(res.model._layout.to_natural(theta)[0])
    likely = llf > res.llf - stats.chi2.isf(0.05, 1) / 2 - 1e-4
    return side >= 0 and likely and own == pytest.approx(value, rel=1e-5)


def quick(case):
    regular = RECORDED[label(case)]["boundary"] is None and case[0] is not bm.ExtendedBurrXII
    return regular and CASES.index(case) % 8 == 0


@pytest.mark.parametrize(
    "case", [pytest.param(c, id=label(c), marks=[pytest.mark.slow] * (not quick(c))) for c in CASES]
)
@pytest.mark.mostly_slow(2)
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
        rtol = 2e-4 if staged else 1e-5
        member, _, method = key.partition(" ")
        moved = ~np.isclose(new, old, rtol=rtol, atol=1e-9, equal_nan=True)
        for end in np.flatnonzero(moved) if method == "profile" else ():
            assert (new[end] > old[end]) == end % 2, f"{key} has narrowed"
            if member == "conf_int":
                assert is_within_the_cut_off(case, end // 2, new[end])
            else:
                assert some_law_has_it(case, member, end - 2, new[end])
            old[end] = new[end]
        assert_allclose(new, old, rtol=rtol, atol=1e-9, err_msg=key)


@pytest.mark.parametrize(
    "path", sorted(PATH.parent.glob("project/manuals/*.txt")), ids=lambda p: p.stem
)
def test_a_released_page_that_imports_internal_modules_still_runs(path):
    names = {"__name__": "manual"}
    exec(compile(path.read_text(encoding="utf-8"), str(path), "exec"), names)
    weibull = bm.Weibull(names["failures"], censoring=names["model"].censoring).fit()
    statistic, pvalue, _ = names["res"].compare_lr_test(weibull)
    assert pvalue == pytest.approx(stats.chi2.sf(statistic, 1) / 2) and statistic > 10
