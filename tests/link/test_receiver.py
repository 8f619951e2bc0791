# SPDX-License-Identifier: GPL-3.0-or-later
"""link_rx on recordings of link_tx, with what a bench does to them."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, loam, pdu
from gnuradio.loam.link.codes import USUAL_CODES
from gnuradio.loam.link.rates import ALL_ORDERS, CODES, ORDERS
from scipy.signal import lfilter

from link_support import random_packets, receive, through, transmit

PACKETS = random_packets(400, 0, 1, 900)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("code", CODES)
def test_every_order_and_code(order, code):
    packets, frames = receive(through(transmit(PACKETS, order=order, code=code, b=0.6j), 0.6j, 50))
    assert packets == PACKETS
    assert {(f["order"], f["code"], len(f["levels"])) for f in frames if f["order"]} == {
        (order, code, order)
    }


@pytest.mark.parametrize("strength", [0, 0.3, 1, 2, 31.7])
@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_every_phase_and_strength_of_the_lo(strength, degrees):
    b = strength * np.exp(1j * np.radians(degrees))
    packets, frames = receive(through(transmit(PACKETS, order=4, code="none", b=b), b, 30))
    assert packets == PACKETS
    assert frames[-1]["snr_db"] == pytest.approx(30, abs=1.5)
    c = frames[-1]["c"]
    assert abs(c + b) < 0.1 if strength < 3 else abs(np.sin(np.angle(c / b))) < 0.02


def test_every_instruction_set(simd):
    assert receive(through(transmit(PACKETS, 3.3, order=16, b=1), 1, 35, 3.3), 3.3)[0] == PACKETS


@pytest.mark.parametrize("ratio", [2, 2.1, 2.5, 3, 7.77, 100])
@pytest.mark.parametrize("ppm", [0, 100, -100])
def test_any_ratio_and_clocks_apart(ratio, ppm):
    true, told = (ratio * (1 + ppm / 1e6), ratio) if ppm > 0 else (ratio, ratio * (1 - ppm / 1e6))
    packets = random_packets(4095 if ratio < 10 else 300)
    assert (
        receive(through(transmit(packets, true, order=16, code="none", b=3), 3, 34, true), told)[0]
        == packets
    )


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (-1, 0), (-3e4, 1e6), (0.01, -5)])
def test_gain_offset_and_polarity(gain, offset):
    samples = through(transmit(PACKETS, order=16, code="none", b=0.8), 0.8, 38)
    packets, frames = receive(gain * samples + offset)
    assert packets == PACKETS
    assert frames[-1]["c"] == pytest.approx(-0.8, abs=0.03)


@pytest.mark.parametrize("b", [0, 0.6, 31.7])
def test_ac_coupling_and_a_drifting_baseline(b):
    samples = through(transmit(PACKETS, order=16, code="none", b=b), b, 41)
    pole = np.exp(-2 * np.pi * 1e-3 / 4)
    assert receive(lfilter([1, -1], [1, -pole], samples))[0] == PACKETS
    symbols = np.arange(len(samples)) / 4
    assert (
        receive(samples + 0.3 * np.sin(2 * np.pi * symbols / 10_000) + symbols / 5000)[0] == PACKETS
    )


@pytest.mark.parametrize("size", [0, 1, 4095])
def test_a_lone_packet(size):
    packets = random_packets(size)
    assert receive(through(transmit(packets, b=0.6), 0.6, 15))[0] == packets


@pytest.mark.parametrize("b", [0, 0.7, 0.7j, -1.4, 1.2 + 1.2j, 5j, 30])
def test_with_no_csi_each_packet_arrives_once(b):
    packets = [*PACKETS, PACKETS[-1]]
    assert receive(through(transmit(packets), b, 20))[0] == packets


def test_the_scheduler_changes_nothing():
    samples = through(transmit(PACKETS, order=4, b=1), 1, 13)
    whole, cut = (receive(samples, max_items=limit)[1] for limit in (10**7, 37))
    assert [(f["c"], f["known_at"], f.get("margin_db")) for f in whole] == [
        (f["c"], f["known_at"], f.get("margin_db")) for f in cut
    ]


@pytest.mark.parametrize(
    "damage", [[np.nan] * 900, [np.inf, -np.inf, 3e38] * 300, []], ids=["nan", "huge", "gap"]
)
def test_damage_costs_only_the_frame_that_it_hits(damage):
    packets = random_packets(500, 500, 500)
    samples = through(transmit(packets, order=4, code="none", b=1), 1, 25)
    assert receive(np.r_[samples[:20_000], damage, samples[20_900:]])[0] == packets[::2]


def test_noise_and_silence_give_nothing():
    noise = np.random.default_rng(0).normal(size=2_000_000)
    assert receive(np.r_[np.zeros(5000), noise, np.ones(5000)]) == ([], [])


def test_the_estimator_drives_the_plain_mapper():
    h, b, noise_power = 0.8 + 0.3j, 0.5 - 0.4j, 0.003
    pilots = np.r_[np.zeros(16), 1.15 * np.exp(2j * np.pi * np.arange(48) / 48)]
    sent = np.tile(pilots, 5).tolist()
    estimator = loam.channel_estimator(pilots, calibrated=True)
    mapper, graph = loam.mapper_bc(4, 1, 0), gr.top_block()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.float_t, "length")
    graph.connect(
        blocks.vector_source_c(sent),
        loam.rydberg_emulator_cf(h, b, noise_power),
        blocks.stream_to_tagged_stream(4, 1, 64, "length"),
        to_pdu,
    )
    graph.connect(blocks.vector_source_b([0]), mapper, blocks.null_sink(8))
    graph.msg_connect(to_pdu, "pdus", estimator, "pilots")
    graph.msg_connect(estimator, "csi", mapper, "csi")
    for bad in (pmt.PMT_NIL, pmt.cons(pmt.make_dict(), pmt.init_f32vector(64, [np.nan] * 64))):
        estimator.to_basic_block()._post(pmt.intern("pilots"), bad)
    graph.run()
    assert -mapper.b() / mapper.h() == pytest.approx(-b / h, abs=0.02)
    assert abs(mapper.h()) == pytest.approx(abs(h), abs=0.02)
    assert mapper.noise_power() == pytest.approx(noise_power, rel=0.35)
    assert estimator.rejected() == 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: loam.link_rx(1.9, 1), "twice"),
        (lambda: loam.link_rx(1e5, 1), "10000"),
        (lambda: loam.link_tx(1, 0), "symbol rate"),
        (lambda: loam.link_tx(4, 1, order=3), "order"),
        (lambda: loam.link_tx(4, 1, code="7/8"), "code"),
        (lambda: loam.link_tx(4, 1, order=128, frame_version=1), "version 1"),
        (lambda: loam.link_tx(4, 1, code="ldpc-1/2", frame_version=1), "version 1"),
        (lambda: loam.link_tx(4, 1, waveform="heterodyne", frame_version=1), "version 2"),
        (lambda: loam.link_tx(4, 1, pull_range=0.1, frame_version=1), "version 2"),
        (lambda: loam.link_tx(4, 1, frame_version=4), "1, 2 or 3"),
        (lambda: loam.link_tx(4, 1, waveform="qam"), "heterodyne"),
        (lambda: loam.link_tx(1e6, 250e3, pull_range=4e5), "327500 Hz.*sample rate"),
        (lambda: loam.link_tx(4, 1, peak=1.1), "full scale"),
        (lambda: loam.link_tx(4, 1, h=1), "give b"),
        (lambda: loam.link_tx(4, 1).send(bytes(4096)), "4095"),
        (lambda: loam.channel_estimator(np.exp(1j * np.arange(9))), "circle"),
        (lambda: loam.channel_estimator(np.arange(9) * 1j), "line"),
        (lambda: loam.feedback_channel(1e5, loss=2), "probability"),
    ],
)
def test_bad_arguments_name_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_only_bytes_are_sent():
    tx = loam.link_tx(4, 1)
    for wrong in (5, np.int64(5), "hello", None, np.arange(5)):
        with pytest.raises(TypeError, match="must be bytes"):
            tx.send(wrong)
    assert all(map(tx.send, (b"a", bytearray(2), memoryview(b"abc"), np.ones(4, np.uint8))))
    assert tx.status().queued == 4


@pytest.mark.parametrize("order", ALL_ORDERS)
@pytest.mark.parametrize("waveform", ["loam", "heterodyne"])
def test_every_order_with_ldpc_in_either_waveform(order, waveform):
    code = USUAL_CODES[len(CODES) + order.bit_length()]
    sent = transmit(
        [*PACKETS, *random_packets(4095)], order=order, code=code, b=30j, waveform=waveform
    )
    packets, frames = receive(through(sent, 30j, 55))
    assert packets == [*PACKETS, *random_packets(4095)]
    assert {(f["order"], f["code"], f["waveform"]) for f in frames if f["order"]} == {
        (order, code, waveform)
    }


@pytest.mark.parametrize("order", ORDERS)
def test_both_versions_in_one_stream(order):
    streams = [transmit(PACKETS, order=order, code="3/4", b=1, frame_version=v) for v in (1, 2, 1)]
    packets, frames = receive(through(np.concatenate(streams), 1, 45))
    assert packets == 3 * PACKETS
    assert [f["frame_version"] for f in frames if f["order"]] == [1] * 4 + [2] * 4 + [1] * 4


@pytest.mark.parametrize("degrees", [0, 100, 230])
def test_the_long_preamble_and_a_low_rate_work_at_0_db(degrees):
    b, packets = 3 * np.exp(1j * np.radians(degrees)), random_packets(*[200] * 6)
    assert receive(through(transmit(packets, order=2, code="ldpc-1/3", b=b), b, 0))[0] == packets


@pytest.mark.parametrize("ppm", [-1000, 950, 1000])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"frame_version": 1},
        {"b": 0.6, "order": 16, "code": "none", "frame_version": 1},
        {"b": 0.6, "order": 64},
        {"waveform": "heterodyne", "order": 4},
    ],
    ids=["blind", "blind 1", "aimed 1", "aimed", "heterodyne"],
)
def test_the_stated_clock_error(ppm, keywords):
    packets, ratio = random_packets(*[500] * 20), 4 * (1 + ppm / 1e6)
    b = 3 if "waveform" in keywords else 0.6
    assert receive(through(transmit(packets, ratio, **keywords), b, 40, ratio))[0] == packets


@pytest.mark.parametrize("offset", [0, 0.003, -0.02, 0.08, -0.08])
@pytest.mark.parametrize(("b", "order", "gain"), [(0.6, 2, 1), (3, 8, -1e-4), (30, 8, 1e3)])
def test_heterodyne_needs_no_csi_and_no_lock_and_sends_once(offset, b, order, gain):
    sent = transmit(PACKETS, waveform="heterodyne", order=order)
    turned = sent * np.exp(-2j * np.pi * offset * np.arange(len(sent)) / 4)
    packets, frames = receive(gain * through(turned, 1j * b, 22))
    assert packets == PACKETS
    assert [f["repeat"] for f in frames if f["order"]] == [0] * len(PACKETS)
    assert frames[-1]["frequency_offset"] == pytest.approx(offset * 1e5, abs=20)


@pytest.mark.parametrize("ratio", [2, 3.3, 40])
def test_heterodyne_at_any_ratio_through_a_slow_ac_coupled_cell(ratio):
    samples = through(transmit(PACKETS, ratio, waveform="heterodyne", order=4), 3, 30, ratio)
    slow, droop = np.exp(-2 * np.pi * np.array([0.25, 1e-3]) / ratio)
    assert receive(lfilter([1, -1], np.poly([slow, droop]), samples - 3), ratio)[0] == PACKETS
