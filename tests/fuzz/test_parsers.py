# SPDX-License-Identifier: GPL-3.0-or-later
"""Headers, feedback and file chunks, damaged at random."""

import binascii
import math

import numpy as np
import pmt
import pytest
from gnuradio.loam._native import frame
from gnuradio.loam.link.feedback import Report
from gnuradio.loam.link.planner import Planner
from gnuradio.loam.support.messages import read_dict
from gnuradio.loam.transfer.assembler import FileAssembler
from gnuradio.loam.transfer.sender import CHUNK, FileSender

EDGES = {
    "age": [0, 1e-300, 500, 1e18],
    "c": [0j, 5e-324, 1e-160j, 1e-9, 0.6j, -3, 1e3],
    "spread": [0, 0.01, 1e9],
    "turn": [0, 1e-4, -math.pi, math.pi],
    "turn_spread": [0, 1e-7, 1e3],
    "snr_db": [-100, 5, 30, 100],
    "oversampling": [0, 4, 1e4],
    "margin_db": [-100, 10, 200],
    "ok": [True, False],
}
RARE = {
    "turn_rate": [-1, 1e-9, 1],
    "offset": [-1e4, -0.4, 0.01, 1e4],
    "information": [0, 0.5, 8],
    "unsteadiness": [0, 4],
    "walk": [0, 1e-6, 1],
    "doppler": [1e-9, 1e-3, 1],
    "fading": [[], [0, 0, 0], [9000, 0, 0, 0, 0, 9000], [2**32 - 1, -(2**32), -5] * 64],
    "jumped": [True],
    "headers": [0, 3, 65535],
    "packets": [[n for i in range(170) for n in (i, 2**i % 2**32, i % 7 // 6)], [5, 0, 0]],
    "preview": [True],
    "beacon": [True, False],
}
RUBBISH = [math.nan, math.inf, -1e308, complex(1e308, 1e308), "x", None, [], (1, "x"), {"a": 1}]
RUBBISH += [np.zeros(3, kind) for kind in (np.uint8, np.float32, np.complex64)]


def test_a_header_that_parses_packs_to_the_same_bytes(draw):
    accepted = 0
    for _ in range(5000):
        fields = bytes([draw.choice([draw.randrange(256), draw.randrange(16, 32)])])
        fields += draw.randbytes(4)
        packed = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
        if header := frame.Header.parse(packed):
            accepted += 1
            assert header.pack() == packed
            assert frame.PAYLOAD_START <= header.symbols < 70_000
        assert frame.Header.parse(packed[: draw.randrange(7)]) is None
        assert frame.Header.parse(packed + draw.randbytes(draw.randrange(1, 99))) is None
    assert accepted > 500


def test_so_does_a_header_of_version_2(draw):
    accepted = 0
    for _ in range(5000):
        fields = (draw.choice([2, 2, draw.randrange(8)]) << 61 | draw.getrandbits(61)).to_bytes(
            8, "big"
        )
        packed = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
        if header := frame.Header.parse(packed):
            accepted += 1
            assert (header.pack(), header.version) == (packed, 2)
            assert frame.PAYLOAD_START <= header.symbols < 180_000
    assert accepted > 400


def test_and_one_of_version_3(draw):
    accepted = 0
    for _ in range(5000):
        fields = draw.randbytes(11)
        packed = fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
        if header := frame.Header.parse(packed):
            accepted += 1
            assert (header.pack(), header.version) == (packed, 3)
            assert header.symbols < 1.25 * frame.MAX_CODED_BITS + 3000  # with the densest pilots
    assert accepted > 400


@pytest.mark.parametrize("version", [1, 2, 3])
def test_no_feedback_stops_the_planner_or_lifts_the_peak(draw, tmp_path, version):
    (tmp_path / "sent").write_bytes(draw.randbytes(100_000))
    with FileSender(tmp_path / "sent") as sender:
        identity = divmod(CHUNK.unpack_from(sender.next_packet(99, 0, True))[1], 2**32)
        planner, refused = Planner(sender, None, True, frame_version=version, largest_shift=163), 0
        for _ in range(400):
            entries = {key: draw.choice(values) for key, values in EDGES.items()}
            edges = [draw.choice([0, 2**32 - 1, draw.randrange(100_000)]) for _ in range(9)]
            entries["receipt"] = [*identity, 90_000, *edges][: draw.randrange(13)]
            entries |= {"version": 1, "frame": max(planner.frames - draw.randrange(4), -1)}
            entries |= {
                key: draw.choice(values) for key, values in RARE.items() if draw.random() < 0.3
            }
            if draw.random() < 0.3:
                entries[draw.choice(list(entries))] = draw.choice(RUBBISH)
            message = pmt.to_pmt(entries if draw.random() < 0.95 else draw.choice(RUBBISH))
            try:
                report = Report.parse(read_dict(message))
            except ValueError:
                refused += 1
            else:
                planner.on_report(report)
            for burst in planner.next_bursts():
                # The modulator limits the rare overshoots of QAM's pulse.
                assert np.abs(burst.points).max() <= (2.8 if burst.waveform == 2 else 2 + 1e-6)
                assert abs(burst.frequency) <= 2 * math.pi * 163 / 2048
    assert 40 < refused < 200
    assert planner.data_frames > 0


def test_damaged_chunks_never_make_a_wrong_file(draw, tmp_path):
    content, output = draw.randbytes(300), tmp_path / "received"
    (tmp_path / "sent").write_bytes(content)
    with FileSender(tmp_path / "sent") as sender:
        chunks = list(iter(lambda: sender.next_packet(CHUNK.size + 50, 0, True), None))
    outcomes = set()
    for _ in range(100):
        with FileAssembler(output) as assembler:
            for chunk in draw.choices(chunks, k=8):
                damaged = bytearray(chunk)
                damaged[draw.randrange(len(chunk))] = draw.randrange(256)
                assembler.add(
                    draw.choice([chunk, bytes(damaged), chunk[: draw.randrange(len(chunk))]])
                )
                assert all(0 <= item < 2**32 for item in assembler.receipt())
            for chunk in chunks:
                assembler.add(chunk)
        outcomes.add(assembler.complete)
        assert assembler.complete != bool(assembler.error)
        if assembler.complete:
            assert output.read_bytes() == content
            output.unlink()
        assert [path.name for path in tmp_path.iterdir()] == ["sent"]
    assert outcomes == {True, False}
