"""All that a result knows of its model, which is also all that is stored of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import check_choice, silently, warn
from burrmodels.families.base import Family
from burrmodels.families.matching import natural_units, needs_units
from burrmodels.lifetimes.parts import Part, parts_of
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE, Columns
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.soundness import check_law
from burrmodels.problem.data import Data, read_data
from burrmodels.problem.formula import Formula
from burrmodels.problem.frailty import check_identified
from burrmodels.problem.new_rows import NewRows, as_frame, new_rows, set_in_own_rows, with_variable
from burrmodels.problem.sampling import look_like_stretches
from burrmodels.problem.structure import Structure
from burrmodels.quantities.law import MeanLife, Quantile

# What `read_data` cannot tell from complete rows.
_ORIGIN = ("endog_name", "offset_name", "labels", "positions", "passed", "dropped", "named")

UNNAMED_STRETCHES = (
    "These rows begin where others end, as stretches of one life do. If so, pass id= with each "
    "row's unit. If not, give each row an id of its own."
)


@lru_cache(maxsize=32)
def _plain_layout(family: Family, structure: Structure, censors: tuple[Part, ...]) -> Layout:
    """Share the commonest layouts: building one, with its limits, is a good part of a small fit."""
    return structure.layout(family, None, None, Columns(), censors, {})


def _units(family: Family, rows: Rows) -> dict[str, float]:
    """Return the units in which estimators count a family's parameters, for times like these."""
    log_times = rows.rough_log_times[np.isfinite(rows.rough_log_times) & (rows.count > 0)]
    if not len(log_times):
        return {}
    return natural_units(family, float(log_times.mean()), float(log_times.std()) or 1.0)


@dataclass(frozen=True, eq=False)
class Problem:
    """The data, their likelihood, and the formula of each role that has one."""

    data: Data
    likelihood: Likelihood
    formulas: Mapping[str, Formula] = field(default_factory=dict)

    @classmethod
    def of(cls, family: Family, data: Data, fixed: Mapping[str, float] | None) -> Problem:
        """Return the problem of fitting a family to the data."""
        rows = data.rows
        exog = None if rows.exog is None else rows.exog[rows.count[0] > 0]
        censors = parts_of(data.censoring)
        units = _units(family, rows) if needs_units(family) else {}
        if exog is None and fixed is None and not units:
            layout = _plain_layout(family, data.structure, censors)
        else:
            layout = data.structure.layout(family, fixed, exog, data.columns, censors, units)
        data.structure.check_fixed(layout.fixed, rows)
        check_identified(layout, rows)
        return cls(data, Likelihood(layout, rows))

    @property
    def layout(self) -> Layout:
        """The parameters."""
        return self.likelihood.layout

    @property
    def rows(self) -> Rows:
        """The rows that the likelihood sees."""
        return self.likelihood.rows

    @property
    def nobs(self) -> float:
        """The number of units: an integer, unless the weights have fractions."""
        units = self.data.sampling.units
        return int(units) if units.is_integer() else units

    @property
    def failures(self) -> float:
        """The number of units that failed."""
        return float(self.data.sampling.copies @ ~self.rows.right[0])

    @property
    def unit_counts(self) -> Array:
        """Each row's weight in a mean over units. A unit counts once, as it was at its start."""
        return self.data.sampling.once(self.rows.count[0])

    @cached_property
    def has_unnamed_stretches(self) -> bool:
        """Whether rows plainly continue one another, though no `id` says so."""
        return self.data.ids is None and look_like_stretches(self.rows)

    def warn_of_stretches(self, what: str) -> None:
        """Warn, if rows continue one another without an `id`, that `what` counts each as a unit."""
        if self.has_unnamed_stretches:
            warn(f"{what} counts each row as a unit. {UNNAMED_STRETCHES}")

    def refuse_sampling_weights(self, what: str, remedy: str) -> None:
        """Refuse something that would take weighted rows for so many independent units."""
        if self.data.sampling.weighted:
            raise ValueError(
                f"{what} cannot go with sampling_weights, which it would take for numbers of "
                f"units. {remedy}"
            )

    def refuse_frailty(self, what: str, remedy: str) -> None:
        """Refuse something that would take the rows of one group for independent units."""
        if self.likelihood.dependent:
            raise ValueError(
                f"{what} cannot go with frailty, which ties the rows of a group together. {remedy}"
            )

    def check_residuals(self) -> None:
        """Refuse residuals that would forget what a unit's earlier stretches say of its frailty."""
        if self.rows.sharing is not None and self.rows.sharing.continues.any():
            self.refuse_frailty("A residual of several stretches", "Use goodness_of_fit.")

    @property
    def typical(self) -> NewRows:
        """The units' mean covariates."""
        exog = self.rows.exog
        counts = self.unit_counts
        return NewRows(None if exog is None else counts[None] @ exog / counts.sum())

    def at(self, exog: Any, offset: Any = None) -> NewRows:
        """Return the rows for new covariates and offsets, or else the model's own."""
        for variable in self.layout.variables:
            return with_variable(self.data, self.formulas, exog, offset, variable)
        return new_rows(self.data, self.formulas, exog, offset)

    def with_setting(self, exog: Any, offset: Any = None) -> NewRows:
        """Return the model's own rows, with the variables that `exog` names set to its values."""
        if isinstance(exog, NewRows):
            return exog
        setting = None if exog is None else as_frame(exog, self.formulas)
        for name in self.layout.variables:
            if setting is not None and name in setting:
                raise ValueError(
                    f"average=True cannot go with a level of {name}. Leave one of them out."
                )
        return set_in_own_rows(self.data, self.formulas, exog, offset)

    def asks_as(self, other: Problem) -> bool:
        """Say whether a question means the same of both: their covariates and conditions agree."""
        ours, theirs = (np.asarray(each.rows.exog, float) for each in (self, other))
        same_names = self.data.names == other.data.names
        same_conditions = self.data.structure.same_conditions(other.data.structure)
        return same_names and same_conditions and np.array_equal(ours, theirs, equal_nan=True)

    def check_law(self, theta: Array) -> None:
        """Refuse a user's law that, at `theta` (1, p), is no distribution where the data lie."""
        if self.layout.family.check is not None:
            rows = self.rows.without_padding()
            ends = np.append(rows.lower, rows.upper)
            check_law(self.layout, theta, self.typical.matrix, ends[(ends > 0) & (ends < np.inf)])

    def lives(self, exog: Any, offset: Any, which: str) -> tuple[Quantile | MeanLife, pd.Index]:
        """Return the quantities that `predict` gives, and the rows to repeat them over."""
        check_choice("which", which, ("median", "mean"))
        (matrix, labels) = self.at(exog, offset)
        count = len(self.data.endog)
        points = np.full(1 if labels is None else len(labels), 0.5)
        if labels is None:
            labels = self.data.labels if count else None
            labels = pd.RangeIndex(max(count, 1)) if labels is None else labels
        return (Quantile if which == "median" else MeanLife)(points, matrix), labels

    @silently()
    def at_limit(self, likelihood: Likelihood) -> Problem:
        """Return the problem of a limiting law, without any covariates that it has no use for."""
        layout = likelihood.layout
        old = self.data
        old = replace(old, structure=old.structure.within(layout))
        if layout.columns == old.columns:
            return replace(self, data=old, likelihood=likelihood)
        roles = layout.columns.roles
        given = old.arguments()
        given["exog"] = given["exog"] if SCALE in roles else None
        given["offset"] = None if layout.columns.offset is None else old.offset
        given["ancillary"] = {k: v for k, v in given.get("ancillary", {}).items() if k in roles}
        data = replace(read_data(layout.family, **given), **{k: getattr(old, k) for k in _ORIGIN})
        formulas = {role: formula for role, formula in self.formulas.items() if role in roles}
        return replace(Problem.of(layout.family, data, layout.fixed), formulas=formulas)

    def with_one_law_fewer(self) -> Problem:
        """Return the problem of the next smaller mixture, or of a single law."""
        structure = self.data.structure
        laws = structure.mixture - 1
        smaller = replace(structure, mixture=laws, shared=structure.shared if laws > 1 else ())
        if own := [name for name in self.layout.fixed if name not in structure.shared]:
            raise ValueError(
                f"fixed holds {', '.join(own)}, which a model with one law fewer may lack. Hold "
                "only parameters that are `shared`."
            )
        return Problem.of(
            self.layout.family, replace(self.data, structure=smaller), self.layout.fixed
        )

    def state(self) -> dict[str, Any]:
        """Return plain data."""
        data = self.data
        return {
            "endog": data.endog,
            "censoring": data.censoring,
            "covariates": {role: [list(own), data.of(role)] for role, own in data.names.items()},
            "offset": data.offset,
            "per_row": dict(data.per_row),
            "id": data.ids,
            "structure": data.structure_arguments(),
            "fixed": self.layout.fixed,
            "formulas": {role: formula.state() for role, formula in self.formulas.items()},
            **{name: getattr(data, name) for name in _ORIGIN},
        }

    @classmethod
    @silently()
    def from_state(cls, family: Family, state: dict[str, Any]) -> Problem:
        """Undo `state`."""
        matrices: dict[str, Array] = {role: own[1] for role, own in state["covariates"].items()}
        frames = {
            k: pd.DataFrame(matrices[k], None, own[0]) for k, own in state["covariates"].items()
        }
        data = read_data(
            family,
            state["endog"],
            frames.pop(SCALE, None),
            censoring=state["censoring"],
            ancillary=frames,
            offset=state["offset"],
            id=state["id"],
            **state["per_row"],
            **state["structure"],
        )
        data = replace(data, **{name: state[name] for name in _ORIGIN if name in state})
        formulas = {k: Formula.from_state(own, matrices[k]) for k, own in state["formulas"].items()}
        return replace(cls.of(family, data, state["fixed"]), formulas=formulas)


def slopes(problem: Problem, role: str | None = None) -> list[str]:
    """Return the free coefficients, of one role or of all, whose covariates vary."""
    layout = problem.layout
    exog = problem.rows.exog
    varying = dict.fromkeys(layout.variables, SCALE)
    for own, places in layout.columns.roles.items():
        varying |= {name: own for name, j in places.items() if np.ptp(np.asarray(exog)[:, j])}
    chosen = {name for name, own in varying.items() if role in (None, own)}
    return [name for name in layout.names if layout.plain_name(name) in chosen]
