# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying so when the LO and the carrier are too far apart."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .messages import entry, value_of


def find_beat(samples: ArrayLike, sample_rate: float) -> float | None:
    """The frequency of a tone that holds a fifth or more of the AC power, if there is one."""
    values = np.nan_to_num(np.asarray(samples, float), posinf=0, neginf=0)
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    power[:3] = 0  # drift
    peak = int(power.argmax())
    line = slice(max(peak - 2, 0), peak + 3)
    if not power[line].sum() > 0.2 * power.sum():
        return None
    return float(
        np.average(np.arange(len(power))[line], weights=power[line]) * sample_rate / len(values)
    )


def offset_advice(offset: float) -> str:
    return (
        f"the LO and the carrier are {abs(offset):.0f} Hz apart, too far to track: lock both to "
        "one 10 MHz reference, retune one by that much, or raise the symbol rate"
    )


class OffsetAlarm:
    """Takes channel_estimator's `lost` and frame_receiver's `undecoded`, and gives the advice."""

    def __init__(self, log: bool) -> None:
        self._log = gr.logger("loam_link_rx") if log else None
        self._quiet_until = 0.0

    def __call__(self, message: Any) -> Any:
        if pmt.is_pdu(message):
            offset = find_beat(value_of(pmt.cdr(message)), entry(pmt.car(message), "sample_rate"))
        else:
            offset = entry(message, "frequency_offset")
        if offset is None:
            return None
        if self._log and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 5
            self._log.warn(offset_advice(offset))
        return pmt.to_pmt({"frequency_offset": offset})
