# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame format, against a second builder written from docs/frames.md."""

import binascii
import math
import zlib

import numpy as np
import pytest
from gnuradio.loam._native import frame
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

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
    ranks = [i % order for i in range(length)]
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
    stride = next(s for s in range(len(kept) * 38 // 100, len(kept)) if math.gcd(s, len(kept)) == 1)
    sent = np.empty_like(kept)
    sent[np.arange(len(kept)) * stride % len(kept)] = kept
    return sent


def packed_header(number, order, code, length, repeat):
    word = (
        f"0001{max(order.bit_length() - 1, 0):03b}{code:03b}{repeat:02b}{length:012b}{number:016b}"
    )
    fields = int(word, 2).to_bytes(5, "big")
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


@pytest.mark.parametrize(("order", "code"), [(2, 0), (4, 1), (8, 2), (16, 3), (32, 0), (64, 4)])
def test_frames_are_as_documented(order, code):
    (packet,), number, bits = random_packets(50), 700, order.bit_length() - 1
    word = np.array(
        [int(d) for d in "3010000220000013213023000000310030030013112001123003020213102022"]
    )
    steps = np.array([1, 7, 0, 5, 11, 4, 9, 3, 8])
    pilots = np.where(steps % 2, 1.16, 0.55) * np.exp(1j * np.pi * steps / 6)
    header = packed_header(number, order, code, len(packet), 1)
    sealed = packet + zlib.crc32(header + packet).to_bytes(4, "big")
    sent = encoded(
        bytes(a ^ b for a, b in zip(sealed, SEQUENCE[number % 256 :], strict=False)), code
    )
    payload = np.pad(sent, (0, -len(sent) % bits)).reshape(-1, bits) @ (1 << np.arange(bits))[::-1]
    training = shuffled(order, 128 if order <= 16 else 256)
    expected = np.r_[
        np.where(word, 1.4 * np.exp(2j * np.pi * (word - 1) / 3), 0),
        np.repeat(np.r_[pilots, pilots[::-1]], 6),
        shuffled(2, 48),
        encoded(header, 1),
        training ^ (training >> 1),
        payload,
        [payload[-1]] * 4,
    ]
    fields = frame.Header(number, order, code, len(packet), 1)
    assert frame.Builder().build(fields, packet, [0, 1], range(order)) == pytest.approx(
        expected, abs=1e-6
    )
    assert fields.symbols == len(expected)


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
