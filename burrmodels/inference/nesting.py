"""Whether one model lies within another, and the null law of their likelihood ratio."""

from __future__ import annotations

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
from burrmodels.likelihood import Likelihood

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
        table = np.vstack([rows.lower, rows.upper, entry]).T[live]
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        return distinct, np.bincount(which.ravel(), rows.count[0, live])

    (rows_a, count_a), (rows_b, count_b) = content(a), content(b)
    same = np.array_equal(rows_a, rows_b) and np.allclose(count_a, count_b, rtol=1e-12)
    return same and a.koziol_green == b.koziol_green


def _locations(likelihood: Likelihood, n: int) -> tuple[Array, Array]:
    """Return the columns along which log(scale) can move, and its fixed part."""
    design, where = likelihood.design, likelihood.layout.location
    columns = np.ones((n, where.stop - where.start)) if design is None else design
    return columns, likelihood.offset + np.zeros(n)


def _locations_nested(small: Likelihood, large: Likelihood) -> bool:
    sizes = {len(each.design) for each in (small, large) if each.design is not None} or {1}
    if len(sizes) > 1:
        return False
    n = sizes.pop()
    (inner, inner_offset), (outer, outer_offset) = _locations(small, n), _locations(large, n)
    wanted = np.column_stack([inner, inner_offset - outer_offset])
    if outer.shape[1]:
        wanted = wanted - outer @ np.linalg.lstsq(outer, wanted, rcond=None)[0]
    return bool(np.abs(wanted).max() < 1e-7)


def likelihood_ratio_pvalue(small: Likelihood, large: Likelihood, statistic: float) -> float:
    """Return the p-value of twice the gain in log-likelihood, if the models are nested."""
    if not _same_data(small.rows, large.rows):
        raise ValueError(
            "restricted was fitted to other data, or under other censoring. "
            "Fit both models to the same rows."
        )
    inner, outer = small.layout, large.layout
    laws = inner.family.law, outer.family.law
    inner_known = {**inner.family.constants, **inner.fixed, **_WITHIN.get(laws, {})}
    outer_known = {**outer.family.constants, **outer.fixed}
    at_edge = np.inf in inner_known.values()
    df = outer.size - inner.size
    nested = (
        df > 0
        and (laws[0] is laws[1] or laws in _WITHIN)
        and all(inner_known.get(k) == v for k, v in outer_known.items() if k in outer.variables)
        and _locations_nested(small, large)
        and (outer.constant is not None or not at_edge)
    )
    if not nested:
        raise ValueError(
            "restricted is not a special case of this model. Call the larger fit's method with "
            "the smaller fit; for models that are not nested, use compare_models."
        )
    if inner_known.get("k") == 1 and "tilt" in outer.index and outer.constant is not None:
        raise ValueError(
            "restricted has k = 1, where tilt and scale cannot be told apart, so the likelihood "
            "ratio has no chi-squared law. Test against BurrXII, or use compare_models."
        )
    if not at_edge:
        return float(stats.chi2.sf(statistic, df))
    # Half the time the larger fit is at the edge itself (Self and Liang, 1987).
    fewer = stats.chi2.sf(statistic, df - 1) if df > 1 else float(statistic <= 0)
    return float((stats.chi2.sf(statistic, df) + fewer) / 2)
