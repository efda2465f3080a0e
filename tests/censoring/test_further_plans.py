"""The plans of the wider literature, each against a test run by hand and its paper's formula."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import burrmodels as bm
from burrmodels.likelihood.total import Likelihood
from burrmodels.simulation.samples import simulate
from burrmodels.studies.design import read_law

TRUTH = {"c": 1.5, "scale": 1.0}
LAW = stats.weibull_min(1.5)
R = [2, 0, 1, 0, 3]
TWO = {"exog": {"const": [1, 1], "second": [0, 1]}}
TWO_TRUTH = {"const": 0.0, "second": 0.5, "c": 1.5}


class Bench:
    """Groups of units on test. It logs (lower, upper, units, sample), as the rows will."""

    def __init__(self, rng, scales, size=1):
        self.rng, self.size, self.log, self.seen, self.now = rng, size, [], 0, 0.0
        self.alive = sorted((s * rng.weibull(1.5, size).min(), int(s > 1)) for s in scales)

    @property
    def next(self):
        return self.alive[0][0] if self.alive else np.inf

    def fail(self):
        self.now, sample = self.alive.pop(0)
        self.seen += 1
        self.log += [(self.now, self.now, 1, sample), (self.now, np.inf, self.size - 1, sample)]

    def withdraw(self, count):
        for _ in range(min(count, len(self.alive))):
            _, sample = self.alive.pop(self.rng.integers(len(self.alive)))
            self.log.append((self.now, np.inf, self.size, sample))

    def end(self, time=0.0):
        self.now = max(time, self.now)
        self.withdraw(len(self.alive))
        return self.log


def first_failure(rng):
    bench = Bench(rng, [1] * 11, size=3)
    for count in R:
        bench.fail()
        bench.withdraw(count)
    return bench.end()


def first_failure_by_time(rng):
    bench = Bench(rng, [1] * 10, size=2)
    for time, count in ((0.3, 2), (0.7, 10)):
        while bench.next <= time:
            bench.fail()
        bench.now = time
        bench.withdraw(count)
    return bench.end()


def doubly(rng):
    x = np.sort(rng.weibull(1.5, 12))
    return [(0, x[3], 3, 0), *((t, t, 1, 0) for t in x[3:8]), (x[7], np.inf, 4, 0)]


def unified(rng):
    bench = Bench(rng, [1] * 12)
    while bench.seen < 5 or bench.next <= 0.55 or (bench.seen < 6 and bench.next <= 0.75):
        bench.fail()
    return bench.end(0.55 if bench.seen >= 6 else 0.75)


def generalized(rng):
    bench = Bench(rng, [1] * 11)
    while bench.next <= 0.7 or (bench.seen < 5 and bench.next <= 1.0):
        bench.fail()
        bench.withdraw(R[bench.seen - 1] if bench.seen < 5 else 0)
    return bench.end(0.7 if bench.seen >= 5 else 1.0)


def improved(rng):
    bench = Bench(rng, [1] * 11)
    while bench.seen < 5 and bench.next <= 0.8:
        bench.fail()
        bench.withdraw(R[bench.seen - 1] if bench.now <= 0.25 else 0)
    return bench.end(0.8 if bench.seen < 5 else 0)


def binomial(rng):
    bench = Bench(rng, [1] * 12, size=2)
    for to_come in range(4, -1, -1):
        bench.fail()
        bench.withdraw(rng.binomial(len(bench.alive) - to_come, 0.3))
    return bench.end()


def inspected(rng, leaving=lambda number, alive: (3, 4, 0)[number]):
    bench = Bench(rng, [1] * 20)
    while bench.next <= 0.2:
        bench.fail()
    for number, (start, time) in enumerate([(0.2, 0.5), (0.5, 0.9), (0.9, 1.4)]):
        while bench.next <= time:
            bench.log.append((start, time, 1, bench.alive.pop(0)[1]))
        bench.now = time
        bench.withdraw(leaving(number, len(bench.alive)))
    return bench.end()


def joint(rng, size=1):
    bench = Bench(rng, [1] * 6 + [np.exp(0.5)] * 5, size)
    for count in R:
        bench.fail()
        bench.withdraw(count)
    return bench.end()


TIMES = [0.5, 0.9, 1.4]
PLANS = {
    "first-failure": (bm.Progressive(R, group_size=3), first_failure),
    "by-time": (bm.ProgressiveTypeI(10, [0.3, 0.7], [2], group_size=2), first_failure_by_time),
    "doubly": (bm.TypeII(12, 8, skip=3), doubly),
    "unified": (bm.UnifiedHybrid(12, 5, 6, 0.55, 0.75), unified),
    "generalized": (bm.GeneralizedProgressiveHybridTypeII(R, 0.7, 1.0), generalized),
    "improved": (bm.AdaptiveProgressive(R, 0.25, latest=0.8), improved),
    "binomial": (bm.BinomialRemovals(12, 5, 0.3, group_size=2), binomial),
    "counts": (bm.Inspection(20, TIMES, exact_until=0.2, removals=[3, 4]), inspected),
    "shares": (
        bm.Inspection(20, TIMES, exact_until=0.2, removals=[0.25, 0.5, 1]),
        lambda rng: inspected(rng, lambda number, alive: alive // (4, 2, 1)[number]),
    ),
    "joint": (bm.JointProgressive((6, 5), R), joint),
    "joint-groups": (bm.JointProgressive((6, 5), R, group_size=2), lambda rng: joint(rng, 2)),
}


def setting(name):
    return (TWO_TRUTH, TWO) if name.startswith("joint") else (TRUTH, {})


def features(lower, upper, count, sample):
    """Failures, the total time on test and the failures of the second sample, and the end."""
    failed = count * (upper < np.inf)
    end = np.where(count > 0, lower, 0).max(axis=-1)
    sums = (failed, count * lower, failed * sample, count * lower * sample)
    return np.round([*(each.sum(axis=-1) for each in sums), end], 9)


def assert_same_law(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        assert stats.ks_2samp(one, other, method="asymp").pvalue > 1e-3


def by_hand(name, count):
    rng = np.random.default_rng(1)
    return np.transpose([features(*np.transpose(PLANS[name][1](rng))) for _ in range(count)])


@pytest.mark.parametrize("name", PLANS)
def test_simulation_agrees_with_a_test_run_unit_by_unit(name):
    plan, (params, kwds) = PLANS[name][0], setting(name)
    layout, theta, units = read_law(bm.Weibull, params, None, plan, kwds)
    rows = simulate(layout, theta, plan, 20_000, np.random.default_rng(2), units)
    sample = rows.exog[:, 1] if kwds else 0
    assert (rows.units == plan.n * plan.group_size).all()
    assert_same_law(features(rows.lower, rows.upper, rows.count, sample), by_hand(name, 2500))


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.mostly_slow(4)
def test_censoring_a_complete_sample_has_that_law_too(name):
    plan, rng, found = PLANS[name][0], np.random.default_rng(3), []
    for _ in range(300):
        lifetimes = rng.weibull(1.5, plan.n * plan.group_size)
        if name.startswith("joint"):
            first, second = np.split(lifetimes, [6 * plan.group_size])
            lifetimes = first, np.exp(0.5) * second
        endog, seen = plan.censor(lifetimes, rng)
        rows = seen.expand(endog)
        sample = ~rows["is_first"].to_numpy() if "is_first" in rows else 0
        found.append(features(*rows.to_numpy(float).T[:3], sample))
    assert_same_law(np.transpose(found), by_hand(name, 1000))


def model_of(name, seed, family=bm.Weibull, **options):
    params, kwds = setting(name)
    endog, plan = bm.Weibull.simulate(params, PLANS[name][0], seed=seed, **kwds)
    exog = {"const": 1.0 + 0 * endog, "second": 1.0 - np.array(plan.is_first)} if kwds else None
    return family(endog, exog, censoring=plan, **options)


def llf(plan, x):
    return bm.Weibull(x, censoring=plan).loglike([1.5, 1.0])


X = np.array([0.1, 0.3, 0.45, 0.6, 0.65, 0.68])


def test_the_likelihoods_are_those_of_their_papers():
    f, s, r = LAW.logpdf(X), LAW.logsf(X), np.array(R)
    expected = {
        # Wu and Kuş (2009).
        (bm.Progressive(R, group_size=3), 5): f[:5].sum() + (3 * (r + 1) - 1) @ s[:5],
        (bm.TypeII(12, 8, skip=2), 6): 2 * LAW.logcdf(X[0]) + f.sum() + 4 * s[5],
        # Balakrishnan, Rasouli and Sanjari Farsipour (2008), in its four endings.
        (bm.UnifiedHybrid(9, 2, 4, 0.7, 1), 6): f.sum() + 3 * LAW.logsf(0.7),
        (bm.UnifiedHybrid(9, 2, 4, 0.2, 1), 4): f[:4].sum() + 5 * s[3],
        (bm.UnifiedHybrid(9, 2, 4, 0.2, 0.5), 3): f[:3].sum() + 6 * LAW.logsf(0.5),
        (bm.UnifiedHybrid(9, 2, 4, 0.1, 0.2), 2): f[:2].sum() + 7 * s[1],
        # Lee, Sun and Cho (2016), in its three.
        (bm.GeneralizedProgressiveHybridTypeII(R, 0.7, 1), 6): (
            f.sum() + r[:4] @ s[:4] + 2 * LAW.logsf(0.7)
        ),
        (bm.GeneralizedProgressiveHybridTypeII(R, 0.2, 1), 5): f[:5].sum() + r @ s[:5],
        (bm.GeneralizedProgressiveHybridTypeII(R, 0.2, 0.5), 3): (
            f[:3].sum() + r[:3] @ s[:3] + 5 * LAW.logsf(0.5)
        ),
        # Yan, Li and Yu (2021), likewise.
        (bm.AdaptiveProgressive(R, 0.7, latest=1), 5): f[:5].sum() + r @ s[:5],
        (bm.AdaptiveProgressive(R, 0.2, latest=1), 5): f[:5].sum() + 2 * s[0] + 4 * s[4],
        (bm.AdaptiveProgressive(R, 0.2, latest=0.5), 3): (
            f[:3].sum() + 2 * s[0] + 6 * LAW.logsf(0.5)
        ),
    }
    # Aggarwala (2001).
    counted = [5, 4, 1] @ np.log(np.diff(LAW.cdf([0, *TIMES]))) + [3, 4, 3] @ LAW.logsf(TIMES)
    for removals in ([3, 4], [3, 4, 3], [0.2, 0.5, 1], "3, 4"):
        expected[bm.Inspection(20, TIMES, [5, 4, 1], removals=removals), 0] = counted
    for (plan, failures), value in expected.items():
        assert llf(plan, X[:failures]) == pytest.approx(value, rel=1e-13), plan


def test_the_joint_likelihood_is_that_of_rasouli_and_balakrishnan():
    z, s, x = np.array([1, 0, 1, 1, 0]), np.array([1, 0, 1, 0, 1]), X[:5]
    plan = bm.JointProgressive((6, 5), R, is_first=z, from_first=s)
    other = stats.weibull_min(2.5, scale=np.exp(0.5))
    expected = z @ LAW.logpdf(x) + (1 - z) @ other.logpdf(x) + s @ LAW.logsf(x)
    expected += (R - s) @ other.logsf(x)
    exog = np.column_stack([z, 1 - z])
    model = bm.Weibull(x, exog, censoring=plan, ancillary={"c": exog})
    assert model.loglike([0, 0.5, np.log(1.5), np.log(2.5)]) == pytest.approx(expected, rel=1e-13)


def test_binomial_removals_have_the_law_of_tse_yang_and_yuen():
    plan, rng = bm.BinomialRemovals(12, 4, 0.3), np.random.default_rng(4)
    samples = [bm.Weibull.simulate(TRUTH, plan, seed=rng) for _ in range(400)]
    removals = np.array([seen.removals for _, seen in samples])
    for j in range(3):
        spare = (8 - removals[:, :j].sum(axis=1)).sum()
        assert stats.binomtest(removals[:, j].sum(), spare, 0.3).pvalue > 0.01
    x, seen = samples[0]
    assert llf(seen, x) == pytest.approx(LAW.logpdf(x).sum() + removals[0] @ LAW.logsf(x))


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.mostly_slow(3)
def test_each_serves_studies_planning_tables_and_files(name):
    plan, (params, kwds) = PLANS[name][0], setting(name)
    assert eval(repr(plan), vars(bm)) == plan == pickle.loads(pickle.dumps(plan))
    estimators = {"ML": bm.MLE(), "by hand": lambda model: model.fit().params}
    study = bm.monte_carlo(
        bm.Weibull,
        params,
        plans={0: plan},
        estimators=estimators,
        replications=6,
        seed=1,
        model_kwds=kwds,
    )
    each = study.estimates["estimate"].unstack("estimator").dropna()
    assert len(each) >= 8
    assert_allclose(each["by hand"], each["ML"], rtol=1e-5, atol=1e-6)

    res = pickle.loads(pickle.dumps(model_of(name, 2).fit()))
    row = res.quantile(0.5).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"]
    assert 0 < res.goodness_of_fit(replications=49, seed=1).pvalue <= 1
    assert res.nobs == plan.n * plan.group_size and type(res.model.censoring).__name__ in str(
        res.summary()
    )
    assert res.plot_probability().lines and res.model.censoring.plot(res.model.endog).lines


@pytest.mark.parametrize(
    "plan",
    [
        bm.Progressive("10, 0^58, 10", group_size=4),
        bm.ProgressiveHybrid("10, 0^58, 10", 0.5, group_size=4),
        bm.TypeII(100, 80, skip=20),
        bm.UnifiedHybrid(100, 50, 65, 0.9, 1.1),
        bm.GeneralizedProgressiveHybridTypeII("1^60, 20", 1.1, 1.3),
        bm.AdaptiveProgressive("1^70", 0.4, latest=0.9),
        bm.BinomialRemovals(120, 80, 0.1),
        bm.Inspection(200, TIMES, removals=[0.25, 0.5]),
        bm.JointProgressive((70, 60), "30, 0^78, 20"),
    ],
    ids=lambda plan: type(plan).__name__,
)
@pytest.mark.mostly_slow(9)
def test_the_precision_that_is_planned_is_that_of_the_estimates(plan):
    params, kwds = setting(type(plan).__name__.lower())
    planned = bm.plan_precision(bm.Weibull, params, plan, model_kwds=kwds)
    study = bm.monte_carlo(
        bm.Weibull,
        params,
        None,
        {0: plan},
        {"ML": bm.MLE(interval="transformed")},
        replications=2000,
        seed=1,
        model_kwds=kwds,
    )
    assert_allclose(np.sqrt(study.table["mse"]), planned.bse, rtol=0.1)
    assert study.table["coverage"].between(0.92, 0.97).all()


def test_first_failures_of_exponential_groups_have_their_closed_forms():
    found = bm.plan_precision(bm.Exponential, {"scale": 2}, bm.Progressive(R, group_size=3))
    assert found.bse["scale"] == pytest.approx(2 / np.sqrt(5))
    assert found.expected_duration == pytest.approx(2 / 3 * sum(1 / np.array([11, 8, 7, 5, 4])))


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("addition", ["cure", "cause", "stress"])
@pytest.mark.mostly_slow(4)
def test_each_goes_with_every_addition_or_refuses_it_by_name(name, addition):
    plan, (params, kwds) = PLANS[name][0], setting(name)
    if addition == "cure":
        params, kwds = params | {"cure": 0.1}, kwds | {"cure": True}
    elif addition == "stress":
        params, kwds = params | {"acceleration_2": 2}, kwds | {"stress": bm.StepStress([0.3])}
    else:
        params = {f"{cause}_{k}": value for cause in "ab" for k, value in params.items()}
        kwds = kwds | {"cause": ["a", "b"]}
    if addition == "cause" and name in ("doubly", "counts", "shares"):
        with pytest.raises(ValueError, match=f"cause cannot go with {type(plan).__name__}"):
            bm.Weibull.simulate(params, plan, **kwds)
        return
    layout, theta, units = read_law(bm.Weibull, params, None, plan, kwds)
    rows = simulate(layout, theta, plan, 4000, np.random.default_rng(5), units)
    scores = Likelihood(layout, rows).derivatives(theta.repeat(4000, axis=0))[1]
    # At the truth the score has mean 0, if the tests simulated are those that are read.
    assert (np.abs(scores.mean(axis=0)) < 4 * stats.sem(scores)).all()


RECORD = {"is_first": [1, 0, 1, 1, 0], "from_first": [1, 0, 1, 0, 1]}
JOINT = bm.JointProgressive((6, 5), R, **RECORD)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bm.Progressive(R, group_size=0), "group_size is 0"),
        (lambda: bm.Progressive(R, group_size=2).censor(np.ones(11)), "has 22 units"),
        (lambda: bm.TypeII(9, 4, skip=4), "skip is 4.*must be timed"),
        (lambda: bm.TypeII(9, 4, skip=1).expand(X[:4]), "times failures 2 to 4"),
        (lambda: bm.UnifiedHybrid(9, 5, 4, 1, 2), "min_failures is 5, above"),
        (lambda: bm.UnifiedHybrid(9, 2, 4, 2, 1), "earliest is 2, after latest"),
        (lambda: bm.UnifiedHybrid(9, 2, 4, 0.1, 1).expand(X[:1]), "never before failure 2"),
        (lambda: bm.UnifiedHybrid(9, 2, 4, 0.1, 1).expand(X), "row 4.*stops at failure 4, but"),
        (
            lambda: bm.GeneralizedProgressiveHybridTypeII(R, 0.1, 0.5).expand(X[:4]),
            "too late.*between times 0.1 and 0.5",
        ),
        (
            lambda: bm.GeneralizedProgressiveHybridTypeII([3, 1], 1, 2).expand(X[:5]),
            "removals of .* leave fewer units",
        ),
        (lambda: bm.AdaptiveProgressive(R, 2, latest=1), "latest is 1, before time"),
        (
            lambda: bm.AdaptiveProgressive(R, 0.2, latest=0.5).expand(X[:5]),
            "earlier of failure 5 and time 0.5",
        ),
        (lambda: bm.BinomialRemovals(9, 4, 1.5), "p is 1.5"),
        (lambda: bm.BinomialRemovals(9, 4, 0.5).expand(X[:4]), r"pass Progressive\(removals\)"),
        (lambda: bm.Inspection(9, TIMES, removals=[1]), "1 entries for 3 times"),
        (lambda: bm.Inspection(9, TIMES, removals=[0.5, 2]), "is no share"),
        (lambda: bm.Inspection(9, TIMES, [3, 3, 0], removals=[4, 0]).expand([]), "leave only 2"),
        (lambda: bm.Inspection(9, TIMES, [3, 1, 0], removals=[1, 1, 1]).expand([]), "the 3 surv"),
        (lambda: bm.Inspection(6, TIMES, removals=[1, 1]).tally(X), r"censor\(x, seed\)"),
        (lambda: bm.JointProgressive((6, 6), R), "two samples have 12 units"),
        (lambda: bm.JointProgressive([11], R), "units of the two samples"),
        (lambda: bm.JointProgressive((6, 5), R, is_first=[1] * 5), "from_first needs an entry"),
        (lambda: bm.JointProgressive((5, 6), R, **RECORD), "account for 6 units"),
        (
            lambda: bm.JointProgressive((6, 5), R, **RECORD | {"from_first": [1, 1, 0, 0, 1]}),
            "from_first is more than the removals: 1 in row 1",
        ),
        (lambda: bm.JointProgressive((6, 5), R).expand(X[:5]), "plan to simulate from"),
        (lambda: JOINT.expand(X[4::-1]), "Sort the failures"),
        (lambda: JOINT.censor(np.ones(11)), "must be a pair"),
        (lambda: bm.Weibull(X[:5], X[:5], censoring=JOINT), "alike within each sample"),
        (
            lambda: bm.Weibull.simulate({"x1": 0, "c": 1}, JOINT, exog=[1, 2, 3]),
            "one for each of the 2 samples",
        ),
    ],
)
def test_what_a_plan_could_not_have_produced_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("plan", "endings"),
    [
        (bm.TypeI(8, 2), ["time 2"]),
        (bm.TypeII(8, 5, skip=2), ["failure 5"]),
        (bm.GeneralizedProgressiveHybrid([2, 1, 0], 1, 2), ["failure 3", "time 1", "failure 2"]),
        (bm.UnifiedHybrid(9, 2, 4, 1, 2), ["time 1", "failure 4", "time 2", "failure 2"]),
    ],
    ids=str,
)
def test_a_diagram_has_a_line_for_each_ending(plan, endings):
    labels = [label.get_text() for label in plan.plot().get_yticklabels()]
    assert sorted(labels) == sorted(f"stops at {ending}" for ending in endings)


def test_a_diagram_of_data_shows_each_failure_and_withdrawal():
    ax = bm.ProgressiveHybrid(R, 0.55).plot(X[:3])
    (failures,) = (line for line in ax.lines if line.get_label() == "failure")
    assert_allclose(failures.get_xdata(), X[:3])
    assert [text.get_text() for text in ax.texts if text.get_text().isdigit()] == ["2", "1", "5"]
