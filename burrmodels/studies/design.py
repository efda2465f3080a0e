"""What a simulation study draws, and how it is cut into blocks with their own seeds."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.progressive import RemovalScheme
from burrmodels.censoring.rows import Rows
from burrmodels.inference.quantities import Hazard, Parameters, Quantities, Reliability
from burrmodels.inference.replicate import simulate
from burrmodels.models.arguments import check_plan, read_truth
from burrmodels.models.base import LifetimeModel
from burrmodels.parameters import Layout

# A block has at most this many replications, and about this many rows.
_REPLICATIONS, _ROWS = 1000, 200_000


def read_law(model: Any, params: Any, fixed: Any, plan: Any) -> tuple[Layout, Array]:
    """Check a model class with true parameters and a plan; return the layout and `theta`."""
    if not (
        isinstance(model, type) and issubclass(model, LifetimeModel) and hasattr(model, "family")
    ):
        raise ValueError(f"model is {model!r}. Give a model's class, such as BurrXII.")
    model._check_plan("plan", check_plan("plan", plan))
    layout, theta, _ = read_truth(model.family, params, fixed, plan)
    if not layout.size:
        raise ValueError("fixed holds every parameter, so nothing is estimated. Free at least one.")
    return layout, theta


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

    def law(self, plan: Any) -> tuple[Layout, Array]:
        """Return the layout and true `theta` under the named plan."""
        params = {
            k: v for k, v in self.params.items() if k != "phi" or self.plans[plan].koziol_green
        }
        return read_law(self.model, params, self.fixed, self.plans[plan])

    def quantities(self, layout: Layout) -> tuple[list[str], list[Quantities]]:
        """Return the names of all that is estimated, and the same by kind."""
        names, kinds = list(layout.names), list[Quantities]([Parameters.of(layout)])
        for name, kind in (("reliability", Reliability), ("hazard", Hazard)) if self.times else ():
            names += [f"{name}({time:.15g})" for time in self.times]
            kinds.append(kind(np.array(self.times)))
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
        return simulate(*self.law(plan), self.plans[plan], size, self.rng(plan, first))
