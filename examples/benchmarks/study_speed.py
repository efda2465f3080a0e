"""The speed and memory of monte_carlo, beside loops over the replications."""

import multiprocessing
from typing import Any

import numpy as np
from common import TRUTH, options, peak_megabytes, scipy_fit, timed

import burrmodels as bm

PRIORS = {"c": bm.Gamma(2, 1), "k": bm.Gamma(2, 1)}


def maximum_likelihood(quick: bool) -> None:
    replications, looped = (20, 1) if quick else (3000, 12)
    for plan in (bm.TypeII(100, 75), bm.Complete(100)):
        ratios, rates = [], []
        for seed in range(1 if quick else 3):
            seconds, study = timed(
                run, bm.BurrXII, TRUTH, None, {"A": plan}, None, replications, seed
            )
            loop = 0.0
            for replication in range(looped):
                rows = plan.expand(study.sample("A", replication).endog)
                rows = rows.loc[rows.index.repeat(rows["count"])]
                loop += timed(
                    scipy_fit, rows["lower"].to_numpy(), np.isfinite(rows["upper"].to_numpy())
                )[0]
            rates.append(seconds / replications)
            ratios.append(loop / looped / rates[-1])
        print(f"ML, {plan}: {1e6 * np.median(rates):.0f} µs each, {np.median(ratios):.0f}x SciPy")


def run(
    model: Any,
    params: Any,
    fixed: Any,
    plans: Any,
    estimators: Any,
    replications: int,
    seed: int = 1,
    **more: Any,
) -> Any:
    """Run a study as far as its table."""
    study = bm.monte_carlo(
        model, params, fixed, plans, estimators, replications=replications, seed=seed, **more
    )
    study.table  # noqa: B018
    return study


def plain_gibbs(
    x: np.ndarray, removals: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """One chain as it is usually written: k from its gamma conditional, c by a Metropolis step."""
    log_x, d = np.log(x), len(x)

    def log_conditional(c: float, k: float) -> float:
        terms = np.log1p(x**c)
        return (d + 1) * np.log(c) - c + c * log_x.sum() - np.sum((k * (1 + removals) + 1) * terms)

    c, draws = 1.5, np.empty((steps, 2))
    for step in range(steps):
        k = rng.gamma(2 + d, 1 / (1 + np.sum((1 + removals) * np.log1p(x**c))))
        trial = rng.normal(c, 0.5)
        if trial > 0 and np.log(rng.random()) < log_conditional(trial, k) - log_conditional(c, k):
            c = trial
        draws[step] = c, k
    return draws


def gibbs(quick: bool) -> None:
    replications, steps, looped = (4, 110, 1) if quick else (500, 11_000, 5)
    plan = bm.Progressive([2, 1, 2, 1, 1, 1, 2, 2, 1, 0, 2, 1, 2, 2, 3, 1, 2, 2, 1, 1])
    sampler = {
        "Gibbs": bm.Bayes(PRIORS, "gibbs", draws=steps // 11 * 10, burn=steps // 11, chains=1)
    }
    ratios, rates, rng = [], [], np.random.default_rng(1)
    for _ in range(1 if quick else 3):
        seconds, study = timed(
            run, bm.BurrXII, {"c": 1.5, "k": 1.2}, {"scale": 1}, {"A": plan}, sampler, replications
        )
        samples = [study.sample("A", i).endog for i in range(looped)]
        loop = np.mean(
            [timed(plain_gibbs, x, np.array(plan.removals), steps, rng)[0] for x in samples]
        )
        rates.append(seconds / replications)
        ratios.append(loop / rates[-1])
    print(f"Gibbs: {1e3 * np.median(rates):.1f} ms each, {np.median(ratios):.0f}x a NumPy loop")


def extended(plans: int, replications: int, steps: int, n_jobs: int = 1) -> tuple[float, float]:
    """Return the seconds and peak memory of a Gibbs study of the extended Burr XII."""
    plan = bm.ProgressiveHybrid("0^8, 2, 0^6, 8, 3, 0^3, 5, 0^8, 2", time=0.9)
    sampler = {
        "Gibbs": bm.Bayes(PRIORS, "gibbs", draws=steps // 11 * 10, burn=steps // 11, chains=1)
    }
    design = (
        bm.ExtendedBurrXII,
        {"c": 3, "k": 1.8},
        {"tilt": 0.5, "scale": 1},
        dict.fromkeys(range(plans), plan),
    )
    return timed(lambda: run(*design, sampler, replications, times=[0.4], n_jobs=n_jobs))[
        0
    ], peak_megabytes()


def cores(quick: bool) -> None:
    size, jobs = ((2, 2, 22), 1) if quick else ((4, 500, 1100), 2)
    extended(2, 2, 22, jobs)  # starts the workers
    one, two = (extended(*size, n_jobs)[0] for n_jobs in (1, jobs))
    print(f"Two cores: {one / two:.2f}x one")


def memory(quick: bool) -> None:
    for size in [(2, 22)] if quick else [(500, 11_000), (1000, 330), (10_000, 330)]:
        if quick:
            seconds, peak = extended(1, *size)
        else:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, peak = pool.apply(extended, (1, *size))
        print(f"{size[0]} replications of {size[1]} steps: {seconds:.1f} s, peak {peak:.0f} MB")


if __name__ == "__main__":
    parts = {"memory": memory, "ml": maximum_likelihood, "gibbs": gibbs, "cores": cores}
    args = options(__doc__, *parts)
    for name, part in parts.items():
        if args.only in (None, name):
            part(args.quick)
