# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
from math import ceil

import numpy as np
import pytest
from gnuradio import loam
from scipy.stats import fisher_exact

from ldpc_reference import Code, frame_errors, noisy_packet
from support import stream, tag

MARK = "ldpc_codeword"

SIZES = [1, 2, 3, 9, 24, 25, 36, 37, 70, 71, 80, 81, 200, 480, 481, 1056, 1057, 4099]
RATES = [1 / 8, 1 / 5, 1 / 3, 8 / 15, 0.54, 2 / 3, 0.8, 8 / 9, 0.9399]


@pytest.mark.parametrize("size", SIZES)
def test_codewords_pass_the_documented_checks(size):
    rng = np.random.default_rng(size)
    for rate in RATES:
        data, coded_bits = rng.bytes(size), ceil(8 * size / rate)
        bits = loam.ldpc_encode(data, coded_bits)
        code = Code(size, coded_bits)
        word = code.decode(40.0 * bits - 20, 8)  # fills in the bits that were not sent
        assert code.holds(word)
        assert code.data_of(word) == data
        assert np.array_equal(word[code.sent], bits)
        assert loam.ldpc_decode(40.0 * bits - 20, size)[:2] == (data, True)


def test_the_stored_format_stays():
    digest = hashlib.sha256()
    for size in [*SIZES, *range(90, 1100, 23)]:
        for rate in RATES:
            data = hashlib.shake_128(b"loam").digest(size)
            digest.update(loam.ldpc_encode(data, ceil(8 * size / rate)))
    assert digest.hexdigest()[:16] == "8559b4476806a54f"


@pytest.mark.parametrize(
    ("ebn0_db", "frames", "published_errors", "published_frames"),
    [(1.25, 1000, 104, 423), (1.75, 4000, 102, 5058)],
)
def test_error_rates_match_a_published_curve(ebn0_db, frames, published_errors, published_frames):
    """AFF3CT's reference for 5G NR (1024, 512): layered sum-product, 10 iterations. 99.9 %."""
    errors = frame_errors(np.random.default_rng(1), 64, 1024, ebn0_db, frames, 10)
    table = [[errors, frames - errors], [published_errors, published_frames - published_errors]]
    assert fisher_exact(table)[1] > 0.001


@pytest.mark.parametrize(("coded_bits", "ebn0_db"), [(4000, -0.4), (1600, 0.7), (900, 3.5)])
def test_it_is_within_a_tenth_of_a_decibel_of_the_reference(coded_bits, ebn0_db):
    """Both decode the same noise, the reference with 0.1 dB less signal."""
    code, ours, plain = Code(100, coded_bits), 0, 0
    for seed in range(40):
        data, llrs = noisy_packet(np.random.default_rng(seed), 100, coded_bits, ebn0_db + 0.1)
        ours += loam.ldpc_decode(llrs, 100, 25).data != data
        data, llrs = noisy_packet(np.random.default_rng(seed), 100, coded_bits, ebn0_db)
        plain += code.data_of(code.decode(llrs, 25)) != data
    assert 0 < ours <= plain < 30


def test_every_instruction_set_gives_the_same_result(simd):
    rng = np.random.default_rng(2)
    for size, coded_bits, ebn0_db in [(3, 90, 0), (41, 700, 1), (333, 3100, 3), (600, 20000, -0.4)]:
        for _ in range(4):
            llrs = noisy_packet(rng, size, coded_bits, ebn0_db)[1]
            loam.use_simd_target(simd)
            result = loam.ldpc_decode(llrs, size, 20)
            loam.use_simd_target(loam.simd_targets()[-1])
            assert result == loam.ldpc_decode(llrs, size, 20)


def test_it_gives_up_on_noise_and_on_silence():
    llrs = noisy_packet(np.random.default_rng(3), 1000, 16000, -1)[1]
    for hopeless in (llrs, 0 * llrs, np.nan * llrs):
        result = loam.ldpc_decode(hopeless, 1000, 1000)
        assert not result.converged
        assert result.iterations < 20


def test_it_overturns_bits_that_are_certain_and_wrong():
    rng = np.random.default_rng(4)
    data, llrs = noisy_packet(rng, 500, 8000, 4)
    llrs[rng.choice(8000, 20)] *= -np.inf
    llrs[rng.choice(8000, 200)] = np.nan
    assert loam.ldpc_decode(llrs, 500)[:2] == (data, True)


@pytest.mark.parametrize(
    ("order", "snr_db", "size", "coded_bits"),
    [(2, 3, 7, 300), (8, 15, 300, 3600), (256, 46, 1000, 9000), (4, -8, 4099, 800_000)],
)
def test_the_blocks_carry_bytes_through_the_cell(order, snr_db, size, coded_bits):
    data = np.frombuffer(np.random.default_rng(5).bytes(3 * size), np.uint8)
    channel = (1, 3, 10 ** (-snr_db / 10))
    decoder = loam.ldpc_decoder_fb(size, coded_bits)
    received, tags = stream(
        data,
        loam.ldpc_encoder_bb(size, coded_bits, order),
        loam.mapper_bc(order, 1, 3),
        loam.rydberg_emulator_cf(*channel),
        loam.soft_demapper_ff(order, *channel),
        decoder,
        max_items=997,
    )
    assert np.array_equal(received, data)
    assert [(offset, key, value["converged"]) for offset, key, value in tags] == [
        (index * size, "ldpc", True) for index in range(3)
    ]
    assert (decoder.packets(), decoder.failures()) == (3, 0)


def test_a_failed_packet_keeps_its_place():
    data, llrs = noisy_packet(np.random.default_rng(6), 20, 400, 6)
    decoder = loam.ldpc_decoder_fb(20, 400)
    received, tags = stream(np.r_[np.nan * llrs, llrs, llrs[:50]], decoder)
    assert bytes(received[20:].tolist()) == data
    assert [value["converged"] for _, _, value in tags] == [False, True]
    assert decoder.failures() == 1


def marked_llrs():
    """Six packets of 20 bytes, their LLRs, and the places of the encoder's marks."""
    data = np.random.default_rng(7).integers(256, size=(6, 20))
    bits, tags = stream(data.ravel(), loam.ldpc_encoder_bb(20, 400))
    assert [(offset, key) for offset, key, _ in tags] == [(400 * n, MARK) for n in range(6)]
    return data, 8.0 * bits - 4, np.arange(6) * 400


def decoded(llrs, marks, max_items):
    decoder, tags = loam.ldpc_decoder_fb(20, 400), [tag(int(at), True, MARK) for at in marks]
    received, found = stream(llrs, decoder, tags=tags, max_items=max_items)
    assert [offset for offset, _, _ in found] == list(range(0, len(received), 20))
    return received.reshape(-1, 20), [value["converged"] for _, _, value in found]


@pytest.mark.parametrize("max_items", [7, 10**6])
@pytest.mark.parametrize(("at", "lost"), [(0, 1), (0, 399), (810, 123), (900, 555)])
def test_the_decoder_finds_packets_again_after_a_loss(at, lost, max_items):
    data, llrs, marks = marked_llrs()
    is_whole = (marks + 400 <= at) | (marks >= at + lost)
    left = np.r_[marks[marks < at], marks[marks >= at + lost] - lost]
    received, _ = decoded(np.delete(llrs, slice(at, at + lost)), left, max_items)
    assert np.array_equal(received, data[is_whole])


@pytest.mark.parametrize("delay", [37, 399])
def test_the_decoder_finds_packets_after_a_delay(delay):
    data, llrs, marks = marked_llrs()
    received, _ = decoded(np.r_[-llrs[-delay:], llrs], marks + delay, 10**6)
    assert np.array_equal(received, data)


def test_marks_that_a_filter_has_shifted_do_not_mislead_the_decoder():
    data, llrs, marks = marked_llrs()
    llrs[:400] = llrs[-400:] = np.random.default_rng(8).normal(size=400)
    received, converged = decoded(llrs, marks + 11, 10**6)
    assert converged == [False, True, True, True, True, False]
    assert np.array_equal(received[1:5], data[1:5])


@pytest.mark.parametrize(
    ("call", "arguments", "words"),
    [
        (loam.ldpc_encode, (b"", 100), "1 to 4099 bytes"),
        (loam.ldpc_encode, (bytes(100), 850), "from 852"),
        (loam.ldpc_encode, (np.ones(8, int), 100), "packbits"),
        (loam.ldpc_encode, ("text", 100), "must be bytes"),
        (loam.ldpc_decode, (np.ones(100), -1), "not -1"),
        (loam.ldpc_decode, (np.ones(100), 4, 0), "max_iterations"),
        (loam.ldpc_encoder_bb, (100, 1600, 8), "such as 1602"),
        (loam.ldpc_decoder_fb, (100, -5), "not -5"),
    ],
)
def test_bad_arguments_get_their_cure(call, arguments, words):
    with pytest.raises(ValueError, match=words):
        call(*arguments)
