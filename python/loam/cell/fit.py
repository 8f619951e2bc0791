# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell's curve and bandwidth from its response to the staircase."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._aliases import moved_names
from ..support.results import short_repr
from . import staircase as stairs
from .calibration import Calibration
from .curve import Array
from .measured import fit_curve

# Parts of a step, from the moment when the output is half-way into it.
_SETTLED = (0.45, 0.85)
_TRANSIENT = (-0.2, 0.8)
_FEWEST_ON_SLOPE = 4  # stairs between 5 and 95 % of the swing
# A bandwidth above this share of the sample rate says more about the sampling than the cell.
WIDEST_BANDWIDTH = 1 / 8


@dataclass(frozen=True, eq=False)
class StaircaseFit:
    """What fit_staircase() returns: the calibration, and the evidence for it."""

    calibration: Calibration
    fields: Array  # of each stair
    levels: Array  # its settled output
    times: Array  # in seconds from the middle of the rise
    step_response: Array  # the mean of all stairs, from 0 to 1
    noise: float  # RMS in each sample
    start: float  # of the staircase in the recording, in seconds
    sample_rate: float

    __repr__ = short_repr


def fit_staircase(
    samples: ArrayLike,
    sample_rate: float,
    step_duration: float = stairs.STEP_DURATION,
    *,
    full_scale: float = 1.0,
    field_unit: str = "full scale",
    source: str = "",
) -> StaircaseFit:
    """Fit a recording of staircase(), of any start, gain, offset, polarity and sample rate.

    `full_scale` is the field, in `field_unit`, that a transmitted amplitude of 1 makes.
    """
    samples_per_step = sample_rate * step_duration
    recording = _checked(samples, samples_per_step)
    edges = stairs.find_steps(recording, samples_per_step)

    def parts(span: tuple[float, float], steps: slice) -> Array:
        offsets = np.arange(round(span[0] * samples_per_step), round(span[1] * samples_per_step))
        return recording.take(np.rint(edges[steps]).astype(int)[:, None] + offsets, mode="clip")

    first, last = (
        parts(_SETTLED, slice(step, step + len(stairs.MARKER))).mean()
        for step in (stairs.FIRST_MARKER, stairs.LAST_MARKER)
    )
    drift = (last - first) / (edges[stairs.LAST_MARKER] - edges[stairs.FIRST_MARKER])
    recording -= drift * (np.arange(len(recording)) - edges.mean())

    climb = slice(stairs.FIRST_STAIR, stairs.LAST_MARKER)
    settled = parts(_SETTLED, climb)
    fields, levels = full_scale * stairs.AMPLITUDES[climb], settled.mean(axis=1)
    if _scatter_of_repeats(fields, levels) > 0.08 * np.ptp(levels):
        raise ValueError(
            "equal stairs came back at different levels: couple the detector for DC, "
            "switch the LO off, or lengthen the step if the cell is slow or noisy"
        )
    on_slope = np.abs(levels - (levels.min() + levels.max()) / 2) < 0.45 * np.ptp(levels)
    if (count := len(np.unique(fields[on_slope]))) < _FEWEST_ON_SLOPE:
        raise ValueError(
            f"the curve's slope holds {count} of the stairs, and the fit needs {_FEWEST_ON_SLOPE}: "
            "lower the transmitter's gain, or an emulated cell's full scale"
        )
    curve = fit_curve(fields, levels)

    # By least squares each stair counts as its height squared, so the steep part decides.
    before, heights = curve(fields[:-1]), np.diff(curve(fields))
    rises = parts(_TRANSIENT, climb)[1:] - before[:, None]
    response = heights @ rises / (heights @ heights)
    offsets = np.arange(len(response)) + round(_TRANSIENT[0] * samples_per_step)
    bandwidth = _half_power_frequency(offsets, response)
    if bandwidth and bandwidth * samples_per_step < 2:
        raise ValueError(
            f"the output does not settle within a step of {step_duration:g} s: "
            f"make the step at least {4 / (bandwidth * sample_rate):.1g} s"
        )
    return StaircaseFit(
        Calibration(curve, bandwidth and bandwidth * sample_rate, field_unit, source),
        fields,
        levels,
        offsets / sample_rate,
        response,
        noise=float(np.sqrt(settled.var(axis=1, ddof=1).mean())),
        start=float(edges[0] / sample_rate),
        sample_rate=sample_rate,
    )


def _checked(samples: ArrayLike, samples_per_step: float) -> Array:
    samples = np.asarray(samples)
    if samples.ndim != 1 or np.iscomplexobj(samples):
        raise ValueError("the recording must be one channel of real samples from the detector")
    if not 0 < len(samples) <= stairs.MAX_SAMPLES:
        raise ValueError(
            f"the recording has {len(samples)} samples: give from 1 to {stairs.MAX_SAMPLES}"
        )
    if not stairs.MIN_SAMPLES_PER_STEP <= samples_per_step < np.inf:
        raise ValueError(
            f"a step is {samples_per_step:.3g} samples of the recording, and the fit needs "
            f"{stairs.MIN_SAMPLES_PER_STEP}: lengthen the step, or record faster"
        )
    if not np.isfinite(samples).all():
        bad = np.argmin(np.isfinite(samples))
        raise ValueError(
            f"sample {bad} of the recording is not finite: cut it out, or record again"
        )
    return samples.astype(float)


def _scatter_of_repeats(fields: Array, levels: Array) -> float:
    """The RMS by which a level departs from the others at the same field."""
    _, group, counts = np.unique(fields, return_inverse=True, return_counts=True)
    departures = levels - (np.bincount(group, levels) / counts)[group]
    return float(np.sqrt(departures @ departures / (len(levels) - len(counts))))


def _half_power_frequency(offsets: Array, step_response: Array) -> float | None:
    """In cycles a sample, from the impulse response's spectrum. It assumes no model.

    Only a few periods of that frequency hold the response, and the rest is noise. So each
    estimate sets the window for the next.
    """
    impulse, offsets = np.diff(step_response), offsets[1:]
    size = scipy.fft.next_fast_len(max(8 * len(impulse), 4096), real=True)
    frequency = None
    reach = offsets[-1]
    for _ in range(6):
        ends = np.array([max(offsets[0], -reach / 3), min(offsets[-1], reach)])
        window = np.interp(offsets, [ends[0], ends[0] / 2, ends[1] / 2, ends[1]], [0, 1, 1, 0])
        gains = np.abs(scipy.fft.rfft(impulse * window, size))[: int(WIDEST_BANDWIDTH * size)]
        gains[0] = 1
        below = int(np.argmax(gains < 0.5**0.5))
        if not below:
            return None
        frequency = float(np.interp(0.5**0.5, gains[[below, below - 1]], [below, below - 1])) / size
        reach = 3 / frequency
    return frequency


__getattr__ = moved_names(__name__)
