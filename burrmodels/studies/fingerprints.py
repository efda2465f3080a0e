"""Digests by which a checkpoint knows a user's own priors and functions again."""

from __future__ import annotations

import hashlib
import re
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

# A prior's density is compared at this many points in each part of its range, more than a
# histogram has bins; and in the tails up to this many widths of its bulk away.
_POINTS = 2000
_TAIL_REACH = 1000.0

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@np.errstate(all="ignore")
def of_prior(prior: Any) -> str:
    """Return a digest of a prior's density over its bulk, its tails and any bounded support."""
    low, high = prior.ppf([0.01, 0.99]) if hasattr(prior, "ppf") else prior.icdf([0.01, 0.99])
    support = np.array(prior.support(), float)
    reach = (high - low) * np.geomspace(1 / _TAIL_REACH, _TAIL_REACH, _POINTS)
    points = [np.linspace(low, high, _POINTS), low - reach, high + reach]
    if np.isfinite(support).all():
        points.append(np.linspace(support[0], support[1], _POINTS))
    values = [low, high, *support, *prior.logpdf(np.concatenate(points))]
    # Fewer digits than a float holds, so that another machine's rounding gives the same digest.
    return _digest(" ".join(f"{x:.6g}" for x in values))


def _content(value: Any, seen: set[int]) -> Any:
    """Return what a function is made of, with the numbers and the functions of its own module."""
    if isinstance(value, partial):
        return [_content(x, seen) for x in (value.func, *value.args, *value.keywords.items())]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, [_content(x, seen) for x in value.co_consts]]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if not isinstance(value, FunctionType):
        return _ADDRESS.sub("", repr(value))
    if id(value) in seen:
        return value.__name__
    seen.add(id(value))
    named = [value.__globals__.get(name) for name in value.__code__.co_names]
    used = [
        each
        for each in named
        if isinstance(each, int | float | str | tuple)
        or (isinstance(each, FunctionType) and each.__module__ == value.__module__)
    ]
    held = [cell.cell_contents for cell in value.__closure__ or ()]
    parts = (value.__code__, value.__defaults__, value.__kwdefaults__, *used, *held)
    return [_content(each, seen) for each in parts]


def of_function(function: Any) -> str:
    """Return a digest of a function's code. It may differ between versions of Python."""
    return _digest(repr(_content(function, set())))
