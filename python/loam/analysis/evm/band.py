# SPDX-License-Identifier: GPL-3.0-or-later
"""From a recording to baseband. Frequencies are in units of the symbol rate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, optimize, signal

from ..._native import heterodyne

Array = NDArray[Any]

BINS_PER_SYMBOL_RATE = 64
LEAST_ROLLOFF = 0.02


@dataclass(frozen=True)
class Band:
    """A raised-cosine spectrum. Its width at half its height is the symbol rate."""

    centre: float
    width: float
    rolloff: float
    tilt: float  # of the power's logarithm, over the width


def raised_cosine(frequencies: Array, rolloff: float) -> Array:
    return 0.5 - 0.5 * np.sin(np.pi * np.clip((abs(frequencies) - 0.5) / rolloff, -0.5, 0.5))


def spectrum(samples: Array, rate: float) -> tuple[Array, Array]:
    """Rising frequencies and the power density at each, from 0 if the samples are real."""
    length = min(fft.next_fast_len(round(BINS_PER_SYMBOL_RATE * rate)), len(samples))
    frequencies, density = signal.welch(
        samples, rate, nperseg=length, return_onesided=np.isrealobj(samples)
    )
    order = frequencies.argsort()
    return frequencies[order], density[order].astype(float) + 1e-16 * density.max()


def find_band(frequencies: Array, density: Array, near: float | None) -> Band:
    """The strongest broad band, or the one at `near`. Medians keep spurs and hum out of it."""
    smooth = ndimage.median_filter(density, 7)
    broad = ndimage.median_filter(smooth, BINS_PER_SYMBOL_RATE * 3 // 4, mode="constant")
    if near is not None:
        peak = abs(frequencies - near).argmin()
    else:
        peak = ndimage.uniform_filter1d(broad, BINS_PER_SYMBOL_RATE // 2, mode="constant").argmax()
    height, floor = broad[peak], min(np.quantile(smooth, 0.1), broad[peak] / 2)
    parts = ndimage.label(broad >= (height + floor) / 2)[0]
    inside = frequencies[parts == parts[peak]]
    centre, width = inside.mean(), max(np.ptp(inside), 0.1)
    nearby = abs(frequencies - centre) < 1.2 * width

    def misfit(values: Array) -> Array:
        centre, width, rolloff, tilt, top, noise = values
        offsets = (frequencies[nearby] - centre) / width
        model = top * np.exp(tilt * offsets) * raised_cosine(offsets, rolloff) + noise
        # A tilt and a shift look alike in noise, so a tilt has a price.
        return np.r_[np.sqrt(model) - np.sqrt(smooth[nearby] / height), 0.3 * tilt]

    fit = optimize.least_squares(
        misfit,
        [centre, width, 0.35, 0, 1, floor / height + 1e-3],
        bounds=([-np.inf, 0.01, LEAST_ROLLOFF, -5, 0, 1e-6], [np.inf, np.inf, 1, 5, np.inf, 10]),
        loss="soft_l1",
        f_scale=0.05,
    )
    return Band(*map(float, fit.x[:4]))


def direct_band(frequencies: Array, density: Array) -> Band:
    """The band around 0 of real samples."""
    mirrored = np.r_[-frequencies[:0:-1], frequencies], np.r_[density[:0:-1], density]
    return replace(find_band(*mirrored, 0), centre=0.0, tilt=0.0)


def _thinned(samples: Array, rate: float, enough: float) -> tuple[Array, float]:
    length = fft.next_fast_len(int(len(samples) * enough / rate))
    if length >= len(samples) / 2:
        return samples, rate
    return signal.resample(samples, length), rate * length / len(samples)


class Downconverter:
    """Moves `centre` to 0.

    A detector's gain, offset and sign hide the field's zero. What matters of them is one number,
    the depth: the field's magnitude is proportional to 1 + depth y, where y is the recording with
    a mean of 0 and an RMS of 1. A depth of 0 is a linear receiver. Real samples with a centre of 0
    are direct: with no LO, they follow the signal's amplitude.
    """

    def __init__(self, samples: Array, rate: float, centre: float) -> None:
        self.has_depth = np.isrealobj(samples) and centre != 0
        self.is_direct = np.isrealobj(samples) and centre == 0
        self.centre = centre
        # Above the fourth harmonic there is only noise, and dropping it saves time.
        thinned, self.rate = _thinned(samples, rate, 8 * (abs(centre) + 1))
        self.samples = thinned / thinned.std()
        self.bandwidth = 2 * min(1.05, centre, self.rate / 2 - centre)
        self._whole = samples / thinned.std(), rate

    @cached_property
    def wideband(self) -> tuple[Array, float]:
        """Samples on the same scale that keep a rectangular pulse's edges, and their rate."""
        return _thinned(*self._whole, 32 * (abs(self.centre) + 1))

    def baseband(self, depth: float) -> Array:
        if not self.has_depth:
            return self.samples / self._carrier()
        band = (self.rate, self.centre, self.bandwidth)
        if abs(depth) < 1e-3:
            return heterodyne(self.samples, *band, method="mix")
        return heterodyne(np.maximum(1 + depth * self.samples, 0), *band) / depth

    def guess_depth(self, rolloff: float) -> float:
        """To second order, |1 + s| is 1 + Re s + (Im s)^2 / 2. The last part spills out of band."""
        if not self.has_depth:
            return 0.0
        whole = fft.rfft(self.samples)
        frequencies = fft.rfftfreq(len(self.samples), 1 / self.rate)
        inside = abs(frequencies - self.centre) < 0.55 * (1 + rolloff)
        spill = fft.rfft(fft.irfft(1j * whole * inside, len(self.samples)) ** 2 / 2)
        # Where the recording is loud for another reason, such as a spur, it says little of this.
        loudness = ndimage.convolve1d(abs(whole) ** 2, np.ones(64))
        weights = (~inside & (frequencies > 0.05)) / (loudness + 1e-6 * loudness.mean())
        slope = np.vdot(weights * spill, whole).real / (weights @ abs(spill) ** 2 + 1e-9)
        return float(np.clip(slope, -0.5, 0.5))

    def _carrier(self) -> Array:
        return np.exp(2j * np.pi * self.centre / self.rate * np.arange(len(self.samples)))
