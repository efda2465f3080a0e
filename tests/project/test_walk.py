"""A seeded walk over combinations of arguments, for the faults that gather where they meet."""

import pickle
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from cases import FAMILIES, LIFE_TESTS, TRUTH
from numpy.testing import assert_allclose

import burrmodels as bm

QUICK, SLOW = 40, 2000
# From this seed on, each step has one of the later families, a threshold or a mixture.
WIDER, WIDER_QUICK, WIDER_SLOW = 10_000, (1, 3, 4), 600
LATER = FAMILIES[9:]
# From this seed on, each step has a frailty.
FRAIL, FRAIL_QUICK, FRAIL_SLOW = 20_000, 6, 200
TIMES = ["time", "upper", "entry", "until"]
PER_UNIT = ["complete", "right", "right", "left", "interval", "koziol-green"]
STRUCTURES = ["", "", "", "cure", "cause", "masked", "stress", "cure stress", "cause stress"]
IRREGULAR = (
    ["threshold", "mixture"] * 5
    + [
        f"{one} {other}"
        for one in ("threshold", "mixture")
        for other in ("cure", "stress", "cause")
    ]
    + ["threshold cure", "mixture stress", "threshold mixture"]
)
QUESTIONS = ["reliability", "hazard", "cumulative_hazard", "quantile", "restricted_mean"]
WITHIN = {
    bm.GB2: [bm.BurrXII, bm.BurrIII, bm.GeneralizedGamma],
    bm.GeneralizedGamma: [bm.GammaLifetime, bm.LogNormal, bm.InverseWeibull],
    bm.ExponentiatedWeibull: [bm.BurrX, bm.InverseWeibull],
}
NEW = {"x": 0.3, "g": "b"}

# Log-likelihoods agree to SAME. They agree less well along an edge without a name, which no climb
# finishes, and where covariates move a threshold, which makes the likelihood rough.
SAME, SAME_IF_ROUGH = 1e-5, 2e-2


@dataclass(frozen=True)
class Case:
    family: type
    kind: str
    truncation: str
    formula: str
    ancillary: bool
    structure: str
    weights: str
    question: str
    quantile: object
    frame: pd.DataFrame = None
    #: The unit of time.
    unit: float = 1.0
    counts: tuple = None

    def plan(self):
        plan = LIFE_TESTS[self.kind](60, lambda p: self.unit * self.quantile(p))
        if self.counts is None:
            return plan
        return bm.Inspection(plan.n, plan.times, self.counts, plan.exact_until)

    def censoring(self):
        if self.kind in LIFE_TESTS:
            return self.plan()
        return {
            "complete": bm.Complete(),
            "right": bm.RightCensored(observed="seen"),
            "left": bm.LeftCensored(observed="seen"),
            "interval": bm.IntervalCensored(upper="upper"),
            "koziol-green": bm.KoziolGreen(observed="seen"),
        }[self.kind]

    def fit(self):
        frame = self.frame.assign(
            **{k: self.frame[k] * self.unit for k in TIMES if k in self.frame}
        )
        options = {
            "entry": "entry" if self.truncation in ("entry", "id") else None,
            "id": "id" if self.truncation == "id" else None,
            "right_truncation": "until" if self.truncation == "until" else None,
            "ancillary": {self.family.family.shapes[0]: "~ g"} if self.ancillary else None,
            "cure": "cure" in self.structure,
            "cause": "mode" if "cause" in self.structure or "masked" in self.structure else None,
            "threshold": "threshold" in self.structure,
            "mixture": 2 if "mixture" in self.structure else None,
            "frailty": "group" if "frailty" in self.structure else None,
            "masked": "?" if "masked" in self.structure else None,
        }
        if "stress" in self.structure:
            options["stress"] = bm.StepStress(self.unit * self.quantile(0.35))
        if self.weights:
            options[self.weights] = "weight"
        formula = f"time ~ {self.formula}"
        return self.family.from_formula(formula, frame, censoring=self.censoring(), **options).fit()

    def ask(self, res, method="wald"):
        """Return the question's table, in the unit of time 1."""
        shares = np.array([0.2, 0.4, 0.6])
        at = shares if self.question == "quantile" else self.unit * self.quantile(shares)
        power = {"quantile": 1, "restricted_mean": 1, "hazard": -1}.get(self.question, 0)
        return getattr(res, self.question)(at, exog=NEW, method=method) / self.unit**power


def observe(case, life, rng):
    """Return the columns that record these lifetimes, one row a unit."""
    look = case.quantile(rng.uniform(0.3, 0.99, len(life)))
    if case.kind == "complete":
        return {"time": np.where(life < np.inf, life, 3 * look)}
    if case.kind == "left":
        life = np.where(life < np.inf, life, 3 * look)
        return {"time": np.maximum(life, look / 4), "seen": life >= look / 4}
    columns = {"time": np.minimum(life, 2 * look), "seen": life <= 2 * look}
    if case.kind == "interval":
        width = rng.uniform(1.1, 1.6, len(life)) ** (rng.random(len(life)) < 0.7)
        columns["upper"] = np.where(columns["seen"], life * width, np.inf)
        columns["time"] = columns["time"] / np.where(columns["seen"], width, 1)
    return columns


def draw_case(seed):
    rng = np.random.default_rng([24, seed])
    irregular = WIDER <= seed < FRAIL and seed % 2
    choices = LATER if WIDER <= seed < FRAIL else FAMILIES[:9]
    choices = FAMILIES if irregular else choices
    family = choices[rng.integers(len(choices))]
    law = family.distribution(**TRUTH[family])
    life_test = rng.random() < 0.25
    case = Case(
        family,
        kind=str(rng.choice(list(LIFE_TESTS) if life_test else PER_UNIT)),
        truncation="" if life_test else str(rng.choice(["", "", "entry", "until", "id"])),
        formula="1" if life_test else str(rng.choice(["1", "x", "g", "x + g"])),
        ancillary=not life_test and bool(family.family.shapes) and rng.random() < 0.25,
        structure=str(rng.choice(IRREGULAR if irregular else STRUCTURES)),
        weights="" if life_test else str(rng.choice(["", "freq_weights", "sampling_weights"])),
        question=str(rng.choice(QUESTIONS)),
        quantile=law.ppf,
    )
    if seed >= FRAIL:
        # Most other structures and kinds are refused, so they are drawn less often.
        other = case.structure if seed % 8 == 0 else "stress" * (seed % 3 == 0)
        kind = case.kind if seed % 8 == 1 or life_test else "right"
        case = replace(case, structure=f"frailty {other}", kind=kind)
    causes = "cause" in case.structure or "masked" in case.structure
    if causes and (case.kind in ("left", "interval") or case.truncation == "until"):
        # Each untimed failure needs a quadrature, and a family with limits then takes minutes.
        case = replace(case, family=bm.Weibull, ancillary=False)
    elif causes and family is bm.ExtendedBurrXII:
        # So few units cannot tell three shapes for each cause, and the search takes minutes.
        case = replace(case, family=bm.BurrXII)
    elif (
        (causes or "mixture" in case.structure) and len(family.family.shapes) > 1 and seed >= WIDER
    ):
        # Nor can they tell two, with this much else.
        case = replace(case, family=bm.Weibull if irregular else bm.GammaLifetime)
    x, g = rng.normal(size=60), np.resize(["a", "b"], 60)
    life = law.rvs(60, rng) * np.exp(0.3 * x * ("x" in case.formula))
    if "frailty" in case.structure:
        life *= np.resize(rng.lognormal(0, 0.4, 15), 60)
    if "threshold" in case.structure:
        life += law.ppf(0.1)
    if "mixture" in case.structure:
        life[::3] /= 10
    if "cure" in case.structure:
        life[rng.random(60) < 0.15] = 1e3 if life_test else np.inf
    if life_test:
        time, plan = case.plan().censor(life, rng)
        case = replace(case, counts=getattr(plan, "counts", None))
        frame = pd.DataFrame({"time": time})
    else:
        frame = pd.DataFrame(observe(case, life, rng) | {"x": x, "g": g})
        frame["weight"] = rng.integers(1, 4, 60)
        frame["entry"] = frame["time"] * rng.uniform(0, 0.5, 60) * (rng.random(60) < 0.5)
        frame["until"] = np.where(rng.random(60) < 0.6, 2 * frame["time"] + law.median(), np.inf)
        frame["id"] = np.arange(60)
    labels = ["p", "q", "?"] if "masked" in case.structure else ["p", "q"]
    frame["mode"] = rng.choice(labels, len(frame))
    frame["group"] = np.arange(len(frame)) % 15
    if case.truncation == "id" and case.kind in ("right", "interval", "koziol-green"):
        first = frame[frame["entry"] > 0].assign(time=frame["entry"], entry=0.0, seen=False)
        frame = pd.concat([frame, first.assign(upper=np.inf)], ignore_index=True)
    return replace(case, frame=frame)


def tolerance(case, res):
    moving_threshold = case.formula != "1" and res.limit is not None and res.limit._fit.threshold
    return SAME_IF_ROUGH if res.boundary == "edge" or moving_threshold else SAME


def assert_same_fit(case, res, other_case, shift=0.0):
    other = other_case.fit()
    assert_allclose(
        other.llf + shift, res.llf, 0, max(tolerance(case, res), tolerance(case, other))
    )
    if res.converged and other.converged:
        assert_allclose(other_case.ask(other), case.ask(res), rtol=2e-3, atol=1e-6)
        assert other.nobs == res.nobs


def check_unit_of_time(case, res):
    rows = res._problem.rows
    densities = rows.count[0] @ (rows.exact[0] | (case.kind == "koziol-green"))
    assert_same_fit(case, res, replace(case, unit=1024.0), densities * np.log(1024))


def check_row_order(case, res):
    assert_same_fit(case, res, replace(case, frame=case.frame.sample(frac=1, random_state=0)))


def check_weights_against_repeated_rows(case, res):
    if case.weights == "freq_weights":
        frame = case.frame.loc[case.frame.index.repeat(case.frame["weight"])]
        frame = frame.assign(id=3 * frame["id"] + frame.groupby(level=0).cumcount())
        assert_same_fit(case, res, replace(case, frame=frame, weights=""))
    if case.weights == "sampling_weights":
        frame = case.frame.assign(weight=case.frame["weight"] * 512)
        assert_same_fit(case, res, replace(case, frame=frame))


def check_nested_models(case, res):
    if {"threshold", "mixture"} & set(case.structure.split()):
        return  # A regular peak need not be above that of a smaller model.
    smaller = [replace(case, formula="1")] * (case.formula != "1")
    smaller += [replace(case, ancillary=False)] * case.ancillary
    for part in {"cure", "stress", "frailty"} & set(case.structure.split()):
        smaller.append(replace(case, structure=case.structure.replace(part, "")))
    # Where c varies, the scale must be free to follow each group to the Weibull limit.
    if case.family is bm.BurrXII and (not case.ancillary or case.formula == "g"):
        smaller += [replace(case, family=family) for family in (bm.Weibull, bm.LogLogistic)]
    if not case.ancillary:
        smaller += [replace(case, family=family) for family in WITHIN.get(case.family, ())]
    for each in smaller:
        assert each.fit().llf < res.llf + tolerance(case, res)


def check_monotone_curves(case, res):
    times = case.quantile(np.linspace(0.02, 0.98, 9))
    table = res.reliability(times, exog=NEW, method=None if res.converged else "wald")
    columns = ["estimate", "lower", "upper"] if res.converged else ["estimate"]
    assert (table[columns].diff().iloc[1:] <= 1e-9).all(axis=None)
    assert table["estimate"].between(0, 1).all()


def check_tables_against_the_distribution(case, res):
    law, shares = res.get_distribution(NEW), np.array([0.2, 0.4, 0.6])
    times = case.quantile(shares)
    found = res.reliability(times, exog=NEW, method="wald")["estimate"]
    assert_allclose(found, law.sf(times), atol=1e-2 if res.boundary == "edge" else 1e-6)
    if res.converged:
        assert_allclose(res.quantile(shares, exog=NEW, method="wald")["estimate"], law.ppf(shares))
        hazards = res.hazard(times, exog=NEW, method="wald")["estimate"]
        assert_allclose(hazards, law.pdf(times) / law.sf(times))


def check_save_and_load(case, res):
    again = pickle.loads(pickle.dumps(res))
    assert (again.llf, again.nobs, again.boundary) == (res.llf, res.nobs, res.boundary)
    columns = ["estimate", "std_err"] if res.converged else ["estimate"]
    assert_allclose(case.ask(again)[columns], case.ask(res)[columns], rtol=1e-5, atol=1e-12)


def check_its_own_rows_as_new_ones(case, res):
    if res.converged:
        assert res.evaluate(res.model)["llf"] == pytest.approx(res.llf, abs=1e-8)


def check_paired_rows(case, res):
    new, times = pd.DataFrame({"x": [0.3, -1], "g": ["b", "a"]}), case.quantile([0.2, 0.6])
    every, paired = (res.cdf(times, exog=new, paired=x, method="wald") for x in (False, True))
    assert_allclose(paired["estimate"], every["estimate"].iloc[[0, 3]], atol=1e-12)


def check_effects_against_contrasts(case, res):
    if not (res.converged and "g" in case.formula):
        return
    levels = {"exog": {"g": "b"}, "reference": {"g": "a"}, "average": True, "method": "wald"}
    at = case.quantile(0.4)
    effect = res.get_margeff("reliability", at, method="wald").table.loc[["g[T.b]"]]
    assert_allclose(effect, res.contrast("reliability", at, **levels), atol=1e-9)
    try:
        ratios = res.hazard_ratios(method="wald")["estimate"]
    except ValueError as error:
        assert "not proportional" in str(error)
        return
    if "g[T.b]" in ratios and "frailty" not in case.structure:
        hazards = res.hazard(at, exog={"x": 0, "g": ["a", "b"]}, method="wald")["estimate"]
        assert ratios["g[T.b]"] == pytest.approx(hazards.iloc[1] / hazards.iloc[0])


CHECKS = [value for name, value in list(globals().items()) if name.startswith("check_")]


def marks(seed):
    found = [pytest.mark.slow] * (seed >= QUICK)
    if seed == 1920:
        reason = "Under a cure, a threshold with covariates has many peaks. This ends 0.03 short."
        found.append(pytest.mark.xfail(reason=reason, raises=AssertionError))
    return found


@pytest.mark.parametrize("seed", [pytest.param(i, marks=marks(i)) for i in range(QUICK + SLOW)])
@pytest.mark.mostly_slow(3)
def test_a_step_of_the_walk(seed, request):
    walk(seed, request)


def wider_marks(step):
    found = [pytest.mark.slow] * (step not in WIDER_QUICK)
    if step in (27, 175, 419, 589):
        reason = "A mixture with covariates has many peaks, and the same data restated find others."
        found.append(pytest.mark.xfail(reason=reason))
    return found


@pytest.mark.parametrize("step", [pytest.param(i, marks=wider_marks(i)) for i in range(WIDER_SLOW)])
@pytest.mark.sampled(7)
def test_a_step_among_the_wider_models(step, request):
    walk(WIDER + step, request)


@pytest.mark.parametrize(
    "step",
    [pytest.param(i, marks=[pytest.mark.slow] * (i >= FRAIL_QUICK)) for i in range(FRAIL_SLOW)],
)
@pytest.mark.sampled(5)
def test_a_step_with_a_frailty(step, request):
    walk(FRAIL + step, request)


def walk(seed, request):
    if seed % 10:  # A calibration takes longer than all the checks together.
        request.getfixturevalue("large_sample")
    case = draw_case(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bm.BoundaryWarning)
        warnings.filterwarnings("ignore", "This answer rests on times that truncation hides")
        try:
            res = case.fit()
        except ValueError as error:
            assert isinstance(error, bm.InsufficientDataError) or "cannot go with" in str(error)
            return
        for check in CHECKS:
            check(case, res)
