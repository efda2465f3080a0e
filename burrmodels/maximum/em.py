"""The EM algorithm, for every family and plan."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.objective import Objective
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.climb import climb
from burrmodels.maximum.unseen import complete, unseen
from burrmodels.parameters.layout import Layout

MAXITER = 500

# The M-step starts near its maximum, and needs few of Newton's iterations.
_M_STEP_ITERATIONS = 25
# An extrapolation is at most this many steps long. One of less than the second is not worth trying,
# and one that fails is cut to a third until it is below the last.
_LONGEST_LEAP = 1e6
_SHORTEST_LEAP = 1.01
_SHORTEST_RETRY = 1.5
# The iteration has converged when even its extrapolated step is shorter than this.
_STILL = 1e-9


class _Expected(Objective):
    """The E-step: each censored row gives up its interval for its expected log density."""

    def __init__(self, layout: Layout, rows: Rows, theta: Array):
        self.layout = layout
        self._terms = [(1.0, Likelihood(layout, rows))]
        hidden = unseen(rows)
        if hidden.count.size:
            plain = layout.with_parts()
            self._terms.append((-1.0, Likelihood(plain, hidden)))
            self._terms.append((1.0, Likelihood(plain, complete(plain, theta, hidden))))

    def value(self, theta: Array, samples: Array | None = None) -> Array:
        return np.sum([sign * term.value(theta, samples) for sign, term in self._terms], axis=0)

    def derivatives(self, theta: Array, samples: Array | None = None) -> tuple[Array, Array, Array]:
        each = [[sign * x for x in term.derivatives(theta, samples)] for sign, term in self._terms]
        value, gradient, hessian = (np.sum(parts, axis=0) for parts in zip(*each, strict=True))
        return value, gradient, hessian


def em_step(layout: Layout, rows: Rows, theta: Array) -> Array:
    """Take the expectation over the censored lifetimes at `theta` (B, p), and maximise it."""
    return climb(_Expected(layout, rows, theta), theta, maxiter=_M_STEP_ITERATIONS).theta


@np.errstate(all="ignore")
def expectation_maximisation(
    likelihood: Likelihood, start: Array, samples: Array, maxiter: int = MAXITER
) -> tuple[Array, Array, Array]:
    """Iterate from `start` for the samples `samples`.

    Plain EM crawls when much is missing, so every two steps are extrapolated (Varadhan and
    Roland's SQUAREM). An extrapolation is kept only if it beats the plain steps.

    Returns
    -------
    theta, iterations, history
        `history[i]` holds the log-likelihoods after iteration i, and NaN once a sample is done.
    """
    layout = likelihood.layout
    theta = start.copy()
    iterations = np.zeros(len(start), int)
    history = [likelihood.value(theta, samples)]
    active = np.arange(len(start))
    while len(active) and len(history) <= maxiter:
        own = samples[active]
        here = theta[active]
        before = history[-1][active]
        rows = likelihood.rows.take(own)
        once = em_step(layout, rows, here)
        best = em_step(layout, rows, once)
        value = likelihood.value(best, own)
        slack = 1e-14 * (np.abs(value) + rows.units)
        step = once - here
        bend = best - 2.0 * once + here
        length = np.linalg.norm(step, axis=1)
        stretch = np.clip(np.nan_to_num(length / np.linalg.norm(bend, axis=1)), 1.0, _LONGEST_LEAP)
        moving = length * stretch > _STILL
        trying = np.flatnonzero(moving & (stretch > _SHORTEST_LEAP))
        while len(trying):
            factor = stretch[trying, None]
            leap = here[trying] + 2.0 * factor * step[trying] + factor**2 * bend[trying]
            leap = em_step(layout, rows.take(trying), leap)
            reached = likelihood.value(leap, own[trying])
            better = reached >= value[trying] - slack[trying]
            best[trying[better]] = leap[better]
            value[trying[better]] = reached[better]
            stretch[trying] /= 3.0
            trying = trying[~better & (stretch[trying] > _SHORTEST_RETRY)]
        rose = value >= before - 2.0 * slack
        theta[active[rose]] = best[rose]
        iterations[active] += 1
        history.append(np.full(len(theta), np.nan))
        history[-1][active] = np.where(rose, value, before)
        active = active[rose & moving]
    return theta, iterations, np.array(history)
