# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading binary files whose headers may lie: no size in a file decides how much is held."""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from .contents import warn
from .recording import CHUNK_LENGTH, Chunks, Recording, Samples

Opener = Callable[[], AbstractContextManager[Any]]

MAX_ENTRIES = 100_000  # arrays, settings or segments
MAX_PACKING = 100  # noisy samples pack by a factor of 2 to 10, and zeros by 1000
_ALWAYS_UNPACKED = 2**26
_LEAST_SHARE = 1e-3  # of the promised samples, for a file to count as cut and not as garbled
_MOST_READ = 2**22
_LONGEST_XML = 2**24


@dataclass(frozen=True)
class Run:
    """`count` numbers that lie `stride` bytes apart in a file, or side by side if that is 0."""

    start: int
    count: int
    dtype: np.dtype[Any]
    stride: int = 0

    def held_by(self, size: int) -> int:
        """How many of them a file of that many bytes holds."""
        room = size - self.start - self.dtype.itemsize
        return max(min(self.count, room // (self.stride or self.dtype.itemsize) + 1), 0)

    def line(self, sides: Sequence[int], axis: int, index: int) -> "Run":
        """The `index`th line along `axis` of a vector or a matrix that is stored row by row."""
        size = self.stride or self.dtype.itemsize
        strides = math.prod(sides[1:]) * size, size
        return Run(self.start + index * strides[1 - axis], sides[axis], self.dtype, strides[axis])

    def read(self, opener: Opener) -> Iterator[Samples]:
        """Reads, where a memory map would leave the whole file resident."""
        width = self.dtype.itemsize
        stride = self.stride or width
        step = max(min(CHUNK_LENGTH, _MOST_READ // stride), 1)
        with opener() as file:
            for done in range(0, self.count, step):
                count = min(step, self.count - done)
                file.seek(self.start + done * stride)
                data = read_exactly(file, (count - 1) * stride + width)
                yield np.ndarray((count,), self.dtype, data, strides=(stride,))
            file.seek(0, os.SEEK_END)  # where a packed stream has its checksum


class Inflater(AbstractContextManager["Inflater"]):
    """A zlib stream within a file, as a file that goes only forwards."""

    def __init__(self, path: Path, start: int, size: int) -> None:
        self._file = path.open("rb")
        self._file.seek(start)
        self._end = start + size
        self._longest = max(_ALWAYS_UNPACKED, MAX_PACKING * size)
        self._zlib = zlib.decompressobj()
        self._position = 0

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            left = min(self._end - self._file.tell(), 2**16)
            packed = self._zlib.unconsumed_tail or self._file.read(left)
            if not (part := self._zlib.decompress(packed, size - len(data))) and not packed:
                break
            data += part
        self._position += len(data)
        return bytes(data)

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        position = self._longest if whence == os.SEEK_END else position
        while self._position < position and self.read(min(position - self._position, _MOST_READ)):
            pass
        return self._position

    def tell(self) -> int:
        return self._position

    def __exit__(self, *_: object) -> None:
        self._file.close()


class Header(dict[str, Any]):
    """A file's settings. One that is missing is a fault of the file, where a KeyError is ours."""

    def __missing__(self, key: str) -> Any:
        raise ValueError(f"it lacks {key!r}")


def open_runs(
    path: Path, runs: Sequence[Run], gain: float = 1, offset: float = 0, rate: float | None = None
) -> Recording:
    """The runs' numbers, end to end, times `gain`, plus `offset`, as far as the file goes."""
    size, opener = path.stat().st_size, partial(path.open, "rb")
    held = [replace(run, count=count) for run in runs if (count := run.held_by(size))]
    length = cut_short(path, sum(run.count for run in held), sum(run.count for run in runs))
    chunks = scaled(path, lambda: (c for run in held for c in run.read(opener)), gain, offset)
    return Recording(chunks, length, False, rate)


def scaled(path: Path, chunks: Chunks, gain: float = 1.0, offset: float = 0.0) -> Chunks:
    """The chunks' numbers as floats, times `gain`, plus `offset`."""
    if not (gain and np.isfinite([gain, offset]).all()):
        raise damaged(path, f"its samples have a gain of {gain:g} and an offset of {offset:g}")
    if (gain, offset) == (1, 0):
        return lambda: (c.astype(np.promote_types(c.dtype, np.float32)) for c in chunks())
    return lambda: (c.astype(np.promote_types(c.dtype, float)) * gain + offset for c in chunks())


def cut_short(path: Path, held: int, promised: int) -> int:
    """Returns `held`, with a warning if that is fewer samples than the header promised."""
    if held < promised * _LEAST_SHARE:
        raise damaged(path, f"its header promises {promised} samples, but it holds {held}")
    if held < promised:
        warn(f"{path} is cut short: it holds {held} of its {promised} samples")
    return held


def check_entries(path: Path, count: int) -> None:
    if count > MAX_ENTRIES:
        raise ValueError(f"{path} has over {MAX_ENTRIES} entries: save the recording by itself")


def check_packing(path: Path, unpacked: int, always: int = _ALWAYS_UNPACKED) -> None:
    """Refuses a file whose few bytes would take long to unpack."""
    if unpacked > max(always, MAX_PACKING * path.stat().st_size):
        raise ValueError(
            f"{path} unpacks to over {MAX_PACKING} times its size, which no measurement does: "
            "if it is sound, save it without compression"
        )


def damaged(path: Path, cause: str) -> ValueError:
    return ValueError(f"{path} is damaged ({cause}): copy or save it again")


def read_exactly(file: IO[bytes], size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise EOFError("it ends too early")
    return data


def unpack(file: IO[bytes], layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, read_exactly(file, struct.calcsize(layout)))


def parse_xml(path: Path, file: IO[bytes]) -> ElementTree.Element:
    if len(text := file.read(_LONGEST_XML)) == _LONGEST_XML or b"<!ENTITY" in text:
        raise damaged(path, "its XML is no instrument's header")
    return ElementTree.fromstring(text)


def text_in(field: bytes) -> str:
    """A string that ends at its first zero byte."""
    return field.partition(b"\0")[0].decode("latin-1").strip()
