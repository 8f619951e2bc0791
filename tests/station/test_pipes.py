# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams through the commands themselves."""

import io
import random
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import soundfile


@contextmanager
def piped(*arguments):
    command = [sys.executable, "-m", "gnuradio.loam", *arguments]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def pass_through(data, first, last):
    """What comes out while the input is still open."""
    first.stdin.write(data)
    first.stdin.flush()
    return last.stdout.read(len(data))


def test_a_sound_plays_through_a_warm_cell_as_it_arrives():
    sound = io.BytesIO()
    soundfile.write(sound, np.sin(np.arange(8000) ** 2 / 1e4) / 2, 8000, format="WAV")
    start, rest = sound.getvalue()[:4000], sound.getvalue()[4000:]
    with piped("link", "--send", "-", "--output", "-", "--cell", "cs-slow-warm") as link:
        assert pass_through(start, link, link) == start
        played, said = link.communicate(rest)
    assert (link.returncode, played) == (0, rest), said
    assert b"16,044 bytes, identical" in said


def test_lines_pass_between_two_commands_which_end_with_the_input(tmp_path):
    both = "--feedback", f"ipc://{tmp_path}/back", "--symbol-rate", "100e3"
    air, rest = f"ipc://{tmp_path}/air", random.Random(0).randbytes(5000)
    with ExitStack() as stack:
        tx = stack.enter_context(piped("tx", "--send", "-", "--sink", f"zmq:{air}", *both))
        rx = stack.enter_context(piped("rx", "--output", "-", "--source", f"zmq-iq:{air}", *both))
        for line in (b"one\n", b"two\n"):
            assert pass_through(line, tx, rx) == line
        assert b"5,008 bytes, confirmed" in tx.communicate(rest)[0]
        assert rx.stdout.read() == rest
        assert (tx.returncode, rx.wait()) == (0, 0)


def test_a_reader_that_leaves_is_named_as_the_cause():
    with piped("link", "--send", "/dev/zero", "--output", "-") as link:
        assert link.stdout.read(10) == bytes(10)
        link.stdout.close()
        assert b"its reader has left" in link.stderr.read()
        assert link.wait() == 1
