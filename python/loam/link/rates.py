# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the order and the code from the measured margin.

A margin is half the gap between levels over the RMS noise, in dB.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from .._native import frame

ORDERS = (2, 4, 8, 16, 32, 64)
CODES: tuple[str, ...] = frame.CODES
RATES = {code: Fraction(1 if code == "none" else code) for code in CODES}
LOG_RATES = {code: math.log(rate) for code, rate in RATES.items()}

# For each code, how many error events start in one period, by their Hamming distance.
EVENTS = {
    "none": {1: 1},
    "1/2": {10: 11, 12: 38, 14: 193},
    "2/3": {6: 1, 7: 16, 8: 48, 9: 158},
    "3/4": {5: 8, 6: 31, 7: 160},
    "5/6": {4: 14, 5: 69, 6: 654},
}
MARGINS_DB = np.arange(-10, 25, 0.25)
WARINESS_DB = 1.5  # while the SNR rests on a frame or two
PULSE_LOSS_DB = 2.0  # what a receiver loses against one sample a symbol, before any is measured


def check_rate(order: int | None, code: str | None) -> None:
    if order is not None and order not in ORDERS:
        raise ValueError(f"order must be one of {ORDERS}, or None to adapt; got {order!r}")
    if code is not None and code not in CODES:
        raise ValueError(f"code must be one of {CODES}, or None to adapt; got {code!r}")


@cache
def event_rates(order: int, code: str) -> list[float]:
    """Error events for each symbol, at MARGINS_DB: the union bound's first terms."""
    bits = math.log2(order)
    exposed = 2 * (order - 1) / order / bits  # a Gray-coded bit's chance of a nearest neighbour
    tail = np.vectorize(lambda x: math.erfc(x / math.sqrt(2)) / 2)
    margins = 10 ** (MARGINS_DB / 20)
    events = sum(
        count * exposed**d * tail(margins * math.sqrt(d)) for d, count in EVENTS[code].items()
    )
    return np.asarray(events * bits / RATES[code].denominator).tolist()


@dataclass(frozen=True)
class Choice:
    order: int
    code: str
    theory_db: float = 0.0  # the margin that the SNR promised
    failure: float = 0.0  # the chance of losing the frame, as predicted

    def bytes_in(self, symbols: int) -> int:
        """The packet that about fills a payload of so many symbols."""
        size = int(symbols * (self.order.bit_length() - 1) * RATES[self.code]) // 8 - 5
        return int(min(size, frame.MAX_PACKET))


class RateControl:
    """Picks the highest expected goodput, and learns how far each order falls short of theory."""

    def __init__(self) -> None:
        self._shortfall_db = dict.fromkeys(ORDERS, PULSE_LOSS_DB)
        self._caution_db = 0.0  # for failures that the margin does not explain
        self._measured: set[int] = set()

    def choose(
        self, theory_db: Mapping[int, float], codes: tuple[str, ...], symbols: int, wary: bool
    ) -> Choice:
        """`theory_db` holds the margin of each order that may be used."""
        best, best_score = Choice(2, "1/2"), -math.inf
        for order, promised in theory_db.items():
            margin = promised - self._shortfall_db[order] - self._caution_db - wary * WARINESS_DB
            index = min(max(round((margin - MARGINS_DB[0]) * 4), 0), len(MARGINS_DB) - 1)
            log_bits = math.log(math.log2(order))
            for code in codes:
                events = event_rates(order, code)[index] * symbols
                if margin < 0:  # the bound fails where no code works: rank by sturdiness alone
                    events += 1e6 * (1 + LOG_RATES[code] - margin)
                score = log_bits + LOG_RATES[code] - events
                if score > best_score:
                    best, best_score = Choice(order, code, promised, -math.expm1(-events)), score
        return best

    def learn(self, choice: Choice, margin_db: float, ok: bool) -> None:
        own = self._shortfall_db[choice.order]
        surprise = min(max(choice.theory_db - margin_db - own, -4.0), 4.0)
        own += (0.2 if choice.order in self._measured else 0.6) * surprise
        self._measured.add(choice.order)
        for order, other in self._shortfall_db.items():
            # The others drift towards this one, so that in time they get another try.
            pull = 0.01 if order in self._measured else 0.5
            self._shortfall_db[order] = other + pull * (own - other)
        self._shortfall_db[choice.order] = own
        caution = 0.99 * self._caution_db + 0.25 * ((not ok) - choice.failure)
        self._caution_db = min(max(caution, -1.0), 6.0)
