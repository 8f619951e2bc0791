# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that hold our blocks end cleanly, and other code notices nothing."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr, loam
from gnuradio.loam.support import safeguards

from support import wait_until

PRELUDE = """
import gc, socket, sys, threading, time
import numpy as np
from gnuradio import blocks, gr

class instrument(gr.sync_block):
    '''Waits for a byte that never comes.'''
    def __init__(self):
        super().__init__("instrument", None, [np.float32])
        self.ends, self.waits = socket.socketpair(), threading.Event()
    def work(self, _, outputs):
        self.waits.set()
        return len(self.ends[0].recv(1))

class counter(gr.sync_block):
    def __init__(self):
        super().__init__("counter", [np.float32], None)
        self.works = threading.Event()
    def work(self, inputs, _):
        self.works.set()
        return len(inputs[0])
"""
OUTSIDER = """
def classes():
    return [dict(vars(kind)) for kind in (gr.top_block, gr.hier_block2, gr.gr_python.basic_block)]

before = classes()
from gnuradio import loam
gr.top_block().connect(loam.matched_filter_ff(4), blocks.null_sink(4))
assert classes() == before

source, graph = instrument(), gr.top_block()
own = dict(vars(graph))
graph.connect(source, blocks.null_sink(4))
assert vars(graph) == own
graph.start()
source.waits.wait()
graph.stop()
"""
STUCK = """
from gnuradio import loam
loam.support.safeguards.PATIENCE = 0.2
source, graph = instrument(), gr.top_block()
graph.connect(source, loam.matched_filter_ff(4), blocks.null_sink(4))
graph.start()
source.waits.wait()
"""
NESTED = """
from gnuradio import loam
floats = gr.io_signature(1, 1, 4)
outer, inner = gr.hier_block2("outer", floats, floats), gr.hier_block2("inner", floats, floats)
graph, sink = gr.top_block(), counter()
steps = [
    lambda: inner.connect(inner, loam.matched_filter_ff(4), inner),
    lambda: outer.connect(outer, inner, outer),
    lambda: graph.connect(blocks.null_source(4), outer, sink),
]
for step in steps[::{}]:
    step()
gc.freeze()
graph.start()
sink.works.wait()
"""
COLLECTED_BY_ITS_OWN_THREAD = """
from gnuradio import loam
loam.support.safeguards.PATIENCE = 0.5
dropped, stopped = threading.Event(), threading.Event()

class collector(counter):
    def work(self, inputs, _):
        dropped.wait()
        gc.collect()
        return len(inputs[0])
    def stop(self):
        stopped.set()
        return True

gc.disable()
graph = gr.top_block()
graph.itself, graph.sink = graph, collector()
graph.connect(blocks.null_source(4), loam.matched_filter_ff(4), graph.sink)
graph.start()
del graph
dropped.set()
stopped.wait()
"""
DAEMONS = """
from gnuradio import loam
busy = threading.Barrier(5, timeout=60)

def repeat(work):
    work()
    busy.wait()
    while True:
        work()

def transmit():
    loam.transmit("zmq:ipc://air", feedback=False, progress=lambda _: busy.wait())

points = np.ones(10**5, np.complex64)
threading.Thread(target=transmit, daemon=True).start()
for work in (
    lambda: loam.emulate(points, 1, 1, 1),
    lambda: loam.simulate(4, 1, 1, 10, 1000),
    lambda: loam.run_bench(points[:100], 1e6, ac_coupling=1e3),
):
    threading.Thread(target=repeat, args=[work], daemon=True).start()
busy.wait()
"""


@pytest.mark.parametrize(
    ("script", "gives_up"),
    [
        pytest.param(OUTSIDER, False, id="with no block of ours"),
        pytest.param(STUCK, True, id="with a block that is stuck"),
        pytest.param(NESTED.format(1), False, id="nested from within"),
        pytest.param(NESTED.format(-1), False, id="nested from without"),
        pytest.param(COLLECTED_BY_ITS_OWN_THREAD, True, id="collected by its own thread"),
        pytest.param(DAEMONS, False, id="in daemon threads"),
    ],
)
def test_a_program_ends_while_its_flowgraph_runs(script, gives_up, tmp_path):
    command = [sys.executable, "-c", PRELUDE + script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert ("gave up waiting" in done.stdout + done.stderr) == gives_up


@pytest.mark.parametrize("in_a_cycle", [False, True])
def test_a_dropped_flowgraph_stops_and_keeps_its_destructors(in_a_cycle):
    events = []

    class sink(gr.sync_block):
        def work(self, inputs, _):
            return len(inputs[0])

        def stop(self):
            events.append("stopped")
            return True

    class Mixin:
        def __del__(self):
            events.append("destructor")

    class Graph(gr.top_block, Mixin):
        __hash__ = None  # as a dataclass has it

    graph = Graph()
    graph.sink = sink("sink", [np.float32], None)
    graph.itself = graph if in_a_cycle else None
    graph.connect(blocks.null_source(4), loam.matched_filter_ff(4), graph.sink)
    graph.start()
    wait_until(lambda sink=graph.sink: sink.nitems_read(0) > 0)
    native = weakref.ref(graph._impl)
    assert native() in safeguards._flowgraphs
    del graph
    if in_a_cycle:
        gc.collect()
    assert sorted(events) == ["destructor", "stopped"]
    assert native() is None
