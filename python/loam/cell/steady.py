# SPDX-License-Identifier: GPL-3.0-or-later
"""The four-level ladder's steady state and its response to small signals, at rest or warm."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from .. import _native
from .curve import Array

CAESIUM_MASS = 132.905 * constants.atomic_mass

# Places in the state of _native.liouvillian().
_POPULATIONS = [0, 5, 10, 15]
_PROBE_COHERENCE = 1


def steady_transmission(
    rf_rabi: ArrayLike,
    probe_rabi: float,
    coupling_rabi: float,
    transit_rate: float,
    dephasing_rate: float = 1e5,
    *,
    temperature: float = 0.0,
    probe_wavelength: float = 852e-9,
    coupling_wavelength: float = 509e-9,
    mass: float = CAESIUM_MASS,
    **others: float,
) -> Array:
    """The probe's transmission at each RF Rabi frequency. Rates are those of vapor_cell_cf.

    Above a `temperature` of 0 K it is averaged over the atoms' velocities, for counter-propagating
    beams. Wavelengths are in metres and the mass is in kilograms.
    """
    others |= {"temperature": temperature, "mass": mass}
    others |= {"probe_wavelength": probe_wavelength, "coupling_wavelength": coupling_wavelength}
    atoms = _native.atoms(probe_rabi, coupling_rabi, transit_rate, dephasing_rate, **others)
    fields = np.abs(np.asarray(rf_rabi)).astype(float)
    if not np.all(fields <= 1e10):
        raise ValueError("rf_rabi must be finite and at most 1e10 Hz")
    absorbed = np.reshape([mean_coherence(field, atoms) for field in fields.flat], fields.shape)
    return np.exp(_attenuation(atoms) * absorbed)


def mean_coherence(rf_rabi: float, atoms: Mapping[str, float]) -> float:
    """The steady Im rho_10, averaged over the velocities. `atoms` holds every parameter."""
    at_rest, per_speed = _generators(rf_rabi, atoms)
    source = _hold_trace(at_rest) * np.eye(len(at_rest))[0]
    return _average(at_rest, per_speed, source).real


def small_signal_gain(
    lo_rabi: float, atoms: Mapping[str, float], cause: str = "rf_rabi"
) -> Callable[[float], complex]:
    """The transmission's change for each Hz of `cause`, as a function of its frequency.

    `cause` is the RF Rabi frequency, or one of the atoms' detunings.
    A change x follows (L - i w) x + (dL/d cause) state = 0. It is solved with the steady state
    as one system, which is still linear in the velocity.
    """
    at_rest, per_speed = _generators(lo_rabi, atoms)
    zero, one, step = np.zeros_like(at_rest), np.eye(len(at_rest)), atoms["probe_rabi"]
    moved = {"rf_rabi": lo_rabi, **atoms}
    moved[cause] += step
    drive = _generators(moved.pop("rf_rabi"), moved)[0] - at_rest
    attenuation = _attenuation(atoms)
    slope = attenuation * np.exp(attenuation * mean_coherence(lo_rabi, atoms)) / step
    steady = at_rest.copy()
    source = _hold_trace(steady) * np.r_[zero[0], one[0]]

    def gain(frequency: float) -> complex:
        change = at_rest - 2j * np.pi * frequency * one
        _hold_trace(change)
        both = np.block([[change, drive], [zero, steady]])
        return slope * _average(both, np.kron(np.eye(2), per_speed), source)

    return gain


def small_signal_band(lo_rabi: float, atoms: Mapping[str, float]) -> tuple[float, float]:
    """The size of small_signal_gain() for slow signals, and where it first falls 3 dB, in Hz."""
    gain = small_signal_gain(lo_rabi, atoms)
    low = relaxation_rate(atoms) / 30
    passed = abs(gain(low))

    def excess(frequency: float) -> float:
        return abs(gain(frequency)) - passed / np.sqrt(2)

    if not passed > 0:
        raise ValueError("the cell does not respond to small signals at this LO: change the LO")
    while excess(1.1 * low) > 0:
        low *= 1.1
    return passed, scipy.optimize.brentq(excess, low, 1.1 * low, rtol=1e-6)


def relaxation_rate(atoms: Mapping[str, float]) -> float:
    """No disturbance dies away more slowly, in Hz."""
    slowest = min(atoms[name] for name in ("intermediate_decay", "rydberg_decay", "upper_decay"))
    return atoms["transit_rate"] + slowest / 2


def _attenuation(atoms: Mapping[str, float]) -> float:
    """ln(transmission) over Im rho_10."""
    return -atoms["optical_depth"] / mean_coherence(0, {**atoms, "coupling_rabi": 0.0})


def _generators(rf_rabi: float, atoms: Mapping[str, float]) -> tuple[Array, Array]:
    """The Liouvillian at rest, and what the most probable speed adds to it."""
    speed = np.sqrt(2 * constants.k * atoms["temperature"] / atoms["mass"])
    rates = without_motion(atoms)
    at_rest = _native.liouvillian(rf_rabi, **rates)
    rates["probe_detuning"] += speed / atoms["probe_wavelength"]
    rates["coupling_detuning"] -= speed / atoms["coupling_wavelength"]
    return at_rest, _native.liouvillian(rf_rabi, **rates) - at_rest


def without_motion(atoms: Mapping[str, float]) -> dict[str, float]:
    """The parameters that atoms at rest have too."""
    motion = ("temperature", "probe_wavelength", "coupling_wavelength", "mass")
    return {name: value for name, value in atoms.items() if name not in motion}


def _hold_trace(equations: NDArray[Any]) -> float:
    """The ground state's equation follows from the rest, so a multiple of the trace replaces it."""
    equations[0] = 0
    equations[0, _POPULATIONS] = scale = float(np.abs(equations).max())
    return scale


def _average(at_rest: NDArray[Any], per_speed: Array, source: Array) -> complex:
    """The probe's part of x, where (at_rest + v per_speed) x = source, over v ~ exp(-v^2).

    x is (1 + v M)^-1 times that at rest, with M = at_rest^-1 per_speed. Along an eigenvector of M
    that is 1/(1 + v m), whose mean is Faddeeva's function. So no grid of velocities can miss a
    narrow resonance.
    """
    inverse = np.linalg.inv(at_rest)
    state = inverse @ source
    if not per_speed.any():
        return complex(state[_PROBE_COHERENCE])
    values, vectors = np.linalg.eig(inverse @ per_speed)
    poles = 1 / np.where(np.abs(values) > 1e-9, values, 1e-9j)
    poles = np.where(poles.imag < 0, -poles, poles)
    means = -1j * np.sqrt(np.pi) * poles * scipy.special.wofz(poles)
    return complex(vectors[_PROBE_COHERENCE] @ (means * np.linalg.solve(vectors, state)))
