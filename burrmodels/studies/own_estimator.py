"""A user's function from a model to its estimates, as an estimator in a study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.exceptions import InsufficientDataError, silently
from burrmodels.models.truth import Truth
from burrmodels.quantities.base import Quantities
from burrmodels.results.tables import Tables
from burrmodels.studies.block import Block


@dataclass(frozen=True)
class OwnEstimator:
    """It is called on one sample at a time. A sample that it has no estimate for is counted."""

    function: Callable[[Any], Any]

    def _check(self, truth: Truth) -> None:
        """Any model will do."""

    def _effort(self) -> int:
        return 1

    def _work(self) -> tuple[Any, ...]:
        return (id(self),)

    @silently()
    def _run(self, group: Sequence[OwnEstimator], block: Block) -> Array:
        out = block.empty(1)
        for sample in range(block.likelihood.rows.batch):
            try:
                found = self.function(block.model_of(sample))
                if found is not None:
                    _record(found, block, out[0, :, sample])
            except InsufficientDataError:
                continue
            except Exception as error:
                error.add_note(
                    f"This came from your estimator, on replication {block.first + sample} of "
                    f"{block.plan!r}. To count a sample as failed, return None."
                )
                raise
        return out


def _record(found: Any, block: Block, values: Array) -> None:
    """Fill `values` (fields, quantities) from what the function returned."""
    layout = block.likelihood.layout
    if isinstance(found, Tables):
        values[3] = not found.converged
        own = found._problem.layout
        same_model = own.names == layout.names and own.family is layout.family
        if own.columns != layout.columns:
            raise ValueError("An estimator's result must have the covariates of the study's model.")
        # Another model's parameters mean something else, but its reliability does not.
        for columns, quantities in block.columns():
            if same_model or quantities.of_one_unit:
                values[:3, columns] = _from_result(found, quantities, block.alpha)
        return

    params = getattr(found, "params", found)
    if not hasattr(params, "keys") or not set(layout.names) <= set(params.keys()):
        raise ValueError(
            f"An estimator returned {found!r}. It must return a result, None, or a mapping with "
            f"the keys {', '.join(layout.names)}."
        )
    estimates = np.array([params[name] for name in layout.names], float)
    with np.errstate(all="ignore"):
        theta = layout.from_natural(estimates)[None]
    for columns, quantities in block.columns():
        if np.isfinite(theta).all():
            values[0, columns] = quantities.natural(quantities.link(layout, theta))[0]
    # A method of moments can give a value out of range, which its bias must count.
    values[0, : layout.size] = estimates
    values[3] = False


def _from_result(result: Tables, quantities: Quantities, alpha: float) -> Array:
    """Return the estimates and the ends (3, m) that `MLE()` or `Bayes()` would give."""
    table = result._in_a_study(quantities, alpha)
    return np.vstack([table.estimate, table.lower, table.upper])
