# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands do, called from Python, and the blocks that only they use."""

import inspect
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam._native import station
from gnuradio.loam.cli import parse
from gnuradio.loam.radio.devices import KINDS
from gnuradio.loam.support.beats import find_beat

from support import stream


def test_a_file_goes_out_and_comes_back(tmp_path):
    (tmp_path / "sent").write_bytes(b"through atoms")
    sent = loam.transmit(tmp_path / "air.sigmf-meta", tmp_path / "sent", order=4, b=0.6)
    found = loam.receive(tmp_path / "air.sigmf-meta", tmp_path / "got", snr_db=25)
    assert (tmp_path / "got").read_bytes() == b"through atoms"
    assert (found.problem, found.order, found.frames) == (None, 4, sent.frames)
    assert (found.seconds, found.bytes) == (sent.seconds, sent.bytes)
    assert found.snr_db == pytest.approx(25, abs=2)


def test_a_staircase_goes_out_and_is_fitted(tmp_path):
    loam.transmit_staircase(tmp_path / "stairs.sigmf-meta", step=1e-4, passes=2)
    field = np.abs(loam.read_capture(tmp_path / "stairs.sigmf-meta").samples)
    np.save(tmp_path / "seen.npy", np.tanh(field))
    seen = {"source": tmp_path / "seen.npy", "sample_rate": 1e6, "step": 1e-4}
    fit = loam.calibrate(tmp_path / "cell.json", **seen)
    assert fit.calibration.curve(0.5) == pytest.approx(np.tanh(0.5), abs=0.005)
    assert loam.load_cell(tmp_path / "cell.json").curve is not None


def test_a_stopped_sweep_resumes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    sweep, calls = loam.Sweep("loam", snr_db=[10, 20, 30], method="theory"), []

    def stop_once(*counts):
        calls.append(counts)
        if len(calls) == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        loam.run_sweep(sweep, workers=1, progress=stop_once)
    rows = loam.run_sweep(sweep, workers=1, progress=stop_once)
    assert calls == [(1, 3), (1, 2), (2, 2)]
    assert (stop.value.rows, rows) == (rows[:1], sweep.run(workers=1))


@pytest.mark.parametrize("name", ["transmit", "receive", "calibrate"])
def test_each_keyword_is_documented(name):
    function = getattr(loam, name)
    listed = inspect.signature(function).parameters.values()
    names = [item.name for item in listed if item.kind is not item.VAR_KEYWORD]
    assert [name for name in names if name not in function.__doc__] == []


@pytest.mark.parametrize(("command", "way"), [("tx", "sink"), ("rx", "source")])
def test_the_help_follows_the_table_of_devices(command, way, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        parse([command, "--help"])
    text = capsys.readouterr().out
    for name, kind in KINDS.items():
        assert (name + kind.usage in text) == (getattr(kind, way) is not None)


@pytest.mark.parametrize(("stride", "is_complex"), [(1, False), (1, True), (7, True)])
def test_a_tap_keeps_the_newest_samples(stride, is_complex):
    samples = np.arange(10_000) * (1 - 2j if is_complex else 1.0)
    source = blocks.vector_source_c if is_complex else blocks.vector_source_f
    graph, tap = gr.top_block(), station.sample_tap(is_complex, 300, True, stride)
    graph.connect(source(samples.tolist()), tap)
    graph.run(97)
    kept = samples[::stride]
    assert tap.count == len(kept)
    assert np.array_equal(tap.snapshot(), kept[-300:])
    assert np.array_equal(tap.between(len(kept) - 290, len(kept) - 5), kept[-290:-5])
    assert tap.between(0, 10) is tap.between(len(kept) - 5, len(kept) + 1) is None


def test_a_pacer_is_never_early_and_ends_with_its_tail():
    samples, began = np.arange(1, 20_001), time.monotonic()
    pacer = station.pacer(1e5, lead=0.05, longest_lead=0.05, tail=0.1, timed_start=0)
    paced = stream(samples.astype(complex), pacer)[0]
    assert time.monotonic() - began > 0.2 + 0.1 - 0.05
    assert np.array_equal(paced[:20_000], samples)
    assert 0 < pacer.delay() <= 0.05 + 1e-6
    assert len(paced) == pytest.approx(30_000 + 1e5 * pacer.delay(), abs=10)
    assert not paced[20_000:].any()


@pytest.mark.parametrize(("size", "slow"), [(2, False), (0.3, True)])
def test_a_strong_or_weak_beat_is_found_in_noise(size, slow):
    noise = np.random.default_rng(0).normal(size=2**16)
    beat = size * np.cos(2 * np.pi * 12_345 * np.arange(2**16) / 1e6)
    assert find_beat(noise + beat, 1e6, slow=slow) == pytest.approx(12_345, abs=8)
    assert find_beat(noise, 1e6, slow=slow) is None


def test_a_slow_line_counts_only_when_asked_for():
    hum = np.cos(2 * np.pi * 150 * np.arange(2**16) / 1e6)
    assert find_beat(hum, 1e6, slow=True) == pytest.approx(150, abs=1)
    assert find_beat(hum, 1e6) is None


def test_heterodyne_goes_one_way_past_a_free_lo(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(range(256)) * 4)
    air, got, plot = (tmp_path / name for name in ("air.sigmf-meta", "got", "points.svg"))
    assert loam.transmit(air, tmp_path / "sent", waveform="heterodyne").waveform == "heterodyne"
    found = loam.receive(air, got, b=3, lo_offset=-3000, snr_db=20, plot=plot)
    assert got.read_bytes() == (tmp_path / "sent").read_bytes()
    assert (found.waveform, found.c, found.frame_errors) == ("heterodyne", None, 0)
    assert found.frequency_offset == pytest.approx(-3000, abs=50)
    assert "Points, after the equaliser" in plot.read_text()
    assert "with no LO" in loam.receive(air, b=0, snr_db=20).problem
