# SPDX-License-Identifier: GPL-3.0-or-later
"""What separates a table's cells, and how its numbers are written."""

import csv
import math
import re
from typing import NamedTuple

COMMENT_MARKS = "#%!/ "
_VOTING_LINES = 50
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
_INFINITY = re.compile(r"[-+]?(∞|1\.#INF0*)", re.I)


class Dialect(NamedTuple):
    delimiter: str | None = ","  # None stands for runs of spaces
    decimal_mark: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])*', line.lstrip(COMMENT_MARKS))
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip().strip("\"'") for cell in cells]

    def number(self, cell: str) -> float | None:
        """The value of a cell, or None if it is not a number."""
        if _NUMBER.fullmatch(plain := self.with_points(cell)):
            return float(plain)
        return (-math.inf if cell[0] == "-" else math.inf) if _INFINITY.fullmatch(cell) else None

    def with_points(self, text: str) -> str:
        """Next to decimal commas a point groups thousands, and must not pass as a decimal mark."""
        return text.replace(".", "'").replace(",", ".") if self.decimal_mark == "," else text

    def numeric(self, cells: list[str]) -> tuple[int, ...]:
        """The indices of the cells that are numbers."""
        return tuple(i for i, cell in enumerate(cells) if self.number(cell) is not None)


# The likelier come first, and win a tie.
DIALECTS = [Dialect(delimiter, mark) for mark in ".," for delimiter in (",", "\t", ";", "|", None)]


def voting_lines(head: list[str]) -> list[str]:
    """The lines that are likeliest to be rows of the table: the last with digits in them."""
    lines = [line for line in head if re.search(r"\d", line) and line[0] not in "#%"]
    return lines[-_VOTING_LINES:]


def find_dialect(head: list[str]) -> Dialect | None:
    """The dialect in which a file's first lines have the most numbers and the least else."""
    lines = voting_lines(head)
    if _is_one_column_with_commas(head, lines):
        return Dialect(";", ",")
    scores = {}
    for dialect in DIALECTS:
        rows = [dialect.split(line) for line in lines]
        counts = [len(dialect.numeric(row)) for row in rows]
        if any(counts[-9:]):
            scores[dialect] = sum(map(_score, rows, counts))
    return max(scores, key=scores.__getitem__, default=None)


def _score(cells: list[str], numbers: int) -> float:
    """The wrong delimiter leaves cells that hold parts of two numbers, which count against it."""
    torn = sum(bool(re.fullmatch(r"[-+.,\deE]+([;|\s]+[-+.,\deE]+)+", cell)) for cell in cells)
    return 2 * numbers - 2 * torn - sum(map(bool, cells)) / 2 if numbers else 0


def _is_one_column_with_commas(head: list[str], last: list[str]) -> bool:
    """Whether lines like 0,25 are one number: under a single heading, or with a tell-tale zero."""
    pair = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
    if not last or not all(map(pair.fullmatch, last)):
        return False
    above = [line for line in head if line.strip() and not pair.fullmatch(line)]
    if above and "," not in above[-1] and above[-1][0] not in "#%":
        return True
    return any(re.search(r"^\s*-0,|,0\d", line) for line in last)
