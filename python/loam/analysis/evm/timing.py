# SPDX-License-Identifier: GPL-3.0-or-later
"""From baseband to symbols. Times are in nominal symbols, and frequencies in their rate."""

from functools import partial

import numpy as np
from scipy import fft, ndimage

from .band import Array, raised_cosine

SAMPLES_PER_SYMBOL = 8
MARGIN = 24  # symbols left out at each end, where the filters run out of signal


def strongest_tone(values: Array, rate: float, low: float, high: float) -> tuple[float, complex]:
    """Its frequency, and its complex amplitude at the first value."""
    length = fft.next_fast_len(4 * len(values))
    bins = np.arange(np.floor(low / rate * length), np.ceil(high / rate * length) + 1).astype(int)
    sizes = abs(fft.fft(values, length))
    best = bins[sizes[bins % length].argmax()]
    left, middle, right = sizes[(best + np.arange(-1, 2)) % length]
    shift = np.clip((right - left) / (2 * max(2 * middle - left - right, 1e-30)), -0.5, 0.5)
    cycles = (best + shift) / length
    return cycles * rate, np.mean(values * np.exp(-2j * np.pi * cycles * np.arange(len(values))))


class Baseband:
    """A signal, kept as the part of its spectrum near 0, so that any filter is a product."""

    def __init__(self, samples: Array, rate: float) -> None:
        whole = fft.fft(samples, fft.next_fast_len(len(samples)))
        self.duration = len(samples) / rate
        size = fft.next_fast_len(round(SAMPLES_PER_SYMBOL * len(whole) / rate))
        self.rate = rate * size / len(whole)
        bins = np.rint(fft.fftfreq(size, 1 / size)).astype(int)
        self.frequencies = bins * rate / len(whole)
        self.spectrum = np.where(2 * abs(bins) < len(whole), whole[bins % len(whole)], 0)

    def at(self, times: Array, gains: Array) -> Array:
        """A filter's output at any times."""
        filtered = fft.ifft(self.spectrum * gains)
        return ndimage.map_coordinates(filtered, [times * self.rate], order=3, mode="grid-wrap")

    def burst(self) -> tuple[float, float]:
        """The start and the end of the longest time for which the signal is on."""
        filtered = fft.ifft(self.spectrum * raised_cosine(self.frequencies, 0.35))
        filtered = filtered[: int(self.duration * self.rate)]
        average = partial(ndimage.uniform_filter1d, size=round(64 * self.rate), mode="constant")
        power = average(abs(filtered - average(filtered)) ** 2)  # a steady level is no signal
        parts = ndimage.label(power >= 0.3 * np.quantile(power, 0.99))[0]
        inside = np.flatnonzero(parts == 1 + np.bincount(parts)[1:].argmax())
        on = power[inside[0] : inside[-1] + 1]
        inside = inside[on >= 0.6 * np.median(on)]
        return inside[0] / self.rate + MARGIN, inside[-1] / self.rate - MARGIN

    def clock(self, rolloff: float, low: float, high: float) -> tuple[float, float, float]:
        """The symbol rate between the limits, the time of one symbol, and how clear they are.

        The two edges of the band carry the same data, one symbol rate apart, so they beat at that
        rate. The clarity is the beat's power over what chance would give.
        """
        rolloff = max(rolloff, 0.08)
        middle = (low + high) / 2
        offsets = (abs(self.frequencies) / middle - 0.5) / rolloff
        edges = self.spectrum * np.cos(np.pi * np.clip(offsets, -0.5, 0.5))
        upper, lower = (fft.ifft(edges * (sign * self.frequencies > 0)) for sign in (1, -1))
        beat = upper * lower.conj()
        rate, amplitude = strongest_tone(beat, self.rate, low, high)
        chance = np.mean(abs(beat) ** 2) / (0.7 * rolloff * middle * self.duration)
        return rate, float(-np.angle(amplitude) / (2 * np.pi * rate)), abs(amplitude) ** 2 / chance
