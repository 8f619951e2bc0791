# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import loam
from scipy.io import wavfile

from support import ROOT, assert_one_line_error, loam_command

VERSION_1 = ROOT / "tests/fixtures/calibration_v1.json"


def true_curve(amplitudes):
    """Falling, after a rise near zero field."""
    return (1 + 2 * amplitudes) / (1 + (amplitudes / 0.35) ** 3)


def record(rate=1e6, step=1e-3, bandwidth=2e4, clock=1.0, lead=0.0123, noise=0.005, copies=1):
    """What a scope with its own clock sees of a one-pole cell, in closed form."""
    amplitudes = np.tile(loam.staircase(1 / step, step).real, copies)
    levels = true_curve(np.r_[0, amplitudes, 0])
    times = np.arange(int((lead + (len(amplitudes) + 3) * step) * rate)) / rate * clock - lead
    whole_steps, elapsed = np.divmod(times, step)
    number = np.clip(whole_steps.astype(int) + 1, 0, len(levels) - 1)
    left = np.exp(-2 * np.pi * bandwidth * elapsed)
    output = levels[number] + (levels[np.maximum(number - 1, 0)] - levels[number]) * left
    return output + np.random.default_rng(0).normal(0, noise, len(times))


def curve_error(curve, gain=1, offset=0):
    return np.abs((curve.outputs - offset) / gain - true_curve(curve.fields)).max()


def test_the_staircase_is_safe_to_send():
    samples = loam.staircase(48e3)
    assert samples.dtype == np.complex64
    assert 0.8 < np.abs(samples).max() < 1
    with pytest.raises(ValueError, match="a step must last"):
        loam.staircase(1e12)


@pytest.mark.parametrize(
    ("gain", "offset", "options"),
    [
        (1, 0, {"lead": 0}),
        (-0.002, 5, {"lead": 0.31}),
        (3e4, -1e4, {"clock": 1.001}),
        (1, 0, {"rate": 777_777, "clock": 0.9999}),
        (1, 0, {"copies": 2, "lead": -0.02}),
    ],
)
def test_fits_any_start_gain_offset_polarity_and_clock(gain, offset, options):
    fit = loam.fit_staircase(offset + gain * record(**options), options.get("rate", 1e6))
    assert curve_error(fit.calibration.curve, gain, offset) < 0.003
    assert fit.calibration.bandwidth == pytest.approx(2e4, rel=0.04)
    assert fit.noise == pytest.approx(0.005 * abs(gain), rel=0.02)


def test_a_drifting_baseline_is_taken_out():
    samples = record()
    curve = loam.fit_staircase(
        samples + np.linspace(-0.2, 0.2, len(samples)), 1e6
    ).calibration.curve
    assert np.ptp(curve.outputs - true_curve(curve.fields)) < 0.004


def test_a_bandwidth_past_the_sample_rate_is_not_invented():
    assert loam.fit_staircase(record(48e3, bandwidth=1e6), 48e3).calibration.bandwidth is None


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (lambda: record(1e5)[:15_000], "record for longer"),
        (lambda: record(1e5, lead=0.2)[:35_000], "no whole staircase"),
        (lambda: record(1e5, step=1.1e-3), "no whole staircase"),
        (lambda: np.ones(50_000), "no whole staircase"),
        (lambda: np.random.default_rng(0).normal(size=50_000), "no whole staircase"),
        (lambda: record(1e5, bandwidth=800), "does not settle"),
        (lambda: np.r_[record(1e5), np.nan], "not finite"),
        (lambda: record(1e5) + 0j, "real samples"),
        (lambda: loam.run_bench(loam.staircase(1e5), 1e5, b=0, ac_coupling=10), "for DC"),
        (lambda: true_curve(100 * loam.staircase(1e5).real), "lower the transmitter's gain"),
    ],
)
def test_a_bad_recording_is_explained(samples, words):
    with pytest.raises(ValueError, match=words):
        loam.fit_staircase(samples(), 1e5)


def test_a_version_1_calibration_opens():
    cell = loam.load_cell(VERSION_1)
    assert (cell.bandwidth, cell.field_unit) == (360e3, "Hz")
    found = loam.run_bench([6e6 / cell.field_scale], 1e6, VERSION_1, b=0)
    assert found == pytest.approx([0.4271])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a calibration"),
        ({"outputs": [1, 2]}, "one output for each field"),
        ({"fields": {"a": 1}}, "damaged"),
        ({"bandwidth": "wide"}, "bandwidth"),
    ],
)
def test_a_bad_calibration_is_explained(tmp_path, changes, words):
    path = tmp_path / "cell.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | changes))
    with pytest.raises(ValueError, match=words):
        loam.load_cell(path)


def test_command_calibrates_the_master_equation(tmp_path):
    result = loam_command("calibrate", "--cell", "cs-slow", "--detector-noise", 1e-3, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
    found = loam.Calibration.load(tmp_path / "calibration.json")
    expected = loam.steady_transmission(found.curve.fields, 5e6, 2e6, 0.2e6)
    assert np.abs(found.curve.outputs - expected).max() < 0.005 * np.ptp(expected)
    assert 0.7e6 < found.bandwidth < 0.9e6  # a mean over biases, below the 0.9 MHz of the best
    again = loam_command("calibrate", "--cell", "cs-fast", cwd=tmp_path)
    assert_one_line_error(again, "calibration.json exists")


def test_command_fits_a_recording(tmp_path):
    wavfile.write(tmp_path / "scope.wav", 192_000, record(192e3, bandwidth=5e3).astype(np.float32))
    arguments = "--source scope.wav -o mine.json --plot mine.svg --full-scale 2 --field-unit V/m"
    result = loam_command("calibrate", *arguments.split(), cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    cell = loam.load_cell(tmp_path / "mine.json")
    assert cell.field_unit == "V/m"
    assert cell.bandwidth == pytest.approx(5e3, rel=0.04)
    assert curve_error(cell.curve.in_units_of(2 / cell.field_scale)) < 0.005


def test_command_writes_the_staircase(tmp_path):
    loam_command("calibrate", "--write-staircase", "s.cf32", "--sample-rate", 48e3, cwd=tmp_path)
    assert np.array_equal(np.fromfile(tmp_path / "s.cf32", np.complex64), loam.staircase(48e3))


def test_the_staircase_does_not_replace_a_recording(tmp_path):
    (tmp_path / "scope.csv").write_text("0,1")
    arguments = "--write-staircase scope.csv --sample-rate 48e3"
    assert_one_line_error(loam_command("calibrate", *arguments.split(), cwd=tmp_path), "exists")
    assert (tmp_path / "scope.csv").read_text() == "0,1"
