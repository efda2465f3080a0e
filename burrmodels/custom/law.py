"""A user's formula as a law of w, with the inverse and the moments that it does not state.

If the formula has a `scale`, it is read at a scale of 1 and the package supplies the scale; so too
with a parameter that is the exponent of time. Without either, w is simply log time.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from burrmodels._types import Array
from burrmodels.custom.differences import with_derivatives
from burrmodels.custom.formula import Formula
from burrmodels.families import special
from burrmodels.families.base import MOMENT_NODES, MOMENT_STEP, Law, per_node
from burrmodels.families.jet import Number, value_of, without_gaps
from burrmodels.families.links import IDENTITY, LOG, Link

# A quantile is sought within this of 0. Toward a threshold, w grows as c does.
_FURTHEST = 1e14
# Below this w, a NaN comes from a time that has underflowed.
_EARLY = -70.0

# The logarithm of a hazard or of an H of 0. A failure there rules the law out, and yet a weight of
# 0 still silences it, as it would not -inf.
_NOTHING = -1e290
# A negative H is no law, unless it is this small, which is rounding.
_ROUNDING = 1e-12
# Many formulas are 0 / 0 where a parameter is 0, and have their limit this near to it.
_ALMOST_ZERO = 1e-30

# A formula may lose its digits once a parameter's logarithm is this far from 0. H is then read
# this far on either side, and must rise as the hazard says: to this share of the rise, plus the
# second. Only an H below the last is judged so.
_EXTREME = 12.0
_NUDGE = 1e-5
_RISE_SHARE = 1e-3
_RISE_SLACK = 1e-7
_JUDGED = 10.0

# The search for a quantile ends when its step is below this, or after so many.
_CLOSE = 1e-11
_MOST_STEPS = 100
# A quantile whose log H is further off than this lies beyond what the formula can give.
_MISSED = 1e-4


def _natural(link: Link, x: Number) -> Number:
    """Return a parameter from the scale of its link."""
    if link is not IDENTITY:
        return link.natural(x)
    at_zero = np.equal(value_of(x), 0.0)
    return x + _ALMOST_ZERO * at_zero if at_zero.any() else x


def _patched(x: Number, replacement: float, where: Array) -> Number:
    return special.where(where, replacement, x) if where.any() else x


class WrittenLaw(Law):
    """The law of a `formula`, whose parameters have these `links`, with those in `unit` at 1.

    Parameters
    ----------
    last_hazard
        The greatest H that the formula gives well.
    defective
        Whether, at some values of its parameters, some units never fail.
    """

    left_tail_known = False

    def __init__(
        self,
        formula: Formula,
        links: Mapping[str, Link],
        unit: tuple[str, ...],
        last_hazard: float,
        defective: bool,
    ):
        self.formula = formula
        self.shapes = tuple(name for name in links if name not in unit)
        self.links = {name: link for name, link in links.items() if link is not LOG}
        self.defective = defective
        self.cost = formula.cost
        self._unit = dict.fromkeys(unit, 1.0)
        self._last_hazard = last_hazard

    def _params(self, shapes: tuple[Number, ...]) -> dict[str, Number]:
        named = zip(self.shapes, shapes, strict=True)
        return self._unit | {name: _natural(self.link(name), x) for name, x in named}

    def _raw(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        """Return the log hazard and H as the formula gives them, NaN and all."""
        if self.formula.exact:
            return self.formula.hazards(w, self._params(shapes))

        def logarithms(w: Array, *shapes: Array) -> tuple[Array, Array]:
            log_hazard, cumulative = self.formula.hazards(w, self._params(shapes))
            return log_hazard, np.log(cumulative)

        log_hazard, log_cumhaz = with_derivatives(logarithms, (w, *shapes))
        return log_hazard, _patched(special.exp(log_cumhaz), 0.0, value_of(log_cumhaz) == -np.inf)

    def _sound(self, w: Number, cumulative: Number) -> Number:
        """Return H, taking NaN for what lies beyond the end of the law, or before its start."""
        values = np.asarray(value_of(cumulative))
        if values.size and values.min() >= 0:
            return cumulative
        lost = np.isnan(values)
        cumulative = _patched(cumulative, np.inf, lost)
        cumulative = _patched(cumulative, 0.0, lost & (value_of(w) < _EARLY))
        cumulative = _patched(cumulative, 0.0, (values < 0) & (values > -_ROUNDING))
        return _patched(cumulative, np.nan, values <= -_ROUNDING)

    def _digits_lost(self, w: Array, shapes: list[Array], log_hazard: Array) -> Array:
        """Say where rounding has parted H from the hazard. A search would exploit that."""
        params = self._params(tuple(shapes))
        before = self.formula.cumulative_hazard(w - _NUDGE, params)
        after = self.formula.cumulative_hazard(w + _NUDGE, params)
        rise = 2 * _NUDGE * np.exp(log_hazard)
        parted = np.abs(after - before - rise) > _RISE_SHARE * rise + _RISE_SLACK
        return parted & (after < _JUDGED)

    @np.errstate(all="ignore")
    def hazards(self, w: Number, *shapes: Number) -> tuple[Number, Number]:
        log_hazard, cumulative = self._raw(w, *shapes)
        impossible = ~np.greater(value_of(log_hazard), -np.inf)
        values = [value_of(shape) for shape in shapes]
        if any(np.max(np.abs(x), initial=0.0) > _EXTREME for x in values):
            lost = self._digits_lost(value_of(w), values, value_of(log_hazard))
            cumulative = _patched(cumulative, -1.0, lost)
        return _patched(log_hazard, _NOTHING, impossible), self._sound(w, cumulative)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, w: Number, *shapes: Number) -> Number:
        def logarithm(w: Number, *shapes: Number) -> list[Number]:
            cumulative = self.formula.cumulative_hazard(w, self._params(shapes))
            return [special.log(self._sound(w, cumulative))]

        arguments = (w, *shapes)
        exact = self.formula.exact
        (found,) = logarithm(*arguments) if exact else with_derivatives(logarithm, arguments)
        return _patched(found, _NOTHING, np.equal(value_of(found), -np.inf))

    @np.errstate(all="ignore")
    def inverse(self, log_hazard: Array, *shapes: Array) -> Array:
        """Solve by Newton's method on log H, bisecting where a step would leave the bracket.

        Beyond the last point that the formula can give, H goes on in a straight line; and before
        the first, log H. That is exact for a power tail, and no other has mass so far out.
        """
        arrays = np.broadcast_arrays(log_hazard, *shapes)
        wanted, *values = (np.ravel(each).astype(float) for each in arrays)
        w = np.where(np.isinf(wanted), wanted, np.where(np.isnan(wanted), np.nan, 0.0))
        low = np.full(len(w), -_FURTHEST)
        high = np.full(len(w), _FURTHEST)
        # Where the law would reach each wanted H, going on from `low`, and going back from `high`.
        onward = np.full(len(w), np.nan)
        back = np.full(len(w), -np.inf)
        active = np.flatnonzero(np.isfinite(wanted))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            here = w[active]
            log_rate, cumulative = self.hazards(here, *(each[active] for each in values))
            miss = wanted[active] - np.log(cumulative)
            known = (cumulative < self._last_hazard) & (log_rate < np.inf)
            below = (known & (miss > 0)) | np.isnan(cumulative)
            low[active[below]] = here[below]
            high[active[~below]] = here[~below]
            run = np.exp(-log_rate)
            newton = here + miss * cumulative * run
            straight = here + (np.exp(wanted[active]) - cumulative) * run
            onward[active[below]] = np.where(cumulative > 0, straight, np.nan)[below]
            back[active[known & ~below]] = newton[known & ~below]

            inside = known & (newton >= low[active]) & (newton <= high[active])
            middle = np.sinh((np.arcsinh(low[active]) + np.arcsinh(high[active])) / 2)
            w[active] = np.where(inside, newton, middle)
            ended = np.abs(w[active] - here) < _CLOSE * (1.0 + np.abs(here))
            too_far = wanted[active] > np.log(self._last_hazard)
            ended |= too_far & below & (cumulative > self._last_hazard / 2)
            ended |= below & (here > _FURTHEST / 2)
            missed = active[ended & ~(np.abs(miss) < _MISSED)]
            beyond = np.where(onward[missed] > _FURTHEST, np.inf, onward[missed])
            w[missed] = np.where(np.isnan(beyond), back[missed], beyond)
            active = active[~ended]
        return w.reshape(arrays[0].shape)

    @np.errstate(all="ignore")
    def tail_index(self, *shapes: Array) -> Array:
        """Return the hazard of log time at the last point that the formula can give."""
        nearer = self.inverse(np.log(self._last_hazard * 2), *shapes)
        further = self.inverse(np.log(self._last_hazard * 3), *shapes)
        return np.where(
            further < np.inf, self._last_hazard / np.maximum(further - nearer, 0.0), 0.0
        )

    def quantile(self, log_hazard: Number, *shapes: Number) -> Number:
        # A quantile that was extrapolated has no derivatives, and next to no weight in any mean.
        return without_gaps(super().quantile(log_hazard, *shapes))

    @np.errstate(all="ignore")
    def log_moment(self, order: Number, *shapes: Number) -> Number:
        w = self.quantile(MOMENT_NODES, *map(per_node, shapes))
        terms = per_node(order) * w + (MOMENT_NODES - np.exp(MOMENT_NODES))
        exists = value_of(order) < self.tail_index(*map(value_of, shapes))
        return special.where(exists, special.log_sum_exp(terms) + np.log(MOMENT_STEP), np.inf)
