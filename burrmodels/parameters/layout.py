"""The map between a model's public parameters and the coordinates that estimators work in.

Coordinates, called `theta` everywhere, have shape (B, p) and follow the order of the free
parameters. They are linear predictors, or the coefficients of an orthonormal basis of the
covariates, so that no estimator depends on the units of time or of a covariate.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family, Law
from burrmodels.families.links import IDENTITY, LOG, Link, Links
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Censor, Part, Slot
from burrmodels.parameters.columns import SCALE, Columns, clash
from burrmodels.parameters.components import Components
from burrmodels.parameters.groups import find_groups
from burrmodels.parameters.point import Designs, JointPoint, Model, Point
from burrmodels.parameters.predictor import Predictor, Regression
from burrmodels.progress import beat


class Block(NamedTuple):
    """Coordinates of the location that go with one c: all of them, unless groups have their own.

    `at` is the position that is their units' mean log c, less `offset`, or None if there is none;
    `mean` then gives that from `theta`.
    """

    location: slice
    at: int | None
    mean: Array
    offset: float

    def log_c(self, theta: Array) -> Array:
        """Return the units' mean log c, shape (B, 1)."""
        if self.at is not None and not self.offset:
            return theta[:, self.at, None]
        return (theta @ self.mean)[:, None] + self.offset


def slots_of(family: Family, columns: Columns, parts: Sequence[Part]) -> dict[str, Slot]:
    """Return the roles in the order of their parameters. The scale's coefficients lead."""
    slots = {
        role: Slot(None if role in family.constants else role, family.law.link(role))
        for role in (family.exponent, *family.law.shapes)
    }
    slots[SCALE] = Slot(family.scale_name if family.has_scale else None, LOG, family.scale_power)
    first = ([SCALE] if SCALE in columns.roles else []) + list(family.order)
    slots = {role: slots[role] for role in first} | slots
    for part in parts:
        slots = part.arrange(slots, columns.roles)
    return slots


class Layout:
    """Which parameters are free, and where they stand in `theta`.

    Parameters
    ----------
    fixed
        The values of the parameters that are known.
    exog, columns
        The covariates (n, q) of the rows in use, and which of them act on which role.
    parts
        What the model adds to its family.
    units
        For a shape of any sign, the change that is 1 in its predictor.

    Attributes
    ----------
    predictors, where
        Each role's predictor, and its slice of `theta`.
    parameters, names
        All parameters with their links, and the free ones, in order.
    positive
        Whether each free one is positive, that is, not a coefficient.
    transform
        `theta @ transform.T` gives the free parameters on the scales of their `links`.
    location, constant
        The scale's slice, and the change in it that adds 1 to every log(scale), if there is one.
    index
        The position of each role, the scale aside, that is one free number for all units.
    width
        The number of columns of covariates. A question may add one more, for the parts.
    """

    #: The several laws of the family that the model joins, if it has more than one.
    components: Components | None = None
    _stacked: Layout | None = None

    def __init__(
        self,
        family: Family,
        fixed: Mapping[str, float] | None = None,
        *,
        exog: Array | None = None,
        columns: Columns | None = None,
        parts: Sequence[Part] = (),
        units: Mapping[str, float] | None = None,
    ):
        self.units = units or {}
        #: The role of c.
        self.exponent = family.exponent
        self.family = family
        self.columns = columns or Columns()
        self.parts = tuple(parts)
        self.width = 0 if exog is None else exog.shape[1]
        self._name()
        self.fixed = self.check("fixed", {} if fixed is None else fixed)
        self.predictors = {role: self._predictor(role, exog) for role in self._slots}
        scale = self.predictors[SCALE]
        c = self.predictors[self.exponent]
        if isinstance(c, Regression) and c.names:
            assert exog is not None
            self._split(scale, c, exog)
        self._arrange()

    def _name(self) -> None:
        self._slots = slots_of(self.family, self.columns, self.parts)
        parameters: dict[str, Link] = {}
        taken = {self.exponent, *(slot.name for slot in self._slots.values())}
        #: The role of each parameter.
        self.role_of: dict[str, str] = {}
        for role, slot in self._slots.items():
            for name in self.columns.roles.get(role, ()):
                if name in parameters or name in taken:
                    raise ValueError(clash(name, f"a parameter of {self.family.name}"))
                parameters[name] = self.columns.links.get(name, IDENTITY)
                self.role_of[name] = role
            if role not in self.columns.roles and slot.name:
                parameters[slot.name] = slot.link
                self.role_of[slot.name] = role
        first = {name: parameters[name] for name in self.columns.order if name in parameters}
        self.parameters = first | parameters

    def check(self, argument: str, values: Any) -> dict[str, float]:
        """Return a mapping of parameter values as floats, or say what is wrong with it."""
        if not hasattr(values, "items"):
            raise ValueError(
                f"{argument} must map parameter names to values, such as "
                f"{{{list(self.parameters)[-1]!r}: 1}}; got {type(values).__name__}."
            )
        checked = {}
        for name, value in values.items():
            check_choice(argument, name, self.parameters)
            try:
                checked[name] = float(value)
            except (TypeError, ValueError):
                checked[name] = np.nan
            link = self.parameters[name]
            if not link.least < checked[name] < link.most:
                raise ValueError(f"{argument}[{name!r}] is {value!r}. Give a {link.range} number.")
        return checked

    def _predictor(self, role: str, exog: Array | None) -> Predictor:
        offset = self.columns.offset if role == SCALE else None
        unit = self.units.get(role, 1.0)
        if role in self.columns.roles:
            assert exog is not None
            argument = "exog" if role == SCALE else f"ancillary[{role!r}]"
            held = {name: self.parameters[name].linear(x) for name, x in self.fixed.items()}
            return Regression(argument, self.columns.roles[role], held, exog, offset, unit)
        name, link, power = self._slots[role]
        if name is None:
            return Predictor(None, link, self.family.constants[role], offset=offset)
        return Predictor(name, link, self.fixed.get(name), power * unit, offset)

    @staticmethod
    def _split(scale: Predictor, c: Regression, exog: Array) -> None:
        """Give groups with their own scale and c their own coordinates: c can differ vastly."""
        labels = np.zeros(len(exog), int)
        if isinstance(scale, Regression) and scale.names:
            labels = find_groups([np.asarray(each.design(exog)[0]) for each in (scale, c)])
            scale.split(labels, exog)
        c.split(labels, exog)

    def _arrange(self) -> None:
        self.names: tuple[str, ...] = ()
        self.where: dict[str, slice] = {}
        for role, predictor in self.predictors.items():
            self.where[role] = slice(len(self.names), len(self.names) + len(predictor.names))
            self.names += predictor.names
        self.names = tuple(name for name in self.parameters if name in self.names)
        self.size = len(self.names)
        self.location = self.where[SCALE]
        self.constant = self.predictors[SCALE].constant
        self.index = {
            role: self.where[role].start
            for role, predictor in self.predictors.items()
            if role != SCALE and predictor.names and predictor.uniform
        }
        self.censor = next((part for part in self.parts if isinstance(part, Censor)), None)
        for name in ("links", "positive", "by_role", "transform", "blocks"):
            self.__dict__.pop(name, None)

    @cached_property
    def links(self) -> Links:
        """The link of each free parameter."""
        return Links([self.parameters[name] for name in self.names])

    @cached_property
    def positive(self) -> Array:
        """Whether each free parameter is positive, that is, not a coefficient."""
        return np.array([self.parameters[name] is not IDENTITY for name in self.names], bool)

    @cached_property
    def by_role(self) -> Array:
        """`transform`, before any part has mixed the roles."""
        matrix = np.zeros((self.size, self.size))
        for role, predictor in self.predictors.items():
            rows = [self.names.index(name) for name in predictor.names]
            matrix[rows, self.where[role]] = predictor.basis * predictor.unit
        return matrix

    @cached_property
    def transform(self) -> Array:
        """The matrix that takes `theta` to the free parameters on the scales of their links."""
        matrix = self.by_role.copy()
        for part in self.parts:
            part.recentre(self.names, matrix)
        return matrix

    @cached_property
    def blocks(self) -> list[Block]:
        """The coordinates of the location, gathered by the c that goes with them."""
        scale = self.predictors[SCALE]
        c = self.predictors[self.exponent]
        mean = np.zeros(self.size)
        mean[self.where[self.exponent]] = c.mean_row
        if not scale.names:
            return []
        if not (isinstance(c, Regression) and c.names):
            return [Block(self.location, self.index.get(self.exponent), mean, c.mean_offset)]
        groups = scale.groups if isinstance(scale, Regression) else np.zeros(1, int)
        blocks = []
        for number in np.unique(groups):
            own = self.location.start + np.flatnonzero(groups == number)
            at = None
            weights = np.zeros(self.size)
            if c.constant is not None:
                at = self.where[self.exponent].start + int(np.argmax(c.groups == number))
                weights[at] = 1.0
            weights = mean if at is None else weights
            blocks.append(Block(slice(own[0], own[-1] + 1), at, weights, c.mean_offset))
        return blocks

    @property
    def coefficients(self) -> tuple[str, ...]:
        """The parameters, free or fixed, that can have any sign, as coefficients can."""
        return tuple(name for name, link in self.parameters.items() if link is IDENTITY)

    @property
    def shapes_vary(self) -> bool:
        """Whether units differ in a shape."""
        return any(not each.uniform for role, each in self.predictors.items() if role != SCALE)

    @property
    def labels(self) -> Sequence[Any]:
        """The labels of the components, if there are any."""
        return () if self.components is None else self.components.labels

    @property
    def labelled(self) -> bool:
        """Whether there are components, and data say which was behind each failure."""
        return self.components is not None and self.components.rule.labelled

    @property
    def first_time(self) -> int | None:
        """The position of a free parameter before which no unit fails, if there is one."""
        roles = (part.first_time for part in self.parts)
        return next((self.index[role] for role in roles if role in self.index), None)

    @property
    def stacked(self) -> Layout:
        """The layout of one component's law at a time. Without components, it is this one."""
        return self._stacked or self

    @property
    def plain(self) -> bool:
        """Whether a unit's lifetime is simply the family's law."""
        return not self.labels and all(part is self.censor for part in self.parts)

    @property
    def additions(self) -> str:
        """The arguments that have added to the family, for messages."""
        rules = [] if self.components is None else [self.components.rule]
        arguments = [*(x.argument for x in self.parts), *(x.argument for x in rules)]
        return " and ".join(dict.fromkeys(arguments))

    @property
    def component_word(self) -> str | None:
        """What messages call a component, if there are any."""
        return None if self.components is None else self.components.rule.argument

    @property
    def defective(self) -> bool:
        """Whether some units may never fail."""
        return self.family.law.defective or any(part.defective for part in self.parts)

    @property
    def baseline(self) -> str | None:
        """What captions call the conditions at the start, if a part changes them later."""
        return next((part.baseline for part in self.parts if part.baseline), None)

    @property
    def variables(self) -> dict[str, Part]:
        """The variables that parts bring, each with its part."""
        return {part.variable: part for part in self.parts if part.variable}

    @property
    def each_component(self) -> Sequence[tuple[int, ...] | None]:
        """The `components` of a quantity for each one alone. Without any, None is the unit."""
        return [(j,) for j in range(len(self.labels))] if self.labels else [None]

    def plain_name(self, name: str) -> str:
        """Return a parameter's name without the label of its component."""
        source = None if self.components is None else self.components.sources.get(name)
        return name if source is None else source.name

    def link_of(self, role: str) -> Link:
        """Return the link on whose scale a role's predictor is."""
        return self._slots[role].link

    def of_role(self, role: str) -> Array:
        """Say which free parameters belong to a role."""
        return np.array([self.role_of[name] == role for name in self.names], bool)

    def free(self, role: str) -> bool:
        """Say whether the model has this role, with something to estimate."""
        return role in self.predictors and bool(self.predictors[role].names)

    def along(self, role: str) -> Array:
        """Return the change of `theta` that adds 1 to a role for every unit, or comes nearest."""
        direction = np.zeros(self.size)
        direction[self.where[role]] = self.predictors[role].level
        return direction

    def typical(self, theta: Array, role: str) -> Array:
        """Return a role's predictor at the mean covariates, shape (B, 1)."""
        if role in self.index and not (offset := self.predictors[role].mean_offset):
            return theta[:, self.index[role], None]
        predictor = self.predictors[role]
        offset = predictor.mean_offset
        return (theta[:, self.where[role]] @ predictor.mean_row)[:, None] + offset

    def reach(self, theta: Array) -> Array:
        """Return the change of each coordinate that counts as 1: for a location, 1 / c."""
        reach = np.ones(theta.shape)
        for block in self.blocks:
            reach[:, block.location] = np.exp(-block.log_c(theta))
        return reach

    def with_components(self, components: Components, columns: Columns) -> Layout:
        """Return this stacked regression as the layout of units, whose own `columns` these are."""
        other = copy.copy(self)
        other.components = components
        other.columns = columns
        other._stacked = self
        return other

    def with_family(self, family: Family, without: Sequence[str] = ()) -> Layout:
        """Return the layout of a limiting family on the same covariates, less some parts' roles."""
        if self.components is not None:
            stacked = self.stacked.with_family(family, without)
            columns = self.columns.of_roles(stacked.predictors)
            return stacked.with_components(self.components, columns)
        other = copy.copy(self)
        other.family = family
        other.parts = tuple(part for part in self.parts if set(without).isdisjoint(part.parameters))
        of_parts = (role for part in other.parts for role in part.parameters)
        other.columns = self.columns.of_roles((SCALE, *family.shapes, *of_parts))
        other._name()
        other.fixed = {name: v for name, v in self.fixed.items() if name in other.parameters}
        other.predictors = {
            role: other._predictor(role, None)
            if role in family.constants or role not in self.predictors
            else self.predictors[role]
            for role in other._slots
        }
        other._arrange()
        return other

    def with_law(self, law: Law) -> Layout:
        """Return the same coordinates under another law, which may ignore some of the shapes."""
        other = copy.copy(self)
        other._stacked = self._stacked and self._stacked.with_law(law)
        other.family = replace(self.family, law=law)
        return other

    def with_parts(self, *parts: Part) -> Layout:
        """Return the same coordinates, with the censor's place taken by `parts`."""
        other = copy.copy(self)
        other.parts = (*(part for part in self.parts if part is not self.censor), *parts)
        other.censor = None
        return other

    def to_linear(self, theta: Array) -> Array:
        """Return the coefficients, and the logarithms of the positive parameters."""
        return theta @ self.transform.T

    def from_linear(self, linear: Array) -> Array:
        """Undo `to_linear`."""
        return linear @ np.linalg.inv(self.transform).T

    def to_natural(self, theta: Array) -> Array:
        """Return the public parameters at `theta`."""
        return self.links.apply("natural", self.to_linear(theta))

    def from_natural(self, params: Array) -> Array:
        """Return the coordinates of the public parameters."""
        return self.from_linear(self.links.apply("linear", params))

    def jacobian(self, theta: Array) -> Array:
        """Return the derivatives of the public parameters by `theta`, shape (B, p, p)."""
        return self.links.apply("slope", self.to_linear(theta))[..., None] * self.transform

    def inverse_jacobian(self, theta: Array) -> Array:
        """Return the derivatives of one point's `theta` by its public parameters."""
        return np.linalg.inv(self.transform) / self.links.apply("slope", self.to_linear(theta))

    def designs(self, exog: Array | None) -> Designs:
        """Return each role's matrix and offset; with components, under (role, number)."""
        if self.components is not None:
            return {
                (role, j): design
                for j in range(len(self.labels))
                for role, design in self.stacked.designs(self.components.exog_of(exog, j)).items()
            }
        designs = {role: predictor.design(exog) for role, predictor in self.predictors.items()}
        for part in self.parts:
            asked = None if exog is None or exog.shape[-1] == self.width else exog[..., -1]
            designs |= {name: (None, value) for name, value in part.known(asked).items()}
        return designs

    def at(self, theta: Array, designs: Designs, jets: bool = False) -> Point:
        """Return the model at each row of `theta`, for each row of the designs."""
        beat()
        model = Model(self.family, self.parts, self.where, self.units)
        if self.components is None:
            return Point(model, theta, designs, jets)
        own = [
            {role: design for (role, number), design in designs.items() if number == j}
            for j in range(len(self.labels))
        ]
        return JointPoint(model, theta, own, jets, self.components.rule)

    def lifetime(self, theta: Array, exog: Array | None = None) -> Lifetime:
        """Return the lifetime at each row of `theta`, and for each row of `exog`."""
        return self.at(theta, self.designs(exog)).lifetime
