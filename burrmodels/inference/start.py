"""Starting values from the mean and spread of the log times."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Law
from burrmodels.families.special import other_tail
from burrmodels.likelihood import Likelihood
from burrmodels.parameters import Layout

# log H at the 16% and 84% points, which lie one standard deviation out in a normal law.
_SIDES = np.log(-np.log([0.84, 0.16]))


@lru_cache(maxsize=256)
def _width(law: Law, shapes: tuple[float, ...]) -> float:
    return float(np.ptp(law.inverse(_SIDES, *map(np.array, shapes))))


class Moments:
    """Per sample, as columns: where the failures lie, their spread, and log H among them."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood):
        rows, design = likelihood.rows, likelihood.design
        y = np.log(rows.lower)
        if not (rows.exact | rows.right).all():
            top = np.log(rows.upper)
            y = np.where(rows.right, y, np.where(rows.lower > 0, (y + top) / 2, top - 0.3))
        known = np.isfinite(y)
        y, count = np.where(known, y - likelihood.offset, 0.0), rows.count * known
        failed = count if rows.koziol_green else count * ~rows.right
        units, failures = count.sum(axis=1, keepdims=True), failed.sum(axis=1, keepdims=True)
        self.slopes: Array | float = 0.0
        if design is not None and design.shape[1]:
            weighted = design.T * (failed + 0.1 * count)[:, None, :]
            self.slopes = (np.linalg.pinv(weighted @ design) @ (weighted @ y[..., None]))[..., 0]
            y = y - self.slopes @ design.T
        weight = failed / failures
        if not failures.all():
            weight = np.nan_to_num(np.where(failures > 0, weight, count / units))
        self.centre = np.einsum("bn,bn->b", weight, y)[:, None]
        y = (y - self.centre) * (count > 0)
        spread = np.sqrt(np.einsum("bn,bn,bn->b", weight, y, y))
        # Survivors far beyond the failures would otherwise start deep in the tail.
        spread = np.maximum(spread, y.max(axis=1, initial=0.0) / 6)
        self.spread = np.where(spread > 1e-12, spread, 1.0)[:, None]
        share = np.where(failures > 0, failures / units, 1.0 / (1.0 + units))
        #: The spread that the lifetimes would show without censoring, roughly.
        self.width = self.spread / (0.6 + 0.4 * share)
        self.log_hazard = np.log(-np.log1p(-0.45 * share))
        self.log_phi = np.zeros_like(share)
        if rows.koziol_green:
            self.log_phi = np.log((likelihood.censored + 0.1) / (rows.failures + 0.1))[:, None]
            self.log_hazard = self.log_hazard - np.logaddexp(0.0, self.log_phi)

    @np.errstate(all="ignore")
    def start(self, layout: Layout, shapes: Mapping[str, float] | None = None) -> Array:
        """Return `theta` that matches these moments, with the free shapes at `shapes` or 1."""
        law, index, given = layout.family.law, layout.index, shapes or {}
        theta = np.zeros((len(self.centre), layout.size))

        def put(name: str, log_value: Array | float) -> None:
            if name in index:
                theta[:, index[name], None] = log_value

        for name, value in given.items():
            put(name, np.log(value))
        put("phi", self.log_phi)
        logs = [layout.log(theta[:1], name) for name in law.shapes]
        put("c", np.log(_width(law, tuple(log.item() for log in logs)) / (2 * self.width)))
        c = np.exp(layout.log(theta, "c"))
        theta[:, layout.location] = self.slopes
        if layout.constant is not None:
            shift = self.centre - law.inverse(self.log_hazard, *logs) / c
            theta[:, layout.location] += shift * layout.constant
        elif law.power and law.shapes[0] in index and law.shapes[0] not in given:
            # The scale cannot move, so the power must bring the law to the data.
            w = c * self.centre
            if "c" in index:
                # Keep the power within floating-point range.
                w = np.clip(w, -600.0, 600.0)
                put("c", np.log(np.where(w == 0, c, w / self.centre)))
            here, wanted = law.log_cumulative_hazard(w, *logs), self.log_hazard
            gap = wanted - here if law.power > 0 else other_tail(wanted) - other_tail(here)
            put(law.shapes[0], np.clip(np.nan_to_num(gap), -650.0, 650.0))
        elif "c" in index:
            put("c", np.log(np.minimum(c, 3.0 / np.abs(self.centre))))
        return theta
