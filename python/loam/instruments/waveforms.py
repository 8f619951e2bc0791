# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as signal generators take them. Full scale is a magnitude of 1."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.files import atomic_path

Waveform = NDArray[np.complex64]

FULL_SCALE = 32767
# The strictest rule, which is that of Keysight's VXG. An MXG asks for 60 and an even number.
SHORTEST, LENGTH_STEP = 512, 8
GLIDE = 64  # samples, over which the end is led back to the start
MARKED = 32  # samples at the start, during which marker 1 is high
# Percent. The generator's interpolation overshoots even samples that are within full scale.
KEYSIGHT_SCALING = 70
WV_CHECKSUM_SEED = 0xA50F74FF


def looped(samples: ArrayLike, is_padded: bool = True) -> Waveform:
    """The samples, and after them a glide to the first if they would jump when they repeat.

    If `is_padded`, the glide is also drawn out to a length that every generator takes.
    """
    samples = np.asarray(samples, np.complex64)
    if samples.ndim != 1 or not len(samples):
        raise ValueError("a waveform must be one row of samples, and not an empty one")
    if not np.abs(samples).max() <= 1 + 1e-6:
        raise ValueError("a waveform's samples must be finite, and at most 1 in magnitude")
    jump = samples[0] - samples[-1]
    length = len(samples) + GLIDE * bool(abs(jump) > 1 / FULL_SCALE)
    if is_padded:
        length = LENGTH_STEP * math.ceil(max(length, SHORTEST) / LENGTH_STEP)
    angles = np.linspace(0, np.pi, length - len(samples) + 2)[1:-1]
    glide = samples[-1] + jump * (1 - np.cos(angles)) / 2
    return np.concatenate([samples, glide], dtype=np.complex64)


def _codes(samples: Waveform, kind: str) -> bytes:
    return np.rint(samples.view(np.float32) * np.float32(FULL_SCALE)).astype(kind).tobytes()


def keysight_bytes(samples: Waveform) -> bytes:
    return _codes(samples, ">i2")


def keysight_markers(samples: Waveform) -> bytes:
    """A byte for each sample, whose lowest bit is marker 1."""
    return (b"\x01" * MARKED).ljust(len(samples), b"\x00")


def headroom_db(samples: Waveform) -> tuple[float, float]:
    """How far the RMS and the peak lie below full scale. Silence counts as full scale."""
    powers = np.abs(samples) ** 2
    rms, peak = float(powers.mean(dtype=float)) or 1, float(powers.max()) or 1
    return abs(10 * math.log10(rms)), abs(10 * math.log10(peak))


def wv_bytes(samples: Waveform, sample_rate: float, headroom: tuple[float, float]) -> bytes:
    """Rohde & Schwarz's format. The generator's level is that of the RMS in `headroom`."""
    data = _codes(samples, "<i2")
    checksum = int(np.bitwise_xor.reduce(np.frombuffer(data, "<u4"))) ^ WV_CHECKSUM_SEED
    tags = {
        "TYPE": f"SMU-WV,{checksum}",
        "CLOCK": f"{sample_rate:.6f}",
        "LEVEL OFFS": "{:.6f},{:.6f}".format(*headroom),
        "SAMPLES": len(samples),
        "CONTROL LENGTH": len(samples),
        "MARKER LIST 1": f"0:1;{MARKED}:0",
    }
    head = "".join(f"{{{name}: {value}}}" for name, value in tags.items())
    return f"{head}{{WAVEFORM-{len(data) + 1}:#".encode() + data + b"}"


def _write_wv(file: BinaryIO, samples: Waveform, sample_rate: float) -> None:
    file.write(wv_bytes(samples, sample_rate, headroom_db(samples)))


def _write_csv(file: BinaryIO, samples: Waveform, _: float) -> None:
    np.savetxt(file, samples.view(np.float32).reshape(-1, 2), "%.7f", ",")


class Format(NamedTuple):
    content: str
    write: Callable[[BinaryIO, Waveform, float], object]
    is_padded: bool = False  # to a generator's rules for length
    marker: str = "none in this format; the first sample is the start"


RAW = Format("raw little-endian complex64", lambda file, samples, _: samples.tofile(file))
FORMATS = {
    ".wv": Format(
        "a Rohde & Schwarz waveform", _write_wv, True, "1 marks the start; leave it on 'Unchanged'"
    ),
    ".bin": Format(
        "big-endian 16-bit I and Q for Keysight",
        lambda file, samples, _: file.write(keysight_bytes(samples)),
        True,
        "1 marks the start, once {} is loaded as MKR1 after the samples",
    ),
    ".csv": Format("rows of I and Q", _write_csv, True),
    ".npy": Format("a NumPy array of complex64", lambda file, samples, _: np.save(file, samples)),
    ".cf32": RAW,
}


def marker_path(path: str | Path) -> Path | None:
    """Keysight keeps the markers in a file of their own."""
    return Path(path).with_suffix(".mkr") if Path(path).suffix.lower() == ".bin" else None


def write_waveform(
    path: str | Path,
    samples: ArrayLike,
    sample_rate: float,
    frequency: float | None = None,
    say: Callable[[str], object] = lambda line: None,
) -> int:
    """Write complex samples for a signal generator to repeat, and return how many there now are.

    The ending chooses the format: .wv, .bin, .csv, .npy or .cf32. Any other gets the last of these.
    `say` gets the settings to enter on the generator, line by line.
    """
    kind = FORMATS.get(Path(path).suffix.lower(), RAW)
    if not 0 < sample_rate < math.inf:
        raise ValueError(f"the sample rate must be above 0 and finite, not {sample_rate}")
    waveform = looped(samples, kind.is_padded)
    with atomic_path(path) as scratch:
        with scratch.open("wb") as file:
            kind.write(file, waveform, sample_rate)
        if markers := marker_path(path):
            with atomic_path(markers) as marks:
                marks.write_bytes(keysight_markers(waveform))

    settings = {
        "sample rate": f"{sample_rate:.12g} Hz",
        "frequency": f"{frequency:.12g} Hz" if frequency else "that of the LO",
        "level": f"the waveform's RMS lies {headroom_db(waveform)[0]:.2f} dB below full scale",
        "levelling": "off (ALC), or it flattens the amplitudes that carry the signal",
        "scaling": f"{KEYSIGHT_SCALING} %, then a power search" if markers else None,
        "marker": kind.marker.format(markers),
        "repeat": f"continuously; one turn lasts {len(waveform) / sample_rate:.6g} s",
    }
    say(f"wrote {len(waveform):,} samples to {path}, as {kind.content}. On the generator, set:")
    for name, value in settings.items():
        if value:
            say(f"  {name:12}{value}")
    return len(waveform)
