"""A model's data: read, aligned, checked against the censoring, and reduced to rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import Column, check_aligned, read_column
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.per_unit import Complete, IntervalCensored, PerUnit
from burrmodels.censoring.rows import Rows, in_turn
from burrmodels.censoring.sampling import Sampling
from burrmodels.exceptions import InsufficientDataError, check_choice
from burrmodels.families.base import Family
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.problem.causes import MASKED, code_causes
from burrmodels.problem.covariates import Covariates, read_per_row
from burrmodels.problem.frailty import with_sharing
from burrmodels.problem.labels import Labels, read_labels
from burrmodels.problem.sampling import check_stretches, read_counts_of_rows, read_ids
from burrmodels.problem.structure import Structure
from burrmodels.problem.suspicions import (
    warn_if_exog_is_status,
    warn_of_blanks,
    warn_of_near_duplicates,
)
from burrmodels.problem.truncation import check_window, truncate

#: A NaN here usually means "none", so its row is refused and never dropped.
NEVER_DROPPED = "right_truncation"

_BY_ROWS = (
    "add your columns, and fit rows['lower'] with censoring=IntervalCensored(upper=rows['upper']) "
    "and freq_weights=rows['count']."
)


@dataclass(frozen=True, eq=False)
class Data:
    """Private copies of what the user passed, without the incomplete rows.

    Attributes
    ----------
    matrix, columns, names
        Every covariate and the offset; where each acts; and each role's own names for them.
    per_row
        `entry`, `right_truncation`, `freq_weights` and `sampling_weights`, where given.
    ids, groups
        With `id` and with `frailty`, each row's label.
    named
        The arguments that `from_formula` took from columns, with the columns' names.
    structure, codes
        What is added to the family, and with competing risks the number of each row's cause.
    positions, passed, labels, dropped
        Of the `passed` rows, those at `positions` remain, with this index. `dropped` were
        incomplete, and any others outside a formula's subset.
    """

    endog: Array
    endog_name: str
    censoring: Censoring
    matrix: Array | None
    columns: Columns
    names: Mapping[str, tuple[str, ...]]
    offset_name: str | None
    per_row: Mapping[str, Array]
    positions: Array
    passed: int
    labels: pd.Index | None
    dropped: int
    rows: Rows
    structure: Structure
    codes: Array | None
    ids: pd.Index | None
    groups: pd.Index | None = None
    named: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def sampling(self) -> Sampling:
        """How the rows stand for units."""
        copies = self.rows.count[0]
        weighted = "sampling_weights" in self.per_row
        if weighted:
            copies = self.per_row.get("freq_weights", np.ones(len(copies)))
        group = None if self.groups is None else pd.factorize(self.groups)[0]
        if self.ids is None:
            return Sampling(copies, weighted, group=group)
        entry = self.per_row.get("entry", np.zeros(len(copies)))
        return Sampling(copies, weighted, pd.factorize(self.ids)[0], entry, group)

    @property
    def cause(self) -> pd.Categorical | None:
        """With competing risks, each row's label."""
        return None if self.codes is None else self.structure.causes.labelled(self.codes)

    def of(self, role: str) -> Array | None:
        """Return one role's covariates, if it has any."""
        if self.matrix is None or role not in self.names:
            return None
        return self.matrix[:, list(self.columns.roles[role].values())]

    @property
    def offset(self) -> Array | None:
        """What is added to log(scale), if anything."""
        none = self.matrix is None or self.columns.offset is None
        return None if none else np.asarray(self.matrix)[:, self.columns.offset]

    def _frame(self, role: str) -> pd.DataFrame:
        return pd.DataFrame(self.of(role), self.labels, self.names[role])

    def ancillary(self) -> dict[str, pd.DataFrame]:
        """Return the covariates of each shape that has any."""
        return {role: self._frame(role) for role in self.names if role != SCALE}

    def labels_of_structure(self) -> dict[str, Any]:
        """Return those arguments of `structure` that have a label for each row."""
        given = {"cause": self.cause, "frailty": self.groups if self.structure.frailty else None}
        return {name: labels for name, labels in given.items() if labels is not None}

    def structure_arguments(self) -> dict[str, Any]:
        """Return the arguments that give `structure` again."""
        return self.labels_of_structure() | self.structure.arguments()

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of a constructor that give these rows again."""
        exog = self._frame(SCALE) if SCALE in self.names else None
        further = {"ancillary": self.ancillary() or None, "offset": self.offset, **self.per_row}
        further |= {"id": self.ids, **self.structure_arguments()}
        given = {name: value for name, value in further.items() if value is not None}
        return {"endog": self.endog, "exog": exog, "censoring": self.censoring, **given}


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
    family: Family,
    endog: Any,
    exog: Any = None,
    *,
    censoring: Any = None,
    ancillary: Any = None,
    offset: Any = None,
    entry: Any = None,
    right_truncation: Any = None,
    freq_weights: Any = None,
    sampling_weights: Any = None,
    id: Any = None,
    missing: str = "raise",
    **further: Any,
) -> Data:
    """Check all that a constructor is given, and build its rows. `further` make a `Structure`."""
    check_choice("missing", missing, ("raise", "drop", "none"))
    plain = censoring is None
    censoring = check_censoring(censoring)
    times = read_column("endog", endog)
    passed = len(times.values)
    covariates = Covariates.read(family, exog, ancillary, offset, passed)
    ends = {"entry": entry, "right_truncation": right_truncation}
    extras = {k: read_per_row(k, value, passed) for k, value in ends.items() if value is not None}
    weights = {"freq_weights": freq_weights, "sampling_weights": sampling_weights}
    extras |= {k: read_column(k, value) for k, value in weights.items() if value is not None}
    distinct = {}
    for name, given in {"id": id, "frailty": further.get("frailty")}.items():
        if given is not None:
            extras[name], distinct[name] = read_ids(given, name)
    places = covariates.places
    structure = Structure.read(further, censoring, places)
    causes = None
    if further.get("cause") is not None:
        causes = read_labels(further["cause"], "cause")
        extras["cause"] = causes.codes
    kept, labels = _complete_rows(
        times, [*covariates.columns, *extras.values()], censoring, missing
    )
    if not kept.all():
        times = times.keep(kept, labels)
        covariates = covariates.keep(kept, labels)
        extras = {name: column.keep(kept, labels) for name, column in extras.items()}
        if isinstance(censoring, PerUnit):
            censoring = censoring._replace(lambda column: column.keep(kept, labels))
        labels = times.labels
    censoring._check_endog(times)
    matrix = covariates.matrix()
    if plain and len(covariates.names.get(SCALE, ())) == 1:
        warn_if_exog_is_status(covariates.columns[0])
    rows = censoring._rows(times)
    codes = None
    if causes is not None:
        causes = causes._replace(codes=extras.pop("cause")._replace(labels=labels))
        structure, codes, rows = _with_causes(rows, times, censoring, causes, structure)
        structure.causes.warn_of_doubts(censoring_given=not plain)
    if isinstance(censoring, PerUnit):
        rows = _per_unit(rows if matrix is None else replace(rows, exog=matrix), censoring, extras)
        structure.check_rows(rows)
    else:
        assert isinstance(censoring, LifeTest)
        rows = _life_test(rows, censoring, covariates, extras)
    of_rows = {}
    for name, values in distinct.items():
        column = extras.pop(name)._replace(labels=labels)
        remedy = f"Give every row the label of its {'unit' if name == 'id' else 'group'}"
        column.refuse(np.isnan(column.values), "is missing", f"{remedy}, or pass missing='drop'.")
        of_rows[name] = values[column.values.astype(int)]
        warn_of_near_duplicates(name, of_rows[name].unique())
    data = Data(
        endog=times.values,
        endog_name=_name_of(endog) or "y",
        censoring=censoring,
        matrix=matrix,
        columns=places,
        names=covariates.names,
        offset_name=None,
        per_row={name: column.values for name, column in extras.items()},
        positions=np.flatnonzero(kept),
        passed=passed,
        labels=labels,
        dropped=passed - len(times.values),
        rows=rows,
        structure=structure,
        codes=codes,
        ids=of_rows.get("id"),
        groups=of_rows.get("frailty"),
    )
    if data.ids is not None:
        check_stretches(data.sampling, rows, censoring, data.ids, labels)
    if data.groups is not None:
        return replace(data, rows=with_sharing(rows, data.sampling, labels))
    return data


def _with_causes(
    rows: Rows, times: Column, censoring: Censoring, causes: Labels, structure: Structure
) -> tuple[Structure, Array, Rows]:
    """Give each failed row its cause. A life test's rows hold its failures in order of time."""
    per_unit = isinstance(censoring, PerUnit)
    failed = ~rows.right[0] if per_unit else np.ones(len(times.values), bool)
    found, codes = code_causes(causes, failed, structure.causes.masked)
    structure = replace(structure, causes=found)
    placed = codes[None]
    if not per_unit:
        placed = np.full(rows.count.shape, MASKED)
        placed[rows.exact & (rows.count > 0)] = codes[np.argsort(times.values, kind="stable")]
    return structure, codes, replace(rows, component=np.maximum(placed, MASKED))


def _complete_rows(
    times: Column, others: list[Column], censoring: Censoring, missing: str
) -> tuple[Array, pd.Index | None]:
    """Check that the columns line up; return the rows to keep, and the labels of all."""
    own = censoring._column if isinstance(censoring, PerUnit) else None
    flags = [] if own is None else [read_column(censoring._argument, own)]  # type: ignore[attr-defined]
    columns = [times, *others, *flags]
    check_aligned(*columns)
    labels = next((column.labels for column in columns if column.labels is not None), None)
    if isinstance(censoring, IntervalCensored):
        censoring._check_lower_ends(times._replace(labels=labels), *flags)
    kept = np.ones(len(times.values), bool)
    if isinstance(censoring, PerUnit) and missing == "drop":
        for column in (times, *others) if needed_column(censoring) is None else columns:
            if column.argument != NEVER_DROPPED:
                kept &= ~np.isnan(column.values)
        labelled = [column._replace(labels=labels) for column in columns]
        warn_of_blanks(labelled, ~np.isnan(times.values))
    return kept, labels


def _name_of(given: Any) -> str | None:
    name = given.columns[0] if hasattr(given, "columns") else getattr(given, "name", None)
    return None if name is None or name == "" else str(name)


def _per_unit(rows: Rows, censoring: Censoring, extras: dict[str, Column]) -> Rows:
    if extras.keys() & {"freq_weights", "sampling_weights"}:
        rows = replace(rows, count=read_counts_of_rows(extras, rows.count.shape[1])[None])
    if not rows.units[0] > 0:
        raise ValueError(
            "endog has no units: it is empty, or every row is incomplete or has weight 0. "
            "For a test with no failures, pass its plan, such as censoring=TypeI(n, time)."
        )
    sizes = [rows.units[0], rows.count.shape[1]]
    if censoring.n is not None and not np.isclose(censoring.n, sizes, rtol=1e-12).any():
        raise ValueError(
            f"censoring: n is {censoring.n}, but endog has {rows.units[0]:g} units. Correct n, or "
            "use a life test such as TypeII(n, failures) if the other units survived."
        )
    window = extras.get("entry"), extras.get("right_truncation")
    check_window(censoring, *window)
    return truncate(rows, *window)


def _life_test(rows: Rows, plan: LifeTest, given: Covariates, extras: dict[str, Column]) -> Rows:
    """Give every row the covariates of the failures of its sample."""
    exog = given.matrix()
    sample = plan._sample_of_failures(0 if exog is None else len(exog))
    members = [np.flatnonzero(sample == number) for number in range(plan._samples)]
    if exog is not None and plan._samples > 1 and not all(map(len, members)):
        raise InsufficientDataError(
            "One sample has no failure, so no row gives its covariates. Take rows = "
            f"plan.expand(endog), {_BY_ROWS}"
        )
    varying = [given.keep(own, None).varying() for own in members]
    for argument in filter(None, (*extras, *varying)):
        within = " unless it is alike within each sample" * (argument in varying)
        raise ValueError(
            f"{argument} cannot go with {type(plan).__name__}{within * (plan._samples > 1)}, since "
            "endog has no rows for the units that did not fail. Take rows = plan.expand(endog), "
            + _BY_ROWS
        )
    if exog is None:
        return rows
    return replace(rows, exog=in_turn(exog[[own[0] for own in members]], rows.count.shape[1]))
