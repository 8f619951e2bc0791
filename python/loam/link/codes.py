# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes that a frame can name, and the SNR that each needs.

An SNR here is that of the levels after the receiver's equaliser: their variance over the noise's.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._native import frame

# By name, the number in the header. They come from the table in lib/fec/code.cc.
NUMBERS = {name: number for number in range(256) if (name := frame.code_name(number))}
RATES = {name: Fraction(name.removeprefix("ldpc-").replace("none", "1")) for name in NUMBERS}
SHARES = {name: float(rate) for name, rate in RATES.items()}
LDPC_CODES = tuple(name for name in NUMBERS if name.startswith("ldpc-"))
# The ones that lists offer. The link itself chooses from all.
USUAL_CODES = tuple(
    name for name in NUMBERS if RATES[name].denominator <= 6 or name == LDPC_CODES[-1]
)

# For each convolutional code, how many error events start in one period, by their Hamming distance.
EVENTS = {
    "none": {1: 1},
    "1/2": {10: 11, 12: 38, 14: 193},
    "2/3": {6: 1, 7: 16, 8: 48, 9: 158},
    "3/4": {5: 8, 6: 31, 7: 160},
    "5/6": {4: 14, 5: 69, 6: 654},
}
TABLE_DB = np.arange(-20.0, 61, 2)


def margin_db(order: int, snr_db: float) -> float:
    """Half the gap between even levels, over the RMS noise."""
    return snr_db + 10 * math.log10(3 / (order**2 - 1))


@cache
def event_rate(order: int, code: str, margin_db: float) -> float:
    """Error events in each symbol under a convolutional code: the union bound's first terms."""
    bits = math.log2(order)
    exposed = 2 * (order - 1) / order / bits  # a Gray-coded bit's chance of a nearest neighbour
    margin = 10 ** (margin_db / 20)
    events = sum(
        n * exposed**d * math.erfc(margin * math.sqrt(d / 2)) / 2 for d, n in EVENTS[code].items()
    )
    return events * bits / RATES[code].denominator


@cache
def _information_table(order: int, spacing: int) -> NDArray[np.float64]:
    found = [frame.information(order, spacing, 10 ** (-db / 10)) for db in TABLE_DB]
    return np.maximum.accumulate(np.maximum(found, 1e-3))


def information(
    order: int, spacing: int, snr_db: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    """The bit-wise mutual information, in bits a symbol."""
    return np.interp(snr_db, TABLE_DB, _information_table(order, spacing))


def snr_db_for(order: int, spacing: int, bits: float) -> tuple[float, bool]:
    """The inverse of information(), and whether the levels are so clear that it may be more."""
    full = math.log2(order) - 0.02
    return float(
        np.interp(min(bits, full), _information_table(order, spacing), TABLE_DB)
    ), bits > full


def ldpc_near(rate: float) -> str:
    """The LDPC code whose rate is nearest."""
    return LDPC_CODES[min(max(round(180 * rate) - NUMBERS[LDPC_CODES[0]], 0), len(LDPC_CODES) - 1)]


def ldpc_gap_db(order: int, symbols: float) -> float:
    """How much more SNR than a perfect code an LDPC code needs to decode half of its frames.

    It is a fit to `./run bench link_thresholds`. The last term is for dense levels, whose places
    the receiver now and then misjudges.
    """
    width = math.log2(order)
    data_bits = max(width - 1, 0.4) * symbols  # at the rates for which that order is best
    return 0.27 + 0.04 * width + 5 / math.sqrt(data_bits) + 0.8 * (order / 256) ** 2
