"""A life test as papers draw it: a time line, with its failures, its withdrawals and its stop."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from burrmodels._types import Array
from burrmodels.censoring.base import Censoring
from burrmodels.censoring.rows import Rows
from burrmodels.sizes import check_size

# To find every way in which a test can end, it is run under these multiples of its own time.
_PACES = np.geomspace(1 / 20, 20, 41)
# About how many failures are simulated at each pace, and in at most how many tests.
_FAILURES_A_PACE = 2000
_TESTS_A_PACE = 100
_MOST_FAILURES = 100_000
_MOST_ENDINGS = 6
# An example that runs past this multiple of the plan's last time would squeeze the others.
_OVERRUN = 1.6

# Labels closer than this share of the time line would overlap.
_LABEL_ROOM = 0.045
# Lines lie 1 apart. An arrow rises by this, and leans by this share of the time line.
_RISE = 0.3
_LEAN = 0.02
_TIME_NAMES = ("time", "earliest", "latest", "exact_until")
_STYLES = ({"color": "C0", "marker": "o"}, {"color": "C1", "marker": "s"})


class _Steady(NamedTuple):
    """A Weibull clock with a rising hazard, whose failures come about evenly."""

    scale: float

    def cumulative_hazard(self, time: Any) -> Array:
        return np.atleast_2d(time / self.scale) ** 1.5

    def time(self, hazard: Any) -> Array:
        return self.scale * hazard ** (1 / 1.5)


def _fixed_times(plan: Censoring) -> list[float]:
    """Return the times that the plan names."""
    named = [plan._arguments.get(name) for name in _TIME_NAMES]
    times = [*named, *np.ravel(plan._arguments.get("times", ())).tolist()]
    return sorted({time for time in times if isinstance(time, int | float) and time > 0})


def _ends(rows: Rows) -> Array:
    return np.where(rows.count > 0, np.where(rows.right, rows.lower, rows.upper), 0.0).max(axis=1)


def _ending(rows: Rows, fixed: list[float]) -> str:
    """Say how one test ended."""
    end = _ends(rows)[0]
    if end in rows.lower[rows.exact & (rows.count > 0)]:
        return f"stops at failure {rows.failures[0]:g}"
    return f"stops at time {end:g}" if end in fixed else "stops between failures"


def _clearness(rows: Rows, fixed: list[float]) -> Array:
    """Score each test as an example: it shows many kinds of event, and no two are crowded."""
    live = rows.count > 0
    events = np.hstack([np.where(live, rows.lower, 0.0), np.tile(fixed, (rows.batch, 1))])
    gaps = np.diff(np.sort(events, axis=1), prepend=0.0)
    narrowest = np.where(gaps > 0, gaps, np.inf).min(axis=1) / events.max(axis=1)
    squeeze = np.maximum(events.max(axis=1) / (_OVERRUN * max(fixed, default=np.inf)), 1.0)
    return narrowest * (live.sum(axis=1) / squeeze) ** 4


def _ran_out_of_units(plan: Any, rows: Rows) -> bool:
    """Say whether a test ended with its last unit, before its rule would have stopped it."""
    timed = rows.lower[rows.exact & (rows.count > 0)]
    at_a_failure = not plan._counts_failures and _ends(rows)[0] in timed
    return at_a_failure and not plan._stops_at_a_failure(timed)


def _examples(plan: Censoring, fixed: list[float]) -> dict[str, Rows]:
    """Return a clear example of each way in which the test can end, the quickest first."""
    rng = np.random.default_rng(0)
    best: dict[str, tuple[float, Rows]] = {}
    waits_for_all = getattr(plan, "times", None) is not None
    for pace in _PACES:
        clock = _Steady(pace * max(fixed, default=1.0))
        failures = plan._times_drawn(clock) or plan.n
        check_size("The number of failures to draw", failures, _MOST_FAILURES, "Give endog.")
        rows = plan._sample(
            clock, int(np.clip(_FAILURES_A_PACE // failures, 1, _TESTS_A_PACE)), rng
        )
        for test, score in enumerate(_clearness(rows, fixed)):
            one = rows.take(slice(test, test + 1))
            # A test with a schedule has one course, whichever of its units is the last.
            ending = "" if waits_for_all else _ending(one, fixed)
            if ending not in best or score > best[ending][0]:
                best[ending] = score, one
    examples = [rows for _, rows in best.values()]
    by_rule = [rows for rows in examples if not _ran_out_of_units(plan, rows)] or examples
    return {_ending(rows, fixed): rows for rows in by_rule[:_MOST_ENDINGS]}


def _label(ax: Any, places: Array, texts: list[str], heights: list[float], room: float) -> None:
    """Write each text at the first of the heights that has room for it, if any has."""
    taken = dict.fromkeys(heights, -np.inf)
    for place, text in zip(places, texts, strict=True):
        height = next((each for each in heights if place - taken[each] > room), None)
        if height is not None:
            ax.text(place, height, text, ha="center", va="center", size="small")
            taken[height] = place


def _draw_test(ax: Any, rows: Rows, samples: int, level: float, span: float) -> None:
    """Draw one test on the line at the height `level`."""
    lower, upper, count = rows.lower[0], rows.upper[0], rows.count[0]
    end = _ends(rows)[0]
    ax.plot([0, end], [level, level], color="0.2", lw=1.2)
    ax.plot(end, level, "|", color="0.2", ms=16, mew=2)

    timed = rows.exact[0] & (count > 0)
    for sample in range(samples):
        own = timed & (np.arange(len(count)) % samples == sample)
        label = "failure" if samples == 1 else f"failure in sample {sample + 1}"
        if own.any():
            ax.plot(lower[own], np.full(own.sum(), level), ls="", label=label, **_STYLES[sample])
    counted = ~rows.exact[0] & ~rows.right[0] & (count > 0)
    skipped = count[counted & (upper <= lower[timed].min(initial=np.inf))].sum() * timed.any()
    numbers = [f"$x_{{{skipped + i + 1:g}}}$" for i in range(timed.sum())]
    room = _LABEL_ROOM * span
    _label(ax, lower[timed], numbers, [level - _RISE / 1.5], room)
    middles = (lower[counted] + upper[counted]) / 2
    texts = [f"{each:g} fail" for each in count[counted]]
    _label(ax, middles, texts, [level - _RISE / 2, level - _RISE], 2 * room)

    leaving = rows.right[0] & (count > 0)
    times, place = np.unique(lower[leaving], return_inverse=True)
    arrow = {"arrowstyle": "->", "color": "C3", "shrinkA": 2, "shrinkB": 0}
    for time in times:
        ax.annotate("", (time + _LEAN * span, level + _RISE), (time, level), arrowprops=arrow)
    texts = [f"{each:g}" for each in np.bincount(place, count[leaving])]
    heights = [level + 1.3 * _RISE, level + 1.75 * _RISE]
    _label(ax, times + 1.3 * _LEAN * span, texts, heights, room / 1.5)
    if len(times):
        ax.plot([], [], ls="", marker=r"$\nearrow$", ms=9, color="C3", label="units withdrawn")


def draw_plan(plan: Any, endog: Any, ax: Any) -> Any:
    """Draw a life test with the failures `endog`, or else an example of each of its endings."""
    fixed = _fixed_times(plan)
    if endog is None and getattr(plan, "counts", None) is not None and not plan.exact_until:
        endog = []
    if endog is None:
        tests = _examples(plan, fixed)
    else:
        rows = plan._read_rows(endog)
        tests = {_ending(rows, fixed): rows}
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7.2, 1.2 + 0.85 * len(tests)), layout="constrained")[1]

    span = max(*fixed, *(_ends(rows)[0] for rows in tests.values()), 0.0)
    for number, rows in enumerate(tests.values()):
        _draw_test(ax, rows, plan._samples, -number, span)
    for time in fixed:
        ax.axvline(time, color="0.6", lw=0.8, ls=":", zorder=0)
    ax.set_yticks(-np.arange(len(tests)), list(tests))
    ax.set(xlim=(0, 1.06 * span), ylim=(0.55 - len(tests), 0.6), xlabel="Time")
    if endog is None:
        ax.set_xticks([0, *fixed], [f"{time:g}" for time in (0, *fixed)])
    ax.tick_params("y", length=0)
    ax.spines[["left", "top", "right"]].set_visible(False)
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        style = {"ncols": len(entries), "frameon": False, "fontsize": "small"}
        ax.legend(entries.values(), entries, loc="lower right", bbox_to_anchor=(1, 1), **style)
    return ax
