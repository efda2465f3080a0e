"""What to expect of a life test whose units differ in their covariates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import read_exog, stack_exog
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.per_unit import Complete
from burrmodels.exceptions import check_choice, warn
from burrmodels.families.base import Family
from burrmodels.likelihood.total import Likelihood
from burrmodels.models.truth import Truth
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.covariates import Covariates
from burrmodels.problem.new_rows import as_frame
from burrmodels.simulation.samples import Units, draw
from burrmodels.studies.expectations import Expected, expected

#: With fewer failures than this at a level, large-sample standard errors are not to be trusted
#: (Meeker and Escobar, 1998, chapter 20).
FEWEST_FAILURES = 5
# With more distinct rows than this, a covariate has no levels to speak of.
_MOST_LEVELS = 20
# The units that are simulated in all, and at a time.
_SIMULATED = 2_000_000
_AT_A_TIME = 200_000


def units_differ(family: Family, plan: Any, model_kwds: Any) -> bool:
    """Say whether `model_kwds` give the units of one life test different covariates."""
    if not (isinstance(plan, LifeTest) and plan._samples == 1 and isinstance(model_kwds, Mapping)):
        return False
    given = (model_kwds.get(name) for name in ("exog", "ancillary", "offset"))
    exog, ancillary, offset = given
    return Covariates.read(family, exog, ancillary, offset, plan.n).varying() is not None


def is_additive(plan: Censoring) -> bool:
    """Say whether no unit's record depends on another's, so that their informations add."""
    if isinstance(plan, Inspection):
        return not plan.removals
    rule = plan._rule()
    at_a_time = rule is not None and rule.removals is None and rule.before == np.inf
    return isinstance(plan, Complete) or bool(at_a_time and rule and not rule.after)


def of_one_unit(truth: Truth, plan: Censoring, row: Array) -> Expected:
    """Return the information and the chance of failure of one unit of an additive plan."""
    found, _ = expected(truth._replace(units=Units(row[None])), plan, np.random.default_rng(0))
    return Expected(found.information / plan.n, found.failures / plan.n, found.duration)


def _simulated(truth: Truth, plan: Censoring, rng: np.random.Generator) -> tuple[Expected, Array]:
    """Return the expectations of a test that a failure can stop, and each unit's chance to fail."""
    layout, theta, units = truth
    rule = plan._rule()
    if rule is None or rule.removals is not None or layout.defective or layout.labelled:
        raise ValueError(
            f"Covariates that vary cannot go with {type(plan).__name__} for this model. Use a plan "
            "that stops at a time, such as TypeI, or Inspection without removals."
        )
    size = max(1, _AT_A_TIME // plan.n)
    parts = []
    for _ in range(max(1, _SIMULATED // (size * plan.n))):
        rows = draw(layout, theta, Complete(plan.n), size, rng, units)
        # The i-th failure is in column i. One that is never waited for is at infinity.
        ordered = np.pad(np.sort(rows.lower), ((0, 0), (1, 1)), constant_values=(0, np.inf))
        early = ordered[:, int(min(rule.before, plan.n + 1))]
        stop = np.where(early <= rule.time, early, np.maximum(rule.time, ordered[:, rule.after]))
        failed = rows.lower <= stop[:, None]
        lower = np.minimum(rows.lower, stop[:, None])
        seen = replace(rows, lower=lower, upper=np.where(failed, lower, np.inf))
        hessian = Likelihood(layout, seen).derivatives(theta.repeat(size, axis=0))[2]
        parts.append((-hessian.mean(axis=0), failed.mean(axis=0), stop.mean()))
    information, chances, duration = (np.mean(part, axis=0) for part in zip(*parts, strict=True))
    return Expected(information, chances.sum(), duration), chances


def warn_of_few_failures(names: Any, failures: Array) -> None:
    """Warn of the levels that expect too few failures."""
    few = [f"{name} expects {x:.2g}" for name, x in zip(names, failures, strict=True)]
    few = [text for text, x in zip(few, failures, strict=True) if x < FEWEST_FAILURES]
    if few:
        warn(
            f"Too few failures are expected at a level: {'; '.join(few)}. With fewer than "
            f"{FEWEST_FAILURES}, the true standard error can be far larger. Give that level more "
            "units, make it harsher, or test for longer."
        )


def expected_by_level(
    truth: Truth, plan: Censoring, rng: np.random.Generator
) -> tuple[Expected, str, pd.DataFrame | None]:
    """Return `expected`, and a table of each level's units and expected failures."""
    exog = np.asarray(truth.units.exog)
    rows, level, counts = np.unique(exog, axis=0, return_inverse=True, return_counts=True)
    if is_additive(plan):
        each = [of_one_unit(truth, plan, row) for row in rows]
        information, chances, durations = map(np.array, zip(*each, strict=True))
        failures = counts * chances
        found = Expected(np.tensordot(counts, information, 1), failures.sum(), durations.max())
    else:
        found, chances = _simulated(truth, plan, rng)
        failures = np.bincount(level.ravel(), chances)
    method = "quadrature" if is_additive(plan) else "simulation"
    if len(rows) > _MOST_LEVELS:
        return found, method, None
    columns = truth.layout.columns
    places = {name: j for own in columns.roles.values() for name, j in own.items()}
    places |= {} if columns.offset is None else {"offset": columns.offset}
    levels = pd.DataFrame({name: rows[:, j] for name, j in places.items() if np.ptp(rows[:, j])})
    names = [", ".join(f"{k} = {v:.4g}" for k, v in x.items()) for x in levels.to_dict("records")]
    warn_of_few_failures(names, failures)
    return found, method, levels.assign(units=counts, expected_failures=failures)


def read_use(truth: Truth, exog: Any) -> Array | None:
    """Return the row of covariates at which a quantile is wanted. By default it is their mean."""
    layout = truth.layout
    if exog is None:
        return truth.typical
    row = [] if truth.typical is None else truth.typical[0].tolist()
    frame = as_frame(exog, {})
    if frame is None:
        names = list(layout.columns.roles.get(SCALE, ()))
        if np.size(exog) != len(names):
            raise ValueError(f"exog has {np.size(exog)} values. Give one for each of {names}.")
        frame = pd.DataFrame(np.reshape(exog, (1, -1)), columns=names)
    if len(frame) != 1:
        raise ValueError(f"exog has {len(frame)} rows. Give the one set of conditions in use.")
    given, columns = read_exog(frame)
    values = dict(zip(given, np.asarray(stack_exog(columns))[0], strict=True))
    known = [*layout.variables]
    places = {
        (name.removeprefix("" if role == SCALE else f"{role}_"), j)
        for role, own in layout.columns.roles.items()
        for name, j in own.items()
    }
    places |= set() if layout.columns.offset is None else {("offset", layout.columns.offset)}
    for name in values:
        check_choice("exog", name, dict.fromkeys([*sorted(name for name, _ in places), *known]))
    for name, j in sorted(places):
        if name not in values and np.ptp(np.asarray(truth.units.exog)[:, j]):
            raise ValueError(f"exog lacks {name!r}. Give its value in use.")
        row[j] = values.get(name, row[j])
    return np.array([[*row, *(values[name] for name in known if name in values)]])
