# SPDX-License-Identifier: GPL-3.0-or-later
"""Real atoms: states, lines, cells from lasers, and the saved cell. Few of these tests load ARC."""

import copy
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.cell.arc_atom import atom_of
from gnuradio.loam.cell.states import parse_element, parse_state
from gnuradio.loam.cli import parse
from scipy import constants

from support import ROOT

VERSION_1 = ROOT / "tests/fixtures/cell_v1.json"
LINE = "--element Cs --states 50D5/2 51P3/2"
BEAMS = {"probe_waist": 0.3e-3, "coupling_waist": 0.4e-3, "length": 0.02}


def atoms_command(capsys, arguments):
    """In this process, because ARC takes seconds to load."""
    options = parse(["atoms", *arguments.split()])
    options.run(options)
    return capsys.readouterr().out


@pytest.fixture(scope="module")
def line():
    return loam.atomic_line("Cs", "50D5/2", "51P3/2")


def test_usual_spellings_are_read():
    assert {parse_state(text) for text in ("50D5/2", "50d_{5/2}", " 50 D5/2")} == {(50, 2, 2.5)}
    assert str(parse_state("66s")) == "66S1/2"
    assert [*map(parse_element, ("cesium", "Rb85", "87Rb"))] == ["Cs", "Rb", "Rb87"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--element K --states 50D5/2 51P3/2", "unknown element 'K': give Cs"),
        ("--element Cs --states 5OD5/2 51P3/2", "cannot read the state '5OD5/2'.* 50D5/2"),
        ("--element Cs --states 50D5/2 51P1.5", "cannot read .* as in 51P3/2"),
        ("--element Cs --states 50D5/2 51P32", "cannot read .* as in 51P3/2"),
        ("--element Cs --states 50D 51P3/2", "needs its j: give 50D3/2 or 50D5/2"),
        ("--element Cs --states 50D7/2 51P3/2", "unknown state 50D7/2.* 50D3/2 or 50D5/2"),
        ("--element Cs --states 50X1/2 51P3/2", "unknown state 50X1/2.* S, P, D"),
        ("--element Cs --states 3D5/2 51P3/2", "unknown state 3D5/2.* from 10 to 200"),
        ("--element Cs --states 50D5/2 51S1/2", r"forbidden.* l must change.* \(5.709 GHz\)"),
        ("--element Cs --states 50D5/2 51P1/2", "forbidden.* j changes by 2.* 51P3/2"),
        ("--element Cs --near 5.7", "no strong line.* The nearest is"),
        ("--element Cs --near 5.7e9 -o cell.json", "--near only lists"),
        (f"{LINE} -o cell.json --probe-rabi 1e6", "needs --coupling-power, --probe-waist"),
    ],
)
def test_a_mistake_is_named_with_its_cure(capsys, arguments, words):
    with pytest.raises(ValueError, match=words):
        atoms_command(capsys, arguments)


def test_the_line_has_arcs_figures(capsys, line):
    found = json.loads(atoms_command(capsys, f"{LINE} --json"))
    assert found["frequency"] == pytest.approx(5.70891e9, rel=1e-6)
    assert found["rabi_per_field"] == pytest.approx(21.04e6, rel=2e-4)
    assert found["coupling_wavelength"] == pytest.approx(509.54e-9, rel=1e-5)
    # ARC's getStateLifetime(50, 2, 2.5, 300, 75), which sums every term.
    assert found["lifetimes"][0] == pytest.approx(47.0e-6, rel=0.01)
    assert loam.atomic_line("Cs", "51P3/2", "50D5/2") == line


def test_lines_near_a_frequency_come_strongest_first(capsys):
    found = json.loads(atoms_command(capsys, "--element Cs --near 5.7e9 --span 5e7 --json"))[
        "lines"
    ]
    assert ["50D5/2", "51P3/2"] in [line["states"] for line in found]
    assert all(abs(line["frequency"] - 5.7e9) <= 5e7 for line in found)
    assert len(found) > 1
    assert np.all(np.diff([line["dipole_moment"] for line in found]) <= 0)


def test_the_command_saves_and_draws_a_cell(capsys, tmp_path):
    lasers = "--probe-power 20e-6 --coupling-power 0.1 --probe-waist 3e-4 --coupling-waist 4e-4"
    files = f"-o {tmp_path}/cell.json --plot {tmp_path}/eit.svg"
    printed = atoms_command(capsys, f"{LINE} {lasers} --length 0.02 {files}")
    assert all(words in printed for words in ("best LO", "bandwidth", "V/m/\N{SQUARE ROOT}Hz"))
    assert "split by" in (tmp_path / "eit.svg").read_text()
    saved = loam.AtomicCell.load(tmp_path / "cell.json")
    assert saved.atoms == pytest.approx(dict(loam.AtomicCell.load(VERSION_1).atoms), rel=0.01)
    arc = atom_of("Cs")._arc
    from_arc = arc.getRabiFrequency(6, 1, 1.5, 0.5, 50, 2, 2.5, 0, 0.1, 4e-4) / (2 * np.pi)
    assert saved.atoms["coupling_rabi"] == pytest.approx(from_arc)


def test_a_weak_probe_has_the_optical_depth_of_a_doppler_line(line):
    """sigma = (g2/g1) lambda^2 Gamma/4 times the normalised line, for 9/16 of the atoms."""
    atoms = loam.atomic_cell(line, probe_rabi=1e4, coupling_power=0.1, **BEAMS).atoms
    wavelength, speed = 852.35e-9, np.sqrt(2 * constants.k * 300 / 2.2069e-25)
    cross_section = 2 * wavelength**3 / 30.47e-9 / (8 * np.pi**1.5 * speed)
    expected = 9 / 16 * 5.884e16 * cross_section * BEAMS["length"]
    assert atoms["optical_depth"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"probe_waist": 0.3}, "probe_waist must be .* m"),
        ({"probe_power": 20}, "probe_power must be .* W"),
        ({"probe_rabi": 1e6}, "either the probe laser's power or"),
        ({"length": 2}, "opaque"),
    ],
)
def test_an_unlikely_table_is_refused(line, changes, words):
    with pytest.raises(ValueError, match=words):
        loam.atomic_cell(line, **BEAMS | {"probe_power": 2e-5, "coupling_power": 0.1} | changes)


def test_a_saved_cell_works_in_volts_per_metre_without_arc():
    program = f"""
import sys
sys.modules["arc"] = None
from gnuradio import loam
cell = loam.load_cell({str(VERSION_1)!r})
print(cell.field_unit, loam.run_bench([0.7 / cell.field_scale], 1e6, cell, b=0)[0])
loam.atomic_line("Cs", "50D5/2", "51P3/2")"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    unit, output = result.stdout.split()
    atoms = loam.AtomicCell.load(VERSION_1).atoms
    assert unit == "V/m"
    assert float(output) == pytest.approx(loam.steady_transmission(0.7 * 21.0427e6, **atoms), 1e-4)
    assert f"pip install ARC-Alkali-Rydberg-Calculator numpy=={np.__version__}" in result.stderr


def test_a_version_1_cell_keeps_its_meaning_and_version_2_keeps_the_noise(tmp_path):
    old = loam.AtomicCell.load(VERSION_1)
    assert (old.direction, old.noise) == (1, {})
    replace(old, direction=-1, noise={"nep": 1e-11}).save(tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 2
    new = loam.load_cell(tmp_path / "new.json")
    assert (new.direction, new.noise, new.atoms) == (-1, {"nep": 1e-11}, old.atoms)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_cells_pickle_and_copy(duplicate):
    saved = loam.AtomicCell.load(VERSION_1)
    assert duplicate(saved).entries() == saved.entries()
    cell = duplicate(original := loam.load_cell("cs-slow"))
    assert np.array_equal(*(loam.run_bench([0, 1, 1j], 1e6, one) for one in (cell, original)))
    with pytest.raises(TypeError, match="cannot be changed"):
        cell.atoms["probe_rabi"] = 1


@pytest.mark.parametrize(("second", "direction"), [("51P3/2", -1), ("52P3/2", 1)])
def test_an_lo_above_the_line_pushes_the_two_states_together(second, direction):
    """So the light shift lifts the first state if that is the lower, as in any two-level atom."""
    line = loam.atomic_line("Cs", "50D5/2", second)
    assert line.direction == direction
    cell = loam.atomic_cell(line, probe_rabi=1e6, coupling_rabi=1e6, rf_detuning=5e7, **BEAMS)
    shift = (np.hypot(5e7, 4e7) - 5e7) / 2
    below, above = loam.eit_spectrum(cell, [-shift, shift], 4e7 / line.rabi_per_field)
    assert np.sign(above - below) == direction


@pytest.mark.parametrize("direction", [1, -1])
def test_a_signal_above_the_lo_is_a_detuning_upwards(direction):
    saved = loam.AtomicCell.load(VERSION_1)
    atoms = saved.atoms | {"temperature": 0, "coupling_detuning": 3e6}
    cell = replace(loam.load_cell("cs-slow"), atoms=atoms, direction=direction)
    tone = 5 * np.exp(2j * np.pi * 0.004 * np.arange(20_000))
    steady = loam.steady_transmission(
        5 * cell.field_scale, **atoms | {"rf_detuning": direction * 4e6}
    )
    assert loam.run_bench(tone, 1e9, cell, b=0)[-1] == pytest.approx(steady, abs=1e-3)


def test_the_figures_of_a_cell():
    cell, lo = loam.AtomicCell.load(VERSION_1), 3.0
    figures = loam.cell_performance(cell, lo)
    assert figures.splitting == pytest.approx(lo * cell.rabi_per_field, rel=0.002)
    # The photocurrent's shot noise is 2 e I in each hertz.
    ends = loam.steady_transmission(cell.rabi_per_field * np.array([2.99, 3.01]), **cell.atoms)
    full_current = constants.e * 20e-6 / (constants.h * constants.c / 852.35e-9)
    noise = np.sqrt(2 * constants.e * full_current * ends.mean())
    assert figures.sensitivity == pytest.approx(noise / (full_current * np.ptp(ends) / 0.02), 0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 3', "version 3.* update gr-loam"),
        ('"version": 1', '"version": 2', "has no 'direction'"),
        ('"version": 1', '"version": 1, "direction": 0', "damaged .*direction"),
        ('"version": 1', '"version": 1, "noise": {"hum": 1}', "damaged .*noise must hold"),
        ('"version": 1', '"version": 1, "noise": {"nep": -1}', "damaged .*nep"),
        ('"rabi_per_field"', '"rabi"', "has no 'rabi_per_field'"),
        ('"temperature": 300.0,', "", "has no 'temperature'"),
        ('"temperature": 300.0', '"temperature": "hot"', "damaged .*keywords of vapor_cell_cf"),
        ('"temperature": 300.0', '"temperature": -1', "damaged .*temperature must be"),
        ('"probe_power": 2e-05', '"probe_power": NaN', "damaged .*probe_power"),
        ("}\n}", "", "damaged"),
    ],
)
def test_a_damaged_cell_is_refused(tmp_path, old, new, words):
    (tmp_path / "cell.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(ValueError, match=words):
        loam.load_cell(tmp_path / "cell.json")
