# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink: a header before each segment, or all of them in NAME.hdr.

A header is a serialised PMT dictionary. GNU Radio's own parser ends the process on a bad one.
"""

import re
import struct
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from ..binary import Header, damaged, read_exactly
from ..contents import Contents, common_rate, warn, warn_of_segments
from .raw import interleaved

# Each entry's key, the pattern of its serialised value, and the layout of the numbers in that.
_ENTRIES = {
    "strt": (rb"\x0b(.{8})", ">Q"),  # the header's size, with the tags that follow it
    "bytes": (rb"\x0b(.{8})", ">Q"),
    "size": (rb"\x03(.{4})", ">I"),
    "type": (rb"\x03\0{3}([\0-\6])", "B"),
    "cplx": (rb"([\0\1])", "B"),  # 0 is true
    "rx_rate": (rb"\x04(.{8})", ">d"),
    "rx_time": (rb"\x0c\0\0\0\x02\x0b(.{8}\x04.{8})", ">Qxd"),
}
SIGNATURE = rb"[\x07\x09]\x07\x02\0.(strt|bytes|size|type|cplx|rx_rate|rx_time|version)"
_HEADER_SIZE = 149
_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")


def read(path: Path) -> Contents:
    headers = Path(f"{path}.hdr") if Path(f"{path}.hdr").is_file() else path
    data = headers.with_suffix("") if headers.suffix == ".hdr" else path
    size, end, spans, segments = data.stat().st_size, 0, [], []
    with headers.open("rb") as file:
        while not file.tell() or headers.stat().st_size - file.tell() >= _HEADER_SIZE:
            header = _header(path, file)
            start, length = file.tell() if data == headers else end, header["bytes"]
            is_last = not re.match(SIGNATURE, file.peek(16), re.S)
            if not length and is_last and size > start:
                warn(f"{path} was never closed: it gives the samples that it has")
                length = size - start
            spans.append((start, length))
            segments += [header] * bool(length)
            end = start + length
            if data == headers:
                file.seek(min(end, size))
    warn_of_segments(path, 1 + sum(not _goes_on(*pair) for pair in pairwise(segments)))
    dtype = _TYPES[header["type"]]
    # The block says "complex" unless it is told otherwise, even of single numbers.
    numbers = header["size"] // int(dtype[-1])
    is_iq = not header["cplx"] and numbers % 2 == 0
    rate = common_rate(path, [segment["rx_rate"] for segment in segments])
    return interleaved(data, spans, dtype, is_iq, rate, numbers // (1 + is_iq))


def _header(path: Path, file: IO[bytes]) -> dict[str, Any]:
    """Reads one header, and leaves the file after its tags."""
    data, header = read_exactly(file, _HEADER_SIZE), Header()
    for key, (value, layout) in _ENTRIES.items():
        if found := re.search(re.escape(bytes([len(key)]) + key.encode()) + value, data, re.S):
            header[key] = sum(struct.unpack(layout, found[1]))
    if not _HEADER_SIZE <= header["strt"] < 2**24:
        raise damaged(path, f"a header is said to take {header['strt']} bytes")
    read_exactly(file, header["strt"] - _HEADER_SIZE)
    return header


def _goes_on(one: dict[str, Any], after: dict[str, Any]) -> bool:
    """A full segment moves the time on, and a tag that is not a time leaves it as it was."""
    step = after["rx_time"] - one["rx_time"]
    lost = step * one["rx_rate"] - one["bytes"] / max(one["size"], 1)
    # Seconds since 1970 are rounded to a quarter of a microsecond.
    return bool(not step or abs(lost) < 0.5 + 5e-7 * one["rx_rate"])
