"""A law with known parameters, to simulate from or to plan for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import check_aligned
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.per_unit import Complete
from burrmodels.censoring.sharing import Sharing
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.families.matching import natural_units, needs_units
from burrmodels.lifetimes.distribution import freeze, freeze_at
from burrmodels.lifetimes.parts import parts_of
from burrmodels.models.arguments import read_params, read_values
from burrmodels.parameters.columns import Columns
from burrmodels.parameters.layout import Layout
from burrmodels.parameters.soundness import check_law
from burrmodels.problem.covariates import Covariates, read_per_row
from burrmodels.problem.sampling import read_ids
from burrmodels.problem.structure import KEYWORDS, Structure
from burrmodels.problem.truncation import check_window
from burrmodels.simulation.samples import Units
from burrmodels.sizes import check_failure_count

_WINDOW = ("entry", "right_truncation")
_KEYWORDS = ("exog", "ancillary", "offset", *_WINDOW, *KEYWORDS)

# A law's spread is read from its quantiles at these shares of the failures.
_SHARES = np.linspace(0.05, 0.95, 10)


class Truth(NamedTuple):
    """The parameters, their values `theta` (1, p), and what is known of the units."""

    layout: Layout
    theta: Array
    units: Units

    @property
    def typical(self) -> Array | None:
        """The units' mean covariates, as one row."""
        return None if self.units.exog is None else self.units.exog.mean(axis=0, keepdims=True)


def _row_of_each_sample(plan: LifeTest, covariates: Covariates) -> Array | None:
    if plan._samples == 1 and (argument := covariates.varying()):
        raise ValueError(
            f"{argument} varies, but the units of one life test share their covariates. "
            "Simulate each test with its own row, and combine the tests with plan.expand."
        )
    for column in covariates.columns:
        if plan._samples > 1 and len(column.values) != plan._samples:
            raise ValueError(
                f"{column.argument.partition(' column')[0]} has {len(column.values)} rows. Under "
                f"{type(plan).__name__}, give one for each of the {plan._samples} samples."
            )
    return covariates.keep(np.arange(plan._samples), None).matrix()


def _read_units(family: Family, plan: Censoring, given: Mapping[str, Any]) -> tuple[Units, Columns]:
    if not isinstance(plan, LifeTest):
        check_failure_count(plan.n or 0)
    rows = plan._samples if isinstance(plan, LifeTest) else plan.n or 1
    covariates = Covariates.read(
        family, given.get("exog"), given.get("ancillary"), given.get("offset"), rows
    )
    window = {k: read_per_row(k, given[k], rows) for k in _WINDOW if k in given}
    if isinstance(plan, LifeTest):
        for name in (*window, *given.keys() & {"frailty"}):
            raise ValueError(f"{name} cannot go with {type(plan).__name__}. Use Complete(n).")
        return Units(_row_of_each_sample(plan, covariates)), covariates.places
    columns = [*covariates.columns, *window.values()]
    sharing = None
    if "frailty" in given:
        groups = read_ids(given["frailty"], "frailty")[0]
        groups.refuse(np.isnan(groups.values), "is missing", "Give every unit a label.")
        columns.append(groups)
        sharing = Sharing.of(groups.values.astype(int), np.ones(len(groups.values)))
        if sharing.dependent and "right_truncation" in window:
            raise ValueError("frailty cannot go with right_truncation. Leave one of them out.")
    for column in columns:
        if len(column.values) != plan.n:
            raise ValueError(
                f"{column.argument.partition(' column')[0]} has {len(column.values)} rows, but the "
                f"plan has n={plan.n}. Match them."
            )
    if columns:
        check_aligned(*columns)
    entry, until = (window.get(name) for name in _WINDOW)
    check_window(plan, entry, until)
    first, last = (None if end is None else end.values[None] for end in (entry, until))
    return Units(covariates.matrix(), first, last, sharing), covariates.places


def read_truth(
    family: Family,
    params: Any,
    fixed: Any = None,
    plan: Censoring | None = None,
    model_kwds: Any = None,
    estimated: bool = False,
) -> Truth:
    """Read true parameters. Unless they will be `estimated`, covariates need not have full rank."""
    if not isinstance(model_kwds, Mapping | None):
        raise ValueError(f"model_kwds is {model_kwds!r}. Give a mapping, such as {{'entry': 1}}.")
    given = {name: value for name, value in (model_kwds or {}).items() if value is not None}
    for name in given:
        check_choice("model_kwds", name, _KEYWORDS)
    units, columns = _read_units(family, plan, given) if given and plan else (Units(), Columns())
    exog = units.exog if estimated or units.exog is None else np.eye(units.exog.shape[1])
    structure = Structure.to_simulate(given, plan or Complete(), columns)
    layout = structure.layout(family, fixed, exog, columns, parts_of(plan), {})
    structure.check_fixed(layout.fixed | layout.check("params", params), None)
    truth = Truth(layout, read_params("params", dict(params), layout)[None], units)
    check_law(layout, truth.theta, truth.typical, None)
    if estimated and needs_units(family):
        sizes = natural_units(family, *_centre_and_spread(truth))
        layout = structure.layout(family, fixed, exog, columns, parts_of(plan), sizes)
        truth = Truth(layout, read_params("params", dict(params), layout)[None], units)
    return truth


@lru_cache(maxsize=64)
def _plain_layout(family: Family) -> Layout:
    return Layout(family)


def read_distribution(family: Family, params: Mapping[str, float]) -> Any:
    """Return the frozen SciPy distribution of a family. A posterior asks for one for every draw."""
    layout = _plain_layout(family)
    values = read_values("params", params, layout)
    named = dict(zip(layout.names, values, strict=True))
    if family.check is not None:
        family.check(np.empty(0), named)
    if not family.has_scale:
        return freeze(family, layout.lifetime(layout.from_natural(np.array([values]))))
    scale = np.power(named[family.scale_name], 1.0 / family.scale_power)
    return freeze_at(family, tuple(named[name] for name in family.shapes), scale)


def _centre_and_spread(truth: Truth) -> tuple[float, float]:
    """Return the mean and the standard deviation of the log times of the units that fail."""
    life = truth.layout.lifetime(truth.theta, truth.typical)
    failing = -np.expm1(-life.cumulative_hazard(np.inf))
    log_times = np.log(life.time(-np.log1p(-failing * _SHARES)))
    return float(log_times.mean()), float(log_times.std()) or 1.0
