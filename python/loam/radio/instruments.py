# SPDX-License-Identifier: GPL-3.0-or-later
"""Generators, their files and oscilloscopes, as sinks and sources. None of them streams."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import blocks

from ..instruments.generator import Generator
from ..instruments.oscilloscope import Oscilloscope
from ..instruments.waveforms import Waveform, write_waveform
from ..support.files import check_writable
from ..support.python_blocks import sync_block
from .settings import Settings
from .sinks import Sink
from .sources import Source

LONGEST = 2**26  # samples, which is the memory of a usual generator


class waveform_collector(sync_block):
    """Keeps its input for a Sink, whose close() hands it to `deliver` in one piece."""

    def __init__(self, deliver: Callable[[Waveform, float, Callable[[str], None]], object]) -> None:
        super().__init__("waveform_collector", [np.complex64], None)
        self.passes = 1.0  # how often a generator is to play it
        self.say: Callable[[str], None] = lambda line: None
        self._deliver = deliver
        self._pieces: list[Waveform] | None = []
        self._length = 0

    def work(self, inputs: Sequence[Waveform], _: Sequence[Waveform]) -> int:
        self._length += len(inputs[0])
        if self._pieces is not None and not self.error():
            self._pieces.append(inputs[0].copy())
        return len(inputs[0])

    def error(self) -> str:
        if self._length <= LONGEST:
            return ""
        return f"a generator holds {LONGEST:,} samples at most: send less, or lower `sample_rate`"

    def discard(self) -> None:
        self._pieces = None

    def close(self) -> None:
        pieces, self._pieces = self._pieces, None
        if pieces is not None:
            if self.error() or not pieces:
                raise RuntimeError(self.error() or "no samples came for the waveform")
            self._deliver(np.concatenate(pieces), self.passes, self.say)


def generator(resource: str, settings: Settings) -> Generator:
    if settings.gain is not None:
        raise ValueError("`gain` does not apply to a generator: give its `level`, in dBm")
    settings.allow("a generator", "frequency", "level", "clock_source")
    rate = settings.required("sample_rate", "a generator")
    return Generator(resource, rate, settings.frequency, settings.level, settings.clock_source)


def oscilloscope(resource: str, settings: Settings) -> Oscilloscope:
    settings.allow("an oscilloscope", "channel")
    if settings.sample_rate is not None:
        raise ValueError("an oscilloscope's sample rate is set on its own time base: leave it out")
    return Oscilloscope(resource, settings.channel)


def file_sink(path: str, settings: Settings) -> Sink:
    settings.allow("a file", "frequency")
    rate = settings.required("sample_rate", "a file")
    check_writable(path)
    collector = waveform_collector(
        lambda samples, _, say: write_waveform(path, samples, rate, settings.frequency, say)
    )
    return _sink(collector, rate, path)


def sink(resource: str, settings: Settings) -> Sink:
    """Closing it plays what it has taken, and switches the generator off again."""
    with generator(resource, settings) as tried:
        rate, description = tried.sample_rate, tried.description

    def play(samples: Waveform, passes: float, say: Callable[[str], None]) -> None:
        with generator(resource, settings) as opened:
            opened.play(samples)
            seconds = passes * len(samples) / rate
            say(f"sending on {opened.description}, for {seconds:.3g} s")
            time.sleep(seconds)

    return _sink(waveform_collector(play), rate, description)


def source(resource: str, settings: Settings) -> Source:
    """One record, which is then played like a file."""
    with oscilloscope(resource, settings) as opened:
        recording = opened.record()
    assert recording.sample_rate
    block = blocks.vector_source_f(next(recording.chunks()))
    return Source(block, recording.sample_rate, opened.description, False, None, None, recording)


def _sink(collector: waveform_collector, rate: float, description: str) -> Sink:
    return Sink(collector, rate, description, False, 1.0, writer=collector, error=collector.error)
