# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's I/Q files: the analysers' .iq.tar, and the generators' .wv."""

import mmap
import re
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..binary import Header, damaged, parse_xml
from ..contents import Contents, common_rate, warn_of_segments
from ..recording import Recording
from .raw import interleaved

WV_SIGNATURE = rb"\{TYPE: ?[\w-]*WV"

_TAG = re.compile(rb"\s*\{([^:{}]+?)(?:-(\d+): ?#|:([^}]*)\})")  # binary ones state their length
_TYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "float32": "<f4", "float64": "<f8"}


def read_tar(path: Path) -> Contents:
    with tarfile.open(path, "r:") as archive:
        members = Header({Path(member.name).name: member for member in archive if member.isfile()})
        names = [name for name in members if name.lower().endswith(".xml")]
        if not names or not (description := archive.extractfile(members[names[0]])):
            raise damaged(path, "it has no XML file to describe its samples")
        root = parse_xml(path, description)
    header = Header({item.tag.rpartition("}")[2]: (item.text or "").strip() for item in root})
    data, form = members[header["DataFilename"]], header["Format"].lower()
    if form not in ("complex", "real", "polar") or header["DataType"] not in _TYPES:
        raise damaged(path, f"its samples are said to be {form} {header['DataType']}")
    dtype, channels = _TYPES[header["DataType"]], int(header.get("NumberOfChannels", 1))
    size = int(header["Samples"]) * channels * int(dtype[-1]) * (1 + (form != "real"))
    if not 0 <= size <= data.size:
        raise damaged(path, f"its header promises {size} bytes of samples, not {data.size}")
    rate, volts = float(header["Clock"]), float(header.get("ScalingFactor", 1))
    spans = [(data.offset_data, size)]
    contents = interleaved(path, spans, dtype, form != "real", rate, channels, volts)

    def open_polar(chosen: list[int]) -> Recording:
        pairs = contents.open(chosen)  # of magnitude and phase, which is not to be scaled
        polar = pairs.chunks
        pairs.chunks = lambda: (chunk.real * np.exp(1j * chunk.imag / volts) for chunk in polar())
        return pairs

    return replace(contents, open=open_polar) if form == "polar" else contents


def read_wv(path: Path) -> Contents:
    tags, spans, at = Header(), Header(), 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        while at < len(data) and (tag := _TAG.match(data, at)):
            name, at = tag[1].decode("latin-1"), tag.end() + int(tag[2] or 0)
            if tag[2]:
                spans[name] = tag.end(), max(int(tag[2]) - 1, 0)  # The length counts the #.
            else:
                tags[name] = tag[3].decode("latin-1")
    if "WWAVEFORM" in spans:
        raise ValueError(f"{path} is encrypted, for a generator alone: save its samples as .iq.tar")
    clocks = (tags.get("MWV_SEGMENT_CLOCK") or tags.get("CLOCK", "")).split(",")
    rate = common_rate(path, [float(clock) for clock in clocks if clock])
    warn_of_segments(path, int(tags.get("MWV_SEGMENT_COUNT", 1)))
    return interleaved(path, [spans["WAVEFORM"]], "<i2", True, rate)
