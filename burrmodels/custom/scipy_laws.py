"""The model class of a SciPy law."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from burrmodels import storage
from burrmodels._types import Array
from burrmodels.custom.model import CustomModel

# Values at which SciPy is asked whether a shape is valid, and where the support begins.
_NEGATIVE = -0.4
_FRACTION = 0.6
_ABOVE_ONE = 2.5


@dataclass(frozen=True)
class _CumulativeHazard:
    law: Any

    def __call__(self, t: Array, **params: Any) -> Array:
        """Many of SciPy's `logsf` lose a small chance of failure, which its `cdf` keeps."""
        t = np.asarray(t)
        failed = self.law.cdf(t, **params)
        return np.where(failed < 0.5, -np.log1p(-failed), -self.law.logsf(t, **params))


@dataclass(frozen=True)
class _LogDensity:
    law: Any

    def __call__(self, t: Array, **params: Any) -> Array:
        return self.law.logpdf(t, **params)


def _ranges(law: Any) -> dict[str, str]:
    """Return the range of each shape, as far as SciPy accepts values of it."""
    names = [name.strip() for name in (law.shapes or "").split(",") if name.strip()]

    def first_time(**changes: float) -> float:
        starts = (
            law.support(**dict.fromkeys(names, x) | changes)[0] for x in (_ABOVE_ONE, _FRACTION)
        )
        return next((start for start in starts if not np.isnan(start)), np.nan)

    if first_time() != 0:
        raise ValueError(
            f"law: the support of {law.name} begins at {first_time():g}, but lifetimes begin at 0. "
            "Give a law on the positive numbers, such as stats.fisk."
        )
    ranges = {}
    for name in names:
        if first_time(**{name: _NEGATIVE}) == 0:
            ranges[name] = "real"
        else:
            ranges[name] = "positive" if first_time(**{name: _ABOVE_ONE}) == 0 else "probability"
    return ranges


@cache
def _model_of(law: Any) -> type[CustomModel]:
    own = type(law) is type(getattr(stats, str(law.name), None))
    members = {
        "__doc__": f"SciPy's {law.name}, with loc at 0. The arguments are those of LifetimeModel.",
        "__module__": type(law).__module__,
        "parameters": _ranges(law) | {"scale": "positive"},
        "cumulative_hazard": _CumulativeHazard(law),
        "logpdf": _LogDensity(law),
        "_stored_as": storage.Tagged("scipy model", (law.name if own else law,)),
    }
    return type(str(law.name), (CustomModel,), members)


def from_scipy(law: Any) -> type[CustomModel]:
    """Return the model class of a SciPy law, with SciPy's names for its parameters.

    Parameters
    ----------
    law : scipy.stats.rv_continuous
        A law on the positive numbers, not frozen. Its `loc` is held at 0.

    Returns
    -------
    type
        A subclass of `CustomModel`, whose parameters are the shapes and `scale`.

    Examples
    --------
    >>> from scipy import stats
    >>> from burrmodels import datasets
    >>> from burrmodels.custom import from_scipy
    >>> times = datasets.load_insulating_fluid()["time"]
    >>> from_scipy(stats.gamma)(times).fit().params.round(2).to_dict()
    {'a': 0.69, 'scale': 20.82}
    """
    if not isinstance(law, stats.rv_continuous):
        raise ValueError(
            f"law is {law!r}. Give a continuous law of scipy.stats without its arguments, such as "
            "stats.fisk; hold a parameter with the model's `fixed`."
        )
    return _model_of(law)


def from_stored(law: Any) -> type[CustomModel]:
    """Return the class of a law that a file holds, by its name if it is SciPy's own."""
    return from_scipy(getattr(stats, law) if isinstance(law, str) else law)
