# SPDX-License-Identifier: GPL-3.0-or-later
"""The recorder through restarts."""

import json
import resource
import time
from datetime import datetime

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, loam
from gnuradio.loam.recordings.recorder import EXTENSION, MAX_DISORDER, SigmfWriter
from gnuradio.loam.station.receiving import ANNOTATED
from gnuradio.loam.station.transmitter import STORED

from support import ROOT


def checked(path):
    """The samples, by the sigmf package, which also checks the checksum."""
    file = sigmf.fromfile(str(path))
    file.validate()
    return file.read_samples()


class gated_source(gr.sync_block):
    def __init__(self, samples):
        super().__init__("gated_source", None, [samples.dtype])
        self.samples, self.sent, self.allowed = samples, 0, 0

    def work(self, _, outputs):
        part = self.samples[self.sent : self.allowed][: len(outputs[0])]
        outputs[0][: len(part)] = part
        self.sent += len(part)
        return len(part) or -(self.sent == len(self.samples))


@pytest.mark.parametrize("as_sink", [False, True])
def test_it_records_through_lock_and_unlock_to_the_last_sample(as_sink, tmp_path):
    samples, path = np.arange(200_000, dtype=np.complex64), tmp_path / "a.sigmf-meta"
    sink = loam.open_sink(str(path), sample_rate=1e6) if as_sink else None
    recorder = sink.block if sink else loam.sigmf_recorder(path, 1e6)
    graph, source = gr.top_block(), gated_source(samples)
    graph.connect(source, recorder)
    graph.start()
    for source.allowed in range(0, len(samples), 60_000):
        # GNU Radio empties its buffers in unlock(), so none may hold a sample.
        while recorder.writer.length < source.allowed:
            time.sleep(0.002)
        graph.lock()
        graph.unlock()
    source.allowed = len(samples)
    graph.wait()
    if sink:
        sink.close()
    assert np.array_equal(checked(path), samples)
    assert "core:sha512" in json.loads(path.read_text())["global"]


def test_each_run_adds_to_the_recording_unless_that_was_moved_away(tmp_path):
    graph, source = gr.top_block(), blocks.vector_source_f([])
    graph.connect(source, loam.sigmf_recorder(tmp_path / "a", 1e6, is_complex=False))

    def run(*samples):
        source.set_data(samples)
        graph.run()

    run()
    assert not list(tmp_path.iterdir())
    run(1, 2)
    assert checked(tmp_path / "a").tolist() == [1, 2]
    run(3)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("b"))
    run()
    assert {path.stem for path in tmp_path.iterdir()} == {"b"}
    run(4)
    assert checked(tmp_path / "a").tolist() == [4]
    assert checked(tmp_path / "b").tolist() == [1, 2, 3]


def segments(path):
    """Each one's first sample, date and frequency."""
    checked(path)
    return [
        (
            capture["core:sample_start"],
            datetime.strptime(capture["core:datetime"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp(),
            capture.get("core:frequency"),
        )
        for capture in json.loads(path.read_text())["captures"]
    ]


def test_each_run_is_a_segment_with_the_date_of_its_first_sample(tmp_path):
    graph, source = gr.top_block(), blocks.vector_source_c([1] * 100)
    graph.connect(source, loam.sigmf_recorder(path := tmp_path / "a.sigmf-meta", 1e6, True, 5e9))
    times = []
    for _ in range(2):
        time.sleep(0.01)
        times.append(time.time())
        source.rewind()
        graph.run()
    (start, first, frequency), (restart, second, _) = segments(path)
    assert (start, restart, frequency) == (0, 100, 5e9)
    assert times[0] <= first <= times[1] <= second <= time.time()
    with pytest.warns(UserWarning, match="2 segments"):
        loam.read_capture(path)


@pytest.mark.parametrize(("given", "first"), [(None, 1e9), (9e9, 9e9)])
def test_a_radio_s_tags_show_lost_samples_and_new_frequencies(given, first, tmp_path):
    date = 1_700_000_000

    def at(seconds):
        return pmt.make_tuple(pmt.from_uint64(date), pmt.from_double(seconds))

    tags = [
        (0, "rx_time", at(0)),
        (0, "rx_freq", pmt.from_double(1e9)),
        (100, "rx_time", at(0.0001)),  # Nothing is lost.
        (100, "rx_freq", pmt.from_double(1e9)),
        (150, "rx_time", pmt.intern("noon")),
        (160, "rx_freq", pmt.PMT_NIL),
        (20_000, "rx_time", at(0.25)),
        (30_000, "rx_freq", pmt.from_double(2e9)),
    ]
    tags = [gr.python_to_tag((n, pmt.intern(key), value, pmt.PMT_F)) for n, key, value in tags]
    samples, graph = np.arange(40_000, dtype=np.complex64), gr.top_block()
    recorder = loam.sigmf_recorder(path := tmp_path / "a.sigmf-meta", 1e6, frequency=given)
    graph.connect(blocks.vector_source_c(samples, tags=tags), recorder)
    graph.run()
    assert np.array_equal(checked(path), samples)
    assert segments(path) == [
        (0, date, first),
        (20_000, date + 0.25, first),
        (30_000, pytest.approx(date + 0.26, abs=1e-6), 2e9),
    ]


def test_the_extension_describes_every_field_that_is_written():
    text = (ROOT / "docs/loam.sigmf-ext.md").read_text()
    assert f"v{EXTENSION['version']}" in text.splitlines()[0]
    for name in ("symbol_rate", "amplitude", "step", *STORED, *ANNOTATED):
        assert f"`{name}`" in text


def test_a_growing_recording_stays_valid_and_keeps_its_annotations(tmp_path):
    writer, count = SigmfWriter(tmp_path / "a", 1e6, False), 2 * MAX_DISORDER
    for turn in range(2):
        writer.write(np.ones(10_000))
        if turn:
            assert len(checked(writer.path)) >= 10_000  # as if the program were killed now
        for start in range(turn * count, (turn + 1) * count):
            writer.annotate(start, 1)
        writer.publish()
    marks = json.loads(writer.path.read_text())["annotations"]
    assert [mark["core:sample_start"] for mark in marks] == list(range(2 * count))


@pytest.mark.parametrize(("fate", "kept"), [("was not written", 0), ("is cut short", 10)])
def test_a_full_disk_is_reported_and_spoils_nothing(fate, kept, tmp_path):
    writer = SigmfWriter(tmp_path / "a", 1e6, False)
    writer.write(np.ones(10))
    if kept:
        writer.publish()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20 + 2, limits[1]))  # within a sample
    try:
        writer.write(np.ones(2**19))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with pytest.raises(RuntimeError, match=f"{fate}: File too large"):
        writer.close()
    assert len(list(tmp_path.iterdir())) == (2 if kept else 0)
    if kept:
        assert len(checked(writer.path)) == kept
