# SPDX-License-Identifier: GPL-3.0-or-later
"""loam tx into a file, and loam rx from a recording."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio import loam
from gnuradio.loam.cli import parse, rx
from gnuradio.loam.station.receiving import Receiving

from support import ROOT, assert_one_line_error, loam_command, stream

CONTENT = np.random.default_rng(0).bytes(1500)
H, B = 0.7 - 0.4j, 0.5 + 0.3j
RATES = ["--sample-rate", "2e6", "--symbol-rate", "250e3"]


def transmit(folder, *options):
    """The samples, in units of a point of unit power."""
    (folder / "sent").write_bytes(CONTENT)
    arguments = ["--send", "sent", "--sink", "out.sigmf-meta", *RATES, "--order", 4, *options]
    loam_command("tx", *arguments, cwd=folder, check=True)
    return loam.read_capture(folder / "out.sigmf-meta").samples / 0.45


def detect(points, b=B, noise=0.03):
    """An inverting photodetector with an offset, in NumPy."""
    return 2 - 0.3 * (
        np.abs(H * points + b) + np.random.default_rng(1).normal(0, noise, len(points))
    )


def receive(folder, samples, symbol_rate=250e3):
    np.save(folder / "scope.npy", samples)
    source = loam.open_source(str(folder / "scope.npy"), sample_rate=2e6)
    receiving = Receiving(source, symbol_rate)
    with loam.FileAssembler(folder / "got") as file:
        receiving.store(file)
        receiving.run()
    return receiving


@pytest.fixture(scope="module")
def blind(tmp_path_factory):
    return transmit(tmp_path_factory.mktemp("blind"))


@pytest.fixture(scope="module")
def aimed(tmp_path_factory):
    return transmit(tmp_path_factory.mktemp("aimed"), "--h", H, "--b", B)


def test_the_printed_csi_shortens_the_next_run(blind, tmp_path):
    rows = np.c_[np.arange(len(blind)) / 2e6, detect(blind)]
    np.savetxt(tmp_path / "scope.csv", rows, ["%.7f", "%.3f"], ",", header="Time (s),CH1")
    arguments = ["--source", "scope.csv", "--symbol-rate", 250e3, "--output", "got"]
    result = loam_command("rx", *arguments, cwd=tmp_path, check=True)
    assert (tmp_path / "got").read_bytes() == CONTENT
    csi = result.stdout.partition("loam tx")[2].split()
    assert complex(csi[3]) / complex(csi[1]) == pytest.approx(B / H, abs=0.03)
    again = transmit(tmp_path, *csi)
    assert len(again) < 0.4 * len(blind)
    second = receive(tmp_path, detect(again))
    assert (second.problem(), second.monitor.frame_errors) == (None, 0)


@pytest.mark.parametrize("degrees", range(0, 360, 50))
@pytest.mark.parametrize("strength", [0.6, 3])
def test_blind_frames_suit_any_lo(blind, tmp_path, strength, degrees):
    b = strength * np.exp(1j * np.radians(degrees))
    assert receive(tmp_path, detect(blind, b)).problem() is None
    assert (tmp_path / "got").read_bytes() == CONTENT


def test_recorded_marks_name_the_frames_that_then_go_missing(aimed, tmp_path):
    samples = detect(aimed)
    np.save(tmp_path / "whole.npy", samples)
    outputs = ["--record", "kept.sigmf-meta", "--plot", "eye.svg"]
    loam_command("rx", "--source", "whole.npy", *RATES, *outputs, cwd=tmp_path, check=True)
    assert "Eye, before the equaliser" in (tmp_path / "eye.svg").read_text()
    kept = sigmf.fromfile(str(tmp_path / "kept.sigmf-meta"))
    kept.validate()
    assert np.array_equal(kept.read_samples(), samples.astype(np.float32))
    marks = {mark["loam:frame"]: mark for mark in kept.get_annotations()}
    starts = {number: mark["core:sample_start"] for number, mark in marks.items()}
    assert abs(starts[6] + marks[6]["core:sample_count"] - starts[7]) <= 1

    samples[starts[6] + 4000 : starts[7] - 400] = 2  # a payload
    samples[starts[9] + 40 : starts[11] - 400] = 2  # two whole frames
    np.save(tmp_path / "hit.npy", samples[starts[5] - 400 : starts[15] + 400])
    (tmp_path / "got").write_text("earlier")
    result = loam_command("rx", "--source", "hit.npy", *RATES, "-o", "got", "--json", cwd=tmp_path)
    assert_one_line_error(result, "in frames up to 4, 6, 9-10, from 15 on")
    report = json.loads(result.stdout)
    assert report["missing_frames"] == [[None, 4], [6, 6], [9, 10], [15, None]]
    assert (report["frame_errors"], report["frames"]) == (3, 10)
    assert (tmp_path / "got").read_text() == "earlier"


def test_a_recording_may_straddle_two_passes(tmp_path):
    twice = transmit(tmp_path, "--h", H, "--b", B, "--passes", 2)
    assert receive(tmp_path, detect(twice[len(twice) // 5 : -len(twice) // 5])).problem() is None


def beating(points, b, hertz):
    return detect(points, b * np.exp(2j * np.pi * hertz * np.arange(len(points)) / 2e6))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: detect(0 * x), "no signal: only noise of 0.009 RMS"),
        (lambda x: np.full(len(x), 1.5), "no signal: every sample is 1.5"),
        (lambda x: np.full(len(x), np.nan), "no signal"),
        (lambda x: np.minimum(detect(x), 1.55), "clipping"),
        (lambda x: detect(x, noise=0.8), "frames fail their CRC"),
        (lambda x: detect(x)[:2000], "too short for a frame"),
        (lambda x: detect(x)[::-1], "no frames in a signal"),
        (lambda x: beating(0 * x + 0.1, B, 50), "Hz: likely hum"),
        (lambda x: beating(0 * x + 0.1, B, 2000), "2000 Hz apart, too far"),
        (lambda x: detect(x)[::2], "frames at 500000 Bd"),
    ],
)
def test_it_says_what_it_saw(blind, tmp_path, spoil, words):
    assert words in receive(tmp_path, spoil(blind)).problem()


@pytest.mark.parametrize(("b", "hertz"), [(0.6, 1e3), (0.6, 20e3), (3, 300), (3, 70e3)])
def test_it_names_a_beat(blind, tmp_path, b, hertz):
    problem = receive(tmp_path, beating(blind, b, hertz)).problem()
    # Turning to the next of three directions with each frame shifts the line by 56 Hz.
    assert float(problem.partition("a beat at ")[2].split()[0]) == pytest.approx(hertz, abs=70)


@pytest.mark.parametrize(
    ("b", "hertz", "steady"),
    [(0.6, 0, True), (0, 5700, True), (0.6, 20, False), (0.6, 3000, False), (0.6, -5700, False)],
)
def test_csi_for_the_next_run_needs_a_steady_c(blind, tmp_path, b, hertz, steady):
    result = loam.Reception.of(receive(tmp_path, beating(blind, b, hertz)))
    assert result.frequency_offset == (pytest.approx(hertz, rel=0.02, abs=0.5) if b else None)
    rows = rx.rows_of(result, is_live=False)
    assert ("next run" in rows, "unknown" in rows["measured"]) == (steady, not b)
    assert "next run" not in rx.rows_of(result, is_live=True)


@pytest.mark.parametrize("symbol_rate", [31e3, 249e3, 777e3])
def test_it_finds_the_right_rate_in_a_mostly_silent_recording(blind, tmp_path, symbol_rate):
    samples = detect(np.r_[np.zeros(300_000), blind, np.zeros(700_000)])
    assert "`symbol_rate=250000`" in receive(tmp_path, samples, symbol_rate).problem()


def test_the_stand_in_does_not_depend_on_the_radios_gain(aimed):
    samples = np.r_[np.zeros(10_000), aimed].astype(np.complex64)
    weak, strong = (
        stream(gain * samples, loam.stand_in_receiver(2e6, 250e3, b=1j))[0] for gain in (1e-4, 30)
    )
    assert np.allclose(weak, strong, atol=1e-4)
    # |g x + b|^2 is linear in g^2 and g: one gain holds from the first data frame to the end.
    x, z = samples[30_000:], weak[30_000:]
    gain = np.linalg.lstsq(np.c_[np.abs(x) ** 2, 2 * x.imag], z**2 - 1, rcond=None)[0][1]
    assert np.allclose(z, np.abs(gain * x + 1j), atol=1e-4)
    assert gain * np.sqrt(np.mean(np.abs(x) ** 2)) == pytest.approx(1, abs=0.25)


def test_a_recording_of_format_1_still_decodes(tmp_path):
    source = ROOT / "tests/fixtures/link_v1.sigmf-meta"
    loam_command("rx", "--source", source, "--output", tmp_path / "got", check=True)
    assert (tmp_path / "got").read_text() == "Frame format 1, heard through atoms.\n"


def test_the_staircase_and_test_traffic(tmp_path):
    sink = ["--sink", tmp_path / "out.sigmf-meta"]
    loam_command("tx", "--staircase", "--step", 1e-4, "--passes", 2, *sink, check=True)
    assert np.array_equal(loam.read_capture(sink[1]).samples, np.tile(loam.staircase(1e6, 1e-4), 2))
    loam_command("tx", "--test", "--duration", 0.1, "--b", 0.6, "--order", 8, *sink, check=True)
    result = json.loads(loam_command("rx", "--source", sink[1], "--json", check=True).stdout)
    assert (result["seconds"], result["order"], result["frame_errors"]) == (0.1, 8, 0)
    assert result["c"] == pytest.approx([-0.6, 0], abs=0.01)


@pytest.mark.parametrize("step", [2e-4, 1e-3, 2e-3])
def test_a_detected_staircase_is_named(tmp_path, step):
    stairs = np.tile(loam.staircase(2e6, step), 2)[50_000:]
    assert f"staircase with steps of {step:g} s" in receive(tmp_path, detect(stairs, 0)).problem()


def test_a_sent_staircase_is_named(tmp_path):
    path = tmp_path / "out.sigmf-meta"
    loam_command("tx", "--staircase", "--step", 7e-4, "--sink", path, check=True)
    result = loam_command("rx", "--source", path)
    assert_one_line_error(result, "a staircase", "loam calibrate")
    assert "clipping" not in result.stderr


@pytest.mark.parametrize(("seconds", "frames"), [(0.005, 0), (0.02, 2), (0.05, 7)])
def test_only_whole_frames_count_as_sent(tmp_path, seconds, frames):
    path = tmp_path / "out.sigmf-meta"
    sent = loam_command("tx", "--test", "--duration", seconds, "--b", 0.6, "--sink", path, "--json")
    received = loam_command("rx", "--source", path, "--json")
    assert [json.loads(end.stdout)["frames"] for end in (sent, received)] == [frames, frames]


def test_a_scope_trace_of_something_else_gets_one_line(tmp_path):
    times = np.arange(1400) / 2e5
    np.savetxt(tmp_path / "trace.csv", np.c_[times, np.sin(2e3 * np.pi * times)], delimiter=",")
    result = loam_command("rx", "--source", tmp_path / "trace.csv")
    assert_one_line_error(result, "wrong rate", "100000 Bd", "beat at 1000 Hz")
    assert not result.stdout


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tx --test --sink o.sigmf-meta", "--duration"),
        ("tx --send in.sigmf-data --sink in.sigmf-meta", "same file"),
        ("tx --send in.f32 --sink o.sigmf-meta --h 2", "give --b too"),
        ("tx --send in.f32 --sink o.sigmf-meta --gain 3", "--gain does not apply"),
        ("tx --send in.f32 --sink o.sigmf-meta --sample-rate 3e5", "2 to 1000 times"),
        ("tx --staircase --sink o.sigmf-meta --peak 0.1", "--peak does not apply"),
        ("tx --send in.f32 --sink o.sigmf-meta --calibration o.sigmf-data", "same file"),
        ("rx --source in.f32 --output in.f32", "same file"),
        ("rx --source o.sigmf-meta --cell in.f32 --output in.f32", "same file"),
        ("rx --source o.sigmf-meta --calibration in.f32 --plot in.f32", "same file"),
        ("rx --source in.f32", "--sample-rate"),
        ("rx --source in.f32 --sample-rate 1e6 --b 1", "--b does not apply"),
        ("rx --source in.f32 --plot eye.doc", ".png"),
    ],
)
def test_mistakes_are_refused_and_leave_nothing(command, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.ones(100, np.float32).tofile("in.f32")
    options = parse(command.split())
    with pytest.raises(ValueError, match=cause):
        options.run(options)
    assert [path.name for path in tmp_path.iterdir()] == ["in.f32"]


@pytest.mark.parametrize("share", [0.23, 0.25, -0.25, -0.45])
def test_it_names_an_offset_that_heterodyne_cannot_take(tmp_path, share):
    sent, hertz = transmit(tmp_path, "--waveform", "heterodyne"), share * 250e3
    problem = receive(tmp_path, beating(sent, 3, hertz)).problem()
    assert float(problem.partition("the carrier are ")[2].split()[0]) == pytest.approx(
        abs(hertz), rel=0.01
    )
