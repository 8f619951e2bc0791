# SPDX-License-Identifier: GPL-3.0-or-later
"""The .bin files of Keysight's and Agilent's oscilloscopes, whose layout Rigol's share.

A file header is followed by waveforms. Each has a header and one or more buffers, each with a
header of its own. A waveform is one channel, or one segment of a channel.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..binary import Run, check_entries, damaged, open_runs, text_in, unpack
from ..contents import Contents, Trace, common_rate, from_traces, warn, warn_of_segments
from ..recording import Recording
from ..time_axis import rate_of

SIGNATURE = rb"(AG|RG)\d\d.{0,12}[\x00-\x1f]"

_UNITS = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}
_HISTOGRAMS = (4, 5)
_FLOAT_BUFFERS = {1: "", 2: " max", 3: " min"}  # the last two are of peak detection
_SHORTEST_HEADER = 128
_SEGMENT_AT = 136


class _Buffer(NamedTuple):
    name: str
    segment: int
    run: Run
    interval: float
    x_unit: str
    y_unit: str


def read(path: Path) -> Contents:
    channels: list[list[_Buffer]] = []
    latest: dict[str, list[_Buffer]] = {}
    with path.open("rb") as file:
        for count, buffer in enumerate(_buffers(path, file)):
            check_entries(path, count)
            segments = latest.get(buffer.name)
            if segments is None or buffer.segment <= segments[-1].segment:
                channels.append(segments := [])
                latest[buffer.name] = segments
            segments.append(buffer)
    traces = [
        Trace(parts[0].name, parts[0].y_unit, partial(_open, path, parts)) for parts in channels
    ]
    return from_traces(path, traces)


def _open(path: Path, segments: list[_Buffer]) -> Recording:
    recording = open_runs(path, [segment.run for segment in segments])
    warn_of_segments(path, len(segments))
    if (unit := segments[0].x_unit) not in ("", "s"):
        recording.rate_doubt = f"{path} has its first axis in {unit}: save samples against time"
    else:
        recording.sample_rate = common_rate(path, [rate_of(s.interval) for s in segments])
    return recording


def _buffers(path: Path, file: IO[bytes]) -> Iterator[_Buffer]:
    size = path.stat().st_size
    version, count = unpack(file, "<2x2s4xI")
    is_wide = version == b"03" or count == 0  # Its sizes have 64 bits.
    if is_wide:
        (count,) = unpack(file, "<I")
    check_entries(path, count)
    for done in range(count):
        try:
            yield from _waveform(path, file, is_wide)
        except EOFError:
            if not done:
                raise
            warn(f"{path} is cut short: it holds {done} of its {count} waveforms")
            return
    if size - file.tell() > _SHORTEST_HEADER:
        raise damaged(path, f"its header accounts for {file.tell()} of its {size} bytes")


def _waveform(path: Path, file: IO[bytes], is_wide: bool) -> Iterator[_Buffer]:
    start = file.tell()
    header_size, kind, buffers, points, interval, x_unit, y_unit, model, label = unpack(
        file, "<4I16xd8x2I32x24s16s"
    )
    if not _SHORTEST_HEADER <= header_size < 2**16 or buffers > 64:
        raise damaged(path, f"a waveform has a header of {header_size} bytes and {buffers} buffers")
    if model.startswith(b"MSO5") and interval == 1e-12:
        raise ValueError(
            f"{path} is from a Rigol MSO5000 whose firmware saves neither volts nor the rate: "
            "update the firmware, or export CSV"
        )
    (segment,) = unpack(file, "<8xI") if header_size >= _SEGMENT_AT + 4 else (0,)
    file.seek(start + header_size)
    name = f"CH{text_in(label)}" if text_in(label).isdecimal() else text_in(label)
    for _ in range(buffers):
        start = file.tell()
        header_size, buffer_kind, width, length = unpack(file, "<IHHQ" if is_wide else "<IHHI")
        if not 12 <= header_size < 2**16 or length != points * width:
            raise damaged(path, f"{points} samples of {width} bytes are said to take {length}")
        file.seek(min(start + header_size + length, 2**62))
        is_logic = width == 1
        if kind not in _HISTOGRAMS and (is_logic or (width == 4 and buffer_kind in _FLOAT_BUFFERS)):
            yield _Buffer(
                (name + _FLOAT_BUFFERS.get(buffer_kind, "")).strip(),
                segment,
                Run(start + header_size, points, np.dtype("u1" if is_logic else "<f4")),
                interval,
                _UNITS.get(x_unit, ""),
                "" if is_logic else _UNITS.get(y_unit, ""),
            )
