# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in a flowgraph that a user locks, restarts, rewires and feeds at any moment."""

from itertools import pairwise

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.support.messages import entry, packet_of, read_dict

from link_support import random_packets
from support import wait_until


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("delay", [0, 0.005])
def test_a_paced_loop_delivers_after_any_number_of_restarts(version, delay):
    loop, delivered = (
        EmulatedLoop(Air(), packets=Traffic(), feedback_delay=delay, frame_version=version),
        [],
    )
    loop.watch(lambda _: delivered.append(1), "pdus")
    loop.start()
    try:
        for turn in range(24):
            wanted = len(delivered) + turn % 3
            wait_until(lambda wanted=wanted: len(delivered) >= wanted)
            if turn // 2 % 2:
                loop.lock()
                loop.unlock()
            else:
                loop.stop()
                loop.wait()
                loop.start()
        wanted = len(delivered) + 20
        wait_until(lambda: len(delivered) >= wanted)
        assert loop.tx.status().delay < delay + 0.1  # the restarts have not added to it
    finally:
        loop.stop()
        loop.wait()


def test_a_packet_after_finish_leaves_or_is_refused():
    loop, delivered = EmulatedLoop(Air()), []
    loop.watch(lambda pdu: delivered.append(packet_of(pdu)), "pdus")
    loop.tx.finish()
    offered = random_packets(*[30] * 2000)
    accepted = [packet for packet in offered[:3] if loop.tx.send(packet)]
    loop.start()
    for packet in offered[3:]:  # each comes just as the queue runs dry
        wait_until(lambda: not loop.tx.status().queued)
        if not loop.tx.send(packet):
            break
        accepted.append(packet)
    loop.wait()
    assert not loop.tx.send(b"late")
    assert len(accepted) >= 3
    assert delivered == accepted


@pytest.mark.parametrize(
    "keywords",
    [{"paced": True}, {"b": 0.6}, {"expect_feedback": False}],
    ids=["loop", "aimed", "blind"],
)
@pytest.mark.parametrize("offered_at", [0, 6.1, 6.3])
def test_at_a_low_rate_a_packet_does_not_wait_long(keywords, offered_at):
    """Stream time here is that of the samples that the transmitter has handed on."""
    tx, rx, graph = loam.link_tx(4e3, 1e3, **keywords), loam.link_rx(4e3, 1e3), gr.top_block()
    seen = {}

    class Offer(gr.sync_block):
        def __init__(self):
            super().__init__("offer", [np.complex64], [np.complex64])

        def work(self, inputs, outputs):
            count = min(len(inputs[0]), 64)
            if self.nitems_read(0) / 4e3 >= offered_at and "sent" not in seen:
                seen["sent"] = tx.send(b"hello")
            outputs[0][:count] = inputs[0][:count]
            return count if self.nitems_read(0) / 4e3 < offered_at + 4 else -1

    offer = Offer()
    emulator = loam.rydberg_emulator_cf(1 / tx.amplitude, 0.6, 0.01)
    graph.connect(tx, offer, emulator, rx)
    if keywords.get("paced"):
        way_back = loam.feedback_channel(1e3, 0)
        for port in ("feedback", "clock"):
            graph.msg_connect(rx, port, way_back, "in")
        graph.msg_connect(way_back, "out", tx, "feedback")

    def note(message):
        if read_dict(message).get("length") and entry(message, "ok"):
            seen.setdefault("arrived", entry(message, "known_at"))

    graph.msg_connect(rx, "measurements", loam.message_handler(note), "in")
    graph.run()
    is_cold = offered_at == 0 and keywords.get("paced")  # it must first hear from the receiver
    assert seen["arrived"] - offered_at < (3.5 if is_cold else 2)


def test_the_waveform_follows_the_air_and_no_packet_is_lost_in_a_change():
    air = Air(1j, 3, 20, bench={"tunable_lo": True})
    loop, frames = EmulatedLoop(air, seconds=2.2, packets=Traffic()), []

    def on_frame(message):
        frames.append(read_dict(message, skip=("symbols", "levels")))
        loop.bench.set_lo_linewidth(10 if 0.2 < frames[-1]["time"] < 0.9 else 0)

    loop.watch(on_frame, "measurements")
    loop.run()
    data = [frame for frame in frames if frame.get("order")]
    changes = [after for before, after in pairwise(data) if before["waveform"] != after["waveform"]]
    assert [frame["waveform"] for frame in changes] == ["heterodyne", "loam"]
    assert all(frame["ok"] or frame["pending"] for frame in changes)
    assert 0.2 < changes[0]["time"] < 0.9 < changes[1]["time"] < 1.6


@pytest.mark.parametrize("b", [0.6, 3])
def test_the_loop_measures_a_long_delay_and_pulls_in_across_it(b):
    loop, frames = (
        EmulatedLoop(
            Air(1, b, 20, lo_offset=-5700), seconds=3.5, packets=Traffic(), feedback_delay=1
        ),
        [],
    )
    loop.watch(lambda message: frames.append(read_dict(message, ("symbols",))), "measurements")
    loop.run()
    status = loop.tx.status()
    assert status.delay == pytest.approx(1, abs=0.05)
    assert status.frequency_offset == pytest.approx(-5700, abs=5)
    late = [frame for frame in frames if frame["time"] > 3]
    assert 8 * sum(frame["length"] for frame in late if frame["ok"]) > 1.2 * 250e3 * 0.5


def test_feedback_cannot_shift_past_the_pull_range():
    tx, graph = loam.link_tx(1e6, 250e3, pull_range=3000), gr.top_block()
    sender, sink = loam.message_handler(lambda message: message), blocks.null_sink(8)
    graph.connect(tx, blocks.throttle(8, 1e6), sink)
    graph.msg_connect(sender, "out", tx, "feedback")
    report = {
        "version": 1,
        "frame": -1,
        "age": 0,
        "c": 0j,
        "spread": 1e9,
        "turn": 0,
        "turn_spread": 0,
        "snr_db": -100,
        "oversampling": 4,
        "beacon": True,
    }
    graph.start()
    for hertz, expected in ((2000, 2000), (50e3, 2000), (-3800, -3000)):
        message = pmt.to_pmt(report | {"offset": 2 * np.pi * hertz / 250e3})
        sender.to_basic_block()._post(pmt.intern("in"), message)
        wait_until(lambda hertz=hertz: tx.status().frequency_offset == pytest.approx(hertz))
        wanted = tx.status().frames + 2
        wait_until(lambda wanted=wanted: tx.status().frames > wanted)
        assert tx.status().shift == pytest.approx(expected, abs=122)
        assert abs(tx.status().shift) <= 3000
    graph.stop()
    graph.wait()
