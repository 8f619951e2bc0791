# SPDX-License-Identifier: GPL-3.0-or-later
"""Excel's workbooks, through openpyxl. Each sheet is written out as text, and read as that."""

import codecs
import tempfile
import threading
import warnings
import weakref
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from os import pread
from pathlib import Path
from typing import Any

from ...support.libraries import library
from ..binary import check_packing, damaged
from ..contents import Contents, from_traces
from ..text.channels import REMEDY, table_contents
from ..text.dialect import Dialect
from ..text.lines import normalised, whole_lines
from ..text.sources import Source, turned
from ..text.tables import Table

SIGNATURE = rb"PK\x03\x04.{26}(\[Content_Types\]|_rels/|docProps/|xl/)"

_MOST_ROWS = 2**20  # Excel's limit
_ALWAYS_UNPACKED = 2**23  # XML is slow to parse.
_FILTERS = threading.Lock()  # Two threads' catch_warnings() would restore each other's filters.
_MOST_HELD = 2**25  # bytes of the parts that openpyxl reads whole: all but the sheets


def read(path: Path) -> Contents:
    sheets = _sheets(path)
    tables = {}
    for name, sheet in sheets.items():
        with suppress(ValueError):  # A sheet of notes has no numbers.
            source = Source(partial(whole_lines, path, sheet), "row {}".format, Dialect("\t"))
            tables[name] = Table(path, REMEDY, turned(partial(iter, sheet)) or source)
    if not tables:
        raise ValueError(f"{path} has no sheet with rows of numbers: save numbers, not text")
    # Beside a long sheet, one with a few rows holds settings.
    longest = max(sheets[name].rows for name in tables)
    kept = {n: table_contents(t) for n, t in tables.items() if sheets[n].rows >= longest / 4}
    if len(kept) == 1:
        return kept.popitem()[1]
    traces = [
        contents.trace(i)._replace(name=f"{sheet}/{name or i + 1}")
        for sheet, contents in kept.items()
        for i, name in enumerate(contents.names)
    ]
    return replace(from_traces(path, traces), table=partial(_refuse_table, path, [*kept]))


def _refuse_table(path: Path, names: list[str]) -> Table:
    raise ValueError(f"{path} has tables on the sheets {', '.join(names)}: save one by itself")


class _Sheet:
    """A sheet's rows as lines in a temporary file, which any number of readers may go through."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.rows = 0
        for line in lines:
            self._file.write(normalised(line).encode(errors="replace"))
            self.rows += not line.isspace()
        self._file.flush()

    def __iter__(self) -> Iterator[str]:
        starts = range(0, self._file.tell(), 2**18)
        return codecs.iterdecode((pread(self._file.fileno(), 2**18, at) for at in starts), "utf-8")


def _sheets(path: Path) -> dict[str, _Sheet]:
    openpyxl = library("openpyxl", "An Excel workbook")
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    check_packing(path, unpacked := sum(sizes.values()), _ALWAYS_UNPACKED)
    if any(size > _MOST_HELD and "/worksheets/" not in name for name, size in sizes.items()):
        raise ValueError(f"{path} has too much in it besides numbers: save its sheet as CSV")
    with path.open("rb") as file, _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            return {sheet.title: _Sheet(_lines(path, sheet, unpacked)) for sheet in book.worksheets}


def _lines(path: Path, sheet: Any, most_cells: int) -> Iterator[str]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number > _MOST_ROWS or (most_cells := most_cells - len(row)) < 0:
            raise damaged(path, "it has cells far from all others")
        yield "\t".join(map(_cell, row)) + "\n"


def _cell(value: Any) -> str:
    """Dates and times become seconds."""
    if isinstance(value, datetime):
        value -= datetime(1970, 1, 1)
    elif isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return "" if value is None else " ".join(str(value).replace('"', "").split())
