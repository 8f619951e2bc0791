# SPDX-License-Identifier: GPL-3.0-or-later
"""Guards the flowgraphs that hold our blocks against faults that no block can avoid by itself.

- A flowgraph that still runs when Python exits aborts the process, if it calls into Python.
- One that is dropped while it runs waits for its threads without releasing Python's lock.
- msg_disconnect() mistakes the port of a hierarchical block that has several. Messages then go on
  to the old target, and the sender fails once that is freed.

No class of GNU Radio's is changed, and nothing happens until one of our blocks is connected.
GNU Radio does not tell a block who connects it, but connect() calls its to_basic_block(). Ours
finds the caller on the stack, and guards that one object.
"""

import atexit
import gc
import itertools
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

import pmt
from gnuradio import gr
from gnuradio.gr.gateway import gateway_block

from .._native import end_flowgraph, is_connected

PATIENCE = 5.0  # seconds for a flowgraph to stop, as a block may be waiting for a dead instrument

# Of our hierarchical blocks, by their C++ halves: the inner ports behind (name, is an input).
inner_ports: weakref.WeakKeyDictionary[Any, dict[tuple[str, bool], list[tuple[Any, str]]]]
inner_ports = weakref.WeakKeyDictionary()

_flowgraphs: dict[Any, weakref.ref[Any]] = {}  # by their C++ halves too
_exiting = threading.Event()
_still_working: list[Any] = []
_CONNECTING = gr.hier_block2.connect.__globals__


def install(native: ModuleType) -> None:
    def to_basic_block(self: Any) -> Any:
        """GNU Radio calls this to connect the block."""
        return announce(self)

    for kind in (vars(native) | vars(native.station)).values():
        if hasattr(kind, "to_basic_block"):
            kind.to_basic_block = to_basic_block
    # Exit hooks run in reverse, and finalizers must not close files under a running flowgraph.
    weakref.finalize(gr, int).detach()
    atexit.register(_end_all)


def refuse_during_exit() -> None:
    """Ends a daemon thread that is about to start a flowgraph, which nothing would stop."""
    if _exiting.is_set() and threading.current_thread().daemon:
        raise SystemExit


def announce(native: Any) -> Any:
    """Does the work of to_basic_block(), and guards whatever is connecting that block."""
    for frame, _ in itertools.islice(traceback.walk_stack(sys._getframe(1)), 5):
        if frame.f_globals is _CONNECTING and frame.f_code.co_name == "wrapped":
            guard(frame.f_locals["self"])
            break
    return gr.gr_python.basic_block.to_basic_block(native)


def guard(owner: gr.hier_block2) -> None:
    """Guards a flowgraph. A hierarchical block passes that on to whatever connects it."""
    own, native = vars(owner), owner._impl
    if own.get("_loam_guards") is native:
        return
    own["_loam_guards"] = native
    own["primitive_msg_disconnect"] = partial(_disconnect, native.primitive_msg_disconnect)
    if isinstance(owner, gr.top_block):
        refuse_during_exit()
        _flowgraphs[native] = weakref.ref(owner, lambda _: _end(native, PATIENCE))
        return
    own["to_basic_block"] = partial(announce, native)
    if is_connected(native):  # too late to learn in which flowgraph, so it may be any
        for item in gc.get_objects():
            if issubclass(type(item), gr.top_block) and "_impl" in vars(item):
                guard(item)


def innermost_ports(block: Any, port: str, is_input: bool) -> Iterator[tuple[Any, str]]:
    """The ports that really send or receive the messages of a block's port."""
    native = block.to_basic_block()
    if not isinstance(native, gr.gr_python.hier_block2_pb):
        yield native, port
    for inner in inner_ports.get(native, {}).get((port, is_input), []):
        yield from innermost_ports(*inner, is_input)


def _disconnect(stock: Callable[..., None], src: Any, output: Any, dst: Any, port: Any) -> None:
    stock(src, output, dst, port)
    if src in inner_ports or dst in inner_ports:
        ends = innermost_ports(src, str(output), False), innermost_ports(dst, str(port), True)
        for (source, name), (target, inner) in itertools.product(*ends):
            subscriber = pmt.cons(pmt.intern(target.alias()), pmt.intern(inner))
            source.message_port_unsub(pmt.intern(name), subscriber)


def _end(native: Any, seconds: float) -> None:
    if _flowgraphs.pop(native, None) is None or end_flowgraph(native, seconds):
        return
    # A block is stuck, or the collector runs on a block's thread. GNU Radio will yet call it.
    for innermost in sys._current_frames().values():
        selves = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(innermost))
        _still_working.extend(item for item in selves if isinstance(item, gateway_block))
    gr.logger(native.name()).warn("gave up waiting for a block of this flowgraph to stop")


def _end_all() -> None:
    _exiting.set()
    deadline = time.monotonic() + PATIENCE
    for native in list(_flowgraphs):
        _end(native, max(deadline - time.monotonic(), PATIENCE / 5))
