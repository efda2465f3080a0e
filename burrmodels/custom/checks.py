"""Check that a user's function is a distribution, and say where it is not."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from burrmodels._types import Array
from burrmodels.custom.formula import Formula

# Without data, a law is looked at over these multiples of its scale.
_EVERYWHERE = np.geomspace(1e-6, 1e6, 241)
# From this H on, hardly a unit is left, and the formula may give anything.
_ENDED = 12.0
# A fall of H by less than this share of 1 + H is rounding.
_ROUNDING = 1e-8
# The end of a bounded law is found by so many halvings.
_HALVINGS = 60
# A law begins at 0 if H is this small at the first of these times, or still halves by the second.
_BEGUN = 1e-6
_EARLIEST = np.array([1e-100, 1e-250])
# A density must agree with the function to this, in its logarithm, for H within this range.
_AGREES = 1e-3
_COMPARED = (1e-3, 5.0)

_RANGES = {
    "cumulative_hazard": "rise from 0",
    "cdf": "rise from 0 toward 1",
    "sf": "fall from 1 toward 0",
}


@dataclass(frozen=True)
class Check:
    """The check of the `formula` of the class `name`. `usual` are parameters at which it holds."""

    name: str
    formula: Formula
    usual: Mapping[str, float] | None = None

    def _value(self, time: float, params: Mapping[str, float]) -> float:
        return float(np.ravel(self.formula.function(np.array([time]), **params))[0])

    def _refuse(self, fault: str, params: Mapping[str, float], remedy: str = "") -> NoReturn:
        setting = ", ".join(f"{name}={value:.6g}" for name, value in params.items())
        remedy = remedy or (
            f"As t goes up from 0 it must {_RANGES[self.formula.form]}. Correct the function, or "
            "the ranges in `parameters`."
        )
        raise ValueError(f"{self.name}.{fault}, with {setting}. {remedy}")

    def _ends_between(self, low: float, high: float, params: Mapping[str, float]) -> bool:
        """Say whether all units have failed by the time at which the formula gives out."""
        last = 0.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            found = self.formula.cumulative_hazard(np.log([middle]), params)[0]
            if np.isfinite(found):
                low = middle
                last = found
            else:
                high = middle
        return last > _ENDED

    @np.errstate(all="ignore")
    def __call__(self, times: Array, params: Mapping[str, float]) -> None:
        """Raise unless the law is sound at the increasing `times` or, if there are none, at all."""
        if self.usual is not None and not np.isfinite(list(params.values())).all():
            params = self.usual
        # The likelihood reads a parameter of 0 as its limit.
        params = {name: value or 1e-30 for name, value in params.items()}
        scale = params.get("scale", 1.0)
        times = times if len(times) else _EVERYWHERE * scale
        form = self.formula.form
        cumulative = self.formula.cumulative_hazard(np.log(times), params)
        ended = cumulative > _ENDED
        alive = np.append(ended & (np.cumsum(~ended) > 0), True).argmax() if not ended.all() else 0
        times = times[:alive]
        cumulative = cumulative[:alive]

        wrong = np.flatnonzero(~(cumulative > -_ROUNDING))
        if len(wrong):
            i = wrong[0]
            if not (i and self._ends_between(times[i - 1], times[i], params)):
                value = self._value(times[i], params)
                shown = "NaN" if np.isnan(value) else f"{value:.6g}"
                self._refuse(f"{form} is {shown} at t={times[i]:.6g}", params)
            times = times[:i]
            cumulative = cumulative[:i]
        for i in np.flatnonzero(np.diff(cumulative) < -_ROUNDING * (1 + cumulative[1:]))[:1]:
            before, after = (self._value(time, params) for time in times[i : i + 2])
            self._refuse(
                f"{form} is not monotone: it goes from {before:.8g} at t={times[i]:.6g} to "
                f"{after:.8g} at t={times[i + 1]:.6g}",
                params,
            )
        early, earlier = self.formula.cumulative_hazard(np.log(_EARLIEST * scale), params)
        if early > _BEGUN and earlier >= early / 2:
            value = self._value(_EARLIEST[0] * scale, params)
            self._refuse(f"{form} is {value:.6g} as t goes to 0", params)
        self._check_density(
            times[(cumulative > _COMPARED[0]) & (cumulative < _COMPARED[1])], params
        )

    def _check_density(self, times: Array, params: Mapping[str, float]) -> None:
        formula = self.formula
        if formula.density is None or not len(times):
            return
        stated = formula.hazards(np.log(times), params)[0]
        implied = replace(formula, density=None).hazards(np.log(times), params)[0]
        differs = np.abs(stated - implied) > _AGREES
        # Differences are poor at a kink or beside the end of a law, so a few points prove nothing.
        if (differs | np.isnan(stated)).mean() > 0.5:
            i = int(np.argmax(differs | np.isnan(stated)))
            self._refuse(
                f"{formula.density_form} is {np.exp(stated - implied)[i]:.6g} times what "
                f"{formula.form} implies at t={times[i]:.6g}",
                params,
                f"Correct one of them, or leave {formula.density_form} out.",
            )
