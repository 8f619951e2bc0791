# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a transmitter's samples go."""

import math
import mmap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .._aliases import moved_names
from .._native import station
from ..support.chain import Chain
from .tuner import Tuner

BUFFER_SECONDS = 0.005  # between two blocks
_DEFAULT_BUFFER_BYTES, _LARGEST_BUFFER_BYTES = 2**16, 2**19
SHORTEST_QUEUE, LONGEST_QUEUE = 0.005, 0.2  # seconds, between which a queue sizes itself
# A radio plays only whole transfers: one plays while the next is filled, with time to spare.
QUEUED_TRANSFERS = 2.5
# What lies beyond the driver's queue: libhackrf keeps four transfers on the bus, and one plays.
UNSEEN_TRANSFERS, UNSEEN_SECONDS = 5, 0.25

__getattr__ = moved_names(__name__)


@dataclass
class Sink:
    """An open sink of complex samples. Keep it for as long as its flowgraph runs."""

    block: Any
    sample_rate: float  # that the device really gives
    description: str
    is_live: bool = True  # whether it takes samples in real time
    full_scale: float | None = None  # the magnitude above which samples distort
    tuner: Tuner | None = None  # a radio's controls
    writer: Any = None  # a file's SigmfWriter, for annotations
    underflows: Callable[[], int | None] = lambda: None  # so far; None if the device cannot say
    reader_left: Callable[[], bool] = lambda: False  # a stream had one, and has none now
    late_packets: Callable[[], int | None] = lambda: None  # and those lost on the way, likewise
    error: Callable[[], str] = lambda: ""  # why it stopped taking samples, if it did
    pacer: Any = None  # the block that keeps a radio's queue short, and drains it at the end
    is_complex = True

    def connect(self, graph: Any, *row: Any) -> None:
        """Connect the blocks in a row into this sink, with few samples in flight between them."""
        if self.is_live:
            for block in row:
                _size_buffer(block, self.sample_rate, may_grow=self.pacer is not None)
        graph.connect(*row, self.block)

    def close(self) -> None:
        """Finish the sink, after the flowgraph's wait(). A file appears only now."""
        if self.writer:
            self.writer.close()

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure and self.writer:
            self.writer.discard()
        self.close()


def radio_sink(tuner: Tuner, transfer: int, *row: Any, **counters: Any) -> Sink:
    """The blocks in a row, with a pacer before the last, which is the driver's."""
    rate = tuner.sample_rate
    leads = (tuner.queue, tuner.queue) if tuner.queue_is_fixed else (SHORTEST_QUEUE, LONGEST_QUEUE)
    lead, longest = (max(seconds, QUEUED_TRANSFERS * transfer / rate) for seconds in leads)
    tail = UNSEEN_SECONDS + UNSEEN_TRANSFERS * transfer / rate
    pacer = station.pacer(rate, lead, longest, tail, tuner.timed_start)
    for block in (*row[:-1], pacer):
        _size_buffer(block, rate, may_grow=True)
    chain = Chain("radio", *row[:-1], pacer, row[-1], in_size=gr.sizeof_gr_complex)
    return Sink(chain, rate, tuner.describe(), full_scale=1.0, tuner=tuner, pacer=pacer, **counters)


def _size_buffer(block: Any, sample_rate: float, may_grow: bool) -> None:
    """To whole pages, as GNU Radio warns of any other size."""
    item = block.output_signature().sizeof_stream_item(0)
    size = max(math.ceil(sample_rate * BUFFER_SECONDS * item / mmap.PAGESIZE), 2) * mmap.PAGESIZE
    # Without the port, a block that takes any number of streams ignores the limit.
    if size < _DEFAULT_BUFFER_BYTES:
        block.set_max_output_buffer(0, size // item)
    elif may_grow:
        block.set_min_output_buffer(0, min(size, _LARGEST_BUFFER_BYTES) // item)
