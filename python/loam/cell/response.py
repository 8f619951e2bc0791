# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver in V/m: its gain for a small signal, and the density of each of its noises."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from .. import _native
from .curve import Array
from .models import PRESET_RABI_PER_FIELD, Cell
from .steady import relaxation_rate, small_signal_gain

IMPEDANCE = constants.mu_0 * constants.c  # of free space
FINE_STEP = 0.1  # between the frequencies at which the atoms are solved, as a share of each
_PREFIXES = {"": 1, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "µ": 1e-6, "n": 1e-9}


def volts_per_metre(cell: Cell) -> float | None:
    """The amplitude at which |h x + b| is 1, if the cell's unit tells it."""
    if cell.field_unit == "Hz" and cell.probe_power:
        return cell.field_scale / PRESET_RABI_PER_FIELD
    kind = r"[ _,]*(?:rms|pp|pk|peak|p)?"
    unit = re.fullmatch(
        rf"([kmuμµn]?)v{kind} ?(?:/|per| ) ?([cm]?)m(?:\^?-1)?{kind}", cell.field_unit.lower()
    )
    if not unit:
        return None
    to_amplitude = math.sqrt(2) if "rms" in unit[0] else 0.5 if "pp" in unit[0] else 1
    return cell.field_scale * to_amplitude * _PREFIXES[unit[1]] / _PREFIXES[unit[2]]


class Response:
    """The gain and noise of a cell whose |h x + b| is 1 at `scale` V/m, up to `highest` Hz.

    Fields are amplitudes in V/m. Densities are one-sided, in the output's unit squared per Hz.
    """

    def __init__(
        self,
        cell: Cell,
        scale: float,
        noise: Mapping[str, float],
        highest: float,
        step: float = FINE_STEP,
    ) -> None:
        self.cell, self.scale, self.noise = cell, scale, noise
        self._atoms = _native.atoms(**cell.atoms) if cell.atoms else {}
        self._splines: dict[tuple[float, str], scipy.interpolate.CubicSpline] = {}
        if self._atoms:
            # The nodes are even below the atoms' slowest pole, and geometric above it.
            self._corner = relaxation_rate(self._atoms) / 3
            self._nodes = step * np.arange(math.asinh(highest / self._corner) / step + 3)

    def level(self, lo: float) -> float:
        """The steady output."""
        return float(self.cell.curve(lo / self.scale)) if self.cell.curve else lo / self.scale

    def gain(self, lo: float, frequencies: ArrayLike, cause: str = "rf_rabi") -> NDArray[Any]:
        """The output's change for 1 V/m, or for 1 Hz of the detuning that `cause` names."""
        frequencies = np.asarray(frequencies, dtype=float)
        if not self._atoms:
            step = 0.01 * max(lo, 1e-3 * self.scale)
            slope = (self.level(lo + step) - self.level(abs(lo - step))) / (2 * step)
            return slope / (1 + 1j * frequencies / (self.cell.bandwidth or math.inf))
        if (lo, cause) not in self._splines:
            rabi_per_field = self.cell.field_scale * self.cell.rabi_per_field / self.scale
            gain = small_signal_gain(lo * rabi_per_field, self._atoms, cause)
            # At 0 Hz itself the equations are singular.
            gains = np.array(
                [gain(f) for f in self._corner * np.sinh(np.maximum(self._nodes, 0.02))]
            )
            gains[0] = gains[0].real
            gains *= rabi_per_field if cause == "rf_rabi" else 1
            self._splines[lo, cause] = scipy.interpolate.CubicSpline(self._nodes, gains)
        return self._splines[lo, cause](np.arcsinh(frequencies / self._corner))

    def phase_gain(self, lo: float, frequencies: Array) -> NDArray[Any]:
        """What a tone above the LO gets besides gain(). One below it gets the negative.

        It turns the field's phase as a detuning of f/lo Hz for each V/m would.
        """
        turning = self._detuning_gain(lo, frequencies, "rf") * frequencies / max(lo, 1e-30)
        return self.cell.direction * turning

    def _detuning_gain(self, lo: float, frequencies: Array, field: str) -> NDArray[Any]:
        """On resonance the spectrum is at a peak, and has no slope to turn frequency into power."""
        detuned = self.cell.is_detuned
        return self.gain(lo, frequencies, f"{field}_detuning") if detuned else 0 * frequencies

    def slope(self, lo: float) -> float:
        return float(abs(self.gain(lo, 0)))

    def white(self, lo: float) -> dict[str, tuple[float, int]]:
        """Each white term's density at an output of 1, and its exponent in the output."""
        noise, watts = self.noise, self.cell.probe_power
        if "sensitivity" in noise:
            return {"measured": ((noise["sensitivity"] * self.slope(lo)) ** 2, 0)}
        assert watts
        wavelength = (self._atoms or _native.atoms(1, 0, 1e3))["probe_wavelength"]
        terms = {"shot": (shot_density(watts * noise.get("efficiency", 1), wavelength), 1)}
        if noise.get("nep"):
            terms["detector"] = ((noise["nep"] / watts) ** 2, 0)
        if "rin" in noise:
            terms["intensity"] = (10 ** (noise["rin"] / 10), 2)
        return terms

    def coloured(self, lo: float, frequencies: Array) -> dict[str, Array]:
        """The densities of the other terms."""
        noise = self.noise
        terms: dict[str, Any] = {}
        if corner := noise.get("rin_corner"):
            terms["intensity"] = (
                10 ** (noise["rin"] / 10) * self.level(lo) ** 2 * corner / frequencies
            )
        for laser in ("probe", "coupling"):
            # A Lorentzian line's frequency noise is white, at linewidth/pi.
            if width := noise.get(f"{laser}_linewidth"):
                gain = self._detuning_gain(lo, frequencies, laser)
                terms["frequency"] = terms.get("frequency", 0) + width / math.pi * abs(gain) ** 2
        if kelvin := noise.get("noise_temperature"):
            assert self.cell.frequency
            gain = np.hypot(abs(self.gain(lo, frequencies)), abs(self.phase_gain(lo, frequencies)))
            terms["thermal"] = (thermal_field(self.cell.frequency, kelvin) * gain) ** 2
        return terms

    def densities(self, lo: float, frequencies: ArrayLike) -> dict[str, Array]:
        """Every term, with the LO alone on the cell."""
        frequencies, level = np.asarray(frequencies, dtype=float), self.level(lo)
        white = self.white(lo).items()
        terms = {name: np.full(frequencies.shape, at_1 * level**n) for name, (at_1, n) in white}
        for name, density in self.coloured(lo, frequencies).items():
            terms[name] = np.add(terms.get(name, 0), density)
        return terms


def shot_density(watts: float, wavelength: float) -> float:
    """The density of shot noise in a probe's transmission, when that is 1: 2 h nu P, over P^2."""
    return 2 * constants.h * constants.c / wavelength / watts


def thermal_field(frequency: float, kelvin: float) -> float:
    """The RMS of black-body and vacuum fields along one axis in 1 Hz, from both sides of the LO.

    Planck's 8 pi f^2/c^3 modes hold h f (n + 1/2) each, which is epsilon_0 E^2 over three axes.
    """
    quantum = constants.h * frequency
    energy = quantum / 2 / math.tanh(quantum / (2 * constants.k * kelvin))
    return math.sqrt(2 * 8 * math.pi / 3 * IMPEDANCE * energy) * frequency / constants.c
