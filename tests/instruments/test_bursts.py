# SPDX-License-Identifier: GPL-3.0-or-later
"""burst_link() through an emulated cell and an 8-bit oscilloscope, which starts anywhere."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.station.bursts.listening import LEAD, one_turn
from gnuradio.loam.station.bursts.loop import PhaseWatch
from gnuradio.loam.station.bursts.planning import Round

from soft_instruments import Bench


def quick(**air):
    bench = Bench(**air)
    bench.scope_rate, bench.seconds = 1.25e6, 0.13
    return bench


def deliver(bench, paths, **keywords):
    result = loam.burst_link(bench.play, bench.capture, **paths, **keywords)
    assert paths["output"].read_bytes() == paths["send"].read_bytes()
    assert result.rounds == len(bench.played)
    return result


def test_40_kb_arrive_in_ten_rounds(bench, files):
    result = deliver(bench, files(40_000), sample_rate=1e6, symbol_rate=250e3, longest=100_000)
    assert result.rounds <= 10
    assert result.waveform == "loam"
    assert result.snr_db == pytest.approx(22, abs=1)
    assert result.c_estimated == pytest.approx(-bench.b / bench.h, abs=0.05)
    assert result.seconds == pytest.approx(sum(map(len, bench.played)) / 1e6)
    for samples in bench.played:
        assert 512 <= len(samples) <= 100_000
        assert len(samples) % 8 == 0
        assert np.abs(samples).max() <= 0.9
        assert np.abs(samples[[0, -1]]).max() < 1e-3


@pytest.mark.parametrize(
    ("air", "keeps_phase", "waveform"),
    [
        ({"b": 3}, True, "loam"),
        ({"b": 3, "seed": 1}, False, "heterodyne"),
        ({"b": 0.6, "lo_offset": 5.7e3}, True, "heterodyne"),
        ({"b": 0}, False, "loam"),  # with no LO there is no phase to lose
    ],
)
def test_it_uses_heterodyne_if_the_phase_does_not_last(air, keeps_phase, waveform, files):
    bench = quick(**air)
    bench.keeps_phase = keeps_phase
    result = deliver(bench, files(25_000))
    assert result.waveform == waveform
    assert result.rounds <= 10


def test_the_step_between_rounds_is_not_taken_for_a_clock_error(files):
    assert deliver(quick(b=3, lo_offset=17e3, seed=1), files(25_000)).rounds <= 6


def test_a_round_of_heterodyne_says_nothing_of_the_phase():
    watch, sent = PhaseWatch(), Round(np.zeros(4000), 0, 1000, 2000, {})
    watch.note({"waveform": "loam", "c": 3})
    assert not watch.is_lost(sent)
    assert not watch.is_lost(replace(sent, is_loam=False))
    assert watch.is_lost(sent)


def test_bursts_shrink_to_a_short_capture_with_a_clock_of_its_own(files):
    bench = quick()
    bench.seconds, bench.clock_error = 0.04, 2e-4
    assert deliver(bench, files(6000)).rounds <= 6
    assert max(map(len, bench.played[1:])) < 40_000


def test_a_fast_oscilloscope(files):
    bench = quick()
    bench.scope_rate, bench.seconds = 25e6, 0.025
    assert deliver(bench, files(1500), longest=20_000).snr_db == pytest.approx(22, abs=1.5)


def test_a_capture_of_just_one_turn_and_a_change_of_time_base(files):
    bench = quick()

    def play(samples):
        Bench.play(bench, samples)
        bench.seconds = len(samples) / 1e6
        bench.scope_rate = 2e6 if len(bench.played) > 2 else 1.25e6

    bench.play = play
    assert deliver(bench, files(15_000)).rounds <= 5


@pytest.mark.parametrize("start", [0, 1, 1234, 2500, 3990])
def test_a_turn_is_joined_between_frames(start):
    """Each sample of the capture is its own place in the loop, and the turn is its fraction."""
    sent = Round(np.zeros(4000), 0, 1000, 2000, {7: 0, 8: 200, 9: 400, 10: 600, 11: 800})
    places = start + np.arange(5000)
    capture = (places % 4000 + places // 4000 / 4).astype(np.float32)
    found = [(9, (4 * (400 + LEAD) - start) % 4000)]
    turn, _ = one_turn(capture, 4, found, sent)
    assert np.array_equal(np.floor(turn), np.arange(4000))
    assert not np.any((np.flatnonzero(np.diff(turn % 1)) + 1) % 800)


@pytest.mark.parametrize("size", [0, 1])
def test_tiny_files_and_integer_codes(size, files):
    bench = quick()
    bench.capture = lambda: (bench.codes()[0].astype(np.int8), bench.scope_rate)
    deliver(bench, files(size), longest=20_000)


@pytest.mark.parametrize("failing", ["play", "capture"])
@pytest.mark.parametrize("error", [OSError("unplugged"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_and_leaves_no_file(failing, error, files, tmp_path):
    bench, paths, lines = quick(), files(40_000), []
    bench.seconds = 0.04

    def fail(*arguments):
        if len(lines) == 2:
            assert list(tmp_path.glob(".*partial*"))
            raise error
        return getattr(Bench, failing)(bench, *arguments)

    setattr(bench, failing, fail)
    with pytest.raises(type(error)) as raised:
        loam.burst_link(bench.play, bench.capture, **paths, longest=30_000, say=lines.append)
    assert raised.value is error
    assert list(tmp_path.iterdir()) == [paths["send"]]


def test_a_late_generator_gets_another_capture_and_a_stuck_one_an_error(files):
    bench = quick()
    late = []
    play, capture = bench.play, bench.capture

    def capture_then_change():
        captured = capture()
        while late:
            play(late.pop())
        return captured

    result = loam.burst_link(late.append, capture_then_change, **files(5000))
    assert (result.waveform, result.frame_errors) == ("loam", 0)
    bench.played.clear()
    with pytest.raises(RuntimeError, match="stale acquisition"):
        loam.burst_link(lambda samples: bench.played or play(samples), capture, **files(5000))


@pytest.mark.parametrize(
    ("captured", "words"),
    [
        (np.zeros(50_000), "two things"),
        ((np.zeros(50_000, complex), 1e6), "real samples"),
        ((np.zeros((2, 50_000)), 1e6), "one row"),
        ((np.zeros(1000), 1e6), "short record"),
        ((np.zeros(50_000), 1e-6), "wrong rate"),
        ((np.zeros(50_000), np.nan), "wrong rate"),
        ((np.full(50_000, np.nan), 1e6), "gave up.*no signal"),
        ((np.random.default_rng(0).normal(size=50_000), 1e6), "gave up.*only noise"),
    ],
)
def test_a_capture_that_cannot_work_says_why(captured, words, files):
    with pytest.raises((ValueError, RuntimeError), match=words):
        loam.burst_link(lambda _: None, lambda: captured, **files(100), longest=20_000)


@pytest.mark.parametrize(
    "bad", [{"longest": 1000}, {"longest": np.nan}, {"sample_rate": 0}, {"order": 3}, {"gain": 1}]
)
def test_a_bad_keyword_is_named_before_anything_is_played(bad, files):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        loam.burst_link(None, None, **files(100), **bad)
