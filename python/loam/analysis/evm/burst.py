# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of a recording that measure_evm() works on: the first in which the signal is on."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ...recordings.reading import open_capture
from ...recordings.recording import Channel, Chunks
from .band import Array

MOST_SAMPLES = 2**24
SEARCHED_SAMPLES = 2**27
BLOCK = 64  # symbols in each spectrum of the search


def open_source(
    source: Any, channel: Channel, sample_rate: float | None, format: str | None
) -> tuple[Chunks, float]:
    if isinstance(source, str | os.PathLike):
        recording = open_capture(os.fspath(source), channel, sample_rate, format)
        chunks, sample_rate = recording.chunks, recording.sample_rate
    elif np.ndim(source) == 1 and len(source):
        chunks = [np.asarray(source)].__iter__
    else:
        raise ValueError("give a file's name, or one row of samples")
    if sample_rate is None or not 0 < sample_rate < math.inf:
        raise ValueError("the sample rate is not known: give `sample_rate`")
    return chunks, sample_rate


def read_burst(chunks: Chunks, rate: float, symbols: int, near: float | None) -> Array:
    """At most so many symbols, from where the strongest signal, or the one at `near`, is on.

    `rate` is the samples in a symbol, and `near` is in units of the symbol rate.
    """
    wanted = math.ceil(min(symbols * rate, MOST_SAMPLES))
    start, stop = 0, wanted
    size = fft.next_fast_len(math.ceil(min(BLOCK * max(rate, 1), MOST_SAMPLES)))
    if (on := _activity(chunks, size, None if near is None else near / rate)) is not None:
        starts = np.flatnonzero(on)
        held = np.searchsorted(starts, starts + wanted // size + 1) - np.arange(len(starts))
        first = np.argmax(held >= 0.9 * held.max())
        start = max(starts[first] - 1, 0) * size
        stop = min(starts[first] * size + wanted, (starts[first + held[first] - 1] + 2) * size)
    kept, done = [], 0
    for chunk in chunks():
        kept.append(chunk[max(start - done, 0) : stop - done].copy())
        if (done := done + len(chunk)) >= stop:
            break
    return np.concatenate(kept)


def _activity(chunks: Chunks, size: int, near: float | None) -> Array | None:
    """Whether the signal is on in each block of `size` samples, or None if that cannot be told.

    `near` is in cycles a sample.
    """
    spectra = [_coarse_spectra(blocks) for blocks in _blocks(chunks, size)]
    if not spectra:
        return None
    # The median over five blocks leaves out a glitch, such as the trigger's.
    power = ndimage.median_filter(np.concatenate(spectra), (5, 1), mode="constant")
    power = power + np.roll(power, -1, axis=1)  # two halves of the symbol rate
    if near is None:
        column = power.max(axis=0).argmax()
    else:
        column = round(near % 1 * size / (BLOCK // 2) - 1) % power.shape[1]
    on = power[:, column] > 0.4 * power[:, column].max()
    return on if on.any() else None


def _blocks(chunks: Chunks, size: int) -> Iterator[Array]:
    """Some rows of `size` samples at a time."""
    held: list[Array] = []
    done = 0
    for chunk in chunks():
        held.append(chunk[: SEARCHED_SAMPLES - done])
        if sum(map(len, held)) >= size:
            samples = np.concatenate(held)
            whole = len(samples) - len(samples) % size
            rows = samples[:whole].reshape(-1, size)
            yield from np.array_split(rows, min(whole // 2**20 + 1, len(rows)))
            held = [samples[whole:]]
        if (done := done + len(chunk)) >= SEARCHED_SAMPLES:
            return


def _coarse_spectra(blocks: Array) -> Array:
    """The median power in each half of the symbol rate, which neither spurs nor offsets move."""
    blocks = np.where(abs(blocks) < 1e30, blocks, 0)  # not over-range or NaN
    sizes = abs(fft.fft(blocks))
    groups = sizes[:, : sizes.shape[1] // (BLOCK // 2) * (BLOCK // 2)]
    return np.median(groups.reshape(len(blocks), -1, BLOCK // 2), axis=2).astype(float) ** 2
