"""A law that is known by its log-concave density, and whose tails have no closed form.

On either side of the mode, the tail beyond w is the density times Mills' ratio. The density has
exact derivatives. The ratio changes slowly, and its logarithm R obeys R' = ∓exp(-R) - (log f)',
which gives its derivatives in w. Those in the shapes are central differences.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.families import special
from burrmodels.families.base import Law
from burrmodels.families.inversion import invert
from burrmodels.families.jet import Jet, Number, compose, of_each_term, value_of, weigh
from burrmodels.families.links import IDENTITY

# With this step, truncation spoils first derivatives by 1e-8, and rounding second ones by 1e-7.
_STEP = 2e-4

# A tail is integrated until the log density has fallen by this much, which leaves only rounding.
_WHOLE_TAIL = 38.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# So many halvings of the range of logarithms find a distance to 1%.
_HALVINGS = 17
_LARGEST_LOG = 700.0
# Below this a library's tail is about to underflow.
_SMALLEST_TAIL = 1e-250

# Below this log density, the equation for R' cancels, and a difference in a shape can overflow.
# R is then -log |(log f)'| to seven digits, and takes its gradient from that.
_FAR_OUT = -1e7
# A chance whose logarithm is below this is 0, and one within rounding of 1 is kept below it.
_IMPOSSIBLE = -745.0
_ALL_BUT_SURE = -1e-17


class _Tail(NamedTuple):
    """The log density, R, and whether w lies at or above the mode."""

    log_density: Number
    log_ratio: Number
    upper: Array

    @property
    def log_chance(self) -> Number:
        total = self.log_density + self.log_ratio
        rounded = value_of(total) > _ALL_BUT_SURE
        return special.where(rounded, _ALL_BUT_SURE, total) if np.any(rounded) else total

    @property
    def cumulative_hazard(self) -> Number:
        log_chance = self.log_chance
        lower = -special.log1mexp(-log_chance)
        impossible = value_of(log_chance) < _IMPOSSIBLE
        if np.any(impossible):
            lower = special.where(impossible, 0.0, lower)
        return special.where(self.upper, -log_chance, lower)

    @property
    def hazards(self) -> tuple[Number, Number]:
        cumulative = self.cumulative_hazard
        return special.where(self.upper, -self.log_ratio, self.log_density + cumulative), cumulative

    @property
    def log_cumulative_hazard(self) -> Number:
        log_chance = self.log_chance
        lower = special.log_hazard_of(log_chance)
        return special.where(self.upper, special.log(-log_chance), lower)


class LogConcave(Law):
    """A subclass gives the density, its mode, and its tails where they are ordinary or far out.

    The rest are integrated.
    """

    left_tail_known = False
    cost = 8

    def mode(self, *shapes: Number) -> Number:
        """Return the w at which the density is highest."""
        return 0.0

    @abstractmethod
    def log_density(self, w: Number, *shapes: Number) -> Number:
        """Return log f."""

    @abstractmethod
    def fall(self, w: Array, step: Array, *shapes: Array) -> Array:
        """Return log f(w) - log f(w + step), accurately even where both are huge."""

    @abstractmethod
    def ordinary_tail(self, w: Array, upper: Array, *shapes: Array) -> Array:
        """Return S where `upper` holds and F elsewhere, or 0 where the library loses digits."""

    @abstractmethod
    def far_ratio(self, w: Array, upper: Array, *shapes: Array) -> Array:
        """Return R where its asymptote is exact to rounding, and NaN elsewhere."""

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        arguments = (w - self.mode(*shapes), *shapes)
        log_hazard, cumulative = self._tail(arguments).hazards
        return compose(log_hazard, arguments), compose(cumulative, arguments)

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        arguments = (w - self.mode(*shapes), *shapes)
        return compose(self._tail(arguments).log_cumulative_hazard, arguments)

    def timed(self, w: Number, failed: Array | None, relief: Number, *shapes: Number) -> Number:
        """A plain failure adds only its density, so the tail is found for the other rows alone."""
        if failed is None or isinstance(relief, Jet):
            return super().timed(w, failed, relief, *shapes)
        log_density = self.log_density(w, *shapes)
        if not np.isfinite(np.sum(value_of(log_density))):
            log_density = special.where(failed > 0, log_density, 0.0)
        total = log_density * failed
        rest = relief + failed
        columns = np.flatnonzero(rest.any(axis=0))
        if not len(columns):
            return total

        def chosen(x: Array) -> Array:
            return x[..., columns] if np.shape(x)[-1:] > (1,) else x

        def put_back(x: Array) -> Array:
            whole = np.zeros(value_of(total).shape)
            whole[..., columns] = x
            return whole

        w, *some = (of_each_term(chosen, each) for each in (w, *shapes))
        arguments = (w - self.mode(*some), *some)
        cumulative = compose(self._tail(arguments).cumulative_hazard, arguments)
        return total + of_each_term(put_back, weigh(cumulative, chosen(rest)))

    @np.errstate(all="ignore")
    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        mode = np.asarray(self.mode(*shapes))
        at_mode = self.log_cumulative_hazard(mode, *shapes)
        upper = log_hazard >= at_mode
        # Going out from the mode, a tail falls at least as far as the density does.
        lost = np.where(
            upper,
            np.exp(log_hazard) - np.exp(at_mode),
            special.log_failed(at_mode) - special.log_failed(log_hazard),
        )
        side = np.where(upper, 1.0, -1.0)
        outer = mode + side * self._distance(mode, side, lost, shapes)
        outer = np.where(np.isfinite(lost), outer, log_hazard * np.inf)

        asked = np.full(outer.shape, np.nan)
        known = np.zeros((2, *outer.shape))

        def curve(w: Array) -> tuple[Array, Array]:
            """Few roots take many steps, so the others are not evaluated again."""
            new = w != asked
            asked[new] = w[new]
            own = (x if np.size(x) == 1 else np.broadcast_to(x, w.shape)[new] for x in shapes)
            tail = self._tail([np.ravel(x) for x in ((w - mode)[new], *own)])
            known[:, new] = tail.log_cumulative_hazard, tail.hazards[0]
            return known[0], known[1]

        low = np.minimum(mode, outer)
        high = np.maximum(mode, outer)
        return invert(curve, log_hazard, low, high, outer)[0]

    def _distance(self, w: Array, side: Array, lost: Array | float, shapes: Sequence) -> Array:
        """Return a distance from w, a little beyond that at which log f has `lost` so much."""
        log_distance = np.array(_LARGEST_LOG)
        for halving in range(_HALVINGS):
            nearer = log_distance - _LARGEST_LOG / 2**halving
            too_near = self.fall(w, side * np.exp(nearer), *shapes) < lost
            log_distance = np.where(too_near, log_distance, nearer)
        return np.exp(log_distance)

    @np.errstate(all="ignore")
    def _tail(self, arguments: Sequence[Number]) -> _Tail:
        """Return the tail, given the offset from the mode and the shapes.

        If any of those is a jet, so is the tail, with argument i as its variable i.
        """
        offset, *shapes = values = [value_of(each) for each in arguments]
        upper = np.greater_equal(offset, 0.0)
        varying = [i for i, each in enumerate(arguments) if i and isinstance(each, Jet)]
        if not (varying or isinstance(arguments[0], Jet)):
            log_density = self.log_density(offset + self.mode(*shapes), *shapes)
            ratio = self._log_ratios(offset, shapes, np.asarray(log_density)[None])[0]
            return _Tail(log_density, ratio, upper)
        offset, *shapes = (
            Jet.variable(each, i) if i in (0, *varying) else each for i, each in enumerate(values)
        )
        density = self.log_density(offset + self.mode(*shapes), *shapes)
        ratio = self._differences(values, varying, np.ndim(density.value))
        near = density.value > _FAR_OUT
        rate = np.where(upper, 1.0, -1.0) * np.exp(-ratio.value)
        ratio.first[0] = -rate - density.first[0]
        for i in (0, *varying):
            asymptote = -density.second[0, i] / density.first[0]
            ratio.first[i] = np.where(near, ratio.first[i], asymptote)
            ratio.second[0, i] = np.where(near, rate * ratio.first[i] - density.second[0, i], 0.0)
        return _Tail(density, ratio, upper)

    def _log_ratios(self, offset: Array, shapes: Sequence[Array], log_density: Array) -> Array:
        """Return R for several nearby shapes, which lie along the first axis of `log_density`.

        One method serves them all, so that their differences are smooth.
        """
        w = offset + self.mode(*shapes) + np.zeros(log_density.shape)
        upper = np.greater_equal(offset, 0.0)
        chance = self.ordinary_tail(w, upper, *shapes)
        found = np.log(chance) - log_density
        hard = ~(chance > _SMALLEST_TAIL).all(axis=0)
        if hard.any():
            asymptote = self.far_ratio(w, upper, *shapes)
            far = hard & ~np.isnan(asymptote).any(axis=0)
            found = np.where(far, asymptote, found)
            hard = hard & ~far
        if hard.any():
            w, upper, *shapes = (each[:, hard] for each in np.broadcast_arrays(w, upper, *shapes))
            side = np.where(upper[0], 1.0, -1.0)
            half = self._distance(w[0], side, _WHOLE_TAIL, [each[0] for each in shapes]) / 2
            steps = (side * half)[:, None] * (1.0 + _NODES)
            falls = self.fall(w[..., None], steps, *(each[..., None] for each in shapes))
            found[:, hard] = np.log(half * (np.exp(-falls) @ _WEIGHTS))
        return np.where(log_density == -np.inf, -np.inf, found)

    def _differences(self, values: list[Array], varying: list[int], axes: int) -> Jet:
        """Return R with its derivatives by the shapes alone, at a fixed offset from the mode."""
        pairs = list(combinations(varying, 2))
        directions = [*((i,) for i in varying), *pairs]
        steps = {}
        shapes = []
        for i, name in enumerate(self.shapes, 1):
            size = np.maximum(np.abs(values[i]), 1.0) if self.link(name) is IDENTITY else 1.0
            steps[i] = _STEP * size
            signs = [0.0, *(sign * (i in each) for each in directions for sign in (1.0, -1.0))]
            shapes.append(values[i] + np.reshape(signs, (-1, *[1] * axes)) * steps[i])
        log_density = self.log_density(values[0] + self.mode(*shapes), *shapes)
        centre, *around = self._log_ratios(values[0], shapes, log_density)
        ahead = dict(zip(directions, around[::2], strict=True))
        behind = dict(zip(directions, around[1::2], strict=True))
        bend = {each: ahead[each] + behind[each] - 2.0 * centre for each in directions}
        first = {i: (ahead[i,] - behind[i,]) / (2.0 * steps[i]) for i in varying}
        second = {(i, i): bend[i,] / steps[i] ** 2 for i in varying}
        for i, j in pairs:
            second[i, j] = (bend[i, j] - bend[i,] - bend[j,]) / (2.0 * steps[i] * steps[j])
        return Jet(centre, first, second)
