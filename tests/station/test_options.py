# SPDX-License-Identifier: GPL-3.0-or-later
"""Python is as strict as the command, and both work on any thread and through a hang-up."""

import inspect
import math
import os
import pty
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq
from gnuradio import loam
from gnuradio.loam.cli import parse
from gnuradio.loam.station.options import quiet_drivers
from gnuradio.loam.support.flags import as_flags, flag

BAD = {
    "transmit": {
        "peak": (0, 1.5, math.nan),
        "duration": (0, -1, math.inf),
        "symbol_rate": (0,),
        "sample_rate": (0, math.nan),
        "timeout": (-1,),
        "pull_range": (-1,),
        "frequency": (0,),
    },
    "transmit_staircase": {"step": (0,), "passes": (0, 1.5), "symbol_rate": (0,)},
    "receive": {
        "duration": (0,),
        "symbol_rate": (0, -1),
        "sample_rate": (0,),
        "snr_db": (math.nan,),
        "lo_offset": (math.inf,),
        "record": ("",),
        "cell": ("",),
    },
}
# What the command's parser cannot even express.
BAD_IN_PYTHON = {
    "order": 0,
    "code": "",
    "frame_version": 0,
    "waveform": "",
    "b": math.nan,
    "peak": "0.5",
}
COMMANDS = {
    "transmit": "tx --test --duration 0.01 --sink out.sigmf-meta",
    "transmit_staircase": "tx --staircase --sink out.sigmf-meta",
    "receive": "rx --source out.sigmf-meta",
}


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        (f, name, value)
        for f, bad in BAD.items()
        for name, values in bad.items()
        for value in values
    ],
)
def test_a_bad_value_is_refused_by_keyword_and_by_flag(
    function, name, value, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    usual = {"duration": 0.01} if function == "transmit" else {}
    with pytest.raises(ValueError, match=f"`{name}`") as in_python:
        getattr(loam, function)("out.sigmf-meta", **usual | {name: value})
    assert "--" not in str(in_python.value)
    option = "--snr" if name == "snr_db" else flag(name)
    options = parse([*COMMANDS[function].split(), f"{option}={value}"])
    with pytest.raises(ValueError, match=f"{option} ") as in_command:
        options.run(options)
    assert str(in_command.value) == as_flags(str(in_python.value))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "value"), [*BAD_IN_PYTHON.items(), ("send", "")])
def test_a_bad_setting_is_refused_before_a_device_is_opened(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        loam.transmit("zmq:no address", **{name: value})


@pytest.mark.parametrize(
    ("function", "arguments", "names"),
    [
        ("examine_sink", ["zmq:no address"], ["duration", "sample_rate"]),
        ("examine_source", ["zmq:no address"], ["duration", "sample_rate"]),
        ("calibrate", ["cell.json"], ["sample_rate", "step", "full_scale"]),
        ("write_staircase", ["stairs.cf32", 1e6], ["step"]),
    ],
)
def test_zero_is_never_taken_for_the_default(function, arguments, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = {"cell": "ideal"} if function == "calibrate" else {}
    for name in names:
        with pytest.raises(ValueError, match=f"`{name}` must be"):
            getattr(loam, function)(*arguments, **usual, **{name: 0})


def test_the_settings_have_the_defaults_of_link_tx():
    listed = inspect.signature(loam.link_tx.__init__).parameters
    ours = loam.LinkSettings().keywords()
    del ours["symbol_rate"]
    assert ours == {name: listed[name].default for name in ours}


def test_a_message_is_respelt_for_the_command():
    text = "give `waveform='loam'`, `feedback=False` or `pull_range`, not `A b`"
    assert as_flags(text) == "give --waveform loam, --no-feedback or --pull-range, not `A b`"


def test_stations_run_side_by_side_on_threads(tmp_path):
    def round_trip(name):
        (tmp_path / name).write_text(name)
        loam.transmit(tmp_path / f"{name}.sigmf-meta", tmp_path / name, b=0.6)
        loam.receive(tmp_path / f"{name}.sigmf-meta", tmp_path / f"{name}.got")
        return (tmp_path / f"{name}.got").read_text()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(round_trip, "abc")) == list("abc")


def test_threads_that_open_devices_give_the_standard_streams_back():
    before, inside, may_leave = os.fstat(2), threading.Event(), threading.Event()

    def second():
        with quiet_drivers():
            inside.set()
            may_leave.wait()

    thread = threading.Thread(target=second)
    with quiet_drivers():
        thread.start()
        inside.wait(0.1)
    may_leave.set()
    thread.join()
    assert os.path.samestat(os.fstat(2), before)


def test_a_recording_outlives_its_terminal(tmp_path):
    terminal, own_end = pty.openpty()
    address, kept = f"ipc://{tmp_path}/detector", tmp_path / "kept.sigmf-meta"
    command = ["-m", "gnuradio.loam", "rx", "--source", address, "--no-feedback", "--record", kept]
    rx = subprocess.Popen(
        [sys.executable, *command],
        stdout=own_end,
        stderr=own_end,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    samples = np.random.default_rng(0).normal(1, 0.1, 2**16).astype("f")
    try:
        with zmq.Context() as context, context.socket(zmq.PUSH) as detector:
            detector.linger, detector.sndhwm = 0, 1
            detector.bind(address)
            assert b"no frames yet" in os.read(terminal, 100)
            os.close(terminal)
            for _ in range(40):  # more than the queues hold
                detector.send(samples)
            with pytest.raises(subprocess.TimeoutExpired):
                rx.wait(0.5)  # while the status line fails
            rx.send_signal(signal.SIGHUP)
            rx.wait(60)
    finally:
        rx.kill()
        os.close(own_end)
    assert np.array_equal(loam.read_capture(kept).samples[: 2**16], samples)
