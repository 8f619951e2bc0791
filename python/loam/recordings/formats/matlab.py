# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's files: version 4, which PicoScope saves, 5 to 7, and 7.3, which is HDF5.

SciPy reads a variable only whole, so the first two are parsed here, as MathWorks's "MAT-File
Format" describes them. Numbers and structures are read. Cell arrays and objects are not.
"""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import MAX_WORDS, Column, array_contents, matrix_columns
from ..binary import (
    Inflater,
    Opener,
    Run,
    check_entries,
    check_packing,
    cut_short,
    damaged,
    read_exactly,
    text_in,
    unpack,
)
from ..contents import Contents, warn
from ..recording import Samples
from . import hdf5

# Version 4 starts with its first variable: type, rows, columns, whether complex, and the name.
_VERSION_4_LITTLE = rb"[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[\x02-\x40]\0{3}[A-Za-z]\w*\0"
_VERSION_4_BIG = rb"\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}[\x02-\x40][A-Za-z]\w*\0"
SIGNATURE = b"|".join([rb"MATLAB \d\.\d MAT-file", _VERSION_4_LITTLE, _VERSION_4_BIG])

_TYPES_4 = ("f8", "f4", "i4", "i2", "u2", "u1")
_TYPES_5 = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES_5 |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCTURE, _TEXT, _DOUBLE, _SINGLE, _LAST_NUMERIC = 2, 4, 6, 7, 15
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_DEEPEST = 8
_LONGEST_LIST = 2**20  # bytes of names or of dimensions


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        head = file.read(1024)
        if re.match(hdf5.SIGNATURE, head, re.S):
            return hdf5.read(path)
        found = _Variables(path)
        try:
            if 0 in head[:4]:
                found.read_version_4(file, "<" if head[2:4] == b"\0\0" else ">")
            else:
                found.read_version_5(file, "<" if head[126:128] == b"IM" else ">")
        except EOFError:
            if not found.columns:
                raise
            warn(f"{path} is cut short: its last variables are missing")
    if "Tinterval" in found.settings:  # PicoScope names its channels A to H.
        found.columns = [
            replace(c, array=re.sub("^[A-H]$", r"Channel \g<0>", c.array)) for c in found.columns
        ]
    if found.settings.get("waveformType") == "IQ":  # Tektronix's interval is that from I to Q.
        found.settings.pop("sampleInterval", None)
    return array_contents(path, found.columns, found.settings)


class _Variables:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.columns: list[Column] = []
        self.settings: dict[str, float | str] = {}
        self._order = "<"
        self._entries = self._unpacked = 0
        # What is being read, which is the file or one unpacked variable, and how long that is.
        self._opener: Opener = partial(path.open, "rb")
        self._size = path.stat().st_size

    def read_version_4(self, file: IO[bytes], order: str) -> None:
        file.seek(0)
        while file.tell() < self._size:
            kind, rows, columns, is_complex, name_size = unpack(file, f"{order}5I")
            if kind % 1000 > 52 or name_size > MAX_WORDS or is_complex > 1:
                raise damaged(self._path, "a variable's header makes no sense")
            name = text_in(read_exactly(file, name_size))
            run = Run(file.tell(), rows * columns, np.dtype(order + _TYPES_4[kind % 100 // 10]))
            size = run.count * run.dtype.itemsize
            runs = [run, replace(run, start=run.start + size)][: 1 + is_complex]
            if kind % 10 < 2:  # 2 is a sparse matrix.
                self._add(file, name, (rows, columns), runs, _TEXT if kind % 10 else None)
            file.seek(min(run.start + size * len(runs), self._size))

    def read_version_5(self, file: IO[bytes], order: str) -> None:
        self._order = order
        whole, plain = self._size, self._opener
        file.seek(128)
        while (start := file.tell() + 8) < whole:
            kind, size = unpack(file, f"{order}II")
            if kind == _COMPRESSED:
                self._compressed(start, size, is_cut=start + size > whole)
            elif kind == _MATRIX:
                self._opener, self._size = plain, whole
                self._matrix(file, "", start + size)
            else:
                raise damaged(self._path, f"it has an element of type {kind} among its variables")
            file.seek(min(start + size, whole))

    def _compressed(self, start: int, size: int, is_cut: bool) -> None:
        opener: Opener = partial(Inflater, self._path, start, size)
        self._opener = opener
        with opener() as stream:
            end = 8 + unpack(stream, f"{self._order}4xI")[0]
            self._unpacked += end
            check_packing(self._path, self._unpacked)
            with opener() as probe:
                self._size = probe.seek(end) if is_cut else end
            self._matrix(stream, "", end)

    def _matrix(self, file: IO[bytes], field: str, end: int) -> None:
        """One variable, or a structure's field if that has a name."""
        self._entries += 1
        check_entries(self._path, self._entries)
        if file.tell() >= end:
            return
        (flags,) = struct.unpack_from(f"{self._order}I", self._element(file))
        kind = flags & 0xFF
        if flags & _IS_LOGICAL or not (
            kind in (_STRUCTURE, _TEXT) or _DOUBLE <= kind <= _LAST_NUMERIC
        ):
            return
        shape = np.frombuffer(self._element(file), f"{self._order}u4")[:32].tolist()
        name = text_in(self._element(file))
        if kind == _STRUCTURE:
            self._structure(file, field or name, math.prod(shape), end)
        elif name or field:  # The variable without a name is the objects' data.
            real, after = self._numbers(file, None if kind == _TEXT else math.prod(shape), end)
            runs = [real]
            if flags & _IS_COMPLEX:
                file.seek(after)
                runs.append(self._numbers(file, real.count, end)[0])
            self._add(file, field or name, shape, runs, kind)

    def _structure(self, file: IO[bytes], name: str, count: int, limit: int) -> None:
        (width,) = struct.unpack_from(f"{self._order}I", self._element(file))
        names = self._element(file)
        fields = [text_in(names[i : i + width]) for i in range(0, len(names), max(width, 1))]
        check_entries(self._path, count * len(fields))
        for index in range(count if fields and name.count("/") < _DEEPEST else 0):
            for field in fields:
                _, size = unpack(file, f"{self._order}II")
                if (end := file.tell() + size) > limit:
                    raise damaged(self._path, f"{field} is said to be longer than {name}")
                self._matrix(file, f"{name}{f'{index + 1}' * (count > 1)}/{field}", end)
                file.seek(end)

    def _tag(self, file: IO[bytes]) -> tuple[int, int, int]:
        """An element's type, size and end. One of up to four bytes shares its tag's eight."""
        (first,) = unpack(file, f"{self._order}I")
        if first >> 16:
            return first & 0xFFFF, first >> 16, file.tell() + 4
        (size,) = unpack(file, f"{self._order}I")
        return first, size, file.tell() + size + -size % 8

    def _element(self, file: IO[bytes]) -> bytes:
        _, size, end = self._tag(file)
        if size > _LONGEST_LIST:
            raise damaged(self._path, f"a variable's header is said to take {size} bytes")
        data = read_exactly(file, size)
        file.seek(end)
        return data

    def _numbers(self, file: IO[bytes], count: int | None, limit: int) -> tuple[Run, int]:
        """The numbers of an element, and its end."""
        kind, size, end = self._tag(file)
        if kind not in _TYPES_5:
            raise damaged(self._path, f"it has numbers of the unknown type {kind}")
        dtype = np.dtype(self._order + _TYPES_5[kind])
        run = Run(file.tell(), size // dtype.itemsize, dtype)
        if count not in (None, run.count) or run.start + size > limit:
            raise damaged(self._path, f"{count} numbers are said to take {size} bytes")
        return run, end

    def _add(
        self, file: IO[bytes], name: str, shape: Sequence[int], runs: list[Run], kind: int | None
    ) -> None:
        """`runs` are the real parts, at which the file stands, and perhaps the imaginary parts."""
        run = runs[0]
        if kind != _TEXT and run.count > 1:
            sides = [side for side in shape if side != 1][::-1]  # MATLAB stores column by column.
            column = partial(self._column, name, sides, runs, kind in (_DOUBLE, _SINGLE))
            self.columns += matrix_columns(self._path, name, sides, column)
        elif 0 < run.count <= MAX_WORDS and len(runs) == 1:
            values = np.frombuffer(read_exactly(file, run.count * run.dtype.itemsize), run.dtype)
            text = "".join(chr(int(code) % 0xD800) for code in values) if kind == _TEXT else None
            self.settings[name] = float(values[0]) if text is None else text
        check_entries(self._path, len(self.columns) + len(self.settings))

    def _column(
        self, name: str, sides: list[int], runs: list[Run], is_float: bool, axis: int, index: int
    ) -> Column:
        parts = [run.line(sides, axis, index) for run in runs]
        length = parts[-1].held_by(self._size)
        if length or not index:
            cut_short(self._path, length, sides[axis])
        readers = [partial(replace(part, count=length).read, self._opener) for part in parts]
        stored = runs[0].dtype
        # MATLAB saves floats that are whole numbers in fewer bytes.
        dtype = np.dtype(float) if is_float and stored.kind != "f" else stored

        def chunks() -> Iterator[Samples]:
            for real, *imaginary in zip(*(reader() for reader in readers), strict=True):
                yield real + 1j * imaginary[0] if imaginary else real.astype(dtype, copy=False)

        return Column(name, length, np.dtype(complex) if runs[1:] else dtype, chunks)
