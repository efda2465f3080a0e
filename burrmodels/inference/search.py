"""Find the highest point of the likelihood, inside the family or at its edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import InsufficientDataError
from burrmodels.inference.limits import MARGIN, Edge, EdgeFit, edges_of, fit_edge
from burrmodels.inference.newton import MAXITER, Optimum, Status, maximise, objective_of
from burrmodels.inference.start import Moments
from burrmodels.likelihood import Likelihood

# Past this depth an ascent is taken to be heading for a limit, which is cheaper to fit directly.
_HANDOVER = 8.0

# The fewest rows in a thinned copy of a large sample.
_THINNED = 5000


@dataclass
class Supremum:
    """The best point for each sample. `edge` indexes `edges`, and is -1 inside the family."""

    best: Optimum
    edge: Array
    edges: list[EdgeFit]
    start: Array


def too_thin(likelihood: Likelihood) -> list[tuple[Array, str]]:
    """Return the reasons why a sample may have no estimate, each with the samples it fits."""
    rows, layout = likelihood.rows, likelihood.layout
    needed = layout.size - ("phi" in layout.index)
    if not layout.size:
        return []
    if rows.exog is None and _plainly_enough(rows, needed):
        return []
    live = rows.count > 0
    reasons = [(rows.failures == 0, "there are no failures")]
    if rows.exog is None:
        # A law that shrinks to a point then explains every row ever better.
        latest = np.where(live, rows.lower, 0.0).max(axis=1, initial=0.0)
        earliest = np.where(live, rows.upper, np.inf).min(axis=1, initial=np.inf)
        if "c" in layout.index and layout.constant is not None:
            spike = "one single failure time agrees with every row, so there is no spread to fit"
            reasons.append(((latest <= earliest) & (rows.failures > 0), spike))
        few = f"there are too few distinct times for {needed} free parameters"
        reasons.insert(1, (_distinct_times(likelihood, needed) < needed, few))
    else:
        few = f"there are too few distinct rows for {needed} free parameters"
        reasons.append((_distinct_rows(likelihood, needed) < needed, few))
    return reasons


def require_estimate(likelihood: Likelihood, status: Array) -> None:
    """Raise, with the reason, if a single sample has no finite supremum."""
    if status[0] == Status.THIN:
        reasons = [reason for applies, reason in too_thin(likelihood) if applies[0]]
        reason = reasons[0] if reasons else "the likelihood grows without bound as c does"
        raise InsufficientDataError(
            f"No maximum-likelihood estimate exists: {reason}. Hold parameters at known values "
            "with `fixed`, choose a family with fewer, or use fit_bayes with proper priors."
        )


def _plainly_enough(rows: Rows, needed: int) -> bool:
    """Say whether one sample's first rows already hold enough distinct failure times."""
    if rows.batch > 1:
        return False
    head = np.s_[0, : 8 * needed]
    return len(set(rows.lower[head][rows.exact[head] & (rows.count[head] > 0)].tolist())) > max(
        needed, 1
    )


def _distinct_times(likelihood: Likelihood, enough: int) -> Array:
    """Count each sample's distinct times, up to `enough`."""
    rows = likelihood.rows
    for columns in (slice(4 * enough), slice(None)):
        ends = np.hstack([rows.lower[:, columns], rows.upper[:, columns]])
        live = np.tile(rows.count[:, columns] > 0, 2) & (ends < np.inf)
        ends = np.sort(np.where(live, ends, 0.0), axis=1)
        found = (ends[:, 1:] > ends[:, :-1]).sum(axis=1) + (ends[:, :1] > 0).sum(axis=1)
        if (found >= enough).all():
            break
    return found


def _distinct_rows(likelihood: Likelihood, enough: int) -> Array:
    """Count the distinct pairs of a time and covariates, up to `enough`."""
    rows = likelihood.rows
    assert rows.exog is not None
    found = np.zeros(rows.batch, int)
    for sample in range(rows.batch):
        seen: set[tuple[float, bytes]] = set()
        for row in np.flatnonzero(rows.count[sample]):
            ends = rows.lower[sample, row], rows.upper[sample, row]
            seen.update((end, rows.exog[row].tobytes()) for end in ends if 0 < end < np.inf)
            if len(seen) >= enough:
                break
        found[sample] = len(seen)
    return found


def search(likelihood: Likelihood, start: Array | None = None, maxiter: int = MAXITER) -> Supremum:
    """Climb from the moment estimates, fit each limit, and search wherever a rival may lie."""
    layout, batch = likelihood.layout, likelihood.rows.batch
    thin = np.zeros(batch, bool)
    for applies, _ in too_thin(likelihood):
        thin |= applies
    moments, edges = Moments(likelihood), edges_of(layout)
    default = moments.start(layout)
    first = default if start is None else start
    rough = first if thin.any() or not layout.size else _shortlist(likelihood, [first], edges)[0]
    best = _climb(likelihood, np.where(thin[:, None], np.nan, rough), None, edges, maxiter)
    found = Supremum(best, np.full(batch, -1), [], first)
    best.status[thin] = Status.THIN
    # A caller who cuts the iterations short gets the point reached, not a verdict on limits.
    open_ = ~thin & (
        (best.status != Status.FAILED) | (maxiter >= MAXITER) | (best.value == -np.inf)
    )
    if not open_.any() or not layout.size:
        return found
    bar = np.where(open_, best.value, np.inf)
    found.edges = [fit_edge(edge, likelihood, moments, bar) for edge in edges]

    unsettled = open_ & (best.status != Status.CONVERGED)
    tries = [(np.flatnonzero(open_), default)] if start is not None else []
    shapes = [each for each in layout.family.starts if all(name in layout.index for name in each)]
    others = _shortlist(likelihood, [moments.start(layout, each) for each in shapes], edges)
    tries += [(np.flatnonzero(open_), points) for points in others]
    lost = np.flatnonzero(open_ & (best.status == Status.FAILED))
    if len(lost):
        plain = moments.start(layout, dict.fromkeys(layout.family.law.shapes, 1.0))
        flatter = default - 2.0 * (np.array(layout.names) == "c")
        tries += [(lost, plain), (lost, flatter)]
    tries = [(lanes, points[lanes]) for lanes, points in tries]
    for fit in found.edges:
        edge = fit.edge
        rival = fit.value > best.value - (MARGIN if edge.limit.threshold else 0.0)
        lanes = np.flatnonzero((open_ & rival) | (unsettled & (fit.value > -np.inf)))
        if len(lanes) and not edge.limit.threshold:
            # An ascent that came this way has searched all but the last stretch.
            near = edge.embed(fit.theta[lanes], _HANDOVER - 0.5)
            peak = likelihood.value(near, lanes) > fit.value[lanes]
            came = (best.status == Status.STOPPED) & (edge.depth(best.theta) > _HANDOVER / 2)
            tries += [(lanes[came[lanes] & peak], near[came[lanes] & peak])]
            lanes = lanes[~came[lanes]]
        if len(lanes):
            tries += [(lanes, point) for point in fit.probes(lanes, likelihood.rows.units)]
    if any(len(lanes) for lanes, _ in tries):
        samples, points = (np.concatenate(parts) for parts in zip(*tries, strict=True))
        _keep_higher(best, _climb(likelihood, points, samples, edges, maxiter), samples)
    if (best.status != Status.CONVERGED).any() or any(
        (fit.value > best.value - 1e-3).any() for fit in found.edges
    ):
        _settle(found, likelihood, open_, maxiter)
    return found


def _shortlist(likelihood: Likelihood, starts: list[Array], edges: list[Edge]) -> list[Array]:
    """For one large sample, climb on a thinned copy first, and keep the distinct peaks reached."""
    rows = likelihood.rows
    width = rows.count.shape[1]
    if rows.batch > 1 or width < 10 * _THINNED or not starts:
        return starts
    thinned = rows.select(np.linspace(0, width - 1, max(_THINNED, width // 50)).astype(int))
    found = _climb(Likelihood(likelihood.layout, thinned), np.vstack(starts), None, edges, MAXITER)
    # A rare covariate may be missing from the copy, and its peak then poor for the whole.
    good = likelihood.value(found.theta) > likelihood.value(np.vstack(starts))
    peaks = np.flatnonzero(good & (found.status == Status.CONVERGED))
    distinct = peaks[np.unique(found.value[peaks].round(3), return_index=True)[1]]
    return [found.theta[i, None] for i in distinct] or starts[:1]


def _climb(
    likelihood: Likelihood, start: Array, lanes: Array | None, edges: list[Edge], maxiter: int
) -> Optimum:
    shapes = [likelihood.layout.index[name] for edge in edges for name in edge.dropped]

    def leaving(theta: Array, trial: Array) -> Array:
        halt = np.zeros(len(theta), bool)
        for edge in edges if np.abs(theta.take(shapes, 1)).max() > _HANDOVER / 2 else ():
            depth = edge.depth(theta)
            if depth.max() > _HANDOVER / 2:
                # On the way to a smooth limit, Newton's steps tend to length 1.
                steady = (edge.depth(trial) > depth + 0.8) & (not edge.limit.threshold)
                halt |= depth > np.where(steady, _HANDOVER / 2, _HANDOVER)
        return halt

    objective = objective_of(likelihood, lanes)
    stop = leaving if edges else None
    return maximise(objective, likelihood.layout, start, maxiter=maxiter, stop=stop)


def _tie(value: Array) -> Array:
    """The difference in log-likelihood that rounding and stopping early can explain."""
    return 1e-8 + 1e-13 * np.abs(np.where(np.isfinite(value), value, 0.0))


def _keep_higher(best: Optimum, others: Optimum, lanes: Array) -> None:
    """Replace each sample's optimum by its highest rival. A peak wins a tie."""

    def height(optimum: Optimum) -> Array:
        return optimum.value + 2.0 * _tie(optimum.value) * (optimum.status == Status.CONVERGED)

    order = np.lexsort((-height(others), lanes))
    top = order[np.unique(lanes[order], return_index=True)[1]]
    top = top[height(others)[top] > (height(best) + _tie(best.value))[lanes[top]]]
    best.put(lanes[top], others, top)


def _settle(found: Supremum, likelihood: Likelihood, open_: Array, maxiter: int) -> None:
    """Choose between the best inner point and the limits."""
    best = found.best
    choice, height = np.full(len(open_), -1), np.full(len(open_), -np.inf)
    for number, fit in enumerate(found.edges):
        # Limits come simplest first, and the simpler one wins a tie.
        higher = open_ & fit.sound & (fit.value > height + 100.0 * _tie(height))
        choice[higher], height[higher] = number, fit.value[higher]
    for fit in found.edges:
        # A limit without a maximum of its own leads on to an edge that has no name.
        beyond = open_ & ~fit.sound & (fit.value > np.maximum(height, best.value) + 1e-6)
        best.theta[beyond], best.value[beyond] = fit.stand_in[beyond], fit.value[beyond]
        best.status[beyond] = Status.STOPPED
    resume = np.flatnonzero((best.status == Status.STOPPED) & (best.value > height))
    if len(resume):
        objective = objective_of(likelihood, resume)
        spent = best.iterations[resume]
        best.put(
            resume, maximise(objective, likelihood.layout, best.theta[resume], maxiter=maxiter)
        )
        best.iterations[resume] += spent
    lead = np.where(best.status == Status.CONVERGED, 0.1, 100.0) * _tie(height)
    found.edge[:] = np.where(best.value > height + lead, -1, choice)
    for number, fit in enumerate(found.edges):
        lanes = found.edge == number
        best.theta[lanes], best.value[lanes] = fit.stand_in[lanes], fit.value[lanes]
        best.status[lanes] = Status.FLAT
    if "c" in likelihood.layout.index:
        # A density that sharpens without end: the likelihood is unbounded.
        position = likelihood.layout.index["c"]
        sharpened = best.theta[:, position] - found.start[:, position] > 15.0
        best.status[sharpened & (best.status == Status.FAILED)] = Status.THIN
