"""A user's function, read as a cumulative hazard H and as the hazard of log time, dH / dlog t."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.custom import differences
from burrmodels.custom.dual import Dual
from burrmodels.families.jet import ONE, Jet, Number, value_of

#: The functions that define a law, of which a class has one; and those that it may add.
FORMS = ("cumulative_hazard", "cdf", "sf")
DENSITIES = ("hazard", "pdf", "logpdf")

_COST_OF_DIFFERENCES = 20
_COST_ONE_BY_ONE = 1000


@dataclass(frozen=True)
class OneByOne:
    """A function of single numbers, called for each element of arrays."""

    function: Callable[..., Any]

    def __call__(self, t: Array, **params: Any) -> Array:
        def one(time: float, *values: float) -> float:
            try:
                return float(self.function(time, **dict(zip(params, values, strict=True))))
            except (ArithmeticError, ValueError):
                return np.nan  # as NumPy answers where `math` raises

        return np.vectorize(one, [float])(t, *params.values())


def _zero(x: Number) -> Number:
    """Return zeros with the shape of `x`, and with its variables if it is a jet."""
    zeros = np.zeros(np.shape(value_of(x)))
    return Jet(zeros, dict.fromkeys(x.first, 0.0), {}) if isinstance(x, Jet) else zeros


@dataclass(frozen=True)
class Formula:
    """The `function` of a law, in one of `FORMS`, and perhaps its `density`, of a `density_form`.

    It is `exact` if dual numbers run on both. Otherwise its slope is taken by differences.
    """

    form: str
    function: Callable[..., Any]
    density_form: str | None = None
    density: Callable[..., Any] | None = None
    exact: bool = False

    @property
    def cost(self) -> int:
        """About how many times as long as one of the package's own laws an evaluation takes."""
        if isinstance(self.function, OneByOne):
            return _COST_ONE_BY_ONE
        return 1 if self.exact else _COST_OF_DIFFERENCES

    def _as_cumulative_hazard(self, found: Any) -> Any:
        if self.form == "cumulative_hazard":
            return Dual.of(found)
        return -np.log(Dual.of(found) if self.form == "sf" else 1 - Dual.of(found))

    def _call(self, function: Any, log_time: Number, params: Mapping, slope: bool = False) -> Any:
        if not self.exact:
            return np.asarray(function(np.exp(log_time), **params), float)
        tracked = {k: x if isinstance(x, float) else Dual(x) for k, x in params.items()}
        return function(np.exp(Dual(log_time, ONE if slope else None)), **tracked)

    def cumulative_hazard(self, log_time: Number, params: Mapping[str, Number]) -> Number:
        """Return H. Only an exact formula takes jets."""
        found = self._call(self.function, log_time, params)
        return self._as_cumulative_hazard(found).value

    def hazards(self, log_time: Number, params: Mapping[str, Number]) -> tuple[Number, Number]:
        """Return log(t h) and H. Only an exact formula takes jets."""
        if self.density is not None:
            cumulative = self.cumulative_hazard(log_time, params)
            found = Dual.of(self._call(self.density, log_time, params)).value
            log_rate = (found if self.density_form == "logpdf" else np.log(found)) + log_time
            return log_rate if self.density_form == "hazard" else log_rate + cumulative, cumulative
        if not self.exact:
            return self._by_differences(log_time, params)
        dual = self._as_cumulative_hazard(self._call(self.function, log_time, params, slope=True))
        # The slope may be a constant, and the law must still vary with every argument.
        slope = _zero(dual.value) + (0.0 if dual.slope is None else dual.slope)
        return np.log(slope), dual.value

    def _by_differences(self, log_time: Array, params: Mapping[str, Any]) -> tuple[Array, Array]:
        """Differentiate log H, which is nearly straight in log time."""
        dimensions = max(np.ndim(x) for x in (log_time, *params.values()))
        offsets = np.append(0.0, differences.OFFSETS).reshape(-1, *(1,) * dimensions)
        table = self.cumulative_hazard(log_time + differences.STEP * offsets, params)
        rises = np.log(table[1:] / table[0])
        slope = np.tensordot(differences.FIRST, rises, 1) / differences.STEP
        return np.log(np.where(table[0] == 0, 0.0, slope * table[0])), table[0]
