"""What a simulation study draws, and how it is cut into blocks with their own seeds."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.bayes.priors import draw_from, is_prior, median_of
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.inputs import read_column, read_exog
from burrmodels.censoring.inspection import Inspection
from burrmodels.censoring.life_test import LifeTest
from burrmodels.censoring.progressive import RemovalScheme
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.parts import parts_of
from burrmodels.models.arguments import check_plan
from burrmodels.models.base import LifetimeModel
from burrmodels.models.truth import Truth, read_truth
from burrmodels.problem.covariates import is_one_number
from burrmodels.problem.structure import KEYWORDS, as_plain_data
from burrmodels.quantities.base import Parameters, Quantities
from burrmodels.quantities.derived import Derived
from burrmodels.quantities.law import Hazard, Reliability
from burrmodels.simulation.samples import simulate, unpack

# A block has at most this many replications, and about this many rows.
_REPLICATIONS = 1000
_ROWS = 200_000


def check_model(model: Any) -> None:
    """Refuse anything but a model's class."""
    if not (
        isinstance(model, type) and issubclass(model, LifetimeModel) and hasattr(model, "family")
    ):
        raise ValueError(f"model is {model!r}. Give a model's class, such as BurrXII.")


def read_law(
    model: type[LifetimeModel], params: Any, fixed: Any, plan: Any, model_kwds: Any = None
) -> Truth:
    """Check a model class with true parameters and a plan."""
    check_model(model)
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


def split_priors(params: Any) -> tuple[Any, dict[str, Any]]:
    """Return `params` with each prior replaced by its median, and the priors."""
    if not hasattr(params, "items"):
        return params, {}
    priors = {name: value for name, value in params.items() if is_prior(value)}
    medians = {name: median_of(f"params[{name!r}]", prior) for name, prior in priors.items()}
    return dict(params) | medians, priors


@dataclass(frozen=True)
class _OwnQuantities:
    """The user's functions as one, which gives each the `fixed` parameters too."""

    functions: Mapping[str, Any]
    fixed: Mapping[str, float]

    def __call__(self, params: pd.Series) -> list[float]:
        whole = pd.Series({**params.to_dict(), **self.fixed}) if self.fixed else params
        return [function(whole) for function in self.functions.values()]


@dataclass(frozen=True, eq=False)
class Design:
    """The truth, the plans and the seed of a study.

    A parameter in `priors` is drawn anew for each replication, and `params` holds its median.
    `functions` are the user's own quantities. A stored study keeps their names alone.
    """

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
    priors: dict[str, Any] = field(default_factory=dict)
    functions: dict[str, Callable[[pd.Series], float] | None] = field(default_factory=dict)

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

    def names(self, plan: Any) -> list[str]:
        """Return the names of all that is estimated under a plan."""
        curves = [f"{name}({t:.15g})" for name in ("reliability", "hazard") for t in self.times]
        return [*self.law(plan).layout.names, *curves, *self.functions]

    def quantities(self, truth: Truth) -> list[Quantities]:
        """Return the same, by kind."""
        layout = truth.layout
        typical = truth.typical
        kinds: list[Quantities] = [Parameters.of(layout)]
        if self.times:
            exog = None if typical is None else typical.repeat(len(self.times), axis=0)
            kinds += [kind(np.array(self.times), exog) for kind in (Reliability, Hazard)]
        if self.functions:
            function = _OwnQuantities(self.functions, layout.fixed)
            values = function(pd.Series(layout.to_natural(truth.theta)[0], layout.names))
            for name, value in zip(self.functions, values, strict=True):
                if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
                    raise ValueError(f"quantities[{name!r}] gave {value!r}. It must give a number.")
            size = np.nan_to_num(np.abs(np.array(values, float)), posinf=0.0)
            points = np.arange(len(values))
            kinds.append(Derived(points, function=function, size=np.where(size > 0, size, 1.0)))
        return kinds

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

    def true_params(self, plan: Any, first: int) -> Array:
        """Return the true parameters of one block: (size, p) under priors, or else (1, p)."""
        layout = self.law(plan).layout
        size = min(self.sizes[plan], self.replications - first) if self.priors else 1
        params = np.tile([self.params[name] for name in layout.names], (size, 1))
        for column, name in enumerate(layout.names):
            if name in self.priors:
                params[:, column] = draw_from(
                    self.priors[name], size, self.rng(plan, first, name, 0)
                )
                for value in (params[:, column].min(), params[:, column].max()):
                    layout.check("A draw of params", {name: float(value)})
        return params

    def true_values(self, plan: Any) -> Array:
        """Return the truth of all that is estimated: (replications, m), or (1, m) if fixed."""
        law = self.law(plan)
        firsts = [first for name, first in self.blocks() if name == plan] if self.priors else [0]
        params = np.vstack([self.true_params(plan, first) for first in firsts])
        theta = law.layout.from_natural(params)
        others = [each.natural(each.link(law.layout, theta)) for each in self.quantities(law)[1:]]
        return np.hstack([params, *others])

    def draw(self, plan: Any, first: int) -> Rows:
        """Simulate one block."""
        size = min(self.sizes[plan], self.replications - first)
        layout, theta, units = self.law(plan)
        if self.priors:
            theta = layout.from_natural(self.true_params(plan, first))
        return simulate(layout, theta, self.plans[plan], size, self.rng(plan, first), units)

    def model_of(self, plan: Any, truth: Truth, rows: Rows, sample: int) -> LifetimeModel:
        """Return the model of one sample of a block, as a user would build it."""
        layout = truth.layout
        recorded = unpack(layout, self.plans[plan], rows.take(slice(sample, sample + 1)))._asdict()
        count = len(recorded["endog"])
        censoring = recorded["censoring"]
        # The failures of a life test repeat the row of their sample.
        is_test = isinstance(censoring, LifeTest)
        source = censoring._sample_of_failures(count) if is_test else np.arange(count)

        def frame(columns: Mapping[str, list[float]]) -> pd.DataFrame:
            return pd.DataFrame({name: np.take(x, source) for name, x in columns.items()})

        given = dict(self.model_kwds)
        if "exog" in given:
            given["exog"] = frame(given["exog"])
        if "ancillary" in given:
            given["ancillary"] = {role: frame(own) for role, own in given["ancillary"].items()}
        if isinstance(given.get("offset"), list):
            given["offset"] = np.take(given["offset"], source)
        return self.model(**(given | recorded), fixed=layout.fixed or None)
