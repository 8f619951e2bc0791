# SPDX-License-Identifier: GPL-3.0-or-later
"""What one report says that the channel will be. Times are in symbols, and angles in radians.

The *gain* is conj(h) b / |b| over the RMS noise: its square is the SNR, and its angle that of c.
A forecast gives it as equally likely *draws*, each relative to the direction that is aimed at.
"""

import cmath
import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .feedback import FADING_STEP, Report
from .shift import Shift

Times = NDArray[np.float64]
Gains = NDArray[np.complex128]

# Radians of Doppler across which the receiver's predictor, with frequent readings at 20 dB, leaves
# 1 - 1/e of the scattered power unknown.
HORIZON = 2.8

# A lattice in place of random numbers. Each multiplier shares no factor with DRAWS, and spreads its
# coordinate evenly against the others.
DRAWS = 32
_CELLS = (np.outer([1, 7, 9, 15, 13], np.arange(DRAWS)) % DRAWS + 0.5) / DRAWS
_UNKNOWN, _KNOWN = np.sqrt(-np.log(_CELLS[[0, 2]])) * np.exp(2j * np.pi * _CELLS[[1, 3]])
_NORMAL = np.array([NormalDist().inv_cdf(cell) for cell in _CELLS[4]])


class Forecast:
    """From a report on pilots sent `at` that time, under that shift.

    `unit` is the report's gain for a LOAM gain of 1, which differs under heterodyne.
    """

    def __init__(self, report: Report, at: float, shift: Shift, unit: float = 1.0) -> None:
        self.report, self.at = report, at
        size = 10 ** (report.snr_db / 20)
        self.lo = abs(report.c) * size / unit  # |c| times the gain, which no fade changes
        self.turn = report.turn + shift.frequency  # of c, as it would be with no shift
        self._angle = cmath.phase(report.c) + shift.phase_at(at)
        self._first_error = 0.0 if report.fading else min(report.spread / (abs(report.c) + 1e-9), 2)
        rows = np.reshape(report.fading or (size, 0, 0), (-1, 3)) / unit
        self._means, self._errors = rows[:, 0] + 1j * rows[:, 1], rows[:, 2]
        self._times = np.arange(len(rows)) * FADING_STEP / (report.doppler or 1)
        self._times[-1] *= 1.5  # the last row is for the long run
        self.scattered = float(self._errors[-1]) ** 2
        self.power = abs(complex(self._means[-1])) ** 2 + self.scattered
        self.faded = self.scattered / (self.power + 1e-9)

    def phase_error(self, ahead: Times) -> Times:
        """RMS, from the oscillators alone."""
        report = self.report
        return np.sqrt(self._first_error**2 + ahead * (report.walk + ahead * report.turn_spread**2))

    def means(self, ahead: Times) -> Gains:
        """Less the turn, and with the measured angle as 0."""
        return np.interp(ahead, self._times, self._means)

    def draws(self, ahead: Times) -> Gains:
        """Along a new last axis, for a transmitter that aims at the means."""
        errors = np.interp(ahead, self._times, self._errors)
        return self._about(abs(self.means(ahead))[..., None], errors, ahead)

    def usual_draws(self, ahead: Times) -> Gains:
        """The same in the long run, for which the means too are drawn.

        Long frames sound the channel seldom, and their errors must not count against short ones.
        """
        least = -np.expm1(-((self.report.doppler * ahead / HORIZON) ** 3)) * self.scattered
        errors = np.minimum(np.interp(ahead, self._times, self._errors), np.sqrt(least))
        known = np.sqrt(np.maximum(self.scattered - errors**2, 0))[..., None]
        return self._about(abs(self._means[-1] + known * _KNOWN), errors, ahead)

    def _about(self, sizes: Times, errors: Times, ahead: Times) -> Gains:
        turned = np.exp(self.phase_error(ahead)[..., None] * 1j * _NORMAL)
        return (sizes + errors[..., None] * _UNKNOWN) * turned

    def course(self, at: int, span: int, shift: Shift) -> tuple[float, float, float]:
        """The angle of c `at` that time, its turn and that turn's rate, for so many symbols on."""
        ahead, report = at - self.at, self.report
        angle = self._angle + (self.turn + (report.turn_rate or 0) * ahead / 2) * ahead
        turn, rate = self.turn + (report.turn_rate or 0) * ahead, report.turn_rate or 0
        if report.fading:  # a parabola through the means at the start, the middle and the end
            first, middle, last = self.means(ahead + np.array([0, span / 2, span])).tolist()
            early = cmath.phase(middle * first.conjugate())
            late = cmath.phase(last * middle.conjugate())
            angle += cmath.phase(first)
            turn += (3 * early - late) / span
            rate += 4 * (late - early) / span**2
        return math.remainder(angle - shift.phase_at(at), math.tau), turn - shift.frequency, rate
