"""What summaries and warnings say of a problem, and of a fit that is no maximum."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.per_unit import PerUnit
from burrmodels.families.links import IDENTITY
from burrmodels.maximum.boundary.separation import SEPARATED
from burrmodels.maximum.fit import Fit
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.new_rows import own_variables
from burrmodels.problem.problem import UNNAMED_STRETCHES, Problem

# A longer list of groups would bury the rest of a warning.
_MOST_GROUPS_NAMED = 8


def facts_of(problem: Problem, method: str) -> dict[str, Any]:
    """Return the left half of a summary's heading."""
    data = problem.data
    facts: dict[str, Any] = {
        "Dep. Variable": data.endog_name,
        "Family": problem.layout.family.name,
        "Censoring": type(data.censoring).__name__,
        "Method": method,
        "Units": f"{problem.nobs:.12g}",
        "Failures": f"{problem.failures:.12g}",
    }
    return facts | ({"Rows dropped": data.dropped} if data.dropped else {})


def shortages(problem: Problem) -> list[str]:
    """Say what the parts and the components lack in these data."""
    said = [remark for part in problem.layout.parts for remark in part.remarks(problem.rows)]
    return said + problem.data.structure.shortages(problem.rows, problem.data.sampling.copies)


def notes_on(problem: Problem) -> list[str]:
    """Return a summary's notes on the plan, the truncation and the covariates."""
    data = problem.data
    rows = problem.rows
    fixed = problem.layout.fixed
    notes = [f"Plan: {data.censoring!r}"] if isinstance(data.censoring, LifeTest) else []
    if fixed:
        notes.append("Fixed: " + ", ".join(f"{k} = {v:g}" for k, v in fixed.items()))
    units = data.sampling.once(data.sampling.copies)
    if data.ids is not None:
        notes.append(f"The units' lives are recorded in {len(data.ids)} stretches.")
    if problem.has_unnamed_stretches:
        notes.append(f"Units and BIC count rows. {UNNAMED_STRETCHES}")
    if data.sampling.weighted:
        notes.append("The log-likelihood is weighted by sampling_weights, scaled to a mean of 1.")
    if rows.entry is not None:
        notes.append(f"Left-truncated: {units @ (rows.entry[0] > 0):.12g} units")
    if rows.until is not None:
        notes.append(f"Right-truncated: {units @ (rows.until[0] < np.inf):.12g} units")
    shapes = [role for role in data.names if role != SCALE]
    if SCALE in data.names:
        which = "Coefficients without a prefix" if shapes else "Coefficients"
        notes.append(f"{which} act on log(scale): a positive one lengthens life.")
    for role in shapes:
        link = problem.layout.link_of(role)
        target = role if link is IDENTITY else f"{link.name}({role})"
        notes.append(f"Coefficients that begin with {role}_ act on {target}.")
    notes += data.structure.notes(rows, data.sampling.copies)
    if data.offset is not None:
        notes.append(f"Offset added to log(scale): {data.offset_name or 'as given'}")
    return notes + shortages(problem)


def customary(problem: Problem, params: pd.Series) -> list[str]:
    """Return a note of the estimates under the names that are usual for the family."""
    with np.errstate(all="ignore"):
        found = [
            f"{other} = {function(params[name]):.5g}"
            for other, (name, function) in problem.layout.family.customary.items()
            if name in params
        ]
    return ["In the usual terms, " + " and ".join(found) + "."] if found else []


def _heading(fit: Fit) -> str:
    """Say which units are on their way to one of the family's limits."""
    count = fit.likelihood.stacked.rows.count[0]
    said = ""
    for name, rows in fit.edge.ridge.limits().items():
        some = count[rows].sum()
        every = count.sum()
        units = "every unit" if some == every else f"{some:g} of the {every:g} units"
        if labels := fit.likelihood.layout.labels:
            heading = rows.reshape(len(labels), -1).any(axis=1)
            word = fit.likelihood.layout.component_word
            units = " and ".join(f"{word} {labels[j]!r}" for j in np.flatnonzero(heading).tolist())
        said += f" The law of {units} tends to the {name} limit."
    return said


def _groups_without_failures(problem: Problem, fit: Fit) -> list[str]:
    """Name the groups whose lives run off, if the values of one variable pick them out."""
    data = problem.data
    onward = fit.separation.onward[0, problem.layout.location]
    if problem.layout.labels or not isinstance(data.censoring, PerUnit) or not onward.any():
        return []
    live = problem.rows.count[0] > 0
    lengthened = (fit.likelihood.design @ onward)[live] > SEPARATED
    variables = own_variables(data, problem.formulas)
    columns = [pd.Series(values, name=name)[live] for name, values in variables.items()]
    for column in sorted(columns, key=pd.Series.nunique):
        groups = column[lengthened].drop_duplicates().tolist()
        if 0 < len(groups) <= _MOST_GROUPS_NAMED and not column[~lengthened].isin(groups).any():
            return [f"No unit fails where {column.name} is {' or '.join(map(repr, groups))}."]
    return []


def no_maximum(problem: Problem, fit: Fit, params: pd.Series, boundary: str) -> str:
    """Say why a fit at an edge has no maximum, what its figures mean, and what to do."""
    ran = params[(fit.edge.runs[0] != 0) | params.isna()]
    family = problem.layout.family
    path = ", ".join(f"{name} -> {value:g}" for name, value in ran.dropna().items())
    highest = "llf is the highest log-likelihood that it approaches"
    if fit.spaced is not None:
        highest = "llf is the log-likelihood there"
    if not problem.failures:
        return (
            f"There are no failures, so the likelihood has no maximum: it rises as {path}. "
            "The tables hold exact bounds on the side of short lives."
        )
    if boundary == "edge":
        path = path or f"{', '.join(ran.index) or 'some parameters'} may be anything"
        entry = problem.rows.entry
        late = entry is not None and bool((entry > 0).all())
        heading = _heading(fit) if fit.edge.on_ridge[0] else ""
        separated = fit.separation.onward.any()
        merge = "merge a group that never fails with another, " if separated else ""
        said = [
            *shortages(problem),
            *_groups_without_failures(problem, fit),
            f"The {family.name} {fit.objective} has no single maximum for these data: it is "
            f"level, or still rising, as {path}.{heading} {highest}, and tables such as "
            "reliability give their limits along that ridge. Their intervals are profiled, "
            f"which can be slow. Hold a parameter with `fixed`, {merge}or use fit_bayes.",
        ]
        if late:
            said.append("Every unit enters late, so the data fix only the law beyond entry.")
        return " ".join(said)
    start = (
        f"The {family.name} {fit.objective} has no maximum for these data: it rises toward the "
        f"{boundary} limit, as {path}."
    )
    if family.scale_name in problem.layout.fixed:
        start += f" Freeing `{family.scale_name}` may give a maximum."
    if ran.isna().any():
        start += f" {', '.join(ran.index[ran.isna()])} can then be anything, and so is NaN."
    use = "which tables such as reliability and quantile use"
    if fit.edge.on_ridge[0]:
        use = "among the units that fail in time; how many others there are, the data cannot say"
    return (
        f"{start} {highest} and `limit` is the fit of the limiting law, {use}. For "
        "finite estimates of every parameter, use fit_bayes."
    )
