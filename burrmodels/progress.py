"""Progress bars that appear only where someone is watching."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Told how many more steps are done.
Tick = Callable[[int], object]


def silent(steps: int) -> None:
    """A tick that shows nothing."""


@contextmanager
def progress_bar(total: int, label: str, show: bool | None) -> Iterator[Tick]:
    """Yield a tick. By default a bar appears after a second, on a terminal or in a notebook."""
    terminal = getattr(sys.stderr, "isatty", bool)()
    if not (show or (show is None and (terminal or "ipykernel" in sys.modules))):
        yield silent
        return
    # The plain bar also works in notebooks, and needs no widgets.
    from tqdm import tqdm

    with tqdm(total=total, desc=label, delay=0.0 if show else 1.0, leave=bool(show)) as bar:
        yield bar.update
