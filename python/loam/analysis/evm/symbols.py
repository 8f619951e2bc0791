# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, and how well symbols with unknown data fit one."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from .band import Array
from .timing import strongest_tone

BENEFIT = 5  # of the doubt, in log likelihood: odds of 150 to 1
SHORTEST_WINDOW = 100  # symbols, over which the carrier's phase is averaged


def _qam(side: int, corner: int = 0) -> Array:
    """A square, less `corner` x `corner` points at each corner for a cross."""
    axis = np.arange(1 - side, side, 2)
    grid = (axis + 1j * axis[:, None]).ravel()
    grid = grid[np.minimum(abs(grid.real), abs(grid.imag)) < side - 2 * corner]
    return grid / np.sqrt(np.mean(abs(grid) ** 2))


def _psk(order: int) -> Array:
    return np.exp(2j * np.pi * np.arange(order) / order)


def _ask(order: int) -> Array:
    """Equal steps of amplitude, from 0 up."""
    return np.arange(order, dtype=complex) / np.sqrt(np.mean(np.arange(order) ** 2))


# The points, at a mean power of 1, and how many turns map them onto themselves.
MODULATIONS = {
    "bpsk": (_psk(2), 2),
    "qpsk": (_qam(2), 4),
    "8psk": (_psk(8), 8),
    "16psk": (_psk(16), 16),
    "16qam": (_qam(4), 4),
    "32qam": (_qam(6, 1), 4),
    "64qam": (_qam(8), 4),
    "128qam": (_qam(12, 2), 4),
    "256qam": (_qam(16), 4),
    "ook": (_ask(2), 1),
    "4ask": (_ask(4), 1),
    "8ask": (_ask(8), 1),
}
AMPLITUDE_KEYINGS = [name for name, (_, symmetry) in MODULATIONS.items() if symmetry == 1]


def points_for(symbols: Array, modulation: str) -> Array:
    """Real symbols come from a detector with no LO, whose offset is unknown: their mean is 0."""
    points = MODULATIONS[modulation][0]
    return (points - points.mean()).real if np.isrealobj(symbols) else points


def modulation_name(text: str) -> str:
    """The key in MODULATIONS for a name such as 16-QAM, QAM16 or 4PSK."""
    name = re.sub(r"^(qam|psk|ask)(\d+)$", r"\2\1", re.sub(r"[-_ ]", "", text.lower()))
    name = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk", "2ask": "ook", "ask": "ook"}.get(
        name, name
    )
    if name not in MODULATIONS:
        raise ValueError(f"unknown modulation {text!r}: choose from {', '.join(MODULATIONS)}")
    return name


@dataclass(frozen=True)
class Fit:
    """Symbols as `gain` times equally likely points, plus Gaussian noise.

    Weighing every point by its likelihood keeps `noise` true where symbols stray nearer to a wrong
    point. Taking the nearest point would flatter the signal there.
    """

    gain: float
    noise: float  # power
    likelihood: float  # its logarithm, over all symbols, once they are scaled to a power of 1
    sent: Array  # the expected point for each symbol
    power: float  # the expected mean of |point|^2

    @property
    def error_db(self) -> float:
        return float(10 * np.log10(self.noise / self.gain**2))

    @property
    def is_sure(self) -> bool:
        """Whether the points sent are known well enough to follow a drift by."""
        doubt = self.power - np.mean(abs(self.sent) ** 2)
        return bool(doubt < 0.3 * self.noise / self.gain**2)

    def compare(self, symbols: Array) -> tuple[complex, float]:
        """The gain and the expected error power of any symbols against the points sent."""
        gain = complex(np.mean(symbols * self.sent.conj())) / self.power
        error = float(np.mean(abs(symbols) ** 2)) - abs(gain) ** 2 * self.power
        return gain, max(error, 1e-12 * abs(gain) ** 2)

    def evm(self, symbols: Array) -> float:
        gain, error = self.compare(symbols)
        return float(np.sqrt(error) / abs(gain))


def _shape(symbols: Array) -> float:
    """The density of real noise goes as the square root of that of complex noise."""
    return 0.5 if np.isrealobj(symbols) else 1.0


def weigh(symbols: Array, points: Array, gain: float, noise: float) -> Fit:
    """The fit for a given gain and noise."""
    plane = np.c_[points.real, points.imag].T
    powers, shape = abs(points) ** 2, _shape(symbols)
    scores = np.c_[symbols.real, symbols.imag] @ (2 * shape * gain / noise * plane)
    scores -= shape * gain**2 / noise * powers
    best = scores.max(axis=1)
    scores -= best[:, None]
    weights = np.exp(np.maximum(scores, -60, dtype=np.float32)).astype(float)
    totals = weights.sum(axis=1)
    real, imaginary, power = (weights @ np.c_[plane.T, powers]).T / totals
    sent = real if np.isrealobj(symbols) else real + 1j * imaginary
    received = np.mean(abs(symbols) ** 2)
    likelihood = np.mean(best + np.log(totals / len(points)))
    likelihood -= shape * (received / noise + np.log(noise / received))
    return Fit(gain, noise, likelihood * len(symbols), sent, power.mean())


def fit_points(symbols: Array, points: Array) -> Fit:
    """The likeliest gain and noise, for symbols whose phase is right."""
    received = np.mean(abs(symbols) ** 2)
    gain = np.sqrt(received)
    for _ in range(2):  # by the nearest points
        fit = weigh(symbols, points, gain, 1e-9 * received)
        slope, noise = fit.compare(symbols)
        gain = abs(slope)
    step = np.sqrt(noise / 2)

    def cost(values: Array) -> tuple[float, Array]:
        nonlocal fit
        fit = weigh(symbols, points, gain + step * values[0], noise * np.exp(values[1]))
        match = np.mean(symbols * fit.sent.conj()).real
        error = received - 2 * fit.gain * match + fit.gain**2 * fit.power
        slopes = [2 * step * (match - fit.gain * fit.power), error - fit.noise]
        return -fit.likelihood / len(symbols), -_shape(symbols) * np.array(slopes) / fit.noise

    bounds = [(-0.8 * gain / step, gain / step), (-5, 5)]
    options = {"gtol": 1e-4, "maxfun": 20}
    optimize.minimize(cost, [0, 0], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return fit


@dataclass(frozen=True)
class Carrier:
    """What is left of the carrier: its phase at each symbol."""

    phases: Array
    window: int  # the symbols that each phase is an average of
    clarity: float  # the power of the line that showed it, over what chance would give

    @property
    def frequency(self) -> float:
        return float(np.polyfit(np.arange(len(self.phases)), self.phases, 1)[0] / (2 * np.pi))

    def remove(self, symbols: Array) -> Array:
        return symbols * np.exp(-1j * self.phases)

    def follow(self, symbols: Array, fit: Fit) -> "Carrier":
        """A better carrier, from the points that were probably sent."""
        window = SHORTEST_WINDOW if fit.is_sure else self.window
        products, index = self.remove(symbols) * fit.sent.conj(), np.arange(len(symbols))
        ramp = index * np.polyfit(index, products.imag, 1)[0] / products.real.mean()
        errors = ramp + np.unwrap(np.angle(_smooth(products * np.exp(-1j * ramp), window)))
        return Carrier(_smooth_line(self.phases + errors, window), self.window, self.clarity)


@dataclass(frozen=True)
class Baseline:
    """With no LO, what takes the carrier's place: the detector's offset at each symbol."""

    offsets: Array
    frequency = 0.0

    def remove(self, symbols: Array) -> Array:
        return symbols - self.offsets

    def follow(self, symbols: Array, fit: Fit) -> "Baseline":
        levels = self.remove(symbols)
        errors = symbols - fit.compare(levels)[0].real * fit.sent
        window = SHORTEST_WINDOW if fit.is_sure else len(symbols)
        return Baseline(_smooth(errors, window) / _smooth(np.ones(len(errors)), window))


Reference = Carrier | Baseline


def find_carrier(symbols: Array, modulation: str) -> Carrier:
    """Multiplying the phase by the constellation's symmetry takes the data out of it."""
    points, symmetry = MODULATIONS[modulation]
    # Each symbol counts by how well the points of its radius agree on that multiple.
    radii = np.linspace(0, 2, 200)
    blur = max(0.3 * abs(points[1:] - points[0]).min(), 0.06)
    nearness = np.exp(-(((radii[:, None] - abs(points)) / blur) ** 2)) + 1e-12
    agreement = radii * (nearness @ np.cos(symmetry * np.angle(points))) / nearness.sum(axis=1)
    weights = np.interp(abs(symbols) / np.sqrt(np.mean(abs(symbols) ** 2)), radii, agreement)
    line = weights * np.exp(1j * symmetry * np.angle(symbols))

    cycles, amplitude = strongest_tone(line, 1, -0.45, 0.45)
    ramp = 2 * np.pi * cycles * np.arange(len(line))
    line = line * np.exp(-1j * ramp) / np.sqrt(np.mean(weights**2))
    # Short averages measure the line's share of the power even if its phase wanders.
    share = (32 * np.mean(abs(_smooth(line, 32)) ** 2) - 1) / 31
    steady = abs(amplitude) ** 2 / np.mean(weights**2)
    window = int(np.clip(100 / max(share, steady), SHORTEST_WINDOW, 4 * len(line)))
    phases = (ramp + np.unwrap(np.angle(_smooth(line, window)))) / symmetry
    clarity = len(line) * max(steady, share - 1 / np.sqrt(len(line)))
    return Carrier(phases, window, clarity)


def _smooth(values: Array, window: int) -> Array:
    return ndimage.uniform_filter1d(values, window, mode="constant")


def _smooth_line(values: Array, window: int) -> Array:
    """Leaves a straight line as it is, up to its ends."""
    index = np.arange(len(values))
    line = np.polyval(np.polyfit(index, values, 1), index)
    return line + ndimage.uniform_filter1d(values - line, window // 2, mode="reflect")


def lock(symbols: Array, modulation: str) -> tuple[Reference, Fit]:
    points = points_for(symbols, modulation)
    reference: Reference
    if np.isrealobj(symbols):
        reference = Baseline(np.full(len(symbols), symbols.mean()))
    else:
        reference = find_carrier(symbols, modulation)
    reference = reference.follow(symbols, fit_points(reference.remove(symbols), points))
    return reference, fit_points(reference.remove(symbols), points)


def likeliest_modulation(symbols: Array, named: str) -> str | None:
    """`named` unless another is clearly likelier, or None if the symbols show no carrier for it."""
    chance = np.log(len(symbols)) + 6  # noise makes so strong a line once in 400 tries
    scores, clear = {}, set()
    for name in AMPLITUDE_KEYINGS if np.isrealobj(symbols) else MODULATIONS:
        if np.isrealobj(symbols) or find_carrier(symbols, name).clarity > chance:
            clear.add(name)
        if name in clear or name == named:
            scores[name] = lock(symbols, name)[1].likelihood + (BENEFIT if name == named else 0)
    best = max(scores, key=lambda name: scores[name])
    return best if best in clear else None
