"""Read held-out data into rows with the covariates of a fitted model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from burrmodels.censoring.inputs import to_frame
from burrmodels.censoring.per_unit import Complete, PerUnit
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import warn
from burrmodels.lifetimes.parts import parts_of
from burrmodels.parameters.columns import SCALE
from burrmodels.problem.data import Data, read_data
from burrmodels.problem.formula_data import FormulaData
from burrmodels.problem.new_rows import new_rows, own_variables
from burrmodels.problem.problem import Problem

_PER_ROW = ("entry", "right_truncation", "offset", "freq_weights", "sampling_weights")
_BY_MODEL = "Give a model of the new rows, built as this one was."


def _arguments_by_name(problem: Problem) -> dict[str, Any]:
    """Return the columns' names that the model was given. Refuse one that was given values."""
    data = problem.data
    if SCALE not in problem.formulas or problem.formulas.keys() != data.names.keys():
        raise ValueError(f"data is a frame, but not every covariate has a formula. {_BY_MODEL}")
    if not isinstance(data.censoring, PerUnit):
        raise ValueError(f"data is a frame, but a life test has no row for each unit. {_BY_MODEL}")
    used = {"censoring": data.censoring._column, "offset": data.offset, "id": data.ids}
    used |= {**data.per_row, **data.labels_of_structure()}
    for name, given in used.items():
        if given is not None and name not in data.named:
            raise ValueError(
                f"The model was given {name} as values, and not as a column's name, so it cannot "
                f"be read from data. {_BY_MODEL}"
            )
    return dict(data.named)


def _read_frame(problem: Problem, given: Any) -> tuple[Data, pd.DataFrame]:
    """Return the new data without their covariates, and the rows of the frame that they hold."""
    named = _arguments_by_name(problem)
    frame = to_frame(given).reset_index(drop=True)
    own: Any = problem.data.censoring
    censoring = Complete()
    if "censoring" in named:
        censoring = type(own)(**{own._argument: named["censoring"]})
    variables = [name for name in own_variables(problem.data, problem.formulas) if name in frame]
    response = problem.formulas[SCALE].text.partition("~")[0]
    parsed = FormulaData(
        f"{response}~ 1",
        frame,
        frame[variables].notna().all(axis=1),
        {},
        censoring=censoring,
        per_row={name: named.get(name) for name in _PER_ROW},
        labelled={"id": named.get("id")},
        ancillary={},
        fixed=None,
        missing="drop",
    )
    if dropped := len(frame) - len(parsed.positions):
        warn(f"{dropped} of the {len(frame)} rows of data are incomplete, and are not scored.")
    further = problem.data.structure.arguments()
    for name, fitted in problem.data.labels_of_structure().items():
        labels = parsed.labels(name, named[name])
        if isinstance(fitted, pd.Categorical):
            # The new rows may lack a label, which must not change the numbers of the others.
            levels = dict.fromkeys([*fitted.categories, *labels.dropna()])
            labels = labels.astype(object).astype(pd.CategoricalDtype(list(levels)))
        further[name] = labels
    data = read_data(problem.layout.family, **parsed.arguments, **further)
    return data, frame.iloc[parsed.positions]


def held_out_rows(problem: Problem, given: Any) -> Rows:
    """Return the rows of a frame, or of another `Problem`, as `problem` would read them."""
    if isinstance(given, Problem):
        data = given.data
        frame = pd.DataFrame(own_variables(data, given.formulas), range(len(data.endog)))
    else:
        data, frame = _read_frame(problem, given)
    own = problem.data
    alike = data.structure.labels == own.structure.labels
    alike = alike and data.structure.same_conditions(own.structure)
    if not alike or parts_of(data.censoring) != parts_of(own.censoring):
        raise ValueError(f"data has other labels, conditions or censoring. {_BY_MODEL}")
    if own.structure.frailty and data.groups is None:
        raise ValueError(f"data has no frailty labels. {_BY_MODEL}")
    if problem.formulas and isinstance(data.censoring, PerUnit):
        exog = new_rows(own, problem.formulas, frame, data.offset).matrix
        return replace(data.rows, exog=exog)
    if data.columns != own.columns:
        raise ValueError(f"data has other covariates. {_BY_MODEL}")
    return data.rows
