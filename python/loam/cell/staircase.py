# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration signal, and where it lies in a recording.

It is a marker, one fine climb and descent, three coarse ones, and the marker again. The markers
are on-off, so they show through any curve and either polarity. Their distance gives the ratio of
the two clocks, and their levels the baseline's drift.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from .curve import Array

PEAK = 0.9
STEP_DURATION = 1e-3
MIN_SAMPLES_PER_STEP = 16
MAX_SAMPLES = 50_000_000

MARKER = np.array([int(chip) for chip in "1111100110100100001010111011000"])  # an m-sequence
_FINE = np.r_[0:48, 48:0:-1] / 48
_STAIRS = np.r_[_FINE, np.tile(_FINE[::4], 3), 0]
AMPLITUDES = PEAK * np.r_[0, MARKER, _STAIRS, MARKER, 0]

# The numbers of the steps with which the parts begin.
FIRST_MARKER = 1
FIRST_STAIR = FIRST_MARKER + len(MARKER)
LAST_MARKER = FIRST_STAIR + len(_STAIRS)

_PHASES = 8  # trial starts in each step of the coarse search


def staircase(sample_rate: float, step_duration: float = STEP_DURATION) -> NDArray[np.complex64]:
    """The samples to send, with the LO off, for fit_staircase(). Their peak is 0.9."""
    samples_per_step = sample_rate * step_duration
    if not 1 <= samples_per_step <= MAX_SAMPLES / len(AMPLITUDES):
        raise ValueError(
            f"a step must last from 1 to {MAX_SAMPLES // len(AMPLITUDES)} samples; "
            f"{step_duration:g} s at {sample_rate:g} samples a second is {samples_per_step:g}"
        )
    edges = np.rint(np.arange(len(AMPLITUDES) + 1) * samples_per_step).astype(int)
    return np.repeat(AMPLITUDES.astype(np.complex64), np.diff(edges))


def find_steps(samples: Array, samples_per_step: float) -> Array:
    """The sample at which the output is half-way into each step. The clocks may differ by 0.2 %."""
    sums = np.r_[0, np.cumsum(samples - samples.mean())]
    grid = np.rint(np.arange(0, len(samples), samples_per_step / _PHASES)).astype(int)
    distance = LAST_MARKER - FIRST_MARKER
    if len(grid) <= (distance + len(MARKER) + 1) * _PHASES:
        raise ValueError(
            f"the recording lasts {len(samples) / samples_per_step:.0f} steps, and the staircase "
            f"{len(AMPLITUDES)}: record for longer, or correct the sample rate or the step"
        )
    match = _match_marker(np.diff(sums[grid]))
    later = scipy.ndimage.maximum_filter1d(np.abs(match), _PHASES + 1)[distance * _PHASES :]
    both = np.minimum(np.abs(match[: len(later)]), later)
    first = int(both.argmax())
    if both[first] < 0.8:
        raise ValueError(
            "found no whole staircase in the recording: check the sample rate and the step, "
            "that the LO was off, and that the output changes by more than its noise"
        )
    sign = np.sign(match[first])
    start, end = (
        _sharpen(sums, grid[first] + steps * samples_per_step, samples_per_step, sign)
        for steps in (0, distance)
    )
    return start + (np.arange(len(AMPLITUDES)) - FIRST_MARKER) * (end - start) / distance


def _match_marker(parts: Array) -> Array:
    """The correlation coefficient of the marker with the steps from each part of a step on."""
    steps = np.convolve(parts, np.ones(_PHASES), "valid")
    count = len(steps) - (len(MARKER) - 1) * _PHASES
    product, total, squares = np.zeros((3, count))
    for chip, weight in enumerate((MARKER - MARKER.mean()) / MARKER.std()):
        values = steps[chip * _PHASES :][:count] - steps[:count]
        product += weight * values
        total += values
        squares += values**2
    spread = np.sqrt(np.maximum(len(MARKER) * squares - total**2, 0))
    return product / (spread + 1e-6 * spread.max() + 1e-300)


def _sharpen(sums: Array, rough: float, samples_per_step: float, sign: float) -> float:
    """The marker's start to the sample, within most of a step of `rough`."""
    starts = np.arange(round(rough - 0.7 * samples_per_step), rough + 0.7 * samples_per_step)
    jumps = np.diff(np.r_[0, MARKER, 0])
    score = np.zeros(len(starts))
    for chip in np.flatnonzero(jumps):
        edges = np.rint(starts + chip * samples_per_step).astype(int)
        score -= sign * jumps[chip] * sums.take(edges, mode="clip")
    return float(starts[score.argmax()])
