# SPDX-License-Identifier: GPL-3.0-or-later
"""burst_link() between two named devices, of which one or both are visa: instruments."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ..._native import station
from ...emulation.file_run import Transfer
from ...instruments.session import resource_of
from ...instruments.waveforms import Waveform
from ...link.settings import LinkSettings
from ...radio import devices, instruments
from ...radio.settings import Settings
from ...support.files import check_writable
from ...support.python_blocks import sync_block
from ...support.watchdog import Watchdog
from .. import options
from ..sending import Sending
from .loop import SHORTEST, Capture, Play, burst_link, check_record

LONGEST = 2**20  # samples in a burst: 4 MB to upload, which every generator holds
STREAMED = 25_000  # symbols in a burst, where no record's length sets it
QUEUE = 0.25  # seconds. A short queue gains nothing here, and Python pauses while it decodes
SETTLING = 0.1  # seconds, for buffers whose length is not known
PATIENCE = 10.0  # seconds without a sample


def instrument_link(
    sink: str,
    source: str,
    send: str | Path,
    output: str | Path,
    link: LinkSettings,
    sending: dict[str, Any],
    receiving: dict[str, Any],
    say: options.Say,
) -> Transfer:
    """`sending` and `receiving` are the settings of the sink and of the source."""
    check_writable(output)
    rate = sending["sample_rate"] = sending.get("sample_rate") or link.usual_sample_rate
    with ExitStack() as stack:
        if (resource := resource_of(source)) is None:
            capture = _tap(stack, source, receiving, link)
            seconds = STREAMED / link.symbol_rate
        else:
            scope = stack.enter_context(instruments.oscilloscope(resource, Settings(**receiving)))
            capture = scope.capture
            samples, scope_rate = capture()  # which tries it before anything is sent
            check_record(len(samples), scope_rate, link.symbol_rate)
            seconds = len(samples) / scope_rate
        play: Play
        if (resource := resource_of(sink)) is None:
            play, rate, description = _repeater(stack, sink, sending, say)
        else:
            generator = stack.enter_context(instruments.generator(resource, Settings(**sending)))
            play, description = generator.play, generator.description
        say(f"sending on {description}, {rate:.9g} S/s")
        longest = max(min(seconds * rate, LONGEST), SHORTEST * rate / link.symbol_rate + 1)
        return burst_link(
            play, capture, send, output, rate, longest=int(longest), say=say, **link.keywords()
        )


class repeating_source(sync_block):
    """Repeats `samples`, which may be replaced while it runs."""

    def __init__(self) -> None:
        super().__init__("repeating_source", None, [np.complex64])
        self.samples: Waveform = np.zeros(2**16, np.complex64)
        self.count = 0

    def work(self, _: Sequence[Waveform], outputs: Sequence[Waveform]) -> int:
        samples = self.samples
        piece = samples[self.count % len(samples) :][: len(outputs[0])]
        outputs[0][: len(piece)] = piece
        self.count += len(piece)
        return len(piece)


def _repeater(
    stack: ExitStack, device: str, settings: dict[str, Any], say: options.Say
) -> tuple[Play, float, str]:
    """A radio as a generator. It never stops, since its carrier would take a new phase."""
    if settings.get("frequency"):  # as against a stream, which has no queue
        settings["queue"] = settings.get("queue") or QUEUE
    with options.quiet_drivers():
        sink = stack.enter_context(devices.open_sink(device, **settings))
    source = repeating_source()
    sending = Sending(sink, say, source)
    _start(stack, sending.graph)

    def count() -> int:
        sending.check()
        return source.count

    def play(samples: Waveform) -> None:
        source.samples = samples
        # As much again may wait beyond the driver's queue.
        queued = 2 * (sink.pacer.delay() if sink.pacer else SETTLING) + SETTLING
        _wait(count, queued * sink.sample_rate, f"{sink.description} takes no samples")

    return play, sink.sample_rate, sink.description


def _tap(stack: ExitStack, device: str, settings: dict[str, Any], link: LinkSettings) -> Capture:
    """A digitiser as an oscilloscope."""
    if not devices.kind_of(device).has_default_rate:
        settings.setdefault("sample_rate", link.usual_sample_rate)
    with options.quiet_drivers():
        source = devices.open_source(device, **settings)
    if source.is_complex:
        raise ValueError(f"with a generator the `source` must be a photodetector, not {device}")
    depth = round(2 * STREAMED * source.sample_rate / link.symbol_rate)
    graph, tap = gr.top_block(), station.sample_tap(False, depth, is_live=True)
    graph.connect(source.block, tap)
    _start(stack, graph)

    def capture() -> tuple[Any, float]:
        fresh = depth + SETTLING * source.sample_rate
        _wait(lambda: tap.count, fresh, f"no samples come from {source.description}")
        return tap.snapshot(), source.sample_rate

    return capture


def _start(stack: ExitStack, graph: Any) -> None:
    stack.callback(graph.wait)
    stack.callback(graph.stop)
    graph.start()


def _wait(count: Callable[[], int], more: float, trouble: str) -> None:
    goal, watchdog = count() + more, Watchdog()
    while (now := count()) < goal:
        if watchdog.idle_seconds(now) > PATIENCE:
            raise RuntimeError(f"gave up after {PATIENCE:g} s: {trouble}")
        time.sleep(0.01)
