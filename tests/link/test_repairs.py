# SPDX-License-Identifier: GPL-3.0-or-later
"""Incremental redundancy and the pilots in a payload: what frame version 3 adds."""

import itertools
import random

import numpy as np
import pmt
import pytest
from gnuradio import loam
from gnuradio.loam._native import frame
from gnuradio.loam.emulation.air import Air
from gnuradio.loam.emulation.loop import EmulatedLoop
from gnuradio.loam.link.aim import Aim
from gnuradio.loam.link.planner import Planner
from gnuradio.loam.link.traffic import Traffic
from gnuradio.loam.support.messages import packet_of, read_dict

from link_support import random_packets, receive, through, transmit

B = 3


def stream_of(*pieces, pilots=0):
    """Frames of 16 levels at rate 8/9, each from a packet, its number, a first part and a count."""
    aim, builder, points = Aim(-B), frame.Builder(), []
    for index, (packet, number, *parts) in enumerate(pieces):
        header = frame.Header(index, 16, 160, len(packet), 0, 3, 0, 0, 0, pilots, number, *parts)
        points += [builder.build(header, packet, aim.points(2).tolist(), aim.points(16).tolist())]
    return shaped(points)


def shaped(points):
    held = np.kron(np.concatenate([*points, np.zeros(999)]), [1, 0, 0, 0])
    return np.convolve(held, frame.pulse(np.arange(-8, 9) / 4), "same")


def test_further_parts_complete_a_packet_and_it_is_delivered_once():
    """At 15 dB a symbol holds 2.5 bits, so 3.56 need 1.42 codewords and more."""
    (packet,) = random_packets(1500)
    pieces = [(packet, 5, *span) for span in ((0, 128), (128, 32), (160, 64), (224, 64))]
    packets, frames = receive(through(stream_of(*pieces), B, 15))
    assert packets == [packet]
    states = [(f["ok"], "pending" in f, "duplicate" in f) for f in frames]
    assert states == [(False, True, False)] * 2 + [(True, False, False), (True, False, True)]


def test_parts_of_two_packets_under_one_number_give_neither():
    first, second = random_packets(1500, 1500)
    mixed = stream_of((first, 5, 0, 128), (second, 5, 128, 96), (second, 6, 0, 224))
    assert receive(through(mixed, B, 15))[0] == [second]


def test_a_packet_is_not_taken_for_a_similar_one_that_had_its_number():
    """As when a transmitter restarts and its opening frames are lost."""
    (first,) = random_packets(1500)
    second = first[:-1] + bytes([first[-1] ^ 1])
    stream = stream_of((first, 1, 0, 128), (second, 1, 0, 128))
    assert receive(through(stream, B, 26))[0] == [first, second]


def test_any_sounding_frame_before_the_first_packet_voids_an_earlier_transmitters():
    (first,) = random_packets(1500)
    second = first[:-1] + bytes([first[-1] ^ 1])
    planner = Planner(Traffic(), None, True, frame_version=3, waveform="loam")
    sounding = [planner.next_frame() for _ in range(12)][6:]  # a fade took the first
    halves = stream_of((second, 1, 0, 64), (second, 1, 64, 64))
    stream = np.concatenate([stream_of((first, 1, 0, 128)), shaped(sounding), halves])
    assert receive(through(stream, B, 26))[0] == [first, second]


@pytest.mark.parametrize("step", [1e-3, 1e3])
def test_pilots_soon_follow_a_step_in_the_detectors_gain(step):
    packets = random_packets(*[200] * 40)
    stream = stream_of(*[(p, number, 0, 256) for number, p in enumerate(packets)], pilots=4)
    samples = through(stream, B, 17)
    samples[len(samples) // 4 :] *= step
    assert receive(samples)[0][-25:] == packets[-25:]


def test_a_receiver_forgets_a_packet_after_64_others():
    (packet,) = random_packets(1500)
    for others, is_kept in ((63, True), (64, False)):
        between = [(b"x", 1 + number, 0, 400) for number in range(others)]
        stream = stream_of((packet, 0, 0, 128), *between, (packet, 0, 128, 96))
        assert (packet in receive(through(stream, B, 15))[0]) == is_kept


@pytest.mark.parametrize(("b", "keywords"), [(0, {"b": 0}), (B, {"b": B}), (B, {})])
def test_a_one_way_link_follows_a_fade_within_its_frames(b, keywords):
    """The gain swings from 0.4 to 1.6 every 1,250 symbols. Only version 3 has pilots for that."""
    packets, delivered = random_packets(*[600] * 6), {}
    for version in (2, 3):
        sent = transmit(packets, order=8, code="ldpc-2/3", frame_version=version, **keywords)
        gains = 1 + 0.6 * np.sin(2 * np.pi * np.arange(len(sent)) / 5000)
        delivered[version] = receive(through(sent * gains, b, 28))[0]
    assert delivered[3] == packets
    assert len(delivered[2]) < 4


class Numbered(Traffic):
    def __init__(self):
        self.counter = itertools.count()

    def next_packet(self, room, time, answered):
        return self.packet(next(self.counter), max(room, 4))

    @staticmethod
    def packet(number, size):
        return number.to_bytes(4, "big") + random.Random(number).randbytes(size - 4)


def lossy(draw):
    """A way back that loses a fifth of the reports, and gives a fifth of the rest a wrong field."""

    def pass_on(message):
        if pmt.is_pdu(message):
            return None
        report = read_dict(message)
        if "clock" in report:
            return message
        if draw.random() < 0.2 and report.get("packets"):
            rows = [draw.randrange(2 * value + 1) for value in report["packets"]]
            rows[2::3] = report["packets"][2::3]
            message = pmt.dict_add(message, pmt.intern("packets"), pmt.to_pmt(rows))
        return message if draw.random() > 0.2 else None

    return pass_on


@pytest.mark.parametrize("is_rough", [False, True])
def test_through_fading_no_packet_is_doubled_or_wrong_and_few_are_lost(is_rough):
    rough = {"receiver": lossy(random.Random(1)), "feedback_jitter": 0.02} if is_rough else {}
    air, packets = Air(1j, 0.6, 20, doppler=10, k_factor=0), []
    loop = EmulatedLoop(air, seconds=2, packets=Numbered(), **rough)
    loop.watch(lambda pdu: packets.append(packet_of(pdu)), "pdus")
    loop.run()
    numbers = [int.from_bytes(packet[:4], "big") for packet in packets]
    assert packets == [Numbered.packet(n, len(p)) for n, p in zip(numbers, packets, strict=True)]
    assert len(set(numbers)) == len(numbers)
    assert len(numbers) >= (0.7 * max(numbers) if is_rough else max(numbers) - 1)
    assert 8 * sum(map(len, packets)) / 500e3 > (0.8 if is_rough else 1.5)


def test_a_restarted_transmitter_is_heard_though_it_numbers_its_packets_alike():
    packets = random_packets(50, 50, 50)
    streams = [transmit(some, b=B) for some in (packets[:2], packets[1:], packets[1:])]
    assert receive(through(np.concatenate(streams), B, 25))[0] == packets[:2] + packets[1:] * 2


def test_a_frame_keeps_to_a_room_that_holds_only_the_crc():
    planner = Planner(Traffic(), None, False, frame_version=3)
    planner.set_rate(2, "ldpc-1/5")
    planner.given_c = -B
    lengths = [sum(len(burst.points) for burst in planner.next_bursts(710)) for _ in range(8)]
    assert planner.data_frames > 0
    assert max(lengths) < 3000  # most of which is the long preamble


def test_a_transmitter_with_its_own_source_takes_no_other_packet(tmp_path):
    (tmp_path / "sent").write_bytes(b"x")
    assert not loam.file_transmitter(tmp_path / "sent", 4, 1).send(b"hello")


def test_a_source_that_fails_ends_the_stream_and_says_why(monkeypatch):
    class Broken(Traffic):
        def next_packet(self, room, time, answered):
            raise OSError("the disk has gone")

    loop, lines = EmulatedLoop(Air(), packets=Broken()), []
    monkeypatch.setattr(loop.tx._source, "_log", type("Log", (), {"error": lines.append}))
    loop.run()
    assert lines == ["the stream ends early: OSError: the disk has gone"]
    with pytest.raises(OSError, match="disk"):
        loop.tx.status()
