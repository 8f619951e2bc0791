# SPDX-License-Identifier: GPL-3.0-or-later
"""Physical noise: beside Rydiqule's and published sensitivities, and its speed."""

import json
import math
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from gnuradio import loam
from gnuradio.loam.budget.physics import Physics
from gnuradio.loam.cell.arc_atom import atom_of

from cell import ENVIRONMENT, rydiqule_python, stream
from measure import mega, print_header, print_row, speeds

EVERY_TERM = {"efficiency": 0.8, "nep": 5e-12, "rin": -140, "rin_corner": 1e6}
EVERY_TERM |= {"probe_linewidth": 1e4, "coupling_linewidth": 1e4, "noise_temperature": 300}
BEAMS = ("length", "probe_waist", "coupling_waist")
# The line, the BEAMS, the lasers, the LO's Rabi frequency, the beat, and nV/cm/sqrt(Hz) measured.
PUBLISHED = {
    "Jing": (
        ("Cs", "47D5/2", "48P3/2", 298),
        (0.05, 0.85e-3, 1e-3),
        {"probe_power": 120e-6, "coupling_power": 34e-3},
        (7.84e6, 150e3, 55),
    ),
    "Ju": (
        ("Rb", "40D5/2", "39F7/2", 293),
        (0.05, 75e-6, 75e-6),
        {"probe_power": 6e-6, "coupling_power": 30e-3},
        (3.7e6, 40e3, 12.5),
    ),
    "Ju, with ten times the beams' width": (
        ("Rb", "40D5/2", "39F7/2", 293),
        (0.05, 750e-6, 750e-6),
        {"probe_power": 6e-6, "coupling_power": 30e-3},
        (3.7e6, 40e3, 12.5),
    ),
    "Yan": (
        ("Rb87", "51D5/2", "52P3/2", 294),
        (0.05, 52.5e-6, 29e-6),
        {"probe_rabi": 17.16e6, "coupling_rabi": 83.32e6, "coupling_detuning": -16e6},
        (16.66e6, 100e3, 140),
    ),
}


def against_rydiqule():
    """Thin warm cells. Rydiqule is given the rates, the density and the beam's area."""
    print_header("Probe, W", "LO, V/m", "Optical depth", "Ours", "1/get_snr", "Ratio over sqrt(2)")
    line, atom = loam.atomic_line("Cs", "50D5/2", "51P3/2"), atom_of("Cs")
    dipole = atom.dipole_moment(atom.ground, atom.intermediate)
    for power, lo in ((2e-6, 0.1), (20e-6, 0.008), (20e-6, 0.7), (100e-6, 1)):
        beams = {"probe_power": power, "coupling_power": 0.1, "length": 1e-4}
        cell = loam.atomic_cell(line, probe_waist=3e-4, coupling_waist=4e-4, **beams)
        case = cell.entries() | {"lo": lo, "dipole": dipole, "density": atom.absorbing_density(300)}
        peer = [rydiqule_python(), Path(__file__).with_name("rydiqule_snr.py"), json.dumps(case)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "HOME": str(ENVIRONMENT)}
        theirs = 1 / float(subprocess.check_output(peer, env=environment))
        ours = loam.link_budget(cell, 1e-6, 1e3, lo_field=lo).sensitivity
        row = (cell.atoms["optical_depth"], ours, theirs, theirs / ours / math.sqrt(2))
        print_row(power, lo, *(f"{value:.4g}" for value in row))


def against_papers():
    print_header("nV/cm/sqrt(Hz)", "Measured", "Shot noise, slow", "At the beat", "Thermal field")
    for name, (line, beams, lasers, (lo_rabi, beat, measured)) in PUBLISHED.items():
        sizes = dict(zip(BEAMS, beams, strict=True))
        cell = loam.atomic_cell(loam.atomic_line(*line), **sizes, **lasers)
        physics = Physics.of(loam.load_cell(cell), {"noise_temperature": 300})
        response, lo = physics.response(beat), lo_rabi / cell.rabi_per_field
        terms, gain = response.densities(lo, beat), abs(response.gain(lo, beat))
        shot, thermal = (1e7 * math.sqrt(terms[term]) for term in ("shot", "thermal"))
        row = (shot / response.slope(lo), shot / gain, thermal / gain)
        print_row(name, measured, *(f"{value:.3g}" for value in row))


def speed():
    print_header("receiver_bench, MS/s", "No noise", "Shot noise", "Every term", "Its share")
    for name, samples in (("cs-slow-doppler", 3e7), ("cs-slow", 6e6), ("cs-slow-warm", 1e6)):
        cell = loam.load_cell(name)
        fields = {"field": 0.05, "lo_field": 0.25}
        jobs = (
            partial(stream, cell, int(samples), **on) for on in ({}, fields, fields | EVERY_TERM)
        )
        found = speeds(*jobs, rounds=3)
        print_row(name, *map(mega, found), f"{found[2] / found[0]:.2f}")
    alone = speeds(partial(stream, "ideal", 30_000_000, noise_power=0.01), rounds=3)
    print_row("rydberg_emulator_cf, with its noise", *map(mega, alone))


def main():
    for part in (against_rydiqule, against_papers, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
