# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped flowgraphs, as compiled programs, against the software radio."""

import signal

import numpy as np
import pytest
import zmq

from flowgraphs import compile_flowgraphs
from stations import Lab
from support import ROOT, loam_command, wait_until

CONTENT = np.random.default_rng(0).bytes(600)
NAMES = ("usrp_tx", "photodetector_rx", "stand_in_rx", "replay")


@pytest.fixture(scope="module")
def apps(tmp_path_factory):
    """The programs, and CONTENT as the file `sent` and as the signal `signal.sigmf-data`."""
    folder = tmp_path_factory.mktemp("apps")
    compile_flowgraphs(folder, *(ROOT / f"apps/loam_{name}.grc" for name in NAMES))
    (folder / "sent").write_bytes(CONTENT)
    loam_command("tx", "--send", "sent", "--sink", "signal.sigmf-meta", cwd=folder, check=True)
    return folder


def field(apps):
    return np.fromfile(apps / "signal.sigmf-data", np.complex64)


def test_the_transmitter_delivers_a_file(apps, radio, tmp_path):
    sent, got = tmp_path / "sent", tmp_path / "got"
    sent.write_bytes(CONTENT * 80)
    command = [apps / "loam_usrp_tx.py", "--send", sent, "--args", radio.args()]
    with Lab(radio) as lab:
        untuned = lab.python(*command)
        assert untuned.end() == 1
        assert "give --frequency" in untuned.errors
        assert not radio.samples.exists()
        lab.air()
        rx = lab.rx("--output", got)
        tx = lab.python(*command, "--frequency", 2.4e9)
        assert tx.end() == 0, tx.errors
        assert rx.result()["order"] > 2
    assert got.read_bytes() == sent.read_bytes()
    assert (radio.saw("RF")[-1], radio.saw("BB")[-1]) == (2.401e9, -1e6)
    assert set(radio.saw("gain")) == {-10}
    assert 0.6 < radio.saw("peak")[-1] <= 0.9
    assert radio.events()[-1][0] == "end_of_burst"


@pytest.mark.parametrize("name", ["photodetector_rx", "stand_in_rx"])
def test_the_receivers_write_the_file_and_answer(apps, radio, tmp_path, monkeypatch, name):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    samples = 0.1j * field(apps) if name == "stand_in_rx" else np.abs(field(apps) + 0.3) / 2
    np.tile(samples.astype(np.complex64), 2).tofile(radio.samples)
    with Lab(radio) as lab, zmq.Context() as context, context.socket(zmq.PULL) as listener:
        listener.rcvtimeo = 60_000
        listener.bind("tcp://127.0.0.1:5556")
        rx = lab.python(apps / f"loam_{name}.py", "--args", radio.args(), cwd=tmp_path)
        assert "receipt" in listener.recv_json()["fields"]
        wait_until(lambda: "received 600 bytes" in rx.output)
        assert rx.end(signal.SIGINT) == 0, rx.errors
        assert "SNR" in rx.output
    assert (tmp_path / "received.bin").read_bytes() == CONTENT


def test_replay(apps, radio, tmp_path):
    detector = np.abs(field(apps) + 0.3)
    np.save(tmp_path / "whole.npy", detector)
    np.save(tmp_path / "half.npy", detector[: len(detector) // 2])
    with Lab(radio) as lab:
        for name in ("whole", "half"):
            options = ["--recording", f"{name}.npy", "--output", name]
            assert lab.python(apps / "loam_replay.py", *options, cwd=tmp_path).end() == 0
    assert (tmp_path / "whole").read_bytes() == CONTENT
    assert {path.name for path in tmp_path.iterdir()} == {"whole", "whole.npy", "half.npy"}
