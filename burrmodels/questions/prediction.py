"""Forecasts for units that have not failed, averaged over the uncertainty in the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.rows import Rows
from burrmodels.parameters.layout import Layout
from burrmodels.simulation.replicate import whole_counts

# Laws times rows evaluated at once, and the number of futures from which a count's ends are read.
_BLOCK = 500_000
_FUTURES = 20_000


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Equally likely laws: posterior draws, or the mirror images of bootstrap refits.

    A refit H* errs about the fitted H as H errs about the truth, so H ∘ H*⁻¹ ∘ H is a plausible
    truth. For a law with only c and scale under failure-censoring this is exact; using H* itself
    would double the bias instead of removing it.

    A further shape that can run to a limit has no such symmetry, and mirrors alone then miss the
    heavier tails. So three refits in seven are then used directly, a share chosen by simulation.
    """

    layout: Layout
    theta: Array
    #: The fit that the refits were simulated from, shape (1, p); None for posterior draws.
    mirror: Array | None = None

    @cached_property
    def _open_ended(self) -> bool:
        layout = self.layout
        reachable = (all(map(layout.free, limit.step)) for limit in layout.family.limits)
        return layout.constant is not None and any(reachable)

    def hazard(self, time: Array, exog: Array | None) -> Array:
        """Return each law's H at each row's time, shape (B, n)."""
        laws = self.layout.lifetime(self.theta, exog)
        if self.mirror is None:
            return laws.cumulative_hazard(time)
        fitted = self.layout.lifetime(self.mirror, exog)
        hazard = fitted.cumulative_hazard(laws.time(fitted.cumulative_hazard(time)))
        if self._open_ended:
            direct = np.arange(len(hazard)) % 7 < 3
            hazard[direct] = self.layout.lifetime(self.theta[direct], exog).cumulative_hazard(time)
        return hazard


class Forecaster:
    """Predictions for the right-censored rows of one sample, which are at `positions`."""

    def __init__(self, ensemble: Ensemble, rows: Rows, rng: np.random.Generator):
        self.positions = np.flatnonzero(rows.right[0] & (rows.count[0] > 0))
        self.ensemble, self.rows, self.rng = ensemble, rows.select(self.positions), rng

    def _blocks(self) -> Iterator[tuple[Rows, Array]]:
        """Yield some rows at a time, with each law's H at the time that they were last seen."""
        width = max(1, _BLOCK // len(self.ensemble.theta))
        for left in range(0, len(self.positions), width):
            rows = self.rows.select(np.arange(left, min(left + width, len(self.positions))))
            yield rows, self.ensemble.hazard(rows.lower, rows.exog)

    @np.errstate(all="ignore")
    def _failed(self, rows: Rows, before: Array, time: Array) -> Array:
        """Return each law's chance that a unit of each row fails by `time`."""
        gain = self.ensemble.hazard(time, rows.exog) - before
        return np.where(time > rows.lower, -np.expm1(-np.where(np.isnan(gain), np.inf, gain)), 0.0)

    @np.errstate(all="ignore")
    def quantile(self, p: float) -> Array:
        """Return, for each row, the time by which a unit has failed with probability `p`."""
        found = [np.empty(0)]
        for rows, before in self._blocks():
            # Search the excess hazard of one of the laws: the mixture is nearly linear in its log.
            guide = (
                self.ensemble.theta[:1] if self.ensemble.mirror is None else self.ensemble.mirror
            )
            clock = self.ensemble.layout.lifetime(guide, rows.exog)
            start, target = clock.cumulative_hazard(rows.lower), np.log(-np.log1p(-p))
            x, last = np.full(start.shape, target), None
            low, high = np.full(start.shape, -60.0), np.full(start.shape, 60.0)
            for _ in range(80):
                time = clock.time(start + np.exp(x))
                miss = np.log(-np.log1p(-self._failed(rows, before, time).mean(axis=0))) - target
                low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
                done = (np.abs(miss) < 1e-8) | (high - low < 1e-9)
                if done.all():
                    break
                secant = x - miss * (1.0 if last is None else (x - last[0]) / (miss - last[1]))
                inside = (secant > low) & (secant < high)
                last, x = (x, miss), np.where(done, x, np.where(inside, secant, (low + high) / 2))
            found.append(np.maximum(time, rows.lower)[0])
        return np.concatenate(found)

    def count(self, until: float, alpha: float) -> tuple[float, int, int]:
        """Return the expected number of failures by `until`, and its equal-tailed interval."""
        laws = len(self.ensemble.theta)
        expected, totals = 0.0, np.zeros((-(-_FUTURES // laws), laws), np.int64)
        for rows, before in self._blocks():
            chance = np.clip(self._failed(rows, before, np.full(rows.lower.shape, until)), 0.0, 1.0)
            units = whole_counts(rows)
            expected += float(chance.mean(axis=0) @ units)
            for future in totals:
                future += self.rng.binomial(units, chance).sum(axis=1)
        lower, upper = np.quantile(totals, [alpha / 2, 1 - alpha / 2], method="inverted_cdf")
        return expected, int(lower), int(upper)
