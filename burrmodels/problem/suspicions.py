"""Warnings about input that is valid, but probably does not say what the user meant."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.inputs import Column, describe_row
from burrmodels.exceptions import warn

#: The arguments whose blanks often have a meaning, and what to do about each.
_BLANKS = {
    "observed": "If a blank marks a survivor, write 0 there: the estimates need those units.",
    "censored": "If a blank marks a failure, write 0 there: the estimates need those units.",
    "entry": "If a blank marks a unit that was watched from time 0, write 0 there.",
    "freq_weights": "If a blank marks a single unit, write 1 there.",
    "sampling_weights": "Fill them in, or the other rows will not stand for the population.",
    "id": "Fill them in, or their units' lives will have gaps.",
    "frailty": "If a blank marks a unit in no group, give it a label of its own.",
}

# A run of spaces and full stops. One that parts two digits has a meaning: "1.5" is not "15".
_PUNCTUATION = re.compile(r"(?<![\d\s.])[\s.]+|[\s.]+(?![\d\s.])")

_DECIMAL = re.compile(r"\s*[-+]?\d*\.\d+\s*")
_NUMBER_WITH_UNIT = re.compile(r"\s*([$€£¥]?)\s*[-+]?[\d,]*\.?\d+\s*((?:[%‰°/]|[^\W\d_])*)\s*")
_ORDINAL_ENDINGS = ("st", "nd", "rd", "th")

#: Labels that, in a status column, mark a unit that has not failed.
_SURVIVOR_LABELS = {"0", "false", "alive", "cens", "censor", "censored", "none", "running"}
_SURVIVOR_LABELS |= {"survived", "suspended", "suspension"}


def warn_of_blanks(columns: Iterable[Column], has_time: Array) -> None:
    """Warn, for each column, of the rows that have a time and are dropped for a blank there."""
    for column in columns:
        blank = np.isnan(column.values) & has_time
        if column.argument in _BLANKS and blank.any():
            first = describe_row(int(np.argmax(blank)), column.labels)
            warn(
                f"{column.argument} is missing in {blank.sum()} of {len(blank)} rows, which are "
                f"dropped; the first is {first}. {_BLANKS[column.argument]} To leave them out "
                "without this warning, drop them yourself."
            )


def _spelling(label: Any) -> str:
    """Return what is left of a label without its case, spaces, full stops and Unicode form."""
    text = unicodedata.normalize("NFKC", str(label)).casefold().strip()
    return _PUNCTUATION.sub("", text)


def warn_of_near_duplicates(argument: str, labels: Iterable[Any]) -> None:
    """Warn if two of these distinct labels look like two spellings of one."""
    labels = list(labels)
    if not any(isinstance(label, str) for label in labels):
        return
    seen: dict[str, Any] = {}
    for label in labels:
        spelling = _spelling(label)
        if spelling in seen:
            warn(
                f"{argument} has both {seen[spelling]!a} and {label!a}, and treats them as "
                "different. If they are the same, spell them alike, as with "
                ".str.strip().str.lower(). If not, rename one."
            )
            return
        seen[spelling] = label


def number_as_text(distinct: Array) -> str | None:
    """Return one of these distinct values if most are numbers as text, such as "2.5" or "3%"."""
    decimals = [value for value in distinct if _DECIMAL.fullmatch(str(value))]
    if 2 * len(decimals) > len(distinct):
        return decimals[0]
    units = {}
    for value in distinct:
        match = _NUMBER_WITH_UNIT.fullmatch(str(value))
        if match and any(match.groups()) and match[2] not in _ORDINAL_ENDINGS:
            units[value] = match.groups()
    if not units:
        return None
    commonest, count = Counter(units.values()).most_common(1)[0]
    if count < 2 or 2 * count <= len(distinct):
        return None
    return next(value for value, unit in units.items() if unit == commonest)


def warn_if_exog_is_status(column: Column) -> None:
    """Warn if the only covariate, of data without censoring, looks like a failure flag."""
    if set(np.unique(column.values)) in ({0, 1}, {1, 2}):
        warn(
            "exog is one two-valued column without a constant, and every unit counts as a failure. "
            "If it is the status, pass censoring=RightCensored(observed=...) instead."
        )


def looks_like_a_survivor(label: Any) -> bool:
    """Say whether a label is one that status columns give to a unit that has not failed."""
    return _spelling(label) in _SURVIVOR_LABELS
