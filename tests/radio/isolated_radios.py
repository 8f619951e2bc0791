# SPDX-License-Identifier: GPL-3.0-or-later
"""Sinks and sources through the real gr-uhd and gr-soapy blocks."""

import os
import subprocess
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.radio import tuner

from support import wait_until

SAMPLES = (0.7 * np.exp(0.01j * np.arange(20000) ** 1.1)).astype(np.complex64)
USUAL = {"sample_rate": 2e6, "frequency": 2.4e9}
both_drivers = pytest.mark.parametrize("kind", ["usrp", "soapy"])


def start(sink, *row, repeat=False):
    graph = gr.top_block()
    sink.connect(graph, blocks.vector_source_c(SAMPLES.tolist(), repeat), *row)
    graph.start()
    return graph


def played(path, channels=1):
    """Less the zeros that push the last sample out."""
    samples = np.fromfile(path, np.complex64).reshape(-1, channels).T
    assert not samples[0, len(SAMPLES) :].any()
    return samples[:, : len(SAMPLES)].squeeze()


def receive(source):
    size = 8 if source.is_complex else 4
    found = blocks.vector_sink_c() if source.is_complex else blocks.vector_sink_f()
    graph = gr.top_block()
    graph.connect(source.block, blocks.head(size, len(SAMPLES)), found)
    graph.run()
    return np.array(found.data())


@both_drivers
def test_defaults_are_safe_and_the_samples_arrive(radio, kind):
    sink = loam.open_sink(f"{kind}:{radio.args()}", sample_rate=3e6, frequency=2.4e9)
    assert sink.sample_rate == pytest.approx(100e6 / 33)
    start(sink).wait()
    assert np.array_equal(played(radio.samples), SAMPLES)
    assert radio.events()[0] == ("gain", 0, -10)
    assert set(radio.saw("gain")) == {-10}
    assert radio.saw("RF")[-1] == pytest.approx(2.4e9 + sink.sample_rate, abs=1e-3)
    assert radio.saw("BB")[-1] == pytest.approx(-sink.sample_rate, abs=1e-3)
    assert radio.saw("peak") == [pytest.approx(0.7)]
    assert radio.events()[-1][0] == "end_of_burst"


@both_drivers
def test_changes_while_sending_then_a_stop(radio, kind):
    changes = []
    sink = loam.open_sink(
        kind,
        device_args=radio.args(),
        **USUAL,
        gain=3.2,
        antenna="TX/RX",
        tuning_offset=-5e6,
        on_change=lambda: changes.append((sink.tuner.frequency, sink.tuner.gain)),
    )
    graph = start(sink, repeat=True)
    sink.tuner.retune(5.8e9)
    sink.tuner.set_gain(12)
    with pytest.raises(ValueError, match="cannot tune"):
        sink.tuner.retune(7e9)
    wait_until(lambda: radio.samples.exists() and radio.samples.stat().st_size)
    assert not radio.saw("end_of_burst")
    graph.stop()
    graph.wait()
    assert changes == [(5.8e9, 3), (5.8e9, 12)]
    assert radio.saw("antenna") == ["TX/RX"]
    assert (radio.saw("RF")[-1], radio.saw("BB")[-1]) == (5.795e9, 5e6)
    assert radio.events()[-1][0] == "end_of_burst"


@both_drivers
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"frequency": None}, "`frequency`"),
        ({"frequency": 9e9}, "cannot tune"),
        ({"gain": 31}, "-10 to 30 dB"),
        ({"antenna": "J1"}, "TX/RX, RX2"),
        ({"clock_source": "gpsdo"}, "internal, external"),
        ({"tuning_offset": 50e6}, "smaller `tuning_offset`"),
    ],
)
def test_what_the_radio_cannot_do_is_refused(radio, kind, settings, cause):
    with pytest.raises(ValueError, match=cause):
        loam.open_sink(f"{kind}:{radio.args()}", **USUAL | settings)
    assert not radio.samples.exists()


@both_drivers
def test_a_missing_radio_is_one_line(radio, kind):
    with pytest.raises(RuntimeError, match=r"^cannot open .* lists$"):
        loam.open_sink(f"{kind}:type=soapy,driver=soft", **USUAL)


@both_drivers
def test_the_reference_must_lock(radio, kind, monkeypatch):
    monkeypatch.setattr(tuner, "LOCK_SECONDS", 0.1)
    sink = loam.open_sink(f"{kind}:{radio.args()}", **USUAL, clock_source="external")
    assert radio.saw("clock_source") == ["external"]
    assert sink.tuner.reference_locked() is True
    radio.unplugged.touch()
    assert sink.tuner.reference_locked() is False
    with pytest.raises(ValueError, match="did not lock"):
        loam.open_sink(f"{kind}:{radio.args(serial=2)}", **USUAL, clock_source="external")


def test_the_lo_on_the_second_channel(radio):
    sink = loam.open_sink(f"usrp:{radio.args()}", **USUAL, lo_amplitude=0.5, lo_gain=6)
    start(sink).wait()
    signal, lo = played(radio.samples, channels=2)
    assert np.array_equal(signal, SAMPLES)
    assert np.all(lo == 0.5)
    assert (radio.saw("RF", 1), radio.saw("BB", 1)) == (radio.saw("RF"), radio.saw("BB"))
    assert (radio.saw("gain")[-1], radio.saw("gain", 1)[-1]) == (-10, 6)
    with pytest.raises(RuntimeError, match="no second channel"):
        loam.open_sink(f"usrp:{radio.args(channels=1)}", **USUAL, lo_amplitude=0.5)


def test_a_radio_with_no_mixer_gets_one_in_software(radio):
    start(sink := loam.open_sink(f"soapy:{radio.args(mixer=0)}", **USUAL)).wait()
    assert (sink.tuner.frequency, radio.saw("RF")) == (2.4e9, [2.4005e9])
    carrier = np.exp(2j * np.pi * 0.5e6 * np.arange(len(SAMPLES)) / 2e6)
    assert np.allclose(played(radio.samples) * carrier, SAMPLES, atol=2e-3)
    source = loam.open_source(f"soapy:{radio.args(mixer=0, serial=2)}", **USUAL)
    assert np.allclose(receive(source), SAMPLES, atol=2e-3)


def test_samples_reach_another_process_no_faster_than_real_time(radio, tmp_path):
    os.mkfifo(radio.samples)
    sink = loam.open_sink(f"usrp:{radio.args()}", sample_rate=1e5, frequency=1e9)
    with subprocess.Popen(["dd", f"if={radio.samples}", f"of={tmp_path}/copy", "status=none"]):
        began = time.monotonic()
        start(sink).wait()
    assert time.monotonic() - began > (len(SAMPLES) - 4096) / 1e5
    assert np.array_equal(played(tmp_path / "copy"), SAMPLES)


def test_a_photodetector_keeps_its_mean(radio):
    SAMPLES.tofile(radio.samples)
    source = loam.open_source(f"usrp:{radio.args()}", sample_rate=3e6)
    assert (source.is_complex, source.full_scale) == (False, 1)
    assert source.sample_rate == pytest.approx(100e6 / 33)
    assert np.array_equal(receive(source), SAMPLES.real)
    assert [radio.saw(name)[-1] for name in ("RF", "BB", "dc_removal")] == [0, 0, 0]
    with pytest.raises(ValueError, match="LFRX"):
        loam.open_source(f"usrp:{radio.args(lowest=10e6)}", sample_rate=3e6)


@pytest.mark.parametrize("kind", ["usrp-iq", "soapy"])
def test_a_radio_receiver_gives_iq(radio, kind):
    SAMPLES.tofile(radio.samples)
    source = loam.open_source(f"{kind}:{radio.args()}", **USUAL, gain=20)
    assert np.array_equal(receive(source), SAMPLES)
    assert (source.tuner.frequency, radio.saw("RF"), radio.saw("gain")[-1]) == (
        2.4e9,
        [2.402e9],
        20,
    )
