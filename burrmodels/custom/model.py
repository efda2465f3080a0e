"""The class from which a user's own family is made."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar

from burrmodels.custom.family import RANGES, family_of
from burrmodels.custom.formula import DENSITIES, FORMS, Formula
from burrmodels.exceptions import check_choice
from burrmodels.families.base import Family
from burrmodels.families.links import Link
from burrmodels.models.base import LifetimeModel
from burrmodels.problem.structure import RESERVED


def _read_links(cls: Any) -> dict[str, Link]:
    if not (isinstance(cls.parameters, Mapping) and cls.parameters):
        raise ValueError(
            f"{cls.__name__}.parameters is {cls.parameters!r}. Map each name to its range, as in "
            "{'shape': 'real', 'rate': 'positive'}."
        )
    for name, kind in cls.parameters.items():
        check_choice(f"{cls.__name__}.parameters[{name!r}]", kind, RANGES)
        if name in RESERVED or not str(name).isidentifier():
            raise ValueError(
                f"{cls.__name__}.parameters has the name {name!r}, which is taken or is no Python "
                "name. Rename it."
            )
    return {name: RANGES[kind] for name, kind in cls.parameters.items()}


def _read_formula(cls: Any) -> Formula:
    forms = [name for name in FORMS if hasattr(cls, name)]
    densities = [name for name in DENSITIES if hasattr(cls, name)]
    if not forms:
        raise ValueError(
            f"{cls.__name__} needs one of the static methods {', '.join(FORMS)}, each a function "
            "of t and of the parameters."
        )
    for name in forms + densities:
        try:
            inspect.signature(getattr(cls, name)).bind(1.0, **dict.fromkeys(cls.parameters))
        except TypeError as error:
            raise ValueError(
                f"{cls.__name__}.{name} must be a static method that takes t, then "
                f"{', '.join(cls.parameters)} by name ({error})."
            ) from None
    # Of several forms, the one that keeps the most digits in the tail is used.
    form = min(forms, key=("cumulative_hazard", "sf", "cdf").index)
    if not densities:
        return Formula(form, getattr(cls, form))
    return Formula(form, getattr(cls, form), densities[0], getattr(cls, densities[0]))


class _FamilyOnFirstUse:
    """Makes a class's family when it is first needed, since that tries the function out."""

    def __get__(self, _: Any, cls: Any) -> Family:
        if not hasattr(cls, "parameters"):
            raise AttributeError(f"{cls.__name__} has no `parameters`. See CustomModel.")
        if "_family" not in vars(cls):
            start = getattr(cls, "start", None)
            cls._family = family_of(cls.__name__, _read_links(cls), _read_formula(cls), start)
        return cls._family


class CustomModel(LifetimeModel):
    """Subclass this to fit your own law. The arguments are those of `LifetimeModel`.

    Attributes
    ----------
    parameters : mapping
        Each parameter's range: "positive", "real" or "probability". Covariates act on the one
        named `scale`, which must only stretch time, and `ancillary` reaches any other on the
        scale of its link: the logarithm, the value itself, or the logit.
    cumulative_hazard, cdf or sf : static method
        One of them, as a NumPy function of t and the parameters. It is differentiated exactly
        where that can be done, and otherwise by differences.
    hazard or pdf : static method, optional
        It makes differences quicker and more precise, and is checked against the first.
    start : mapping or static method, optional
        Values of some parameters to start from too, or a function from the failure times to such.

    Raises
    ------
    ValueError
        If the function is no distribution. The message says at which time and parameters.

    Examples
    --------
    >>> import numpy as np
    >>> from burrmodels import datasets
    >>> from burrmodels.custom import CustomModel
    >>> class Gompertz(CustomModel):
    ...     parameters = {"shape": "real", "rate": "positive"}
    ...
    ...     @staticmethod
    ...     def cumulative_hazard(t, shape, rate):
    ...         return rate / shape * np.expm1(shape * t)
    >>> Gompertz(datasets.load_relief_times()["time"]).fit().params.round(2).to_dict()
    {'shape': 5.87, 'rate': 0.03}
    """

    parameters: ClassVar[Mapping[str, str]]
    family: ClassVar[Any] = _FamilyOnFirstUse()

    def __init_subclass__(cls) -> None:
        # A class without parameters may be a base for others.
        if hasattr(cls, "parameters"):
            _read_links(cls)
            _read_formula(cls)
