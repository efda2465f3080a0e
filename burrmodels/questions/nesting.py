"""Whether one model lies within another, and the null law of their likelihood ratio."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import stats

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.base import Family
from burrmodels.lifetimes.frailty import FRAILTY
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.boundary.limits import approaches
from burrmodels.parameters.layout import Layout

# Predictors that agree to this are the same.
_SAME = 1e-7

_NOT_NESTED = (
    "restricted is not a special case that this model declares. Call the larger fit's method with "
    "the smaller fit, which may be the same class with `fixed`; for models that are not nested, "
    "use compare_models."
)


def _same_data(a: Rows, b: Rows) -> bool:
    def content(rows: Rows) -> tuple[Array, Array]:
        entry = 0.0 * rows.lower if rows.entry is None else rows.entry
        live = rows.count[0] > 0
        until = np.full(entry.shape, np.inf) if rows.until is None else rows.until
        table = np.vstack([rows.lower, rows.upper, entry, until]).T[live]
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        return distinct, np.bincount(which.ravel(), rows.count[0, live])

    rows_a, count_a = content(a)
    rows_b, count_b = content(b)
    return np.array_equal(rows_a, rows_b) and np.allclose(count_a, count_b, rtol=1e-12)


def same_observations(one: Likelihood, other: Likelihood) -> bool:
    """Say whether two likelihoods are of the same data, so that their heights can be compared."""
    labelled = one.layout.labelled or other.layout.labelled
    same_labels = not labelled or _same_data(one.stacked.rows, other.stacked.rows)
    same_censor = one.layout.censor is other.layout.censor
    return _same_data(one.rows, other.rows) and same_labels and same_censor


def _same_groups(one: Likelihood, other: Likelihood) -> bool:
    """Say whether the rows are grouped alike, if both models have a frailty."""
    if not (FRAILTY in one.layout.parts and FRAILTY in other.layout.parts):
        return True
    assert one.rows.sharing is not None and other.rows.sharing is not None
    return np.array_equal(one.rows.sharing.group, other.rows.sharing.group)


def _shapes_giving(inner: Family, outer: Family) -> Mapping[str, float | str] | None:
    """Return the shapes at which the outer law is the inner one, as in `special_cases`, if any."""
    if inner.law is outer.law:
        return {}
    if inner.law in outer.special_cases:
        return outer.special_cases[inner.law]
    for limit in outer.limits:
        one_shape_grows = list(limit.step.values()) == [1]
        if (
            limit.family.law is inner.law
            and one_shape_grows
            and not (limit.threshold or limit.path)
        ):
            return dict.fromkeys(limit.step, np.inf)
    return None


def _space(likelihood: Likelihood, role: str, n: int) -> tuple[Array, Array]:
    """Return the columns along which a role's predictor can move, and its fixed part."""
    layout = likelihood.layout
    matrix, offset = likelihood.designs[role]
    columns = np.ones((n, int(layout.free(role)))) if matrix is None else matrix
    return columns, offset * layout.units.get(role, 1.0) + np.zeros(n)


def _within(inner: tuple[Array, Array], outer: tuple[Array, Array]) -> bool:
    wanted = np.column_stack([inner[0], inner[1] - outer[1]])
    if outer[0].shape[1]:
        wanted = wanted - outer[0] @ np.linalg.lstsq(outer[0], wanted, rcond=None)[0]
    return bool(np.abs(wanted).max() < _SAME)


def _roles_nested(small: Likelihood, large: Likelihood, at: Mapping[str, float | str]) -> bool:
    """Say whether the larger model can give every predictor of the smaller, which has `at`."""
    sizes = {len(each.rows.exog) for each in (small, large) if each.rows.exog is not None} or {1}
    if len(sizes) > 1:
        return False
    n = sizes.pop()
    for role in large.layout.predictors:
        value = at.get(role, role)
        if isinstance(value, str):
            inner = _space(small, value, n)
        elif value < np.inf:
            inner = np.empty((n, 0)), np.full(n, large.layout.link_of(role).linear(value))
        else:
            inner = np.ones((n, 1)), _space(large, role, n)[1]
        if not _within(inner, _space(large, role, n)):
            return False
    return True


def _restated(small: Layout, large: Layout) -> dict[str, float] | None:
    """For a family in `restated`, return inf for each shape: all must be free to take any value."""
    alike = all(small.predictors[role].uniform for role in small.family.shapes)
    possible = small.family in large.family.restated and alike and large.constant is not None
    return dict.fromkeys(large.family.shapes, np.inf) if possible else None


def _is_within(small: Likelihood, large: Likelihood) -> bool:
    """Say whether the smaller model lies inside the larger, away from its edges, or equals it."""
    shapes = _shapes_giving(small.layout.family, large.layout.family)
    inside = None if shapes is None or np.inf in shapes.values() else shapes
    at = _restated(small.layout, large.layout) or inside
    same_parts = small.layout.parts == large.layout.parts
    return at is not None and same_parts and _roles_nested(small.stacked, large.stacked, at)


def _is_on_the_edge(small: Likelihood, large: Likelihood) -> bool:
    """Say whether the smaller model is an edge of the larger. Raise if it is not within it."""
    inner = small.layout
    outer = large.layout
    ways = approaches(large)
    if inner.size < outer.size:
        if _restated(inner, outer) and _is_within(small, large):
            return False
        curved = (way for way in ways if way.limit.path and not way.is_threshold)
        one_edge = (way for way in curved if way.layout.size == outer.size - 1)
        same_parts = inner.parts == outer.parts
        if same_parts and any(_is_within(small, way.likelihood(large)) for way in one_edge):
            return True
    shapes = _shapes_giving(inner.family, outer.family)
    if shapes is None or inner.size >= outer.size:
        raise ValueError(_NOT_NESTED)
    at = dict(shapes)
    parts = outer.parts
    vanishing = [way for way in ways if way.keeps_family] if inner.parts != parts else []
    # A part that vanishes is an edge too. Two edges at once have another null law.
    if vanishing and np.inf not in at.values():
        at |= dict.fromkeys(vanishing[0].limit.step, np.inf)
        parts = vanishing[0].layout.parts
    at_edge = np.inf in at.values()
    nested = inner.parts == parts and _roles_nested(small.stacked, large.stacked, at)
    if not nested or (at_edge and outer.constant is None):
        raise ValueError(_NOT_NESTED)

    growing = {role: 1 for role, value in shapes.items() if value == np.inf}
    if growing and not any(way.limit.step == growing for way in ways):
        raise ValueError(
            "restricted is a limit at which the covariates of a shape have no effect of their "
            "own, so the likelihood ratio has no chi-squared law. Use compare_models."
        )
    values, lost = outer.family.confounded or ({}, "")
    held = (at | inner.fixed).items() >= values.items()
    if held and outer.free(lost) and outer.constant is not None:
        setting = " and ".join(f"{name} = {value:g}" for name, value in values.items())
        raise ValueError(
            f"restricted has {setting}, where {lost} and scale cannot be told apart, so the "
            f"likelihood ratio has no chi-squared law. Test against a family without {lost}, such "
            "as BurrXII, or use compare_models."
        )
    return at_edge


def likelihood_ratio_pvalue(small: Likelihood, large: Likelihood, statistic: float) -> float:
    """Return the p-value of twice the gain in log-likelihood. Raise unless the models nest."""
    if not same_observations(small, large):
        raise ValueError(
            "restricted was fitted to other data, or under other censoring. "
            "Fit both models to the same rows."
        )
    if len(small.layout.labels) != len(large.layout.labels):
        raise ValueError(
            "restricted has another number of laws, so the likelihood ratio has no chi-squared "
            "law. Use mixture_test, which simulates it."
        )
    if not _same_groups(small, large):
        raise ValueError(
            "restricted shares its frailty within other groups, so it is no special case of this "
            "model. Compare the fits' aic."
        )
    df = large.layout.size - small.layout.size
    if not _is_on_the_edge(small, large):
        return float(stats.chi2.sf(statistic, df))
    # Half the time the larger fit is at the edge itself (Self and Liang, 1987).
    fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else float(statistic <= 0)
    return float((stats.chi2.sf(statistic, df) + fewer) / 2)
