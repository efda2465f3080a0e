"""Whether one model lies within another, and the null law of their likelihood ratio."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import stats

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.families.base import Law
from burrmodels.families.burr3 import BURR_III
from burrmodels.families.burr10 import BURR_X
from burrmodels.families.burr12 import BURR_XII, LOG_LOGISTIC
from burrmodels.families.extended import EXTENDED_BURR_XII
from burrmodels.families.weibull import WEIBULL
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.approach import approaches

# Predictors that agree to this are the same.
_SAME = 1e-7

# The shapes at which the second law is the first. An infinite one is an edge.
_WITHIN: dict[tuple[Law, Law], dict[str, float]] = {
    (LOG_LOGISTIC.law, BURR_XII.law): {"k": 1.0},
    (LOG_LOGISTIC.law, BURR_III.law): {"k": 1.0},
    (LOG_LOGISTIC.law, EXTENDED_BURR_XII.law): {"k": 1.0, "tilt": 1.0},
    (BURR_XII.law, EXTENDED_BURR_XII.law): {"tilt": 1.0},
    (WEIBULL.law, BURR_X.law): {"k": 1.0},
    (WEIBULL.law, BURR_XII.law): {"k": np.inf},
    (WEIBULL.law, EXTENDED_BURR_XII.law): {"k": np.inf, "tilt": 1.0},
}


def _same_data(a: Rows, b: Rows) -> bool:
    def content(rows: Rows) -> tuple[Array, Array]:
        entry = 0.0 * rows.lower if rows.entry is None else rows.entry
        live = rows.count[0] > 0
        until = np.full(entry.shape, np.inf) if rows.until is None else rows.until
        table = np.vstack([rows.lower, rows.upper, entry, until]).T[live]
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        return distinct, np.bincount(which.ravel(), rows.count[0, live])

    (rows_a, count_a), (rows_b, count_b) = content(a), content(b)
    return np.array_equal(rows_a, rows_b) and np.allclose(count_a, count_b, rtol=1e-12)


def _space(likelihood: Likelihood, role: str, n: int) -> tuple[Array, Array]:
    """Return the columns along which a role's predictor can move, and its fixed part."""
    matrix, offset = likelihood.designs[role]
    columns = np.ones((n, int(likelihood.layout.free(role)))) if matrix is None else matrix
    return columns, offset + np.zeros(n)


def _within(inner: tuple[Array, Array], outer: tuple[Array, Array]) -> bool:
    wanted = np.column_stack([inner[0], inner[1] - outer[1]])
    if outer[0].shape[1]:
        wanted = wanted - outer[0] @ np.linalg.lstsq(outer[0], wanted, rcond=None)[0]
    return bool(np.abs(wanted).max() < _SAME)


def _roles_nested(small: Likelihood, large: Likelihood, at: Mapping[str, float]) -> bool:
    """Say whether the larger model can give every predictor of the smaller, which has `at`."""
    sizes = {len(each.rows.exog) for each in (small, large) if each.rows.exog is not None} or {1}
    if len(sizes) > 1:
        return False
    n = sizes.pop()
    for role in large.designs:
        if role not in large.layout.predictors:
            continue
        if role not in at:
            inner = _space(small, role, n)
        elif at[role] < np.inf:
            inner = np.empty((n, 0)), np.full(n, np.log(at[role]))
        else:
            inner = np.ones((n, 1)), _space(large, role, n)[1]
        if not _within(inner, _space(large, role, n)):
            return False
    return True


def likelihood_ratio_pvalue(small: Likelihood, large: Likelihood, statistic: float) -> float:
    """Return the p-value of twice the gain in log-likelihood, if the models are nested."""
    causes = small.layout.labels or large.layout.labels
    same_causes = not causes or _same_data(small.apart.rows, large.apart.rows)
    if (
        not (_same_data(small.rows, large.rows) and same_causes)
        or small.layout.censor is not large.layout.censor
    ):
        raise ValueError(
            "restricted was fitted to other data, or under other censoring. "
            "Fit both models to the same rows."
        )
    inner, outer = small.layout, large.layout
    laws = inner.family.law, outer.family.law
    at = _WITHIN.get(laws, {})
    vanishing = (
        [way for way in approaches(large) if way.limit.family is outer.family]
        if inner.parts != outer.parts
        else []
    )
    if vanishing and np.inf not in at.values():
        # A part that vanishes is an edge too. Two edges at once have another null law.
        at, parts = at | dict.fromkeys(vanishing[0].limit.step, np.inf), vanishing[0].layout.parts
    else:
        vanishing, parts = [], outer.parts
    at_edge, df = np.inf in at.values(), outer.size - inner.size
    nested = (
        df > 0
        and (laws[0] is laws[1] or laws in _WITHIN)
        and inner.parts == parts
        and _roles_nested(small.apart, large.apart, at)
        and (not at_edge or outer.constant is not None)
    )
    if not nested:
        raise ValueError(
            "restricted is not a special case of this model. Call the larger fit's method with "
            "the smaller fit; for models that are not nested, use compare_models."
        )
    if (
        at_edge
        and not vanishing
        and not any(way.limit.step == {"k": 1} for way in approaches(large))
    ):
        raise ValueError(
            "restricted is a limit at which the covariates of a shape have no effect of their "
            "own, so the likelihood ratio has no chi-squared law. Use compare_models."
        )
    if (at | inner.fixed).get("k") == 1 and outer.free("tilt") and outer.constant is not None:
        raise ValueError(
            "restricted has k = 1, where tilt and scale cannot be told apart, so the likelihood "
            "ratio has no chi-squared law. Test against BurrXII, or use compare_models."
        )
    if not at_edge:
        return float(stats.chi2.sf(statistic, df))
    # Half the time the larger fit is at the edge itself (Self and Liang, 1987).
    fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else float(statistic <= 0)
    return float((stats.chi2.sf(statistic, df) + fewer) / 2)
