# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph from a program."""

import threading
from collections.abc import Callable

from gnuradio import gr

from .safeguards import refuse_during_exit


def run_flowgraph(graph: gr.top_block, poll: Callable[[], bool | None]) -> None:
    """Run until the graph ends or `poll` returns True. It is stopped on any exception too."""
    refuse_during_exit()
    graph.start()
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    threading.Thread(target=wait, daemon=True).start()
    try:
        while not finished.wait(0.05) and not poll():
            pass
    finally:
        if not finished.is_set():
            graph.stop()
            finished.wait()
