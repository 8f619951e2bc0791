# SPDX-License-Identifier: GPL-3.0-or-later
"""Putting a file, a stream or datagrams together from their packets."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import pmt

from ..support.messages import entry, packet_of
from . import packets
from .datagrams import DatagramSorter
from .outlets import open_outlet
from .packets import DATAGRAMS, FILE, SHORT_FILE, STREAM, STREAM_END, Chunk
from .ranges import Ranges
from .sender import extent

MAX_GAPS = 32  # in one receipt
MOST_EARLY = 256  # short packets that wait for a long one to say which file they are of
ENDLESS = 2**62


class FileAssembler:
    """Writes `path` once it holds the whole file and the digest is right, and never before.

    "-" for standard output, a FIFO and "udp:PORT" get the bytes in order as they come. Each takes
    a file, a stream or datagrams. Use it as a context manager, and as the function of a
    message_handler. Connect link_rx's `pdus` and `feedback` to that: the feedback comes out with a
    receipt for the sender.
    """

    def __init__(self, path: str | Path) -> None:
        self._outlet = open_outlet(path)
        self.path = Path(path)
        self.kind: int | None = None  # FILE, STREAM or DATAGRAMS
        self.size: int | None = None  # known from the first packet of a file, or a stream's last
        self.received = 0  # bytes
        self.dropped = 0  # datagrams that came late or never, or that the reader was too slow for
        self.progress = 0  # counts the packets that bring news, or show that none is due
        self.complete = False
        self._error: Exception | None = None
        self._identity = self._end = 0
        self._missing = Ranges()
        self._early: deque[Chunk] = deque(maxlen=MOST_EARLY)
        self._sorter: DatagramSorter | None = None

    def __enter__(self) -> "FileAssembler":
        return self

    def __exit__(self, *raised: object) -> None:
        try:
            if (
                self.complete
                and self.kind != DATAGRAMS
                and raised == (None,) * 3
                and not self.error
            ):
                self._outlet.drain()
        finally:
            self._outlet.close()

    def __call__(self, message: Any) -> Any:
        if pmt.is_pdu(message):
            self.add(packet_of(message))
            return None
        if entry(message, "clock") is not None:
            return message
        with self._noting_errors():
            self._pass_datagrams(time.monotonic())
        return pmt.dict_add(message, pmt.intern("receipt"), pmt.to_pmt(self.receipt()))

    @property
    def error(self) -> Exception | None:
        """Why it gave up."""
        return self._error or self._outlet.error

    def missing(self) -> list[tuple[int, int]]:
        """The (start, stop) of each run of bytes that has not come, and is known to exist."""
        return [gap for gap in self._missing if gap[1] < ENDLESS]

    def receipt(self) -> list[int]:
        """Which transfer this is, the position from which all is missing, and earlier gaps."""
        if self.kind is None or self.error:
            return [0]
        if self.kind == DATAGRAMS:
            return [DATAGRAMS]
        gaps = list(islice(self._missing, MAX_GAPS + 1))
        if len(gaps) > MAX_GAPS:
            gaps[-1] = list(self._missing)[-1]
        tail = gaps.pop()[0] if gaps and gaps[-1][1] == self._end else self._end
        edges = [tail, *(edge for gap in gaps for edge in gap)]
        if self.kind == FILE:
            return [*divmod(self._identity, 2**32), *edges]
        written = self._outlet.written
        return [
            STREAM,
            self._identity,
            *divmod(written, 2**32),
            *(edge - written for edge in edges),
        ]

    def add(self, packet: bytes) -> None:
        """Packets of other kinds are passed over. One of another transfer starts that one."""
        if self.complete or self.error or not (chunk := packets.parse(packet)):
            return
        add = {FILE: self._add_long, SHORT_FILE: self._add_short, DATAGRAMS: self._add_datagrams}
        with self._noting_errors():
            add.get(chunk.kind, self._add_stream)(chunk)

    def drain(self) -> None:
        """Once no more packets will come, wait for a pipe's reader to take what is left."""
        with self._noting_errors():
            self._pass_datagrams(math.inf)
        self._outlet.drain()

    def end(self) -> None:
        """Datagrams are now complete. A stream that was cut keeps its start, and has an `error`."""
        if self.kind == DATAGRAMS and not (self.complete or self.error):
            with self._noting_errors():
                self._outlet.finish()
                self.size, self.complete = self.received, True
        written = self._outlet.written
        is_cut = written != self.size if self.complete else self.kind == STREAM
        if is_cut and self.kind != DATAGRAMS and not self.error:
            where = f", which are in {self._outlet.keep_start()}" if written else ""
            cure = "Check that the transmitter is still sending"
            if self.missing():
                cure = "Frames were lost: send with feedback, or with a lower `order`"
            self._error = RuntimeError(f"the stream stopped after {written:,} bytes{where}. {cure}")

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, RuntimeError) as error:
            self._error = error
            self._outlet.close()

    def _begin(self, kind: int, identity: int, size: int | None, end: int) -> None:
        self._outlet.begin()
        self.kind, self._identity, self.size, self._end = kind, identity, size, end
        self.received, self._missing, self._sorter = 0, Ranges([(0, end)]), None

    def _add_long(self, chunk: Chunk) -> None:
        assert chunk.size is not None
        if chunk.position + len(chunk.data) > chunk.size:
            return
        if (self.kind, self._identity, self.size) != (FILE, chunk.identity, chunk.size):
            self._begin(FILE, chunk.identity, chunk.size, extent(chunk.size))
        self._missing.remove(chunk.size, self._end)
        self._store(chunk.position, chunk.data)
        for _ in range(len(self._early)):
            self._add_short(self._early.popleft())

    def _add_short(self, chunk: Chunk) -> None:
        if self.kind != FILE or chunk.identity != packets.tag_of(self._identity):
            self._early.append(chunk)
        elif not self.complete and chunk.position + len(chunk.data) <= (self.size or 0):
            self._store(chunk.position, chunk.data)

    def _add_stream(self, chunk: Chunk) -> None:
        if (self.kind, self._identity) != (STREAM, chunk.identity):
            self._begin(STREAM, chunk.identity, None, ENDLESS)
        first = next(iter(self._missing))[0]
        start = packets.unwrap(chunk.position, first)
        stop = start + len(chunk.data)
        if start < 0 or not first <= stop < self._end:
            return
        if chunk.kind == STREAM_END:
            self.size, self._end = stop, stop + 1
            self._missing.remove(stop, ENDLESS)
        self.progress += start == stop == first
        self._store(start, chunk.data)

    def _store(self, position: int, data: bytes) -> None:
        self._outlet.put(position, data)
        new = self._missing.remove(position, position + len(data)) if data else 0
        self.received += new
        first = next(iter(self._missing), [self.size or 0])[0]
        # Behind a gap that is never filled, more of a stream is of no use.
        self.progress += new > 0 and (self.kind == FILE or position < first)
        self._outlet.release(first)
        if not self._missing:
            if self.kind == FILE and self._outlet.identity() != self._identity:
                raise RuntimeError("the file's digest is wrong: it changed while it was being sent")
            self._outlet.finish()
            self.complete = True

    def _add_datagrams(self, chunk: Chunk) -> None:
        if self.kind != DATAGRAMS:
            self._begin(DATAGRAMS, 0, None, 0)
        if not self._sorter or self._sorter.tag != chunk.identity:
            self._pass_datagrams(math.inf)
            self._sorter = DatagramSorter(chunk)
        self._sorter.add(chunk, now := time.monotonic())
        self._pass_datagrams(now)
        self.progress += 1

    def _pass_datagrams(self, now: float) -> None:
        for datagram in self._sorter.take(now) if self._sorter and not self.error else ():
            if datagram is not None and self._outlet.append(datagram):
                self.received += len(datagram)
            else:
                self.dropped += 1
