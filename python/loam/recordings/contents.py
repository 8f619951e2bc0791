# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader gives, and the ways to put it together."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isclose
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .recording import CHUNK_LENGTH, Recording, Samples
from .text.tables import Table

MAX_CHANNELS = 1024

warn = partial(warnings.warn, stacklevel=2)


@dataclass(frozen=True)
class Contents:
    """A file's channels. Times are not among them."""

    names: Sequence[str]
    units: Sequence[str]
    open: Callable[[list[int]], Recording]
    """Opens the channels with these indices, in chunks of the shape (samples, channels)."""
    table: Callable[[], Table] | None = None
    """Every column, times too, if the format can hold other tables than recordings."""

    def trace(self, index: int) -> "Trace":
        def open_alone() -> Recording:
            recording = self.open([index])
            return replace(recording, chunks=lambda: (chunk[:, 0] for chunk in recording.chunks()))

        return Trace(self.names[index], self.units[index], open_alone)


class Trace(NamedTuple):
    """A channel that is read by itself."""

    name: str
    unit: str
    open: Callable[[], Recording]


def from_traces(path: Path, traces: Sequence[Trace]) -> Contents:
    check_channels(path, len(traces))
    names = [trace.name for trace in traces]
    repeats = (names[: i + 1].count(name) if name else 1 for i, name in enumerate(names))
    return Contents(
        [name + f" #{n}" * (n > 1) for name, n in zip(names, repeats, strict=True)],
        [trace.unit for trace in traces],
        lambda chosen: side_by_side(path, [traces[i].open() for i in chosen]),
    )


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise ValueError(f"{path} has over {MAX_CHANNELS} channels: save fewer")


def side_by_side(path: Path, parts: Sequence[Recording]) -> Recording:
    """Channels of one rate as columns, as far as the shortest goes."""
    rates = [part.sample_rate for part in parts if part.sample_rate]
    if rates and not isclose(min(rates), max(rates), rel_tol=1e-6):
        raise ValueError(
            f"{path} has channels at {min(rates):g} and at {max(rates):g} S/s: "
            "choose channels of one rate"
        )
    length = min(part.length for part in parts)
    if any(part.length > length for part in parts):
        warn(f"{path} has channels of different lengths: all end after {length} samples")

    def chunks() -> Iterator[Samples]:
        streams = [_in_equal_chunks(part.chunks(), length) for part in parts]
        for columns in zip(*streams, strict=True):
            yield np.column_stack(columns) if columns[1:] else columns[0].reshape(-1, 1)

    return replace(
        parts[0],
        chunks=chunks,
        length=length,
        is_complex=any(part.is_complex for part in parts),
        sample_rate=rates[0] if rates else None,
        rate_doubt=max(part.rate_doubt for part in parts),
    )


def common_rate(path: Path, rates: Sequence[float | None]) -> float | None:
    """The one rate of a file's segments."""
    if len(set(rates)) > 1:
        raise ValueError(f"{path} has segments at different rates: save them one by one")
    return next(iter(rates), None)


def in_pairs(trace: Trace, is_iq: bool) -> list[Trace]:
    """The channels of a trace whose values are I and Q in turn, or an envelope's two extremes."""

    def open_as(part: str) -> Recording:
        values = trace.open()
        length, rate = values.length // 2, values.sample_rate and values.sample_rate / 2

        def chunks() -> Iterator[Samples]:
            for both in _in_equal_chunks(values.chunks(), 2 * length):
                yield both[::2] + 1j * both[1::2] if is_iq else both[int(part == "max") :: 2]

        return replace(values, chunks=chunks, length=length, is_complex=is_iq, sample_rate=rate)

    parts = [""] if is_iq else ["min", "max"]
    return [Trace(f"{trace.name} {p}".strip(), trace.unit, partial(open_as, p)) for p in parts]


def warn_of_segments(path: Path, count: int) -> None:
    if count > 1:
        warn(f"{path} has {count} segments: they are joined, without the time between them")


def _in_equal_chunks(chunks: Iterator[Samples], length: int) -> Iterator[Samples]:
    spare: Samples = np.empty(0)
    for done in range(0, length, CHUNK_LENGTH):
        wanted = min(CHUNK_LENGTH, length - done)
        pieces, held = [spare] if len(spare) else [], len(spare)
        while held < wanted:
            if (piece := next(chunks, None)) is None:
                raise EOFError("it ends before its last sample")
            pieces.append(piece)
            held += len(piece)
        joined = np.concatenate(pieces) if pieces[1:] else pieces[0]
        if done + wanted == length:
            next(chunks, None)  # lets the reader make its last checks
        yield joined[:wanted]
        spare = joined[wanted:]
