# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending bytes as they come, whole and in order, and choosing the sender for a name."""

import os
import secrets
import select
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from ..support.watchdog import Watchdog
from . import packets
from .datagrams import KEEP_ALIVE_SECONDS, DatagramSender
from .ends import STANDARD, is_stream, is_udp
from .sender import Backlog, FileSender

WINDOW = 2**20  # bytes that the sender may be ahead of the reader: 4 MB/s over a loop of 0.25 s
END_COPIES = 3  # with no feedback
DOUBTS = 32  # receipts in a row, which is more than can be merely late


class StreamSender:
    """A source of `packets` for link_tx, from "-" for standard input or from a FIFO.

    It reads no more than it is about to send, so a slow link or reader holds the writer back.
    The end of the input takes one position, like a byte. If `one_way`, all else is sent once.
    """

    pause = 0.0  # seconds before each idle frame, for a link that has no clock to pace it

    def __init__(self, name: str | Path, one_way: bool = False) -> None:
        if name in STANDARD:
            self._input = os.dup(sys.stdin.fileno())
        else:  # a FIFO that has no writer yet must not hold the link up
            self._input = os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        self.size: int | None = None  # known at the end of the input
        self.confirmed = self.sent_once = False
        self.delivered = 0  # bytes, before the first that the receiver lacks
        self.progress = 0  # counts the receipts that bring news, or show that none is due
        self._tag = secrets.randbits(16)
        self._ends_left = END_COPIES if one_way else None
        self._kept = bytearray()  # from `delivered` on
        self._written = 0  # to the reader at the other end
        self._backlog = Backlog()
        self._idle = Watchdog()
        self._packets = self._doubts = 0

    def __enter__(self) -> "StreamSender":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._input)

    @property
    def finished(self) -> bool:
        return self.confirmed or self._ends_left == 0

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        if self._doubts > DOUBTS:
            raise RuntimeError(
                f"the receiver has lost the stream after {self.delivered:,} bytes: start both "
                "ends again, or send datagrams with udp:PORT, which a receiver may join at any time"
            )
        backlog, most = self._backlog, max(room - packets.SHORT_SIZE, 1)
        if not backlog.unsent:
            self._read(most)
        if not (backlog.unsent or answered):
            backlog.start_over()
        is_idle = not backlog.unsent and self._idle.idle_seconds(self._packets) < KEEP_ALIVE_SECONDS
        if self.finished or is_idle:
            if self.pause and not backlog.missing:
                sleep(self.pause)
            return None
        self._packets += 1
        if not backlog.unsent:
            return packets.short_header(packets.STREAM, self._tag, self._end)
        start, stop = backlog.take(most, time)
        data = bytes(self._kept[start - self.delivered : stop - self.delivered])
        is_last = stop > self._end
        self.sent_once |= is_last
        if self._ends_left is not None:
            self._ends_left -= is_last
            self._written = min(stop, self._end)
            backlog.missing.remove(start, self._written)
            self._forget_before(self._written)
        kind = packets.STREAM_END if is_last else packets.STREAM
        return packets.short_header(kind, self._tag, start) + data

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        is_ours = len(receipt) >= 5 and receipt[:2] == (packets.STREAM, self._tag)
        written = receipt[2] << 32 | receipt[3] if is_ours else 0
        edges = [written + edge for edge in receipt[4:]] if is_ours else [0]
        self._doubts = self._doubts + 1 if min(edges) < self.delivered else 0
        if self._doubts:
            return
        backlog = self._backlog
        backlog.on_receipt(edges, self._end + (self.size is not None), time)
        first = min(next(iter(backlog.missing), [self._end])[0], self._end)
        self.progress += is_ours and (first > self.delivered or not backlog.missing)
        self.confirmed = self.size is not None and not backlog.missing
        self._written = min(written, first)
        self._forget_before(first)

    @property
    def _end(self) -> int:
        return self.delivered + len(self._kept)

    def _forget_before(self, position: int) -> None:
        del self._kept[: position - self.delivered]
        self.delivered = position

    def _read(self, most: int) -> None:
        start = self._end
        most = min(most, self._written + WINDOW - start)
        if most > 0 and self.size is None and select.select([self._input], [], [], 0)[0]:
            data = os.read(self._input, most)
            self._kept += data
            self.size = None if data else start
            self._backlog.add(start, start + max(len(data), 1))


Sender = FileSender | StreamSender | DatagramSender


def open_sender(name: str | Path, frame_version: int, passes: int | None = None) -> Sender:
    """For a file, "-", a FIFO or "udp:PORT". `passes` is None if feedback is expected."""
    if not is_stream(name):
        return FileSender(name, passes, frame_version)
    if passes not in (None, 1):
        raise ValueError("`passes` does not apply to a stream: leave it out")
    return DatagramSender(str(name)) if is_udp(name) else StreamSender(name, passes is not None)


@contextmanager
def as_file(name: str | Path) -> Iterator[str | Path]:
    """A stream is read to its end first, for a sink that does not run in real time."""
    if is_udp(name):
        raise ValueError("datagrams need a `sink` that runs in real time: `send` a file")
    if not is_stream(name):
        yield name
        return
    source = sys.stdin.fileno() if name in STANDARD else name
    with (
        open(source, "rb", closefd=source is name) as stream,
        tempfile.NamedTemporaryFile() as copy,
    ):
        shutil.copyfileobj(stream, copy)
        copy.flush()
        yield copy.name
