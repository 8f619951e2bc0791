# SPDX-License-Identifier: GPL-3.0-or-later
"""What the drivers' source says of real radios: clocks, time stamps, claims and silences."""

import os
import signal
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.station.sending import Sending

from soft_radio import CARRIER, PROFILES
from stations import Lab
from support import assert_one_line_error, loam_command, wait_until

TUNED = {"frequency": CARRIER, "sample_rate": 1e6}
LO = {"frequency": CARRIER, "lo_amplitude": 0.5}


def send(sink, samples=1000):
    Sending(sink, print, blocks.null_source(8), samples).run()


def test_signal_and_lo_come_back_after_a_stall(radio):
    def played():
        return radio.samples.stat().st_size / 16 / 2e5 if radio.samples.exists() else 0

    with Lab(radio, sample_rate=2e5, symbol_rate=5e4) as lab:
        tx = lab.tx_through("b200", "--test", "--no-feedback", "--lo-amplitude", 0.5, carrier=0)
        wait_until(played, 30)
        tx.popen.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        tx.popen.send_signal(signal.SIGCONT)
        wait_until(lambda: radio.saw("dropped"), 10)
        before = played()
        wait_until(lambda: played() > before + 0.5, 10)
        assert tx.result(signal.SIGINT)["late_packets"]


@pytest.mark.parametrize(("rate", "offset"), [(4e6, 4e6), (8e6, 4e6), (20e6, 5e6)])
def test_a_b210_with_two_channels_stays_on_its_frequency(radio, rate, offset):
    sink = loam.open_sink(radio.device("b200"), sample_rate=rate, **LO)
    graph = gr.top_block()
    sink.connect(graph, blocks.null_source(8))
    graph.start()
    graph.stop()
    graph.wait()
    assert radio.saw("tuned") == [sink.tuner.frequency] == [CARRIER]
    assert sink.tuner.tuning_offset == offset
    assert radio.saw("master")[-1] <= 30.72e6


def test_a_radio_that_moves_as_it_starts_is_stopped(radio):
    sink = loam.open_sink(radio.device("b200", model="unknown"), sample_rate=8e6, **LO)
    with pytest.raises(RuntimeError, match="moved to 2408000000 Hz"):
        send(sink, 10**8)
    with pytest.raises(ValueError, match=r"to 3\.072e\+07 or less"):
        loam.open_sink(radio.device("b200"), sample_rate=40e6, **LO)


def test_one_usrp_serves_both_ends_of_one_process_only(radio, tmp_path):
    """Its output is cabled to its input."""
    sent, got = tmp_path / "sent", tmp_path / "got"
    sent.write_bytes(np.random.default_rng(0).bytes(5000))
    os.mkfifo(radio.samples)
    usrp = radio.device("b200", exclusive=1, seed=1)
    result = loam.device_link(usrp, "usrp-iq", sent, got, **TUNED, snr_db=25, source_gain=7)
    assert got.read_bytes() == sent.read_bytes()
    assert result.order > 2
    assert len(radio.saw("opened")) == 2  # once to ask the size of its transfers
    assert radio.saw("tuned") == [CARRIER] * 2
    assert radio.saw("gain")[-1] == 7

    held = loam.open_sink(usrp, **TUNED)
    second = loam_command("rx", "--source", usrp.replace("usrp", "usrp-iq", 1), "--frequency", 1e9)
    assert_one_line_error(second, "in use", "loam link", "serial=")
    del held


def test_a_hackrf_runs_at_8_ms_unless_it_is_told(radio):
    hackrf = radio.device("hackrf", transfer=2**14, unit=2**14)
    assert (
        loam.transmit(hackrf, duration=0.01, frequency=CARRIER, feedback=False).sample_rate == 8e6
    )
    with pytest.warns(UserWarning, match=r"images .* 1e\+06 Hz from the signal"):
        assert loam.open_sink(hackrf, **TUNED).sample_rate == 1e6


def test_a_soapy_driver_that_keeps_quiet_gives_no_false_zero(radio):
    quiet = radio.device("lime", tells=0)
    sink = loam.open_sink(quiet, **TUNED, queue=0.01)
    graph = gr.top_block()
    sink.connect(graph, blocks.null_source(8), blocks.throttle(8, 1e5))
    graph.start()
    try:
        wait_until(lambda: sink.underflows() >= 3, 10)
    finally:
        graph.stop()
        graph.wait()
    assert sink.underflows() <= len(radio.saw("underflow"))
    radio.mishap.touch()
    assert loam.receive(quiet, duration=0.02, feedback=False, **TUNED).overflows is None
    found = {item.subject: item for item in loam.examine_source(quiet, 0.02, **TUNED)}
    assert (found["overflows"].value, found["overflows"].state[:7]) == (None, "unknown")


@pytest.mark.parametrize(
    ("settings", "level"),
    [
        ({"channel": "B"}, 0.25),
        ({"channel": "B", "subdevice": "A:B"}, 0.25),
        ({"channel": "B", "antenna": "B"}, 0.25),
        ({"channel": "A", "antenna": "BA"}, 0.5),
        ({"channel": "Q", "subdevice": "A:BA"}, 0.5),
        ({"subdevice": "A:B"}, 0.25),
    ],
)
def test_the_inputs_of_an_lfrx_in_each_mode(radio, settings, level):
    np.full(50_000, 0.5 + 0.25j, np.complex64).tofile(radio.samples)
    mode = {"inputs": settings.get("subdevice", "")[2:], "lfrx": int("antenna" in settings)}
    source = f"usrp:{radio.args(**mode, transfer=100)}"
    found = loam.examine_source(source, 0.01, sample_rate=1e5, **settings)
    assert found[-1].state == f"0 RMS around {level}"


def test_an_input_that_the_mode_leaves_out(radio):
    with pytest.raises(ValueError, match="only RXB"):
        loam.open_source(f"usrp:{radio.args()}", sample_rate=1e5, subdevice="A:B", channel="A")


@pytest.mark.parametrize("kind", ["soapy", "usrp"])
def test_a_lime_mini_refuses_a_reference(radio, kind):
    mini = f"{kind}:{radio.args(**PROFILES['lime'] | {'model': 'LimeSDR-Mini_v2'})}"
    with pytest.raises(ValueError, match="leave out `clock_source`"):
        loam.open_sink(mini, **TUNED, clock_source="external")
    assert not radio.saw("clock_source")


def test_a_soapy_mixer_with_no_range_is_replaced(radio):
    send(sink := loam.open_sink(f"soapy:{radio.args(reach=0)}", **TUNED))
    assert (sink.tuner.frequency, radio.saw("tuned")) == (CARRIER, [CARRIER + 250e3])
