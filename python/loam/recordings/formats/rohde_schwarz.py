# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's oscilloscopes: samples in NAME.Wfm.bin, and their header in NAME.bin.

The header is XML. The samples follow two 32-bit words, their type and their count, with the
channels interleaved. Each acquisition starts with samples from before the filters had settled.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ..binary import Header, Run, check_entries, damaged, open_runs, parse_xml, unpack
from ..contents import Contents, Trace, from_traces, warn, warn_of_segments
from ..recording import Recording
from ..time_axis import rate_of

SIGNATURE = rb"(\xef\xbb\xbf)?(<\?xml[^>]*>\s*)?<Database\b"

_ENDING = ".Wfm.bin"
_START = 8
# For each word that states a type: the type of a sample, and the bytes of time before each row.
_TYPES = {0: ("i1", 0), 1: ("i2", 0), 4: ("f4", 0), 6: ("f4", 8)}


def read(path: Path) -> Contents:
    header_path, data_path = _pair(path)
    file = _Export(path, data_path, _properties(path, header_path))
    unit = file.value("BaseUnit", "").rpartition("_")[2]
    traces = [
        Trace(name, unit if len(unit) == 1 else "", partial(file.open, column, slot))
        for column, (slot, name) in enumerate(file.sources.items())
    ]
    return from_traces(path, traces)


def _pair(path: Path) -> tuple[Path, Path]:
    is_data = path.name.lower().endswith(_ENDING.lower())
    name = path.name[: -len(_ENDING)] + ".bin" if is_data else path.stem + _ENDING
    # Windows, where these files are made, minds no case.
    others = (other for other in path.parent.iterdir() if other.name.lower() == name.lower())
    if (other := next(others, None)) is None:
        raise ValueError(
            f"{path} is one of the two files of a Rohde & Schwarz export, and {name} is missing: "
            "keep the two together"
        )
    return (other, path) if is_data else (path, other)


def _properties(path: Path, header: Path) -> dict[str, dict[str, str]]:
    with header.open("rb") as file:
        elements = list(parse_xml(path, file).iter())
    return Header({item.get("Name", ""): Header(item.attrib) for item in reversed(elements)})


class _Export:
    def __init__(self, path: Path, data: Path, properties: dict[str, dict[str, str]]) -> None:
        self._path, self._data, self._properties = path, data, properties
        if not (kind := self.value("TraceType", "NORMAL")).endswith(("NORMAL", "AVERAGE")):
            raise ValueError(f"{path} holds a trace of the type {kind}: export plain samples")
        self.sources = self._find_sources()
        self._length = int(self.value("RecordLength"))
        self._rows = int(self.value("SignalHardwareRecordLength", str(self._length)))
        self._unsettled = int(self.value("LeadingSettlingSamples", "0"))
        self._acquisitions = int(self.value("NumberOfAcquisitions", "1"))
        self._dtype, self._time_size = self._find_type()
        self._row_size = self._time_size + len(self.sources) * self._dtype.itemsize
        size = _START + self._acquisitions * self._rows * self._row_size
        is_sound = self.sources and 0 <= self._unsettled <= self._rows - self._length < self._rows
        if not is_sound or data.stat().st_size > size:
            raise damaged(path, f"its header accounts for {size} of {data.stat().st_size} bytes")

    def value(self, name: str, default: str | None = None, slot: str = "") -> str:
        """A property, or with `slot` its value for one of several channels."""
        if slot:
            return self._properties[f"MultiChannel{name}"][slot]
        if name not in self._properties and default is not None:
            return default
        return self._properties[name]["Value"]

    def open(self, column: int, slot: str) -> Recording:
        size = self._data.stat().st_size
        first = _START + self._time_size + column * self._dtype.itemsize
        # The header counts the acquisitions that were asked for, and fewer may have been saved.
        saved = max(-(-(size - _START) // (self._rows * self._row_size)), 1)
        check_entries(self._path, saved)
        if saved < self._acquisitions:
            warn(f"{self._path} holds {saved} of its {self._acquisitions} acquisitions")
        rows = (i * self._rows + self._unsettled for i in range(saved))
        runs = [
            Run(first + r * self._row_size, self._length, self._dtype, self._row_size) for r in rows
        ]
        recording = open_runs(self._data, runs, *self._scale(slot))
        warn_of_segments(self._path, len(runs))
        if re.search("SPECTRUM|FFT", self.value("SourceType", "")):
            recording.rate_doubt = f"{self._path} holds a spectrum: save samples against time"
        else:
            recording.sample_rate = rate_of(self._interval())
        return recording

    def _find_sources(self) -> dict[str, str]:
        """The name of each channel, by its slot in the header's lists."""
        sources = {"": self.value("Source", "")}
        if self.value("MultiChannelExport", "").endswith("_ON"):
            states = self._properties["MultiChannelExportState"]
            slots = [
                slot
                for slot, state in states.items()
                if re.match(r"I_\d", slot) and state.endswith("_ON")
            ]
            sources = {slot: self.value("Source", slot=slot) for slot in slots}
        return {
            slot: re.sub(r"^eRS_SIGNAL_SOURCE_|(_TR|W)1$", "", name)
            for slot, name in sources.items()
        }

    def _find_type(self) -> tuple[np.dtype[np.generic], int]:
        """The header's ByteOrder is that of remote transfers, so the count shows the file's."""
        for order in "<>":
            with self._data.open("rb") as file:
                code, rows = unpack(file, f"{order}II")
            if code in _TYPES and rows in (self._rows, self._rows * self._acquisitions):
                return np.dtype(order + _TYPES[code][0]), _TYPES[code][1]
        raise damaged(self._path, "its two files are not from one export")

    def _interval(self) -> float:
        for name in ("SignalResolution", "Resolution"):
            if name in self._properties:
                return float(self.value(name))
        return (float(self.value("XStop")) - float(self.value("XStart"))) / self._length

    def _scale(self, slot: str) -> tuple[float, float]:
        """The converter's levels span the screen, and its position is in divisions."""
        if self._dtype.kind == "f":
            return 1, 0
        per_division, position, offset = (
            float(self.value(f"Vertical{name}", slot=slot))
            for name in ("Scale", "Position", "Offset")
        )
        screen = per_division * float(self.value("VerticalDivisionCount", "10"))
        levels = float(self.value("NofQuantisationLevels"))
        return levels and screen / levels, offset - position * per_division
