# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a table's numbers begin, which cells hold them, and what they are called."""

import re
from collections import Counter
from itertools import chain

from .dialect import COMMENT_MARKS, Dialect, voting_lines
from .time_units import AXIS_NAME, TIME_NAME

_TIMES = (
    r"(?:[pnuμm]|milli|micro|nano)s|(?:мк|[пнм])\u0441|[皮纳微毫]?秒"
    r"|(?:min|minute|hour|day|tick)s?"
)
_UNIT = (
    r"(?:[pnuμmkMG]?(?:s|V|A|W|Hz)(?:/c?m)?|dB|%"
    rf"|(?i:db[mw]|db[uμm]?v|[^\W_]*(?:se[ck]\w*|volts?)|{_TIMES}))"
)
_UNIT_IN_NAME = re.compile(rf"[(\[]\s*([^()\[\]]*?)\s*[)\]]$|(?:^|[_/ ])({_UNIT})$")
_UNIT_ALONE = re.compile(rf"{_UNIT}|[(\[].*[)\]]|(?i:a\.u\.|arb\.?( ?u\w*\.?)?)")
_FAILED_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|n/a|#[A-Z/0]+[!?]", re.I)  # from a spreadsheet
_QUANTITY = re.compile(rf"[-+]?([\d.,]*\d(e[-+]?\d+)? ?{_UNIT}|\d+[.,]\d+(e[-+]?\d+)?)", re.I)
_MOST_SETTINGS = 100
_NO_VALUE = re.compile(r"n/?a|#\S+|-*|\D+\d[\d.,]*", re.I)


class Layout:
    """What the first lines of a table show. It needs at least one row of numbers among them.

    columns    each column's index among the cells of a line
    start      the index of the line with the first row
    names      each column's heading, or "" where it has none
    units      each column's unit, from a row of units or its heading, or ""
    metadata   the cells of each line above the numbers, and of the notes beside them
    is_settings   whether it is rather a list of names, each with one number
    """

    def __init__(self, head: list[str], dialect: Dialect) -> None:
        self._dialect = dialect
        rows = [dialect.split(line) for line in head]
        self.columns = self._find_columns(voting_lines(head))
        self.start = self._find_start(rows)
        self.names, self.units = self._find_headings(rows[: self.start])
        columns = set(self.columns)
        beside = (
            ["" if i in columns else cell for i, cell in enumerate(row)]
            for row in rows[self.start :]
        )
        self.metadata = [row for row in (*rows[: self.start], *beside) if any(row)]
        self.is_settings = len(columns) == 1 and self._is_named_one_by_one(rows[self.start :])

    def cell_with_unit(self, lines: list[str]) -> str:
        """A cell such as 2.5 mV, or 2,5 among points, in a column that would pass for notes."""
        for cells in zip(*map(self._dialect.split, lines[-9:]), strict=False):
            is_spoilt = all(map(_QUANTITY.fullmatch, cells)) and not self._dialect.numeric([*cells])
            if len(set(cells)) > 1 and is_spoilt:
                return cells[0]
        return ""

    def _is_named_one_by_one(self, rows: list[list[str]]) -> bool:
        labels = [row[0] for row in rows if self._dialect.numeric(row)]
        is_named = len(set(labels)) > 1 and all(label[:1].isalpha() for label in labels)
        return is_named and len(labels) < _MOST_SETTINGS

    def _find_columns(self, lines: list[str]) -> list[int]:
        """The last rows vote. A wide one counts for more, as settings have few numbers."""
        patterns = (self._dialect.numeric(self._dialect.split(line)) for line in lines[-9:])
        votes = Counter(filter(None, patterns))
        return list(max(votes, key=lambda pattern: votes[pattern] * len(pattern) ** 2))

    def _find_start(self, rows: list[list[str]]) -> int:
        first = self.columns[0]
        columns = set(self.columns)

        def is_full(i: int) -> bool:
            return columns <= set(self._dialect.numeric(rows[i]))

        bare = (i for i, row in enumerate(rows) if not any(row[:first]))
        start = next(filter(is_full, chain(bare, range(len(rows)))))
        # Notes beside the numbers need two columns, for name and value. One is a row's label.
        if first > 1:
            for i in reversed(range(start)):
                if is_full(i):
                    start = i
                elif any(rows[i]):
                    break
        while start and self._is_bad_row(rows[start - 1], rows[max(start - 2, 0)]):
            start -= 1
        return start

    def _is_bad_row(self, row: list[str], above: list[str]) -> bool:
        """Whether a line before the first good row is a bad row rather than a heading."""
        first, *others = self.columns
        numeric = set(self._dialect.numeric(row))
        if any(row[:first]) or not numeric:
            return False
        if first in numeric:
            return any(row[first + 1 :])  # Scopes pad the start with rows that have only a time.
        if _FAILED_NUMBER.fullmatch("".join(row[first : first + 1])):
            return True
        under_heading = len(above) == len(row) and not self._dialect.numeric(above)
        return under_heading and numeric == set(others) and bool(_NO_VALUE.fullmatch(row[first]))

    def _find_headings(self, above: list[list[str]]) -> tuple[list[str], list[str]]:
        """The last line that labels every column has the names, unless it has only units."""
        headings = []
        for row in above:
            cells = [row[i].lstrip(COMMENT_MARKS) if i < len(row) else "" for i in self.columns]
            is_setting = not cells[0] and re.match(r"\w+=[-\d]", cells[-1]) and len(cells) == 2
            is_heading = all(cells[1:]) and any(cells) and not is_setting
            if is_heading and self._dialect.number(cells[0]) is None:
                headings.append(cells)
        last = headings[-1] if headings else [""] * len(self.columns)
        if len(headings) < 2 or not _is_unit_row(last, headings[-2]):
            return last, [*map(unit_of, last)]
        units = [
            unit_of(cell) or unit_of(name) or ("" if _names_axis(cell) else cell)
            for name, cell in zip(headings[-2], last, strict=True)
        ]
        return headings[-2], units


def _is_unit_row(cells: list[str], above: list[str]) -> bool:
    """By a unit that is known, or by standing under the heading "Time" and other names."""
    is_under_names = TIME_NAME.fullmatch(above[0]) and all(name[:1].isalpha() for name in above)
    return bool(_UNIT_ALONE.fullmatch(cells[-1]) or (is_under_names and not _names_axis(cells[0])))


def _names_axis(cell: str) -> bool:
    return bool(AXIS_NAME.fullmatch(cell) or TIME_NAME.match(cell))


def unit_of(heading: str) -> str:
    """What a heading ends in, if that is in brackets or is a common unit. Otherwise ""."""
    match = _UNIT_IN_NAME.search(heading)
    return match[1] or match[2] or "" if match else ""
