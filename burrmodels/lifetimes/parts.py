"""What a model may add to its family. Each part is one small class, and no estimator names it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.rows import Rows
from burrmodels.families.base import Family, Limit
from burrmodels.families.jet import Number
from burrmodels.families.links import Link
from burrmodels.lifetimes.base import Lifetime

#: The linear predictor of each role: arrays, or jets.
Values: TypeAlias = Mapping[str, Number]


class Slot(NamedTuple):
    """A role's public parameter, if it has one, which is `link` of `power` × the predictor."""

    name: str | None
    link: Link
    power: float = 1.0


class Part:
    """Further parameters, and what they do to the lifetime."""

    #: The model's argument that asks for the part, for messages.
    argument = "a part"
    #: The part's parameters with their links.
    parameters: Mapping[str, Link] = {}
    #: The standard deviation of their default priors, on the scales of the links.
    prior_sigma = 1.5
    #: Whether some units never fail.
    defective = False
    #: For a part under which conditions change, what captions call those at the start.
    baseline: str | None = None
    #: The role, if there is one, of a time before which no unit fails.
    first_time: str | None = None
    #: Whether its parameters belong to a whole model of several laws, and not to each.
    common = False

    @property
    def variable(self) -> str | None:
        """A variable of the part's own that a question may set. It names its slope too."""
        return None

    def variable_at(self, times: Array) -> Array:
        """Return the value that `variable` had at each time."""
        raise NotImplementedError

    def prior_of(self, name: str) -> str | None:
        """Say what a parameter's default prior is a prior of, if the part changes that."""
        return None

    def wrap(self, lifetime: Lifetime, values: Values) -> Lifetime:
        """Return the lifetime of a unit, given that without this part."""
        return lifetime

    def arrange(self, slots: dict[str, Slot], regressed: Collection[str]) -> dict[str, Slot]:
        """Add the part's roles to those so far, of which `regressed` have covariates."""
        return slots | {name: Slot(name, link) for name, link in self.parameters.items()}

    def recentre(self, names: Sequence[str], transform: Array) -> None:
        """Change the rows of a layout's `transform` whose parameters mix several roles."""

    def known(self, asked: Array | None) -> dict[str, Any]:
        """Return further values for `wrap`. `asked` is a last column that only questions have."""
        return {}

    def limits(self, family: Family) -> list[Limit]:
        """Return the limits at which the part vanishes, simplest first."""
        return []

    def origin(self, rows: Rows) -> dict[str, Array]:
        """Return typical values on the link scale, each (B, 1), where 0 is not one.

        Default priors are centred there, and the depth of a limit is counted from there.
        """
        return {}

    def start(self, rows: Rows) -> dict[str, Array]:
        """Return starting values on the link scale, each (B, 1). The default is 0."""
        return {}

    def undo(self, rows: Rows, y: Array, count: Array, values: Mapping) -> tuple[Array, Array]:
        """Return rough log times and counts as they would be without the part, to start from."""
        return y, count

    def remarks(self, rows: Rows) -> list[str]:
        """Say what one sample lacks for this part."""
        return []


def vanishing(family: Family, role: str, word: str | None = None) -> list[Limit]:
    """Return the limits at which a role goes to 0: with each of the family's, and then alone."""
    name = f"no-{word or role}"
    both = [
        replace(limit, name=f"{limit.name}, {name}", step={**limit.step, role: -1})
        for limit in family.limits
    ]
    return [*both, Limit(name, family, step={role: -1})]


class Censor(Part, ABC):
    """Censoring whose times have a law of their own, and so a share in the likelihood."""

    #: The parameter p, if there is one, that enters as M log p - (1 + p) ΣH. Under a gamma prior
    #: its conditional is a gamma law.
    multiplier: str | None = None
    common = True

    @abstractmethod
    def counts(self, rows: Rows) -> tuple[Array, Array]:
        """Return each row's number of factors of the lifetime's hazard, and its share of M."""

    @abstractmethod
    def timed(
        self,
        lifetime: Lifetime,
        values: Values,
        log_time: Array,
        relief: Array,
        counts: tuple[Array, ...],
    ) -> Number:
        """Return what a row adds in place of `Lifetime.timed`. An entry has no `counts`."""

    @abstractmethod
    def speed(self, values: Values) -> Any:
        """Return how many times as fast as they fail units leave."""

    @abstractmethod
    def latent(self, rows: Rows) -> tuple[Part, Rows]:
        """Return the part that makes a lifetime a censoring time, and the times not seen."""

    @abstractmethod
    def censor(
        self, rows: Rows, lifetime: Lifetime, values: Values, rng: np.random.Generator
    ) -> Rows:
        """Censor simulated rows of exact lifetimes."""


class Informative(Censoring):
    """A censoring object that brings a part to the model."""

    part: Censor


def parts_of(censoring: Censoring | None) -> tuple[Part, ...]:
    """Return the parts that a censoring object brings."""
    return (censoring.part,) if isinstance(censoring, Informative) else ()
