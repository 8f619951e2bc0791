# SPDX-License-Identifier: GPL-3.0-or-later
"""What a cell of real atoms can do: its best LO, bandwidth, sensitivity and spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from .curve import Array
from .models import load_cell
from .response import shot_density
from .saved import AtomicCell
from .steady import small_signal_band, steady_transmission


@dataclass(frozen=True)
class CellPerformance:
    """What cell_performance() returns. Fields are amplitudes in V/m, and frequencies in Hz.

    best_lo       for four points, whose field is signal_field RMS over the symbols
    lo            the LO at which the remaining figures hold
    transmission  of the probe
    bandwidth     where the response to a small signal first falls 3 dB
    sensitivity   the RMS field whose beat with the LO equals the probe's shot noise in 1 Hz
    splitting     between the Autler-Townes peaks; None if the spectrum has a single peak
    """

    best_lo: float
    signal_field: float
    lo: float
    transmission: float
    bandwidth: float
    sensitivity: float
    splitting: float | None


def cell_performance(cell: AtomicCell, lo: float | None = None) -> CellPerformance:
    """The cell's figures at an LO in V/m, by default its best. It needs no ARC."""
    model = load_cell(cell)
    best_lo = model.b * model.field_scale
    lo = best_lo if lo is None else lo
    if not 0 < lo * cell.rabi_per_field <= 1e9:
        raise ValueError(
            f"the LO must be above 0 and at most {1e9 / cell.rabi_per_field:.3g} V/m; got {lo:g}"
        )
    transmission = float(steady_transmission(lo * cell.rabi_per_field, **cell.atoms))
    slope, bandwidth = small_signal_band(lo * cell.rabi_per_field, cell.atoms)
    shot_noise = math.sqrt(
        transmission * shot_density(cell.probe_power, cell.atoms["probe_wavelength"])
    )
    peaks = autler_townes_peaks(cell, lo)
    return CellPerformance(
        best_lo,
        model.field_scale,
        lo,
        transmission,
        bandwidth,
        shot_noise / (slope * cell.rabi_per_field),
        peaks[1] - peaks[0] if peaks else None,
    )


def eit_spectrum(cell: AtomicCell, coupling_detunings: ArrayLike, field: float = 0.0) -> Array:
    """The probe's transmission at each detuning of the coupling laser in Hz, in a field in V/m."""
    detunings = np.asarray(coupling_detunings, dtype=float)
    transmissions = [
        steady_transmission(
            field * cell.rabi_per_field, **{**cell.atoms, "coupling_detuning": shift}
        )
        for shift in detunings.flat
    ]
    return np.reshape(transmissions, detunings.shape)


def scan_around_line(cell: AtomicCell, field: float, count: int) -> Array:
    """Coupling detunings that cover the EIT line and its splitting in that field."""
    atoms = cell.atoms
    width = math.hypot(atoms["probe_rabi"], atoms["coupling_rabi"], atoms["intermediate_decay"])
    reach = 0.6 * field * cell.rabi_per_field + abs(atoms["rf_detuning"]) + 1.5 * width
    # The probe picks out one velocity, and the coupling laser sees that one's Doppler shift.
    centre = -atoms["probe_detuning"] * atoms["probe_wavelength"] / atoms["coupling_wavelength"]
    return centre + np.linspace(-reach, reach, count)


def autler_townes_peaks(cell: AtomicCell, field: float) -> tuple[float, float] | None:
    """The coupling detunings of the two most prominent peaks, if there are two."""
    detunings = scan_around_line(cell, field, 121)
    spectrum = eit_spectrum(cell, detunings, field)
    places, found = find_peaks(spectrum, prominence=1e-3 * np.ptp(spectrum))
    if len(places) < 2:
        return None
    low, high = (
        minimize_scalar(
            lambda detuning: -eit_spectrum(cell, detuning, field),
            bounds=detunings[[place - 1, place + 1]],
            method="bounded",
            options={"xatol": 100},
        ).x
        for place in sorted(places[np.argsort(found["prominences"])[-2:]])
    )
    return float(low), float(high)
