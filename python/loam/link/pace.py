# SPDX-License-Identifier: GPL-3.0-or-later
"""How long the transmitter's frames and waits are, in symbols, at a given symbol rate."""

import math

import numpy as np
from numpy.typing import NDArray

from .._native import frame

SOUNDING_FRAME = frame.Header(0, version=2).symbols
PROMPT_FRAME, PROMPT_BITS = 5000, 2.0  # a brief preamble takes 6 % of it, and its code 0.05 dB


def _within(lowest: int, value: float, highest: int) -> int:
    return int(min(max(value, lowest), highest))


class Pace:
    """At a low rate nothing may stand long in a packet's way. At a high one, frames must not come
    faster than Python can plan them."""

    def __init__(self, symbol_rate: float, frame_version: int) -> None:
        # Payloads, where the packets can be cut to size. The longest lasts a fifth of a second.
        self.longest = _within(1024, symbol_rate / 5, 4096 if frame_version == 1 else 65536)
        self.shortest = min(_within(1024, symbol_rate / 500, 8192), self.longest)
        self.opening_frames = _within(1, symbol_rate / 4 / SOUNDING_FRAME, 4)
        self.first_patience = _within(1024, symbol_rate, 1 << 15)  # before sending without a report
        self.patience = 1 << 17  # for any later report, at least
        self.search_interval = max(1 << 15, symbol_rate / 20)
        self.has_time_for_tones = symbol_rate >= 5000
        # Weighing a rate takes Python a millisecond, and weighing every style takes three.
        self.plan_life = symbol_rate / 60
        self.haste = max(int(symbol_rate / 250e3), 1)  # so many times fewer frames get a review
        self._prompt = max(symbol_rate / 50, PROMPT_FRAME) * 0.98
        self._idle_period = min(symbol_rate / 750, 8192)

    def periods(self, delay: float) -> NDArray[np.float64]:
        """The lengths of frame that are worth weighing. One just outlasts the loop's delay."""
        steps = self._prompt * 2 ** (np.arange(-12, 9) / 2)
        lengths = np.clip(
            [*steps, 1.05 * delay + 450], self.shortest, self.longest + SOUNDING_FRAME
        )
        return np.unique(np.round(lengths, -1))

    def prompt(self, delay: float, bits: float) -> float:
        """The longest frame from whose loss the link soon recovers. A slow link has more need of a
        long code, and is given longer."""
        return 1.01 * max(self._prompt, delay, PROMPT_FRAME * (PROMPT_BITS / (bits + 1e-3)) ** 2)

    def one_way_room(self, time: int) -> int:
        """A short run or recording needs short frames, and a long one gains from longer."""
        return min(_within(self.shortest, time / 40, 8192), self.longest)

    def rest_after(self, symbols: int) -> int:
        """Silence after a sounding frame of that length. The receiver expects a multiple of 64."""
        return 64 * max(math.floor((self._idle_period - symbols) / 64), 0)
