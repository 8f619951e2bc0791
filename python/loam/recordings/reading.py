# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a recording in whichever format a lab saved it."""

import math
import struct
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..support.results import short_repr
from .channel_names import ChannelNames, Choice
from .contents import Contents, warn
from .formats import FORMATS, recognise
from .recording import Channels, Recording, Samples
from .text.tables import Table, is_over_range

MAX_STREAMED_BYTES = 2**40
MAX_WHOLE_BYTES = 2**31
MAX_WHOLE_SAMPLES = 2**28

_FILE_FAULTS = (ValueError, OSError, EOFError, OverflowError, struct.error, zlib.error)
# These parse files for us, and fail on a damaged one with errors of any type.
_PARSERS = "h5py nptdms openpyxl RigolWFM sigmf soundfile csv tarfile tokenize xml zipfile"


@dataclass(frozen=True)
class Capture:
    """Real or complex samples, and their rate in Hz: None if it is neither stored nor given."""

    samples: Samples
    sample_rate: float | None
    channels: tuple[str, ...] = ("",)  # their names, which may be empty

    __repr__ = short_repr


def read_capture(
    path: str | Path,
    channel: Channels = None,
    sample_rate: float | None = None,
    format: str | None = None,
) -> Capture:
    """Read a recording into memory, in any of RECORDING_FORMATS.

    `channel` is a name, a number as on the instrument (from 1), or "iq" to join two channels.
    A list of names or numbers, or "all", gives samples of the shape (samples, channels).
    `sample_rate` is for files that hold none, and overrides one that is there.
    `format` says what a file holds if neither its content nor its name does.
    """
    too_long = f"{path} is too long to read whole: stream it with open_capture()"
    if _size(_locate(path)) > MAX_WHOLE_BYTES:
        raise ValueError(f"{too_long}, as it is over {MAX_WHOLE_BYTES >> 30} GiB")
    recording = open_capture(path, channel, sample_rate, format)
    if recording.length * len(recording.channels) > MAX_WHOLE_SAMPLES:
        raise ValueError(f"{too_long}, as it has over {MAX_WHOLE_SAMPLES} samples")
    chunks = list(recording.chunks())
    if count := sum(np.count_nonzero(is_over_range(chunk)) for chunk in chunks):
        warn(
            f"{path} marks {count} of its samples as over-range, by infinity or 9.9E+37: "
            "measure again with a wider range"
        )
    if count := sum(np.count_nonzero(np.isnan(chunk)) for chunk in chunks):
        warn(f"{path} has NaN in the place of {count} of its samples")
    return Capture(np.concatenate(chunks), recording.sample_rate, recording.channels)


def open_capture(
    path: str | Path,
    channel: Channels = None,
    sample_rate: float | None = None,
    format: str | None = None,
) -> Recording:
    """As read_capture(), but the samples stay on disk until the result's chunks() reads them."""
    file = RecordingFile(path, format)
    recording = file.open(file.channels.choose(channel), sample_rate)
    if recording.rate_doubt:
        raise ValueError(recording.rate_doubt)
    return recording


def open_table(path: str | Path) -> Table:
    """The columns of numbers in a text file, a workbook or a file of arrays."""
    path = _locate(path)
    with _explained(path):
        found = FORMATS[name := recognise(path)]
        if name == "text":
            return Table(path)
        if (table := found.read(path).table) is None:
            raise ValueError(f"{path} is a recording ({found.title}), not a table: save it as CSV")
        return table()


class RecordingFile:
    """A file whose format and channels are known."""

    def __init__(self, path: str | Path, format: str | None = None) -> None:
        self.path = _locate(path)
        if _size(self.path) > MAX_STREAMED_BYTES:
            raise ValueError(f"{path} is over {MAX_STREAMED_BYTES >> 40} TiB: split it")
        with _explained(self.path):
            self.format = recognise(self.path, format)
            self.contents: Contents = FORMATS[self.format].read(self.path)
        if not self.contents.names:
            raise ValueError(f"{path} has no samples: save it again, with a channel on")
        self.channels = ChannelNames(self.path, self.contents.names)

    def open(self, choice: Choice, sample_rate: float | None = None) -> Recording:
        """Opens the chosen channels. A doubt about their rate is left in the result, not raised."""
        if sample_rate is not None and not 0 < sample_rate < math.inf:
            raise ValueError(f"the sample rate must be above 0, not {sample_rate}")
        with _explained(self.path):
            columns = self.contents.open(choice.indices)
        if not columns.length:
            raise ValueError(f"{self.path} has no samples: save it again")
        if choice.is_iq and columns.is_complex:
            raise ValueError(f"{self.path} has channels that are complex already: choose one")

        def chunks() -> Iterator[Samples]:
            with _explained(self.path):
                for chunk in columns.chunks():
                    if choice.is_iq:
                        yield chunk[:, 0] + 1j * chunk[:, 1]
                    else:
                        yield chunk if choice.is_list else chunk[:, 0]

        names = tuple(self.contents.names[i] for i in choice.indices)
        return replace(
            self._with_rate(columns, sample_rate),
            chunks=chunks,
            is_complex=columns.is_complex or choice.is_iq,
            channels=("iq",) if choice.is_iq else names,
        )

    def _with_rate(self, recording: Recording, given: float | None) -> Recording:
        stated = recording.sample_rate
        if given is not None:
            if stated and not math.isclose(stated, given, rel_tol=1e-4):
                warn(f"{self.path} says {stated:g} S/s, but {given:g} is used")
            return replace(recording, sample_rate=float(given), rate_doubt="")
        if stated is not None and not 0 < stated < math.inf:
            doubt = f"{self.path} says that its sample rate is {stated}: give the sample rate"
            return replace(recording, sample_rate=None, rate_doubt=doubt)
        return recording


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Makes one error of all the ways in which a damaged file shows. Our own bugs pass as such."""
    try:
        yield
    except Exception as error:
        stem = str(path.parent / path.name.partition(".")[0])
        if isinstance(error, ValueError) and str(error).startswith(stem):
            raise
        if not isinstance(error, _FILE_FAULTS) and not _is_from_parser(error):
            raise
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).split("\n")[0]
        cause = cause[:200] or type(error).__name__
        raise ValueError(f"cannot read {path} ({cause}): copy or save it again") from error


def _is_from_parser(error: Exception) -> bool:
    """Whether one of those libraries, and not our own code, was the last to be at work."""
    frames = traceback.walk_tb(error.__traceback__)
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames]
    return [name for name in packages if name in ("gnuradio", *_PARSERS.split())][-1] != "gnuradio"


def _locate(name: str | Path) -> Path:
    for path in (Path(name), Path(f"{name}.sigmf-meta")):
        if path.is_file():
            return path
    problem = "is not a regular file" if Path(name).exists() else "does not exist"
    raise ValueError(f"{name} {problem}: give the name of a recording")


def _size(path: Path) -> int:
    data = path.with_suffix(".sigmf-data")
    return (data if path.suffix == ".sigmf-meta" and data.exists() else path).stat().st_size
