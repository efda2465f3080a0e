"""Run a simulation study."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from burrmodels._types import Array, Seed
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import check_alpha, read_points, read_seed
from burrmodels.lifetimes.parts import parts_of
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.base import LifetimeModel
from burrmodels.parallel import in_parallel, read_jobs
from burrmodels.progress import progress_bar
from burrmodels.results.refits import read_replications
from burrmodels.sizes import MAX_ESTIMATES, MAX_STUDY_WORK, check_failure_count, check_size
from burrmodels.studies.block import Block
from burrmodels.studies.checkpoint import Checkpoint
from burrmodels.studies.design import Design, block_size, plain_kwds, read_law, split_priors
from burrmodels.studies.estimators import MLE, Bayes, Spacings
from burrmodels.studies.own_estimator import OwnEstimator
from burrmodels.studies.study import Study

_FUNCTIONS = "{'sigma': lambda params: 1 / params['c']}"


def _groups(estimators: dict[Any, Any]) -> list[list[Any]]:
    """Return the names of the estimators, gathered by the work that they share."""
    groups: list[list[Any]] = []
    for name, estimator in estimators.items():
        same = [group for group in groups if estimators[group[0]]._work() == estimator._work()]
        if same:
            same[0].append(name)
        else:
            groups.append([name])
    return groups


def _run_block(
    design: Design, estimators: dict[Any, Any], groups: list[list[Any]], plan: Any, first: int
) -> Array:
    """Return the values of one block by estimator, field, replication and quantity."""
    truth = design.law(plan)
    likelihood = Likelihood(truth.layout, design.draw(plan, first))
    quantities = design.quantities(truth)
    found: dict[Any, Array] = {}
    for names in groups:
        group = [estimators[name] for name in names]
        block = Block(
            likelihood,
            design.plans[plan],
            quantities,
            design.alpha,
            design.rng(plan, first, names[0]),
            partial(design.model_of, plan, truth, likelihood.rows),
            first,
        )
        found.update(zip(names, group[0]._run(group, block), strict=True))
    return np.stack([found[name] for name in estimators])


def _named(argument: str, given: Any, kinds: Any, example: str) -> dict[Any, Any]:
    if not (
        isinstance(given, Mapping) and given and all(isinstance(v, kinds) for v in given.values())
    ):
        raise ValueError(f"{argument} is {given!r}. Give a mapping from names, such as {example}.")
    return dict(given)


def _read_estimators(given: Any) -> dict[Any, Any]:
    example = "{'ML': MLE()}"
    named = _named("estimators", given, (MLE, Spacings, Bayes, Callable), example)
    for name, each in named.items():
        if each in (MLE, Spacings, Bayes):
            raise ValueError(f"estimators[{name!r}] is a class. Call it, as in {example}.")
    return {
        k: each if isinstance(each, MLE | Spacings | Bayes) else OwnEstimator(each)
        for k, each in named.items()
    }


def _check_sizes(design: Design, estimators: dict[Any, Any]) -> None:
    """Refuse a study whose sizes, each allowed alone, multiply to too much."""
    times = 0.0
    quantities = 0
    for name, plan in design.plans.items():
        layout, theta, units = design.law(name)
        drawn = plan._times_drawn(layout.lifetime(theta, units.exog))
        check_failure_count(drawn)
        times = times + drawn
        quantities = quantities + len(design.names(name))
    check_size(
        "replications × plans × estimators × quantities",
        design.replications * quantities * len(estimators),
        MAX_ESTIMATES,
        "Lower replications, give fewer times, or split the study.",
    )
    check_size(
        "replications × the failure times of all plans",
        design.replications * times,
        MAX_STUDY_WORK,
        "Lower replications, or simulate fewer units.",
    )
    for name, estimator in estimators.items():
        check_size(
            f"replications × plans × the draws or refits of estimators[{name!r}]",
            design.replications * len(design.plans) * estimator._effort(),
            MAX_STUDY_WORK,
            "Lower one of them.",
        )


def monte_carlo(
    model: type[LifetimeModel],
    params: Mapping[str, Any],
    fixed: Mapping[str, float] | None = None,
    plans: Mapping[Any, Censoring] | None = None,
    estimators: Mapping[Any, MLE | Spacings | Bayes | Callable[[Any], Any]] | None = None,
    times: Any = None,
    replications: int = 500,
    alpha: float = 0.05,
    seed: Seed = None,
    n_jobs: int | None = None,
    checkpoint: Any = None,
    progress: bool | None = None,
    *,
    model_kwds: Mapping[str, Any] | None = None,
    quantities: Mapping[str, Callable[[Any], float]] | None = None,
) -> Study:
    """Simulate many samples under each plan, and apply every estimator to each.

    Parameters
    ----------
    model : type
        A model's class, such as `BurrX`.
    params : mapping
        The true values of the free parameters. With a prior in place of a number, the truth is
        drawn anew for each replication, and `mse` is the Bayes risk.
    fixed : mapping, optional
        Parameters that are known, to the simulation and to the estimators.
    plans : mapping
        Plans by name.
    estimators : mapping, optional
        `MLE`, `Spacings`, `Bayes` or your own function, by name. The default is
        ``{"ML": MLE()}``. A function takes a sample's model. It returns a result, a mapping of the
        parameters (which has no intervals), or None if it has no estimate.
    times : array_like, optional
        Times at which reliability and hazard are estimated too.
    replications : int
        Samples for each plan. One that gives no estimate is counted, never drawn again.
    alpha : float
        One minus the level of the intervals.
    seed : int or Generator, optional
        The results depend on it alone, not on the workers or the backend.
    n_jobs : int, optional
        The number of workers: 1, or that of `joblib.parallel_config`. With ``backend="dask"``
        there, the blocks run on the Dask cluster.
    checkpoint : path-like, optional
        A file of finished blocks, from which the same call resumes.
    progress : bool, optional
        Whether to show a bar. By default, long runs do on a terminal or in a notebook.
    model_kwds : mapping, optional
        The keywords of `simulate` that describe the model, such as `exog` or `entry`.
        Reliability and hazard are as a result's tables give them at the mean covariates.
    quantities : mapping, optional
        Further things to estimate, by name. Each is a function from the Series of all
        parameters, fixed ones included, to a number.

    Returns
    -------
    Study

    Examples
    --------
    >>> from burrmodels import TypeII, Weibull, monte_carlo
    >>> study = monte_carlo(Weibull, {"c": 2, "scale": 1}, plans={"A": TypeII(50, 30)}, seed=1)
    >>> study.table["true"]
    plan  estimator  quantity
    A     ML         c           2.0
                     scale       1.0
    Name: true, dtype: float64
    """
    plans = _named("plans", plans, Censoring, "{'A': TypeII(50, 30)}")
    estimators = {"ML": MLE()} if estimators is None else estimators
    chosen = _read_estimators(estimators)
    functions = {} if quantities is None else _named("quantities", quantities, Callable, _FUNCTIONS)
    params, priors = split_priors(params)
    # The plan with the most parameters says which names are valid.
    richest = max(plans.values(), key=lambda plan: len(parts_of(plan)))
    layout = read_law(model, params, fixed, richest, model_kwds).layout
    points = read_points("times", [] if times is None else times)
    points.refuse(np.isinf(points.values), "is infinite", "Give finite times.")
    design = Design(
        model,
        {k: v for k, v in layout.check("params", params).items() if k in layout.names},
        layout.fixed,
        plans,
        list(dict.fromkeys(points.values.tolist())),
        read_replications(replications),
        check_alpha(alpha),
        int(read_seed(seed).integers(2**63)),
        {name: block_size(plan) for name, plan in plans.items()},
        plain_kwds(model_kwds),
        priors,
        functions,
    )
    for name in plans:
        if len(set(design.names(name))) < len(design.names(name)):
            raise ValueError("quantities has a name that the table already has. Rename it.")
        for estimator in chosen.values():
            estimator._check(design.law(name))
    _check_sizes(design, chosen)
    store = Checkpoint(checkpoint, design, chosen, seeded=seed is not None)
    design = store.design
    groups = _groups(chosen)
    truths = {name: design.true_values(name) for name in plans}
    todo = [block for block in design.blocks() if block not in store.blocks]
    tasks = [(design, chosen, groups, *block) for block in todo]
    with progress_bar(len(plans) * design.replications, "replications", progress) as tick:
        tick(sum(values.shape[2] for values in store.blocks.values()))
        try:
            for block, values in zip(
                todo, in_parallel(_run_block, tasks, read_jobs(n_jobs)), strict=True
            ):
                store.add(block, values)
                tick(values.shape[2])
        finally:
            store.save()
    joined = {
        name: np.concatenate(
            [store.blocks[block] for block in design.blocks() if block[0] == name], axis=2
        )
        for name in plans
    }
    return Study(design, list(chosen), joined, truths)
