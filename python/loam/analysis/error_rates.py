# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates, from the Rice distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import ncx2

from .._native import thresholds


def symbol_error_rate(
    points: ArrayLike, h: complex, b: complex, noise_power: float, detector: str = "ml"
) -> float:
    """The SER of equally likely `points` through z = |h x + b + n|."""
    amplitudes = np.sort(np.abs(h * np.asarray(points) + b))
    edges = 2 * thresholds(amplitudes, noise_power, detector) ** 2 / noise_power
    centres = 2 * amplitudes**2 / noise_power
    wrong = ncx2.sf(edges, 2, centres[:-1]).sum() + ncx2.cdf(edges, 2, centres[1:]).sum()
    return float(wrong / len(amplitudes))
