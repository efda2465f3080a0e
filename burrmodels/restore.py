"""Open what any release stored: migrate it to the present format, and build the objects again."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from burrmodels import storage
from burrmodels.bayes import diagnostics
from burrmodels.censoring.base import Censoring
from burrmodels.custom.scipy_laws import from_stored
from burrmodels.lifetimes.step_stress import StepStress
from burrmodels.models.base import MODELS, LifetimeModel
from burrmodels.problem.problem import Problem
from burrmodels.results.bayes import BayesResults
from burrmodels.results.lifetime import LifetimeResults
from burrmodels.results.model import Origin
from burrmodels.studies import checkpoint
from burrmodels.studies.design import Design
from burrmodels.studies.study import Study

# Format 3's walkers were so short that their R-hat reached about half of this excess in sound runs.
_STUCK = 1.2


def _censoring_classes(base: type[Censoring] = Censoring) -> dict[str, type]:
    found: dict[str, type] = (
        {base.__name__: base} if isinstance(storage.class_name(base), str) else {}
    )
    for subclass in base.__subclasses__():
        found |= _censoring_classes(subclass)
    return found


def _model_class(name: Any) -> type[LifetimeModel]:
    return MODELS[name] if isinstance(name, str) else name


def _model(name: Any, state: dict[str, Any]) -> Origin:
    cls = _model_class(name)
    return cls._posing(Problem.from_state(cls.family, state))


def _censoring(name: Any, arguments: dict[str, Any]) -> Censoring:
    return (_censoring_classes()[name] if isinstance(name, str) else name)(**arguments)


def _study(state: dict[str, Any]) -> Study:
    design = state["design"] | {"model": _model_class(state["design"]["model"])}
    return Study(Design(**design), state["estimators"], state["values"], state.get("truths"))


_OBJECTS: dict[str, Callable[..., Any]] = {
    "model": _model,
    "censoring": _censoring,
    "stress": StepStress,
    "scipy model": from_stored,
}

_KINDS: dict[str, Callable[[dict[str, Any]], Any]] = {
    "model": lambda state: state["model"].model,
    "maximum-likelihood result": LifetimeResults._from_state,
    "Bayesian result": BayesResults._from_state,
    "study": _study,
    checkpoint.KIND: lambda state: (checkpoint.KIND, state),
}


def _model_from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """Only the scale had covariates, and the rows kept were a mask."""
    new = {name: old[name] for name in ("endog", "endog_name", "censoring", "labels", "fixed")}
    formula = old["formula"]
    return new | {
        "covariates": {} if old["exog"] is None else {"scale": [old["coefficients"], old["exog"]]},
        "offset": None,
        "offset_name": None,
        "per_row": {name: old[name] for name in ("entry", "freq_weights") if old[name] is not None},
        "positions": np.flatnonzero(old["kept"]),
        "passed": len(old["kept"]),
        "dropped": old["dropped"],
        "formulas": {"scale": formula | {"codes": {}, "rows": None, "levels": {}}}
        if formula
        else {},
    }


def _from_format_1(kind: str, state: dict[str, Any]) -> dict[str, Any]:
    if "model" in state:
        name, old = state["model"].parts
        state["model"] = storage.Tagged("model", (name, _model_from_format_1(old)))
    if "fit" in state:
        state["fit"]["groups"] = []
    for key in {"design", "study"} & set(state):
        state[key]["model_kwds"] = {}
    return state


def _from_format_2(kind: str, state: dict[str, Any]) -> dict[str, Any]:
    """No model had a `Structure`."""
    if "model" in state:
        name, old = state["model"].parts
        state["model"] = storage.Tagged("model", (name, old | {"structure": {}}))
    return state


def _from_format_3(kind: str, state: dict[str, Any]) -> dict[str, Any]:
    """No model had an `id`, and walkers that were stuck could pass for converged."""
    if kind == "Bayesian result" and state["converged"] and state["method"] == "emcee":
        theta = state["answer"]["theta"][0]
        walkers = state["answer"]["chains"]
        chains = theta[: len(theta) // walkers * walkers].reshape(-1, walkers, theta.shape[1])
        if (diagnostics.mixing(np.moveaxis(chains, 2, 0)).rhat > _STUCK).any():
            state["converged"] = False
            state["notes"].append("The walkers had not mixed, so these figures are wrong. Refit.")
    if "model" in state:
        name, old = state["model"].parts
        state["model"] = storage.Tagged("model", (name, old | {"id": None}))
    return state


#: From each old format to the next. Models and censoring objects are still `Tagged` plain data.
_MIGRATIONS: dict[int, Callable[[str, dict[str, Any]], dict[str, Any]]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
}


def _restore(version: int, kind: str, data: Any) -> Any:
    """Rebuild a stored object. Its name and signature are part of the format."""
    if version > storage.FORMAT:
        raise storage.NewerFormatError(
            f"This {kind} was saved in format {version}, but this release of burrmodels reads "
            f"formats up to {storage.FORMAT}. Upgrade burrmodels to open it."
        )
    for old in range(version, storage.FORMAT):
        data = storage.encode(_MIGRATIONS[old](kind, storage.decode(data, {})))
    return _KINDS[kind](storage.decode(data, _OBJECTS))


def load(path: Any) -> LifetimeResults | BayesResults:
    """Open a result written by `save`.

    Parameters
    ----------
    path : path-like or binary file
        The file. It is a pickle, which can run any code: open only files that you trust.

    Returns
    -------
    LifetimeResults or BayesResults

    Examples
    --------
    >>> import io
    >>> from burrmodels import Weibull, load
    >>> res, file = Weibull([1.2, 0.7, 2.5]).fit(), io.BytesIO()
    >>> res.save(file)
    >>> load(io.BytesIO(file.getvalue())).llf == res.llf
    True
    """
    return LifetimeResults._load(path)


_restore.__module__ = "burrmodels"
