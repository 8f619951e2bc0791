# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link carries through a still channel, from its pulses, equalisers and losses."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from .._native import frame
from ..cell.curve import Array
from ..link.pace import Pace
from ..link.settings import LinkSettings
from .physics import Physics

COARSE_STEP = 0.4  # between the frequencies of the search. Its LOs are LO_STEP apart
LO_STEP = 0.3
SWING = 1.9  # of a signal's peaks, in RMS amplitudes


class Losses(NamedTuple):
    """Against a Gaussian signal's information. `./run bench link_budget fit` gives them."""

    share: float  # of a payload's symbols that carry data which arrives
    preamble: float  # the symbols of a frame besides its payload
    packet_bits: float  # what a packet loses to its header and to the shortness of its code
    gap_db: float  # of the levels and the code
    ceiling_db: float  # the SNR that the receiver's own errors leave
    bend_db: float  # the distortion, if the gain's RMS change across the signal is its own size
    hump_db: float  # the same for the part of that change that is not a straight line
    memory_db: float  # the same for the part of the change that depends on the frequency
    drift_db: float  # the share of the slowest 1/f noise that the receiver fails to follow


class Shape(NamedTuple):
    """A waveform as docs/frames.md defines it. Frequencies are in its own symbols' rate."""

    centre: float  # of its band, and its own rate, as shares of the link's symbol rate
    rate: float
    power: float  # of the beat's two-sided spectrum, for points of unit power
    pulse: Callable[[Array], Array]
    receive: Callable[[Array], Array]
    taps: range
    least_bits: float  # in a symbol of the payload. With fewer, the link does not find its frames
    brief_bits: float  # with fewer, more and more preambles are four times as long
    losses: Losses


def _gaussian(width: float, f: Array) -> Array:
    return np.exp(-2 * (np.pi * width * f) ** 2)


def _root_raised_cosine(f: Array) -> Array:
    return np.cos(np.pi / 2 * np.clip(4 * abs(f) - 1.5, 0, 1))


SHAPES = {
    "loam": Shape(
        0,
        1,
        1,
        lambda f: np.sinc(f) * _gaussian(0.25, f),
        lambda f: _gaussian(0.42, f),
        range(-2, 6),
        0.45,
        0.9,
        Losses(0.99, 380, 0, 2.1, 60, -15.0, -13.1, -3.6, -25.3),
    ),
    "heterodyne": Shape(
        3 / 8,
        1 / 2,
        0.718 / 4,
        _root_raised_cosine,
        _root_raised_cosine,
        range(-3, 4),
        0.6,
        0,
        Losses(0.92, 400, 170, 1.7, 44, -18.8, -15.3, -11.5, -9.2),
    ),
}

# The spectrum of the symbols, in panels that narrow towards 0 Hz for the sake of 1/f noise. The
# receiver follows slower changes than the first panel's as a baseline.
_EDGES = np.r_[np.geomspace(1e-3, 1 / 40, 8)[:-1], np.arange(1, 21) / 40]
_FOLDED = np.outer([-1, 1], _EDGES[1:] + _EDGES[:-1]).ravel() / 2
_WIDTHS = np.tile(np.diff(_EDGES), 2) / np.ptp(_EDGES) / 2
_IMAGES = np.array([_FOLDED, _FOLDED - np.sign(_FOLDED)])
# The fields that a signal reaches, as shares of its peak, and the time that it spends at each.
_REACH, _DWELL = np.polynomial.legendre.leggauss(16)
_DWELL *= np.exp(-(_REACH**2)) / (_DWELL @ np.exp(-(_REACH**2)))


def equalised_snr(gain: NDArray[Any], noise: Array, shape: Shape) -> Array:
    """Of the levels after the best equaliser with the link's taps. The last axes are _IMAGES."""
    signal = gain * shape.pulse(_IMAGES) * shape.receive(_IMAGES)
    noise = (noise * shape.receive(_IMAGES) ** 2).sum(axis=-2)
    # The symbols are sampled where the pulse peaks.
    delays = np.exp(2j * np.pi * np.multiply.outer(np.linspace(-1, 3, 41), _IMAGES))
    peaks = abs(np.tensordot(signal * _WIDTHS, delays, ((-2, -1), (1, 2)))).argmax(axis=-1)
    folded = (signal * delays[peaks]).sum(axis=-2)
    taps = np.exp(-2j * np.pi * np.outer(_FOLDED, shape.taps))
    pairs = _WIDTHS[:, None, None] * taps.conj()[:, :, None] * taps[:, None, :]
    wanted = (_WIDTHS * folded.conj()) @ taps.conj()
    # Wiener's equations: the error is 1 - p^H R^-1 p.
    covariance = np.tensordot(abs(folded) ** 2 + noise, pairs, 1)
    weights = np.linalg.solve(covariance, wanted[..., None])[..., 0]
    explained = np.sum(wanted.conj() * weights, axis=-1).real
    return explained / np.maximum(1 - explained, 1e-12)


def goodput_of(ratios: Array, rates: Array, shape: Shape) -> Array:
    """From Survey.ratios()."""
    gap, ceiling, *weights = (10 ** (decibels / 10) for decibels in shape.losses[3:])
    errors = 1 / ceiling + np.tensordot(np.r_[1, weights], ratios, 1)
    return _framed(np.log1p(1 / (errors * gap)) / np.log(4), rates, shape)


def _framed(bits: Any, rates: Any, shape: Shape) -> Array:
    """The goodput from so many bits in a payload's symbol. A slow link's frames hold few."""
    share, preamble, packet_bits = shape.losses[:3]
    longest = np.vectorize(lambda rate: Pace(rate, LinkSettings.frame_version).longest)(rates)
    packet = np.minimum(share * bits * longest, 8 * frame.MAX_PACKET)
    symbols = packet / (share * bits) + preamble * np.clip(shape.brief_bits / bits, 1, 1.6) ** 3
    return rates * packet**2 / (packet + packet_bits) / symbols


def excursion(lo: float, fields: Array, shape: Shape) -> tuple[Array, Array]:
    """The signal's middle and its RMS amplitude. Its peaks must not take the field through 0."""
    if shape.centre:
        return np.full_like(fields, lo), np.minimum(fields, lo / SWING + 1e-30)
    # LOAM spends some of its power on adding to the LO.
    ratio = np.minimum(lo / fields, SWING)
    amplitudes = fields * (SWING * ratio + np.sqrt(1 + SWING**2 - ratio**2)) / (1 + SWING**2)
    return np.maximum(lo, SWING * amplitudes), amplitudes


def carried(goodputs: Array, rates: Any, waveform: str, margin: float = 1) -> Array:
    """0 where the link does not have `margin` times the bits that it needs to start."""
    shape = SHAPES[waveform]
    return np.where(goodputs >= _framed(margin * shape.least_bits, rates, shape), goodputs, 0.0)


class Survey:
    """A cell's gain at every LO, coarsely, up to a symbol rate of `fastest`."""

    def __init__(self, physics: Physics, fastest: float) -> None:
        self.response = physics.response(fastest, COARSE_STEP)
        # A warm cell's steepest point can lie at a hundredth of the field that ends its curve.
        top = 1.5 * min(physics.highest, 10 * max(physics.scale, physics.lo_field or 0))
        self._knee = top / 600
        self._places = np.arange(0, np.arcsinh(600) + LO_STEP, LO_STEP)
        self._los = self._knee * np.sinh(self._places)
        if physics.lo_field is not None:
            self.choices = np.array([physics.lo_field])
        elif "sensitivity" in physics.noise:  # which says nothing of other LOs
            self.choices = np.array([physics.cell.b * physics.scale])
        else:
            self.choices = self._los[1:][self._los[1:] < physics.highest]

    def ratios(self, fields: Array, rates: Array, shape: Shape) -> Array:
        """The noise, and the errors that Losses weighs, over the signal: by LO, field and rate."""
        hertz = np.multiply.outer(rates, shape.centre + shape.rate * _IMAGES)
        in_band = self._across_los(hertz, shape)
        typical = self._across_los(np.r_[0, (shape.centre or 0.3) * rates], shape)
        found = []
        for lo in self.choices:
            middles, amplitudes = excursion(lo, fields, shape)
            reached = middles + SWING * np.outer(_REACH, amplitudes)
            places = np.minimum(np.arcsinh(reached / self._knee), self._places[-1])
            gain = np.tensordot(_DWELL, in_band(places), 1) * amplitudes[:, None, None, None]
            noise = sum(self.response.densities(lo, abs(hertz)).values()) + 1e-60
            noise *= (shape.rate * rates / 2 / shape.power)[:, None, None]
            gains = typical(places)
            change = gains / (np.tensordot(_DWELL, gains, 1) + 1e-30) - 1
            bend = np.tensordot(_DWELL * _REACH, change, 1) / (_DWELL @ _REACH**2)
            bend = np.multiply.outer(_REACH, bend)
            parts = np.array([bend, change - bend, change - change[..., :1]])[..., 1:]
            error = 1 / (equalised_snr(gain, noise, shape) + 1e-30)
            drift = error * np.maximum(noise[:, 0, 0] / noise[:, 0, -1] - 1, 0)
            found.append([error, *np.tensordot(_DWELL, abs(parts) ** 2, (0, 1)), drift])
        return np.swapaxes(found, 0, 1)

    def _across_los(self, hertz: Array, shape: Shape) -> "scipy.interpolate.CubicSpline":
        gains = np.array([self.response.gain(lo, abs(hertz)) for lo in self._los])
        if shape.centre:  # a single sideband
            gains += [self.response.phase_gain(lo, abs(hertz)) for lo in self._los]
        return scipy.interpolate.CubicSpline(self._places, np.where(hertz < 0, gains.conj(), gains))

    def goodputs(self, fields: ArrayLike, rates: ArrayLike, waveform: str) -> NDArray[Any]:
        """In bit/s, before carried(), by the LOs of `choices`, the field and the symbol rate."""
        shape, (fields, rates) = SHAPES[waveform], np.atleast_1d(fields, rates)
        # An LO that the peaks outweigh is taken only for want of another.
        is_strong = self.choices[:, None] >= np.minimum(SWING * fields, self.choices[-1])
        return goodput_of(self.ratios(fields, rates, shape), rates, shape) * is_strong[..., None]
