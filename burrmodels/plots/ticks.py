"""Ticks at round numbers that never run into each other. Importing this imports matplotlib."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import ticker

from burrmodels._types import Array

# The width of a digit and the gaps between labels, across and upward, in units of the font's size.
_DIGIT = 0.64
_ACROSS = 1.2
_UPWARD = 2.2
# Rounder ticks are enough once there are this many.
_ENOUGH = 4

_DECADES = 10.0 ** np.arange(0, -15, -1)
#: Percents failed, the roundest first.
_PERCENTS = np.concatenate(
    [
        [50, 10, 90, 99, 99.9, 99.99, 99.999],
        _DECADES,
        [20, 70],
        5 * _DECADES,
        2 * _DECADES,
        [30, 95, 80, 98, 40, 60, 99.5],
    ]
)


class Spaced(ticker.Locator):
    """Takes each of `places` in turn, if its label has room when the figure is drawn."""

    def __init__(self, places: Iterable[float] = ()):
        self._places = list(places)

    def _add(self, kept: dict[float, tuple[float, float]], places: Iterable[float]) -> None:
        """Add to `kept` each place that fits, with its pixel and half the room that it needs."""
        axis: Any = self.axis
        across = axis.axis_name == "x"
        (low, high) = sorted(axis.get_view_interval())
        font = axis.majorTicks[0].label1.get_fontsize() * axis.figure.dpi / 72
        transform = axis.axes.get_xaxis_transform() if across else axis.axes.get_yaxis_transform()
        for place in (x for x in places if low <= x <= high):
            pixel = (
                transform.transform((place, 0))[0] if across else transform.transform((0, place))[1]
            )
            size = _DIGIT * len(axis.major.formatter(place)) + _ACROSS if across else _UPWARD
            if all(abs(pixel - other) >= half + font * size / 2 for other, half in kept.values()):
                kept[place] = pixel, font * size / 2

    def __call__(self) -> Any:
        kept: dict[float, tuple[float, float]] = {}
        self._add(kept, self._places)
        return sorted(kept)


class Percents(Spaced):
    """The ticks of probability paper."""

    def __init__(self) -> None:
        super().__init__(_PERCENTS)


class Logarithmic(Spaced):
    """Decades; 1, 2 and 5 of each, or 1 and 3, where all have room; even steps on a short axis."""

    def _fitting(self, places: Array) -> list[float] | None:
        """Return the places that are in view, if all have room."""
        axis: Any = self.axis
        (low, high) = sorted(axis.get_view_interval())
        kept = dict[float, tuple[float, float]]()
        self._add(kept, places)
        return sorted(kept) if len(kept) == ((places >= low) & (places <= high)).sum() else None

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = np.clip(sorted(axis.get_view_interval()), 1e-300, 1e300)
        powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        steps = (10.0 ** powers[powers % every == 0] for every in (1, 2, 3, 5, 10, 20, 50, 100))
        found = next((ticks for x in steps if (ticks := self._fitting(x)) is not None), [])
        if len(found) <= _ENOUGH:
            finer = (np.outer(10.0**powers, x).ravel() for x in ([1, 2, 5], [1, 3]))
            found = next(filter(None, map(self._fitting, finer)), found)
        if len(found) >= _ENOUGH or high > 100 * low:
            return found
        kept: dict[float, tuple[float, float]] = {}
        for count in (3, 6, 12):
            even = ticker.MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(low, high)
            self._add(kept, [*found, *even] if len(kept) <= _ENOUGH else [])
        return sorted(kept)
