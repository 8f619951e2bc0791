# SPDX-License-Identifier: GPL-3.0-or-later
"""Rigol's .wfm files, and other makers' rare layouts, through RigolWFM, which reads them whole."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...support.libraries import library
from ..contents import Contents, Trace, from_traces, warn
from ..recording import CHUNK_LENGTH, Recording
from ..time_axis import rate_of

# The DS1000B to E, DS2000 to 6000, DS1000Z, and DHO, whose first setting is a zlib stream.
SIGNATURE = rb"[\xa1\xa5]\xa5(\0\0|\xa4\x01|\x38\0)|\x01\xff{3}.\xa5|\x02\0{3}.{32}\x78\x9c"

_UNITS = {"a": "A", "w": "W"}


def read(path: Path, model: str = "auto") -> Contents:
    rigol = library("RigolWFM", "This oscilloscope's file")
    if model == "auto" and path.read_bytes()[:1] == b"\x02":  # The library would go by its name.
        model = "DHO"
    file = rigol.Wfm.from_file(str(path), model)
    if file.parser_name == "wfm1000z":  # Real files differ from the scope's own CSV by that much.
        warn(f"{path} is from a DS1000Z, whose offset can read volts wrong: export CSV to be sure")
    return from_traces(path, [_trace(c) for c in file.channels if c.volts is not None])


def _trace(channel: Any) -> Trace:
    if hasattr(channel.waveform, "close"):  # The library leaves the file open.
        channel.waveform.close()
    pieces = np.split(channel.volts, range(CHUNK_LENGTH, len(channel.volts), CHUNK_LENGTH))
    rate, unit = rate_of(channel.seconds_per_point), _UNITS.get(channel.unit.name, "V")
    opener = partial(Recording, pieces.__iter__, len(channel.volts), False, rate)
    return Trace(channel.name.replace(" ", ""), unit, opener)
