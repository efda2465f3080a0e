"""Axes, ticks, and legends that keep clear of the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from burrmodels._types import Array

#: The colour of data that belong to no group.
DARK = "0.2"

# A space of no width. A legend leaves out every label that begins with an underscore.
_INVISIBLE = "\u200b"
_PLACES = (
    "upper right",
    "lower left",
    "upper left",
    "lower right",
    "center right",
    "center left",
    "upper center",
    "lower center",
)
# Pixels to keep between a box and the data.
_CLEARANCE = 4.0
# The share of its width that an Axes without a layout engine gives up to a box beside it, at most.
_MOST_ROOM = 0.45
# A band's opacity. More bands than _FEW_BANDS are paler, or they would hide the points.
_SHADE = 0.18
_FEW_BANDS = 3

_WIDTH = 6.4
_FAR = 1e100
_BAND = "_band"
# The figures that were made here, and so may be resized.
_OWN: WeakSet = WeakSet()
# The dark lines of data, each with the colour of the fit that was drawn over it.
_FIT_COLOURS: WeakKeyDictionary = WeakKeyDictionary()


def axes(ax: Any, height: float = 4.8) -> Any:
    """Return `ax`, or the Axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(_WIDTH, height), layout="constrained")
    _OWN.add(figure)
    return ax


def panels(ax: Any, count: int) -> tuple[list[Any], Any]:
    """Return `count` Axes in a grid, and what a plotting method should return."""
    columns = 1 if count < 4 else 2 if count == 4 else 3 if count < 13 else 4
    rows = -(-count // columns)
    if ax is None:
        import matplotlib.pyplot as plt

        size = _WIDTH * max(1, columns / 2), max(4.0, 2.2 * rows)
        figure = plt.figure(figsize=size, layout="constrained")
        made = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
        return made, made[0] if count == 1 else np.array(made)
    given = list(np.ravel(ax))
    if len(given) == count:
        return given, ax
    if len(given) > 1:
        raise ValueError(f"ax has {len(given)} Axes for {count} panels. Give one, or {count}.")
    # The first panel is the given Axes itself, and the others share the room that it had.
    if ax.get_subplotspec() is None:
        raise ValueError(f"ax cannot be divided into {count} panels. Give {count} Axes.")
    space = 0.1 if ax.figure.get_layout_engine() else 0.6
    cells = ax.get_subplotspec().subgridspec(rows, columns, hspace=space, wspace=space)
    ax.set_subplotspec(cells[0])
    return [ax, *(ax.figure.add_subplot(cells[i]) for i in range(1, count))], ax


def plain(text: Any) -> str:
    """Keep matplotlib from reading a user's name as mathematics, or as no label at all."""
    text = str(text).replace("$", r"\$")
    return _INVISIBLE + text if text.startswith("_") else text


def visible(text: Any) -> str:
    """Return `plain`, for anywhere but a legend."""
    return plain(text).removeprefix(_INVISIBLE)


def percent(alpha: float) -> str:
    """Return the level of an interval."""
    return f"{100 * (1 - alpha):g}%"


def short(value: float, digits: int = 6) -> str:
    """Return a number as an axis or a legend shows it."""
    if not 1e4 <= abs(value) < 1e9:
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:.12g}" if abs(value) < 1e9 else f"{rounded:g}"
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def log_axis(ax: Any, which: str) -> None:
    """Make the axis "x" or "y" logarithmic, with plain numbers."""
    from matplotlib import ticker

    from burrmodels.plots.ticks import Logarithmic

    axis = getattr(ax, f"{which}axis")
    if axis.get_scale() != "log":
        ax.set(**{f"{which}scale": "log"})
    axis.set_major_formatter(ticker.FuncFormatter(_tick_label))
    axis.set_major_locator(Logarithmic())
    axis.set_minor_formatter(ticker.NullFormatter())


def _tick_label(value: float, _: Any) -> str:
    return short(value, 10)


def _hides(ax: Any, artist: Any) -> bool:
    """Say whether a box covers any data or text, or does not fit."""
    from matplotlib.path import Path

    box = artist.get_window_extent().padded(_CLEARANCE)
    if box.width > ax.bbox.width or box.height > ax.bbox.height:
        return True

    def pieces(points: Array) -> list[Array]:
        gaps = np.flatnonzero(~np.isfinite(points).all(axis=1))
        parts = (part[np.isfinite(part).all(axis=1)] for part in np.split(points, gaps))
        return [part for part in parts if len(part)]

    for line in (*ax.lines, *ax.patches):
        for points in pieces(line.get_transform().transform(line.get_path().vertices)):
            joined = line.get_linestyle() != "None" and len(points) > 1
            if box.count_contains(points) or joined and Path(points).intersects_bbox(box, False):
                return True
    for collection in ax.collections:
        filled = bool(len(collection.get_facecolor()))
        for whole in collection.get_paths():
            for polygon in whole.transformed(collection.get_transform()).to_polygons(
                closed_only=False
            ):
                if any(Path(part).intersects_bbox(box, filled) for part in pieces(polygon)):
                    return True
    others = (each for each in (*ax.texts, *ax.artists, ax.get_legend()) if each is not None)
    return any(each.get_window_extent().overlaps(box) for each in others if each is not artist)


def _make_room(ax: Any, artist: Any) -> None:
    """Widen our own figure for a box at its right. In another, the Axes must give way."""
    figure = ax.figure
    box = artist.get_window_extent()
    if figure in _OWN:
        figure.set_figwidth(max(figure.get_figwidth(), _WIDTH + box.width / figure.dpi))
    elif figure.get_layout_engine() is None:
        # The box must stay within the Axes' own cell, or the next panel would cover it.
        cell = ax.get_subplotspec()
        last = cell is None or cell.is_last_col()
        edge = figure.bbox.x1 if last else cell.get_position(figure).x1 * figure.bbox.x1
        share = np.clip((box.x1 + _CLEARANCE - edge) / ax.bbox.width, 0.0, _MOST_ROOM)
        ax.set_position(ax.get_position().shrunk(1 - share, 1))
        # Moving an Axes takes it out of any later `tight_layout`.
        ax.set_in_layout(True)


def _entries(ax: Any, further: Sequence[Any] = ()) -> tuple[list[Any], list[str]]:
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True)) | {x.get_label(): x for x in further}
    for name, handle in distinct.items():
        if handle in _FIT_COLOURS:
            # One entry stands for the data of every fit.
            distinct[name] = type(handle)([], [])
            distinct[name].update_from(handle)
            distinct[name].set_color(DARK)
    return list(distinct.values()), list(distinct)


def band(ax: Any, x: Array, lower: Any, upper: Any, line: Any) -> None:
    """Shade a line's band. An open end runs off any axis, but cannot overflow."""
    ends = (np.clip(end, -_FAR, _FAR) for end in (lower, upper))
    ax.fill_between(x, *ends, color=line.get_color(), lw=0, label=_BAND)
    bands = [each for each in ax.collections if each.get_label() == _BAND]
    for each in bands:
        each.set_alpha(_SHADE * min(_FEW_BANDS / len(bands), 1.0))


def tie_to_fit(data: Any, colour: Any) -> None:
    """Leave a line of data dark, until other data join it. Each then takes its fit's `colour`."""
    _FIT_COLOURS[data] = colour
    drawn = [line for line in data.axes.lines if line in _FIT_COLOURS]
    if any(not np.array_equal(line.get_xydata(), data.get_xydata()) for line in drawn):
        for line in drawn:
            line.set_color(_FIT_COLOURS[line])


def band_entry(ax: Any, alpha: float) -> Any:
    """Return the legend's entry for the bands drawn: grey, unless they have one colour."""
    from matplotlib.patches import Patch

    colours = {tuple(x.get_facecolor()[0]) for x in ax.collections if x.get_label() == _BAND}
    colour = colours.pop() if len(colours) == 1 else "0.5"
    return Patch(color=colour, alpha=_SHADE, lw=0, label=f"{percent(alpha)} pointwise band")


def _show_underscores(legend: Any) -> None:
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(_INVISIBLE))


def label(ax: Any, xlabel: str, ylabel: str) -> Any:
    """Label the axes, and return the Axes."""
    ax.set(xlabel=visible(xlabel), ylabel=visible(ylabel))
    return ax


def finish(
    ax: Any, xlabel: str, ylabel: str, first: str = "upper right", entries: Sequence[Any] = ()
) -> Any:
    """Label the axes, put the legend where it hides nothing, and return the Axes.

    The place `first` is tried first. `entries` are further handles, each with its label.
    """
    ax.autoscale_view()
    legend = ax.legend(*_entries(ax, entries), edgecolor="none", fontsize="small")
    _show_underscores(legend)
    for place in (first, *_PLACES):
        legend.set_loc(place)
        if not _hides(ax, legend):
            break
    else:
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1.0, 1.0))
        _make_room(ax, legend)
    return label(ax, xlabel, ylabel)


def shared_legend(drawn: list[Any], own_figure: bool) -> None:
    """Put one legend above panels that all show the same."""
    handles, labels = _entries(drawn[0])
    style = {"ncols": len(labels), "frameon": False, "fontsize": "small"}
    if own_figure and len(drawn) > 1:
        drawn[0].figure.legend(handles, labels, loc="outside upper center", **style)
    else:
        drawn[0].legend(handles, labels, loc="lower left", bbox_to_anchor=(0.0, 1.0), **style)


def text_box(ax: Any, lines: list[str]) -> None:
    """Put lines of text in a box that hides nothing."""
    from matplotlib.offsetbox import AnchoredText

    def add(place: str, **anchor: Any) -> Any:
        box = AnchoredText("\n".join(map(visible, lines)), place, prop={"size": "small"}, **anchor)
        box.patch.set(edgecolor="0.7", linewidth=0.8)
        return ax.add_artist(box)

    for place in ("lower right", *_PLACES):
        if not _hides(ax, box := add(place)):
            return
        box.remove()
    box = add("lower left", bbox_to_anchor=(1.0, 0.0), bbox_transform=ax.transAxes)
    # The layout engine leaves out whatever is clipped to the Axes.
    box.set_clip_on(False)
    _make_room(ax, box)
