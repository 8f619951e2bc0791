# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block through what users do to flowgraphs. A new block goes in tests/every_block.py."""

import gc
import itertools
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.gr.gateway import gateway_block
from gnuradio.loam.support import python_blocks

from every_block import CASES, Rig, items, ports_of, stream_sizes, throttle
from support import ROOT, stream, tag, wait_until

every_block = pytest.mark.parametrize("name", CASES)


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        waiter = threading.Thread(target=graph.wait, daemon=True)
        waiter.start()
        waiter.join(60)
        assert not waiter.is_alive(), "the flowgraph does not stop"


@pytest.fixture
def quick_collector():
    """Leaves what exists already out of gc.collect()."""
    gc.freeze()
    yield
    gc.unfreeze()


def test_the_table_has_every_block():
    kinds = gr.gr_python.basic_block, gateway_block, gr.hier_block2
    exported = {name: getattr(loam, name) for name in loam.__all__}
    found = {
        name
        for name, item in exported.items()
        if isinstance(item, type) and issubclass(item, kinds) and not issubclass(item, gr.top_block)
    }
    assert len(found) > 20
    assert found <= set(CASES), "add the new block to CASES in tests/every_block.py"


def test_blocks_in_python_use_the_bases_that_keep_them_alive():
    for path in (ROOT / "python/loam").rglob("*.py"):
        for base in ("basic", "sync", "decim", "interp"):
            assert f"(gr.{base}_block)" not in path.read_text(), f"{path}: see python_blocks.py"


@every_block
def test_it_works_on_after_any_restart(name, tmp_path):
    graph = gr.top_block()
    rig = Rig(graph, name, tmp_path)
    with running(graph):
        for turn in range(8):
            if turn % 4 < 3:  # the fourth comes right after the third
                rig.wait_for_progress()
            if turn in (0, 1, 3, 6):
                graph.lock()
                graph.unlock()
            else:
                graph.stop()
                graph.wait()
                graph.start()
        rig.wait_for_progress()


class Recital:
    """Plays the same tagged streams to a block in each run, and keeps all that the block gives."""

    def __init__(self, name, folder):
        case, self.graph = CASES[name], gr.top_block()
        self.block = block = (case.steady or case.make)(folder / name)
        self._sources, self._sinks, self._said = [], [], []
        for port, size in enumerate(stream_sizes(block.input_signature())):
            data = items(case.feed, size, 20011, port)  # a prime, so that any packet is left open
            source = blocks.vector_source_b(data, False, size, [tag(7, 1, "a"), tag(9001, 2, "b")])
            self.graph.connect(source, (block, port))
            self._sources.append(source)
        outputs = stream_sizes(block.output_signature()) or [4, 4] * (name == "error_counter")
        for port, size in enumerate(outputs):
            self._sinks.append(blocks.vector_sink_b(size))
            self.graph.connect((block, port), self._sinks[-1])
        if "pdus" in case.gives:
            self.graph.msg_connect(block, "pdus", loam.message_handler(self._said.append), "in")

    def run(self):
        self.graph.run()
        found = {"pdus": [pmt.to_python(pmt.cdr(pdu)).tobytes() for pdu in self._said]}
        for port, sink in enumerate(self._sinks):
            found[f"stream {port}"] = bytes(sink.data())
            found[f"tags {port}"] = [(item.offset, str(item.key)) for item in sink.tags()]
            sink.reset()
        for source in self._sources:
            source.rewind()
        self._said.clear()
        return found


# These others have no input stream or no output, and tests of their own.
CONVERTERS = [
    name
    for name, case in CASES.items()
    if case.takes.keys() <= {"csi"} and not (case.count or case.peer)
    if name != "capture_source"
]


@pytest.mark.parametrize("name", CONVERTERS)
def test_a_second_run_equals_the_first(name, tmp_path):
    recital = Recital(name, tmp_path)
    first = recital.run()
    assert any(first.values())
    second = recital.run()
    assert [key for key in first if first[key] != second[key]] == []


@pytest.mark.parametrize(
    "make",
    [
        lambda: loam.rydberg_emulator_cf(1, 1, 0.1, seed=3),
        lambda: loam.rf_field_cc(1e6, noise_power=0.1, seed=3),
    ],
)
def test_noise_goes_on_in_a_second_run_and_does_not_repeat(make):
    block, points = make(), np.ones(1000, complex)
    runs = np.r_[stream(points, block)[0], stream(points, block)[0]]
    assert np.array_equal(runs, stream(np.r_[points, points], make())[0])


def test_the_ldpc_chain_decodes_every_packet_over_unlocks():
    data = np.random.default_rng(0).bytes(50)
    decoder, sink, graph = loam.ldpc_decoder_fb(50, 800), blocks.vector_sink_b(), gr.top_block()
    graph.connect(
        blocks.vector_source_b(list(data), True),
        loam.ldpc_encoder_bb(50, 800, 4),
        loam.mapper_bc(4, 1, 3),
        throttle(8),
        loam.rydberg_emulator_cf(1, 3, 0.01),
        loam.soft_demapper_ff(4, 1, 3, 0.01),
        decoder,
        sink,
    )
    with running(graph):
        for turn in range(1, 5):
            graph.lock()
            graph.unlock()
            enough = len(sink.data()) + 500
            wait_until(lambda enough=enough: len(sink.data()) >= enough)
            assert decoder.packets() >= 10 * turn
    assert decoder.failures() == 0
    assert bytes(sink.data()[-100:]) in 3 * data


class relay(python_blocks.basic_block):
    """Passes messages on through a queue, as stock blocks do."""

    def __init__(self):
        super().__init__("relay", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.pass_on)

    def pass_on(self, message):
        self.message_port_pub(pmt.intern("out"), message)


RINGS = [
    "channel_estimator",
    "feedback_channel",
    "file_receiver",
    "file_transmitter",
    "link_tx",
    "message_handler",
    "packet_queue",
]


def test_the_list_has_every_block_that_can_make_a_ring(tmp_path):
    made = {name: case.make(tmp_path / name) for name, case in CASES.items()}
    both = {name for name, item in made.items() if ports_of(item, True) and ports_of(item, False)}
    assert both == set(RINGS)


@pytest.mark.parametrize("name", RINGS)
@pytest.mark.parametrize("between", [None, relay, lambda: loam.message_handler(lambda m: m)])
def test_it_works_and_stops_with_every_output_led_to_every_input(name, between, tmp_path):
    graph = gr.top_block()
    rig = Rig(graph, name, tmp_path)
    block = rig.block
    for output, port in itertools.product(ports_of(block, False), ports_of(block, True)):
        if between:
            middle = between()
            graph.msg_connect(block, output, middle, "in")
            graph.msg_connect(middle, "out", block, port)
        else:
            graph.msg_connect(block, output, block, port)
    with running(graph):
        for _ in range(3):
            rig.wait_for_progress()


@every_block
@pytest.mark.usefixtures("quick_collector")
def test_it_lives_as_long_as_its_flowgraph_and_no_longer(name, tmp_path):
    def use(run):
        graph = gr.top_block()
        rig = Rig(graph, name, tmp_path)
        if not CASES[name].count:
            del rig.block
        gc.collect()
        if run:
            graph.start()  # and dropped while it runs
            rig.wait_for_progress()

    def blocks_left():
        while gc.collect():
            pass
        return gr.basic_block_ncurrently_allocated()

    use(run=True)
    before = blocks_left()
    for run in (False, True):
        use(run)
        assert blocks_left() == before


def test_links_leave_nothing_behind_even_with_no_call_to_the_collector():
    before = gr.basic_block_ncurrently_allocated()
    for _ in range(100):
        loam.link_tx(4e5, 1e5), loam.link_rx(4e5, 1e5)
    assert gr.basic_block_ncurrently_allocated() - before < 50


SCRIPT = """
import pathlib, sys, threading
from gnuradio import gr
from every_block import CASES, Rig

def start(run=gr.top_block.start):
    graph = gr.top_block()
    rigs = [Rig(graph, name, pathlib.Path(sys.argv[1])) for name in CASES]
    run(graph)
    for rig in rigs:
        rig.wait_for_progress()
    return graph

def run_and_wait_aside(graph):
    graph.start()
    threading.Thread(target=graph.wait, daemon=True).start()

def main():
    graph = start()
    {inside}

{outside}
"""


@pytest.mark.parametrize(
    ("inside", "outside", "status"),
    [
        ("raise KeyError('mine')", "main()", 1),
        ("sys.exit(3)", "main()", 3),
        ("pass", "graph = start(run_and_wait_aside)", 0),
        ("graph.lock(); raise KeyError('mine')", "main()", 1),
    ],
    ids=["raises", "exits", "ends", "raises while locked"],
)
def test_a_script_ends_as_it_means_to_while_every_block_runs(inside, outside, status, tmp_path):
    script = SCRIPT.format(inside=inside, outside=outside)
    result = subprocess.run(
        [sys.executable, "-c", script, tmp_path],
        cwd=ROOT / "tests",
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == status, result.stderr
    assert result.stderr.count("Traceback") == ("KeyError: 'mine'" in result.stderr) == status % 3
    assert len(list(tmp_path.glob("*.sigmf-meta"))) == 1
    assert not list(tmp_path.glob(".*partial*"))
