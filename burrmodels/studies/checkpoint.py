"""A file of the blocks that a study has finished."""

from __future__ import annotations

import hashlib
import time
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.bayes.priors import Gamma, describe
from burrmodels.exceptions import warn
from burrmodels.studies.design import Design

KIND = "study checkpoint"

# A prior's density is compared at this many points in each part of its range, more than a
# histogram has bins; and in the tails up to this many widths of its bulk away.
_POINTS = 2000
_TAIL_REACH = 1000.0


def _options(estimator: Any) -> dict[str, Any]:
    """Return an estimator as plain data. Defaults are left out, so new options change nothing."""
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


@np.errstate(all="ignore")
def _fingerprint(prior: Any) -> str:
    """Return a digest of a prior's density over its bulk, its tails and any bounded support."""
    (low, high) = prior.ppf([0.01, 0.99])
    support = np.array(prior.support(), float)
    reach = (high - low) * np.geomspace(1 / _TAIL_REACH, _TAIL_REACH, _POINTS)
    points = [np.linspace(low, high, _POINTS), low - reach, high + reach]
    if np.isfinite(support).all():
        points.append(np.linspace(support[0], support[1], _POINTS))
    values = [low, high, *support, *prior.logpdf(np.concatenate(points))]
    # Fewer digits than a float holds, so that another machine's rounding gives the same digest.
    return hashlib.sha256(" ".join(f"{x:.6g}" for x in values).encode()).hexdigest()


def _custom_priors(estimator: Any) -> dict[str, str]:
    """Return fingerprints of the priors that a name and arguments do not describe."""
    return {
        name: _fingerprint(prior)
        for name, prior in (getattr(estimator, "priors", None) or {}).items()
        if not (isinstance(prior, Gamma) or storage.is_scipys_own(prior))
    }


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
        differing = [name for name, value in state["study"].items() if value != self._study[name]]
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
