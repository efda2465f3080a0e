"""A posterior's pointwise likelihood and predictions, and their form in ArviZ."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.problem.problem import Problem
from burrmodels.simulation.replicate import Rerun, whole_counts
from burrmodels.sizes import check_size

# Draws times rows evaluated at once.
_BLOCK = 2_000_000
# ArviZ holds a number for every draw and unit. So many take 1.6 GB.
_MOST_VALUES = 200_000_000


def import_arviz() -> Any:
    """Return the module, or say how to get it."""
    try:
        import arviz
    except ImportError:
        raise ImportError("This needs ArviZ. Install it with: pip install arviz") from None
    return arviz


def loglikes_by_unit(problem: Problem, theta: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the log-likelihoods (draws, m) of some units in turn, and how many each stands for.

    Units that share a frailty are not independent, so their group then counts as one.
    """
    live = np.flatnonzero(problem.rows.count[0])
    rows = problem.rows.select(live)
    sampling = problem.data.sampling.select(live).independent
    width = max(1, _BLOCK // len(theta))
    for positions in np.split(sampling.order, sampling.starts[width::width]):
        units = sampling.select(positions)
        each = Likelihood(problem.layout, rows.select(positions)).pointwise(theta)
        yield units.total(each / units.copies), units.copies[units.first]


def _check_room(problem: Problem, draws: int) -> None:
    size = draws * problem.data.sampling.independent.units
    check_size("draws × units", size, _MOST_VALUES, "Fit with fewer draws, or use waic.")


def log_likelihoods(problem: Problem, theta: Array) -> Array:
    """Return each unit's log-likelihood at each draw, shape (units, draws)."""
    _check_room(problem, len(theta))
    parts = loglikes_by_unit(problem, theta)
    return np.vstack([each.T.repeat(whole_counts(copies), axis=0) for each, copies in parts])


def last_seen(problem: Problem, rows: Rows) -> Array:
    """Return when each unit failed or was last seen, (units, B). A life test's are sorted."""
    times = np.where(rows.right, rows.lower, rows.upper)
    each = times.ravel().repeat(whole_counts(rows.count).ravel()).reshape(rows.batch, -1)
    return (np.sort(each) if isinstance(problem.data.censoring, LifeTest) else each).T


def predictions(problem: Problem, theta: Array) -> Array:
    """Return `last_seen` of a new sample from each draw, under the data's own censoring."""
    if problem.data.ids is not None:
        raise ValueError("predictive cannot go with id. Use plot_reliability to check the fit.")
    _check_room(problem, len(theta))
    rerun = Rerun(problem.layout, problem.rows, problem.data.censoring, one_by_one=True)
    # The seed is fixed, so that the same call gives the same answer.
    rng = np.random.default_rng(0)
    blocks = np.array_split(theta, min(len(theta), 1 + int(len(theta) * rerun.width // _BLOCK)))
    return np.hstack([last_seen(problem, rerun.draw(each, len(each), rng)) for each in blocks])


def arviz_name(name: str, taken: Any) -> str:
    """Return a name that ArviZ accepts, and that is not `taken`."""
    name = name.replace("/", "÷")
    while name in ("chain", "draw", *taken):
        name += "_"
    return name
