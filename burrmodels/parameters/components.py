"""Several laws of one family in one model, each under a label.

Repeat each unit once for each component, and the components are a regression on which repeat it
is. That regression is called stacked (Lunn and McNeil, 1995). The coordinates, the starts, the
limits and the priors are all its own.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.lifetimes.joined import Joined


@dataclass(frozen=True)
class Source:
    """Where a column of the stacked regression comes from.

    Attributes
    ----------
    name
        Its parameter's name, without a label.
    component
        The number of its component, or None if all share it.
    column, constant
        It is this column of the unit's covariates or, for None, this constant.
    """

    name: str
    component: int | None
    column: int | None
    constant: float = 1.0


@dataclass(frozen=True, eq=False)
class Components:
    """The `labels` of the components, and the `rule` that joins them.

    Attributes
    ----------
    sources
        For each parameter with a column of its own in the stacked regression, its origin.
    width
        The number of the unit's own covariates, which come before those columns.
    """

    rule: type[Joined]
    labels: Sequence[Any]
    sources: Mapping[str, Source]
    width: int

    def exog_of(self, exog: Array | None, number: int) -> Array:
        """Return the stacked covariates of one component, from the units' own (..., n, q)."""
        exog = np.empty((1, 0)) if exog is None else exog
        made = np.zeros((*exog.shape[:-1], len(self.sources)))
        for i, source in enumerate(self.sources.values()):
            if source.component in (None, number):
                own = source.constant if source.column is None else exog[..., source.column]
                made[..., i] = own
        # A question may have added a last column, which stays last.
        return np.concatenate([exog[..., : self.width], made, exog[..., self.width :]], axis=-1)

    def stacked_exog(self, exog: Array | None) -> Array:
        """Return the covariates of every component, one below another."""
        return np.vstack([self.exog_of(exog, number) for number in range(len(self.labels))])

    def stack(self, rows: Rows) -> Rows:
        """Return the rows once for each component, as that one sees them."""
        count = len(self.labels)
        seen = [self.rule.rows_of(rows, number, count) for number in range(count)]
        uppers, counts = zip(*seen, strict=True)
        exog = self.stacked_exog(rows.exog)
        return Rows(
            lower=np.hstack([rows.lower] * count),
            upper=np.hstack(uppers),
            count=np.hstack(counts),
            entry=None if rows.entry is None else np.hstack([rows.entry] * count),
            exog=exog.repeat(rows.count.shape[1], axis=0) if rows.exog is None else exog,
        )
