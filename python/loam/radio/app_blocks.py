# SPDX-License-Identifier: GPL-3.0-or-later
"""Parts of loam tx and loam rx as blocks, for flowgraphs."""

import time
import weakref
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._native import message_handler
from ..link.file_assembler import FileAssembler
from ..link.file_sender import FileSender
from ..link.transmitter import link_tx
from .monitor import Monitor

_NO_STREAMS = gr.io_signature(0, 0, 0)


class file_transmitter(link_tx):
    """A link_tx, which takes the other arguments, whose packets come from the FileSender `file`."""

    def __init__(self, path: str | Path, *arguments: Any, **keywords: Any) -> None:
        file = FileSender(path)
        super().__init__(*arguments, packets=file, **keywords)
        self.file = file


class file_receiver(gr.hier_block2):
    """Writes the file in link_rx's `pdus` once it is whole, and prints a line when it has.

    link_rx's feedback goes in at `reports`, and out at `feedback` with a receipt for the sender.
    """

    def __init__(self, path: str | Path) -> None:
        super().__init__("loam_file_receiver", _NO_STREAMS, _NO_STREAMS)
        self.file = file = FileAssembler(path)
        weakref.finalize(self, file.__exit__)  # removes an unfinished file's scratch

        def store(message: Any) -> Any:
            was_open = not (file.complete or file.error)
            answer = file(message)
            if was_open and (file.complete or file.error):
                print(file.error or f"received {file.size:,} bytes in {path}", flush=True)
            return answer

        handler = message_handler(store)
        for port in ("pdus", "reports"):
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, handler, "in")
        self.message_port_register_hier_out("feedback")
        self.msg_connect(handler, "out", self, "feedback")


class link_monitor(gr.hier_block2):
    """Prints the SNR, c, order and frame errors from link_rx's `measurements`, every so often."""

    def __init__(self, symbol_rate: float, interval: float = 1.0) -> None:
        super().__init__("loam_link_monitor", _NO_STREAMS, _NO_STREAMS)
        self.monitor = monitor = Monitor(symbol_rate)
        due = 0.0

        def show(message: Any) -> None:
            nonlocal due
            monitor.on_measurement(message)
            if monitor.last and time.monotonic() >= due:
                due = time.monotonic() + interval
                print(monitor.describe(), flush=True)

        self.message_port_register_hier_in("measurements")
        self.msg_connect(self, "measurements", message_handler(show), "in")
