# SPDX-License-Identifier: GPL-3.0-or-later
"""A table as a recording: which columns are times, which are channels, and the sample rate."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..contents import Contents, check_channels, warn
from ..recording import Recording, Samples
from ..time_axis import TimeAxis, rises, rises_evenly, tidy
from .source_lines import channel_names
from .stated_rates import Notes
from .tables import Table
from .time_units import AXIS_NAME, TIME_NAME, seconds

# Deleting a row, as one might in another table, would shift every later sample in time.
REMEDY = "Correct that line, or export the record again"

_SHORTEST_LINE = 8  # Fewer samples may lie on a line by chance.
_INDEX_NAME = re.compile(r"#|n|no\.?|nr\.?|index|idx|row|sample|point|unnamed: 0", re.I)


def table_contents(table: Table) -> Contents:
    check_channels(table.path, len(table.names))
    if table.is_settings:
        raise ValueError(
            f"{table.path} lists settings, not samples: give the file that goes with it"
        )
    above = [[row[i] for i in table.columns if i < len(row)] for row in table.metadata]
    headings = (row for row, below in pairwise(above) if 0 in table.dialect.numeric(below))
    if all(table.names) and table.names in headings:
        raise ValueError(f"{table.path} has several tables with one heading: save one by itself")
    columns = TableChannels(table)
    return Contents(
        channel_names(table, columns.channels) if columns.channels else [],
        [table.units[i] for i in columns.channels],
        lambda chosen: columns.open([columns.channels[i] for i in chosen]),
        lambda: table,
    )


class TableChannels:
    """Sorts a table's columns into `channels`, `times` and row numbers.

    `times` are the columns of times, if the format says which they are.
    """

    def __init__(self, table: Table, times: Sequence[int] = ()) -> None:
        self._table = table
        columns = range(len(table.names))
        named = [*times] or [
            i for i in columns if seconds(table.units[i]) or TIME_NAME.match(table.names[i])
        ]
        leading = [] if 0 in named else self._leading_axes(named)
        self._has_row_numbers = bool(leading) and self._counts_rows(0)
        self.times = named or leading[-1:] or [*filter(self._is_bare_times, columns[1:])][:1]
        if self.times:
            self.times += [i for i in columns if i > self.times[-1] and self._repeats_times(i)]
        # Zurich Instruments' LabOne numbers its chunks, and counts time in its clock's ticks.
        self._is_labone = table.names[0].lower() == "chunk"
        others = {*leading, *self.times, *[0] * self._is_labone}
        self.channels = [i for i in columns if i not in others and not self._is_index(i)]

    def open(self, chosen: list[int]) -> Recording:
        """Reads the file through once, so that any fault shows before the first sample is used."""
        times = sorted({self._time_of(i) for i in chosen}) if self.times else []
        signs = [self._direction(i) for i in times]
        axes = [TimeAxis(self._table.place) for _ in times]
        length = 0
        for values, lines in self._table.chunks([*times, *chosen]):
            length += len(lines)
            for axis, sign, column in zip(axes, signs, values.T, strict=False):
                axis.extend(sign * column, lines)
        recording = Recording(partial(read_columns, self._table, chosen, length), length, False)
        try:
            recording.sample_rate = self._sample_rate(dict(zip(times, axes, strict=True)))
        except ValueError as doubt:
            recording.rate_doubt = str(doubt)
        return recording

    def _sample_rate(self, axes: dict[int, TimeAxis]) -> float | None:
        table = self._table
        notes = Notes(table.path, table.metadata, table.dialect, len(table.names))
        unit = "ticks" * self._is_labone
        rates = [
            a.sample_rate(table.names[i], table.units[i] or unit, notes) for i, a in axes.items()
        ]
        known = [rate for rate in rates or [notes.rate()] if rate]
        if known and max(known) > 1.0001 * min(known):
            raise ValueError(
                f"{table.path} has channels at {min(known):g} and at {max(known):g} S/s: "
                "choose channels of one rate"
            )
        return tidy(known[0]) if known else None

    def _leading_axes(self, named: list[int]) -> list[int]:
        """Among the first two columns, row numbers, and times if no heading names any."""
        axes: list[int] = []
        if not named and len(self._table.names) > 1 and not len(self._table.first_values(0)):
            next(self._table.chunks([0]))  # Raises its fault: it may be every channel's times.
        for i in range(2):
            is_last_channel = len({*named, *axes, i}) == len(self._table.names)
            if is_last_channel or i in named or self._is_voltage(i):
                break
            if self._counts_rows(i):
                axes.append(i)
            else:
                return [*axes, i] if not named and rises(self._table.first_values(i)) else axes
        return axes

    def _is_bare_times(self, i: int) -> bool:
        """Whether a column is a straight line that no heading makes a channel."""
        values = self._table.first_values(i)
        could_be = AXIS_NAME.fullmatch(self._table.names[i]) and not self._is_voltage(i)
        return bool(could_be) and len(values) >= _SHORTEST_LINE and rises_evenly(values)

    def _repeats_times(self, i: int) -> bool:
        """Whether a column is the times of a further block, beside the first."""
        table = self._table
        if not self.times[-1] + 1 < i < len(table.names) - 1:
            return False
        first, these = table.first_values(self.times[0]), table.first_values(i)
        is_copy = rises(these) and np.array_equal(first[: len(these)], these[: len(first)])
        is_headed_alike = table.names[i] == table.names[self.times[0]] and not self._is_voltage(i)
        return is_copy or self._is_bare_times(i) or (is_headed_alike and rises_evenly(these))

    def _time_of(self, channel: int) -> int:
        """The nearest times to the left, or else the right. Of neighbours, those with a unit."""
        nearest = max((i for i in self.times if i < channel), default=self.times[0])
        channels = set(self.channels)
        group = [i for i in self.times if channels.isdisjoint(range(*sorted((i, nearest))))]
        return next((i for i in group if seconds(self._table.units[i])), group[0])

    def _direction(self, time: int) -> int:
        """Some scopes count the time down to the trigger, and their row numbers show the order."""
        if not (self._has_row_numbers and rises(-self._table.first_values(time))):
            return 1
        warn(f"{self._table.path} has times that fall: its samples are taken in the rows' order")
        return -1

    def _is_index(self, i: int) -> bool:
        is_named_so = len(self._table.names) > 2 and _INDEX_NAME.fullmatch(self._table.names[i])
        return bool(is_named_so) and self._counts_rows(i)

    def _is_voltage(self, i: int) -> bool:
        return bool(re.search("(?i)v$|volt", self._table.units[i]))

    def _counts_rows(self, i: int) -> bool:
        steps = np.diff(self._table.first_values(i))
        return len(steps) > 0 and bool(np.mean(steps == 1) > 0.9)


def read_columns(table: Table, columns: list[int], length: int) -> Iterator[Samples]:
    """The first `length` rows of those columns."""
    for values, _ in table.chunks(columns):
        yield values[:length]
        if (length := length - len(values)) <= 0:
            return
    raise EOFError("it ends before its last sample")
