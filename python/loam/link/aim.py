# SPDX-License-Identifier: GPL-3.0-or-later
"""From what the transmitter knows of the channel to the points that it sends."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import design

PEAK = 2.0  # no LOAM constellation of unit power goes further
BLIND_DIRECTIONS = 3  # one of three is always within 60 degrees of straight away from c

# How far the lowest amplitude stays from 0, in RMS noise of one sample. The magnitude is taken
# before any averaging, so noise lifts the amplitudes near 0 and squeezes the first gap.
NOISE_CLEARANCE = {2: 0.3, 4: 0.6}
MAX_CLEARANCE = 0.5


@dataclass(frozen=True)
class Aim:
    """c at the pilots of one frame, in units of a constellation of unit power."""

    c: complex
    turn: float = 0.0  # radians a symbol
    error: float = 0.0  # the RMS error of c
    sample_noise: float = 0.0  # RMS
    curve: Any = None

    @classmethod
    def blind(cls, step: int) -> "Aim":
        """Unipolar points, in the next direction."""
        return cls(cmath.rect(1e-9, 2 * math.pi * step / BLIND_DIRECTIONS))

    def _plain(self, order: int) -> Any:
        clearance = NOISE_CLEARANCE.get(order, 1.0) * self.sample_noise + self.error
        return design(order, 1, -self.c, min_amplitude=min(clearance, MAX_CLEARANCE), peak=PEAK)

    def gap(self, order: int) -> float:
        return float(self._plain(order).min_distance)

    def points(self, order: int) -> NDArray[np.complex128]:
        if self.curve is not None:
            from ..cell.design import design_for_curve  # brings SciPy, which is slow to load

            try:
                return design_for_curve(order, 1, -self.c, self.curve, peak=PEAK).points
            except ValueError:  # the curve's usable part is out of reach from this c
                pass
        return self._plain(order).points
