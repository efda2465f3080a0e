"""What a family is: a standard law for w = c (log x - log scale), names, and limits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from burrmodels._types import Array
from burrmodels.families.jet import (
    Jet,
    Number,
    of_each_term,
    root_with_derivatives,
    value_of,
    weigh,
    without_gaps,
)
from burrmodels.families.links import LOG, Link
from burrmodels.families.path import Path
from burrmodels.families.special import exp, log_sum_exp
from burrmodels.parallel import Constant

# The trapezoid rule in log H converges geometrically, even when a moment barely exists.
MOMENT_STEP = 0.125
MOMENT_NODES = np.arange(-40.0, 26.0, MOMENT_STEP)


class Law(ABC):
    """The law of w. Every method takes the shapes on the scales of their links, in order."""

    shapes: tuple[str, ...] = ()

    #: The link of each shape that is not positive. The others arrive as logarithms.
    links: Mapping[str, Link] = {}

    #: The parameter, if there is one, that acts only by multiplying the hazard.
    multiplier: str | None = None

    #: Whether it is known to keep its digits all along every ridge, as the package's own laws do.
    holds_far_out = False

    #: About how many times as long as one of the package's own laws an evaluation takes.
    cost = 1

    #: Whether F is known to begin as e^w, or as a power of it if `power` is -1.
    left_tail_known = True

    #: Whether, at some values of the shapes, a share of the units never fails.
    defective = False

    #: +1 if -log S grows about in proportion to the first shape, -1 if -log F does exactly.
    power: int = 0

    @abstractmethod
    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        """Return the log hazard of w and its cumulative hazard H = -log S."""

    @abstractmethod
    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        """Return log H, accurately even where H underflows."""

    @abstractmethod
    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        """Return the w at which log H has the given value. Only arrays are passed."""

    def timed(self, w: Number, failed: Array | None, relief: Number, *shapes: Number) -> Number:
        """Return failed × log h + relief × H, which is all that a row with one time adds."""
        log_hazard, cumulative = self.hazards(w, *shapes)
        total = weigh(cumulative, relief)
        return total if failed is None else total + weigh(log_hazard, failed)

    def unmultiplied(self) -> Law:
        """Return the law that is left when `multiplier` is 1, which does not take it."""
        return self

    def runs_geometrically(self, first_shape: Array) -> Array | None:
        """Say where the first shape's predictor, and not its logarithm, keeps pace with c."""
        return None

    def link(self, shape: str) -> Link:
        """Return a shape's link."""
        return self.links.get(shape, LOG)

    def tail_index(self, *shapes: Array) -> Array | float:
        """Return the s from which E[exp(s w)] is infinite."""
        return np.inf

    def quantile(self, log_hazard: Number, *shapes: Number) -> Number:
        """Return `inverse`, with derivatives if any argument is a jet."""
        wanted, *values = map(value_of, (log_hazard, *shapes))
        w = self.inverse(wanted, *values)
        if any(isinstance(each, Jet) for each in (log_hazard, *shapes)):
            run = np.exp(wanted - self.hazards(w, *values)[0])
            return root_with_derivatives(
                w, lambda root: self.log_cumulative_hazard(root, *shapes) - log_hazard, run
            )
        return w

    def log_moment(self, order: Number, *shapes: Number) -> Number:
        """Return log E[exp(order w)], or inf where it does not exist."""
        values = [value_of(shape) for shape in shapes]
        w = self.inverse(MOMENT_NODES, *map(per_node, values))
        terms = per_node(order) * w + (MOMENT_NODES - np.exp(MOMENT_NODES))
        if any(isinstance(shape, Jet) for shape in shapes):
            # The nodes stay where they are, so the shapes act through the density alone.
            log_hazard, cumulative = self.hazards(w, *map(per_node, shapes))
            density = without_gaps(log_hazard - cumulative)
            terms = terms + Jet(0.0, density.first, density.second)
        exists = value_of(order) < self.tail_index(*values)
        return log_sum_exp(terms) + np.where(exists, np.log(MOMENT_STEP), np.inf)


def per_node(x: Number) -> Number:
    """Add a trailing axis for the quadrature nodes."""
    return of_each_term(lambda term: np.asarray(term)[..., None], x)


class HazardPower(Law):
    """The law with survival S^k, for a base law without shapes. k may have another `name`."""

    power = 1

    def __init__(self, base: Law, name: str = "k"):
        self.base = base
        self.shapes = (name,)
        self.multiplier = name
        self.defective = base.defective
        self.cost = base.cost
        self.holds_far_out = base.holds_far_out
        self.left_tail_known = base.left_tail_known

    def unmultiplied(self) -> Law:
        return self.base

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        log_hazard, cumulative = self.base.hazards(w)
        return log_hazard + shapes[0], cumulative * exp(shapes[0])

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return self.base.log_cumulative_hazard(w) + shapes[0]

    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        return self.base.inverse(log_hazard - shapes[0])

    def tail_index(self, *shapes: Array) -> Array | float:
        return self.base.tail_index() * np.exp(shapes[0])


@dataclass(frozen=True, eq=False)
class Limit:
    """A law that a family approaches, but does not contain.

    Parameters
    ----------
    name
        The value of `boundary` on a result.
    family
        The limiting family. Its parameters keep their names.
    step
        The direction of approach: how fast the logarithm of each parameter runs off.
    shift
        How log(scale) follows: it moves by Σ shift[name] log(name) / c.
    threshold
        +1 if the limit's support begins at its scale, -1 if it ends there, else 0.
    also
        The signs of another way to the same law, which intervals of the parameters must reach.
    path
        The way, if it is curved. `step` then only names the direction.
    barrier
        For a threshold, a simpler family with the same limit, through which it is fitted.
    rounded
        If the limit's density has a corner, this gives its law with that rounded to a width.
    beyond
        The name of a later limit, of which this one is itself a limit.
    """

    name: str
    family: Family
    step: Mapping[str, int]
    shift: Mapping[str, int] = field(default_factory=dict)
    threshold: int = 0
    also: Mapping[str, int] = field(default_factory=dict)
    path: Path | None = None
    barrier: Family | None = None
    rounded: Callable[[float], Law] | None = None
    beyond: str | None = None

    @property
    def scale_speed(self) -> int:
        """How fast c log(scale) runs off."""
        return sum(sign * self.step.get(name, 0) for name, sign in self.shift.items())


@dataclass(frozen=True, eq=False)
class Family(Constant):
    """A law with its public parameters.

    Parameters
    ----------
    name
        How summaries name the family.
    law
        The law of w.
    constants
        Values of `c`, of shapes or of the scale that are part of the family's definition.
    scale_name, scale_power
        The last parameter is called `scale_name` and equals scale^`scale_power`.
    limits
        Where the likelihood may have its supremum, simplest first.
    starts
        Further shapes to start from, for a likelihood that often has several maxima.
    customary
        Other names that summaries show: each is a function of one parameter.
    special_cases
        Other laws within this one, each with the values of the shapes that give it. In place of
        a value stands the name of that law's own shape, and inf is an edge.
    restated
        Families within this one, whose parameters are functions of several of its own.
    confounded
        Values of shapes, and the shape that cannot then be told from the scale.
    exponent
        The name of c, the exponent of time.
    order
        The order of the parameters, if it is not the exponent, the shapes and the scale.
    guess
        It takes rough failure times, and gives values of some parameters to start from.
    check
        It takes increasing times and every parameter's value, and raises if the law is no
        distribution there. The package's own laws need none.
    """

    name: str
    law: Law
    constants: Mapping[str, float] = field(default_factory=dict)
    scale_name: str = "scale"
    scale_power: float = 1.0
    limits: tuple[Limit, ...] = ()
    starts: tuple[Mapping[str, float], ...] = ()
    customary: Mapping[str, tuple[str, Callable[[float], float]]] = field(default_factory=dict)
    special_cases: Mapping[Law, Mapping[str, float | str]] = field(default_factory=dict)
    restated: tuple[Family, ...] = ()
    confounded: tuple[Mapping[str, float], str] | None = None
    exponent: str = "c"
    order: tuple[str, ...] = ()
    guess: Callable[[Array], Mapping[str, float]] | None = None
    check: Callable[[Array, Mapping[str, float]], None] | None = None

    @property
    def has_scale(self) -> bool:
        """Whether the scale is a parameter."""
        return "scale" not in self.constants

    @property
    def shapes(self) -> tuple[str, ...]:
        """The public parameters other than the scale."""
        names = (self.exponent, *self.law.shapes)
        return tuple(name for name in names if name not in self.constants)

    @property
    def parameters(self) -> tuple[str, ...]:
        """All public parameters, in order."""
        return self.order or (*self.shapes, *[self.scale_name] * self.has_scale)
