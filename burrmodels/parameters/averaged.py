"""Several fitted laws, averaged, in the form in which quantities and plots take one model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.mixture import Mixed
from burrmodels.parameters.layout import Layout


class _Known(NamedTuple):
    """A point with no free coordinates."""

    lifetime: Lifetime


class AveragedLayout(Layout):
    """The mixture of some `laws`, each a layout and its `theta`, with `weights`.

    It has no coordinates of its own. In all else it is like the first law's layout.
    """

    def __init__(self, laws: Sequence[tuple[Layout, Array]], weights: Array):
        vars(self).update(vars(laws[0][0]))
        self.family = replace(self.family, name="Model average")
        self._laws = laws
        self._log_weights = np.log(weights)

    @property
    def defective(self) -> bool:
        return any(layout.defective for layout, _ in self._laws)

    def designs(self, exog: Array | None) -> Any:
        return [layout.designs(exog) for layout, _ in self._laws]

    def at(self, theta: Array, designs: Any, jets: bool = False) -> Any:
        lives = [
            layout.at(own.repeat(len(theta), axis=0), design).lifetime
            for (layout, own), design in zip(self._laws, designs, strict=True)
        ]
        return _Known(Mixed(lives, {"log_shares": list(self._log_weights)}))
