"""The EM algorithm, for every family and plan."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.newton import Evaluation, maximise
from burrmodels.maximum.unseen import complete, unseen
from burrmodels.parameters.layout import Layout

MAXITER = 500


def em_step(layout: Layout, rows: Rows, theta: Array) -> Array:
    """Take the expectation over the censored lifetimes at `theta`, and maximise it."""
    # Each censored row gives up the chance of its interval for the expected log density.
    hidden, plain, parts = unseen(rows), layout.with_parts(), [(1.0, Likelihood(layout, rows))]
    if hidden.count.size:
        completed = complete(plain, theta, hidden)
        parts += [(-1.0, Likelihood(plain, hidden)), (1.0, Likelihood(plain, completed))]

    def expected(points: Array, lanes: Array) -> Evaluation:
        pieces = [[sign * x for x in part.derivatives(points, lanes)] for sign, part in parts]
        return Evaluation(points, *(np.sum(piece, axis=0) for piece in zip(*pieces, strict=True)))

    return maximise(expected, layout, theta, maxiter=25, precision=1e-6).theta


@np.errstate(all="ignore")
def expectation_maximisation(
    likelihood: Likelihood, start: Array, lanes: Array, maxiter: int = MAXITER
) -> tuple[Array, Array, Array]:
    """Iterate from `start` for the samples `lanes`.

    Plain EM crawls when much is missing, so every two steps are extrapolated (Varadhan and
    Roland's SQUAREM). An extrapolation is kept only if it beats the plain steps.

    Returns
    -------
    theta, iterations, history
        `history[i]` holds the log-likelihoods after iteration i, and NaN once a sample is done.
    """
    layout = likelihood.layout
    theta, iterations = start.copy(), np.zeros(len(start), int)
    history, active = [likelihood.value(theta, lanes)], np.arange(len(start))
    while len(active) and len(history) <= maxiter:
        samples, here, before = lanes[active], theta[active], history[-1][active]
        rows = likelihood.rows.take(samples)
        once = em_step(layout, rows, here)
        best = em_step(layout, rows, once)
        value = likelihood.value(best, samples)
        slack = 1e-14 * (np.abs(value) + rows.units)
        step, bend = once - here, best - 2.0 * once + here
        length = np.linalg.norm(step, axis=1)
        stretch = np.clip(np.nan_to_num(length / np.linalg.norm(bend, axis=1)), 1.0, 1e6)
        moving = length * stretch > 1e-9
        trying = np.flatnonzero(moving & (stretch > 1.01))
        while len(trying):
            factor = stretch[trying, None]
            leap = here[trying] + 2.0 * factor * step[trying] + factor**2 * bend[trying]
            leap = em_step(layout, rows.take(trying), leap)
            reached = likelihood.value(leap, samples[trying])
            better = reached >= value[trying] - slack[trying]
            best[trying[better]], value[trying[better]] = leap[better], reached[better]
            stretch[trying] /= 3.0
            trying = trying[~better & (stretch[trying] > 1.5)]
        rose = value >= before - 2.0 * slack
        theta[active[rose]] = best[rose]
        iterations[active] += 1
        history.append(np.full(len(theta), np.nan))
        history[-1][active] = np.where(rose, value, before)
        active = active[rose & moving]
    return theta, iterations, np.array(history)
