# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols through an array of cells, averaged over Rayleigh channels."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._native import count_errors, design
from ..analysis.array_scenario import ArrayScenario
from ..analysis.sweep import Sweep
from ..support.flags import check

_DRAWS = 1000
_MOST_SAMPLES_AT_ONCE = 2**22


@dataclass(frozen=True)
class ArraySimulation:
    """What simulate_array() counted, over so many `draws` of the gains."""

    scheme: str
    noise_power: float
    draws: int
    symbols: int
    errors: int
    bit_errors: int
    ser: float
    ber: float
    symbols_per_second: float


def simulate_array(
    order: int,
    h: complex,
    b: complex,
    snr_db: float,
    symbols: int,
    *,
    cells: int,
    users: int = 1,
    power: float = 1.0,
    detector: str = "ml",
    seed: int = 0,
    progress: Callable[[int], object] = lambda done: None,
) -> ArraySimulation:
    """Count the errors in `symbols` symbols of all users, at SNR = users power |h|^2 / noise_power.

    The gains are Rayleigh with the RMS |h|, and are drawn anew up to 1,000 times. Every cell has
    an LO of |b|. One user sends LOAM. Several send QAM, or PSK at an order that is not square.
    """
    if max(cells, users) < 2:
        raise ValueError("an array has more than one cell or user: use simulate() for one")
    check(symbols=symbols)
    symbols = int(symbols)
    design(order, h, b, power)  # for its checks
    signal = power * abs(h) ** 2
    scheme = "loam" if users == 1 else "qam" if order in (4, 16, 64, 256) else "psk"
    (point,) = Sweep(
        scheme,
        order,
        abs(b) / math.sqrt(signal),
        None,
        snr_db,
        "rayleigh",
        detector=detector,
        max_symbols=symbols,
        seed=seed,
        cells=cells,
        users=users,
    ).points()
    scenario, noise = point.scenario, 10 ** (-snr_db / 10)
    assert isinstance(scenario, ArrayScenario)
    times = math.ceil(symbols / users)
    draws = min(_DRAWS, 4 * _DRAWS // order) if scheme == "loam" else _DRAWS
    length = min(math.ceil(times / draws), _MOST_SAMPLES_AT_ONCE // cells)
    firsts = range(0, times, length)

    random, errors, bit_errors = np.random.default_rng(seed), 0, 0
    start = time.perf_counter()
    for first in firsts:
        sent, received = scenario.transmit(noise, random, min(length, times - first))
        left = symbols - first * users
        wrong, wrong_bits = count_errors(sent.ravel()[:left], received.ravel()[:left])
        errors, bit_errors = errors + wrong, bit_errors + wrong_bits
        progress(min((first + length) * users, symbols))
    return ArraySimulation(
        scheme=scheme,
        noise_power=users * signal * noise,
        draws=len(firsts),
        symbols=symbols,
        errors=errors,
        bit_errors=bit_errors,
        ser=errors / symbols,
        ber=bit_errors / (symbols * math.ceil(math.log2(order))),
        symbols_per_second=symbols / (time.perf_counter() - start),
    )
