# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.analysis.recording_plot import band_edge, extremes, power_density

from recordings.writers import RATE, VOLTS, keysight
from support import ROOT, assert_one_line_error, loam_command


def test_the_command_describes_and_draws(tmp_path):
    (tmp_path / "a.bin").write_bytes(keysight([("2", 0, {1: VOLTS[0]}), ("4", 0, {1: VOLTS[1]})]))
    lines = loam_command("info", "a.bin", cwd=tmp_path).stdout.splitlines()
    assert "Keysight" in lines[0]
    assert lines[-1].split() == ["4", "CH4", "V", "real", "2,500,000", "S/s", "300", "0.00012", "s"]
    result = json.loads(loam_command("info", "a.bin", "--json", "--plot", cwd=tmp_path).stdout)
    assert [(c["name"], c["length"], c["sample_rate"]) for c in result["channels"]] == [
        ("CH2", 300, RATE),
        ("CH4", 300, RATE),
    ]
    assert (tmp_path / result["plot"]).read_bytes().startswith(b"\x89PNG")


def test_the_command_can_be_told_the_format(tmp_path):
    (path := tmp_path / "a.dat").write_bytes(bytes(range(256)))
    assert_one_line_error(loam_command("info", path), "--format", "cu8")
    assert "128" in loam_command("info", path, "--format", "cu8").stdout


def test_a_fault_in_one_channel_or_the_rate_is_described(tmp_path):
    (path := tmp_path / "a.csv").write_text("Time (ticks),a,b\n0,1,2\n5,OVLD,3\n10,1,4\n")
    first, second = loam.describe_recording(path).channels
    assert (first.length, second.length, second.sample_rate) == (None, 3, None)
    assert "over-range" in first.problem
    assert "ticks" in second.problem
    with pytest.raises(ValueError, match="over-range"):
        loam.describe_recording(path, "a")


def test_the_picture_loses_no_spike(tmp_path):
    samples = np.random.default_rng(0).normal(size=(200_000, 2))
    samples.tofile(tmp_path / "a.cf64")
    least, most = extremes(loam.open_capture(tmp_path / "a.cf64"), 1000)
    assert np.array_equal(least, samples.reshape(200, 1000, 2).min(axis=1))
    assert np.array_equal(most, samples.reshape(200, 1000, 2).max(axis=1))


@pytest.mark.parametrize("kind", ["f64", "cf64"])
def test_the_spectrum_holds_the_power_and_finds_the_band(kind, tmp_path):
    phase = 2 * np.pi * 0.003 * np.arange(300_000)
    tone = np.cos(phase) if kind == "f64" else np.exp(-1j * phase)
    samples = 5 + tone + np.random.default_rng(0).normal(0, 0.3, len(tone))
    samples.tofile(path := tmp_path / f"a.{kind}")
    frequencies, density = power_density(loam.open_capture(path))
    assert density.sum() * np.diff(frequencies)[0] == pytest.approx(samples.var(), rel=0.01)
    peak = frequencies[density.argmax()]
    assert peak == pytest.approx(0.003 if kind == "f64" else -0.003, rel=0.01)
    assert band_edge(frequencies, density) == pytest.approx(0.003, rel=0.02)


@pytest.mark.parametrize("samples", [[1], [2] * 99, [np.nan] * 9, [0, np.inf, 1j, 2] * 600])
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_any_recording_can_be_drawn(samples, tmp_path):
    np.array(samples, complex).tofile(tmp_path / "a.cf64")
    loam.plot_recording(tmp_path / "a.cf64", tmp_path / "a.svg")
    assert all(title in (tmp_path / "a.svg").read_text() for title in ("Close-up", "Spectrum"))


def test_the_receiver_can_be_told_the_format(tmp_path):
    released = ROOT / "tests/release/7238d52"
    meta = json.loads((released / "order4.sigmf-meta").read_text())["global"]
    sent = loam.read_capture(released / "order4.sigmf-meta")
    sent.samples.tofile(tmp_path / "a.dat")
    kind = "cf32" if np.iscomplexobj(sent.samples) else "f32"
    rates = "--sample-rate", sent.sample_rate, "--symbol-rate", meta["loam:symbol_rate"]
    done = loam_command(
        "rx", "--source", "a.dat", "--format", kind, *rates, "-o", "b", cwd=tmp_path
    )
    assert (done.returncode, "taken as" in done.stderr) == (0, False), done.stderr
    assert (tmp_path / "b").read_bytes() == (released / "file.txt").read_bytes()
