# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying so when the LO and the carrier are too far apart."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .messages import entry, value_of

BINS = 1024
LOWEST_BIN = 4  # below it lie drift and the frames' own rhythm


def find_beat(samples: ArrayLike, sample_rate: float) -> float | None:
    """The frequency of a line that towers over the spectrum around it, if there is one."""
    values = np.nan_to_num(np.asarray(samples, float), posinf=0, neginf=0)
    if len(values) < 4 * BINS:
        return None
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    # A transmitter that keeps changing its aim widens the line, so look for it in wide bins.
    width = len(power) // BINS
    coarse = power[: width * BINS].reshape(BINS, width).sum(axis=1)
    peak = LOWEST_BIN + int(coarse[LOWEST_BIN:].argmax())
    around = coarse[max(peak - 20, 1) : peak + 20]
    if not (coarse[peak] > 15 * np.median(around) and coarse[peak] >= coarse[peak - 1]):
        return None
    line = np.arange((peak - 1) * width, min((peak + 2) * width, len(power)))
    return float(np.average(line, weights=power[line] ** 2) * sample_rate / len(values))


def offset_advice(offset: float) -> str:
    return (
        f"the LO and the carrier are {abs(offset):.0f} Hz apart, too far to track: lock both to "
        "one 10 MHz reference, retune one by that much, or raise the symbol rate"
    )


class OffsetAlarm:
    """Takes channel_estimator's `turning` and frame_receiver's `undecoded`, and gives the advice.

    The pilots measure offsets up to about 0.7 % of the symbol rate, and the beat those above.
    """

    def __init__(self, log: bool) -> None:
        self._log = gr.logger("loam_link_rx") if log else None
        self._quiet_until = 0.0
        self._from_pilots: float | None = None

    def __call__(self, message: Any) -> Any:
        if not pmt.is_pdu(message):
            self._from_pilots = entry(message, "frequency_offset")
            return None
        beat = find_beat(value_of(pmt.cdr(message)), entry(pmt.car(message), "sample_rate"))
        offset, self._from_pilots = beat or self._from_pilots, None
        if offset is None:
            return None
        if self._log and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 5
            self._log.warn(offset_advice(offset))
        return pmt.to_pmt({"frequency_offset": offset})
