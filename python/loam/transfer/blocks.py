# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending and receiving a file, as blocks."""

import weakref
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._aliases import moved_names
from .._native import message_handler
from ..link.choices import FRAME_VERSIONS
from ..link.transmitter import link_tx
from ..support.hierarchy import message_hierarchy
from .assembler import FileAssembler
from .streams import open_sender

_NO_STREAMS = gr.io_signature(0, 0, 0)


class file_transmitter(link_tx):
    """A link_tx, which takes the other arguments, whose packets come from `file`.

    `path` may also be a FIFO, "-" or "udp:PORT", as for file_receiver.
    """

    def __init__(self, path: str | Path, *arguments: Any, **keywords: Any) -> None:
        file = open_sender(path, keywords.get("frame_version", FRAME_VERSIONS[-1]))
        super().__init__(*arguments, packets=file, **keywords)
        self.file = file


class file_receiver(message_hierarchy):
    """Writes the file in link_rx's `pdus` once it is whole, and prints a line when it has.

    link_rx's feedback goes in at `reports`, and out at `feedback` with a receipt for the sender.
    """

    def __init__(self, path: str | Path) -> None:
        super().__init__("loam_file_receiver", _NO_STREAMS, _NO_STREAMS)
        self.file = file = FileAssembler(path)

        def store(message: Any) -> Any:
            was_open = not (file.complete or file.error)
            answer = file(message)
            if was_open and (file.complete or file.error):
                print(file.error or f"received {file.size:,} bytes in {path}", flush=True)
            return answer

        weakref.finalize(store, file.__exit__)  # removes an unfinished file's scratch
        handler = message_handler(store)
        for port in ("pdus", "reports"):
            self.expose_input(port, handler, "in")
        self.expose_output("feedback", handler, "out")


__getattr__ = moved_names(__name__)
