# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format, against a second builder written from docs/frames.md."""

import binascii
import math
import zlib

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam._native import frame, frame_modulator
from gnuradio.loam.link.aim import Aim
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import upfirdn, welch
from scipy.special import ndtr, ndtri

from link_support import random_packets, transmit

PATTERNS = [None, "11", "1110", "111001", "1110011001"]


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def sequence():
    bits = [int(bit) for bit in f"{0x4A80:015b}"]
    while len(bits) < 15 + 8 * 4400:
        bits.append(bits[-15] ^ bits[-14])
    return np.packbits(bits[15:]).tolist()


SEQUENCE = sequence()


def shuffled(order, length):
    ranks = [(i * max(order // length, 1) + order // length // 2) % order for i in range(length)]
    for i in range(1, length):
        j = (256 * SEQUENCE[2 * i] + SEQUENCE[2 * i + 1]) % (i + 1)
        ranks[i], ranks[j] = ranks[j], ranks[i]
    return np.array(ranks)


def encoded(data, code):
    if code == 0:
        return bits_of(data)
    taps = [[(polynomial >> i) & 1 for i in range(7)] for polynomial in (109, 79)]
    full = np.stack([np.convolve(bits_of(data), row) % 2 for row in taps], axis=1).ravel()
    kept = full[np.resize([digit == "1" for digit in PATTERNS[code]], len(full))]
    return interleaved(kept)


def interleaved(items):
    stride = next(
        s for s in range(len(items) * 38 // 100, len(items)) if math.gcd(s, len(items)) == 1
    )
    sent = np.empty_like(items)
    sent[np.arange(len(items)) * stride % len(items)] = items
    return sent


def packed_header(number, order, code, length, repeat):
    word = (
        f"0001{max(order.bit_length() - 1, 0):03b}{code:03b}{repeat:02b}{length:012b}{number:016b}"
    )
    fields = int(word, 2).to_bytes(5, "big")
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


def packed_header_2(number, order, code, length, repeat, waveform, spacing, shift):
    word = f"010{waveform:02b}{shift % 2**16:016b}{spacing:02b}{max(order.bit_length() - 2, 0):03b}"
    word += f"{code if order else 255:08b}{repeat:02b}{length:012b}{number:016b}"
    fields = int(word, 2).to_bytes(8, "big")
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


def payload_of(header, packet, number, order, code):
    bits = order.bit_length() - 1
    sealed = packet + zlib.crc32(header + packet).to_bytes(4, "big")
    sealed = bytes(a ^ b for a, b in zip(sealed, SEQUENCE[number % 256 :], strict=False))
    weights = (1 << np.arange(bits))[::-1]
    if code > 4:
        columns = math.ceil(8 * len(sealed) * 180 / (code * bits))
        return interleaved(weights @ loam.ldpc_encode(sealed, columns * bits).reshape(bits, -1))
    sent = encoded(sealed, code)
    return np.pad(sent, (0, -len(sent) % bits)).reshape(-1, bits) @ weights


def fixed_points(pilot_hold):
    word = np.array(
        [int(d) for d in "3010000220000013213023000000310030030013112001123003020213102022"]
    )
    steps = np.array([1, 7, 0, 5, 11, 4, 9, 3, 8])
    pilots = np.where(steps % 2, 1.16, 0.55) * np.exp(1j * np.pi * steps / 6)
    sync_word = np.where(word, 1.4 * np.exp(2j * np.pi * (word - 1) / 3), 0)
    return np.r_[sync_word, np.repeat(np.r_[pilots, pilots[::-1]], pilot_hold)]


def loam_frame(header, payload, order, training, hold=1, header_points=(0, 1)):
    bits = np.r_[shuffled(2, 48), encoded(header, 1)]
    preamble = np.r_[fixed_points(6), np.take(header_points, bits)]
    return np.r_[
        np.repeat(preamble, hold), gray(shuffled(order, training)), payload, [payload[-1]] * 4
    ]


def gray(ranks):
    return ranks ^ (ranks >> 1)


def heterodyne_frame(header, payload):
    def qpsk(first, second):
        return 2.0 * first - 1 + 1j * (2.0 * second - 1)

    def grouped(data):
        return np.pad(data, (0, -len(data) % 15)).reshape(-1, 15)

    coded, even = encoded(header, 1), np.pad(payload, (0, len(payload) % 2))
    groups = np.r_[grouped(qpsk(coded[::2], coded[1::2])), grouped(even[::2] + 1j * even[1::2])]
    drawn = np.array(SEQUENCE[256 : 256 + 64 + len(groups) + 1])
    known = qpsk(drawn >> 1 & 1, drawn & 1)
    symbols = np.r_[known[:64], np.c_[known[64:-1], groups].ravel(), known[-1]]
    # The root-raised cosine, from its spectrum.
    frequencies = np.linspace(-0.625, 0.625, 5001)
    gains = np.cos(2 * np.pi * np.clip(abs(frequencies) - 0.375, 0, None))
    taps = np.cos(np.pi * np.outer(np.arange(-12, 13), frequencies)) @ gains * 1.25 / 5000
    return np.r_[upfirdn(taps, symbols, 2), 0]


@pytest.mark.parametrize(("order", "code"), [(2, 0), (4, 1), (8, 2), (16, 3), (32, 0), (64, 4)])
def test_frames_of_version_1_are_as_documented(order, code):
    (packet,), number = random_packets(50), 700
    header = packed_header(number, order, code, len(packet), 1)
    payload = payload_of(header, packet, number, order, code)
    expected = loam_frame(header, payload, order, 128 if order <= 16 else 256)
    fields = frame.Header(number, order, code, len(packet), 1)
    assert frame.Builder().build(fields, packet, [0, 1], range(order)) == pytest.approx(
        expected, abs=1e-6
    )
    assert fields.symbols == len(expected)


@pytest.mark.parametrize(("order", "code"), [(2, 36), (4, 3), (16, 90), (128, 0), (256, 160)])
@pytest.mark.parametrize("waveform", [0, 1, 2])
def test_frames_of_version_2_are_as_documented(order, code, waveform):
    (packet,), number = random_packets(51), 65535
    header = packed_header_2(number, order, code, len(packet), 2, waveform, 1, -300)
    payload = payload_of(header, packet, number, order, code)
    two_levels = gray(np.array([order // 8, order - 1 - order // 8]))
    expected = [
        lambda: loam_frame(header, payload, order, min(max(4 * order, 32), 128), 1, two_levels),
        lambda: loam_frame(header, payload, order, 512, hold=4),
        lambda: heterodyne_frame(header, payload),
    ][waveform]()
    fields = frame.Header(number, order, code, len(packet), 2, 2, waveform, 1, -300)
    built = frame.Builder().build(fields, packet, [0, 1], range(order))
    assert built == pytest.approx(expected, abs=1e-4 * order)
    assert fields.symbols == len(expected)


def with_pilots(payload, order, pilots):
    groups = math.ceil(len(payload) / (2048 >> pilots))
    anchors, parts = gray(np.array([0, order // 4, order - 1 - order // 4, order - 1])), []
    for index in range(groups + 1):
        draw = SEQUENCE[256 + index % 2048]
        parts.append(anchors[(draw + np.array([0, 1, 2, 3] if draw & 4 else [0, 1, 3, 2])) % 4])
        parts.append(payload[len(payload) * index // groups : len(payload) * (index + 1) // groups])
    return np.concatenate(parts)


@pytest.mark.parametrize(("first", "parts"), [(0, 0), (0, 128), (40, 31)])
@pytest.mark.parametrize(("waveform", "pilots"), [(0, 0), (1, 2), (3, 0), (3, 5), (4, 3), (5, 0)])
def test_frames_of_version_3_are_as_documented(waveform, pilots, first, parts):
    (packet,), order, code, number = random_packets(380), 8, 96, 77
    word = f"{waveform:03b}{2**16 - 300:016b}1{2:03b}{code:08b}1{len(packet):012b}{9:016b}"
    fields = int(word + f"{pilots:03b}{number:07b}{first:09b}{parts:09b}", 2).to_bytes(11, "big")
    coded = encoded(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big"), 2)

    sealed = packet + zlib.crc32(bytes([number]) + packet).to_bytes(4, "big")
    sealed = bytes(a ^ b for a, b in zip(sealed, SEQUENCE[number:], strict=False))
    bits = loam.ldpc_encode(sealed, 8 * len(sealed) * 180 // code)  # 128 parts of 45 bits
    bits = bits.reshape(-1, 128)[:, first : first + parts].ravel() if parts else bits
    payload = interleaved([4, 2, 1] @ bits.reshape(3, -1))

    is_brief, hold = waveform in (3, 4), 4 if waveform in (1, 5) else 1
    levels = gray(np.array([1, 6])) if hold == 1 else np.array([0, 1])
    header = levels[np.r_[shuffled(2, 20 if is_brief else 48), np.pad(coded, (0, len(coded) % 2))]]
    crossed = 1j * np.pad(header, (0, 6), "edge") if waveform > 3 else []
    training = 512 if hold == 4 else 32 if waveform == 0 else 0 if pilots else order
    payload = with_pilots(payload, order, pilots) if pilots else payload
    expected = np.r_[
        np.repeat(np.r_[fixed_points(2 if is_brief else 6), crossed, header], hold),
        gray(shuffled(order, training)) if training else [],
        payload,
        [payload[-1]] * 4,
    ]
    fields = frame.Header(
        9, order, code, 380, 1, 3, waveform, 1, -300, pilots, number, first, parts
    )
    built = frame.Builder().build(fields, packet, [0, 1], range(order))
    assert built == pytest.approx(expected, abs=1e-6)
    assert fields.symbols == len(expected)


@pytest.mark.parametrize("order", [2, 8, 256])
def test_the_bell_is_as_documented(order):
    shares = ndtr(-1.5) + (ndtr(1.5) - ndtr(-1.5)) * (np.arange(order) + 0.5) / order
    levels = ndtri(shares) / ndtri(shares).std()
    assert frame.nominal_levels(order, 1) == pytest.approx(levels, abs=1e-6)
    assert abs(Aim(3j).points(order, 1)).max() <= 2


@given(
    st.integers(0, 65535),
    st.sampled_from([2, 32, 256]),
    st.integers(36, 160),
    st.integers(0, 4095),
    st.integers(0, 3),
    st.integers(0, 2),
    st.integers(0, 1),
    st.integers(-32767, 32767),
    st.sets(st.integers(0, 79), min_size=1, max_size=3),
)
def test_headers_of_version_2_round_trip_and_catch_three_wrong_bits(
    number, order, code, length, repeat, waveform, spacing, shift, flips
):
    packed = packed_header_2(number, order, code, length, repeat, waveform, spacing, shift)
    found = frame.Header.parse(packed)
    assert (found.frame, found.order, found.code, found.length, found.repeat) == (
        number,
        order,
        code,
        length,
        repeat,
    )
    assert (found.version, found.waveform, found.spacing, found.shift) == (
        2,
        waveform,
        spacing,
        shift,
    )
    damaged = int.from_bytes(packed, "big") ^ sum(1 << bit for bit in flips)
    assert frame.Header.parse(damaged.to_bytes(10, "big")) is None


headers = st.tuples(
    st.integers(0, 65535),
    st.sampled_from([2, 4, 8, 16, 32, 64]),
    st.integers(0, 4),
    st.integers(0, 4095),
    st.integers(0, 3),
)


@given(headers, st.sets(st.integers(0, 55), min_size=1, max_size=3))
def test_headers_round_trip_and_up_to_three_wrong_bits_are_caught(fields, flips):
    packed = frame.Header(*fields).pack()
    assert packed == packed_header(*fields)
    found = frame.Header.parse(packed)
    assert (found.frame, found.order, found.code, found.length, found.repeat) == fields
    damaged = int.from_bytes(packed, "big") ^ sum(1 << bit for bit in flips)
    assert frame.Header.parse(damaged.to_bytes(7, "big")) is None


@given(
    st.binary(max_size=9) | st.integers(1 << 36, 3 << 36).map(lambda word: word.to_bytes(5, "big"))
)
def test_whatever_parses_is_a_header_that_we_could_have_sent(fields):
    packed = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    found = frame.Header.parse(packed)
    assert found is None or found.pack() == packed


@pytest.mark.parametrize("ratio", [2, 3.7, 8])
@pytest.mark.parametrize("b", [0, 0.5j, 3])
def test_the_waveform_never_folds_and_stays_under_the_peak(ratio, b):
    samples = transmit(random_packets(3000), ratio, order=64, code="none", b=b, peak=1.0)
    assert abs(samples).max() <= 2 * (1 + 1e-6)  # which is full scale
    payload = samples[int(2000 * ratio) : int(5500 * ratio)]
    assert ((payload + b) / np.exp(1j * np.angle(b or 1))).real.min() > 0


def test_the_occupied_bandwidth_is_as_documented():
    samples = transmit(random_packets(4000, 4000), 8, order=4, code="none", b=3)
    frequencies, density = welch(samples, 8, nperseg=2048, return_onesided=False, detrend=False)
    assert density[abs(frequencies) < 0.7].sum() > 0.99 * density.sum()
    assert density[abs(frequencies) > 1].max() < 1e-3 * density.max()


def test_heterodyne_keeps_within_loams_band_power_and_peak():
    packets = random_packets(4000, 4000, 4000)
    first = transmit(packets, 8, order=16, code="3/4", b=3, frame_version=1)
    for waveform in ("loam", "heterodyne"):
        samples = transmit(packets, 8, order=16, b=3, waveform=waveform)
        assert np.mean(abs(samples) ** 2) < 1.03 * np.mean(abs(first) ** 2)  # 4 sigma of the data
        assert abs(samples).max() <= 2
    frequencies, density = welch(samples[20_000:], 8, nperseg=2048, return_onesided=False)
    assert density[(frequencies > 0.05) & (frequencies < 0.69)].sum() > 0.999 * density.sum()


@pytest.mark.parametrize("ratio", [2, 3, 4.3, 17])
def test_the_modulator_shapes_and_shifts_as_documented(ratio):
    rng, modulator = np.random.default_rng(0), frame_modulator(ratio, 0.4, 0.9, 1e9)
    bursts = [
        (rng.normal(0, 0.3, (n, 2)) @ [1, 1j], *shift)
        for n, shift in ((700, (0, 0)), (64, (1, 0.3)), (333, (-2, -1.1)))
    ]
    times, expected, start = np.arange(math.ceil(1097 * ratio)) / ratio - 2, 0, 0
    for points, phase, frequency in bursts:
        modulator.push(points, 0, phase, frequency)
        shaped = frame.pulse(times[:, None] - start - np.arange(len(points))) @ points
        expected = expected + 0.4 * shaped * np.exp(1j * (phase + frequency * (times - start)))
        start += len(points)
    modulator.finish()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(modulator, sink)
    graph.run()
    assert abs(np.array(sink.data()) - expected).max() < 5e-4  # times are rounded to 1/2048
