"""Progress bars that appear only where someone is watching, and only in a call that takes a while.

A call whose length is known counts its steps. Any other shows the time gone by, and is kept alive
by `beat`, which every evaluation of a model calls.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

#: Told how many more steps are done.
Tick = Callable[[int], object]

# The seconds that a call runs before its bar appears.
_DELAY = 1.0

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _Bar:
    """A bar that is drawn from the time `due` on."""

    def __init__(self, label: str, total: int | None, due: float, stays: bool = False):
        self.label = label
        self.total = total
        self.due = due
        self.stays = stays
        self._done = 0
        self._begun = time.time()
        self._drawn: Any = None

    def tick(self, steps: int) -> None:
        self._done += steps
        if self._drawn is None and time.time() >= self.due:
            # The plain bar also works in notebooks, and needs no widgets.
            from tqdm import tqdm

            form = None if self.total else "{desc}: working [{elapsed}]"
            self._drawn = tqdm(
                total=self.total,
                desc=self.label,
                leave=self.stays,
                bar_format=form,
                miniters=0,
                smoothing=0,
            )
            self._drawn.start_t = self._begun
            steps = self._done
        if self._drawn is not None:
            self._drawn.update(steps)

    def close(self) -> None:
        if self._drawn is not None:
            self._drawn.close()
        self._drawn = None


_current: ContextVar[_Bar | None] = ContextVar("bar", default=None)


def _can_draw() -> bool:
    """Say whether there is an error stream. A daemon closes it, and pythonw has none."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


def _watching() -> bool:
    if not _can_draw():
        return False
    return getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules


def beat() -> None:
    """Let the running call's bar appear, or move its clock."""
    if (bar := _current.get()) is not None:
        bar.tick(0)


@contextmanager
def progress_bar(total: int | None, label: str, show: bool | None = None) -> Iterator[Tick]:
    """Yield a tick. By default a bar appears after a second, on a terminal or in a notebook.

    It takes the place of an outer bar that has no total, and yields to one that has.
    """
    outer = _current.get()
    counted_already = outer is not None and outer.total is not None
    if not _can_draw() or show is None and (counted_already or not _watching()):
        yield lambda steps: None
        return
    due = time.time() + _DELAY if outer is None else outer.due
    if show is not None:
        due = 0.0 if show else float("inf")
    bar = _Bar(label, total, due, stays=bool(show))
    if outer is not None and outer.total is None:
        outer.close()
    token = _current.set(bar)
    try:
        bar.tick(0)
        yield bar.tick
    finally:
        _current.reset(token)
        bar.close()
        if outer is not None and show is False:
            outer.due = bar.due


def working(progress: bool | None = None) -> AbstractContextManager:
    """Show that a call is working, if it takes a while and `progress` does not forbid it."""
    if _current.get() is not None or not _watching():
        return nullcontext()
    return progress_bar(None, "burrmodels", False if progress is False else None)


def watched(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a public call within `working`."""

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        asked: Any = kwargs.get("progress")
        with working(asked):
            return function(*args, **kwargs)

    return call
