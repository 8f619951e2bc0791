# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of named arrays as recordings: which array is times, which are channels, and the rate.

NumPy, MATLAB, HDF5 and TDMS files all hold arrays, with single numbers and words beside them.
Each is named here by its path, such as run/probe or run/probe/unit.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from .binary import scaled
from .contents import Contents, Trace, check_channels, from_traces, side_by_side, warn_of_segments
from .recording import Chunks, Recording
from .text.dialect import Dialect
from .text.layout import unit_of
from .text.stated_rates import Notes
from .text.tables import Rows, Table, is_over_range
from .text.time_units import AXIS_NAME, TIME_NAME, seconds, words
from .time_axis import TimeAxis, Times, UnevenTimesError, rises, rises_evenly, tidy

Settings = Mapping[str, float | str]

MAX_WORDS = 256  # characters in a setting
_SHORTEST_CHANNEL = 16  # beside a longer array, a shorter one is a list of settings
_UNIT_KEYS = ("unit_string", "yunits", "yunit", "verticalunits", "units", "unit")
# The names of the gain and the offset that make volts of whole numbers: Keysight's and NetCDF's.
_SCALE_KEYS = (("yinc", "yorg"), ("scale_factor", "add_offset"))
_SEGMENT = re.compile(r" Seg(\d+)Data$")  # Keysight's


@dataclass(frozen=True)
class Column:
    """An array with one axis, or one row or column of a matrix, counted from 1."""

    array: str
    length: int
    dtype: np.dtype[Any]
    chunks: Chunks
    number: int | None = None

    @property
    def group(self) -> str:
        return self.array.rpartition("/")[0]

    @property
    def own_name(self) -> str:
        return self.array.rpartition("/")[2]

    @cached_property
    def start(self) -> Times:
        """The first values, if they are real."""
        values = np.empty(0) if self.dtype.kind == "c" else next(self.chunks(), np.empty(0))
        return np.array(values[:4096], dtype=float)


def matrix_columns(
    path: Path,
    name: str,
    shape: Sequence[int],
    column: Callable[[int, int], Column],
) -> list[Column]:
    """The columns of an array. `column` is given the axis of time, 0 or 1, and an index.

    Time runs along the longer axis. Axes of length 1 do not count, and more than two are too many.
    """
    sides = [side for side in shape if side != 1]
    if not 1 <= len(sides) <= 2 or not all(sides):
        return []
    if len(sides) == 1:
        return [column(0, 0)]
    check_channels(path, min(sides))
    axis = int(sides[1] > sides[0])
    return [replace(column(axis, i), array=name, number=i + 1) for i in range(min(sides))]


def array_contents(path: Path, columns: Sequence[Column], settings: Settings) -> Contents:
    longest = max((column.length for column in columns), default=0)
    if not longest:
        raise ValueError(
            f"{path} has no array of samples: save numbers, with one axis for time and at most "
            "one for channels"
        )
    columns = [c for c in columns if c.length >= min(_SHORTEST_CHANNEL, longest)]
    file = _ArrayFile(path, columns, settings)
    return replace(from_traces(path, file.traces()), table=file.table)


class _ArrayFile:
    def __init__(self, path: Path, columns: Sequence[Column], settings: Settings) -> None:
        self._path = path
        self._columns = columns
        self._settings: dict[str, dict[str, float | str]] = defaultdict(dict)
        for name, value in settings.items():
            group, _, key = name.rpartition("/")
            self._settings[group][key] = value
        self._segments: dict[tuple[str, int | None], list[Column]] = defaultdict(list)
        for column in sorted(columns, key=_segment_number):
            self._segments[_SEGMENT.sub("Data", column.array), column.number].append(column)
        check_channels(path, len(self._segments))
        self._times = [column for column in columns if self._is_time(column)]

    def traces(self) -> list[Trace]:
        times = {(column.array, column.number) for column in self._times}
        channels = {key: parts for key, parts in self._segments.items() if key not in times}
        is_one_array = len({array for array, _ in channels}) == 1
        return [
            Trace(_name(*key, is_one_array), self._unit(parts[0]), partial(self._open, parts))
            for key, parts in channels.items()
        ]

    def table(self) -> Table:
        """The longest real arrays side by side."""
        length = max(column.length for column in self._columns)
        columns = [c for c in self._columns if c.length == length and c.dtype.kind != "c"]
        if not columns:
            raise ValueError(f"{self._path} holds complex numbers: save real ones")
        rows = side_by_side(self._path, [Recording(c.chunks, length, False) for c in columns])
        units = [self._unit(column) for column in columns]
        names = ["" if column.number else column.own_name for column in columns]
        return _ArrayTable(self._path, names, units, rows)

    def _is_time(self, column: Column) -> bool:
        """Whether a column is named as times and rises, or is the one straight line of its like."""
        name = column.own_name
        if column.number in (None, 1) and (TIME_NAME.match(name) or "time" in words(name)):
            return rises(column.start)
        like = [c for c in self._columns if c.length == column.length and c is not column]
        could_be = (
            column.number is not None
            or AXIS_NAME.fullmatch(name)
            or name.lower() in ("index", "n")
            or seconds(self._unit(column))
        )
        is_line = bool(could_be and like) and rises_evenly(column.start)
        return is_line and not all(rises_evenly(other.start) for other in like)

    def _open(self, segments: list[Column]) -> Recording:
        warn_of_segments(self._path, len(segments))
        first, length = segments[0], sum(segment.length for segment in segments)
        scale = self._scale(first)
        chunks = scaled(self._path, lambda: (c for s in segments for c in s.chunks()), *scale)
        recording = Recording(chunks, length, first.dtype.kind == "c")
        try:
            recording.sample_rate = self._sample_rate(segments[0])
        except UnevenTimesError as error:
            recording.rate_doubt = f"{error}, or give the sample rate to take the samples as even"
        except ValueError as doubt:
            recording.rate_doubt = str(doubt)
        return recording

    def _scale(self, column: Column) -> tuple[float, float]:
        for gain, offset in _SCALE_KEYS if column.dtype.kind in "iu" else ():
            if (factor := self._setting(column, gain)) is not None:
                return float(factor), float(self._setting(column, offset) or 0)
        return 1, 0

    def _sample_rate(self, column: Column) -> float | None:
        """The rate that the nearest settings state, or else the times, or else any other group."""
        groups = _groups_around(column.array)
        for i in range(len(groups)):
            if rate := self._notes(groups[: i + 1]).rate():
                return tidy(rate)
        if times := self._times_of(column):
            array = times.array or "the times"
            axis = TimeAxis(lambda row: f"{self._path}, value {row} of {array}")
            for chunk in times.chunks():
                axis.extend(chunk.astype(float), np.arange(len(chunk)) + axis.count + 1)
            unit = self._setting(times, *_UNIT_KEYS, groups=1) or unit_of(times.own_name)
            name = "" if times.number else times.own_name
            return axis.sample_rate(name, str(unit), self._notes(groups))
        taken = {group for other in self._columns for group in _groups_around(other.array)}
        rate = self._notes([group for group in self._settings if group not in taken]).rate()
        return rate and tidy(rate)

    def _times_of(self, column: Column) -> Column | None:
        """Among times of its length, the closest in name: t2 for v2, or a/time for a/data."""

        def closeness(times: Column) -> tuple[bool, bool, int]:
            marks = set(re.findall(r"\d+|[a-z]+", times.array.lower()))
            shared = marks & set(re.findall(r"\d+|[a-z]+", column.array.lower()))
            return times.array == column.array, times.group == column.group, len(shared)

        fitting = [times for times in self._times if times.length == column.length]
        if not (best := max(fitting, key=closeness, default=None)):
            return None
        for other in (times for times in fitting if closeness(times) == closeness(best)):
            if not np.allclose(np.diff(other.start), np.diff(best.start), atol=0):
                raise ValueError(
                    f"{self._path} has both {best.array!r} and {other.array!r} as times: "
                    "give the sample rate"
                )
        return best

    def _notes(self, groups: Sequence[str]) -> Notes:
        rows = [[k, str(v)] for group in groups for k, v in self._settings.get(group, {}).items()]
        return Notes(self._path, rows, Dialect("\t"))

    def _unit(self, column: Column) -> str:
        return str(self._setting(column, *_UNIT_KEYS) or unit_of(column.own_name))

    def _setting(self, column: Column, *keys: str, groups: int = 2) -> float | str | None:
        """The first of those settings that the array has, or else its group."""
        for group in _groups_around(column.array)[:groups]:
            found = {key.lower(): value for key, value in self._settings.get(group, {}).items()}
            for key in keys:
                if key in found:
                    return found[key]
        return None


class _ArrayTable(Table):
    """A table whose rows need no parsing."""

    def __init__(self, path: Path, names: list[str], units: list[str], rows: Recording) -> None:
        self.path, self.names, self.units, self._rows = path, names, units, rows
        self._first_values = {}

    def chunks(self, columns: Sequence[int] | None = None, strict: bool = False) -> Iterator[Rows]:
        done = 0
        for chunk in self._rows.chunks():
            values = (chunk if columns is None else chunk[:, columns]).astype(float)
            lines = np.arange(done, done := done + len(values)) + 1
            if len(bad := lines[(np.isnan(values) | is_over_range(values)).any(axis=1)]):
                raise ValueError(f"{self.place(bad[0])} has no finite number: correct that row")
            yield Rows(values, lines)

    def place(self, line: int) -> str:
        return f"{self.path}, row {line}"


def _name(array: str, number: int | None, is_one_array: bool) -> str:
    """A channel keeps its column's number when a column of times is taken away."""
    group, _, own = array.rpartition("/")
    if group and own.lower() in ("data", group.rpartition("/")[2].lower() + "data"):
        array = group
    if number is None:
        return array
    if not is_one_array:
        return f"{array}[{number}]"
    return f"{array} ({number})" if array else str(number)


def _groups_around(name: str) -> list[str]:
    """a/b, a and "" for a/b."""
    parts = name.split("/") if name else []
    return ["/".join(parts[:i]) for i in range(len(parts), -1, -1)]


def _segment_number(column: Column) -> int:
    found = _SEGMENT.search(column.array)
    return int(found[1]) if found else 0


def setting_of(value: Any) -> float | str | None:
    """A single real number or a few words, from whatever holds one. None for anything else."""
    if np.size(value) != 1:
        return None
    item = np.asarray(value).reshape(-1)[0]
    if isinstance(item, bytes | str):
        text = item.decode("utf-8", "replace") if isinstance(item, bytes) else str(item)
        return text.strip("\0 ")[:MAX_WORDS]
    return float(item) if isinstance(item, np.integer | np.floating) else None
