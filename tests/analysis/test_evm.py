# SPDX-License-Identifier: GPL-3.0-or-later
import json
import warnings

import numpy as np
import pytest
from gnuradio import loam
from scipy.signal import butter, lfilter

from generator import SYMBOL_RATE, Signal
from support import assert_one_line_error, loam_command


def measure(signal, samples, symbol_rate=SYMBOL_RATE, modulation=None, **options):
    modulation = modulation or signal.modulation
    return loam.measure_evm(
        samples, symbol_rate, modulation, sample_rate=signal.sample_rate, **options
    )


def true_evm_db(signal, magnitudes):
    """With the data, the timing and the detector's zero all known."""
    band = (signal.sample_rate, signal.if_hz, signal.bandwidth)
    return signal.evm_db(loam.heterodyne(magnitudes, *band))


@pytest.mark.parametrize(
    ("modulation", "sample_rate", "if_hz", "rolloff", "b", "snr_db"),
    [
        ("bpsk", 733e3, 130e3, 1.0, 8, 8),
        ("qpsk", 5e6, -90e3, 0.5, 3, 20),
        ("8psk", 400e3, 100e3, 0.22, 3, 25),
        ("16qam", 1e6, 70e3, 0.35, 8, 14),  # where the nearest points flatter by 2 dB
        ("32qam", 1.25e6, 400e3, 0.1, 5, 24),
        ("64qam", 617e3, -81e3, 0.25, 2.5, 35),
        ("128qam", 1e6, 100e3, 0.35, 5, 27),
        ("256qam", 800e3, 65e3, 0.2, 3, 45),
    ],
)
def test_it_finds_the_true_evm(modulation, sample_rate, if_hz, rolloff, b, snr_db):
    signal = Signal(modulation, sample_rate, if_hz, rolloff, count=1000, clock_ppm=250)
    magnitudes = abs(signal.field(b, snr_db))
    result = measure(signal, np.sign(if_hz) * 0.013 * magnitudes - 1.7, pulse="rrc")
    assert result.evm_db == pytest.approx(true_evm_db(signal, magnitudes), abs=0.6)
    assert not result.uncertain
    assert result.if_hz == pytest.approx(abs(if_hz), abs=20)
    assert result.symbol_rate == pytest.approx(SYMBOL_RATE + 25, abs=10)


def test_it_adds_little_of_its_own():
    signal = Signal(count=500)
    assert measure(signal, abs(signal.field())).evm_db < -55
    assert measure(signal, signal.baseband).evm_db < -55  # IQ


@pytest.mark.parametrize(
    ("modulation", "pulse", "if_hz"),
    [("16qam", "rc", 120e3), ("qpsk", "rect", 300e3), ("4ask", "rrc", 150e3)],
)
def test_the_pulse_is_found(modulation, pulse, if_hz):
    signal = Signal(modulation, if_hz=if_hz, count=400, clock_ppm=100, pulse=pulse)
    result = measure(signal, abs(signal.field(b=5)))
    assert (result.pulse, result.uncertain) == (pulse, False)
    assert result.evm_db < -50


@pytest.mark.parametrize(
    ("modulation", "pulse", "gain"), [("ook", "rect", -2), ("8ask", "rect", 1), ("4ask", "rc", -1)]
)
def test_amplitude_keying_with_no_lo(modulation, pulse, gain):
    """A matched filter gives the noise in one symbol rate. 900 symbols fix that to 0.2 dB RMS."""
    signal = Signal(modulation, rolloff=0.25, count=1000, clock_ppm=100, pulse=pulse)
    noise = signal.rng.normal(0, (signal.sps / 1000) ** 0.5, len(signal.baseband))
    result = measure(signal, 7 + gain * (abs(signal.baseband) + noise))
    assert (result.pulse, result.if_hz) == (pulse, 0)
    assert result.evm_db == pytest.approx(-30, abs=0.8)


@pytest.mark.parametrize(
    ("sample_rate", "seed", "snr_db", "most_db"), [(5e6, 9, np.inf, -50), (2e6, 4, 24, -21)]
)
def test_rectangular_keying_is_not_lost_or_taken_for_a_fold(sample_rate, seed, snr_db, most_db):
    signal = Signal("4ask", sample_rate, 0, count=1000, clock_ppm=-70, seed=seed, pulse="rect")
    result = measure(signal, 2 - 0.1 * abs(signal.field(0, snr_db)))
    assert result.pulse == "rect"
    assert result.evm_db < most_db


def test_it_doubts_the_depth_where_the_data_are_in_doubt():
    """The truth is 0.62 dB away."""
    signal = Signal("bpsk", if_hz=80e3, count=1200, seed=93)
    with pytest.warns(UserWarning, match="stronger LO"):
        assert measure(signal, 1 - abs(signal.field(2.14, 9.1)), pulse="rrc").uncertain


@pytest.mark.parametrize(
    ("modulation", "b", "snr_db", "uncertain"),
    [("qpsk", 1.6, 14, True), ("16qam", 1.2, 28, True), ("16qam", 2.2, 30, False)],
)
def test_under_a_weak_lo_it_is_right_or_says_so(modulation, b, snr_db, uncertain):
    signal = Signal(modulation, count=600)
    magnitudes = abs(signal.field(b, snr_db))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = measure(signal, 1 - magnitudes, pulse="rrc")
    assert result.uncertain == uncertain == any("stronger LO" in str(w.message) for w in said)
    assert (abs(result.evm_db - true_evm_db(signal, magnitudes)) > 0.6) == uncertain


def test_a_burst_through_an_ac_coupled_eight_bit_oscilloscope():
    signal = Signal(count=800)
    magnitudes = abs(signal.field(snr_db=28))
    trace = lfilter(*butter(1, 500, "high", fs=1e6), np.pad(magnitudes - 3, (5000, 2000)))
    result = measure(signal, np.round(-40 * trace).astype(np.int8))
    assert result.evm_db == pytest.approx(true_evm_db(signal, magnitudes), abs=0.5)
    assert 700 < result.symbols < 800


@pytest.mark.parametrize(("before", "after", "snr_db"), [(9000, 0, 25), (2517, 4000, 12)])
def test_a_burst_is_found_anywhere_in_the_record(before, after, snr_db):
    signal = Signal("qpsk", count=500)
    magnitudes = abs(signal.field(6, snr_db))
    noise = signal.rng.normal(0, (5 / 10 ** (snr_db / 10)) ** 0.5, 10 * (before + after))
    trace = np.r_[6 + noise[: 10 * before], magnitudes, 6 + noise[10 * before :]]
    trace[300:320] += 50  # the trigger's glitch
    trace += np.sin(2.1 * np.arange(len(trace)))  # a spur as strong as the signal
    result = measure(signal, trace, symbols=1000)
    assert result.evm_db == pytest.approx(true_evm_db(signal, magnitudes), abs=0.6)
    assert 400 < result.symbols < 500


def test_a_slow_cell_raises_the_evm_but_not_the_noise():
    signal = Signal("64qam", count=1000)
    slow = lfilter(*butter(1, 100e3, fs=1e6), abs(signal.field(b=30, snr_db=33)) - 30)
    result = measure(signal, slow)
    assert result.snr_db == pytest.approx(30, abs=0.7)
    errors = abs(result.equalised[:, None] - result.points).min(axis=1)
    assert 10 * np.log10(np.mean(errors**2)) == pytest.approx(-30, abs=0.7)
    assert -20 < result.evm_db < -17  # the slope across the band alone gives -17 to -18


def test_a_curve_is_undone_and_a_signal_can_be_picked():
    weak, strong = Signal(count=600), Signal("qpsk", if_hz=300e3, count=600, seed=1)
    curve = loam.ResponseCurve([0, 3, 4, 9], [0, -1, -4, -6])
    outputs = curve(abs(0.5 * weak.field(0) + strong.field(4)))
    assert measure(weak, outputs, if_hz=110e3, curve=curve).evm_db < -35


@pytest.mark.parametrize(
    ("sent", "symbol_rate", "named", "words"),
    [
        ("16qam", 50e3, "16qam", "Hz wide"),
        ("16qam", 200e3, "16qam", "Hz wide"),
        ("16qam", 102e3, "16qam", "looks like 100,0|looks like 99,99"),
        ("16qam", 100e3, "64qam", "looks like 16qam"),
        ("qpsk", 100e3, "8psk", "looks like qpsk"),
        ("64qam", 100e3, "bpsk", "looks like 64qam"),
        ("16qam", 100e3, "fsk", "choose from"),
        ("16qam", 1e3, "16qam", "hold only"),
    ],
)
def test_a_wrong_setting_gets_a_message(sent, symbol_rate, named, words):
    signal = Signal(sent, count=500)
    with pytest.raises(ValueError, match=words):
        measure(signal, abs(signal.field(snr_db=30)), symbol_rate, named)


def test_noise_in_the_right_band_is_no_signal():
    noise = np.random.default_rng(0).normal(size=10_000)
    with pytest.raises(ValueError, match="no symbol clock"):
        measure(Signal("256qam"), lfilter(*butter(6, [50e3, 150e3], "band", fs=1e6), noise))


def test_the_command(tmp_path):
    signal = Signal(count=600)
    magnitudes = abs(signal.field(snr_db=25))
    (5000 - 1000 * magnitudes).astype("<i2").tofile(tmp_path / "trace")
    command = ["evm", "--source", tmp_path / "trace", "--symbol-rate", "100e3"]
    command += ["--modulation", "16-QAM", "--format", "s16"]
    assert_one_line_error(loam_command(*command), "--sample-rate")
    result = loam_command(*command, "--sample-rate", "1e6", "--json", "--plot", tmp_path / "a.png")
    truth = true_evm_db(signal, magnitudes)
    assert json.loads(result.stdout)["evm_db"] == pytest.approx(truth, abs=0.5)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
