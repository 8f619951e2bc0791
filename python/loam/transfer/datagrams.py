# SPDX-License-Identifier: GPL-3.0-or-later
"""Datagrams, which arrive whole, in order and soon, or not at all. See docs/frames.md."""

import math
import secrets
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic

from . import packets
from .ends import udp_socket

LATE_SECONDS = 0.3  # that a datagram may wait at either end: more than the longest frame lasts
KEEP_ALIVE_SECONDS = 0.25  # between empty packets, which tell a quiet input from a broken link
MOST_WAITING = 4096  # datagrams


class DatagramSender:
    """A source of `packets` for link_tx, from the datagrams that come to "udp:PORT"."""

    size = None
    finished = confirmed = sent_once = False

    def __init__(self, name: str) -> None:
        self.delivered = 0  # bytes that have gone into packets
        self.dropped = 0  # datagrams that waited too long
        self.progress = 0  # counts the receipts
        self._socket, _ = udp_socket(name, listens=True)
        self._socket.settimeout(0.1)
        self._tag = secrets.randbits(16)
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._lock = threading.Lock()  # of those
        self._begun: bytes | None = None  # a datagram, once it is sure to be sent
        self._number = self._offset = 0  # of the next datagram to be sent, and within it
        self._sent_at = -math.inf
        self._closed = False
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def __enter__(self) -> "DatagramSender":
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._thread.join()
        self._socket.close()

    def next_packet(self, room: int, time: int, answered: bool) -> bytes | None:
        packet = packets.short_header(packets.DATAGRAMS, self._tag, self._number)
        packet += self._offset.to_bytes(2, "big")
        empty = len(packet)
        while len(packet) + 2 < max(room, empty + 3) and (datagram := self._next()) is not None:
            part = datagram[self._offset : self._offset + max(room - len(packet) - 2, 1)]
            packet += len(datagram).to_bytes(2, "big") + part
            self._offset += len(part)
            self.delivered += len(part)
            if self._offset == len(datagram):
                self._begun, self._number, self._offset = None, self._number + 1, 0
        if len(packet) == empty and monotonic() < self._sent_at + KEEP_ALIVE_SECONDS:
            return None
        self._sent_at = monotonic()
        return packet

    def on_receipt(self, receipt: tuple[int, ...], time: float) -> None:
        self.progress += receipt == (packets.DATAGRAMS,)

    def _next(self) -> bytes | None:
        self._drop_late()
        with self._lock:
            if self._begun is None and self._waiting:
                self._begun = self._waiting.popleft()[1]
        return self._begun

    def _drop_late(self) -> None:
        waiting, oldest = self._waiting, monotonic() - LATE_SECONDS
        with self._lock:
            while waiting and (waiting[0][0] < oldest or len(waiting) > MOST_WAITING):
                waiting.popleft()
                self.dropped += 1

    def _listen(self) -> None:
        while not self._closed:
            with suppress(TimeoutError):
                datagram = self._socket.recv(2**16)
                self._waiting.append((monotonic(), datagram))
            self._drop_late()


class DatagramSorter:
    """Puts one sender's datagrams together. Those behind a gap wait a while for its repair."""

    def __init__(self, first: packets.Chunk) -> None:
        self.tag = first.identity
        self._next = self._overdue_before = first.position
        self._parts: dict[int, tuple[int, dict[int, bytes]]] = {}  # length, and data by offset
        self._marks: deque[tuple[float, int]] = deque()  # when a later number showed

    def add(self, chunk: packets.Chunk, now: float) -> None:
        number = packets.unwrap(chunk.position, self._next)
        offset, rest = int.from_bytes(chunk.data[:2], "big"), chunk.data[2:]
        self._marks.append((now, number))
        while len(rest) >= 2:
            length = int.from_bytes(rest[:2], "big")
            stop = 2 + max(length - offset, 0)
            if number >= self._next:
                self._parts.setdefault(number, (length, {}))[1][offset] = rest[2:stop]
            number, offset, rest = number + 1, 0, rest[stop:]

    def take(self, now: float) -> Iterator[bytes | None]:
        """The datagrams whose turn has come, with None for each that is given up."""
        marks = self._marks
        while marks and (marks[0][0] < now - LATE_SECONDS or len(marks) > MOST_WAITING):
            self._overdue_before = max(self._overdue_before, marks.popleft()[1])
        while True:
            length, parts = self._parts.get(self._next, (None, {}))
            is_whole = sum(map(len, parts.values())) == length
            if not is_whole and self._next >= self._overdue_before:
                return
            self._parts.pop(self._next, None)
            self._next += 1
            yield b"".join(parts[offset] for offset in sorted(parts)) if is_whole else None
