# SPDX-License-Identifier: GPL-3.0-or-later
"""Files for generators, read back as their makers describe them."""

import re
import struct
from functools import reduce
from operator import xor

import numpy as np
import pytest
from gnuradio import loam

from support import loam_command


def wv_parts(path):
    head, data = re.fullmatch(rb"(.*?)\{WAVEFORM-\d+:#(.*)\}", path.read_bytes(), re.S).groups()
    assert b"{WAVEFORM-%d:#" % (len(data) + 1) in path.read_bytes()
    return dict(re.findall(r"\{([^:]+): ([^}]*)\}", head.decode())), data


def pairs(values):
    return np.asarray(values, float).ravel().view(complex)


def words(order, data):
    return pairs(struct.unpack(f"{order}{len(data) // 2}h", data)) / 32767


READERS = {
    ".wv": lambda path: words("<", wv_parts(path)[1]),
    ".bin": lambda path: words(">", path.read_bytes()),
    ".csv": lambda path: pairs(np.loadtxt(path, delimiter=",")),
    ".npy": np.load,
    ".cf32": lambda path: np.fromfile(path, "<c8"),
}


@pytest.mark.parametrize("length", [1, 61, 1003])
@pytest.mark.parametrize("ending", READERS)
def test_it_reads_back_and_repeats_with_no_click(ending, length, tmp_path):
    samples = np.exp(2j * np.pi * np.linspace(0, 0.5, length))  # at full scale, and ends at -1
    path = tmp_path / f"tone{ending.upper() if length == 61 else ending}"
    written = loam.write_waveform(path, samples, 1e6)
    read = READERS[ending](path)
    assert len(read) == written
    assert np.abs(read[:length] - samples).max() <= 0.71 / 32767
    assert np.abs(np.diff(np.r_[read, read[0]])).max() < 0.06
    if ending in (".wv", ".bin"):
        assert written >= 512
        assert written % 8 == 0


def test_the_tags_of_a_wv_file(tmp_path):
    loam.write_waveform(tmp_path / "a.wv", np.r_[0, np.full(400, 0.5j), np.zeros(1199)], 1234567.5)
    tags, data = wv_parts(tmp_path / "a.wv")
    checksum = reduce(xor, struct.unpack(f"<{len(data) // 4}I", data), 0xA50F74FF)
    assert next(iter(tags.items())) == ("TYPE", f"SMU-WV,{checksum}")
    assert float(tags["CLOCK"]) == 1234567.5
    assert tags["SAMPLES"] == tags["CONTROL LENGTH"] == "1600"
    offsets = [float(offset) for offset in tags["LEVEL OFFS"].split(",")]
    assert offsets == pytest.approx([12.0412, 6.0206], abs=1e-4)
    assert tags["MARKER LIST 1"] == "0:1;32:0"


def test_keysight_gets_its_markers_in_a_second_file(tmp_path):
    lines = []
    length = loam.write_waveform(tmp_path / "a.bin", np.zeros(700), 1e6, 5.709e9, lines.append)
    assert (tmp_path / "a.mkr").read_bytes() == bytes([1] * 32 + [0] * (length - 32))
    for setting in ("1000000 Hz", "5709000000 Hz", "off (ALC)", "70 %", "a.mkr"):
        assert setting in "\n".join(lines)


@pytest.mark.parametrize("samples", [[], [1.1], [np.nan], [[0.1, 0.2]]])
def test_bad_samples_leave_no_file(samples, tmp_path):
    with pytest.raises(ValueError, match="waveform"):
        loam.write_waveform(tmp_path / "a.bin", samples, 1e6)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [*READERS, ".sigmf-meta", ".iq"])
def test_the_staircase_goes_by_the_ending(ending, tmp_path):
    path, lines = tmp_path / f"stairs{ending}", []
    loam.write_staircase(path, 47e3, say=lines.append)
    readers = READERS | {".iq": READERS[".cf32"]}
    read = readers.get(ending, lambda path: next(loam.open_capture(path).chunks()))(path)
    stairs = loam.staircase(47e3)
    assert len(stairs) <= len(read) < len(stairs) + 8
    assert np.abs(read[: len(stairs)] - stairs).max() < 1 / 32767
    assert ("raw" in lines[0]) == (ending in (".cf32", ".iq"))


def test_the_command_prints_the_settings(tmp_path):
    result = loam_command("calibrate", "--write-staircase", tmp_path / "s.wv", "--sample-rate", 1e5)
    assert "100000 Hz" in result.stdout
    assert re.search("levelling +off", result.stdout)


@pytest.mark.parametrize("ending", READERS)
def test_a_file_as_the_sink_repeats_with_no_click_and_decodes(ending, files, tmp_path):
    paths, sink, lines = files(500), tmp_path / f"out{ending}", []
    loam.transmit(sink, paths["send"], order=4, frequency=2.4e9, say=lines.append)
    samples = READERS[ending](sink)
    assert abs(samples[-1] - samples[0]) < 1e-3
    assert "2400000000 Hz" in "\n".join(lines)
    np.save(tmp_path / "scope.npy", np.abs(np.tile(samples, 2)[len(samples) // 2 :] + 0.3))
    assert loam.receive(tmp_path / "scope.npy", paths["output"], sample_rate=1e6).complete


def test_the_markers_do_not_replace_the_input(tmp_path):
    (tmp_path / "a.mkr").write_text("mine")
    with pytest.raises(ValueError, match="same file"):
        loam.transmit(tmp_path / "a.bin", tmp_path / "a.mkr")
