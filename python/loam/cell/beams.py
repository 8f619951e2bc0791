# SPDX-License-Identifier: GPL-3.0-or-later
"""From what is on the optical table to the rates of the master equation."""

import math
import warnings

from scipy import constants

from .. import _native
from .arc_atom import atom_of
from .lines import AtomicLine
from .noise import NOISE
from .saved import AtomicCell
from .states import parse_state
from .steady import mean_coherence

THICK = 5  # an optical depth at which most of the cell sees a far weaker probe than its entrance
COLDEST = 200.0  # K; below it there is no vapour to speak of


def atomic_cell(
    line: AtomicLine,
    *,
    probe_waist: float,
    coupling_waist: float,
    length: float,
    probe_power: float | None = None,
    coupling_power: float | None = None,
    probe_rabi: float | None = None,
    coupling_rabi: float | None = None,
    **others: float,
) -> AtomicCell:
    """A vapour cell on a line from atomic_line(), at that line's temperature. It needs ARC.

    Powers are in watts and lengths in metres. A waist is the radius at 1/e^2 of the intensity.
    Give each laser's power, or else its Rabi frequency in Hz on the beam's axis.
    `others` are keywords of vapor_cell_cf, such as dephasing_rate, and replace what is computed.
    rf_detuning is the LO's frequency less the line's, whichever state lies higher. The cell also
    keeps any settings of the noise that link_budget() takes, such as nep.
    """
    noise = {name: others.pop(name) for name in NOISE if name in others}
    if others.get("rf_detuning"):
        # In the master equation level 3 lies above level 2. One below moves the other way.
        others["rf_detuning"] *= line.direction
    _check_range("probe_waist", probe_waist, 1e-6, 0.05, "m")
    _check_range("coupling_waist", coupling_waist, 1e-6, 0.05, "m")
    _check_range("length", length, 1e-6, 2, "m")
    _check_range("the cell's temperature", line.temperature, COLDEST, math.inf, "K")
    if line.coupling_wavelength is None:
        raise ValueError(
            f"two lasers reach neither {line.states[0]} nor {line.states[1]}: "
            "choose a line with an S or a D state"
        )
    atom = atom_of(line.element)
    probe_dipole = atom.dipole_moment(atom.ground, atom.intermediate)
    coupling_dipole = atom.dipole_moment(atom.intermediate, parse_state(line.states[0]))
    probe_power, probe_rabi = _laser("probe", probe_power, probe_rabi, probe_waist, probe_dipole)
    coupling_power, coupling_rabi = _laser(
        "coupling", coupling_power, coupling_rabi, coupling_waist, coupling_dipole
    )
    # An atom of the mean speed crosses the narrower beam's width at half of its intensity.
    mean_speed = math.sqrt(8 * constants.k * line.temperature / (math.pi * atom.mass))
    width = min(probe_waist, coupling_waist) * math.sqrt(2 * math.log(2))
    computed = {
        "probe_rabi": probe_rabi,
        "coupling_rabi": coupling_rabi,
        "transit_rate": mean_speed / width / math.tau,
        "intermediate_decay": 1 / atom.intermediate_lifetime() / math.tau,
        "rydberg_decay": 1 / line.lifetimes[0] / math.tau,
        "upper_decay": 1 / line.lifetimes[1] / math.tau,
        "temperature": line.temperature,
        "probe_wavelength": line.probe_wavelength,
        "coupling_wavelength": line.coupling_wavelength,
        "mass": atom.mass,
    }
    atoms = _native.atoms(**computed | others)
    if "optical_depth" not in others:
        column = atom.absorbing_density(line.temperature) * length
        atoms["optical_depth"] = _optical_depth(atoms, probe_dipole, column)
    return AtomicCell(
        line.element,
        line.states,
        line.frequency,
        line.rabi_per_field,
        probe_power,
        coupling_power,
        probe_waist,
        coupling_waist,
        length,
        atoms,
        line.direction,
        noise,
    )


def _check_range(name: str, value: float, lowest: float, highest: float, unit: str) -> None:
    if not lowest <= value <= highest:
        limits = f"from {lowest:g} to {highest:g}" if highest < math.inf else f"at least {lowest:g}"
        raise ValueError(f"{name} must be {limits} {unit}; got {value:g} (is it in {unit}?)")


def _laser(
    name: str, power: float | None, rabi: float | None, waist: float, dipole_moment: float
) -> tuple[float, float]:
    """The power and the Rabi frequency, from either."""
    field_at_one_watt = math.sqrt(4 / (math.pi * waist**2 * constants.c * constants.epsilon_0))
    at_one_watt = dipole_moment * field_at_one_watt / constants.h
    if power is not None and rabi is None:
        _check_range(f"{name}_power", power, 1e-12, 10, "W")
        return power, at_one_watt * math.sqrt(power)
    if rabi is not None and power is None:
        _check_range(f"{name}_rabi", rabi, 1e3, 1e10, "Hz")
        return (rabi / at_one_watt) ** 2, rabi
    raise ValueError(f"give either the {name} laser's power or its Rabi frequency")


def _optical_depth(atoms: dict[str, float], dipole_moment: float, column: float) -> float:
    """k L Im chi with the coupling laser off, for `column` atoms in 1 m^2 of the beam."""
    coherence = abs(mean_coherence(0, atoms | {"coupling_rabi": 0.0}))
    per_atom = 2 * dipole_moment**2 / (constants.epsilon_0 * constants.h * atoms["probe_rabi"])
    depth = math.tau / atoms["probe_wavelength"] * column * per_atom * coherence
    cure = "shorten or cool the cell"
    if depth > 50:
        raise ValueError(f"the cell is opaque, with an optical depth of {depth:.3g}: {cure}")
    if depth > THICK:
        warnings.warn(
            f"the optical depth is {depth:.3g}, and the model leaves out that the probe weakens "
            f"along the cell: {cure} for figures that you can trust",
            stacklevel=3,
        )
    return depth
