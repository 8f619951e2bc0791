# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands with visa: devices, on the software instruments."""

import json
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zmq
from gnuradio import loam

from soft_radio import CARRIER, SoftRadio
from support import loam_command, wait_until


@pytest.fixture(autouse=True)
def quick(bench):
    bench.scope_rate, bench.seconds = 1.25e6, 0.12


def link(generator, scope, paths):
    files = ["--send", paths["send"], "--output", paths["output"]]
    return ["link", "--sink", generator.device, "--source", scope.device, *files]


def has_arrived(paths):
    return paths["output"].read_bytes() == paths["send"].read_bytes()


def test_link_moves_a_file(soft, files):
    generator, scope, paths = soft.generator("smw"), soft.oscilloscope("tektronix"), files(12_000)
    result = loam_command(*link(generator, scope, paths), "--level", -22, "--json")
    assert result.returncode == 0, result.stderr
    assert has_arrived(paths)
    assert json.loads(result.stdout)["rounds"] <= 4
    assert not generator.is_on
    assert [command for command in generator.log if command[:4] == "POW "] == ["POW -22 dBm"]


def test_ctrl_c_switches_the_generator_off(soft, files, tmp_path):
    generator, scope, paths = soft.generator("smw"), soft.oscilloscope("rtb"), files(10**6)
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.loam", *link(generator, scope, paths)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "round 2" in line)
        assert generator.is_on
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.stderr.read()
    assert process.returncode
    assert not generator.is_on
    assert list(tmp_path.iterdir()) == [paths["send"]]


def test_a_fault_of_the_oscilloscope_switches_the_generator_off(soft, files, tmp_path):
    generator, scope, paths = soft.generator("mxg"), soft.oscilloscope("ds1000z"), files(10**5)

    def say(line):
        if "round 2" in line:
            assert generator.is_on
            scope.faults.add("short")

    with pytest.raises(RuntimeError, match="short record"):
        loam.device_link(generator.device, scope.device, **paths, say=say)
    assert not generator.is_on
    assert list(tmp_path.iterdir()) == [paths["send"]]


@pytest.mark.parametrize(
    ("bad", "words"), [({"gain": 20}, "`gain`.*`level`"), ({"symbol_rate": 1e3}, "short record")]
)
def test_what_cannot_work_leaves_the_generator_alone(bad, words, soft, files):
    generator, scope = soft.generator("smw"), soft.oscilloscope("rtb")
    with pytest.raises(ValueError, match=words):
        loam.device_link(generator.device, scope.device, **files(10), **bad)
    assert not generator.log


def test_a_radio_as_the_sink(soft, bench, files, tmp_path):
    radio, scope, paths = SoftRadio(tmp_path), soft.oscilloscope("infiniium"), files(5000)

    def on_air(length):
        start = radio.samples.stat().st_size // 8 if radio.samples.exists() else 0
        if not start:
            return np.zeros(length)
        wait_until(lambda: radio.samples.stat().st_size >= 8 * (start + length))
        return np.fromfile(radio.samples, np.complex64, length, offset=8 * start)

    bench.on_air = on_air
    loam.device_link(radio.device("pluto"), scope.device, **paths, frequency=CARRIER)
    assert has_arrived(paths)


def test_a_digitiser_as_the_source(soft, bench, files):
    generator, paths, is_over = soft.generator("mxg"), files(5000), threading.Event()

    def digitise():
        with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
            socket.linger, count = 0, 0
            socket.bind("tcp://127.0.0.1:5555")
            while not is_over.is_set():
                waveform = bench.waveform
                samples = waveform[(count + np.arange(20_000)) % len(waveform)]
                count += len(samples)
                noise = bench.rng.normal(0, 0.05, len(samples))
                if socket.poll(0, zmq.POLLOUT):
                    socket.send((np.abs(samples / 0.45 + 3j) + noise).astype(np.float32))
                time.sleep(0.02)

    threading.Thread(target=digitise, daemon=True).start()
    try:
        loam.device_link(generator.device, "zmq", **paths)
    finally:
        is_over.set()
    assert has_arrived(paths)
    assert not generator.is_on


def test_one_way_from_a_generator_to_an_oscilloscope(soft, bench, files):
    generator, scope, paths = soft.generator("mxg"), soft.oscilloscope("dho"), files(300)
    heard = []

    def say(_):  # it speaks once the generator plays
        heard.append(loam.receive(scope.device, paths["output"]))

    loam.transmit(generator.device, paths["send"], order=4, say=say)
    assert heard[0].complete
    assert has_arrived(paths)
    assert not generator.is_on


def test_doctor_tries_both_without_transmitting(soft):
    generator, scope = soft.generator("smw"), soft.oscilloscope("infiniivision")
    findings = loam.examine_sink(generator.device, frequency=5.709e9)
    findings += loam.examine_source(scope.device)
    assert not any(finding.fault for finding in findings)
    values = {finding.subject: finding.value for finding in findings}
    assert values["frequency"] == 5.709e9
    assert (values["rate"], values["record"]) == pytest.approx((1.25e6, 0.12))
    assert "OUTP 1" not in generator.log
