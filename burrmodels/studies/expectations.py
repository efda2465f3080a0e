"""Expected information, failures and duration of a plan.

With Y the units at risk, the information is ∫ E[Y] s sᵀ dH, where s is the gradient of the log
hazard. Every term of E[Y] below is positive, so nothing cancels as the usual alternating sums do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaln

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring, Rule
from burrmodels.censoring.inspection import Inspection
from burrmodels.families.special import log_failed
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.truth import Truth
from burrmodels.quantities.law import CumulativeHazard, LogTimeHazard
from burrmodels.simulation.samples import simulate

#: The most units for which a removal scheme is integrated, not simulated.
MAX_SCHEME_UNITS = 2000

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)

# A simulation stops at this many rows, if it has not yet all the tests that the plan allows.
_ROWS = 4_000_000


class Expected(NamedTuple):
    """The information in `theta`, the failures and the duration; with a batch axis for schemes."""

    information: Array
    failures: Array
    duration: Array


def _contract(weights: Array, expected: Expected) -> Expected:
    return Expected(*(np.tensordot(weights, part, 1) for part in expected))


class Quadrature:
    """Nodes in log H that are split at the plan's time, with the law's part of each integrand."""

    @np.errstate(all="ignore")
    def __init__(self, truth: Truth, n: int, failures: int, time: float):
        layout, theta, units = truth
        self.n = n
        self.time = time
        clock = layout.lifetime(theta, units.exog)
        begin = -np.log(n) - 3.0
        end = np.log(np.log(n) + 8.0)
        # The m-th failure's place in log H is known to about 1 / sqrt(m), and panels follow suit.
        width = max(min(0.4, 2.0 / np.sqrt(failures)), 0.002)
        cut = clock.log_cumulative_hazard(time).item()
        left = min(begin, max(cut, -600.0)) - 32.0
        edges = [
            np.arange(left, begin, 1.0),
            np.arange(begin, end, width),
            np.arange(end, 16.0, 0.5),
        ]
        jumps = [clock.log_cumulative_hazard(change).item() for change in clock.changes]
        bounds = np.union1d(np.concatenate(edges), np.clip([cut, *jumps], left, 16.0))
        half = np.diff(bounds)[:, None] / 2
        self.log_hazard = (bounds[:-1, None] + half * (1 + _NODES)).ravel()
        self.hazard = np.exp(self.log_hazard)
        self.early = self.log_hazard < cut
        self.step = (half * _WEIGHTS).ravel() * self.hazard
        log_time = clock.log_time(self.log_hazard)[0]
        log_rate = clock.hazards(log_time[None])[0][0]
        reached = log_time < np.inf
        self.products = np.zeros((len(log_time), layout.size, layout.size))
        for components in layout.each_component if layout.labelled else [None]:
            rate = LogTimeHazard(
                log_time, units.exog, logged=True, components=components, scheduled=True
            )
            (own,), (score,) = rate.gradient(layout, theta)
            # Each component informs in proportion to its share of the hazard.
            score = score * np.exp((own - log_rate) / 2)[:, None]
            score = np.where((reached & (self.hazard < 800))[:, None], score, 0.0)
            self.products += score[:, :, None] * score[:, None, :]
        #: log dt at each node, and the time that passes before the first.
        self.log_dt = np.where(reached, np.log(self.step) + log_time - log_rate, -np.inf)
        self.origin = np.exp(clock.log_time(left)).item()
        #: With r units at risk, the time to the next failure has a mean only if r × this > 1.
        self.tail = np.asarray(clock.tail_index).item()

    def _integrate(self, at_risk: Array, log_running: Array) -> Expected:
        flow = at_risk * self.step
        duration = np.exp(log_running + self.log_dt).sum(axis=-1)
        return Expected(np.tensordot(flow, self.products, 1), flow.sum(axis=-1), duration)

    @np.errstate(all="ignore")
    def conventional(self, rule: Rule) -> Expected:
        """Without withdrawals, the failures so far are binomial."""
        n = self.n
        limit = np.where(self.early, rule.before, rule.after)
        alive = np.exp(-self.hazard)
        limit = np.minimum(limit, self.n + 1.0)
        at_risk = n * alive * stats.binom.sf(n - 1 - limit, n - 1, alive)
        need = n + 1 - limit
        # Far out the chance underflows, yet a heavy tail may still give its leading term weight.
        leading = _log_choose(n, need) - need * self.hazard
        log_running = np.log(stats.binom.sf(need - 1, n, alive))
        found = self._integrate(
            at_risk, np.where((log_running < -600) & (self.hazard > 40), leading, log_running)
        )
        last = rule.after if self.time < np.inf else rule.before
        endless = last > 0 and (n + 1 - last) * self.tail <= 1
        return found._replace(
            duration=np.array(np.inf) if endless else found.duration + self.origin
        )

    @np.errstate(all="ignore")
    def by_lifetimes(self) -> tuple[Expected, Expected]:
        """Return the integrals while exactly i of all n lifetimes have ended: before, and after."""
        ended = np.arange(self.n)[:, None]
        log_chance = _log_choose(self.n, ended) + ended * log_failed(self.log_hazard)
        log_chance = log_chance - (self.n - ended) * self.hazard
        before, after = (np.where(part, log_chance, -np.inf) for part in (self.early, ~self.early))
        early = self._integrate(np.exp(before), before)
        late = self._integrate(np.exp(after), after)
        early.duration[0] += self.origin
        unbounded = late if self.time < np.inf else early
        unbounded.duration[(self.n - ended[:, 0]) * self.tail <= 1] = np.inf
        return early, late


def _log_choose(n: int, k: Array) -> Array:
    return gammaln(n + 1.0) - gammaln(k + 1.0) - gammaln(n - k + 1.0)


@np.errstate(invalid="ignore")
def for_schemes(removals: Array, integrals: tuple[Expected, Expected], after: int) -> Expected:
    """Return the expectations of removal schemes (S, m) that run past the time to `after` failures.

    Let withdrawn units live on unseen. Given that i of all n lifetimes have ended, the chance of
    each number of failures follows from a recursion that does not involve the law.
    """
    (schemes, m) = removals.shape
    n = len(integrals[0].failures)
    at_risk = n - (np.cumsum(removals + 1.0, axis=1) - (removals + 1.0))
    chance = np.zeros((schemes, m))
    counted = np.column_stack([np.ones(m), np.arange(m) < after])
    chance[:, 0] = 1.0
    risk, running = np.empty((2, 2, schemes, n))
    for i in range(n):
        risk[..., i] = ((chance * at_risk) @ counted).T
        running[..., i] = (chance @ counted).T
        moving = chance * (at_risk / (n - i))
        chance = chance - moving
        chance[:, 1:] += moving[:, :-1]
    parts = [
        _contract(risk[i], part)._replace(
            duration=np.where(running[i] > 0, running[i] * part.duration, 0.0).sum(axis=1)
        )
        for i, part in enumerate(integrals)
    ]
    return Expected(*(a + b for a, b in zip(*parts, strict=True)))


@np.errstate(all="ignore")
def _inspected(truth: Truth, plan: Inspection) -> Expected:
    """The timed part is a Type-I test, and each count is binomial given the survivors."""
    ends = np.array([plan.exact_until, *plan.times])
    link, gradient = CumulativeHazard(ends, truth.units.exog, scheduled=True).gradient(
        truth.layout, truth.theta
    )
    hazard = np.exp(link[0])
    slopes = np.diff(hazard[:, None] * gradient[0], axis=0)
    weights = np.nan_to_num(plan.n * np.exp(-hazard[:-1]) / np.expm1(np.diff(hazard)), posinf=0.0)
    slopes = np.where(weights[:, None] > 0, slopes, 0.0)
    information = (slopes.T * weights) @ slopes
    if plan.exact_until:
        timed = Quadrature(truth, plan.n, 1, plan.exact_until)
        information += timed.conventional(Rule(None, np.inf, plan.exact_until, 0)).information
    return Expected(information, -plan.n * np.expm1(-hazard[-1]), ends[-1])


@np.errstate(all="ignore")
def _simulated(truth: Truth, plan: Censoring, rng: np.random.Generator) -> Expected:
    """Average the observed information at the truth over simulated tests."""
    layout, theta, units = truth
    at = layout.at(theta, layout.designs(units.exog))
    parts = []
    tests = 0
    cells = 0
    fewest = np.inf
    size = 10 if plan._times_drawn(at.lifetime) <= _ROWS else 1
    while tests < plan._planning_tests and cells < _ROWS:
        rows = simulate(layout, theta, plan, size, rng, units)
        hessian = Likelihood(layout, rows).derivatives(np.repeat(theta, size, axis=0))[2]
        times = np.where(rows.count > 0, np.where(rows.right, rows.lower, rows.upper), 0.0)
        ends = times.max(axis=1, keepdims=True)
        parts.append((-hessian.sum(axis=0), rows.failures.sum(), ends.sum()))
        fewest = min(fewest, (rows.count * (times == ends)).sum(axis=1).min())
        tests = tests + size
        cells = cells + rows.count.size
        size = int(np.clip(200_000 // rows.count.shape[1], 1, 10_000))
    found = Expected(*(np.sum(part, axis=0) / tests for part in zip(*parts, strict=True)))
    speed = 1.0 if layout.censor is None else layout.censor.speed(at.values)
    tails = speed * at.lifetime.tail_index
    tail = np.min(tails if units.until is None else np.where(units.until < np.inf, np.inf, tails))
    # An average is always finite, so the tail must say whether the mean is.
    return (
        found._replace(duration=np.array(np.inf))
        if fewest * tail <= 1 and not plan._bounded()
        else found
    )


def expected(truth: Truth, plan: Censoring, rng: np.random.Generator) -> tuple[Expected, str]:
    """Return a plan's expectations, and "quadrature" or "simulation" for how they were found."""
    if truth.layout.defective and not plan._bounded():
        # It can wait for ever, and is informed only by the tests that end.
        return _simulated(truth, plan, rng), "simulation"
    if isinstance(plan, Inspection) and not plan.removals:
        return _inspected(truth, plan), "quadrature"
    rule = plan._rule()
    if (
        rule is None
        or not truth.units.alike
        or (rule.removals is not None and plan._units > MAX_SCHEME_UNITS)
    ):
        return _simulated(truth, plan, rng), "simulation"
    watched = max([limit for limit in (rule.before, rule.after) if limit < np.inf] + [1])
    nodes = Quadrature(truth, plan._units, int(watched), rule.time)
    if rule.removals is None:
        return nodes.conventional(rule), "quadrature"
    found = for_schemes(np.array([rule.removals]), nodes.by_lifetimes(), rule.after)
    return Expected(*(part[0] for part in found)), "quadrature"
