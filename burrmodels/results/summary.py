"""Summary tables in which users' names stay text, in HTML and LaTeX too."""

from __future__ import annotations

import copy
import csv
import html
import io
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from textwrap import wrap
from typing import Any, NamedTuple

import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}
_WIDTH = 78


def number(value: Any, digits: int = 5) -> str:
    """Format a cell. Significant digits, unlike decimals, survive any unit of time."""
    if isinstance(value, float):
        return (
            f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:#.{digits}g}".rstrip(".")
        )
    return str(value)


def _inert(cell: str) -> str:
    cell = cell.strip()
    try:
        float(cell)
    except ValueError:
        return "'" + cell if cell.startswith(("=", "+", "-", "@")) else cell
    return cell


def _escaped(table: SimpleTable, escape: Callable[[str], str]) -> SimpleTable:
    """Return a copy of a table with all its text escaped."""
    safe = copy.deepcopy(table)
    safe.title = table.title and escape(table.title)
    for row in safe:
        for cell in row:
            if isinstance(cell.data, str):
                cell.data = escape(cell.data)
    return safe


class Block(NamedTuple):
    """One table, as text."""

    cells: list[list[str]]
    stubs: list[str]
    headers: list[str] | None = None
    title: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, title: str | None = None, digits: int = 5) -> Block:
        """Return a frame's table. Its index gives the stubs."""
        cells = [[number(cell, digits) for cell in row] for row in frame.itertuples(index=False)]
        return cls(cells, list(map(str, frame.index)), list(map(str, frame.columns)), title)

    @classmethod
    def of_facts(cls, title: str, left: dict[str, Any], right: dict[str, Any]) -> Block:
        """Return two columns of labelled facts."""
        pairs = list(zip_longest(left.items(), right.items(), fillvalue=("", "")))
        cells = [
            [number(a), f"  {name}:" if name else "", number(b)] for (_, a), (name, b) in pairs
        ]
        return cls(cells, [f"{name}:" if name else "" for (name, _), _ in pairs], None, title)

    def table(self, width: int) -> SimpleTable:
        """Return the table. As text, it is padded to `width`."""
        headers = self.headers
        lengths = self.lengths()
        share, rest = divmod(max(width - self.width(), 0), len(lengths))
        layout = {
            "data_aligns": "r" if headers else "rlr",
            "stubs_align": "l",
            "colwidths": [n + share + rest * (i == 0) for i, n in enumerate(lengths)],
            "colsep": " ",
            "table_dec_above": "=",
            "table_dec_below": "=" if headers else None,
        }
        return SimpleTable(self.cells, headers, self.stubs, title=self.title, txt_fmt=layout)

    def lengths(self) -> list[int]:
        """Return the width that each column needs, stubs first."""
        rows = [[stub, *row] for stub, row in zip(self.stubs, self.cells, strict=True)]
        rows += [["", *self.headers]] if self.headers else []
        return [max(map(len, column)) for column in zip(*rows, strict=True)]

    def width(self) -> int:
        """Return the width that the table needs."""
        return sum(self.lengths()) + len(self.lengths()) - 1


class Description(NamedTuple):
    """What a result says of its estimates: their estimator, some facts, tables and notes."""

    estimator: str
    facts: dict[str, Any]
    tables: list[Block]
    notes: list[str]


class LifetimeSummary(Summary):
    """A statsmodels summary. Every format is made from `tables` and `extra_txt` as they stand."""

    def __init__(self, blocks: Sequence[Block], notes: Sequence[str] = ()):
        super().__init__()
        blocks = [block for block in blocks if block.cells]
        width = max(_WIDTH, *(block.width() for block in blocks))
        self.tables = [block.table(width) for block in blocks]
        self._width = width
        self._wrapped = dict[str, str]()
        self.extra_txt = self._wrap(notes) or None

    def _wrap(self, notes: Sequence[str]) -> str:
        wrapped = ["\n".join(wrap(note, self._width, subsequent_indent="  ")) for note in notes]
        self._wrapped |= dict(zip(wrapped, notes, strict=True))
        return "\n".join(wrapped)

    @property
    def _notes(self) -> list[str]:
        """The paragraphs of `extra_txt`, however it was set."""
        paragraphs = re.split(r"\n(?!  )", self.extra_txt) if self.extra_txt else []
        return [self._wrapped.get(paragraph, paragraph) for paragraph in paragraphs]

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add lines below the notes, which stay, since they may be warnings."""
        lines = [etext] if isinstance(etext, str) else list(etext)
        self.extra_txt = "\n".join([self.extra_txt, *lines] if self.extra_txt else lines)

    def as_csv(self) -> str:
        """Return the summary as CSV. Text that a spreadsheet would run gets a leading quote."""
        rows: list[list[str]] = []
        for table in self.tables:
            rows += [[table.title]] if table.title else []
            rows += [[str(cell.data) for cell in row] for row in table]
        rows += [[note] for note in self._notes]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
        return text.getvalue()

    def as_text(self) -> str:
        """Return the summary as plain text."""
        parts = [table.as_text() for table in self.tables]
        return "\n".join([*parts, *([self.extra_txt] if self.extra_txt else [])])

    def as_html(self) -> str:
        """Return the summary as HTML."""
        tables = [_escaped(table, html.escape).as_html() for table in self.tables]
        return "\n".join([*tables, *(f"<p>{html.escape(note)}</p>" for note in self._notes)])

    def as_latex(self) -> str:
        """Return the summary as LaTeX. It needs the booktabs package."""

        def escape(text: str) -> str:
            return "".join(_LATEX.get(character, character) for character in text)

        parts = []
        for table in self.tables:
            safe = _escaped(table, escape)
            if safe.title:
                parts.append(rf"\begin{{center}}\textbf{{{safe.title}}}\end{{center}}")
            safe.title = None
            parts.append(safe.as_latex_tabular(replacements={}))
        return "\n\n".join([*parts, *map(escape, self._notes)])
