# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files of any layout, which include Keysight Infiniium's and MATLAB's version 7.3."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...support.libraries import library
from ..arrays import MAX_WORDS, Column, array_contents, matrix_columns, setting_of
from ..binary import check_entries, check_packing
from ..contents import Contents
from ..recording import CHUNK_LENGTH, Samples

SIGNATURE = rb"(.{512})?\x89HDF\r\n\x1a\n"

_LARGEST_CHUNK = 2**27  # bytes; the library unpacks a chunk whole
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("i", "q"))


def read(path: Path) -> Contents:
    h5py = library("h5py", "HDF5, which MATLAB's version 7.3 is too,")
    columns: list[Column] = []
    settings: dict[str, Any] = {}
    sizes = []

    def visit(name: str, item: Any) -> None:
        if name.startswith("#"):  # MATLAB's own
            return
        settings.update(_attributes(name, item))
        is_dataset = isinstance(item, h5py.Dataset) and item.shape is not None
        if is_dataset and not (item.external or item.is_virtual):  # Those lie in other files.
            if item.size == 1 or settings.get(f"{name}/MATLAB_class") == "char":
                settings.update(_values(name, item))
            elif not settings.get(f"{name}/MATLAB_empty"):
                sizes.append(math.prod(item.shape) * item.dtype.itemsize)
                columns.extend(_columns(path, name, item))
        check_entries(path, len(columns) + len(settings))

    with h5py.File(path, "r") as file:
        settings.update(_attributes("", file))
        file.visititems(visit)
    check_packing(path, sum(sizes))
    return array_contents(path, columns, {k: v for k, v in settings.items() if v is not None})


def _attributes(name: str, item: Any) -> Iterator[tuple[str, Any]]:
    for key in item.attrs:
        stored = item.attrs.get_id(key)
        if stored.shape is not None and math.prod(stored.shape) == 1:
            with suppress(OSError, TypeError):  # of a type that NumPy does not have
                yield f"{name}/{key}".lstrip("/"), setting_of(item.attrs[key])


def _values(name: str, dataset: Any) -> Iterator[tuple[str, Any]]:
    """A single number, a word, or a record of them."""
    if dataset.size > MAX_WORDS or dataset.dtype.itemsize > 2**16:
        return
    value = np.ravel(dataset[()])
    if "MATLAB_class" in dataset.attrs and setting_of(dataset.attrs["MATLAB_class"]) == "char":
        yield name, value.astype("<u2").tobytes().decode("utf-16-le", "replace")
    elif value.dtype.names:
        yield from ((f"{name}/{field}", setting_of(value[field])) for field in value.dtype.names)
    else:
        yield name, setting_of(value)


def _columns(path: Path, name: str, dataset: Any) -> Iterator[Column]:
    """A dataset of records has them for each field, unless its fields are a complex number's."""
    if dataset.chunks and math.prod(dataset.chunks) * dataset.dtype.itemsize > _LARGEST_CHUNK:
        raise ValueError(f"{path} keeps {name} in chunks too large to stream: save smaller ones")
    fields = dataset.dtype.names or ()
    parts = {f"{name}/{field}": (field,) for field in fields} or {name: ()}
    if tuple(map(str.lower, fields)) in _COMPLEX_FIELDS:
        parts = {name: fields}
    for array, wanted in parts.items():
        dtype = dataset.dtype[wanted[0]] if wanted else dataset.dtype
        if dtype.kind in "iufc":
            dtype = np.promote_types(dtype, np.complex64) if wanted[1:] else dtype
            reader = partial(_read, path, name, wanted)
            column = partial(_column, array, dataset.shape, dtype, reader)
            yield from matrix_columns(path, array, dataset.shape, column)


def _column(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], reader: Any, axis: int, index: int
) -> Column:
    time = [i for i, side in enumerate(shape) if side != 1][axis]
    place = [index if side != 1 else 0 for side in shape]
    return Column(name, shape[time], dtype, partial(reader, place, time))


def _read(
    path: Path, name: str, fields: tuple[str, ...], place: list[Any], time: int
) -> Iterator[Samples]:
    with library("h5py", "HDF5").File(path, "r") as file:
        dataset = file[name]
        # Whole stored chunks, so that none is unpacked twice.
        stored = dataset.chunks[time] if dataset.chunks else 1
        step = stored * max(CHUNK_LENGTH // stored, 1)
        for start in range(0, dataset.shape[time], step):
            values = dataset[(*place[:time], slice(start, start + step), *place[time + 1 :])]
            for done in range(0, len(values), CHUNK_LENGTH):
                part = values[done : done + CHUNK_LENGTH]
                first, *second = [part[field] for field in fields] or [part]
                yield first + 1j * second[0] if second else first
