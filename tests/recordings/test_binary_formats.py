# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' own files, raw samples and WAV."""

import struct

import numpy as np
import pytest
import soundfile
from gnuradio import loam

from recordings.writers import (
    COUNTS,
    RATE,
    VOLTS,
    assert_reads,
    keysight,
    lecroy,
    rohde_schwarz,
    tektronix,
)

pytestmark = pytest.mark.filterwarnings("error")
A, B = VOLTS


@pytest.mark.parametrize(
    ("cookie", "header_size"),
    [
        (b"AG10", 140),
        (b"AG01", 140),
        (b"AG03", 140),
        (b"RG01", 128),
        (b"RG01", 144),
        (b"RG03", 140),
    ],
)
def test_keysight_and_rigol(save, cookie, header_size):
    path = save(keysight([("2", 0, {1: A}), ("4", 0, {1: B})], cookie, header_size))
    assert_reads(path, B, channel=4)
    assert_reads(path, VOLTS.T, channel="all")


def test_keysight_peaks_logic_and_segments(save):
    bits = (A > 0).astype("u1")
    path = save(keysight([("1", 0, {2: A, 3: B}), ("EXT", 0, {6: bits})]))
    assert_reads(path, np.transpose([B, bits]), channel=["min", "EXT"])
    path = save(keysight([(name, i + 1, {1: VOLTS[i]}) for i in range(2) for name in "12"]))
    with pytest.warns(UserWarning, match="2 segments"):
        assert_reads(path, VOLTS.ravel(), channel=2)


def test_rigol_channels_without_labels_are_not_segments(save):
    assert_reads(save(keysight([("", 1, {1: A}), ("", 1, {1: B})], b"RG01")), B, channel=2)


@pytest.mark.parametrize(("dtype", "order"), [("<i2", "<"), (">i2", ">"), ("i1", "<"), ("i1", ">")])
@pytest.mark.parametrize("prefix", [b"", b"#9000000946", b"C3:WF ALL,#9000000946"])
def test_lecroy(save, dtype, order, prefix):
    assert_reads(save(lecroy(COUNTS[0], dtype, order, prefix, b"a note")), A - 0.5, channel=3)


def test_lecroy_segments_and_valid_points(save):
    with pytest.warns(UserWarning, match="3 segments"):
        assert_reads(save(lecroy(COUNTS[0], segments=3)), A - 0.5)
    assert_reads(save(lecroy(COUNTS[0], at_124=("i", 5), at_128=("i", 289))), A[5:290] - 0.5)


@pytest.mark.parametrize("dtype", [">i2", "<i2", "i1", "u1", ">u2", ">i4", "<f4", None])
@pytest.mark.parametrize("is_long", [False, True])
def test_tektronix(save, dtype, is_long):
    counts = COUNTS[0] + 100 * ("u" in str(dtype))
    assert_reads(save(tektronix(counts, dtype, is_long)), (counts - 10) / 64 + 0.25)


def test_tektronix_channels_and_envelopes(save):
    volts = (COUNTS - 10) / 64 + 0.25
    assert_reads(save(tektronix(COUNTS[0]) + tektronix(COUNTS[1], name="Ch3")), volts[1], channel=3)
    assert_reads(save(tektronix(COUNTS[0], point_format="ENV")), volts[0, 1::2], RATE / 2, "max")


@pytest.mark.parametrize("code", [0, 1, 4, 6])
def test_rohde_schwarz_by_either_file(tmp_path, code):
    stored, volts = (COUNTS, VOLTS - 0.5) if code < 2 else (VOLTS, VOLTS)
    for path in rohde_schwarz(tmp_path, stored, code):
        assert_reads(path, volts[1], channel=4)
    with pytest.warns(UserWarning, match="3 segments"):
        assert_reads(rohde_schwarz(tmp_path, stored[:1], code, 3)[1], volts[0], channel=2)


def test_rohde_schwarz_without_its_header(tmp_path):
    header, data = rohde_schwarz(tmp_path, VOLTS)
    header.unlink()
    with pytest.raises(ValueError, match=r"Rohde & Schwarz .* a\.bin is missing"):
        loam.read_capture(data, 1)
    with pytest.raises(ValueError, match="no format known"):
        loam.read_capture(data.rename(tmp_path / "b.bin"))


@pytest.mark.parametrize(
    "content",
    [
        keysight([("1", 0, {1: A})], x_unit=6),
        lecroy(COUNTS[0], at_244=("2s", b"Hz")),
        tektronix(COUNTS[0]).replace(b'"s"', b'"Hz"'),
    ],
    ids=["keysight", "lecroy", "tektronix"],
)
def test_a_spectrum_has_no_sample_rate(save, content):
    with pytest.raises(ValueError, match="first axis in Hz"):
        loam.read_capture(save(content))


@pytest.mark.parametrize(
    ("content", "lost", "volts"),
    [
        (keysight([("1", 0, {1: A})]), 399, A),
        (lecroy(COUNTS[0]), 199, A - 0.5),
        (tektronix(COUNTS[0] - 6), 200, A),
    ],
    ids=["keysight", "lecroy", "tektronix"],
)
def test_a_cut_file_gives_what_it_has(save, content, lost, volts):
    with pytest.warns(UserWarning, match="200 of its 300"):
        assert_reads(save(content[:-lost]), volts[:200])


@pytest.mark.parametrize(
    ("ending", "stored"),
    [
        ("cs8", (COUNTS).astype("i1")),
        ("cu8", (COUNTS + 128).astype("u1")),
        ("sc16", (COUNTS * 256).astype("<i2")),
        ("CS16", (COUNTS * 256).astype("<i2")),
        ("complex", VOLTS / 2),
    ],
)
def test_raw_iq_by_name_or_by_being_told(save, ending, stored):
    assert_reads(save(stored.T.tobytes(), f"a.{ending}"), (A + 1j * B) / 2, None)
    assert_reads(save(stored.T.tobytes(), "a.f64"), (A + 1j * B) / 2, None, format=ending)


@pytest.mark.parametrize(
    "content",
    [
        struct.pack("<4sII", b"WAVE", 1, 300) + A.tobytes(),
        b"Lab data" + A.tobytes(),
        np.repeat(A + 1j * B, 4).astype("c8").tobytes(),
        np.sin(np.arange(300.0)).tobytes(),
    ],
    ids=["counts", "words", "complex", "doubles"],
)
def test_an_unknown_file_is_refused_with_the_formats(save, content):
    with pytest.raises(ValueError, match="`format`") as refusal:
        loam.read_capture(save(content, "a.dat"))
    assert all(name in str(refusal.value) for name in loam.RECORDING_FORMATS)


def test_bare_floats_are_read_with_a_warning(save):
    with pytest.warns(UserWarning, match="taken as raw real"):
        assert_reads(save(A.tobytes(), "a.dat"), A, None)


@pytest.mark.parametrize(
    ("kind", "subtype", "endian"),
    [
        ("WAV", "PCM_16", "BIG"),
        ("WAVEX", "PCM_24", "FILE"),
        ("WAV", "FLOAT", "FILE"),
        ("RF64", "PCM_32", "FILE"),
    ],
)
def test_wav_that_is_whole_cut_or_never_closed(tmp_path, save, kind, subtype, endian):
    soundfile.write(tmp_path / "a.wav", VOLTS.T / 2, 48000, subtype, endian, kind)
    whole = (tmp_path / "a.wav").read_bytes()
    start = whole.index(b"data") + 8
    assert_reads(save(whole + b"LIST" + bytes(4) + b"JUNK" + bytes(4)), B / 2, 48000, 2)
    with pytest.warns(UserWarning, match="200 of its 300"):
        assert_reads(save(whole[: start + (len(whole) - start) * 2 // 3]), B[:200] / 2, 48000, 2)
    unclosed = bytearray(whole)
    unclosed[4:8] = unclosed[start - 4 : start] = bytes(4)
    if kind != "RF64":
        with pytest.warns(UserWarning, match="never closed"):
            assert_reads(save(unclosed), B / 2, 48000, 2)
