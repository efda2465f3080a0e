"""A file of the blocks that a study has finished."""

from __future__ import annotations

import time
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.bayes.priors import Gamma, describe
from burrmodels.exceptions import warn
from burrmodels.studies import fingerprints
from burrmodels.studies.design import Design
from burrmodels.studies.own_estimator import OwnEstimator

KIND = "study checkpoint"

_RULES = ("stop", "withdraw", "schedule")


def _options(estimator: Any) -> dict[str, Any]:
    """Return an estimator as plain data. Defaults are left out, so new options change nothing."""
    if isinstance(estimator, OwnEstimator):
        return {"kind": "function", "code": fingerprints.of_function(estimator.function)}
    given = {f.name: getattr(estimator, f.name) for f in fields(estimator)}
    given = {f.name: given[f.name] for f in fields(estimator) if given[f.name] != f.default}
    if "loss" in given:
        given["loss"] = [type(given["loss"]).__name__, *vars(given["loss"]).values()]
    if "priors" in given:
        given["priors"] = {
            name: prior
            if isinstance(prior, Gamma)
            else [describe(prior), *prior.args, *prior.kwds.values()]
            for name, prior in given["priors"].items()
        }
    return {"kind": type(estimator).__name__, **given}


def _custom_priors(estimator: Any) -> dict[str, str]:
    """Return fingerprints of the priors that a name and arguments do not describe."""
    return {
        name: fingerprints.of_prior(prior)
        for name, prior in (getattr(estimator, "priors", None) or {}).items()
        if not (isinstance(prior, Gamma) or storage.is_scipys_own(prior))
    }


def _own_parts(design: Design) -> dict[str, Any]:
    """Return fingerprints of the user's own law, quantities and priors of the truth, if any."""
    functions = [getattr(design.model, name, None) for name in ("cumulative_hazard", "cdf", "sf")]
    plans = [getattr(plan, name, None) for plan in design.plans.values() for name in _RULES]
    functions += [getattr(method, "__func__", None) for method in plans]
    parts = {
        "quantities": {k: fingerprints.of_function(f) for k, f in design.functions.items()},
        "priors in params": {
            name: prior if isinstance(prior, Gamma) else fingerprints.of_prior(prior)
            for name, prior in design.priors.items()
        },
        "code of the law or of a plan": [fingerprints.of_function(f) for f in functions if f],
    }
    return {name: part for name, part in parts.items() if part}


class Checkpoint:
    """Finished blocks, kept in memory and, given a path, on disk."""

    def __init__(self, path: Any, design: Design, estimators: dict[Any, Any], seeded: bool):
        self.path = path
        self.design = design
        self.blocks: dict[tuple[Any, int], Array] = {}
        self._due = 0.0
        self._unsaved = False
        self._study: dict[str, Any] = {
            "model": design.model.__name__,
            "params": design.params,
            "fixed": design.fixed,
            "model_kwds": design.model_kwds,
            "plans": list(design.plans.items()),
            "estimators": [(name, _options(each)) for name, each in estimators.items()],
            "times": design.times,
            "replications": design.replications,
            "alpha": design.alpha,
        }
        if path is None:
            return
        self._study |= _own_parts(design)
        self._study["custom priors"] = [_custom_priors(each) for each in estimators.values()]
        if Path(path).exists():
            storage.check_regular(path)
            self._resume(storage.read(path), seeded)
        else:
            # An unwritable path should fail now, not after the first block.
            storage.write(self, path)

    def _resume(self, found: Any, seeded: bool) -> None:
        remedy = "Give another path, or delete the file to start again."
        if not (isinstance(found, tuple) and found[:1] == (KIND,)):
            raise ValueError(
                f"checkpoint: {str(self.path)!r} is not a study's checkpoint. {remedy}"
            )
        state = found[1]
        # An early format did not record custom priors.
        names = state["study"] | {k: None for k in self._study if k != "custom priors"}
        differing = [name for name in names if state["study"].get(name) != self._study.get(name)]
        if seeded and state["entropy"] != self.design.entropy:
            differing.append("seed")
        if differing:
            raise ValueError(
                f"checkpoint: {str(self.path)!r} is from a different study, with other "
                f"{' and '.join(differing)}. {remedy}"
            )
        if "custom priors" not in state["study"] and any(self._study["custom priors"]):
            warn(
                f"checkpoint: {str(self.path)!r} does not record its custom priors, so they are "
                "taken to be these. If they were not, delete the file to start again."
            )
        self.design = replace(self.design, entropy=state["entropy"], sizes=state["sizes"])
        self.blocks = state["blocks"]

    def add(self, block: tuple[Any, int], values: Array) -> None:
        """Keep a finished block, and write the file unless that would slow the study."""
        self.blocks[block] = values
        self._unsaved = True
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Write what is not yet on disk."""
        if self.path is not None and self._unsaved:
            begun = time.monotonic()
            storage.write(self, self.path)
            self._due = begun + 20 * (time.monotonic() - begun)
            self._unsaved = False

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"study": self._study, "entropy": self.design.entropy, "sizes": self.design.sizes}
        return storage.reduce(KIND, {**state, "blocks": self.blocks})
