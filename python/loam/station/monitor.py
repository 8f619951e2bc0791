# SPDX-License-Identifier: GPL-3.0-or-later
"""Which frames a file lacks, and a block that prints how a link is doing."""

import time
from collections.abc import Iterator
from typing import Any

import pmt
from gnuradio import gr

from .._native import message_handler
from ..support.flags import check
from ..support.hierarchy import message_hierarchy
from ..support.messages import entry, packet_of
from ..transfer.monitor import FRAME_NUMBERS, Monitor
from ..transfer.packets import FILE, SHORT_FILE, parse

MAX_EDGES = 2**16
LISTED = 8  # runs of frames in one line


class FrameLedger:
    """Remembers from link_rx's `pdus` which frames lie either side of each gap in a file."""

    def __init__(self) -> None:
        self._ending_at: dict[int, int] = {}
        self._starting_at: dict[int, int] = {}

    def on_pdu(self, message: Any) -> None:
        chunk = parse(packet_of(message))
        if not chunk or chunk.kind not in (FILE, SHORT_FILE):
            return
        start, stop = chunk.position, chunk.position + len(chunk.data)
        number = entry(pmt.car(message), "frame")
        for edge, facing, own in (
            (start, self._ending_at, self._starting_at),
            (stop, self._starting_at, self._ending_at),
        ):
            if facing.pop(edge, None) is None and len(own) < MAX_EDGES:
                own[edge] = number

    def frames_of(self, gaps: list[tuple[int, int]]) -> Iterator[tuple[int | None, int | None]]:
        """The first and last frame of each gap in the bytes; None where it was not seen."""
        for start, stop in gaps:
            before, after = self._ending_at.get(start), self._starting_at.get(stop)
            first = None if before is None else (before + 1) % FRAME_NUMBERS
            last = None if after is None else (after - 1) % FRAME_NUMBERS
            if first is None or last is None or (last - first) % FRAME_NUMBERS < FRAME_NUMBERS / 2:
                yield first, last
            else:  # a recording that begins in one pass and ends in the next
                yield from ((None, last), (first, None))


def name_runs(runs: list[tuple[int | None, int | None]]) -> str:
    """FrameLedger's runs in words, such as "up to 4, 6, 9-10"."""

    def name(first: int | None, last: int | None) -> str:
        if first is None:
            return "unknown" if last is None else f"up to {last}"
        if last is None:
            return f"from {first} on"
        return str(first) if first == last else f"{first}-{last}"

    more = f" and {len(runs) - LISTED} more runs" if len(runs) > LISTED else ""
    return ", ".join(name(*run) for run in runs[:LISTED]) + more


class link_monitor(message_hierarchy):
    """Prints the bit rate, SNR, c, order and frame errors from link_rx's `measurements`."""

    def __init__(self, symbol_rate: float, interval: float = 1.0) -> None:
        super().__init__("loam_link_monitor", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        check(symbol_rate=symbol_rate)
        self.monitor = monitor = Monitor(symbol_rate)
        due = 0.0

        def show(message: Any) -> None:
            nonlocal due
            monitor.on_measurement(message)
            if monitor.last and time.monotonic() >= due:
                due = time.monotonic() + interval
                print(monitor.describe(), flush=True)

        self.expose_input("measurements", message_handler(show), "in")
