"""Starting values from the mean and spread of the log times."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Law
from burrmodels.families.links import IDENTITY
from burrmodels.families.matching import match
from burrmodels.families.special import other_tail
from burrmodels.likelihood.terms import hazard_counts
from burrmodels.likelihood.total import Likelihood
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout

# A shape that can have any sign starts here, since many formulas are 0 / 0 at 0.
_SIGNED_START = 0.1

# log H at the 16% and 84% points, which lie one standard deviation out in a normal law.
_SIDES = np.log(-np.log([0.84, 0.16]))

# Failures that censoring cut short are narrower than their law, down to about this share of its
# spread when few have failed.
_NARROWEST = 0.6
# Their mean log time lies about where this share of them have failed.
_BEFORE_THE_MEAN = 0.45

# A survivor's weight beside a failure's in the first slopes, so that every group has some.
_SURVIVOR = 0.1

# A component's own spread is pooled with this many failures' worth of that of all.
_POOLED = 3.0
# No unit starts more than this many spreads beyond the failures, deep in the tail.
_FURTHEST = 6.0

# One stray failure would hide two humps, so log times are drawn in to this many spreads.
_STRAY = 1.5

# Kurtosis less squared skewness is then 1 for two points, and about 2 for a normal law or a whole
# Burr XII sample. Below this, the failures may lie in two humps.
_HUMPED = 1.87

# A law that fits the first hump starts this many spreads below the centre, and rises by this much
# in w over one spread. Milder starts slid past some peaks; from steeper ones Newton's steps fail.
_FOOT = 1.5
_STEEP = 14.0

# Elements in a block of the least-squares sums, and its fewest rows.
_BLOCK = 100_000
_FEWEST_ROWS = 256
# The largest w and log k at which the arithmetic stays within floating-point range.
_LARGEST_W = 600.0
_LARGEST_LOG = 650.0


@lru_cache(maxsize=256)
def _width(law: Law, shapes: tuple[float, ...]) -> float:
    """Return the law's width in w, or Weibull's if too many of its units never fail."""
    width = float(np.ptp(law.inverse(_SIDES, *map(np.array, shapes))))
    return width if 0 < width < np.inf else float(np.ptp(_SIDES))


def _least_squares(design: Array, y: Array, weights: Array) -> Array:
    """Return each sample's weighted slopes. Rows are taken in blocks that stay in the cache."""
    gram = np.zeros((len(y), design.shape[1], design.shape[1]))
    height = max(_FEWEST_ROWS, _BLOCK // (len(y) * design.shape[1]))
    for top in range(0, len(design), height):
        some = design[top : top + height]
        gram += (some.T * weights[:, None, top : top + height]) @ some
    return (np.linalg.pinv(gram) @ ((weights * y) @ design)[..., None])[..., 0]


def _by_component(
    stacked: Likelihood, components: int, failed: Array, y: Array, spread: Array
) -> Array:
    """Return the change of c's coordinates that gives each component its own spread."""
    squares, counts = (
        x.reshape(len(x), components, -1).sum(axis=2) for x in (failed * (y / spread) ** 2, failed)
    )
    change = -np.log((squares + _POOLED) / (counts + _POOLED)) / 2
    design = np.asarray(stacked.designs[stacked.layout.exponent][0])
    return change.repeat(len(design) // components, axis=1) @ design / (design**2).sum(axis=0)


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


def _put(layout: Layout, theta: Array, role: str, value: Array | float) -> None:
    """Give every unit this value of a role's predictor, or as nearly as can be, if it is free."""
    if layout.free(role):
        predictor = layout.predictors[role]
        own = value / layout.units.get(role, 1.0) - predictor.mean_offset
        theta[:, layout.where[role]] = own * predictor.level


class Moments:
    """What the failures of each of B samples say of where to start.

    Attributes
    ----------
    slopes : (B, q)
        The least-squares coefficients of log time, or 0 without covariates.
    centre, spread : (B, 1)
        The mean and the standard deviation of the failures' log times, less what those explain.
    width : (B, 1)
        The spread that the lifetimes would show without censoring, roughly.
    log_hazard : (B, 1)
        log H at the centre, which lies a little before the middle failure.
    humped : (B,)
        Whether the failures may lie in two humps. Only a family with limits needs to know.
    of_parts
        The parts' own starting values.
    narrowing
        The change in the coordinates of c that gives each component its own spread, if any.
    """

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood):
        components = len(likelihood.layout.labels)
        likelihood = likelihood.stacked
        rows = likelihood.rows
        design = likelihood.design
        layout = likelihood.layout
        self._rows = rows
        self._matches: dict[Layout, list[dict[str, float]]] = {}
        self.of_parts = {k: v for part in layout.parts for k, v in part.start(rows).items()}
        y = rows.rough_log_times
        count = rows.count
        known = np.isfinite(rows.rough_log_times)
        if not known.all():
            y = np.where(known, y, 0.0)
            count = count * known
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
        units = count.sum(axis=1, keepdims=True)
        failures = failed.sum(axis=1, keepdims=True)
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
        self.humped = _humped(y, weight, variance) if limits else np.zeros(len(y), bool)
        spread = np.maximum(np.sqrt(variance), y.max(axis=1, initial=0.0) / _FURTHEST)
        self.spread = np.where(spread > 1e-12, spread, 1.0)[:, None]
        share = np.where(failures > 0, failures / units, 1.0 / (1.0 + units))
        self.narrowing = None
        if (
            components
            and not layout.predictors[layout.exponent].uniform
            and layout.free(layout.exponent)
        ):
            self.narrowing = _by_component(likelihood, components, failed, y, self.spread)
        seen = _NARROWEST + (1.0 - _NARROWEST) * share * max(components, 1)
        self.width = self.spread / seen
        self.log_hazard = np.log(-np.log1p(-_BEFORE_THE_MEAN * share))
        if layout.censor is not None:
            self.log_hazard = self.log_hazard - np.log(layout.censor.speed(self.of_parts))

    @np.errstate(all="ignore")
    def start(self, layout: Layout, shapes: Mapping[str, float] | None = None) -> Array:
        """Return `theta` (B, p) that matches these moments, with free shapes at `shapes` or 1."""
        law = layout.family.law
        given = {name: law.link(name).linear(value) for name, value in (shapes or {}).items()}
        if not layout.family.has_scale and not law.power:
            return self._placed(layout, self._matched(layout)[0] | given)
        signed = {name: _SIGNED_START for name, link in law.links.items() if link is IDENTITY}
        theta = self._placed(layout, signed | given)

        def put(role: str, value: Array | float) -> None:
            _put(layout, theta, role, value)

        logs = [layout.typical(theta[:1], name) for name in law.shapes]
        put(
            layout.exponent,
            np.log(_width(law, tuple(log.item() for log in logs)) / (2 * self.width)),
        )
        c = np.exp(layout.typical(theta, layout.exponent))
        theta[:, layout.location] = self.slopes
        if layout.constant is not None:
            if self.narrowing is not None:
                theta[:, layout.where[layout.exponent]] += self.narrowing
                c = 1.0 / layout.reach(theta)[:, layout.location]
            w = law.inverse(self.log_hazard, *logs)
            shift = self.centre - (np.where(w < np.inf, w, 0.0) if law.defective else w) / c
            theta[:, layout.location] += shift * layout.constant
        elif law.power and layout.free(law.shapes[0]) and law.shapes[0] not in given:
            # The scale cannot move, so the power must bring the law to the data.
            w = c * self.centre
            if layout.free(layout.exponent):
                w = np.clip(w, -_LARGEST_W, _LARGEST_W)
                put(layout.exponent, np.log(np.where(w == 0, c, w / self.centre)))
            here = law.log_cumulative_hazard(w, *logs)
            wanted = self.log_hazard
            gap = wanted - here if law.power > 0 else other_tail(wanted) - other_tail(here)
            put(law.shapes[0], logs[0] + np.clip(np.nan_to_num(gap), -_LARGEST_LOG, _LARGEST_LOG))
        else:
            # Only c can bring the data within a few units of w.
            put(layout.exponent, np.log(np.minimum(c, 3.0 / np.abs(self.centre))))
        return theta

    def _placed(self, layout: Layout, values: Mapping[str, float]) -> Array:
        """Return `theta` with the parts at their starts, these predictors, and all else at 0."""
        theta = np.zeros((len(self.centre), layout.size))
        known: dict[str, Array | float] = {**self.of_parts, **values}
        for role, value in known.items():
            _put(layout, theta, role, value)
        return theta

    def _matched(self, layout: Layout) -> list[dict[str, float]]:
        """Return a few sets of predictors of a law without a scale, for a typical sample."""
        if layout not in self._matches:
            law = layout.family.law
            held = {
                role: layout.predictors[role].mean_offset * layout.units.get(role, 1.0)
                for role in law.shapes
                if not layout.free(role)
            }
            centre, width, log_hazard = (
                float(np.median(x)) for x in (self.centre, self.width, self.log_hazard)
            )
            points = match(law, centre, width, log_hazard, held)
            self._matches[layout] = [dict(zip(law.shapes, x, strict=True)) for x in points]
        return self._matches[layout]

    def further_starts(self, layout: Layout) -> list[Array]:
        """Return the other good matches of a law without a scale, and a user's own start."""
        family = layout.family
        starts = []
        if not family.has_scale and not family.law.power:
            starts += [self._placed(layout, values) for values in self._matched(layout)[1:]]
        if family.guess is not None:
            failed = ~self._rows.right[0] & (self._rows.count[0] > 0)
            given = family.guess(np.exp(self._rows.rough_log_times[0, failed]))
            theta = self.start(layout, {k: v for k, v in given.items() if k in family.law.shapes})
            for role, value in given.items():
                _put(layout, theta, role, family.law.link(role).linear(value))
            starts.append(theta)
        return starts

    def steep_start(self, layout: Layout) -> Array:
        """Return `theta` of a law without covariates that rises steeply at the first failures."""
        foot = self.centre - _FOOT * self.spread
        return np.log(_STEEP / self.spread) * layout.along(layout.exponent) + foot * layout.along(
            SCALE
        )
