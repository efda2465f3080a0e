"""Readers for what a model's methods are given: parameters, new covariates, clusters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import (
    describe_row,
    is_polars,
    read_column,
)
from burrmodels.censoring.life_test import LifeTest
from burrmodels.exceptions import check_choice
from burrmodels.maximum.covariance import DESCRIPTIONS, Covariance
from burrmodels.parameters.layout import Layout
from burrmodels.problem.data import Data
from burrmodels.problem.suspicions import warn_of_near_duplicates


def read_params(argument: str, params: Any, layout: Layout) -> Array:
    """Return `theta` for the free parameters, given in order or by name."""
    return layout.from_natural(np.array(read_values(argument, params, layout)))


def read_values(argument: str, params: Any, layout: Layout) -> list[float]:
    """Return the values of the free parameters, given in order or by name."""
    by_name = isinstance(params, Mapping) or (
        isinstance(params, pd.Series) and not pd.api.types.is_integer_dtype(params.index)
    )
    if not by_name:
        values = read_column(argument, np.atleast_1d(params)).values
        if len(values) != layout.size:
            raise ValueError(
                f"{argument} has {len(values)} values. Give the {layout.size} free parameters, "
                f"in the order {', '.join(layout.names)}."
            )
        params = dict(zip(layout.names, values.tolist(), strict=True))
    named = layout.check(argument, params)
    for name, value in layout.fixed.items():
        if named.get(name, value) != value:
            raise ValueError(
                f"{argument}[{name!r}] is {named[name]:g}, but fixed holds it at {value:g}. "
                "Give it once, or make the two agree."
            )
    absent = [name for name in layout.names if name not in named]
    if absent:
        raise ValueError(f"{argument} lacks {', '.join(absent)}. Give {', '.join(layout.names)}.")
    return [named[name] for name in layout.names]


def in_order(params: Any, names: Collection[str]) -> Array:
    """Return a value for each of `names`. Unlike `read_values`, it lets a limit's inf pass."""
    if isinstance(params, Mapping | pd.Series) and set(params.keys()) == set(names):
        return np.array([params[name] for name in names], float)
    if isinstance(params, Mapping) or np.shape(params)[:1] != (len(names),):
        raise ValueError(f"params must hold {', '.join(names)}. Give them in order, or by name.")
    return np.asarray(params, float)


def check_plan(argument: str, plan: Any) -> Censoring:
    """Return `plan` if it is a censoring object."""
    if not isinstance(plan, Censoring):
        raise ValueError(
            f"{argument} is {plan!r}. Give a plan, such as Complete(n) or TypeII(n, failures)."
        )
    return plan


def read_covariance(cov_type: str | None, cov_kwds: Any, data: Data, frame: Any) -> Covariance:
    """Return the kind of covariance that `fit` was asked for."""
    sampling = data.sampling
    if cov_type is None:
        cov_type = "HC0" if sampling.weighted else "nonrobust"
    cov_type = cov_type.upper() if cov_type in ("hc0", "hc1") else cov_type
    if isinstance(cov_type, str) and cov_type.lower() in ("robust", "sandwich", "huber", "white"):
        raise ValueError(f"cov_type: {cov_type!r} is unknown. The robust covariance is 'HC0'.")
    check_choice("cov_type", cov_type, DESCRIPTIONS)
    options = dict(cov_kwds or {})
    for key in options:
        check_choice("cov_kwds", key, ("groups", "use_correction") if cov_type == "cluster" else ())
    if cov_type != "cluster":
        covariance = Covariance.of(cov_type, sampling)
        if sampling.weighted and not covariance.robust:
            raise ValueError(
                f"cov_type={cov_type!r} cannot go with sampling_weights, which it would take for "
                "numbers of units. Leave it out, or use 'cluster'."
            )
        return covariance
    groups = options.get("groups")
    if groups is None or isinstance(data.censoring, LifeTest):
        raise ValueError(
            "cov_type='cluster' needs cov_kwds={'groups': labels}, with one label for each row of "
            "per-unit data. For life tests, fit the rows from plan.expand."
        )
    if isinstance(groups, str):
        columns = () if frame is None else map(str, frame.columns)
        check_choice("groups (a column of from_formula's data)", groups, columns)
        groups = frame[groups]
    index = groups.index if isinstance(groups, pd.Series | pd.DataFrame) else None
    labels = np.asarray(groups.to_numpy() if is_polars(groups) else groups)
    labels = labels[:, 0] if labels.ndim == 2 and labels.shape[1] == 1 else labels
    if labels.ndim != 1 or len(labels) not in (data.passed, len(data.endog)):
        raise ValueError(
            f"groups has shape {labels.shape}, but the data have {data.passed} rows. "
            "Give one label a row."
        )
    as_fitted = index is not None and index.is_unique and index.equals(data.labels)
    if len(labels) == data.passed and not as_fitted:
        labels = labels[data.positions]
        index = None if index is None else index[data.positions]
    if index is not None and data.labels is not None and not index.equals(data.labels):
        raise ValueError(
            "The indexes of groups and of the data disagree. Take both from one DataFrame, or "
            "pass groups.to_numpy() to match by position."
        )
    codes, distinct = pd.factorize(labels)
    warn_of_near_duplicates("groups", distinct)
    if (codes < 0).any():
        row = describe_row(int(np.argmax(codes < 0)), data.labels)
        raise ValueError(f"groups is missing in {row}. Give every row a cluster, or drop the row.")
    if len(np.unique(codes[data.rows.count[0] > 0])) < 2:
        raise ValueError("groups has a single cluster. Give at least two, or use cov_type='HC0'.")
    whole = sampling.independent
    if whole.unit is not None:
        name = "id" if sampling.group is None else "frailty label"
        strayed = codes != codes[whole.first][whole.unit]
        for position in np.flatnonzero(strayed)[:1]:
            raise ValueError(
                f"groups changes within one {name}, in {describe_row(position, data.labels)}. "
                "Put all its rows in one cluster."
            )
    corrected = bool(options.get("use_correction", True))
    return Covariance(cov_type, codes, corrected, units=sampling.units, weighted=sampling.weighted)
