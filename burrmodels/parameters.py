"""The map between a model's public parameters and the coordinates that estimators work in.

Coordinates, called `theta` everywhere, have shape (B, p) and follow the order of the free
parameters. A positive parameter's coordinate is its logarithm (log scale, for a rate), and
coefficients are those of an orthonormal basis of the covariates, so that no estimator depends
on the units of time or of a covariate.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.families.distribution import Lifetime
from burrmodels.families.jet import ONE, Jet, Number

#: Jet variables. LOCATION is a shift of w, and the shapes follow LOG_C in the law's order.
LOCATION, LOG_C = 0, 1


def _filled(term: Any, shape: tuple[int, ...]) -> Array:
    return term if getattr(term, "shape", ()) == shape else np.broadcast_to(term, shape)


def _against(term: Array, design: Array) -> Array:
    """Sum a (B, n) term against each column of a design, (n, q) or (B, n, q)."""
    return term @ design if design.ndim == 2 else (term[:, None] @ design)[:, 0]


class Layout:
    """Which parameters are free, and where they stand in `theta`.

    Attributes
    ----------
    names
        The free parameters, in order.
    positive
        Whether each is positive, that is, not a coefficient.
    transform
        `theta @ transform.T` gives coefficients, and logarithms of the positive parameters.
    location
        The slice of `theta` that moves log(scale); empty if the scale is fixed.
    constant
        The change of `theta[location]` that adds 1 to every unit's log(scale), if there is one.
    index
        The position in `theta` of each free parameter among c, the shapes and phi.
    """

    def __init__(
        self,
        family: Family,
        fixed: Mapping[str, float] | None = None,
        *,
        exog: Array | None = None,
        coefficients: Sequence[str] = (),
        koziol_green: bool = False,
    ):
        self.coefficients = tuple(coefficients)
        self.koziol_green = koziol_green
        self.family = family
        self._check_names()
        self.fixed = self.check("fixed", {} if fixed is None else fixed)
        self._free = [i for i, name in enumerate(self.coefficients) if name not in self.fixed]
        self._basis, self.constant = self._orthonormalise(exog)
        self._arrange()

    @property
    def parameters(self) -> tuple[str, ...]:
        """All parameters, free or fixed, in order."""
        own = self.family.shapes if self.coefficients else self.family.parameters
        return (*self.coefficients, *own, *(("phi",) if self.koziol_green else ()))

    def _check_names(self) -> None:
        reserved = {
            *self.family.parameters,
            *self.family.constants,
            *self.parameters[len(self.coefficients) :],
        }
        for position, name in enumerate(self.coefficients):
            if name in reserved or name in self.coefficients[:position]:
                raise ValueError(
                    f"exog has a column named {name!r}, as is another column or a parameter of "
                    f"{self.family.name}. Rename the column."
                )

    def check(self, argument: str, values: Any) -> dict[str, float]:
        """Return a mapping of parameter values as floats, or say what is wrong with it."""
        if not hasattr(values, "items"):
            raise ValueError(
                f"{argument} must map parameter names to values, such as "
                f"{{{self.parameters[-1]!r}: 1}}; got {type(values).__name__}."
            )
        checked = {}
        for name, value in values.items():
            check_choice(argument, name, self.parameters)
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = np.nan
            if not np.isfinite(number) or (number <= 0 and name not in self.coefficients):
                kind = "finite" if name in self.coefficients else "positive, finite"
                raise ValueError(f"{argument}[{name!r}] is {value!r}. Give a {kind} number.")
            checked[name] = number
        return checked

    def _orthonormalise(self, exog: Array | None) -> tuple[Array, Array | None]:
        if exog is None:
            if self.family.scale_name in self.fixed:
                return np.empty((0, 0)), None
            return np.array([[self.family.scale_power]]), np.ones(1)
        if not self._free:
            return np.empty((0, 0)), None
        columns = exog[:, self._free]
        triangle = np.linalg.qr(columns, mode="r") / np.sqrt(len(columns))
        lengths = np.sqrt((triangle**2).sum(axis=0))
        for j, i in enumerate(self._free):
            if j >= len(triangle) or abs(triangle[j, j]) <= 1e-10 * lengths[j]:
                raise ValueError(
                    f"exog is collinear: column {self.coefficients[i]!r} is zero or a linear "
                    "combination of the columns before it. Drop it, or hold its coefficient "
                    "with `fixed`."
                )
        basis = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])
        design = columns @ basis
        constant = design.mean(axis=0)
        return basis, constant if np.abs(design @ constant - 1).max() < 1e-7 else None

    def _arrange(self) -> None:
        family = self.family
        self.names = tuple(name for name in self.parameters if name not in self.fixed)
        self.size = len(self.names)
        self.positive = np.array([name not in self.coefficients for name in self.names], bool)
        width = len(self._basis)
        first = self.names.index(family.scale_name) if width and not self.coefficients else 0
        self.location = slice(first, first + width)
        self.transform = np.eye(self.size)
        self.transform[self.location, self.location] = self._basis
        self.variables = ("c", *family.law.shapes, *(("phi",) if self.koziol_green else ()))
        known = {**family.constants, **self.fixed}
        self._logs = {name: np.log(known[name]) for name in self.variables if name in known}
        self.index = {name: self.names.index(name) for name in self.variables if name not in known}
        self._positions = {
            LOG_C + i: self.index[name]
            for i, name in enumerate(self.variables)
            if name in self.index
        }

    def with_family(self, family: Family) -> Layout:
        """Return the layout of a limiting family on the same covariates."""
        other = copy.copy(self)
        other.family = family
        other.fixed = {name: v for name, v in self.fixed.items() if name in other.parameters}
        other._arrange()
        return other

    def to_linear(self, theta: Array) -> Array:
        """Return the coefficients, and the logarithms of the positive parameters."""
        return theta @ self.transform.T

    def from_linear(self, linear: Array) -> Array:
        """Undo `to_linear`."""
        return linear @ np.linalg.inv(self.transform).T

    @np.errstate(over="ignore")
    def to_natural(self, theta: Array) -> Array:
        """Return the public parameters at `theta`."""
        linear = self.to_linear(theta)
        return np.where(self.positive, np.exp(linear), linear)

    def from_natural(self, params: Array) -> Array:
        """Return the coordinates of the public parameters."""
        linear = np.where(self.positive, np.log(np.where(self.positive, params, 1.0)), params)
        return self.from_linear(linear)

    def jacobian(self, theta: Array) -> Array:
        """Return the derivatives of the public parameters by `theta`, shape (B, p, p)."""
        return np.where(self.positive, self.to_natural(theta), 1.0)[..., None] * self.transform

    def inverse_jacobian(self, theta: Array) -> Array:
        """Return the derivatives of one point's `theta` by its public parameters."""
        return np.linalg.inv(self.transform) / np.where(self.positive, self.to_natural(theta), 1.0)

    def design(self, exog: Array | None) -> tuple[Array | None, Any]:
        """Return `design` and `offset`: log(scale) = offset + design @ theta[location].

        Without covariates the design is None, and stands for a column of ones.
        """
        if exog is None:
            scale = self.fixed.get(self.family.scale_name, 1.0)
            return None, np.log(scale) / self.family.scale_power
        held = np.array([self.fixed.get(name, 0.0) for name in self.coefficients])
        return exog[..., self._free] @ self._basis, exog @ held if held.any() else 0.0

    def locate(self, theta: Array, design: Array | None) -> Any:
        """Return log(scale) less the offset. `design` is None, (n, q) or (B, n, q)."""
        part = theta[:, self.location]
        if design is None:
            return part if part.shape[1] else np.zeros((len(theta), 1))
        return part @ design.T if design.ndim == 2 else (design @ part[:, :, None])[..., 0]

    def log(self, theta: Array, name: str) -> Any:
        """Return the logarithm of c, a shape or phi: a column if free, else a number."""
        return theta[:, self.index[name], None] if name in self.index else self._logs[name]

    def unpack(self, theta: Array, jets: bool = False, scalars: bool = False) -> list[Number]:
        """Return the logarithms of `variables`; if `jets`, the free ones are jet variables.

        With `scalars`, a single point gives floats, with which NumPy is quicker.
        """
        logs = [self.log(theta, name) for name in self.variables]
        if scalars and len(theta) == 1:
            logs = [log.item() for log in logs]
        if jets:
            for variable in self._positions:
                logs[variable - LOG_C] = Jet.variable(logs[variable - LOG_C], variable)
        return logs

    def standardised(self, w: Array) -> Jet:
        """Return w = c (log x - log scale) with its derivatives by LOCATION and LOG_C."""
        if "c" not in self.index:
            return Jet.variable(w, LOCATION)
        return Jet(w, {LOCATION: ONE, LOG_C: w}, {(LOCATION, LOG_C): ONE, (LOG_C, LOG_C): w})

    def lifetime(self, theta: Array, exog: Array | None = None) -> Lifetime:
        """Return the law at each row of `theta`, and for each row of `exog`."""
        design, offset = self.design(exog)
        log_c, *shapes = self.unpack(theta)[: 1 + len(self.family.law.shapes)]
        return Lifetime(self.family.law, self.locate(theta, design) + offset, log_c, tuple(shapes))

    def collect(
        self, jet: Jet, theta: Array, design: Array | None, gradient: Array, hessian: Array
    ) -> Array:
        """Sum a (B, n) jet over n: add its derivatives in `theta` to the arrays, and return it."""
        shape, where, at = jet.value.shape, self.location, self._positions
        slope, ones = -np.exp(self.log(theta, "c")), np.ones(shape[1])
        sums: dict[int, Array] = {}

        def total(term: Any) -> Array:
            if id(term) not in sums:
                sums[id(term)] = _filled(term, shape).dot(ones)
            return sums[id(term)]

        first, second = np.zeros(gradient.shape), np.zeros(hessian.shape)
        if design is None and where.stop > where.start:
            at = {**at, LOCATION: where.start}
        for i, term in jet.first.items():
            if i in at:
                first[:, at[i]] = total(term)
            elif design is not None:
                first[:, where] = _against(_filled(term, shape), design)
        for (i, j), term in jet.second.items():
            if i in at:
                second[:, at[i], at[j]] = second[:, at[j], at[i]] = total(term)
            elif design is not None and j != LOCATION:
                second[:, where, at[j]] = second[:, at[j], where] = _against(
                    _filled(term, shape), design
                )
            elif design is not None:
                second[:, where, where] = (
                    _filled(term, shape)[:, None] * design.swapaxes(-1, -2)
                ) @ design
        # So far the location has been measured in w.
        unit = np.ones(gradient.shape)
        unit[:, where] = slope
        gradient += first * unit
        hessian += second * (unit[:, None] * unit[:, :, None])
        return total(jet.value)

    def spread(self, jet: Jet, theta: Array, design: Array | None) -> Array:
        """Return a (B, n) jet's first derivatives in `theta`, shape (B, n, p)."""
        gradient = np.zeros((*jet.value.shape, self.size))
        for i, term in jet.first.items():
            if i != LOCATION:
                gradient[..., self._positions[i]] = term
            else:
                slope = np.broadcast_to(-np.exp(self.log(theta, "c")) * term, jet.value.shape)
                gradient[..., self.location] = slope[..., None] * (1 if design is None else design)
        return gradient
