# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings saved as text: which column is time, which are channels, and the sample rate."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..tables import Table
from .recording import Channel, Recording, Samples, choose_channel, join_channels

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "p": 1e-12, "n": 1e-9, "m": 1e-3}
_PREFIXES |= {"u": 1e-6, "μ": 1e-6, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "mikro": 1e-6}
_PREFIXES |= {"milli": 1e-3}
_SECONDS = re.compile(r"(pico|nano|mi[ck]ro|milli|[pnuμm]?)(s|se[ckg]\w*|秒)")
_HERTZ = re.compile(r"([kKMG]?)(?i:hz|sa?(mples)?/s|sa|sps)")
_TIME_NAME = re.compile(r"(time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|t\b|t_)", re.I)
_INTERVAL_NAME = re.compile(
    r"in[ck]r[eé]ment|interval|sampl\w* ?period|^[tx]_?inc|^dt$|^delta.?[tx]$|^hresolution", re.I
)
_RATE_NAME = re.compile(
    r"samp\w*.?(rate|freq)|^fs$|^rate$|abtast(rate|freq)|fr[eé]\w+ d.+(chant|muestr)|采样率", re.I
)
_TIME_UNIT_NAME = re.compile(r"^(horizontal|time|[hx]).?units?$", re.I)
_QUANTITY = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)")


def open_export(path: Path, channel: Channel, rate_is_known: bool) -> Recording:
    """Reads the file through once, so that any fault shows before the first sample is used."""
    # Deleting a row, as one might in another table, would shift every later sample in time.
    table = Table(path, remedy="Correct that line, or export the record again")
    time, channels = _sort_columns(table)
    chosen = [
        channels[i] for i in choose_channel(path, [table.names[i] for i in channels], channel)
    ]

    axis = _TimeAxis(path)
    length = 0
    for values, lines in table.chunks(chosen if time is None else [*chosen, time]):
        length += len(lines)
        if time is not None:
            axis.extend(values[:, -1], lines)

    def chunks() -> Iterator[Samples]:
        left = length
        for values, _ in table.chunks(chosen):
            yield join_channels(values[:left])
            if (left := left - len(values)) <= 0:
                return

    try:
        rate = _sample_rate(table, time, axis)
    except ValueError:
        if not rate_is_known:
            raise
        rate = None
    return Recording(chunks, length, len(chosen) == 2, rate)


def _sort_columns(table: Table) -> tuple[int | None, list[int]]:
    """The column of times or else of row numbers, if any, and the columns that are channels."""
    columns = range(len(table.names))
    named = [i for i in columns if _seconds(table.units[i]) or _TIME_NAME.match(table.names[i])]
    axes = list(named)
    for i in columns[:2] if len(columns) > 1 and 0 not in named else []:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values = next(table.chunks([i])).values[:, 0]
        steps = np.diff(values)
        counts_rows = len(steps) and np.mean(steps == 1) > 0.9
        rises = len(steps) and np.mean(steps < 0) < 0.01 and values[-1] > values[0]
        is_voltage = re.search("(?i)v$|volt", table.units[i])
        if (
            is_voltage
            or not (counts_rows or (rises and not named))
            or len(axes) + 1 == len(columns)
        ):
            break
        axes.append(i)
        if not counts_rows:
            break
    channels = [i for i in columns if i not in axes]
    if not channels:
        raise ValueError(f"{table.path} has times but no samples: export it with a channel on")
    return (named[0] if named else axes[-1] if axes else None), channels


def _sample_rate(table: Table, time: int | None, axis: "_TimeAxis") -> float | None:
    stated = _stated_rate(table)
    if time is None or axis.count < 2:
        return stated
    unit = table.units[time]
    if axis.counts_rows and not _seconds(unit):
        return stated or _rate_beside_heading(table)
    unit = unit or next((cells[0] for _, cells in _settings(table, _TIME_UNIT_NAME)), "s")
    if not (scale := _seconds(unit)):
        raise ValueError(
            f"{table.path} has its first axis in {unit!r}, which is no unit of time known here: "
            "export samples against time, or give the sample rate"
        )
    if axis.is_too_coarse():
        if stated:
            return stated
        raise ValueError(f"{table.path} has times with too few digits: give the sample rate")
    return _tidy(1 / (axis.interval() * scale))


def _settings(table: Table, name: re.Pattern[str]) -> Iterator[tuple[str, list[str]]]:
    """For each setting of that name: the unit in its name, and the cells that may be its value."""
    for row, below in zip(table.metadata, [*table.metadata[1:], []], strict=False):
        for i, cell in enumerate(row):
            key, *inline = re.split(r"\s*[=:]\s*", cell.lstrip("#% "), maxsplit=1)
            key, *unit = re.split(r"\s*[(\[]|[)\]]", key)
            if name.search(key):
                for cells in ([*filter(None, inline + row[i + 1 : i + 3])], below[i : i + 1]):
                    if cells:
                        yield "".join(unit), cells


def _stated_rate(table: Table) -> float | None:
    for name in (_INTERVAL_NAME, _RATE_NAME):
        for unit, (cell, *after) in _settings(table, name):
            if not (quantity := _QUANTITY.fullmatch(cell)):
                continue
            value = table.number(quantity[1])
            if not value or value < 0:
                continue
            unit = quantity[2] or unit or next((u for u in after if _seconds(u) or _hertz(u)), "")
            if name is _INTERVAL_NAME and (scale := _seconds(unit or "s")):
                return _tidy(1 / (value * scale))
            if name is _RATE_NAME and (scale := _hertz(unit or "Hz")):
                return _tidy(value * scale)
    return None


def _rate_beside_heading(table: Table) -> float | None:
    """Start and increment, in any language, as two numbers after the units."""
    for row in table.metadata:
        extra = [table.number(cell) for cell in row[len(table.names) :] if cell]
        if len(extra) == 2 and extra[0] is not None and extra[1] and extra[1] > 0:
            return _tidy(1 / extra[1])
    return None


def _seconds(unit: str) -> float | None:
    match = _SECONDS.fullmatch(unit.lower())
    return _PREFIXES[match[1]] if match else None


def _hertz(unit: str) -> float | None:
    match = _HERTZ.fullmatch(unit)
    return _PREFIXES[match[1]] if match else None


def _tidy(rate: float) -> float:
    """Scopes print times from 32-bit floats, which turns 50 MHz into 49999999.9 Hz."""
    short = float(f"{rate:.5g}")
    return short if abs(short - rate) < 1e-7 * rate else rate


class _TimeAxis:
    """Checks that times are evenly spaced, as far as their digits can show, and fits a line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self.counts_rows = True
        self._first = self._last = self._resolution = self._sum = self._moment = 0.0

    def extend(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        if not self.count:
            self._first = times[0]
        rows = np.arange(self.count, self.count + len(times))
        self._sum += np.sum(times - self._first)
        self._moment += np.sum(rows * (times - self._first))
        joined = np.concatenate([[self._last], times]) if self.count else times
        self.count += len(times)
        self._last = times[-1]
        if len(joined) > 1:
            self._check(joined, lines[1 - len(joined) :])

    def interval(self) -> float:
        """The least-squares slope, in which the rounding of single times averages out."""
        n = self.count
        return float((self._moment - (n - 1) / 2 * self._sum) / (n * (n * n - 1) / 12))

    def is_too_coarse(self) -> bool:
        span = self._last - self._first
        return span <= 0 or span < self._resolution * min(100, (self.count - 1) / 1.5)

    def _check(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        steps = np.diff(times)
        self.counts_rows &= bool(np.all(steps == 1))
        usual = (self._last - self._first) / (self.count - 1)
        if np.all(np.abs(steps - usual) <= 0.3 * usual):
            return
        rounding = _resolution(times)
        rounding = np.maximum(rounding[1:], rounding[:-1])
        self._resolution = max(self._resolution, rounding.max())
        # Where the last digit is just one step, a few long steps are lost rows, not rounding.
        rounding[np.abs(rounding - usual) < usual * min(5 / self.count + 1e-3, 0.2)] = 0
        allowed = np.maximum(0.3 * usual, 1.001 * rounding + 2.4e-7 * np.abs(times[1:]))
        excess = np.where(steps < 0, np.inf, np.abs(steps - usual) - allowed)
        if excess[worst := int(np.argmax(excess))] > 0:
            raise ValueError(
                f"{self.path}, line {lines[worst]}: the time goes from {times[worst]:.9g} to "
                f"{times[worst + 1]:.9g}, so rows are missing or out of order. "
                "Export one unbroken record"
            )


def _resolution(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The value of each time's last digit, which may differ from one decade to the next."""
    result = np.zeros_like(times)
    sizes = np.abs(times)
    decades = np.floor(np.log10(np.maximum(sizes, sizes[sizes > 0].min(initial=1e30))))
    for decade in np.unique(decades):
        members = decades == decade
        for digit in 10.0 ** np.arange(decade, decade - 10, -1):
            multiples = times[members] / digit
            if np.all(np.abs(multiples - np.round(multiples)) < 1e-4):
                result[members] = digit
                break
    return result
