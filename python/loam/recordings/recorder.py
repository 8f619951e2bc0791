# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing SigMF recordings."""

import hashlib
import heapq
import itertools
import json
import math
import os
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .._native import __version__
from ..support.files import atomic_path, check_writable
from ..support.libraries import library
from ..support.python_blocks import sync_block
from ..support.results import plain
from .formats.sigmf import PREFIX
from .recording import Samples

EXTENSION = {"name": "loam", "version": "1.0.0", "optional": True}
MAX_DISORDER = 1024
_DATES = 1e9, 1e10  # s; a radio whose time lies between these counts from 1970


class SigmfWriter:
    """Writes NAME.sigmf-data and NAME.sigmf-meta, which appear on publish() or close().

    `fields`, here and in annotate(), go under the loam extension, complex numbers as [re, im].
    Thread-safe.
    """

    def __init__(
        self,
        path: str | Path,
        sample_rate: float,
        is_complex: bool,
        frequency: float | None = None,
        fields: Mapping[str, Any] | None = None,
    ) -> None:
        if not 0 < sample_rate <= 1e12:
            raise ValueError(f"SigMF takes a sample rate above 0 and up to 1e12, not {sample_rate}")
        if Path(path).suffix == ".sigmf":
            raise ValueError(f"{path} would be an archive: name it {path}-meta")
        sigmf = library("sigmf", "SigMF")
        names = sigmf.sigmffile.get_sigmf_filenames(path)
        self.path: Path = names["meta_fn"]
        self.dtype = np.dtype("<c8" if is_complex else "<f4")
        self._global = {
            "core:datatype": "cf32_le" if is_complex else "rf32_le",
            "core:sample_rate": sample_rate,
            "core:version": sigmf.__specification__,
            "core:recorder": f"gr-loam {__version__}",
            "core:extensions": [EXTENSION],
            **_extension_fields(fields or {}),
        }
        self._data_path: Path = names["data_fn"]
        self.frequency = frequency  # in Hz, of the segments to come
        self._lock = threading.Lock()
        self._closed = False
        self._earliest = 0  # where the next annotation may start
        self._next: float | None = None  # the date of a segment that is due, or 0 if not known
        self._begin()

    def write(self, samples: ArrayLike) -> None:
        """Append samples. A full disk does not stop the caller: close() reports it."""
        block = np.ascontiguousarray(samples).astype(self.dtype, casting="same_kind", copy=False)
        with self._lock:
            if not self._closed and self._attempt(lambda: self._resumed().write(block.data)):
                if self._next is not None and block.size:
                    self._add_capture(self._next or time.time())
                self._hash.update(block.data)
                self.length += block.size

    def new_segment(self, date: float | None = None) -> None:
        """The next sample follows a break. Its `date` is in s since 1970, or else when it comes."""
        with self._lock:
            self._next = date or 0.0

    def annotate(self, start: int, length: int, label: str = "", **fields: Any) -> None:
        """Mark `length` samples from `start`. Marks may be up to MAX_DISORDER out of order."""
        mark = {"core:sample_start": int(start), "core:sample_count": int(length)}
        text = json.dumps(mark | {"core:label": label} | _extension_fields(fields))
        with self._lock:
            if start < self._earliest or length < 0:
                raise ValueError(
                    f"cannot annotate {length} samples from {start}: give annotations in order, "
                    f"from sample {self._earliest}"
                )
            if self._closed:
                return
            heapq.heappush(self._waiting, (start, text))
            if len(self._waiting) > MAX_DISORDER:
                self._earliest, first = heapq.heappop(self._waiting)
                self._attempt(lambda: self._spool.write(first + "\n"))

    def publish(self) -> None:
        """Put the files in place, as they are so far. Later samples are added to them, or begin a
        new recording if they have been moved away."""
        with self._lock:
            if not self._closed:
                self._publish()

    def close(self) -> None:
        """Put the files in place. If that fails, earlier files of the same name are kept."""
        with self._lock:
            if not self._closed:
                self._closed = True
                try:
                    self._publish()
                finally:
                    _drop(self._spool)

    def discard(self) -> None:
        """End without writing anything more."""
        with self._lock:
            self._closed = True
            _drop(self._spool)
            self._files.__exit__(InterruptedError, InterruptedError(), None)

    def _begin(self) -> None:
        check_writable(self.path)
        with ExitStack() as files:
            scratch = files.enter_context(atomic_path(self._data_path))
            self._data = files.enter_context(scratch.open("wb"))
            self._spool = tempfile.TemporaryFile("a+", dir=scratch.parent)  # noqa: SIM115
            self._files = files.pop_all()
        weakref.finalize(self, _drop, self._spool)
        self.length = 0
        self._published: tuple[int, int] | None = None  # the data file's inode and size
        self._captures: list[dict[str, Any]] = []
        self._next = self._next or 0.0
        self._hash = hashlib.sha512()
        self._waiting: list[tuple[int, str]] = []
        self._error: OSError | ValueError | None = None

    def _add_capture(self, date: float) -> None:
        moment = f"{datetime.fromtimestamp(date, timezone.utc):%FT%T.%fZ}"
        tuning = {} if self.frequency is None else {"core:frequency": self.frequency}
        self._captures.append({"core:sample_start": self.length, "core:datetime": moment} | tuning)
        self._next = None

    def _is_in_place(self) -> bool:
        return self._published is not None and self._published == _identity(self._data_path)

    def _resumed(self) -> BinaryIO:
        """The data file, open."""
        if self._data.closed and self._is_in_place():
            # With no checksum, the recording stays valid while it grows.
            with atomic_path(self.path) as meta:
                self._write_metadata(meta, {})
            self._data = self._files.enter_context(self._data_path.open("ab"))
        elif self._data.closed:
            _drop(self._spool)
            self._begin()
        return self._data

    def _attempt(self, step: Callable[[], object]) -> bool:
        if not self._error:
            try:
                step()
            except (OSError, ValueError) as error:
                self._error = error
        return not self._error

    def _publish(self) -> None:
        if self._data.closed and self._published and not (self._error or self._is_in_place()):
            return  # nothing has come since the files were moved away
        fate = "is cut short" if self._published else "was not written"
        try:
            # These close in reverse, so the samples are in place before their description.
            with ExitStack() as description, self._files:
                if self._error:
                    raise self._error
                if not self.length:
                    raise ValueError("no samples came")
                meta = description.enter_context(atomic_path(self.path))
                self._write_metadata(meta, {"core:sha512": self._hash.hexdigest()})
        except (OSError, ValueError) as error:
            self._error = error if self.length else None
            self._keep_whole_samples()
            cause = getattr(error, "strerror", error)
            raise RuntimeError(f"{self.path} {fate}: {cause}") from None
        self._published = _identity(self._data_path)

    def _keep_whole_samples(self) -> None:
        """A write that failed may have left a part of one in a published file."""
        now, size = _identity(self._data_path), self.dtype.itemsize
        if now and self._published and now[0] == self._published[0]:
            with suppress(OSError):
                os.truncate(self._data_path, min(now[1] // size, self.length) * size)

    def _write_metadata(self, path: Path, checksum: Mapping[str, str]) -> None:
        known = {**self._global, **checksum}
        head = json.dumps({"global": known, "captures": self._captures}, indent=2)
        self._spool.seek(0)
        marks = itertools.chain(self._spool, (text for _, text in sorted(self._waiting)))
        with path.open("w") as meta:
            meta.write(head.removesuffix("\n}") + ',\n  "annotations": [')
            separator = ""
            for mark in map(json.loads, marks):
                if (room := self.length - mark["core:sample_start"]) > 0:
                    mark["core:sample_count"] = min(mark["core:sample_count"], room)
                    meta.write(f"{separator}\n    {json.dumps(mark)}")
                    separator = ","
            meta.write("\n  ]\n}\n")


def _drop(file: IO[str]) -> None:
    with suppress(OSError):  # closing writes, and the disk may be full
        file.close()


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_ino, status.st_size
    return None


def _extension_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return plain({PREFIX + key: value for key, value in fields.items()})


class sigmf_recorder(sync_block):
    """Records a stream through a SigmfWriter, which is `writer` and takes annotations.

    The files appear when the block stops, and grow if it starts again, as after lock() and
    unlock(). With close_on_stop=False they appear only on writer.close(). A new segment
    starts then, and where a radio's rx_time and rx_freq tags show lost samples or a new frequency.
    """

    def __init__(
        self,
        path: str | Path,
        sample_rate: float,
        is_complex: bool = True,
        frequency: float | None = None,
        fields: Mapping[str, Any] | None = None,
        close_on_stop: bool = True,
    ) -> None:
        writer = SigmfWriter(path, sample_rate, is_complex, frequency, fields)
        super().__init__("sigmf_recorder", [writer.dtype], None)
        self.writer = writer
        self._close_on_stop = close_on_stop
        self._rate = sample_rate
        self._origin = math.inf  # the radio's time, less the duration of the samples so far
        self._tuning = None  # the last rx_freq

    def work(self, inputs: Sequence[Samples], _: Sequence[Samples]) -> int:
        samples, done = inputs[0], 0
        for tag in sorted(self.get_tags_in_window(0, 0, len(samples)), key=lambda tag: tag.offset):
            if (key := str(tag.key)) in ("rx_time", "rx_freq"):
                self.writer.write(samples[done : (done := tag.offset - self.nitems_read(0))])
                with suppress(TypeError, ValueError, RuntimeError):  # The tag is no radio's.
                    self._follow(key, pmt.to_python(tag.value))
        self.writer.write(samples[done:])
        return len(samples)

    def _follow(self, key: str, value: Any) -> None:
        elapsed, is_break = self.writer.length / self._rate, False
        if key == "rx_time":
            last, self._origin = self._origin, math.fsum(value) - elapsed
            is_break = abs(self._origin - last) > 0.5 / self._rate + 4 * math.ulp(self._origin)
        elif self.writer.dtype.kind == "c" and value != self._tuning and math.isfinite(value):
            self._tuning = value
            # At the start, the user's word holds: there may be a mixer before the radio.
            if elapsed or self.writer.frequency is None:
                self.writer.frequency, is_break = value, True
        if is_break:
            is_date = _DATES[0] < self._origin < _DATES[1]
            self.writer.new_segment(self._origin + elapsed if is_date else None)

    def stop(self) -> bool:
        self.writer.new_segment()
        self._origin = math.inf
        if self._close_on_stop:
            try:
                self.writer.publish()
            except RuntimeError as error:
                gr.logger(self.name()).error(str(error))
        return True
