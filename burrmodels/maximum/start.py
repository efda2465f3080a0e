"""Starting values from the mean and spread of the log times."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Law
from burrmodels.families.special import other_tail
from burrmodels.likelihood.terms import hazard_counts
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# log H at the 16% and 84% points, which lie one standard deviation out in a normal law.
_SIDES = np.log(-np.log([0.84, 0.16]))

# A survivor's weight beside a failure's in the first slopes, so that every group has some.
_SURVIVOR = 0.1

# A cause's own spread is pooled with this many failures' worth of that of all.
_POOLED = 3.0
# No unit starts more than this many spreads beyond the failures, deep in the tail.
_FURTHEST = 6.0

# One stray failure would hide two humps, so log times are drawn in to this many spreads.
_STRAY = 1.5

# Kurtosis less squared skewness is then 1 for two points, and about 2 for a normal law or a whole
# Burr XII sample. Below this, the failures may lie in two humps.
_HUMPED = 1.87

# A law that fits the first hump starts this many spreads below the centre, and rises by this much
# in w over one spread. Milder starts slid past some peaks; from sharper ones Newton's steps fail.
_FOOT, _SHARP = 1.5, 14.0

# Elements in a block of the least-squares sums, and its fewest rows.
_BLOCK, _FEWEST_ROWS = 100_000, 256
# The largest w and log k at which the arithmetic stays within floating-point range.
_LARGEST_W, _LARGEST_LOG = 600.0, 650.0


@lru_cache(maxsize=256)
def _width(law: Law, shapes: tuple[float, ...]) -> float:
    return float(np.ptp(law.inverse(_SIDES, *map(np.array, shapes))))


def _least_squares(design: Array, y: Array, weights: Array) -> Array:
    """Return each sample's weighted slopes. Rows are taken in blocks that stay in the cache."""
    gram = np.zeros((len(y), design.shape[1], design.shape[1]))
    height = max(_FEWEST_ROWS, _BLOCK // (len(y) * design.shape[1]))
    for top in range(0, len(design), height):
        some = design[top : top + height]
        gram += (some.T * weights[:, None, top : top + height]) @ some
    return (np.linalg.pinv(gram) @ ((weights * y) @ design)[..., None])[..., 0]


def _by_cause(apart: Likelihood, causes: int, failed: Array, y: Array, spread: Array) -> Array:
    """Return the change of c's coordinates that gives each competing cause its own spread."""
    squares, counts = (
        x.reshape(len(x), causes, -1).sum(axis=2) for x in (failed * (y / spread) ** 2, failed)
    )
    change = -np.log((squares + _POOLED) / (counts + _POOLED)) / 2
    design = np.asarray(apart.designs["c"][0])
    return change.repeat(len(design) // causes, axis=1) @ design / (design**2).sum(axis=0)


def _humped(y: Array, weight: Array, variance: Array) -> Array:
    """Say of each sample of centred values whether it may have two humps."""
    furthest = _STRAY * np.sqrt(variance)[:, None]
    y = np.minimum(np.maximum(y, -furthest), furthest)
    y -= np.einsum("bn,bn->b", weight, y)[:, None]
    square = y * y
    weighted = weight * square
    second = weighted.sum(axis=1)
    third, fourth = (np.einsum("bn,bn->b", weighted, power) for power in (y, square))
    return fourth * second - third**2 < _HUMPED * second**3


class Moments:
    """Per sample, as columns: where the failures lie, their spread, and log H among them."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood):
        causes, likelihood = len(likelihood.layout.labels), likelihood.apart
        rows, design, layout = likelihood.rows, likelihood.design, likelihood.layout
        self.of_parts = {k: v for part in layout.parts for k, v in part.start(rows).items()}
        y, count, known = rows.rough_log_times, rows.count, np.isfinite(rows.rough_log_times)
        if not known.all():
            y, count = np.where(known, y, 0.0), count * known
        for part in layout.parts:
            values = {
                role: self.of_parts.get(role, 0.0)
                if layout.free(role)
                else layout.predictors[role].mean_offset
                for role in part.parameters
            }
            y, count = part.undo(rows, y, count, values)
        y = y - likelihood.offset
        failed = count * ~rows.right
        if layout.censor is not None:
            failed = hazard_counts(rows, layout.censor)[0] * known
        units, failures = count.sum(axis=1, keepdims=True), failed.sum(axis=1, keepdims=True)
        self.slopes: Array | float = 0.0
        if design is not None and design.shape[1]:
            self.slopes = _least_squares(design, y, failed + _SURVIVOR * count)
            y = y - self.slopes @ design.T
        weight = failed / failures
        if not failures.all():
            weight = np.nan_to_num(np.where(failures > 0, weight, count / units))
        self.centre = np.einsum("bn,bn->b", weight, y)[:, None]
        y = (y - self.centre) * (count > 0)
        variance = np.einsum("bn,bn->b", weight * y, y)
        limits = layout.family.limits
        #: Whether the failures may lie in two humps. Only a family with limits needs to know.
        self.humped = _humped(y, weight, variance) if limits else np.zeros(len(y), bool)
        spread = np.maximum(np.sqrt(variance), y.max(axis=1, initial=0.0) / _FURTHEST)
        self.spread = np.where(spread > 1e-12, spread, 1.0)[:, None]
        share = np.where(failures > 0, failures / units, 1.0 / (1.0 + units))
        #: The change in the coordinates of c that gives each competing cause its own spread.
        self.narrowing = None
        if causes and not layout.predictors["c"].uniform and layout.free("c"):
            self.narrowing = _by_cause(likelihood, causes, failed, y, self.spread)
        #: The spread that the lifetimes would show without censoring, roughly.
        self.width = self.spread / (0.6 + 0.4 * share * max(causes, 1))
        #: The centre lies a little before the middle failure.
        self.log_hazard = np.log(-np.log1p(-0.45 * share))
        if layout.censor is not None:
            self.log_hazard = self.log_hazard - np.log(layout.censor.speed(self.of_parts))

    @np.errstate(all="ignore")
    def start(self, layout: Layout, shapes: Mapping[str, float] | None = None) -> Array:
        """Return `theta` that matches these moments, with the free shapes at `shapes` or 1."""
        law, given = layout.family.law, shapes or {}
        theta = np.zeros((len(self.centre), layout.size))

        def put(role: str, value: Array | float) -> None:
            if layout.free(role):
                predictor = layout.predictors[role]
                theta[:, layout.where[role]] = (value - predictor.mean_offset) * predictor.level

        for role, value in (self.of_parts | {k: np.log(v) for k, v in given.items()}).items():
            put(role, value)
        logs = [layout.typical(theta[:1], name) for name in law.shapes]
        put("c", np.log(_width(law, tuple(log.item() for log in logs)) / (2 * self.width)))
        c = np.exp(layout.typical(theta, "c"))
        theta[:, layout.location] = self.slopes
        if layout.constant is not None:
            if self.narrowing is not None:
                theta[:, layout.where["c"]] += self.narrowing
                c = 1.0 / layout.reach(theta)[:, layout.location]
            shift = self.centre - law.inverse(self.log_hazard, *logs) / c
            theta[:, layout.location] += shift * layout.constant
        elif law.power and layout.free(law.shapes[0]) and law.shapes[0] not in given:
            # The scale cannot move, so the power must bring the law to the data.
            w = c * self.centre
            if layout.free("c"):
                w = np.clip(w, -_LARGEST_W, _LARGEST_W)
                put("c", np.log(np.where(w == 0, c, w / self.centre)))
            here, wanted = law.log_cumulative_hazard(w, *logs), self.log_hazard
            gap = wanted - here if law.power > 0 else other_tail(wanted) - other_tail(here)
            put(law.shapes[0], logs[0] + np.clip(np.nan_to_num(gap), -_LARGEST_LOG, _LARGEST_LOG))
        else:
            # Only c can bring the data within a few units of w.
            put("c", np.log(np.minimum(c, 3.0 / np.abs(self.centre))))
        return theta

    def sharp_start(self, layout: Layout) -> Array:
        """Return `theta` of a law without covariates that rises sharply at the first failures."""
        foot = self.centre - _FOOT * self.spread
        return np.log(_SHARP / self.spread) * layout.along("c") + foot * layout.along(SCALE)
