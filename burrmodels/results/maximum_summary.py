"""What a summary says of a maximum-likelihood fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from burrmodels.quantities.base import Parameters
from burrmodels.results.summary import Block, Description

if TYPE_CHECKING:
    from burrmodels.results.lifetime import LifetimeResults

# With a standard error of this share of a shape, its Wald and log intervals differ by about one
# standard error at the upper end.
_UNSOUND = 0.4


def _wald_is_unsound(results: LifetimeResults) -> bool:
    """Say whether a shape is too uncertain for a symmetric interval, and can be profiled."""
    layout, fit = results._problem.layout, results._fit
    shapes = [name for name in layout.names if layout.plain_name(name) in layout.family.shapes]
    possible = fit.usable[0] and not fit.threshold and not fit.covariance.robust
    return bool(possible and not (results.bse[shapes] < _UNSOUND * results.params[shapes]).all())


def _out_of_range(results: LifetimeResults, ends: pd.DataFrame) -> list[str]:
    """Return the parameters of which an end is no possible value."""
    least, greatest = Parameters.of(results._problem.layout).ends()
    return list(ends.index[(ends.iloc[:, 0] < least) | (ends.iloc[:, 1] > greatest)])


def describe_maximum(
    results: LifetimeResults, alpha: float, method: str | None, options: dict[str, Any]
) -> Description:
    """Describe the result of `fit`."""
    facts = {
        "Log-Likelihood": f"{results.llf:.4f}",
        "AIC": f"{results.aic:.3f}",
        "BIC": f"{results._bic:.3f}",
        "Df Residuals": f"{results.df_resid:.12g}",
        "Covariance Type": results.cov_type,
    }
    if results.boundary:
        facts["Boundary"] = results.boundary
    else:
        facts["Converged"] = str(results.converged)

    layout, labels = results._problem.layout, results._interval_labels(alpha, method)
    table = pd.DataFrame({"estimate": results.params, "std err": results.bse})
    if not layout.positive.all():
        table["z"] = np.where(layout.positive, "", [f"{z:.3f}" for z in results.tvalues])
        table["P>|z|"] = np.where(layout.positive, "", [f"{p:.3f}" for p in results.pvalues])
    table[labels] = results.conf_int(alpha, method, **options)
    blocks, notes = [Block.of_frame(table)], [note for note in (results._trouble(),) if note]

    notes += results._notes_on_peaks()
    if method not in (None, "wald"):
        notes.append(f"Intervals are by method={method!r}.")
    elif method is None and _wald_is_unsound(results):
        own = Parameters.of(layout, np.flatnonzero(layout.positive))
        ends = results._frame(own, table.index[layout.positive], alpha, "profile", "two-sided", {})
        frame = ends[["lower", "upper"]].set_axis(labels, axis=1)
        blocks.append(Block.of_frame(frame, "Profile intervals"))
        notes.append("The shapes are too uncertain for Wald intervals: use the profile ones.")
    if method in (None, "wald") and (outside := _out_of_range(results, table[labels])):
        notes.append(
            f"The Wald interval of {', '.join(outside)} leaves its range. Use "
            "conf_int(method='auto'), which does not."
        )
    if (limit := results.limit) is not None:
        law = pd.DataFrame({"estimate": limit.params, "std err": limit.bse})
        blocks.append(Block.of_frame(law, f"The limit: {limit._problem.layout.family.name}"))
    return Description(f"MLE ({results.method})", facts, blocks, notes)
