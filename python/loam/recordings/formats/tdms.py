# SPDX-License-Identifier: GPL-3.0-or-later
"""National Instruments' TDMS files, through npTDMS, which also applies their scales."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...support.libraries import library
from ..arrays import Column, array_contents, setting_of
from ..binary import check_entries, damaged
from ..contents import Contents, warn
from ..recording import CHUNK_LENGTH, Samples

SIGNATURE = rb"TDSm"


def read(path: Path) -> Contents:
    columns, properties = [], {}
    with _opened(path) as file:
        properties[""] = file.properties
        for group in file.groups():
            properties[f"{group.name}/"] = group.properties
            for channel in group.channels():
                name = f"{group.name}/{channel.name}"
                properties[f"{name}/"] = channel.properties
                if len(channel) > path.stat().st_size:
                    raise damaged(path, f"{name} is said to have {len(channel)} samples")
                if len(channel) == 1:
                    properties[f"{group.name}/"] = group.properties | {channel.name: channel[0]}
                elif len(channel) and channel.dtype.kind in "iufcM":
                    if (dtype := channel.dtype).kind == "M":
                        dtype, channel.properties["unit_string"] = np.dtype(float), "s"
                    chunks = partial(_read, path, group.name, channel.name)
                    columns.append(Column(name, len(channel), dtype, chunks))
                check_entries(path, len(properties))
        if file.file_status.incomplete_final_segment:
            warn(f"{path} is cut short, or was never closed: it gives the samples that it has")
    settings = {
        owner + key.replace("wf_xunit_string", "x_unit"): setting
        for owner, values in properties.items()
        for key, value in values.items()
        if (setting := setting_of(value)) not in (None, "")
    }
    return array_contents(path, columns, settings)


class _BoundedFile(io.BufferedReader):
    """Python sets aside as many bytes as a read asks for, and the library asks what it is told."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size and min(size, self._size))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    nptdms = library("nptdms", "TDMS")
    nptdms.log.log_manager.set_level(logging.ERROR)  # It would repeat our warnings at each read.
    # Given a name, it would trust an index file beside it, which may be stale.
    with _BoundedFile(path) as stream, nptdms.TdmsFile.open(stream) as file:
        yield file


def _read(path: Path, group: str, name: str) -> Iterator[Samples]:
    """The library reads as much at once as the writer wrote at once."""
    origin = None
    with _opened(path) as file:
        for chunk in file[group][name].data_chunks():
            values = chunk[:]
            if values.dtype.kind == "M" and len(values):
                origin = values[0] if origin is None else origin
                values = (values - origin) / np.timedelta64(1, "s")
            for start in range(0, len(values), CHUNK_LENGTH):
                yield values[start : start + CHUNK_LENGTH]
