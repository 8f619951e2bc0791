# SPDX-License-Identifier: GPL-3.0-or-later
"""link_budget(), `loam budget`, and the link at a field in V/m."""

import json
import random

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.cli import parse

from support import ROOT, assert_one_line_error, loam_command

SAVED = ROOT / "tests/fixtures/cell_v1.json"
FAST = "cs-slow-doppler"


@pytest.fixture(scope="module")
def cell():
    return loam.load_cell(SAVED)


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(random.Random(0).randbytes(40_000))
    return tmp_path / "sent"


def command(capsys, *arguments):
    options = parse([*map(str, arguments)])
    options.run(options)
    return capsys.readouterr().out


def table(folder, unit, per_volt_per_metre):
    fields = np.linspace(0, 2, 101)
    rows = np.c_[fields * per_volt_per_metre, 1 - np.tanh(fields)]
    np.savetxt(folder / "table.csv", rows, delimiter=",", header=f"field ({unit}),out", comments="")
    return folder / "table.csv"


def test_the_default_is_the_shot_noise_that_loam_atoms_prints(cell):
    figures = loam.cell_performance(loam.AtomicCell.load(SAVED))
    budget = loam.link_budget(cell, 2e-3, 50e3, lo_field=figures.lo)
    assert budget.best_case
    assert budget.noise == {"shot": pytest.approx(figures.sensitivity, rel=0.01)}
    assert budget.snr_db == pytest.approx(22.8, abs=0.1)
    assert budget.goodput < budget.capacity
    assert budget.capacity == pytest.approx(25e3 * np.log2(1 + 2 * 10**2.28), rel=0.01)


def test_a_weak_signal_gets_the_most_sensitive_lo_and_a_strong_one_a_straighter(cell):
    weak, strong = (loam.link_budget(cell, field, 10e3) for field in (1e-4, 0.1))
    fields = np.geomspace(1e-3, 2, 150)
    curve = loam.steady_transmission(fields * cell.rabi_per_field, **cell.atoms)
    shot = np.sqrt(2 * 2.3306e-19 * curve / 20e-6)  # h nu is in joules
    assert weak.sensitivity == pytest.approx(min(shot / abs(np.gradient(curve, fields))), rel=0.02)
    assert weak.sensitivity < 6.45e-7 / 4
    assert weak.lo_field < 0.02 < 0.3 < strong.lo_field


@pytest.mark.parametrize(("corner", "waveform"), [(1e3, "loam"), (1e6, "heterodyne")])
def test_flicker_noise_changes_the_waveform(cell, corner, waveform):
    """As `./run bench link_cell` finds of the link itself."""
    assert loam.link_budget(cell, 1e-3, 1e5, rin=-140, rin_corner=corner).waveform == waveform


def test_the_waveform_that_can_start_is_recommended():
    """At 1 dB and a low rate, heterodyne's frames would hold more, but are not found."""
    found = [loam.link_budget(FAST, field, 2e3) for field in np.geomspace(5.8e-5, 9e-5, 4)]
    assert all(budget.goodput > 0 for budget in found)
    assert found[0].snr_db < 1 < 3 < found[-1].snr_db


def test_the_recommended_rate_rises_with_the_field():
    budgets = [loam.link_budget(FAST, field) for field in (1e-4, 1e-3, 1e-2)]
    assert all(budget.goodput > 0 for budget in budgets)
    assert budgets[0].symbol_rate < budgets[1].symbol_rate < budgets[2].symbol_rate


def test_a_signal_that_overfills_the_curve_is_noted():
    assert "distorts" in loam.link_budget(FAST, 0.2, 2e3).advice[0]
    assert not loam.link_budget(FAST, 0.02, 2e3).advice


def test_a_transmitter_gives_its_far_field():
    budget = loam.link_budget(FAST, tx_power=10, antenna_gain=6, distance=100, symbol_rate=1e5)
    assert budget.field == pytest.approx(np.sqrt(60 * 0.01 * 10**0.6) / 100, rel=1e-3)


@pytest.mark.parametrize(("unit", "scale"), [("V/m", 1), ("mV/cm", 10), ("V/m rms", 0.5**0.5)])
def test_a_measured_sensitivity_serves_a_table(tmp_path, unit, scale):
    budget = loam.link_budget(table(tmp_path, unit, scale), 1e-3, 1e4, sensitivity=1e-6)
    assert budget.snr_db == pytest.approx(20)
    assert not budget.best_case
    plain = loam.load_cell(table(tmp_path, "V/m", 1))
    assert budget.lo_field == pytest.approx(plain.b * plain.field_scale, rel=0.02)


def test_a_table_needs_a_sensitivity_and_a_unit(tmp_path):
    with pytest.raises(ValueError, match="give a measured `sensitivity`"):
        loam.link_budget(table(tmp_path, "V/m", 1), 1e-3)
    with pytest.raises(ValueError, match="not in V/m: head"):
        loam.link_budget(table(tmp_path, "a.u.", 1), 1e-3, sensitivity=1e-6)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"field": 50}, "saturates the cell.* lower `field` to"),
        ({"field": 1e-3, "lo_field": 50}, "saturates the cell.* lower `lo_field`"),
        ({"tx_power": -30, "distance": 0.05}, "near field.* move further away"),
        ({"tx_power": 0, "antenna_gain": 30, "distance": 5}, "near field"),
        ({"tx_power": 0}, "both `tx_power` and `distance`"),
        ({"field": 1e-3, "tx_power": 0, "distance": 5}, "either `field`"),
        ({"field": 0}, "`field` must be"),
        ({"field": float("nan")}, "`field` must be"),
        ({"efficiency": 80}, "`efficiency` must be .* to 1"),
        ({"rin_corner": 1e5}, "needs `rin`"),
        ({"sensitivity": 1e-6, "nep": 1e-12}, "holds all the noise"),
        ({"symbol_rate": 0}, "`symbol_rate` must be"),
        ({"waveform": "qam"}, "`waveform` must be"),
    ],
)
def test_a_setting_that_cannot_work_is_named_with_its_cure(keywords, words):
    with pytest.raises(ValueError, match=words):
        loam.link_budget(FAST, **keywords)


def test_the_command_prints_and_draws(capsys, tmp_path):
    given = ("budget", "--cell", FAST, "--field", 1e-3)
    printed = command(capsys, *given, "--plot", tmp_path / "budget.svg")
    assert all(words in printed for words in ("nV/cm/√Hz", "best case", "recommended", "shot"))
    assert "Distance (m)" in (tmp_path / "budget.svg").read_text()
    found = json.loads(command(capsys, *given, "--symbol-rate", 1e7, "--nep", 1e-11, "--json"))
    assert found["snr_db"] == pytest.approx(20 * np.log10(1e-3 / found["sensitivity"]) - 70)
    assert (found["field"], found["goodput"], found["dominant"]) == (1e-3, 0, "detector")
    assert "try --symbol-rate" in found["advice"][0]


@pytest.mark.parametrize(
    ("name", "field", "rate", "samples"),
    [(FAST, 2e-3, 5e4, 4), (FAST, 2e-3, 5e4, 20), (SAVED, 4e-4, 5e4, 4), (FAST, 2e-3, 2e3, 4)],
    ids=["fast", "oversampled", "warm", "short frames"],
)
def test_the_link_carries_what_the_budget_expects(capsys, sent, name, field, rate, samples):
    given = ("--cell", name, "--field", field, "--symbol-rate", rate, "--json")
    budget = json.loads(command(capsys, "budget", *given))
    files = ("--send", sent, "--output", sent.with_name("received"))
    link = json.loads(command(capsys, "link", *given, *files, "--sample-rate", samples * rate))
    assert link["goodput"] == pytest.approx(budget["goodput"], rel=0.15)
    assert link["snr_db"] == pytest.approx(budget["snr_db"], abs=1.5)
    assert "best case" in link["noise"]


def test_a_link_that_fails_names_its_physical_noise(sent, monkeypatch):
    monkeypatch.setattr("gnuradio.loam.emulation.file_run.PATIENCE", 20_000)
    air = loam.Air.through(loam.load_cell(FAST), field=1e-6, lo_field=0.3)
    with pytest.raises(RuntimeError, match=r"an SNR of -\d+\.\d dB. Ask loam budget"):
        loam.transfer_file(sent, sent.with_name("received"), air)


def test_noise_that_follows_the_signal_says_so(capsys, sent):
    sent.write_bytes(b"short")
    given = ("link", "--send", sent, "--output", sent.with_name("received"), "--cell", FAST)
    assert "follows the signal, however weak: give --field" in command(capsys, *given)
    assert_one_line_error(loam_command(*given, "--field", 1e-3, "--snr", 20), "--field", "--snr")


def test_a_recording_goes_through_the_cell_at_a_field(sent):
    sent.write_bytes(sent.read_bytes()[:2000])
    recording, output = sent.with_name("iq.sigmf-meta"), sent.with_name("received")
    loam.transmit(recording, sent, waveform="heterodyne", order=2)
    found = loam.receive(recording, output, field=1e-2, sensitivity=2e-6)
    assert found.complete
    assert "an SNR of 20.0 dB" in found.noise
    assert not loam.receive(recording, output, field=1e-4, sensitivity=2e-6).complete
