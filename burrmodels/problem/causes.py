"""The argument `cause`: its labels read, numbered, placed on the rows, and counted."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.censoring.inputs import describe_row
from burrmodels.censoring.rows import Rows
from burrmodels.exceptions import warn
from burrmodels.problem.labels import Labels, tidy
from burrmodels.problem.suspicions import looks_like_a_survivor, warn_of_near_duplicates

#: The codes of rows without a known cause.
MASKED = -1
CENSORED = -2


@dataclass(frozen=True)
class Causes:
    """The sorted `labels` of the causes, if there are any, and the label of an unknown one."""

    labels: tuple[Any, ...] = ()
    masked: Any = None
    #: The labels as they are written, which tells True from 1.
    texts: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, labels: Iterable[Any], masked: Any) -> Causes:
        """Return the distinct causes among these labels."""
        distinct = {tidy(label) for label in labels} - {masked}
        if not distinct:
            raise ValueError("cause names no cause of any failure. Label them, or leave it out.")
        numeric = all(isinstance(label, numbers.Real) for label in distinct)
        ordered = tuple(sorted(distinct, key=None if numeric else str))
        return cls(ordered, masked, tuple(map(repr, ordered)))

    def numbers(self, cause: Any) -> tuple[int, ...] | None:
        """Return the numbers of the causes that a question's label, or list of labels, names."""
        if cause is None:
            return None
        labels = list(self.labels)
        if not labels:
            raise ValueError(
                "cause was given, but the model has no competing causes. Leave it out."
            )
        named = list(cause) if pd.api.types.is_list_like(cause) else [cause]
        if not named or any(label not in labels for label in named):
            raise ValueError(f"cause is {cause!r}. Give one or more of {labels}.")
        return tuple(sorted({labels.index(label) for label in named}))

    def labelled(self, codes: Array) -> pd.Categorical:
        """Return the label of each of `codes`. Censored rows have none."""
        masked = [self.masked] * bool((codes == MASKED).any())
        levels = pd.Index([*self.labels, *masked], dtype=object)
        codes = np.where(codes == MASKED, len(self.labels), np.maximum(codes, -1))
        return pd.Categorical.from_codes(codes, levels)

    def warn_of_doubts(self, censoring_given: bool) -> None:
        """Warn of two spellings of one label, and of a label that seems to mark survivors."""
        masked = [] if self.masked is None else [self.masked]
        warn_of_near_duplicates("cause", [*self.labels, *masked])
        survivors = [] if censoring_given else list(filter(looks_like_a_survivor, self.labels))
        for label in survivors[:1]:
            warn(
                f"cause has the label {label!r} and no censoring was given, so those units count "
                "as failures of a cause of their own. If they had not failed, pass "
                f"censoring=RightCensored(observed=status != {label!r}). If they had, pass "
                "censoring=Complete()."
            )

    def _failures(self, rows: Rows, copies: Array) -> dict[Any, float]:
        failed = copies * ~rows.right[0]
        codes = np.asarray(rows.component)[0]
        masked, *counts = np.bincount(codes + 1, failed, len(self.labels) + 1)
        found = dict(zip(self.labels, counts, strict=True))
        return found | ({"(masked)": masked} if masked else {})

    def notes(self, rows: Rows, copies: Array) -> list[str]:
        """Return a summary's count of each cause's failures. Row i stands for `copies[i]` units."""
        if not self.labels:
            return []
        counts = [f"{label} {n:.12g}" for label, n in self._failures(rows, copies).items()]
        return ["Failures by cause: " + ", ".join(counts)]

    def shortages(self, rows: Rows, copies: Array) -> list[str]:
        """Say which causes have no failures."""
        counts = self._failures(rows, copies) if self.labels else {}
        return [f"No unit is known to have failed of {k!r}." for k, n in counts.items() if not n]


def code_causes(labels: Labels, failed: Array, masked: Any) -> tuple[Causes, Array]:
    """Return the causes of the rows that `failed`, and each row's number, MASKED or CENSORED."""
    codes = labels.codes.values.astype(int)
    if (failed & (codes < 0)).any():
        row = describe_row(int(np.argmax(failed & (codes < 0))), labels.codes.labels)
        raise ValueError(
            f"cause is missing for the failure in {row}. If it is not known, give it a label "
            "such as '?', and pass masked='?'."
        )
    seen = [labels.values[code] for code in np.flatnonzero(np.bincount(codes[failed]))]
    causes = Causes.of([*seen, *labels.unused], masked)
    known = causes.labels
    numbers = [known.index(label) if label in known else MASKED for label in labels.values]
    return causes, np.where(failed, np.array([*numbers, CENSORED])[codes], CENSORED)
