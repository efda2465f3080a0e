"""Censoring objects: their rows, and their samplers against tests run unit by unit."""

import pickle

import numpy as np
import pytest
from scipy import stats

import burrmodels as bm

R = [2, 0, 1, 0, 0, 3]
LAW = {"c": 1.5, "scale": 1.0}


def run_unit_by_unit(plan, rng):
    """Return the failure times and (time, count) withdrawals, by following the plan's words."""
    kind, alive = type(plan), sorted(rng.weibull(1.5, plan.n))
    removals, time = list(getattr(plan, "removals", [])), getattr(plan, "time", np.inf)
    most = getattr(plan, "failures", len(removals))
    schedule = (
        list(zip(plan.times, [*removals, plan.n], strict=False))
        if kind is bm.ProgressiveTypeI
        else []
    )
    failures, left, now = [], [], 0.0

    def withdraw(count, when):
        count = min(count, len(alive))
        for _ in range(count):
            alive.pop(rng.integers(len(alive)))
        left.append((when, count))

    while alive:
        if schedule and schedule[0][0] < alive[0]:
            when, count = schedule.pop(0)
            withdraw(count, when)
            continue
        least = {bm.TypeI: 0, bm.HybridTypeI: 0, bm.ProgressiveHybrid: 0, bm.HybridTypeII: most}
        if alive[0] > time and len(failures) >= least.get(
            kind, getattr(plan, "min_failures", np.inf)
        ):
            withdraw(plan.n, max(time, now))
            break
        now = alive.pop(0)
        failures.append(now)
        if kind not in (bm.TypeI, bm.HybridTypeII, bm.ProgressiveTypeI) and len(failures) == most:
            withdraw(plan.n, now)
        elif (
            removals
            and kind is not bm.ProgressiveTypeI
            and not (kind is bm.AdaptiveProgressive and now > time)
        ):
            withdraw(removals[len(failures) - 1], now)
    return failures, left


def features(failures, left, time):
    """The number of failures, the first and last, the total time on test, and the stopping case."""
    end = max([*failures, *(when for when, count in left if count)])
    total = sum(failures) + sum(when * count for when, count in left)
    return (
        len(failures),
        min(failures, default=0),
        max(failures, default=0),
        round(total, 9),
        np.sign(end - time),
    )


@pytest.mark.parametrize(
    ("plan", "cases"),
    [
        (bm.TypeI(12, 0.8), 1),
        (bm.TypeII(12, 6), 1),
        (bm.Progressive(R), 1),
        (bm.ProgressiveHybrid(R, 0.9), 2),
        (bm.GeneralizedProgressiveHybrid(R, 0.75, 4), 3),
        (bm.AdaptiveProgressive([2, 1, 1, 1, 1, 0], 0.35), 1),
        (bm.HybridTypeI(12, 6, 0.75), 2),
        (bm.HybridTypeII(12, 6, 0.75), 2),
        (bm.ProgressiveTypeI(12, [0.3, 0.9], [3, 4]), 1),
        (bm.ProgressiveTypeI(12, [0.3, 0.9, 1.2], [3, 2]), 1),
    ],
    ids=str,
)
def test_samplers_agree_with_a_test_run_unit_by_unit(plan, cases):
    rng, time = np.random.default_rng(4), getattr(plan, "time", np.inf)
    runs = [run_unit_by_unit(plan, rng) for _ in range(3000)]
    for failures, left in runs[:100]:
        rows = plan.expand(failures).query("upper == inf").groupby("lower")["count"].sum()
        expected = {when: sum(c for t, c in left if t == when) for when, count in left if count}
        assert rows.to_dict() == expected
    slow = np.array([features(*run, time) for run in runs])
    rows = plan._sample(bm.Weibull([1.0], fixed=LAW)._layout.lifetime(np.empty((1, 0))), 6000, rng)
    assert (rows.units == plan.n).all()
    fast = np.array(
        [
            features(
                list(t[exact & (count > 0)]), list(zip(t[~exact], count[~exact], strict=True)), time
            )
            for t, exact, count in zip(rows.lower, rows.exact, rows.count, strict=True)
        ]
    )
    seen = [case for case in (-1, 0, 1) if (slow[:, -1] == case).sum() > 100]
    assert len(seen) >= cases
    for case in seen:
        a, b = slow[slow[:, -1] == case], fast[fast[:, -1] == case]
        assert len(a) / 3000 == pytest.approx(len(b) / 6000, abs=0.04)
        assert min(stats.ks_2samp(a[:, j], b[:, j], method="asymp").pvalue for j in range(4)) > 1e-3


def test_inspection_counts_are_multinomial():
    plan, rng = bm.Inspection(30, [0.8, 1.3], exact_until=0.4), np.random.default_rng(0)
    samples = [bm.Weibull.simulate(LAW, plan, seed=rng) for _ in range(600)]
    counts = np.array(
        [[len(x), *seen.counts, 30 - len(x) - sum(seen.counts)] for x, seen in samples]
    )
    law = stats.weibull_min(1.5)
    chances = np.diff(law.cdf([0, 0.4, 0.8, 1.3, np.inf]))
    assert stats.chisquare(counts.sum(axis=0), 600 * 30 * chances).pvalue > 0.01
    assert np.allclose(
        np.cov(counts.T), 30 * (np.diag(chances) - np.outer(chances, chances)), atol=1
    )
    assert (
        stats.kstest(
            law.cdf(np.concatenate([x for x, _ in samples])) / chances[0], "uniform"
        ).pvalue
        > 0.01
    )


def test_koziol_green_censors_independently_of_time():
    times, plan = bm.Weibull.simulate(LAW | {"phi": 0.5}, bm.KoziolGreen(n=6000), seed=1)
    assert plan.censored.mean() == pytest.approx(1 / 3, abs=0.02)
    for part in (plan.observed, plan.censored):
        assert stats.kstest(1.5 * times[part] ** 1.5, "expon").pvalue > 0.01


def test_every_unit_on_test_is_censored_when_it_stops():
    plan = bm.GeneralizedProgressiveHybrid([1, 0, 0, 2], time=0.1, min_failures=2)
    rows = plan.expand([0.5, 0.3]).to_numpy().tolist()
    assert rows == [[0.3, 0.3, 1], [0.3, np.inf, 1], [0.5, 0.5, 1], [0.5, np.inf, 4]]
    assert plan.observe([0.3, 0.5, 0.5, 0.9]).tolist() == [0.3, 0.5]
    assert bm.TypeI(5, 2).expand([]).to_numpy().tolist() == [[2, np.inf, 5]]


@pytest.mark.parametrize(
    "text", ["0^3, 2", "(0*3, 2)", " [0 ^ 3,2] ", "{0^{3}, 2}", "0,0,0,2", "0**3, 2.0"]
)
def test_shorthand(text):
    assert bm.Progressive(text) == bm.Progressive([0, 0, 0, 2], n=6)


@pytest.mark.parametrize(
    "plan",
    [
        bm.Complete(3),
        bm.KoziolGreen(n=4),
        bm.ProgressiveHybrid("2, 0^17", 1),
        bm.Inspection(9, [1, 2], [3, 4], 0.5),
    ],
    ids=str,
)
def test_plans_are_immutable_values(plan):
    assert eval(repr(plan), vars(bm)) == plan == pickle.loads(pickle.dumps(plan))
    assert hash(plan) == hash(eval(repr(plan), vars(bm))) and plan != bm.Complete(99)
    assert "<table" in plan._repr_html_()
    with pytest.raises(AttributeError, match="immutable"):
        plan.n = 5


def test_flags_are_copied_and_read_only():
    flags = np.array([True, False, True])
    censoring = bm.RightCensored(censored=flags)
    flags[0] = False
    assert censoring.observed.tolist() == [False, True, False]
    with pytest.raises(ValueError, match="read-only"):
        censoring.censored[0] = False


def test_seeds_repeat_and_leave_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    a, b = (
        bm.Weibull.simulate(LAW, bm.TypeII(9, 5), seed=s).endog
        for s in (7, np.random.default_rng(7))
    )
    bm.Weibull(a, censoring=bm.TypeII(9, 5)).fit_bayes(draws=2000, seed=1)
    assert (a == b).all() and (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_a_failure_at_the_very_time_of_a_rule_comes_first():
    assert bm.TypeI(3, 2).observe([1, 2, 3]).tolist() == [1, 2]
    assert bm.AdaptiveProgressive([1, 1], 0.5).expand([0.5, 1])["count"].tolist() == [1] * 4
    assert bm.Inspection(4, [2, 5]).tally([1, 2, 5, 9]).counts == (2, 1)
