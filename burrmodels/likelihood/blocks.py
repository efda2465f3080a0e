"""Cut the work into blocks whose temporaries stay in the cache. No formula lives here."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.likelihood.terms import Term

#: Elements in a block with derivatives. Values alone have fewer temporaries: twice as many.
BLOCK = 8192

# With derivatives, every so many covariates take as much room as the other temporaries.
_NARROW = 8
# With fewer points than this, looking for a pattern in their samples costs more than it saves.
_MANY = 50

# glibc hands freed memory back to the system, and faults it in again for the next block, until it
# has seen one large array freed. That costs a third of a study's time, so it is shown one here.
np.empty(2_000_000)


class Piece(NamedTuple):
    """Some rows of `theta`, the samples that they meet, and some of a term's columns."""

    points: slice
    samples: Any
    columns: Any

    def of(self, term: Term) -> list[Array]:
        """Return the term's times and data in this piece."""
        return [x[self.samples, self.columns] for x in (term.times, *term.data)]


def pieces(term: Term, count: int, sample_of: Array | None, jets: bool) -> Iterator[Piece]:
    """Cover `count` points, each with its `sample_of`, and all of a term's columns."""
    batch, n = term.times.shape
    block = BLOCK // term.cost // (max(1, term.width // _NARROW) if jets else 1)
    # Values alone cost little beside reading many covariates, so several points share each reading.
    together = 1 if jets else max(1, min(count, term.width // _NARROW))
    height = max(together, math.ceil((block if jets else 2 * block) / n))
    length = max(1, 2 * block // together)
    spans = [slice(left, left + length) for left in range(0, n, length)]
    for top in range(0, count, height):
        points = slice(top, top + height)
        if batch == 1 or sample_of is None:
            samples = slice(None) if batch == 1 else points
            columns = spans
        else:
            samples, columns = _without_copies(term, sample_of[points], spans)
        for span in columns:
            yield Piece(points, samples, span)


def _without_copies(term: Term, samples: Array, spans: list[Any]) -> tuple[Any, list[Any]]:
    """Return a slice for consecutive samples, or for many draws of one without its padding."""
    if len(samples) < _MANY:
        return samples, spans
    gaps = samples[1:] - samples[:-1]
    if gaps.any():
        return slice(samples[0], samples[-1] + 1) if (gaps == 1).all() else samples, spans
    used = np.flatnonzero(np.any([part[samples[0]] for part in term.data], axis=0))
    return slice(samples[0], samples[0] + 1), [used] if len(used) else []
