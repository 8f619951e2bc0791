# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that a column of times gives."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .contents import warn
from .text.stated_rates import Notes
from .text.time_units import seconds, unit_in_name

Times = NDArray[np.float64]

# Seconds from 1970 to the years 2001 and 2049. Times beyond that count from some other start.
_EPOCH = (1e9, 2.5e9)
_EPOCH_UNITS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LONGEST_STEP = 60  # s; whole numbers that lie further apart are a clock's ticks
_JITTER = 0.3  # of a step
_FLOAT32_STEPS = 2.4e-7  # two last places, as a share of the number
_DIGITS = 16


class UnevenTimesError(ValueError):
    """Rows are missing or out of order."""


class TimeAxis:
    """Checks that times are evenly spaced, as far as their digits can show, and fits a line.

    `place` names the file and a row of it, for messages.
    """

    def __init__(self, place: Callable[[int], str]) -> None:
        self._place = place
        self.count = 0
        self._steps_by_one = self._is_whole = True
        self._first = self._last = self._resolution = self._sum = self._moment = 0.0

    def extend(self, times: Times, rows: NDArray[np.int64]) -> None:
        if not self.count:
            self._first = times[0]
        elapsed = times - self._first
        total = np.sum(elapsed)
        self._sum += total
        self._moment += np.sum(np.arange(len(times)) * elapsed) + self.count * total
        self._is_whole = self._is_whole and bool(np.all(times == np.floor(times)))
        joined = np.concatenate([[self._last], times]) if self.count else times
        self.count += len(times)
        self._last = times[-1]
        if len(joined) > 1:
            self._check(joined, rows[1 - len(joined) :])

    def sample_rate(self, name: str, unit: str, notes: Notes) -> float | None:
        """The rate, from the times, their heading and the settings. A doubt is a ValueError."""
        if self.count < 2:
            return notes.rate()
        if not seconds(unit) and unit in ("", name):
            unit = unit_in_name(name) or unit
        if self._steps_by_one and not seconds(unit) and self._first < _EPOCH[0]:
            return notes.rate() or notes.rate_beside_heading()  # They are row numbers.
        unit = unit or notes.time_unit()
        if not unit and self._counts_ticks():
            if stated := notes.rate():
                return stated
            unit = self._epoch_unit(notes)
        if not (scale := seconds(unit or "s")):
            raise ValueError(
                f"{notes.path} has its first axis in {unit!r}, which is no unit of time known "
                "here: export samples against time, or give the sample rate"
            )
        if self._is_too_coarse():
            if stated := notes.rate():
                return stated
            raise ValueError(f"{notes.path} has times with too few digits: give the sample rate")
        doubt = np.spacing(abs(self._last)) / (self._last - self._first)
        rate = tidy(1 / (self._interval() * scale), doubt)
        if not unit:
            _compare(rate, notes)
        return rate

    def _interval(self) -> float:
        """The least-squares slope, in which the rounding of single times averages out."""
        n = self.count
        return float((self._moment - (n - 1) / 2 * self._sum) / (n * (n * n - 1) / 12))

    def _counts_ticks(self) -> bool:
        """Whether times with no unit cannot well be seconds. LabVIEW's count from 1904."""
        return self._first > 4 * _EPOCH[1] or (self._is_whole and self._interval() > _LONGEST_STEP)

    def _epoch_unit(self, notes: Notes) -> str:
        for unit, scale in _EPOCH_UNITS.items():
            if _EPOCH[0] < self._first * scale < _EPOCH[1]:
                warn(
                    f"{notes.path} has times with no unit, taken as {unit} since 1970: "
                    "give the sample rate if they are not"
                )
                return unit
        return "ticks"

    def _is_too_coarse(self) -> bool:
        span = self._last - self._first
        return span <= 0 or span < self._resolution * min(100, (self.count - 1) / 1.5)

    def _check(self, times: Times, rows: NDArray[np.int64]) -> None:
        steps = np.diff(times)
        least, most = steps.min(), steps.max()
        self._steps_by_one = self._steps_by_one and least == most == 1
        usual = (self._last - self._first) / (self.count - 1)
        if max(usual - least, most - usual) <= _JITTER * usual:
            return
        rounding = _resolution(times)
        rounding = np.maximum(rounding[1:], rounding[:-1])
        self._resolution = max(self._resolution, rounding.max())
        # Where the last digit is just one step, a few long steps are lost rows, not rounding.
        rounding[np.abs(rounding - usual) < usual * min(5 / self.count + 1e-3, 0.2)] = 0
        sizes = np.abs(times[1:])
        # Scopes keep times as 32-bit floats. No logger does that with a date.
        stored = np.where(sizes < _EPOCH[0], _FLOAT32_STEPS * sizes, 2 * np.spacing(sizes))
        allowed = np.maximum(_JITTER * usual, 1.001 * rounding + stored)
        excess = np.where(steps < 0, np.inf, np.abs(steps - usual) - allowed)
        if not excess[worst := int(np.argmax(excess))] <= 0:
            raise UnevenTimesError(
                f"{self._place(rows[worst])}: the time goes from {times[worst]:.15g} to "
                f"{times[worst + 1]:.15g}, so rows are missing or out of order. "
                "Export one unbroken record"
            )


def rises(values: Times) -> bool:
    """Whether these could be times, if perhaps rounded or with a fault."""
    return len(values) > 1 and bool(np.mean(np.diff(values) < 0) < 0.01 and values[-1] > values[0])


def rises_evenly(values: Times) -> bool:
    """Whether these lie closer to a line than any measured signal would, but for a few gaps."""
    if len(values) < 3 or not rises(values):
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    single = np.array_equal(values, values.astype(np.float32)) and abs(values[-1]) < 2**24
    rounding = np.spacing(np.abs(values[1:]).astype(np.float32 if single else float))
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.02 * usual + 2 * rounding) > 0.9)


def tidy(rate: float, doubt: float = 0.0) -> float:
    """Scopes keep intervals as 32-bit floats, which turns 50 MHz into 49999999.9 Hz."""
    short = float(f"{rate:.5g}")
    return short if abs(short - rate) < max(1e-7, doubt) * rate else float(rate)


def rate_of(interval: float) -> float:
    """The rate for an interval in a header, which may make no sense."""
    return tidy(1 / interval) if interval else math.inf


def _compare(rate: float, notes: Notes) -> None:
    with suppress(ValueError):  # The times need no setting to be readable.
        if (stated := notes.rate()) and not math.isclose(stated, rate, rel_tol=0.01):
            warn(
                f"{notes.path} states {stated:g} S/s, but its times, taken as seconds, give "
                f"{rate:g}: give the sample rate if they are in another unit"
            )


def _resolution(times: Times) -> Times:
    """The value of each time's last digit, which may differ from one decade to the next."""
    result = np.zeros_like(times)
    sizes = np.abs(times)
    decades = np.floor(np.log10(np.maximum(sizes, sizes[sizes > 0].min(initial=1e30))))
    for decade in np.unique(decades):
        members = decades == decade
        for digit in 10.0 ** np.arange(decade, decade - _DIGITS, -1):
            multiples = times[members] / digit
            slack = (1e-4 if decade < 9 else 0) + 2 * np.spacing(np.abs(multiples))
            if np.all(np.abs(multiples - np.round(multiples)) < slack):
                result[members] = digit
                break
    return result
