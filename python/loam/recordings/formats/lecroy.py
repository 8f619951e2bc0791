# SPDX-License-Identifier: GPL-3.0-or-later
"""The .trc files of Teledyne LeCroy's oscilloscopes: one channel, after a descriptor."""

import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..binary import Run, damaged, open_runs, text_in
from ..contents import Contents, Trace, from_traces, warn_of_segments
from ..recording import Recording
from ..time_axis import rate_of

SIGNATURE = rb".{0,48}WAVEDESC"  # after a length, or the echo of a query

# Each field's type, and its offset in the templates LECROY_1_0 and LECROY_2_x.
_FIELDS = {
    "is_words": ("h", 32, 32),
    "sizes_before": ("3i", 36, None),
    "sizes_before_2": ("6i", None, 36),
    "array_sizes": ("2i", 48, 60),
    "count": ("i", 92, 116),
    "valid": ("2i", 100, 124),
    "sparsing": ("i", None, 136),
    "segments": ("i", 108, 144),
    "gain": ("f", 120, 156),
    "offset": ("f", 124, 160),
    "interval": ("f", 134, 176),
    "y_unit": ("48s", 154, 196),
    "x_unit": ("48s", 202, 244),
    "record_type": ("h", 270, 316),
    "source": ("h", None, 344),
}
_NO_SIGNALS = {2: "a histogram", 4: "a filter's coefficients", 5: "a spectrum"}
_EXTREMA = 6


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        head = file.read(512)
    start = head.index(b"WAVEDESC")
    order = "<" if any(head[start + 34 : start + 35]) else ">"
    header = _descriptor(path, head[start:], order)
    if kind := _NO_SIGNALS.get(header["record_type"]):
        raise ValueError(f"{path} holds {kind}: save samples against time")
    dtype = np.dtype(f"{order}i2" if header["is_words"] else "i1")
    before = header.get("sizes_before") or header["sizes_before_2"]
    count, (size, second_size) = header["count"], header["array_sizes"]
    if min(before) < 0 or before[0] < 320 or count < 0 or size != count * dtype.itemsize:
        raise damaged(path, f"{count} samples of {dtype.itemsize} bytes are said to take {size}")
    first, last = header["valid"]
    if not 0 <= first < last < count or header["segments"] > 1:
        first, last = 0, count - 1
    run = Run(start + sum(before) + first * dtype.itemsize, last - first + 1, dtype)
    name = f"C{header['source'] + 1}" if header.get("source") in range(8) else ""
    runs = {name: run}
    if header["record_type"] == _EXTREMA and second_size == size:
        runs = {f"{name} max": run, f"{name} min": replace(run, start=run.start + size)}
    unit, opener = text_in(header["y_unit"]), partial(_open, path, header)
    traces = [Trace(name.strip(), unit, partial(opener, run)) for name, run in runs.items()]
    return from_traces(path, traces)


def _descriptor(path: Path, data: bytes, order: str) -> dict[str, Any]:
    template = text_in(data[16:32])
    if not template.startswith(("LECROY_1", "LECROY_2")):
        raise ValueError(f"{path} follows the template {template!r}, not LeCroy's: export CSV")
    header = {}
    for name, (layout, *offsets) in _FIELDS.items():
        if (offset := offsets[template.startswith("LECROY_2")]) is not None:
            values = struct.unpack_from(order + layout, data, offset)
            header[name] = values if values[1:] else values[0]
    return header


def _open(path: Path, header: dict[str, Any], run: Run) -> Recording:
    recording = open_runs(path, [run], header["gain"], -header["offset"])
    warn_of_segments(path, header["segments"])
    if (unit := text_in(header["x_unit"])).lower() not in ("", "s"):
        recording.rate_doubt = f"{path} has its first axis in {unit}: save samples against time"
    elif header.get("sparsing", 1) > 1:
        recording.rate_doubt = (
            f"{path} holds one sample in {header['sparsing']}, and its interval of "
            f"{header['interval']:g} s may be from before that: give the sample rate"
        )
    else:
        recording.sample_rate = rate_of(header["interval"])
    return recording
