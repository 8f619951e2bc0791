# SPDX-License-Identifier: GPL-3.0-or-later
"""A generator's pulses, and the receiver that suits each. Frequencies are in symbol rates."""

import numpy as np
from scipy import fft

from .band import Array, raised_cosine

PULSES = {"rrc": "root-raised cosine", "rc": "raised cosine", "rect": "rectangular"}
FINE = 8  # samples a symbol, between which a shaped signal is nearly straight


def receive_filter(pulse: str, frequencies: Array, rolloff: float) -> Array:
    """Of the filters that leave no symbol in its neighbours, the one that passes least noise.

    That is P(f) over the sum of P(f + k)^2 for all whole k, where P is the pulse's spectrum.
    """
    cosine = raised_cosine(frequencies, rolloff)
    return np.sqrt(cosine) if pulse == "rrc" else cosine / (cosine**2 + (1 - cosine) ** 2)


def shaped(symbols: Array, pulse: str, rolloff: float, times: Array) -> Array:
    """What a generator sends for these symbols, at times that are counted in symbols."""
    if pulse == "rect":
        return symbols[np.rint(times).astype(int)]
    cosine = raised_cosine(fft.fftfreq(FINE * len(symbols), 1 / FINE), rolloff)
    fine = fft.ifft(np.tile(fft.fft(symbols), FINE) * cosine ** (0.5 if pulse == "rrc" else 1))
    return np.interp(FINE * times, np.arange(len(fine)), FINE * fine)


class Integrator:
    """Integrate and dump, for rectangular pulses, which are too wide to lie beside the LO.

    Within one symbol x, the square of a detector's magnitude is a + x w + conj(x w), where w is the
    carrier and a is a constant. Least squares gives x, free of its image and its beat with itself.
    """

    def __init__(self, samples: Array, rate: float, centre: float) -> None:
        self.centre, self._rate = centre, rate
        down = np.exp(-2j * np.pi * centre / rate * np.arange(len(samples)))
        rows = [samples * down]
        if np.isrealobj(samples) and centre:
            rows += [samples, down, down**2]
        self._sums = [np.r_[0, np.cumsum(row, dtype=complex)] for row in rows]

    def at(self, times: Array, duration: float) -> Array:
        """The symbols at those times, each from the samples within `duration`."""
        edges = np.array([times - duration / 2, times + duration / 2]) * self._rate + 0.5
        index = np.arange(len(self._sums[0]))
        mixed, *others = (
            np.diff(np.interp(edges, index, sums), axis=0)[0] / (duration * self._rate)
            for sums in self._sums
        )
        if not others:
            return mixed
        mean, once, twice = others
        mixed, own, image = mixed - once * mean, 1 - abs(once) ** 2, twice - once**2
        return (own * mixed - image * mixed.conj()) / (own**2 - abs(image) ** 2)
