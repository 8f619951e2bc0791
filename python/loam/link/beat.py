# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying so when the LO and the carrier are too far apart."""

import time
from collections.abc import Mapping
from typing import Any

import pmt
from gnuradio import gr

from ..support.beats import find_beat
from ..support.messages import entry, value_of
from .shift import TRACKED_OFFSET

BEACON_LIFE = 1 << 15  # symbols for which a beacon speaks of the present


def tracked_c(measurement: Mapping[str, Any]) -> complex | None:
    """The c of one of link_rx's measurements, unless it turns too fast to mean anything."""
    return measurement.get("c") if measurement.get("tracked", True) else None


def is_too_far(offset: float, symbol_rate: float) -> bool:
    return abs(offset) > TRACKED_OFFSET * symbol_rate


def offset_advice(offset: float, symbol_rate: float) -> str:
    verdict = "which takes quick feedback and a good SNR"
    if is_too_far(offset, symbol_rate):
        verdict = "too far"
    return (
        f"the LO and the carrier are {abs(offset):.0f} Hz apart, {verdict} to track: give the "
        "transmitter feedback and a `pull_range` above that, lock both to one 10 MHz reference, "
        "or retune one by that much"
    )


class OffsetAlarm:
    """Takes channel_estimator's `turning` and frame_receiver's `undecoded`, and gives the advice.

    Beacons and frames give the offset with its sign. Where none is found, the beat gives its size.
    The beat comes last, since a transmitter that turns its points shifts it.
    """

    def __init__(self, symbol_rate: float, log: bool) -> None:
        self._symbol_rate = symbol_rate
        self._log = gr.logger("loam_link_rx") if log else None
        self._quiet_until = 0.0
        self._from_frames: float | None = None
        self._beacon: tuple[float, float] | None = None  # its time and offset

    def __call__(self, message: Any) -> Any:
        if pmt.is_pdu(message):
            offset = self._offset_in(message)
            if offset is None:
                return None
        elif entry(message, "beacon"):
            self._beacon = entry(message, "time"), entry(message, "frequency_offset")
            return None
        else:
            offset = self._from_frames = entry(message, "frequency_offset")
            # A transmitter that sends beacons is about to pull the offset in.
            if (
                self._beacon
                or entry(message, "tracked")
                or not is_too_far(offset, self._symbol_rate)
            ):
                return None  # unless frames go on failing
        if self._log and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 5
            self._log.warn(offset_advice(offset, self._symbol_rate))
        return pmt.to_pmt({"frequency_offset": offset})

    def _offset_in(self, snapshot: Any) -> float | None:
        from_frames, self._from_frames = self._from_frames, None
        meta = pmt.car(snapshot)
        if (
            self._beacon
            and (entry(meta, "time") - self._beacon[0]) * self._symbol_rate < BEACON_LIFE
        ):
            return self._beacon[1] if is_too_far(self._beacon[1], self._symbol_rate) else None
        return from_frames or find_beat(value_of(pmt.cdr(snapshot)), entry(meta, "sample_rate"))
