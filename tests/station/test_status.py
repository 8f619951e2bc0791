# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's counts, and the status lines of both ends."""

from dataclasses import replace
from types import SimpleNamespace

import pmt
import pytest
from gnuradio import loam
from gnuradio.loam.cli import station, tx
from gnuradio.loam.emulation.file_run import Finish
from gnuradio.loam.transfer.monitor import Monitor


def frame(number, **changes):
    """One of 10 ms, with 250 bytes: 200 kbit/s."""
    fields = {"frame": number, "time": number / 100, "duration": 0.01, "length": 250, "repeat": 0}
    fields |= {"ok": True, "order": 4, "code": "none", "waveform": "loam", "snr_db": 20.0, "c": 1j}
    return pmt.to_pmt(fields | changes)


def test_the_bit_rate_follows_the_last_second_and_ends_with_the_frames():
    now = [0.0]
    monitor = Monitor(250e3, lambda: now[0])
    for number in range(200):
        monitor.on_measurement(frame(number))
    assert (monitor.bit_rate, monitor.goodput) == pytest.approx((200e3, 200e3))
    for number in range(200, 400):
        monitor.on_measurement(frame(number, ok=bool(number % 2)))
    assert (monitor.bit_rate, monitor.goodput) == pytest.approx((100e3, 150e3), rel=0.011)
    assert "SNR 20.0 dB" in monitor.describe()
    now[0] = 7.0
    assert (monitor.bit_rate, monitor.silent_seconds) == (0, 7)
    assert monitor.describe() == "no frame for 7 s, frame errors 100 of 400"


def test_a_packet_counts_once_and_a_pending_frame_is_no_loss():
    monitor = Monitor(250e3)
    frames = [{"ok": False, "pending": True}, {}, {"repeat": 1}, {"duplicate": True}]
    for number, changes in enumerate([*frames, {"ok": False}]):
        monitor.on_measurement(frame(number, **changes))
    assert (monitor.bytes, monitor.frames, monitor.frame_errors) == (500, 5, 1)
    monitor.on_measurement(frame(5, ok=False, pending=True))
    monitor.on_measurement(frame(6, time=3.0))  # too late for that one, but not for the repaired
    assert (monitor.frames, monitor.frame_errors) == (7, 2)


def test_both_ends_agree_on_the_bit_rate_and_never_repeat_an_old_snr(tmp_path):
    air = tmp_path / "air.sigmf-meta"
    sent = loam.transmit(air, duration=0.3, order=4, code="none", b=0.6)
    found = loam.receive(air)
    assert 1 < found.goodput / 250e3 < 2  # two bits a symbol, less the headers and pilots
    assert found.bit_rate == pytest.approx(found.goodput, rel=0.1)
    assert f"{found.bit_rate / 1e3:.1f} kbit/s, SNR" in station.describe_reception(found)
    line = station.describe_reception(replace(found, silent_seconds=4.2))
    assert line == f"no frame for 4 s, frame errors 0 of {found.frames}"
    heard = replace(sent, reports=5, snr_db=20.0, bit_rate=1e5)
    assert "100.0 kbit/s, SNR 20.0 dB" in tx.describe(heard)
    line = tx.describe(replace(heard, silent_seconds=4.2))
    assert "no feedback for 4 s" in line
    assert "SNR" not in line


def test_a_transmitter_measures_its_bit_rate(tmp_path):
    sent = loam.transmit(tmp_path / "air.sigmf-meta", duration=3, order=4, code="none", b=0.6)
    assert sent.bit_rate == pytest.approx(
        loam.receive(tmp_path / "air.sigmf-meta").goodput, rel=0.1
    )


@pytest.mark.parametrize(
    ("offsets", "is_named"), [([82], False), ([82, -40, 300, 75], False), ([82, 80, 85, 9], True)]
)
def test_an_offset_is_named_only_if_the_frames_agree_on_it(offsets, is_named):
    monitor = Monitor(250e3)
    for number, offset in enumerate(offsets):
        monitor.on_measurement(frame(number, ok=False, tracked=False, frequency_offset=offset))
    monitor.on_alarm(pmt.to_pmt({"frequency_offset": offsets[0]}))
    assert bool(monitor.warning()) == is_named


def test_a_link_that_has_worked_is_given_time_to_come_out_of_a_fade():
    file = SimpleNamespace(progress=0, complete=False, error=None)
    finish = Finish(Monitor(250e3), file, None, patience=4)
    file.progress = 920
    finish.on_message(frame(1, known_at=30.0))
    for clock, has_ended in [(40.0, False), (70.0, False), (1000.0, True)]:
        finish.on_message(pmt.to_pmt({"clock": clock}))
        assert finish.ended == has_ended
