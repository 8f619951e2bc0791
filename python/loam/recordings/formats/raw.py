# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples side by side, as GNU Radio and the radios' own tools save them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..binary import Run, damaged, open_runs
from ..contents import Contents, check_channels, warn
from ..recording import CHUNK_LENGTH, Recording, Samples

_HEADER_WORDS = 256


def read(path: Path, dtype: str, is_iq: bool) -> Contents:
    size = path.stat().st_size
    if size % (np.dtype(dtype).itemsize * (1 + is_iq)):
        warn(f"{path} ends inside a sample, which is left out")
    return interleaved(path, [(0, size)], dtype, is_iq)


def interleaved(
    path: Path,
    spans: Sequence[tuple[int, int]],
    dtype: str,
    is_iq: bool,
    rate: float | None = None,
    channels: int = 1,
    volts: float | None = None,
) -> Contents:
    """Channels that take turns within `spans`, each of which is a start and a size in bytes.

    Numbers are multiplied by `volts`. Without it, whole ones are scaled to ±1 as in SigMF.
    """
    check_channels(path, channels)
    if channels < 1:
        raise damaged(path, f"it is said to have {channels} channels")
    part = np.dtype(dtype)
    row = np.dtype((part, (channels * (1 + is_iq),)))
    stored = open_runs(path, [Run(start, size // row.itemsize, row) for start, size in spans])
    half_range = 1 if part.kind == "f" else 2 ** (8 * part.itemsize - 1)
    gain, middle = volts or 1 / half_range, half_range * (part.kind == "u")

    def chunks(chosen: list[int]) -> Iterator[Samples]:
        for values in stored.chunks():
            values = values if gain == 1 else ((values - middle) * gain).astype(values.dtype)
            yield (values.view(f"c{2 * values.itemsize}") if is_iq else values)[:, chosen]

    full_scale = None if part.kind == "f" else gain * half_range
    whole = Recording(stored.chunks, stored.length, is_iq, rate, full_scale)
    units = ["V" if volts else ""] * channels
    return Contents([""] * channels, units, lambda i: replace(whole, chunks=partial(chunks, i)))


def looks_like_real_floats(path: Path) -> bool:
    """Whether nothing speaks against one real channel of 32-bit floats, with no header."""
    with np.errstate(invalid="ignore"):
        values = np.fromfile(path, "<f4", CHUNK_LENGTH).astype(float)
    sizes = np.abs(values)
    # Anything else, read as floats, is spread over all of their 76 decades.
    if not len(values) or path.stat().st_size % 4 or not np.all(sizes < 1e15):
        return False
    is_tiny = (sizes > 0) & (sizes < 1e-25)  # as a header's counts and sizes are
    with path.open("rb") as file:
        starts_with_word = re.match(rb"[A-Za-z][A-Za-z0-9 _]{7}", file.read(8))
    head, rest = sizes[: len(sizes) // 4][:_HEADER_WORDS], sizes[len(sizes) // 4 :]
    stands_out = head.max(initial=0) > 1e3 * rest.max() > 0
    has_header = is_tiny[:_HEADER_WORDS].any() or starts_with_word or stands_out
    return not (has_header or is_tiny.mean() > 0.01 or _is_interleaved(values))


def _is_interleaved(values: Samples) -> bool:
    """In I/Q or in two channels, a value is more like the next but one than like the next."""
    if len(values) < 64:
        return False
    next_one, next_but_one = np.diff(values), values[2:] - values[:-2]
    return bool(np.mean(next_but_one**2) < (1 - 6 / len(values) ** 0.5) * np.mean(next_one**2))
