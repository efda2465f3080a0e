"""Step stress by cumulative exposure: each step runs the lifetime's clock at its own speed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.inputs import read_column, read_schedule
from burrmodels.censoring.rows import Rows
from burrmodels.families import special
from burrmodels.families.jet import Number, value_of
from burrmodels.families.links import IDENTITY, LOG
from burrmodels.lifetimes import means
from burrmodels.lifetimes.base import Lifetime
from burrmodels.lifetimes.parts import Part, Slot, Values

# Added to each step's failures, so that the start is finite when it has none.
_SPARE_FAILURES = 0.5


@dataclass(frozen=True)
class StepStress:
    """Every unit's stress changes at `times`. Damage accumulates across the steps.

    Parameters
    ----------
    times : float or sequence of float
        When the stress changes. A failure at such a time belongs to the step that it ends.
    levels : sequence of float, optional
        The stress in each step, one more than `times`: log(scale) = `Intercept` + `stress` × level.
        Without them, `scale` is that of step 1, and step 2, 3, ... age a unit `acceleration_2`,
        `acceleration_3`, ... times as fast.

    Examples
    --------
    >>> from burrmodels import Exponential, StepStress
    >>> res = Exponential([2.0, 5.5, 6.5], stress=StepStress(5)).fit()
    >>> res.params.round(6).to_dict()
    {'scale': 12.0, 'acceleration_2': 12.0}
    """

    times: Any
    levels: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", read_schedule("StepStress: times", self.times))
        if self.levels is None:
            return
        levels = read_column("StepStress: levels", self.levels)
        levels.refuse(~np.isfinite(levels.values), "is missing or infinite", "Give each a number.")
        if len(levels.values) != len(self.times) + 1:
            raise ValueError(
                f"StepStress: levels has {len(levels.values)} values for {len(self.times) + 1} "
                "steps. Give one for each step; times holds only the changes between them."
            )
        if not np.ptp(levels.values):
            raise ValueError("StepStress: levels are all equal. Leave out stress, or correct them.")
        object.__setattr__(self, "levels", tuple(levels.values.tolist()))

    def _stored(self) -> tuple[Any, ...]:
        """Return the tag and the parts under which a file holds this."""
        return "stress", self.times, self.levels

    def _failures(self, rows: Rows) -> Array:
        """Count each sample's failures that may lie in each step, shape (B, steps)."""
        ends = np.array([0.0, *self.times, np.inf])
        failed = rows.count * ~rows.right
        lower = rows.lower[..., None]
        upper = rows.upper[..., None]
        inside = (upper > ends[:-1]) & ((lower < ends[1:]) | (upper == ends[1:]))
        return np.einsum("bn,bns->bs", failed / np.maximum(inside.sum(axis=2), 1), inside)


def _no_later(log_time: Number, end: float) -> Number:
    return special.where(value_of(log_time) > end, end, log_time)


class Stepped(Lifetime):
    """`inner`, on a clock whose log speed is `speeds[0]`, and `speeds[i]` from `changes[i - 1]`."""

    def __init__(self, inner: Lifetime, changes: Sequence[float], speeds: Sequence[Number]):
        self.inner = inner
        self.changes = tuple(changes)
        self.speeds = speeds

    def exposure(self, log_time: Number) -> tuple[Number, Number]:
        """Return the logarithms of the exposure and of the speed. A change ends its step."""
        if not self.changes:
            return log_time + self.speeds[0], self.speeds[0]
        begins = np.log(self.changes)
        speed = self.speeds[0]
        gains = [speed + _no_later(log_time, begins[0])]
        for begin, end, own in zip(begins, [*begins[1:], np.inf], self.speeds[1:], strict=True):
            later = value_of(log_time) > begin
            if later.any():
                span = special.where(later, _no_later(log_time, end) - begin, 1.0)
                spent = begin + span + special.log1mexp(span)
                gains.append(own + special.where(later, spent, -np.inf))
                speed = special.where(later, own, speed)
        return special.log_total(gains), speed

    @cached_property
    def _steps(self) -> list[tuple[float, Number, Number]]:
        """For each later step: its log time of beginning, the log exposure by then, its speed."""
        begins = zip(np.log(self.changes), self.speeds[1:], strict=True)
        return [(begin, self.exposure(begin)[0], own) for begin, own in begins]

    def hazards(self, log_time: Number) -> tuple[Number, Number]:
        exposure, speed = self.exposure(log_time)
        log_hazard, cumulative = self.inner.hazards(exposure)
        return log_hazard + (speed + log_time - exposure), cumulative

    def log_cumhaz(self, log_time: Number) -> Number:
        return self.inner.log_cumhaz(self.exposure(log_time)[0])

    def log_gain(self, log_time: Number, span: Number) -> tuple[Number, Number]:
        first, last = (self.exposure(y)[0] for y in (log_time, log_time + span))
        return self.inner.log_gain(first, last - first)

    @np.errstate(all="ignore")
    def log_time(self, log_cumhaz: Any) -> Number:
        exposure = self.inner.log_time(log_cumhaz)
        found = exposure - self.speeds[0]
        for begin, before, own in self._steps:
            later = value_of(exposure) > value_of(before)
            span = special.where(later, exposure - before, 1.0)
            spent = before + span + special.log1mexp(span) - own
            found = special.where(later, special.log_add(begin, spent), found)
        return found

    def log_mean(self) -> Number:
        if self.changes:
            return means.log_mean_beyond(self, means.NO_HAZARD)
        return self.inner.log_mean() - self.speeds[0]

    def baseline(self) -> Lifetime:
        return Stepped(self.inner, (), self.speeds[:1])

    @property
    def tail_index(self) -> Any:
        return self.inner.tail_index

    @property
    def sigma(self) -> Any:
        return self.inner.sigma


@dataclass(frozen=True)
class Steps(Part):
    """An acceleration for each later step, or one slope of log(scale) in the level of stress.

    `centred` pairs each intercept with its slope. With it, the role of the scale is log(scale) in
    the first step, which the data tell far better than that at a level of 0.
    """

    schedule: StepStress
    centred: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    #: Accelerations of a hundred are common.
    prior_sigma = 2.5
    argument = "stress"
    baseline = "the first stress"

    @property
    def variable(self) -> str | None:
        return None if self.schedule.levels is None else "stress"

    def variable_at(self, times: Array) -> Array:
        return self._levels[np.searchsorted(self.schedule.times, times)]

    def prior_of(self, name: str) -> str | None:
        return f"log(scale) at {self.baseline}" if name == "Intercept" and self.centred else None

    @property
    def parameters(self) -> Mapping[str, Any]:  # type: ignore[override]
        if self.schedule.levels is not None:
            return {"stress": IDENTITY}
        return {f"acceleration_{i + 2}": LOG for i in range(len(self.schedule.times))}

    @property
    def _levels(self) -> Array:
        return np.asarray(self.schedule.levels)

    @property
    def _rises(self) -> Array:
        """Each level less the first, in units of their range, as the role `stress` is."""
        return (self._levels - self._levels[0]) / np.ptp(self._levels)

    def arrange(self, slots: dict[str, Slot], regressed: Collection[str]) -> dict[str, Slot]:
        if self.schedule.levels is None:
            return super().arrange(slots, regressed)
        scale = slots["scale"]
        if scale.name is not None and "scale" not in regressed:
            scale = Slot("Intercept", IDENTITY)
        first = {"scale": scale, "stress": Slot("stress", IDENTITY, 1.0 / np.ptp(self._levels))}
        return first | {role: slot for role, slot in slots.items() if role not in first}

    def recentre(self, names: Sequence[str], transform: Array) -> None:
        for intercept, slope in self.centred:
            if intercept in names and slope in names:
                transform[names.index(intercept)] -= self._levels[0] * transform[names.index(slope)]

    def known(self, asked: Array | None) -> dict[str, Any]:
        if self.schedule.levels is None:
            return {}
        origin = self._levels[0] if self.centred else 0.0
        level = (self._levels[0] if asked is None else asked) - origin
        return {"level": level / np.ptp(self._levels)}

    def wrap(self, lifetime: Any, values: Values) -> Stepped:
        if self.schedule.levels is None:
            speeds = [0.0, *(values[name] for name in self.parameters)]
        else:
            speeds = [values["stress"] * -(values["level"] + rise) for rise in self._rises]
        return Stepped(lifetime, self.schedule.times, speeds)

    @np.errstate(all="ignore")
    def start(self, rows: Rows) -> dict[str, Array]:
        """Take the ratios of the steps' failure rates, as if the law were exponential."""
        time = np.nan_to_num(np.exp(rows.rough_log_times))[..., None]
        ends = np.array([0.0, *self.schedule.times, np.inf])
        spent = np.einsum("bn,bns->bs", rows.count, np.clip(time - ends[:-1], 0.0, np.diff(ends)))
        failed = self.schedule._failures(rows) + _SPARE_FAILURES
        rates = np.log(failed / spent)
        speeds = np.nan_to_num(rates - rates[:, :1], posinf=0.0, neginf=0.0)
        if self.schedule.levels is None:
            return {name: speeds[:, i + 1, None] for i, name in enumerate(self.parameters)}
        weight = failed / failed.sum(axis=1, keepdims=True)
        rises = self._rises - (weight @ self._rises)[:, None]
        slope = (weight * rises * speeds).sum(axis=1) / (weight * rises**2).sum(axis=1)
        return {"stress": -slope[:, None]}

    def undo(self, rows: Rows, y: Array, count: Array, values: Mapping) -> tuple[Array, Array]:
        return self.wrap(None, {**values, **self.known(None)}).exposure(y)[0], count

    def remarks(self, rows: Rows) -> list[str]:
        empty = np.flatnonzero(self.schedule._failures(rows)[0] == 0) + 1
        return [f"No unit failed in step {step}." for step in empty]
