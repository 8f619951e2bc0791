# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveforms, and the preambles that a frame can have. Lengths are in symbols."""

from dataclasses import dataclass
from functools import cache

from .._native import frame

WAVEFORMS = ("auto", *dict.fromkeys(frame.WAVEFORMS))
LOAM, HETERODYNE = "loam", "heterodyne"


@dataclass(frozen=True)
class Preamble:
    number: int  # in the header, from the table in lib/waveforms/waveform.cc
    since: int  # the first frame version that has it
    # The SNR of two levels at which half of its headers are lost: `./run bench link_thresholds`.
    # Brief pilots also need more than its header does.
    half_db: float
    copies: int = 1  # of the header, at right angles to each other

    @property
    def waveform(self) -> str:
        return str(frame.WAVEFORMS[self.number])


FULL, LONG = Preamble(0, 1, 3.5), Preamble(1, 2, -3.5)
MIXED, BRIEF = Preamble(2, 2, 3.5), Preamble(3, 3, 6.5)  # the first is heterodyne's
CROSSED, LONG_CROSSED = Preamble(4, 3, 6.5, 2), Preamble(5, 3, -3.5, 2)
PREAMBLES = (FULL, LONG, MIXED, BRIEF, CROSSED, LONG_CROSSED)


@cache
def lengths_of(preamble: Preamble, version: int) -> tuple[int, int]:
    """Its aim point, and the symbols of a frame of 16 levels that are no payload."""
    header = frame.Header(0, 16, version=version, waveform=preamble.number)
    return header.aim_point, header.symbols - header.payload


def check_waveform(waveform: str, frame_version: int) -> None:
    if waveform not in WAVEFORMS:
        raise ValueError(f"waveform must be one of {WAVEFORMS}; got {waveform!r}")
    if frame_version == 1 and waveform not in ("auto", LOAM):
        raise ValueError(f"frame version 1 has no {waveform} waveform: send version 2 or 3")
