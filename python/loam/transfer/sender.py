# SPDX-License-Identifier: GPL-3.0-or-later
"""Cutting a file into packets, and sending again what the receiver lacks. See docs/frames.md."""

import hashlib
import os
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from . import packets
from .ranges import Ranges

CHUNK, CHUNK_FORMAT = packets.LONG, packets.FILE
MAX_FILE = 2**32 - 1
SHORT_FROM_VERSION = 3  # of the frame. A receiver that reads only older ones knows no short header
INTRODUCE_EVERY = 256  # bytes, so that the long headers take under 5 %


def identity_of(file: BinaryIO) -> int:
    """The first 8 bytes of the SHA-256."""
    digest = hashlib.sha256()
    file.seek(0)
    while block := file.read(1 << 16):
        digest.update(block)
    return int.from_bytes(digest.digest()[:8], "big")


def extent(size: int) -> int:
    """An empty file counts as one byte, so that it too has something to deliver."""
    return max(size, 1)


class Backlog:
    """The positions that the receiver lacks, and those of them that are not on their way."""

    def __init__(self) -> None:
        self.missing, self.unsent = Ranges(), Ranges()
        self._in_flight: deque[tuple[int, int, int]] = deque(maxlen=1 << 14)

    def add(self, start: int, stop: int) -> None:
        self.missing.add(start, stop)
        self.unsent.add(start, stop)

    def start_over(self) -> None:
        self.unsent = Ranges(self.missing)

    def take(self, most: int, time: int) -> tuple[int, int]:
        """The start and the stop of the first run that is unsent."""
        start, stop = next(iter(self.unsent))
        stop = min(stop, start + max(most, 1))
        self.unsent.remove(start, stop)
        self._in_flight.append((time, start, stop))
        return start, stop

    def on_receipt(self, edges: Sequence[int], end: int, time: float) -> None:
        """All is missing from the first edge to `end`, and between each later pair of edges."""
        gaps = zip(edges[1::2], edges[2::2], strict=False)
        self.missing = Ranges([(edges[0], end), *((low, min(high, end)) for low, high in gaps)])
        self.start_over()
        while self._in_flight and self._in_flight[0][0] < time:
            self._in_flight.popleft()
        for _, start, stop in self._in_flight:
            self.unsent.remove(start, stop)


class FileSender:
    """A source of `packets` for link_tx. Use it as a context manager.

    It finishes when the receiver has confirmed the whole file. While there is no feedback it
    starts over, and finishes unconfirmed after `passes` times if that is given. Given link_tx's
    `frame_version`, it sends shorter headers where the receiver is sure to read them.
    """

    def __init__(self, path: str | Path, passes: int | None = None, frame_version: int = 1) -> None:
        self.path = Path(path)
        if self.path.exists() and not self.path.is_file():
            raise ValueError(f"{path} is not a regular file: give a file to send")
        self.size = self.path.stat().st_size
        if self.size > MAX_FILE:
            raise ValueError(f"{path} is 4 GiB or more: split it")
        self._file = self.path.open("rb")
        self._identity = identity_of(self._file)
        self.confirmed = False
        self.sent_once = False  # whether every byte has been in a packet
        self.delivered = 0  # bytes, by the last receipt
        self._passes_left = passes
        self._backlog = Backlog()
        self._backlog.add(0, extent(self.size))
        self._short_below = packets.POSITIONS * (frame_version >= SHORT_FROM_VERSION)
        self._is_known = False  # to the receiver, by the last receipt
        self._since_long = 0  # bytes

    def __enter__(self) -> "FileSender":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def finished(self) -> bool:
        """Whether the receiver has confirmed the file, or the last pass has been sent."""
        return self.confirmed or self._passes_left == 0

    @property
    def progress(self) -> int:
        """Changes for as long as the transfer goes well."""
        return self.delivered

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        """For link_tx: a packet of about `room` bytes, or None if there is nothing to send now."""
        backlog = self._backlog
        if not backlog.unsent and not answered and not self.finished:
            if self._passes_left is not None:
                self._passes_left -= 1
            backlog.start_over()
        if self.finished or not backlog.unsent:
            return None
        header = self._header(next(iter(backlog.unsent))[0])
        start, stop = backlog.take(room - len(header), time)
        data = os.pread(self._file.fileno(), min(stop, self.size) - start, start)
        if start + len(data) != min(stop, self.size):
            raise RuntimeError(f"{self.path} shrank while it was being sent: send it again")
        self.sent_once |= not backlog.unsent
        self._since_long += len(data)
        return header + data

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        """Each receipt says all that is missing, so a receiver that restarts is served afresh."""
        self._is_known = len(receipt) >= 3 and receipt[0] << 32 | receipt[1] == self._identity
        self._backlog.on_receipt(receipt[2:] if self._is_known else [0], extent(self.size), time)
        missing = self._backlog.missing
        self.confirmed = not missing
        self.delivered = max(self.size - sum(stop - start for start, stop in missing), 0)

    def _header(self, start: int) -> bytes:
        introduces = not self._is_known and (start == 0 or self._since_long >= INTRODUCE_EVERY)
        if start < self._short_below and not introduces:
            return packets.short_header(packets.SHORT_FILE, packets.tag_of(self._identity), start)
        self._since_long = 0
        return packets.LONG.pack(packets.FILE, self._identity, self.size, start)
