"""The supremum of the likelihood at each edge of a family.

A limit is also held as a point of the family itself, so far out that the two laws agree to
rounding. Simulation and profiling then need no second code path.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Limit
from burrmodels.families.pareto import PARETO
from burrmodels.inference.newton import Chart, Status, maximise, objective_of
from burrmodels.inference.start import Moments
from burrmodels.likelihood import Likelihood
from burrmodels.parameters import Layout

#: The depth, in log units, at which a point of the family stands for its limit.
DEEP = 30.0

#: A limit this far below the best log-likelihood has no maximum near it worth a search.
MARGIN = 6.0

# A threshold is approached through these depths, each solved from the one before.
_STAGES = np.log(10.0) * np.array([1, 2, 3, 4, 5, 6, 8, 10, 12])


class Edge:
    """A limit that a layout can reach. Depth is the distance along `limit.step`."""

    def __init__(self, limit: Limit, layout: Layout):
        self.limit, self.outer = limit, layout
        self.layout = layout.with_family(limit.family)
        self.dropped = [name for name in limit.step if name not in self.layout.index]
        self.step = np.zeros(layout.size)
        for name, speed in limit.step.items():
            self.step[layout.index[name]] = speed

    def depth(self, theta: Array) -> Array:
        """Return how far each point of the family has gone toward this limit."""
        index, step = self.outer.index, self.limit.step
        return reduce(np.minimum, [theta[:, index[name]] / step[name] for name in self.dropped])

    def _shift(self, theta: Array, gap: Array | float = 0.0) -> Array | float:
        """Return the family's location less the limit's."""
        outer = self.outer
        if outer.constant is None:
            return 0.0
        total = sum(sign * outer.log(theta, name) for name, sign in self.limit.shift.items())
        total = total - self.limit.threshold * gap
        return total * np.exp(-outer.log(theta, "c")) * outer.constant

    def embed(self, limit_theta: Array, depth: float, gap: float = 0.0) -> Array:
        """Return the family's point at `depth`, with a threshold eased outward by `gap` in w."""
        theta = np.tile(depth * self.step, (len(limit_theta), 1))
        for name, position in self.layout.index.items():
            theta[:, self.outer.index[name]] += limit_theta[:, position]
        location = limit_theta[:, self.layout.location] + self._shift(theta, gap)
        theta[:, self.outer.location] = location
        return theta

    def project(self, theta: Array) -> Array:
        """Return the limit's parameters for points of the family near it."""
        flat = theta - self.depth(theta)[:, None] * self.step
        limit_theta = np.empty((len(theta), self.layout.size))
        for name, position in self.layout.index.items():
            limit_theta[:, position] = flat[:, self.outer.index[name]]
        limit_theta[:, self.layout.location] = theta[:, self.outer.location] - self._shift(theta)
        return limit_theta

    def runs(self) -> Array:
        """Return for each free parameter +1 or -1 if it runs off, else 0."""
        direction, outer = self.step.copy(), self.outer
        speed = sum(sign * self.limit.step.get(name, 0) for name, sign in self.limit.shift.items())
        if speed and outer.constant is not None:
            direction[outer.location] = speed * outer.constant
        return significant_signs(direction[None], outer, 1e-6)[0]


def significant_signs(direction: Array, layout: Layout, share: float) -> Array:
    """Return the sign of each public parameter's change, or 0 below `share` of the largest."""
    change = direction @ layout.transform.T / np.linalg.norm(layout.transform, axis=1)
    largest = np.abs(change).max(axis=1, keepdims=True, initial=0.0)
    return np.where(np.abs(change) > share * largest, np.sign(change), 0.0)


def edges_of(layout: Layout) -> list[Edge]:
    """Return the limits that the fixed parameters and the covariates leave within reach."""
    return [
        Edge(limit, layout)
        for limit in layout.family.limits
        if all(name in layout.index for name in limit.step)
        and (layout.constant is not None or not limit.shift)
    ]


@dataclass
class EdgeFit:
    """Per sample: the limit's parameters, the family's point that stands for it, the supremum.

    `sound` is false where the limit has no maximum of its own, or was left early as hopeless;
    `value` is then an estimate.
    """

    edge: Edge
    theta: Array
    stand_in: Array
    value: Array
    sound: Array

    def probes(self, lanes: Array, units: Array) -> list[Array]:
        """Return starting points inside the family, from near the limit to well clear of it."""
        if not self.edge.limit.threshold:
            return [self.edge.embed(self.theta[lanes], 2.0)]
        nearest = float(np.log(max(units.max(), 20.0)).round())
        return [self.edge.embed(self.theta[lanes], depth, 1.5) for depth in (1.5, nearest)]


def fit_edge(edge: Edge, likelihood: Likelihood, moments: Moments, best: Array) -> EdgeFit:
    """Maximise at one limit. Samples that cannot come near `best` may be left early."""
    if not edge.limit.threshold:
        objective = objective_of(likelihood.with_layout(edge.layout))
        found = maximise(objective, edge.layout, moments.start(edge.layout), floor=best)
        sound = found.status == Status.CONVERGED
        return EdgeFit(edge, found.theta, edge.embed(found.theta, DEEP), found.value, sound)
    simple = set(likelihood.terms) <= {"timed", "entry"} and likelihood.design is None
    if edge.limit.family is PARETO and simple and "phi" not in edge.layout.index:
        return _pareto(edge, likelihood)
    return _follow(edge, likelihood, moments, best)


@np.errstate(all="ignore")
def _pareto(edge: Edge, likelihood: Likelihood) -> EdgeFit:
    """With exact and right-censored rows, the threshold is the first failure."""
    layout, timed = edge.layout, likelihood.terms["timed"]
    first = np.where(timed.data[0] > 0, timed.times, np.inf).min(axis=1, keepdims=True)
    theta = np.zeros((len(first), layout.size))
    ties = 0.0
    if layout.constant is not None:
        theta[:, layout.location] = first - 1e-15 * (1.0 + np.abs(first))
    else:
        # A failure exactly at a fixed scale keeps half its density all the way to the limit.
        ties = (timed.data[0] * (timed.times == 0)).sum(axis=1)
    threshold = layout.locate(theta, None)
    exposure = -sum(
        (term.data[1] * np.maximum(term.times - threshold, 0.0)).sum(axis=1)
        for term in likelihood.terms.values()
    )
    exposure = exposure * (1.0 + layout.fixed.get("phi", 0.0))
    log_c = np.log(likelihood.densities / exposure)
    theta[:, layout.index["c"]] = np.where(np.isfinite(log_c), log_c, 0.0)
    # At the maximum the cumulative hazards add up to the number of failures.
    value = likelihood.with_layout(layout).counting_part(theta, None)[0] - likelihood.densities
    possible = np.isfinite(log_c) & (first >= threshold)[:, 0]
    value = np.where(possible, value - np.log(2.0) * ties, -np.inf)
    stand_in = edge.embed(theta, DEEP - 5.0, DEEP)
    return EdgeFit(edge, theta, stand_in, value, np.isfinite(log_c))


@np.errstate(all="ignore")
def _follow(edge: Edge, likelihood: Likelihood, moments: Moments, best: Array) -> EdgeFit:
    """Approach a threshold by stages. The family is its own smooth barrier for the support."""
    layout, limit, units = likelihood.layout, edge.limit, likelihood.rows.units
    held = tuple(layout.index[name] for name in edge.dropped)
    # Left free from the start, a further shape would pull the threshold away from the data.
    waiting = tuple(layout.index[name] for name in edge.layout.index if name not in ("c", "phi"))
    first = {name: float(np.exp(_STAGES[0] * limit.step[name])) for name in edge.dropped}
    theta = moments.start(layout, first)
    value, lanes = np.full(len(theta), -np.inf), np.arange(len(theta))
    sound, start = np.zeros(len(theta), bool), theta.copy()
    for depth, following in zip(_STAGES, [*_STAGES[1:], None], strict=True):
        early = waiting if depth < _STAGES[3] else ()
        objective = objective_of(likelihood, lanes)
        found = maximise(objective, layout, start, held=held + early, precision=1e-4)
        # Far out, rounding in c (log x - log scale) can spoil a stage; keep the one before.
        spoilt = (depth > _STAGES[5]) & (found.value < value[lanes] - 1e-3)
        theta[lanes[~spoilt]], value[lanes[~spoilt]] = found.theta[~spoilt], found.value[~spoilt]
        # Sharpening the threshold from here can gain at most about this much.
        reserve = 2.0 * units[lanes] * np.exp(-depth) * (1.0 + depth)
        alive = (value[lanes] + reserve + MARGIN > best[lanes]) | bool(early)
        sound[lanes] = alive
        go_on = alive & ~spoilt
        if following is None or not go_on.any():
            break
        lanes = lanes[go_on]
        chart = Chart(layout, found.theta[go_on], found.gradient[go_on], found.hessian[go_on])
        step = np.tile((following - depth) * edge.step, (len(lanes), 1))
        # Either a row rests on the threshold and keeps its w, or none does and the scale stays.
        loose = chart.theta + step
        if layout.constant is not None:
            step[:, layout.location] = limit.threshold * (following - depth) * layout.constant
        resting = chart.move(step)
        higher = likelihood.value(resting, lanes) > likelihood.value(loose, lanes)
        start = np.where(higher[:, None], resting, loose)
    # The path may have turned toward another limit, on which c stays finite.
    projected = edge.project(theta)
    sound &= likelihood.with_layout(edge.layout).value(projected) > value - 1e-3 - 1e-8 * units
    return EdgeFit(edge, projected, theta, value, sound)
