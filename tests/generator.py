# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal generator's PSK and QAM at any sample rate, and the EVM that its known data gives."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve

SYMBOL_RATE = 100e3
SPAN = 24  # symbols on each side of the pulse's peak
FINE = 32  # samples a symbol, before interpolation


def points_of(modulation):
    order = {"bpsk": 2, "ook": 2, "qpsk": 4}.get(modulation) or int(modulation[:-3])
    if modulation.endswith(("ook", "ask")):
        return np.arange(order) / np.sqrt(np.mean(np.arange(order) ** 2))
    if modulation.endswith("psk"):
        return np.exp(2j * np.pi * np.arange(order) / order)
    side = {32: 6, 128: 12}.get(order) or round(order**0.5)
    axis = np.arange(1 - side, side, 2)
    grid = (axis + 1j * axis[:, None]).ravel()
    grid = grid[np.argsort(np.minimum(abs(grid.real), abs(grid.imag)))[:order]]
    return grid / np.sqrt(np.mean(abs(grid) ** 2))


def root_raised_cosine(rolloff, samples_per_symbol):
    half = int(SPAN * samples_per_symbol)
    t = np.arange(-half, half + 1) / samples_per_symbol + 1e-7
    top = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    return top / (np.pi * t * (1 - (4 * rolloff * t) ** 2))


def raised_cosine(rolloff, samples_per_symbol):
    half = int(SPAN * samples_per_symbol)
    t = np.arange(-half, half + 1) / samples_per_symbol + 1e-7
    return np.sinc(t) * np.cos(np.pi * rolloff * t) / (1 - (2 * rolloff * t) ** 2)


@dataclass
class Signal:
    modulation: str = "16qam"
    sample_rate: float = 1e6
    if_hz: float = 100e3
    rolloff: float = 0.35
    count: int = 2000
    clock_ppm: float = 0
    seed: int = 0
    pulse: str = "rrc"

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.symbols = self.rng.choice(points_of(self.modulation), self.count)
        impulses = np.kron(self.symbols, np.arange(FINE) == 0)
        shape = raised_cosine if self.pulse == "rc" else root_raised_cosine
        fine = fftconvolve(impulses, shape(self.rolloff, FINE), "same")
        self.sps = self.sample_rate / SYMBOL_RATE / (1 + self.clock_ppm * 1e-6)
        index = np.arange(int((self.count - 2) * self.sps))
        self.times = self.rng.random() + index / self.sps  # in symbols
        self.baseband = CubicSpline(np.arange(len(fine)) / FINE, fine)(self.times)
        if self.pulse == "rect":  # each sample is the mean over its own time
            sums = np.arange(self.count + 1) - 0.5, np.r_[0, self.symbols.cumsum()]
            ends = (np.interp(self.times + side / self.sps, *sums) for side in (0.5, -0.5))
            self.baseband = np.subtract(*ends) * self.sps
        self.carrier = np.exp(2j * np.pi * self.if_hz / self.sample_rate * index)
        self.bandwidth = (1 + self.rolloff) * SYMBOL_RATE

    def field(self, b=3, snr_db=np.inf):
        """The SNR is the field's, in a band as wide as the symbol rate."""
        noise = self.rng.standard_normal(2 * len(self.times)).view(complex)
        return (
            b + self.baseband * self.carrier + noise * np.sqrt(self.sps / 2 / 10 ** (snr_db / 10))
        )

    def evm_db(self, baseband):
        matched = fftconvolve(baseband, root_raised_cosine(self.rolloff, self.sps), "same")
        kept = np.arange(SPAN, self.count - SPAN)
        received, sent = CubicSpline(self.times, matched)(kept), self.symbols[kept]
        gain = np.vdot(sent, received) / np.vdot(sent, sent)
        return 10 * np.log10(np.mean(abs(received / gain - sent) ** 2))
