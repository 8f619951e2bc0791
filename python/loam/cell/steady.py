# SPDX-License-Identifier: GPL-3.0-or-later
"""The steady state of the four-level ladder, for atoms at rest or in a warm vapour."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants
from scipy.special import wofz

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
    atoms = _native.atoms(probe_rabi, coupling_rabi, transit_rate, dephasing_rate, **others)
    fields = np.abs(np.asarray(rf_rabi)).astype(float)
    if not np.all(fields <= 1e10):
        raise ValueError("rf_rabi must be finite and at most 1e10 Hz")
    if not 0 <= temperature <= 1e4:
        raise ValueError(f"temperature must be from 0 to 10000 K; got {temperature}")
    if not all(0 < value < np.inf for value in (probe_wavelength, coupling_wavelength, mass)):
        raise ValueError("the wavelengths (in metres) and the mass (in kilograms) must be above 0")

    # The equation is linear in the velocity, here in units of the most probable speed.
    speed = np.sqrt(2 * constants.k * temperature / mass)
    on_resonance = atoms | {"probe_detuning": 0.0, "coupling_detuning": 0.0}
    moving = atoms | {
        "probe_detuning": speed / probe_wavelength,
        "coupling_detuning": -speed / coupling_wavelength,
    }
    per_speed = _native.liouvillian(0, **moving) - _native.liouvillian(0, **on_resonance)

    def absorption(field: float, parameters: dict[str, float]) -> float:
        return _mean_coherence(_native.liouvillian(field, **parameters), per_speed)

    uncoupled = absorption(0, atoms | {"coupling_rabi": 0.0})
    absorbed = np.reshape([absorption(field, atoms) for field in fields.flat], fields.shape)
    return np.exp(-atoms["optical_depth"] * absorbed / uncoupled)


def _mean_coherence(at_rest: Array, per_speed: Array) -> float:
    """Im rho_10 where (at_rest + v per_speed) state = 0, averaged over v ~ exp(-v^2).

    The state is (1 + v M)^-1 times that at rest, with M = at_rest^-1 per_speed. Along an
    eigenvector of M that is 1/(1 + v m), whose mean is Faddeeva's function. So no grid of
    velocities can miss a narrow resonance.
    """
    at_rest[0] = (
        0  # The ground state's equation follows from the rest, and makes way for the trace.
    )
    at_rest[0, _POPULATIONS] = scale = np.abs(at_rest).max()
    inverse = np.linalg.inv(at_rest)
    state = inverse[:, 0] * scale
    if not per_speed.any():
        return float(state[_PROBE_COHERENCE])
    values, vectors = np.linalg.eig(inverse @ per_speed)
    poles = 1 / np.where(np.abs(values) > 1e-9, values, 1e-9j)
    poles = np.where(poles.imag < 0, -poles, poles)
    means = -1j * np.sqrt(np.pi) * poles * wofz(poles)
    return float((vectors[_PROBE_COHERENCE] @ (means * np.linalg.solve(vectors, state))).real)
