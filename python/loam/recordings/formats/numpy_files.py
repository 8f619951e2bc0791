# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files, and .npz archives of them. Pickles are never loaded."""

import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..arrays import MAX_WORDS, Column, array_contents, matrix_columns, setting_of
from ..binary import Opener, Run, check_entries, check_packing, cut_short, read_exactly
from ..contents import Contents

SIGNATURE = rb"\x93NUM|PK\x03\x04"


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if not is_archive:
        array = _Array(path, "", partial(path.open, "rb"), path.stat().st_size)
        if not (columns := array.columns()) and 0 not in array.shape:
            raise ValueError(
                f"{path} holds {array.dtype} of shape {array.shape}: save numbers, with one axis "
                "for time and at most one for channels"
            )
        return array_contents(path, columns, {})
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise ValueError(f"{path} is an archive with no NumPy array: unpack it, or save it as CSV")
    check_entries(path, len(members) ** 2 // 40)  # Each is opened through the whole directory.
    check_packing(path, sum(member.file_size for member in members))
    files = ((zipfile.Path(path, member.filename), member.file_size) for member in members)
    arrays = [_Array(path, file.at[:-4], partial(file.open, "rb"), size) for file, size in files]
    settings = {a.name: value for a in arrays if (value := a.setting()) is not None}
    return array_contents(path, [column for a in arrays for column in a.columns()], settings)


class _Array:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __init__(self, path: Path, name: str, opener: Opener, size: int) -> None:
        self._path, self.name, self._opener, self._size = path, name, opener, size
        with opener() as file:
            is_short = np.lib.format.read_magic(file) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if is_short else _read_long_header
            self.shape, is_fortran, self.dtype = header(file)
            self._start = file.tell()
        self._sides = [side for side in self.shape if side != 1][:: -1 if is_fortran else 1]

    def setting(self) -> float | str | None:
        if self._sides or self.dtype.hasobject or not 0 < self.dtype.itemsize <= 4 * MAX_WORDS:
            return None
        return setting_of(next(Run(self._start, 1, self.dtype).read(self._opener)))

    def columns(self) -> list[Column]:
        """An array of records has them for each field."""
        fields = self.dtype.fields or {"": (self.dtype, 0)}
        columns = []
        for field, (dtype, offset, *_) in fields.items():
            if dtype.kind in "iufc" and not self.dtype.hasobject:
                name = f"{self.name}/{field}".strip("/")
                column = partial(self._column, name, dtype, offset)
                columns += matrix_columns(self._path, name, self._sides, column)
        return columns

    def _column(self, name: str, dtype: np.dtype[Any], offset: int, axis: int, i: int) -> Column:
        run = Run(self._start + offset, 0, dtype, self.dtype.itemsize).line(self._sides, axis, i)
        held = run.held_by(self._size)
        # Channels that lie one after another lose their last ones whole.
        length = cut_short(self._path, held, run.count) if held or not i else 0
        chunks = partial(replace(run, count=length).read, self._opener)
        return Column(name, length, dtype, chunks)


def _read_long_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """NumPy would set aside as much memory as the header says it needs."""
    if int.from_bytes(read_exactly(file, 4), "little") > 2**16:
        raise ValueError("its header is too long")
    file.seek(-4, 1)
    return np.lib.format.read_array_header_2_0(file)
