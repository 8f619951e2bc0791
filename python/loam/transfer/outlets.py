# SPDX-License-Identifier: GPL-3.0-or-later
"""Where received bytes go. They are put() in any order, and release()d up to the first gap."""

import errno
import hashlib
import os
import select
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, BinaryIO

from ..support.files import atomic_path, check_writable
from .ends import STANDARD, is_stream, is_udp, udp_socket
from .sender import identity_of

PAGE = 2**22  # bytes in each file of a spool
POLL_SECONDS = 0.05
DATAGRAM_SIZE = 1316  # seven packets of an MPEG transport stream, which fit an Ethernet frame
MOST_BEHIND = 2**16  # bytes that wait for a reader, before datagrams are dropped


def _put(file: IO[bytes], data: bytes, position: int, name: object) -> None:
    if os.pwrite(file.fileno(), data, position) != len(data):
        raise RuntimeError(f"cannot write {name}: the disk is full")


class FileOutlet:
    """A scratch file, which finish() gives its name."""

    error = None

    def __init__(self, path: str | Path) -> None:
        check_writable(path)
        self.name = Path(path)
        self.written = 0
        self._stack = ExitStack()
        self._file: BinaryIO

    def begin(self) -> None:
        self.close()
        self._scratch = self._stack.enter_context(atomic_path(self.name))
        self._file = self._stack.enter_context(self._scratch.open("w+b", buffering=0))
        self.written = 0

    def put(self, position: int, data: bytes) -> None:
        _put(self._file, data, position, self.name)

    def release(self, stop: int) -> None:
        self.written = stop

    def append(self, datagram: bytes) -> bool:
        self.put(self.written, datagram)
        self.written += len(datagram)
        return True

    def identity(self) -> int:
        return identity_of(self._file)

    def finish(self) -> None:
        self._stack.close()

    def drain(self) -> None:
        """Nothing waits."""

    def keep_start(self) -> str:
        """Of a stream that was cut, which cannot be sent again. Returns where that now is."""
        self._file.truncate(self.written)
        return str(self._scratch.replace(f"{self.name}.partial"))

    def close(self) -> None:
        """Leaving atomic_path() by an exception removes the scratch file."""
        self._stack.__exit__(InterruptedError, InterruptedError(), None)


class PipeOutlet:
    """Standard output, a FIFO or a UDP port. A thread writes it, so the receiver never waits.

    Bytes wait in temporary files, since a file or a recording does not wait for the reader.
    """

    def __init__(self, name: str | Path) -> None:
        self.name = "standard output" if name in STANDARD else name
        self.written = self._released = 0
        self.error: Exception | None = None
        self._udp = udp_socket(str(name), listens=False) if is_udp(name) else None
        self._output = os.dup(sys.stdout.fileno()) if name in STANDARD else None
        self._pages: dict[int, IO[bytes]] = {}
        self._digest = hashlib.sha256()
        self._lock = threading.Condition()  # of the pages, and for news to the thread
        self._finished = self._closed = False
        self._thread = threading.Thread(target=self._write_all, daemon=True)
        self._thread.start()

    def begin(self) -> None:
        if self._released:
            raise RuntimeError(
                f"another transmission began after {self._released:,} bytes, which have gone to "
                f"{self.name}: start both ends again"
            )

    def put(self, position: int, data: bytes) -> None:
        with self._lock:
            for page, start, stop in self._spans(
                max(position, self._released), position + len(data)
            ):
                _put(page, data[start - position : stop - position], start % PAGE, "a spool")

    def release(self, stop: int) -> None:
        with self._lock:
            for page, start, end in self._spans(self._released, stop):
                self._digest.update(os.pread(page.fileno(), end - start, start % PAGE))
            self._released = stop
            self._lock.notify()

    def append(self, datagram: bytes) -> bool:
        """False if the reader is too far behind."""
        if self._udp:
            self._write(datagram)
        elif self._released - self.written > MOST_BEHIND:
            return False
        else:
            self.put(self._released, datagram)
            self.release(self._released + len(datagram))
        return True

    def identity(self) -> int:
        return int.from_bytes(self._digest.digest()[:8], "big")

    def finish(self) -> None:
        self._finished = True

    def drain(self) -> None:
        """Wait for the reader to take all that was released."""
        while self.written < self._released and not self.error:
            time.sleep(POLL_SECONDS)
        if self._finished:  # a FIFO's reader must also come, to see the end
            self._thread.join()

    def keep_start(self) -> str:
        return str(self.name)

    def close(self) -> None:
        self._closed = True

    def _spans(self, start: int, stop: int) -> Iterator[tuple[IO[bytes], int, int]]:
        while start < stop:
            if (index := start // PAGE) not in self._pages:
                self._pages[index] = tempfile.TemporaryFile()  # noqa: SIM115
            end = min(stop, (index + 1) * PAGE)
            yield self._pages[index], start, end
            start = end

    def _write_all(self) -> None:
        try:
            self._wait_for_reader()
            while not (self._closed or (self._finished and self.written == self._released)):
                if data := self._next_bytes():
                    self.written += self._write(data)
        except OSError as error:
            cause = "its reader has left" if error.errno == errno.EPIPE else error.strerror
            self.error = RuntimeError(f"cannot write {self.name}: {cause}")
        finally:
            if self._udp:
                self._udp[0].close()
            if self._output is not None:
                os.close(self._output)
            with self._lock:
                while self._pages:
                    self._pages.popitem()[1].close()

    def _wait_for_reader(self) -> None:
        while self._output is None and not (self._udp or self._closed):
            try:
                self._output = os.open(self.name, os.O_WRONLY | os.O_NONBLOCK)
            except OSError as error:
                if error.errno != errno.ENXIO:
                    raise
                time.sleep(POLL_SECONDS)

    def _next_bytes(self) -> bytes:
        with self._lock:
            if spent := self._pages.pop(self.written // PAGE - 1, None):
                spent.close()
            self._lock.wait_for(lambda: self.written < self._released, POLL_SECONDS)
            most = DATAGRAM_SIZE if self._udp else select.PIPE_BUF
            for page, start, stop in self._spans(self.written, self._released):
                return os.pread(page.fileno(), min(stop - start, most), start % PAGE)
        return b""

    def _write(self, data: bytes) -> int:
        if self._udp:
            return self._udp[0].sendto(data, self._udp[1])
        assert self._output is not None
        with suppress(BlockingIOError):
            if select.select([], [self._output], [], POLL_SECONDS)[1]:
                return os.write(self._output, data)
        return 0


def open_outlet(name: str | Path) -> FileOutlet | PipeOutlet:
    return PipeOutlet(name) if is_stream(name) else FileOutlet(name)
