# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting up a radio and checking that it obeyed, whichever driver it has."""

import threading
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..link.settings import UsualRate
from .settings import Settings

LOCK_SECONDS = 15.0  # a B200mini steers its oscillator onto the reference, which is slow
QUEUE_SECONDS = 0.1  # that a driver is given room for, unless `queue` says
# Its makers' advice: below this, a HackRF's narrowest filter lets the converter's images through.
HACKRF_RATE = 8e6
MOST_RAISED = 250  # times the usual rate, which makes link_tx's most samples in a symbol
# Drivers clip a request that they cannot meet. Their tuning steps are far finer than this.
MAX_TUNING_ERROR_HZ = 1e3


class Tuner(ABC):
    """A radio's controls. The attributes hold what the radio reports, not what was asked.

    `on_change` is called after each retune or change of gain, which both void the CSI.
    """

    block: Any
    model = ""  # as its driver names it, in lower case
    reports_overflows = True
    timed_start = 0.0  # the seconds to its first sample, if it plays by time stamps
    tuning_offset: float
    gain: float
    frequency: float | None = None
    lock_seconds: float | None = None  # that the clock took to lock to its reference

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.sample_rate = settings.required("sample_rate", name)
        self.queue = settings.queue or QUEUE_SECONDS
        self.queue_is_fixed = settings.queue is not None
        self.on_change: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self.has_reference = False
        self.makes_lo = bool(settings.lo_amplitude)  # on a second channel

    def configure(self, settings: Settings, frequency: float) -> None:
        with explained(f"{self.name} refused a setting"):
            # First, so that nothing is ever tuned at a gain left by an earlier program.
            self.set_gain(None)
            if settings.clock_source:
                self._use_clock(settings.clock_source)
            self._use_rate(isinstance(settings.sample_rate, UsualRate))
            if settings.antenna:
                self._choose("antenna", settings.antenna, self._antennas())
                self._set_antenna(settings.antenna)
            self.tuning_offset = self._choose_offset(settings.tuning_offset)
            self.retune(frequency)
            # Last, as the range of gains may depend on the band and the antenna.
            self.set_gain(settings.gain)

    def retune(self, frequency: float) -> None:
        """Tune, with the offset. On a ValueError the radio stays on its old frequency."""
        with self._lock:
            low, high = self._frequency_range()
            if not low <= frequency <= high:
                raise ValueError(
                    f"{self.name} cannot tune to {frequency:g} Hz: choose {low:g} to {high:g} Hz"
                )
            actual = self._tune(frequency)
            missed = abs(actual - frequency) > MAX_TUNING_ERROR_HZ
            if not missed:
                self.frequency = actual
            elif self.frequency is not None:
                self._tune(self.frequency)
        self.on_change()
        if missed:
            cure = f"give a smaller `tuning_offset` than {self.tuning_offset:g}"
            raise ValueError(
                f"{self.name} tuned to {actual:.0f} Hz, not {frequency:.0f} Hz: "
                + (cure if self.tuning_offset else "choose a frequency that it reaches")
            )

    def set_gain(self, gain: float | None, channel: int = 0) -> None:
        """In dB, or None for the lowest. Channel 1 is the LO's."""
        with self._lock:
            low, high = self._gain_range(channel)
            if gain is not None and not low <= gain <= high:
                raise ValueError(
                    f"{self.name} has no gain of {gain:g} dB: choose {low:g} to {high:g} dB"
                )
            actual = self._set_gain(low if gain is None else gain, channel)
            if channel == 0:
                self.gain = actual
        self.on_change()

    def reference_locked(self) -> bool | None:
        """Whether the clock follows its reference now. None with no reference or no sensor."""
        return self._read_lock() if self.has_reference else None

    def check_frequency(self) -> None:
        """Raise RuntimeError if the driver has moved the radio since it was tuned."""
        with self._lock:
            actual = self._read_frequency()
            if actual and self.frequency and abs(actual - self.frequency) > MAX_TUNING_ERROR_HZ:
                raise RuntimeError(
                    f"{self.name} has moved to {actual:.0f} Hz from {self.frequency:.0f} Hz, as "
                    "its clock changed: give a smaller `tuning_offset`, or another `sample_rate`"
                )

    def read_clock(self) -> float:
        """The radio's own time in seconds, or 0 if it has none."""
        return 0.0

    def describe(self) -> str:
        return f"{self.name} at {self.frequency or 0:.9g} Hz, gain {self.gain:g} dB"

    def _read_frequency(self) -> float | None:
        return None

    def _use_rate(self, may_raise: bool) -> None:
        lowest = HACKRF_RATE if "hackrf" in self.model else 0
        if may_raise and self.sample_rate < lowest <= MOST_RAISED * self.sample_rate:
            self.sample_rate = lowest
        self.sample_rate = self._set_sample_rate(self.sample_rate)
        if self.sample_rate < lowest:
            warnings.warn(
                f"a HackRF's filter lets images through below {lowest:g} S/s, the first of them "
                f"{self.sample_rate:g} Hz from the signal: raise `sample_rate`",
                stacklevel=2,
            )

    def _use_clock(self, source: str) -> None:
        if "limesdr-mini" in self.model and source != "internal":
            raise ValueError(
                "a LimeSDR Mini takes a reference only by a change to its board, and would be off "
                "frequency: leave out `clock_source`"
            )
        if not (sources := self._clock_sources()):
            if source == "internal":
                return
            raise ValueError(
                f"{self.name}'s driver can neither select nor check a reference: leave out "
                "`clock_source`. A HackRF follows its CLKIN socket by itself"
            )
        self._choose("clock source", source, sources)
        self._set_clock_source(source)
        self.has_reference = source != "internal"
        began = time.monotonic()
        while (locked := self.reference_locked()) is False:
            if time.monotonic() > began + LOCK_SECONDS:
                raise ValueError(
                    f"{self.name} did not lock to its {source} reference in {LOCK_SECONDS:g} s: "
                    "check the 10 MHz cable and level, or leave out `clock_source`"
                )
            time.sleep(0.05)
        self.lock_seconds = time.monotonic() - began if locked else None
        if self.has_reference and locked is None:
            warnings.warn(f"{self.name} cannot say whether its clock is locked", stacklevel=2)

    def _choose(self, what: str, name: str, names: Sequence[str]) -> None:
        if name not in names:
            cure = f"choose from {', '.join(names)}" if names else "it has no choice of them"
            raise ValueError(f"{self.name} has no {what} {name!r}: {cure}")

    @abstractmethod
    def _set_sample_rate(self, rate: float) -> float: ...
    @abstractmethod
    def _choose_offset(self, wanted: float | None) -> float: ...
    @abstractmethod
    def _frequency_range(self) -> tuple[float, float]: ...
    @abstractmethod
    def _tune(self, frequency: float) -> float: ...
    @abstractmethod
    def _gain_range(self, channel: int) -> tuple[float, float]: ...
    @abstractmethod
    def _set_gain(self, gain: float, channel: int) -> float: ...
    @abstractmethod
    def _antennas(self) -> Sequence[str]: ...
    @abstractmethod
    def _set_antenna(self, name: str) -> None: ...
    @abstractmethod
    def _clock_sources(self) -> Sequence[str]: ...
    @abstractmethod
    def _set_clock_source(self, source: str) -> None: ...
    @abstractmethod
    def _read_lock(self) -> bool | None: ...


@contextmanager
def explained(problem: str, cure: str = "check it against the device's manual") -> Iterator[None]:
    """Turn a driver's exception, which may have many lines, into one line with a cure."""
    try:
        yield
    except (RuntimeError, LookupError, ImportError) as error:
        raise RuntimeError(f"{problem} ({' '.join(str(error).split())}): {cure}") from error
