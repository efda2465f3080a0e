"""Newton's method on the concentrated likelihood, in which the hazard's multiplier is solved for.

Without covariates, exact and right-censored rows of Burr XII or Weibull have the log-likelihood
D log(c k) + R - k E, where D counts the failures and R and E sum a base law's log hazards and
cumulative hazards at w = a + c y. So k = D / E, and at most a and c are left. Nothing here is
safeguarded: whatever does not plainly converge is left to the optimiser.

One sample is climbed in scalars, which NumPy works with ten times as fast as with arrays.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.families.base import Law
from burrmodels.families.jet import Jet
from burrmodels.likelihood.blocks import BLOCK
from burrmodels.likelihood.total import Likelihood
from burrmodels.maximum.climb import climb
from burrmodels.maximum.optimiser.newton import MAXITER, PRECISION, Halt, Optimum, Status
from burrmodels.maximum.optimiser.step import ESTIMABLE_STEP
from burrmodels.parameters.columns import SCALE
from burrmodels.parameters.layout import Layout
from burrmodels.progress import beat

_STEPS = 12

# Elements summed at a time, of one sample and of a batch. With one variable there are few
# temporaries, so more fit the cache; and a block of a batch has more overhead to spread.
_OF_ONE = 2 * BLOCK
_OF_MANY = 4 * BLOCK

# A step in a or c is at most this share of itself. Near 0, one in a may be this long.
_LONGEST_SHARE = 0.6
_LONGEST_A = 1.5

# Outside this range of log k, a limit is near and the ridge to it needs care.
_LEAST_LOG_K = -2.0
_MOST_LOG_K = 6.0

# A ridge that comes within this of the best value is so level that a step may pass over a peak.
_LEVEL = 0.5

# A curvature in a below this, for each failure, may be that of a ridge.
_CURVED = 1e-7

# An estimable peak is no higher than so many promised gains, plus this slack. That needs k to be
# solved for: otherwise many survivors make a wall, and short steps down it hide a long climb.
_GAINS = 3.0
_SLACK = 0.1

# The share of its size by which the log-likelihood may fall through rounding.
_ROUNDING = 1e-12


#: Takes log k, and how far the value lies above the floor; says whether to climb on.
_Range = Callable[[Any, Any], Any]


def _ordinary(log_k: Any, lead: Any) -> Any:
    return (log_k > _LEAST_LOG_K) & (log_k < _MOST_LOG_K)


class _Sum(NamedTuple):
    """A sum over the rows, with its derivatives in a and c."""

    value: Any
    a: Any
    c: Any
    aa: Any
    ac: Any
    cc: Any


def _dots(term: Any, *weights: Array) -> list[Any]:
    """Return the sums of a term over the rows, under each of the weights."""
    if isinstance(term, float):
        return [term * (each.sum(axis=-1) if term else each[..., 0]) for each in weights]
    if term.ndim == 1:
        return list(map(term.dot, weights))
    return [(term[:, None] @ each[..., None])[:, 0, 0] for each in weights]


def _powers(weights: Array, y: Array) -> tuple[Array, Array, Array]:
    """Return the weights times 1, y and y²."""
    by_y = weights * y
    return weights, by_y, by_y * y


def _summed(jet: Jet, powers: tuple[Array, Array, Array]) -> _Sum:
    slope = jet.first[0]
    bend = jet.second.get((0, 0), 0.0)
    return _Sum(*_dots(jet.value, powers[0]), *_dots(slope, *powers[:2]), *_dots(bend, *powers))


class _Rows(NamedTuple):
    """Centred log times y, and the failures and the units at each: all (n,), or all (B, n).

    Where no unit is censored, `units` is None.
    """

    y: Array
    failed: Array
    units: Array | None

    def take(self, key: Any) -> _Rows:
        return _Rows(self.y[key], self.failed[key], None if self.units is None else self.units[key])

    def sums(self, law: Law, a: Any, c: Any) -> tuple[_Sum, _Sum]:
        """Return R and E."""
        y = self.y
        one = self.y.ndim == 1
        height = _OF_ONE if one else max(1, _OF_MANY // y.shape[1])
        if len(y) <= height:
            w = y * c + a if one else y * c[:, None] + a[:, None]
            log_hazard, cumulative = law.hazards(Jet.variable(w, 0))
            failed = _powers(self.failed, y)
            units = failed if self.units is None else _powers(self.units, y)
            return _summed(log_hazard, failed), _summed(cumulative, units)
        parts = [slice(top, top + height) for top in range(0, len(y), height)]
        if one:
            r, e = np.sum([self.take(part).sums(law, a, c) for part in parts], axis=0)
        else:
            r, e = np.dstack([self.take(part).sums(law, a[part], c[part]) for part in parts])
        return _Sum(*r), _Sum(*e)


def applies(likelihood: Likelihood) -> bool:
    """Say whether one law with a free c and a free multiplier has only timed and censored rows."""
    layout = likelihood.layout
    multiplier = layout.family.law.multiplier
    if likelihood.rows.exog is not None or layout.parts or layout.labels or multiplier is None:
        return False
    free = layout.free(layout.exponent) and layout.free(multiplier)
    return free and likelihood.terms.keys() == {"timed"}


def shifts(layout: Layout) -> bool:
    """Say whether the scale is free beside the multiplier, so that a is to be found too."""
    return layout.family.law.multiplier != SCALE and layout.free(SCALE)


def _step(failures: Any, a: Any, c: Any, r: _Sum, e: _Sum, shifting: bool) -> tuple[Any, ...]:
    """Return Newton's steps in a and in c, the rise that they promise, and whether to a peak."""
    k = failures / e.value
    slope_c = failures / c + r.c - k * e.c
    bend_c = failures / (c * c) - r.cc + k * (e.cc - e.c * e.c / e.value)
    along_c = slope_c / bend_c
    if not shifting:
        return 0.0 * c, along_c, along_c * slope_c / 2, bend_c > 0
    cross = k * (e.ac - e.a * e.c / e.value) - r.ac
    slope = r.a - k * e.a - cross * along_c
    bend = k * (e.aa - e.a * e.a / e.value) - r.aa - cross * cross / bend_c
    along_a = slope / abs(bend)
    longest = np.maximum(_LONGEST_SHARE * abs(a), _LONGEST_A)
    along_a = along_a / np.maximum(abs(along_a) / longest, 1.0)
    gain = (along_c * slope_c + along_a * slope) / 2
    peaked = (bend_c > 0) & (bend > _CURVED * failures)
    return along_a, along_c - cross * along_a / bend_c, gain, peaked


def _hopeless(value: Any, gain: Any, reach: Any, floor: Any) -> Any:
    """Say whether a peak that a step of length `reach` would gain is plainly below `floor`."""
    return (reach < ESTIMABLE_STEP) & (value + _GAINS * gain + _SLACK < floor)


def _hessian(failures: Any, c: Any, r: _Sum, e: _Sum) -> Array:
    """Return the second derivatives in a, c and log k, with the batch's axis last."""
    k = failures / e.value
    across = r.ac - k * e.ac
    by_a = -k * e.a
    by_c = -k * e.c
    return np.array(
        [
            [r.aa - k * e.aa, across, by_a],
            [across, r.cc - k * e.cc - failures / (c * c), by_c],
            [by_a, by_c, -failures],
        ]
    )


class _Ends(NamedTuple):
    """Where each climb ended. The Hessian, (3, 3, B), is in a, c and log k."""

    a: Array
    c: Array
    log_k: Array
    value: Array
    steps: Array
    status: Array
    hessian: Array


def _newton(
    law: Law,
    rows: _Rows,
    failures: Any,
    a: Any,
    c: Any,
    floor: Any,
    within: _Range | None,
    precision: float,
) -> _Ends:
    """Climb until each sample arrives, is hopeless, or leaves the range. With none, a stays."""
    many = rows.y.ndim > 1
    shifting = within is not None
    before = -np.inf
    ends = np.full((6, c.size), np.nan)
    hessian = np.zeros((3, 3, c.size))
    samples: Any = np.arange(c.size) if many else 0
    for steps in range(_STEPS):
        beat()
        r, e = rows.sums(law, a, c)
        log_k = np.log(failures / e.value)
        value = r.value + failures * (np.log(c) + log_k - 1.0)
        along_a, along_c, gain, peaked = _step(failures, a, c, r, e, shifting)
        along_k = -(e.a * along_a + e.c * along_c) / e.value
        reach = abs(along_a) + abs(along_c / c) + abs(along_k)
        arrived = peaked & (reach < precision)
        settled = arrived | peaked & _hopeless(value, gain, reach, floor)
        rose = (value > before - _ROUNDING * abs(value)) & (value < np.inf)
        going = rose & ~settled
        if within is not None:
            going = going & within(log_k, value - floor)
        if many or not going or steps == _STEPS - 1:
            status = np.where(arrived, Status.CONVERGED, Status.STOPPED)
            here = np.array([a, c, log_k, value, steps + 0.0 * c, Status.FAILED + 0.0 * c])
            there = [a + along_a, c + along_c, log_k + along_k, value + gain, here[4], status]
            ends[:, samples] = np.where(rose, np.where(settled, there, here), ends[:, samples])
            hessian[..., samples] = _hessian(failures, c, r, e)
            if not going.any():
                break
        shrink = np.maximum(abs(along_c / c) / _LONGEST_SHARE, 1.0)
        a = a + along_a / shrink
        c = c + along_c / shrink
        before = value
        if many and not going.all():
            samples, failures, floor = (x[going] for x in (samples, failures, floor))
            a = a[going]
            c = c[going]
            before = before[going]
            rows = rows.take(going)
    return _Ends._make([*ends, hessian])


@np.errstate(all="ignore")
def _climb(
    likelihood: Likelihood,
    start: Array,
    floor: Array,
    within: _Range = _ordinary,
    precision: float = PRECISION,
) -> Optimum:
    """Climb from a row of `start` for each sample. Those that need more care end as `FAILED`."""
    layout = likelihood.layout
    term = likelihood.terms["timed"]
    law = layout.family.law
    at_c = layout.index[layout.exponent]
    at_k = layout.index.get(str(law.multiplier))
    at_scale = layout.location.start if layout.free(SCALE) else None
    shifting = shifts(layout)
    own = 0 if len(start) == 1 else ...
    failures = likelihood.counts[0][own]
    jacobian = likelihood.jacobian[own]
    pivot = likelihood.offset if at_scale is None else -jacobian / failures
    failed = term.data[1][own]
    units = -term.data[0][own]
    rows = _Rows((term.times[own].T - pivot).T, failed, None if (units == failed).all() else units)
    c = np.exp(start[own, at_c])
    a = c * (pivot - start[own, at_scale]) if shifting else 0.0 * c
    base = law.unmultiplied()
    bar = floor[own] - jacobian
    ends = _newton(base, rows, failures, a, c, bar, within if shifting else None, precision)

    theta = np.empty(start.shape)
    change = np.zeros((len(start), 3, layout.size))
    theta[:, at_c] = np.log(ends.c)
    change[:, 1, at_c] = ends.c
    if at_k is not None:
        theta[:, at_k] = ends.log_k
        change[:, 2, at_k] = 1.0
    if at_scale is not None:
        # Weibull's multiplier is its scale.
        shift, which = (ends.a, 0) if shifting else (ends.log_k, 2)
        theta[:, at_scale] = pivot - shift / ends.c
        change[:, which, at_c] = shift
        change[:, which, at_scale] = -ends.c
    return Optimum(
        np.where(ends.value[:, None] > -np.inf, theta, start),
        ends.value + jacobian,
        np.zeros(start.shape),
        change.swapaxes(1, 2) @ ends.hessian.transpose(2, 0, 1) @ change,
        np.fmin(ends.status, Status.FAILED).astype(int),
        np.fmax(ends.steps, 0).astype(int),
    )


def climb_quickly(
    likelihood: Likelihood,
    start: Array,
    maxiter: int = MAXITER,
    *,
    halt: Halt | None = None,
    floor: Array | None = None,
    precision: float = PRECISION,
) -> Optimum:
    """Return `climb` of each sample, on the concentrated likelihood as far as that goes.

    Parameters
    ----------
    start : (B, p)
        One point for each sample.
    halt
        It gives up ascents in `climb`.
    floor : (B,), optional
        A concentrated ascent is given up once its peak is plainly below this.
    precision
        It has arrived once its step is shorter than this.
    """
    if maxiter < MAXITER or len(start) != likelihood.rows.batch or not applies(likelihood):
        return climb(likelihood, start, maxiter=maxiter, halt=halt, precision=precision)
    floor = np.full(len(start), -np.inf) if floor is None else floor
    found = _climb(likelihood, start, floor, precision=precision)
    rest = (found.status == Status.FAILED).nonzero()[0]
    if len(rest):
        own_halt = halt and (lambda point, step, problems: halt(point, step, rest[problems]))
        spent = found.iterations[rest]
        found.put(rest, climb(likelihood, found.theta[rest], rest, maxiter=maxiter, halt=own_halt))
        found.iterations[rest] += spent
    return found


def from_steep(
    likelihood: Likelihood, start: Array, floor: Array, log_k: float
) -> tuple[Array, Array]:
    """Climb from steep laws with a small multiplier, until its logarithm has risen to `log_k`.

    Return where each climb ended, and whether it plainly met no peak as high as `floor`.
    """
    layout = likelihood.layout
    found = _climb(likelihood, start, floor, lambda own, lead: (own < log_k) & (lead < -_LEVEL))
    beyond = found.theta[:, layout.index[str(layout.family.law.multiplier)]] >= log_k
    low_peak = (found.status != Status.FAILED) & (found.value < floor - _LEVEL)
    return found.theta, (beyond & (found.value < floor)) | low_peak
