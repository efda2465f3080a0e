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
from burrmodels.families.jet import Jet, Number, compose, value_of, weigh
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

# Below this log density, the equation for R' cancels, and R is -log |(log f)'| to seven digits.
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
    """A subclass gives the density, its mode, and a library's function for ordinary tails."""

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

    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        return self._tail(w, shapes).hazards

    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        return self._tail(w, shapes).log_cumulative_hazard

    def timed(self, w: Number, failed: Array | None, relief: Number, *shapes: Number) -> Number:
        """A plain failure adds only its density, so the tail is found for the other rows alone."""
        if failed is None or isinstance(relief, Jet):
            return super().timed(w, failed, relief, *shapes)
        rest = relief + failed
        if not rest.any():
            return weigh(self.log_density(w, *shapes), failed)
        tail = self._tail(w, shapes, rest != 0)
        densities = special.where(failed > 0, tail.log_density, 0.0)
        return densities * failed + weigh(tail.cumulative_hazard, rest)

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

        def curve(w: Array) -> tuple[Array, Array]:
            tail = self._tail(w, shapes)
            return tail.log_cumulative_hazard, tail.hazards[0]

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
    def _tail(self, w: Number, shapes: Sequence[Number], needed: Array | bool = True) -> _Tail:
        """Return the tail at w. Where it is not `needed`, it is some chance of no meaning."""
        offset = w - self.mode(*shapes)
        arguments = (offset, *shapes)
        *values, needed = np.broadcast_arrays(*map(value_of, arguments), needed)
        log_density = self.log_density(w, *shapes)
        varying = [i for i, each in enumerate(arguments) if i and isinstance(each, Jet)]
        some = [each[needed] for each in values]

        def spread(found: Array, elsewhere: Array | float = 0.0) -> Array:
            whole = np.full(needed.shape, elsewhere, float)
            whole[needed] = found
            return whole

        log_ratio: Number
        unused = np.nan_to_num(-1.0 - value_of(log_density))
        if not isinstance(log_density, Jet):
            log_ratio = spread(self._log_ratios(some[0][None], some[1:])[0], unused)
        else:
            own = self._with_derivatives(some, varying)
            first = {key: spread(term) for key, term in own.first.items()}
            second = {key: spread(term) for key, term in own.second.items()}
            log_ratio = compose(Jet(spread(own.value, unused), first, second), arguments)
        return _Tail(log_density, log_ratio, values[0] >= 0)

    def _log_ratios(self, offset: Array, shapes: list[Array]) -> Array:
        """Return R at `offset` (1, n) from the mode, for each row of `shapes`.

        The first row chooses the method for all, so that their differences are smooth.
        """
        w, upper, *shapes = np.broadcast_arrays(offset + self.mode(*shapes), offset >= 0, *shapes)
        chance = self.ordinary_tail(w, upper, *shapes)
        log_density = self.log_density(w, *shapes)
        found = np.log(chance) - log_density
        hard = ~(chance > _SMALLEST_TAIL).all(axis=0)
        if hard.any():
            side = np.where(upper[0, hard], 1.0, -1.0)
            w, *shapes = (each[:, hard] for each in (w, *shapes))
            half = self._distance(w[0], side, _WHOLE_TAIL, [each[0] for each in shapes]) / 2
            steps = (side * half)[:, None] * (1.0 + _NODES)
            falls = self.fall(w[..., None], steps, *(each[..., None] for each in shapes))
            found[:, hard] = np.log(half * (np.exp(-falls) @ _WEIGHTS))
        return np.where(log_density == -np.inf, -np.inf, found)

    def _with_derivatives(self, arguments: list[Array], varying: list[int]) -> Jet:
        """Return R as a jet in the offset, variable 0, and in the shapes that are `varying`."""
        ratio = self._differences(arguments, varying)
        offset, *shapes = (
            Jet.variable(each, i) if i in (0, *varying) else each
            for i, each in enumerate(arguments)
        )
        density = self.log_density(offset + self.mode(*shapes), *shapes)
        near = density.value > _FAR_OUT
        rate = np.where(arguments[0] >= 0, 1.0, -1.0) * np.exp(-ratio.value)
        asymptote = -density.second[0, 0] / density.first[0]
        ratio.first[0] = np.where(near, -rate - density.first[0], asymptote)
        for i in (0, *varying):
            ratio.second[0, i] = np.where(near, rate * ratio.first[i] - density.second[0, i], 0.0)
        return ratio

    def _differences(self, arguments: list[Array], varying: list[int]) -> Jet:
        """Return R with its derivatives by the shapes alone, at a fixed offset from the mode."""
        pairs = list(combinations(varying, 2))
        directions = [*((i,) for i in varying), *pairs]
        steps = {}
        shapes = []
        for i, name in enumerate(self.shapes, 1):
            size = np.maximum(np.abs(arguments[i]), 1.0) if self.link(name) is IDENTITY else 1.0
            steps[i] = _STEP * size
            signs = [0.0, *(sign * (i in each) for each in directions for sign in (1.0, -1.0))]
            shapes.append(arguments[i] + np.array(signs)[:, None] * steps[i])
        centre, *around = self._log_ratios(arguments[0][None], shapes)
        ahead = dict(zip(directions, around[::2], strict=True))
        behind = dict(zip(directions, around[1::2], strict=True))
        bend = {each: ahead[each] + behind[each] - 2.0 * centre for each in directions}
        first = {i: (ahead[i,] - behind[i,]) / (2.0 * steps[i]) for i in varying}
        second = {(i, i): bend[i,] / steps[i] ** 2 for i in varying}
        for i, j in pairs:
            second[i, j] = (bend[i, j] - bend[i,] - bend[j,]) / (2.0 * steps[i] * steps[j])
        return Jet(centre, first, second)
