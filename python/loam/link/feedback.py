# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's report to the transmitter. See docs/frames.md."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .waveforms import HETERODYNE, LOAM

VERSION = 1
MAX_RECEIPT = 80
FADING_STEP = 0.4  # radians of Doppler between the rows of `fading`
FADING_UNIT = 1e-3  # of its whole numbers
# The range of each number that a report may leave out.
OPTIONAL = {
    "margin_db": (-100, 200),
    "turn_rate": (-1, 1),
    "offset": (-1e4, 1e4),
    "information": (0, 8),
    "unsteadiness": (0, 4),
    "walk": (0, 1),
    "doppler": (1e-9, 1),
    "headers": (0, 65535),
}


@dataclass(frozen=True)
class Report:
    frame: int  # the last whose header came through, or -1
    age: float  # symbols from that frame to the one that was measured
    c: complex
    spread: float
    turn: float  # radians a symbol
    turn_spread: float
    snr_db: float
    oversampling: float
    ok: bool
    margin_db: float | None = None
    receipt: tuple[int, ...] | None = None  # what a file_receiver holds
    turn_rate: float | None = None  # how much the turn grows in a symbol
    offset: float | None = None  # of the LO from the unshifted carrier, in radians a symbol
    information: float | None = None  # in the payload's LLRs, in bits a symbol
    unsteadiness: float | None = None  # only of heterodyne frames, which measure no c
    preview: bool = False  # sent ahead of a long payload, so it has no outcome
    beacon: bool = False  # only `offset` means anything
    walk: float = 0.0  # the variance that the phase gains in a symbol
    doppler: float = 0.0  # in radians a symbol
    fading: tuple[float, ...] = ()  # rows of the gain's two parts and its RMS error, ever later
    jumped: bool = False  # the channel is not what earlier reports foretold
    headers: float | None = None  # how many the receiver has read, modulo 65536
    packets: tuple[int, ...] = ()  # rows of a frame, its packet's information, and 1 if it decoded

    @property
    def waveform(self) -> str:
        """Of the frame that was measured."""
        return LOAM if self.unsteadiness is None else HETERODYNE

    @property
    def wander(self) -> float:
        """How fast a prediction goes wrong, each symbol. Near c = 0 the angle hardly matters."""
        return self.turn_spread * min(abs(self.c), 1.0)

    def c_after(self, symbols: float) -> complex:
        return self.c * cmath.rect(1, self.turn_after(symbols / 2) * symbols)

    def turn_after(self, symbols: float) -> float:
        return self.turn + (self.turn_rate or 0.0) * symbols

    @classmethod
    def parse(cls, entries: Mapping[str, Any]) -> "Report":
        """Raise ValueError unless every field is there and in range."""
        if number(entries, "version", 0, 2**31) != VERSION:
            raise ValueError(
                f"it has version {entries['version']}, not {VERSION}: update both ends"
            )
        c = entries.get("c")
        if not (isinstance(c, complex | float | int) and math.hypot(c.real, c.imag) <= 1e3):
            raise ValueError("c must be a complex number of magnitude 1000 at most")
        fading = whole_numbers(entries, "fading", 192, 3, -(2**32))
        return cls(
            frame=int(number(entries, "frame", -1, 65535)),
            age=number(entries, "age", 0, 1e18),
            c=complex(c),
            spread=number(entries, "spread", 0, 1e9),
            turn=number(entries, "turn", -math.pi, math.pi),
            turn_spread=number(entries, "turn_spread", 0, 1e3),
            snr_db=number(entries, "snr_db", -100, 100),
            oversampling=number(entries, "oversampling", 0, 1e4),
            ok=entries.get("ok") is True,
            receipt=whole_numbers(entries, "receipt", MAX_RECEIPT)
            if "receipt" in entries
            else None,
            fading=tuple(FADING_UNIT * item for item in fading) if "doppler" in entries else (),
            jumped=entries.get("jumped") is True,
            packets=whole_numbers(entries, "packets", 512, 3),
            preview=entries.get("preview") is True,
            beacon=entries.get("beacon") is True,
            **{key: number(entries, key, *OPTIONAL[key]) for key in OPTIONAL.keys() & entries},
        )


def whole_numbers(
    entries: Mapping[str, Any], key: str, most: int, row: int = 1, lowest: int = 0
) -> tuple[int, ...]:
    items = entries.get(key, ())
    if not (
        isinstance(items, list | tuple)
        and len(items) <= most
        and len(items) % row == 0
        and all(type(item) is int and lowest <= item < 2**32 for item in items)
    ):
        raise ValueError(
            f"{key} must be at most {most} whole numbers below 2**32, in rows of {row}"
        )
    return tuple(items)


def number(entries: Mapping[str, Any], key: str, lowest: float, highest: float) -> float:
    value = entries.get(key)
    if not (isinstance(value, float | int) and lowest <= value <= highest):
        raise ValueError(f"{key} must be a number from {lowest:g} to {highest:g}")
    return float(value)
