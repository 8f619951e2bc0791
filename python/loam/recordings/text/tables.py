# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text files, as instruments and spreadsheets save them.

The layout is inferred from the first lines. The rest streams, so any length takes little memory.
C++ parses the plain rows, and only a line with something unusual in it comes back to Python.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._native import parse_rows
from .dialect import find_dialect, voting_lines
from .layout import Layout
from .sources import Source, text_source

HEAD_LINES = 500

_COMMENT = re.compile(r" *[#%][-+.\d\s]")  # and not a spreadsheet's #REF!
_COMPLEX = re.compile(r"[\d.] ?[-+]+ ?[\d.]+(e[-+]?\d+)?[ij]\b", re.I)
_OVER_RANGE = re.compile(r"[-+]?(over.?(range|load|flow)?|ovld|o\.?l\.?|clip(ped)?)", re.I)


class Rows(NamedTuple):
    """Finite numbers, one row per line of the file, and those lines' numbers, counted from 1."""

    values: NDArray[np.float64]
    lines: NDArray[np.int64]


class _BadLine(NamedTuple):
    message: str
    has_words: bool  # and not just too few numbers


class Table(Layout):
    """The columns of numbers in a text file. Every fault is a ValueError that names the file.

    `remedy` is the advice that follows the description of a bad row.
    `source` gives the lines, if they are not simply the file's.
    """

    def __init__(
        self,
        path: str | Path,
        remedy: str = "Correct or delete that line",
        source: Source | None = None,
    ) -> None:
        self.path = Path(path)
        self._remedy = remedy
        self._first_values: dict[int, NDArray[np.float64]] = {}
        self._source = source or text_source(self.path)
        lines = (line for block in self._source.blocks() for line in block.split("\n")[:-1])
        head = list(islice(lines, HEAD_LINES))
        last = voting_lines(head)[-9:]
        if sum(bool(_COMPLEX.search(line)) for line in last) > len(last) / 3:
            raise ValueError(f"{self.path} has complex numbers in its cells: save columns I and Q")
        dialect = self._source.dialect or find_dialect(head)
        if not dialect or not any(dialect.numeric(dialect.split(line)) for line in last):
            raise ValueError(
                f"{self.path} has no rows of numbers in its first {HEAD_LINES} lines: "
                "save it as CSV, with plain numbers in the cells"
            )
        super().__init__(head, dialect)
        if cell := self.cell_with_unit(voting_lines(head[self.start :])):
            fault = "two kinds of decimal mark" if cell[-1].isdigit() else "units in its cells"
            raise ValueError(f"{self.path} has {fault}, as in {cell!r}: save plain numbers")
        self.dialect = dialect
        self.delimiter = dialect.delimiter

    def read(self, columns: Sequence[int] | None = None) -> Rows:
        """The whole table at once: all of its columns, or the given ones."""
        return _joined(list(self.chunks(columns)))

    def chunks(self, columns: Sequence[int] | None = None, strict: bool = False) -> Iterator[Rows]:
        """The rows, in pieces. Unfinished ones at the end warn, or raise if `strict`."""
        wanted = self.columns if columns is None else [self.columns[i] for i in columns]
        bad: list[_BadLine] = []  # forgiven only if no good row follows
        has_rows = False
        for block in self._blocks(wanted):
            good = []
            for item in block:
                if isinstance(item, Rows):
                    good.append(item)
                elif item.has_words or not bad:
                    bad.append(item)
                if bad and (isinstance(item, Rows) or sum(line.has_words for line in bad) > 1):
                    raise ValueError(f"{bad[0].message}. {self._remedy}")
            if good:
                has_rows = True
                yield _joined(good)
        if not has_rows or (bad and strict):
            raise ValueError(f"{bad[0].message if bad else self.path}. {self._remedy}")
        if bad:
            warnings.warn(f"{bad[0].message}, so the table ends before it", stacklevel=2)

    def first_values(self, column: int) -> NDArray[np.float64]:
        """How a column starts. Empty if it has a fault there, which shows when it is read."""
        if column not in self._first_values:
            self._first_values[column] = np.empty(0)
            with suppress(ValueError):
                self._first_values[column] = next(self.chunks([column])).values[:, 0]
        return self._first_values[column]

    def number(self, cell: str) -> float | None:
        """The value of a cell in this file's notation, or None if it is not a number."""
        return self.dialect.number(cell)

    def place(self, line: int) -> str:
        """The file and the line, as a message names them."""
        return f"{self.path}, {self._source.place(line)}"

    def _blocks(self, wanted: list[int]) -> Iterator[list[Rows | _BadLine]]:
        """For each block of text from the first row on, its rows and bad lines in order."""
        line = 1
        for block in self._source.blocks():
            if (skip := self.start + 1 - line) > 0:
                *skipped, block = block.split("\n", skip)
                line += len(skipped)
            items, line = self._parse_block(block.encode(errors="replace"), line, wanted)
            yield items

    def _parse_block(
        self, text: bytes, line: int, wanted: list[int]
    ) -> tuple[list[Rows | _BadLine], int]:
        """A block's rows and bad lines, and the number of the line after it."""
        cells = sorted(set(wanted))
        order = slice(None) if cells == wanted else [cells.index(i) for i in wanted]
        layout = (self.delimiter or " ", self.dialect.decimal_mark, self.columns[-1] + 1, cells)
        items: list[Rows | _BadLine] = []
        done = 0
        while done < len(text):
            values, lines, bytes_read, lines_read = parse_rows(text, done, *layout)
            if len(lines):
                items.append(Rows(values.reshape(len(lines), -1)[:, order], lines + line))
            done, line = done + bytes_read, line + lines_read
            if done < len(text):
                end = text.index(b"\n", done)
                if item := self._parse_line(text[done:end].decode(), line, wanted):
                    items.append(item)
                done, line = end + 1, line + 1
        return items, line

    def _parse_line(self, text: str, line: int, wanted: list[int]) -> Rows | _BadLine | None:
        """A line's row or fault, or None for a comment or an empty line."""
        cells = self.dialect.split(text)
        numeric = self.dialect.numeric(cells)
        if not any(cells) or (text[0] in "#%" and not numeric) or _COMMENT.match(text):
            return None
        has_words = len(numeric) < sum(map(bool, cells))
        if self.columns[-1] + 1 in numeric:
            message = f"{self.place(line)}: it has more numbers than the other rows"
            return _BadLine(message, has_words)
        values = []
        for i in wanted:
            cell = "".join(cells[i : i + 1])
            value = self.number(cell)
            fault = f"{self.place(line)}: {cell[:40]!r} in column {i + 1}"
            if _OVER_RANGE.fullmatch(cell) if value is None else is_over_range(value):
                raise ValueError(
                    f"{fault} marks an over-range reading. "
                    "Measure again with a wider range, or put the range's limit in its place"
                )
            if not cell:
                return _BadLine(f"{self.place(line)}: column {i + 1} is empty", has_words)
            if value is None or math.isnan(value):
                return _BadLine(f"{fault} is not a finite number", has_words)
            values.append(value)
        return Rows(np.array([values]), np.array([line]))


def is_over_range(values: Any) -> Any:
    """Which values are infinite, or SCPI's stand-in for that, 9.9E+37, and its neighbours."""
    sizes = abs(values)
    return (sizes == math.inf) | ((sizes > 9.89e37) & (sizes <= 1e38))


def _joined(parts: list[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    values, lines = zip(*parts, strict=True)
    return Rows(np.concatenate(values), np.concatenate(lines))
