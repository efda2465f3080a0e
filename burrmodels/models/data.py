"""A model's data: read, aligned, checked against the censoring, and reduced to rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import (
    MAX_UNITS,
    Column,
    check_aligned,
    check_times,
    read_column,
    read_exog,
    stack_exog,
)
from burrmodels.censoring.per_unit import Complete, IntervalCensored, PerUnit
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import check_choice, warn
from burrmodels.sizes import check_size


@dataclass
class Data:
    """Private copies of what the user passed, without the incomplete rows.

    Of the `passed` rows, those at `positions` remain, and `labels` holds their index.
    """

    endog: Array
    endog_name: str
    exog: Array | None
    coefficients: tuple[str, ...]
    censoring: Censoring
    entry: Array | None
    freq_weights: Array | None
    labels: pd.Index | None
    positions: Array
    passed: int
    rows: Rows


def check_censoring(censoring: Any) -> Censoring:
    """Return the censoring object that the argument stands for."""
    if censoring is None:
        return Complete()
    if not isinstance(censoring, Censoring):
        raise ValueError(
            f"censoring must be a censoring object, not {type(censoring).__name__}. Packages "
            "disagree on what 1 means, so say it: RightCensored(observed=flags) if 1 marks a "
            "failure, or RightCensored(censored=flags) if 1 marks a survivor."
        )
    return censoring


def needed_column(censoring: Censoring) -> Any:
    """Return the per-row argument whose missing values make a row incomplete, if there is one.

    A missing upper end does not: it usually stands for a survivor, who must not be dropped.
    """
    if isinstance(censoring, PerUnit) and not isinstance(censoring, IntervalCensored):
        return censoring._column
    return None


def read_data(
    endog: Any, exog: Any, censoring: Any, entry: Any, freq_weights: Any, missing: str
) -> Data:
    """Check everything that a model's constructor is given, and build its rows."""
    check_choice("missing", missing, ("raise", "drop", "none"))
    plain, censoring = censoring is None, check_censoring(censoring)
    times = read_column("endog", endog)
    names, covariates = read_exog(exog)
    extras = {
        name: read_column(name, values)
        for name, values in (("entry", entry), ("freq_weights", freq_weights))
        if values is not None
    }
    columns = [times, *covariates, *extras.values()]
    own = censoring._column if isinstance(censoring, PerUnit) else None
    aligned = columns if own is None else [*columns, read_column(censoring._argument, own)]
    check_aligned(*aligned)
    labels = next((column.labels for column in aligned if column.labels is not None), None)
    if isinstance(censoring, IntervalCensored):
        censoring._check_lower_ends(times._replace(labels=labels), aligned[-1])
    kept = np.ones(len(times.values), bool)
    if isinstance(censoring, PerUnit) and missing == "drop":
        for column in columns if needed_column(censoring) is None else aligned:
            kept &= ~np.isnan(column.values)
    if not kept.all():
        times, covariates = times.keep(kept, labels), [c.keep(kept, labels) for c in covariates]
        extras = {name: column.keep(kept, labels) for name, column in extras.items()}
        if isinstance(censoring, PerUnit):
            censoring = censoring._replace(lambda column: column.keep(kept, labels))
        labels = times.labels
    censoring._check_endog(times)
    matrix = stack_exog(covariates)
    if plain and len(covariates) == 1 and set(np.unique(covariates[0].values)) in ({0, 1}, {1, 2}):
        warn(
            "exog is one two-valued column without a constant, and every unit counts as a failure. "
            "If it is the status, pass censoring=RightCensored(observed=...) instead."
        )
    rows = censoring._rows(times)
    if isinstance(censoring, PerUnit):
        rows = _per_unit(replace(rows, exog=matrix), censoring, extras)
    else:
        rows = _life_test(rows, censoring, matrix, extras)
    entry, weights = (extras[k].values if k in extras else None for k in ("entry", "freq_weights"))
    name = _name_of(endog)
    positions, passed = np.flatnonzero(kept), len(kept)
    return Data(
        times.values,
        name,
        matrix,
        names,
        censoring,
        entry,
        weights,
        labels,
        positions,
        passed,
        rows,
    )


def _name_of(endog: Any) -> str:
    name = endog.columns[0] if hasattr(endog, "columns") else getattr(endog, "name", None)
    return "y" if name is None or name == "" else str(name)


def _per_unit(rows: Rows, censoring: Censoring, extras: dict[str, Column]) -> Rows:
    if "freq_weights" in extras:
        weights = extras["freq_weights"]
        remedy = "Each is the number of units that its row stands for, 0 or more."
        weights.refuse(~np.isfinite(weights.values), "is missing or infinite", remedy)
        weights.refuse(weights.values < 0, "is negative", remedy)
        remedy = "Each weight is a number of units, and larger counts are not exact. Check them."
        with np.errstate(over="ignore"):
            check_size("The sum of freq_weights", weights.values.sum(), MAX_UNITS, remedy)
        rows = replace(rows, count=weights.values[None])
    if not rows.units[0] > 0:
        raise ValueError(
            "endog has no units: it is empty, or every row is incomplete or has weight 0. "
            "For a test with no failures, pass its plan, such as censoring=TypeI(n, time)."
        )
    if censoring.n is not None and censoring.n not in (rows.units[0], rows.count.shape[1]):
        raise ValueError(
            f"censoring: n is {censoring.n}, but endog has {rows.units[0]:g} units. Correct n, or "
            "use a life test such as TypeII(n, failures) if the other units survived."
        )
    if "entry" not in extras:
        return rows
    entry = extras["entry"]
    check_times(entry)
    lower, upper, start = rows.lower[0], rows.upper[0], entry.values
    late = np.where(rows.exact[0] | rows.right[0], start > lower, start >= upper)
    entry.refuse(
        late,
        "is after the unit's exit",
        "entry and endog count from the same origin, so a unit's time cannot precede its entry. "
        "If endog is the time since entry, add entry to it.",
    )
    return replace(rows, lower=np.maximum(rows.lower, start), entry=start[None])


def _life_test(rows: Rows, plan: Censoring, exog: Array | None, extras: dict[str, Column]) -> Rows:
    varying = exog is not None and (len(exog) == 0 or (exog != exog[0]).any())
    for argument in (*extras, *(["exog"] if varying else [])):
        raise ValueError(
            f"{argument} cannot go with {type(plan).__name__}, since endog has no rows for the "
            "units that did not fail. Take rows = plan.expand(endog), add your columns, and fit "
            "rows['lower'] with censoring=IntervalCensored(upper=rows['upper']) and "
            "freq_weights=rows['count']."
        )
    return rows if exog is None else replace(rows, exog=np.tile(exog[0], (rows.count.shape[1], 1)))
