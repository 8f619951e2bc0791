# SPDX-License-Identifier: GPL-3.0-or-later
"""LabVIEW's measurement files: text, with a header for the file and perhaps for each segment."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..binary import damaged
from ..contents import Contents, check_channels, warn, warn_of_segments
from ..recording import Recording
from ..text.channels import REMEDY, TableChannels, read_columns
from ..text.dialect import Dialect
from ..text.lines import read_text, whole_lines
from ..text.sources import Source
from ..text.tables import Table
from ..time_axis import UnevenTimesError, rate_of

SIGNATURE = rb"(\xef\xbb\xbf)?LabVIEW Measurement"

_HEADING = "X_Value"
_SPECIAL = re.compile(r"^\*\*\*Start_Special.*?^\*\*\*End_Special[^\n]*", re.M | re.S)
_HEADER_LINE = re.compile(r"^(?!NaN|Inf)([^\W\d]|\*\*\*)[^\n]*", re.M)
_ALIKE_IN_SEGMENTS = (_HEADING, "Delta_X")


def read(path: Path) -> Contents:
    file = _MeasurementFile(path)
    table = file.table
    channels = [i for i, name in enumerate(table.names) if name not in (_HEADING, "Comment")]
    check_channels(path, len(channels))
    return Contents(
        [table.names[i] for i in channels],
        [file.setting("Y_Unit_Label", i) for i in channels],
        lambda chosen: file.open([channels[i] for i in chosen]),
        lambda: table,
    )


class _MeasurementFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        start = _SPECIAL.sub("", next(read_text(path)))
        if not (heading := re.search(rf"^{_HEADING}(.).*", start, re.M)):
            raise damaged(path, f"it has no line that starts with {_HEADING}")
        self._delimiter = heading[1]
        self._header = dict(map(self._entry, start[: heading.end()].split("\n")))
        mark = "".join(self._header.get("Decimal_Separator", [])[1:2])
        has_commas = self._delimiter != "," and re.search(r"\d,\d", start[heading.end() :])
        self._dialect = Dialect(
            self._delimiter, mark if mark in (".", ",") else ".,"[bool(has_commas)]
        )
        self._segments = 0
        self.table = Table(path, REMEDY, Source(self._blocks, dialect=self._dialect))

    def setting(self, key: str, column: int) -> str:
        """A segment's header has a value for each channel, above that channel's column."""
        return "".join(self._header.get(key, [])[self.table.columns[column] :][:1])

    def open(self, chosen: list[int]) -> Recording:
        if (dimension := self.setting("X_Dimension", chosen[0])) not in ("", "Time"):
            doubt = f"{self._path} has {dimension} as its first axis: save samples against time"
            return replace(self._open_without_times(chosen), rate_doubt=doubt)
        if _HEADING in self.table.names:
            times = [i for i, name in enumerate(self.table.names) if name == _HEADING]
            try:
                timed = TableChannels(self.table, times).open(chosen)
            except UnevenTimesError:
                if self._segments < 2:
                    raise
                warn_of_segments(self._path, self._segments)
            else:
                if timed.sample_rate:
                    return timed
        return self._with_stated_rate(self._open_without_times(chosen), chosen)

    def _open_without_times(self, chosen: list[int]) -> Recording:
        length = sum(len(rows.lines) for rows in self.table.chunks(chosen))
        return Recording(partial(read_columns, self.table, chosen, length), length, False)

    def _with_stated_rate(self, recording: Recording, chosen: list[int]) -> Recording:
        text, *others = {self.setting("Delta_X", i) for i in chosen}
        if others:
            raise ValueError(f"{self._path} has channels at different rates: choose those of one")
        if re.fullmatch(r"0[.,]00\d{3}[1-9]", text):
            warn(
                f"{self._path} rounds its interval to {text} s: give the sample rate if you know it"
            )
        interval = self._dialect.number(text)
        return replace(recording, sample_rate=None if interval is None else rate_of(interval))

    def _entry(self, line: str) -> tuple[str, list[str]]:
        cells = [cell.strip() for cell in line.rstrip(f"{self._delimiter} ").split(self._delimiter)]
        return cells[0], cells

    def _blocks(self) -> Iterator[str]:
        """The file with its headers blank, but for the first heading of the columns."""
        headings = 0

        def blank(found: re.Match[str]) -> str:
            nonlocal headings
            key, cells = self._entry(found[0])
            if key in _ALIKE_IN_SEGMENTS and cells != self._header.get(key):
                raise ValueError(
                    f"{self._path} has segments with different channels or rates: save them apart"
                )
            headings += key == _HEADING
            self._segments = max(self._segments, headings)
            return found[0] if key == _HEADING and headings == 1 else ""

        for block in whole_lines(self._path, read_text(self._path)):
            if "***" in block:
                block = _SPECIAL.sub(lambda found: "\n" * found[0].count("\n"), block)
            yield _HEADER_LINE.sub(blank, block) if "_" in block else block
