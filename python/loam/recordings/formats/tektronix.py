# SPDX-License-Identifier: GPL-3.0-or-later
"""The .isf and .wfm files of Tektronix's oscilloscopes.

An .isf holds each channel's replies to WFMOutpre? and CURVe?. A .wfm holds one channel, in one
frame or in FastFrame's many. RigolWFM would double the rate of its I/Q, and knows no envelopes.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..binary import Header, Run, cut_short, damaged, open_runs, read_exactly, scaled, text_in
from ..contents import Contents, Trace, from_traces, in_pairs, warn, warn_of_segments
from ..recording import Recording, Samples
from ..time_axis import rate_of
from . import rigol

_WFM = rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]|.?LLWFM"
SIGNATURE = _WFM + rb"|(?i:\s*:?(WFMP|WFMO|BYT_N|NR_P)[\w:]* )"

_LONGEST_HEADER = 2**13
# The short form of each keyword, which is how its long form starts.
_KEYWORD = re.compile("BYT_N|BYT_O|BN_F|ENC|NR_P|PT_F|WFI|XIN|XUN|YMU|YOF|YZE|YUN")
_SETTING = re.compile(r'(\w+) +("[^"]*"|[^;]*)')
_CURVE = re.compile(rb'(?i)(?:"[^"]*"|[^"])*?\bCURVE? +')
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
# For each version of .wfm, where the vertical axis, the horizontal axis and the curve are described
_PLACES = (166, 478, 804), (168, 480, 806), (168, 488, 822)
_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_VECTOR, _ENVELOPE, _FRAME_HEADER = 2, 1, 54


def read(path: Path) -> Contents:
    traces: list[Trace] = []
    with path.open("rb") as file:
        if re.match(_WFM, file.peek(16)):
            return _read_wfm(path, file)
        while True:
            start, head = file.tell(), file.read(_LONGEST_HEADER)
            if not (preamble := _CURVE.match(head)):
                break
            file.seek(start + preamble.end())
            traces += _curve(path, file, _settings(preamble[0].decode("latin-1")))
    if not traces:
        raise damaged(path, "it has no curve after its header")
    if head.strip(b"; \r\n\0"):
        warn(f"{path} goes on after its last whole curve, and that part is left out")
    return from_traces(path, traces)


def _settings(text: str) -> dict[str, str]:
    """A preamble's settings by their short keywords. Of two, the later is about this curve."""
    return Header(
        (keyword[0], value.strip().strip('"'))
        for name, value in _SETTING.findall(text)
        if (keyword := _KEYWORD.match(name.upper()))
    )


def _curve(path: Path, file: IO[bytes], settings: dict[str, str]) -> list[Trace]:
    """The channels of the curve at which the file stands. Leaves the file at the curve's end."""
    gain = float(settings["YMU"])
    scale = gain, float(settings.get("YZE", 0)) - gain * float(settings.get("YOF", 0))
    name, unit = settings.get("WFI", "").partition(",")[0].strip(), settings.get("YUN", "")
    is_envelope = settings.get("PT_F", "").upper().startswith("ENV")
    if settings.get("ENC", "").upper().startswith("ASC"):
        opener = partial(_open_text, path, file.tell(), settings, *scale)
        file.seek(0, 2)
    else:
        opener = partial(open_runs, path, [_block(path, file, settings, is_envelope)], *scale)
    timing: dict[str, Any] = {"sample_rate": rate_of(float(settings["XIN"]))}
    if (x_unit := settings.get("XUN", "s")).lower() not in ("", "s"):
        timing = {"rate_doubt": f"{path} has its first axis in {x_unit}: save samples against time"}
    trace = Trace(name, unit, lambda: replace(opener(), **timing))
    return in_pairs(trace, is_iq=False) if is_envelope else [trace]


def _block(path: Path, file: IO[bytes], settings: dict[str, str], is_envelope: bool) -> Run:
    """An IEEE 488.2 block: #, a count of digits, and that many digits for the count of bytes."""
    order = "<" if settings.get("BYT_O", "").upper() == "LSB" else ">"
    kind = _KINDS.get(settings.get("BN_F", "RI").upper(), "") + settings["BYT_N"]
    if not re.fullmatch("[iu][1248]|f[48]", kind):
        raise damaged(path, "its samples are of no known type")
    dtype = np.dtype(order + kind)
    mark = file.read(2)
    if not re.fullmatch(rb"#[0-9A-F]", mark):
        raise damaged(path, "its curve does not start with its length")
    digits = file.read(int(mark[1:], 16))
    start, room = file.tell(), path.stat().st_size - file.tell()
    points = int(settings["NR_P"]) if "NR_P" in settings else None
    size = int(digits) if digits else (points or room // dtype.itemsize) * dtype.itemsize
    count, spare = divmod(size, dtype.itemsize)
    if size < 0 or spare or points not in (None, count, count // 2 if is_envelope else count):
        raise damaged(path, f"{points} samples of {dtype.itemsize} bytes are said to take {size}")
    file.seek(start + min(size, room))
    return Run(start, count, dtype)


def _open_text(path: Path, start: int, settings: dict[str, str], *scale: float) -> Recording:
    def chunks() -> Iterator[Samples]:
        rest = b""
        with path.open("rb") as file:
            file.seek(start)
            while piece := file.read(2**18):
                *cells, rest = (rest + piece).split(b",")
                if len(rest) > _LONGEST_HEADER:
                    raise damaged(path, "its curve is not a list of numbers")
                yield np.array(list(map(float, cells)))
        if rest := rest.strip(b"; \r\n"):
            yield np.array([float(rest)])

    held = sum(map(len, chunks()))
    length = cut_short(path, held, int(settings.get("NR_P", held)))
    return Recording(scaled(path, chunks, *scale), length, False)


def _read_wfm(path: Path, file: IO[bytes]) -> Contents:
    head = read_exactly(file, 838)
    if b"LLWFM" in head[:8]:
        return rigol.read(path, "Tek")
    order, (y, x, curve) = "<" if head[0] == 0x0F else ">", _PLACES[head[9] - ord("1")]
    width, start, more_frames, kind = struct.unpack_from(f"{order}15xBI52xI46xI", head)
    gain, offset, unit, code, storage = struct.unpack_from(f"{order}2d4x20s32x2I", head, y)
    interval, x_unit = struct.unpack_from(f"{order}d12x20s", head, x)
    first, last, stride = struct.unpack_from(f"{order}3I", head, curve)
    if kind != _VECTOR or storage > _ENVELOPE or text_in(x_unit).lower() not in ("", "s"):
        raise ValueError(f"{path} holds no analogue samples against time: export it as CSV")
    end = start + (more_frames + 1) * stride
    has_room = more_frames * _FRAME_HEADER <= start <= path.stat().st_size
    if code >= len(_TYPES) or not first < last <= stride or not has_room:
        raise damaged(path, f"its curve is said to lie from byte {start + first} to {end}")
    file.seek(end)
    is_iq = b"IQ_" in file.read(2**16)  # Only the notes at the end say so.
    dtype = np.dtype(order + _TYPES[code])
    frames = range(start + first, end, stride)
    # After the frames may come their average or their envelope.
    frames = frames[:-1] if more_frames and y > 166 and any(head[154:156]) else frames
    warn_of_segments(path, len(frames))
    runs = [Run(at, (last - first) // dtype.itemsize, dtype) for at in frames]
    rate = rate_of(interval) * max(width // dtype.itemsize, 1)
    opener = partial(open_runs, path, runs, gain, offset, rate)
    trace = Trace(text_in(head[40:72]), text_in(unit), opener)
    return from_traces(path, in_pairs(trace, is_iq) if is_iq or storage else [trace])
