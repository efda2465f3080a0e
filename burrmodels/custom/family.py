"""Make a family from a user's function, by trying it out at a few values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.custom.checks import Check
from burrmodels.custom.dual import Dual
from burrmodels.custom.formula import Formula, OneByOne
from burrmodels.custom.law import WrittenLaw
from burrmodels.custom.tails import power_of_cdf, power_of_survival
from burrmodels.families import special
from burrmodels.families.base import Family, Law, Limit
from burrmodels.families.jet import Jet, value_of
from burrmodels.families.links import IDENTITY, LOG, LOGIT, Link

#: The link of each range that a class may name.
RANGES: Mapping[str, Link] = {"positive": LOG, "real": IDENTITY, "probability": LOGIT}

# The values at which each kind of parameter is tried, and the most combinations of them.
_TRIED = {LOG: (1.3, 0.6, 3.1), IDENTITY: (0.3, -0.4, 1.7), LOGIT: (0.4, 0.8)}
_MOST_TRIED = 81
# The further values from which a search starts, beside those of the package's own rule.
_STARTS = {LOG: (0.003, 0.1, 5.0), IDENTITY: (-0.4, 1.0), LOGIT: (0.15, 0.85)}

_LOG_TIMES = np.log([0.11, 0.29, 0.62, 0.93, 1.7])
# Two values of H that agree to this are one, but for rounding.
_SAME = 1e-7
# A law whose H is the same at these log times has levelled off.
_LATE = np.array([50.0, 100.0])

# A multiplier is tried at these values, and these log times, wherever H is in this range.
_FACTORS = (1e-6, 0.37, 30.0)
_WIDE = np.linspace(-40.0, 40.0, 161)
_ORDINARY = (1e-7, 10.0)

# The greatest H that is asked of a formula. A chance of survival underflows soon after the second,
# and 1 - cdf loses its digits after the third.
_LAST_HAZARD = 1e8
_LAST_HAZARD_OF_SURVIVAL = 600.0
_LAST_HAZARD_OF_A_CDF = 25.0

# The role of c in a law that has no exponent of time, and gives that name to something else.
_NO_EXPONENT = "(exponent of time)"


def _tried_values(links: Mapping[str, Link]) -> list[dict[str, float]]:
    """Return some settings of the parameters, in each of which all differ."""
    choices = [np.array(_TRIED[link]) * (1 + 0.03 * i) for i, link in enumerate(links.values())]
    settings = islice(product(*(each.tolist() for each in choices)), _MOST_TRIED)
    return [dict(zip(links, values, strict=True)) for values in settings]


def _elementwise(name: str, function: Callable[..., Any], params: Mapping[str, float]) -> Any:
    """Return the function in a form that takes arrays of times and of parameters."""
    times = np.exp(_LOG_TIMES)
    try:
        shape = np.shape(function(times, **params))
    except Exception:
        function(float(times[0]), **params)  # If this raises too, the user needs to see why.
        return OneByOne(function)
    if shape != times.shape:
        raise ValueError(
            f"{name} returned the shape {shape} for times of the shape {times.shape}. It must "
            "return one value for each time."
        )
    try:
        batch = function(times[None], **{k: np.full((2, 1), x) for k, x in params.items()})
        if np.shape(batch) == (2, len(times)):
            return function
    except Exception:
        return OneByOne(function)
    return OneByOne(function)


def _same(a: Array, b: Array) -> bool:
    known = np.isfinite(a) & np.isfinite(b)
    return bool(known.any() and np.allclose(a[known], b[known], rtol=_SAME, atol=_SAME**2))


def _runs_on_jets(formula: Formula, params: Mapping[str, float]) -> bool:
    jets = {k: Jet.variable(np.full((2, 1), x), i) for i, (k, x) in enumerate(params.items(), 1)}
    try:
        found = replace(formula, exact=True).hazards(Jet.variable(_LOG_TIMES[None], 0), jets)[1]
    except Exception:
        return False
    plain = formula.cumulative_hazard(_LOG_TIMES, params)
    return isinstance(found, Jet) and _same(value_of(found)[0], plain)


def _is_scale(formula: Formula, params: Mapping[str, float]) -> bool:
    """Say whether the law depends on time and on `scale` through their ratio alone."""
    stretched = formula.cumulative_hazard(_LOG_TIMES + np.log(params["scale"]), params)
    return _same(stretched, formula.cumulative_hazard(_LOG_TIMES, {**params, "scale": 1.0}))


def _is_exponent(formula: Formula, name: str, params: Mapping[str, float]) -> bool:
    """Say whether the law depends on time and on this parameter through (t / scale)^it alone."""
    params = {**params, "scale": 1.0}
    raised = formula.cumulative_hazard(_LOG_TIMES * params[name], params | {name: 1.0})
    return _same(raised, formula.cumulative_hazard(_LOG_TIMES, params))


def _levels_off(formula: Formula, params: Mapping[str, float]) -> bool:
    late, later = formula.cumulative_hazard(_LATE, params)
    return bool(0 < late < np.inf and np.isclose(late, later, rtol=_SAME))


def _is_power(formula: Formula, name: str, names: Iterable[str], of_cdf: bool) -> bool:
    """Say whether this parameter is only a power of S, or of F, and so may be read at 1."""

    def minus_log(value: float) -> Array:
        cumulative = formula.cumulative_hazard(_WIDE, dict.fromkeys(names, 1.0) | {name: value})
        return -special.log1mexp(cumulative) if of_cdf else cumulative

    for factor in _FACTORS:
        found = minus_log(factor)
        ordinary = (found > _ORDINARY[0]) & (found < _ORDINARY[1])
        expected = factor * minus_log(1.0)[ordinary]
        if not (ordinary.any() and np.allclose(found[ordinary], expected, rtol=1e-6, atol=0)):
            return False
    return True


def _last_hazard(formula: Formula, params: Mapping[str, float]) -> float:
    """Return the greatest H that the formula gives well."""
    if not formula.exact:
        return _LAST_HAZARD_OF_A_CDF if formula.form == "cdf" else _LAST_HAZARD_OF_SURVIVAL
    found = formula.function(np.exp(Dual(np.zeros(1))), **params)
    survival = found.complement if formula.form == "cdf" else found
    if survival is None:
        return _LAST_HAZARD_OF_A_CDF
    direct = formula.form == "cumulative_hazard" or survival.logarithm is not None
    return _LAST_HAZARD if direct else _LAST_HAZARD_OF_SURVIVAL


def _sound_settings(check: Check, settings: list[dict[str, float]]) -> list[dict[str, float]]:
    """Return the settings at which the law is a distribution. If there is none, say why not."""
    sound = []
    faults = []
    for params in settings:
        try:
            check(np.empty(0), params)
            sound.append(params)
        except ValueError as fault:
            faults.append(fault)
    if not sound:
        raise faults[0]
    return sound


@dataclass(frozen=True)
class _Guess:
    """A class's `start`, as a function of the failure times whose answer is checked."""

    name: str
    start: Any
    links: Mapping[str, Link]

    def __call__(self, times: Array) -> dict[str, float]:
        values = self.start(times) if callable(self.start) else self.start
        if not (isinstance(values, Mapping) and set(values) <= set(self.links)):
            raise ValueError(
                f"{self.name}.start gave {values!r}. It must map some of "
                f"{list(self.links)} to values."
            )
        return {name: float(value) for name, value in values.items()}


@np.errstate(all="ignore")
def family_of(name: str, links: Mapping[str, Link], formula: Formula, start: Any) -> Family:
    """Return the family of a formula whose parameters have these links."""
    settings = _tried_values(links)
    formula = replace(
        formula, function=_elementwise(f"{name}.{formula.form}", formula.function, settings[0])
    )
    if formula.density is not None:
        density = _elementwise(f"{name}.{formula.density_form}", formula.density, settings[0])
        formula = replace(formula, density=density)
    settings = _sound_settings(Check(name, formula), settings)
    usual = settings[0]
    check = Check(name, formula, usual)

    unit: tuple[str, ...] = ()
    if "scale" in links:
        if links["scale"] is not LOG or not all(_is_scale(formula, x) for x in settings):
            raise ValueError(
                f"{name}: `scale` must be positive and only stretch time, so that the law depends "
                "on t / scale alone. Rename that parameter; `ancillary` gives any its covariates."
            )
        positive = [k for k, link in links.items() if link is LOG and k != "scale"]
        exponents = [k for k in positive if all(_is_exponent(formula, k, x) for x in settings)]
        unit = ("scale", *exponents[:1])
    formula = replace(formula, exact=_runs_on_jets(formula, usual))
    defective = any(_levels_off(formula, params) for params in settings)
    written = partial(
        WrittenLaw, formula, links, last_hazard=_last_hazard(formula, usual), defective=defective
    )

    constants = {} if unit else {"scale": 1.0}
    has_exponent = len(unit) > 1
    exponent = unit[1] if has_exponent else _NO_EXPONENT if "c" in links else "c"
    if not has_exponent:
        constants[exponent] = 1.0
    law: Law = written(unit)
    limits: tuple[Limit, ...] = ()
    only = law.shapes[0] if unit and len(law.shapes) == 1 else None
    # The limiting laws call their exponent c.
    if only and links[only] is LOG and exponent == "c":
        base = written((*unit, only))
        if _is_power(formula, only, links, of_cdf=False):
            law, limits = power_of_survival(base, only, has_exponent)
        elif has_exponent and _is_power(formula, only, links, of_cdf=True):
            law, limits = power_of_cdf(base, only) or (law, limits)
    # Where the limits of both ends are known, the search needs no starts toward them.
    shapes = law.shapes if unit and len(limits) < 2 else ()
    starts = [{shape: x} for shape in shapes for x in _STARTS[links[shape]]]
    return Family(
        name,
        law,
        constants,
        limits=limits,
        starts=tuple(starts),
        exponent=exponent,
        order=tuple(links),
        guess=None if start is None else _Guess(name, start, links),
        check=check,
    )
