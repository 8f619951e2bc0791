# SPDX-License-Identifier: GPL-3.0-or-later
import random

import pytest

from soft_instruments import Bench, Generator, Oscilloscope


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def files(tmp_path):
    """files(size) gives the keywords `send`, a file of that size, and `output`."""

    def make(size):
        (tmp_path / "sent").write_bytes(random.Random(size).randbytes(size))
        return {"send": tmp_path / "sent", "output": tmp_path / "copy"}

    return make


@pytest.fixture
def soft(bench, monkeypatch):
    """Starts an instrument on the bench: soft.generator("smw"), soft.oscilloscope("rtb")."""
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    started = []

    class Starter:
        def generator(self, model):
            started.append(Generator(model, bench))
            return started[-1]

        def oscilloscope(self, model):
            started.append(Oscilloscope(model, bench))
            return started[-1]

    yield Starter()
    for instrument in started:
        instrument.close()
