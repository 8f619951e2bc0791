# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates measured through the C++ kernels, with confidence intervals.

Symbols that share a draw of the channel fail together, so counting them as independent would
stop too soon and claim too much. The unit of evidence here is the trial: one symbol where every
draw gives the same amplitudes, and otherwise one draw with its few symbols.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from .._native import detect, emulate
from .array_scenario import ArrayScenario
from .error_rates import rank_symbols, symbol_bits
from .rice import Floats
from .scenario import Scenario

CONFIDENCE = 0.95

_SYMBOLS_PER_DRAW = 16
_SYMBOLS_PER_STEADY_DRAW = 4096
_MOST_DRAWS_AT_ONCE = 2048
_MOST_SYMBOLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Measurement:
    measured: float
    low: float
    high: float
    errors: int
    symbols: int


def measure(
    scenario: Scenario,
    noise_power: float,
    random: np.random.Generator,
    *,
    bits: bool,
    min_errors: int,
    max_symbols: int,
) -> Measurement:
    """The SER, or with `bits` the BER, after `min_errors` failed trials or `max_symbols`."""
    steady = not scenario.fades and not scenario.phase_matters
    cost = symbol_bits(scenario.order).sum(axis=1) if bits else np.arange(256) > 0
    per_symbol = int(cost.max())
    per_trial = 1 if steady else min(_SYMBOLS_PER_DRAW, max_symbols)
    per_draw = _SYMBOLS_PER_STEADY_DRAW if steady else per_trial
    if isinstance(scenario, ArrayScenario):
        affordable = max(1, max_symbols // (min_errors * scenario.users))
        per_draw = per_trial = min(scenario.times_per_draw, affordable) * scenario.users
        max_symbols = max(max_symbols, per_trial)

    symbols = failed = total = squares = 0
    while failed < min_errors and (left := max_symbols - symbols) >= per_trial:
        length = min(per_draw, left)
        batch = min(max(symbols // 2, 4096), _MOST_SYMBOLS_AT_ONCE, left)
        draws = min(max(batch // length, 1), _MOST_DRAWS_AT_ONCE)
        sent, received = _transmit(scenario, noise_power, random, draws, length)
        wrong = np.flatnonzero(sent != received)
        trial = np.unique(wrong // per_trial, return_inverse=True)[1]
        counts = np.bincount(trial, cost[sent[wrong] ^ received[wrong]])
        symbols += sent.size
        failed += len(counts)
        total += int(counts.sum())
        squares += int(np.sum(counts**2))

    size = per_trial * per_symbol
    low, high = interval(symbols // per_trial, total / size, squares / size**2)
    return Measurement(total / (symbols * per_symbol), low, high, total, symbols)


def interval(trials: int, total: float, squares: float) -> tuple[float, float]:
    """Bounds on the mean of independent values from 0 to 1, from their sum and sum of squares.

    Each bound is a quantile of the beta distribution with the mean and variance that one more
    trial would leave: a flawless one for the lower bound, a wholly wrong one for the upper.
    That allows for a rare bad channel not yet drawn. For values of 0 or 1 it is Clopper-Pearson.
    """

    def quantile(extra: int, probability: float) -> float:
        mean = (total + extra) / (trials + 1)
        if mean in (0, 1):
            return mean
        variance = ((squares + extra) / (trials + 1) - mean**2) / (trials + 2)
        weight = mean * (1 - mean) / variance - 1
        return float(betaincinv(weight * mean, weight * (1 - mean), probability))

    return quantile(0, (1 - CONFIDENCE) / 2), quantile(1, (1 + CONFIDENCE) / 2)


def highest_snr_db(lo: float) -> float:
    """The SNR past which a step of the kernels' floats can exceed a tenth of the noise's rms."""
    return 120 - 20 * math.log10(lo + 2)


def _transmit(
    scenario: Scenario, noise_power: float, random: np.random.Generator, draws: int, length: int
) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """Symbols sent and received over `draws` channels, whose amplitudes the receiver knows."""
    if isinstance(scenario, ArrayScenario):
        times = length // scenario.users
        pairs = [scenario.transmit(noise_power, random, times) for _ in range(draws)]
        return np.ravel([pair[0] for pair in pairs]), np.ravel([pair[1] for pair in pairs])
    h, estimates = scenario.draw(random, draws)
    fields = h[:, np.newaxis] * scenario.points(estimates) + scenario.lo
    amplitudes = np.abs(fields)
    # A common phase changes no amplitude, but keeps rounding to floats from becoming a bias.
    fields = (fields * np.exp(2j * np.pi * random.random((draws, 1)))).astype(np.complex64)
    sent = random.integers(scenario.order, size=(draws, length), dtype=np.uint8)
    seed = int(random.integers(2**63))
    samples = emulate(np.take_along_axis(fields, sent, axis=1), 1, 0, noise_power, seed)
    received = np.empty_like(sent)
    for row, levels in enumerate(amplitudes.tolist()):
        received[row] = detect(samples[row], levels, noise_power, scenario.detector)
    if scenario.lo == 0 or scenario.channel == "fixed":  # elsewhere no amplitudes coincide
        received = _guess(received, amplitudes, random)
    return sent.ravel(), received.ravel()


def _guess(
    received: NDArray[np.uint8], amplitudes: Floats, random: np.random.Generator
) -> NDArray[np.uint8]:
    """A fair guess among coinciding amplitudes. The detector's pick would depend on rounding."""
    symbols, first, size = rank_symbols(amplitudes)
    if size.max() == 1:
        return received
    rows = np.arange(len(amplitudes))[:, np.newaxis]
    rank = np.argsort(symbols, axis=1)[rows, received]
    return symbols[rows, first[rows, rank] + random.integers(size[rows, rank])].astype(np.uint8)
