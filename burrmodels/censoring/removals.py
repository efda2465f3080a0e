"""The literature's shorthand for removal schemes, read and written."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from burrmodels.censoring.inputs import read_column, read_counts

#: The longest scheme that shorthand may stand for.
MAX_LENGTH = 1_000_000

_ITEM = re.compile(r"([-+]?[0-9.]{1,30})(?:\s*(?:\^|\*\*?)\s*\{?([0-9]{1,30})\}?)?")


def read_removals(removals: Any, argument: str = "removals") -> tuple[int, ...]:
    """Read a sequence of counts, or text in which "0^8" or "0*8" is eight zeros."""
    if not isinstance(removals, str):
        return read_counts(argument, removals)
    text = removals.strip()
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        text = text[1:-1]
    values: list[str] = []
    for position, item in enumerate(text.split(",")):
        match = _ITEM.fullmatch(item.strip())
        if match is None:
            raise ValueError(
                f"{argument}: cannot read {item.strip()[:40]!r} at position {position}. Write "
                "whole numbers between commas, with ^ or * for repeats, as in '2, 0^17'."
            )
        repeats = int(match[2] or 1)
        if len(values) + repeats > MAX_LENGTH:
            raise ValueError(
                f"{argument}: {item.strip()!r} makes the scheme longer than the limit of "
                f"{MAX_LENGTH:,} failures. Check the repeat count."
            )
        values += [match[1]] * repeats
    return read_counts(argument, values)


def read_counts_or_shares(removals: Any) -> tuple[float, ...]:
    """Read whole numbers as integers. With any fraction, all are shares, and stay floats."""
    if isinstance(removals, str):
        return read_removals(removals)
    column = read_column("removals", removals)
    values = column.values
    if not (values > np.floor(values)).any():
        return read_removals(removals)
    remedy = "Give whole numbers of units throughout, or shares from 0 to 1 throughout."
    column.refuse(~((values >= 0) & (values <= 1)), "is no share, though others are", remedy)
    return tuple(values.tolist())


def write_removals(removals: tuple[int, ...]) -> str:
    """Return the shorthand that `read_removals` reads back."""
    runs = ((value, len(list(run))) for value, run in groupby(removals))
    return ", ".join(f"{v}^{n}" if n > 2 else ", ".join([str(v)] * n) for v, n in runs)
