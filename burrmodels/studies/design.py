"""What a simulation study draws, and how it is cut into blocks with their own seeds."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import read_column, read_exog
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.progressive import RemovalScheme
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.parts import parts_of
from burrmodels.models.arguments import check_plan
from burrmodels.models.base import LifetimeModel
from burrmodels.models.truth import Truth, read_truth
from burrmodels.problem.covariates import is_one_number
from burrmodels.problem.structure import KEYWORDS, as_plain_data
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.law import Hazard, Reliability
from burrmodels.simulation.samples import simulate

# A block has at most this many replications, and about this many rows.
_REPLICATIONS = 1000
_ROWS = 200_000


def read_law(
    model: type[LifetimeModel], params: Any, fixed: Any, plan: Any, model_kwds: Any = None
) -> Truth:
    """Check a model class with true parameters and a plan."""
    if not (
        isinstance(model, type) and issubclass(model, LifetimeModel) and hasattr(model, "family")
    ):
        raise ValueError(f"model is {model!r}. Give a model's class, such as BurrXII.")
    model._check_plan("plan", check_plan("plan", plan))
    truth = read_truth(model.family, params, fixed, plan, model_kwds, estimated=True)
    if not truth.layout.size:
        raise ValueError("fixed holds every parameter, so nothing is estimated. Free at least one.")
    return truth


def plain_kwds(model_kwds: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return a private copy of checked `model_kwds` as lists, which compare and store plainly."""

    def columns(given: Any) -> dict[str, list[float]]:
        names, own = read_exog(given)
        return {name: column.values.tolist() for name, column in zip(names, own, strict=True)}

    plain: dict[str, Any] = {}
    for name, given in (model_kwds or {}).items():
        if given is None:
            continue
        if name == "ancillary":
            plain[name] = {role: columns(own) for role, own in given.items() if own is not None}
        elif name in KEYWORDS:
            plain[name] = as_plain_data(name, given)
        elif name == "exog":
            plain[name] = columns(given)
        else:
            plain[name] = (
                float(given) if is_one_number(given) else read_column(name, given).values.tolist()
            )
    return plain


def block_size(plan: Censoring) -> int:
    """Return the replications in a block. It depends on the plan alone, as results must."""
    rows = plan.n or 1
    if isinstance(plan, RemovalScheme):
        rows = len(plan.removals)
    elif isinstance(plan, Inspection) and not plan.exact_until:
        rows = len(plan.times)
    return int(np.clip(_ROWS // rows, 1, _REPLICATIONS))


@dataclass(frozen=True, eq=False)
class Design:
    """The truth, the plans and the seed of a study."""

    model: type[LifetimeModel]
    params: dict[str, float]
    fixed: dict[str, float]
    plans: Mapping[Any, Censoring]
    times: list[float]
    replications: int
    alpha: float
    entropy: int
    #: The replications in a block, for each plan.
    sizes: dict[Any, int]
    model_kwds: dict[str, Any]

    def law(self, plan: Any) -> Truth:
        """Return the truth under the named plan, without parameters that only other plans have."""

        def brought(plan: Censoring) -> set[str]:
            return {name for part in parts_of(plan) for name in part.parameters}

        foreign = set().union(*map(brought, self.plans.values())) - brought(self.plans[plan])
        params, fixed = (
            {name: value for name, value in given.items() if name not in foreign}
            for given in (self.params, self.fixed)
        )
        return read_law(self.model, params, fixed, self.plans[plan], self.model_kwds)

    def quantities(self, truth: Truth) -> tuple[list[str], list[Quantities]]:
        """Return the names of all that is estimated, and the same by kind."""
        layout = truth.layout
        typical = truth.typical
        names = list(layout.names)
        kinds = list[Quantities]([Parameters.of(layout)])
        exog = None if typical is None else typical.repeat(len(self.times), axis=0)
        for name, kind in (("reliability", Reliability), ("hazard", Hazard)) if self.times else ():
            names += [f"{name}({time:.15g})" for time in self.times]
            kinds.append(kind(np.array(self.times), exog))
        return names, kinds

    def blocks(self) -> list[tuple[Any, int]]:
        """Return each block's plan and first replication."""
        return [
            (name, first)
            for name, size in self.sizes.items()
            for first in range(0, self.replications, size)
        ]

    def rng(self, *key: Any) -> np.random.Generator:
        """Return a stream that depends on the seed and on names, not on order or on workers."""
        digest = hashlib.sha256("\0".join(map(str, key)).encode()).digest()
        return np.random.default_rng([self.entropy, int.from_bytes(digest, "big")])

    def draw(self, plan: Any, first: int) -> Rows:
        """Simulate one block."""
        size = min(self.sizes[plan], self.replications - first)
        layout, theta, units = self.law(plan)
        return simulate(layout, theta, self.plans[plan], size, self.rng(plan, first), units)
