# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of every block, and a flowgraph that keeps any one of them busy."""

import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pmt
from gnuradio import blocks, gr, loam
from gnuradio.loam.support.messages import entry

from link_support import random_packets, through, transmit

RATES = 4e5, 1e5
_numbers = itertools.count()


@dataclass
class Case:
    """Stream inputs are fed from `feed`, and every stream output must flow."""

    make: Callable  # takes a path that is free, and returns the block
    feed: str = "noise"  # a key of streams(), or "noise" for the input's type
    takes: dict = field(default_factory=dict)  # input port: a key of messages()
    gives: tuple = ()  # output ports that must speak
    count: Callable | None = None  # takes the block, and returns a number that must rise
    peer: Callable | None = None  # takes the same path, and returns a block at the far end
    peer_takes: dict = field(default_factory=dict)
    steady: Callable | None = None  # as `make`, but with no noise, which no second run repeats


def saved(path, content):
    path.write_bytes(content)
    return path


def capture(path):
    np.save(path.with_suffix(".npy"), np.arange(5000, dtype=np.float32))
    return loam.capture_source(path.with_suffix(".npy"), sample_rate=1e6, repeat=True)


def ipc(path):
    return f"ipc://{path}"


CSI = {"csi": "csi"}
TX = {"pdus": "pdu", "feedback": "feedback"}
ARRAY = [1, 1], [4, 4j], 0.1
CASES = {
    "array_demapper_fb": Case(lambda _: loam.array_demapper_fb(*ARRAY, [1, -1]), takes=CSI),
    "array_emulator_cf": Case(lambda _: loam.array_emulator_cf([[1, 1j]], [4]), takes=CSI),
    "array_soft_demapper_ff": Case(
        lambda _: loam.array_soft_demapper_ff([1], [4], 0.1, [0, 1, 2, 3]), takes=CSI
    ),
    "capture_source": Case(capture),
    "channel_estimator": Case(
        lambda _: loam.channel_estimator(symbol_rate=RATES[1]),
        takes={"pilots": "pilots"},
        gives=("feedback", "measurements"),
    ),
    "curve_cell_ff": Case(lambda _: loam.curve_cell_ff(1e6, [0, 1, 2], [0, 1, 1.5], 1e5)),
    "demapper_fb": Case(lambda _: loam.demapper_fb(4, 1, 1, 0.1), takes=CSI),
    "error_counter": Case(lambda _: loam.error_counter(4, 1000), gives=("counts",)),
    "fading_tagger": Case(lambda _: loam.fading_tagger(1000)),
    "feedback_channel": Case(
        lambda _: loam.feedback_channel(RATES[1]), takes={"in": "feedback"}, gives=("out",)
    ),
    "feedback_sink": Case(
        lambda path: loam.feedback_sink(ipc(path)),
        takes={"feedback": "feedback"},
        count=lambda block: block.sent,
        peer=lambda path: loam.feedback_source(ipc(path)),
    ),
    "feedback_source": Case(
        lambda path: loam.feedback_source(ipc(path)),
        gives=("feedback",),
        peer=lambda path: loam.feedback_sink(ipc(path)),
        peer_takes={"feedback": "feedback"},
    ),
    "file_receiver": Case(
        loam.file_receiver, takes={"pdus": "pdu", "reports": "feedback"}, gives=("feedback",)
    ),
    "file_transmitter": Case(
        lambda path: loam.file_transmitter(saved(path, bytes(300_000)), *RATES), takes=TX
    ),
    "frame_receiver": Case(
        lambda _: loam.frame_receiver(*RATES), "filtered", gives=("pdus", "frames", "clock")
    ),
    "heterodyne_fc": Case(lambda _: loam.heterodyne_fc(8, 1, 1)),
    "ldpc_decoder_fb": Case(lambda _: loam.ldpc_decoder_fb(20, 400, 2)),
    "ldpc_encoder_bb": Case(lambda _: loam.ldpc_encoder_bb(20, 400)),
    "link_monitor": Case(
        lambda _: loam.link_monitor(RATES[1], 1000),
        takes={"measurements": "measurements"},
        count=lambda block: block.monitor.headers,
    ),
    "link_rx": Case(lambda _: loam.link_rx(*RATES), "detected", gives=("pdus", "feedback")),
    "link_scope": Case(lambda _: loam.link_scope(), takes={"measurements": "measurements"}),
    "link_window": Case(
        lambda _: loam.link_window(*RATES),
        takes={"measurements": "measurements"},
        count=lambda block: block.lookout.monitor.headers,
    ),
    "link_tx": Case(lambda _: loam.link_tx(*RATES, queue_size=2), takes=TX),
    "mapper_bc": Case(lambda _: loam.mapper_bc(4, 1, 1), takes=CSI),
    "matched_filter_ff": Case(lambda _: loam.matched_filter_ff(4)),
    "message_handler": Case(
        lambda _: loam.message_handler(lambda message: message), takes={"in": "csi"}, gives=("out",)
    ),
    "packet_queue": Case(lambda _: loam.packet_queue(1), takes={"pdus": "pdu"}, gives=("dropped",)),
    "receiver_bench": Case(
        lambda _: loam.receiver_bench(1e6, lo_offset=10, detector_noise=0.1),
        steady=lambda _: loam.receiver_bench(1e6, cell="cs-slow", lo_offset=1e3, ac_coupling=100),
    ),
    "rf_field_cc": Case(lambda _: loam.rf_field_cc(1e6, lo_offset=10, lo_drift=1e3)),
    "rydberg_emulator_cf": Case(
        lambda _: loam.rydberg_emulator_cf(1, 1, 0.1),
        takes=CSI,
        steady=lambda _: loam.rydberg_emulator_cf(1, 1, 0),
    ),
    "sigmf_recorder": Case(
        lambda path: loam.sigmf_recorder(path, 1e6), count=lambda block: block.writer.length
    ),
    "soft_demapper_ff": Case(lambda _: loam.soft_demapper_ff(4, 1, 1, 0.1), takes=CSI),
    "stand_in_receiver": Case(lambda _: loam.stand_in_receiver(*RATES)),
    "vapor_cell_cf": Case(lambda _: loam.vapor_cell_cf(1e7, 1e6, 1e6, 1e5)),
    "zeromq_source": Case(
        lambda path: loam.open_source(f"zmq:{ipc(path)}", sample_rate=1e6).block,
        peer=lambda path: loam.open_sink(f"zmq:{ipc(path)}", sample_rate=1e6).block,
    ),
}


@cache
def streams():
    detected = through(transmit(random_packets(40, 40, 40), b=0.6, order=4), 0.6, 30)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    graph.connect(blocks.vector_source_f(detected), loam.matched_filter_ff(4), sink)
    graph.run()
    return {"detected": detected.astype(np.float32), "filtered": np.float32(sink.data())}


@cache
def messages():
    """A true message of each kind."""
    kept = defaultdict(list)
    graph, rx, frames = gr.top_block(), loam.link_rx(*RATES), loam.frame_receiver(*RATES)
    graph.connect(blocks.vector_source_f(streams()["detected"]), rx)
    graph.connect(blocks.vector_source_f(streams()["filtered"]), frames)
    ports = {name: (rx, name) for name in ("csi", "feedback", "measurements")}
    for name, port in (ports | {"pdu": (rx, "pdus"), "pilots": (frames, "frames")}).items():
        keep = loam.message_handler(kept[name].append)
        graph.msg_connect(port, (keep, "in"))
    graph.run()
    with_symbols = (m for m in kept["measurements"] if entry(m, "symbols") is not None)
    return {name: all_[0] for name, all_ in kept.items()} | {"measurements": next(with_symbols)}


def ports_of(block, is_input):
    """The names of its message ports."""
    if isinstance(block, gr.hier_block2):
        return [name for name, way in getattr(block, "_inner_ports", ()) if way == is_input]
    names = block.message_ports_in() if is_input else block.message_ports_out()
    return [name for name in pmt.to_python(names) if name != "system"]


def stream_sizes(signature):
    return [signature.sizeof_stream_item(port) for port in range(signature.min_streams())]


def items(kind, size, count, seed=1):
    """The bytes of a stream. `count` is the length of one of noise."""
    random = np.random.default_rng(seed)
    if kind != "noise":
        return streams()[kind].view(np.uint8)
    if size == 1:
        return random.integers(4, size=count, dtype=np.uint8)
    return random.random(count * size // 4, np.float32).view(np.uint8)


def feed(graph, block, kind, takes):
    """At a modest rate, so that a test costs little."""
    for port, size in enumerate(stream_sizes(block.input_signature())):
        source = blocks.vector_source_b(items(kind, size, 256), True, size)
        graph.connect(source, throttle(size), (block, port))
    for port, name in takes.items():
        graph.msg_connect(blocks.message_strobe(messages()[name], 8), "strobe", block, port)


def throttle(size):
    block = blocks.throttle(size, 2e5)
    block.set_max_noutput_items(2048)
    return block


class Rig:
    """Connects a case's block in `graph`. Only the flowgraph and `block` refer to it."""

    def __init__(self, graph, name, folder):
        case, path = CASES[name], folder / str(next(_numbers))
        self.name, self.block = name, case.make(path)
        self._count, self._gives = case.count, case.gives
        self._heard = heard = Counter()
        feed(graph, self.block, case.feed, case.takes)
        outputs = stream_sizes(self.block.output_signature())
        self._sinks = [blocks.null_sink(size) for size in outputs]
        for port, size in enumerate(outputs):
            graph.connect((self.block, port), throttle(size), self._sinks[port])
        for port in case.gives:
            listener = loam.message_handler(lambda _, port=port: heard.update([port]))
            graph.msg_connect(self.block, port, listener, "in")
        if case.peer:
            peer = case.peer(path)
            feed(graph, peer, "noise", case.peer_takes)
            for port in ports_of(peer, False):  # GNU Radio starts no block that is not connected
                graph.msg_connect(peer, port, loam.message_handler(lambda _: None), "in")

    def progress(self):
        counts = [sink.nitems_read(0) for sink in self._sinks]
        counts += [self._heard[port] for port in self._gives]
        return counts + ([self._count(self.block)] if self._count else [])

    def wait_for_progress(self):
        before, deadline = self.progress(), time.monotonic() + 60
        assert before, f"give {self.name} something to show that it works"
        while not all(np.greater(self.progress(), before)):
            assert time.monotonic() < deadline, f"{self.name} stands still: {self.progress()}"
            time.sleep(0.002)
