"""The literature's shorthand for removal schemes, read and written."""

import re
from itertools import groupby
from typing import Any

from burrmodels.censoring.inputs import read_counts

#: The longest scheme that shorthand may stand for.
MAX_LENGTH = 1_000_000

_ITEM = re.compile(r"([-+]?[0-9.]{1,30})(?:\s*(?:\^|\*\*?)\s*\{?([0-9]{1,30})\}?)?")


def read_removals(removals: Any) -> tuple[int, ...]:
    """Read a sequence of counts, or text in which "0^8" or "0*8" is eight zeros."""
    if not isinstance(removals, str):
        return read_counts("removals", removals)
    text = removals.strip()
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        text = text[1:-1]
    values: list[str] = []
    for position, item in enumerate(text.split(",")):
        match = _ITEM.fullmatch(item.strip())
        if match is None:
            raise ValueError(
                f"removals: cannot read {item.strip()[:40]!r} at position {position}. Write whole "
                "numbers between commas, with ^ or * for repeats, as in '2, 0^17'."
            )
        repeats = int(match[2] or 1)
        if len(values) + repeats > MAX_LENGTH:
            raise ValueError(
                f"removals: {item.strip()!r} makes the scheme longer than the limit of "
                f"{MAX_LENGTH:,} failures. Check the repeat count."
            )
        values += [match[1]] * repeats
    return read_counts("removals", values)


def write_removals(removals: tuple[int, ...]) -> str:
    """Return the shorthand that `read_removals` reads back."""
    runs = ((value, len(list(run))) for value, run in groupby(removals))
    return ", ".join(f"{v}^{n}" if n > 2 else ", ".join([str(v)] * n) for v, n in runs)
