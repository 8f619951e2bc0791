# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends in one process, over a stream in a socket file."""

import json
import random

import pytest
from gnuradio import loam
from gnuradio.loam.cli import parse

from support import loam_command

RATE = 50e3


@pytest.fixture
def ends(tmp_path):
    return f"zmq:ipc://{tmp_path}/air", f"zmq-iq:ipc://{tmp_path}/air"


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").write_bytes(random.Random(0).randbytes(8000))
    return tmp_path / "sent"


def test_the_command_closes_the_loop(ends, sent, tmp_path):
    files = ["--send", sent, "--output", tmp_path / "got", "--record", tmp_path / "kept.sigmf-meta"]
    bench = ["--sink", ends[0], "--source", ends[1], "--symbol-rate", RATE, "--snr", 25]
    result = json.loads(loam_command("link", *files, *bench, "--json", check=True).stdout)
    assert (tmp_path / "got").read_bytes() == sent.read_bytes()
    assert (result["bytes"], result["c_true"], result["underflows"]) == (8000, None, None)
    assert result["goodput"] == pytest.approx(8 * 8000 / result["seconds"])
    assert result["snr_db"] == pytest.approx(25, abs=3)
    assert result["order"] > 2  # which only feedback allows
    assert result["delay"] > 0
    assert (
        len(loam.read_capture(tmp_path / "kept.sigmf-meta").samples) >= 4 * RATE * result["seconds"]
    )


def test_test_traffic_lasts_for_its_duration(ends):
    shown = []
    result = loam.device_link(*ends, duration=1, symbol_rate=RATE, order=2, progress=shown.append)
    assert 0.5 < result.seconds <= 1
    assert 0 < result.bytes < RATE / 8
    assert 0 < max(now.bit_rate for now in shown) < RATE


def test_a_bench_with_no_signal_says_so_and_leaves_nothing(ends, sent, tmp_path):
    with pytest.raises(RuntimeError, match="nothing decoded: no signal"):
        loam.device_link(ends[0], f"{ends[1]}2", sent, tmp_path / "got", timeout=0.2)
    assert not list(tmp_path.glob("*got*"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--send a -o b --sink zmq", "both --sink and --source"),
        ("--send a", "give --output"),
        ("--send a -o b --frequency 1e9", "--frequency does not apply without --sink"),
        ("--test", "--test does not apply without --sink"),
        ("--send a -o b --sink zmq --source zmq --doppler 3", "--doppler does not apply to a real"),
        ("--send a -o a --sink zmq --source zmq", "--send and --output are the same file"),
        ("--send a --sink zmq --source zmq", "give --output"),
        ("--send a -o b --sink c.sigmf-meta --source zmq", "--sink of a closed loop must be a dev"),
        ("--test --sink zmq --source c.npy", "--source of a closed loop must be a device"),
        ("--test --sink zmq --source zmq --source-sample-rate 0", "--source-sample-rate must be"),
        ("--test --sink ipc://a --source ipc://a --source-gain 3", "--source-gain does not apply"),
        ("--test --sink ipc://a --source ipc://a --snr 3", "--snr does not apply to a photodet"),
    ],
)
def test_mistakes_name_their_flag(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = parse(["link", *options.split()])
    with pytest.raises(ValueError, match=cause):
        options.run(options)
