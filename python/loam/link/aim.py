# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the transmitter puts its points, for what it knows of the channel."""

import cmath
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import design, frame

PEAK = 2.0  # no LOAM constellation of unit power goes further
BLIND_DIRECTIONS = 3  # one of three is always within 60 degrees of straight away from c
EVEN, BELL = 0, 1  # how a payload's levels are spaced: see docs/frames.md
FEWEST_FOR_BELL = 8  # levels. Fewer gain under 0.05 dB from it

# How far the lowest amplitude stays from 0, in RMS noise of one sample. The magnitude is taken
# before any averaging, so noise lifts the amplitudes near 0 and squeezes the first gap.
NOISE_CLEARANCE = {2: 0.3, 4: 0.6}
MAX_CLEARANCE = 0.5

HETERODYNE_RMS = math.sqrt(0.718)  # that of LOAM's samples under a strong LO
# What the receiver leaves of a heterodyne signal's beat with itself, as a share of its power, is
# about this times (RMS / |c|)^4.
SELF_BEAT = 0.15


@cache
def levels_by_symbol(order: int, spacing: int) -> NDArray[np.float64]:
    """With a mean of 0 and a variance of 1, and Gray labels. Symbol 0 is the lowest."""
    ranks, levels = np.arange(order), np.empty(order)
    levels[ranks ^ (ranks >> 1)] = frame.nominal_levels(order, spacing)
    return levels * min(PEAK / levels.max(), 1)  # the widest bell is 0.1 % too wide


@dataclass(frozen=True)
class Aim:
    """LOAM's points for one frame. c is that at its pilots, for points of unit power."""

    c: complex
    turn: float = 0.0  # radians a symbol
    error: float = 0.0  # the RMS error of c
    sample_noise: float = 0.0  # RMS
    curve: Any = None
    turn_rate: float = 0.0

    @classmethod
    def blind(cls, step: int) -> "Aim":
        """Unipolar points, in the next direction."""
        return cls(cmath.rect(1e-9, 2 * math.pi * step / BLIND_DIRECTIONS))

    def _plain(self, order: int) -> Any:
        clearance = NOISE_CLEARANCE.get(order, 1.0) * self.sample_noise + self.error
        return design(order, 1, -self.c, min_amplitude=min(clearance, MAX_CLEARANCE), peak=PEAK)

    def gap(self, order: int) -> float:
        return float(self._plain(order).min_distance)

    def spacing(self, order: int) -> int:
        """The one that carries most under a strong code. A bell needs room on both sides."""
        roomy = order >= FEWEST_FOR_BELL and self.curve is None
        return BELL if roomy and abs(self.c) >= -levels_by_symbol(order, BELL)[0] else EVEN

    def power(self, order: int, spacing: int = EVEN) -> float:
        """The variance of the amplitudes."""
        return 1.0 if spacing == BELL else self.gap(order) ** 2 * (order**2 - 1) / 12

    def points(self, order: int, spacing: int = EVEN) -> NDArray[np.complex128]:
        if spacing == BELL:
            return levels_by_symbol(order, BELL) * (-self.c / abs(self.c))
        if self.curve is not None:
            from ..cell.design import design_for_curve  # brings SciPy, which is slow to load

            try:
                return design_for_curve(order, 1, -self.c, self.curve, peak=PEAK).points
            except ValueError:  # the curve's usable part is out of reach from this c
                pass
        return self._plain(order).points


@dataclass(frozen=True)
class HeterodyneLevels:
    """In place of an Aim, the levels of I and of Q. They need no CSI."""

    rms: float = HETERODYNE_RMS
    turn = turn_rate = 0.0

    @classmethod
    def for_lo(cls, lo: float, snr_db: float) -> "HeterodyneLevels":
        """Under a weak LO of that |c|, the signal backs off until noise outweighs its beat."""
        balanced = (lo**4 / (2 * SELF_BEAT * 10 ** (snr_db / 10))) ** (1 / 6)
        return cls(max(min(HETERODYNE_RMS, lo / 2, balanced), 0.01))

    def snrs(self, channel_snrs: NDArray[np.float64], lo: float) -> NDArray[np.float64]:
        """Of each level, under an LO that is so many times the RMS noise.

        The receiver takes the beat for one steady noise, whatever the fades do.
        """
        powers = channel_snrs * self.rms**2
        return powers / (1 + SELF_BEAT * float(np.mean(powers**3)) / max(lo, 1e-3) ** 4)

    def spacing(self, order: int) -> int:
        return BELL if order >= FEWEST_FOR_BELL else EVEN

    def points(self, order: int, spacing: int = EVEN) -> NDArray[np.complex128]:
        return levels_by_symbol(order, spacing) * complex(self.rms / math.sqrt(2))
