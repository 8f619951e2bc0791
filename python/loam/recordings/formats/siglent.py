# SPDX-License-Identifier: GPL-3.0-or-later
"""The .bin files of Siglent's oscilloscopes: a header, then each channel's unsigned codes.

Volts are ((code - middle) * scale / codes per division - offset) * probe. Siglent's description
adds the offset, as RigolWFM does before version 4, but readers tried on known levels subtract it.
"""

import re
import struct
from functools import partial
from pathlib import Path

import numpy as np

from ..binary import Run, open_runs
from ..contents import Contents, Trace, from_traces, warn
from . import rigol

# A version, if any, then four channels' switches, and later the SI prefix of the sample rate.
_FIRST = rb"([\0\1]\0{3}){4}.{240}[\x07-\x0c]\0{3}"
_LATER = rb"([\0-\3]\0{3}|\x04\0{3}.{4})([\0\1]\0{3}){4}.{480}[\x07-\x0c]\0{3}"
_EARLY = rb".{68}[\0\1]\0{3}((.{80}|.{116}|.{156})[\5-\x08]\0{7}){2}"  # a switch, two prefixes
SIGNATURE = b"|".join([_FIRST, _LATER, _EARLY, rb"\x05\0{3}.{175}[\5-\x08]\0{7}|\x06\0{3}.{4}SDS"])


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        head = file.read(2048).ljust(2048, b"\0")
    if not (traces := _traces(path, head)):
        warn(f"{path} has a rare layout: check its volts against the oscilloscope's screen")
        return rigol.read(path, "Siglent")
    return from_traces(path, traces)


def _traces(path: Path, head: bytes) -> list[Trace]:
    def number(layout: str, at: int) -> int:
        return struct.unpack_from("<" + layout, head, at)[0]

    def quantity(at: int) -> float:
        return number("d", at) * 1000.0 ** (number("I", at + 8) - 8)

    # Where each channel has its switch, scale, offset, probe and codes per division.
    start, kind, version = 2048, "u1", head[0]
    if re.match(_FIRST, head, re.S):
        length, rate = number("I", 244), quantity(248)
        places = [(4 * i, 16 + 16 * i, 80 + 16 * i, 284 + 8 * i, 0) for i in range(4)]
    elif re.match(_LATER, head, re.S):
        if version == 4:
            start, head = number("I", 4), head[4:]
        length, rate = number("I", 488), quantity(492)
        kind = (">u2" if head[609] else "<u2") if head[608] else kind
        banks = [(4, 576, 620), (1024, 1360, 1392)][: 1 + (version == 4)]
        places = [
            (on + 4 * i, on + 16 + 40 * i, on + 176 + 40 * i, probe + 8 * i, codes + 4 * i)
            for on, probe, codes in banks
            for i in range(4)
        ]
    else:
        return []
    traces: list[Trace] = []
    dtype = np.dtype(kind)
    for i, (on, scale, offset, probe, codes) in enumerate(places):
        if number("I", on) == 1:
            factor = number("d", probe) if 1e-6 <= number("d", probe) <= 1e6 else 1
            step = quantity(scale) / ((version > 1 and number("I", codes)) or 25)
            zero = -step * 2 ** (8 * dtype.itemsize - 1) - quantity(offset)
            run = Run(start + len(traces) * length * dtype.itemsize, length, dtype)
            is_current = number("I", scale + (24 if codes else 12)) == 1
            opener = partial(open_runs, path, [run], step * factor, zero * factor, rate)
            traces.append(Trace(f"CH{i + 1}", "A" if is_current else "V", opener))
    return traces
