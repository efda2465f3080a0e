"""Data that are too thin for the likelihood to have a finite supremum."""

from __future__ import annotations

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.likelihood.total import Likelihood


def too_thin(likelihood: Likelihood) -> list[tuple[Array, str]]:
    """Return the reasons why a sample may have no estimate, each with the samples it fits."""
    likelihood = likelihood.stacked
    rows = likelihood.rows
    layout = likelihood.layout
    needed = layout.size - sum(map(layout.free, layout.censor.parameters if layout.censor else ()))
    if not layout.size:
        return []
    alike = rows.exog is None or not (layout.columns.roles or layout.columns.offset is not None)
    if alike and _plainly_enough(rows, needed):
        return []
    live = rows.count > 0
    reasons = [(rows.failures == 0, "there are no failures")]
    if alike:
        # A law that shrinks to a point then explains every row ever better.
        latest = np.where(live, rows.lower, 0.0).max(axis=1, initial=0.0)
        earliest = np.where(live, rows.upper, np.inf).min(axis=1, initial=np.inf)
        if layout.exponent in layout.index and layout.constant is not None:
            spike = "one single failure time agrees with every row, so there is no spread to fit"
            reasons.append(((latest <= earliest) & (rows.failures > 0), spike))
        few = f"there are too few distinct times for {needed} free parameters"
        reasons.insert(1, (_distinct_times(likelihood, needed) < needed, few))
    else:
        few = f"there are too few distinct rows for {needed} free parameters"
        reasons.append((_distinct_rows(likelihood, needed) < needed, few))
    return reasons


def why_too_thin(likelihood: Likelihood) -> str:
    """Say why a single sample has no finite supremum, and what to do."""
    reasons = [reason for applies, reason in too_thin(likelihood) if applies[0]]
    reason = reasons[0] if reasons else "the likelihood grows without bound as c does"
    if not reasons and likelihood.layout.shapes_vary:
        reason = "some units with a shape of their own have too few distinct failures"
    if not reasons and (word := likelihood.layout.component_word):
        reason = f"some {word} has too few distinct failures, unless its shapes are `shared`"
    return (
        f"{reason}. Hold parameters at known values with `fixed`, choose a family with fewer, or "
        "use fit_bayes with proper priors."
    ) + (
        " With every shape fixed, model.zero_failure_bound(t) bounds reliability exactly, "
        "and fit(require_failures=False) gives such bounds in every table."
    ) * bool(likelihood.rows.failures[0] == 0)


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
