"""Cure, causes and step stress on hard data and in simulation. Most of these are long runs."""

import collections
import warnings

import independent_parts as other
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import burrmodels as bm


def battery_case(kind, seed):
    """Return a small model, and the supremum by the separate search."""
    rng, burr = np.random.default_rng([13, seed]), seed % 2 == 0
    n, c, k = int(rng.integers(20, 80)), *np.exp(rng.uniform(*np.log([[0.7, 0.3], [6, 5]])))
    strength = {"cure": rng.uniform(0, 0.6), "stress": np.exp(rng.uniform(-0.5, 3))}
    strength = strength.get(kind, np.exp(rng.uniform(0, 1) / c))
    life, cause = other.unit_by_unit(kind, c, k if burr else None, n, rng, strength)
    limit = np.quantile(life[life < np.inf], rng.uniform(0.75, 1)) * rng.uniform(0.8, 2, n)
    time, observed = np.minimum(life, limit), life <= limit
    names, family = ["a", "m"] + ["k"] * burr, bm.BurrXII if burr else bm.Weibull
    if kind == "cure":
        given, search = {"cure": True}, (other.cure_loglike, [*names, "cure"], time, observed)
    elif kind == "stress":
        given = {"stress": bm.StepStress(0.8)}
        search = other.step_loglike, [*names, "speed"], time, observed, 0.8
    else:
        names, given = [name + j for name in names for j in "12"], {}
        if seed // 2 % 3 == 1:
            names, given = ["c", *names[2:]], {"shared": ["c"]}
        if seed // 2 % 3 == 2:
            cause, given = np.where(rng.random(n) < 0.2, "?", cause), {"masked": "?"}
        given["cause"], search = cause, (other.causes_loglike, names, time, observed, cause)
    model = family(time, censoring=bm.RightCensored(observed=observed), **given)
    return model, other.supremum(*search)


def outcome(kind, seed):
    model, best = battery_case(kind, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            llf = model.fit().llf
        except bm.InsufficientDataError:
            return "refused"
    return ("reached" if llf > best - 1e-5 else "short") + (", warned" if caught else "")


@pytest.mark.parametrize("kind", ["cure", "cause", "stress"])
@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(200), marks=pytest.mark.slow)], ids=len
)
def test_the_battery_of_parts_reaches_the_supremum_or_warns(kind, seeds):
    found = collections.defaultdict(list)
    for seed in seeds:
        found[outcome(kind, seed)].append(seed)
    print(kind, {key: len(own) if key.startswith("reached") else own for key, own in found.items()})
    assert "short" not in found


def test_masked_failures_can_set_a_causes_threshold():
    model, best = battery_case("cause", 52)
    with pytest.warns(bm.BoundaryWarning, match="cause 'A' tends to the pareto"):
        res = model.fit()
    assert res.llf > best and res.params[["A_c", "A_k"]].tolist() == [np.inf, 0]
    assert res.params["A_scale"] == pytest.approx(model.endog[model.cause.isin(["A", "?"])].min())


MODELS = {
    "cure": ({"cure": True}, {"c": 1.5, "scale": 1, "cure": 0.4}, bm.TypeI(102, 2.5)),
    "cause": (
        {"cause": ["A", "B"]},
        {"A_c": 1.0, "A_scale": 1.5, "B_c": 3.0, "B_scale": 1.2},
        bm.TypeII(75, 60),
    ),
    "stress": (
        {"stress": bm.StepStress(0.6)},
        {"c": 1.5, "scale": 1, "acceleration_2": 4},
        bm.TypeII(70, 60),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_profile_intervals_of_parts_cover_at_sixty_failures(kind):
    given, params, plan = MODELS[kind]
    estimators = {"profile": bm.MLE(interval="profile")}
    study = bm.monte_carlo(
        bm.Weibull, params, None, {kind: plan}, estimators, [0.8], 3000, seed=1, model_kwds=given
    )
    each = study.estimates.join(study.table["true"])
    misses = {"above": each["lower"] > each["true"], "below": each["upper"] < each["true"]}
    print((100 * pd.DataFrame(misses).groupby(["plan", "quantity"], sort=False).mean()).round(1))
    assert study.table["coverage"].between(0.93, 0.97).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", MODELS)
def test_emcee_is_calibrated_on_parts(kind, full):
    """Drawn from the prior, the truth has a uniform rank among the posterior's draws."""
    given, params, _ = MODELS[kind]
    priors = {name: stats.lognorm(0.5, scale=value) for name, value in params.items()}
    priors |= {"cure": stats.beta(2, 3)} if kind == "cure" else {}
    rng, ranks = np.random.default_rng(3), []
    for _ in range(2000 if full else 100):
        truth = {name: prior.rvs(random_state=rng) for name, prior in priors.items()}
        endog, plan, *cause = bm.Weibull.simulate(truth, bm.TypeI(30, 1.5), seed=rng, **given)
        model = bm.Weibull(endog, censoring=plan, **given | {"cause": cause[0]} if cause else given)
        draws = model.fit_bayes(priors, draws=2000, seed=rng).draws
        ranks.append((draws < pd.Series(truth)).mean())
    pvalues = pd.DataFrame(ranks).apply(lambda own: stats.kstest(own, "uniform").pvalue)
    print(kind, pvalues.round(3).to_dict())
    assert (pvalues > 0.005).all()
