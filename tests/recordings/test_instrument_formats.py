# SPDX-License-Identifier: GPL-3.0-or-later
"""Oscilloscopes' .wfm and .bin files, I/Q files, and the formats that are only named."""

import gzip
import json
import struct
import time
import zipfile

import numpy as np
import pmt
import pytest
import RigolWFM
import sigmf
from gnuradio import blocks, gr, loam
from gnuradio.loam.recordings.formats import keysight as keysight_format
from scipy.io import savemat

from recordings.writers import (
    COUNTS,
    RATE,
    TIMES,
    VOLTS,
    assert_reads,
    file_meta_sink,
    iq_tar,
    keysight,
    packed,
    rigol,
    siglent,
    tektronix,
    tektronix_wfm,
    wv,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = VOLTS
IQ = (A + 1j * B).astype(np.complex64)


@pytest.mark.parametrize(
    "layout", [(1, ">", "i2"), (1, "<", "f4"), (2, "<", "i2"), (3, "<", "i1"), (3, ">", "i2")]
)
def test_tektronix_wfm_as_rigolwfm_reads_it(save, layout):
    path = save(tektronix_wfm(COUNTS[:1], *layout))
    (theirs,) = RigolWFM.Wfm.from_file(str(path)).channels
    assert_reads(path, theirs.volts, pytest.approx(1 / theirs.seconds_per_point))
    assert_reads(path, A + 0.25)


def test_tektronix_fastframe_without_its_summary(save):
    frames = COUNTS[0].reshape(3, 100)
    with pytest.warns(UserWarning, match="3 segments"):
        assert_reads(save(tektronix_wfm(frames)), A + 0.25)
    with pytest.warns(UserWarning, match="2 segments"):
        assert_reads(save(tektronix_wfm(frames, at_154=("H", 1))), A[:200] + 0.25)


def test_tektronix_iq_has_one_rate_in_every_export(save, tmp_path):
    """In all three, the stated interval is that from I to Q."""
    turns = COUNTS.T.reshape(1, -1)
    notes = b"tekmeta!" + struct.pack("<II7sBd", 1, 7, b"IQ_span", 3, 1e6)
    assert_reads(save(tektronix_wfm(turns, notes=notes)), IQ + 0.25 + 0.25j, RATE / 2)
    rows = "".join(f"{i / RATE:.8e},{count / 64}\n" for i, count in enumerate(turns[0]))
    head = "Model,MSO64\nSample Interval,4e-07\nIQ_span,1e+06\n\nLabels,\nTIME,REF1\n"
    assert_reads(save((head + rows).encode()), IQ, RATE / 2)
    facts = {"waveformType": "IQ", "sampleInterval": 1 / RATE, "sampleRate": RATE / 2}
    savemat(tmp_path / "a.mat", facts | {"IQData": IQ})
    assert_reads(tmp_path / "a.mat", IQ, RATE / 2)


def test_tektronix_envelopes(save):
    counts = np.sort(COUNTS.T).ravel()
    volts = counts.reshape(-1, 2) / 64
    for dtype in (">i2", None):
        path = save(tektronix(counts + 10, dtype, True, point_format="ENVELOPE"))
        assert_reads(path, volts + 0.25, RATE / 2, "min,max")
    assert_reads(save(tektronix_wfm([counts], at_244=("I", 1))), volts + 0.25, RATE / 2, "min,max")
    rows = "".join(f"{i / RATE:.8e},{count / 64}\n" for i, count in enumerate(counts))
    assert_reads(save(f"Point Format,ENV\nTIME,CH1\n{rows}".encode()), volts, RATE / 2, "min,max")


def test_tektronix_wfm_of_logic_is_refused(save):
    with pytest.raises(ValueError, match="no analogue samples"):
        loam.read_capture(save(tektronix_wfm(COUNTS[:1], at_122=("I", 6))))


@pytest.mark.parametrize(("version", "words"), [(None, 0), (1, 0), (2, 0), (2, 1), (4, 0), (4, 1)])
def test_siglent(save, version, words):
    last = 7 if version == 4 else 4
    path = save(siglent({2: COUNTS[0], last: COUNTS[1]}, version, words))
    assert_reads(path, (VOLTS.T - 0.5) * 10, channel=[2, last])
    assert loam.describe_recording(path).format == "siglent"


def test_siglent_version_4_as_rigolwfm_reads_it(save):
    """That version is the one which the library has checked against known voltages."""
    path = save(siglent({3: COUNTS[0]}, 4, words=True), "a.bin")
    assert_reads(path, RigolWFM.Wfm.from_file(str(path)).channels[0].volts)


def test_siglent_s_earliest_layout_is_left_to_rigolwfm(save):
    fields = {0x44: ("I", 1), 0xAA4: ("I", 300), 0xAA8: ("d", RATE), 0xAB0: ("I", 8)}
    for at in range(0x90, 0x205, 0x7C):  # each channel's volts a division
        fields |= {at: ("d", 25 / 64), at + 8: ("I", 8)}
    with pytest.warns(UserWarning, match="rare layout"):
        assert_reads(save(packed(0x8A60, fields) + (COUNTS[0] + 128).astype("u1").tobytes()), A)


def test_rigol_wfm_under_any_name(save):
    assert_reads(save(rigol(COUNTS[0]), "a.dat"), COUNTS[0] / 100, channel="CH1")


def test_iq_tar(save):
    def path(*arguments):
        return save(iq_tar(*arguments), "a.iq.tar")

    both = np.stack([COUNTS.T, -COUNTS.T], axis=1).astype("<i2")
    assert_reads(path(both, "complex", 1 / 64), np.transpose([IQ, -IQ]), channel="all")
    assert_reads(path(COUNTS.T.astype("<i4"), "real", 1 / 64), B, channel=2)
    polar = np.transpose([np.abs(IQ) / 4, np.angle(IQ)]).astype(float).reshape(-1, 1, 2)
    np.testing.assert_allclose(loam.read_capture(path(polar, "polar", 4)).samples, IQ, atol=1e-6)


def test_wv(save):
    assert_reads(save(wv(COUNTS)), IQ / 512)
    with pytest.warns(UserWarning, match="cut short"):
        assert_reads(save(wv(COUNTS)[:-402]), IQ[:199] / 512)
    with pytest.warns(UserWarning, match="2 segments"):
        loam.read_capture(save(wv(COUNTS, b"{MWV_SEGMENT_COUNT:2}{MWV_SEGMENT_CLOCK:1,1}")))
    with pytest.raises(ValueError, match="different rates"):
        loam.read_capture(save(wv(COUNTS, b"{MWV_SEGMENT_COUNT:2}{MWV_SEGMENT_CLOCK:1,2}")))
    with pytest.raises(ValueError, match="encrypted"):
        loam.read_capture(save(wv(COUNTS).replace(b"{WAVE", b"{WWAVE")))


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(
    ("stored", "kind", "is_complex", "samples"),
    [
        (IQ, "FLOAT", True, IQ),
        (A, "FLOAT", False, A),
        (A, "FLOAT", True, A),  # as the block says if it is not told
        (A[:256].astype(float), "DOUBLE", False, A[:256]),  # The last segment is empty.
        (COUNTS.T.astype("<i2"), "SHORT", True, IQ / 512),
        (COUNTS.T.astype("i1"), "BYTE", False, VOLTS.T / 2),
    ],
)
def test_file_meta_sink_under_any_name(tmp_path, stored, kind, is_complex, samples, detached):
    tags = [(0, "rx_freq", pmt.from_double(1e9)), (0, "burst", pmt.PMT_T)]
    tags += [(50, "frame", pmt.from_long(1))] * (len(stored) != 256)
    path = file_meta_sink(tmp_path / "a.cs8", stored, kind, is_complex, tags, detached)
    for name in [path, *[f"{path}.hdr"] * detached]:
        assert_reads(name, samples, channel="all" if samples.ndim == 2 else None)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_with_lost_samples_or_never_closed(tmp_path, detached):
    def at(offset, seconds):
        return offset, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(seconds))

    path = tmp_path / "a"
    file_meta_sink(path, A, tags=[at(0, 0), at(100, 100 / RATE), at(200, 0.5)], detached=detached)
    with pytest.warns(UserWarning, match="2 segments"):
        assert_reads(path, A)
    file_meta_sink(path, A, detached=detached)
    headers = tmp_path / "a.hdr" if detached else path
    last = b"bytes\x0b" + (44 * 4).to_bytes(8, "big")
    headers.write_bytes(headers.read_bytes().replace(last, last[:6] + bytes(8)))
    with pytest.warns(UserWarning, match="never closed"):
        assert_reads(path, A)


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_sigmf_archives(tmp_path, ending):
    IQ.tofile(data := tmp_path / "a.sigmf-data")
    facts = {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    (file := sigmf.SigMFFile(data_file=data, global_info=facts)).add_capture(0)
    file.archive(path := tmp_path / f"run.1.sigmf{ending}")
    assert_reads(path, IQ)


@pytest.mark.parametrize(
    ("second", "is_broken"),
    [
        ({"core:global_index": 100}, False),
        ({"core:global_index": 101}, True),
        ({"core:global_index": 100, "core:frequency": 2e9}, True),
        ({"core:datetime": "2025-01-01T00:01:00Z"}, True),
    ],
)
def test_sigmf_segments_are_joined_with_a_warning(save, second, is_broken, recwarn):
    save(IQ.tobytes(), "a.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9},
        {"core:sample_start": 100} | second,
    ]
    facts = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.2.0"}
    meta = json.dumps({"global": facts, "captures": captures, "annotations": []})
    assert_reads(save(meta.encode(), "a.sigmf-meta"), IQ)
    assert any("2 segments" in str(warning.message) for warning in recwarn) == is_broken


@pytest.mark.parametrize("fault", [{"core:extensions": "x"}, {"core:sample_rate": [1]}])
def test_sigmf_metadata_of_the_wrong_type_is_the_file_s_fault(save, fault):
    save(IQ.tobytes(), "a.sigmf-data")
    meta = json.dumps({"global": {"core:datatype": "cf32_le"} | fault})
    with pytest.raises(ValueError, match="not as SigMF asks"):
        loam.read_capture(save(meta.encode(), "a.sigmf-meta"))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.tiq", b'<DataFile offset="1">\n1,2\n3,4\n', "Tektronix spectrum.*export CSV"),
        ("a.wfm", b"MAGIC 1000\r\n#15\0\0\0\0\0", "generator.*text"),
        ("a.wfm", bytes(range(200)), "Tektronix or Rigol.*CSV"),
        ("a.iqw", A.tobytes(), r"Rohde.*\.iq\.tar"),
        ("a.bin", b"SPBXDS" + bytes(99), "Owon.*CSV"),
        ("a.csv", b"\xd0\xcf\x11\xe0" + bytes(99), r"workbook.*\.xlsx"),
        ("a.csv.gz", gzip.compress(b"1,2\n", mtime=0), "archive.*unpack"),
        ("a", b"\x89PNG\r\n" + bytes(99), "picture"),
        ("a.tss", None, r"session.*\.wfm"),
    ],
)
def test_a_format_that_is_not_read_is_named(save, name, content, words):
    path = save(content or b"", name)
    if content is None:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("ch1.wfm", b"")
    with pytest.raises(ValueError, match=words):
        loam.read_capture(path)


@pytest.mark.parametrize("bug", [TypeError, KeyError, IndexError, AttributeError])
def test_our_own_bug_is_not_blamed_on_the_file(save, monkeypatch, bug):
    def fail(*_):
        raise bug

    monkeypatch.setattr(keysight_format, "rate_of", fail)
    with pytest.raises(bug):
        loam.read_capture(save(keysight([("1", 0, {1: A})])))


def test_settings_are_no_heading_and_several_tables_are_refused(save):
    rows = "".join(f"{t:.5e},{v}\n" for t, v in zip(TIMES, A, strict=True))
    (channel,) = loam.describe_recording(save(f",#voltbase=2000(uV)\n{rows}".encode())).channels
    assert (channel.name, channel.unit, channel.sample_rate) == ("", "", RATE)
    table = "step,code,meter\n" + "".join(f"{i},{36.5 * i},{A[i]}\n" for i in range(8))
    beside = "".join(f"{line},,{line}\n" for line in table.splitlines())
    alone = "".join(f",,,,{line}\n" for line in table.splitlines())
    with pytest.raises(ValueError, match="several tables"):
        loam.read_capture(save(f"{beside}\n{alone}".encode()), "meter")


def test_a_bracket_that_a_note_leaves_open_starts_no_list(save):
    rows = "".join(f"{t:.5e},{v}\n" for t, v in zip(TIMES, A, strict=True))
    assert_reads(save(f"Range (5 V\ntime,u\n{rows}".encode()), A)


def test_a_recording_plays_anew_in_each_run_but_goes_on_after_an_unlock(save):
    source = loam.capture_source(save(np.arange(10**6, dtype="<f4").tobytes(), "a.f32"))
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    graph.connect(source, blocks.throttle(4, 3e5), sink)

    def wait_for_more():
        count = len(sink.data())
        while len(sink.data()) == count:
            time.sleep(0.005)

    for _ in range(2):
        sink.reset()
        graph.start()
        wait_for_more()
        graph.lock()
        graph.unlock()
        wait_for_more()
        graph.stop()
        graph.wait()
        assert sink.data()[0] == 0
        assert np.diff(sink.data()).min() == 1
