# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates of any constellation, from the Rice distribution.

The functions with plural names take one row of amplitudes for each channel, indexed by symbol.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import thresholds
from . import rice
from .rice import Floats

SEARCH_LIMIT_DB = 200
_COINCIDENT = 1e-12  # of the largest amplitude, as in thresholds()


def symbol_error_rate(
    points: ArrayLike, h: complex, b: complex, noise_power: float, detector: str = "ml"
) -> float:
    """The SER of equally likely `points` through z = |h x + b + n|.

    `detector` is "ml" or "nearest". Between points whose amplitudes coincide it can only guess.
    """
    return float(symbol_error_rates(amplitude_row(points, h, b), noise_power, detector)[0])


def bit_error_rate(
    points: ArrayLike, h: complex, b: complex, noise_power: float, detector: str = "ml"
) -> float:
    """The BER when points[i] carries the bits of i. Otherwise as symbol_error_rate()."""
    return float(bit_error_rates(amplitude_row(points, h, b), noise_power, detector)[0])


def required_snr(
    points: ArrayLike, h: complex, b: complex, target_ser: float, detector: str = "ml"
) -> float:
    """The SNR in dB, mean |h x|^2 / noise_power, at which the SER is `target_ser`.

    It is inf if coinciding amplitudes keep the SER higher, and -inf if guessing is good enough.
    """
    row = amplitude_row(points, h, b)
    signal = float(np.mean(np.abs(h * np.asarray(points)) ** 2))
    return solve_snr(
        lambda snr_db: symbol_error_rates(row, signal * 10 ** (-snr_db / 10), detector)[0],
        target_ser,
        tolerance_db=1e-9,
    )


def solve_snr(
    ser_at: Callable[[float], float],
    target_ser: float,
    tolerance_db: float,
    start: float = 20,
    step: float = 15,
) -> float:
    """Where a falling curve meets `target_ser`, or +-inf if not within SEARCH_LIMIT_DB.

    The search leaves `start` in steps that double.
    """
    from scipy.optimize import brentq  # slow to import, and only needed here

    check_target(target_ser)

    @cache
    def margin(snr_db: float) -> float:
        # log(-log SER) is nearly straight in dB, so few steps are needed.
        return math.log(math.log(max(ser_at(snr_db), 1e-305)) / math.log(target_ser))

    step = step if margin(start) < 0 else -step
    while (end := min(max(start + step, -SEARCH_LIMIT_DB), SEARCH_LIMIT_DB)) != start:
        if margin(end) * step >= 0:
            return float(brentq(margin, start, end, xtol=tolerance_db))
        start, step = end, 2 * step
    return math.copysign(math.inf, step)


def check_target(target_ser: float) -> None:
    if not 1e-300 <= target_ser < 1:
        raise ValueError(f"target_ser must be at least 1e-300 and below 1; got {target_ser}")


def amplitude_row(points: ArrayLike, h: complex, b: complex) -> Floats:
    """|h x + b| as a single row."""
    points = np.asarray(points, dtype=complex)
    if points.ndim != 1 or not 2 <= len(points) <= 256:
        raise ValueError(f"points must be a list of 2 to 256 numbers; got shape {points.shape}")
    for name, value in (("points", points), ("h", complex(h)), ("b", complex(b))):
        if not np.isfinite(value).all():
            raise ValueError(f"{name} must be finite, without NaN or infinity")
    return np.abs(h * points + b)[np.newaxis]


def symbol_error_rates(amplitudes: Floats, noise_power: float, detector: str) -> Floats:
    levels, edges = _levels_and_edges(amplitudes, noise_power, detector)
    wrong = rice.above(edges, levels[:, :-1]) + rice.below(edges, levels[:, 1:])
    return wrong.sum(axis=1) / amplitudes.shape[1]


def bit_error_rates(amplitudes: Floats, noise_power: float, detector: str) -> Floats:
    """Adds up what each threshold costs when noise carries a symbol past it."""
    order = amplitudes.shape[1]
    levels, edges = _levels_and_edges(amplitudes, noise_power, detector)
    symbols, first, size = rank_symbols(amplitudes)

    # By channel, rank and bit: the bit sent, and the chance that a decision there gives a 1.
    sent = symbol_bits(order)[symbols]
    ones = np.pad(np.cumsum(sent, axis=1), ((0, 0), (1, 0), (0, 0)))
    rows = np.arange(len(amplitudes))[:, np.newaxis]
    decided = (ones[rows, first + size] - ones[rows, first]) / size[..., np.newaxis]
    sign, change = 1.0 - 2 * sent, np.diff(decided, axis=1)

    wrong = np.abs(decided - sent).sum(axis=(1, 2))
    for skip in range(order - 1):  # thresholds between the symbol and the one it passes
        count = order - 1 - skip
        up = rice.above(edges[:, skip:], levels[:, :count])
        down = rice.below(edges[:, :count], levels[:, -count:])
        wrong += np.einsum("cr,crb,crb->c", up, sign[:, :count], change[:, skip:])
        wrong -= np.einsum("cr,crb,crb->c", down, sign[:, -count:], change[:, :count])
        if np.all((up + down).sum(axis=1) <= 1e-16 * wrong):
            break
    return wrong / sent[0].size


def symbol_bits(order: int) -> NDArray[np.int64]:
    """A row of bits for each symbol."""
    if order & (order - 1):
        raise ValueError(f"a bit error rate needs an order that is a power of two; got {order}")
    return np.arange(order)[:, np.newaxis] >> np.arange(order.bit_length() - 1) & 1


def rank_symbols(
    amplitudes: Floats,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """By rank: the symbol, the first rank whose amplitude coincides with it, and how many do."""
    symbols = np.argsort(amplitudes, axis=1)
    levels = np.take_along_axis(amplitudes, symbols, axis=1)
    apart = np.diff(levels, axis=1, prepend=-np.inf) > _COINCIDENT * levels[:, -1:]
    ranks = np.arange(amplitudes.shape[1])
    first = np.maximum.accumulate(np.where(apart, ranks, 0), axis=1)
    group = np.cumsum(apart).reshape(apart.shape)
    return symbols, first, np.bincount(group.ravel())[group]


def in_noise_units(values: Floats, amplitudes: Floats, noise_power: float) -> Floats:
    """Amplitudes over the noise. With none, so large that only coinciding ones are confused."""
    least = np.maximum(1e-2 * _COINCIDENT * amplitudes.max(axis=1, keepdims=True), 1e-170)
    return values / np.maximum(math.sqrt(noise_power), least)


def _levels_and_edges(
    amplitudes: Floats, noise_power: float, detector: str
) -> tuple[Floats, Floats]:
    """The sorted amplitudes and the thresholds between them, in units of the noise."""
    if np.ndim(noise_power):
        raise TypeError("noise_power must be one number: call this once for each")
    levels = np.sort(amplitudes, axis=1)
    edges = np.array([thresholds(row, noise_power, detector) for row in levels.tolist()])
    return in_noise_units(levels, levels, noise_power), in_noise_units(edges, levels, noise_power)
