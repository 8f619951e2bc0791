# SPDX-License-Identifier: GPL-3.0-or-later
"""The drivers, through PyVISA, against the software instruments."""

import socket
import sys

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.instruments import oscilloscope, session
from gnuradio.loam.instruments.generator import Generator
from gnuradio.loam.instruments.oscilloscope import Oscilloscope

from soft_instruments import GENERATORS, OSCILLOSCOPES

TONE = 0.5 * np.exp(2j * np.pi * np.arange(1001) / 1000) * np.hanning(1001)


@pytest.fixture
def noise(bench):
    """Every code, newlines among them, and more than one of Rigol's pages."""
    bench.seconds = 0.06
    bench.volts = lambda: bench.rng.uniform(0.3, 1.7, 300_000)


@pytest.fixture
def hurry(monkeypatch):
    monkeypatch.setattr(oscilloscope, "FORCE_SECONDS", 0.05)


@pytest.mark.parametrize("faults", [(), ("no newline", "no trigger")])
@pytest.mark.parametrize("model", OSCILLOSCOPES)
def test_each_oscilloscope_gives_a_whole_new_record_in_volts(model, faults, soft, noise, hurry):
    scope = soft.oscilloscope(model)
    scope.faults |= set(faults)
    with Oscilloscope(scope.resource) as driver:
        records = [driver.capture(), driver.capture()]
    (first, _), (volts, rate) = records
    assert np.abs(volts - scope.volts()).max() < 1e-5
    assert min(first.std(), (first - volts).std()) > 0.3
    assert rate == pytest.approx(5e6, rel=1e-8)
    assert not scope.errors


@pytest.mark.parametrize("model", ["infiniivision", "tektronix", "ds1000z", "rtb"])
@pytest.mark.parametrize(("fault", "words"), [("short", "short record"), ("stale", "stale")])
def test_a_record_that_is_short_or_stale(model, fault, words, soft, noise):
    scope = soft.oscilloscope(model)
    with Oscilloscope(scope.resource) as driver:
        driver.capture()
        scope.faults.add(fault)
        with pytest.raises(RuntimeError, match=words):
            driver.capture()


@pytest.mark.parametrize(
    ("model", "fault", "words"),
    [
        ("infiniivision", "cut", r"DSO-X 3024T.*timed out.*:WAV:DATA\?"),
        ("rto", "mute CHAN1:DATA:HEAD?", "timed out.*HEAD"),
        ("dho", "dead", "timed out.*trigger"),
        ("dho", "refuse :WAV:SOUR", "refused :WAV:SOUR CHAN1: -222.*out of range"),
        ("tektronix", "refuse DAT:SOU", "refused DAT:SOU CH1: -222"),
    ],
)
def test_time_outs_and_errors_name_the_command(
    model, fault, words, soft, noise, hurry, monkeypatch
):
    scope = soft.oscilloscope(model)
    scope.faults.add(fault)
    if "timed out" in words:
        monkeypatch.setattr(session, "PATIENCE", 1.0)
        monkeypatch.setattr(oscilloscope, "ACQUISITION_SECONDS", 0.2 if fault == "dead" else 30)
    with Oscilloscope(scope.resource) as driver, pytest.raises(RuntimeError, match=words):
        driver.capture()


def test_the_channel_is_chosen(soft, noise):
    with Oscilloscope(soft.oscilloscope("dho").resource, "CH2") as driver:
        assert not np.ptp(driver.capture()[0])
    with pytest.raises(ValueError, match="channel"):
        Oscilloscope("TCPIP::127.0.0.1::1::SOCKET", "B")


@pytest.mark.parametrize("model", GENERATORS)
def test_each_generator_plays_with_one_gain_and_ends_switched_off(model, soft, bench):
    device = soft.generator(model)
    with Generator(device.resource, 2e6, 5.709e9, clock_source="external") as generator:
        assert not device.is_on
        for gain in (1, 0.1):
            generator.play(gain * TONE)
            assert np.abs(bench.waveform[:1001] - gain * TONE).max() < 1 / 32767
        assert (bench.sample_rate, generator.frequency, generator.level) == (2e6, 5.709e9, -20)
        assert device.files.get("MKR1:LOAM", b"\1")[0] == 1
    assert not device.is_on
    assert not [command for command in device.log if command.startswith("POW ")]
    with Generator(device.resource, 2e6, level=-40) as generator:
        generator.play(TONE)
        assert np.abs(bench.waveform).max() == pytest.approx(0.05, rel=1e-3)


def test_an_error_in_the_queue_switches_the_generator_off(soft):
    device = soft.generator("smw")
    generator = Generator(device.resource, 1e6)
    generator.play(TONE)
    device.faults.add("refuse MMEM:DATA")
    with pytest.raises(RuntimeError, match=r"SMW200A.*refused MMEM:DATA.*-222"), generator:
        generator.play(TONE)
    assert not device.is_on


def test_ctrl_c_in_the_middle_of_an_upload_switches_the_generator_off(soft):
    device = soft.generator("mxg")
    generator = Generator(device.resource, 1e6)
    generator.play(TONE)
    handle = generator._session._handle
    write = handle.write_raw

    def write_half(message):
        write(message[:2000])
        if len(message) > 2000:
            raise KeyboardInterrupt

    handle.write_raw = write_half
    with pytest.raises(KeyboardInterrupt), generator:
        generator.play(TONE)
    assert not device.is_on


def test_a_generator_that_stays_on_is_reported(soft):
    device = soft.generator("smw")
    generator = Generator(device.resource, 1e6)
    generator.play(TONE)
    device.faults.add("refuse OUTP")
    with pytest.raises(RuntimeError, match="switch it off by hand"), generator:
        pass


def test_an_unknown_model_points_to_burst_link_and_is_left_alone(soft):
    device = soft.generator("LECROY,WAVERUNNER8254,0,9.2")
    for kind, arguments in ((Generator, [1e6]), (Oscilloscope, [])):
        with pytest.raises(ValueError, match=r"LECROY WAVERUNNER8254.*loam\.burst_link"):
            kind(device.resource, *arguments)
    assert device.log == ["*IDN?"] * 2
    with pytest.raises(ValueError, match="no oscilloscope: swap"):
        Oscilloscope(soft.generator("mxg").resource)


def test_no_instrument(soft, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(RuntimeError, match="cannot reach"):
            Oscilloscope(f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET")
    for resource in ("", "127.0.0.1", "?*"):
        with pytest.raises(ValueError, match="no VISA resource"):
            Oscilloscope(resource)
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with pytest.raises(ImportError, match="pip install pyvisa pyvisa-py"):
        Oscilloscope("TCPIP::127.0.0.1::1::SOCKET")


def test_calibrate_plays_the_staircase_and_finds_the_curve(soft, bench, tmp_path):
    fields = np.linspace(0, 3, 61)
    truth = loam.ResponseCurve(fields, 1 / (1 + fields**2))
    bench.cell = loam.Cell.from_curve(truth)
    bench.h, bench.b, bench.snr_db = 1.2 / bench.cell.field_scale, 0, 80
    bench.scope_rate, bench.seconds = 1e6, 0.05
    generator, scope = soft.generator("smw"), soft.oscilloscope("rtb")
    devices = {"sink": generator.device, "source": scope.device}
    fit = loam.calibrate(tmp_path / "cell.json", step=1e-4, full_scale=1.2 / 0.45, **devices)
    assert np.abs(fit.calibration.curve(fields[:45]) - truth(fields[:45])).max() < 0.01
    with pytest.raises(ValueError, match=r"short record, of 0\.05 s.*0\.466 s"):
        loam.calibrate(tmp_path / "other.json", **devices)
    assert not generator.is_on
